//! Signals that keep time with the disk's grid. A generator's period may divide a sector, and then its edges are as rare
//! off the grid as damage is. They give themselves away by coming again.

use std::ops::Range;

use super::layout::{SampleLayout, StreamPlace};
use super::thresholds::*;
use crate::damage::SECTOR;
use crate::findings::Result;

/// Whether places come at equal distances from `own`, all through `span`, as a tachometer's edges do.
pub(super) fn keeps_a_beat(own: u64, places: &[u64], span: &Range<u64>, slack: u64) -> bool {
    let is_there = |at: u64| {
        places.get(places.partition_point(|&place| place + slack < at)).is_some_and(|&place| place <= at + slack)
    };
    let next = places.partition_point(|&place| place <= own);
    let neighbours = &places[next.saturating_sub(EVENTS_IN_A_PERIOD + 1)..places.len().min(next + EVENTS_IN_A_PERIOD)];
    neighbours.iter().map(|place| place.abs_diff(own)).filter(|&period| period > 8 * slack).any(|period| {
        let beats =
            (own - (own - span.start) / period * period..span.end).step_by(period as usize).filter(|&at| at != own);
        let (all, kept) =
            beats.take(4 * places.len()).fold((0, 0), |(all, kept), at| (all + 1, kept + usize::from(is_there(at))));
        kept >= FEWEST_BEATS && 2 * kept > all
    })
}

/// The columns whose step at a row of `words` is one that they take at other sectors' edges too. It takes two more, if there is room
/// for them: both ends of a foreign cluster may have the same step, if it holds the same tone.
pub(super) fn columns_in_step_with_the_grid(
    layout: &impl SampleLayout,
    place: StreamPlace,
    words: &[f32],
    at: usize,
) -> Result<Vec<usize>> {
    let columns = layout.columns();
    let step_at = |words: &[f32], word: usize| {
        let step = |word: usize| Some(words.get(word)? - words.get(word.checked_sub(columns)?)?);
        let (own, beside) = (step(word)?, step(word - columns)?.abs() + step(word + columns)?.abs());
        (own.abs() > PLAIN_STEP * beside).then_some(own)
    };
    let mut steps: Vec<_> =
        (0..columns).filter_map(|column| Some((column, step_at(words, at * columns + column)?, false))).collect();
    let (offset, row, mut in_step) = (layout.offset_of(place), columns as u64, Vec::new());
    let distances = (SECTOR..WIDEST_LOOK / 2 * layout.word_size()).step_by(SECTOR as usize);
    let edges = distances.flat_map(|distance| [offset.checked_sub(distance), Some(offset + distance)]).flatten();
    for other in edges.filter_map(|edge| layout.place_of(edge)) {
        let has_room = other.word >= 2 * row && other.word + 2 * row <= layout.length_of(other.stream);
        if steps.is_empty() {
            break;
        } else if other.stream == place.stream && other.word % row == place.word % row && has_room {
            let around = layout.words(other.stream, other.word - 2 * row..other.word + 2 * row)?;
            let (first, last) = (other.word.min(place.word), other.word.max(place.word));
            let may_come_again = last - first < first || last + (last - first) < layout.length_of(place.stream);
            let is_like_again = |(column, own, was_like): &mut (usize, f32, bool)| {
                let step = step_at(&around, 2 * columns + *column);
                step.is_some_and(|step| (step - *own).abs() <= SAME_STEP * own.abs())
                    && (std::mem::replace(was_like, true) || !may_come_again)
            };
            in_step.extend(steps.extract_if(.., is_like_again).map(|(column, ..)| column));
        }
    }
    Ok(in_step)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_beat_goes_on_all_through_and_a_swap_has_none() {
        let pulses = [100, 350, 400, 700, 1001, 1300, 1600];
        assert_eq!([400, 350].map(|own| keeps_a_beat(own, &pulses, &(0..1800), 1)), [true, false]);
        assert!(!keeps_a_beat(400, &pulses, &(0..9000), 1));
        assert!(!keeps_a_beat(1000, &[1000, 1500, 3000, 3500], &(0..4000), 1));
    }
}
