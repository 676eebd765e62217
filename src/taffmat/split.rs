//! Recordings that are split into the pairs `NAME-001`, `NAME-002` and so on.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::{Path, PathBuf};

use super::pair::Pair;
use super::samples::Store;
use crate::diagnostic::Diagnostic;
use crate::error::{Error, Result};
use crate::io::{extension, file_name, folder_of, stem};
use crate::recording::Recording;
use crate::rule::taffmat as rule;

/// The recording's name and the part's number.
fn name_and_number(path: &Path) -> Option<(String, u32)> {
    let stem = stem(path).to_lowercase();
    let (name, digits) = stem.rsplit_once('-')?;
    let is_number = (3..=4).contains(&digits.len()) && digits.bytes().all(|digit| digit.is_ascii_digit());
    Some((name.into(), digits.parse().ok().filter(|_| is_number)?))
}

/// The headers beside `path` that belong to its recording, by number. `path` may be a part, or the name without one.
fn parts_beside(path: &Path) -> Result<BTreeMap<u32, PathBuf>> {
    let name = name_and_number(path).map_or_else(|| stem(path).to_lowercase(), |(name, _)| name);
    let entries = std::fs::read_dir(folder_of(path)).map_err(Error::io(folder_of(path)))?;
    let headers =
        entries.flatten().map(|entry| path.with_file_name(entry.file_name())).filter(|found| extension(found) == "hdr");
    Ok(headers
        .filter_map(|found| {
            name_and_number(&found).filter(|(other, _)| *other == name).map(|(_, number)| (number, found))
        })
        .collect())
}

/// Every part's header, in order.
pub(crate) fn part_paths(path: &Path) -> Result<Vec<PathBuf>> {
    let parts = parts_beside(path)?;
    match parts.keys().zip(1..).find(|(found, due)| *found != due) {
        Some((_, due)) => Err(Error::Refused(format!(
            "part {due:03} of {} is missing, so the parts cannot be joined",
            path.display()
        ))),
        None if parts.is_empty() => Ok(vec![path.to_owned()]),
        None => Ok(parts.into_values().collect()),
    }
}

/// A warning if the parts just before this one are not beside it.
pub(crate) fn missing_parts(pair: &Pair) -> Result<Option<Diagnostic>> {
    let path = pair.source.path();
    let Some((_, number)) = name_and_number(path).filter(|_| pair.header.values("DIVIDE").next().is_some()) else {
        return Ok(None);
    };
    let due = parts_beside(path)?.range(..number).next_back().map_or(1, |(before, _)| before + 1);
    let which = if due + 1 == number {
        format!("part {due:03} is")
    } else {
        format!("parts {due:03} to {:03} are", number.saturating_sub(1))
    };
    let diagnostic = Diagnostic::new(
        rule::MISSING_PART,
        pair.value_span("DIVIDE"),
        format!("this is part {number:03} of a split recording, but {which} missing"),
    );
    Ok((due < number)
        .then(|| diagnostic.in_file(path).help("this part is valid alone, but the parts cannot be joined")))
}

/// The parts as one recording, with their marks counted from its start.
pub(crate) fn join(pairs: &[&Pair]) -> Result<Recording> {
    let refuse =
        |pair: &Pair, why: &str| Error::Refused(format!("{} cannot be joined: {why}", file_name(pair.source.path())));
    let (mut whole, mut store) = (None::<Recording>, None::<Store>);
    for (pair, due) in pairs.iter().zip(1_u32..) {
        let (Some(part), Some(description), Some(data)) = (pair.recording(), &pair.description, &pair.data) else {
            return Err(refuse(pair, "it cannot be read"));
        };
        if pair.header.values("DIVIDE").next().and_then(|number| number.parse().ok()) != Some(due) && pairs.len() > 1 {
            return Err(refuse(
                pair,
                &format!("it has no line `DIVIDE {due}`, so it is not that part of a split recording"),
            ));
        }
        let (Some(whole), Some(store)) = (&mut whole, &mut store) else {
            (whole, store) = (
                Some(part),
                Some(Store { description: description.clone(), parts: vec![(data.clone(), 0..description.scans)] }),
            );
            continue;
        };
        let first = &store.description;
        if description.is_sequential
            || (&first.series, first.rate, first.sample_type, false)
                != (&description.series, description.rate, description.sample_type, first.is_sequential)
        {
            return Err(refuse(pair, "its series, rate, scaling or storage differ from the first part's"));
        }
        let scans = store.parts.last().map_or(0, |(_, held)| held.end);
        store.parts.push((data.clone(), scans..scans + description.scans));
        whole.marks.extend(part.marks.iter().map(|mark| mark + scans as f64 / description.rate));
        // How the recording ended is in its last part.
        whole.annotations.retain(|(key, _)| !key.starts_with("STOP_") || part.annotation(key).is_none());
        whole.annotations.extend(part.annotations.iter().filter(|(key, _)| key.starts_with("STOP_")).cloned());
        for ((_, track), (_, more)) in whole.events[0].tracks.iter_mut().zip(&part.events[0].tracks) {
            let moved = |range: &Range<u64>| track.samples + range.start..track.samples + range.end;
            let lost: Vec<_> = more.lost.iter().map(moved).collect();
            track.lost.extend(lost);
            track.samples += more.samples;
        }
    }
    let (whole, store) = whole.zip(store).ok_or_else(|| Error::Usage("there are no parts to join".into()))?;
    Ok(Recording { store: std::sync::Arc::new(store), ..whole })
}
