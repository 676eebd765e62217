//! The channel table of a file whose head is gone.

use crate::findings::Result;
use crate::io::Source;
use crate::wire::parse;
use crate::xmx::records::{Address, CHANNEL_SIZE, ChannelHeader, GENERAL_SIZE, MOST_CHANNELS, is_usual_rate, span};
use crate::xmx::table::TableEntry;

/// How far into the file entries are looked for.
const SEARCHED_BYTES: u64 = 256 << 10;

/// An entry for each recorded address, and for any other channel whose entry survives before `limit`.
pub(super) fn carve(source: &Source, limit: u64, recorded: &[Address]) -> Result<Vec<TableEntry>> {
    let bytes = source.read(0..limit.min(SEARCHED_BYTES))?;
    let entry_at = |offset: u64| {
        let header: ChannelHeader = parse(bytes.get(offset as usize..).filter(|_| offset >= GENERAL_SIZE)?)?;
        let is_sound = recorded.contains(&header.address()) || header.address().index().is_some();
        (is_sound && is_usual_rate(header.rate)).then_some(TableEntry { offset: Some(offset), header })
    };
    let into_entry = span!(ChannelHeader.group, 0).start;
    let anchor = recorded.iter().rev().find_map(|address| {
        let stored = address.0.map(i32::to_le_bytes).concat();
        let mut offsets =
            memchr::memmem::find_iter(&bytes, &stored).filter_map(|at| (at as u64).checked_sub(into_entry));
        offsets.find(|&offset| entry_at(offset).is_some())
    });
    let anchor = anchor.unwrap_or(GENERAL_SIZE);
    let earlier = (1..=anchor / CHANNEL_SIZE).map_while(|steps| entry_at(anchor - steps * CHANNEL_SIZE)).count() as u64;
    let mut survivors = Vec::<TableEntry>::new();
    for entry in (0..MOST_CHANNELS).map_while(|index| entry_at(anchor - earlier * CHANNEL_SIZE + index * CHANNEL_SIZE))
    {
        if survivors.iter().any(|other| other.header.address() == entry.header.address()) {
            break;
        }
        survivors.push(entry);
    }
    // The damage may end inside the first of them, and have taken only its title.
    if let Some(TableEntry { offset: Some(offset), header }) = survivors.first().cloned() {
        let title = bytes[offset as usize..].split(|&byte| byte == 0).next().unwrap_or_default();
        let runs_in = |byte: &u8| *byte == bytes[0];
        if title.iter().any(u8::is_ascii_control) || bytes[..=offset as usize].iter().all(runs_in) {
            survivors[0] = TableEntry::lost(header.address());
            survivors[0].header.rate = header.rate;
        }
    }
    let is_lost = |address: &&Address| survivors.iter().all(|entry| entry.header.address() != **address);
    let lost: Vec<_> = recorded.iter().filter(is_lost).map(|&address| TableEntry::lost(address)).collect();
    Ok(lost.into_iter().chain(survivors).take(MOST_CHANNELS as usize).collect())
}
