//! The field trace of an XMX file.

use std::ops::Range;

use super::file::XmxFile;
use super::parts::Part;
use super::records::{BLOCK, CHANNEL, EVENT, GENERAL};
use crate::error::Result;
use crate::io::Window;
use crate::wire::{Field, Value};

impl XmxFile {
    /// The fields of every part that `is_wanted`, from the part that holds `from` on.
    pub(crate) fn fields(&self, from: u64, is_wanted: fn(Part) -> bool) -> impl Iterator<Item = Result<Field>> {
        let mut window = Window::new(&self.source);
        self.parts(from).filter(move |(_, part)| is_wanted(*part)).flat_map(move |(span, part)| {
            match self.fields_of(span, part, &mut window) {
                Ok(fields) => fields.into_iter().map(Ok).collect(),
                Err(error) => vec![Err(error)],
            }
        })
    }

    fn fields_of(&self, span: Range<u64>, part: Part, window: &mut Window<'_>) -> Result<Vec<Field>> {
        let opaque = |path: String| Ok(vec![Field::new(span.clone(), path, Value::Bytes)]);
        let (layout, prefix) = match part {
            Part::General => (&GENERAL, "header".into()),
            Part::Channel(index) => (&CHANNEL, format!("channels[{index}]")),
            Part::Event(index) => (&EVENT, format!("events[{index}]")),
            Part::EndMarker => (&EVENT, "end_marker".into()),
            Part::DataHeader { event, block } => (&BLOCK, format!("events[{event}].blocks[{block}]")),
            Part::Samples { event, block } => return opaque(format!("events[{event}].blocks[{block}].samples")),
            Part::Gap(Some(event), name) => return opaque(format!("events[{event}].{name}")),
            Part::Gap(None, name) => return opaque(name.into()),
        };
        let bytes = window.get(span.start, (span.end - span.start) as usize, 4096)?;
        Ok(layout.fields(span.start, &prefix, bytes, self.table.encoding).collect())
    }
}
