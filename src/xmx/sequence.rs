//! Putting the blocks that share a counter in time order, when their numbers have gaps or repeats.

use std::collections::{BTreeMap, HashSet};
use std::ops::Range;

use super::event::Context;
use super::index::{self, Block};
use super::numbering::{self, Evidence};
use super::ownership::{Holdings, Lanes};
use super::pre_history::PreHistory;
use super::records::{BLOCK, DataHeader, HEADER_SIZE};
use super::stretch::Stretch;
use super::walk::RawEvent;
use crate::diagnostic::Diagnostic;
use crate::error::Result;
use crate::rule::{Rule, xmx as rule};
use crate::text::words::plural;
use crate::wire::parse;

/// How many other channels are asked whether they have a number.
const WITNESSES: usize = 4;

/// The blocks of one counter, and what is known around them.
pub(super) struct Sequence<'a> {
    pub(super) event: &'a RawEvent,
    pub(super) lanes: &'a Lanes,
    pub(super) channels: &'a [usize],
    pub(super) pre: Option<PreHistory>,
    /// Numbers that the counter must have had, although they lie before or after all that are left.
    pub(super) bounds: (Option<i64>, Option<i64>),
    /// A number that is known to be wrong, although it leaves no gap.
    pub(super) stray: Option<i64>,
}

/// The first damage that begins in a range of the file.
pub(super) fn damage_in(event: &RawEvent, range: Range<u64>) -> Option<&Stretch> {
    let later = &event.stretches[event.stretches.partition_point(|stretch| stretch.span.start < range.start)..];
    later.iter().take_while(|stretch| stretch.span.start <= range.end).find(|stretch| stretch.is_damage())
}

struct Surroundings<'a> {
    sequence: &'a Sequence<'a>,
    items: &'a [(usize, Block)],
    holdings: &'a Holdings,
    witnesses: Vec<usize>,
}

impl Surroundings<'_> {
    /// The bytes from the block at `index` to the next one of the sequence.
    fn after(&self, index: usize) -> Range<u64> {
        self.items[index].1.offset..self.items.get(index + 1).map_or(u64::MAX, |(_, block)| block.offset)
    }

    fn before(&self, index: usize) -> Range<u64> {
        index.checked_sub(1).map_or(0..self.items[0].1.offset, |index| self.after(index))
    }

    fn damage_beside(&self, index: usize) -> Option<&Stretch> {
        damage_in(self.sequence.event, self.before(index).start..self.after(index).end)
    }

    /// Whether the event's total says that no block is missing.
    fn is_all_there(&self) -> bool {
        let total = self.sequence.event.header.as_ref().map_or(-1, |header| i64::from(header.total_buffers));
        [total, total * self.sequence.channels.len() as i64].contains(&(self.items.len() as i64))
    }
}

impl Evidence for Surroundings<'_> {
    fn may_have(&self, index: usize, number: i64) -> bool {
        self.sequence.pre.is_none_or(|pre| pre.admits(self.items[index].1.offset, number))
    }

    fn is_stray(&self, number: i64) -> bool {
        self.sequence.stray == Some(number)
    }

    fn is_beside_damage(&self, index: usize) -> bool {
        self.damage_beside(index).is_some()
    }

    fn vouches_for(&self, index: usize, number: i64, distance: i64) -> bool {
        let ring = self.sequence.pre.map_or(0, |_| self.items.len() as u64);
        let is_lost_between = self
            .damage_beside(index)
            .is_some_and(|stretch| distance as u64 <= 2 + ring + stretch.capacity() / HEADER_SIZE);
        let is_witnessed = self.witnesses.iter().any(|&channel| self.holdings.holds(channel, number));
        self.may_have(index, number)
            && (is_lost_between || is_witnessed || self.witnesses.is_empty() && distance == 2 && !self.is_all_there())
    }
}

/// What the ordering of a sequence came to.
#[derive(Default)]
pub(super) struct Ordered {
    pub(super) lanes: Lanes,
    /// Whether blocks were left out or lost, so that the event cannot keep its layout.
    pub(super) is_changed: bool,
    /// Gaps that no visible damage explains, each with the bytes that its blocks would have taken.
    pub(super) gaps: Vec<(Diagnostic, u64)>,
}

impl Context<'_> {
    /// Whether the fields behind a block's number are noise, or zeros that reach into its samples.
    fn looks_overwritten(&mut self, block: &Block) -> Result<bool> {
        let bytes = self.window.get(block.offset, HEADER_SIZE as usize + 4, 0)?;
        let is_noise =
            parse::<DataHeader>(bytes).is_some_and(|header| header.trigger_position.unsigned_abs() > 1 << 24);
        Ok(is_noise || bytes.iter().skip(32).all(|&byte| byte == 0))
    }

    pub(super) fn order(&mut self, sequence: &Sequence<'_>, holdings: &Holdings) -> Result<Ordered> {
        let lanes = sequence.channels.iter().map(|channel| (*channel, &sequence.lanes[channel][..]));
        let stored: Vec<_> = index::in_file_order(lanes.clone(), 0).collect();
        let usual: BTreeMap<_, _> = lanes.map(|(channel, runs)| (channel, index::usual_length(runs))).collect();
        let others = sequence
            .lanes
            .range(..self.voice)
            .map(|(&channel, _)| channel)
            .filter(|channel| !sequence.channels.contains(channel));
        let is_voice = sequence.channels == [self.voice];
        let witnesses = others.take(if is_voice { 0 } else { WITNESSES }).collect();
        let around = Surroundings { sequence, items: &stored, holdings, witnesses };
        let as_rule = |rule: Rule| if is_voice { rule::VOICE_SEQUENCE } else { rule };

        let mut numbers: Vec<_> = stored.iter().map(|(_, block)| block.number).collect();
        if is_voice && numbers.iter().all(|&number| number == numbers[0]) {
            // A writer that does not number its voice blocks: they are in file order.
            numbers = (1..=numbers.len() as i64).collect();
        }
        let mut torn = HashSet::new();
        for wrong in numbering::correct(&mut numbers, &around) {
            let ((channel, block), right) = (stored[wrong.index], numbers[wrong.index]);
            let neighbour = stored.get(if wrong.index == 0 { 1 } else { wrong.index - 1 });
            let is_torn = !is_voice
                && self.looks_overwritten(&block)?
                && !neighbour.map_or(Ok(true), |(_, other)| self.looks_overwritten(other))?;
            torn.extend(is_torn.then_some(wrong.index));
            self.findings.push_with(as_rule(rule::BUFFER_NUMBER), || {
                let how = if wrong.is_repeat { "which another block has too" } else { "which is out of sequence" };
                let message = format!(
                    "{} in event {} is numbered {}, {how}",
                    self.titles.block(self.table.owner(channel), right),
                    self.number,
                    wrong.stored
                );
                let could_be_gap = !wrong.is_repeat && around.witnesses.is_empty() && (wrong.stored - right).abs() == 1;
                Diagnostic::new(as_rule(rule::BUFFER_NUMBER), BLOCK.span(block.offset, "number"), message)
                    .label(format!("{}; should be {right}", wrong.stored))
                    .help(if is_torn {
                        "the damage goes on behind the number, so this block's samples are lost"
                    } else {
                        "no samples are lost"
                    })
                    .repair(format!("sets the number to {right}"))
                    .or_else(could_be_gap.then(|| format!("the number is right, and buffer {right} was dropped")))
            });
        }

        let mut by_number: Vec<_> = (0..stored.len()).collect();
        by_number.sort_by_key(|&index| numbers[index]);
        let mut turns = Holdings::new(
            stored.iter().zip(&numbers).filter(|_| usual.len() > 1).map(|((channel, _), number)| (*channel, *number)),
        );
        let base = sequence.pre.map(|pre| pre.last + 1).or(sequence.bounds.0).unwrap_or(numbers[by_number[0]]);
        let block_bytes = HEADER_SIZE + u64::from(usual.values().copied().max().unwrap_or(0));
        let mut ordered = Ordered::default();
        let mut fill = |missing: Range<i64>, closed_up: i64, ordered: &mut Ordered, budget: &mut u64| {
            *budget = budget.checked_sub(((missing.end - missing.start) as u64).checked_mul(block_bytes)?)?;
            let owners = missing.map(|number| {
                let channel = turns.whose_turn(number, base, sequence.channels).unwrap_or(sequence.channels[0]);
                if usual.len() > 1 {
                    turns.give(channel, number);
                }
                index::push(
                    ordered.lanes.entry(channel).or_default(),
                    Block::lost(number - closed_up, usual[&channel]),
                );
                (channel, HEADER_SIZE + u64::from(usual[&channel]))
            });
            let filled = owners.reduce(|(first, all), (_, bytes)| (first, all + bytes));
            ordered.is_changed = true;
            filled
        };

        let (mut last, mut closed_up) = (None::<usize>, 0);
        for index in by_number {
            let ((channel, block), number) = (stored[index], numbers[index]);
            let name = |channel, number| self.titles.block(self.table.owner(channel), number);
            let (due, span) = (
                last.map(|last| numbers[last] + 1).or(sequence.bounds.0).unwrap_or(number),
                BLOCK.span(block.offset, "number"),
            );
            if number < due && last.is_some() {
                self.findings.push_with(as_rule(rule::BUFFER_NUMBER), || {
                    let message = format!(
                        "{} in event {} is there twice, and no number is free for the second",
                        name(channel, number),
                        self.number
                    );
                    Diagnostic::new(as_rule(rule::BUFFER_NUMBER), span, message)
                        .help("its samples have no place in time")
                        .repair("leaves the second block out")
                });
                ordered.is_changed = true;
                continue;
            }
            if number > due {
                let ring = sequence.pre.filter(|pre| due <= pre.last).map(|pre| 0..pre.end.unwrap_or(u64::MAX));
                let is_explained = last
                    .iter()
                    .map(|&last| around.after(last))
                    .chain([around.before(index)])
                    .chain(ring)
                    .any(|range| damage_in(sequence.event, range).is_some());
                match fill(due..number, closed_up, &mut ordered, &mut self.fill_budget) {
                    Some(_)
                        if is_explained
                            || last.is_none() && sequence.event.header.is_none()
                            || sequence.pre.is_some_and(|pre| {
                                last.is_none() || sequence.event.header.is_none() && due <= pre.last
                            }) => {}
                    Some((owner, bytes)) => {
                        let what = if number - due == 1 {
                            name(owner, due) + " is"
                        } else {
                            format!(
                                "buffers {due} to {} of {} are",
                                number - 1,
                                if usual.len() > 1 {
                                    "the shared counter".into()
                                } else {
                                    self.titles.channel(self.table.owner(owner))
                                }
                            )
                        };
                        let diagnostic = Diagnostic::new(
                            as_rule(rule::MISSING_BUFFER),
                            span,
                            format!("{what} missing from event {}", self.number),
                        )
                        .label(format!("{number}, where {due} was due"))
                        .help(format!(
                            "about {} lost; closing the gap would shift all later ones in time",
                            plural((bytes - HEADER_SIZE * (number - due) as u64) / 4, "sample") + " are"
                        ))
                        .repair("fills the gap with NaN");
                        ordered.gaps.push((diagnostic, bytes));
                    }
                    None if last.is_none() => {}
                    None => {
                        let message = format!(
                            "the buffer numbers in event {} jump from {} to {number}, further than any loss can explain",
                            self.number,
                            due - 1
                        );
                        let diagnostic = Diagnostic::new(as_rule(rule::BUFFER_NUMBER), span, message)
                            .help("the times of later samples cannot be confirmed");
                        self.findings.push(diagnostic.repair("numbers the later blocks on from the earlier ones"));
                        (closed_up, ordered.is_changed) = (closed_up + number - due, true);
                    }
                }
            }
            index::push(
                ordered.lanes.entry(channel).or_default(),
                Block { number: number - closed_up, good: if torn.contains(&index) { 0 } else { block.good }, ..block },
            );
            last = Some(index);
        }
        if let Some((last, end)) =
            last.map(|last| numbers[last]).zip(sequence.bounds.1).filter(|(last, end)| last < end)
        {
            fill(last + 1..end + 1, closed_up, &mut ordered, &mut self.fill_budget);
        }
        Ok(ordered)
    }
}
