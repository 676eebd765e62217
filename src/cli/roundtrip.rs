use std::path::PathBuf;

use clap::Args;
use serde_json::json;

use super::flags::Reading;
use super::{Console, Outcome};
use crate::archive::{self, Entry, Listing};
use crate::error::Result;
use crate::render::terminal::shown_path;

/// Parse files, write them again from the parsed values, and compare byte for byte
#[derive(Args)]
#[command(after_help = "Example:\n  xmxkit roundtrip run7.xmx archive/")]
pub(super) struct Roundtrip {
    /// Files or folders
    #[arg(value_name = "PATH", required = true)]
    paths: Vec<PathBuf>,
    /// Print one line of JSON for each recording
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    reading: Reading,
}

impl Roundtrip {
    pub(super) fn run(self, console: &Console) -> Result<Outcome> {
        let listing = Listing::of(&self.paths);
        console.listing(&listing);
        let (entries, mut options, mut worst) =
            (listing.entries, self.reading.options(console).quickly(), Outcome::Good);
        options.observer = options.observer.filter(|_| entries.len() == 1);
        archive::for_each(
            &entries,
            |entry: &Entry| entry.open(&options)?.roundtrip(),
            |entry, result| {
                let (outcome, verdict) = match &result {
                    Ok(None) => (Outcome::Good, "identical".into()),
                    Ok(Some(found)) => {
                        (Outcome::Bad, format!("differs at byte {} of {}", found.offset, shown_path(&found.file)))
                    }
                    Err(error) => (console.fail(error), "not compared".into()),
                };
                worst = worst.max(outcome);
                if self.json {
                    let (path, offset) =
                        (entry.path.to_string_lossy(), result.ok().flatten().map(|found| found.offset));
                    console.json(&json!({ "path": path, "identical": outcome == Outcome::Good, "offset": offset }))
                } else {
                    console.line(format_args!("{}: {verdict}", shown_path(&entry.path)))
                }
            },
        )?;
        Ok(worst)
    }
}
