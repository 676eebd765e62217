//! Damage that has reached the first or the last byte of a header may go on among the samples beside it.

use std::ops::Range;

use super::layout::{EventLayout, Layout};
use super::records::{HEADER_SIZE, Identifier};
use crate::damage::is_absurd;
use crate::findings::Result;
use crate::io::Window;

/// Half of all words of noise pass for samples, but hardly so many in a row.
const MARGIN: usize = 16;
/// A longer stretch fills a sector, which the scan has marked.
const LONGEST: u64 = 1024;
/// A faulty writer's number is off by no more.
const SMALL_STEP: u8 = 8;

/// What the outermost byte of a header has become.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Hit {
    Zero,
    /// What one wrong field would give too.
    Slight,
    Noise,
}

impl Hit {
    /// Of the first byte of an identifier, if that is wrong.
    pub(super) fn of_start(found: Identifier) -> Option<Self> {
        let (first, right) = (found.0[0].to_le_bytes(), Identifier::OPENING);
        let is_slight = (first[0] ^ right[0]).is_power_of_two() || first[0].abs_diff(right[0]) <= SMALL_STEP;
        match first[0] {
            byte if byte == right[0] => None,
            0 => Some(Self::Zero),
            _ => Some(if is_slight && first[1..] == right[1..] { Self::Slight } else { Self::Noise }),
        }
    }

    /// How many of these words, which lead away from the header, may be hit too. `nearest` gives a word's byte on that side.
    fn reach(self, words: &[[u8; 4]], nearest: usize) -> u64 {
        let mut count = if self == Self::Noise { MARGIN } else { 0 };
        for (index, word) in words.iter().enumerate() {
            match self {
                Self::Zero if index == count && word[nearest] == 0 && (index == 0 || words[index - 1] == [0; 4]) => {
                    count += 1
                }
                Self::Slight | Self::Noise if index < count + MARGIN && is_absurd(f32::from_le_bytes(*word)) => {
                    count = index + 1 + MARGIN
                }
                _ => {}
            }
        }
        4 * count.min(words.len()) as u64
    }

    /// The last bytes of these samples, which the header follows.
    pub(super) fn spill_before(self, samples: Range<u64>, window: &mut Window<'_>) -> Result<Range<u64>> {
        let mut words = last_words(&samples, LONGEST, window)?;
        words.reverse();
        Ok(samples.end - self.reach(&words, 3)..samples.end)
    }

    /// The first bytes of these samples, which follow the header.
    pub(super) fn spill_behind(self, samples: Range<u64>, window: &mut Window<'_>) -> Result<Range<u64>> {
        let words = window.get(samples.start, LONGEST.min(samples.end - samples.start) as usize, 0)?.as_chunks().0;
        Ok(samples.start..samples.start + self.reach(words, 0))
    }
}

/// The samples that damage to an event's header, or to the end marker, may have hit too.
pub(super) fn before_markers(layout: &Layout) -> Result<Vec<Range<u64>>> {
    let headers = layout
        .events
        .iter()
        .skip(1)
        .map(|event| event.header.as_ref().map(|header| (event.span.start, header.identifier)));
    let (mut window, mut spills) = (Window::new(&layout.source), Vec::new());
    for (event, marker) in layout.events.iter().zip(headers.chain([layout.end_marker])) {
        let Some((at, hit)) = marker.and_then(|(at, found)| Some((at, Hit::of_start(found)?))) else { continue };
        if let Some(block) = event.block_ending_at(at) {
            spills.push(hit.spill_before(block.samples_at()..at, &mut window)?);
        }
    }
    Ok(spills)
}

/// The zeros that end the last block before a ring's unwritten slots. Off the grid, nothing tells them from a dead sector.
pub(super) fn before_slots(layout: &Layout) -> Result<Vec<Range<u64>>> {
    let (mut window, mut spills) = (Window::new(&layout.source), Vec::new());
    for block in layout.events.iter().filter_map(EventLayout::block_before_slots) {
        spills.push(Hit::Zero.spill_before(block.samples_at()..block.end(), &mut window)?);
    }
    // More zeros are a silence, or have been marked by the scan.
    spills.retain(|spill| spill.end - spill.start < LONGEST);
    Ok(spills)
}

fn last_words(samples: &Range<u64>, most_bytes: u64, window: &mut Window<'_>) -> Result<Vec<[u8; 4]>> {
    let length = most_bytes.min(samples.end.saturating_sub(samples.start)) / 4 * 4;
    Ok(window.get(samples.end - length, length as usize, 0)?.as_chunks().0.to_vec())
}

/// The last bytes of a file that seems to be cut, if they may be the rest of its end marker instead: zeros and small
/// numbers. The bytes before that rest were then taken out.
pub(super) fn rest_of_an_end_marker(samples: Range<u64>, window: &mut Window<'_>) -> Result<Range<u64>> {
    let words = last_words(&samples, HEADER_SIZE, window)?;
    let is_of_a_header = |word: &&[u8; 4]| **word == [0; 4] || is_absurd(f32::from_le_bytes(**word));
    let count = words.iter().rev().take_while(is_of_a_header).count() as u64;
    // Silence goes on for longer, and the word before the rest may be torn.
    let is_rest = words.last().is_some_and(|word| word[3] == 0) && count < HEADER_SIZE / 4;
    Ok(samples.end - if is_rest { 4 * (count + 1).min(words.len() as u64) } else { 0 }..samples.end)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::io::Source;

    /// How many bytes at the end of 100 samples are in doubt, if these are their last ones.
    fn bytes_in_doubt(hit: Option<Hit>, last: &[u8]) -> u64 {
        let mut bytes = 0.3_f32.to_le_bytes().repeat(100);
        bytes.splice(400 - last.len().., last.iter().copied());
        let source = Source::memory("a.xmx", bytes);
        let window = &mut Window::new(&source);
        let doubt = match hit {
            Some(hit) => hit.spill_before(0..400, window),
            None => rest_of_an_end_marker(0..400, window),
        };
        400 - doubt.unwrap().start
    }

    #[test]
    fn zeros_reach_as_far_as_they_go_and_noise_a_margin_further() {
        assert_eq!([0, 1, 4, 6].map(|zeros| bytes_in_doubt(Some(Hit::Zero), &vec![0; zeros])), [0, 4, 4, 8]);
        let absurd = 1e30_f32.to_le_bytes();
        assert_eq!([&[][..], &absurd].map(|last| bytes_in_doubt(Some(Hit::Slight), last)), [0, 68]);
        assert_eq!([&[][..], &absurd].map(|last| bytes_in_doubt(Some(Hit::Noise), last)), [64, 68]);
    }

    #[test]
    fn a_few_zeros_at_a_cut_may_be_an_end_marker_and_a_silence_may_not() {
        assert_eq!([0, 12, 80].map(|zeros| bytes_in_doubt(None, &vec![0; zeros])), [0, 16, 0]);
    }
}
