//! The one pass over all the data. It gathers, in bounded memory, what the later steps take a closer look at.

use std::ops::Range;

use super::blots::{self, Blots, Run};
use super::expectation::Expectation;
use super::grid::Grid;
use super::habit::recurs;
use super::leads::{BLUR, Filter, Lead, Span, block_bytes};
use super::predictor::TAPS;
use super::repeats::{self, Echoes};
use crate::error::Result;
use crate::evidence::SECTOR;
use crate::io::in_order;
use crate::recording::kernels::vectorised;
use crate::taffmat::description::SampleType;

/// A piece stays in a core's cache.
const PIECE_BYTES: u64 = 128 << 10;
/// Pieces overlap by a few blocks, so they must have many.
const FEWEST_BLOCKS: u64 = 32;
const MOST_GATHERED: usize = 1 << 16;
/// A lead with this share of another's strength may be the same event again.
const PEER: f32 = 0.7;

/// Between 0 and 1, for a lead beside so many bytes without another.
fn calm_weight(grid: &Grid, calm: u64) -> f32 {
    const AMPLE_BLOCKS: f32 = 64.0;
    ((calm / block_bytes(grid) + 1) as f32 / AMPLE_BLOCKS).min(1.0).sqrt()
}

pub(super) struct Sweep {
    /// The strongest, in file order.
    pub(super) leads: Vec<Lead>,
    /// The strength of the strongest lead that had to be left out, or 0.
    pub(super) left_out: f32,
    pub(super) blots: Blots,
    pub(super) echoes: Echoes,
    /// For each column, the span of its values, and whether a word's low byte is ever set.
    pub(super) extremes: Vec<Span>,
    pub(super) uses_low_byte: Vec<bool>,
}

#[derive(Default)]
struct Piece {
    leads: Vec<Lead>,
    runs: Vec<Run>,
    prints: Vec<(u64, u64)>,
    extremes: Vec<Span>,
    /// Each byte of some scans, with the bits that it has anywhere.
    bits: Vec<u8>,
}

impl Piece {
    fn read(
        &mut self,
        grid: &Grid,
        phase: u64,
        may_be_torn: bool,
        own: Range<u64>,
        (bytes, filter): &mut (Vec<u8>, Filter),
    ) -> Result<()> {
        let (margin, scan) = (2 * block_bytes(grid), grid.scan());
        // All pieces share their blocks' bounds.
        let start = own.start.saturating_sub(margin + phase) / margin * margin + phase;
        bytes.resize(grid.len().min(own.end + margin + TAPS as u64 * scan).saturating_sub(start) as usize, 0);
        grid.data.read_at(start.min(grid.len()), bytes)?;
        let sectors = own.start.max(start).next_multiple_of(SECTOR)..own.end;
        self.runs = blots::runs_in(bytes, start, sectors.clone(), grid);
        self.prints = repeats::prints_in(bytes, start, sectors);
        filter.load(grid, bytes);
        self.extremes = filter.extremes();
        self.leads = filter.leads(grid, start);
        let runs = &self.runs;
        // A lead at the bound between two pieces may come out on either side of it.
        let near = own.start.saturating_sub(BLUR * scan)..own.end + BLUR * scan;
        self.leads.retain(|lead| {
            near.contains(&lead.at) && !runs.iter().any(|run| run.explains(lead.at, BLUR * scan, may_be_torn))
        });
        self.bits.clear();
        if grid.sample_type == SampleType::Long {
            self.bits.resize(SECTOR.next_multiple_of(scan) as usize, 0);
            let scans = &bytes[..bytes.len() - bytes.len() % scan as usize];
            vectorised(
                #[inline(always)]
                || {
                    for row in scans.chunks(self.bits.len()) {
                        self.bits.iter_mut().zip(row).for_each(|(bits, byte)| *bits |= byte);
                    }
                },
            );
        }
        Ok(())
    }
}

impl Sweep {
    /// Reads words from byte `phase` on.
    pub(super) fn of(grid: &Grid, phase: u64, expectation: &Expectation) -> Result<Self> {
        let may_be_torn = expectation.surplus(grid.len()) != Some(0);
        let mut sweep = Self {
            leads: Vec::new(),
            left_out: 0.0,
            blots: Blots::new(grid),
            echoes: Echoes::new(grid),
            extremes: vec![Span::EMPTY; grid.columns],
            uses_low_byte: vec![false; grid.columns],
        };
        let step = PIECE_BYTES.max(FEWEST_BLOCKS * block_bytes(grid)).next_multiple_of(SECTOR);
        let own = |index: u64| index * step..grid.len().min((index + 1) * step);
        in_order(
            grid.len().div_ceil(step),
            |index, scratch, piece: &mut Piece| piece.read(grid, phase, may_be_torn, own(index), scratch),
            |index, piece| {
                sweep.add(piece, grid);
                if sweep.leads.len() > 2 * MOST_GATHERED {
                    sweep.keep_strongest(MOST_GATHERED);
                }
                grid.data.watch().progress("reading samples", own(index).end, grid.len());
                Ok(())
            },
        )?;
        sweep.sift(grid);
        sweep.keep_strongest(expectation.most_leads(grid));
        sweep.leads.sort_by_key(|lead| lead.at);
        sweep.blots.close();
        Ok(sweep)
    }

    /// Makes a lead of the start of every cluster, unless there are more than `most`.
    pub(super) fn add_clusters(&mut self, grid: &Grid, cluster: u64, most: usize) {
        if grid.len() / cluster <= most as u64 {
            self.leads.extend((cluster..grid.len()).step_by(cluster as usize).map(|at| Lead { at, strength: 0.0 }));
            self.leads.sort_by_key(|lead| lead.at);
        }
    }

    fn add(&mut self, piece: &Piece, grid: &Grid) {
        self.leads.extend(&piece.leads);
        piece.runs.iter().for_each(|run| self.blots.add(run));
        self.echoes.add(&piece.prints);
        self.extremes.iter_mut().zip(&piece.extremes).for_each(|(span, more)| *span = span.with(*more));
        for (word, &low_byte) in piece.bits.iter().step_by(grid.word() as usize).enumerate() {
            self.uses_low_byte[word % grid.columns] |= low_byte != 0;
        }
    }

    /// Drops the leads that pulses, gates and loops give in every period, and favours those beside a calm stretch:
    /// garbage is full of leads, but only its first and its last tell anything.
    fn sift(&mut self, grid: &Grid) {
        self.leads.sort_by_key(|lead| lead.at);
        self.leads.dedup_by(|later, kept| later.at - kept.at < grid.scan());
        let places: Vec<_> = self.leads.iter().map(|lead| lead.at).collect();
        let weighted = |(index, lead): (usize, &Lead)| {
            let before = index.checked_sub(1).map_or(0, |before| places[before]);
            let calm = (lead.at - before).max(places.get(index + 1).unwrap_or(&grid.len()).saturating_sub(lead.at));
            Lead { strength: lead.strength * calm_weight(grid, calm), ..*lead }
        };
        // Damage may fall on the beat of one column's pulses, but then shows in more columns than they do.
        let is_single = |(index, lead): &(usize, &Lead)| {
            !recurs(&places, *index, BLUR * grid.scan(), |other| self.leads[other].strength > PEER * lead.strength)
        };
        let single = self.leads.iter().enumerate().filter(is_single);
        self.leads = single.map(weighted).collect();
    }

    fn keep_strongest(&mut self, most: usize) {
        self.leads.sort_by(|one, other| other.strength.total_cmp(&one.strength));
        if let Some(strongest_left) = self.leads.get(most) {
            self.left_out = self.left_out.max(strongest_left.strength);
        }
        self.leads.truncate(most);
    }
}
