mod reports;

use std::path::PathBuf;
use std::time::Duration;

use clap::{ArgGroup, Args};
use globset::{Glob, GlobSet};

use self::reports::{PAGES, forget_earlier_failures, write_reports};
use super::flags::Reading;
use super::junit::require_junit_name;
use super::{Console, Outcome};
use crate::Document;
use crate::findings::{Error, Result};
use crate::harness::conform::{self, Case, Decoded, Only, Plan, Program, WhoIsJudged};
use crate::io::{Outputs, Source, UserText, Watch};
use crate::render::terminal::shown_path;
use crate::text::printable;

/// Run the conformance corpus through this program or another reader, or test another writer
#[derive(Args)]
#[command(
    after_help = "Examples:\n  xmxkit conform\n  xmxkit conform --against \"python my_reader.py\" --only taffmat\n  xmxkit conform --writer \"python my_writer.py\""
)]
#[command(group = ArgGroup::new("other").args(["against", "writer"]))]
pub(super) struct Conform {
    /// Run the cases and plain files under this folder, instead of the built-in corpus
    #[arg(long, value_name = "DIR")]
    corpus: Option<PathBuf>,
    /// A reader that is given a path, and prints what `xmxkit decode` does or exits 1
    #[arg(long, value_name = "COMMAND")]
    against: Option<String>,
    /// A writer that is given a path, and on standard input what `xmxkit decode` prints; it exits 0 when the file is written, or 3 to skip the job
    #[arg(long, value_name = "COMMAND", conflicts_with = "corpus")]
    writer: Option<String>,
    /// How long that reader or writer may take for one file
    #[arg(long, value_name = "SECONDS", default_value_t = 20, requires = "other")]
    timeout: u64,
    /// Run only the cases or jobs whose names hold this text, in which * and ? are wildcards
    #[arg(long, value_name = "TEXT")]
    only: Vec<String>,
    /// Run no case, and measure only the disk damage and the sound signals whose names hold this text, or all
    #[arg(long, value_name = "TEXT", num_args = 0..=1, default_missing_value = "")]
    #[arg(conflicts_with_all = ["corpus", "against", "writer", "only", "known_failures"])]
    disk_damage: Option<String>,
    /// A file with the names of cases or jobs that are known to fail, one to a line
    #[arg(long, value_name = "FILE")]
    known_failures: Option<PathBuf>,
    /// Where the summary goes [default: reports for the whole default run, else reports/local]
    #[arg(long, value_name = "DIR")]
    reports: Option<PathBuf>,
    /// Also write the results as JUnit XML
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    /// Decides the mutations and the measured damage
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// Write the built-in corpus into this new folder, and run nothing
    #[arg(long, value_name = "DIR", exclusive = true)]
    export: Option<PathBuf>,
    /// Write the corpus as fuzzer inputs into a folder for each target, and run nothing
    #[arg(long, value_name = "DIR", exclusive = true)]
    fuzz_seeds: Option<PathBuf>,
}

/// Print a small file's channels and samples as JSON; this is xmxkit's adapter for `conform --against`
#[derive(Args)]
#[command(after_help = "Example:\n  xmxkit conform --against \"xmxkit decode\"")]
pub(super) struct Decode {
    /// A recording or a setup
    file: PathBuf,
    #[command(flatten)]
    reading: Reading,
}

fn glob(pattern: &str) -> Result<Glob> {
    Glob::new(pattern).map_err(|error| Error::Usage(error.to_string()))
}

fn known_failures(path: Option<&PathBuf>) -> Result<GlobSet> {
    let read = |path: &PathBuf| {
        UserText::read(&Source::open(path, &Watch::default())?, 1 << 20, crate::findings::rule::file::RECIPE)
    };
    let text = path.map(read).transpose()?.map(|file| file.text).unwrap_or_default();
    let names = text.lines().filter_map(|line| line.split('#').next()).map(str::trim).filter(|name| !name.is_empty());
    GlobSet::new(names.map(glob).collect::<Result<Vec<_>>>()?).map_err(|error| Error::Usage(error.to_string()))
}

fn export(folder: PathBuf, console: &Console) -> Result<Outcome> {
    if folder.read_dir().is_ok_and(|mut entries| entries.next().is_some()) {
        return Err(Error::Usage(format!("{} is not empty", folder.display())));
    }
    let mut outputs = Outputs::on_disk(Vec::new(), false, &console.watch());
    conform::export(&folder, &mut outputs)?;
    outputs.commit()?;
    console.written(&[folder], &[])
}

fn write_seeds(folder: PathBuf, console: &Console) -> Result<Outcome> {
    let ((cases, _unpacked), mut outputs) =
        (conform::load(None)?, Outputs::on_disk(Vec::new(), true, &console.watch()));
    conform::write_seeds(&cases, &folder, &mut outputs)?;
    outputs.commit()?;
    console.written(&[folder], &[])
}

impl Conform {
    fn subject(&self, watch: &Watch) -> Result<WhoIsJudged> {
        let timeout = Duration::from_secs(self.timeout);
        match (&self.against, &self.writer) {
            (Some(command), _) => Program::new(command, "--against", timeout, watch.clone()).map(WhoIsJudged::Reader),
            (_, Some(command)) => Program::new(command, "--writer", timeout, watch.clone()).map(WhoIsJudged::Writer),
            _ => Ok(WhoIsJudged::ThisProgram),
        }
    }

    pub(super) fn run(self, console: &Console) -> Result<Outcome> {
        if let Some(folder) = self.export {
            return export(folder, console);
        }
        if let Some(folder) = self.fuzz_seeds {
            return write_seeds(folder, console);
        }
        // Another program has to be stopped at an interrupt. Without one, that may end the run at once.
        let watch = if self.against.is_some() || self.writer.is_some() { console.watch() } else { Watch::default() };
        let plan = Plan {
            subject: self.subject(&watch)?,
            corpus: self.corpus,
            only: self.only.iter().map(|text| Only::new(text)).collect::<Result<_>>()?,
            known_failures: known_failures(self.known_failures.as_ref())?,
            seed: self.seed,
        };
        let is_default_run = plan.is_whole() && plan.seed == 0 && self.disk_damage.is_none();
        let folder = self.reports.unwrap_or_else(|| if is_default_run { "reports" } else { "reports/local" }.into());
        let (cases, _unpacked) = match plan.subject {
            WhoIsJudged::Writer(_) => (Vec::new(), None),
            _ => conform::load(plan.corpus.as_ref())?,
        };

        let corpus = cases.iter().flat_map(Case::files);
        let inputs = corpus.chain(self.known_failures).chain(plan.program().into_iter().flat_map(Program::files));
        let outputs = Outputs::on_disk(inputs.collect(), true, &watch);
        PAGES.iter().try_for_each(|name| outputs.check(&folder.join(name)))?;
        if let Some(path) = &self.junit {
            outputs.check(path)?;
            require_junit_name(path)?;
        }

        let summary = match &self.disk_damage {
            Some(text) => conform::run_disk_damage(plan.seed, text)?,
            None => conform::run(&plan, cases, &folder)?,
        };
        if plan.keeps_failures() {
            forget_earlier_failures(&summary, &folder, &outputs)?;
        }
        write_reports(&summary, &folder, self.junit, outputs)?;
        let failures = summary.failures();
        for (name, failure) in &failures {
            console.line(format_args!("FAIL {}: {}", printable(name), failure.headline()))?;
            failure.lines().iter().try_for_each(|line| console.line(format_args!("    {line}")))?;
        }
        summary.headlines().iter().try_for_each(|line| console.line(line))?;
        console.line(format_args!("The summary is in {}.", shown_path(&folder.join("summary.md"))))?;
        if self.disk_damage.is_none() {
            console.line(format_args!("{} passed, {} failed", summary.counts().passed, failures.len()))?;
        }
        Ok(Outcome::good_if(failures.is_empty()))
    }
}

impl Decode {
    pub(super) fn run(self, console: &Console) -> Result<Outcome> {
        let document = Document::open(&self.file, &self.reading.options(console).quickly())?;
        document.require_valid()?;
        if !Decoded::can_hold(&document)? {
            return Err(Error::Usage(format!(
                "`decode` prints at most {} samples; `convert` streams any number",
                Decoded::MOST_SAMPLES
            )));
        }
        console.json(&Decoded::of(&document)?).map(|()| Outcome::Good)
    }
}
