//! Reading back what a model has written.

use std::path::Path;

use crate::document::{Document, Input, Options};
use crate::harness::properties::verdict::{ensure, failed};
use crate::io::Outputs;
use crate::text::Encoding;

/// It must be valid, and write back the same.
pub(super) fn read(outputs: &Outputs, path: &Path, encoding: Encoding) -> Result<Document, String> {
    let options = Options { encoding: Some(encoding), ..Options::default() };
    let document = Input::written(outputs, path).and_then(|input| Document::read(input, &options)).map_err(failed)?;
    ensure(document.roundtrip().map_err(failed)?.is_none(), || format!("{} writes back differently", path.display()))?;
    Ok(document)
}
