//! The names of an output's several files, and older files that could pass for some of them.

use std::path::{Path, PathBuf};

use crate::io::{Files, Outputs, extension, file_name, neighbours_starting_with, stem, with_suffix};
use crate::taffmat::split_part_name;
use crate::text::abridged;

/// For an event, counted from 1.
pub(super) fn of_event(path: &Path, event: usize) -> PathBuf {
    with_suffix(path, &format!("_event{event}"))
}

pub(super) fn of_rate(path: &Path, rate: f64) -> PathBuf {
    with_suffix(path, &format!("_{}Hz", rate.to_string().replace('.', "p")))
}

/// Whether a stem is `whole` with any of the endings for an event and a rate. Both are in lower case.
fn extends(whole: &str, stem: &str) -> bool {
    let Some(ending) = stem.strip_prefix(whole) else { return false };
    let ending =
        ending.strip_prefix("_event").map_or(ending, |rest| rest.trim_start_matches(|c: char| c.is_ascii_digit()));
    let rate = ending.strip_prefix('_').and_then(|rest| rest.strip_suffix("hz"));
    ending.is_empty() || rate.is_some_and(|rate| rate.replace('p', ".").parse::<f64>().is_ok())
}

/// A warning if files that this job neither reads nor writes are named as if they were part of its output.
pub(super) fn leftovers(output: &Path, outputs: &Outputs) -> Option<String> {
    let (whole, kind) = (stem(output).to_lowercase(), extension(output));
    let kinds = if kind == "hdr" { vec!["hdr", "dat", "gps"] } else { vec![kind.as_str()] };
    let is_named_so = |path: &Path| {
        let stems = split_part_name(path).map(|(name, _)| name).into_iter().chain([stem(path)]);
        kinds.contains(&extension(path).as_str()) && stems.into_iter().any(|stem| extends(&whole, &stem.to_lowercase()))
    };
    let written: Files = outputs.paths().into_iter().collect();
    let others = neighbours_starting_with(output, stem(output))
        .into_iter()
        .filter(|path| is_named_so(path) && !written.contains(path));
    let names: Vec<_> = others.filter(|path| !outputs.is_input(path)).map(|path| file_name(&path)).collect();
    (!names.is_empty())
        .then(|| format!("these older files are named like this output, but are no part of it: {}", abridged(&names)))
}
