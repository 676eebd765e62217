//! What a sound recording holds, and where each sample's bytes lie.

use std::ops::Range;

use super::series::{ChannelSamples, Key, read_all};
use crate::document::Document;
use crate::findings::Result;
use crate::xmx::{Block, DataHeader};

const XMX_SAMPLE_BYTES: u64 = 4;
const BLOCK_HEADER_BYTES: u64 = 64;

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

impl RecordedSamples {
    pub(crate) fn of(sound: &Document) -> Result<Self> {
        let events = sound.recording().map(read_all).transpose()?.unwrap_or_default();
        match &sound.input.data {
            Some(data) => Ok(Self::interlaced(events.concat(), data.len())),
            None => Ok(Self::in_blocks(events, sound.blocks().collect::<Result<_>>()?)),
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

    fn in_blocks(events: Vec<Vec<ChannelSamples>>, mut blocks: Vec<Block>) -> Self {
        blocks.sort_by_key(|block| block.header.number);
        let key = |header: &DataHeader| [header.group, header.module, header.channel];
        let placed = |event: usize, series: ChannelSamples| {
            let address = if let Key::Address(address) = series.key { address } else { [0; 3] };
            let own = blocks.iter().filter(|block| block.event == event && key(&block.header) == address);
            let spans = own.map(|block| (block.offset + BLOCK_HEADER_BYTES..).take(block.header.length as usize));
            Recorded { offsets: spans.flat_map(|span| span.step_by(XMX_SAMPLE_BYTES as usize)).collect(), series }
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

    /// Whether these two files differ in nothing but samples, so that neither size nor structure tells them apart.
    pub(crate) fn hold_every_change(&self, sound: &[u8], damaged: &[u8]) -> bool {
        let mut mended = damaged.to_vec();
        for &offset in self.events.iter().flatten().flat_map(|recorded| &recorded.offsets) {
            let sample = offset as usize..(offset + self.sample_bytes) as usize;
            let Some(own) = mended.get_mut(sample.clone()) else { return false };
            own.copy_from_slice(&sound[sample]);
        }
        mended == sound
    }

    /// Whether all bytes of the sample at this offset are among the survivors, which are in order and apart.
    pub(crate) fn survives(&self, offset: u64, survivors: &[Range<u64>]) -> bool {
        let around = survivors.get(survivors.partition_point(|range| range.end < offset + self.sample_bytes));
        around.is_some_and(|range| range.start <= offset)
    }
}
