//! The properties of the text that users write: dumps and recipes.

use std::path::Path;

use super::inputs::split;
use super::reading::spans_fit;
use super::verdict::{Verdict, ensure, failed};
use super::views::renders_harmlessly;
use crate::document::{Document, Input, Options};
use crate::findings::Error;
use crate::harness::score::main_files;
use crate::io::{Outputs, Source};
use crate::jobs::dump::build_from;
use crate::synth::{self, Recipe};

/// A recipe for more samples than this is parsed and not run.
const MOST_SYNTHESISED: f64 = 100_000.0;

/// An error in a user's text is placed within it and rendered harmlessly.
pub(super) fn is_well_refused(error: Error) -> Verdict {
    match error {
        Error::Invalid(report) => spans_fit(&report).and_then(|()| renders_harmlessly(&report)),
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
    match build_from(&Source::memory("a.json", json.clone()), &open, path, &Options::default(), &mut outputs) {
        Ok(_) => is_valid_and_stable(&outputs, path),
        Err(error) => is_well_refused(error),
    }
}

pub(super) fn is_valid_and_stable(outputs: &Outputs, path: &Path) -> Verdict {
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
    match synth::stage(&settings, Path::new(path), &mut outputs, &Options::default(), &mut Vec::new()) {
        Ok(None) => main_files(&outputs).try_for_each(|path| is_valid_and_stable(&outputs, &path)),
        Ok(Some(_)) | Err(Error::Unwritable(_)) => Ok(()),
        Err(error) => is_well_refused(error),
    }
}
