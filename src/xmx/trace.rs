//! A file as it lies: a series of records, and the bytes between them.

use std::ops::Range;

use super::layout::Layout;
use super::records::{CHANNEL_SIZE, GENERAL_SIZE, HEADER_SIZE};
use super::runs::{self, Run};
use super::scan::EventSection;

/// Events, blocks and channels count from 0, in file order.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum TracePart {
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

/// A stretch between two headers that is no block's, and a word for it.
pub(super) type UnreadSpan = (Range<u64>, &'static str);

/// Every header that the scan found, foreign ones too. Offsets count in the file.
pub(super) struct Trace {
    general: u64,
    channels: Vec<(usize, u64)>,
    /// Each with the offset of its first header.
    events: Vec<(u64, EventSection)>,
    end_marker: Option<u64>,
    unread_spans: Vec<UnreadSpan>,
}

fn all_runs(section: &EventSection) -> impl Iterator<Item = &Run> + Clone {
    section.lanes.iter().flat_map(|lane| &lane.runs)
}

impl Trace {
    /// `place` gives the offset in the file of a byte of the layout.
    pub(super) fn new(
        sections: Vec<EventSection>,
        layout: &Layout,
        unread_spans: Vec<UnreadSpan>,
        place: impl Fn(u64) -> u64,
    ) -> Self {
        let end_marker = layout.end_marker.map(|(offset, _)| place(offset));
        let start = |section: &EventSection| {
            let blocks = all_runs(section).map(|run| run.first.offset);
            section.marker.as_ref().map(|marker| marker.offset).or_else(|| blocks.min()).unwrap_or_default()
        };
        let events = sections.into_iter().map(|section| (start(&section), section));
        let entries = layout.table.entries.iter().enumerate();
        Self {
            general: place(0),
            channels: entries.filter_map(|(index, entry)| Some((index, place(entry.offset?)))).collect(),
            events: events.take_while(|(start, _)| end_marker.is_none_or(|end| *start < end)).collect(),
            end_marker,
            unread_spans,
        }
    }

    fn blank_from(&self, offset: u64) -> Option<&UnreadSpan> {
        self.unread_spans.get(self.unread_spans.partition_point(|(span, _)| span.end <= offset))
    }

    /// The records from about `from` on, with the bytes that each should have.
    fn records(&self, from: u64) -> impl Iterator<Item = (Range<u64>, TracePart)> {
        let sized = |offset: u64, size: u64, part| (offset..offset + size, part);
        let channels =
            self.channels.iter().map(move |&(index, offset)| sized(offset, CHANNEL_SIZE, TracePart::Channel(index)));
        let first_event = self.events.partition_point(|(start, _)| *start <= from).saturating_sub(1);
        let events = self.events.iter().enumerate().skip(first_event).flat_map(move |(event, (_, section))| {
            let before = all_runs(section).filter_map(|run| run.around(run.count_before(from + 1)).0);
            let start = before.map(|block| block.offset).max().unwrap_or(0);
            let skipped: u64 = all_runs(section).map(|run| u64::from(run.count_before(start))).sum();
            let found = runs::in_file_order(section.lanes.iter().map(|lane| &lane.runs[..]).enumerate(), start);
            let blocks = found.zip(skipped..).flat_map(move |((_, found), block)| {
                let blank = self.blank_from(found.samples_at()).map_or(u64::MAX, |(span, _)| span.start);
                [
                    sized(found.offset, HEADER_SIZE, TracePart::DataHeader { event, block }),
                    (
                        found.samples_at()..found.end().min(blank.max(found.samples_at())),
                        TracePart::Samples { event, block },
                    ),
                ]
            });
            let marker =
                section.marker.iter().map(move |marker| sized(marker.offset, HEADER_SIZE, TracePart::Event(event)));
            marker.chain(blocks)
        });
        let end_marker = self.end_marker.map(|offset| sized(offset, HEADER_SIZE, TracePart::EndMarker));
        let general = sized(self.general, GENERAL_SIZE, TracePart::General);
        [general].into_iter().chain(channels).chain(events).chain(end_marker)
    }

    fn gap_at(&self, offset: u64) -> TracePart {
        let event = self.events.partition_point(|(start, _)| *start <= offset).checked_sub(1);
        let blank = self.blank_from(offset).filter(|(span, _)| span.start <= offset).map(|(_, name)| *name);
        match event {
            _ if self.end_marker.is_some_and(|end| offset > end) => TracePart::Gap(None, "trailing"),
            None if offset < self.general => TracePart::Gap(None, "inserted"),
            None if self.events.is_empty() && self.end_marker.is_none() => TracePart::Gap(None, "unexplained"),
            None => TracePart::Gap(None, blank.unwrap_or("gap")),
            Some(event) => TracePart::Gap(Some(event), blank.unwrap_or("unexplained")),
        }
    }

    /// Parts that cover each byte once and in order, from the one that holds `from` to the end of the file.
    pub(super) fn parts(&self, from: u64, size: u64) -> impl Iterator<Item = (Range<u64>, TracePart)> {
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
}
