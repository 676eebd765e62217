//! Little-endian numbers and text, taken from a file that may be wrong.

use std::str::FromStr;

pub(super) fn require(holds: bool, what: &str) -> Result<(), String> {
    if holds { Ok(()) } else { Err(format!("it lacks {what}")) }
}

pub(super) fn slice(bytes: &[u8], at: usize, length: usize) -> Result<&[u8], String> {
    let found = bytes.get(at..).and_then(|rest| rest.get(..length));
    found.ok_or_else(|| format!("it ends within the {length} bytes at {at}"))
}

pub(super) fn array<const N: usize>(bytes: &[u8], at: usize) -> Result<[u8; N], String> {
    slice(bytes, at, N).map(|bytes| bytes.as_chunks().0[0])
}

pub(super) fn short(bytes: &[u8], at: usize) -> Result<i16, String> {
    array(bytes, at).map(i16::from_le_bytes)
}

pub(super) fn long(bytes: &[u8], at: usize) -> Result<i32, String> {
    array(bytes, at).map(i32::from_le_bytes)
}

/// A size or a count of 32 bits.
pub(super) fn size(bytes: &[u8], at: usize) -> Result<usize, String> {
    array(bytes, at).map(|bytes| u32::from_le_bytes(bytes) as usize)
}

pub(super) fn floats(bytes: &[u8]) -> Vec<f64> {
    bytes.as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes).into()).collect()
}

pub(super) fn doubles(bytes: &[u8]) -> Vec<f64> {
    bytes.as_chunks().0.iter().map(|&bytes| f64::from_le_bytes(bytes)).collect()
}

/// Up to the first NUL.
pub(super) fn latin1(bytes: &[u8]) -> String {
    bytes.iter().take_while(|&&byte| byte != 0).map(|&byte| char::from(byte)).collect()
}

pub(super) fn parsed<T: FromStr>(text: &str) -> Result<T, String> {
    text.trim().parse().map_err(|_| format!("{text:?} cannot be read"))
}

/// The value of `key=value`, among words with spaces between them.
pub(super) fn keyed<'a>(text: &'a str, key: &str) -> Result<&'a str, String> {
    let value = text.split(' ').find_map(|word| word.strip_prefix(key)?.strip_prefix('='));
    value.ok_or_else(|| format!("{text:?} has no {key}"))
}
