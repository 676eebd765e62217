//! The inputs that fuzzing has collected, which reach what nobody thought of writing a case for.

use std::fs::File;
use std::io::Read;

use flate2::read::GzDecoder;
use libtest_mimic::{Failed, Trial};
use memchr::memmem;
use xmxkit::Options;
use xmxkit::fuzzing::{Property, SEPARATOR, TARGETS};

use crate::account::Account;
use crate::scratch::{Scratch, entries, file_name, project};
use crate::snapshot::{Form, Snapshot};

/// The targets whose inputs are files, each with the extension of those that are no pair.
const OF_FILES: [(&str, &str); 4] = [("xmx", "xmx"), ("xsu", "xsu"), ("taffmat", "hdr"), ("repair", "xmx")];
/// libFuzzer names an input by its digest. A test takes those with one first digit, so that it is quick.
const DIGITS: &str = "0123456789abcdef";
const SHOWN_DIGITS: usize = 8;
const LARGEST_CORPUS: u64 = 2_000_000;

/// Each with its name.
type Inputs = Vec<(String, Vec<u8>)>;

fn findings(target: &str) -> Inputs {
    let paths = entries(&project("tests/findings").join(target));
    paths.iter().map(|path| (file_name(path), std::fs::read(path).unwrap())).collect()
}

fn corpus(target: &str, first_digit: char) -> Inputs {
    let file = File::open(project(&format!("fuzz/corpus/{target}.tar.gz"))).unwrap();
    let mut inputs = Inputs::new();
    for mut entry in tar::Archive::new(GzDecoder::new(file)).entries().unwrap().map(Result::unwrap) {
        let (name, mut bytes) = (file_name(&entry.path().unwrap()), Vec::new());
        if name.starts_with(first_digit) {
            entry.read_to_end(&mut bytes).unwrap();
            inputs.push((name[..SHOWN_DIGITS].into(), bytes));
        }
    }
    inputs
}

fn targets_with_findings() -> Vec<String> {
    entries(&project("tests/findings")).iter().map(|folder| file_name(folder)).collect()
}

fn hold(property: Property, inputs: &Inputs) -> Result<(), Failed> {
    inputs.iter().try_for_each(|(name, bytes)| property(bytes).map_err(|why| format!("{name}: {why}").into()))
}

fn corpus_is_small() -> Result<(), Failed> {
    let size: u64 = entries(&project("fuzz/corpus")).iter().map(|path| path.metadata().unwrap().len()).sum();
    if size <= LARGEST_CORPUS { Ok(()) } else { Err(format!("fuzz/corpus has {size} bytes").into()) }
}

/// Each finding stays mended, and the corpus keeps its target's property.
pub fn properties() -> Vec<Trial> {
    let mut tests = vec![Trial::test("property::corpus_is_small", corpus_is_small)];
    for target in targets_with_findings() {
        let (_, property) = TARGETS.into_iter().find(|(name, _)| *name == target).expect("a folder names a target");
        tests.push(Trial::test(format!("property::findings-{target}"), move || hold(property, &findings(&target))));
    }
    for (target, property) in TARGETS {
        for (index, digit) in DIGITS.chars().enumerate() {
            let name = format!("property::corpus-{target}-{index:02}");
            tests.push(Trial::test(name, move || hold(property, &corpus(target, digit))));
        }
    }
    tests
}

fn account(name: &str, bytes: &[u8], extension: &str) -> Account {
    let (scratch, mut account) = (Scratch::new(), Account::new(name));
    let path = match memmem::find(bytes, SEPARATOR) {
        Some(at) => {
            scratch.write("a.dat", &bytes[at + SEPARATOR.len()..]);
            scratch.write("a.hdr", &bytes[..at])
        }
        None => scratch.write(&format!("a.{extension}"), bytes),
    };
    account.examine(&path, None, &Options::default());
    account
}

pub fn snapshots() -> Vec<Snapshot> {
    let mut snapshots = Vec::new();
    for (target, extension) in OF_FILES {
        let accounts =
            move |inputs: Inputs| inputs.iter().map(|(name, bytes)| account(name, bytes, extension)).collect();
        if targets_with_findings().iter().any(|name| name == target) {
            snapshots.push(Snapshot::new(format!("fuzzed/findings-{target}"), Form::Line, move || {
                accounts(findings(target))
            }));
        }
        for (index, digit) in DIGITS.chars().enumerate() {
            let name = format!("fuzzed/corpus-{target}-{index:02}");
            snapshots.push(Snapshot::new(name, Form::Line, move || accounts(corpus(target, digit))));
        }
    }
    snapshots
}
