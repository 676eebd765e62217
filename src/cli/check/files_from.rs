//! The list of paths that `--files-from` names.

use std::io::Read;
use std::path::{Path, PathBuf};

use crate::cli::system::listed_path;
use crate::findings::{Error, Result};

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
    let paths = bytes.split(|byte| separators.contains(byte)).map(listed_path);
    Ok(paths.filter(|path| !path.as_os_str().is_empty()).collect())
}
