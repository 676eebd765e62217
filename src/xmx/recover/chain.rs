//! Following one recording through a scan's headers, from its first event to its end.
//!
//! What comes out is plain data: the headers that belong, and a `ChainBreak` wherever the next is not the due one.
//! No sample is placed yet, so a chain can be thrown away, and followed again in another mode.

use std::ops::Range;

use super::chain_break::{BreakCause, ChainBreak, MissingHeader};
use super::context::RecoveryContext;
use super::cursor::Cursor;
use super::edges::LARGEST_EXAMINED;
use super::front::Front;
use super::headers::ScannedHeader;
use super::length::DeadEnd;
use super::profile::Counter;
use super::resync::{CurrentEvent, Resync};
use crate::damage::SECTOR;
use crate::findings::Result;
use crate::io::Window;
use crate::wire::parse;
use crate::xmx::fault::{BlockName, Fault, Faults};
use crate::xmx::records::{Address, DataHeader, END_NUMBER, EventHeader, FARTHEST_OFFSET, HEADER_SIZE, Owner};
use crate::xmx::runs::{BlockPlace, Run};
use crate::xmx::scan::Marker;
use crate::xmx::spill::Hit;

/// The bytes next to a header that show whether damage runs on into the samples.
const PROBED_BYTES: usize = 16;
/// Further than this from the number that was due, a number is no miscount.
const WILD_NUMBER: i64 = 1 << 16;

#[derive(Debug, Clone)]
pub(super) enum Step {
    /// An event's header, with its number corrected. Things lie `drift` bytes further on than it says.
    Event {
        offset: u64,
        header: EventHeader,
        drift: i64,
    },
    /// The header at this index, with the length that its blocks really have.
    Blocks {
        index: usize,
        owner: Owner,
        run: Run,
    },
    /// The samples of a block whose length was corrected. The scan has not looked at them.
    Unscanned(Range<u64>),
    /// The next block was corrected to a length that no other has, so it may hold the remains of several.
    Overlong,
    Slots(Range<u64>),
    /// The first byte of the next header is wrong.
    Hit(Hit),
    Break(Box<ChainBreak>),
    EndMarker(Marker),
}

#[derive(Default)]
pub(super) struct HeaderChain {
    pub(super) steps: Vec<Step>,
    /// The faults in single fields. Breaks are among the steps.
    pub(super) faults: Faults,
    /// A chain that meets no break is the same in every mode.
    pub(super) has_met_a_break: bool,
}

impl HeaderChain {
    pub(super) fn breaks(&self) -> impl Iterator<Item = &ChainBreak> {
        self.steps
            .iter()
            .filter_map(|step| if let Step::Break(chain_break) = step { Some(&**chain_break) } else { None })
    }
}

/// What a chain may take a break for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum SearchMode {
    /// Anything, repeats included.
    WithRepeats,
    /// Anything that calls for no new scan.
    WithoutRepeats,
    /// The same, and a header that the one before it leads to is believed.
    TrustLinks,
}

struct ChainFollower<'a> {
    context: &'a RecoveryContext<'a>,
    window: Window<'a>,
    mode: SearchMode,
    cursor: Cursor,
    event: CurrentEvent<'a>,
    drift: i64,
    /// Whether bytes were gained or lost since the latest event header.
    has_slipped: bool,
    /// That of the latest block with a trigger position, in this event.
    trigger_number: Option<i64>,
    chain: HeaderChain,
}

pub(super) fn follow<'a>(context: &'a RecoveryContext<'a>, front: &Front, mode: SearchMode) -> Result<HeaderChain> {
    context.renew_budget();
    let (mut cursor, &Front { start, drift, .. }) = (Cursor::default(), front);
    (cursor.due, cursor.next_event) = (start, Some(start));

    let event = CurrentEvent { seeks_repeats: mode == SearchMode::WithRepeats, ..CurrentEvent::default() };
    let (window, chain) = (Window::new(&context.source), HeaderChain::default());
    let mut follower =
        ChainFollower { context, window, mode, cursor, event, drift, has_slipped: false, trigger_number: None, chain };
    let mut next = Some(0);
    while let Some(index) = next {
        next = follower.step(index)?;
    }
    Ok(follower.chain)
}

impl<'a> ChainFollower<'a> {
    /// Deals with the header at `index`, and returns the index of the next unless the recording ends.
    fn step(&mut self, index: usize) -> Result<Option<usize>> {
        let scanned = self.context.headers.get(index).copied();
        let is_due = scanned.is_some_and(|scanned| scanned.offset() == self.cursor.due);
        match scanned {
            Some(ScannedHeader::Folded(..)) if self.event.ordinal > 0 => self.take(index),

            Some(ScannedHeader::Marker(marker))
                if is_due && !self.event.is_unclosed && !self.comes_sectors_early(index, marker)? =>
            {
                self.take(index)
            }
            Some(ScannedHeader::Block(owner, block)) if is_due && self.event.ordinal > 0 => {
                if self.is_torn(index, owner, block)? {
                    self.resync(index, index + 1)
                } else if self.may_be_of_a_lost_ring(owner, block) {
                    self.cursor.forget_counter(owner, &self.context.profile);
                    self.take(index)
                } else if self.mode == SearchMode::TrustLinks || self.is_in_turn(index, owner, block) {
                    self.take(index)
                } else {
                    self.resync(index, index)
                }
            }
            _ => self.resync(index, index),
        }
    }

    fn resync(&mut self, first_index: usize, index: usize) -> Result<Option<usize>> {
        self.chain.has_met_a_break = true;
        let resync = Resync { context: self.context, cursor: &self.cursor, event: self.event, first_index, index };
        let Some((chain_break, cursor)) = resync.resync()? else { return self.take(index) };
        let (resume, cause) = (chain_break.resume_index(), chain_break.cause.clone());
        if chain_break.missing.iter().any(MissingHeader::is_marker) {
            self.event =
                CurrentEvent { ordinal: self.event.ordinal + 1, header: None, is_unclosed: false, ..self.event };
        }
        self.has_slipped |= cause != BreakCause::Overwritten;
        self.cursor = cursor;
        self.chain.steps.push(Step::Break(Box::new(chain_break)));
        match cause {
            BreakCause::OlderData | BreakCause::End(_) => Ok(None),
            BreakCause::Repeat(range) => {
                self.event.last_header = range.end;
                Ok(Some(resume))
            }
            _ => self.take(resume),
        }
    }

    fn stored(&mut self, block: &BlockPlace) -> Result<DataHeader> {
        Ok(parse(self.window.get(block.offset, HEADER_SIZE as usize, 4096)?).unwrap_or_default())
    }

    /// Whether the samples of the header at `index` are fill or noise at this offset.
    fn is_junk_at(&mut self, index: usize, owner: Owner, offset: u64) -> Result<bool> {
        let Some(stats) = self.context.stats(owner, index, &mut self.window)? else { return Ok(false) };
        Ok(stats.rejects(self.window.get(offset, PROBED_BYTES, 0)?))
    }

    /// Whether clusters are gone from the end of the event, although its last block leads to this marker. It takes a
    /// second witness to tell this from a wrong offset: the marker's own offset, the event's total, or a jump in that block.
    fn comes_sectors_early(&self, index: usize, marker: &Marker) -> Result<bool> {
        let early = self.cursor.next_event.and_then(|next| next.checked_sub(marker.offset));
        let Some(early) = early.filter(|&early| early > 0 && early.is_multiple_of(SECTOR)) else { return Ok(false) };
        let has_moved_too = self.drift_at(marker) == self.drift - early as i64;
        Ok(has_moved_too || self.total_counts(early) || self.context.has_jump_before(index)?)
    }

    /// Whether the event's total of buffers is reached with just so many more bytes of blocks like the last.
    fn total_counts(&self, bytes: u64) -> bool {
        let (Some(header), Some(Step::Blocks { run, .. })) = (self.event.header, self.chain.steps.last()) else {
            return false;
        };
        let of_event = self.chain.steps.iter().rev().take_while(|step| !matches!(step, Step::Event { .. }));
        let seen: u64 =
            of_event.map(|step| if let Step::Blocks { run, .. } = step { run.count.into() } else { 0 }).sum();
        let (stride, profile) = (HEADER_SIZE + u64::from(run.first.length), &self.context.profile);
        let channels = profile.owners().filter(|&(owner, _)| owner != Owner::Voice && profile.is_known(owner));
        bytes.is_multiple_of(stride) && header.counts(seen + bytes / stride, channels.count())
    }

    /// Whether damage begins or ends inside this header, which one wrong field alone does not show.
    fn is_torn(&mut self, index: usize, owner: Owner, block: BlockPlace) -> Result<bool> {
        let profile = &self.context.profile;
        if block.traits.is_mislabelled
            && let Some(Step::Blocks { index: before, owner, run }) = self.chain.steps.last().cloned()
            && run.first.length as usize >= PROBED_BYTES
            && self.stored(&block)?.identifier.0[0] != owner.identifier().0[0]
        {
            return self.is_junk_at(before, owner, block.offset - PROBED_BYTES as u64);
        }
        let due = self.cursor.number_due(self.cursor.channel_due(profile).unwrap_or(owner), profile);
        let is_unexpected = !self.cursor.expects_number(owner, block.number, profile);
        // Bytes that are taken out from within a header leave any number in it.
        let is_any_number = is_unexpected && self.cursor.last_number(owner, profile) != Some(block.number);
        if is_any_number && block.traits.leads_nowhere && self.context.has_event_moved(&self.cursor, block.offset) {
            return Ok(true);
        }
        let has_bad_number = is_unexpected || !profile.is_known(owner) || due.is_none();
        let has_bad_number = has_bad_number
            && due != Some(block.number)
            && (block.number <= 0 || due.unwrap_or(0).abs_diff(block.number) > WILD_NUMBER as u64);
        let has_bad_owner = !profile.is_known(owner) && owner.address().index().is_none();
        if !has_bad_number && !has_bad_owner {
            return Ok(false);
        }
        let has_bad_length = block.traits.leads_nowhere
            && (has_bad_owner || self.stored(&block)?.whole_length() != Some(profile.lengths(owner).usual));
        let is_wild = due.is_some()
            || block.number <= 0
            || self.cursor.ring.is_some_and(|ring| block.number > ring.last + WILD_NUMBER);
        if has_bad_length || has_bad_number && (has_bad_owner && due.is_some() || block.traits.leads_nowhere && is_wild)
        {
            return Ok(true);
        }
        let may_run_on = has_bad_number && due.is_some() && block.length as usize >= PROBED_BYTES;
        Ok(may_run_on && self.is_junk_at(index, owner, block.samples_at())?)
    }

    /// Whether a block's number leaps as a ring's do, in an event that has lost the header which tells of its ring.
    fn may_be_of_a_lost_ring(&self, owner: Owner, block: BlockPlace) -> bool {
        let (profile, cursor) = (&self.context.profile, &self.cursor);
        let Some((trigger, last)) = self.trigger_number.zip(cursor.last_number(owner, profile)) else { return false };
        let leaps = last == trigger && block.number < last || last < trigger && block.number == trigger + 1;
        leaps
            && self.event.header.is_none()
            && cursor.expects_owner(owner, profile)
            && profile.counter(owner) != Counter::Shared
    }

    /// Whether a block is the one that was due, or differs from it in one field while the next header is as it should be.
    fn is_in_turn(&self, index: usize, owner: Owner, block: BlockPlace) -> bool {
        let profile = &self.context.profile;
        let may_be_older = || self.event.is_unclosed && self.context.has_other_numbers(index, &self.cursor);
        // The voice may come at times of its own, and then the next header vouches for it.
        let is_odd_voice = owner == Owner::Voice && profile.has_a_sure_order() && !self.cursor.may_have_voice(profile);
        self.cursor.expects(owner, block.number, profile) && (!is_odd_voice || block.traits.leads_nowhere)
            || self.owner_despite_one_field(index, owner, block).is_some() && !may_be_older()
    }

    fn owner_despite_one_field(&self, index: usize, owner: Owner, block: BlockPlace) -> Option<Owner> {
        let profile = &self.context.profile;
        let due = if self.cursor.expects_owner(owner, profile) { owner } else { self.cursor.channel_due(profile)? };
        if due != owner && !self.cursor.expects_number(due, block.number, profile) || !self.context.may_step() {
            return None;
        }
        let mut cursor = self.cursor.clone();
        cursor.pass(due, cursor.number_due(due, profile).or(Some(block.number)), block.end(), profile);
        let is_confirmed = match self.context.headers.get(index + 1)? {
            ScannedHeader::Block(owner, next) => cursor.expects(*owner, next.number, profile),
            ScannedHeader::Marker(marker) => cursor.next_event.is_none_or(|next| next == marker.offset),
            ScannedHeader::Folded(..) => true,
        };
        (is_confirmed && !block.traits.leads_nowhere).then_some(due)
    }

    fn take(&mut self, index: usize) -> Result<Option<usize>> {
        let scanned = self.context.headers[index];
        self.event.last_header = self.event.last_header.max(scanned.offset());
        match scanned {
            ScannedHeader::Marker(marker) => return self.take_marker(index, marker),
            ScannedHeader::Block(owner, block) => self.take_block(index, owner, block)?,
            ScannedHeader::Folded(owner, run) => {
                self.name_faults(owner, run, run.first.traits.leads_nowhere)?;
                self.cursor.pass_run(owner, run.last(), &self.context.profile);
                self.chain.steps.push(Step::Blocks { index, owner, run });
            }
        }
        Ok(Some(index + 1))
    }

    fn take_block(&mut self, index: usize, owner: Owner, mut block: BlockPlace) -> Result<()> {
        let (context, mut is_corrected, mut slots) = (self.context, false, None);
        let is_in_turn = self.cursor.expects_owner(owner, &context.profile);
        let counted =
            if is_in_turn { owner } else { self.owner_despite_one_field(index, owner, block).unwrap_or(owner) };
        if block.traits.leads_nowhere {
            let (header, has_event_header) = (self.stored(&block)?, self.event.header.is_some());
            let dead_end = DeadEnd { context, cursor: &self.cursor, has_event_header, index, owner, block };
            let length = dead_end.length(&header, &mut self.window)?;
            (block.length, is_corrected, slots) = (length.bytes, length.is_corrected, length.slots);
        }
        self.name_faults(owner, Run::of(block), is_corrected)?;
        self.trigger_number = Some(block.number).filter(|_| block.traits.has_trigger).or(self.trigger_number);
        let owner = if self.is_misaddressed(index, owner, counted, block) {
            let (event, found) = (self.event.ordinal - 1, owner.address());
            let block = BlockName { event, owner: counted, number: block.number, offset: block.offset };
            self.chain.faults.push(Fault::BlockAddress { block, found, is_taken: false, is_suspect: false });
            counted
        } else {
            owner
        };
        let lengths = context.profile.lengths(owner);
        if is_corrected && lengths.blocks > 1 && lengths.longest < Some(block.length) {
            self.chain.steps.push(Step::Overlong);
        }
        if is_corrected && (SECTOR..=LARGEST_EXAMINED).contains(&u64::from(block.length)) {
            self.chain.steps.push(Step::Unscanned(block.samples_at()..block.end()));
        }
        if block.traits.is_mislabelled {
            let hit = Hit::of_start(self.stored(&block)?.identifier);
            self.chain.steps.extend(hit.map(Step::Hit));
        }
        self.cursor.pass(counted, Some(block.number), block.end(), &context.profile);
        self.chain.steps.push(Step::Blocks { index, owner, run: Run::of(block) });
        if let Some(slots) = slots {
            self.cursor.due = slots.end;
            self.chain.steps.push(Step::Slots(slots));
        }
        Ok(())
    }

    /// Under a shared counter, another channel's address leaves no number twice. Only the turn gives it away.
    fn is_misaddressed(&self, index: usize, stated: Owner, due: Owner, block: BlockPlace) -> bool {
        let profile = &self.context.profile;
        // A channel may begin late or end early.
        let (context, is_due) =
            (self.context, |scanned: &ScannedHeader<'_>| scanned.run().is_some_and(|(owner, _)| owner == due));
        let has_had_its_turn = || context.headers_before(index).take(context.round()).any(is_due);
        let has_another_turn =
            || context.headers_from(index + 2).take(context.round()).any(|(_, scanned)| is_due(scanned));
        let takes_turns =
            profile.cycle.as_ref().is_some_and(|cycle| cycle.place(stated).is_some() && !cycle.has_a_free_voice);
        // If the channel that was due comes next, two have only changed turns.
        let comes_next = || {
            let mut channels = context
                .headers_from(index + 1)
                .map(|(_, scanned)| scanned)
                .filter(|scanned| scanned.run().is_none_or(|(owner, _)| owner != Owner::Voice));
            channels.next().is_some_and(is_due)
        };
        stated != due
            && takes_turns
            && profile.counter(stated) == Counter::Shared
            && block.length == profile.lengths(due).usual
            && has_had_its_turn()
            && has_another_turn()
            && !comes_next()
    }

    /// The faults of a run's identifiers and lengths. Only the first few of many are read again.
    fn name_faults(&mut self, owner: Owner, run: Run, has_wrong_length: bool) -> Result<()> {
        if !has_wrong_length && !run.first.traits.is_mislabelled {
            return Ok(());
        }
        let event = self.event.ordinal.saturating_sub(1);
        for (block, left) in run.blocks().zip((1..=u64::from(run.count)).rev()) {
            let (header, at) = (self.stored(&block)?, block.offset);
            let name = BlockName { event, owner, number: block.number, offset: at };
            let (found, right) = (header.identifier, owner.identifier());
            let wrong_length = Fault::BlockLength { block: name, found: header.length, right: block.length };
            let faults = [
                (found != right).then_some(Fault::BlockIdentifier { at, found, right }),
                (owner == Owner::Voice && header.address() != Address::default())
                    .then_some(Fault::VoiceAddress { at, found: header.address() }),
                has_wrong_length.then_some(wrong_length),
            ];
            let are_listed = faults.iter().flatten().any(|fault| self.chain.faults.would_list(fault));
            let count = if are_listed { 1 } else { left };
            faults.into_iter().flatten().for_each(|fault| self.chain.faults.push_many(fault, count));
            if !are_listed {
                break;
            }
        }
        Ok(())
    }

    /// Whether this is the end marker. Its number says so, unless its offsets and what follows it show that number to
    /// be the damaged field.
    fn is_end_marker(&self, index: usize, Marker { offset, header }: &Marker) -> bool {
        let (context, end) = (self.context, offset + HEADER_SIZE);
        let next = context.headers.get(index + 1).filter(|next| next.offset() == end);
        let is_unlike_the_events = self.event.header.is_some_and(|before| {
            before.identifier.is_of_event() && header.identifier.is_of_event() && before.identifier != header.identifier
        });
        let ahead = |stored: i64| {
            let at = u64::try_from(stored.checked_add(self.drift)?).ok();
            at.filter(|at| stored > 0 && (end..FARTHEST_OFFSET).contains(at))
        };
        let (data, next_event) = (ahead(header.data_offset), ahead(header.next_event));
        if header.number == END_NUMBER {
            let has_blocks =
                data.is_some_and(|data| data < context.source.len()) && next.is_some_and(|n| n.run().is_some());
            return is_unlike_the_events || !(has_blocks || context.has_marker_at(next_event));
        }
        if next.is_some() {
            return false;
        }
        let ordinal = self.event.ordinal as i64 + 1;
        let is_counted_out = ordinal - 1 == i64::from(context.general.event_count);
        let is_in_turn = ordinal == i64::from(header.number);
        let is_due = match data {
            Some(_) => is_counted_out && !is_in_turn,
            None => is_counted_out || end == context.source.len() && !is_in_turn,
        };
        is_unlike_the_events || is_due && index + 1 == context.headers.len()
    }

    /// How far things lie from where this header says: as far as before, unless another distance is borne out.
    fn drift_at(&self, marker: &Marker) -> i64 {
        let distance = |offset: u64, stored: i64| (offset as i64).checked_sub(stored).filter(|_| stored > 0);
        let by_last = self.event.header.and_then(|before| distance(marker.offset, before.next_event));
        let next = self.context.marker_from(marker.offset + 1).filter(|_| self.has_slipped && by_last.is_none());
        let by_next = next.and_then(|next| distance(next.offset, marker.header.next_event));
        let is_borne_out = |drift: &i64| {
            self.context.has_marker_at(marker.header.next_event.checked_add(*drift).and_then(|at| at.try_into().ok()))
        };
        let borne_out = [Some(self.drift), by_last, by_next].into_iter().flatten().find(is_borne_out);
        let is_sane = |drift: &i64| drift.unsigned_abs() < FARTHEST_OFFSET;
        borne_out.or(by_last.filter(|_| self.has_slipped)).filter(is_sane).unwrap_or(self.drift)
    }

    fn take_marker(&mut self, index: usize, marker: &'a Marker) -> Result<Option<usize>> {
        self.drift = self.drift_at(marker);
        let (is_end, ordinal) = (self.is_end_marker(index, marker), self.event.ordinal + 1);
        let (offset, mut header) = (marker.offset, marker.header.clone());
        if is_end != (header.number == END_NUMBER) {
            let right = if is_end { END_NUMBER } else { ordinal as i32 };
            self.chain.faults.push(Fault::EventNumber { at: offset, found: header.number, right });
            header.number = right;
        }
        if is_end {
            self.chain.steps.push(Step::EndMarker(Marker { offset, header }));
            return Ok(None);
        }
        // One field of zero may be damage. A recorder that stops leaves the counts at zero too, and writes no marker.
        let is_uncounted = i64::from(self.context.general.event_count) < ordinal as i64 || header.total_buffers == 0;
        let has_blocks = !matches!(self.context.headers.get(index + 1), Some(ScannedHeader::Marker(_)));
        let is_last = self.context.marker_from(offset + 1).is_none();
        let is_unclosed = header.next_event == 0 && (is_uncounted && has_blocks || is_last);
        self.event = CurrentEvent { ordinal, header: Some(&marker.header), is_unclosed, ..self.event };
        self.cursor = Cursor::behind_header(offset, &header, self.drift, &self.context.profile);
        (self.has_slipped, self.trigger_number) = (false, None);
        self.chain.steps.push(Step::Event { offset, header, drift: self.drift });

        // A ring may have no block at all.
        if let Some((ring, next)) = self.cursor.ring.zip(self.context.headers.get(index + 1))
            && (self.cursor.due + 1..=ring.end).contains(&next.offset())
            && next.offset() + HEADER_SIZE >= ring.end
            && marker.header.last_pre_history < 1
            && self.window.first_nonzero(self.cursor.due..next.offset())?.is_none()
        {
            self.chain.steps.push(Step::Slots(self.cursor.due..next.offset()));
            self.cursor.due = next.offset();
        }
        Ok(Some(index + 1))
    }
}
