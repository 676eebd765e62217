mod files_from;
mod style;
mod tally;

use std::path::PathBuf;

use clap::Args;

use self::files_from::listed_paths;
use self::style::{Style, View};
use self::tally::CheckCounts;
use super::flags::Reading;
use super::junit::{Junit, require_junit_name};
use super::system::expand_wildcards;
use super::{Console, Outcome};
use crate::Options;
use crate::collection::{self, Listing};
use crate::findings::Result;
use crate::io::{Outputs, Watch};
use crate::render::terminal::shown_path;

const EXAMPLES: &str = "Examples:
  xmxkit check run7.xmx
  xmxkit check --summary archive/
  xmxkit check --quick --only-invalid --junit results.xml archive/";

/// Validate files, or all recordings and setups under folders
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Check {
    /// Files or folders
    #[arg(value_name = "PATH", required_unless_present = "files_from")]
    paths: Vec<PathBuf>,
    /// Check the structure only, and read no samples
    #[arg(long)]
    quick: bool,
    /// Count warnings as errors
    #[arg(long)]
    strict: bool,
    /// Print only the tally: files by verdict, and by the rule of their root cause
    #[arg(long)]
    summary: bool,
    /// Print only the invalid and the unreadable files
    #[arg(long, conflicts_with = "summary")]
    only_invalid: bool,
    /// Print one line of JSON for each recording, or one for the summary
    #[arg(long)]
    json: bool,
    /// Also write the results as JUnit XML
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    /// Replace the JUnit file if it exists
    #[arg(long, requires = "junit")]
    force: bool,
    /// Take more paths from a file, one to a line or separated by NULs; - is standard input
    #[arg(long, value_name = "FILE")]
    files_from: Option<PathBuf>,
    #[command(flatten)]
    reading: Reading,
}

impl Check {
    pub(super) fn run(self, console: &Console) -> Result<Outcome> {
        let Self { paths, quick, strict, summary, only_invalid, json, junit, force, files_from, reading } = self;
        let mut paths = expand_wildcards(paths);
        paths.extend(files_from.as_deref().map(listed_paths).transpose()?.unwrap_or_default());
        let Listing { entries, skipped, .. } = Listing::of(&paths);
        let is_single = entries.len() == 1 && !paths.iter().any(|path| path.is_dir());
        let view = if summary {
            View::Summary
        } else if only_invalid {
            View::OnlyInvalid
        } else if is_single {
            View::Single
        } else {
            View::All
        };
        if view != View::Summary {
            console.note_skipped(&skipped);
        }
        console.warn_if_empty(&entries);

        let inputs = entries.iter().map(|entry| entry.path.clone()).chain(files_from);
        let mut outputs = Outputs::on_disk(inputs.collect(), force, &Watch::default());
        if let Some(path) = &junit {
            require_junit_name(path)?;
            outputs.check(path)?;
        }
        let mut options = Options { quick, ..reading.options(console) };
        if !is_single {
            options.observer = Some(console.observer_without_bar());
        }
        let style = Style { view, strict, json, junit: junit.is_some(), has_colour: console.has_colour };

        let (mut suite, mut tally) = (Junit::new("check"), CheckCounts::new(skipped, quick));
        let mut worst = Outcome::good_if(!(strict && entries.is_empty()));
        collection::for_each(
            &entries,
            |entry| style.check(entry, &options),
            |entry, checked| {
                let checked = checked.unwrap_or_else(|error| {
                    if view != View::Summary {
                        console.fail(&error);
                    }
                    style.unreadable(entry, &error)
                });
                tally.add(entry, &checked.verdict);
                worst = worst.max(checked.verdict.outcome());
                if let Some(status) = checked.junit {
                    suite.add_case(&shown_path(&entry.path), status);
                }
                if view == View::Summary && !is_single {
                    console.observer().progress("checking", tally.files() as u64, entries.len() as u64);
                }
                checked.text.map_or(Ok(()), |text| console.print_promptly(text))
            },
        )?;
        match view {
            View::Single => {}
            View::Summary if json => console.json(&tally.json())?,
            View::Summary => console.print(tally.causes() + &tally.last_lines())?,
            View::All | View::OnlyInvalid if json => console.remark(tally.last_lines()),
            View::All | View::OnlyInvalid => console.print(tally.last_lines())?,
        }
        if let Some(path) = junit {
            outputs.write(&path, &suite.into_xml()?)?;
            outputs.commit()?;
        }
        Ok(worst)
    }
}
