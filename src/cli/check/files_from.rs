//! The list of paths that `--files-from` names.

use std::io::Read;
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};

#[cfg(unix)]
fn path_from_bytes(bytes: &[u8]) -> PathBuf {
    <std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(bytes).into()
}

#[cfg(not(unix))]
fn path_from_bytes(bytes: &[u8]) -> PathBuf {
    crate::text::encoding::Guess::of(&[bytes]).encoding.decode(bytes).into_owned().into()
}

pub(super) fn listed_paths(list: &Path) -> Result<Vec<PathBuf>> {
    let mut bytes = Vec::new();
    let read = if list == Path::new("-") {
        std::io::stdin().read_to_end(&mut bytes)
    } else {
        std::fs::File::open(list).and_then(|mut file| file.read_to_end(&mut bytes))
    };
    read.map_err(Error::io(list))?;
    // PowerShell's `>` writes UTF-16.
    if let Some((encoding, mark)) = crate::Encoding::announced(&bytes).filter(|(_, mark)| *mark > 0) {
        bytes = encoding.decode(&bytes[mark..]).into_owned().into_bytes();
    }
    let separators: &[u8] = if bytes.contains(&0) { b"\0" } else { b"\r\n" };
    // `echo a.xmx > list` on Windows leaves a space behind the name.
    let path = |line: &[u8]| {
        Some(path_from_bytes(line)).filter(|path| path.exists()).unwrap_or_else(|| path_from_bytes(line.trim_ascii()))
    };
    Ok(bytes.split(|byte| separators.contains(byte)).map(path).filter(|path| !path.as_os_str().is_empty()).collect())
}
