//! Telling a block's own samples from bytes that damage has put in their place, by the channel's block before it.

use std::ops::{Range, RangeInclusive};

use super::index::Block;
use super::resync::{Before, EXAMINED_BYTES};
use super::walk::Walk;
use crate::error::Result;
use crate::io::Window;

/// Samples before the first implausible one that are given up too, since noise looks plausible one time in ten.
pub(super) const MARGIN: u64 = 4;

fn magnitudes(window: &mut Window<'_>, range: Range<u64>) -> Result<Vec<f32>> {
    let bytes = window.get(range.start, range.end.saturating_sub(range.start) as usize, 0)?;
    Ok(bytes.as_chunks().0.iter().map(|&word| f32::from_le_bytes(word).abs()).collect())
}

/// The magnitudes, other than zero, that a channel with this peak may have. `None` if the peak is no measurement.
fn plausible(peak: Option<f32>) -> Option<RangeInclusive<f32>> {
    peak.filter(|peak| (1e-18..1e18).contains(peak)).map(|peak| peak / 1e6..=peak * 16.0)
}

fn count_outside(plausible: &RangeInclusive<f32>, magnitudes: &[f32]) -> usize {
    magnitudes.iter().filter(|size| **size != 0.0 && !plausible.contains(size)).count()
}

/// Whether the block ends with several zeros, although the block before has none.
pub(super) fn ends_in_foreign_zeros(window: &mut Window<'_>, own: Range<u64>, earlier: Option<Block>) -> Result<bool> {
    if own.end < own.start + 4 * MARGIN || window.first_nonzero(own.end - 4 * MARGIN..own.end)?.is_some() {
        return Ok(false);
    }
    let earlier = earlier_magnitudes(window, earlier, EXAMINED_BYTES)?;
    Ok(!earlier.is_empty() && earlier.windows(2).all(|pair| pair != [0.0; 2]))
}

fn earlier_magnitudes(window: &mut Window<'_>, earlier: Option<Block>, most: u64) -> Result<Vec<f32>> {
    let examined = |block: Block| block.samples_at()..block.samples_at() + u64::from(block.good).min(most);
    magnitudes(window, earlier.map_or(0..0, examined))
}

impl Walk<'_> {
    /// What the block's magnitudes should be, up to `end`.
    fn expected(&mut self, before: Before<'_>, end: u64) -> Result<Option<RangeInclusive<f32>>> {
        let own = before.samples_at()..end.min(before.samples_at() + EXAMINED_BYTES);
        let most = own.end.saturating_sub(own.start).max(256);
        let earlier = earlier_magnitudes(&mut self.far, self.lanes[before.lane].last, most)?;
        if !earlier.is_empty() {
            return Ok(plausible(earlier.into_iter().max_by(f32::total_cmp)));
        }
        // A channel's first block has only itself to go by.
        let mut own = magnitudes(&mut self.window, own)?;
        let middle = own.len() / 2;
        Ok(plausible((middle >= 4).then(|| 4.0 * *own.select_nth_unstable_by(middle, f32::total_cmp).1)))
    }

    /// Whether most of the words at the end of `range` are unlike the block's samples.
    pub(super) fn ends_in_noise(&mut self, before: Before<'_>, range: Range<u64>) -> Result<bool> {
        let last = magnitudes(&mut self.window, range.end.saturating_sub(4 * MARGIN).max(range.start)..range.end)?;
        let end = range.end.min(before.samples_at() + u64::from(before.header.length.unsigned_abs()));
        Ok(self.expected(before, end)?.is_some_and(|plausible| 2 * count_outside(&plausible, &last) > last.len()))
    }

    pub(super) fn ends_in_zeros(&mut self, before: Before<'_>, end: u64) -> Result<bool> {
        ends_in_foreign_zeros(&mut self.far, before.samples_at()..end, self.lanes[before.lane].last)
    }

    /// Where a block's samples stop resembling those of the block before it, given damage at `end`.
    pub(super) fn end_of_sound_samples(&mut self, before: Option<Before<'_>>, end: u64) -> Result<u64> {
        let Some(before) = before else { return Ok(end) };
        let start = before.samples_at();
        if end <= start || self.is_zero(end..end + 4)? || self.ends_in_zeros(before, end)? {
            return self.window.start_of_zeros(start..end.max(start));
        }
        let Some(plausible) = self.expected(before, end)? else { return Ok(start) };
        let limit = end.min(start + EXAMINED_BYTES);
        let own = magnitudes(&mut self.window, start..limit)?;
        // A signal that crosses zero has a tiny value now and then, but not two close together.
        let starts_noise = |&index: &usize| {
            let near = &own[index..own.len().min(index + MARGIN as usize)];
            count_outside(&plausible, &near[..1]) == 1
                && (near.len() < MARGIN as usize || count_outside(&plausible, near) > 1)
        };
        let first = (0..own.len()).find(starts_noise);
        Ok(first.map_or(limit, |first| start + 4 * (first as u64).saturating_sub(MARGIN)))
    }
}
