//! Repairing an XSU setup.

use std::path::Path;

use super::{Doubts, nothing_left, written};
use crate::document::{Document, Options};
use crate::findings::Result;
use crate::io::Outputs;
use crate::recording::Assumption;
use crate::xsu::XsuFile;

pub(super) fn mend(
    document: &Document,
    file: &XsuFile,
    output: &Path,
    options: &Options,
    outputs: &mut Outputs,
) -> Result<Doubts> {
    if !file.has_content {
        return Err(nothing_left(document, "settings"));
    }
    let mut doubts = Doubts::of_document(document);
    outputs.write(output, &file.setup.to_bytes()?)?;
    if !written(outputs, output, options)?.report().is_valid() {
        // Wrong numbers and stray bytes together read as damage, though each alone is only an oddity.
        let mut plain = file.setup.clone();
        plain.renumber();
        let trailing_bytes = std::mem::take(&mut plain.trailing).len();
        doubts.assumptions.push(Assumption::SetupRenumbered { trailing_bytes });
        outputs.discard(output);
        outputs.write(output, &plain.to_bytes()?)?;
    }
    doubts.assumptions.extend(file.lost.iter().cloned().map(|(first, last)| Assumption::FieldsLost { first, last }));
    Ok(doubts)
}
