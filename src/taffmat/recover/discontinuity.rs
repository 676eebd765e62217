//! Judging a candidate: do the samples after it carry on from those before it, and if not, where exactly do they stop?

use std::ops::Range;

use super::candidates::{MinMax, window_bytes};
use super::column_stats::{ALIKE, ShiftFit};
use super::grid::Grid;
use super::regularity::chance_of_alignment;
use crate::damage::{CERTAIN, CONTEXT, Join, SECTOR, alignment_evidence, jump_evidence, roundness};
use crate::findings::Result;

/// Scans on each side of a candidate in which the place is looked for.
const AROUND: u64 = 4;
/// Scans on each side that must bear out a shift which no single word gives away.
const CLOSE: u64 = 96;
/// Nats from which a single word is surely not the one that was due.
const SURPRISE: f64 = CERTAIN / 2.0;
/// A jump over this much of all that a column ever holds is an edge of the signal, or a counter's wrap.
const WHOLE_RANGE: f64 = 0.95;

/// A word that its neighbours on one side did not predict.
#[derive(Debug, Clone, Copy)]
struct Surprise {
    at: u64,
    step: f64,
}

/// Indexed by column.
type Surprises = Vec<Option<Surprise>>;

/// For each column of `rows`, the first word that does not follow from the words before it.
fn forwards(grid: &Grid, rows: &Range<u64>, limit: u64, is_asked: impl Fn(usize) -> bool) -> Result<Surprises> {
    let start = grid.rows_before(rows.start, CONTEXT as u64, limit).start;
    let known = ((rows.start - start) / grid.scan_size()) as usize;
    let first = |(column, values): (u64, Vec<f64>)| {
        let (row, step) = is_asked(column as usize).then(|| first_surprise(&values, known))??;
        Some(Surprise { at: start + row * grid.scan_size() + column * grid.word_size(), step })
    };
    Ok((0..).zip(grid.columns_of(start..rows.end)?).map(first).collect())
}

/// For each column of `rows`, the last word that does not lead to the words after it.
fn backwards(grid: &Grid, rows: &Range<u64>, limit: u64, is_asked: impl Fn(usize) -> bool) -> Result<Surprises> {
    let end = grid.rows_after(rows.end, CONTEXT as u64, limit).end;
    let known = ((end - rows.end) / grid.scan_size()) as usize;
    let last = |(column, mut values): (u64, Vec<f64>)| {
        values.reverse();
        let (row, step) = is_asked(column as usize).then(|| first_surprise(&values, known))??;
        Some(Surprise { at: end - (row + 1) * grid.scan_size() + column * grid.word_size(), step })
    };
    Ok((0..).zip(grid.columns_of(rows.start..end)?).map(last).collect())
}

/// The index of the first surprising value after the `known` ones, and its distance from the one before.
pub(super) fn first_surprise(values: &[f64], known: usize) -> Option<(u64, f64)> {
    let index = (known.max(1)..values.len())
        .find(|&index| jump_evidence(&values[..index], &values[index..=index]) >= SURPRISE)?;
    Some((index as u64, (values[index] - values[index - 1]).abs()))
}

/// The rows around a candidate, which must be the start of a word.
pub(super) fn rows_around(grid: &Grid, candidate: u64, comparable: &Range<u64>) -> Range<u64> {
    grid.rows_before(candidate, AROUND, comparable.start).start..grid.rows_after(candidate, AROUND, comparable.end).end
}

/// The latest offset at which the damage can start: within the first word that the signal did not lead to.
fn latest_start(surprises: &[Option<Surprise>], grid: &Grid) -> Option<u64> {
    surprises.iter().flatten().map(|surprise| surprise.at + grid.word_size() - 1).min()
}

/// The earliest offset at which the damage can end.
fn earliest_end(surprises: &[Option<Surprise>]) -> Option<u64> {
    surprises.iter().flatten().map(|surprise| surprise.at + 1).max()
}

/// The likeliest offset among `first..=last`: the roundest, or else the start of a word near the middle.
fn likeliest(first: u64, last: u64, word_start: u64, grid: &Grid) -> u64 {
    let sectors = (first.next_multiple_of(SECTOR)..=last).step_by(SECTOR as usize);
    let places: Vec<_> = sectors.map(|offset| (offset, alignment_evidence(offset))).collect();
    let (middle, word_size) = (first.midpoint(last), grid.word_size());
    let into_word = (middle + word_size - word_start % word_size) % word_size;
    Join::among(&places).map_or((middle + (word_size - into_word) % word_size).min(last), |join| join.likeliest)
}

/// Whether the scans close to `rows` fit each other better with this shift than without.
fn shifts_here(grid: &Grid, rows: &Range<u64>, comparable: &Range<u64>, shift: u64) -> Result<bool> {
    let close = grid.rows_before(rows.start, CLOSE, comparable.start).start
        ..grid.rows_after(rows.end, CLOSE, comparable.end).end;
    Ok(ShiftFit::across(grid, rows, &close)?.is_some_and(|fit| 2.0 * fit.distance(shift) < fit.distance(0)))
}

/// How the columns that could show a jump have voted.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct ColumnVotes {
    /// Columns that can be predicted, and do not just fall silent.
    predictable: usize,
    /// Those of them that break off.
    pub(super) broken: usize,
    /// Those that break off between one sample and the next, and go on as the same kind of signal. Impacts and
    /// clicks do not.
    pub(super) sharp: usize,
    /// Those that could hardly hide a jump, and show none.
    unbroken: usize,
}

impl ColumnVotes {
    pub(super) fn many_break(&self) -> bool {
        self.broken > self.unbroken && 3 * self.broken >= self.predictable
    }

    /// Whether at least as many columns speak for a sharp jump as against it.
    pub(super) fn may_be_sharp_jump(&self) -> bool {
        self.sharp >= self.unbroken.max(1)
    }

    /// The same, if those that cannot tell are counted against it.
    pub(super) fn is_likely_sharp_jump(&self) -> bool {
        self.may_be_sharp_jump() && 2 * self.sharp >= self.predictable
    }

    pub(super) fn is_sharp_jump(&self) -> bool {
        2 * self.sharp > self.predictable
    }
}

/// A place at which the samples do not carry on.
#[derive(Debug, Clone)]
pub(super) struct Discontinuity {
    pub(super) at: u64,
    /// The bytes that may belong to either side, or to neither.
    pub(super) doubt: Range<u64>,
    /// The chance that a jump of the signal's own would seem as well aligned. Low means damage, and 1 not aligned.
    pub(super) alignment_chance: f64,
    /// Set if a few whole sectors from `at` on belong to neither side.
    pub(super) foreign_end: Option<u64>,
    pub(super) fit: ShiftFit,
    pub(super) votes: ColumnVotes,
}

impl Discontinuity {
    /// A discontinuity that only the columns' statistics show, somewhere in `doubt`.
    pub(super) fn somewhere_in(doubt: Range<u64>, at: u64, fit: ShiftFit) -> Self {
        Self { at, doubt, alignment_chance: 1.0, foreign_end: None, fit, votes: ColumnVotes::default() }
    }

    pub(super) fn is_aligned(&self) -> bool {
        self.alignment_chance < 1.0
    }

    /// `None` if nothing breaks at the candidate. `extremes` has each column's span, from the candidate's own column on.
    pub(super) fn at_candidate(
        grid: &Grid,
        candidate: u64,
        comparable: &Range<u64>,
        extremes: &[MinMax],
    ) -> Result<Option<Self>> {
        let rows = rows_around(grid, candidate, comparable);
        let (word_size, scan_size) = (grid.word_size(), grid.scan_size());
        let Some(fit) = ShiftFit::across(grid, &rows, comparable)? else { return Ok(None) };
        if !fit.is_out_of_step() && !fit.pairs(0).any(|(before, after)| before.can_break_into(after)) {
            return Ok(None);
        }
        // Columns that are much alike may have changed places without showing it.
        let shift = if fit.is_out_of_step() || fit.best() % word_size == 0 { fit.best() } else { 0 };
        // Predicting is slow, and a column that is no more than noise can only show a shift.
        let can_break: Vec<_> = fit.pairs(shift).map(|(before, after)| before.can_break_into(after)).collect();
        let is_asked = |column: usize| can_break[column] || fit.distance(0) > fit.distance(shift);
        let ahead = forwards(grid, &rows, comparable.start, is_asked)?;
        let behind =
            backwards(grid, &(rows.start + shift % word_size..rows.end + shift % word_size), comparable.end, is_asked)?;
        let (latest, earliest) = (latest_start(&ahead, grid), earliest_end(&behind));

        // The statistics reach far, so a shift that no word gives away may have happened elsewhere.
        let is_unbounded = latest.is_none() || earliest.is_none();
        if fit.is_out_of_step() && is_unbounded && !shifts_here(grid, &rows, comparable, shift)? {
            return Ok(None);
        }

        let mut votes = ColumnVotes::default();
        for (column, (before, after)) in fit.pairs(shift).enumerate() {
            let surprises = || [ahead[column], behind[column]].into_iter().flatten();
            let is_full_swing =
                surprises().any(|surprise| surprise.step >= WHOLE_RANGE * f64::from(extremes[column].width()));
            if can_break[column] && !is_full_swing {
                let is_broken = surprises().count() > 0;
                let is_sharp = ahead[column].zip(behind[column]).is_some_and(|(ahead, behind)| behind.at < ahead.at);
                let is_steady = !before.is_spiky && !after.is_spiky;
                votes.predictable += 1;
                votes.broken += usize::from(is_broken);
                votes.sharp += usize::from(is_sharp && is_steady && before.distance(after) < ALIKE);
                votes.unbroken +=
                    usize::from(!is_broken && before.is_very_predictable() && after.is_very_predictable());
            }
        }
        if !fit.is_out_of_step() && votes.broken == 0 {
            return Ok(None);
        }

        // Without a surprise on one side, only the filter's windows bound the place.
        let vague =
            candidate.saturating_sub(2 * window_bytes(grid))..grid.len().min(candidate + 2 * window_bytes(grid));
        let bounds = [earliest.unwrap_or(vague.start), latest.unwrap_or(vague.end)];
        // Bounds that cross each other may be the signal's own doing.
        let slack = if bounds[0] > bounds[1] { AROUND * scan_size } else { 0 };
        let doubt = bounds[0].min(bounds[1]).saturating_sub(slack)..grid.len().min(bounds[0].max(bounds[1]) + slack);
        let (near, foreign_end) = match (earliest, latest) {
            (Some(earliest), Some(latest)) if earliest <= latest => (earliest..latest, None),
            (Some(earliest), Some(latest)) => {
                let end = earliest.next_multiple_of(SECTOR);
                (latest.saturating_sub(scan_size)..latest, Some(end).filter(|end| end - earliest <= scan_size))
            }
            (None, Some(latest)) => (latest.saturating_sub(scan_size)..latest, None),
            (Some(earliest), None) => (earliest..earliest + scan_size, None),
            (None, None) => (rows.clone(), None),
        };
        let at = likeliest(near.start, near.end, candidate, grid).min(grid.len());
        let alignment_chance = chance_of_alignment(at, (near.end - near.start).max(scan_size.min(SECTOR / 2)));
        let foreign_end = foreign_end.filter(|&end| roundness(at) > 0 && end > at);
        Ok(Some(Self { at, doubt: doubt.start.min(at)..doubt.end.max(at), alignment_chance, foreign_end, fit, votes }))
    }
}

/// Foreign bytes with whole samples on both sides.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Insertion {
    pub(super) at: u64,
    /// Where else it may start.
    pub(super) doubt: Range<u64>,
}

impl Insertion {
    /// `Some` if the signal breaks off at the candidate, and carries on exactly `size` bytes later.
    pub(super) fn at_candidate(grid: &Grid, candidate: u64, size: u64) -> Result<Option<Self>> {
        let rows = rows_around(grid, candidate, &(0..grid.len().saturating_sub(size)));
        if rows.end + size > grid.len() {
            return Ok(None);
        }
        // Nothing leads up to the start of the file.
        let latest = if candidate == 0 { Some(0) } else { latest_start(&forwards(grid, &rows, 0, |_| true)?, grid) };
        let Some(latest) = latest else { return Ok(None) };
        let margin = if candidate == 0 { grid.scan_size() } else { 0 };
        let later = (rows.start + size).checked_sub(margin).unwrap_or(size % grid.word_size());
        let later = later..later + (rows.end + size - later).next_multiple_of(grid.scan_size());
        let behind = backwards(grid, &later, u64::MAX, |_| true)?;
        let Some(end) = earliest_end(&behind) else { return Ok(None) };
        let earliest = end.saturating_sub(size);
        let is_lone_witness = candidate == 0 && 2 * behind.iter().flatten().count() <= grid.columns;
        if earliest > latest || is_lone_witness {
            return Ok(None);
        }
        let at = likeliest(earliest, latest, candidate, grid);
        // A word that the foreign bytes tear in two is left out.
        let join = at - at % grid.word_size();
        let before = grid.columns_of(grid.rows_before(join, CONTEXT as u64, 0))?;
        let mut after = grid.columns_of(grid.rows_after(join + size, CONTEXT as u64, u64::MAX))?;
        if join < at {
            after[0].clear();
        }
        let jumps =
            before.iter().zip(&after).filter(|(before, after)| jump_evidence(before, after) >= SURPRISE).count();
        Ok((4 * jumps < grid.columns).then_some(Self { at, doubt: earliest..latest }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::taffmat::description::SampleType;
    use crate::taffmat::recover::fixtures::{
        blank, grid_of, hiss, inserted, integers, noise, overwritten, scans, tones, without,
    };

    impl ColumnVotes {
        pub(crate) fn of([predictable, broken, sharp, unbroken]: [usize; 4]) -> Self {
            Self { predictable, broken, sharp, unbroken }
        }

        fn counts(self) -> [usize; 4] {
            [self.predictable, self.broken, self.sharp, self.unbroken]
        }
    }

    fn judged(columns: usize, bytes: Vec<u8>, candidate: u64) -> Option<Discontinuity> {
        let (grid, full_scale) = (integers(columns, bytes), vec![MinMax { low: -30_000.0, high: 30_000.0 }; columns]);
        Discontinuity::at_candidate(&grid, candidate, &(0..grid.len()), &full_scale).unwrap()
    }

    /// Three like tones, each with what `added` gives for the scans since scan 1500.
    fn disturbed(added: impl Fn(i64, usize) -> f64) -> Vec<u8> {
        scans(3, 3000, |scan, column| 2000.0 * libm::sin(0.05 * scan as f64) + added(scan as i64 - 1500, column))
    }

    #[test]
    fn votes_are_weighed_against_the_columns_that_could_tell() {
        // Predictable, broken, sharp and unbroken; then a break, and a jump that is possible, likely and clear.
        let rows = [
            ([6, 2, 0, 1], [true, false, false, false]),
            ([7, 2, 1, 1], [false, true, false, false]),
            ([4, 2, 2, 2], [false, true, true, false]),
            ([6, 3, 3, 0], [true, true, true, false]),
            ([5, 3, 3, 2], [true, true, true, true]),
            ([5, 3, 2, 0], [true, true, false, false]),
            ([3, 1, 1, 2], [false; 4]),
            ([0; 4], [false; 4]),
        ];
        for (counts, expected) in rows {
            let votes = ColumnVotes::of(counts);
            let found =
                [votes.many_break(), votes.may_be_sharp_jump(), votes.is_likely_sharp_jump(), votes.is_sharp_jump()];
            assert_eq!(found, expected, "{counts:?}");
        }
    }

    #[test]
    fn the_likeliest_place_is_the_roundest_or_a_word_near_the_middle() {
        let grid = grid_of(SampleType::Long, 1, Vec::new());
        let actual = [0, 1, 2, 3, 402].map(|word_start| likeliest(100, 110, word_start, &grid));
        assert_eq!(actual, [108, 105, 106, 107, 106]);
        let actual = [(101, 102), (500, 1600), (400, 512)].map(|(from, to)| likeliest(from, to, 0, &grid));
        assert_eq!(actual, [102, 1024, 512]);
        assert_eq!(
            [0..999, 90..110].map(|comparable| rows_around(&blank(2, 999), 100, &comparable)),
            [84..116, 92..108]
        );
    }

    #[test]
    fn a_surprise_is_the_first_value_that_does_not_follow() {
        let ramp: Vec<_> = (0..60).map(|n| f64::from(n + if n >= 50 { 400 } else { 0 })).collect();
        assert_eq!([first_surprise(&ramp, 45), first_surprise(&ramp[..50], 45)], [Some((50, 401.0)), None]);
    }

    #[test]
    fn a_loss_is_placed_between_the_words_that_it_parts() {
        let sound = tones(2, 4000);
        assert!(judged(2, sound.clone(), 8192).is_none());
        for (at, lost, chance) in
            [(8192, 400, 4.0 / 8192.0), (8200, 400, 1.0), (8202, 402, 1.0), (8704, 401, 4.0 / 512.0)]
        {
            for candidate in [at / 4 * 4 - 8, at / 4 * 4 + 8] {
                let jump = judged(2, without(&sound, at as usize..at as usize + lost), candidate).unwrap();
                assert_eq!((jump.at, jump.alignment_chance, jump.foreign_end), (at, chance, None), "{candidate}");
                let actual = (jump.doubt, jump.votes.counts());
                assert_eq!(actual, (at - 1 + lost as u64 % 2..at + 1, [2, 2, 2, 0]), "{candidate}");
            }
        }
    }

    #[test]
    fn each_column_votes_by_what_it_shows() {
        let votes = |added: fn(i64, usize) -> f64| judged(3, disturbed(added), 9000).map(|jump| jump.votes.counts());
        assert_eq!(votes(|since, column| if since >= 0 && column == 1 { 900.0 } else { 0.0 }), Some([3, 1, 1, 2]));
        let click = |since, _| if since == 0 { 900.0 } else { 0.0 };
        assert_eq!(votes(click), Some([3, 3, 0, 0]));
        let step_before_a_click = |since, _| [0.0, 900.0, 1800.0][usize::from(since >= 0) + usize::from(since == 500)];
        assert_eq!(votes(step_before_a_click), Some([3, 3, 0, 0]));
        assert_eq!(votes(|since, _| if since >= 0 { 29_000.0 } else { -29_000.0 }), None);
        assert!(judged(2, without(&hiss(2, 4000), 8000..8400), 8000).is_none());
    }

    #[test]
    fn bounds_that_cross_widen_the_doubt() {
        let jump = judged(3, disturbed(|since, _| if (0..2).contains(&since) { 900.0 } else { 0.0 }), 9000).unwrap();
        assert_eq!((jump.at, jump.doubt), (8998, 9001 - 24..9011 + 24));
    }

    #[test]
    fn where_one_side_is_noise_the_other_places_the_discontinuity() {
        let (tone, candidate) = (tones(2, 2048), 8192);
        let ahead = judged(2, [tone.clone(), noise(8192)].concat(), candidate).unwrap();
        assert_eq!((ahead.at, ahead.doubt), (candidate, candidate - 2048..candidate + 1));
        let behind = judged(2, [noise(8192), tone].concat(), candidate).unwrap();
        assert_eq!((behind.at, behind.doubt), (candidate, candidate - 1..candidate + 2048));
    }

    #[test]
    fn a_shift_that_no_word_shows_counts_only_close_to_the_candidate() {
        let mut random = fastrand::Rng::with_seed(3);
        let levels = scans(2, 4000, |_, column| [1000.0, 40.0][column] * (random.f64() - random.f64()));
        let slipped = without(&levels, 8000..8002);
        assert_eq!(judged(2, slipped.clone(), 8000).map(|jump| jump.fit.shift()), Some(2));
        assert!(judged(2, slipped, 7600).is_none());
    }

    #[test]
    fn a_foreign_sector_within_a_few_scans_is_one_discontinuity_with_an_end() {
        let sound = scans(128, 600, |scan, column| 9000.0 * libm::sin(0.05 * scan as f64 + column as f64));
        let jump = judged(128, overwritten(&sound, 65_536, &sound[80_128..80_640]), 65_536).unwrap();
        assert_eq!((jump.at, jump.foreign_end, jump.alignment_chance), (65_536, Some(66_048), 256.0 / 65_536.0));
        let unaligned = judged(128, overwritten(&sound, 65_836, &sound[80_128..80_340]), 65_792).unwrap();
        assert_eq!(unaligned.foreign_end, None);
    }

    #[test]
    fn an_insertion_has_the_signal_carry_on_behind_it() {
        let sound = tones(3, 4000);
        let found = |at, size, candidate, asked| {
            Insertion::at_candidate(&integers(3, inserted(&sound, at, &noise(size))), candidate, asked).unwrap()
        };
        assert_eq!(found(9000, 101, 9006, 101), Some(Insertion { at: 9000, doubt: 8999..9001 }));
        assert_eq!(found(0, 101, 0, 101), Some(Insertion { at: 0, doubt: 0..0 }));
        let actual = [found(9000, 101, 9000, 107), found(9000, 101, 9000, 95), found(9000, 101, 6000, 101)];
        assert_eq!(actual, [None, None, None]);
        let with_a_loss = integers(3, inserted(&without(&sound, 9000..9300), 9000, &noise(101)));
        assert_eq!(Insertion::at_candidate(&with_a_loss, 9000, 101).unwrap(), None);
    }
}
