//! A file's records and blocks as they are stored, for library users.

use std::ops::Range;

use super::file::XmxFile;
use super::records::{ChannelHeader, DataHeader, EventHeader, GeneralHeader};
use super::trace::TracePart;
use crate::findings::Result;
use crate::io::{Source, Window};
use crate::wire::parse;

/// One record of an XMX file, with the values that are stored, right or wrong.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum Record {
    /// The file's first record.
    General(GeneralHeader),
    /// An entry of the channel table.
    Channel(ChannelHeader),
    /// The start of an event.
    Event(EventHeader),
    /// A data header and its samples.
    Block(Block),
    /// The event header that ends the file.
    EndMarker(EventHeader),
}

/// A data header, and the samples behind it, which are read on demand.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Block {
    /// The header's first byte in the file, counted from 0.
    pub offset: u64,
    /// How many events come before its own in the file.
    pub event: usize,
    /// The header.
    pub header: DataHeader,
    source: Source,
    samples: Range<u64>,
}

impl Block {
    /// The bytes of its samples. In a damaged file there may be more or fewer than the header says.
    ///
    /// # Errors
    /// [`Error::Io`](crate::Error::Io) if the file can no longer be read.
    pub fn bytes(&self) -> Result<Vec<u8>> {
        self.source.read(self.samples.clone())
    }

    /// Those bytes as floats, which is what an analogue channel's samples are.
    ///
    /// # Errors
    /// [`Error::Io`](crate::Error::Io) if the file can no longer be read.
    pub fn floats(&self) -> Result<Vec<f32>> {
        Ok(self.bytes()?.as_chunks().0.iter().map(|&word| f32::from_le_bytes(word)).collect())
    }
}

impl XmxFile {
    /// Each whole record in file order. `place` gives the offset that the user knows a byte by.
    pub(crate) fn records(&self, place: impl Fn(u64) -> Result<u64>) -> impl Iterator<Item = Result<(u64, Record)>> {
        let (mut window, mut parts) = (Window::new(&self.source), self.parts(0).peekable());
        let all = std::iter::from_fn(move || {
            let (span, part) = parts.next()?;
            let samples = parts.next_if(|(_, next)| matches!(next, TracePart::Samples { .. }));
            let samples = samples.map_or(span.end..span.end, |(samples, _)| samples);
            Some(place(span.start).and_then(|offset| {
                Ok(self.record(part, span, samples, offset, &mut window)?.map(|record| (offset, record)))
            }))
        });
        all.filter_map(Result::transpose)
    }

    /// `None` for bytes that are no record, or only a piece of one.
    fn record(
        &self,
        part: TracePart,
        span: Range<u64>,
        samples: Range<u64>,
        offset: u64,
        window: &mut Window<'_>,
    ) -> Result<Option<Record>> {
        if matches!(part, TracePart::Samples { .. } | TracePart::Gap(..)) {
            return Ok(None);
        }
        let bytes = window.get(span.start, (span.end - span.start) as usize, 4096)?;
        Ok(match part {
            TracePart::General => parse(bytes).map(Record::General),
            TracePart::Channel(_) => parse(bytes).map(|entry: ChannelHeader| {
                let (title, units) = (entry.title.read_as(self.encoding()), entry.units.read_as(self.encoding()));
                Record::Channel(ChannelHeader { title, units, ..entry })
            }),
            TracePart::Event(_) => parse(bytes).map(Record::Event),
            TracePart::EndMarker => parse(bytes).map(Record::EndMarker),
            TracePart::DataHeader { event, .. } => parse(bytes)
                .map(|header| Record::Block(Block { offset, event, header, source: self.source.clone(), samples })),
            TracePart::Samples { .. } | TracePart::Gap(..) => None,
        })
    }
}
