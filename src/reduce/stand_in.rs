//! What takes the place of a customer's samples, text and foreign bytes. None of it depends on their values.

use crate::text::Encoding;

/// Two recordings of the same channels.
pub(crate) const OWN_TAKE: u32 = 0;
pub(crate) const OTHER_TAKE: u32 = 1;

/// Too large for any signal.
pub(crate) const HUGE_SAMPLE: f32 = 1e30;

const PROSE: &[u8] = b"These words stand for text that had no place in the file.\r\n";

/// Sample `index` of a channel, between -1 and 1. It is smooth and never repeats, so that damage to it shows.
pub(crate) fn sample(take: u32, channel: usize, index: u64) -> f64 {
    /// Multiples of it spread evenly and never coincide.
    const GOLDEN: f64 = 0.618_033_988_749_895;
    let own = ((channel as f64 + 1.0 + 0.37 * f64::from(take)) * GOLDEN).fract();
    let (slow, fast) = (0.011 + 0.013 * own, 0.041 + 0.023 * own);
    let (at, phase) = (index as f64, std::f64::consts::TAU * own);
    0.8 * (own - 0.5) + 0.4 * libm::sin(slow * at + phase) + 0.1 * libm::sin(fast * at)
}

pub(crate) fn prose(length: u64) -> Vec<u8> {
    PROSE.iter().copied().cycle().take(length as usize).collect()
}

/// A stretch of one byte. Dead sectors and erased flash have their own, and any other could be a signal's level.
pub(crate) fn fill(byte: u8, length: u64) -> Vec<u8> {
    const OTHER_FILL: u8 = 0xe5;
    vec![if matches!(byte, 0 | u8::MAX) { byte } else { OTHER_FILL }; length as usize]
}

/// No float in it is NaN or infinite, since that would be a finding of its own.
pub(crate) fn noise(seed: u64, length: u64) -> Vec<u8> {
    let could_start_nan = |byte: &u8| byte | 0x80 == u8::MAX;
    let mut random = fastrand::Rng::with_seed(seed);
    std::iter::repeat_with(|| random.u8(..)).filter(|byte| !could_start_nan(byte)).take(length as usize).collect()
}

/// The bytes of `name`, unless the original is empty. They go beyond ASCII if it did, and cannot be decoded if it
/// could not.
pub(crate) fn text(name: &str, original: &str, encoding: Encoding) -> Vec<u8> {
    /// It starts a character of several bytes, in UTF-8 and in Shift-JIS.
    const LONE_LEAD_BYTE: u8 = 0xe3;
    if original.is_ascii() {
        return if original.is_empty() { Vec::new() } else { name.into() };
    }
    let mark = if encoding == Encoding::ShiftJis { "回転数" } else { "°" };
    let mut bytes = encoding.narrow().encode(&format!("{name}{mark}")).unwrap_or_default();
    bytes.extend(original.contains(char::REPLACEMENT_CHARACTER).then_some(LONE_LEAD_BYTE));
    bytes
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_keeps_only_what_a_finding_rests_on() {
        let of = |original| text("T", original, Encoding::Utf8);
        assert_eq!(["", "Hub", "m/s²", "a\u{fffd}"].map(of), [&b""[..], b"T", b"T\xc2\xb0", b"T\xc2\xb0\xe3"]);
    }
}
