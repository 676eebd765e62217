//! Finding bytes that repeat the ones before them, as when a transfer is resumed too early.

use std::ops::Range;

use crate::findings::Result;
use crate::io::Source;
use crate::xmx::records::HEADER_SIZE;

/// Fewer equal bytes are no sign of a repeat.
const SHORTEST: u64 = 16;
const PIECE: u64 = 64 << 10;
/// No more bytes are read to tell a level.
const LONGEST_LEVEL: u64 = 4 << 20;

/// Whether a range begins with one word over and over.
fn is_level(source: &Source, range: Range<u64>) -> Result<bool> {
    let bytes = source.read(range.start..range.end.clamp(range.start, range.start + LONGEST_LEVEL))?;
    Ok(bytes.iter().zip(bytes.iter().skip(size_of::<f32>())).all(|(one, other)| one == other))
}

/// The first offset in `starts` from which `length` bytes equal the `length` bytes before. `starts` runs from the
/// last header before the break to the end of the first one behind it.
pub(super) fn find(source: &Source, starts: Range<u64>, length: u64) -> Result<Option<u64>> {
    let mut start = starts.start.max(length);
    let mut at = start;
    while length >= SHORTEST && start < starts.end && start + length <= source.len() {
        if at == start + length {
            // A level repeats itself anywhere. It is the gain only if it is all that stands before the next header.
            let samples = starts.start + HEADER_SIZE..starts.end.saturating_sub(HEADER_SIZE);
            let is_telling = !is_level(source, start..start + length)? || is_level(source, samples)?;
            return Ok(is_telling.then_some(start));
        }
        let end = (at + PIECE).min(start + length);
        let (own, earlier) = (source.read(at..end)?, source.read(at - length..end - length)?);
        if let Some(difference) = own.iter().zip(&earlier).rposition(|(one, other)| one != other) {
            start = at + difference as u64 + 1;
        }
        at = end;
    }
    Ok(None)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_whole_repeat_is_found() {
        let bytes: Vec<u8> = (0..100).chain(60..200).collect();
        let find = |bytes: &[u8], length| find(&Source::memory("a", bytes.to_vec()), 10..150, length).unwrap();
        assert_eq!((find(&bytes, 40), find(&bytes, 39), find(&bytes[..139], 40)), (Some(100), None, None));
    }
}
