//! Inputs that another program changes while they are read.

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;
use std::sync::atomic::{AtomicI64, Ordering};
use std::sync::{Arc, Mutex};
use std::time::UNIX_EPOCH;

use xmxkit::{Comparison, Conversion, Document, Error, Observer, Options};

use crate::folder::{Folder, assert_has};

/// Changes a file before one operation: the one after this many.
struct Meddler {
    operations: AtomicI64,
    change: Box<dyn Fn() + Send + Sync>,
    warnings: Mutex<Vec<String>>,
}

impl Observer for Meddler {
    fn before_io(&self) -> io::Result<()> {
        if self.operations.fetch_sub(1, Ordering::SeqCst) == 0 {
            (self.change)();
        }
        Ok(())
    }

    fn warn(&self, warning: &str) {
        self.warnings.lock().unwrap().push(warning.into());
    }
}

/// What a job gave, in a form that can be compared.
type Job<'a> = &'a dyn Fn(&Options) -> xmxkit::Result<Vec<u8>>;

/// With an old time, since a file system's clock may not tick between two writes.
fn write_long_ago(path: &Path, bytes: &[u8]) {
    let mut file = File::create(path).unwrap();
    file.write_all(bytes).and_then(|()| file.set_modified(UNIX_EPOCH)).unwrap();
}

/// Runs a job once for each of its operations, with the file changed before that one. Returns results and warnings.
fn change_at_each_operation(
    path: &Path,
    change: impl Fn(&Path) + Clone + Send + Sync + 'static,
    job: Job<'_>,
) -> Vec<(xmxkit::Result<Vec<u8>>, Vec<String>)> {
    let (original, mut results) = (std::fs::read(path).unwrap(), Vec::new());
    for operations in 0.. {
        write_long_ago(path, &original);
        let (change, path) = (change.clone(), path.to_owned());
        let change = Box::new(move || change(&path));
        let meddler = Arc::new(Meddler { operations: operations.into(), change, warnings: Mutex::default() });
        let mut options = Options::default();
        options.observer = Some(meddler.clone());
        let result = job(&options);
        if meddler.operations.load(Ordering::SeqCst) >= 0 {
            break;
        }
        results.push((result, meddler.warnings.lock().unwrap().clone()));
    }
    results
}

/// Each run must fail, or give what the old file or the new one gives. Some must fail.
#[track_caller]
fn assert_never_mixed(folder: &Folder, name: &str, new: Vec<u8>, job: Job<'_>) {
    let (path, old) = (folder.path(name), folder.read(name));
    let either = [&new, &old].map(|bytes| {
        folder.write(name, bytes);
        job(&Options::default()).unwrap()
    });
    let names = folder.names();
    let results = change_at_each_operation(&path, move |path| std::fs::write(path, &new).unwrap(), job);
    assert!(results.iter().any(|(result, _)| result.is_err()), "no change of {name} is noticed");
    for (operation, (result, _)) in results.into_iter().enumerate() {
        match result {
            Ok(given) => assert!(either.contains(&given), "{name} is mixed at operation {operation}"),
            Err(Error::Io { source, .. }) => assert_has(&source.to_string(), &["while it was being read"]),
            Err(error) => panic!("{name} at operation {operation}: {error}"),
        }
    }
    assert_eq!(folder.names(), names);
}

/// The bytes of a job's files, which are removed.
fn taken(files: &[std::path::PathBuf]) -> Vec<u8> {
    let bytes = files.iter().flat_map(|file| std::fs::read(file).unwrap()).collect();
    files.iter().for_each(|file| std::fs::remove_file(file).unwrap());
    bytes
}

fn converted(folder: &Folder, input: &str, conversion: &Conversion, options: &Options) -> xmxkit::Result<Vec<u8>> {
    Ok(taken(&xmxkit::convert(folder.path(input), folder.path("out.npy"), conversion, options)?.files))
}

/// Two pairs of one size, each of several reads.
fn two_pairs() -> Folder {
    let folder = Folder::new();
    for (name, seed) in [("a", 1), ("b", 2)] {
        folder.run(&format!("synth -o {name}.hdr --channels 2 --duration 2 --signal noise --seed {seed}"));
    }
    folder
}

#[test]
fn no_job_mixes_a_data_file_with_what_overwrites_it() {
    let folder = two_pairs();
    let path = |name| folder.path(name);
    let shown = |value: &dyn std::fmt::Debug| format!("{value:?}").into_bytes();
    let jobs: [Job<'_>; 7] = [
        &|options| converted(&folder, "a.hdr", &Conversion::default(), options),
        &|options| Ok(taken(&xmxkit::repair(path("a.hdr"), path("out.hdr"), None, options)?.files)),
        &|options| Ok(taken(&xmxkit::dump(path("a.hdr"), path("out.json"), options)?.files)),
        &|options| Ok(shown(&xmxkit::check(path("a.hdr"), options)?.diagnostics)),
        &|options| Ok(shown(&Document::open(path("a.hdr"), options)?.info(true)?)),
        &|options| Ok(shown(&Document::open(path("a.hdr"), options)?.roundtrip()?)),
        &|options| Ok(shown(&xmxkit::diff(path("a.hdr"), path("b.hdr"), &Comparison::default(), options)?)),
    ];
    jobs.into_iter().for_each(|job| assert_never_mixed(&folder, "a.dat", folder.read("b.dat"), job));
}

#[test]
fn a_header_a_lender_a_table_and_a_part_are_watched_too() {
    let folder = two_pairs();
    let (path, plain) = (|name| folder.path(name), Conversion::default());
    let edited = |name| folder.text(name).replace("RATE 48000", "RATE 240000").into_bytes();
    assert_never_mixed(&folder, "a.hdr", edited("a.hdr"), &|options| converted(&folder, "a.hdr", &plain, options));

    folder.write("orphan.dat", folder.read("a.dat"));
    assert_never_mixed(&folder, "a.hdr", edited("a.hdr"), &|options| {
        Ok(taken(&xmxkit::repair(path("orphan.dat"), path("out.hdr"), Some(&path("a.hdr")), options)?.files))
    });

    folder.write("t.csv", "time,x\n0,1\n1,2\n2,3\n");
    let table = b"time,x\n0,4\n1,5\n2,6\n3,7\n".to_vec();
    assert_never_mixed(&folder, "t.csv", table, &|options| converted(&folder, "t.csv", &plain, options));

    folder.run("convert a.hdr -o p.hdr --split-size 100000");
    let mut join = Conversion::default();
    join.join = true;
    let part = folder.read("p-002.dat");
    assert_never_mixed(&folder, "p-001.dat", part, &|options| converted(&folder, "p-001.hdr", &join, options));
}

fn append(path: &Path) {
    File::options().append(true).open(path).unwrap().write_all(&[0; 8]).unwrap();
}

#[test]
fn a_file_that_only_grows_is_read_as_it_was_with_a_warning() {
    let folder = two_pairs();
    let job = |options: &Options| converted(&folder, "a.hdr", &Conversion::default(), options);
    let before = job(&Options::default()).unwrap();
    let results = change_at_each_operation(&folder.path("a.dat"), append, &job);
    assert!(results.iter().all(|(result, _)| !matches!(result, Err(Error::Io { .. }))));
    let is_warned = |warnings: &[String]| warnings.iter().any(|warning| warning.contains("a.dat grew"));
    let warned: Vec<_> = results.iter().filter(|(_, warnings)| is_warned(warnings)).collect();
    assert!(!warned.is_empty() && warned.iter().all(|(result, _)| result.as_ref().is_ok_and(|given| *given == before)));
}

#[test]
fn one_changed_byte_is_no_growth() {
    let folder = two_pairs();
    let mut bytes = folder.read("a.dat");
    let document = folder.open("a.hdr");
    append(&folder.path("a.dat"));
    document.info(true).unwrap();
    bytes[100_001] ^= 1;
    folder.write("a.dat", [bytes, vec![0; 16]].concat());
    assert_has(&document.info(true).unwrap_err().to_string(), &["a.dat", "was changed"]);
}

#[cfg(unix)]
#[test]
fn a_pair_is_not_opened_across_its_replacement() {
    let folder = two_pairs();
    let replace = |path: &Path| {
        std::fs::copy(path, path.with_extension("new")).unwrap();
        std::fs::rename(path.with_extension("new"), path).unwrap();
    };
    let job = |options: &Options| xmxkit::check(folder.path("a.hdr"), options).map(|_| Vec::new());
    let results = change_at_each_operation(&folder.path("a.hdr"), replace, &job);
    // The first operation opens the header.
    assert!(results[0].0.is_ok());
    for (result, _) in &results[1..] {
        assert_has(&result.as_ref().unwrap_err().to_string(), &["a.hdr", "was replaced"]);
    }
}

#[cfg(unix)]
#[test]
fn an_open_document_outlives_its_files_names() {
    let folder = two_pairs();
    let document = folder.open("a.hdr");
    let before = document.info(true).unwrap().events;
    std::fs::remove_file(folder.path("a.dat")).unwrap();
    assert_eq!(document.info(true).unwrap().events, before);
}
