//! What a valid file becomes in each format that can hold it.

use std::path::Path;

use xmxkit::{Conversion, Dialect, Document, Format, Options, Recording, Written, XmxStyle};

use crate::account::Account;
use crate::outline::{is_loss_list, short_digest};
use crate::scratch::{Scratch, file_name};

/// Small enough to split most cases of the corpus.
const PART_BYTES: u64 = 64;
/// The oldest, the newest, and one on each side of the replay section.
const XSU_VERSIONS: [&str; 4] = ["1.00", "1.14", "1.15", "1.21"];

/// A name, the output's name, and the settings.
type Target = (String, &'static str, Conversion);

fn target(name: &str, output: &'static str, set: impl FnOnce(&mut Conversion)) -> Target {
    let mut conversion = Conversion::default();
    set(&mut conversion);
    (name.into(), output, conversion)
}

fn recording_targets() -> Vec<Target> {
    vec![
        target("to a pair", "out.hdr", |_| ()),
        target("to lx1000 in 16 bits", "out.hdr", |to| (to.dialect, to.bits) = (Some(Dialect::Lx1000), Some(16))),
        target("to gx1", "out.hdr", |to| to.dialect = Some(Dialect::Gx1)),
        target("to lx10 at full scale 5", "out.hdr", |to| {
            (to.dialect, to.full_scale) = (Some(Dialect::Lx10), vec![5.0])
        }),
        target("to parts", "out.hdr", |to| (to.split_size, to.event) = (Some(PART_BYTES), Some(1))),
        target("to xmx", "out.xmx", |_| ()),
        target("to xmx as a recorder", "out.xmx", |to| to.xmx_style = Some(XmxStyle::Recorder)),
        target("channel 2 to a pair", "out.hdr", |to| to.channels = vec![2]),
        target("channel 2 to xmx", "out.xmx", |to| to.channels = vec![2]),
    ]
}

fn setup_targets() -> Vec<Target> {
    let to_version = |version: &str| {
        target(&format!("to {version}"), "out.xsu", |to| to.xsu_version = Some(version.parse().unwrap()))
    };
    XSU_VERSIONS.map(to_version).into()
}

/// Runs a job that writes `output` in a new folder. Returns how many files and warnings it gives, or why none.
fn job(account: &mut Account, name: &str, output: &str, run: impl FnOnce(&Path) -> xmxkit::Result<Written>) -> String {
    let scratch = Scratch::new();
    account.page += &format!("{name}:");
    let Written { files, warnings, .. } = match run(&scratch.path(output)) {
        Ok(written) => written,
        Err(error) => {
            account.page += "\n";
            return account.add_refusal(&error);
        }
    };
    let (lists, others): (Vec<_>, Vec<_>) = files.iter().partition(|path| is_loss_list(path));
    let named = others.iter().flat_map(|path| [file_name(path).into_bytes(), std::fs::read(path).unwrap()]);
    let warned = if warnings.is_empty() { String::new() } else { format!(", {} warnings", warnings.len()) };
    let gist = format!("{} files{warned}", files.len());
    account.page += &format!(" {gist}, {}\n", short_digest(named.collect::<Vec<_>>().concat()));
    warnings.iter().for_each(|warning| account.add_sentence("warning", warning));
    for path in lists {
        let list: serde_json::Value = serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap();
        account.add_object(&file_name(path), &list, &[]);
    }
    gist
}

/// Runs a job for each target. A line says how many are written, with a digest of their bytes.
fn each(account: &mut Account, targets: Vec<Target>, run: impl Fn(&Path, &Conversion) -> xmxkit::Result<Written>) {
    let (start, count, mut written) = (account.page.len(), targets.len(), 0);
    for (name, output, conversion) in targets {
        job(account, &name, output, |output| run(output, &conversion).inspect(|_| written += 1));
    }
    account.brief.push(format!("bytes {} in {written} of {count} conversions", short_digest(&account.page[start..])));
}

/// Nothing for an invalid file.
pub fn all(account: &mut Account, path: &Path, options: &Options) {
    let document = Document::open(path, options).unwrap();
    let targets = match document.report().format {
        _ if !document.report().is_valid() => return,
        Some(Format::Xsu) => setup_targets(),
        _ => recording_targets(),
    };
    each(account, targets, |output, conversion| xmxkit::convert(path, output, conversion, options));
    job(account, "dump", "out.json", |output| xmxkit::dump(path, output, options));
}

pub fn saved(account: &mut Account, recording: &Recording, options: &Options) {
    each(account, recording_targets(), |output, conversion| recording.save(output, conversion, options));
}

/// The parts that `path` belongs to, as one pair.
pub fn joined(account: &mut Account, path: &Path, options: &Options) -> String {
    let (name, output, conversion) = target("joined", "out.hdr", |to| to.join = true);
    job(account, &name, output, |output| xmxkit::convert(path, output, &conversion, options))
}
