//! An event's pre-history: whether it has one, and where it ends.

use crate::xmx::records::HEADER_SIZE;
use crate::xmx::recover::draft::EventDraft;
use crate::xmx::runs::{Lanes, Run};

#[derive(Debug, Clone, Copy)]
pub(super) struct PreHistory {
    /// The number of its last buffer.
    pub(super) last: i64,
    /// Where the blocks after it start, if the header's fields agree with each other.
    pub(super) end: Option<u64>,
}

impl PreHistory {
    /// Four fields and the trigger positions bear witness, so that no single wrong one decides.
    pub(super) fn of(event: &EventDraft, lanes: &Lanes, voice: usize, is_untriggered: bool) -> Option<Self> {
        let first = lanes.range(..voice).map(|(_, runs)| runs[0].first).min_by_key(|block| block.offset)?;
        let Some(header) = event.filled_header() else {
            let wraps = |runs: &Vec<Run>| {
                let wrap = runs.windows(2).find(|pair| pair[1].first.number < pair[0].last().number);
                wrap.map(|pair| pair[0].last().number)
            };
            let channels = || lanes.range(..voice).map(|(_, runs)| runs);
            let marked = channels().flatten().filter(|run| run.first.traits.has_trigger).map(|run| run.last().number);
            let last = marked.max().or_else(|| channels().filter_map(wraps).max().filter(|_| !is_untriggered))?;
            return Some(Self { last, end: None });
        };
        let damage = event.damage_in(0..u64::MAX).map_or(u64::MAX, |gap| gap.span.start);
        let data = event.data_offset();
        let by_offset = data.is_some_and(|data| data > first.offset.min(damage) + HEADER_SIZE);
        let by_count = header.pre_history_buffers > 0;
        let (last, first_data) = (i64::from(header.last_pre_history), i64::from(header.first_data_buffer));
        let (by_last, by_first) = (last >= first.number, first_data > first.number);
        let by_trigger = lanes.range(..voice).flat_map(|(_, runs)| runs).any(|run| run.first.traits.has_trigger);
        let is_there = by_offset && (by_count || by_last) || by_count && by_last && (by_first || by_trigger);
        is_there.then(|| Self { last, end: data.filter(|_| by_offset && first_data == last + 1) })
    }

    /// Whether the block at `offset` may have this number.
    pub(super) fn admits(self, offset: u64, number: i64) -> bool {
        self.end.is_none_or(|end| (offset + HEADER_SIZE < end) == (number <= self.last))
    }

    /// The number of the one block that is on the wrong side of the trigger, if it is not one that borders on it.
    pub(super) fn stray<'a>(self, runs: impl Iterator<Item = &'a Run>) -> Option<i64> {
        let end = self.end?.saturating_sub(HEADER_SIZE);
        let mut misplaced = runs.flat_map(|run| {
            let (by_place, by_number) = (run.count_before(end), run.count_up_to(self.last));
            (by_place.min(by_number)..by_place.max(by_number)).map(|index| run.block(index).number)
        });
        misplaced.next().filter(|number| misplaced.next().is_none() && !(self.last..=self.last + 1).contains(number))
    }
}
