//! An XMX file as JSON. Its samples, and any bytes between its records, go into the file beside it, in file order.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::{DUMP_FORMAT, samples_path};
use crate::findings::{Error, Result};
use crate::io::{Outputs, Sink, Source, Window, file_name};
use crate::text::Encoding;
use crate::wire::{append, decode_texts, encode_texts, parse};
use crate::xmx::{ChannelHeader, DataHeader, EventHeader, GeneralHeader, TracePart, XmxFile};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct XmxDump {
    #[serde(rename = "xmxkit_dump")]
    _version: u32,
    #[serde(rename = "format")]
    _format: String,
    encoding: Encoding,
    pub(super) samples: String,
    header: GeneralHeader,
    channels: Vec<ChannelHeader>,
    events: Vec<DumpedEvent>,
    end_marker: Option<EventHeader>,
    gaps: Vec<DumpedGap>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct DumpedEvent {
    header: EventHeader,
    blocks: Vec<DataHeader>,
}

/// Bytes that belong to no record.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct DumpedGap {
    offset: u64,
    length: u64,
}

/// JSON on one line, or laid out at this depth.
fn text(value: &impl Serialize, indent: Option<&str>) -> Result<String> {
    let text = match indent {
        Some(indent) => serde_json::to_string_pretty(value).map(|text| text.replace('\n', &format!("\n{indent}"))),
        None => serde_json::to_string(value),
    };
    text.map_err(|error| Error::unwritable("dump", error))
}

/// Written by hand around the records, so that millions of blocks stream out one to a line.
pub(super) fn dump(file: &XmxFile, output: &Path, outputs: &mut Outputs) -> Result<()> {
    let (mut json, mut samples) = (outputs.create(output)?, outputs.create(&samples_path(output))?);
    let (mut window, encoding) = (Window::new(file.source()), file.encoding());
    let irregular = || Error::Refused("the damage cannot be dumped without loss; repair the file first".into());
    let name = text(&file_name(&samples_path(output)), None)?;
    let mut put = |piece: String| json.put(piece.as_bytes());
    put(format!(
        "{{\n  \"xmxkit_dump\": {DUMP_FORMAT},\n  \"format\": \"xmx\",\n  \"encoding\": \"{encoding}\",\n  \"samples\": {name},\n"
    ))?;
    let (mut gaps, mut end_marker, mut events, mut due) = (Vec::new(), None, 0, 0);
    for (span, part) in file.parts(0) {
        let length = span.end - span.start;
        if std::mem::take(&mut due) != if matches!(part, TracePart::Samples { .. }) { length as i64 } else { 0 } {
            return Err(irregular());
        }
        if let TracePart::Samples { .. } | TracePart::Gap(..) = part {
            gaps.extend(matches!(part, TracePart::Gap(..)).then_some(DumpedGap { offset: span.start, length }));
            window.copy(span, &mut samples)?;
            continue;
        }
        let bytes = window.get(span.start, length as usize, Window::AHEAD)?;
        let comma = |index: u64| if index == 0 { "" } else { "," };
        match part {
            TracePart::General => put(format!(
                "  \"header\": {},\n  \"channels\": [",
                text(&parse::<GeneralHeader>(bytes).ok_or_else(irregular)?, Some("  "))?
            ))?,
            TracePart::Channel(index) => {
                let mut channel: ChannelHeader = parse(bytes).ok_or_else(irregular)?;
                decode_texts(&mut channel, encoding);
                put(format!("{}\n    {}", comma(index as u64), text(&channel, Some("    "))?))?;
            }
            TracePart::Event(index) if index == events => {
                let opening = if index == 0 { "\n  ],\n  \"events\": [" } else { "\n    ]}," };
                put(format!(
                    "{opening}\n    {{\"header\": {}, \"blocks\": [",
                    text(&parse::<EventHeader>(bytes).ok_or_else(irregular)?, None)?
                ))?;
                events += 1;
            }
            TracePart::DataHeader { event, block } if event + 1 == events => {
                let header: DataHeader = parse(bytes).ok_or_else(irregular)?;
                put(format!("{}\n      {}", comma(block), text(&header, None)?))?;
                due = header.length.into();
            }
            TracePart::EndMarker => end_marker = parse::<EventHeader>(bytes),
            _ => return Err(irregular()),
        }
    }
    if due != 0 {
        return Err(irregular());
    }
    let closing = if events == 0 { "\n  ],\n  \"events\": [" } else { "\n    ]}" };
    put(format!(
        "{closing}\n  ],\n  \"end_marker\": {},\n  \"gaps\": {}\n}}\n",
        text(&end_marker, None)?,
        text(&gaps, None)?
    ))?;
    samples.finish().and_then(|()| json.finish())
}

struct Builder<'a, 'b> {
    sink: &'a mut Sink<'b>,
    samples: Window<'a>,
    /// The part of the samples file that is not yet used.
    left: std::ops::Range<u64>,
    gaps: &'a [DumpedGap],
}

impl Builder<'_, '_> {
    fn copy(&mut self, length: u64) -> Result<()> {
        let end = self.left.start.checked_add(length).filter(|&end| end <= self.left.end);
        let end =
            end.ok_or_else(|| Error::unwritable("samples", "this file is shorter than the blocks and gaps add up to"))?;
        self.samples.copy(std::mem::replace(&mut self.left.start, end)..end, self.sink)
    }

    /// Writes a record, its samples, and the gap that follows them, if one does.
    fn put<T: for<'a> binrw::BinWrite<Args<'a> = ()>>(&mut self, record: &T, samples: u64) -> Result<()> {
        let mut bytes = Vec::new();
        append(record, &mut bytes)?;
        self.sink.put(&bytes)?;
        self.copy(samples)?;
        while let Some((gap, later)) = self.gaps.split_first().filter(|(gap, _)| gap.offset <= self.sink.position()) {
            self.gaps = later;
            self.copy(gap.length)?;
        }
        Ok(())
    }
}

impl XmxDump {
    pub(super) fn build(&self, samples: &Source, output: &Path, outputs: &mut Outputs) -> Result<Encoding> {
        outputs.with(output, |sink| {
            let mut builder = Builder { sink, samples: Window::new(samples), left: 0..samples.len(), gaps: &self.gaps };
            builder.put(&self.header, 0)?;
            for (index, mut channel) in self.channels.iter().cloned().enumerate() {
                encode_texts(&mut channel, &format!("channels[{index}]."), self.encoding)?;
                builder.put(&channel, 0)?;
            }
            for (event, DumpedEvent { header, blocks }) in self.events.iter().enumerate() {
                builder.put(header, 0)?;
                for (index, block) in blocks.iter().enumerate() {
                    let negative = |_| {
                        Error::unwritable(
                            format!("events[{event}].blocks[{index}].length"),
                            "a length cannot be negative",
                        )
                    };
                    builder.put(block, block.length.try_into().map_err(negative)?)?;
                }
            }
            self.end_marker.iter().try_for_each(|marker| builder.put(marker, 0))?;
            match builder.left.is_empty() {
                true => Ok(self.encoding),
                false => Err(Error::unwritable(
                    "samples",
                    "this file is longer than the blocks and gaps add up to, so samples would be lost",
                )),
            }
        })
    }
}
