//! Following one recording through a scan's headers, from its first event to its end.
//!
//! What comes out is plain data: the headers that belong, and a seam at each break. No sample is placed yet, so a
//! line can be thrown away and drawn again.

use std::ops::Range;

use super::cursor::Cursor;
use super::front::Front;
use super::ground::Ground;
use super::heads::Head;
use super::length::Astray;
use super::profile::Counter;
use super::resync::{Break, Situation};
use super::seam::{Kind, Seam, Unseen};
use crate::damage::SECTOR;
use crate::error::Result;
use crate::io::Window;
use crate::wire::parse;
use crate::xmx::fault::{BlockName, Fault, Faults};

use crate::xmx::records::{Address, DataHeader, END_NUMBER, EventHeader, FARTHEST_OFFSET, HEADER_SIZE, Owner};
use crate::xmx::runs::{Block, Run};
use crate::xmx::scan::Marker;

/// The bytes next to a header that show whether damage runs on into the samples.
const PROBED_BYTES: usize = 16;
/// Further than this from the number that was due, a number is no slip of a counter.
const WILD_NUMBER: i64 = 1 << 16;

#[derive(Debug, Clone)]
pub(super) enum Step {
    /// An event's header, with its number corrected. Things lie `drift` bytes further on than it says.
    Event {
        offset: u64,
        header: EventHeader,
        drift: i64,
    },
    /// The head at this index, with the length that its blocks really have.
    Blocks {
        index: usize,
        owner: Owner,
        run: Run,
    },
    Slots(Range<u64>),
    Seam(Box<Seam>),
    EndMarker(Marker),
}

pub(super) struct Line {
    pub(super) steps: Vec<Step>,
    /// Those of single fields.
    pub(super) faults: Faults,
    /// If not, it is the same under any suspicion.
    pub(super) has_met_a_break: bool,
}

impl Line {
    pub(super) fn seams(&self) -> impl Iterator<Item = &Seam> {
        self.steps.iter().filter_map(|step| if let Step::Seam(seam) = step { Some(&**seam) } else { None })
    }
}

/// What a line may take a break for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Suspicion {
    /// Anything, bytes that were copied twice included.
    Any,
    /// Anything that calls for no new scan.
    Final,
    /// The same, and only where a header leads to no other.
    BreaksOnly,
}

struct Follower<'a> {
    ground: &'a Ground<'a>,
    window: Window<'a>,
    suspicion: Suspicion,
    cursor: Cursor,
    situation: Situation<'a>,
    drift: i64,
    /// Whether bytes were gained or lost since the latest event header.
    has_slipped: bool,
    line: Line,
}

pub(super) fn follow<'a>(ground: &'a Ground<'a>, front: &Front, suspicion: Suspicion) -> Result<Line> {
    ground.renew_budget();
    let (mut cursor, &Front { start, drift, .. }) = (Cursor::default(), front);
    (cursor.due, cursor.next_event) = (start, Some(start));

    let mut follower = Follower {
        ground,
        window: Window::new(ground.source),
        suspicion,
        cursor,
        situation: Situation { seeks_moves: suspicion == Suspicion::Any, ..Situation::default() },
        drift,
        has_slipped: false,
        line: Line { steps: Vec::new(), faults: Faults::default(), has_met_a_break: false },
    };
    let mut next = Some(0);
    while let Some(index) = next {
        next = follower.step(index)?;
    }
    Ok(follower.line)
}

impl<'a> Follower<'a> {
    /// Deals with the head at `index`, and returns the index of the next unless the recording ends.
    fn step(&mut self, index: usize) -> Result<Option<usize>> {
        let head = self.ground.heads.get(index).copied();
        let is_due = head.is_some_and(|head| head.offset() == self.cursor.due);
        match head {
            Some(Head::Folded(..)) if self.situation.position > 0 => self.take(index),

            Some(Head::Marker(marker))
                if is_due && !self.situation.is_unclosed && !self.comes_sectors_early(index, marker)? =>
            {
                self.take(index)
            }
            Some(Head::Block(owner, block)) if is_due && self.situation.position > 0 => {
                if self.is_torn(index, owner, block)? {
                    self.cross(index, index + 1)
                } else if self.suspicion == Suspicion::BreaksOnly || self.is_in_turn(index, owner, block) {
                    self.take(index)
                } else {
                    self.cross(index, index)
                }
            }
            _ => self.cross(index, index),
        }
    }

    fn cross(&mut self, first: usize, index: usize) -> Result<Option<usize>> {
        self.line.has_met_a_break = true;
        let broken = Break { ground: self.ground, cursor: &self.cursor, situation: self.situation, first, index };
        let Some((seam, cursor)) = broken.cross()? else { return self.take(index) };
        let (resume, kind) = (seam.strays.end, seam.kind.clone());
        if seam.unseen.iter().any(Unseen::is_marker) {
            self.situation =
                Situation { position: self.situation.position + 1, header: None, is_unclosed: false, ..self.situation };
        }
        self.has_slipped |= kind != Kind::InPlace;
        self.cursor = cursor;
        self.line.steps.push(Step::Seam(Box::new(seam)));
        match kind {
            Kind::Stale | Kind::End(_) => Ok(None),
            Kind::Repeat(range) => {
                self.situation.last_header = range.end;
                Ok(Some(resume))
            }
            _ => self.take(resume),
        }
    }

    fn stored(&mut self, block: &Block) -> Result<DataHeader> {
        Ok(parse(self.window.get(block.offset, HEADER_SIZE as usize, 4096)?).unwrap_or_default())
    }

    /// Whether the samples of the head at `index` are fill or noise at this offset.
    fn is_spoilt_at(&mut self, index: usize, owner: Owner, offset: u64) -> Result<bool> {
        let Some(habit) = self.ground.habit(owner, index, &mut self.window)? else { return Ok(false) };
        Ok(habit.disowns(self.window.get(offset, PROBED_BYTES, 0)?))
    }

    /// Whether clusters are gone from the end of the event, although its last block leads to this marker. It takes a
    /// second witness to tell this from a wrong offset: the marker's own offset, the event's total, or a jump in that block.
    fn comes_sectors_early(&self, index: usize, marker: &Marker) -> Result<bool> {
        let early = self.cursor.next_event.and_then(|next| next.checked_sub(marker.offset));
        let Some(early) = early.filter(|&early| early > 0 && early.is_multiple_of(SECTOR)) else { return Ok(false) };
        let has_moved_too = self.drift_at(marker) == self.drift - early as i64;
        Ok(has_moved_too || self.total_counts(early) || self.ground.is_spliced_before(index)?)
    }

    /// Whether the event's total of buffers is reached with just so many more bytes of blocks like the last.
    fn total_counts(&self, bytes: u64) -> bool {
        let (Some(header), Some(Step::Blocks { run, .. })) = (self.situation.header, self.line.steps.last()) else {
            return false;
        };
        let of_event = self.line.steps.iter().rev().take_while(|step| !matches!(step, Step::Event { .. }));
        let seen: u64 =
            of_event.map(|step| if let Step::Blocks { run, .. } = step { run.count.into() } else { 0 }).sum();
        let (stride, total) =
            (HEADER_SIZE + u64::from(run.first.length), u64::try_from(header.total_buffers).unwrap_or(0));
        let channels = self.ground.profile.cycle.as_ref().map_or(1, |cycle| cycle.channels() as u64);
        bytes.is_multiple_of(stride) && [total, total * channels].contains(&(seen + bytes / stride))
    }

    /// Whether damage begins or ends inside this header, which one wrong field alone does not show.
    fn is_torn(&mut self, index: usize, owner: Owner, block: Block) -> Result<bool> {
        let profile = &self.ground.profile;
        if block.traits.is_mislabelled
            && let Some(Step::Blocks { index: before, owner, run }) = self.line.steps.last().cloned()
            && run.first.length as usize >= PROBED_BYTES
            && self.stored(&block)?.identifier.0[0] != owner.identifier().0[0]
        {
            return self.is_spoilt_at(before, owner, block.offset - PROBED_BYTES as u64);
        }
        let due = self.cursor.number_due(self.cursor.channel_due(profile).unwrap_or(owner), profile);
        let has_bad_number =
            !self.cursor.expects_number(owner, block.number, profile) || !profile.is_known(owner) || due.is_none();
        let has_bad_number = has_bad_number
            && due != Some(block.number)
            && (block.number <= 0 || due.unwrap_or(0).abs_diff(block.number) > WILD_NUMBER as u64);
        let has_bad_owner = !profile.is_known(owner) && owner.address().index().is_none();
        if !has_bad_number && !has_bad_owner {
            return Ok(false);
        }
        let has_bad_length = block.traits.is_astray
            && (has_bad_owner || self.stored(&block)?.whole_length() != Some(profile.lengths(owner).usual));
        if has_bad_length || has_bad_number && (has_bad_owner || block.traits.is_astray) && due.is_some() {
            return Ok(true);
        }
        let may_run_on = has_bad_number && due.is_some() && block.length as usize >= PROBED_BYTES;
        Ok(may_run_on && self.is_spoilt_at(index, owner, block.samples_at())?)
    }

    /// Whether a block is the one that was due, or differs from it in one field while the next head is as it should be.
    fn is_in_turn(&self, index: usize, owner: Owner, block: Block) -> bool {
        let profile = &self.ground.profile;
        let may_be_older = || self.situation.is_unclosed && self.ground.has_other_numbers(index, &self.cursor);
        self.cursor.expects(owner, block.number, profile)
            || self.owner_despite_one_field(index, owner, block).is_some() && !may_be_older()
    }

    fn owner_despite_one_field(&self, index: usize, owner: Owner, block: Block) -> Option<Owner> {
        let profile = &self.ground.profile;
        let due = if self.cursor.expects_owner(owner, profile) { owner } else { self.cursor.channel_due(profile)? };
        if due != owner && !self.cursor.expects_number(due, block.number, profile) || !self.ground.may_step() {
            return None;
        }
        let mut cursor = self.cursor.clone();
        cursor.pass(due, cursor.number_due(due, profile).or(Some(block.number)), block.end(), profile);
        let is_confirmed = match self.ground.heads.get(index + 1)? {
            Head::Block(owner, next) => cursor.expects(*owner, next.number, profile),
            Head::Marker(marker) => cursor.next_event.is_none_or(|next| next == marker.offset),
            Head::Folded(..) => true,
        };
        (is_confirmed && !block.traits.is_astray).then_some(due)
    }

    fn take(&mut self, index: usize) -> Result<Option<usize>> {
        let head = self.ground.heads[index];
        self.situation.last_header = self.situation.last_header.max(head.offset());
        match head {
            Head::Marker(marker) => return self.take_marker(index, marker),
            Head::Block(owner, block) => self.take_block(index, owner, block)?,
            Head::Folded(owner, run) => {
                self.name_faults(owner, run, run.first.traits.is_astray)?;
                self.cursor.pass_run(owner, run.last(), &self.ground.profile);
                self.line.steps.push(Step::Blocks { index, owner, run });
            }
        }
        Ok(Some(index + 1))
    }

    fn take_block(&mut self, index: usize, owner: Owner, mut block: Block) -> Result<()> {
        let (ground, mut is_corrected, mut slots) = (self.ground, false, None);
        let is_in_turn = self.cursor.expects_owner(owner, &ground.profile);
        let counted =
            if is_in_turn { owner } else { self.owner_despite_one_field(index, owner, block).unwrap_or(owner) };
        if block.traits.is_astray {
            let (header, has_event_header) = (self.stored(&block)?, self.situation.header.is_some());
            let astray = Astray { ground, cursor: &self.cursor, has_event_header, index, owner, block };
            let length = astray.length(&header, &mut self.window)?;
            (block.length, is_corrected, slots) = (length.bytes, length.is_corrected, length.slots);
        }
        self.name_faults(owner, Run::of(block), is_corrected)?;
        let owner = if self.is_misaddressed(index, owner, counted, block) {
            let name = BlockName {
                event: self.situation.position - 1,
                owner: counted,
                number: block.number,
                offset: block.offset,
            };
            self.line.faults.push(Fault::BlockAddress {
                block: name,
                found: owner.address(),
                is_taken: false,
                is_doubted: false,
            });
            counted
        } else {
            owner
        };
        self.cursor.pass(counted, Some(block.number), block.end(), &ground.profile);
        self.line.steps.push(Step::Blocks { index, owner, run: Run::of(block) });
        if let Some(slots) = slots {
            self.cursor.due = slots.end;
            self.line.steps.push(Step::Slots(slots));
        }
        Ok(())
    }

    /// Under a shared counter, another channel's address leaves no number twice. Only the turn gives it away.
    fn is_misaddressed(&self, index: usize, stated: Owner, due: Owner, block: Block) -> bool {
        let profile = &self.ground.profile;
        // A channel may begin late or end early.
        let (ground, is_due) = (self.ground, |head: &Head<'_>| head.run().is_some_and(|(owner, _)| owner == due));
        let has_had_its_turn = || ground.behind(index).take(ground.round()).any(is_due);
        let has_another_turn = || ground.ahead(index + 2).take(ground.round()).any(|(_, head)| is_due(head));
        let takes_turns = profile.cycle.as_ref().is_some_and(|cycle| cycle.place(stated).is_some());
        stated != due
            && takes_turns
            && profile.counter(stated) == Counter::Shared
            && block.length == profile.lengths(due).usual
            && has_had_its_turn()
            && has_another_turn()
    }

    /// The faults of a run's identifiers and lengths. Only the first few of many are read again.
    fn name_faults(&mut self, owner: Owner, run: Run, has_wrong_length: bool) -> Result<()> {
        if !has_wrong_length && !run.first.traits.is_mislabelled {
            return Ok(());
        }
        let event = self.situation.position.saturating_sub(1);
        for (block, left) in run.blocks().zip((1..=u64::from(run.count)).rev()) {
            let (header, at) = (self.stored(&block)?, block.offset);
            let name = BlockName { event, owner, number: block.number, offset: at };
            let faults = [
                (header.identifier != owner.identifier()).then_some(Fault::BlockIdentifier {
                    at,
                    found: header.identifier,
                    right: owner.identifier(),
                }),
                (owner == Owner::Voice && header.address() != Address::default())
                    .then_some(Fault::VoiceAddress { at, found: header.address() }),
                has_wrong_length.then_some(Fault::BlockLength {
                    block: name,
                    found: header.length,
                    right: block.length,
                }),
            ];
            let are_listed = faults.iter().flatten().any(|fault| self.line.faults.would_list(fault));
            faults
                .into_iter()
                .flatten()
                .for_each(|fault| self.line.faults.push_many(fault, if are_listed { 1 } else { left }));
            if !are_listed {
                break;
            }
        }
        Ok(())
    }

    /// Whether this is the end marker. Its number says so, unless its offsets and what follows it show that number to
    /// be the damaged field.
    fn is_end_marker(&self, index: usize, Marker { offset, header }: &Marker) -> bool {
        let (ground, end) = (self.ground, offset + HEADER_SIZE);
        let next = ground.heads.get(index + 1).filter(|next| next.offset() == end);
        let is_unlike_the_events = self.situation.header.is_some_and(|before| {
            before.identifier.is_of_event() && header.identifier.is_of_event() && before.identifier != header.identifier
        });
        let ahead = |stored: i64| {
            u64::try_from(stored.checked_add(self.drift)?)
                .ok()
                .filter(|at| stored > 0 && (end..FARTHEST_OFFSET).contains(at))
        };
        let (data, next_event) = (ahead(header.data_offset), ahead(header.next_event));
        if header.number == END_NUMBER {
            let has_blocks =
                data.is_some_and(|data| data < ground.source.len()) && next.is_some_and(|n| n.run().is_some());
            return is_unlike_the_events || !(has_blocks || ground.has_marker_at(next_event));
        }
        if next.is_some() {
            return false;
        }
        let position = self.situation.position as i64 + 1;
        let is_counted_out = position - 1 == i64::from(ground.general.event_count);
        let is_in_turn = position == i64::from(header.number);
        let is_due = match data {
            Some(_) => is_counted_out && !is_in_turn,
            None => is_counted_out || end == ground.source.len() && !is_in_turn,
        };
        is_unlike_the_events || is_due && index + 1 == ground.heads.len()
    }

    /// How far things lie from where this header says: as far as before, unless another distance is borne out.
    fn drift_at(&self, marker: &Marker) -> i64 {
        let distance = |offset: u64, stored: i64| (offset as i64).checked_sub(stored).filter(|_| stored > 0);
        let by_last = self.situation.header.and_then(|before| distance(marker.offset, before.next_event));
        let next = self.ground.marker_from(marker.offset + 1).filter(|_| self.has_slipped && by_last.is_none());
        let by_next = next.and_then(|next| distance(next.offset, marker.header.next_event));
        let is_borne_out = |drift: &i64| {
            self.ground.has_marker_at(marker.header.next_event.checked_add(*drift).and_then(|at| at.try_into().ok()))
        };
        let borne_out = [Some(self.drift), by_last, by_next].into_iter().flatten().find(is_borne_out);
        let is_sane = |drift: &i64| drift.unsigned_abs() < FARTHEST_OFFSET;
        borne_out.or(by_last.filter(|_| self.has_slipped)).filter(is_sane).unwrap_or(self.drift)
    }

    fn take_marker(&mut self, index: usize, marker: &'a Marker) -> Result<Option<usize>> {
        self.drift = self.drift_at(marker);
        let (is_end, position) = (self.is_end_marker(index, marker), self.situation.position + 1);
        let (offset, mut header) = (marker.offset, marker.header.clone());
        if is_end != (header.number == END_NUMBER) {
            let right = if is_end { END_NUMBER } else { position as i32 };
            self.line.faults.push(Fault::EventNumber { at: offset, found: header.number, right });
            header.number = right;
        }
        if is_end {
            self.line.steps.push(Step::EndMarker(Marker { offset, header }));
            return Ok(None);
        }
        // One field of zero may be damage. A recorder that stops leaves the counts at zero too, and writes no marker.
        let is_uncounted = i64::from(self.ground.general.event_count) < position as i64 || header.total_buffers == 0;
        let has_blocks = !matches!(self.ground.heads.get(index + 1), Some(Head::Marker(_)));
        let is_last = self.ground.marker_from(offset + 1).is_none();
        let is_unclosed = header.next_event == 0 && (is_uncounted && has_blocks || is_last);
        self.situation = Situation { position, header: Some(&marker.header), is_unclosed, ..self.situation };
        self.cursor = Cursor::behind_header(offset, &header, self.drift, &self.ground.profile);
        self.has_slipped = false;
        self.line.steps.push(Step::Event { offset, header, drift: self.drift });

        // A ring may have no block at all.
        if let Some((ring, next)) = self.cursor.ring.zip(self.ground.heads.get(index + 1))
            && (self.cursor.due + 1..=ring.end).contains(&next.offset())
            && next.offset() + HEADER_SIZE >= ring.end
            && marker.header.last_pre_history < 1
            && self.window.first_nonzero(self.cursor.due..next.offset())?.is_none()
        {
            self.line.steps.push(Step::Slots(self.cursor.due..next.offset()));
            self.cursor.due = next.offset();
        }
        Ok(Some(index + 1))
    }
}
