//! Reading a file on a disk, with the system's plain reads.

use std::fs::File;
use std::io;

use positioned_io::ReadAt;

/// A file that is read by position and never mapped, since a bad sector in a mapped file ends the process.
///
/// `positioned_io` maps a plain `File` on Windows, and its `RandomAccessFile` turns off reading ahead on Linux.
pub(super) struct DiskFile(pub(super) File);

impl ReadAt for DiskFile {
    #[cfg(windows)]
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
        std::os::windows::fs::FileExt::seek_read(&self.0, buffer, offset)
    }

    #[cfg(not(windows))]
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read_at(offset, buffer)
    }
}
