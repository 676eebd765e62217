//! The command line: arguments, terminal output and exit codes. It is not part of the library's interface.

mod check;
mod conform;
mod console;
mod convert;
mod diff;
mod dump;
mod explain;
mod flags;
mod info;
mod inspect;
mod junit;
mod manual;
mod outcome;
mod reduce;
mod repair;
mod report;
mod roundtrip;
mod signals;
mod synth;
mod system;

use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

use self::console::Console;
use self::outcome::Outcome;
use crate::findings::Result;

/// Check, convert, repair and synthesise data-recorder files: Sony PCscan IV recordings (.xmx) and setups (.xsu), and
/// TEAC TAFFmat pairs (.hdr and .dat).
#[derive(Parser)]
#[command(name = "xmxkit", version, max_term_width = 110, after_help = EXIT_CODES)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

const EXIT_CODES: &str = "Exit codes:
  0  done, and valid or equal
  1  invalid, different or not conforming
  2  wrong usage, or the system failed

Example:
  xmxkit synth -o demo.xmx --damage block-length
  xmxkit check demo.xmx";

#[derive(Subcommand)]
enum Command {
    Check(check::Check),
    Info(info::InfoCommand),
    Inspect(inspect::Inspect),
    Explain(explain::Explain),
    Repair(repair::Repair),
    Report(report::ReportCommand),
    Reduce(reduce::Reduce),
    Convert(convert::Convert),
    Diff(diff::Diff),
    Dump(dump::DumpCommand),
    Build(dump::Build),
    Roundtrip(roundtrip::Roundtrip),
    Synth(synth::Synth),
    Conform(conform::Conform),
    Decode(conform::Decode),
    Completions(manual::Completions),
    Man(manual::Man),
}

fn run(command: Command, console: &Console) -> Result<Outcome> {
    match command {
        Command::Check(command) => command.run(console),
        Command::Info(command) => command.run(console),
        Command::Inspect(command) => command.run(console),
        Command::Explain(command) => command.run(console),
        Command::Repair(command) => command.run(console),
        Command::Report(command) => command.run(console),
        Command::Reduce(command) => command.run(console),
        Command::Convert(command) => command.run(console),
        Command::Diff(command) => command.run(console),
        Command::Dump(command) => command.run(console),
        Command::Build(command) => command.run(console),
        Command::Roundtrip(command) => command.run(console),
        Command::Synth(command) => command.run(console),
        Command::Conform(command) => command.run(console),
        Command::Decode(command) => command.run(console),
        Command::Completions(command) => command.run(console),
        Command::Man(command) => command.run(console),
    }
}

/// Runs the program with the process's arguments.
pub fn main() -> ExitCode {
    crate::text::setting::name_by_flags();
    let mut program = system::with_path_parsers(Arguments::command());
    let parsed = Arguments::from_arg_matches(&program.get_matches_mut());
    let (arguments, console) = (parsed.unwrap_or_else(|error| error.format(&mut program).exit()), Console::new());
    let outcome = run(arguments.command, &console).and_then(|outcome| console.finish().map(|()| outcome));
    ExitCode::from(outcome.unwrap_or_else(|error| console.fail(&error)) as u8)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_setting_has_a_flag_that_exists() {
        let program = Arguments::command();
        let arguments = program.get_subcommands().flat_map(clap::Command::get_arguments);
        let flags: Vec<_> = arguments.filter_map(|argument| Some(format!("--{}", argument.get_long()?))).collect();
        for setting in crate::text::setting::ALL {
            assert!(flags.iter().any(|flag| flag == setting.flag), "{setting:?}");
        }
    }
}
