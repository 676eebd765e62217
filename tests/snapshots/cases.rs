//! The cases of the corpus.

use std::path::{Path, PathBuf};
use std::process::Command;

use libtest_mimic::{Failed, Trial};
use serde_json::{Value, json};
use xmxkit::{Conversion, Options, Recipe};

use crate::account::Account;
use crate::conversions;
use crate::outline::files;
use crate::scratch::{Scratch, entries, file_name, project};
use crate::snapshot::{Form, Snapshot};

/// A job's files and warnings.
type Made = xmxkit::Result<(Vec<PathBuf>, Vec<String>)>;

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

fn built(scratch: &Scratch, dump: &Path, original: Option<&str>, options: &Options) -> Made {
    let output = scratch.path(&format!("built-{}", original.unwrap_or("dump.xmx")));
    xmxkit::build(dump, output, options).map(|written| (written.files, written.warnings))
}

fn synthesised(scratch: &Scratch, recipe: &Path, options: &Options) -> Made {
    xmxkit::synth(&Recipe::open(recipe)?, scratch.path("made.xmx"), options).map(|made| (made.files, made.warnings))
}

fn imported(scratch: &Scratch, data: &Path, rate: Option<f64>, options: &Options) -> Made {
    let mut conversion = Conversion::default();
    conversion.rate = rate;
    xmxkit::convert(data, scratch.path("made.xmx"), &conversion, options)
        .map(|written| (written.files, written.warnings))
}

/// A folder of the corpus holds the parts of a split recording.
fn parts(name: &str, scratch: &Scratch, options: &Options) -> Vec<Account> {
    let headers = entries(scratch.folder()).into_iter().filter(|path| file_name(path).to_lowercase().ends_with(".hdr"));
    let part = |path: PathBuf| {
        let mut account = Account::new(format!("{name}/{}", file_name(&path)));
        account.examine(&path, None, options);
        conversions::joined(&mut account, &path, options);
        account
    };
    headers.map(part).collect()
}

fn accounts(name: &str, folder: &Path) -> Vec<Account> {
    let (scratch, mut account) = (Scratch::copy_of(folder), Account::new(name));
    let case: Value = serde_json::from_slice(&std::fs::read(folder.join("case.json")).unwrap()).unwrap();
    let (input, options) = (scratch.path(case["input"].as_str().unwrap()), options(&case["options"]));
    let made = match input.extension().and_then(|extension| extension.to_str()) {
        _ if input.is_dir() => return parts(name, &scratch, &options),
        Some("json") => built(&scratch, &input, case["original"].as_str(), &options),
        Some("toml") => synthesised(&scratch, &input, &options),
        Some("csv" | "wav" | "npy") => imported(&scratch, &input, case["options"]["rate"].as_f64(), &options),
        _ => {
            account.examine(&input, None, &options);
            conversions::all(&mut account, &input, &options);
            return vec![account];
        }
    };
    match made {
        Ok((paths, warnings)) => {
            account.add_object("made:", &json!({ "warnings": warnings }), &[]);
            account.page += &files(&paths);
        }
        Err(error) => drop(account.add_refusal(&error)),
    }
    vec![account]
}

pub fn snapshots() -> Vec<Snapshot> {
    let page = |(name, folder): (String, PathBuf)| {
        Snapshot::new(format!("cases/{name}"), Form::Page, move || accounts(&name, &folder))
    };
    let mut snapshots: Vec<_> = all().map(page).collect();
    snapshots.push(Snapshot::of_wording("cases", &snapshots));
    snapshots
}
