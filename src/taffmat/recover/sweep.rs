//! The one pass over all the data. It gathers, in bounded memory, what the later steps look at.

use std::ops::Range;

use super::grid::Grid;
use super::repeats::{self, RepeatIndex};
use super::verdict::Extremes;
use crate::damage::evidence::thresholds::LONGEST_SPILL;
use crate::damage::evidence::{
    JunkRun, SCREENED_ROWS, SampleLayout, ScreenedEdges, keeps_to_its_sectors, screen, screened_grid,
};
use crate::damage::{Content, SECTOR};
use crate::findings::Result;
use crate::io::{in_order, vectorised};
use crate::taffmat::description::SampleType;

/// A piece stays in a core's cache.
const PIECE_BYTES: u64 = 256 << 10;
/// The columns behind an edge that are screened.
const SCREENED_COLUMNS: usize = 8;
/// Every run of junk costs each series a range. Past this many ranges or runs, the last run takes in the rest.
const MOST_RANGES: usize = 1 << 18;
const MOST_RUNS: usize = 8192;

pub(super) struct Sweep {
    /// The sectors' edges that look most like breaks, in file order.
    pub(super) edges: Vec<u64>,
    /// The runs that begin and end with their sectors. A silence spills over them.
    pub(super) junk: Vec<JunkRun>,

    /// The run with which the file ends, of either kind.
    pub(super) last_junk: Option<JunkRun>,
    pub(super) repeat_index: RepeatIndex,
    /// For each column of integers.
    pub(super) extremes: Vec<Extremes>,
}

/// A run of junk, and for how many bytes its fill goes on before it and behind it.
type SpillingRun = (JunkRun, [u64; 2]);

/// Adds a run behind the others, and joins it to the last if it carries that on.
fn append(runs: &mut Vec<SpillingRun>, (run, spills): SpillingRun) {
    match runs.last_mut().filter(|(last, _)| (last.range.end, last.content) == (run.range.start, run.content)) {
        Some((last, own)) => (last.range.end, own[1]) = (run.range.end, spills[1]),
        None => runs.push((run, spills)),
    }
}

#[derive(Default)]
struct SweptPiece {
    edges: Vec<(u64, f32)>,
    runs: Vec<SpillingRun>,
    fingerprints: Vec<(u64, u64)>,
    extremes: Vec<Extremes>,
}

/// The extremes of each column of some whole scans.
#[inline(always)]
fn extremes_of<const N: usize>(scans: &[[u8; N]], columns: usize, read: impl Fn([u8; N]) -> i32) -> Vec<Extremes> {
    const LANES: usize = 16;
    // The fewest whole scans that are whole vectors too.
    let row = columns << LANES.ilog2().saturating_sub(columns.trailing_zeros());
    let mut extremes = vec![Extremes::NONE; columns];
    let (rows, rest) = scans.split_at(scans.len() / row * row);
    for first in (0..row.min(rows.len())).step_by(LANES) {
        let (mut lows, mut highs, mut bits) = ([i32::MAX; LANES], [i32::MIN; LANES], [0; LANES]);
        for words in rows.chunks_exact(row).filter_map(|row| row[first..].first_chunk::<LANES>()) {
            for lane in 0..LANES {
                let word = read(words[lane]);
                (lows[lane], highs[lane], bits[lane]) =
                    (lows[lane].min(word), highs[lane].max(word), bits[lane] | word);
            }
        }
        for lane in 0..LANES {
            extremes[(first + lane) % columns].widen((lows[lane], highs[lane]), bits[lane]);
        }
    }
    for (index, word) in rest.iter().map(|&word| read(word)).enumerate() {
        extremes[index % columns].widen((word, word), word);
    }
    extremes
}

/// Whether the first bytes of a sector allow that it is fill, text or noise. That spares most sectors a closer look.
#[inline(always)]
fn may_be_junk(bytes: &[u8], word: usize, scan: usize) -> bool {
    const PROBED: usize = 32;
    const LEAP: u8 = 16;
    let (Some(first), Some(later)) =
        (bytes.first_chunk::<PROBED>(), bytes.get(scan..).and_then(<[u8]>::first_chunk::<PROBED>))
    else {
        return true;
    };
    let (mut is_fill, mut is_text, mut leaps) = (true, true, 0_u8);
    for index in 0..PROBED {
        is_fill &= first[index] == first[0];
        is_text &= (b'\t'..=b'~').contains(&first[index]);
        // In noise the words' highest bytes leap from one scan to the next.
        let is_highest = index as u8 & (word - 1) as u8 == (word - 1) as u8;
        leaps += u8::from(is_highest & ((first[index].wrapping_sub(later[index]) as i8).unsigned_abs() >= LEAP));
    }
    is_fill || is_text || 2 * usize::from(leaps) * word >= PROBED
}

/// Some of the file, with a margin on both sides.
struct PieceBytes<'a> {
    grid: &'a Grid,
    bytes: &'a [u8],
    offset: u64,
    own: Range<u64>,
}

impl PieceBytes<'_> {
    #[inline(always)]
    fn part(&self, range: Range<u64>) -> &[u8] {
        let index = |at: u64| at.saturating_sub(self.offset).min(self.bytes.len() as u64) as usize;
        &self.bytes[index(range.start)..index(range.end)]
    }

    /// Adds the sector at this offset if it is junk, and says what it is.
    fn add_sector(&self, start: u64, runs: &mut Vec<SpillingRun>) -> Content {
        let (content, reach) =
            (self.grid.content_of(self.part(start..u64::MAX)), self.grid.scan_size().max(LONGEST_SPILL));
        if content.is_junk() {
            let end = self.own.end.min(start + SECTOR);
            let is_fill = |byte: &&u8| Content::Fill(**byte) == content;
            let before = self.part(start.saturating_sub(reach)..start).iter().rev().take_while(is_fill).count();
            let spills = [before as u64, self.part(end..end + reach).iter().take_while(is_fill).count() as u64];
            append(runs, (JunkRun { range: start..end, content }, spills));
        }
        content
    }

    fn add_runs(&self, runs: &mut Vec<SpillingRun>) {
        let (word, scan) = (self.grid.word_size() as usize, self.grid.scan_size() as usize);
        // One sector of noise in a thousand fails the probe, so those beside noise are looked at in any case.
        let (mut passed_over, mut follows_noise) = (None, false);
        for start in self.own.clone().step_by(SECTOR as usize) {
            let bytes = self.part(start..u64::MAX);
            if !follows_noise && !may_be_junk(bytes, word, scan) {
                passed_over = Some(start);
                continue;
            }
            if let Some(before) = passed_over.take().filter(|_| self.grid.content_of(bytes) == Content::Noise) {
                self.add_sector(before, runs);
            }
            follows_noise = self.add_sector(start, runs) == Content::Noise;
        }
    }

    #[inline(always)]
    fn add_edges<const N: usize>(&self, edges: &mut Vec<(u64, f32)>, read: impl Fn([u8; N]) -> f32) {
        let (columns, reach) = (self.grid.columns, SCREENED_ROWS as u64 * self.grid.scan_size());
        // Wider scans would only repeat the score of the same edge.
        let lanes: [f32; SCREENED_COLUMNS] = std::array::from_fn(|lane| if lane < columns { 1.0 } else { 0.0 });
        let edges_here = self.own.clone().step_by(screened_grid(self.grid.size()) as usize);
        for edge in edges_here.filter(|&edge| edge >= reach) {
            let words = self.part(edge - reach..edge + reach + (N * SCREENED_COLUMNS) as u64).as_chunks::<N>().0;
            if words.len() < 2 * SCREENED_ROWS * columns + SCREENED_COLUMNS {
                break;
            }
            let mut rows = [[0.0; SCREENED_COLUMNS]; 2 * SCREENED_ROWS];
            for (index, row) in rows.iter_mut().enumerate() {
                let words = &words[index * columns..][..SCREENED_COLUMNS];
                for lane in 0..SCREENED_COLUMNS {
                    row[lane] = read(words[lane]) * lanes[lane];
                }
            }
            edges.push((edge, screen(&rows, self.grid.grain())));
        }
    }

    fn sweep(&self, swept: &mut SweptPiece) {
        let (scan, SweptPiece { edges, runs, fingerprints, extremes }) = (self.grid.scan_size(), swept);
        self.add_runs(runs);
        *fingerprints =
            repeats::fingerprints_in(self.bytes, self.offset, self.own.clone(), screened_grid(self.grid.size()));
        let (scans, columns) = (self.part(self.own.start / scan * scan..self.own.end / scan * scan), self.grid.columns);
        vectorised(
            #[inline(always)]
            || match self.grid.sample_type {
                SampleType::Integer => {
                    self.add_edges(edges, |word| i16::from_le_bytes(word).into());
                    *extremes = extremes_of(scans.as_chunks().0, columns, |word| i16::from_le_bytes(word).into());
                }
                SampleType::Long => {
                    self.add_edges(edges, |word| i32::from_le_bytes(word) as f32);
                    *extremes = extremes_of(scans.as_chunks().0, columns, i32::from_le_bytes);
                }
                SampleType::Float => self.add_edges(edges, f32::from_le_bytes),
                SampleType::Double => self.add_edges(edges, |word| f64::from_le_bytes(word) as f32),
            },
        );
    }
}

impl Sweep {
    pub(super) fn of(grid: &Grid) -> Result<Self> {
        let (size, margin) = (grid.size(), SCREENED_ROWS as u64 * grid.scan_size() + SECTOR);
        let (repeat_index, extremes) = (RepeatIndex::new(grid), vec![Extremes::NONE; grid.columns]);
        let mut sweep = Self { edges: Vec::new(), junk: Vec::new(), last_junk: None, repeat_index, extremes };
        let (mut edges, mut open) = (ScreenedEdges::new(size), Vec::new());
        let own = |index: u64| index * PIECE_BYTES..size.min((index + 1) * PIECE_BYTES);
        let read = |index, bytes: &mut Vec<u8>, swept: &mut SweptPiece| {
            let (own, offset) = (own(index), own(index).start.saturating_sub(margin));
            bytes.resize((size.min(own.end + margin) - offset) as usize, 0);
            grid.data.read_at(offset, bytes)?;
            PieceBytes { grid, bytes, offset, own }.sweep(swept);
            Ok(())
        };
        in_order(size.div_ceil(PIECE_BYTES), read, |index, piece| {
            piece.edges.drain(..).for_each(|(offset, score)| edges.add_sector(offset, score));
            piece.runs.drain(..).for_each(|run| append(&mut open, run));
            open.drain(..open.len().saturating_sub(1)).for_each(|run| sweep.close(run, grid));
            sweep.repeat_index.add(&piece.fingerprints);
            sweep.extremes.iter_mut().zip(&piece.extremes).for_each(|(all, more)| *all = all.with(*more));
            grid.data.watch().progress("reading samples", own(index).end, size);
            Ok(())
        })?;
        sweep.last_junk = open.last().map(|(run, _)| run.clone()).filter(|run| run.range.end + SECTOR > size);
        open.into_iter().for_each(|run| sweep.close(run, grid));
        Ok(Self { edges: edges.offsets(), ..sweep })
    }

    fn close(&mut self, (run, spills): SpillingRun, grid: &Grid) {
        let (count, most) = (self.junk.len(), (MOST_RANGES / grid.columns).min(MOST_RUNS));
        match self.junk.last_mut() {
            _ if run.range.end - run.range.start < SECTOR => {}
            // A signal at full scale must leave room for the other runs.
            _ if run.content == Content::Noise && count >= most / 2 => {}
            _ if !keeps_to_its_sectors(spills, grid.scan_size()) => {}
            Some(last) if count == most => last.range.end = run.range.end,
            _ => self.junk.push(run),
        }
    }
}
