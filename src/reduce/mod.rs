//! What the formats share to draw a small likeness of a file, with its structure and its faults and nothing else.
//!
//! A miniature is built, not filtered: no byte of the original is copied. A number passes through `numbers`, and all
//! else is a `stand_in`. Each format offers several miniatures, and `reduce` takes the first with the same findings.

pub(crate) mod numbers;
pub(crate) mod stand_in;

use std::ops::Range;

use crate::findings::Result;

/// With its `case.json`, a miniature up to this size stays under 100 KB.
pub(crate) const SMALL: u64 = 90_000;
/// None is drawn larger, whatever the fault needs.
pub(crate) const LARGEST: u64 = 8 << 20;

pub(crate) struct Miniature {
    /// The XMX file, the setup or the header.
    pub(crate) main: Vec<u8>,
    pub(crate) data: Option<Vec<u8>>,
    /// How much of the original it shows, in words.
    pub(crate) extent: String,
}

impl Miniature {
    pub(crate) fn size(&self) -> u64 {
        (self.main.len() + self.data.as_ref().map_or(0, Vec::len)) as u64
    }
}

/// The small ones first, and the most faithful of those first.
pub(crate) type Miniatures<'a> = Box<dyn Iterator<Item = Result<Miniature>> + 'a>;

/// Of plans with their sizes: the small ones in the order given, and then the others from the smallest on.
pub(crate) fn small_first<Plan>(mut plans: Vec<(u64, Plan)>) -> impl Iterator<Item = Plan> {
    plans.retain(|(size, _)| *size <= LARGEST);
    plans.sort_by_key(|(size, _)| (*size).max(SMALL));
    plans.into_iter().map(|(_, plan)| plan)
}

/// The part of a range that lies in some bytes.
pub(crate) fn within(bytes: &[u8], range: Range<u64>) -> Range<usize> {
    let end = range.end.min(bytes.len() as u64);
    range.start.min(end) as usize..end as usize
}

/// Writes over the bytes from `at` on, as far as there are any.
pub(crate) fn overwrite(bytes: &mut [u8], at: u64, new: &[u8]) {
    let range = within(bytes, at..at + new.len() as u64);
    let length = range.len();
    bytes[range].copy_from_slice(&new[..length]);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn small_plans_keep_their_order_and_large_ones_follow_by_size() {
        let plans = vec![(SMALL + 9, 'a'), (SMALL, 'b'), (LARGEST + 1, 'c'), (5, 'd'), (SMALL + 1, 'e')];
        assert_eq!(small_first(plans).collect::<String>(), "bdea");
    }

    #[test]
    fn writing_stops_at_the_end() {
        let mut bytes = b"abcdef".to_vec();
        overwrite(&mut bytes, 5, b"XYZ");
        assert_eq!(bytes, b"abcdeX");
    }
}
