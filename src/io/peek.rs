//! A look at the start of a file that nobody has named, and that may be anything.

use std::fs::{File, Metadata};
use std::io::{self, Read};
use std::path::Path;

/// At most this many of a file's first bytes, and none of a pipe, a device or a file of the kernel's, which may wait.
pub(crate) fn read_start(path: &Path, most_bytes: u64) -> io::Result<Vec<u8>> {
    let (metadata, mut start) = (std::fs::metadata(path)?, Vec::new());
    if is_stored_elsewhere(&metadata) {
        return Err(io::Error::other("the file is not on this disk"));
    }
    if metadata.is_file() && metadata.len() > 0 {
        File::open(path)?.take(most_bytes).read_to_end(&mut start)?;
    }
    Ok(start)
}

/// Whether a read would fetch the whole file from a cloud or a tape.
#[cfg(windows)]
fn is_stored_elsewhere(metadata: &Metadata) -> bool {
    const OFFLINE: u32 = 0x1000;
    const RECALL_ON_DATA_ACCESS: u32 = 0x40_0000;
    std::os::windows::fs::MetadataExt::file_attributes(metadata) & (OFFLINE | RECALL_ON_DATA_ACCESS) != 0
}

#[cfg(not(windows))]
fn is_stored_elsewhere(_: &Metadata) -> bool {
    false
}
