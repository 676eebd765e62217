//! The ranges of samples in the `X.losses.json` beside a file.

use std::path::Path;

use serde::Deserialize;
use serde_json::{Map, Value};

use crate::harness::conform::outputs::formula::{CUT_OFF, LOST, SUSPECT};

#[derive(Deserialize)]
pub(crate) struct ListedDoubt {
    /// The key that it stands under.
    #[serde(skip)]
    pub(crate) kind: String,
    pub(crate) event: usize,
    pub(crate) channel: usize,
    pub(crate) name: String,
    pub(crate) first: u64,
    pub(crate) count: u64,
    pub(crate) start: f64,
}

/// Empty if the file has no list.
pub(crate) fn loss_list(file: &Path) -> Result<Vec<ListedDoubt>, String> {
    let Ok(text) = std::fs::read(file.with_added_extension("losses.json")) else { return Ok(Vec::new()) };
    let unreadable = |error| format!("its loss list cannot be read: {error}");
    let mut list: Map<String, Value> = serde_json::from_slice(&text).map_err(unreadable)?;
    let mut all = Vec::new();
    for kind in [LOST, SUSPECT, CUT_OFF] {
        let entries: Vec<_> = serde_json::from_value(list.remove(kind).unwrap_or_default()).map_err(unreadable)?;
        all.extend(entries.into_iter().map(|entry| ListedDoubt { kind: kind.into(), ..entry }));
    }
    Ok(all)
}
