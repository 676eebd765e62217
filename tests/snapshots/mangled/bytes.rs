//! Harm to a stretch of bytes, whatever they mean.

use std::ops::Range;

use fastrand::Rng;

use super::{index, pick};

const LOG_LINE: &[u8] = b"Mon 06:12:44 backup: 318 files copied from the test cell, none skipped\r\n";

#[derive(Debug, Clone, Copy)]
enum Harm {
    Zeros,
    Ones,
    Noise,
    Text,
    Foreign,
    Drop,
    InsertNoise,
    InsertZeros,
    Repeat,
    Swap,
    Cut,
    ZerosToEnd,
    OlderToEnd,
    Append,
    JunkInFront,
}

/// Those that move bytes are the hardest to undo, so they stand twice.
const HARMS: [Harm; 19] = {
    use Harm::*;
    [
        Zeros,
        Zeros,
        Ones,
        Noise,
        Text,
        Foreign,
        Drop,
        Drop,
        InsertNoise,
        InsertZeros,
        Repeat,
        Repeat,
        Swap,
        Swap,
        Cut,
        ZerosToEnd,
        OlderToEnd,
        Append,
        JunkInFront,
    ]
};

fn noise(random: &mut Rng, length: usize) -> Vec<u8> {
    (0..length).map(|_| random.u8(..)).collect()
}

/// Swaps the stretch with another of its length, a whole number of such lengths away.
fn swap(bytes: &mut [u8], span: Range<usize>, random: &mut Rng) {
    let step = span.len().max(1);
    let other = span.start % step + step * index(random, (bytes.len() - span.start % step) / step);
    span.zip(other..bytes.len()).for_each(|(one, other)| bytes.swap(one, other));
}

/// Does one harm at `span`, and says which. `other` is another file on the same disk.
pub fn harm(bytes: &mut Vec<u8>, span: Range<usize>, other: &[u8], random: &mut Rng) -> String {
    let span = span.start.min(bytes.len())..span.end.min(bytes.len());
    let (harm, start, length, size) = (pick(random, &HARMS), span.start, span.len(), bytes.len());
    let (replaced, new) = match harm {
        Harm::Zeros => (span, vec![0; length]),
        Harm::Ones => (span, vec![0xff; length]),
        Harm::Noise => (span, noise(random, length)),
        Harm::Text => (span, LOG_LINE.iter().copied().cycle().take(length).collect()),
        Harm::Foreign => {
            let from = length * index(random, other.len() / length.max(1));
            (span, other.iter().copied().cycle().skip(from).take(length).collect())
        }
        Harm::Drop => (span, Vec::new()),
        Harm::InsertNoise => (start..start, noise(random, length)),
        Harm::InsertZeros => (start..start, vec![0; length]),
        Harm::Repeat => (start..start, bytes[span].to_vec()),
        Harm::Swap => {
            swap(bytes, span, random);
            (0..0, Vec::new())
        }
        Harm::Cut => (start..size, Vec::new()),
        Harm::ZerosToEnd => (start..size, vec![0; size - start]),
        Harm::OlderToEnd => (start..size, other.get(start..).unwrap_or_default().to_vec()),
        Harm::Append => (size..size, other.to_vec()),
        Harm::JunkInFront => (0..0, LOG_LINE.iter().copied().cycle().take(length).collect()),
    };
    bytes.splice(replaced, new);
    format!("{harm:?}@{start}+{length}")
}
