//! Channels of one rate as a NumPy array.

use crate::findings::Result;
use crate::io::Sink;
use crate::recording::{Frames, Recording};

pub(super) fn write(recording: &Recording, event: usize, channels: &[usize], sink: &mut Sink<'_>) -> Result<()> {
    /// The magic, the version and the header's length, which makes the data start at byte 128.
    const PREAMBLE: &[u8] = b"\x93NUMPY\x01\x00\x76\x00";
    let (lanes, rows, _) = recording.align(event, channels, recording.channels[channels[0]].rate);
    let header = format!("{{'descr': '<f8', 'fortran_order': False, 'shape': ({rows}, {}), }}", channels.len());
    sink.put(&[PREAMBLE, format!("{header:117}\n").as_bytes()].concat())?;
    let work = |frames: &mut Frames, bytes: &mut Vec<u8>| {
        frames.decode(recording, event);
        bytes.resize(8 * frames.values.len(), 0);
        for (column, values) in frames.values.chunks(frames.len()).enumerate() {
            let places = bytes.as_chunks_mut::<8>().0[column..].iter_mut().step_by(channels.len());
            places.zip(values).for_each(|(place, value)| *place = value.to_le_bytes());
        }
    };
    recording.for_chunks("writing", event, &lanes, 0..rows, work, |bytes| sink.put(bytes))
}
