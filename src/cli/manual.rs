use clap::{Args, CommandFactory};
use clap_complete::Shell;

use super::{Arguments, Console, Outcome};
use crate::findings::{Error, Result};

/// Print a completion script for a shell
#[derive(Args)]
#[command(after_help = "Example:\n  xmxkit completions bash > ~/.local/share/bash-completion/completions/xmxkit")]
pub(super) struct Completions {
    /// The shell
    shell: Shell,
}

/// Print the man page, in roff
#[derive(Args)]
#[command(after_help = "Examples:\n  xmxkit man | man -l -\n  xmxkit man convert > xmxkit-convert.1")]
pub(super) struct Man {
    /// A command, for its own page
    command: Option<String>,
}

impl Completions {
    pub(super) fn run(self, console: &Console) -> Result<Outcome> {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Arguments::command(), "xmxkit", &mut script);
        console.print(String::from_utf8_lossy(&script)).map(|()| Outcome::Good)
    }
}

impl Man {
    pub(super) fn run(self, console: &Console) -> Result<Outcome> {
        let (mut program, mut page) = (Arguments::command(), Vec::new());
        program.build();
        let command = match &self.command {
            Some(name) => {
                program.find_subcommand(name).ok_or_else(|| Error::Usage(format!("there is no command `{name}`")))?
            }
            None => &program,
        };
        clap_mangen::Man::new(command.clone()).render(&mut page).map_err(Error::io("man page".as_ref()))?;
        console.print(String::from_utf8_lossy(&page)).map(|()| Outcome::Good)
    }
}
