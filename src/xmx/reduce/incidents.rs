//! What happened to a file, and where. Of the bytes there, only their kind is noted. Offsets count in the layout.

use std::collections::HashMap;
use std::ops::Range;

use super::lane::IndexedTrack;
use crate::damage::Content;
use crate::findings::rule::file::HUGE_SAMPLES;
use crate::findings::rule::xmx as rule;
use crate::findings::{Diagnostic, Result, Severity};
use crate::io::Source;
use crate::wire::parse;
use crate::xmx::fault::{StretchFault, StretchKind};
use crate::xmx::file::XmxFile;
use crate::xmx::layout::Layout;
use crate::xmx::records::{CHANNEL_SIZE, DataHeader, GENERAL_SIZE, HEADER_SIZE, Identifier};

/// Of one kind of incident, no more are looked at.
pub(super) const MOST_PLACES: usize = 48;
/// The start of a stretch tells its kind.
const TELLING_BYTES: u64 = 4096;
/// No block is longer, so a stretch of blocks shows a header within this.
const HEADER_SEARCH: u64 = 256 << 10;

/// A kind of bytes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum ForeignBytes {
    Plain(Content),
    /// The same behind a block's identifier, which has been spared.
    TornHeader(Identifier, Content),
    /// Blocks from another place or another recording.
    Blocks,
    /// One whole block that belongs to no channel.
    StrayBlock,
    Recording,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) enum IncidentKind {
    /// A finding that the stored headers around it carry.
    Finding,
    /// The same, but no sign of damage.
    Note,
    NonFinite,
    Huge,
    RawWords,
    /// Bytes that are no record's.
    Gap(ForeignBytes),
    Overwritten(ForeignBytes),
    /// Samples are overwritten, and no header is.
    SamplesOverwritten(Content),
    Lost,
    /// This many bytes stood at the empty span.
    Gained(u64, ForeignBytes),
    /// The span's bytes stood there twice.
    Repeated,
    /// With the bytes from here on.
    Swapped(u64),
}

/// The block in which a byte lies, or behind which.
#[derive(Debug, Clone, Copy)]
pub(super) struct NearestBlock {
    pub(super) event: usize,
    /// Its channel and its index in time; `None` before the event's first block.
    pub(super) block: Option<(usize, u64)>,
}

#[derive(Debug, Clone)]
pub(super) struct Incident {
    pub(super) kind: IncidentKind,
    pub(super) span: Range<u64>,
    /// How many of its kind come before it.
    pub(super) rank: usize,
    /// Where its landmarks lie.
    pub(super) nearest_blocks: Vec<NearestBlock>,
}

impl Incident {
    fn new(kind: IncidentKind, span: Range<u64>, rank: usize) -> Self {
        Self { kind, span, rank, nearest_blocks: Vec::new() }
    }

    /// The bytes that a miniature needs to show it.
    pub(super) fn landmarks(&self) -> Vec<u64> {
        let to_last = self.span.end.saturating_sub(self.span.start).saturating_sub(1);
        let mut landmarks = vec![self.span.start, self.span.start + to_last];
        if let IncidentKind::Swapped(other) = self.kind {
            landmarks.extend([other, other + to_last]);
        }
        landmarks
    }
}

fn foreign_bytes_in(source: &Source, span: &Range<u64>) -> Result<ForeignBytes> {
    let bytes = source.read(span.start..span.end.min(span.start.saturating_add(HEADER_SEARCH)))?;
    let fills_the_span =
        |header: DataHeader| HEADER_SIZE as i64 + i64::from(header.length) == (span.end - span.start) as i64;
    Ok(match Identifier::find(&bytes) {
        Some(0) if parse(&bytes).is_some_and(fills_the_span) => ForeignBytes::StrayBlock,
        Some(_) => ForeignBytes::Blocks,
        None => ForeignBytes::Plain(Content::of_floats(&bytes[..bytes.len().min(TELLING_BYTES as usize)])),
    })
}

fn of_findings(file: &XmxFile, findings: &[Diagnostic]) -> Vec<Incident> {
    let (mut counts, mut incidents) = (HashMap::new(), Vec::new());
    let restored_offset = |offset: u64| *file.restoration.nearest_restored_after(0, offset);
    for found in findings {
        let other = found.related.first().map(|related| restored_offset(related.offset));
        let kind = match (found.rule, other) {
            (rule::NON_FINITE, _) => IncidentKind::NonFinite,
            (HUGE_SAMPLES, _) => IncidentKind::Huge,
            (rule::RAW_WORDS, _) => IncidentKind::RawWords,
            (rule::SWAPPED, Some(other)) => IncidentKind::Swapped(other),
            _ if found.severity == Severity::Note => IncidentKind::Note,
            _ => IncidentKind::Finding,
        };
        let (start, count) = (restored_offset(found.offset), counts.entry(found.rule).or_insert(0));
        incidents.push(Incident::new(kind, start..start + found.length, *count));
        *count += 1;
    }
    incidents
}

fn of_stretch_faults(file: &XmxFile) -> Result<Vec<Incident>> {
    let (rearrangements, mut incidents) = (file.restoration.0.len().saturating_sub(1), Vec::new());
    let restored_offset = |offset: u64| *file.restoration.nearest_restored_after(rearrangements, offset);
    // The maps show the slips, of which there may be very many.
    let is_slip = |stretch: &&StretchFault| {
        matches!(stretch.damage, StretchKind::Inserted(_) | StretchKind::Removed(_) | StretchKind::HeaderRemoved(_))
    };
    for stretch in file.stretches.iter().filter(|stretch| !is_slip(stretch)) {
        for (rank, place) in stretch.places.iter().take(MOST_PLACES).enumerate() {
            let span = restored_offset(place.span.start)..restored_offset(place.span.end.saturating_sub(1)) + 1;
            let foreign = || foreign_bytes_in(&file.layout.source, &span);
            let kind = match stretch.damage {
                StretchKind::Jumped | StretchKind::Entangled | StretchKind::Spliced => {
                    IncidentKind::SamplesOverwritten(Content::Samples)
                }
                StretchKind::Suspected(content) => IncidentKind::SamplesOverwritten(content),
                StretchKind::Overwritten(Content::Samples) if foreign()? == ForeignBytes::Blocks => {
                    IncidentKind::Overwritten(ForeignBytes::Blocks)
                }
                StretchKind::Overwritten(content) => {
                    let spared = parse::<Identifier>(&file.layout.source.read(span.start..span.start + HEADER_SIZE)?);
                    let spared = spared.filter(|identifier| identifier.is_of_block());
                    IncidentKind::Overwritten(
                        spared.map_or(ForeignBytes::Plain(content), |found| ForeignBytes::TornHeader(found, content)),
                    )
                }
                StretchKind::ZeroFilled => IncidentKind::Overwritten(ForeignBytes::Plain(Content::Fill(0))),
                StretchKind::NeverClosed { .. } if span.end > span.start + 1 => IncidentKind::Overwritten(foreign()?),
                _ => continue,
            };
            incidents.push(Incident::new(kind, span, rank));
        }
    }
    Ok(incidents)
}

/// Whether a stretch is a copy of the bytes on one side of it.
fn is_repeat(source: &Source, span: &Range<u64>) -> Result<bool> {
    let length = span.end - span.start;
    let start_of = |start: u64| source.read(start..start + length.min(TELLING_BYTES));
    let own = start_of(span.start)?;
    Ok(span.start >= length && start_of(span.start - length)? == own || start_of(span.end)? == own)
}

/// The bytes that the maps leave out or make room for.
fn of_slips(file: &XmxFile) -> Result<Vec<Incident>> {
    let (mut source, mut incidents) = (file.source.clone(), Vec::new());
    for (depth, map) in file.restoration.0.iter().enumerate() {
        let restored_offset = |offset: u64| *file.restoration.nearest_restored_after(depth + 1, offset);
        let mut made_up: Vec<_> = map.missing().take(MOST_PLACES).collect();
        for (rank, span) in map.kept().gaps_in(0..source.len()).take(MOST_PLACES).enumerate() {
            let (mut at, mut gained) = (map.nearest_in_view(span.start), span.end - span.start);
            // Where a slip's place is in doubt, the map has zeros for the bytes on both sides of it too.
            if let Some(room) = made_up.iter_mut().find(|room| room.start == at) {
                let suspect = gained.min(room.end - room.start);
                *room = room.start + suspect / 2..room.end - (suspect - suspect / 2);
                (at, gained) = (room.start, gained - suspect);
            }
            let at = restored_offset(at);
            incidents.push(match gained {
                0 => continue,
                _ if is_repeat(&source, &span)? => {
                    Incident::new(IncidentKind::Repeated, at.saturating_sub(gained)..at, rank)
                }
                _ => Incident::new(IncidentKind::Gained(gained, foreign_bytes_in(&source, &span)?), at..at, rank),
            });
        }
        for (rank, span) in made_up.into_iter().filter(|span| !span.is_empty()).enumerate() {
            let span = restored_offset(span.start)..restored_offset(span.end);
            incidents.push(Incident::new(IncidentKind::Lost, span, rank));
        }
        source = map.view(&source);
    }
    Ok(incidents)
}

/// The bytes of every record and block, by where they start.
fn records(layout: &Layout) -> impl Iterator<Item = Range<u64>> {
    let entries = layout.table.entries.iter().filter_map(|entry| entry.offset).map(|at| at..at + CHANNEL_SIZE);
    let events = layout.events.iter().flat_map(|event| {
        let blocks = event.blocks().map(|(_, block)| block.offset..block.end());
        std::iter::once(event.span.start..event.span.start + HEADER_SIZE).chain(blocks)
    });
    let end_marker = layout.end_marker.map(|(at, _)| at..at + HEADER_SIZE);
    std::iter::once(0..GENERAL_SIZE).chain(entries).chain(events).chain(end_marker)
}

fn of_gaps(file: &XmxFile) -> Result<Vec<Incident>> {
    let source = &file.layout.source;
    let end = file.second.map_or(source.len(), |second| *file.restoration.nearest_restored_after(0, *second));
    let (mut covered, mut gaps) = (0, Vec::new());
    for record in records(&file.layout).take_while(|record| record.start < end).chain(std::iter::once(end..end)) {
        if covered < record.start && (gaps.len() < MOST_PLACES || record.start == end) {
            let span = covered..record.start;
            gaps.push(Incident::new(IncidentKind::Gap(foreign_bytes_in(source, &span)?), span, gaps.len()));
        }
        covered = covered.max(record.end);
    }
    gaps.extend(
        (end < source.len()).then(|| Incident::new(IncidentKind::Gap(ForeignBytes::Recording), end..source.len(), 0)),
    );
    Ok(gaps)
}

/// `findings` are the file's.
pub(super) fn of(file: &XmxFile, findings: &[Diagnostic]) -> Result<Vec<Incident>> {
    let mut incidents =
        [of_findings(file, findings), of_gaps(file)?, of_stretch_faults(file)?, of_slips(file)?].concat();
    let (events, mut lanes) = (&file.layout.events, HashMap::new());
    let mut nearest = |offset: &u64| {
        let event = events.partition_point(|event| event.span.start <= *offset).checked_sub(1)?;
        let lanes =
            lanes.entry(event).or_insert_with(|| events[event].tracks.iter().map(IndexedTrack::of).collect::<Vec<_>>());
        let before = lanes.iter().filter_map(|lane| Some((lane.block_before(*offset)?, lane.track.channel))).max();
        Some(NearestBlock { event, block: before.map(|((_, index), channel)| (channel, index)) })
    };
    for incident in &mut incidents {
        incident.nearest_blocks = incident.landmarks().iter().filter_map(&mut nearest).collect();
    }
    Ok(incidents)
}
