//! Keeping a recipe's bytes as they were released.
//!
//! Damage falls at the first place that `check` reports, so a keener `check` would move it. These rules pass over the
//! places that were not reported when recipe format 1 was released. They must never change.

use std::ops::Range;

use xxhash_rust::xxh3::xxh3_64;

use super::catalogue::DiskFault;
use super::kinds::DamageKind;
use crate::findings::{Format, Result};
use crate::io::Source;

/// The sizes and the hashes of the files that the default settings give.
const DEFAULT_DATA: (u64, u64) = (768_000, 0x0caf_d972_c419_d6ed);
const DEFAULT_XMX: (u64, u64) = (771_740, 0xdf7b_1233_a98a_df6b);

/// For those files and seeds under 200, the seeds whose first places are passed over. A seed stands once for each.
const PASSED_OVER: [((u64, u64), DiskFault, &[u64]); 4] = [
    (DEFAULT_DATA, DiskFault::BytesDropped, &[4, 4, 31, 31, 39, 69, 83, 84]),
    (DEFAULT_DATA, DiskFault::BytesInserted, &[26, 79, 82, 113, 126, 144, 172, 183, 195, 196]),
    (DEFAULT_XMX, DiskFault::ForeignCluster, &[76]),
    (DEFAULT_XMX, DiskFault::SwappedClusters, &[11, 31, 92, 102, 174]),
];

/// How many of a seed's first places are passed over.
pub(super) fn passed_over(fault: DiskFault, seed: u64, sound: &Source) -> Result<usize> {
    for ((size, hash), _, seeds) in PASSED_OVER.iter().filter(|(_, own, _)| *own == fault) {
        let count = seeds.iter().filter(|&&own| own == seed).count();
        if count > 0 && sound.len() == *size && xxh3_64(&sound.read(0..*size)?) == *hash {
            return Ok(count);
        }
    }
    Ok(0)
}

/// Whether damage is too faint to be chosen: a foreign cluster among an XMX block's samples must begin and end with
/// steps twice as large as any that it replaces.
pub(super) fn is_too_faint(
    kind: DamageKind,
    fault: DiskFault,
    place: &Range<u64>,
    sound: &Source,
    damaged: &Source,
) -> Result<bool> {
    if (kind.format, fault) != (Format::Xmx, DiskFault::ForeignCluster) {
        return Ok(false);
    }
    let steps = |file: &Source| -> Result<Vec<f32>> {
        let bytes = file.read(place.start.saturating_sub(4)..place.end + 4)?;
        let values: Vec<_> = bytes.as_chunks().0.iter().map(|&word| f32::from_le_bytes(word)).collect();
        Ok(values.array_windows().map(|[one, next]| (next - one).abs()).collect())
    };
    let (largest, steps) = (steps(sound)?.into_iter().fold(0.0, f32::max), steps(damaged)?);
    Ok([steps.first(), steps.last()].into_iter().flatten().any(|&step| step <= 2.0 * largest))
}
