//! Discontinuities that leave the later samples where they were: the two ends of a foreign stretch.

use std::ops::Range;

use super::column_stats::ShiftFit;
use super::discontinuity::Discontinuity;
use super::grid::Grid;
use super::repeats::Repeat;
use super::verdict::{SuspectCause, SuspectRange};
use crate::damage::{CERTAIN, CONTEXT, Content, LARGEST_CLUSTER, jump_evidence, roundness};
use crate::findings::Result;

/// Two discontinuities that lie further apart are not taken for the ends of one stretch.
const LONGEST: u64 = 8 * LARGEST_CLUSTER;
/// An alignment that is less likely than this is no coincidence: for a sharp jump or a stretch, and for any break.
const UNLIKELY: f64 = 1.0 / 15.0;
const MOST_UNLIKELY: f64 = 1.0 / 255.0;
/// Stretches that are tried in each other's places.
const MOST_COMPARED: usize = 64;

const FOREIGN: SuspectCause = SuspectCause::Overwritten(Content::Samples);

/// Whether the words after a range are in step with those before it.
fn is_in_step_across(grid: &Grid, range: &Range<u64>) -> Result<bool> {
    Ok(ShiftFit::across(grid, range, &(0..grid.len()))?.is_none_or(|fit| !fit.is_out_of_step()))
}

/// Whether the bytes from `start` on could follow those that end at `end`.
fn carries_on(grid: &Grid, end: u64, start: u64) -> Result<bool> {
    let before = grid.columns_of(grid.rows_before(end, CONTEXT as u64, 0))?;
    let after = grid.columns_of(grid.rows_after(start, CONTEXT as u64, u64::MAX))?;
    let nats: Vec<_> = before.iter().zip(&after).map(|(before, after)| jump_evidence(before, after)).collect();
    Ok(nats.iter().all(|&nats| nats < CERTAIN) && nats.iter().sum::<f64>() < 0.0)
}

fn name_swaps(grid: &Grid, suspects: &mut [SuspectRange]) -> Result<()> {
    for later in 0..suspects.len().min(MOST_COMPARED) {
        for earlier in 0..later {
            let (one, other) = (suspects[earlier].place.clone(), suspects[later].place.clone());
            if one.end - one.start == other.end - other.start
                && carries_on(grid, one.start, other.start)?
                && carries_on(grid, other.start, one.start)?
            {
                (suspects[earlier].cause, suspects[later].cause) = (SuspectCause::Swapped, SuspectCause::Swapped);
            }
        }
    }
    Ok(())
}

/// How many of these discontinuities, from the first on, bound one stretch: 2, or 3 if two neighbours changed places, or 0.
fn bounding(grid: &Grid, jumps: &[Discontinuity]) -> Result<usize> {
    let [first, second, rest @ ..] = jumps else { return Ok(0) };
    let length = second.at - first.at;
    let next = rest.first().filter(|third| third.is_aligned()).map(|third| third.at - second.at);
    let are_aligned = first.is_aligned() && second.is_aligned();
    let chance = first.alignment_chance * second.alignment_chance;
    let is_stretch = are_aligned && chance < UNLIKELY && length <= LONGEST.min(grid.len() / 4);
    Ok(match next {
        _ if !is_stretch => 0,
        Some(next) if next == length && carries_on(grid, first.at, second.at)? => 3,
        // The second has a closer partner, and no discontinuity is left over if the first has none.
        Some(next) if next < length && jumps.len() % 2 == 1 => 0,
        _ if is_in_step_across(grid, &(first.at..second.at))? => 2,
        _ => 0,
    })
}

/// Takes the foreign stretches out of `jumps`, and drops the discontinuities that mean nothing without a partner.
pub(super) fn take_foreign_stretches(grid: &Grid, jumps: &mut Vec<Discontinuity>) -> Result<Vec<SuspectRange>> {
    let (mut suspects, mut lone, mut index) = (Vec::new(), Vec::new(), 0);
    while let Some(jump) = jumps.get(index) {
        if let Some(end) = jump.foreign_end.filter(|_| !jump.fit.is_out_of_step()) {
            suspects.push(SuspectRange::new(FOREIGN, jump.at..end));
            index += 1;
            continue;
        }
        let count = bounding(grid, &jumps[index..])?;
        let ends = jumps[index..index + count].windows(2);
        suspects.extend(ends.map(|ends| SuspectRange::new(FOREIGN, ends[0].at..ends[1].at)));
        let stands_alone = jump.fit.is_out_of_step() || jump.votes.sharp > 0 || jump.alignment_chance < MOST_UNLIKELY;
        if count == 0 && stands_alone {
            lone.push(jump.clone());
        }
        index += count.max(1);
    }
    *jumps = lone;
    name_swaps(grid, &mut suspects)?;
    Ok(suspects)
}

/// What lone discontinuities put in doubt if they are no slips. Where the size is right, a jump has to be aligned to count.
pub(super) fn unexplained(grid: &Grid, jumps: &[Discontinuity], is_size_right: bool) -> Result<Vec<SuspectRange>> {
    let counts =
        |jump: &&Discontinuity| !is_size_right || jump.fit.is_out_of_step() || jump.alignment_chance < UNLIKELY;
    let jumps: Vec<_> = jumps.iter().filter(counts).collect();
    let (Some(first), Some(last)) = (jumps.first(), jumps.last()) else { return Ok(Vec::new()) };
    let is_undone = is_size_right
        && jumps.len() % 2 == 0
        && is_in_step_across(grid, &(first.at - first.at % grid.word_size()..last.doubt.end))?;
    // An aligned discontinuity may be the end of a cluster whose start did not show.
    let start =
        if is_undone { first.doubt.start } else { first.doubt.start.min(first.at - roundness(first.at).min(first.at)) };
    let reach = start..if is_undone { last.doubt.end } else { grid.len() };
    let suspect = |jump: &&Discontinuity| {
        let cause = if jump.fit.is_out_of_step() { SuspectCause::OutOfStep } else { SuspectCause::Jumped };
        SuspectRange { cause, place: jump.at..jump.at, reach: reach.clone() }
    };
    Ok(jumps.iter().map(suspect).collect())
}

/// Adds a copy to the suspect ranges. Where discontinuities do not tell the copy from its original, both are suspect.
pub(super) fn add_copy(grid: &Grid, repeat: &Repeat, suspects: &mut Vec<SuspectRange>) {
    let Repeat { copy, lag } = repeat;
    let original = copy.start - lag..copy.end - lag;
    if let Some(suspect) = suspects.iter_mut().find(|suspect| suspect.place == *copy || suspect.place == original) {
        suspect.cause = SuspectCause::Copied;
        return;
    }
    // A copy right behind its original may have pushed all the rest along.
    let end = if original.end == copy.start { grid.len() } else { copy.end };
    suspects.push(SuspectRange::new(SuspectCause::Copied, original));
    suspects.push(SuspectRange { reach: copy.start..end, ..SuspectRange::new(SuspectCause::Copied, copy.clone()) });
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::taffmat::recover::discontinuity::ColumnVotes;
    use crate::taffmat::recover::fixtures::{blank, integers, jump, overwritten, tones, without};

    const ROUND: f64 = 0.01;

    /// The suspect ranges, and the places of the discontinuities that are left.
    fn paired(grid: &Grid, mut jumps: Vec<Discontinuity>) -> (Vec<(SuspectCause, Range<u64>)>, Vec<u64>) {
        let suspects = take_foreign_stretches(grid, &mut jumps).unwrap();
        let left = jumps.iter().map(|jump| jump.at).collect();
        (suspects.into_iter().map(|suspect| (suspect.cause, suspect.place)).collect(), left)
    }

    fn aligned(places: &[u64]) -> Vec<Discontinuity> {
        places.iter().map(|&at| jump(at, 0, ROUND)).collect()
    }

    #[test]
    fn two_aligned_discontinuities_bound_a_stretch_if_they_are_close() {
        let count = |size, end, chances: [f64; 2]| {
            bounding(&blank(2, size), &[jump(4096, 0, chances[0]), jump(end, 0, chances[1])]).unwrap()
        };
        let chances = [[0.25, 0.25], [0.25, 0.3], [0.5, 2.0 * UNLIKELY], [1.0, ROUND], [ROUND, 1.0]];
        assert_eq!(chances.map(|chances| count(40_000, 8192, chances)), [2, 0, 0, 0, 0]);
        assert_eq!([16_384, 16_383].map(|size| count(size, 8192, [ROUND; 2])), [2, 0]);
        assert_eq!([0, 512].map(|more| count(5 << 20, 4096 + (1 << 20) + more, [ROUND; 2])), [2, 0]);
        assert_eq!(bounding(&integers(2, without(&tones(2, 9000), 6000..6002)), &aligned(&[4096, 8192])).unwrap(), 0);
    }

    #[test]
    fn of_an_odd_number_of_discontinuities_the_closer_ones_pair_off() {
        let places = |jumps: &[u64]| {
            let found = paired(&integers(2, tones(2, 20_000)), aligned(jumps));
            found.0.into_iter().map(|suspect| suspect.1.start).collect::<Vec<_>>()
        };
        assert_eq!(places(&[4096, 8192, 9216]), [8192]);
        assert_eq!(places(&[4096, 8192, 12_288]), [4096]);
        assert_eq!(places(&[4096, 8192, 9216, 20_480]), [4096, 9216]);
    }

    #[test]
    fn stretches_that_fit_in_each_others_place_were_swapped() {
        let sound = tones(2, 12_000);
        let moved = |first: usize, second: usize| {
            let bytes = overwritten(&sound, 4096, &sound[first..first + 4096]);
            integers(2, overwritten(&bytes, second, &sound[4096..8192]))
        };
        let both = |cause, second: u64| (vec![(cause, 4096..8192), (cause, second..second + 4096)], vec![]);
        assert_eq!(bounding(&moved(8192, 8192), &aligned(&[4096, 8192, 12_288])).unwrap(), 3);
        let apart = || aligned(&[4096, 8192, 20_480, 24_576]);
        assert_eq!(paired(&moved(20_480, 20_480), apart()), both(SuspectCause::Swapped, 20_480));
        assert_eq!(paired(&moved(30_000, 20_480), apart()), both(FOREIGN, 20_480));
        let unequal = paired(&moved(20_480, 20_480), aligned(&[4096, 8192, 20_480, 25_088])).0;
        assert_eq!(unequal, [(FOREIGN, 4096..8192), (FOREIGN, 20_480..25_088)]);
    }

    #[test]
    fn a_discontinuity_without_a_partner_must_speak_for_itself() {
        let grid = integers(2, tones(2, 10_000));
        let sharp = Discontinuity { votes: ColumnVotes::of([2, 1, 1, 0]), ..jump(4096, 0, 1.0) };
        let jumps = [jump(4096, 0, 1.0), jump(4096, 0, MOST_UNLIKELY), jump(4096, 0, 0.003), jump(4096, 1, 1.0), sharp];
        assert_eq!(jumps.map(|jump| paired(&grid, vec![jump]).1.len()), [0, 0, 1, 1, 1]);
        let with_an_end = |at, lost| Discontinuity { foreign_end: Some(at + 512), ..jump(at, lost, 1.0) };
        let jumps = vec![with_an_end(4096, 1), with_an_end(8192, 0), with_an_end(9216, 0)];
        assert_eq!(paired(&grid, jumps), (vec![(FOREIGN, 8192..8704), (FOREIGN, 9216..9728)], vec![4096]));
    }

    #[test]
    fn a_lone_discontinuity_spoils_the_rest_unless_another_undoes_it() {
        let reach = |grid: &Grid, jumps: &[Discontinuity], is_size_right| {
            let suspects = unexplained(grid, jumps, is_size_right).unwrap();
            suspects.into_iter().map(|suspect| (suspect.cause, suspect.reach)).collect::<Vec<_>>()
        };
        let (grid, torn) = (&integers(2, tones(2, 10_000)), [jump(5001, 1, 1.0), jump(9000, 3, 1.0)]);
        assert_eq!(reach(grid, &[jump(5000, 0, UNLIKELY)], true), []);
        assert_eq!(reach(grid, &[jump(5000, 0, 1.0)], false), [(SuspectCause::Jumped, 4990..40_000)]);
        assert_eq!(reach(grid, &[jump(12_288, 0, 0.06)], true), [(SuspectCause::Jumped, 8192..40_000)]);
        assert_eq!(reach(grid, &torn, true), vec![(SuspectCause::OutOfStep, 4991..9010); 2]);
        assert_eq!(reach(grid, &torn, false), vec![(SuspectCause::OutOfStep, 4991..40_000); 2]);
        let shifted = &integers(2, without(&tones(2, 10_000), 6000..6002));
        assert_eq!(reach(shifted, &torn, true), vec![(SuspectCause::OutOfStep, 4991..39_998); 2]);
    }

    #[test]
    fn a_copy_and_its_original_are_both_suspect_unless_discontinuities_tell_them_apart() {
        let with_copy = |lag, known: Option<Range<u64>>| {
            let mut suspects = known.into_iter().map(|place| SuspectRange::new(FOREIGN, place)).collect();
            add_copy(&blank(2, 40_000), &Repeat { copy: 8192..9216, lag }, &mut suspects);
            assert!(suspects.iter().all(|suspect| suspect.cause == SuspectCause::Copied));
            suspects.into_iter().map(|suspect| (suspect.reach.start, suspect.reach.end)).collect::<Vec<_>>()
        };
        assert_eq!(with_copy(4096, None), [(4096, 5120), (8192, 9216)]);
        assert_eq!(with_copy(1024, None), [(7168, 8192), (8192, 40_000)]);
        assert_eq!(with_copy(4096, Some(4096..5120)), [(4096, 5120)]);
        assert_eq!(with_copy(4096, Some(8192..9216)), [(8192, 9216)]);
    }
}
