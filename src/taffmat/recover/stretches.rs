//! Seams that leave the later samples where they were: the two ends of a foreign stretch.

use std::ops::Range;

use super::character::Fit;
use super::grid::Grid;
use super::repeats::Repeat;
use super::seam::Seam;
use super::verdict::{Stain, Story};
use crate::damage::evidence::{CERTAIN, CONTEXT, jump};
use crate::damage::{Content, LARGEST_CLUSTER, cluster_at};
use crate::error::Result;

/// Two seams that lie further apart are not taken for the ends of one stretch.
const LONGEST: u64 = 8 * LARGEST_CLUSTER;
/// An alignment that is less likely than this is no accident: for a clean jump or a stretch, and for any break.
const UNLIKELY: f64 = 1.0 / 15.0;
const MOST_UNLIKELY: f64 = 1.0 / 255.0;
/// Stretches that are tried in each other's places.
const MOST_COMPARED: usize = 64;

/// Whether the words after a range are in step with those before it.
fn is_in_step_across(grid: &Grid, range: &Range<u64>) -> Result<bool> {
    Ok(Fit::across(grid, range, &(0..grid.len()))?.is_none_or(|fit| !fit.is_out_of_step()))
}

/// Whether the bytes from `start` on could follow those that end at `end`.
fn carries_on(grid: &Grid, end: u64, start: u64) -> Result<bool> {
    let before = grid.columns_of(grid.rows_before(end, CONTEXT as u64, 0))?;
    let after = grid.columns_of(grid.rows_after(start, CONTEXT as u64, u64::MAX))?;
    let nats: Vec<_> = before.iter().zip(&after).map(|(before, after)| jump(before, after)).collect();
    Ok(nats.iter().all(|&nats| nats < CERTAIN) && nats.iter().sum::<f64>() < 0.0)
}

fn name_swaps(grid: &Grid, stains: &mut [Stain]) -> Result<()> {
    for later in 0..stains.len().min(MOST_COMPARED) {
        for earlier in 0..later {
            let (one, other) = (stains[earlier].place.clone(), stains[later].place.clone());
            if one.end - one.start == other.end - other.start
                && carries_on(grid, one.start, other.start)?
                && carries_on(grid, other.start, one.start)?
            {
                (stains[earlier].story, stains[later].story) = (Story::Swapped, Story::Swapped);
            }
        }
    }
    Ok(())
}

/// How many of these seams, from the first on, bound one stretch: 2, or 3 if two neighbours changed places, or 0.
fn bounding(grid: &Grid, seams: &[Seam]) -> Result<usize> {
    let [first, second, rest @ ..] = seams else { return Ok(0) };
    let length = second.at - first.at;
    let next = rest.first().filter(|third| third.is_aligned()).map(|third| third.at - second.at);
    let is_stretch = first.is_aligned()
        && second.is_aligned()
        && first.chance * second.chance < UNLIKELY
        && length <= LONGEST.min(grid.len() / 4);
    Ok(match next {
        _ if !is_stretch => 0,
        Some(next) if next == length && carries_on(grid, first.at, second.at)? => 3,
        // The second has a closer partner, and no seam is left over if the first has none.
        Some(next) if next < length && seams.len() % 2 == 1 => 0,
        _ if is_in_step_across(grid, &(first.at..second.at))? => 2,
        _ => 0,
    })
}

/// Takes the foreign stretches out of `seams`, and drops the seams that mean nothing without a partner.
pub(super) fn pair_off(grid: &Grid, seams: &mut Vec<Seam>) -> Result<Vec<Stain>> {
    let (mut stains, mut lone, mut index) = (Vec::new(), Vec::new(), 0);
    while let Some(seam) = seams.get(index) {
        if let Some(end) = seam.foreign_end.filter(|_| !seam.fit.is_out_of_step()) {
            stains.push(Stain::new(Story::Blot(Content::Samples), seam.at..end));
            index += 1;
            continue;
        }
        let count = bounding(grid, &seams[index..])?;
        let ends = seams[index..index + count].windows(2);
        stains.extend(ends.map(|ends| Stain::new(Story::Blot(Content::Samples), ends[0].at..ends[1].at)));
        let stands_alone = seam.fit.is_out_of_step() || seam.votes.clean > 0 || seam.chance < MOST_UNLIKELY;
        if count == 0 && stands_alone {
            lone.push(seam.clone());
        }
        index += count.max(1);
    }
    *seams = lone;
    name_swaps(grid, &mut stains)?;
    Ok(stains)
}

/// What lone seams spoil if they are no slips. Where the size is right, a jump has to be aligned to count.
pub(super) fn unexplained(grid: &Grid, seams: &[Seam], is_size_right: bool) -> Result<Vec<Stain>> {
    let counts = |seam: &&Seam| !is_size_right || seam.fit.is_out_of_step() || seam.chance < UNLIKELY;
    let seams: Vec<_> = seams.iter().filter(counts).collect();
    let (Some(first), Some(last)) = (seams.first(), seams.last()) else { return Ok(Vec::new()) };
    let is_undone = is_size_right
        && seams.len() % 2 == 0
        && is_in_step_across(grid, &(first.at - first.at % grid.word()..last.doubt.end))?;
    // An aligned seam may be the end of a cluster whose start did not show.
    let start = if is_undone {
        first.doubt.start
    } else {
        first.doubt.start.min(first.at - cluster_at(first.at).min(first.at))
    };
    let spoiled = start..if is_undone { last.doubt.end } else { grid.len() };
    let stain = |seam: &&Seam| {
        let story = if seam.fit.is_out_of_step() { Story::OutOfStep } else { Story::Jumped };
        Stain { story, place: seam.at..seam.at, spoiled: spoiled.clone() }
    };
    Ok(seams.iter().map(stain).collect())
}

/// Adds a copy to the stains. Where seams do not tell the copy from its original, both are suspect.
pub(super) fn add_copy(grid: &Grid, repeat: &Repeat, stains: &mut Vec<Stain>) {
    let Repeat { copy, lag } = repeat;
    let original = copy.start - lag..copy.end - lag;
    if let Some(stain) = stains.iter_mut().find(|stain| stain.place == *copy || stain.place == original) {
        stain.story = Story::Copied;
        return;
    }
    // A copy right behind its original may have pushed all the rest along.
    let end = if original.end == copy.start { grid.len() } else { copy.end };
    stains.push(Stain::new(Story::Copied, original));
    stains.push(Stain { spoiled: copy.start..end, ..Stain::new(Story::Copied, copy.clone()) });
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::taffmat::recover::fixtures::{blank, integers, overwritten, seam, tones, without};
    use crate::taffmat::recover::seam::Votes;

    const ROUND: f64 = 0.01;

    /// The stains, and the places of the seams that are left.
    fn paired(grid: &Grid, mut seams: Vec<Seam>) -> (Vec<(Story, Range<u64>)>, Vec<u64>) {
        let stains = pair_off(grid, &mut seams).unwrap();
        (
            stains.into_iter().map(|stain| (stain.story, stain.place)).collect(),
            seams.iter().map(|seam| seam.at).collect(),
        )
    }

    fn aligned(places: &[u64]) -> Vec<Seam> {
        places.iter().map(|&at| seam(at, 0, ROUND)).collect()
    }

    #[test]
    fn two_aligned_seams_bound_a_stretch_if_they_are_close() {
        let count = |size, end, chances: [f64; 2]| {
            bounding(&blank(2, size), &[seam(4096, 0, chances[0]), seam(end, 0, chances[1])]).unwrap()
        };
        let chances = [[0.25, 0.25], [0.25, 0.3], [0.5, 2.0 * UNLIKELY], [1.0, ROUND], [ROUND, 1.0]];
        assert_eq!(chances.map(|chances| count(40_000, 8192, chances)), [2, 0, 0, 0, 0]);
        assert_eq!([16_384, 16_383].map(|size| count(size, 8192, [ROUND; 2])), [2, 0]);
        assert_eq!([0, 512].map(|more| count(5 << 20, 4096 + (1 << 20) + more, [ROUND; 2])), [2, 0]);
        assert_eq!(bounding(&integers(2, without(&tones(2, 9000), 6000..6002)), &aligned(&[4096, 8192])).unwrap(), 0);
    }

    #[test]
    fn of_an_odd_number_of_seams_the_closer_ones_pair_off() {
        let places = |seams: &[u64]| {
            paired(&integers(2, tones(2, 20_000)), aligned(seams))
                .0
                .into_iter()
                .map(|stain| stain.1.start)
                .collect::<Vec<_>>()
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
        let both = |story, second: u64| (vec![(story, 4096..8192), (story, second..second + 4096)], vec![]);
        assert_eq!(bounding(&moved(8192, 8192), &aligned(&[4096, 8192, 12_288])).unwrap(), 3);
        let apart = || aligned(&[4096, 8192, 20_480, 24_576]);
        assert_eq!(paired(&moved(20_480, 20_480), apart()), both(Story::Swapped, 20_480));
        assert_eq!(paired(&moved(30_000, 20_480), apart()), both(Story::Blot(Content::Samples), 20_480));
        let unequal = paired(&moved(20_480, 20_480), aligned(&[4096, 8192, 20_480, 25_088])).0;
        assert_eq!(
            unequal,
            [(Story::Blot(Content::Samples), 4096..8192), (Story::Blot(Content::Samples), 20_480..25_088)]
        );
    }

    #[test]
    fn a_seam_without_a_partner_must_speak_for_itself() {
        let grid = integers(2, tones(2, 10_000));
        let clean = Seam { votes: Votes::of([2, 1, 1, 0]), ..seam(4096, 0, 1.0) };
        let seams = [seam(4096, 0, 1.0), seam(4096, 0, MOST_UNLIKELY), seam(4096, 0, 0.003), seam(4096, 1, 1.0), clean];
        assert_eq!(seams.map(|seam| paired(&grid, vec![seam]).1.len()), [0, 0, 1, 1, 1]);
        let with_an_end = |at, lost| Seam { foreign_end: Some(at + 512), ..seam(at, lost, 1.0) };
        let seams = vec![with_an_end(4096, 1), with_an_end(8192, 0), with_an_end(9216, 0)];
        assert_eq!(
            paired(&grid, seams),
            (
                vec![(Story::Blot(Content::Samples), 8192..8704), (Story::Blot(Content::Samples), 9216..9728)],
                vec![4096]
            )
        );
    }

    #[test]
    fn a_lone_seam_spoils_the_rest_unless_another_undoes_it() {
        let spoiled = |grid: &Grid, seams: &[Seam], is_size_right| {
            let stains = unexplained(grid, seams, is_size_right).unwrap();
            stains.into_iter().map(|stain| (stain.story, stain.spoiled)).collect::<Vec<_>>()
        };
        let (grid, torn) = (&integers(2, tones(2, 10_000)), [seam(5001, 1, 1.0), seam(9000, 3, 1.0)]);
        assert_eq!(spoiled(grid, &[seam(5000, 0, UNLIKELY)], true), []);
        assert_eq!(spoiled(grid, &[seam(5000, 0, 1.0)], false), [(Story::Jumped, 4990..40_000)]);
        assert_eq!(spoiled(grid, &[seam(12_288, 0, 0.06)], true), [(Story::Jumped, 8192..40_000)]);
        assert_eq!(spoiled(grid, &torn, true), vec![(Story::OutOfStep, 4991..9010); 2]);
        assert_eq!(spoiled(grid, &torn, false), vec![(Story::OutOfStep, 4991..40_000); 2]);
        let shifted = &integers(2, without(&tones(2, 10_000), 6000..6002));
        assert_eq!(spoiled(shifted, &torn, true), vec![(Story::OutOfStep, 4991..39_998); 2]);
    }

    #[test]
    fn a_copy_and_its_original_are_both_suspect_unless_seams_tell_them_apart() {
        let with_copy = |lag, known: Option<Range<u64>>| {
            let mut stains = known.into_iter().map(|place| Stain::new(Story::Blot(Content::Samples), place)).collect();
            add_copy(&blank(2, 40_000), &Repeat { copy: 8192..9216, lag }, &mut stains);
            assert!(stains.iter().all(|stain| stain.story == Story::Copied));
            stains.into_iter().map(|stain| (stain.spoiled.start, stain.spoiled.end)).collect::<Vec<_>>()
        };
        assert_eq!(with_copy(4096, None), [(4096, 5120), (8192, 9216)]);
        assert_eq!(with_copy(1024, None), [(7168, 8192), (8192, 40_000)]);
        assert_eq!(with_copy(4096, Some(4096..5120)), [(4096, 5120)]);
        assert_eq!(with_copy(4096, Some(8192..9216)), [(8192, 9216)]);
    }
}
