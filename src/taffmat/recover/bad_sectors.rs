//! Whole sectors that hold something other than samples: one repeated byte, text, or noise.

use std::ops::Range;

use super::discontinuity::first_surprise;
use super::grid::Grid;
use super::regularity::{MOST_COINCIDENCES, on_a_beat};
use crate::damage::{Content, SECTOR};
use crate::findings::Result;

/// A quiet signal has a few zeros in a row by chance, but not this many bytes of them.
pub(super) const SHORTEST_SILENCE: u64 = 16;
/// Scans beside a bad run that show what the signal is like there.
const BESIDE: u64 = 64;
/// No signal that keeps changing stands still for so many scans.
const FEWEST_STILL: usize = 2;
/// By so much the logarithm of the steps is smaller beside noise than in it.
const CALMER: f64 = 0.5;
/// Every stretch costs each series a range. Past this many ranges, the last stretch takes in the rest.
const MOST_RANGES: usize = 1 << 18;
const MOST_STRETCHES: usize = 8192;
/// So many bad runs at equal distances are a gated signal's. Sectors have few places, so fewer line up by chance.
const FEWEST_BEATS: usize = 6;
/// A longer row of bad runs that touch is a signal that steps from level to level.
const MOST_TOUCHING: usize = 2;
/// How much is read at a time in the search for bad runs that have slipped.
const PIECE_BYTES: u64 = 256 * SECTOR;

#[derive(Debug, Clone, PartialEq)]
pub(super) struct BadSectors {
    pub(super) range: Range<u64>,
    pub(super) content: Content,
}

/// A bad run within one piece. A disk's fill begins and ends with its sectors, whereas a silence spills over.
#[derive(Debug, Clone)]
pub(super) struct SectorRun {
    bad: BadSectors,
    spills_before: bool,
    spills_after: bool,
}

impl SectorRun {
    /// Whether a candidate at this offset is only the run's own edge. Torn words can pass for noise, and the candidate at
    /// their start is the slip.
    pub(super) fn explains(&self, offset: u64, slack: u64, may_be_torn: bool) -> bool {
        let Range { start, end } = self.bad.range;
        let could_be_samples = may_be_torn && self.bad.content == Content::Noise;
        !could_be_samples && (start.saturating_sub(slack)..=end + slack).contains(&offset)
    }
}

/// The runs among `sectors`, which lie in `bytes`, which start at `offset`. The file's last sector may be short.
pub(super) fn runs_in(bytes: &[u8], offset: u64, sectors: Range<u64>, grid: &Grid) -> Vec<SectorRun> {
    let part = |range: Range<u64>| {
        let index = |at: u64| at.saturating_sub(offset).min(bytes.len() as u64) as usize;
        &bytes[index(range.start)..index(range.end)]
    };
    let mut bad_sectors: Vec<BadSectors> = Vec::new();
    for start in sectors.clone().step_by(SECTOR as usize) {
        let range = start..sectors.end.min(start + SECTOR);
        let Some(content) = grid.junk_in(part(start..u64::MAX)) else { continue };
        match bad_sectors.last_mut().filter(|last| (last.range.end, last.content) == (start, content)) {
            Some(last) => last.range.end = range.end,
            None => bad_sectors.push(BadSectors { range, content }),
        }
    }
    let reach = grid.scan_size().max(SHORTEST_SILENCE);
    let run = |bad: BadSectors| {
        let spills =
            |beside: &[u8]| !beside.is_empty() && beside.iter().all(|&byte| Content::Fill(byte) == bad.content);
        let Range { start, end } = bad.range;
        let (before, after) = (part(start.saturating_sub(reach)..start), part(end..end + reach));
        SectorRun { spills_before: spills(before), spills_after: spills(after), bad }
    };
    bad_sectors.into_iter().map(run).collect()
}

/// The bad runs of a whole file.
pub(super) struct BadSectorFinder {
    on_grid: Vec<BadSectors>,
    /// How many spill over their sectors, and so are the signal's own.
    silences: u64,
    open: Option<SectorRun>,
    most: usize,
}

impl BadSectorFinder {
    pub(super) fn new(grid: &Grid) -> Self {
        Self { on_grid: Vec::new(), silences: 0, open: None, most: (MOST_RANGES / grid.columns).min(MOST_STRETCHES) }
    }

    /// Those of a file whose sectors have slipped, so that they start `phase` bytes behind the usual places.
    pub(super) fn off_grid(grid: &Grid, phase: u64) -> Result<Self> {
        let (mut bad_sectors, margin) = (Self::new(grid), grid.scan_size().max(SECTOR));
        for start in (phase..grid.len()).step_by(PIECE_BYTES as usize) {
            let (from, end) = (start.saturating_sub(margin), grid.len().min(start + PIECE_BYTES));
            for run in runs_in(&grid.data.read(from..end + margin)?, from, start..end, grid) {
                bad_sectors.add(&run);
            }
        }
        bad_sectors.close();
        Ok(bad_sectors)
    }

    /// Runs must come in file order.
    pub(super) fn add(&mut self, run: &SectorRun) {
        let carries_on =
            |open: &&mut SectorRun| (open.bad.range.end, open.bad.content) == (run.bad.range.start, run.bad.content);
        if let Some(open) = self.open.as_mut().filter(carries_on) {
            (open.bad.range.end, open.spills_after) = (run.bad.range.end, run.spills_after);
        } else {
            self.close();
            self.open = Some(run.clone());
        }
    }

    pub(super) fn close(&mut self) {
        let Some(SectorRun { bad, spills_before, spills_after }) = self.open.take() else { return };
        let count = self.on_grid.len();
        match self.on_grid.last_mut() {
            _ if bad.range.end - bad.range.start < SECTOR => {}
            // A signal at full scale must leave room for the other bad runs.
            _ if bad.content == Content::Noise && count >= self.most / 2 => {}
            _ if spills_before || spills_after => self.silences += 1,
            Some(last) if count == self.most => last.range.end = bad.range.end,
            _ => self.on_grid.push(bad),
        }
    }

    /// A bad run's range with those of the bad runs that touch it, which hide the signal on their side.
    fn with_neighbours(&self, index: usize) -> Range<u64> {
        let (mut range, (before, after)) = (self.on_grid[index].range.clone(), self.on_grid.split_at(index));
        for bad in before.iter().rev().take(MOST_TOUCHING) {
            range.start = if bad.range.end == range.start { bad.range.start } else { range.start };
        }
        for bad in after.iter().skip(1).take(MOST_TOUCHING) {
            range.end = if bad.range.start == range.end { bad.range.end } else { range.end };
        }
        range
    }

    /// The bad runs that the signal cannot account for.
    pub(super) fn foreign(&self, grid: &Grid) -> Result<Vec<BadSectors>> {
        let starts: Vec<_> = self.on_grid.iter().map(|bad| bad.range.start).collect();
        let gates = on_a_beat(&starts, grid.len(), FEWEST_BEATS);
        let gate_ends =
            on_a_beat(&self.on_grid.iter().map(|bad| bad.range.end).collect::<Vec<_>>(), grid.len(), FEWEST_BEATS);
        let chance = (grid.scan_size().max(SHORTEST_SILENCE) as f64 / SECTOR as f64).min(1.0);
        let mut foreign = Vec::new();
        for (index, bad) in self.on_grid.iter().enumerate() {
            let Range { start, end } = bad.range;
            let inner_edges = i32::from(start > 0) + i32::from(end < grid.len());
            // One silence in a file can only be the first or the last.
            let tries = if inner_edges == 2 { self.silences } else { self.silences.min(1) };
            let coincidences = tries as f64 * chance.powi(inner_edges) / self.on_grid.len() as f64;
            let is_gated = gates.contains(&start) || gate_ends.contains(&end);
            let is_foreign = match bad.content {
                Content::Text | Content::Samples => true,
                Content::Noise => !is_gated && stands_out(grid, &bad.range, &self.with_neighbours(index))?,
                Content::Fill(_) => {
                    !is_gated
                        && coincidences <= MOST_COINCIDENCES
                        && interrupts_a_signal(grid, &self.with_neighbours(index))?
                }
            };
            if is_foreign {
                foreign.push(bad.clone());
            }
        }
        Ok(foreign)
    }
}

/// Whether a column that the range covers keeps changing right beside it. Logic levels and pulses do not.
fn interrupts_a_signal(grid: &Grid, range: &Range<u64>) -> Result<bool> {
    let covered = ((range.end - range.start) / grid.word_size()) as usize;
    let keeps_changing = |column: &Vec<f64>| {
        let changes = column.windows(2).filter(|pair| pair[0].to_bits() != pair[1].to_bits()).count();
        changes as u64 >= BESIDE / 4
    };
    let rows = grid.rows_before(range.start, BESIDE, 0);
    let (known, is_brief) =
        (((rows.end - rows.start) / grid.scan_size()) as usize, covered < FEWEST_STILL * grid.columns);
    if is_brief {
        // A signal may pass through the fill's value, but does not jump to it.
        let columns = grid.columns_of(rows.start..range.start + grid.scan_size())?;
        let mut hit = columns.iter().take(covered);
        return Ok(hit.any(|column| keeps_changing(column) && first_surprise(column, known).is_some()));
    }
    let (before, after) = (grid.columns_of(rows)?, grid.columns_of(grid.rows_after(range.end, BESIDE, u64::MAX))?);
    Ok(before.iter().chain(&after).any(keeps_changing))
}

/// Whether the samples on both sides of `with_neighbours` are far calmer than those in its range of noise, right up to its ends.
fn stands_out(grid: &Grid, range: &Range<u64>, with_neighbours: &Range<u64>) -> Result<bool> {
    // The mean logarithm of the steps from row to row.
    let unrest = |rows: Range<u64>| -> Result<Option<f64>> {
        let words = grid.words(rows)?;
        let steps = words.iter().zip(words.iter().skip(grid.columns)).map(|(one, next)| (next - one).abs());
        let sizes: Vec<_> = steps.map(|step| (step.min(f64::MAX) + grid.grain(0.0)).ln()).collect();
        Ok((!sizes.is_empty()).then(|| sizes.iter().sum::<f64>() / sizes.len() as f64))
    };
    let [few, many] = [SHORTEST_SILENCE, SECTOR].map(|bytes| bytes.div_ceil(grid.scan_size()) + 1);
    let Some(inside) = unrest(grid.rows_after(range.start, many, u64::MAX))? else { return Ok(false) };
    let mut sides = Vec::new();
    for rows in [few, many] {
        sides.extend(unrest(grid.rows_before(with_neighbours.start, rows, 0))?);
        sides.extend(unrest(grid.rows_after(with_neighbours.end, rows, u64::MAX))?);
    }
    // Random floats are as often tiny as huge, and no signal spans their range.
    let is_calmer = |side: &f64| !grid.sample_type.is_integer() || inside > side + CALMER;
    Ok(!sides.is_empty() && sides.iter().all(is_calmer))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::taffmat::description::SampleType;
    use crate::taffmat::recover::fixtures::{
        blank, grid_of, inserted, integers, noise, overwritten, scans, text, tones, widened,
    };

    const ZEROS: Content = Content::Fill(0);

    fn listed(bad_sectors: &[BadSectors]) -> Vec<(Range<u64>, Content)> {
        bad_sectors.iter().map(|bad| (bad.range.clone(), bad.content)).collect()
    }

    fn foreign_in(grid: &Grid) -> Vec<(Range<u64>, Content)> {
        listed(&BadSectorFinder::off_grid(grid, 0).unwrap().foreign(grid).unwrap())
    }

    fn run(range: Range<u64>, content: Content) -> SectorRun {
        SectorRun { bad: BadSectors { range, content }, spills_before: false, spills_after: false }
    }

    fn gathered(most: usize, runs: &[SectorRun]) -> BadSectorFinder {
        let mut bad_sectors = BadSectorFinder { most, ..BadSectorFinder::new(&blank(1, 0)) };
        runs.iter().for_each(|run| bad_sectors.add(run));
        bad_sectors.close();
        bad_sectors
    }

    #[test]
    fn a_run_explains_the_candidates_at_its_ends_unless_it_may_be_torn_words() {
        let offsets = [505, 506, 1030, 1031];
        for (content, may_be_torn, near) in
            [(ZEROS, true, true), (Content::Noise, false, true), (Content::Noise, true, false)]
        {
            let actual = offsets.map(|at| run(512..1024, content).explains(at, 6, may_be_torn));
            assert_eq!(actual, [false, near, near, false]);
        }
    }

    #[test]
    fn sectors_of_fill_text_and_noise_are_foreign_to_a_tone() {
        let all = [vec![0xff; 1024], text(512), noise(1024)].concat();
        for sample_type in SampleType::ALL {
            let grid = grid_of(sample_type, 2, overwritten(&widened(&tones(2, 4000), sample_type), 4096, &all));
            let expected =
                [(4096..5120, Content::Fill(0xff)), (5120..5632, Content::Text), (5632..6656, Content::Noise)];
            assert_eq!(foreign_in(&grid), expected, "{sample_type:?}");
        }
    }

    #[test]
    fn a_silence_spills_over_its_sectors() {
        let sound = tones(2, 4000);
        let found =
            |zeros: Range<usize>| foreign_in(&integers(2, overwritten(&sound, zeros.start, &vec![0; zeros.len()])));
        assert_eq!(found(4081..5135), [(4096..5120, ZEROS)]);
        assert_eq!([4080..5120, 4096..5136, 15_872..16_000].map(found), [[], [], []]);
        assert_eq!([0..512, 15_360..16_000].map(found), [[(0..512, ZEROS)], [(15_360..16_000, ZEROS)]]);
    }

    #[test]
    fn among_many_silences_one_fits_its_sectors_by_chance() {
        let count = |columns: usize, starts: &[usize], silences| {
            let bytes = starts.iter().fold(tones(columns, 4096), |bytes, &at| overwritten(&bytes, at, &[0; 512]));
            let grid = integers(columns, bytes);
            BadSectorFinder { silences, ..BadSectorFinder::off_grid(&grid, 0).unwrap() }.foreign(&grid).unwrap().len()
        };
        // An edge falls on a sector's bound once in 32 times, and with 16 columns once in 16.
        assert_eq!([count(2, &[4096], 51), count(2, &[4096], 52), count(2, &[4096, 9216], 102)], [1, 0, 2]);
        let actual = [count(2, &[0], 999), count(2, &[15_872], 999), count(16, &[0], 0), count(16, &[0], 1)];
        assert_eq!(actual, [1, 1, 1, 0]);
    }

    #[test]
    fn what_the_signal_could_have_done_is_not_foreign() {
        let levels = scans(2, 4000, |scan, _| (1 + scan / 8 % 2) as f64);
        assert_eq!(foreign_in(&integers(2, overwritten(&levels, 4096, &[0; 512]))), []);
        let loud: Vec<_> = noise(16_000).iter().map(|byte| byte & 0xfc).collect();
        assert_eq!(foreign_in(&integers(2, overwritten(&loud, 4096, &noise(512)))), []);
        for (gates, foreign) in [(5, 5), (6, 0)] {
            // Only their starts keep the beat, or only their ends.
            for place in [|gate: usize| 4096 * gate, |gate| 4096 * gate + 3072 - 512 * gate] {
                let close = |bytes: Vec<u8>, gate| overwritten(&bytes, place(gate), &vec![0; 512 * (gate + 1)]);
                assert_eq!(foreign_in(&integers(2, (0..gates).fold(tones(2, 6400), close))).len(), foreign);
            }
        }
    }

    #[test]
    fn a_sector_within_one_scan_is_foreign_only_if_the_signal_jumps_to_it() {
        let count = |level: f64| {
            let bytes = scans(256, 200, |scan, _| level + 100.0 * libm::sin(0.3 * (scan as f64 - 100.0)));
            foreign_in(&integers(256, overwritten(&bytes, 100 * 512, &[0; 512]))).len()
        };
        assert_eq!([count(0.0), count(5000.0)], [0, 1]);
    }

    #[test]
    fn slipped_sectors_are_found_across_the_bound_of_a_piece() {
        let grid = integers(2, inserted(&overwritten(&tones(2, 40_000), 130_560, &[0; 1024]), 100, &[9; 7]));
        assert_eq!(listed(&BadSectorFinder::off_grid(&grid, 7).unwrap().on_grid), [(130_567..131_591, ZEROS)]);
    }

    #[test]
    fn the_last_bad_run_takes_in_those_that_are_too_many() {
        assert_eq!([1, 64].map(|columns| BadSectorFinder::new(&blank(columns, 0)).most), [8192, 4096]);
        let apart = |content| [0, 1, 2, 3, 4, 5].map(|index| run(1024 * index..1024 * index + 512, content));
        let ranges =
            |bad_sectors: BadSectorFinder| bad_sectors.on_grid.into_iter().map(|bad| bad.range).collect::<Vec<_>>();
        assert_eq!(ranges(gathered(3, &apart(ZEROS))), [0..512, 1024..1536, 2048..5632]);
        assert_eq!(ranges(gathered(6, &apart(Content::Noise))), [0..512, 1024..1536, 2048..2560]);
        let spilling = apart(ZEROS).map(|run| SectorRun { spills_after: true, ..run });
        assert_eq!(gathered(9, &spilling).silences, 6);
    }

    #[test]
    fn a_neighbourhood_takes_in_two_touching_bad_runs_on_each_side() {
        let mut runs: Vec<_> =
            (0..7).map(|index| run(512 * index..512 * (index + 1), Content::Fill(index as u8))).collect();
        runs.push(run(4096..4608, ZEROS));
        let bad_sectors = gathered(99, &runs);
        let actual = [0, 3, 6, 7].map(|index| bad_sectors.with_neighbours(index));
        assert_eq!(actual, [0..1536, 512..3072, 2048..3584, 4096..4608]);
    }
}
