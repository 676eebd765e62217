//! Files of up to 12 GiB, nearly all silence, that take no memory. Their last samples must read back.

use std::io;
use std::path::Path;
use std::sync::Arc;

use arbitrary::Arbitrary;
use binrw::BinWrite;
use positioned_io::ReadAt;

use crate::document::{Document, Input, Options};
use crate::findings::Result;
use crate::harness::properties::verdict::{Verdict, ensure, failed};
use crate::io::Source;
use crate::wire::{Float, append};
use crate::xmx::{Address, ChannelHeader, DataHeader, EventHeader, GeneralHeader};

const LAST_SAMPLES: [i16; 3] = [7, -300, 25_000];
const MOST_BLOCKS: u8 = 12;
const LONGEST_BLOCK: u32 = 1 << 30;
const SHORTEST_BLOCK: u32 = 1 << 20;
const HEADER_BYTES: u64 = 64;
const TABLE: u64 = 76;
/// Behind a table of one channel.
const FIRST_EVENT: u64 = TABLE + 116;

/// Zeros, but for some pieces at their offsets.
#[derive(Default)]
struct Sparse {
    pieces: Vec<(u64, Vec<u8>)>,
    len: u64,
}

impl Sparse {
    fn put(&mut self, bytes: Vec<u8>) {
        let offset = self.len;
        self.len += bytes.len() as u64;
        self.pieces.push((offset, bytes));
    }

    fn put_record(&mut self, record: &impl for<'a> BinWrite<Args<'a> = ()>) -> Result<()> {
        let mut bytes = Vec::new();
        append(record, &mut bytes)?;
        self.put(bytes);
        Ok(())
    }

    fn named(self, name: &str) -> Source {
        let len = self.len;
        Source::of_reader(Path::new(name), Arc::new(self), len)
    }
}

impl ReadAt for Sparse {
    fn read_at(&self, start: u64, buffer: &mut [u8]) -> io::Result<usize> {
        let end = self.len.clamp(start, start + buffer.len() as u64);
        buffer.fill(0);
        for (offset, bytes) in &self.pieces {
            for at in start.max(*offset)..end.min(offset + bytes.len() as u64) {
                buffer[(at - start) as usize] = bytes[(at - offset) as usize];
            }
        }
        Ok((end - start) as usize)
    }
}

#[derive(Debug, Clone, Arbitrary)]
pub(super) struct LargeFile {
    is_pair: bool,
    #[arbitrary(with = |input: &mut arbitrary::Unstructured<'_>| input.int_in_range(1..=MOST_BLOCKS))]
    blocks: u8,
    #[arbitrary(with = |input: &mut arbitrary::Unstructured<'_>| input.int_in_range(SHORTEST_BLOCK / 4..=LONGEST_BLOCK / 4))]
    block_samples: u32,
}

impl LargeFile {
    fn samples(&self) -> u64 {
        u64::from(self.blocks) * u64::from(self.block_samples)
    }

    fn xmx(&self) -> Result<Input> {
        let (mut file, address, length) = (Sparse::default(), Address::nth(0), 4 * self.block_samples);
        let (first_event_offset, data) = (FIRST_EVENT as i32, FIRST_EVENT + HEADER_BYTES);
        file.put_record(&GeneralHeader {
            channel_count: 1,
            table_offset: TABLE as i32,
            event_count: 1,
            first_event_offset,
            ..Default::default()
        })?;
        file.put_record(&ChannelHeader { rate: Float(1000.0), ..Default::default() }.at(address))?;
        file.put_record(&EventHeader {
            next_event: (data + u64::from(self.blocks) * (HEADER_BYTES + u64::from(length))) as i64,
            data_offset: data as i64,
            number: 1,
            first_data_buffer: 1,
            total_buffers: self.blocks.into(),
            ..Default::default()
        })?;
        for number in 1..=self.blocks.into() {
            file.put_record(&DataHeader { length: length as i32, number, ..Default::default() }.at(address))?;
            file.len += u64::from(length) - 4 * LAST_SAMPLES.len() as u64;
            file.put(
                LAST_SAMPLES.iter().flat_map(|&sample| (f32::from(sample) * number as f32).to_le_bytes()).collect(),
            );
        }
        file.put_record(&EventHeader::end_marker())?;
        Ok(Input::single(file.named("a.xmx")))
    }

    /// Its slope makes the same values as the last XMX block has.
    fn pair(&self) -> Input {
        let (samples, slope) = (self.samples(), self.blocks);
        let header = format!(
            "DATASET a\nVERSION 1\nSERIES CH1\nDATE 01-02-2004\nTIME 03:04:05.00\nRATE 1000\nVERT_UNITS V\nHORZ_UNITS Sec\n\
             NUM_SERIES 1\nSTORAGE_MODE INTERLACED\nFILE_TYPE LONG\nSLOPE {slope}\nX_OFFSET 0\nY_OFFSET 0\n\
             NUM_SAMPS {samples}\nDATA\n"
        );
        let mut data = Sparse { len: 4 * (samples - LAST_SAMPLES.len() as u64), ..Sparse::default() };
        data.put(LAST_SAMPLES.iter().flat_map(|&sample| i32::from(sample).to_le_bytes()).collect());
        Input { data: Some(data.named("a.dat")), ..Input::single(Source::memory("a.hdr", header.into())) }
    }

    pub(super) fn keeps_its_last_samples(&self) -> Verdict {
        let input = if self.is_pair { self.pair() } else { self.xmx().map_err(failed)? };
        let document = Document::read(input, &Options::default().quickly()).map_err(failed)?;
        ensure(document.report().is_valid(), || document.report().headline())?;
        let (recording, mut values) = (document.recording().ok_or("no recording")?, [0.0; LAST_SAMPLES.len()]);
        let samples = recording.events[0].samples(0);
        ensure(samples == self.samples(), || format!("{samples} samples are found"))?;
        recording.read(0, 0, samples - values.len() as u64, &mut values).map_err(failed)?;
        let written = LAST_SAMPLES.map(|sample| f64::from(sample) * f64::from(self.blocks));
        ensure(values == written, || format!("the last samples read back as {values:?}"))
    }
}
