//! What holds for the reduction of any bytes.

use super::inputs::read_any;
use super::reading::{spans_fit, writes_back};
use super::verdict::{Verdict, failed};
use crate::jobs::reduce::nearest;
use crate::options::Options;

/// A case is made of any file, and is itself read as any file should be.
pub fn reduce(bytes: &[u8]) -> Verdict {
    let case = nearest(&read_any(bytes)?, &Options::default()).map_err(failed)?.document;
    spans_fit(case.report())?;
    if case.report().is_valid() { writes_back(&case) } else { Ok(()) }
}
