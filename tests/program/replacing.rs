//! Old outputs and new ones never pass for one set, whenever a job is killed and whatever runs beside it.

use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use xmxkit::{Conversion, Observer, Options};

use crate::folder::Folder;

type Files = BTreeMap<String, Vec<u8>>;

/// The files in a folder that are not hidden, and the hidden folders.
fn look_at(folder: &Path) -> (Files, Vec<PathBuf>) {
    let paths = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    let (folders, files): (Vec<_>, Vec<_>) = paths.partition(|path| path.is_dir());
    let named = files.iter().map(|path| (path.file_name().unwrap().to_str().unwrap().to_owned(), path));
    let shown = named.filter(|(name, _)| !name.starts_with('.'));
    (shown.map(|(name, path)| (name, std::fs::read(path).unwrap())).collect(), folders)
}

/// Notes what a kill before each operation would leave: the files that show, and those that are put aside.
struct Witness(PathBuf, Mutex<Vec<(Files, Files)>>);

impl Observer for Witness {
    fn before_io(&self) -> io::Result<()> {
        let (shown, folders) = look_at(&self.0);
        self.1.lock().unwrap().push((shown, folders.iter().flat_map(|folder| look_at(folder).0).collect()));
        Ok(())
    }
}

fn forced() -> Options {
    let mut options = Options::default();
    options.force = true;
    options
}

/// Runs a job on two inputs in turn. `main` is the file by which its output is opened. Returns whether that was ever
/// missing.
#[track_caller]
fn replace(inputs: [PathBuf; 2], main: &str, job: impl Fn(&Path, &Folder, &Options)) -> bool {
    let out = Folder::new();
    job(&inputs[0], &out, &forced());
    let (old, witness, mut options) = (out.contents(), Arc::new(Witness(out.path(""), Mutex::default())), forced());
    options.observer = Some(witness.clone());
    job(&inputs[1], &out, &options);
    let (new, moments) = (out.contents(), witness.1.lock().unwrap());
    assert!(old != new);
    let is_within = |part: &Files, all: &Files| part.iter().all(|(name, bytes)| all.get(name) == Some(bytes));
    let lists = |files: &Files| files.keys().filter(|name| name.ends_with(".losses.json")).count();
    for (shown, aside) in moments.iter() {
        let names: Vec<_> = shown.keys().collect();
        let is_piece_of = |set: &Files| is_within(shown, set) && (shown.is_empty() || lists(shown) == lists(set));
        assert!(is_piece_of(&old) || is_piece_of(&new), "{names:?} are mixed, or lack their list");
        assert!(!shown.contains_key(main) || *shown == old || *shown == new, "{names:?} pass for whole");
        let is_kept = |(name, bytes)| shown.get(name) == Some(bytes) || aside.get(name) == Some(bytes);
        assert!(old.iter().all(is_kept), "an old file is lost at {names:?}");
    }
    moments.iter().any(|(shown, _)| !shown.contains_key(main))
}

fn two_recordings(folder: &Folder) -> [PathBuf; 2] {
    [("a.xmx", 1000), ("b.xmx", 2000)].map(|(name, rate)| {
        folder.run(&format!("synth -o {name} --rate {rate} --duration {} --voice-rate 8000", 500.0 / f64::from(rate)));
        folder.path(name)
    })
}

#[test]
fn a_pair_its_parts_its_memo_and_a_dump_are_replaced_as_one() {
    let folder = Folder::new();
    let inputs = two_recordings(&folder);
    for (split_size, main) in [(None, "p.hdr"), (Some(2000), "p-001.hdr")] {
        let mut conversion = Conversion::default();
        conversion.split_size = split_size;
        replace(inputs.clone(), main, |input, out, options| {
            assert!(xmxkit::convert(input, out.path("p.hdr"), &conversion, options).unwrap().files.len() > 2);
        });
    }
    replace(inputs, "d.json", |input, out, options| drop(xmxkit::dump(input, out.path("d.json"), options).unwrap()));
}

#[test]
fn a_file_never_stands_without_its_list_or_with_anothers() {
    let folder = Folder::with_case("invalid/xmx-missing-buffer");
    folder.run("synth -o sound.xmx --duration 0.01");
    for inputs in [["rec.xmx", "sound.xmx"], ["sound.xmx", "rec.xmx"]] {
        replace(inputs.map(|name| folder.path(name)), "r.xmx", |input, out, options| {
            xmxkit::repair(input, out.path("r.xmx"), None, options).unwrap();
        });
    }
}

#[test]
fn a_single_file_is_replaced_in_one_step() {
    let folder = Folder::new();
    assert!(!replace(two_recordings(&folder), "r.xmx", |input, out, options| {
        xmxkit::repair(input, out.path("r.xmx"), None, options).unwrap();
    }));
}

#[test]
fn runs_at_once_leave_the_set_of_one_of_them() {
    let (folder, out) = (Folder::new(), Folder::new());
    let inputs = two_recordings(&folder);
    let mut conversion = Conversion::default();
    conversion.split_size = Some(500);
    let convert = |input: &PathBuf| drop(xmxkit::convert(input, out.path("p.hdr"), &conversion, &forced()).unwrap());
    let either = inputs.each_ref().map(|input| {
        convert(input);
        out.contents()
    });
    for _ in 0..10 {
        std::thread::scope(|scope| {
            for input in inputs.iter().chain(&inputs) {
                scope.spawn(|| convert(input));
            }
        });
        assert!(either.contains(&out.contents()), "{:?}", out.names());
    }
}
