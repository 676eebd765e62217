//! Keeping a bounded part of what a program prints.

use std::io::{self, PipeWriter, Write};
use std::sync::mpsc::{self, Receiver};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

/// How long a pipe may stay open after its program has ended. Only a process that could not be stopped holds it so.
const GRACE: Duration = Duration::from_secs(2);

/// The last bytes that came.
#[derive(Default)]
pub(super) struct Printed {
    bytes: Vec<u8>,
    most_bytes: usize,
    total_bytes: u64,
}

impl Printed {
    pub(super) fn is_whole(&self) -> bool {
        self.total_bytes <= self.most_bytes as u64
    }

    pub(super) fn text(&self) -> std::borrow::Cow<'_, str> {
        String::from_utf8_lossy(&self.bytes[self.bytes.len().saturating_sub(self.most_bytes)..])
    }
}

#[derive(Clone)]
struct Shared(Arc<Mutex<Printed>>);

impl Write for Shared {
    fn write(&mut self, more: &[u8]) -> io::Result<usize> {
        let Printed { bytes, most_bytes, total_bytes } = &mut *self.0.lock().unwrap_or_else(PoisonError::into_inner);
        *total_bytes += more.len() as u64;
        bytes.extend_from_slice(more);
        // With some slack, so that the bytes are seldom moved.
        if bytes.len() > *most_bytes + *most_bytes / 4 {
            bytes.drain(..bytes.len() - *most_bytes);
        }
        Ok(more.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// A thread that empties a pipe, so that the program never waits for it.
pub(super) struct Capture {
    printed: Shared,
    ended: Receiver<io::Result<u64>>,
}

impl Capture {
    /// Also returns the program's end of the pipe.
    pub(super) fn start(most_bytes: usize) -> io::Result<(Self, PipeWriter)> {
        let ((mut reader, writer), (tell, ended)) = (io::pipe()?, mpsc::channel());
        let printed = Shared(Arc::new(Mutex::new(Printed { most_bytes, ..Printed::default() })));
        let mut shared = printed.clone();
        std::thread::Builder::new().spawn(move || tell.send(io::copy(&mut reader, &mut shared)))?;
        Ok((Self { printed, ended }, writer))
    }

    pub(super) fn finish(self) -> io::Result<Printed> {
        self.ended.recv_timeout(GRACE).ok().transpose()?;
        Ok(std::mem::take(&mut self.printed.0.lock().unwrap_or_else(PoisonError::into_inner)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_end_of_a_flood_is_kept() {
        let (capture, mut pipe) = Capture::start(8).unwrap();
        pipe.write_all(&[vec![b'.'; 1 << 20], b"the end".to_vec()].concat()).unwrap();
        drop(pipe);
        let printed = capture.finish().unwrap();
        assert!(!printed.is_whole() && printed.bytes.len() <= 10);
        assert_eq!(printed.text(), ".the end");
    }
}
