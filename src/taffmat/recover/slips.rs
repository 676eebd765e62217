//! Sharing out the bytes that a file has lost or gained among its discontinuities.

use std::ops::Range;

use super::bad_sectors::BadSectors;
use super::candidates::{BLUR, JumpCandidate, window_bytes};
use super::column_stats::{ShiftFit, is_torn_at_start};
use super::discontinuity::{Discontinuity, Insertion};
use super::expectation::{Expectation, SizeHint, is_round};
use super::grid::Grid;
use super::repeats::{adjacent_repeat_at, adjacent_repeat_of_size};
use super::verdict::Slip;
use crate::damage::{Edit, LARGEST_CLUSTER, PAGE, SECTOR, roundness};
use crate::findings::Result;

/// An alignment that is less likely than this is taken for certain.
const NO_COINCIDENCE: f64 = 1.0 / 255.0;
/// Discontinuities at which a repeat is looked for.
const MOST_SEARCHED: usize = 64;

fn repeated(copy: Range<u64>) -> Slip {
    Slip { doubt: copy.start..copy.start, edit: Edit::Repeat(copy), times_unknown_until: None }
}

/// The one place at which all of a file's surplus came in.
pub(super) fn gain_of(
    grid: &Grid,
    size: u64,
    candidates: &[JumpCandidate],
    bad_sectors: &[BadSectors],
) -> Result<Option<Slip>> {
    if let Some(copy) = adjacent_repeat_of_size(grid, size)? {
        return Ok(Some(repeated(copy)));
    }
    let fitting = bad_sectors.iter().filter(|bad| bad.range.end - bad.range.start == size).map(|bad| bad.range.start);
    let mut found: Vec<Insertion> = Vec::new();
    // A candidate may be either end of the foreign bytes.
    let ends = candidates.iter().flat_map(|candidate| {
        [Some(candidate.at), candidate.at.checked_sub(size / grid.word_size() * grid.word_size())]
    });
    for candidate in ends.flatten().chain(fitting.take(MOST_SEARCHED)).chain([0]) {
        let insertion = Insertion::at_candidate(grid, candidate, size)?;
        let is_new = |new: &Insertion| found.iter().all(|known| known.at.abs_diff(new.at) > window_bytes(grid));
        found.extend(insertion.filter(is_new));
    }
    let [Insertion { at, doubt }] = &found[..] else { return Ok(None) };
    let is_exact = roundness(*at).min(roundness(size)) > 0 || doubt.is_empty();
    let doubt = if is_exact { *at..*at } else { doubt.start..doubt.end + size };
    Ok(Some(Slip::new(Edit::Insert(*at..at + size, ()), doubt)))
}

/// Takes the discontinuities at which the data starts over out of `jumps`.
pub(super) fn take_adjacent_repeats(grid: &Grid, jumps: &mut Vec<Discontinuity>) -> Result<Vec<Slip>> {
    let (mut slips, mut others, mut done) = (Vec::new(), Vec::new(), 0);
    for (index, jump) in jumps.iter().enumerate() {
        let copy = if index < MOST_SEARCHED { adjacent_repeat_at(grid, jump.doubt.end)? } else { None };
        // A copy that ends in a discontinuity has taken the place of other samples.
        let is_followed =
            |copy: &Range<u64>| jumps.get(index + 1).is_some_and(|next| next.at.abs_diff(copy.end) < SECTOR);
        match copy.filter(|copy| copy.start >= done && !is_followed(copy)) {
            Some(copy) => {
                done = copy.end;
                slips.push(repeated(copy));
            }
            None if jump.at >= done => others.push(jump.clone()),
            None => {}
        }
    }
    *jumps = others;
    Ok(slips)
}

/// A loss so early that no samples lead up to it still shows if it has torn all the words behind it.
pub(super) fn loss_at_start(grid: &Grid, size_change: i64) -> Result<Option<Slip>> {
    let (size, byte) = (size_change.unsigned_abs(), size_change.rem_euclid(grid.word_size() as i64) as u64);
    let is_shown = size_change < 0 && size <= LARGEST_CLUSTER && is_torn_at_start(grid, byte)?;
    Ok(is_shown.then(|| Slip::new(Edit::Delete(0..size), 0..2 * window_bytes(grid))))
}

/// In sequential data, a series that starts too early or too late shows a slip that the series before it hid.
/// Also gives the offset up to which the series start where they should.
pub(super) fn moved_start(
    grid: &Grid,
    expectation: &Expectation,
    candidates: &[JumpCandidate],
    size_change: i64,
) -> (u64, Option<Slip>) {
    let shows =
        |offset: u64| candidates.iter().any(|candidate| candidate.at.abs_diff(offset) <= BLUR * grid.word_size());
    let mut sound_until = 0;
    for &start in &expectation.series_starts {
        let moved = start.checked_add_signed(size_change).filter(|&moved| moved > sound_until && shows(moved));
        match moved {
            None if shows(start) => sound_until = start,
            Some(moved) if !shows(start) && size_change < 0 => {
                let edit = Edit::Delete(moved..moved + size_change.unsigned_abs());
                return (sound_until, Some(Slip::new(edit, sound_until..moved)));
            }
            _ => {}
        }
    }
    (sound_until, None)
}

fn lost_at(jump: &Discontinuity, bytes: u64, times_unknown_until: Option<u64>) -> Slip {
    let is_exact = roundness(bytes) > 0 && jump.alignment_chance < NO_COINCIDENCE;
    let doubt = if is_exact { jump.at..jump.at } else { jump.doubt.clone() };
    Slip { edit: Edit::Delete(jump.at..jump.at + bytes), doubt, times_unknown_until }
}

/// The smallest loss that shifts the words as they are shifted at this discontinuity.
fn least_loss(grid: &Grid, jump: &Discontinuity) -> u64 {
    grid.scan_size() - jump.fit.best() * u64::from(!jump.fit.admits(0))
}

/// Slips that add up to the change of size, so that the samples after the last are at their time. `None` if there are none.
fn accounting_for(grid: &Grid, jumps: &[Discontinuity], size_change: i64, hint: SizeHint) -> Result<Option<Vec<Slip>>> {
    let (size, Some((last, earlier))) = (size_change.unsigned_abs(), jumps.split_last()) else { return Ok(None) };
    // A disk loses whole clusters at the start of one, and a cut file often ends with one. Then there was a cut too.
    let is_no_cluster = size > PAGE && roundness(size) == 0;
    let is_also_cut = is_no_cluster && jumps.iter().all(|jump| jump.alignment_chance < NO_COINCIDENCE)
        || hint == SizeHint::End && is_round(grid.len(), grid);
    let all = jumps[0].doubt.start / grid.word_size() * grid.word_size()..last.doubt.end;
    let overall =
        if earlier.is_empty() { Some(last.fit.clone()) } else { ShiftFit::across(grid, &all, &(0..grid.len()))? };
    if is_also_cut || size > grid.len() || !overall.is_some_and(|fit| fit.admits(size_change)) {
        return Ok(None);
    }
    if size_change > 0 {
        let is_clear = earlier.is_empty() && last.fit.is_out_of_step() && size <= LARGEST_CLUSTER;
        let doubt = last.doubt.start.saturating_sub(size)..grid.len().min(last.doubt.end + size);
        let slip = Slip::new(Edit::Insert(last.at..last.at + size, ()), doubt);
        return Ok((is_clear && last.at + size <= grid.len()).then(|| vec![slip]));
    }
    let share = size / jumps.len() as u64;
    let loss = |jump: &Discontinuity| {
        if jump.fit.admits(-(share as i64)) { share } else { least_loss(grid, jump) }
    };
    let mut slips: Vec<_> = earlier.iter().map(|jump| lost_at(jump, loss(jump), Some(last.doubt.end))).collect();
    let Some(rest) = size.checked_sub(earlier.iter().map(loss).sum()).filter(|&rest| rest > 0 && share > 0) else {
        return Ok(None);
    };
    slips.push(lost_at(last, rest, None));
    Ok(Some(slips))
}

/// Turns discontinuities into slips. Those that explain neither the size nor a shift of the words stay in `jumps`.
pub(super) fn take_slips(
    grid: &Grid,
    jumps: &mut Vec<Discontinuity>,
    size_change: Option<i64>,
    hint: SizeHint,
) -> Result<Vec<Slip>> {
    if let Some(size_change) = size_change
        && let Some(slips) = accounting_for(grid, jumps, size_change, hint)?
    {
        jumps.clear();
        return Ok(slips);
    }
    let shifted = jumps.extract_if(.., |jump| jump.fit.is_out_of_step());
    Ok(shifted.map(|jump| lost_at(&jump, least_loss(grid, &jump), Some(grid.len()))).collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::damage::Content;
    use crate::taffmat::recover::fixtures::{blank, inserted, integers, jump, noise, tones, without};

    fn lost(at: u64, bytes: u64, doubt: Range<u64>, times_unknown_until: Option<u64>) -> Slip {
        Slip { edit: Edit::Delete(at..at + bytes), doubt, times_unknown_until }
    }

    fn candidates(places: &[u64]) -> Vec<JumpCandidate> {
        places.iter().map(|&at| JumpCandidate { at, strength: 1.0 }).collect()
    }

    #[test]
    fn a_gain_is_found_from_either_end_or_from_a_bad_run_of_its_size() {
        let gain = |at, size, places: &[u64], bad_sectors: &[BadSectors]| {
            let grid = integers(2, inserted(&tones(2, 6000), at, &noise(size)));
            gain_of(&grid, size as u64, &candidates(places), bad_sectors)
                .unwrap()
                .map(|slip| (slip.gained_span(), slip.doubt))
        };
        for places in [&[9000][..], &[9100], &[9000, 9004, 9100]] {
            assert_eq!(gain(9000, 101, places, &[]), Some((9000..9101, 8999..9102)), "{places:?}");
        }
        let bad = |range| [BadSectors { range, content: Content::Noise }];
        assert_eq!(gain(8192, 1024, &[], &bad(8192..9216)), Some((8192..9216, 8192..8192)));
        assert_eq!(gain(8192, 1024, &[], &bad(8192..8704)), None);
        assert_eq!(gain(8192, 101, &[8192], &[]), Some((8192..8293, 8191..8294)));
        assert_eq!(gain(0, 101, &[], &[]), Some((0..101, 0..0)));
    }

    #[test]
    fn a_gain_that_fits_in_two_places_is_not_placed() {
        let grid = integers(2, inserted(&inserted(&tones(2, 6000), 16_000, &noise(100)), 9000, &noise(100)));
        assert_eq!(gain_of(&grid, 100, &candidates(&[9000, 16_100]), &[]).unwrap(), None);
    }

    #[test]
    fn a_repeat_takes_its_discontinuities_unless_it_ends_in_one() {
        let sound = tones(2, 6000);
        let grid = integers(2, inserted(&sound, 9000, &sound[7000..9000]));
        let taken = |places: &[u64]| {
            let mut jumps = places.iter().map(|&at| jump(at, 0, 1.0)).collect();
            let slips = take_adjacent_repeats(&grid, &mut jumps).unwrap();
            let copies = slips.iter().map(Slip::gained_span).map(|copy| (copy.start, copy.end)).collect();
            (copies, jumps.iter().map(|jump| jump.at).collect())
        };
        assert_eq!(taken(&[3000, 9000, 10_000, 20_000]), (vec![(9000, 11_000)], vec![3000, 20_000]));
        assert_eq!(taken(&[9000, 11_511]), (vec![], vec![9000, 11_511]));
        assert_eq!(taken(&[9000, 11_512]), (vec![(9000, 11_000)], vec![11_512]));
        assert_eq!(taken(&[9000, 10_000, 11_000]), (vec![(9000, 11_000)], vec![11_000]));
    }

    #[test]
    fn a_loss_at_the_start_must_tear_the_words_and_be_small() {
        let (sound, torn) = (integers(2, tones(2, 2000)), integers(2, without(&tones(2, 2000), 4..7)));
        assert_eq!(loss_at_start(&torn, -3).unwrap(), Some(lost(0, 3, 0..2048, None)));
        let is_shown = |change| loss_at_start(&torn, change).unwrap().is_some();
        assert_eq!([3, -4, -131_071, -131_073].map(is_shown), [false, false, true, false]);
        assert_eq!(loss_at_start(&sound, -3).unwrap(), None);
    }

    #[test]
    fn a_series_that_starts_early_shows_a_loss_in_the_one_before() {
        let expectation = Expectation { series_starts: vec![1000, 2000, 3000], ..Expectation::default() };
        let moved = |places: &[u64], change| moved_start(&blank(1, 0), &expectation, &candidates(places), change);
        assert_eq!(moved(&[1000, 1906, 2900], -100), (1000, Some(lost(1900, 100, 1000..1900, None))));
        assert_eq!(moved(&[900], -100), (0, Some(lost(900, 100, 0..900, None))));
        assert_eq!(moved(&[1000, 1907], -100), (1000, None));
        assert_eq!(moved(&[1000, 1900, 2000], -100), (1000, None));
        assert_eq!(moved(&[1000, 2100], 100), (1000, None));
        assert_eq!(moved(&[1000, 2000], -1000), (2000, None));
    }

    /// The slips in a file of this size, and how many discontinuities are left.
    fn shared_out(size: u64, jumps: &[Discontinuity], change: i64, hint: SizeHint) -> (Vec<Slip>, usize) {
        let mut jumps = jumps.to_vec();
        (take_slips(&blank(2, size), &mut jumps, Some(change), hint).unwrap(), jumps.len())
    }

    #[test]
    fn one_discontinuity_takes_all_of_a_loss_that_fits_its_shift() {
        let one = |lost, chance, change, hint| shared_out(20_004, &[jump(8192, lost, chance)], change, hint);
        let taken = |bytes, doubt| (vec![lost(8192, bytes, doubt, None)], 0);
        assert_eq!(one(0, 0.003, -4096, SizeHint::Slip), taken(4096, 8192..8192));
        assert_eq!(one(0, NO_COINCIDENCE, -4096, SizeHint::Slip), taken(4096, 8182..8202));
        assert_eq!(one(1, 0.003, -401, SizeHint::SlipOrEnd), taken(401, 8182..8202));
        assert_eq!(one(0, 1.0, -20_004, SizeHint::End), taken(20_004, 8182..8202));
        assert_eq!(one(0, 1.0, -20_008, SizeHint::End), (vec![], 1));
        assert_eq!(one(0, 1.0, -401, SizeHint::SlipOrEnd), (vec![], 1));
        assert_eq!(one(3, 1.0, -401, SizeHint::SlipOrEnd), (vec![lost(8192, 3, 8182..8202, Some(20_004))], 0));
    }

    #[test]
    fn a_loss_is_not_sized_where_the_file_was_also_cut() {
        let left = |size, chance, change, hint| shared_out(size, &[jump(8192, 0, chance)], change, hint).1;
        assert_eq!([-4092, -4100, -4608].map(|change| left(20_004, 0.003, change, SizeHint::SlipOrEnd)), [0, 1, 0]);
        assert_eq!(left(20_004, NO_COINCIDENCE, -4100, SizeHint::SlipOrEnd), 0);
        assert_eq!([SizeHint::SlipOrEnd, SizeHint::End].map(|hint| left(20_480, 1.0, -400, hint)), [0, 1]);
    }

    #[test]
    fn a_gain_is_placed_only_by_a_clear_shift() {
        let gain = |size, lost, change| shared_out(size, &[jump(8192, lost, 1.0)], change, SizeHint::SlipOrEnd).0;
        let slip = |bytes: u64, doubt| [Slip::new(Edit::Insert(8192..8192 + bytes, ()), doubt)];
        assert_eq!(gain(20_000, 3, 101), slip(101, 8081..8303));
        assert_eq!(gain(8293, 3, 101), slip(101, 8081..8293));
        assert_eq!(gain(20_000, 0, 100), []);
        assert_eq!(gain(8292, 3, 101), [lost(8192, 3, 8182..8202, Some(8292))]);
        assert_eq!([131_069, 131_073].map(|change| gain(200_000, 3, change)[0].edit.shift()), [131_069, -3]);
    }

    #[test]
    fn several_discontinuities_share_a_loss_and_leave_the_times_between_them_unknown() {
        let two = |first_lost, change| {
            shared_out(20_004, &[jump(5000, first_lost, 1.0), jump(9000, 0, 1.0)], change, SizeHint::SlipOrEnd)
        };
        let shares =
            |first, last| (vec![lost(5000, first, 4990..5010, Some(9010)), lost(9000, last, 8990..9010, None)], 0);
        assert_eq!([two(0, -800), two(3, -800), two(0, -804)], [shares(400, 400), shares(3, 797), shares(4, 800)]);
        assert_eq!([two(0, -4), two(0, -1), two(0, 800)], [(vec![], 2), (vec![], 2), (vec![], 2)]);
    }
}
