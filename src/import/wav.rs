//! A WAV file of integers or floats, plain, extensible or RF64.

use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;

use positioned_io::ReadAt;
use waveadapter::{InfoList, WavError, WavParams};

use super::array::{Array, Element, Family};
use super::mistake::{self, MOST_CHANNELS};
use crate::findings::{Error, Result};
use crate::io::Source;
use crate::recording::Recording;
use crate::text::plural;

const INTEGERS: u16 = 1;
const FLOATS: u16 = 3;
/// The parser holds every chunk but the samples in memory.
const MOST_METADATA: usize = 16 << 20;
/// A chunk's name and size, which lie just before its content.
const CHUNK_HEAD: u64 = 8;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct WavSpec {
    pub(crate) channels: u16,
    pub(crate) sample_rate: u32,
    /// That a sample takes, which may be more than it uses.
    pub(crate) bits_per_sample: u16,
    pub(crate) is_float: bool,
}

impl WavSpec {
    pub(crate) fn frame_bytes(self) -> u64 {
        u64::from(self.channels) * u64::from(self.bits_per_sample / 8)
    }

    fn element(self) -> Element {
        let family = match (self.is_float, self.bits_per_sample) {
            (true, _) => Family::Float,
            (false, 8) => Family::Excess,
            (false, _) => Family::Signed,
        };
        Element { family, bytes: usize::from(self.bits_per_sample / 8), is_big_endian: false }
    }

    /// Or why the samples cannot be read.
    fn of(params: &WavParams) -> Result<Self, String> {
        let form = &params.fmt;
        let code = form.sub_format().map_or(form.format_code, |guid| u16::from_le_bytes([guid[0], guid[1]]));
        if !matches!(code, INTEGERS | FLOATS) {
            return Err(format!("the sound is compressed, in format {code:#06x}; save it as PCM or as floats"));
        } else if usize::from(form.channels) > MOST_CHANNELS {
            return Err(format!("the file has {} channels, but may have at most {MOST_CHANNELS}", form.channels));
        }
        let (channels, is_float) = (form.channels, code == FLOATS);
        let (bytes, used) = (form.block_align / channels.max(1), form.bits_per_sample.div_ceil(8));
        let is_usual = if is_float { matches!(bytes, 4 | 8) } else { matches!(bytes, 1..=4) };
        // Some writers give 24 bits four bytes and state only the 24.
        let is_filled = used == bytes || !is_float && (used, bytes) == (3, 4);
        if !is_usual || !is_filled || bytes * channels != form.block_align {
            return Err(format!(
                "samples of {} bits in frames of {} for {} are not read; integers have 8 to 32 bits, floats 32 or 64",
                form.bits_per_sample,
                plural(form.block_align, "byte"),
                plural(channels, "channel")
            ));
        }
        Ok(Self { channels, sample_rate: form.sample_rate, bits_per_sample: 8 * bytes, is_float })
    }
}

/// A source as a stream that gives only so many bytes.
struct Rationed<'a> {
    source: &'a Source,
    position: u64,
    left: usize,
}

impl Read for Rationed<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.left = self.left.checked_sub(buffer.len()).ok_or(io::ErrorKind::QuotaExceeded)?;
        let count = ReadAt::read_at(self.source, self.position, buffer)?;
        self.position += count as u64;
        Ok(count)
    }
}

impl Seek for Rationed<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.position = match to {
            SeekFrom::Start(position) => position,
            SeekFrom::End(offset) => self.source.len().saturating_add_signed(offset),
            SeekFrom::Current(offset) => self.position.saturating_add_signed(offset),
        };
        Ok(self.position)
    }
}

fn params(source: &Source) -> Result<WavParams> {
    let why = match waveadapter::header::read_wav_header(Rationed { source, position: 0, left: MOST_METADATA }) {
        Ok(params) => return Ok(params),
        Err(WavError::Io(error)) => match error.kind() {
            io::ErrorKind::UnexpectedEof => "it ends within its header".into(),
            io::ErrorKind::QuotaExceeded => "it has too many chunks beside its samples, or too large ones".into(),
            _ => return Err(Error::io(source.path())(error)),
        },
        Err(WavError::InvalidHeader(why)) => why,
        Err(other) => other.to_string(),
    };
    let head = source.read(0..64)?;
    let likeness = if head.starts_with(b"RIFF") { String::new() } else { mistake::likeness(&head) };
    Err(mistake::in_bytes(source, 0..12, format!("the file cannot be read as WAV ({why}){likeness}")))
}

pub(crate) struct Wav {
    pub(crate) spec: WavSpec,
    /// Whole frames.
    pub(crate) samples: Range<u64>,
    comment: String,
    /// Bytes behind the samples that belong to no chunk.
    unexplained: u64,
}

impl Wav {
    pub(crate) fn read(source: &Source) -> Result<Self> {
        let params = params(source)?;
        let spec = WavSpec::of(&params).map_err(|why| mistake::in_bytes(source, 12..36, why))?;
        let (start, held) = (params.data_offset, source.len().saturating_sub(params.data_offset));
        let bytes = if params.length_is_unknown() { held } else { params.data_length };
        let chunks = params.chunks_after.iter().map(|chunk| CHUNK_HEAD + (chunk.data.len() as u64).next_multiple_of(2));
        let unexplained = held.saturating_sub(bytes).saturating_sub(bytes % 2 + chunks.sum::<u64>());
        let refuse = |why: String| Err(mistake::in_bytes(source, start - 4..start, why));
        if bytes > held {
            return refuse(format!("the file is cut short: it claims {bytes} bytes of samples, and holds {held}"));
        } else if bytes == 0 && unexplained > 0 {
            return refuse(format!("the file was never closed: it claims no samples, and {unexplained} bytes follow"));
        } else if !bytes.is_multiple_of(spec.frame_bytes()) {
            return refuse(format!("{bytes} bytes of samples are no whole frames of {}", spec.frame_bytes()));
        }
        let mut lists = params.chunks().filter_map(InfoList::from_chunk);
        let comment = lists.find_map(|list| list.get(*b"ICMT").map(String::from)).unwrap_or_default();
        Ok(Self { spec, samples: start..start + bytes, comment, unexplained })
    }

    /// What an export of ours has put into the comment under a key.
    fn noted(&self, key: &str) -> Option<Vec<f64>> {
        let items = self.comment.split(' ').filter(|_| self.comment.starts_with("full_scale="));
        let list = items.filter_map(|item| item.split_once('=')).find(|(own, _)| *own == key)?.1;
        list.split(',').map(|number| number.parse().ok().filter(|number: &f64| number.is_finite())).collect()
    }
}

pub(super) fn read(source: &Source, rate: Option<f64>, warnings: &mut Vec<String>) -> Result<Recording> {
    let wav = Wav::read(source)?;
    let (spec, columns) = (wav.spec, usize::from(wav.spec.channels));
    if wav.unexplained > 0 {
        warnings
            .push(format!("{} behind the samples that the file counts are left out", plural(wav.unexplained, "byte")));
    }
    let own_rate = Some(f64::from(spec.sample_rate)).filter(|&rate| rate > 0.0);
    if let Some((given, own)) = rate.zip(own_rate).filter(|(given, own)| given.round() != *own) {
        warnings.push(format!("the file says {own} Hz, and is read at the given {given} Hz"));
    }
    let rate = rate.or(own_rate).ok_or_else(|| mistake::no_rate(source, "has a rate of 0"))?;
    let step = if spec.is_float { 1.0 } else { 0.5_f64.powi(i32::from(spec.bits_per_sample) - 1) };
    let full_scales =
        wav.noted("full_scale").filter(|scales| scales.len() == columns && scales.iter().all(|&scale| scale > 0.0));
    let slopes: Vec<_> = full_scales.unwrap_or(vec![1.0; columns]).iter().map(|scale| scale * step).collect();
    let start = wav.noted("start").and_then(|numbers| numbers.first().copied()).unwrap_or(0.0);
    let (offset, rows) = (wav.samples.start, (wav.samples.end - wav.samples.start) / spec.frame_bytes());
    let array = Array { source: source.clone(), offset, element: spec.element(), rows, columns, is_by_column: false };
    Ok(array.recording(rate, start, &slopes))
}
