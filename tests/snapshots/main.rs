//! One test for each corpus case, and snapshots of what the library makes of many files.
//!
//! The tests named `expected::…` hold a case to its `case.json`, which was made without this code. Those named
//! `property::…` put the fuzzers' corpus and findings to their properties. Those named `snapshot::…` compare with the
//! files in `stored/`, which this code wrote, so they show change and not rightness.
//!
//! | In `stored/` | Holds |
//! |---|---|
//! | `cases/`, `damage/` | A page for each file: findings, channels, losses, and digests of what was read and written |
//! | `mangled/`, `fuzzed/` | A line for each file: rules and places, and how many samples are lost, suspect and wrong |
//! | `wording/` | The sentences, which stand nowhere else. Of those that differ only in numbers, the first |
//!
//! After a change that is meant, renew them, and read the difference before you commit it:
//!
//! ```text
//! SNAPSHOTS=overwrite cargo test --test snapshots
//! ```
//!
//! `UNABRIDGED=FOLDER` also writes the page and the sentences of every file there. To show that a change alters nothing
//! at all, do that before and after it, and compare the folders.

mod account;
mod cases;
mod conversions;
mod damage;
mod fuzzed;
mod mangled;
mod outline;
mod scratch;
mod snapshot;

use std::process::ExitCode;

use libtest_mimic::Arguments;

fn main() -> ExitCode {
    let snapshots = [cases::snapshots(), damage::snapshots(), fuzzed::snapshots(), mangled::snapshots()];
    let mut tests = cases::expectations();
    tests.extend(fuzzed::properties());
    tests.extend(snapshot::tests(snapshots.into_iter().flatten().collect()));
    libtest_mimic::run(&Arguments::from_args(), tests).exit_code()
}
