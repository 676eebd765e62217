//! The first stage: every header that can be found, in one pass. It does not say what happened.
//!
//! Each header leads to the next by its length. Where one leads nowhere, the scan searches for the next header and
//! goes on from there, so the whole is linear in the size of the file.

mod headers;
mod lanes;
mod marks;
mod signature;
mod sweep;

use headers::{AnyHeader, HeaderAt, HeaderFinder, Precedent};
pub(super) use lanes::ScannedLane;
use lanes::{LaneTable, larger_magnitude};
pub(super) use marks::{MarkCollector, SLACK_WORDS, SampleMarks, SampleNotes, screen_between};
pub(super) use signature::{find_missed_recording, find_recording};
use sweep::{BlockPattern, LARGEST_READ, SMALL_BLOCK};

use super::records::{
    DataHeader, END_NUMBER, EventHeader, FILE_TYPE, GENERAL_SIZE, GeneralHeader, HEADER_SIZE, MOST_EVENTS, Owner,
};
use super::runs::{BlockPlace, BlockTraits, Run};
use crate::findings::Result;
use crate::io::{Source, Window};
use crate::wire::parse;

/// How far behind any leading zeros a file without the file type is searched for signs that it is a recording.
const SEARCHED_IF_FOREIGN: u64 = 16 << 20;

/// An event header or an end marker, as it is stored.
#[derive(Debug, Clone)]
pub(super) struct Marker {
    pub(super) offset: u64,
    pub(super) header: EventHeader,
}

/// A marker and the blocks up to the next one. Only the first section can lack a marker.
#[derive(Debug, Clone)]
pub(super) struct EventSection {
    pub(super) marker: Option<Marker>,
    pub(super) lanes: Vec<ScannedLane>,
}

pub(super) struct Scan {
    /// As it is stored, with zeros for what the file is too short for.
    pub(super) general: GeneralHeader,
    pub(super) sections: Vec<EventSection>,
    /// `None` if the samples were not read.
    pub(super) marks: Option<SampleMarks>,
    /// Where it gave up, after too many events.
    pub(super) stopped_at: Option<u64>,
}

/// The headers so far.
struct HeadersSoFar {
    lane_table: LaneTable,
    sections: Vec<EventSection>,
    /// The latest offset to an event header, as it is stored.
    pointer: i64,
}

impl Precedent for HeadersSoFar {
    fn knows(&self, owner: Owner) -> bool {
        self.lane_table.state(owner).is_some_and(|state| state.blocks > 1)
    }

    fn continues_voice(&self, header: &DataHeader) -> bool {
        let last = self.lane_table.state(Owner::Voice).and_then(|state| state.last);
        last.is_some_and(|last| last.length as i32 == header.length && last.number + 1 == i64::from(header.number))
    }

    fn points_at(&self, offset: u64) -> bool {
        self.pointer == offset as i64
    }

    fn next_event_number(&self) -> i32 {
        self.sections.len() as i32 + 1
    }
}

impl HeadersSoFar {
    fn close_section(&mut self) {
        let lanes = self.lane_table.close();
        match self.sections.last_mut() {
            Some(section) => section.lanes = lanes,
            None if lanes.is_empty() => {}
            None => self.sections.push(EventSection { marker: None, lanes }),
        }
    }
}

struct HeaderScanner<'a> {
    source: &'a Source,
    finder: HeaderFinder<'a>,
    samples: Window<'a>,
    seen: HeadersSoFar,
    pattern: BlockPattern,
    /// `None` if the samples are not read.
    collector: Option<MarkCollector>,
    notes: SampleNotes,
}

impl HeaderScanner<'_> {
    fn holds_marker(&mut self, offset: i64) -> Result<bool> {
        Ok(offset > 0 && matches!(self.finder.exact(offset as u64, 0)?, Some(AnyHeader::Marker(_))))
    }

    /// The first header, which is where the general header says unless the bytes show otherwise.
    fn first(&mut self, general: &GeneralHeader) -> Result<Option<HeaderAt>> {
        let stated = u64::try_from(general.first_event_offset).ok().filter(|&offset| offset >= GENERAL_SIZE);
        let mut there = None;
        if let Some(offset) = stated
            && let Some(AnyHeader::Marker(header)) = self.finder.due(offset, 4096, &self.seen)?
        {
            there = Some((offset, header));
        }
        let end = match &there {
            Some((offset, _)) => *offset,
            None if general.file_type == FILE_TYPE => u64::MAX,
            None => self.finder.first_nonzero(0..u64::MAX)?.map_or(0, |start| start + SEARCHED_IF_FOREIGN),
        };
        let earlier = self.finder.search(GENERAL_SIZE..end, &self.seen)?;
        // A gap may hold anything, so an earlier event counts only if it leads on to another.
        Ok(match (there, earlier) {
            (Some(_), Some((offset, AnyHeader::Marker(header)))) if self.holds_marker(header.next_event)? => {
                Some((offset, AnyHeader::Marker(header)))
            }
            (Some((offset, header)), _) => Some((offset, AnyHeader::Marker(header))),
            (None, earlier) => earlier,
        })
    }

    /// The largest magnitude among a block's samples, or NaN if they are not read.
    #[inline]
    fn examine(&mut self, lane: usize, start: u64, length: u32, ahead: usize) -> Result<f32> {
        let Some(collector) = &mut self.collector else { return Ok(f32::NAN) };
        let mut peak = 0.0;
        for done in (0..length).step_by(LARGEST_READ as usize) {
            let (offset, size) = (start + u64::from(done), (length - done).min(LARGEST_READ));
            let samples = self.samples.get(offset, size as usize, ahead)?;
            peak = larger_magnitude(peak, self.notes.examine(lane, offset, samples, self.source.len()));
        }
        collector.take(&mut self.notes);
        Ok(peak)
    }

    /// The header that a block's stated length leads to.
    #[inline]
    fn header_after(&mut self, lane: usize, start: u64, length: u32, ahead: usize) -> Result<Option<HeaderAt>> {
        let end = start + u64::from(length);
        // A foreign block may reach over the event's end, to just where the next event has its first block.
        if (start as i64..end as i64).contains(&self.seen.pointer) && self.holds_marker(self.seen.pointer)? {
            return Ok(None);
        }
        let Some(next) = self.finder.due(end, ahead, &self.seen)? else { return Ok(None) };
        let state = &self.seen.lane_table.states[lane];
        let usual = state.last.map_or(0, |last| last.length);
        let is_false = length > state.longest && self.finder.covers_blocks(start..end, usual, &self.seen)?;
        Ok((!is_false).then_some((end, next)))
    }

    #[inline]
    fn block(&mut self, offset: u64, header: &DataHeader) -> Result<Option<HeaderAt>> {
        let (lane, start) = (self.seen.lane_table.index_of(header.owner()), offset + HEADER_SIZE);
        let stated = header.whole_length();
        let ahead = if stated.is_some_and(|length| length < SMALL_BLOCK) { Window::AHEAD } else { 0 };
        let mut next = stated.map(|length| self.header_after(lane, start, length, ahead)).transpose()?.flatten();
        let leads_nowhere = next.is_none();
        if leads_nowhere {
            // If bytes were removed, the next header may lie where this one should still go on.
            next = self.finder.search(offset + 16..u64::MAX, &self.seen)?;
        }
        let room = next.as_ref().map_or(self.source.len(), |(next, _)| *next).saturating_sub(start);
        let traits =
            BlockTraits { leads_nowhere, is_mislabelled: header.is_mislabelled(), has_trigger: header.has_trigger() };
        let block =
            BlockPlace { offset, number: header.number.into(), length: room.try_into().unwrap_or(u32::MAX), traits };
        let usual = self.seen.lane_table.states[lane].longest;
        let peak = self.examine(lane, start, block.length.min(stated.unwrap_or(0).max(usual)), ahead)?;
        self.seen.lane_table.add(lane, Run::of(block), peak);
        self.pattern.note(lane, header, &block);
        Ok(next)
    }

    fn sweep(&mut self, offset: u64) -> Result<u64> {
        let event_end = u64::try_from(self.seen.pointer).ok().filter(|&end| end > offset).unwrap_or(u64::MAX);
        let (span, lane_table) = (offset..self.source.len().min(event_end), &mut self.seen.lane_table);
        match &mut self.collector {
            Some(collector) => {
                self.pattern.sweep(self.source, span, lane_table, Some(&mut |seen| collector.take(seen)))
            }
            None => self.pattern.sweep(self.source, span, lane_table, None),
        }
    }

    fn marker(&mut self, offset: u64, header: EventHeader) -> Result<Option<HeaderAt>> {
        let end = offset + HEADER_SIZE;
        let leads_on = [header.data_offset, header.next_event].iter().any(|&to| to >= end as i64);
        let ends_the_file = header.number == END_NUMBER && self.seen.points_at(offset) && !leads_on;
        self.seen.close_section();
        self.seen.pointer = header.next_event;
        self.seen.sections.push(EventSection { marker: Some(Marker { offset, header }), lanes: Vec::new() });
        if ends_the_file {
            return Ok(None);
        }
        match self.finder.due(end, 4096, &self.seen)? {
            Some(next) => Ok(Some((end, next))),
            None => self.finder.search(offset + 16..u64::MAX, &self.seen),
        }
    }
}

impl Scan {
    /// Of nothing but the general header.
    pub(super) fn of_header(source: &Source) -> Result<Self> {
        let mut bytes = source.read(0..GENERAL_SIZE)?;
        bytes.resize(GENERAL_SIZE as usize, 0);
        Ok(Self { general: parse(&bytes).unwrap_or_default(), sections: Vec::new(), marks: None, stopped_at: None })
    }

    /// If all samples are to be read anyway, it notes their peaks and marks in the same pass.
    pub(super) fn of(source: &Source, reads_samples: bool) -> Result<Self> {
        let general = Self::of_header(source)?.general;
        let pointer = general.first_event_offset.into();
        let mut scanner = HeaderScanner {
            source,
            finder: HeaderFinder::new(source),
            samples: Window::new(source),
            seen: HeadersSoFar { lane_table: LaneTable::new(), sections: Vec::new(), pointer },
            pattern: BlockPattern::default(),
            collector: reads_samples.then(|| MarkCollector::new(source.len())),
            notes: SampleNotes::default(),
        };
        let (mut next, mut stopped_at) = (scanner.first(&general)?, None);
        while let Some((offset, parsed)) = next {
            next = match parsed {
                AnyHeader::Block(header) if scanner.pattern.is_steady() => match scanner.sweep(offset)? {
                    end if end == offset => scanner.block(offset, &header)?,
                    end => scanner.finder.due(end, 0, &scanner.seen)?.map(|parsed| (end, parsed)),
                },
                AnyHeader::Block(header) => scanner.block(offset, &header)?,
                AnyHeader::Marker(_) if scanner.seen.sections.len() > MOST_EVENTS => {
                    stopped_at = Some(offset);
                    None
                }
                AnyHeader::Marker(header) => scanner.marker(offset, header)?,
            };
        }
        scanner.seen.close_section();
        let marks = scanner.collector.map(MarkCollector::marks);
        Ok(Self { general, sections: scanner.seen.sections, marks, stopped_at })
    }

    pub(super) fn markers(&self) -> impl Iterator<Item = &Marker> {
        self.sections.iter().filter_map(|section| section.marker.as_ref())
    }
}
