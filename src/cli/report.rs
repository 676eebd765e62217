use std::path::PathBuf;

use clap::Args;

use super::flags::{Reading, Writing};
use super::{Console, Outcome};
use crate::findings::Result;

/// Write one web page about a file: what is wrong, which samples are lost, and what to do
#[derive(Args)]
#[command(after_help = "Example:\n  xmxkit report run7.xmx -o run7.html")]
pub(super) struct ReportCommand {
    /// A recording or a setup
    file: PathBuf,
    #[command(flatten)]
    writing: Writing,
    #[command(flatten)]
    reading: Reading,
}

impl ReportCommand {
    pub(super) fn run(self, console: &Console) -> Result<Outcome> {
        let options = self.writing.options(Some(self.reading), console);
        let written = crate::html_report(&self.file, &self.writing.output, &options)?;
        console.written(&written.files, &written.warnings)
    }
}
