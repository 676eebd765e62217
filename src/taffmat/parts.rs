//! Finding the pairs `NAME-001`, `NAME-002` and so on of a split recording.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::header::{Header, Line};
use crate::findings::{Error, Result};
use crate::io::{extension, file_name, neighbours, stem};
use crate::text::setting::LIKE;

/// The recording's name and the part's number.
pub(crate) fn split_part_name(path: &Path) -> Option<(String, u32)> {
    let stem = stem(path);
    let (name, digits) = stem.rsplit_once('-')?;
    let is_number = (3..=4).contains(&digits.len()) && digits.bytes().all(|digit| digit.is_ascii_digit());
    Some((name.into(), digits.parse().ok().filter(|_| is_number)?))
}

/// The line by which a part tells how many there are. Recorders have none, so a lost or an older part cannot show.
pub(super) fn part_count_line(count: u64) -> Line {
    Line::new("REM", &format!("PARTS {count}"))
}

pub(super) fn part_count_in(remark: &str) -> Option<u32> {
    remark.strip_prefix("PARTS ")?.parse().ok()
}

impl Header {
    pub(super) fn part_number(&self) -> Option<u32> {
        self.values("DIVIDE").next()?.parse().ok()
    }

    pub(super) fn part_count(&self) -> Option<u32> {
        self.values("REM").find_map(part_count_in)
    }
}

/// The parts beside `path` that bear its name, by number: each one's header, or its data file if it has none.
///
/// `path` may be a part, or the name without a number. Its own letter case wins over any other.
pub(super) fn parts_beside(path: &Path) -> BTreeMap<u32, PathBuf> {
    let name = split_part_name(path).map_or_else(|| stem(path), |(name, _)| name);
    let mut parts = Vec::new();
    for found in neighbours(path) {
        if let Some((other, number)) = split_part_name(&found)
            && other.to_lowercase() == name.to_lowercase()
            && let Some(kind) = ["dat", "hdr"].iter().position(|known| extension(&found) == *known)
        {
            parts.push(((kind, stem(&found) == stem(path), other == name), number, found));
        }
    }
    parts.sort();
    parts.into_iter().map(|(_, number, found)| (number, found)).collect()
}

/// The files that a join reads, in order. `named` is the header of the file at `path`, if that is a pair.
///
/// With `allows_missing`, the parts before the first missing one are enough.
pub(crate) fn parts_to_join(
    path: &Path,
    named: Option<&Header>,
    allows_missing: bool,
    warnings: &mut Vec<String>,
) -> Result<Vec<PathBuf>> {
    let (mut parts, name, own) = (parts_beside(path), file_name(path), split_part_name(path).map(|(_, own)| own));
    match named {
        None if parts.is_empty() || own.is_some() => return Ok(vec![path.to_owned()]),
        Some(header) if own.is_none() || header.part_number().is_none() && parts.len() == 1 => {
            if header.part_number().is_some() {
                return Err(Error::Refused(format!(
                    "{name} is a part, but is not named like NAME-001, so the others cannot be found"
                )));
            }
            let other = parts.values().next().filter(|_| own.is_none());
            warnings.extend(other.map(|other| {
                let other = file_name(other);
                format!("{name} is a whole recording, so {other} is not joined to it; name a part to join those")
            }));
            return Ok(vec![path.to_owned()]);
        }
        _ => {}
    }
    let count = named.and_then(Header::part_count);
    if let Some(count) = count.filter(|&count| own <= Some(count))
        && let Some(first) = parts.split_off(&count.saturating_add(1)).into_values().next()
    {
        warnings.push(format!(
            "the recording has {count} parts, so {} and any later ones are another's, and are left out",
            file_name(&first)
        ));
    }
    let last = parts.keys().copied().chain(count).max().unwrap_or(0);
    let is_there = |number: &u32| parts.get(number).is_some_and(|found| extension(found) == "hdr");
    if let Some(due) = (1..=last).find(|number| !is_there(number)) {
        let lack = match parts.get(&due) {
            Some(data) => {
                format!("part {due:03} has no header, only {}; a repair with {LIKE} lends it one", file_name(data))
            }
            None => format!("part {due:03} of {last} is missing"),
        };
        if !allows_missing || due <= own.unwrap_or(1) {
            return Err(Error::Refused(format!("the parts of {name} cannot be joined: {lack}")));
        }
        warnings.push(format!("{lack}, so the recording ends before it"));
        parts.split_off(&due);
    } else if last == 1 && count.is_none() {
        warnings.push(format!("{name} has no second part beside it, so the recording may be incomplete"));
    }
    Ok(parts.into_values().collect())
}
