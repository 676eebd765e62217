//! The fields of an XMX file, and writing it again from their parsed values.

use std::ops::Range;

use binrw::{BinRead, BinWrite};

use super::file::XmxFile;
use super::records::{ChannelHeader, DataHeader, EventHeader, Fixed, GeneralHeader};
use super::trace::TracePart;
use crate::findings::Result;
use crate::io::{Sink, Window};
use crate::wire::{Field, Value, append, parse};

impl XmxFile {
    /// Parts that cover each byte once and in order, from the one that holds `from` to the end of the file.
    pub(crate) fn parts(&self, from: u64) -> impl Iterator<Item = (Range<u64>, TracePart)> {
        self.trace.parts(from, self.source.len())
    }

    /// The fields of every part that `is_wanted`, from the part that holds `from` on.
    pub(crate) fn fields(&self, from: u64, is_wanted: fn(TracePart) -> bool) -> impl Iterator<Item = Result<Field>> {
        let mut window = Window::new(&self.source);
        self.parts(from).filter(move |(_, part)| is_wanted(*part)).flat_map(move |(span, part)| {
            match self.fields_of(span, part, &mut window) {
                Ok(fields) => fields.into_iter().map(Ok).collect(),
                Err(error) => vec![Err(error)],
            }
        })
    }

    fn fields_of(&self, span: Range<u64>, part: TracePart, window: &mut Window<'_>) -> Result<Vec<Field>> {
        let opaque = |path: String| Ok(vec![Field::new(span.clone(), path, Value::Bytes)]);
        let (layout, prefix) = match part {
            TracePart::General => (GeneralHeader::layout(), "header".into()),
            TracePart::Channel(index) => (ChannelHeader::layout(), format!("channels[{index}]")),
            TracePart::Event(index) => (EventHeader::layout(), format!("events[{index}]")),
            TracePart::EndMarker => (EventHeader::layout(), "end_marker".into()),
            TracePart::DataHeader { event, block } => {
                (DataHeader::layout(), format!("events[{event}].blocks[{block}]"))
            }
            TracePart::Samples { event, block } => return opaque(format!("events[{event}].blocks[{block}].samples")),
            TracePart::Gap(Some(event), name) => return opaque(format!("events[{event}].{name}")),
            TracePart::Gap(None, name) => return opaque(name.into()),
        };
        let bytes = window.get(span.start, (span.end - span.start) as usize, 4096)?;
        Ok(layout.fields(span.start, &prefix, bytes, self.encoding()).collect())
    }

    /// Parses every record and writes it again. Samples are words that nothing decodes, so they are passed on.
    pub(crate) fn write(&self, sink: &mut Sink<'_>) -> Result<()> {
        fn again<T: for<'a> BinRead<Args<'a> = ()> + for<'a> BinWrite<Args<'a> = ()>>(
            stored: &[u8],
            bytes: &mut Vec<u8>,
        ) -> Result<()> {
            parse::<T>(stored).map_or(Ok(()), |record| append(&record, bytes))
        }
        let (mut window, mut bytes) = (Window::new(&self.source), Vec::new());
        for (span, part) in self.parts(0) {
            let again = match part {
                TracePart::General => again::<GeneralHeader>,
                TracePart::Channel(_) => again::<ChannelHeader>,
                TracePart::Event(_) | TracePart::EndMarker => again::<EventHeader>,
                TracePart::DataHeader { .. } => again::<DataHeader>,
                TracePart::Samples { .. } | TracePart::Gap(..) => {
                    window.copy(span, sink)?;
                    continue;
                }
            };
            bytes.clear();
            again(window.get(span.start, (span.end - span.start) as usize, Window::AHEAD)?, &mut bytes)?;
            sink.put(&bytes)?;
        }
        Ok(())
    }
}
