//! Repairing an XSU setup.

use std::path::Path;

use super::{nothing_left, written};
use crate::document::{Document, Options};
use crate::findings::Result;
use crate::io::Outputs;
use crate::losses::LossList;
use crate::text::words::plural;
use crate::xsu::XsuFile;

pub(super) fn mend(
    document: &Document,
    file: &XsuFile,
    output: &Path,
    options: &Options,
    outputs: &mut Outputs,
) -> Result<LossList> {
    if !file.has_content {
        return Err(nothing_left(document, "settings"));
    }
    let mut list = document.loss_list();
    outputs.write(output, &file.setup.to_bytes()?)?;
    if !written(outputs, output, options)?.report().is_valid() {
        // Wrong numbers and stray bytes together read as damage, though each alone is only an oddity.
        let mut plain = file.setup.clone();
        plain.renumber();
        let trailing = plural(std::mem::take(&mut plain.trailing).len(), "byte");
        list.assumptions.push(format!("all records are numbered afresh, and {trailing} at the end left out"));
        outputs.discard(output);
        outputs.write(output, &plain.to_bytes()?)?;
    }
    let lost = file.lost.iter();
    list.assumptions
        .extend(lost.map(|(first, last)| format!("the fields from `{first}` to `{last}` are lost, and hold defaults")));
    Ok(list)
}
