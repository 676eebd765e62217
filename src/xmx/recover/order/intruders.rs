//! Blocks from elsewhere that the chain has taken for an event's own, where it had lost count. They lie between two gaps,
//! and their numbers come again among more blocks behind.

use std::collections::HashSet;
use std::ops::Range;

use crate::damage::LARGEST_CLUSTER;
use crate::xmx::recover::draft::{EventDraft, Gap, GapKind};
use crate::xmx::runs;

/// One number that comes twice is a wrong field.
const FEWEST_REPEATS: usize = 2;
/// With more gaps, an event is not searched.
const MOST_GAPS: usize = 16;

fn holds_intruders(draft: &EventDraft, stretch: &Range<u64>) -> bool {
    let blocks = || draft.lanes.iter().flat_map(|(owner, runs)| runs::blocks(runs).map(move |block| (*owner, block)));
    let own: HashSet<_> = blocks()
        .filter(|(_, block)| stretch.contains(&block.offset))
        .map(|(owner, block)| (owner, block.number))
        .collect();
    let later = || blocks().filter(|(_, block)| block.offset >= stretch.end);
    let repeats = later().filter(|(owner, block)| own.contains(&(*owner, block.number))).count();
    repeats >= FEWEST_REPEATS && later().count() > own.len()
}

/// Takes them out of the event, so that they count as a hole.
pub(super) fn take_out(draft: &mut EventDraft) {
    if draft.gaps.len() > MOST_GAPS {
        return;
    }
    let between = draft.gaps.array_windows().filter(|[_, next]| next.is_damage());
    // The block that ends a gap has only been inferred from the next one.
    let mut stretches = between.map(|[gap, next]| gap.span.start..next.span.start);
    let Some(stretch) = stretches.find(|stretch| {
        stretch.end.saturating_sub(stretch.start) <= 2 * LARGEST_CLUSTER && holds_intruders(draft, stretch)
    }) else {
        return;
    };
    for runs in draft.lanes.values_mut() {
        let kept: Vec<_> = runs::blocks(runs).filter(|block| !stretch.contains(&block.offset)).collect();
        runs.clear();
        kept.into_iter().for_each(|block| runs::push(runs, block));
    }
    draft.lanes.retain(|_, runs| !runs.is_empty());
    let place = draft.gaps.partition_point(|gap| gap.span.start <= stretch.start);
    draft.gaps.insert(place, Gap { span: stretch.clone(), kind: GapKind::Hole(stretch.end - stretch.start) });
}
