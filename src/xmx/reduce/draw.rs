//! A miniature's bytes: first as the layout has them, and then with each incident happening again.

use std::ops::Range;

use super::headers::MiniatureHeaders;
use super::incidents::{ForeignBytes, Incident, IncidentKind};
use super::lane::IndexedTrack;
use super::pieces::{BlockScale, MiniaturePiece, MiniaturePieces, PieceKind};
use super::selection::{KeptTrack, Selection};
use crate::damage::{Content, Edit, SECTOR};
use crate::findings::Result;
use crate::reduce::stand_in::{OTHER_TAKE, OWN_TAKE};
use crate::reduce::{Miniature, overwrite, stand_in};
use crate::text::plural;
use crate::wire::append;
use crate::xmx::file::XmxFile;
use crate::xmx::layout::Layout;

fn floats(length: u64, value: impl Fn(u64) -> f32) -> Vec<u8> {
    (0..).flat_map(|index| value(index).to_le_bytes()).take(length as usize).collect()
}

fn length(span: &Range<u64>) -> u64 {
    span.end.saturating_sub(span.start)
}

struct Drawing<'a> {
    pieces: &'a MiniaturePieces,
    headers: MiniatureHeaders<'a>,
    /// The channels whose words are no floats.
    raw: Vec<usize>,
    /// Another recording with the same headers, up to the first bytes that are no part of it.
    other_take: Vec<u8>,
}

impl Drawing<'_> {
    fn samples(&self, take: u32, channel: usize, first: u64, length: u64) -> Vec<u8> {
        /// Logic levels that hold for a few samples each.
        fn level(index: u64) -> f32 {
            f32::from_bits(1 + (index / 5 % 3) as u32)
        }
        let is_raw = self.raw.contains(&channel);
        floats(
            length,
            |index| if is_raw { level(index) } else { stand_in::sample(take, channel, first + index) as f32 },
        )
    }

    /// The other take from its first samples on.
    fn other_blocks(&self) -> &[u8] {
        let first_block = self.pieces.all.iter().find(|piece| piece.is_samples()).map(|piece| piece.new.start as usize);
        first_block.and_then(|start| self.other_take.get(start..)).unwrap_or_default()
    }

    fn foreign(&self, foreign: ForeignBytes, span: &Range<u64>) -> Vec<u8> {
        let length = length(span);
        match foreign {
            ForeignBytes::Plain(Content::Fill(byte)) => stand_in::fill(byte, length),
            ForeignBytes::Plain(Content::Text) => stand_in::prose(length),
            ForeignBytes::Plain(Content::Noise) => stand_in::noise(span.start, length),
            ForeignBytes::TornHeader(identifier, content) => {
                let mut bytes = self.foreign(ForeignBytes::Plain(content), span);
                overwrite(&mut bytes, 0, &identifier.0.map(i32::to_le_bytes).concat());
                bytes
            }
            ForeignBytes::Recording => self.other_take.clone(),
            ForeignBytes::Blocks | ForeignBytes::StrayBlock if !self.other_blocks().is_empty() => {
                let words = self.other_blocks().iter().copied().cycle();
                // In step with the words around it.
                words.skip((span.start % 4) as usize).take(length as usize).collect()
            }
            // Far from every channel's level, so that both ends show.
            _ => floats(length, |index| 3.0 + stand_in::sample(OTHER_TAKE, 0, index) as f32),
        }
    }

    fn piece(&self, piece: &MiniaturePiece, take: u32, bytes: &mut Vec<u8>) -> Result<()> {
        match piece.what {
            PieceKind::General => append(&self.headers.general(piece)?, bytes)?,
            PieceKind::TableEntry(channel) => append(&self.headers.entry(piece, channel)?, bytes)?,
            PieceKind::Event(event) => append(&self.headers.event(piece, event)?, bytes)?,
            PieceKind::EndMarker => append(&self.headers.end_marker(piece)?, bytes)?,
            PieceKind::DataHeader(block) => append(&self.headers.block(piece, block)?, bytes)?,
            PieceKind::StrayHeader => append(&self.headers.stray(piece)?, bytes)?,
            PieceKind::Samples { channel, first } => {
                bytes.extend(self.samples(take, channel, first, length(&piece.new)))
            }
            PieceKind::Foreign(foreign) => bytes.extend(self.foreign(foreign, &piece.new)),
        }
        bytes.truncate(piece.new.end as usize);
        Ok(())
    }

    fn body(&self, take: u32) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.pieces.all.iter().try_for_each(|piece| self.piece(piece, take, &mut bytes))?;
        Ok(bytes)
    }

    /// A place that began a sector does so again, if its block has room for that.
    fn edge(&self, offset: u64) -> u64 {
        let place = self.pieces.place_of(offset);
        let block = self.pieces.holding(offset).filter(|piece| piece.is_samples() && offset.is_multiple_of(SECTOR));
        let is_inside = |edge: &u64| block.is_some_and(|block| block.new.contains(edge));
        let edges = [place / SECTOR * SECTOR, place.next_multiple_of(SECTOR)];
        edges.into_iter().filter(is_inside).min_by_key(|edge| edge.abs_diff(place)).unwrap_or(place)
    }

    /// A stretch within one block stays in it, and does not shrink to nothing.
    fn stretch(&self, span: &Range<u64>) -> Range<u64> {
        let placed = self.edge(span.start)..self.edge(span.end);
        let Some(block) = self.pieces.holding(span.start).filter(|piece| span.end <= piece.old.end) else {
            return placed;
        };
        let size = length(&placed).max(length(span).min(SECTOR));
        let latest = block.new.end.saturating_sub(size);
        let latest = if placed.start.is_multiple_of(SECTOR) { latest / SECTOR * SECTOR } else { latest / 4 * 4 };
        let start = if placed.start + size <= block.new.end { placed.start } else { latest };
        if start < block.new.start { placed } else { start..start + size }
    }

    /// Two clusters, each around a header if it had one.
    fn clusters(&self, span: &Range<u64>, other: u64) -> ([u64; 2], u64) {
        let size = self.pieces.scale.samples(length(span)).next_multiple_of(SECTOR);
        let cluster = |start: u64| {
            let within = self.pieces.from(start).iter().take_while(|piece| piece.old.start < start + length(span));
            let header = within.filter(|piece| !piece.is_samples()).map(|piece| piece.new.start).next();
            let grid = if size.is_power_of_two() { size } else { SECTOR };
            header.unwrap_or_else(|| self.pieces.place_of(start)) / grid * grid
        };
        ([span.start, other].map(cluster), size)
    }

    /// What leaves the size as it is.
    fn overwrite_again(&self, Incident { kind, span, .. }: &Incident, bytes: &mut [u8]) {
        match *kind {
            IncidentKind::Overwritten(foreign) => {
                let place = self.stretch(span);
                overwrite(bytes, place.start, &self.foreign(foreign, &place));
            }
            IncidentKind::SamplesOverwritten(content) => {
                let place = self.stretch(span);
                for samples in self.pieces.all.iter().filter(|piece| piece.is_samples()) {
                    let part = samples.new.start.max(place.start)..samples.new.end.min(place.end);
                    overwrite(bytes, part.start, &self.foreign(ForeignBytes::Plain(content), &part));
                }
            }
            _ => {}
        }
    }

    /// The edit that lets a slip happen again.
    fn slip(&self, Incident { kind, span, .. }: &Incident) -> Option<Edit<Vec<u8>>> {
        match *kind {
            IncidentKind::Lost => Some(self.stretch(span)).filter(|place| !place.is_empty()).map(Edit::Delete),
            IncidentKind::Gained(gained, foreign) => {
                let at = self.edge(span.start);
                Some(Edit::insert(at, self.foreign(foreign, &(at..at + self.pieces.scale.foreign(gained)))))
            }
            IncidentKind::Repeated => {
                let place = self.stretch(span);
                Some(Edit::Repeat(place.end..place.end + length(&place)))
            }
            _ => None,
        }
    }
}

fn extent(layout: &Layout, selection: &Selection<'_>, pieces: &MiniaturePieces) -> String {
    let of = |kept: usize, all: u64, noun: &str| format!("{kept} of {}", plural(all, noun));
    // The count of lost blocks may rest on a damaged number.
    let tracks = layout.events.iter().flat_map(|event| &event.tracks);
    let blocks = tracks.map(|track| IndexedTrack::of(track).present()).sum();
    let kept = selection.events.iter().flat_map(|event| &event.lanes).flat_map(KeptTrack::blocks);
    let kept_blocks = kept.filter(|(_, block)| !block.is_lost()).count();
    let lengths = match pieces.scale {
        BlockScale::Whole | BlockScale::Halved(0) => "their own length".into(),
        BlockScale::Halved(times) => format!("1/{} of their length", 1_u64 << times),
    };
    format!(
        "{}, {} and {}, which have {lengths}",
        of(selection.channel_count(), layout.table.voice() as u64, "channel"),
        of(selection.events.len(), layout.events.len() as u64, "event"),
        of(kept_blocks, blocks, "block"),
    )
}

pub(super) fn draw(
    file: &XmxFile,
    selection: &Selection<'_>,
    incidents: &[Incident],
    scale: BlockScale,
) -> Result<Miniature> {
    let pieces = MiniaturePieces::of(&file.layout, selection, incidents, scale);
    let of_raw_words = incidents.iter().filter(|incident| incident.kind == IncidentKind::RawWords);
    let raw = of_raw_words.filter_map(|incident| Some(incident.nearest_blocks.first()?.block?.0)).collect();
    let headers = MiniatureHeaders::new(&file.layout, selection, &pieces, incidents)?;
    let mut drawing = Drawing { pieces: &pieces, headers, raw, other_take: Vec::new() };
    drawing.other_take = drawing.body(OTHER_TAKE)?;

    let mut bytes = drawing.body(OWN_TAKE)?;
    let mut shown: Vec<_> = incidents.iter().filter(|incident| selection.shows(incident)).collect();
    for incident in &shown {
        drawing.overwrite_again(incident, &mut bytes);
    }
    for incident in &shown {
        let odd_sample = match incident.kind {
            IncidentKind::NonFinite => f32::NAN,
            IncidentKind::Huge => stand_in::HUGE_SAMPLE,
            _ => continue,
        };
        overwrite(&mut bytes, pieces.place_of(incident.span.start), &odd_sample.to_le_bytes());
    }
    for incident in &shown {
        if let IncidentKind::Swapped(other) = incident.kind {
            let ([first, second], size) = drawing.clusters(&incident.span, other);
            Edit::Swap(first..first + size, second..second + size).apply_to(&mut bytes);
        }
    }
    // From the end, so that no slip moves the place of another.
    shown.sort_by_key(|incident| std::cmp::Reverse(incident.span.end));
    shown.into_iter().filter_map(|incident| drawing.slip(incident)).for_each(|slip| slip.apply_to(&mut bytes));
    Ok(Miniature { main: bytes, data: None, extent: extent(&file.layout, selection, &pieces) })
}
