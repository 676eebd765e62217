//! A file as a series of records and of the bytes between them, and writing it again from their parsed values.

use std::ops::Range;

use binrw::{BinRead, BinWrite};

use super::file::XmxFile;
use super::records::{CHANNEL_SIZE, ChannelHeader, DataHeader, EventHeader, GENERAL_SIZE, GeneralHeader, HEADER_SIZE};
use crate::error::Result;
use crate::io::{Sink, Window};
use crate::wire::{append, parse};

/// Events, blocks and channels count from 0, in file order.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Part {
    General,
    Channel(usize),
    Event(usize),
    DataHeader {
        event: usize,
        block: u64,
    },
    Samples {
        event: usize,
        block: u64,
    },
    EndMarker,
    /// Bytes that belong to no record, with a word for them.
    Gap(Option<usize>, &'static str),
}

impl XmxFile {
    /// The records from about `from` on, with the bytes that each should have.
    fn records(&self, from: u64) -> impl Iterator<Item = (Range<u64>, Part)> {
        let sized = |offset: u64, size: u64, part| (offset..offset + size, part);
        let channels = self
            .table
            .entries
            .iter()
            .enumerate()
            .map(move |(index, (offset, _))| sized(*offset, CHANNEL_SIZE, Part::Channel(index)));
        let first_event = self.events.partition_point(|event| event.span.end <= from).saturating_sub(1);
        let events = self.events.iter().enumerate().skip(first_event).flat_map(move |(event, found)| {
            let runs = || found.tracks.iter().flat_map(|track| &track.runs).filter(|run| !run.first.is_lost());
            let start = runs()
                .filter_map(|run| run.around(run.count_before(from + 1)).0)
                .map(|block| block.offset)
                .max()
                .unwrap_or(0);
            let skipped: u64 = runs().map(|run| u64::from(run.count_before(start))).sum();
            let blocks = found.blocks_from(start).zip(skipped..).flat_map(move |((_, found), block)| {
                [
                    sized(found.offset, HEADER_SIZE, Part::DataHeader { event, block }),
                    (found.samples_at()..found.end(), Part::Samples { event, block }),
                ]
            });
            found.header.iter().map(move |_| sized(found.span.start, HEADER_SIZE, Part::Event(event))).chain(blocks)
        });
        let end_marker = self.end_marker.map(|offset| sized(offset, HEADER_SIZE, Part::EndMarker));
        [sized(0, GENERAL_SIZE, Part::General)].into_iter().chain(channels).chain(events).chain(end_marker)
    }

    fn gap_at(&self, offset: u64) -> Part {
        let event = self.events.partition_point(|event| event.span.start <= offset).checked_sub(1);
        match event {
            _ if self.end_marker.is_some_and(|end| offset > end) => Part::Gap(None, "trailing"),
            None => {
                Part::Gap(None, if self.events.is_empty() && self.end_marker.is_none() { "unexplained" } else { "gap" })
            }
            Some(event) => {
                let stretches = &self.events[event].stretches;
                let stretch = stretches.get(stretches.partition_point(|stretch| stretch.span.end <= offset));
                Part::Gap(
                    Some(event),
                    stretch
                        .filter(|stretch| stretch.span.start <= offset)
                        .map_or("unexplained", |stretch| stretch.name()),
                )
            }
        }
    }

    /// Parts that cover each byte once and in order, from the one that holds `from` to the end of the file.
    pub(crate) fn parts(&self, from: u64) -> impl Iterator<Item = (Range<u64>, Part)> {
        let size = self.source.len();
        let (mut records, mut covered) = (self.records(from).peekable(), 0);
        let all = std::iter::from_fn(move || {
            let start = records.peek().map_or(size, |(span, _)| span.start.min(size));
            if covered < start {
                let gap = std::mem::replace(&mut covered, start)..start;
                return Some((gap.clone(), self.gap_at(gap.start)));
            }
            // A record that lost bytes ends where the next one starts.
            let (span, part) = records.next()?;
            let end = span.end.min(records.peek().map_or(size, |(next, _)| next.start)).clamp(covered, size);
            Some((std::mem::replace(&mut covered, end)..end, part))
        });
        all.filter(move |(span, _)| span.end > from && !span.is_empty())
    }

    /// Parses every record and writes it again. Samples are words that nothing decodes, so they are passed on.
    pub(crate) fn write(&self, sink: &mut Sink<'_>) -> Result<()> {
        fn again<T: for<'a> BinRead<Args<'a> = ()> + for<'a> BinWrite<Args<'a> = ()>>(
            stored: &[u8],
            bytes: &mut Vec<u8>,
        ) -> Result<()> {
            parse::<T>(stored).map_or(Ok(()), |record| append(&record, bytes))
        }
        let (mut window, mut bytes) = (Window::new(&self.source), Vec::new());
        for (span, part) in self.parts(0) {
            let again = match part {
                Part::General => again::<GeneralHeader>,
                Part::Channel(_) => again::<ChannelHeader>,
                Part::Event(_) | Part::EndMarker => again::<EventHeader>,
                Part::DataHeader { .. } => again::<DataHeader>,
                Part::Samples { .. } | Part::Gap(..) => {
                    window.copy(span, sink)?;
                    continue;
                }
            };
            bytes.clear();
            again(window.get(span.start, (span.end - span.start) as usize, Window::AHEAD)?, &mut bytes)?;
            sink.put(&bytes)?;
        }
        Ok(())
    }
}
