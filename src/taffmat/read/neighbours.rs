//! A part of a split recording among the others in its folder.

use std::path::Path;

use super::join::mismatch;
use super::pair::Pair;
use crate::findings::Diagnostic;
use crate::findings::rule::taffmat as rule;
use crate::io::extension;
use crate::taffmat::parts::{parts_beside, split_part_name};

/// A warning if a part lacks a neighbour, or does not follow the one before it. `open` reads another part.
pub(crate) fn place_among_parts(pair: &Pair, open: impl Fn(&Path) -> Option<Pair>) -> Option<Diagnostic> {
    let path = pair.source.path();
    let (_, number) = split_part_name(path).filter(|_| pair.is_part())?;
    let parts = parts_beside(path);
    let due = parts.range(..number).next_back().map_or(1, |(before, _)| before + 1);
    let later = number + 1..pair.header.part_count().unwrap_or(0).saturating_add(1);
    let is_last_here = parts.range(number + 1..).next().is_none();
    let missing = if due < number || !is_last_here { due..number } else { later };
    if missing.is_empty() {
        let open = |number| parts.get(&number).filter(|found| extension(found) == "hdr").and_then(|found| open(found));
        let before = open(number.checked_sub(1)?)?;
        return mismatch(0, &open(1)?, &before, pair);
    }
    let which = match missing.len() {
        1 => format!("part {:03} is", missing.start),
        _ => format!("parts {:03} to {:03} are", missing.start, missing.end - 1),
    };
    let message = format!("this is part {number:03} of a split recording, but {which} missing");
    let diagnostic = Diagnostic::new(rule::MISSING_PART, pair.value_span("DIVIDE"), message).in_file(path);
    Some(diagnostic.help("this part is valid alone, but the parts cannot be joined"))
}
