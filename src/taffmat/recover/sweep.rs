//! A pass over all the data, made again only for torn words. It gathers, in bounded memory, what later steps look at.

use std::ops::Range;

use super::bad_sectors::{self, BadSectorFinder, SectorRun};
use super::candidates::{BLUR, CandidateFilter, JumpCandidate, MinMax, window_bytes};
use super::expectation::Expectation;
use super::grid::Grid;
use super::predictor::TAPS;
use super::regularity::recurs;
use super::repeats::{self, RepeatIndex};
use crate::damage::SECTOR;
use crate::findings::Result;
use crate::io::in_order;
use crate::recording::kernels::vectorised;
use crate::taffmat::description::SampleType;

/// A piece stays in a core's cache.
const PIECE_BYTES: u64 = 128 << 10;
/// Pieces overlap by a few windows, so they must have many.
const FEWEST_WINDOWS: u64 = 32;
const MOST_GATHERED: usize = 1 << 16;
/// A candidate with this share of another's strength may be the same event again.
const PEER: f32 = 0.7;

/// Between 0 and 1, for a candidate beside so many bytes without another.
fn calm_weight(grid: &Grid, calm: u64) -> f32 {
    const AMPLE_WINDOWS: f32 = 64.0;
    ((calm / window_bytes(grid) + 1) as f32 / AMPLE_WINDOWS).min(1.0).sqrt()
}

pub(super) struct Sweep {
    /// The strongest, in file order.
    pub(super) candidates: Vec<JumpCandidate>,
    /// The strength of the strongest candidate that had to be left out, or 0.
    pub(super) left_out: f32,
    pub(super) bad_sectors: BadSectorFinder,
    pub(super) repeat_index: RepeatIndex,
    /// For each column, the span of its values, and whether a word's low byte is ever set.
    pub(super) extremes: Vec<MinMax>,
    pub(super) uses_low_byte: Vec<bool>,
}

#[derive(Default)]
struct SweptPiece {
    candidates: Vec<JumpCandidate>,
    runs: Vec<SectorRun>,
    fingerprints: Vec<(u64, u64)>,
    extremes: Vec<MinMax>,
    /// Each byte of some scans, with the bits that it has anywhere.
    bits: Vec<u8>,
}

impl SweptPiece {
    fn read(
        &mut self,
        grid: &Grid,
        phase: u64,
        may_be_torn: bool,
        own: Range<u64>,
        (bytes, filter): &mut (Vec<u8>, CandidateFilter),
    ) -> Result<()> {
        let (margin, scan) = (2 * window_bytes(grid), grid.scan_size());
        // All pieces share their windows' bounds.
        let start = own.start.saturating_sub(margin + phase) / margin * margin + phase;
        bytes.resize(grid.len().min(own.end + margin + TAPS as u64 * scan).saturating_sub(start) as usize, 0);
        grid.data.read_at(start.min(grid.len()), bytes)?;
        let sectors = own.start.max(start).next_multiple_of(SECTOR)..own.end;
        self.runs = bad_sectors::runs_in(bytes, start, sectors.clone(), grid);
        self.fingerprints = repeats::fingerprints_in(bytes, start, sectors);
        filter.load(grid, bytes);
        self.extremes = filter.extremes();
        self.candidates = filter.candidates(grid, start);
        let runs = &self.runs;
        // A candidate at the bound between two pieces may come out on either side of it.
        let near = own.start.saturating_sub(BLUR * scan)..own.end + BLUR * scan;
        self.candidates.retain(|candidate| {
            near.contains(&candidate.at) && !runs.iter().any(|run| run.explains(candidate.at, BLUR * scan, may_be_torn))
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
        let may_be_torn = expectation.size_change(grid.len()) != Some(0);
        let mut sweep = Self {
            candidates: Vec::new(),
            left_out: 0.0,
            bad_sectors: BadSectorFinder::new(grid),
            repeat_index: RepeatIndex::new(grid),
            extremes: vec![MinMax::EMPTY; grid.columns],
            uses_low_byte: vec![false; grid.columns],
        };
        let step = PIECE_BYTES.max(FEWEST_WINDOWS * window_bytes(grid)).next_multiple_of(SECTOR);
        let own = |index: u64| index * step..grid.len().min((index + 1) * step);
        in_order(
            grid.len().div_ceil(step),
            |index, scratch, piece: &mut SweptPiece| piece.read(grid, phase, may_be_torn, own(index), scratch),
            |index, piece| {
                sweep.add(piece, grid);
                if sweep.candidates.len() > 2 * MOST_GATHERED {
                    sweep.keep_strongest(MOST_GATHERED);
                }
                grid.data.watch().progress("reading samples", own(index).end, grid.len());
                Ok(())
            },
        )?;
        sweep.sift(grid);
        sweep.keep_strongest(expectation.most_candidates(grid));
        sweep.candidates.sort_by_key(|candidate| candidate.at);
        sweep.bad_sectors.close();
        Ok(sweep)
    }

    /// Makes a candidate of the start of every cluster, unless there are more than `most`.
    pub(super) fn add_clusters(&mut self, grid: &Grid, cluster: u64, most: usize) {
        if grid.len() / cluster <= most as u64 {
            self.candidates
                .extend((cluster..grid.len()).step_by(cluster as usize).map(|at| JumpCandidate { at, strength: 0.0 }));
            self.candidates.sort_by_key(|candidate| candidate.at);
        }
    }

    fn add(&mut self, piece: &SweptPiece, grid: &Grid) {
        self.candidates.extend(&piece.candidates);
        piece.runs.iter().for_each(|run| self.bad_sectors.add(run));
        self.repeat_index.add(&piece.fingerprints);
        self.extremes.iter_mut().zip(&piece.extremes).for_each(|(span, more)| *span = span.with(*more));
        for (word, &low_byte) in piece.bits.iter().step_by(grid.word_size() as usize).enumerate() {
            self.uses_low_byte[word % grid.columns] |= low_byte != 0;
        }
    }

    /// Drops the candidates that pulses, gates and loops give in every period, and favours those beside a calm stretch:
    /// garbage is full of candidates, but only its first and its last tell anything.
    fn sift(&mut self, grid: &Grid) {
        self.candidates.sort_by_key(|candidate| candidate.at);
        self.candidates.dedup_by(|later, kept| later.at - kept.at < grid.scan_size());
        let places: Vec<_> = self.candidates.iter().map(|candidate| candidate.at).collect();
        let weighted = |(index, candidate): (usize, &JumpCandidate)| {
            let before = index.checked_sub(1).map_or(0, |before| places[before]);
            let calm =
                (candidate.at - before).max(places.get(index + 1).unwrap_or(&grid.len()).saturating_sub(candidate.at));
            JumpCandidate { strength: candidate.strength * calm_weight(grid, calm), ..*candidate }
        };
        // Damage may fall on the beat of one column's pulses, but then shows in more columns than they do.
        let is_single = |(index, candidate): &(usize, &JumpCandidate)| {
            !recurs(&places, *index, BLUR * grid.scan_size(), |other| {
                self.candidates[other].strength > PEER * candidate.strength
            })
        };
        let single = self.candidates.iter().enumerate().filter(is_single);
        self.candidates = single.map(weighted).collect();
    }

    fn keep_strongest(&mut self, most: usize) {
        self.candidates.sort_by(|one, other| other.strength.total_cmp(&one.strength));
        if let Some(strongest_left) = self.candidates.get(most) {
            self.left_out = self.left_out.max(strongest_left.strength);
        }
        self.candidates.truncate(most);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::taffmat::recover::fixtures::{
        blank, expecting, grid_of, integers, overwritten, scans, tones, widened, without,
    };

    fn swept(grid: &Grid) -> Sweep {
        Sweep::of(grid, 0, &expecting(grid.len())).unwrap()
    }

    fn with_candidates(candidates: &[(u64, f32)]) -> Sweep {
        Sweep {
            candidates: candidates.iter().map(|&(at, strength)| JumpCandidate { at, strength }).collect(),
            ..swept(&blank(2, 4))
        }
    }

    fn listed(sweep: &Sweep) -> Vec<(u64, f32)> {
        sweep.candidates.iter().map(|candidate| (candidate.at, candidate.strength)).collect()
    }

    #[test]
    fn a_loss_gives_one_candidate_wherever_the_pieces_meet() {
        let sound = tones(3, 60_000);
        for at in (PIECE_BYTES - 32..PIECE_BYTES + 32).step_by(6).chain([3000, 2 * PIECE_BYTES + 2]) {
            let candidates = listed(&swept(&integers(3, without(&sound, at as usize..at as usize + 300))));
            assert!(
                !candidates.is_empty() && candidates.iter().all(|candidate| candidate.0.abs_diff(at) <= 18),
                "{at}: {candidates:?}"
            );
        }
    }

    #[test]
    fn the_edges_of_a_bad_run_are_no_candidates() {
        let grid = integers(2, overwritten(&tones(2, 40_000), 130_560, &[0; 1024]));
        let sweep = swept(&grid);
        let actual = (listed(&sweep), sweep.bad_sectors.foreign(&grid).unwrap()[0].range.clone());
        assert_eq!(actual, (vec![], 130_560..131_584));
    }

    #[test]
    fn extremes_and_low_bytes_are_gathered_from_all_pieces() {
        let value = |scan, column| match (scan, column) {
            (5, 0) => -512.0,
            (19_999, 0) => 768.0,
            (12_345, 2) => 257.0,
            _ => 256.0,
        };
        let bytes = [widened(&scans(3, 20_000, value), SampleType::Long), vec![1; 5]].concat();
        let sweep = swept(&grid_of(SampleType::Long, 3, bytes));
        let spans = [(-512.0, 768.0), (256.0, 256.0), (256.0, 257.0)].map(|(low, high)| MinMax { low, high });
        assert_eq!((sweep.extremes, sweep.uses_low_byte), (spans.into(), vec![false, false, true]));
    }

    #[test]
    fn a_candidate_weighs_more_beside_a_calm_stretch() {
        // A window has 1024 bytes, and the weight is the root of the calm windows' share of 64.
        let mut sweep = with_candidates(&[(19_000, 2.0), (15_360, 2.0), (15_363, 9.0), (15_364, 2.0), (15_400, 2.0)]);
        sweep.sift(&blank(2, 200_000));
        assert_eq!(listed(&sweep), [(15_360, 1.0), (15_364, 0.25), (15_400, 0.5), (19_000, 2.0)]);
    }

    #[test]
    fn a_candidate_on_a_beat_stays_only_if_it_is_far_stronger_than_the_others() {
        let kept = |strength| {
            let mut sweep = with_candidates(&[(1000, 2.0), (2000, 2.0), (3000, strength), (4000, 2.0), (5000, 2.0)]);
            sweep.sift(&blank(2, 200_000));
            sweep.candidates.iter().map(|candidate| candidate.at).collect::<Vec<_>>()
        };
        assert_eq!([kept(2.8), kept(2.9)], [vec![], vec![3000]]);
    }

    #[test]
    fn the_strongest_candidate_that_is_left_out_is_remembered() {
        let mut sweep = with_candidates(&[(10, 1.0), (20, 4.0), (30, 2.0), (40, 3.0)]);
        sweep.keep_strongest(2);
        assert_eq!((listed(&sweep), sweep.left_out), (vec![(20, 4.0), (40, 3.0)], 2.0));
    }

    #[test]
    fn clusters_become_candidates_unless_they_are_too_many() {
        let with_clusters = |most| {
            let mut sweep = with_candidates(&[(5000, 1.0)]);
            sweep.add_clusters(&blank(2, 12_288), 4096, most);
            listed(&sweep)
        };
        assert_eq!([2, 3].map(with_clusters), [vec![(5000, 1.0)], vec![(4096, 0.0), (5000, 1.0), (8192, 0.0)]]);
    }
}
