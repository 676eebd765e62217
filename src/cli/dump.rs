use std::path::PathBuf;

use clap::Args;

use super::flags::{Reading, Writing};
use super::{Console, Outcome};
use crate::findings::Result;
use crate::{Options, Rule};

/// Write a file as lossless, editable JSON; samples go into a file beside it
#[derive(Args)]
#[command(after_help = "Example:\n  xmxkit dump rig.xsu -o rig.json")]
pub(super) struct DumpCommand {
    /// A recording or a setup
    file: PathBuf,
    #[command(flatten)]
    writing: Writing,
    #[command(flatten)]
    reading: Reading,
}

/// Build the file that a dump describes
#[derive(Args)]
#[command(after_help = "Example:\n  xmxkit build rig.json -o edited.xsu")]
pub(super) struct Build {
    /// The JSON that `dump` wrote, edited or not
    dump: PathBuf,
    #[command(flatten)]
    writing: Writing,
    /// Build the file even if it breaks this rule
    #[arg(long, value_name = "RULE", value_delimiter = ',')]
    allow: Vec<Rule>,
}

impl DumpCommand {
    pub(super) fn run(self, console: &Console) -> Result<Outcome> {
        let options = self.writing.options(Some(self.reading), console);
        let written = crate::dump(&self.file, &self.writing.output, &options)?;
        console.written(&written.files, &written.warnings)
    }
}

impl Build {
    pub(super) fn run(self, console: &Console) -> Result<Outcome> {
        let options = Options { allow: self.allow, ..self.writing.options(None, console) };
        let written = crate::build(&self.dump, &self.writing.output, &options)?;
        console.written(&written.files, &written.warnings)
    }
}
