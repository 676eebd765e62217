//! What an extension promises of a file.

use std::path::Path;

use super::extension;
use crate::findings::{Error, Result};

/// Extensions by which people and programs expect a certain content. Any other, such as `.bak`, promises nothing.
const TELLING: [&str; 28] = [
    "xmx", "xsu", "hdr", "dat", "hdx", "gps", "samples", "csv", "tsv", "npy", "npz", "wav", "mat", "uff", "unv",
    "tdms", "h5", "json", "toml", "xml", "html", "htm", "txt", "pdf", "xls", "xlsx", "zip", "png",
];

/// Refuses a name for `what` that promises something else. `own` has its extensions, the usual one first.
pub(crate) fn require_fitting_name(path: &Path, what: &str, own: &[&str]) -> Result<()> {
    let given = extension(path);
    if TELLING.contains(&given.as_str()) && !own.contains(&given.as_str()) {
        return Err(Error::Usage(format!(
            "{what} is no .{given} file, so {} should end in .{}",
            path.display(),
            own[0]
        )));
    }
    Ok(())
}
