//! The voice of a recording as the `.wav` beside a new pair, in the form that the dialect's recorder gives it.

use std::ops::Range;
use std::path::{Path, PathBuf};

use super::wav::{self, WavExport};
use crate::findings::{Error, Result};
use crate::import::{Wav, WavSpec};
use crate::io::{Outputs, Source, file_name};
use crate::recording::{Excerpt, Note, Recording, samples_within};
use crate::taffmat::{Dialect, LARGEST_PART, announced_size};
use crate::text::plural;

const LX_KEY: &str = "VOICE_MEMO";
const GX1_KEY: &str = "GX-1_VOICE_MEMO";
/// A GX-1's, and those of every memo that is not copied. Many programs read no floats.
const BITS: u16 = 16;
const GX1_RATE: u32 = 8000;

/// An LX-10 writes `8BITS,327680`, where an LX-1000 has the number alone.
fn in_own_words(dialect: Dialect, announcement: Note) -> Note {
    match announcement.value.split_once(',') {
        Some((bits, bytes)) if dialect == Dialect::Lx10 && bits.trim().parse::<u16>().is_ok() => {
            Note::new(LX_KEY, format!("{}BITS,{bytes}", bits.trim()))
        }
        _ => announcement,
    }
}

/// The line that announces a memo of this many bytes of samples.
fn announcement(dialect: Dialect, spec: WavSpec, bytes: u64, warnings: &mut Vec<String>) -> Note {
    let WavSpec { bits_per_sample, sample_rate, .. } = spec;
    if dialect != Dialect::Gx1 {
        return in_own_words(dialect, Note::new(LX_KEY, format!("{bits_per_sample},{bytes}")));
    }
    if sample_rate != GX1_RATE {
        warnings.push(format!("a GX-1's voice memo has {GX1_RATE} Hz; this one keeps its {sample_rate} Hz"));
    }
    Note::new(GX1_KEY, format!("WAV_FORM {bits_per_sample}BITS {}KHZ AFTER TRIGGER", f64::from(sample_rate) / 1000.0))
}

/// Writes an XMX event's microphone, and returns its announcement.
pub(super) fn from_microphone(
    recording: &Recording,
    event: usize,
    dialect: Dialect,
    path: &Path,
    outputs: &mut Outputs,
    warnings: &mut Vec<String>,
) -> Result<Option<Note>> {
    let Some(voice) = recording.voice_in(event) else { return Ok(None) };
    let export = WavExport {
        recording,
        event,
        channels: &[voice],
        full_scale: &[],
        split_size: LARGEST_PART,
        has_16_bits: true,
    };
    let (spec, bytes) = export.write(path, outputs, warnings)?;
    Ok(Some(announcement(dialect, spec, bytes, warnings)))
}

/// A file beside a pair, with the form and the place of its samples if they can be read.
struct Memo<'a> {
    source: Source,
    announcement: &'a Note,
    samples: Option<(WavSpec, Range<u64>)>,
}

impl Memo<'_> {
    fn samples_in(source: &Source) -> Result<Option<(WavSpec, Range<u64>)>> {
        match Wav::read(source) {
            Ok(wav) => Ok(matches!(wav.spec.bits_per_sample, 8 | 16 | 32).then_some((wav.spec, wav.samples))),
            Err(Error::Invalid(_)) => Ok(None),
            Err(error) => Err(error),
        }
    }

    /// A warning if it is not the size that its header announces, with or without its own header.
    fn doubt(&self) -> Option<String> {
        let (announced, (_, samples)) = (announced_size(self.announcement)?, self.samples.as_ref()?);
        let (name, bytes) = (file_name(self.source.path()), samples.end - samples.start);
        (announced != bytes && announced != self.source.len()).then(|| {
            format!(
                "{name} holds {} of sound, but the header announces {announced}, so it may be another file",
                plural(bytes, "byte")
            )
        })
    }
}

/// One sample of 8, 16 or 32 bits, in 16.
fn in_16_bits(sample: &[u8], is_float: bool) -> [u8; 2] {
    match (sample, is_float) {
        (&[unsigned], _) => [0, unsigned ^ 0x80],
        (&[a, b, c, d], true) => wav::in_16_bits(f32::from_le_bytes([a, b, c, d])).to_le_bytes(),
        (&[.., low, high], _) => [low, high],
        ([], _) => [0; 2],
    }
}

/// What an excerpt keeps of the pieces of a memo. A memo starts at time zero, or with a recording that starts later.
fn cut_to(Excerpt { asked, whole }: Excerpt, spec: WavSpec, pieces: &mut [(&Source, Range<u64>)]) {
    let frames = samples_within(asked, whole.from.max(0.0), spec.sample_rate.into(), LARGEST_PART);
    let mut kept = frames.start * spec.frame_bytes()..frames.end * spec.frame_bytes();
    for (_, piece) in pieces {
        let length = piece.end - piece.start;
        *piece = piece.start + kept.start.min(length)..piece.start + kept.end.min(length);
        kept = kept.start.saturating_sub(length)..kept.end.saturating_sub(length);
    }
}

/// Writes the memos of a pair's parts as one, and returns its announcement.
pub(super) fn from_memos(
    recording: &Recording,
    found: &[(PathBuf, Note)],
    dialect: Dialect,
    path: &Path,
    outputs: &mut Outputs,
    warnings: &mut Vec<String>,
) -> Result<Option<Note>> {
    let mut memos = Vec::new();
    for (path, announcement) in found {
        let source = Source::open(path, &recording.watch)?;
        memos.push(Memo { samples: Memo::samples_in(&source)?, source, announcement });
    }
    warnings.extend(memos.iter().filter_map(Memo::doubt));
    let Some((first, later)) = memos.split_first() else { return Ok(None) };

    // The samples of all parts, as far as they can follow one another in one file.
    let (mut pieces, mut bytes) = (Vec::new(), 0);
    for memo in &memos {
        let fits = |(spec, samples): &&(WavSpec, Range<u64>)| {
            first.samples.as_ref().is_some_and(|(own, _)| own == spec)
                && bytes + samples.end - samples.start < LARGEST_PART / 4
        };
        let Some((_, samples)) = memo.samples.as_ref().filter(fits) else { break };
        bytes += samples.end - samples.start;
        pieces.push((&memo.source, samples.clone()));
    }
    warnings.extend(later.iter().skip(pieces.len().saturating_sub(1)).map(|memo| {
        let name = file_name(memo.source.path());
        format!("{name} is not carried over: it cannot be joined to the voice memo before it")
    }));

    let is_announced_so = first.announcement.is(if dialect == Dialect::Gx1 { GX1_KEY } else { LX_KEY });
    if !is_announced_so && first.announcement.is(GX1_KEY) {
        warnings.push(format!(
            "this dialect has no place for `{GX1_KEY} {}`; {LX_KEY} announces the memo",
            first.announcement.value
        ));
    }
    let Some(&(old, _)) = first.samples.as_ref().filter(|_| !pieces.is_empty()) else {
        warnings
            .push(format!("{} cannot be read as a WAV file, so it is copied as it is", file_name(first.source.path())));
        return outputs.with(path, |sink| sink.copy(&first.source)).map(|()| Some(first.announcement.clone()));
    };
    let is_recoded = old.is_float || dialect == Dialect::Gx1 && !is_announced_so;
    let new = if is_recoded { WavSpec { bits_per_sample: BITS, is_float: false, ..old } } else { old };
    // A GX-1 may have its memo spoken before the recording, so that no part of it belongs to any sample.
    let is_beforehand = first.announcement.value.to_ascii_uppercase().contains("BEFORE");
    let excerpt = recording.notes.excerpt.filter(|_| !is_beforehand);
    if let Some(excerpt) = excerpt {
        cut_to(excerpt, old, &mut pieces);
        bytes = pieces.iter().map(|(_, samples)| samples.end - samples.start).sum();
        if bytes == 0 {
            warnings.push(format!("{} has no sound in the excerpt, and is left out", file_name(first.source.path())));
            return Ok(None);
        }
    }
    let (old_size, new_size) = (usize::from(old.bits_per_sample / 8), u64::from(new.bits_per_sample / 8));
    let bytes = bytes / old_size as u64 * new_size;
    let is_copy = pieces.len() == 1 && new == old && excerpt.is_none();
    let mut clipped = 0;
    outputs.with(path, |sink| {
        if is_copy {
            return sink.copy(&first.source);
        }
        sink.put(&wav::header(new, bytes, "")?)?;
        for (source, samples) in pieces {
            source.stream(samples, |piece| {
                if new == old {
                    return sink.put(piece);
                }
                if old.is_float {
                    let levels = piece.as_chunks().0.iter().map(|&float| f32::from_le_bytes(float));
                    clipped += levels.filter(|level| !(-1.0..=1.0).contains(level)).count();
                }
                let recoded: Vec<_> =
                    piece.chunks(old_size).flat_map(|sample| in_16_bits(sample, old.is_float)).collect();
                sink.put(&recoded)
            })?;
        }
        sink.put(&[0][..(bytes % 2) as usize])
    })?;
    if old.is_float {
        let clipping = if clipped > 0 { format!(", which clips {}", plural(clipped, "sample")) } else { String::new() };
        warnings.push(format!("the floats of {} become {BITS}-bit integers{clipping}", file_name(first.source.path())));
    }
    let holds_still = is_announced_so && (is_copy || dialect == Dialect::Gx1);
    Ok(Some(if holds_still {
        in_own_words(dialect, first.announcement.clone())
    } else {
        announcement(dialect, new, bytes, warnings)
    }))
}
