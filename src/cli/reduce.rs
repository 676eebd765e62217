use std::path::PathBuf;

use clap::Args;

use super::flags::Reading;
use super::{Console, Outcome};
use crate::findings::Result;
use crate::render::terminal::{listed, shown_path};
use crate::text::plural;
use crate::{Options, Reduced, Tally};

/// Cases are promised to be smaller, where the fault allows.
const LARGE_CASE: u64 = 100_000;

/// Make a small corpus case with a file's structure and findings, and none of its data
#[derive(Args)]
#[command(after_help = "Example:\n  xmxkit reduce run7.xmx -o case\n  xmxkit conform --corpus case")]
pub(super) struct Reduce {
    /// A recording or a setup, damaged or sound. It is left as it is
    input: PathBuf,
    /// The folder to write; it must hold nothing else
    #[arg(short, long, value_name = "FOLDER")]
    output: PathBuf,
    /// Replace a case that is there
    #[arg(long)]
    force: bool,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    reading: Reading,
}

fn finding(Tally { rule, original, case }: &Tally) -> String {
    match (original, case) {
        (_, 0) => format!("{rule}: {original} in the file, but NONE in the case"),
        (0, _) => format!("{rule}: NONE in the file, but {case} in the case"),
        _ if original == case => format!("{rule}: {original} in both"),
        _ => format!("{rule}: {original} in the file, {case} in the case"),
    }
}

fn tell(reduced: &Reduced, console: &Console) -> Result<()> {
    console.line(format_args!("The case has {}, and shows {}.", plural(reduced.bytes, "byte"), reduced.extent))?;
    let findings: Vec<_> = reduced.findings.iter().map(finding).collect();
    let none = ["no errors or warnings in either".into()];
    console.print(listed("Findings:", if findings.is_empty() { &none } else { &findings }))?;
    console.print(listed("Kept:", &reduced.kept))?;
    console.line(
        "Not kept: samples, titles, units, comments, dates, calibration, serial numbers, paths, the file's name,",
    )?;
    console.line("spare bytes and foreign bytes. `xmxkit inspect` shows all that the case holds.")
}

impl Reduce {
    /// A case that `conform` fails has found a fault in this program, which makes it the more worth sending.
    fn warn_if_it_fails(&self, console: &Console) -> Result<()> {
        for why in crate::harness::conform::failures_in(&self.output)? {
            console.warn(&format!("xmxkit itself fails this case, so please send it: {why}"));
        }
        Ok(())
    }

    pub(super) fn run(self, console: &Console) -> Result<Outcome> {
        let options = Options { force: self.force, ..self.reading.clone().options(console) };
        let reduced = crate::reduce(&self.input, &self.output, &options)?;
        if self.json {
            console.json(&reduced)?;
        } else {
            tell(&reduced, console)?;
            console.written(&reduced.files, &[])?;
        }
        self.warn_if_it_fails(console)?;
        if reduced.bytes >= LARGE_CASE {
            console.warn("no case under 100 KB has these findings, so this one is larger");
        }
        if reduced.has_same_findings {
            return Ok(Outcome::Good);
        }
        let folder = shown_path(&self.output);
        console.warn(&format!("the findings could not be kept; {folder} holds the case that comes nearest"));
        Ok(Outcome::Bad)
    }
}
