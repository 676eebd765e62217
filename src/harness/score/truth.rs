//! What a sound recording holds, and where each sample's bytes lie.

use std::ops::Range;

use super::series::{ChannelSamples, Key, read_all};
use crate::document::Document;
use crate::findings::Result;
use crate::wire::Value;

const XMX_SAMPLE_BYTES: u64 = 4;

/// A series as it was recorded.
#[derive(Debug, Clone)]
pub(crate) struct Recorded {
    pub(crate) series: ChannelSamples,
    /// Of each sample, in the XMX file or the data file.
    pub(crate) offsets: Vec<u64>,
}

/// It has no events for a setup.
#[derive(Debug, Clone, Default)]
pub(crate) struct RecordedSamples {
    pub(crate) events: Vec<Vec<Recorded>>,
    sample_bytes: u64,
}

#[derive(Debug, Clone, Default)]
struct RecordedBlock {
    event: usize,
    address: [i32; 3],
    number: i32,
    samples: Range<u64>,
}

impl RecordedBlock {
    fn key(&self) -> Key {
        if self.address == [0; 3] { Key::Voice } else { Key::Address(self.address) }
    }
}

/// The blocks of a sound XMX file, in the order of their numbers.
fn blocks(document: &Document) -> Result<Vec<RecordedBlock>> {
    let (mut blocks, mut block) = (Vec::new(), RecordedBlock::default());
    for field in document.fields() {
        let field = field?;
        let Some((event, rest)) = field.path.strip_prefix("events[").and_then(|path| path.split_once("].blocks["))
        else {
            continue;
        };
        match (rest.rsplit('.').next(), &field.value) {
            (Some("group"), &Value::Integer(group)) => block.address[0] = group as i32,
            (Some("module"), &Value::Integer(module)) => block.address[1] = module as i32,
            (Some("channel"), &Value::Integer(channel)) => block.address[2] = channel as i32,
            (Some("number"), &Value::Integer(number)) => block.number = number as i32,
            (Some("samples"), _) => {
                blocks.push(RecordedBlock { event: event.parse().unwrap_or_default(), samples: field.span(), ..block });
            }
            _ => {}
        }
    }
    blocks.sort_by_key(|block| block.number);
    Ok(blocks)
}

impl RecordedSamples {
    pub(crate) fn of(sound: &Document) -> Result<Self> {
        let events = sound.recording().map(read_all).transpose()?.unwrap_or_default();
        match &sound.input.data {
            Some(data) => Ok(Self::interlaced(events.concat(), data.len())),
            None => Ok(Self::in_blocks(events, &blocks(sound)?)),
        }
    }

    fn interlaced(all: Vec<ChannelSamples>, size: u64) -> Self {
        let samples: u64 = all.iter().map(|series| series.values.len() as u64).sum();
        let (channels, sample_bytes) = (all.len() as u64, size / samples.max(1));
        let placed = |(series, channel): (ChannelSamples, u64)| Recorded {
            offsets: (0..series.values.len() as u64).map(|scan| (scan * channels + channel) * sample_bytes).collect(),
            series,
        };
        Self { events: vec![all.into_iter().zip(0..).map(placed).collect()], sample_bytes }
    }

    fn in_blocks(events: Vec<Vec<ChannelSamples>>, blocks: &[RecordedBlock]) -> Self {
        let placed = |event: usize, series: ChannelSamples| {
            let own = blocks.iter().filter(|block| block.event == event && block.key() == series.key);
            let offsets = own.flat_map(|block| block.samples.clone().step_by(XMX_SAMPLE_BYTES as usize)).collect();
            Recorded { series, offsets }
        };
        let of_event = |(event, all): (usize, Vec<_>)| all.into_iter().map(|series| placed(event, series)).collect();
        Self { events: events.into_iter().enumerate().map(of_event).collect(), sample_bytes: XMX_SAMPLE_BYTES }
    }

    /// Of a file in which a second recording follows this one, at `offset`.
    pub(crate) fn followed_by(&self, mut second: Self, offset: u64) -> Self {
        for own in second.events.iter_mut().flatten().flat_map(|recorded| &mut recorded.offsets) {
            *own += offset;
        }
        Self { events: [self.events.clone(), second.events].concat(), sample_bytes: self.sample_bytes }
    }

    /// Whether all bytes of the sample at this offset are among the survivors, which are in order and apart.
    pub(crate) fn survives(&self, offset: u64, survivors: &[Range<u64>]) -> bool {
        let around = survivors.get(survivors.partition_point(|range| range.end < offset + self.sample_bytes));
        around.is_some_and(|range| range.start <= offset)
    }
}
