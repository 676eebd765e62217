//! Seeds that follow from a run's own, so that a draw is the same whatever else is drawn.

/// Of the draw with this number.
pub(super) fn seed_of_draw(seed: u64, draw: u64) -> u64 {
    seed.wrapping_mul(1_000_003).wrapping_add(draw)
}

pub(super) fn seed_of_bytes(bytes: &[u8]) -> u64 {
    bytes.iter().fold(0, |seed, &byte| fastrand::Rng::with_seed(seed ^ u64::from(byte)).u64(..))
}
