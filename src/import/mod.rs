//! Other people's data as a recording: CSV, WAV and NumPy. `docs/importing.md` says what is read.

mod array;
mod csv;
mod mistake;
mod npy;
mod wav;

use std::path::Path;

pub(crate) use self::csv::FORMULA_STARTS;
pub(crate) use self::wav::{Wav, WavSpec};
use crate::document::Options;
use crate::findings::{Error, Result};
use crate::io::{Source, extension};
use crate::losses::Beside;
use crate::recording::{Recording, is_usable_rate};
use crate::text::Encoding;

/// What [`import`] read.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Imported {
    /// The data, as one event, with the doubts of any `X.losses.json` beside it.
    pub recording: Recording,
    /// Whatever was left out, filled or assumed.
    pub warnings: Vec<String>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum ImportFormat {
    Csv,
    Wav,
    Npy,
}

impl ImportFormat {
    /// By the content where that has a signature, and else by the extension.
    pub(crate) fn of(source: &Source) -> Result<Option<Self>> {
        let head = source.read(0..12)?;
        Ok(match extension(source.path()).as_str() {
            _ if head.starts_with(npy::MAGIC) => Some(Self::Npy),
            _ if head.get(8..) == Some(b"WAVE") => Some(Self::Wav),
            "csv" | "tsv" | "txt" => Some(Self::Csv),
            "wav" => Some(Self::Wav),
            "npy" => Some(Self::Npy),
            _ => None,
        })
    }
}

/// Reads a `.csv`, `.wav` or `.npy` file as a recording, in constant memory. [`convert`](crate::convert) takes such
/// files too.
///
/// `rate` is as [`Conversion::rate`](crate::Conversion::rate), in Hz. It is needed where the file has no times, and overrides a WAV file's own. The numbers of a large
/// CSV file wait in the system's temporary folder for as long as the recording lives.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("logger.csv");
/// std::fs::write(&path, "Zeit [ms];Öl [°C]\n0;20,5\n10;20,75\n")?;
/// let recording = xmxkit::import(&path, None, &xmxkit::Options::default())?.recording;
/// let oil = recording.samples(0, 0)?;
/// assert_eq!((oil.channel().units.as_str(), oil.channel().rate), ("°C", 100.0));
/// assert_eq!(oil.iter().collect::<Result<Vec<f32>, _>>()?, [20.5, 20.75]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
/// [`Error::Invalid`], with a report that points at the mistake, [`Error::Usage`] for another kind of file or a
/// missing rate, and [`Error::Io`].
pub fn import(path: impl AsRef<Path>, rate: Option<f64>, options: &Options) -> Result<Imported> {
    read(&Source::open(path.as_ref(), &options.watch())?, rate, options.encoding, &std::env::temp_dir())
}

/// For each channel. A table's channel starts behind its empty cells.
fn empty_rows_in_front(recording: &Recording) -> Vec<u64> {
    let (all, rate) = (Vec::from_iter(0..recording.channels.len()), recording.channels.first().map(|first| first.rate));
    recording.align(0, &all, rate.unwrap_or(1.0)).0.iter().map(|lane| lane.lead).collect()
}

/// A scratch file, if one is needed, goes into `folder`.
pub(crate) fn read(source: &Source, rate: Option<f64>, encoding: Option<Encoding>, folder: &Path) -> Result<Imported> {
    if let Some(rate) = rate.filter(|&rate| !is_usable_rate(rate)) {
        return Err(Error::Usage(format!("{rate} is no rate: it must be finite and positive")));
    }
    let mut warnings = Vec::new();
    let mut recording = match ImportFormat::of(source)? {
        Some(_) if source.len() == 0 => Err(mistake::in_bytes(source, 0..0, "the file is empty")),
        Some(ImportFormat::Csv) => csv::read(source, rate, encoding, folder, &mut warnings),
        Some(ImportFormat::Wav) => wav::read(source, rate, &mut warnings),
        Some(ImportFormat::Npy) => npy::read(source, rate, &mut warnings),
        None => Err(Error::Usage(format!("{} is no .csv, .wav or .npy file", source.path().display()))),
    }?;
    if let Some(list) = Beside::of(source, source)? {
        let list = list.without_leads(&empty_rows_in_front(&recording)).held_against(Some(&recording));
        list.doubts(false).apply_to(&mut recording);
        warnings.extend(list.objection());
    }
    Ok(Imported { recording: recording.with_fitting_encoding(), warnings })
}
