//! What woven mutants call. This becomes `crate::switch` in a scratch copy, and is no part of the library.

use std::io::Write;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicBool, Ordering};

const MOST_MUTANTS: usize = 1 << 16;

static CHOSEN: LazyLock<Option<usize>> = LazyLock::new(|| std::env::var("MUTANT").ok()?.parse().ok());
static IS_LOGGED: [AtomicBool; MOST_MUTANTS] = [const { AtomicBool::new(false) }; MOST_MUTANTS];

#[cold]
fn log(mutant: usize) {
    IS_LOGGED[mutant].store(true, Ordering::Relaxed);
    if let Some(path) = std::env::var_os("MUTANTS_REACHED") {
        let mut file = std::fs::File::options().append(true).open(path).unwrap();
        file.write_all(format!("{mutant}\n").as_bytes()).unwrap();
    }
}

/// Whether to take this mutant's branch. Asking counts as reaching it.
#[inline]
pub fn is_on(mutant: usize) -> bool {
    if !IS_LOGGED[mutant].load(Ordering::Relaxed) {
        log(mutant);
    }
    *CHOSEN == Some(mutant)
}

/// A comparison counts as reached only where the two answers differ, since no other test can notice it.
#[inline]
pub fn answer(mutant: usize, original: bool, mutated: bool) -> bool {
    if original != mutated && is_on(mutant) { mutated } else { original }
}

/// Lets a function that returns `impl Iterator` have two bodies.
#[derive(Clone)]
pub enum Either<M, O> {
    Mutated(M),
    Original(O),
}

impl<M: Iterator<Item = O::Item>, O: Iterator> Iterator for Either<M, O> {
    type Item = O::Item;

    fn next(&mut self) -> Option<O::Item> {
        match self {
            Self::Mutated(items) => items.next(),
            Self::Original(items) => items.next(),
        }
    }
}
