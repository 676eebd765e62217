//! The one pass over a file's event and data headers. `resync` takes over wherever a header is not where it should be.

use std::ops::Range;

use super::index::{self, Block, Run};
use super::lanes::{Directory, Lane, Owner};
use super::records::{Address, BLOCK, DataHeader, END_NUMBER, EVENT, EventHeader, HEADER_SIZE, Identifier};
use super::stretch::{Story, Stretch};
use super::style::Identifiers;
use super::sweep::{LARGEST_SCANNED, Rhythm, SMALL_BLOCK};
use super::table::Titles;
use crate::diagnostic::{Diagnostic, Findings};
use crate::error::Result;
use crate::io::{Source, Window};
use crate::recording::kernels::largest_magnitude_in;
use crate::rule::{self, xmx};
use crate::wire::parse;

/// The setup's trigger count is 16 bits wide.
pub(super) const MOST_EVENTS: usize = 100_000;

/// No recording is this long, so an offset past it is damaged.
pub(super) const FARTHEST_OFFSET: u64 = 1 << 48;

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
            Identifier::ONES | Identifier::TWOS => parse(bytes).map(Self::by_number),
            _ => None,
        }
    }

    /// An event header and an end marker may have the same identifier.
    pub(super) fn by_number(header: EventHeader) -> Self {
        if header.number == END_NUMBER { Self::End(header) } else { Self::Event(header) }
    }
}

/// A header and its offset.
pub(super) type Found = (u64, Head);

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
    pub(super) reads_samples: bool,
    pub(super) rhythm: Rhythm,
    pub(super) findings: &'a mut Findings,
    pub(super) titles: Titles,
    pub(super) lanes: Vec<Lane>,
    pub(super) directory: Directory,
    pub(super) used_lanes: Vec<usize>,
    pub(super) event: Option<RawEvent>,
    /// The lane and the number of the current event's latest block.
    pub(super) last_block: Option<(usize, i32)>,
    pub(super) shift: i64,
    /// The bytes that were last searched for an event header or the end marker, which ends them unless the file does.
    pub(super) without_marker: Range<u64>,
    /// How many more bytes the lost parts of damaged blocks may stand for.
    pub(super) loss_budget: u64,
    pub(super) events: Vec<RawEvent>,
    /// As many as the general header counts.
    announced_events: i32,
    pub(super) identifiers: Identifiers,
}

impl<'a> Walk<'a> {
    pub(super) fn new(source: &'a Source, announced_events: i32, findings: &'a mut Findings) -> Self {
        let (titles, lanes, directory, used_lanes, events) = Default::default();
        let (window, far) = (Window::new(source), Window::new(source));
        Self {
            source,
            window,
            far,
            samples: Window::new(source),
            reads_samples: false,
            rhythm: Rhythm::default(),
            findings,
            titles,
            lanes,
            directory,
            used_lanes,
            event: None,
            last_block: None,
            shift: 0,
            without_marker: 0..0,
            loss_budget: loss_budget(source),
            events,
            announced_events,
            identifiers: Identifiers::default(),
        }
    }

    pub(super) fn run(&mut self, mut next: Option<Found>) -> Result<()> {
        while let Some((offset, head)) = next {
            next = match head {
                Head::Block(header) if self.rhythm.is_steady() => match self.sweep(offset)? {
                    end if end == offset => self.block(offset, &header)?,
                    end => self.exact(end, 0)?.map(|head| (end, head)),
                },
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

    /// The largest magnitude among a block's samples, or NaN if they are not read, and the header behind them.
    #[inline]
    fn behind(&mut self, start: u64, length: u32) -> Result<(f32, Option<Head>)> {
        self.rhythm.note(length, self.lanes.len());
        let ahead = if length < SMALL_BLOCK { Window::AHEAD } else { 0 };
        let next = self.exact(start + u64::from(length), ahead)?;
        let is_scanned = self.reads_samples && length <= LARGEST_SCANNED && next.is_some();
        Ok((
            if is_scanned { largest_magnitude_in(self.samples.get(start, length as usize, ahead)?) } else { f32::NAN },
            next,
        ))
    }

    #[inline]
    fn block(&mut self, offset: u64, header: &DataHeader) -> Result<Option<Found>> {
        let owner = Owner::of(header);
        let lane = self.directory.get_or_add(owner, &mut self.lanes);
        if let Ok(length) = u32::try_from(header.length)
            && (length % 4 == 0 || owner == Owner::Voice)
        {
            let end = offset + HEADER_SIZE + u64::from(length);
            let (peak, next) = self.behind(offset + HEADER_SIZE, length)?;
            if let Some(next) = next
                && (length <= self.lanes[lane].longest_whole || !self.swallows_a_header(offset, end, lane)?)
            {
                self.accept(lane, offset, header, length, length);
                self.lanes[lane].note_scanned(1, peak);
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
        lane.add(Run::of(block));
        self.last_block = Some((lane_index, header.number));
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

    /// The position, from 1, that an event which started here would have.
    pub(super) fn next_position(&self) -> usize {
        self.events.len() + usize::from(self.event.is_some()) + 1
    }

    /// Whether the header that ends at `end` is the end marker. Its number says so, unless its offsets and what
    /// follows it show that number to be the damaged field.
    fn is_end_marker(&mut self, end: u64, header: &EventHeader, next: Option<&Head>) -> Result<bool> {
        let is_unlike_the_events = self.identifiers.events.last().is_some_and(|(_, before)| {
            before.is_of_event() && header.identifier.is_of_event() && *before != header.identifier
        });
        let ahead = |offset| self.stored(offset).filter(|offset| (end..FARTHEST_OFFSET).contains(offset));
        let (data, next_event) = (ahead(header.data_offset), ahead(header.next_event));
        if header.number == END_NUMBER {
            let has_blocks = data.is_some_and(|data| data < self.source.len()) && matches!(next, Some(Head::Block(_)));
            return Ok(is_unlike_the_events || !(has_blocks || self.holds_event(next_event)?));
        }
        if next.is_some() || is_unlike_the_events {
            return Ok(next.is_none());
        }
        let position = self.next_position() as i64;
        let is_counted_out = position - 1 == i64::from(self.announced_events);
        let is_in_turn = position == i64::from(header.number);
        let is_due = match data {
            Some(_) => is_counted_out && !is_in_turn,
            None => is_counted_out || end == self.source.len() && !is_in_turn,
        };
        Ok(is_due && self.find_header(end..self.source.len())?.is_none())
    }

    /// Opens an event or ends the file.
    fn event_header(&mut self, offset: u64, mut header: EventHeader) -> Result<Option<Found>> {
        let end = offset + HEADER_SIZE;
        let next = self.exact(end, 4096)?;
        let is_end = self.is_end_marker(end, &header, next.as_ref())?;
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
            self.identifiers.end = Some((offset, header.identifier));
            return Ok(None);
        }
        self.identifiers.events.push((offset, header.identifier));
        self.regain_shift(end, &header)?;
        self.open(offset, Some(header));
        match next {
            Some(next) => Ok(Some((end, next))),
            None => self.resync_at(end, None),
        }
    }

    pub(super) fn open(&mut self, offset: u64, header: Option<EventHeader>) {
        self.last_block = None;
        self.event = Some(RawEvent { span: offset..offset, header, shifts: [self.shift; 2], ..RawEvent::default() });
    }

    /// Where a stored offset points, given the bytes gained or lost so far.
    pub(super) fn stored(&self, offset: i64) -> Option<u64> {
        u64::try_from(offset.checked_add(self.shift)?).ok().filter(|_| offset > 0)
    }

    /// After an event whose header is destroyed, only the next header's own offsets can tell how far things moved.
    fn regain_shift(&mut self, end: u64, header: &EventHeader) -> Result<()> {
        let is_adrift = self.events.last().is_some_and(|event| event.header.is_none());
        if is_adrift
            && !self.holds_event(self.stored(header.next_event))?
            && let Some(shift) =
                self.next_marker(end)?.and_then(|marker| (marker as i64).checked_sub(header.next_event))
            && let Some(data) = header.data_offset.checked_add(shift).and_then(|data| u64::try_from(data).ok())
            && (end..self.source.len()).contains(&data)
        {
            self.shift = shift;
        }
        Ok(())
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
