//! Signals for the tests of this folder.

use std::ops::Range;

use super::layout::{SampleLayout, StreamPlace};
use crate::findings::Result;

/// One channel of 32-bit words, which are the whole file.
pub(super) struct OneChannel(pub(super) Vec<f32>);

/// Noise through a resonance, as of a structure that is shaken. With a `pole` of 0 it is white.
pub(super) fn shaken(seed: u64, pole: f32, count: usize) -> Vec<f32> {
    let (mut random, mut past) = (fastrand::Rng::with_seed(seed), [0.0; 2]);
    let next = |_| {
        past = [1.98 * pole * past[0] - pole * pole * past[1] + random.f32() + random.f32() - 1.0, past[0]];
        past[0]
    };
    (0..count).map(next).collect()
}

impl SampleLayout for OneChannel {
    fn size(&self) -> u64 {
        4 * self.0.len() as u64
    }

    fn columns(&self) -> usize {
        1
    }

    fn word_size(&self) -> u64 {
        4
    }

    fn grain(&self) -> f32 {
        0.0
    }

    fn place_of(&self, offset: u64) -> Option<StreamPlace> {
        Some(StreamPlace { stream: 0, word: offset / 4 })
    }

    fn offset_of(&self, place: StreamPlace) -> u64 {
        4 * place.word
    }

    fn length_of(&self, _: usize) -> u64 {
        self.0.len() as u64
    }

    fn words(&self, _: usize, words: Range<u64>) -> Result<Vec<f32>> {
        Ok(self.0[words.start as usize..words.end as usize].into())
    }
}
