//! Comparing a text with the stored one, and keeping `stored/` free of leftovers.

use std::collections::BTreeSet;
use std::path::PathBuf;

use libtest_mimic::{Failed, Trial};
use snapbox::{Assert, Data};

use crate::scratch::project;

const RENEWAL_VARIABLE: &str = "SNAPSHOTS";

/// A text that should stay as it is.
pub struct Snapshot {
    /// Its path within `stored/`, without the extension.
    name: String,
    make: Box<dyn FnOnce() -> String + Send>,
}

impl Snapshot {
    pub fn new(name: String, make: impl FnOnce() -> String + Send + 'static) -> Self {
        Self { name, make: Box::new(make) }
    }

    fn path(&self) -> PathBuf {
        store().join(format!("{}.txt", self.name))
    }

    fn test(self) -> Trial {
        let path = self.path();
        Trial::test(format!("snapshot::{}", self.name), move || {
            // Raw, or `...` and `[..]` in a stored text would match anything.
            let stored = Data::read_from(&path, None).raw();
            Ok(Assert::new().action_env(RENEWAL_VARIABLE).try_eq(None, (self.make)().into(), stored)?)
        })
    }
}

fn store() -> PathBuf {
    project("tests/snapshots/stored")
}

fn none_is_left_over(wanted: &BTreeSet<PathBuf>) -> Result<(), Failed> {
    let entries = walkdir::WalkDir::new(store()).into_iter().filter_map(Result::ok);
    let files = entries.filter(|entry| entry.file_type().is_file()).map(walkdir::DirEntry::into_path);
    let left_over: Vec<_> = files.filter(|path| !wanted.contains(path)).collect();
    if std::env::var(RENEWAL_VARIABLE).is_ok_and(|action| action == "overwrite") {
        return Ok(left_over.iter().try_for_each(std::fs::remove_file)?);
    }
    if left_over.is_empty() {
        return Ok(());
    }
    Err(format!("no test reads {left_over:#?}; {RENEWAL_VARIABLE}=overwrite removes them").into())
}

/// A test for each snapshot, and one that fails on a stored file that belongs to none.
pub fn tests(snapshots: Vec<Snapshot>) -> Vec<Trial> {
    let wanted = snapshots.iter().map(Snapshot::path).collect();
    let tidiness = Trial::test("snapshot::none_is_left_over", move || none_is_left_over(&wanted));
    snapshots.into_iter().map(Snapshot::test).chain([tidiness]).collect()
}
