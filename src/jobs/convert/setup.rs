//! A setup in another version.

use std::path::Path;

use crate::findings::Result;
use crate::io::Outputs;
use crate::text::plural;
use crate::xsu::{Setup, Version};

pub(super) fn write(
    setup: &Setup,
    version: Option<Version>,
    path: &Path,
    outputs: &mut Outputs,
    warnings: &mut Vec<String>,
) -> Result<()> {
    let mut setup = setup.clone();
    let dropped = setup.convert_to(version.unwrap_or(setup.version));
    // One line for a field, however many records have it.
    let mut fields: Vec<(String, usize)> = Vec::new();
    for path in dropped {
        let field: String =
            path.split('[').map(|piece| piece.split_once(']').map_or(piece, |(_, rest)| rest)).collect();
        match fields.iter_mut().find(|(known, _)| *known == field) {
            Some((_, count)) => *count += 1,
            None => fields.push((field, 1)),
        }
    }
    warnings.extend(fields.iter().map(|(field, count)| {
        format!("version {} has no `{field}`: {} dropped", setup.version, plural(count, "value"))
    }));
    outputs.write(path, &setup.to_bytes()?)
}
