use std::path::PathBuf;

use clap::Args;
use serde_json::json;

use super::flags::Reading;
use super::system::expand_wildcards;
use super::{Console, Outcome};
use crate::collection::{self, Entry, Listing};
use crate::findings::Result;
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
        let Listing { entries, skipped, .. } = Listing::of(&expand_wildcards(self.paths));
        console.note_skipped(&skipped);
        console.warn_if_empty(&entries);
        let (mut options, mut worst) = (self.reading.options(console).quickly(), Outcome::Good);
        if entries.len() > 1 {
            options.observer = Some(console.observer_without_bar());
        }
        collection::for_each(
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
                    let remark =
                        if entry.is_misnamed() { " (found by content, under a name that hides it)" } else { "" };
                    console.line(format_args!("{}: {verdict}{remark}", shown_path(&entry.path)))
                }
            },
        )?;
        if let Some(counts) = skipped.counts() {
            console.remark(format_args!("note: skipped {counts}\n"));
        }
        Ok(worst)
    }
}
