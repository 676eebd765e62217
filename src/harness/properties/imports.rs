//! The property of importing CSV, WAV and NumPy files.

use std::path::Path;

use super::texts::{is_valid_and_stable, is_well_refused};
use super::verdict::{Verdict, ensure, failed};
use crate::findings::Result;
use crate::harness::score::main_files;
use crate::io::{Outputs, Source};
use crate::jobs::convert::{Conversion, write_recording};
use crate::recording::Recording;

const GIVEN_RATE: f64 = 1000.0;
/// From this many samples after time zero on, a double no longer tells a time from its neighbour well.
const FARTHEST_SAMPLE: f64 = 1e9;

fn imported(source: &Source, rate: Option<f64>) -> Result<Recording> {
    Ok(crate::import::read(source, rate, None, &std::env::temp_dir())?.recording)
}

fn written(recording: &Recording, name: &str, conversion: &Conversion) -> Result<Outputs> {
    let mut outputs = Outputs::in_memory();
    write_recording(recording, Path::new(name), conversion, &mut outputs, &mut Vec::new()).map(|()| outputs)
}

/// The bits of each channel's values, with one NaN for all.
fn bits(recording: &Recording) -> Result<Vec<Vec<u64>>> {
    let of = |value: f64| if value.is_nan() { f64::NAN } else { value }.to_bits();
    (0..recording.channels.len())
        .map(|channel| recording.samples(0, channel)?.iter().map(|value| value.map(of)).collect())
        .collect()
}

/// An export to CSV is imported with the same values, at the same rate.
fn comes_back(recording: &Recording, decimal_comma: bool) -> Verdict {
    let (first, rate) = (recording.samples(0, 0).map_err(failed)?, recording.channels[0].rate);
    let is_ordinary = (1e-9..1e12).contains(&rate) && (first.start() * rate).abs() < FARTHEST_SAMPLE;
    if first.len() < 2 || !is_ordinary {
        return Ok(());
    }
    let outputs =
        written(recording, "b.csv", &Conversion { decimal_comma, ..Conversion::default() }).map_err(failed)?;
    let source = outputs.reopen(Path::new("b.csv")).map_err(failed)?.ok_or("no table is written")?;
    let back = imported(&source, None).map_err(failed)?;
    ensure((back.channels[0].rate / rate - 1.0).abs() < 1e-5, || {
        format!("{rate} Hz comes back as {}", back.channels[0].rate)
    })?;
    ensure(bits(&back).map_err(failed)? == bits(recording).map_err(failed)?, || "other values come back".into())
}

/// A file is refused at a place within it, or gives valid recordings, and a table that comes back.
pub fn import(bytes: &[u8]) -> Verdict {
    let source = Source::memory("a.csv", bytes.to_vec());
    let outcome = imported(&source, None).or_else(|_| imported(&source, Some(GIVEN_RATE)));
    let recording = match outcome.and_then(|recording| bits(&recording).map(|_| recording)) {
        Ok(recording) => recording,
        Err(error) => return imported(&source, None).err().into_iter().chain([error]).try_for_each(is_well_refused),
    };
    comes_back(&recording, bytes.len().is_multiple_of(2))?;
    let name = ["a.xmx", "a.hdr", "a.mat", "a.uff", "a.xmx"][bytes.len() % 5];
    match written(&recording, name, &Conversion::default()) {
        Ok(outputs) => main_files(&outputs).try_for_each(|path| is_valid_and_stable(&outputs, &path)),
        Err(error) => is_well_refused(error),
    }
}
