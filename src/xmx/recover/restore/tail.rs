//! The end of a recording that has no end marker: cut short, zero-filled, never closed, or followed by older data.

use std::collections::BTreeMap;
use std::ops::Range;

use super::Restorer;
use super::older_data::{self, OlderHeaders};
use crate::damage::{PAGE, RangeSet, Rearranged, SECTOR};
use crate::findings::Result;
use crate::xmx::fault::{StretchFault, StretchKind};
use crate::xmx::records::{HEADER_SIZE, Identifier, Owner};
use crate::xmx::recover::chain_break::{BreakCause, ChainBreak};
use crate::xmx::recover::draft::GapKind;
use crate::xmx::recover::hole::{BlockBefore, Hole};
use crate::xmx::runs::{self, BlockPlace, Run};
use crate::xmx::spill::{Hit, rest_of_an_end_marker};
use crate::xmx::track::BlockTrack;

/// A channel's runs with a lost block wherever its numbers take more than a `step`, since no signal runs on there.
fn with_gaps(runs: Vec<Run>, step: i64) -> Vec<Run> {
    let pieces = |run: Run| {
        let count = if i64::from(run.step) > step { 1 } else { run.count };
        (0..run.count).step_by(count as usize).map(move |first| run.part(first..first + count))
    };
    let mut all = Vec::<Run>::new();
    for run in runs.into_iter().flat_map(pieces) {
        let last = all.last().map(Run::last).filter(|last| run.first.number - last.number > step);
        all.extend(last.map(|last| Run::of(BlockPlace::lost(last.number + 1, last.length))));
        all.push(run);
    }
    all
}

impl Restorer<'_> {
    /// From the first to the last place in the current event, up to `end`, at which older data may begin.
    fn start_of_older_data(&self, end: u64, headers: OlderHeaders) -> Result<Option<Range<u64>>> {
        let mut channels = BTreeMap::<_, Vec<_>>::new();
        for placed in self.placed.iter().filter(|placed| placed.has_header && placed.owner != Owner::Voice) {
            placed.run.append_to(channels.entry(placed.owner).or_default());
        }
        let places = self.restored.stretches.iter().flat_map(|stretch| &stretch.places);
        let lost: RangeSet = places.map(|place| place.span.0.clone()).chain(std::iter::once(end..u64::MAX)).collect();
        let track = |(channel, (owner, runs))| {
            BlockTrack::new(channel, with_gaps(runs::by_number(runs), self.context.profile.longest_step(owner)), &lost)
        };
        let tracks: Vec<_> = channels.into_iter().enumerate().map(track).collect();
        let span = self.placed.first().map_or(end, |placed| placed.run.first.offset.min(end))..end;
        older_data::start_among(&self.context.source, &tracks, span, self.marks, headers)
    }

    /// Only an event's header tells that it was closed. Without one, the marker at `end` may be an older recording's.
    pub(super) fn suspect_older_data(&mut self, end: u64) -> Result<()> {
        let is_counted = usize::try_from(self.context.general.event_count).is_ok_and(|count| count > 0);
        // Unless the channels keep to an order, older headers would not have fitted.
        if !is_counted
            && self.restored.foreign.older_data.is_none()
            && self.context.profile.cycle.is_some()
            && self.open_draft().is_some_and(|draft| draft.header.is_none())
        {
            let start = self.start_of_older_data(end, OlderHeaders::MayBeItsOwn)?;
            self.restored.foreign.older_data = start.map(|start| self.restored_offset(start.start));
        }
        Ok(())
    }

    /// Where the channels keep to no order, the last round before older data may be older too and fit by chance.
    fn start_of_chance_fits(&self, chain_break: &ChainBreak) -> Option<u64> {
        let profile = &self.context.profile;
        let leads_on = chain_break.leads_on(&self.context.headers);
        let last_round = &self.placed[self.placed.len().saturating_sub(profile.owners().count())..];
        last_round.first().filter(|_| leads_on && profile.cycle.is_none()).map(|placed| placed.run.last().offset)
    }

    /// Whether the last block holds a trigger, and lies behind the ring. Older headers have then fitted until their ring wrapped.
    fn ends_with_another_trigger(&self, chain_break: &ChainBreak) -> bool {
        let is_behind_the_ring = |block: BlockPlace| chain_break.cursor.ring_at(block.offset).is_none();
        chain_break.cause == BreakCause::OlderData
            && self.before.is_some_and(|before| before.block.traits.has_trigger && is_behind_the_ring(before.block))
    }

    /// They are an older recording's, and their numbers would only contradict the event's own.
    fn leave_out_blocks_from(&mut self, end: u64) {
        self.placed.retain(|placed| placed.run.first.offset < end);
        self.placed.iter_mut().for_each(|placed| placed.run = placed.run.part(0..placed.run.count_before(end)));
    }

    /// No header of the recording follows.
    pub(super) fn tail(&mut self, chain_break: &ChainBreak) -> Result<()> {
        let hole = Hole { context: self.context, chain_break, before: self.before };
        let (due, is_unclosed) = (chain_break.cursor.due, self.is_unclosed());
        let size = if let BreakCause::End(size) = chain_break.cause { size } else { self.context.source.len() };
        self.restored.second = Some(size).filter(|&size| size < self.context.source.len()).map(Rearranged);
        let is_seamless = chain_break.cause == BreakCause::OlderData && self.context.has_marker_at(Some(due));
        let mut end = if is_seamless { due } else { hole.start_edge(hole.resume_at().min(size), &mut self.window)?.at };

        let first = self.before.map_or(0, |before| before.block.offset);
        let zeros = self.window.start_of_zeros(first.min(size)..size)?;
        let is_in_slots =
            chain_break.cursor.ring.is_some_and(|ring| ring.end >= size) && (zeros..zeros + 4).contains(&due);
        let (is_cut, is_zero_filled) = (size < due + HEADER_SIZE || is_in_slots, zeros < due + HEADER_SIZE);
        let mut suspect = None;
        if is_unclosed {
            let headers = match chain_break.cause {
                _ if is_seamless || self.ends_with_another_trigger(chain_break) => OlderHeaders::Seamless,
                BreakCause::OlderData if self.context.profile.cycle.is_some() => OlderHeaders::Misfitting,
                _ => OlderHeaders::Unseen,
            };
            let start = self.start_of_older_data(end, headers)?;
            suspect = start.as_ref().map(|start| start.start);
            end = start.filter(|_| is_seamless).map_or(end, |start| start.end);
            // Older data begins with a cluster, whatever its first bytes look like.
            let is_at_a_header = self.window.get(end, Identifier::OPENING.len(), 0)? == Identifier::OPENING;
            let is_found = end.is_multiple_of(SECTOR) && !is_at_a_header;
            let last_page = Some(end - end % PAGE).filter(|_| chain_break.cause == BreakCause::OlderData && !is_found);
            suspect = suspect.into_iter().chain(self.start_of_chance_fits(chain_break)).chain(last_page).min();
        }
        let (suspect, last_byte) = (suspect.filter(|&from| from < end), size.saturating_sub(1)..size);
        let (damage, span) = match chain_break.cause {
            BreakCause::End(_) if is_unclosed && (is_cut || is_zero_filled) => (
                StretchKind::NeverClosed { suspect },
                if is_cut { last_byte } else { end.max(zeros).min(size - 1)..size },
            ),
            _ if is_unclosed => (StretchKind::OlderDataBehind { suspect }, suspect.unwrap_or(end).min(size - 1)..size),
            _ if is_cut => {
                (StretchKind::CutShort(chain_break.cursor.next_event.map(|next| next + HEADER_SIZE)), last_byte)
            }
            _ if is_zero_filled => {
                (StretchKind::ZeroFilled, zeros.max(self.before.map_or(0, |_| end)).min(size - 1)..size)
            }
            _ => (StretchKind::Overwritten(hole.content()?), end.min(size - 1)..size),
        };
        if let Some(BlockBefore { block, owner, .. }) = self.before.filter(|_| is_cut) {
            // No header follows that would show a slip in the last block.
            let samples =
                block.samples_at()..block.samples_at() + size.min(due).saturating_sub(block.samples_at()) / 4 * 4;
            // The voice need not be floats.
            let torn = if owner == Owner::Voice {
                0..0
            } else {
                Hit::Slight.spill_before(samples.clone(), &mut self.window)?
            };
            let rest =
                if size.is_multiple_of(SECTOR) { 0..0 } else { rest_of_an_end_marker(samples, &mut self.window)? };
            let spans = [torn, rest].map(|span| self.restored_span(span));
            self.restored.suspect.extend(spans);
        }
        self.leave_out_blocks_from(end);
        self.suspect_a_last_slip(chain_break, size);
        self.suspect_unproved_up_to(self.restored_offset(end));
        let whereabouts = self.whereabouts(end.min(span.start));
        self.restored.suspect.extend(suspect.map(|from| self.restored_span(from..end)));
        self.restored.lost.push(self.restored_offset(end)..u64::MAX);
        self.add_gap(self.restored_span(due.min(size)..size), GapKind::End);
        self.restored.stretches.push(StretchFault::at(damage, span, whereabouts));
        Ok(())
    }
}
