//! The cases of the corpus.

use std::path::{Path, PathBuf};
use std::process::Command;

use libtest_mimic::{Failed, Trial};
use serde_json::Value;
use xmxkit::{Conversion, Options, Recipe};

use crate::account::{Account, refusal};
use crate::conversions;
use crate::outline::files;
use crate::scratch::{Scratch, entries, file_name, project};
use crate::snapshot::Snapshot;

/// Each case's name and folder.
fn all() -> impl Iterator<Item = (String, PathBuf)> {
    ["valid", "invalid"].into_iter().flat_map(|verdict| {
        let folders = entries(&project("conformance").join(verdict));
        folders.into_iter().map(move |folder| (format!("{verdict}/{}", file_name(&folder)), folder))
    })
}

fn conform(folder: &Path) -> Result<(), Failed> {
    let reports = Scratch::new();
    let mut command = Command::new(env!("CARGO_BIN_EXE_xmxkit"));
    let done = command.args(["conform", "--corpus"]).arg(folder).current_dir(reports.folder()).output()?;
    let said = String::from_utf8([done.stdout, done.stderr].concat())?;
    if done.status.success() && said.contains("\n1 passed, 0 failed") { Ok(()) } else { Err(said.into()) }
}

/// A test for each case, which holds it to its `case.json`.
pub fn expectations() -> Vec<Trial> {
    all().map(|(name, folder)| Trial::test(format!("expected::{name}"), move || conform(&folder))).collect()
}

fn options(stated: &Value) -> Options {
    let mut options = Options::default();
    options.encoding = serde_json::from_value(stated["encoding"].clone()).unwrap();
    let digital = stated["digital"].as_array().into_iter().flatten();
    options.digital = digital.map(|address| address.as_str().unwrap().parse().unwrap()).collect();
    if let Some(format) = stated["voice_format"].as_str() {
        options.voice_format = format.parse().unwrap();
    }
    options
}

fn made(result: xmxkit::Result<Vec<PathBuf>>) -> String {
    result.map_or_else(|error| refusal(&error), |paths| format!("made:\n{}", files(&paths)))
}

fn built(scratch: &Scratch, dump: &Path, original: Option<&str>, options: &Options) -> String {
    let output = scratch.path(&format!("built-{}", original.unwrap_or("dump.xmx")));
    made(xmxkit::build(dump, output, options).map(|written| written.files))
}

fn synthesised(scratch: &Scratch, recipe: &Path, options: &Options) -> String {
    let result = Recipe::open(recipe).and_then(|recipe| xmxkit::synth(&recipe, scratch.path("made.xmx"), options));
    made(result.map(|made| made.files))
}

fn imported(scratch: &Scratch, data: &Path, rate: Option<f64>, options: &Options) -> String {
    let mut conversion = Conversion::default();
    conversion.rate = rate;
    let result = xmxkit::convert(data, scratch.path("made.xmx"), &conversion, options);
    let warnings = result.iter().flat_map(|written| &written.warnings).map(|warning| format!("warning: {warning}\n"));
    warnings.collect::<String>() + &made(result.map(|written| written.files))
}

/// A folder of the corpus holds the parts of a split recording.
fn parts(scratch: &Scratch, options: &Options) -> String {
    let headers = entries(scratch.folder()).into_iter().filter(|path| path.extension() == Some("hdr".as_ref()));
    let part = |path: PathBuf| {
        let account = Account::of(scratch, &path, options);
        format!("== {}\n{}{}", file_name(&path), account.text, conversions::joined(&path, options))
    };
    headers.map(part).collect()
}

fn describe(folder: &Path) -> String {
    let scratch = Scratch::copy_of(folder);
    let case: Value = serde_json::from_slice(&std::fs::read(folder.join("case.json")).unwrap()).unwrap();
    let (input, options) = (scratch.path(case["input"].as_str().unwrap()), options(&case["options"]));
    let text = match input.extension().and_then(|extension| extension.to_str()) {
        _ if input.is_dir() => parts(&scratch, &options),
        Some("json") => built(&scratch, &input, case["original"].as_str(), &options),
        Some("toml") => synthesised(&scratch, &input, &options),
        Some("csv" | "wav" | "npy") => imported(&scratch, &input, case["options"]["rate"].as_f64(), &options),
        _ => Account::of(&scratch, &input, &options).text + &conversions::all(&input, &options),
    };
    scratch.without_path(&text)
}

pub fn snapshots() -> Vec<Snapshot> {
    all().map(|(name, folder)| Snapshot::new(format!("cases/{name}"), move || describe(&folder))).collect()
}
