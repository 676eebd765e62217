//! A scan's headers in file order, with long regular stretches folded so that the work goes by the damage.

use std::ops::Range;

use crate::xmx::records::Owner;
use crate::xmx::runs::{BlockPlace, Run};
use crate::xmx::scan::{EventSection, Marker, Scan};

/// The blocks of each owner that stay unfolded on either side of anything irregular.
const UNFOLDED: u32 = 4;
/// A shorter stretch is not worth folding.
const SHORTEST_FOLDED: u64 = 64 << 10;

#[derive(Debug, Clone, Copy)]
pub(super) enum ScannedHeader<'a> {
    Marker(&'a Marker),
    Block(Owner, BlockPlace),
    /// One owner's share of a regular stretch. The other owners' shares lie next to it.
    Folded(Owner, Run),
}

impl ScannedHeader<'_> {
    pub(super) fn offset(&self) -> u64 {
        match self {
            Self::Marker(marker) => marker.offset,
            Self::Block(_, block) => block.offset,
            Self::Folded(_, run) => run.first.offset,
        }
    }

    pub(super) fn block(&self) -> Option<(Owner, BlockPlace)> {
        if let Self::Block(owner, block) = *self { Some((owner, block)) } else { None }
    }

    pub(super) fn run(&self) -> Option<(Owner, Run)> {
        match *self {
            Self::Marker(_) => None,
            Self::Block(owner, block) => Some((owner, Run::of(block))),
            Self::Folded(owner, run) => Some((owner, run)),
        }
    }
}

/// The stretches in which no run begins or ends.
fn regular_stretches(section: &EventSection) -> Vec<Range<u64>> {
    let runs = section.lanes.iter().flat_map(|lane| &lane.runs);
    let mut landmarks: Vec<_> = runs.flat_map(|run| [run.first.offset, run.last().offset]).collect();
    landmarks.sort_unstable();
    landmarks.windows(2).map(|pair| pair[0]..pair[1]).filter(|span| span.end - span.start >= SHORTEST_FOLDED).collect()
}

pub(super) fn in_file_order(scan: &Scan) -> Vec<ScannedHeader<'_>> {
    let mut headers = Vec::new();
    for section in &scan.sections {
        headers.extend(section.marker.as_ref().map(ScannedHeader::Marker));
        let (first, stretches) = (headers.len(), regular_stretches(section));
        for (owner, run) in section.lanes.iter().flat_map(|lane| lane.runs.iter().map(|run| (lane.owner, run))) {
            let unfolded =
                |indexes: Range<u32>| indexes.map(move |index| ScannedHeader::Block(owner, run.block(index)));
            let mut done = 0;
            let later = &stretches[stretches.partition_point(|stretch| stretch.start < run.first.offset)..];
            for stretch in later.iter().take_while(|stretch| stretch.end <= run.last().offset) {
                let folded =
                    run.count_before(stretch.start) + UNFOLDED..run.count_before(stretch.end).saturating_sub(UNFOLDED);
                // The stride decides, not the count, so that all owners fold alike.
                if (stretch.end - stretch.start) / (run.block(1).offset - run.first.offset) > 3 * u64::from(UNFOLDED) {
                    headers.extend(unfolded(done..folded.start));
                    done = folded.end;
                    headers.push(ScannedHeader::Folded(owner, run.part(folded)));
                }
            }
            headers.extend(unfolded(done..run.count));
        }
        headers[first..].sort_by_key(ScannedHeader::offset);
    }
    headers
}
