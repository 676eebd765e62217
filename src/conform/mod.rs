//! The conformance run: the corpus, rule coverage, seeded mutations, measured diagnosis, and other implementations.

mod against;
mod case;
mod decoded;
mod judge;
mod mutation;
mod pinpoint;
mod salvage;
mod subjects;
mod summary;

use std::path::PathBuf;

use globset::GlobSet;

pub(crate) use against::Reader;
pub(crate) use case::{Case, export};
pub(crate) use decoded::Decoded;
pub(crate) use mutation::write_seeds;
pub(crate) use summary::Summary;

use crate::error::{Error, Result};
use crate::io::in_order;

/// What to run.
pub(crate) struct Plan {
    /// Instead of the built-in one.
    pub(crate) corpus: Option<PathBuf>,
    /// Instead of this program's own reader.
    pub(crate) against: Option<Reader>,
    pub(crate) only: Option<GlobSet>,
    pub(crate) known_failures: GlobSet,
    pub(crate) seed: u64,
}

impl Plan {
    /// Whether this is the release gate, which also judges what no single case can.
    pub(crate) fn is_whole(&self) -> bool {
        self.corpus.is_none() && self.against.is_none() && self.only.is_none()
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Status {
    Passed,
    Failed(String),
    KnownFailure,
    /// The case needs something that the protocol for other readers does not have.
    Skipped,
}

/// The cases of a corpus. The built-in one is unpacked into the returned folder, so that all are found alike.
pub(crate) fn load(corpus: Option<&PathBuf>) -> Result<(Vec<Case>, Option<tempfile::TempDir>)> {
    if let Some(folder) = corpus {
        return Ok((case::find(folder)?, None));
    }
    let folder = tempfile::tempdir().map_err(Error::io(&std::env::temp_dir()))?;
    export(folder.path())?;
    Ok((case::find(folder.path())?, Some(folder)))
}

pub(crate) fn run(plan: &Plan) -> Result<Summary> {
    let (mut cases, _unpacked) = load(plan.corpus.as_ref())?;
    cases.retain(|case| plan.only.as_ref().is_none_or(|only| only.is_match(&case.name)));
    if cases.is_empty() {
        return Err(Error::Usage("there is no case to run".into()));
    }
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
    let measured = plan.is_whole().then(|| summary::Measured::of(&cases, plan.seed)).transpose()?;
    Ok(Summary { results: cases.into_iter().zip(statuses).collect(), measured, seed: plan.seed })
}
