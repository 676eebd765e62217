//! An XMX file whose blocks lie in the order of their numbers. The offsets are those of `spec/xmx.md`.

use super::column::{MILLISECOND, ReadColumn};
use super::fields::{array, floats, latin1, long, parsed, require, short, size, slice};

const CHANNEL_BYTES: usize = 116;
/// Of an event's header, and of a block's.
const HEADER_BYTES: usize = 64;
const END_MARKER: i32 = -1;

/// A group, a module and a channel, as they are stored. The voice has zeros.
type StoredAddress = [u8; 12];

/// The channels and the voice, without samples.
fn channels(bytes: &[u8]) -> Result<Vec<(StoredAddress, ReadColumn)>, String> {
    let [year, month, day, hour, minute, second, millisecond] = [12, 14, 16, 18, 20, 22, 24].map(|at| short(bytes, at));
    let date = format!("{:04}-{:02}-{:02}", year?, month?, day?);
    let started = parsed(&format!("{date}T{:02}:{:02}:{:02}.{:03}", hour?, minute?, second?, millisecond?))?;
    let column = |rate| {
        let rate = Some(f32::from_le_bytes(rate).into());
        ReadColumn { rate, started: Some((started, MILLISECOND)), ..ReadColumn::default() }
    };
    let (count, table_at, has_voice) = (size(bytes, 28)?, size(bytes, 32)?, long(bytes, 52)? == 1);
    let mut channels = Vec::new();
    for entry in slice(bytes, table_at, count * CHANNEL_BYTES)?.chunks(CHANNEL_BYTES) {
        let (title, units) = (latin1(&entry[..34]), latin1(&entry[38..48]));
        let (address, rate) = (array(entry, 52)?, array(entry, 80)?);
        let (direction, position) = (long(entry, 92)?, long(entry, 96)?);
        let (title_and_units, place) = (Some((title, units)), Some((position, direction)));
        channels.push((address, ReadColumn { title_and_units, place, ..column(rate) }));
    }
    if has_voice {
        let voice_rate = array(bytes, 56)?;
        channels.push((StoredAddress::default(), column(voice_rate)));
    }
    Ok(channels)
}

/// Gives a channel its samples and its start, from the blocks of an event.
fn fill(column: &mut ReadColumn, address: StoredAddress, blocks: &[u8], last_pre_history: i32) -> Result<(), String> {
    let (mut at, mut before_zero, mut previous) = (0, 0, None);
    while at < blocks.len() {
        let header = slice(blocks, at, HEADER_BYTES)?;
        let (owner, length, number) = (array(header, 16)?, size(header, 28)?, long(header, 32)?);
        if owner == address {
            require(previous.replace(number).is_none_or(|previous| previous + 1 == number), "blocks in sequence")?;
            if number <= last_pre_history {
                let trigger_position = size(header, 44)?;
                before_zero = column.values.len() + trigger_position;
            }
            column.values.extend(floats(slice(blocks, at + HEADER_BYTES, length)?).into_iter().map(Some));
        }
        at += HEADER_BYTES + length;
    }
    column.start = column.rate.map(|rate| -(before_zero as f64) / rate);
    Ok(())
}

pub(super) fn read(bytes: &[u8]) -> Result<Vec<ReadColumn>, String> {
    let (channels, mut event_at, mut columns) = (channels(bytes)?, size(bytes, 36)?, Vec::new());
    loop {
        let header = slice(bytes, event_at, HEADER_BYTES)?;
        let (next_event, number, last_pre_history) = (size(header, 16)?, long(header, 32)?, long(header, 40)?);
        if number == END_MARKER {
            return Ok(columns);
        }
        let blocks = bytes.get(event_at + HEADER_BYTES..next_event).ok_or("an event leads to no other")?;
        for (address, mut column) in channels.iter().cloned() {
            fill(&mut column, address, blocks, last_pre_history)?;
            columns.push(column);
        }
        event_at = next_event;
    }
}
