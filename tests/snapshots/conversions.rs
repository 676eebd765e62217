//! What a valid file becomes in each format that can hold it, as text.

use std::path::Path;

use xmxkit::{Conversion, Dialect, Document, Format, Options, Recording, Written, XmxStyle};

use crate::account::refusal;
use crate::outline::{plain, short_digest};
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

/// Runs a job that writes `output` in a new folder, and tells its files and its warnings.
fn job(name: &str, output: &str, run: impl FnOnce(&Path) -> xmxkit::Result<Written>) -> String {
    let scratch = Scratch::new();
    let result = match run(&scratch.path(output)) {
        Ok(Written { files, warnings, .. }) => {
            let named = files.iter().flat_map(|path| [file_name(path).into_bytes(), std::fs::read(path).unwrap()]);
            let warnings: String = warnings.iter().map(|warning| format!("  {}\n", plain(warning))).collect();
            format!(" {} files, {}\n{warnings}", files.len(), short_digest(named.collect::<Vec<_>>().concat()))
        }
        Err(error) => format!("\n{}", refusal(&error)),
    };
    scratch.without_path(&format!("{name}:{result}"))
}

/// Nothing for an invalid file.
pub fn all(path: &Path, options: &Options) -> String {
    let document = Document::open(path, options).unwrap();
    let targets = match document.report().format {
        _ if !document.report().is_valid() => return String::new(),
        Some(Format::Xsu) => setup_targets(),
        _ => recording_targets(),
    };
    let converted = targets.iter().map(|(name, output, conversion)| {
        job(name, output, |output| xmxkit::convert(path, output, conversion, options))
    });
    converted.chain([job("dump", "out.json", |output| xmxkit::dump(path, output, options))]).collect()
}

pub fn saved(recording: &Recording, options: &Options) -> String {
    let save =
        |(name, output, conversion): Target| job(&name, output, |output| recording.save(output, &conversion, options));
    recording_targets().into_iter().map(save).collect()
}

/// The parts that `path` belongs to, as one pair.
pub fn joined(path: &Path, options: &Options) -> String {
    let (name, output, conversion) = target("joined", "out.hdr", |to| to.join = true);
    job(&name, output, |output| xmxkit::convert(path, output, &conversion, options))
}
