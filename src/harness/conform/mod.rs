//! The conformance run: the corpus, rule coverage, seeded mutations, measured diagnosis, outputs, and other implementations.

mod corpus;
pub(crate) mod measure;
mod only;
mod others;
mod outputs;
mod status;
mod summary;

use std::path::{Path, PathBuf};

use globset::GlobSet;

pub(crate) use corpus::case::{Case, export};
pub(crate) use corpus::decoded::Decoded;
pub(crate) use corpus::mutation::write_seeds;
pub(crate) use only::Only;
pub(crate) use others::program::Program;
pub(crate) use status::Status;
pub(crate) use summary::Summary;

use self::corpus::{case, judge, mutation};
use self::others::{jobs, reader, writer};
use self::status::Failure;
use self::summary::{DiskDamage, Judged, Measured, OtherProgram, OtherRole};
use crate::findings::{Error, Result};
use crate::io::{Outputs, Watch, map_in_order};

/// Whose work is judged.
pub(crate) enum WhoIsJudged {
    ThisProgram,
    Reader(Program),
    Writer(Program),
}

/// What to run.
pub(crate) struct Plan {
    /// Instead of the built-in one.
    pub(crate) corpus: Option<PathBuf>,
    pub(crate) subject: WhoIsJudged,
    /// Each of these picks cases by their names; all run if there is none.
    pub(crate) only: Vec<Only>,
    pub(crate) known_failures: GlobSet,
    pub(crate) seed: u64,
}

impl Plan {
    /// Whether this is the release gate, which also judges what no single case can.
    pub(crate) fn is_whole(&self) -> bool {
        self.corpus.is_none() && self.program().is_none() && self.only.is_empty()
    }

    /// The other implementation, if one is judged.
    pub(crate) fn program(&self) -> Option<&Program> {
        match &self.subject {
            WhoIsJudged::ThisProgram => None,
            WhoIsJudged::Reader(program) | WhoIsJudged::Writer(program) => Some(program),
        }
    }

    /// Whether the files of a failure last only as long as the run, so that they have to be copied.
    pub(crate) fn keeps_failures(&self) -> bool {
        self.program().is_some() && self.corpus.is_none()
    }

    /// Judges the items on all cores. `name` tells an item's name.
    fn statuses<T: Sync>(
        &self,
        items: &[T],
        name: impl Fn(&T) -> &str + Sync,
        judge: impl Fn(&T) -> Result<Status> + Sync,
    ) -> Result<Vec<Status>> {
        map_in_order(items.len() as u64, |index| {
            let item = &items[index as usize];
            let status = judge(item)?;
            Ok(if self.known_failures.is_match(name(item)) { status.when_known_to_fail() } else { status })
        })
    }
}

/// The cases of a corpus. The built-in one is unpacked into the returned folder, so that all are found alike.
pub(crate) fn load(corpus: Option<&PathBuf>) -> Result<(Vec<Case>, Option<tempfile::TempDir>)> {
    if let Some(folder) = corpus {
        return Ok((case::find(folder)?, None));
    }
    let folder = tempfile::tempdir().map_err(Error::io(&std::env::temp_dir()))?;
    let mut outputs = Outputs::on_disk(Vec::new(), false, &Watch::default());
    export(folder.path(), &mut outputs)?;
    outputs.commit()?;
    Ok((case::find(folder.path())?, Some(folder)))
}

/// The folder for the files of a case or a job that fails, within the folder of the reports.
pub(crate) fn failure_folder(reports: &Path, name: &str) -> PathBuf {
    name.split('/').fold(reports.join("failures"), |folder, step| folder.join(step))
}

fn own_status(case: &Case) -> Status {
    match mutation::without_panic(|| judge::judge(case)) {
        Ok(()) => Status::Passed,
        Err(why) => Status::Failed(Failure::new(why)),
    }
}

fn run_jobs(plan: &Plan, program: &Program, reports: &Path) -> Result<Summary> {
    let jobs = only::choose(jobs::all(), |job| &job.name, &plan.only, "job")?;
    let judge = |job: &jobs::WriterJob| writer::judge(program, job, &failure_folder(reports, &job.name));
    let statuses = plan.statuses(&jobs, |job| &job.name, judge)?;
    let judged =
        |(job, status): (jobs::WriterJob, _)| Judged { name: job.name, about: job.about.into(), case: None, status };
    Ok(Summary {
        results: jobs.into_iter().zip(statuses).map(judged).collect(),
        other: Some(OtherProgram { role: OtherRole::Writer, command: program.command.clone() }),
        ..Summary::default()
    })
}

/// `reports` is the folder in which the summary will say that the files of failures are.
pub(crate) fn run(plan: &Plan, cases: Vec<Case>, reports: &Path) -> Result<Summary> {
    if let WhoIsJudged::Writer(program) = &plan.subject {
        return run_jobs(plan, program, reports);
    }
    let cases = only::choose(cases, |case| &case.name, &plan.only, "case")?;
    let judge = |case: &Case| match plan.program() {
        Some(program) => {
            let keep_in = plan.keeps_failures().then(|| failure_folder(reports, &case.name));
            reader::judge(program, case, keep_in.as_deref())
        }
        None => Ok(own_status(case)),
    };
    let statuses = plan.statuses(&cases, |case| &case.name, judge)?;
    if statuses.iter().all(|status| matches!(status, Status::Skipped(_))) {
        return Err(Error::Usage("none of these cases can be put to another reader, so nothing is judged".into()));
    }
    let measured = plan.is_whole().then(|| Measured::of(&cases, plan.seed)).transpose()?;
    let disk_damage = plan.is_whole().then(|| DiskDamage::of(plan.seed, "")).transpose()?;
    let outputs = if plan.is_whole() { outputs::check()? } else { Vec::new() };
    let judged = |(case, status): (Case, _)| Judged {
        name: case.name.clone(),
        about: case.about().into(),
        case: Some(case),
        status,
    };
    Ok(Summary {
        results: cases.into_iter().zip(statuses).map(judged).collect(),
        other: plan.program().map(|program| OtherProgram { role: OtherRole::Reader, command: program.command.clone() }),
        measured,
        disk_damage,
        outputs,
        seed: plan.seed,
    })
}

/// Runs no case, and only the kinds of disk damage and the sound signals whose names hold `text`.
pub(crate) fn run_disk_damage(seed: u64, text: &str) -> Result<Summary> {
    Ok(Summary { disk_damage: Some(DiskDamage::of(seed, text)?), seed, ..Summary::default() })
}

/// Why each case under a folder fails, of those that do.
pub(crate) fn failures_in(folder: &Path) -> Result<Vec<String>> {
    Ok(case::find(folder)?.iter().filter_map(|case| mutation::without_panic(|| judge::judge(case)).err()).collect())
}
