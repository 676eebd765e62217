//! Plain readers, written from the formats' descriptions. Each takes only the forms that `convert` is to write.

mod column;
mod csv;
mod fields;
mod loss_list;
mod mat;
mod npy;
mod taffmat;
mod uff;
mod wav;
mod xmx;

use std::path::Path;

pub(super) use self::column::ReadColumn;
pub(super) use self::loss_list::{ListedDoubt, loss_list};
pub(super) use self::taffmat::{NARROW_STEPS, WIDE_STEPS};
use crate::Conversion;
use crate::io::extension;

/// A file's channels, event after event.
pub(super) fn columns(path: &Path, conversion: &Conversion) -> Result<Vec<ReadColumn>, String> {
    let read = |path: &Path| std::fs::read(path).map_err(|error| error.to_string());
    let bytes = read(path)?;
    match extension(path).as_str() {
        "csv" => csv::read(&bytes, conversion.excel, conversion.decimal_comma),
        "npy" => npy::read(&bytes),
        "wav" => wav::read(&bytes),
        "mat" => mat::read(&bytes),
        "uff" | "unv" => uff::read(&bytes),
        "xmx" => xmx::read(&bytes),
        "hdr" => taffmat::read(&bytes, &read(&path.with_extension("dat"))?),
        other => Err(format!("there is no reader for .{other}")),
    }
}
