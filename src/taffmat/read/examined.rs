//! Asking the samples about damage, and what their verdict means for each series.

use std::ops::Range;

use super::keys::Keys;
use super::restored::RestoredData;
use super::size::type_by_size;
use crate::damage::{InFile, RangeSet, Restored};
use crate::findings::Result;
use crate::io::Source;
use crate::taffmat::description::Description;
use crate::taffmat::header::Header;
use crate::taffmat::no_data::NoData;
use crate::taffmat::recover::{DataVerdict, Ending, Expectation, find_damage, other_layout};

/// How much of a pair is read.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Depth {
    /// The header, and the data file's size.
    Structure,
    /// The samples too, as evidence of damage.
    Samples,
}

/// A data file with what its samples showed. Nothing, if they were not read.
#[derive(Debug, Clone)]
pub(super) struct ExaminedData {
    pub(super) verdict: DataVerdict,
    pub(super) restored: RestoredData,
}

/// `description` has the stated count of scans.
fn expectation(header: &Header, description: &Description, size: Option<u64>) -> Expectation {
    let mut series_starts = Vec::new();
    if description.is_sequential {
        series_starts.extend((1..description.series.len()).map(|series| description.offset_of(series, 0)));
    }
    let is_there = |(series, range): &(usize, Range<u64>)| {
        description.series.get(*series).is_some_and(|series| range.end <= description.scans * series.per_scan)
    };
    let fills = NoData::listed_in(header).filter(is_there);
    let edges = fills.flat_map(|(series, range)| [range.start, range.end].map(|at| description.offset_of(series, at)));
    let declared_breaks = edges.chain(series_starts.iter().copied()).collect();
    let has_unlisted_fill = header.values("REM").any(|remark| NoData::unlisted_in(remark).is_some());
    Expectation { size, declared_breaks, series_starts, has_unlisted_fill }
}

/// Whether the samples show anything among some scans of a data file whose size is right. Only those are read.
pub(super) fn shows_among(
    header: &Header,
    description: &Description,
    data: &Source,
    scans: Range<u64>,
) -> Result<bool> {
    /// Whole multiples of this many scans keep the data's sectors in their places, and show what the signal is like.
    const GRAIN: u64 = 1 << 12;
    let wider = (scans.start / GRAIN).saturating_sub(1) * GRAIN..(scans.end.div_ceil(GRAIN) + 1) * GRAIN;
    let scans =
        if description.is_sequential { 0..description.scans } else { wider.start..wider.end.min(description.scans) };
    let bytes = scans.start * description.scan_bytes()..scans.end * description.scan_bytes();
    let whole = expectation(header, description, Some(bytes.end - bytes.start));
    let breaks_within = whole.declared_breaks.iter().filter(|place| bytes.contains(place));
    let declared_breaks = breaks_within.map(|place| place - bytes.start).collect();
    let description = Description { scans: scans.end - scans.start, ..description.clone() };
    let verdict = find_damage(&data.slice(bytes), &description, &Expectation { declared_breaks, ..whole })?;
    Ok(!verdict.slips.is_empty() || !verdict.suspects.is_empty())
}

impl ExaminedData {
    /// Reads the samples only if `depth` asks for it, and the header tells how they lie.
    pub(super) fn of(data: &Source, description: &Description, keys: &Keys<'_>, depth: Depth) -> Result<Self> {
        // A recorder that never closed the file leaves the count at 0.
        let stated = keys.stated_scans().filter(|&scans| scans > 0);
        let scan = description.scan_bytes();
        let size = stated.and_then(|scans| scans.checked_mul(scan)).filter(|&size| i64::try_from(size).is_ok());
        let as_stated = Description { scans: size.unwrap_or(data.len()) / scan, ..description.clone() };
        let expectation = expectation(keys.header, &as_stated, size);
        let surplus_from = size.filter(|&end| description.has_surplus(data.len(), end));
        let other_type = type_by_size(stated, description.scan_words(), Some(data.len()))
            .filter(|other| other.size() != description.sample_type.size());
        let unread = |ending| DataVerdict { ending, ..DataVerdict::default() };
        let is_header_in_doubt = description.rate.is_nan() || keys.corrections.values().any(Option::is_none);
        let verdict = match (other_type, surplus_from) {
            _ if depth == Depth::Structure || is_header_in_doubt => {
                unread(surplus_from.map(|end| expectation.doubt_from(end)))
            }
            (Some(_), None) => unread(None),
            // Twice the stated size is a wrong type or a surplus, and only the samples tell which.
            (Some(_), Some(end)) if other_layout(&data.slice(0..end), description)?.is_some() => {
                unread(Some(Ending::Doubtful(0)))
            }
            _ => find_damage(data, description, &expectation)?,
        };
        Ok(Self { restored: RestoredData::new(data, &verdict.slips, description.sample_type.size()), verdict })
    }

    /// The bytes that may not be the recorded ones, or not in their place.
    pub(super) fn suspect(&self) -> Restored<RangeSet> {
        let DataVerdict { slips, suspects, hidden_from, ending, .. } = &self.verdict;
        let doubts =
            slips.iter().map(|slip| slip.doubt.start..slip.doubt.end.max(slip.times_unknown_until.unwrap_or(0)));
        let reach = suspects.iter().map(|suspect| suspect.reach.clone());
        let rests = hidden_from.iter().copied().chain(ending.and_then(Ending::suspect_from));
        let all = doubts.chain(reach).chain(rests.map(|start| start..u64::MAX));
        Restored(all.filter(|range| !range.is_empty()).map(|range| self.restored.place_of(InFile(range)).0).collect())
    }
}
