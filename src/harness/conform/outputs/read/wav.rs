//! A WAV file: an export of floats with its scales and start in the comment, or a voice memo of 16 bits.

use std::collections::HashMap;

use super::column::ReadColumn;
use super::fields::{floats, keyed, latin1, parsed, require, short, size, slice};

/// A chunk's name and size.
const CHUNK_HEAD: usize = 8;
// The format's tag, and the bits of a sample.
const INTEGERS: (i16, i16) = (1, 16);
const FLOATS: (i16, i16) = (3, 32);

/// The contents, by name, of the chunks behind a kind such as `WAVE`.
fn chunks<'a>(bytes: &'a [u8], kind: &str) -> Result<HashMap<String, &'a [u8]>, String> {
    require(bytes.starts_with(kind.as_bytes()), kind)?;
    let (mut chunks, mut at) = (HashMap::new(), kind.len());
    while at < bytes.len() {
        let content = slice(bytes, at + CHUNK_HEAD, size(bytes, at + 4)?)?;
        chunks.insert(latin1(slice(bytes, at, 4)?), content);
        at += CHUNK_HEAD + content.len().next_multiple_of(2);
    }
    Ok(chunks)
}

pub(super) fn read(bytes: &[u8]) -> Result<Vec<ReadColumn>, String> {
    require(bytes.starts_with(b"RIFF") && size(bytes, 4)? + CHUNK_HEAD == bytes.len(), "a RIFF chunk of its size")?;
    let all = chunks(&bytes[CHUNK_HEAD..], "WAVE")?;
    let chunk = |name: &str| all.get(name).copied().ok_or(format!("it lacks the chunk {name:?}"));
    let (form, data) = (chunk("fmt ")?, chunk("data")?);
    let (tag, width, rate) = (short(form, 0)?, short(form, 2)? as usize, size(form, 4)?);
    let (bytes_per_second, frame_bytes, bits) = (size(form, 8)?, short(form, 12)? as usize, short(form, 14)?);
    require(frame_bytes * 8 == width * bits as usize && bytes_per_second == rate * frame_bytes, "sizes that agree")?;
    let (levels, scales, start) = if (tag, bits) == INTEGERS {
        let level = |&word| f64::from(i16::from_le_bytes(word)) / -f64::from(i16::MIN);
        (data.as_chunks().0.iter().map(level).collect(), vec![1.0; width], None)
    } else {
        require((tag, bits) == FLOATS, "floats or 16-bit integers")?;
        require(size(chunk("fact")?, 0)? * frame_bytes == data.len(), "the right count of frames")?;
        let comment = latin1(chunks(chunk("LIST")?, "INFO")?.get("ICMT").ok_or("it lacks a comment")?);
        let scales = keyed(&comment, "full_scale")?.split(',').map(parsed).collect::<Result<_, _>>()?;
        (floats(data), scales, Some(keyed(&comment, "start").map_or(Ok(0.0), parsed)?))
    };
    require(scales.len() == width, "a scale for each channel")?;
    require(!levels.iter().any(|level| level.abs() > 1.0), "scales that keep it from clipping")?;
    let column = |(index, scale): (usize, &f64)| ReadColumn {
        rate: Some(rate as f64),
        full_scale: ((tag, bits) == FLOATS).then_some(*scale),
        start,
        values: levels.iter().skip(index).step_by(width).map(|level| Some(level * scale)).collect(),
        ..ReadColumn::default()
    };
    Ok(scales.iter().enumerate().map(column).collect())
}
