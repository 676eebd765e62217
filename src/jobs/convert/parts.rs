//! Cutting an export's rows into files of a limited size.

use std::ops::Range;
use std::path::{Path, PathBuf};

use crate::findings::{Error, Result};
use crate::taffmat::{MOST_PARTS, part_path};
use crate::text::setting::SPLIT_SIZE;

#[derive(Clone, Copy)]
pub(super) struct Parts {
    rows: u64,
    rows_in_each: u64,
}

impl Parts {
    pub(super) fn new(rows: u64, row_bytes: u64, largest: u64) -> Result<Self> {
        let rows_in_each = largest / row_bytes;
        if rows_in_each == 0 || rows.div_ceil(rows_in_each) > MOST_PARTS {
            return Err(Error::Usage(format!(
                "{SPLIT_SIZE} is too small: a part holds whole frames, and there are at most {MOST_PARTS} parts"
            )));
        }
        Ok(Self { rows, rows_in_each })
    }

    pub(super) fn count(self) -> u64 {
        self.rows.div_ceil(self.rows_in_each).max(1)
    }

    /// Each file with its rows. A single one has the name of the whole.
    pub(super) fn each(self, whole: &Path) -> impl Iterator<Item = (PathBuf, Range<u64>)> {
        (0..self.count()).map(move |part| {
            let path = if self.count() > 1 { part_path(whole, part + 1) } else { whole.to_owned() };
            (path, part * self.rows_in_each..self.rows.min((part + 1) * self.rows_in_each))
        })
    }
}
