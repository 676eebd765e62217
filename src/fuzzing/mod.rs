//! The properties that the fuzz targets, the conformance run and the tests all assert. Not a stable interface.

mod models;

use std::path::Path;

pub use models::model;

use crate::document::{Document, Input};
use crate::error::Error;
use crate::io::{Outputs, Source};
use crate::jobs::repair::{NO_VALID_FILE, repair_document};
use crate::options::Options;
use crate::render::{page_of, terminal};
use crate::synth::{self, Recipe};

/// What a property says when it does not hold.
pub type Verdict = Result<(), String>;

/// Something that must hold for any input.
pub type Property = fn(&[u8]) -> Verdict;

/// Stands between a header and its data, or a dump and its samples, so that one input holds both.
pub const SEPARATOR: &[u8] = b"\x1cDATA\x1c";
/// A recipe for more samples than this is parsed and not run.
const MOST_SYNTHESISED: f64 = 100_000.0;

/// Each target's name and property.
pub const TARGETS: [(&str, Property); 7] = [
    ("xmx", xmx),
    ("xsu", xsu),
    ("taffmat", taffmat),
    ("repair", repair),
    ("model", model),
    ("dump", build),
    ("recipe", recipe),
];

fn ensure(condition: bool, failure: impl FnOnce() -> String) -> Verdict {
    if condition { Ok(()) } else { Err(failure()) }
}

fn failed(error: Error) -> String {
    format!("unexpected error: {error}")
}

fn split(bytes: &[u8]) -> (Vec<u8>, Option<Vec<u8>>) {
    match memchr::memmem::find(bytes, SEPARATOR) {
        Some(at) => (bytes[..at].to_vec(), Some(bytes[at + SEPARATOR.len()..].to_vec())),
        None => (bytes.to_vec(), None),
    }
}

/// One input's bytes as a document's files.
pub(crate) fn input(extension: &str, bytes: &[u8]) -> Input {
    let (main, data) = if extension == "hdr" { split(bytes) } else { (bytes.to_vec(), None) };
    Input {
        data: data.map(|data| Source::memory("a.dat", data)),
        ..Input::single(Source::memory(format!("a.{extension}"), main))
    }
}

/// A document's files as one input.
pub(crate) fn joined(input: &Input) -> crate::Result<Vec<u8>> {
    Ok(input.sources().map(|source| source.read(0..u64::MAX)).collect::<crate::Result<Vec<_>>>()?.join(SEPARATOR))
}

fn is_harmless(text: &str) -> bool {
    text.chars().all(|character| character == '\n' || !crate::text::words::is_unsafe(character))
}

fn spans_fit_and_render(report: &crate::Report) -> Verdict {
    for found in &report.diagnostics {
        let size = report.exhibit(found).map_or(0, |exhibit| exhibit.len);
        let mut ends =
            found.related.iter().map(|other| other.offset + other.length).chain([found.offset + found.length]);
        ensure(ends.all(|end| end <= size), || format!("a span leaves the file of {size} bytes: {found:?}"))?;
    }
    let text = terminal::render(report, false, |_| true).map_err(failed)?;
    ensure(is_harmless(&text), || format!("control characters reach the terminal: {text:?}"))
}

/// Spans lie in the file, the fields cover it, and a valid file writes back the same, directly and through a dump.
fn parser(extension: &str, bytes: &[u8]) -> Verdict {
    let document = Document::read(input(extension, bytes), &Options::default()).map_err(failed)?;
    spans_fit_and_render(document.report())?;
    let mut end = 0;
    for field in document.fields() {
        let field = field.map_err(failed)?;
        ensure(field.offset == end && field.length > 0, || {
            format!("the fields end at {end}, and the next is {field:?}")
        })?;
        end += field.length;
    }
    ensure(end == document.input.main.len(), || format!("the fields end at {end}"))?;
    let middle = document.field_at(end / 2).map_err(failed)?;
    ensure(end == 0 || middle.as_ref().is_some_and(|field| field.span().contains(&(end / 2))), || {
        format!("byte {} is said to be {middle:?}", end / 2)
    })?;
    // The slower properties are tried on a share of the inputs, which the input itself picks.
    let is_picked = bytes.iter().fold(0_u8, |sum, byte| sum.wrapping_add(*byte)) % 8 == 0;
    if is_picked {
        let page = page_of(&document).map_err(failed)?;
        ensure(!page.contains("<script"), || "a file's text became markup".into())?;
    }
    if !document.report().is_valid() {
        return Ok(());
    }
    let mismatch = document.roundtrip().map_err(failed)?;
    ensure(mismatch.is_none(), || format!("a valid file writes back differently: {mismatch:?}"))?;
    if is_picked { dump_and_build(&document) } else { Ok(()) }
}

/// The extension of a document's main file.
fn extension_of(document: &Document) -> &'static str {
    document.report().format.map_or("xmx", crate::Format::extension)
}

pub(crate) fn dump_and_build(document: &Document) -> Verdict {
    let (mut dumped, mut built, path) =
        (Outputs::in_memory(), Outputs::in_memory(), format!("b.{}", extension_of(document)));
    crate::jobs::dump::dump_document(document, Path::new("a.json"), &mut dumped).map_err(failed)?;
    let open = |name: &str| Ok(Input::written(&dumped, Path::new(name))?.main);
    crate::jobs::dump::build_from(
        &open("a.json").map_err(failed)?,
        &open,
        Path::new(&path),
        &Options::default(),
        &mut built,
    )
    .map_err(failed)?;
    let built = Input::written(&built, Path::new(&path)).and_then(|built| joined(&built)).map_err(failed)?;
    ensure(built == joined(&document.input).map_err(failed)?, || "dump and build give other bytes".into())
}

/// The XMX parser's properties.
pub fn xmx(bytes: &[u8]) -> Verdict {
    parser("xmx", bytes)
}

/// The XSU parser's properties.
pub fn xsu(bytes: &[u8]) -> Verdict {
    parser("xsu", bytes)
}

/// The TAFFmat parser's properties.
pub fn taffmat(bytes: &[u8]) -> Verdict {
    parser("hdr", bytes)
}

/// The repaired document; `None` if there is nothing to recover.
pub(crate) fn repaired(document: &Document) -> Result<Option<Document>, String> {
    let (mut outputs, options, path) =
        (Outputs::in_memory(), Options::default(), format!("a.{}", extension_of(document)));
    match repair_document(document, Path::new(&path), None, &options, &mut outputs) {
        Ok(_) => Input::written(&outputs, Path::new(&path))
            .and_then(|input| Document::read(input, &options))
            .map(Some)
            .map_err(failed),
        Err(Error::Refused(why)) if !why.starts_with(NO_VALID_FILE) => Ok(None),
        Err(Error::Invalid(_)) => Ok(None),
        Err(error) => Err(failed(error)),
    }
}

/// Whatever `repair` writes is valid, has the samples that `check` promised, and is not changed by a second repair.
pub fn repair(bytes: &[u8]) -> Verdict {
    let extension = if crate::taffmat::looks_like_header(&bytes[..bytes.len().min(64)]) { "hdr" } else { "xmx" };
    let damaged = Document::read(input(extension, bytes), &Options::default().quickly()).map_err(failed)?;
    let Some(once) = repaired(&damaged)? else { return Ok(()) };
    ensure(once.report().is_valid(), || once.report().headline())?;
    for left in &damaged.report().remaining {
        let samples = once
            .recording()
            .and_then(|recording| recording.events.get(left.event - 1))
            .map_or(0, |event| event.samples(left.channel - 1));
        ensure(samples >= left.samples + left.lost, || format!("{samples} samples come back of {left:?}"))?;
    }
    let twice = repaired(&once)?.ok_or("a repaired file cannot be repaired")?;
    ensure(joined(&twice.input).map_err(failed)? == joined(&once.input).map_err(failed)?, || {
        "a second repair changes the file".into()
    })
}

/// An error in a user's text is placed within it and rendered harmlessly.
fn is_well_refused(error: Error) -> Verdict {
    match error {
        Error::Invalid(report) => spans_fit_and_render(&report),
        Error::Usage(_) | Error::Refused(_) => Ok(()),
        error => Err(failed(error)),
    }
}

/// `build` refuses a dump, or makes a valid file of it.
pub fn build(bytes: &[u8]) -> Verdict {
    let (json, samples) = split(bytes);
    let named = |format: &str| memchr::memmem::find(&json, format!("\"{format}\"").as_bytes()).is_some();
    let path = Path::new(if named("xmx") {
        "a.xmx"
    } else if named("xsu") {
        "a.xsu"
    } else {
        "a.hdr"
    });
    let (open, mut outputs) =
        (|name: &str| Ok(Source::memory(name, samples.clone().unwrap_or_default())), Outputs::in_memory());
    match crate::jobs::dump::build_from(
        &Source::memory("a.json", json.clone()),
        &open,
        path,
        &Options::default(),
        &mut outputs,
    ) {
        Ok(_) => is_valid_and_stable(&outputs, path),
        Err(error) => is_well_refused(error),
    }
}

fn is_valid_and_stable(outputs: &Outputs, path: &Path) -> Verdict {
    let document =
        Input::written(outputs, path).and_then(|input| Document::read(input, &Options::default())).map_err(failed)?;
    ensure(document.roundtrip().map_err(failed)?.is_none(), || format!("{} writes back differently", path.display()))
}

/// A recipe is refused, or gives valid files in every format unless it asks for damage.
pub fn recipe(bytes: &[u8]) -> Verdict {
    let Recipe(settings) = match Recipe::read(&Source::memory("a.toml", bytes.to_vec())) {
        Ok(recipe) if recipe.0.samples() <= MOST_SYNTHESISED && recipe.0.events <= 8 => recipe,
        other => return other.map_or_else(is_well_refused, |_| Ok(())),
    };
    let (path, mut outputs) = (["a.xmx", "a.hdr", "a.xmx", "a.xsu"][bytes.len() % 4], Outputs::in_memory());
    match synth::stage(&settings, None, Path::new(path), &mut outputs, &Options::default(), &mut Vec::new()) {
        Ok(None) => main_files(&outputs).try_for_each(|path| is_valid_and_stable(&outputs, &path)),
        Ok(Some(_)) | Err(Error::Unwritable(_)) => Ok(()),
        Err(error) => is_well_refused(error),
    }
}

/// The recordings and setups among some outputs, each pair by its header.
pub(crate) fn main_files(outputs: &Outputs) -> impl Iterator<Item = std::path::PathBuf> + use<> {
    outputs.paths().into_iter().filter(|path| matches!(crate::io::extension(path).as_str(), "xmx" | "xsu" | "hdr"))
}
