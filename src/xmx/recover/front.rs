//! The general header and the channel table of a damaged file, and where its events begin.

use std::collections::HashMap;

use super::carve::carve;
use super::context::RecoveryContext;
use super::headers::ScannedHeader;
use super::table::{Locator, may_be_torn, mend_addresses};
use crate::damage::Content;
use crate::findings::Result;
use crate::io::Window;
use crate::xmx::fault::{Fault, Faults, StretchFault, StretchKind, Whereabouts};
use crate::xmx::records::{
    Address, CHANNEL_SIZE, FILE_TYPE, GENERAL_SIZE, GeneralHeader, HEADER_SIZE, Identifier, MOST_CHANNELS, Owner,
    is_round_rate, is_usual_rate,
};
use crate::xmx::table::{Table, TableEntry};

/// With this many wrong fields, nothing in the general header is believed.
const WRONG_IF_OVERWRITTEN: usize = 3;
/// Zeros that begin this near an entry's end have taken nothing but its position and its spare bytes.
const DISPENSABLE_BYTES: u64 = 32;

pub(super) struct Front {
    /// With wrong fields corrected.
    pub(super) header: GeneralHeader,
    pub(super) is_header_lost: bool,
    pub(super) table: Table,
    /// Where the first event's header is, or should be.
    pub(super) start: u64,
    /// The bytes that were gained or lost before there.
    pub(super) drift: i64,
    pub(super) faults: Faults,
    pub(super) stretches: Vec<StretchFault>,
    /// Whether a fault accounts for lost entries.
    pub(super) is_explained: bool,
}

/// How many blocks each address has.
fn blocks(context: &RecoveryContext<'_>) -> HashMap<Address, u64> {
    let channels = context.profile.owners().filter(|(owner, _)| *owner != Owner::Voice);
    channels.map(|(owner, lengths)| (owner.address(), lengths.blocks)).collect()
}

/// The addresses that have a real share of the blocks, in the order of their turns.
fn recorded(context: &RecoveryContext<'_>) -> Vec<Address> {
    let profile = &context.profile;
    let most = profile.owners().map(|(_, lengths)| lengths.blocks).max().unwrap_or(0);
    let is_real = |owner: &Owner| {
        let (blocks, is_documented) = (profile.lengths(*owner).blocks, owner.address().index().is_some());
        *owner != Owner::Voice && (profile.is_known(*owner) || is_documented && most <= 2) && 64 * blocks >= most
    };
    let mut owners: Vec<_> = profile.owners().map(|(owner, _)| owner).filter(is_real).collect();
    if let Some(cycle) = &profile.cycle {
        owners.sort_by_key(|&owner| cycle.place(owner).unwrap_or(usize::MAX));
    }
    owners.into_iter().map(Owner::address).take(MOST_CHANNELS as usize).collect()
}

pub(super) fn read(context: &RecoveryContext<'_>) -> Result<Front> {
    let (general, first) = (context.general, context.headers.first());
    let limit = first.map_or(context.source.len(), ScannedHeader::offset) as i64;
    let is_offset = |stored: i32| (GENERAL_SIZE as i64..=limit).contains(&stored.into());
    let are_right = [
        general.file_type == FILE_TYPE,
        general.version == GeneralHeader::default().version,
        (0..=MOST_CHANNELS as i32).contains(&general.channel_count),
        is_offset(general.table_offset) || first.is_none(),
        is_offset(general.first_event_offset) || first.is_none(),
    ];
    let mut front = match first {
        Some(first) if are_right.iter().filter(|&&is_right| !is_right).count() >= WRONG_IF_OVERWRITTEN => {
            without_header(context, first)?
        }
        _ => with_header(context)?,
    };
    front.give_up_entries_with_headers(context)?;
    Ok(front)
}

impl Front {
    /// Such an entry is foreign bytes, and a repaired file could not be read with it.
    fn give_up_entries_with_headers(&mut self, context: &RecoveryContext<'_>) -> Result<()> {
        for entry in &mut self.table.entries {
            let Some(span) = entry.offset.map(|at| at..at + CHANNEL_SIZE) else { continue };
            if Identifier::find(&context.source.read(span.clone())?).is_some() {
                *entry = TableEntry::lost(entry.header.address());
                let damage = StretchKind::Overwritten(Content::Samples);
                self.stretches.push(StretchFault::at(damage, span, Whereabouts::Table));
            }
        }
        Ok(())
    }
}

/// The blocks give the channels, and whatever is left of the table their titles and rates.
fn without_header(context: &RecoveryContext<'_>, first: &ScannedHeader<'_>) -> Result<Front> {
    let limit = if first.run().is_some() { first.offset().saturating_sub(HEADER_SIZE) } else { first.offset() };
    let (limit, entries) = (limit.max(GENERAL_SIZE), carve(&context.source, limit, &recorded(context))?);
    let survivors = || entries.iter().filter_map(|entry| entry.offset);
    let table_end =
        survivors().next_back().map_or(GENERAL_SIZE + CHANNEL_SIZE * entries.len() as u64, |at| at + CHANNEL_SIZE);
    let start = if first.run().is_some() { table_end.min(limit) } else { limit };
    let is_whole = survivors().count() == entries.len();
    let span = 0..if is_whole { GENERAL_SIZE } else { survivors().next().unwrap_or(start) };
    let content = Content::of_floats(&context.source.read(0..GENERAL_SIZE)?);
    let header = GeneralHeader { triggered: context.profile.has_triggers.into(), ..GeneralHeader::default() };
    let table = Table::new(survivors().next().filter(|_| is_whole).unwrap_or(GENERAL_SIZE), entries);
    let stretches = vec![StretchFault::at(StretchKind::Overwritten(content), span, Whereabouts::Head)];
    let (drift, faults) = (drift_by_offsets(context).unwrap_or(0), Faults::default());
    Ok(Front { header, is_header_lost: true, table, start, drift, faults, stretches, is_explained: true })
}

/// The bytes that were gained or lost before the first event, if both of its offsets are wrong by as many.
fn drift_by_offsets(context: &RecoveryContext<'_>) -> Option<i64> {
    let ScannedHeader::Marker(first) = context.headers.first()? else { return None };
    let drift = (context.marker_from(first.offset + 1)?.offset as i64).checked_sub(first.header.next_event)?;
    let has_data_at = |drift: i64| {
        let data = first.header.data_offset.saturating_add(drift).unsigned_abs();
        let is_at = |offset: u64| context.headers.binary_search_by_key(&offset, ScannedHeader::offset).is_ok();
        is_at(data) || is_at(data.saturating_sub(HEADER_SIZE))
    };
    (first.header.next_event > 0 && has_data_at(drift) && !has_data_at(0)).then_some(drift)
}

/// Where the first event starts, and how many bytes were gained or lost before it.
fn start(context: &RecoveryContext<'_>, faults: &mut Faults) -> (u64, i64) {
    let found = context.general.first_event_offset;
    let stated = u64::try_from(found).ok().filter(|&offset| offset >= GENERAL_SIZE);
    match context.headers.first() {
        None => (stated.unwrap_or(context.source.len()), 0),
        Some(ScannedHeader::Marker(marker)) if Some(marker.offset) == stated => (marker.offset, 0),
        Some(ScannedHeader::Marker(marker)) => {
            let leads_on = |drift: i64| {
                context.has_marker_at(marker.header.next_event.checked_add(drift).and_then(|at| at.try_into().ok()))
            };
            let drift = marker.offset as i64 - i64::from(found);
            let table_end = i64::from(context.general.table_offset)
                + CHANNEL_SIZE as i64 * i64::from(context.general.channel_count);
            // Where no second marker is left, the table's end bears the stated offset out.
            let follows_the_table = table_end == i64::from(found);
            if !leads_on(0) && (leads_on(drift) || follows_the_table && marker.header.number == 1) {
                (marker.offset, drift)
            } else if let Some(stated) =
                stated.filter(|_| follows_the_table && drift >= HEADER_SIZE as i64 && marker.header.number != 1)
            {
                // The first event is gone, and this is a later one.
                (stated, 0)
            } else {
                faults.push(Fault::FirstEvent { found, right: marker.offset });
                (marker.offset, drift_by_offsets(context).unwrap_or(0))
            }
        }
        Some(block) => {
            let latest = block.offset().saturating_sub(HEADER_SIZE).max(GENERAL_SIZE);
            (stated.filter(|&offset| offset < block.offset()).unwrap_or(latest), 0)
        }
    }
}

fn with_header(context: &RecoveryContext<'_>) -> Result<Front> {
    let (mut header, mut faults, mut stretches) = (context.general.clone(), Faults::default(), Vec::new());
    if header.file_type == FILE_TYPE.swap_bytes() {
        faults.push(Fault::SwappedFileType);
    } else if header.file_type != FILE_TYPE {
        faults.push(Fault::FileType(header.file_type));
    }
    let known = GeneralHeader::default().version;
    if header.version != known {
        faults.push(Fault::MajorVersion(header.version, header.sub_version));
    }
    (header.file_type, header.version) = (FILE_TYPE, known);

    let (start, drift) = start(context, &mut faults);
    if drift != 0 {
        let damage = if drift > 0 {
            StretchKind::Inserted(drift.unsigned_abs())
        } else {
            StretchKind::Removed(Some(drift.unsigned_abs()))
        };
        stretches.push(StretchFault::at(damage, GENERAL_SIZE.min(start - 1)..start, Whereabouts::Table));
    }
    let (is_cut, mut limit) = (context.headers.is_empty(), start.min(context.source.len()));
    if is_cut && limit + HEADER_SIZE <= context.source.len() {
        let zeros = Window::new(&context.source).start_of_zeros(GENERAL_SIZE..u64::MAX)?;
        limit = limit.min(zeros + DISPENSABLE_BYTES);
    }
    let blocks = blocks(context);
    let (offset, mut entries) =
        Locator::new(&context.source, limit, drift, &blocks).read(&header, is_cut, &mut faults)?;
    // A slip in the general header spoils several fields, and puts other bytes in the rate's place.
    if (drift != 0 || faults.errors() > 1) && !is_round_rate(header.voice_rate) {
        header.voice_rate = Default::default();
    }
    // What has taken the first event's header may have begun in the last entry.
    let is_header_gone = context.headers.first().is_some_and(|first| first.run().is_some());
    if let Some(last) = entries.last_mut().filter(|last| is_header_gone && may_be_torn(&last.header, is_usual_rate)) {
        *last = TableEntry::lost(last.header.address());
    }
    let is_explained = drift != 0 || is_cut;
    let lost = mend_addresses(&mut entries, &blocks, &mut faults);
    for span in lost.into_iter().filter(|_| !is_explained) {
        let content = Content::of_floats(&context.source.read(span.clone())?);
        stretches.push(StretchFault::at(StretchKind::Overwritten(content), span, Whereabouts::Table));
    }
    // A channel that has most of its blocks is no accident, whatever became of the table.
    let most = blocks.values().copied().max().unwrap_or(0);
    let listed: Vec<_> = entries.iter().map(|entry| entry.header.address()).collect();
    let is_left_out =
        |address: &Address| !listed.contains(address) && blocks[address] > 1 && 2 * blocks[address] > most;
    let left_out = recorded(context).into_iter().filter(is_left_out);
    entries.extend(left_out.take(MOST_CHANNELS as usize - listed.len()).map(TableEntry::lost));
    if entries.len() > listed.len() && stretches.is_empty() {
        let span = GENERAL_SIZE.min(start - 1)..start;
        stretches.push(StretchFault::at(StretchKind::Overwritten(Content::Noise), span, Whereabouts::Table));
    }
    let table = Table::new(offset, entries);
    Ok(Front { header, is_header_lost: false, table, start, drift, faults, stretches, is_explained })
}
