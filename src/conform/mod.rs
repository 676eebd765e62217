//! The conformance run: the corpus, rule coverage, seeded mutations, measured diagnosis, and other implementations.

mod corpus;
pub(crate) mod measure;
mod summary;

use std::path::PathBuf;

use globset::{GlobMatcher, GlobSet};

pub(crate) use corpus::against::Reader;
pub(crate) use corpus::case::{Case, Status, export};
pub(crate) use corpus::decoded::Decoded;
pub(crate) use corpus::mutation::write_seeds;
pub(crate) use summary::Summary;

use self::corpus::{case, judge, mutation};
use self::summary::{DiskDamage, Measured};
use crate::error::{Error, Result};
use crate::io::{Outputs, Watch, in_order};

/// What to run.
pub(crate) struct Plan {
    /// Instead of the built-in one.
    pub(crate) corpus: Option<PathBuf>,
    /// Instead of this program's own reader.
    pub(crate) against: Option<Reader>,
    /// Each of these picks cases by their names; all run if there is none.
    pub(crate) only: Vec<GlobMatcher>,
    pub(crate) known_failures: GlobSet,
    pub(crate) seed: u64,
}

impl Plan {
    /// Whether this is the release gate, which also judges what no single case can.
    pub(crate) fn is_whole(&self) -> bool {
        self.corpus.is_none() && self.against.is_none() && self.only.is_empty()
    }

    /// The cases that are to run.
    pub(crate) fn choose(&self, mut cases: Vec<Case>) -> Result<Vec<Case>> {
        if let Some(idle) = self.only.iter().find(|only| !cases.iter().any(|case| only.is_match(&case.name))) {
            return Err(Error::Usage(format!("there is no case to run whose name matches {}", idle.glob())));
        }
        cases.retain(|case| self.only.is_empty() || self.only.iter().any(|only| only.is_match(&case.name)));
        if cases.is_empty() { Err(Error::Usage("there is no case to run".into())) } else { Ok(cases) }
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

pub(crate) fn run(plan: &Plan, cases: Vec<Case>) -> Result<Summary> {
    let mut statuses = Vec::new();
    let judge = |index: u64, (): &mut (), status: &mut Option<Status>| {
        let case = &cases[index as usize];
        let verdict = match &plan.against {
            Some(reader) => reader.judge(case)?,
            None => Some(mutation::without_panic(|| judge::judge(case))),
        };
        *status = Some(match (verdict, plan.known_failures.is_match(&case.name)) {
            (None, _) => Status::Skipped,
            (Some(Ok(())), false) => Status::Passed,
            (Some(Ok(())), true) => Status::Failed("it passes, so take it off the list of known failures".into()),
            (Some(Err(_)), true) => Status::KnownFailure,
            (Some(Err(why)), false) => Status::Failed(why),
        });
        Ok(())
    };
    in_order(cases.len() as u64, judge, |_, status| {
        statuses.extend(status.take());
        Ok::<_, Error>(())
    })?;
    if statuses.iter().all(|status| *status == Status::Skipped) {
        return Err(Error::Usage("none of these cases can be put to another reader, so nothing is judged".into()));
    }
    let measured = plan.is_whole().then(|| Measured::of(&cases, plan.seed)).transpose()?;
    let disk_damage = plan.is_whole().then(|| DiskDamage::of(plan.seed, "")).transpose()?;
    Ok(Summary { results: cases.into_iter().zip(statuses).collect(), measured, disk_damage, seed: plan.seed })
}

/// Runs no case, and only the kinds of disk damage and the sound signals whose names hold `text`.
pub(crate) fn run_disk_damage(seed: u64, text: &str) -> Result<Summary> {
    Ok(Summary { results: Vec::new(), measured: None, disk_damage: Some(DiskDamage::of(seed, text)?), seed })
}
