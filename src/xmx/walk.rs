//! The one pass over a file's event and data headers. `resync` takes over wherever a header is not where it should be.

use std::collections::HashMap;
use std::ops::Range;

use super::index::{self, Block, Run};
use super::records::{Address, BLOCK, DataHeader, END_NUMBER, EVENT, EventHeader, HEADER_SIZE, Identifier};
use super::scout::{LARGEST_SCANNED, SMALL_BLOCK, Scout};
use super::stretch::{Story, Stretch};
use super::table::Titles;
use crate::diagnostic::{Diagnostic, Findings};
use crate::error::Result;
use crate::io::{Source, Window};
use crate::recording::kernels::largest_magnitude_in;
use crate::rule::{self, xmx};
use crate::wire::parse;

/// The setup's trigger count is 16 bits wide.
pub(super) const MOST_EVENTS: usize = 100_000;
/// Blocks with yet more addresses share one lane, since no table can name them all.
const MOST_LANES: usize = 4096;

/// What is lost may add up to the size of the file and a few megabytes, so that no wild number can make it huge.
pub(super) fn loss_budget(source: &Source) -> u64 {
    source.len() + (4 << 20)
}

pub(super) enum Head {
    Block(DataHeader),
    Event(EventHeader),
    End(EventHeader),
}

impl Head {
    /// The header that these bytes are, going by its identifier.
    #[inline]
    pub(super) fn exact(bytes: &[u8]) -> Option<Self> {
        let header: DataHeader = parse(bytes)?;
        match header.identifier {
            Identifier::DATA | Identifier::VOICE => Some(Self::Block(header)),
            Identifier::EVENT => parse(bytes).map(Self::Event),
            Identifier::END => parse(bytes).map(Self::End),
            _ => None,
        }
    }
}

/// A header and its offset.
pub(super) type Found = (u64, Head);

/// Whose a block says it is.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Owner {
    Voice,
    Channel(Address),
}

impl Owner {
    #[inline]
    pub(super) fn of(header: &DataHeader) -> Self {
        if header.identifier == Identifier::VOICE { Self::Voice } else { Self::Channel(header.address()) }
    }

    /// The bytes that a block's length must be a multiple of.
    pub(super) fn sample_size(self) -> u64 {
        if self == Self::Voice { 1 } else { 4 }
    }
}

/// The blocks of one owner.
pub(super) struct Lane {
    pub(super) owner: Owner,
    /// In the current event, in file order.
    pub(super) runs: Vec<Run>,
    /// The largest magnitude in those of its blocks that needed no second look, and how many they are.
    peak: f32,
    scanned: u64,
    /// Over all events.
    pub(super) blocks: u64,
    pub(super) last: Option<Block>,
    pub(super) longest: u32,
    /// Whether its blocks differ in length, other than by a short one at an event's end.
    pub(super) varies: bool,
}

impl Lane {
    pub(super) fn usual_length(&self) -> Option<u32> {
        self.last.map(|last| if self.varies { last.length } else { self.longest })
    }
}

/// An event as it lies in the file, before its blocks are put in order.
#[derive(Default)]
pub(super) struct RawEvent {
    /// From its header to the next one.
    pub(super) span: Range<u64>,
    /// `None` if it is destroyed.
    pub(super) header: Option<EventHeader>,
    /// How far from its stored offsets everything lies, at its start and at its end.
    pub(super) shifts: [i64; 2],
    /// Whether the next header is not where this one says, for no visible reason.
    pub(super) has_wrong_next: bool,
    pub(super) lanes: Vec<(Owner, Vec<Run>)>,
    /// For owners whose samples were all read on the way and are all finite, the largest magnitude.
    pub(super) peaks: Vec<(Owner, f32)>,
    pub(super) stretches: Vec<Stretch>,
    /// The highest number of a block that gives a trigger position.
    pub(super) marked: Option<i64>,
}

pub(super) struct Walk<'a> {
    pub(super) source: &'a Source,
    pub(super) window: Window<'a>,
    /// For looking far ahead without losing the main window.
    pub(super) far: Window<'a>,
    samples: Window<'a>,
    pub(super) scout: Scout,
    pub(super) findings: &'a mut Findings,
    pub(super) titles: Titles,
    pub(super) lanes: Vec<Lane>,
    documented: [Option<usize>; Address::COUNT],
    others: HashMap<Owner, usize>,
    used_lanes: Vec<usize>,
    pub(super) event: Option<RawEvent>,
    /// The lane and the number of the current event's latest block.
    pub(super) last_block: Option<(usize, i32)>,
    pub(super) shift: i64,
    /// How many more bytes the lost parts of damaged blocks may stand for.
    pub(super) loss_budget: u64,
    pub(super) events: Vec<RawEvent>,
    pub(super) end_marker: Option<u64>,
}

impl<'a> Walk<'a> {
    pub(super) fn new(source: &'a Source, findings: &'a mut Findings) -> Self {
        let (titles, lanes, others, used_lanes, events) = Default::default();
        let (window, far, documented) = (Window::new(source), Window::new(source), [None; Address::COUNT]);
        Self {
            source,
            window,
            far,
            samples: Window::new(source),
            scout: Scout::default(),
            findings,
            titles,
            lanes,
            documented,
            others,
            used_lanes,
            event: None,
            last_block: None,
            shift: 0,
            loss_budget: loss_budget(source),
            events,
            end_marker: None,
        }
    }

    pub(super) fn run(&mut self, mut next: Option<Found>) -> Result<()> {
        while let Some((offset, head)) = next {
            next = match head {
                Head::Block(header) => self.block(offset, &header)?,
                _ if self.events.len() >= MOST_EVENTS => {
                    let message = format!("the file has more than {MOST_EVENTS} events; the rest is not read");
                    self.findings.push(Diagnostic::new(rule::file::LIMIT, offset..offset + HEADER_SIZE, message));
                    return self.close(offset, None);
                }
                Head::Event(header) | Head::End(header) => self.event_header(offset, header)?,
            };
        }
        self.close(self.source.len(), None)
    }

    #[inline]
    pub(super) fn exact(&mut self, offset: u64, ahead: usize) -> Result<Option<Head>> {
        Ok(Head::exact(self.window.get(offset, HEADER_SIZE as usize, ahead)?))
    }

    #[inline]
    pub(super) fn known_lane(&self, owner: Owner) -> Option<usize> {
        match owner {
            Owner::Channel(address) if let Some(index) = address.index() => self.documented[index],
            _ => self.others.get(&owner).copied(),
        }
    }

    #[inline]
    pub(super) fn lane(&mut self, mut owner: Owner) -> usize {
        if let Some(lane) = self.known_lane(owner) {
            return lane;
        }
        match owner {
            Owner::Channel(address) if let Some(index) = address.index() => {
                self.documented[index] = Some(self.lanes.len())
            }
            _ => {
                if self.others.len() >= MOST_LANES && owner != Owner::Voice {
                    owner = Owner::Channel(Address([i32::MIN; 3]));
                }
                let lane = *self.others.entry(owner).or_insert(self.lanes.len());
                if lane < self.lanes.len() {
                    return lane;
                }
            }
        }
        self.lanes.push(Lane {
            owner,
            runs: Vec::new(),
            peak: 0.0,
            scanned: 0,
            blocks: 0,
            last: None,
            longest: 0,
            varies: false,
        });
        self.lanes.len() - 1
    }

    /// The largest magnitude among a block's samples, or NaN if they are not read, and the header behind them.
    #[inline]
    fn behind(&mut self, start: u64, length: u32) -> Result<(f32, Option<Head>)> {
        if let Some(sighting) = self.scout.sighting(self.source, start, length, self.lanes.len())? {
            return Ok((sighting.peak, Some(Head::Block(sighting.next))));
        }
        let ahead = if length < SMALL_BLOCK { Window::AHEAD } else { 0 };
        let next = self.exact(start + u64::from(length), ahead)?;
        let is_scanned = self.scout.reads_samples && length <= LARGEST_SCANNED && next.is_some();
        Ok((
            if is_scanned { largest_magnitude_in(self.samples.get(start, length as usize, ahead)?) } else { f32::NAN },
            next,
        ))
    }

    #[inline]
    fn block(&mut self, offset: u64, header: &DataHeader) -> Result<Option<Found>> {
        let owner = Owner::of(header);
        let lane = self.lane(owner);
        if let Ok(length) = u32::try_from(header.length)
            && (length % 4 == 0 || owner == Owner::Voice)
        {
            let end = offset + HEADER_SIZE + u64::from(length);
            let (peak, next) = self.behind(offset + HEADER_SIZE, length)?;
            if let Some(next) = next
                && (length <= self.lanes[lane].longest || !self.swallows_a_header(offset, end, lane)?)
            {
                self.accept(lane, offset, header, length, length);
                let lane = &mut self.lanes[lane];
                // Magnitudes order as their bits do, with NaN last.
                lane.peak = f32::from_bits(lane.peak.to_bits().max(peak.to_bits()));
                lane.scanned += 1;
                return Ok(Some((end, next)));
            }
        }
        self.resync_after_block(offset, header, lane)
    }

    #[inline]
    pub(super) fn accept(&mut self, lane_index: usize, offset: u64, header: &DataHeader, length: u32, good: u32) {
        let (lane, block) = (&mut self.lanes[lane_index], Block { offset, number: header.number.into(), length, good });
        if lane.runs.is_empty() {
            self.used_lanes.push(lane_index);
        }
        lane.varies |=
            lane.last.is_some_and(|last| length > lane.longest || last.length < lane.longest && !lane.runs.is_empty());
        index::push(&mut lane.runs, block);
        self.last_block = Some((lane_index, header.number));
        (lane.blocks, lane.last, lane.longest) = (lane.blocks + 1, Some(block), lane.longest.max(length));
        if lane.owner != Owner::Voice {
            if let Some(event) = self.event.as_mut().filter(|_| header.trigger_position > 0) {
                event.marked = event.marked.max(Some(block.number));
            }
        } else if header.address() != Address::default() {
            let span = header.address().wrong_bytes(Some(Address::default()), &BLOCK, offset);
            let message = format!("a voice block has the address {}, not 0.0.0", header.address());
            self.findings.push(
                Diagnostic::new(xmx::BLOCK_ADDRESS, span, message)
                    .help("no samples are lost")
                    .repair("sets it to 0.0.0"),
            );
        }
    }

    /// Opens an event or ends the file. Where identifier and number disagree, what follows decides.
    fn event_header(&mut self, offset: u64, mut header: EventHeader) -> Result<Option<Found>> {
        let end = offset + HEADER_SIZE;
        let next = self.exact(end, 4096)?;
        let is_end = match (header.identifier == Identifier::END, header.number == END_NUMBER) {
            (true, true) => true,
            (false, false) => false,
            (true, false) => !matches!(next, Some(Head::Block(_))),
            (false, true) => {
                next.is_none()
                    && self.stored(header.data_offset).is_none_or(|data| data < end || data >= self.source.len())
            }
        };
        let identifier = if is_end { Identifier::END } else { Identifier::EVENT };
        self.report_identifier(offset, header.identifier, identifier);
        self.close(offset, Some(&header))?;
        if is_end != (header.number == END_NUMBER) {
            let number = if is_end { END_NUMBER } else { self.events.len() as i32 + 1 };
            let message = match is_end {
                true => format!("the end marker has the event number {}, not -1", header.number),
                false => format!("event {number} has the number -1, which ends a file, but its blocks follow"),
            };
            let diagnostic = Diagnostic::new(xmx::EVENT_NUMBER, EVENT.span(offset, "number"), message)
                .label(format!("should be {number}"));
            self.findings.push(diagnostic.help("no samples are lost").repair(format!("sets the number to {number}")));
            header.number = number;
        }
        if is_end {
            self.end_marker = Some(offset);
            return Ok(None);
        }
        self.open(offset, Some(EventHeader { identifier, ..header }));
        match next {
            Some(next) => Ok(Some((end, next))),
            None => self.resync_at(end, None),
        }
    }

    pub(super) fn report_identifier(&mut self, offset: u64, found: Identifier, right: Identifier) {
        let (Some(first), Some(last)) = (found.differences(right).next(), found.differences(right).next_back()) else {
            return;
        };
        let (rule, what) = match right {
            Identifier::EVENT => (xmx::EVENT_IDENTIFIER, "an event header"),
            Identifier::END => (xmx::EVENT_IDENTIFIER, "the end marker"),
            _ => (xmx::BLOCK_IDENTIFIER, "a data header"),
        };
        self.findings.push_with(rule, || {
            Diagnostic::new(
                rule,
                offset + 4 * first..offset + 4 * (last + 1),
                format!("the identifier of {what} is {found}, not {right}"),
            )
            .label(if first == last { format!("should be {}", right.0[first as usize]) } else { "damaged".into() })
            .help("the rest of the header is sound, so none of its samples are lost")
            .repair("restores the identifier")
        });
    }

    pub(super) fn open(&mut self, offset: u64, header: Option<EventHeader>) {
        self.last_block = None;
        self.event = Some(RawEvent { span: offset..offset, header, shifts: [self.shift; 2], ..RawEvent::default() });
    }

    /// Where a stored offset points, given the bytes gained or lost so far.
    pub(super) fn stored(&self, offset: i64) -> Option<u64> {
        u64::try_from(offset.checked_add(self.shift)?).ok().filter(|_| offset > 0)
    }

    pub(super) fn holds_event(&mut self, offset: Option<u64>) -> Result<bool> {
        let Some(offset) = offset else { return Ok(false) };
        Ok(matches!(Head::exact(self.far.get(offset, HEADER_SIZE as usize, 0)?), Some(Head::Event(_) | Head::End(_))))
    }

    /// Ends the current event at `offset`, where the header `following` lies.
    pub(super) fn close(&mut self, offset: u64, following: Option<&EventHeader>) -> Result<()> {
        let Some(mut event) = self.event.take() else { return Ok(()) };
        event.span.end = offset;
        for lane in self.used_lanes.drain(..) {
            let Lane { owner, runs, peak, scanned, .. } = &mut self.lanes[lane];
            let (runs, peak, scanned) = (std::mem::take(runs), std::mem::take(peak), std::mem::take(scanned));
            event.peaks.extend((peak.is_finite() && scanned == index::block_count(&runs)).then_some((*owner, peak)));
            event.lanes.push((*owner, runs));
        }
        if let (Some(header), Some(following)) = (&event.header, following) {
            let before = event.shifts[0];
            let shift = (offset as i64)
                .checked_sub(header.next_event)
                .filter(|shift| shift.unsigned_abs() < 1 << 48 && header.next_event > 0);
            let mut movable = event.stretches.iter_mut().filter(|stretch| stretch.is_damage() && !stretch.is_in_place);
            self.shift = match (shift, movable.next(), movable.next()) {
                (Some(shift), ..) if shift == before => before,
                (Some(shift), Some(only), None) if shift - before <= (only.span.end - only.span.start) as i64 => {
                    only.story = Story::Moved(shift - before);
                    shift
                }
                (Some(shift), Some(_), Some(_)) => shift,
                _ => {
                    event.has_wrong_next = true;
                    let later =
                        |shift: i64| following.next_event.checked_add(shift).and_then(|offset| offset.try_into().ok());
                    let all_moved = !self.holds_event(later(self.shift))? && self.holds_event(shift.and_then(later))?;
                    shift.filter(|_| all_moved).unwrap_or(self.shift)
                }
            };
        }
        event.shifts[1] = self.shift;
        for stretch in event.stretches.iter().filter(|stretch| stretch.is_damage()) {
            let number = self.events.len() + 1;
            self.findings.push_with(stretch.rule(), || {
                let place = stretch.after.map_or("at the start".into(), |(lane, block, is_hit)| {
                    let block = self.titles.block(self.lanes[lane].owner, block.into());
                    format!("{} {block}", if is_hit { "in" } else { "after" })
                });
                let diagnostic = stretch.word(&format!("{place} of event {number}"));
                match stretch.story {
                    Story::NeverClosed => diagnostic.related(
                        EVENT.span(event.span.start, "next_event"),
                        "still 0: it is filled in when an event ends",
                    ),
                    _ => diagnostic,
                }
            });
        }
        self.events.push(event);
        Ok(())
    }
}
