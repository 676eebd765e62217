//! Holding what `convert` writes, and what `diff` finds, to a recording that comes from a formula.
//!
//! | Module | Job |
//! |---|---|
//! | `formula` | The recording: its channels, its samples and its doubts |
//! | `conversions` | Each conversion, with the files that it must write |
//! | `read` | A plain reader for each format, which shares no code with its writer |
//! | `expected` | Holds one file and its loss list to the formula |
//! | `comparisons` | Each change to the recording, with the place at which `diff` must find it |

mod comparisons;
mod conversions;
mod expected;
mod formula;
mod read;

use std::path::{MAIN_SEPARATOR, Path};

use super::corpus::mutation::without_panic;
use crate::findings::{Error, Result};

/// How the checks of one kind fared.
pub(super) struct OutputChecks {
    pub(super) kind: &'static str,
    pub(super) runs: usize,
    /// Those that the runs without a failure compared.
    pub(super) samples: u64,
    /// Each with the name of its output.
    pub(super) failures: Vec<(String, String)>,
}

impl OutputChecks {
    fn new(kind: &'static str) -> Self {
        Self { kind, runs: 0, samples: 0, failures: Vec::new() }
    }

    /// `check` returns how many samples it has compared.
    fn run(&mut self, name: String, folder: &Path, check: impl FnOnce() -> Result<u64, String>) {
        self.runs += 1;
        if let Err(why) = without_panic(|| check().map(|samples| self.samples += samples)) {
            // The summary holds no path.
            self.failures.push((name, why.replace(&format!("{}{MAIN_SEPARATOR}", folder.display()), "")));
        }
    }
}

/// One job after the other, since some read what others wrote, and so that each has all cores for its chunks.
pub(super) fn check() -> Result<Vec<OutputChecks>> {
    let temporary = tempfile::tempdir().map_err(Error::io(&std::env::temp_dir()))?;
    let (folder, mut all) = (temporary.path(), Vec::new());
    for (kind, trials) in conversions::all() {
        let mut checks = OutputChecks::new(kind);
        for trial in trials {
            checks.run(format!("output {}", trial.output), folder, || trial.run(folder));
        }
        all.push(checks);
    }
    let mut checks = OutputChecks::new("Comparisons by diff");
    for (name, alteration) in comparisons::ALTERATIONS {
        checks.run(format!("diff with {name}"), folder, || alteration.run(folder));
    }
    all.push(checks);
    Ok(all)
}

#[cfg(test)]
mod tests {
    #[test]
    fn every_output_is_as_the_formula_says() {
        let failures: Vec<_> = super::check().unwrap().into_iter().flat_map(|checks| checks.failures).collect();
        assert!(failures.is_empty(), "{failures:#?}");
    }
}
