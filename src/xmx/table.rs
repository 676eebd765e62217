//! The channel table: where it really is, how long, and whether its entries fit the blocks.

use std::collections::{HashMap, HashSet};

use super::entries::TITLE_SIZE;
use super::front::wrong_field;
use super::lanes::{Lane, Owner};
use super::records::{Address, CHANNEL, CHANNEL_SIZE, ChannelHeader, GENERAL_SIZE, GeneralHeader, is_rate};
use crate::diagnostic::{Diagnostic, Findings};
use crate::error::Result;
use crate::io::{Source, Window};
use crate::rule::xmx as rule;
use crate::text::encoding::Encoding;
use crate::text::words::{plural, quoted};
use crate::wire::{FixedText, Float, TextSurvey, decode_texts, parse};

/// The hardware has 192.
const MOST_CHANNELS: u64 = 1024;
/// How far behind the general header a misplaced table is looked for.
const SEARCHED_BYTES: u64 = 64 << 10;

/// The channels' names, for messages.
#[derive(Default)]
pub(super) struct Titles(HashMap<Address, String>);

impl Titles {
    pub(super) fn channel(&self, owner: Owner) -> String {
        match owner {
            Owner::Voice => "the voice".into(),
            Owner::Channel(address) => match self.0.get(&address).filter(|title| !title.is_empty()) {
                Some(title) => format!("channel {address} {}", quoted(title)),
                None => format!("channel {address}"),
            },
        }
    }

    pub(super) fn block(&self, owner: Owner, number: i64) -> String {
        format!("buffer {number} of {}", self.channel(owner))
    }
}

#[derive(Default)]
pub(super) struct Table {
    /// Each entry's offset, and its header with a wrong address corrected.
    pub(super) entries: Vec<(u64, ChannelHeader)>,
    pub(super) offset: u64,
    pub(super) encoding: Encoding,
    /// For each owner, its index among the channels; the voice comes after them.
    channels: HashMap<Owner, usize>,
}

/// Reads candidate entries and judges them by the blocks that the file has.
pub(super) struct Locator<'a> {
    window: Window<'a>,
    /// Where the events begin.
    limit: u64,
    /// Bytes gained or lost somewhere before there.
    shift: i64,
    blocks: HashMap<Address, u64>,
}

fn is_usual_rate(rate: Float) -> bool {
    (1e-3..1e9).contains(&rate.0)
}

/// Whether nothing but blocks with its address could show that an entry is real.
fn looks_like_junk(entry: &ChannelHeader) -> bool {
    entry.address().index().is_none() && !is_usual_rate(entry.rate)
}

fn stand_in(address: Address) -> ChannelHeader {
    let named = format!("lost {address}");
    // An address that is itself damaged can be longer than a title.
    let title = if named.len() <= FixedText::<TITLE_SIZE>::CAPACITY { &named } else { "lost" };
    ChannelHeader { title: title.into(), ..ChannelHeader::default() }.at(address)
}

fn overwritten_entry(index: usize, offset: u64) -> Diagnostic {
    let message = format!("entry {} of the channel table is overwritten", index + 1);
    Diagnostic::new(rule::OVERWRITTEN, offset..offset + CHANNEL_SIZE, message)
        .help("that channel's title, units and rate are lost")
        .repair("takes the rate from the other channels")
}

impl<'a> Locator<'a> {
    pub(super) fn new(source: &'a Source, limit: u64, shift: i64, lanes: &[Lane]) -> Self {
        let used = lanes.iter().filter(|lane| lane.blocks > 0);
        let blocks =
            used.filter_map(
                |lane| if let Owner::Channel(address) = lane.owner { Some((address, lane.blocks)) } else { None },
            );
        Self { window: Window::new(source), limit, shift, blocks: blocks.collect() }
    }

    fn entry(&mut self, offset: u64) -> Result<Option<ChannelHeader>> {
        let fits = offset >= GENERAL_SIZE && offset + CHANNEL_SIZE <= self.limit;
        Ok(if fits { parse(self.window.get(offset, CHANNEL_SIZE as usize, 4096)?) } else { None })
    }

    fn is_sound(&self, entry: &ChannelHeader) -> bool {
        self.blocks.contains_key(&entry.address()) || entry.address().index().is_some() && is_usual_rate(entry.rate)
    }

    /// The addresses of the sound, distinct entries that follow one another from `base`.
    fn run(&mut self, base: u64) -> Result<Vec<Address>> {
        let (mut run, mut seen) = (Vec::new(), HashSet::new());
        while let Some(entry) = self.entry(base + run.len() as u64 * CHANNEL_SIZE)?
            && (run.len() as u64) < MOST_CHANNELS
            && self.is_sound(&entry)
            && seen.insert(entry.address())
        {
            run.push(entry.address());
        }
        Ok(run)
    }

    /// The counts that a table at `base` may have: from its last entry with blocks to its last sound one.
    fn counts(&mut self, base: u64) -> Result<Option<(u64, u64)>> {
        let run = self.run(base)?;
        let before = self.entry(base.saturating_sub(CHANNEL_SIZE))?.map(|entry| entry.address());
        let leaves_one_out =
            before.is_some_and(|address| self.blocks.contains_key(&address) && !run.contains(&address));
        let needed = run.iter().rposition(|address| self.blocks.contains_key(address)).map_or(0, |last| last + 1);
        Ok((!leaves_one_out && (needed > 0 || self.blocks.is_empty())).then_some((needed as u64, run.len() as u64)))
    }

    /// Whether the blocks have a channel that the first `count` entries lack, so that the table must go on.
    fn lacks_a_channel(&mut self, base: u64, count: u64) -> Result<bool> {
        let run = self.run(base)?;
        let several = self.blocks.values().any(|&blocks| blocks > 1);
        let is_lacking =
            |(address, &blocks): (&Address, &u64)| (blocks > 1 || !several) && !run[..count as usize].contains(address);
        Ok(self.blocks.iter().any(is_lacking))
    }

    /// The table's offset and count, with at most one of the stated ones corrected if that is enough.
    fn locate(&mut self, header: &GeneralHeader, is_cut: bool) -> Result<(u64, u64)> {
        let base = u64::try_from(header.table_offset).unwrap_or(0);
        let count = u64::try_from(header.channel_count).ok().filter(|&count| count <= MOST_CHANNELS);
        let room = if is_cut {
            u64::try_from(header.first_event_offset).unwrap_or(0)
        } else {
            self.limit.saturating_add_signed(-self.shift)
        };
        let stated = count.filter(|count| base >= GENERAL_SIZE && base + count * CHANNEL_SIZE <= room);
        let here = self.counts(base)?;
        if let Some(count) = stated.filter(|count| {
            is_cut
                || self.shift != 0
                || here.is_some_and(|(least, most)| (least..=most).contains(count) && (*count > 0 || most == 0))
        }) {
            return Ok((base, count));
        }
        if let Some((least, most @ 1..)) = here {
            let next = self.entry(base + most * CHANNEL_SIZE)?;
            let goes_on = stated > Some(most)
                && (self.lacks_a_channel(base, most)?
                    || next.is_some_and(|entry| entry.address().index().is_some() || is_usual_rate(entry.rate)));
            if !goes_on {
                return Ok((
                    base,
                    if count.is_some_and(|count| count < least) && !self.blocks.is_empty() {
                        least.max(most)
                    } else {
                        most
                    },
                ));
            }
        }
        let mut first_sound = None;
        for other in GENERAL_SIZE..self.limit.min(SEARCHED_BYTES) {
            if let Some((least, most @ 1..)) = self.counts(other)? {
                if count.is_some_and(|count| (least.max(1)..=most).contains(&count))
                    && !self.lacks_a_channel(other, most)?
                {
                    return Ok((other, count.unwrap_or(most)));
                }
                first_sound.get_or_insert((other, most));
            }
        }
        Ok(stated.map(|count| (base, count)).or(first_sound).unwrap_or((GENERAL_SIZE, 0)))
    }

    /// Reads the table, and corrects its offset and count in `header`.
    pub(super) fn read(
        mut self,
        header: &mut GeneralHeader,
        is_cut: bool,
        errors: &mut Vec<Diagnostic>,
    ) -> Result<Table> {
        let (base, count) = self.locate(header, is_cut)?;
        if base as i64 != i64::from(header.table_offset) {
            let message =
                format!("the channel table is said to be at byte {}, but it is at {base}", header.table_offset);
            errors.push(wrong_field(rule::TABLE_OFFSET, "table_offset", base, message));
        }
        if count as i64 != i64::from(header.channel_count) {
            let message =
                format!("the header claims {}, but the table holds {count}", plural(header.channel_count, "channel"));
            errors.push(wrong_field(rule::CHANNEL_COUNT, "channel_count", count, message));
        }
        let mut entries: Vec<(u64, ChannelHeader)> = Vec::new();
        for index in 0..count {
            let offset = base + index * CHANNEL_SIZE;
            let moved = offset.saturating_add_signed(self.shift);
            let is_in_order = |at: u64| entries.last().is_none_or(|(last, _)| *last < at);
            let candidates = [(offset, self.entry(offset)?), (moved, self.entry(moved)?)];
            let candidates =
                candidates.into_iter().filter_map(|(at, entry)| Some((at, entry?))).filter(|(at, _)| is_in_order(*at));
            let best = candidates.min_by_key(|(_, entry)| (!self.is_sound(entry), !is_usual_rate(entry.rate)));
            entries.extend(best);
        }
        (header.table_offset, header.channel_count) = (base as i32, entries.len() as i32);
        Ok(Table { entries, offset: base, ..Table::default() })
    }
}

impl Table {
    pub(super) fn decode(&mut self, source: &Source, chosen: Option<Encoding>, findings: &mut Findings) -> Result<()> {
        let span =
            self.entries.first().zip(self.entries.last()).map_or(0..0, |(first, last)| first.0..last.0 + CHANNEL_SIZE);
        let mut window = Window::new(source);
        let mut texts = Vec::new();
        for field in
            self.entries.iter().flat_map(|(offset, _)| ["title", "units"].map(|name| CHANNEL.span(*offset, name)))
        {
            let bytes = window.get(
                field.start,
                (field.end - field.start) as usize,
                Window::AHEAD.min((span.end - field.start) as usize),
            )?;
            texts.push((field.start, bytes.split(|&byte| byte == 0).next().unwrap_or_default().to_vec()));
        }
        let mut survey = TextSurvey::default();
        texts.iter().for_each(|(offset, bytes)| survey.add(*offset, bytes));
        self.encoding = survey.settle(chosen, findings);
        self.entries.iter_mut().for_each(|(_, entry)| decode_texts(entry, self.encoding));
        Ok(())
    }

    pub(super) fn titles(&self) -> Titles {
        Titles(self.entries.iter().map(|(_, entry)| (entry.address(), entry.title.as_str().to_owned())).collect())
    }

    pub(super) fn channel_of(&self, owner: Owner) -> Option<usize> {
        self.channels.get(&owner).copied()
    }

    pub(super) fn owner(&self, channel: usize) -> Owner {
        self.entries.get(channel).map_or(Owner::Voice, |(_, entry)| Owner::Channel(entry.address()))
    }

    /// Checks each entry's address against the blocks, and its rate. `is_explained` says that damage before the first
    /// event is already reported.
    pub(super) fn check(&mut self, lanes: &[Lane], is_explained: bool, findings: &mut Findings) {
        let blocks =
            |address| lanes.iter().find(|lane| lane.owner == Owner::Channel(address)).map_or(0, |lane| lane.blocks);
        let mut addresses: Vec<_> = self.entries.iter().map(|(_, entry)| entry.address()).collect();
        let is_short = lanes.iter().all(|lane| lane.blocks < 2);
        let unlisted = lanes.iter().filter_map(|lane| match lane.owner {
            Owner::Channel(address)
                if !addresses.contains(&address)
                    && (lane.blocks > 1 || is_short && lane.blocks > 0 && address.index().is_some()) =>
            {
                Some(address)
            }
            _ => None,
        });
        let mut unlisted: Vec<_> = unlisted.take(MOST_CHANNELS as usize).collect();
        unlisted.sort();

        for index in 0..addresses.len() {
            let (offset, stored) = (self.entries[index].0, addresses[index]);
            let is_between = |address: &Address| {
                (index == 0 || addresses[index - 1] < *address)
                    && addresses.get(index + 1).is_none_or(|next| address <= next)
            };
            // Of two entries with one address, the later is the wrong one unless the earlier is out of order.
            let is_twin = addresses[..index].contains(&stored)
                || addresses[index + 1..].contains(&stored)
                    && unlisted
                        .iter()
                        .any(|a| is_between(a) && a.likeness(stored) == 2 && (*a < stored || !is_between(&stored)));
            let has_bad_rate = !is_rate(self.entries[index].1.rate);
            let is_junk = looks_like_junk(&self.entries[index].1) && blocks(stored) == 0;
            let candidates = unlisted.iter().filter(|address| {
                is_twin || blocks(stored) == 0 && (stored.index().is_none() || address.likeness(stored) == 2)
            });
            let used = candidates
                .min_by_key(|address| {
                    std::cmp::Reverse((is_between(address), if is_junk { 0 } else { address.likeness(stored) }))
                })
                .copied();
            let right = used.or_else(|| {
                (is_twin || is_junk)
                    .then(|| (0..).map(Address::nth).find(|free| !addresses.contains(free) && blocks(*free) == 0))?
            });
            let name = format!("table entry {} {}", index + 1, quoted(self.entries[index].1.title.as_str()));
            if let Some(right) = right {
                unlisted.retain(|address| *address != right);
                addresses[index] = right;
                let entry = &mut self.entries[index].1;
                *entry = if is_junk { stand_in(right) } else { entry.clone().at(right) };
            }
            if is_junk {
                if !is_explained {
                    findings.push(overwritten_entry(index, offset));
                }
                continue;
            }
            if let Some(right) = right {
                let reason = if used.is_some() {
                    format!("but its blocks have {right}")
                } else {
                    "as an earlier entry has".into()
                };
                let diagnostic = Diagnostic::new(
                    rule::CHANNEL_ADDRESS,
                    stored.wrong_bytes(used, &CHANNEL, offset),
                    format!("{name} has the address {stored}, {reason}"),
                );
                findings.push(
                    diagnostic.label(format!("should be {right}")).repair(format!("sets the address to {right}")),
                );
            } else if stored.index().is_none() {
                let message = format!("{name} has the address {stored}, outside 1.1.1 to 8.6.4");
                findings.push(Diagnostic::new(
                    rule::ADDRESS_RANGE,
                    stored.wrong_bytes(None, &CHANNEL, offset),
                    message,
                ));
            }
            if has_bad_rate {
                let channel = self.titles().channel(Owner::Channel(addresses[index]));
                let message = format!("the rate of {channel} is {:?}", self.entries[index].1.rate.0);
                let diagnostic = Diagnostic::new(rule::CHANNEL_RATE, CHANNEL.span(offset, "rate"), message)
                    .label("must be finite and positive");
                findings.push(
                    diagnostic
                        .help("the samples are there, but their times are unknown")
                        .repair("works a rate out from the other channels, if there are any"),
                );
            }
        }
        self.index_owners();
    }

    /// Replaces each junk entry that `check` let stand for the sake of blocks that turn out to hold nothing.
    pub(super) fn replace_stranded(
        &mut self,
        has_samples: impl Fn(usize) -> bool,
        is_explained: bool,
        findings: &mut Findings,
    ) {
        for index in 0..self.entries.len() {
            if looks_like_junk(&self.entries[index].1)
                && !has_samples(index)
                && let Some(free) =
                    (0..).map(Address::nth).find(|&free| self.channel_of(Owner::Channel(free)).is_none())
            {
                self.entries[index].1 = stand_in(free);
                self.index_owners();
                if !is_explained {
                    findings.push(overwritten_entry(index, self.entries[index].0));
                }
            }
        }
    }

    fn index_owners(&mut self) {
        self.channels = (0..=self.entries.len()).map(|channel| (self.owner(channel), channel)).collect();
    }
}
