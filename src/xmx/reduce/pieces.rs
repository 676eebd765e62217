//! The stretches of the layout that a miniature has, each with its new place.

use std::ops::Range;

use super::incidents::{ForeignBytes, Incident, IncidentKind};
use super::selection::{KeptTrack, Selection};
use crate::damage::SECTOR;
use crate::reduce::numbers::{near, wrong_by};
use crate::xmx::layout::Layout;
use crate::xmx::records::{CHANNEL_SIZE, GENERAL_SIZE, HEADER_SIZE};
use crate::xmx::runs::BlockPlace;

/// Foreign bytes keep their length up to the first, and never get more than the second.
const FOREIGN_LENGTHS: (u64, u64) = (SECTOR, 8 * SECTOR);

/// How long things are in a miniature.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum BlockScale {
    Whole,
    /// Blocks are halved this many times, and foreign bytes are cut short.
    Halved(u32),
}

impl BlockScale {
    /// It keeps whole samples whole, and a broken one broken.
    pub(super) fn samples(self, bytes: u64) -> u64 {
        match self {
            Self::Whole => bytes,
            Self::Halved(times) => (bytes / 4).div_ceil(1 << times) * 4 + bytes % 4,
        }
    }

    pub(super) fn foreign(self, bytes: u64) -> u64 {
        match self {
            Self::Whole => bytes,
            Self::Halved(_) => {
                bytes.min(self.samples(bytes - bytes % 4).clamp(FOREIGN_LENGTHS.0, FOREIGN_LENGTHS.1) + bytes % 4)
            }
        }
    }
}

/// The bytes that missing blocks would take, in the file and in the miniature.
#[derive(Debug, Clone, Copy)]
pub(super) struct Absent {
    old: i64,
    new: i64,
}

impl Absent {
    /// In this event of the layout and those before it.
    pub(super) fn up_to(event: usize, selection: &Selection<'_>, scale: BlockScale) -> Self {
        let lanes = || selection.events.iter().take_while(|kept| kept.index <= event).flat_map(|kept| &kept.lanes);
        let runs = lanes().flat_map(|kept| &kept.lane.track.runs).filter(|run| run.first.is_lost());
        let blocks = lanes().flat_map(KeptTrack::blocks).filter(|(_, block)| block.is_lost());
        Self {
            old: runs.map(|run| u64::from(run.count) * HEADER_SIZE + run.bytes()).sum::<u64>() as i64,
            new: blocks.map(|(_, block)| HEADER_SIZE + scale.samples(block.length.into())).sum::<u64>() as i64,
        }
    }
}

/// A block of the selection.
#[derive(Debug, Clone, Copy)]
pub(super) struct KeptBlock {
    /// Among the selection's events, and that event's lanes.
    pub(super) event: usize,
    pub(super) lane: usize,
    /// Among all its channel's blocks, in time.
    pub(super) index: u64,
    pub(super) block: BlockPlace,
}

#[derive(Debug, Clone, Copy)]
pub(super) enum PieceKind {
    General,
    TableEntry(usize),
    /// Counted among the selection's.
    Event(usize),
    EndMarker,
    DataHeader(KeptBlock),
    StrayHeader,
    /// From this sample of the miniature's channel on.
    Samples {
        channel: usize,
        first: u64,
    },
    Foreign(ForeignBytes),
}

#[derive(Debug, Clone)]
pub(super) struct MiniaturePiece {
    pub(super) what: PieceKind,
    pub(super) old: Range<u64>,
    pub(super) new: Range<u64>,
}

impl MiniaturePiece {
    pub(super) fn is_samples(&self) -> bool {
        matches!(self.what, PieceKind::Samples { .. })
    }

    /// A byte near either end keeps its distance from it, and every byte its place in a sample.
    fn place_of(&self, offset: u64) -> u64 {
        let (old, new) = (self.old.end - self.old.start, self.new.end - self.new.start);
        let (from_start, to_end, edge) = (offset - self.old.start, self.old.end - offset, HEADER_SIZE.min(new / 3));
        let within = match from_start {
            _ if old == new || from_start <= edge => from_start,
            _ if to_end <= edge => new - to_end,
            _ => {
                ((u128::from(from_start) * u128::from(new) / u128::from(old)) as u64).max(edge) / 4 * 4 + from_start % 4
            }
        };
        self.new.start + within.min(new.saturating_sub(1))
    }
}

/// In file order, and without room between their new places.
pub(super) struct MiniaturePieces {
    pub(super) all: Vec<MiniaturePiece>,
    pub(super) scale: BlockScale,
    old_size: u64,
}

/// The selection's records and samples, with their bytes in the layout.
fn selected(layout: &Layout, selection: &Selection<'_>, scale: BlockScale) -> Vec<(Range<u64>, PieceKind)> {
    let mut all = vec![(0..GENERAL_SIZE, PieceKind::General)];
    for (channel, entry) in layout.table.entries.iter().enumerate().filter(|(channel, _)| selection.channels[*channel])
    {
        all.extend(entry.offset.map(|at| (at..at + CHANNEL_SIZE, PieceKind::TableEntry(channel))));
    }
    let mut drawn = vec![0; selection.channels.len()];
    for (event, kept) in selection.events.iter().enumerate() {
        let start = kept.event(layout).span.start;
        all.push((start..start + HEADER_SIZE, PieceKind::Event(event)));
        for (lane, blocks) in kept.lanes.iter().enumerate() {
            let channel = blocks.lane.track.channel;
            let mut is_after_a_gap = false;
            for (index, block) in blocks.blocks() {
                let first = drawn[channel];
                // The signal jumps alike at any gap, whose length may rest on a damaged number.
                if !(block.is_lost() && is_after_a_gap) {
                    drawn[channel] += scale.samples(block.length.into()) / 4;
                }
                is_after_a_gap = block.is_lost();
                if !block.is_lost() {
                    let kept = KeptBlock { event, lane, index, block };
                    all.push((block.offset..block.samples_at(), PieceKind::DataHeader(kept)));
                    all.push((block.samples_at()..block.end(), PieceKind::Samples { channel, first }));
                }
            }
        }
    }
    all.extend(layout.end_marker.map(|(at, _)| (at..at + HEADER_SIZE, PieceKind::EndMarker)));
    all
}

impl MiniaturePieces {
    pub(super) fn of(layout: &Layout, selection: &Selection<'_>, incidents: &[Incident], scale: BlockScale) -> Self {
        let mut spans = selected(layout, selection, scale);
        let edges: std::collections::HashSet<_> = spans.iter().flat_map(|(span, _)| [span.start, span.end]).collect();
        for incident in incidents {
            let Range { start, end } = incident.span;
            match incident.kind {
                _ if !selection.shows(incident) && !edges.contains(&start) && !edges.contains(&end) => {}
                IncidentKind::Gap(ForeignBytes::StrayBlock) => spans.extend([
                    (start..start + HEADER_SIZE, PieceKind::StrayHeader),
                    (start + HEADER_SIZE..end, PieceKind::Samples { channel: selection.channels.len(), first: 0 }),
                ]),
                IncidentKind::Gap(foreign) => spans.push((start..end, PieceKind::Foreign(foreign))),
                _ => {}
            }
        }
        spans.retain(|(span, _)| !span.is_empty());
        spans.sort_by_key(|(span, _)| span.start);

        let (old_size, mut all, mut end) = (layout.source.len(), Vec::new(), 0);
        for (index, (span, what)) in spans.iter().enumerate() {
            // A record that has lost bytes ends where the next one starts.
            let old =
                span.start..span.end.min(spans.get(index + 1).map_or(old_size, |(next, _)| next.start)).min(old_size);
            let length = match (what, old.end.saturating_sub(old.start)) {
                (_, 0) => continue,
                (PieceKind::Samples { .. }, length) => scale.samples(length),
                // It is another take of all that comes before it.
                (PieceKind::Foreign(ForeignBytes::Recording), _) => end,
                (PieceKind::Foreign(_), length) => scale.foreign(length),
                (_, length) => length,
            };
            all.push(MiniaturePiece { what: *what, old, new: end..end + length });
            end += length;
        }
        Self { all, scale, old_size }
    }

    pub(super) fn size(&self) -> u64 {
        self.all.last().map_or(0, |piece| piece.new.end)
    }

    /// The piece that holds a byte of the layout, or else the next one.
    pub(super) fn from(&self, offset: u64) -> &[MiniaturePiece] {
        &self.all[self.all.partition_point(|piece| piece.old.end <= offset)..]
    }

    pub(super) fn holding(&self, offset: u64) -> Option<&MiniaturePiece> {
        self.from(offset).first().filter(|piece| piece.old.start <= offset)
    }

    /// A byte that is left out goes to the next piece's start.
    pub(super) fn place_of(&self, offset: u64) -> u64 {
        match self.from(offset).first() {
            Some(piece) if piece.old.start <= offset => piece.place_of(offset),
            Some(piece) => piece.new.start,
            None => self.size(),
        }
    }

    /// What a stored offset becomes that leads this far past its target. The same excess always gives the same.
    pub(super) fn offset_past(&self, target: u64, excess: i64, absent: Absent) -> i64 {
        let is_explained = excess.abs_diff(absent.old) < excess.unsigned_abs();
        let (rest, explained) = if is_explained { (excess - absent.old, absent.new) } else { (excess, 0) };
        let size = if rest.unsigned_abs() < self.old_size { rest } else { wrong_by(rest) }.unsigned_abs();
        let size = if size <= 2 * HEADER_SIZE { size } else { self.scale.samples(size) };
        (self.place_of(target) as i64 + explained).saturating_add(rest.signum() * size as i64)
    }

    /// What a stored offset becomes that should lead to `target`. One that leads to another record, or out of the
    /// file, still does.
    pub(super) fn offset(&self, stored: i64, target: u64) -> i64 {
        let starts_a_piece = |offset: u64| self.holding(offset).is_some_and(|piece| piece.old.start == offset);
        match u64::try_from(stored) {
            Ok(offset) if offset == target || starts_a_piece(offset) => self.place_of(offset) as i64,
            Ok(offset) if offset < self.old_size => self.place_of(target) as i64 + near(stored - target as i64),
            Ok(offset) => self.size() as i64 + wrong_by((offset - self.old_size) as i64),
            Err(_) => wrong_by(stored),
        }
    }
}
