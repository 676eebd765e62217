//! Putting the blocks that share a counter in time order, when their numbers have gaps or repeats.

use std::ops::Range;

use super::context::OrderContext;
use super::filler::GapFiller;
use super::numbering::{self, BlockEvidence};
use super::ownership::HeldNumbers;
use super::pre_history::PreHistory;
use crate::findings::Result;
use crate::xmx::fault::{BlockName, Fault, Missing};
use crate::xmx::records::HEADER_SIZE;
use crate::xmx::recover::draft::{EventDraft, Gap};
use crate::xmx::runs::{self, BlockPlace, Lanes};

/// How many other channels are asked whether they have a number.
const WITNESSES: usize = 4;

/// The blocks of one counter, and what is known around them.
pub(super) struct Sequence<'a> {
    pub(super) event: &'a EventDraft,
    pub(super) lanes: &'a Lanes,
    pub(super) channels: &'a [usize],
    /// Those of them that have a pre-history, which the voice has not.
    pub(super) in_ring: &'a [usize],
    /// Whether the counter is the voice's own.
    pub(super) is_voice: bool,
    pub(super) pre: Option<PreHistory>,
    /// Numbers that the counter must have had, although they lie before or after all that are left.
    pub(super) bounds: (Option<i64>, Option<i64>),
    /// A number that is known to be wrong, although it leaves no gap.
    pub(super) stray: Option<i64>,
}

struct SequenceSurroundings<'a> {
    sequence: &'a Sequence<'a>,
    items: &'a [(usize, BlockPlace)],
    holdings: &'a HeldNumbers,
    witnesses: Vec<usize>,
    /// Whether the counter is one channel's, and a block of it holds the trigger.
    has_trigger: bool,
    /// Whether the channels' blocks of one round have one number.
    is_in_step: bool,
}

impl SequenceSurroundings<'_> {
    /// The bytes from the block at `index` to the next one of the sequence.
    fn after(&self, index: usize) -> Range<u64> {
        self.items[index].1.offset..self.items.get(index + 1).map_or(u64::MAX, |(_, block)| block.offset)
    }

    fn before(&self, index: usize) -> Range<u64> {
        index.checked_sub(1).map_or(0..self.items[0].1.offset, |index| self.after(index))
    }

    /// A ring's last slot is followed by its first, so there any damage in the ring counts.
    fn damage_beside(&self, index: usize) -> Option<&Gap> {
        let (event, slots) = (self.sequence.event, self.slots());
        let is_at_the_wrap = index < slots && (index == 0 || index == slots - 1);
        let in_ring = || event.damage_in(0..self.after(slots - 1).end);
        event.damage_in(self.before(index).start..self.after(index).end).or_else(|| is_at_the_wrap.then(in_ring)?)
    }

    /// Whether a number lies before the first one that the event's header leaves room for.
    fn is_before_the_start(&self, number: i64) -> bool {
        self.sequence.event.filled_header().is_some_and(|header| {
            let ring = self.sequence.pre.map_or(0, |_| i64::from(header.pre_history_buffers));
            number < i64::from(header.first_data_buffer) - ring * self.sequence.in_ring.len() as i64
        })
    }

    /// Whether the channel of the block at `index` has another one before all the others have had theirs.
    fn has_two_turns_in_a_round(&self, index: usize) -> bool {
        let (channel, others) = (self.items[index].0, self.sequence.in_ring.len().saturating_sub(1));
        let near = &self.items[index.saturating_sub(others)..self.items.len().min(index + others + 1)];
        self.sequence.in_ring.contains(&channel) && near.iter().filter(|(own, _)| *own == channel).count() > 1
    }

    /// Whether the blocks between two numbers can have lain at the event's start, as a ring's newest ones do.
    /// Where bytes were removed, the room that they had is not known, and `longest_ring` has to tell.
    fn may_follow_a_ring(&self, last: Option<usize>, index: usize, longest_ring: u64) -> bool {
        let (first, skipped) =
            (self.items[0].1, self.items[index].1.number - last.map_or(0, |last| self.items[last].1.number) - 1);
        let (event, stride) = (self.sequence.event, HEADER_SIZE + u64::from(first.length));
        let removed = event.damage_in(0..first.offset).and_then(Gap::most_bytes).unwrap_or(0) / stride;
        let of_a_ring = removed.min(longest_ring * self.sequence.in_ring.len() as u64);
        let room = of_a_ring.max(first.offset.saturating_sub(event.span.start) / stride);
        u64::try_from(skipped).is_ok_and(|skipped| skipped <= room + 1)
    }

    /// Whether another channel has this number.
    fn is_witnessed(&self, number: i64) -> bool {
        self.witnesses.iter().any(|&channel| self.holdings.holds(channel, number))
    }

    /// Whether the event's total says that no block is missing.
    fn is_all_there(&self) -> bool {
        let Sequence { event, channels, .. } = self.sequence;
        event.header.as_ref().is_some_and(|header| header.counts(self.items.len() as u64, channels.len()))
    }
}

impl BlockEvidence for SequenceSurroundings<'_> {
    fn may_have(&self, index: usize, number: i64) -> bool {
        let block = self.items[index].1;
        // The block that holds the trigger is the ring's newest, whichever other block claims its number.
        let is_newest = |pre: PreHistory| block.traits.has_trigger && block.number == pre.last;
        let fits_the_trigger = |pre: PreHistory| match number == pre.last {
            true => block.traits.has_trigger || !self.has_trigger,
            false => !is_newest(pre),
        };
        let fits = |pre: PreHistory| pre.admits(block.offset, number) && fits_the_trigger(pre);
        self.sequence.pre.is_none_or(|pre| fits(pre) && !self.is_before_the_start(number))
    }

    fn has_a_round_for(&self, number: i64) -> bool {
        number > 0 && (!self.is_in_step || self.witnesses.is_empty() || self.is_witnessed(number))
    }

    fn slots(&self) -> usize {
        let end = self.sequence.pre.and_then(|pre| pre.end).unwrap_or(0);
        self.items.partition_point(|(_, block)| block.offset + HEADER_SIZE < end)
    }

    fn is_stray(&self, number: i64) -> bool {
        self.sequence.stray == Some(number)
    }

    fn is_beside_damage(&self, index: usize) -> bool {
        self.sequence.event.has_wrong_next || self.damage_beside(index).is_some()
    }

    fn vouches_for(&self, index: usize, number: i64, distance: i64) -> bool {
        let ring = self.sequence.pre.map_or(0, |_| self.items.len() as u64);
        let could_be_early = self.sequence.is_voice || !self.is_before_the_start(number);
        let is_lost_between = self.damage_beside(index).is_some_and(|gap| {
            distance as u64 <= 2 + ring + gap.most_bytes().unwrap_or(gap.span.end - gap.span.start) / HEADER_SIZE
        });
        self.may_have(index, number)
            && could_be_early
            && (is_lost_between
                || self.is_witnessed(number)
                || self.witnesses.is_empty() && distance == 2 && !self.is_all_there())
    }
}

/// What the ordering of a sequence came to.
#[derive(Default)]
pub(super) struct OrderedSequence {
    pub(super) lanes: Lanes,
    /// Whether blocks were left out or lost, so that the event cannot keep its layout.
    pub(super) is_changed: bool,
    /// Gaps that no visible damage explains.
    pub(super) missing: Vec<Missing>,
}

impl OrderContext<'_> {
    /// The blocks' numbers, with repeated and stray ones corrected.
    fn right_numbers(&mut self, around: &SequenceSurroundings<'_>) -> Result<Vec<i64>> {
        let mut numbers: Vec<_> = around.items.iter().map(|(_, block)| block.number).collect();
        let is_numbered = numbers.len() == 1 && around.sequence.bounds.0.is_some();
        if around.sequence.is_voice && !is_numbered && numbers.iter().all(|&number| number == numbers[0]) {
            // A writer that does not number its voice blocks: they are in file order.
            numbers = (1..=numbers.len() as i64).collect();
        }
        for wrong in numbering::correct(&mut numbers, around) {
            let ((channel, block), right) = (around.items[wrong.index], numbers[wrong.index]);
            let could_be_gap = !wrong.is_repeat && around.witnesses.is_empty() && (wrong.stored - right).abs() == 1;
            // Beside damage, a number that seems to be alone may have lost its neighbours.
            if could_be_gap || around.damage_beside(wrong.index).is_some() {
                self.suspect.push(block.offset..block.end());
            }
            self.suspect_spill(&block, wrong.stored == 0)?;
            self.guesses.repeats += usize::from(wrong.is_repeat);
            self.guesses.renumbered.push(block.offset);
            self.guesses.is_out_of_turn |= self.profile.cycle.is_some() && around.has_two_turns_in_a_round(wrong.index);
            self.faults.push(Fault::BufferNumber {
                block: BlockName { number: right, ..self.name(channel, &block) },
                is_voice_counter: around.sequence.is_voice,
                found: wrong.stored,
                is_repeat: wrong.is_repeat,
                could_be_gap,
            });
        }
        Ok(numbers)
    }

    pub(super) fn order(&mut self, sequence: &Sequence<'_>, holdings: &HeldNumbers) -> Result<OrderedSequence> {
        let Sequence { event, channels, is_voice: is_voice_counter, pre, bounds, .. } = *sequence;
        let lanes = channels.iter().map(|channel| (*channel, &sequence.lanes[channel][..]));
        let stored: Vec<_> = runs::in_file_order(lanes.clone(), 0).collect();
        let others = sequence.lanes.range(..self.voice).map(|(&channel, _)| channel).filter(|c| !channels.contains(c));
        let witnesses = others.take(if is_voice_counter { 0 } else { WITNESSES }).collect();
        let has_trigger = channels.len() == 1 && stored.iter().any(|(_, block)| block.traits.has_trigger);
        let is_in_step = self.profile.counts_rounds;
        let around = SequenceSurroundings { sequence, items: &stored, holdings, witnesses, has_trigger, is_in_step };
        let numbers = self.right_numbers(&around)?;
        let mut by_number: Vec<_> = (0..stored.len()).collect();
        by_number.sort_by_key(|&index| numbers[index]);
        let held = stored.iter().zip(&numbers).filter(|_| channels.len() > 1).map(|((channel, _), n)| (*channel, *n));
        let mut filler = GapFiller {
            channels,
            in_ring: sequence.in_ring,
            last_in_ring: pre.map(|pre| pre.last),
            usual: lanes.map(|(channel, runs)| (channel, runs::usual_length(runs))).collect(),
            turns: HeldNumbers::new(held),
            base: pre.map(|pre| pre.last + 1).or(bounds.0).unwrap_or(numbers[by_number[0]]),
        };

        let (mut ordered, mut last, mut skipped_numbers) = (OrderedSequence::default(), None::<usize>, 0);
        let (highest, mut has_unseen_loss) = (numbers.iter().copied().max(), false);
        for index in by_number {
            let ((channel, block), number) = (stored[index], numbers[index]);
            let name = BlockName { number, ..self.name(channel, &block) };
            let due = last.map(|last| numbers[last] + 1).or(bounds.0).unwrap_or(number);
            if let Some(last) = last.filter(|_| number < due) {
                self.faults.push(Fault::Twice { block: name, is_voice_counter });
                self.guesses.repeats += 1;
                self.guesses.left_out += 1;
                // Nothing shows that the first is the right one.
                self.suspect.push(stored[last].1.offset..stored[last].1.end());
                ordered.is_changed = true;
                continue;
            }
            if number > due {
                let ring = pre.filter(|pre| due <= pre.last).map(|pre| 0..pre.end.unwrap_or(u64::MAX));
                let mut between = last.iter().map(|&last| around.after(last)).chain([around.before(index)]).chain(ring);
                let is_explained = between.any(|range| event.damage_in(range).is_some())
                    || last.is_none() && pre.is_some()
                    || last.is_none() && event.header.is_none();
                has_unseen_loss |= !is_explained;
                // It may have had a ring, whose newest blocks lay first.
                let is_no_fault = is_explained
                    || event.header.is_none()
                        && pre.is_none()
                        && !is_voice_counter
                        && around.may_follow_a_ring(last, index, self.longest_ring);
                let filled = filler.fill(due..number, skipped_numbers, &mut ordered.lanes, &mut self.fill_budget);
                ordered.is_changed |= filled.is_some();
                if !is_explained && number == due + 1 && Some(number) == highest && !around.is_witnessed(number) {
                    // No later block and no other channel tells a dropped buffer from a number that is one too high.
                    self.suspect.push(block.offset..block.end());
                }
                match filled {
                    Some((owner, bytes)) if !is_no_fault => ordered.missing.push(Missing {
                        next: name,
                        // Where a ring has wrapped, the block before in time is not the one before in the file.
                        after: around.before(index).start.min(last.map_or(u64::MAX, |last| stored[last].1.offset)),
                        numbers: due..number,
                        owner: self.table.owner(owner),
                        is_shared: channels.len() > 1,
                        bytes,
                    }),
                    None if last.is_some() => {
                        self.faults.push(Fault::Leap { block: name, is_voice_counter, from: due - 1 });
                        // The wrong numbers may be on either side.
                        self.suspect.extend((!is_voice_counter).then_some(event.span.clone()));
                        (skipped_numbers, ordered.is_changed) = (skipped_numbers + number - due, true);
                    }
                    _ => {}
                }
            }
            runs::push(
                ordered.lanes.entry(channel).or_default(),
                BlockPlace { number: number - skipped_numbers, ..block },
            );
            last = Some(index);
        }
        if let Some((last, end)) = last.map(|last| numbers[last]).zip(bounds.1).filter(|(last, end)| last < end) {
            let filled = filler.fill(last + 1..end + 1, skipped_numbers, &mut ordered.lanes, &mut self.fill_budget);
            ordered.is_changed |= filled.is_some();
        }
        if has_unseen_loss {
            // A block without a header has only its neighbours' word for its number, and may be one of the missing.
            let is_unseen = |block: &BlockPlace| self.is_lost_at(block.offset..block.samples_at());
            // So may one that holds the trigger, and is not numbered as the ring's newest.
            let is_early_trigger = |block: &BlockPlace| {
                block.traits.has_trigger && channels.len() == 1 && pre.is_some_and(|pre| block.number < pre.last)
            };
            let unseen = stored.iter().filter(|(_, block)| is_unseen(block) || is_early_trigger(block));
            let unseen: Vec<_> = unseen.map(|(_, block)| block.offset..block.end()).collect();
            self.suspect.extend(unseen);
        }
        Ok(ordered)
    }
}
