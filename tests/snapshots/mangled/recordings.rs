//! Recordings of some tens of kilobytes, whose samples are evidence, with what disks and transfers do.

use std::path::PathBuf;

use fastrand::Rng;
use xmxkit::{Channel, Conversion, Dialect, Document, Options, Recording};

use super::headers::Lines;
use super::{bytes, examined, index, pick, rigs, signals};
use crate::account::Account;
use crate::scratch::Scratch;

const SECTOR: usize = 512;
const SAMPLE_BYTES: usize = 4;
const FAULTS_AT_ONCE: [usize; 8] = [0, 1, 1, 1, 1, 2, 2, 3];

/// Damages sectors and clusters in their places, or any bytes anywhere.
fn damage(file: &mut Vec<u8>, other: &[u8], random: &mut Rng) -> String {
    let mut done = Vec::new();
    for _ in 0..pick(random, &FAULTS_AT_ONCE) {
        let (length, alignment) = match random.u8(..4) {
            0 => (1 + index(random, 200), 1),
            1 => (SECTOR + index(random, 8 * SECTOR), pick(random, &[1, SAMPLE_BYTES])),
            _ => (SECTOR * pick(random, &[1, 2, 8, 8, 16]), SECTOR),
        };
        let alignment = if alignment == SECTOR { length } else { alignment };
        let start = alignment * index(random, file.len() / alignment);
        done.push(bytes::damage(file, start..start + length, other, random));
    }
    done.join(" ")
}

pub fn damaged_xmx(random: &mut Rng) -> Account {
    let (scratch, rig) = (Scratch::new(), rigs::any(random));
    let (sound, other) = (rigs::take(&scratch, &rig, random), rigs::take(&scratch, &rig, random));
    let mut file = sound.clone();
    examined(damage(&mut file, &other, random), "run.xmx", &file, &sound)
}

fn recording(rates: &[f64], seconds: f64, random: &mut Rng) -> Recording {
    let channel = |(index, &rate): (usize, &f64)| {
        (Channel::new(format!("Sensor {}", index + 1), "V", rate), signals::any((rate * seconds) as usize, random))
    };
    Recording::from_samples(rates.iter().enumerate().map(channel).collect())
}

/// Saves a pair, and returns its header's path and its data.
fn save(recording: &Recording, path: PathBuf, conversion: &Conversion) -> (PathBuf, Vec<u8>) {
    recording.save(&path, conversion, &Options::default()).unwrap();
    let data = std::fs::read(path.with_extension("dat")).unwrap();
    (path, data)
}

/// The same words, one series after another.
fn sequential(data: &[u8], series: usize, word_bytes: usize) -> Vec<u8> {
    let of_series = |first| data.chunks(word_bytes).skip(first).step_by(series).flatten().copied();
    (0..series).flat_map(of_series).collect()
}

/// Stores the words of a 24-bit pair in another way, or falsifies its count. Returns the line that says so.
fn vary(data: &mut Vec<u8>, series: usize, random: &mut Rng) -> Option<&'static str> {
    let words = data.as_chunks::<SAMPLE_BYTES>().0.iter().map(|word| f64::from(i32::from_le_bytes(*word)) / 1e3);
    let (line, varied) = match random.u8(..8) {
        0 => ("FILE_TYPE FLOAT", words.flat_map(|value| (value as f32).to_le_bytes()).collect()),
        1 => ("FILE_TYPE DOUBLE", words.flat_map(f64::to_le_bytes).collect()),
        2 => ("STORAGE_MODE SEQUENTIAL", sequential(data, series, SAMPLE_BYTES)),
        3 => return Some("NUM_SAMPS 0"),
        _ => return None,
    };
    *data = varied;
    Some(line)
}

pub fn damaged_pair(random: &mut Rng) -> Account {
    let (scratch, options, mut conversion) = (Scratch::new(), Options::default(), Conversion::default());
    let (dialect, series) =
        (pick(random, &[Dialect::Lx1000, Dialect::Lx10, Dialect::Gx1]), pick(random, &[1, 2, 3, 4, 6, 8]));
    (conversion.dialect, conversion.full_scale) = (Some(dialect), vec![2.0]);
    let mut rates = vec![1000.0; series];
    if dialect == Dialect::Gx1 && series >= 4 {
        rates[series - 2..].fill(100.0);
    }
    let seconds = f64::from(pick(random, &[12, 24, 24, 48])) / series as f64;
    let (header, mut data) = save(&recording(&rates, seconds, random), scratch.path("run.hdr"), &conversion);
    let (lender, other) = save(&recording(&rates, seconds, random), scratch.path("other.hdr"), &conversion);
    let mut lines = Lines::of(&std::fs::read(&header).unwrap());
    let variation = if dialect == Dialect::Lx1000 { vary(&mut data, series, random) } else { None };
    variation.into_iter().for_each(|line| lines.set(line));
    scratch.write("sound.dat", &data);
    let sound = Document::open(scratch.write("sound.hdr", &lines.bytes()), &rigs::quick()).unwrap();
    let done = damage(&mut data, &other, random);
    scratch.write("run.hdr", &lines.bytes());
    scratch.write("run.dat", &data);
    let variation = variation.map(|line| format!("{line} ")).unwrap_or_default();
    let mut account = Account::new(format!("{dialect:?} {series} {variation}{done}"));
    account.examine(&header, Some(&sound), &options);
    if random.u8(..6) == 0 {
        // The same data once more, as if its header were lost.
        account.repair(&scratch.write("orphan.dat", &data), Some(&lender), Some(&sound), &options);
    }
    account
}
