//! Finding the wrong ones in a sequence of buffer numbers that should have no gap and no repeat.

use std::collections::HashMap;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Renumbering {
    /// The block's place in the sequence.
    pub(super) index: usize,
    pub(super) stored: i64,
    pub(super) is_repeat: bool,
}

/// What else is known of the block at an index.
pub(super) trait BlockEvidence {
    /// Whether it could have this number, given its side of the trigger.
    fn may_have(&self, index: usize, number: i64) -> bool;

    /// Whether a number beyond the ends of the sequence would leave it no longer than the other channels.
    fn has_a_round_for(&self, number: i64) -> bool;

    /// How many blocks at the start lie in a ring, whose last slot is followed by its first.
    fn slots(&self) -> usize;

    /// Whether the rest of the event shows this number to be wrong.
    fn is_stray(&self, number: i64) -> bool;

    /// Whether blocks may be lost right before or after it, so that a hole in the numbers is to be expected.
    fn is_beside_damage(&self, index: usize) -> bool;

    /// Whether its number, `distance` from its neighbour's, is believable although none next to it is in use.
    fn vouches_for(&self, index: usize, number: i64, distance: i64) -> bool;
}

/// How many blocks have each number.
struct NumberCounts {
    sorted: Vec<i64>,
    changes: HashMap<i64, i64>,
}

impl NumberCounts {
    fn count(&self, number: i64) -> i64 {
        let stored = self.sorted.partition_point(|&n| n <= number) - self.sorted.partition_point(|&n| n < number);
        stored as i64 + self.changes.get(&number).unwrap_or(&0)
    }

    fn is_isolated(&self, number: i64) -> bool {
        self.count(number - 1) + self.count(number + 1) == 0
    }
}

/// The number that the other end of a ring suggests for its first or its last slot.
fn across_the_wrap(numbers: &[i64], index: usize, slots: usize) -> Option<i64> {
    match index {
        _ if slots < 2 => None,
        0 => Some(numbers[slots - 1] + 1),
        _ => (index == slots - 1).then(|| numbers[0] - 1),
    }
}

/// Corrects repeated and stray numbers, given in file order, to ones that their neighbours leave free.
///
/// A repeat for which there is none is left as it is.
pub(super) fn correct(numbers: &mut [i64], evidence: &impl BlockEvidence) -> Vec<Renumbering> {
    let mut sorted = numbers.to_vec();
    sorted.sort_unstable();
    let extremes = [sorted.first().copied(), sorted.last().copied()];
    let mut claims = NumberCounts { sorted, changes: HashMap::new() };
    let neighbours = |numbers: &[i64], index: usize| {
        (index.checked_sub(1).map(|before| numbers[before]), numbers.get(index + 1).copied())
    };
    let support = |numbers: &[i64], index: usize| {
        let (before, after) = neighbours(numbers, index);
        usize::from(before == Some(numbers[index] - 1)) + usize::from(after == Some(numbers[index] + 1))
    };
    let mut suspects: Vec<_> = (0..numbers.len()).filter(|&index| support(numbers, index) < 2).collect();
    // Of two equal numbers, the one out of sequence is wrong, or else the later one.
    suspects.sort_by_key(|&index| {
        let fits_the_wrap = across_the_wrap(numbers, index, evidence.slots()) == Some(numbers[index]);
        let rank = if claims.count(numbers[index]) > 1 { usize::MAX - index } else { index };
        (support(numbers, index) + usize::from(fits_the_wrap), rank)
    });

    let mut corrected = Vec::new();
    for must_close_a_hole in [true, false] {
        for &index in &suspects {
            let (stored, (before, after)) = (numbers[index], neighbours(numbers, index));
            let is_repeat = claims.count(stored) > 1;
            let is_loose = support(numbers, index) == 0
                && (claims.is_isolated(stored)
                    || evidence.is_stray(stored)
                    || must_close_a_hole && extremes.contains(&Some(stored)) && !evidence.is_beside_damage(index));
            let is_free = |&number: &i64| {
                claims.count(number) == 0 && i32::try_from(number).is_ok() && evidence.may_have(index, number)
            };
            let neighbours =
                [before.map(|n| n + 1), after.map(|n| n - 1), across_the_wrap(numbers, index, evidence.slots())];
            let mut free = neighbours.into_iter().flatten().filter(|number| (is_repeat || is_loose) && is_free(number));
            let by_others = |number: i64| claims.count(number) > i64::from(number == stored);
            let distance = [before, after].into_iter().flatten().map(|other| (other - stored).abs()).min().unwrap_or(0);
            let number = if must_close_a_hole {
                free.find(|&number| by_others(number - 1) && by_others(number + 1)).filter(|_| {
                    is_repeat || !(evidence.is_beside_damage(index) && evidence.vouches_for(index, stored, distance))
                })
            } else {
                let is_in_order =
                    before.is_some_and(|before| before < stored) && after.is_some_and(|after| stored < after);
                let is_wrong = is_repeat || evidence.is_stray(stored);
                free.find(|&number| !is_repeat || evidence.has_a_round_for(number))
                    .filter(|_| is_wrong || !is_in_order && !evidence.vouches_for(index, stored, distance))
            };
            if let Some(number) = number {
                *claims.changes.entry(stored).or_default() -= 1;
                *claims.changes.entry(number).or_default() += 1;
                numbers[index] = number;
                corrected.push(Renumbering { index, stored, is_repeat });
            }
        }
    }
    corrected.sort_by_key(|renumbering| renumbering.index);
    corrected
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Other channels have the numbers 1 to 13. The ring ends with number 10, before this index.
    struct Siblings(usize);

    impl BlockEvidence for Siblings {
        fn may_have(&self, index: usize, number: i64) -> bool {
            (index < self.0) == (number <= 10)
        }

        fn has_a_round_for(&self, number: i64) -> bool {
            (1..=13).contains(&number)
        }

        fn slots(&self) -> usize {
            self.0
        }

        fn is_stray(&self, _: i64) -> bool {
            false
        }

        fn is_beside_damage(&self, _: usize) -> bool {
            false
        }

        fn vouches_for(&self, _: usize, number: i64, _: i64) -> bool {
            (1..=13).contains(&number)
        }
    }

    #[test]
    fn one_wrong_number_anywhere_in_a_ring_is_put_right() {
        for wrapped_by in 0..8 {
            let mut ring = [3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13];
            ring[..8].rotate_right(wrapped_by);
            for index in 0..ring.len() {
                for wrong in [-7, 500, ring[(index + 1) % 11], ring[(index + 10) % 11]] {
                    let mut numbers = ring;
                    numbers[index] = wrong;
                    let corrected = correct(&mut numbers, &Siblings(8));
                    assert_eq!((numbers, corrected.len()), (ring, 1), "{wrong} at {index}");
                }
            }
        }
    }

    #[test]
    fn a_dropped_buffer_is_not_closed_up() {
        for numbers in [&[1, 3, 4][..], &[1, 2, 4], &[1, 2, 4, 6, 7], &[10, 3, 4, 5, 6, 7, 8, 11]] {
            assert_eq!(correct(&mut numbers.to_vec(), &Siblings(numbers.len().min(7))), [], "{numbers:?}");
        }
    }
}
