//! The first stage: every header that can be found, in one pass. It judges nothing.
//!
//! Each header leads to the next by its length. Where one leads nowhere, the scan searches for the next header and
//! goes on from there, so the whole is linear in the size of the file.

mod headers;
mod lanes;
mod marks;
mod signature;
mod sweep;

use headers::{Finder, Found, Head, Precedent};
pub(super) use lanes::Lane;
use lanes::{Ledger, larger_magnitude};
pub(super) use marks::{Ends, Mark, SLACK_WORDS, Sign, examine};
pub(super) use signature::find_recording;
use sweep::{LARGEST_READ, Rhythm, SMALL_BLOCK, Sightings};

use super::records::{
    DataHeader, END_NUMBER, EventHeader, FILE_TYPE, GENERAL_SIZE, GeneralHeader, HEADER_SIZE, MOST_EVENTS, Owner,
};
use super::runs::{Block, Run, Traits};
use crate::error::Result;
use crate::io::{Source, Window};
use crate::wire::parse;

/// How far behind any leading zeros a file without the file type is searched for signs that it is a recording.
const SEARCHED_IF_FOREIGN: u64 = 16 << 20;
/// Marks of one kind past this number are dropped. Only a signal that is full of them has so many.
const MOST_MARKS: usize = 1 << 18;

/// An event header or an end marker, as it is stored.
#[derive(Debug, Clone)]
pub(super) struct Marker {
    pub(super) offset: u64,
    pub(super) header: EventHeader,
}

/// A marker and the blocks up to the next one. Only the first section can lack a marker.
#[derive(Debug, Clone)]
pub(super) struct Section {
    pub(super) marker: Option<Marker>,
    pub(super) lanes: Vec<Lane>,
}

pub(super) struct Scan {
    /// As it is stored, with zeros for what the file is too short for.
    pub(super) general: GeneralHeader,
    pub(super) sections: Vec<Section>,
    /// `None` if the samples were not read.
    pub(super) marks: Option<Vec<Mark>>,
    /// Where it gave up, after too many events.
    pub(super) stopped_at: Option<u64>,
}

/// The headers so far.
struct Seen {
    ledger: Ledger,
    sections: Vec<Section>,
    /// The latest offset to an event header, as it is stored.
    pointer: i64,
}

impl Precedent for Seen {
    fn knows(&self, owner: Owner) -> bool {
        self.ledger.account(owner).is_some_and(|account| account.blocks > 1)
    }

    fn continues_voice(&self, header: &DataHeader) -> bool {
        let last = self.ledger.account(Owner::Voice).and_then(|account| account.last);
        last.is_some_and(|last| last.length as i32 == header.length && last.number + 1 == i64::from(header.number))
    }

    fn points_at(&self, offset: u64) -> bool {
        self.pointer == offset as i64
    }

    fn next_event_number(&self) -> i32 {
        self.sections.len() as i32 + 1
    }
}

impl Seen {
    fn close_section(&mut self) {
        let lanes = self.ledger.close();
        match self.sections.last_mut() {
            Some(section) => section.lanes = lanes,
            None if lanes.is_empty() => {}
            None => self.sections.push(Section { marker: None, lanes }),
        }
    }
}

/// Collects the marks, and adds those that need two blocks.
#[derive(Default)]
struct Notebook {
    fills: Vec<Mark>,
    jumps: Vec<Mark>,
    /// Of each lane's latest block.
    ends: Vec<Option<Ends>>,
}

impl Notebook {
    fn take(&mut self, sightings: &mut Sightings) {
        for (lane, offset, ends) in sightings.ends.drain(..) {
            self.ends.resize(self.ends.len().max(lane + 1), None);
            if self.ends[lane].replace(ends).is_some_and(|before| before.may_jump_to(&ends)) {
                sightings.marks.push(Mark { span: offset..offset + 4, sign: Sign::Join });
            }
        }
        for mark in sightings.marks.drain(..) {
            let list =
                if matches!(mark.sign, Sign::Filled(_) | Sign::Adrift(_)) { &mut self.fills } else { &mut self.jumps };
            if list.len() < MOST_MARKS {
                list.push(mark);
            }
        }
    }
}

struct Scanner<'a> {
    source: &'a Source,
    finder: Finder<'a>,
    samples: Window<'a>,
    seen: Seen,
    rhythm: Rhythm,
    /// `None` if the samples are not read.
    notebook: Option<Notebook>,
    sightings: Sightings,
}

impl Scanner<'_> {
    fn holds_marker(&mut self, offset: i64) -> Result<bool> {
        Ok(offset > 0 && matches!(self.finder.exact(offset as u64, 0)?, Some(Head::Marker(_))))
    }

    /// The first header, which is where the general header says unless the bytes show otherwise.
    fn first(&mut self, general: &GeneralHeader) -> Result<Option<Found>> {
        let stated = u64::try_from(general.first_event_offset).ok().filter(|&offset| offset >= GENERAL_SIZE);
        let mut there = None;
        if let Some(offset) = stated
            && let Some(Head::Marker(header)) = self.finder.due(offset, 4096, &self.seen)?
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
            (Some(_), Some((offset, Head::Marker(header)))) if self.holds_marker(header.next_event)? => {
                Some((offset, Head::Marker(header)))
            }
            (Some((offset, header)), _) => Some((offset, Head::Marker(header))),
            (None, earlier) => earlier,
        })
    }

    /// The largest magnitude among a block's samples, or NaN if they are not read.
    #[inline]
    fn examine(&mut self, lane: usize, start: u64, length: u32, ahead: usize) -> Result<f32> {
        let Some(notebook) = &mut self.notebook else { return Ok(f32::NAN) };
        let mut peak = 0.0;
        for done in (0..length).step_by(LARGEST_READ as usize) {
            let (offset, size) = (start + u64::from(done), (length - done).min(LARGEST_READ));
            let samples = self.samples.get(offset, size as usize, ahead)?;
            peak = larger_magnitude(peak, self.sightings.examine(lane, offset, samples));
        }
        notebook.take(&mut self.sightings);
        Ok(peak)
    }

    /// The header that a block's stated length leads to.
    #[inline]
    fn behind(&mut self, lane: usize, start: u64, length: u32, ahead: usize) -> Result<Option<Found>> {
        let end = start + u64::from(length);
        let Some(next) = self.finder.due(end, ahead, &self.seen)? else { return Ok(None) };
        let account = &self.seen.ledger.accounts[lane];
        let usual = account.last.map_or(0, |last| last.length);
        let is_false = length > account.longest && self.finder.covers_blocks(start..end, usual, &self.seen)?;
        Ok((!is_false).then_some((end, next)))
    }

    #[inline]
    fn block(&mut self, offset: u64, header: &DataHeader) -> Result<Option<Found>> {
        let (lane, start) = (self.seen.ledger.index_of(header.owner()), offset + HEADER_SIZE);
        let stated = header.whole_length();
        let ahead = if stated.is_some_and(|length| length < SMALL_BLOCK) { Window::AHEAD } else { 0 };
        let mut next = stated.map(|length| self.behind(lane, start, length, ahead)).transpose()?.flatten();
        let is_astray = next.is_none();
        if is_astray {
            // If bytes were removed, the next header may lie where this one should still go on.
            next = self.finder.search(offset + 16..u64::MAX, &self.seen)?;
        }
        let room = next.as_ref().map_or(self.source.len(), |(next, _)| *next).saturating_sub(start);
        let traits =
            Traits { is_astray, is_mislabelled: header.is_mislabelled(), has_trigger: header.trigger_position > 0 };
        let block = Block { offset, number: header.number.into(), length: room.try_into().unwrap_or(u32::MAX), traits };
        let usual = self.seen.ledger.accounts[lane].longest;
        let peak = self.examine(lane, start, block.length.min(stated.unwrap_or(0).max(usual)), ahead)?;
        self.seen.ledger.add(lane, Run::of(block), peak);
        self.rhythm.note(lane, header, &block);
        Ok(next)
    }

    fn sweep(&mut self, offset: u64) -> Result<u64> {
        let ledger = &mut self.seen.ledger;
        match &mut self.notebook {
            Some(notebook) => self.rhythm.sweep(self.source, offset, ledger, Some(&mut |seen| notebook.take(seen))),
            None => self.rhythm.sweep(self.source, offset, ledger, None),
        }
    }

    fn marker(&mut self, offset: u64, header: EventHeader) -> Result<Option<Found>> {
        let end = offset + HEADER_SIZE;
        let leads_on = [header.data_offset, header.next_event].iter().any(|&to| to >= end as i64);
        let ends_the_file = header.number == END_NUMBER && self.seen.points_at(offset) && !leads_on;
        self.seen.close_section();
        self.seen.pointer = header.next_event;
        self.seen.sections.push(Section { marker: Some(Marker { offset, header }), lanes: Vec::new() });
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
        let mut scanner = Scanner {
            source,
            finder: Finder::new(source),
            samples: Window::new(source),
            seen: Seen { ledger: Ledger::new(), sections: Vec::new(), pointer: general.first_event_offset.into() },
            rhythm: Rhythm::default(),
            notebook: reads_samples.then(Notebook::default),
            sightings: Sightings::default(),
        };
        let (mut next, mut stopped_at) = (scanner.first(&general)?, None);
        while let Some((offset, head)) = next {
            next = match head {
                Head::Block(header) if scanner.rhythm.is_steady() => match scanner.sweep(offset)? {
                    end if end == offset => scanner.block(offset, &header)?,
                    end => scanner.finder.due(end, 0, &scanner.seen)?.map(|head| (end, head)),
                },
                Head::Block(header) => scanner.block(offset, &header)?,
                Head::Marker(_) if scanner.seen.sections.len() > MOST_EVENTS => {
                    stopped_at = Some(offset);
                    None
                }
                Head::Marker(header) => scanner.marker(offset, header)?,
            };
        }
        scanner.seen.close_section();
        let marks = scanner.notebook.map(|notebook| [notebook.fills, notebook.jumps].concat());
        Ok(Self { general, sections: scanner.seen.sections, marks, stopped_at })
    }

    pub(super) fn markers(&self) -> impl Iterator<Item = &Marker> {
        self.sections.iter().filter_map(|section| section.marker.as_ref())
    }
}
