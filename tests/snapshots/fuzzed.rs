//! The inputs that fuzzing has collected, which reach what nobody thought of writing a case for.

use std::path::Path;

use memchr::memmem;
use xmxkit::Options;
use xmxkit::fuzzing::SEPARATOR;

use crate::account::Account;
use crate::scratch::{Scratch, entries, file_name, project};
use crate::snapshot::Snapshot;

/// The targets whose inputs are files, each with the extension of those that are no pair.
const TARGETS: [(&str, &str); 4] = [("xmx", "xmx"), ("xsu", "xsu"), ("taffmat", "hdr"), ("repair", "xmx")];
const FOLDERS: [(&str, &str); 2] = [("corpus", "fuzz/corpus"), ("findings", "tests/findings")];

fn line(input: &Path, extension: &str) -> String {
    let (bytes, scratch) = (std::fs::read(input).unwrap(), Scratch::new());
    let path = match memmem::find(&bytes, SEPARATOR) {
        Some(at) => {
            scratch.write("a.dat", &bytes[at + SEPARATOR.len()..]);
            scratch.write("a.hdr", &bytes[..at])
        }
        None => scratch.write(&format!("a.{extension}"), &bytes),
    };
    format!("{}: {}\n", file_name(input), Account::of(&scratch, &path, &Options::default()).brief())
}

pub fn snapshots() -> Vec<Snapshot> {
    let mut snapshots = Vec::new();
    for (name, parent) in FOLDERS {
        for (target, extension) in TARGETS {
            let folder = project(parent).join(target);
            if folder.is_dir() {
                let lines = move || entries(&folder).iter().map(|input| line(input, extension)).collect();
                snapshots.push(Snapshot::new(format!("fuzzed/{name}-{target}"), lines));
            }
        }
    }
    snapshots
}
