//! Cutting an output's rows into files of a limited size, which are named as a recorder names its parts.

use std::ops::Range;
use std::path::{Path, PathBuf};

use super::with_suffix;

/// A part's number has three or four digits.
pub(crate) const MOST_PARTS: u64 = 9999;

/// The path of one of several parts.
pub(crate) fn part_path(path: &Path, part: u64) -> PathBuf {
    with_suffix(path, &format!("-{part:03}"))
}

#[derive(Clone, Copy)]
pub(crate) struct Parts {
    rows: u64,
    rows_in_each: u64,
}

impl Parts {
    /// `None` if parts of the `largest` size hold no row, or would be too many.
    pub(crate) fn new(rows: u64, row_bytes: u64, largest: u64) -> Option<Self> {
        let rows_in_each = largest / row_bytes;
        (rows_in_each > 0 && rows.div_ceil(rows_in_each) <= MOST_PARTS).then_some(Self { rows, rows_in_each })
    }

    pub(crate) fn count(self) -> u64 {
        self.rows.div_ceil(self.rows_in_each).max(1)
    }

    /// Of a part, counted from 1. A single one has the name of the whole.
    pub(crate) fn path(self, whole: &Path, number: u64) -> PathBuf {
        if self.count() > 1 { part_path(whole, number) } else { whole.to_owned() }
    }

    /// Each file with its rows.
    pub(crate) fn each(self, whole: &Path) -> impl Iterator<Item = (PathBuf, Range<u64>)> {
        (1..=self.count()).map(move |number| {
            (self.path(whole, number), (number - 1) * self.rows_in_each..self.rows.min(number * self.rows_in_each))
        })
    }
}
