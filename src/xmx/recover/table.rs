//! The channel table: where it really is, how long, and whether its entries fit the blocks.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use crate::damage::Content;
use crate::findings::Result;
use crate::io::{Source, Window};
use crate::wire::{Float, parse};
use crate::xmx::fault::{Fault, Faults, StretchFault, StretchKind, Whereabouts};
use crate::xmx::layout::Layout;
use crate::xmx::records::{
    Address, CHANNEL_SIZE, ChannelHeader, GENERAL_SIZE, GeneralHeader, MOST_CHANNELS, Owner, is_round_rate,
    is_usual_rate, span,
};
use crate::xmx::table::{Table, TableEntry};

/// How far behind the general header a misplaced table is looked for.
const SEARCHED_BYTES: u64 = 64 << 10;

/// Reads candidate entries and judges them by the blocks that the file has.
pub(super) struct Locator<'a> {
    window: Window<'a>,
    /// Where the events begin.
    limit: u64,
    /// Bytes gained or lost somewhere before there.
    shift: i64,
    blocks: &'a HashMap<Address, u64>,
}

/// Whether nothing but blocks with its address could show that an entry is real.
fn looks_like_junk(entry: &ChannelHeader) -> bool {
    entry.address().index().is_none() && !is_usual_rate(entry.rate)
}

/// Whether bytes may have come or gone before an entry's rate ends. Other bytes then stand in it, or in the direction behind.
pub(super) fn may_be_torn(entry: &ChannelHeader, is_believed: fn(Float) -> bool) -> bool {
    !is_believed(entry.rate) || i16::try_from(entry.direction).is_err()
}

impl<'a> Locator<'a> {
    pub(super) fn new(source: &'a Source, limit: u64, shift: i64, blocks: &'a HashMap<Address, u64>) -> Self {
        Self { window: Window::new(source), limit, shift, blocks }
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

    /// The offsets at which an entry could be sound, going by its group alone. Parsing one at every byte is too slow.
    fn possible_starts(&mut self) -> Result<Vec<u64>> {
        let addresses = self.blocks.keys().copied().chain((0..Address::COUNT).map(Address::nth));
        let mut groups: Vec<_> = addresses.map(|address| address.0[0]).collect();
        groups.sort_unstable();
        groups.dedup();
        let (first, searched) =
            (span!(ChannelHeader.group, GENERAL_SIZE), GENERAL_SIZE..self.limit.min(SEARCHED_BYTES));
        let bytes = self.window.get(first.start, searched.end as usize, 0)?;
        let is_group = |word: &[u8; 4]| groups.binary_search(&i32::from_le_bytes(*word)).is_ok();
        Ok(searched.zip(bytes.array_windows()).filter(|(_, word)| is_group(word)).map(|(start, _)| start).collect())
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
                let is_too_few = count.is_some_and(|count| count < least) && !self.blocks.is_empty();
                return Ok((base, if is_too_few { least.max(most) } else { most }));
            }
        }
        let mut first_sound = None;
        for other in self.possible_starts()? {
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

    /// The table's offset and its entries.
    pub(super) fn read(
        mut self,
        header: &GeneralHeader,
        is_cut: bool,
        faults: &mut Faults,
    ) -> Result<(u64, Vec<TableEntry>)> {
        let (base, count) = self.locate(header, is_cut)?;
        if base as i64 != i64::from(header.table_offset) {
            faults.push(Fault::TableOffset { found: header.table_offset, right: base });
        }
        if count as i64 != i64::from(header.channel_count) {
            faults.push(Fault::ChannelCount { found: header.channel_count, right: count });
        }
        let mut entries: Vec<TableEntry> = Vec::new();
        for index in 0..count {
            let offset = base + index * CHANNEL_SIZE;
            let moved = offset.saturating_add_signed(self.shift);
            let is_in_order = |at: u64| entries.last().is_none_or(|last| last.offset < Some(at));
            let candidates = [(offset, self.entry(offset)?), (moved, self.entry(moved)?)];
            let candidates =
                candidates.into_iter().filter_map(|(at, entry)| Some((at, entry?))).filter(|(at, _)| is_in_order(*at));
            let best = candidates.min_by_key(|(_, entry)| (!self.is_sound(entry), !is_usual_rate(entry.rate)));
            entries.extend(best.map(|(at, header)| {
                let is_torn = self.shift != 0 && may_be_torn(&header, is_round_rate);
                if is_torn { TableEntry::lost(header.address()) } else { TableEntry { offset: Some(at), header } }
            }));
        }
        Ok((base, entries))
    }
}

/// Checks each entry's address against the blocks, and returns the bytes of the entries that are junk.
pub(super) fn mend_addresses(
    entries: &mut [TableEntry],
    counts: &HashMap<Address, u64>,
    faults: &mut Faults,
) -> Vec<Range<u64>> {
    let blocks = |address| counts.get(&address).copied().unwrap_or(0);
    let mut addresses: Vec<_> = entries.iter().map(|entry| entry.header.address()).collect();
    let is_short = counts.values().all(|&blocks| blocks < 2);
    let is_unlisted = |address: &Address| {
        !addresses.contains(address) && (blocks(*address) > 1 || is_short && address.index().is_some())
    };
    let (mut unlisted, mut junk): (Vec<_>, _) = (counts.keys().copied().filter(is_unlisted).collect(), Vec::new());
    unlisted.sort();
    unlisted.truncate(MOST_CHANNELS as usize);

    for (index, entry) in entries.iter_mut().enumerate() {
        let (at, found) = (entry.offset.unwrap_or_default(), addresses[index]);
        let is_between = |address: &Address| {
            (index == 0 || addresses[index - 1] < *address)
                && addresses.get(index + 1).is_none_or(|next| address <= next || next.index().is_none())
        };
        // Of two entries with one address, the later is the wrong one unless the earlier is out of order.
        let is_twin = addresses[..index].contains(&found)
            || addresses[index + 1..].contains(&found)
                && unlisted
                    .iter()
                    .any(|a| is_between(a) && a.likeness(found) == 2 && (*a < found || !is_between(&found)));
        let is_junk = looks_like_junk(&entry.header) && blocks(found) == 0;
        let candidates = unlisted.iter().filter(|address| {
            is_twin || blocks(found) == 0 && (found.index().is_none() || address.likeness(found) == 2)
        });
        let likeness = |address: &Address| if is_junk { 0 } else { address.likeness(found) };
        let used =
            candidates.min_by_key(|address| std::cmp::Reverse((is_between(address), likeness(address)))).copied();
        let free = || (0..).map(Address::nth).find(|free| !addresses.contains(free) && blocks(*free) == 0);
        let Some(right) = used.or_else(|| (is_twin || is_junk).then(free)?) else { continue };
        unlisted.retain(|address| *address != right);
        addresses[index] = right;
        if is_junk {
            junk.push(at..at + CHANNEL_SIZE);
            *entry = TableEntry::lost(right);
        } else {
            faults.push(Fault::EntryAddress { at, channel: index, found, right, has_blocks: used.is_some() });
            entry.header = entry.header.clone().at(right);
        }
    }
    junk
}

/// Replaces each junk entry that was let stand, or was made up, for the sake of blocks that turn out to hold nothing.
pub(super) fn replace_stranded(layout: &mut Layout) -> Vec<StretchFault> {
    let (mut entries, mut stretches) = (layout.table.entries.clone(), Vec::new());
    let has_samples =
        |channel| layout.events.iter().filter_map(|event| event.track(channel)).any(|track| track.bytes > 0);
    let mut free = (0..).map(Address::nth).filter(|&free| layout.table.channel_of(Owner::Channel(free)).is_none());
    for (channel, entry) in entries.iter_mut().enumerate() {
        if looks_like_junk(&entry.header) && !has_samples(channel) {
            let stretch = |at| {
                StretchFault::at(StretchKind::Overwritten(Content::Noise), at..at + CHANNEL_SIZE, Whereabouts::Table)
            };
            stretches.extend(entry.offset.map(stretch));
            *entry = TableEntry::lost(free.next().unwrap_or_default());
        }
    }
    layout.table = Table::new(layout.table.offset, entries);
    stretches
}
