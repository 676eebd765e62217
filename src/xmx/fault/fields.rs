//! The words for each fault.

use std::fmt::Display;
use std::ops::Range;

use super::kinds::{BufferCount, Fault, Missing};
use super::{names, stretches};
use crate::damage::SECTOR;
use crate::findings::{Diagnostic, Rule};
use crate::text::plural;
use crate::xmx::layout::Layout;
use crate::xmx::records::{
    Address, ChannelHeader, DataHeader, END_NUMBER, EventHeader, FILE_TYPE, GENERAL_SIZE, GeneralHeader, HEADER_SIZE,
    Identifier, MOST_EVENTS, Owner, Timestamp, span,
};
use crate::xmx::table::Table;

const NO_LOSS: &str = "no samples are lost";

/// What a wrong offset costs.
fn unless_sectors_slipped(found: i64, right: u64) -> &'static str {
    match found > 0 && found.unsigned_abs().abs_diff(right).is_multiple_of(SECTOR) {
        true => "it is off by whole sectors, so those may have been lost or gained instead",
        false => NO_LOSS,
    }
}

/// A field that has one right value.
fn wrong(rule: Rule, span: Range<u64>, right: impl Display, message: String) -> Diagnostic {
    Diagnostic::new(rule, span, message)
        .label(format!("should be {right}"))
        .help(NO_LOSS)
        .repair(format!("sets it to {right}"))
}

fn identifier_at(offset: u64) -> Range<u64> {
    span!(EventHeader.identifier, offset)
}

fn wrong_identifier(rule: Rule, what: &str, at: u64, found: Identifier, right: Identifier) -> Diagnostic {
    let first = found.differences(right).next().unwrap_or(0);
    let last = found.differences(right).next_back().unwrap_or(0);
    let message = format!("the identifier of {what} is {found}, not {right}");
    Diagnostic::new(rule, at + 4 * first..at + 4 * (last + 1), message)
        .label(if first == last { format!("should be {}", right.0[first as usize]) } else { "damaged".into() })
        .help("the rest of the header is sound, so none of its samples are lost")
        .repair("restores the identifier")
}

fn missing(rule: Rule, Missing { next, numbers, owner, is_shared, bytes, .. }: &Missing, table: &Table) -> Diagnostic {
    let (first, last) = (numbers.start, numbers.end - 1);
    let what = match (first == last, is_shared) {
        (true, _) => format!("{} is", names::buffer(table, *owner, first)),
        (false, true) => format!("buffers {first} to {last} of the shared counter are"),
        (false, false) => format!("buffers {first} to {last} of {} are", names::channel(table, *owner)),
    };
    let samples = plural((bytes - HEADER_SIZE * (numbers.end - first) as u64) / 4, "sample");
    let message = format!("{what} missing from event {}", next.event + 1);
    Diagnostic::new(rule, span!(DataHeader.number, next.offset), message)
        .label(format!("{}, where {first} was due", next.number))
        .help(format!("about {samples} are lost; closing the gap would shift all later ones in time"))
        .repair("fills the gap with NaN")
}

pub(super) fn word(fault: &Fault, layout: &Layout) -> Diagnostic {
    let (rule, table) = (fault.rule(), &layout.table);
    let new = |span, message: String| Diagnostic::new(rule, span, message);
    match *fault {
        Fault::Stub(size) => {
            let message =
                format!("the file is cut short: it ends after {}, inside the general header", plural(size, "byte"));
            new(size.saturating_sub(1)..size, message).label("the last byte").help("no samples are left")
        }
        Fault::BigEndian => {
            let message = "the whole file is byte-swapped (big-endian), but XMX is little-endian".into();
            new(span!(GeneralHeader.file_type, 0), message)
                .label("should be c8 0f 00 00")
                .help("ask for the file as PCscan IV wrote it")
        }
        Fault::SwappedFileType => {
            let message = "the file type 4040 is byte-swapped (big-endian), but XMX is little-endian".into();
            wrong(rule, span!(GeneralHeader.file_type, 0), "c8 0f 00 00", message)
        }
        Fault::FileType(found) => wrong(
            rule,
            span!(GeneralHeader.file_type, 0),
            FILE_TYPE,
            format!("the file type is {found}, not {FILE_TYPE}"),
        ),
        Fault::MajorVersion(major, minor) => wrong(
            rule,
            span!(GeneralHeader.version, 0),
            3,
            format!("the version is {major}.{minor}, but only 3.x is known"),
        )
        .help("it is read as 3.1; if nothing else is reported, only this field is damaged"),
        Fault::MinorVersion(found) => {
            new(span!(GeneralHeader.sub_version, 0), format!("the minor version is {found}; the file is read as 3.1"))
        }
        Fault::Date(Timestamp { year, month, day, hour, minute, second, millisecond, .. }) => {
            let date = format!("{year}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}.{millisecond:03}");
            new(span!(GeneralHeader.created, 0), format!("the creation time {date} is impossible"))
        }
        Fault::Bits(found) => {
            new(span!(GeneralHeader.bits, 0), format!("the bits field is {found}, not 16 or 32; it is read as 32"))
        }
        Fault::VoiceRate(found) => new(
            span!(GeneralHeader.voice_rate, 0),
            format!("the file has voice blocks, but the microphone's rate is {found:?}"),
        )
        .label("must be finite and positive")
        .help("the voice cannot be played at its true speed")
        .repair("assumes 8000 Hz"),
        Fault::ChannelCount { found, right } => {
            let message = format!("the header claims {}, but the table holds {right}", plural(found, "channel"));
            wrong(rule, span!(GeneralHeader.channel_count, 0), right, message)
        }
        Fault::TableOffset { found, right } => {
            let message = format!("the channel table is said to be at byte {found}, but it is at {right}");
            wrong(rule, span!(GeneralHeader.table_offset, 0), right, message)
        }
        Fault::FirstEvent { found, right } => {
            let message = format!("the first event is said to be at byte {found}, but it is at {right}");
            wrong(rule, span!(GeneralHeader.first_event_offset, 0), right, message)
                .related(identifier_at(right), "the first event header")
        }
        Fault::EventCount { found, right } => {
            let message = format!("the header counts {}, but the file holds {right}", plural(found, "event"));
            new(span!(GeneralHeader.event_count, 0), message).label(format!("should be {right}"))
        }
        Fault::DelayedStart(event) => {
            let message =
                format!("event {} is triggered but has no pre-history, so its start may have been delayed", event + 1);
            new(span!(GeneralHeader.triggered, 0), message).help("time zero is its first sample")
        }
        Fault::TooManyEvents(at) => {
            new(at..at + HEADER_SIZE, format!("the file has more than {MOST_EVENTS} events; the rest is not read"))
        }

        Fault::EntryAddress { at, channel, found, right, has_blocks } => {
            let reason =
                if has_blocks { format!("but its blocks have {right}") } else { "as an earlier entry has".into() };
            let message = format!("{} has the address {found}, {reason}", names::entry(table, channel));
            new(found.wrong_bytes::<ChannelHeader>(has_blocks.then_some(right), at), message)
                .label(format!("should be {right}"))
                .repair(format!("sets the address to {right}"))
        }
        Fault::AddressRange { at, channel } => {
            let found = table.owner(channel).address();
            let message = format!("{} has the address {found}, outside 1.1.1 to 8.6.4", names::entry(table, channel));
            new(found.wrong_bytes::<ChannelHeader>(None, at), message)
        }
        Fault::Rate { at, channel } => {
            let (name, found) = (names::channel(table, table.owner(channel)), table.entries[channel].header.rate.0);
            new(span!(ChannelHeader.rate, at), format!("the rate of {name} is {found:?}"))
                .label("must be finite and positive")
                .help("the samples are there, but their times are unknown")
                .repair("takes it from `--rate` or `--like`, or else works one out from the other channels")
        }

        Fault::EventIdentifier { at, is_end, found, right, is_tied } => {
            let other = if right == Identifier::ONES { Identifier::TWOS } else { Identifier::ONES };
            wrong_identifier(rule, if is_end { "the end marker" } else { "an event header" }, at, found, right)
                .or_else(is_tied.then(|| format!("the file's events have {other}, which is as valid")))
        }
        Fault::EventNumber { at, found, right } => {
            let message = match right {
                END_NUMBER => format!("the end marker has the event number {found}, not -1"),
                _ => format!("event {right} has the number -1, which ends a file, but its blocks follow"),
            };
            wrong(rule, span!(EventHeader.number, at), right, message).repair(format!("sets the number to {right}"))
        }
        Fault::NextEvent { at, event, found, right } => {
            let message =
                format!("event {} says that the next event header is at byte {found}, but it is at {right}", event + 1);
            wrong(rule, span!(EventHeader.next_event, at), right, message)
                .related(identifier_at(right), "the next event header")
                .help(unless_sectors_slipped(found, right))
                .repair("corrects the offset")
        }
        Fault::DataOffset { at, event, found, right } => {
            let message =
                format!("event {} says that its data starts at byte {found}, but it starts at {right}", event + 1);
            wrong(rule, span!(EventHeader.data_offset, at), right, message)
                .help(unless_sectors_slipped(found, right))
                .repair("corrects the offset")
        }
        Fault::LastPreHistory { at, event, found, right } => {
            let message = format!(
                "event {} gives {found} as its last pre-history buffer, but the pre-history ends with {right}",
                event + 1
            );
            wrong(rule, span!(EventHeader.last_pre_history, at), right, message)
                .help("time zero would be misplaced; no samples are lost")
        }
        Fault::BufferCount { at, event, which, found, about } => {
            let (span, name) = match which {
                BufferCount::PreHistory => (span!(EventHeader.pre_history_buffers, at), "pre history buffers"),
                BufferCount::Total => (span!(EventHeader.total_buffers, at), "total buffers"),
            };
            new(span, format!("event {} gives its {name} as {found}, but each channel has about {about}", event + 1))
                .help("the count is not needed to read the file")
        }

        Fault::BlockIdentifier { at, found, right } => wrong_identifier(rule, "a data header", at, found, right),
        Fault::VoiceAddress { at, found } => {
            let span = found.wrong_bytes::<DataHeader>(Some(Address::default()), at);
            wrong(rule, span, Address::default(), format!("a voice block has the address {found}, not 0.0.0"))
        }
        Fault::BlockLength { block, found, right } => {
            let name = names::buffer(table, block.owner, block.number);
            let message = format!("{name} claims {}, but holds {right}", plural(found, "byte"));
            new(span!(DataHeader.length, block.offset), message)
                .label(format!("{found}; should be {right}"))
                .related(identifier_at(block.offset + HEADER_SIZE + u64::from(right)), "the next header")
                .help(NO_LOSS)
                .repair(format!("sets the length to {right}"))
        }
        Fault::BlockAddress { block, found, is_taken, is_suspect } => {
            let reason = match table.channel_of(Owner::Channel(found)) {
                _ if is_taken => "which has that buffer already",
                Some(_) => "whose turn it was not",
                None => "which is not in the channel table",
            };
            let (right, name) = (block.owner.address(), names::block(table, &block));
            let message = format!("{name} has the address {found}, {reason}");
            new(found.wrong_bytes::<DataHeader>(Some(right), block.offset), message)
                .label(format!("the address should be {right}"))
                .help(NO_LOSS)
                .repair(format!("sets the address to {right}"))
                .or_else(
                    is_suspect.then(|| "the other block with this address and number is the misaddressed one".into()),
                )
        }
        Fault::Homeless { at, event, found } => {
            let message =
                format!("a block in event {} has the address {found}, which is not in the channel table", event + 1);
            new(found.wrong_bytes::<DataHeader>(None, at), message)
                .help("no channel misses its number, so its samples have no place")
                .repair("leaves the block out")
        }
        Fault::BufferNumber { block, found, is_repeat, could_be_gap, .. } => {
            let (right, how) =
                (block.number, if is_repeat { "which another block has too" } else { "which is out of sequence" });
            let message = format!("{} is numbered {found}, {how}", names::block(table, &block));
            new(span!(DataHeader.number, block.offset), message)
                .label(format!("{found}; should be {right}"))
                .help(NO_LOSS)
                .repair(format!("sets the number to {right}"))
                .or_else(could_be_gap.then(|| format!("the number is right, and buffer {right} was dropped")))
        }
        Fault::Twice { block, .. } => {
            let message =
                format!("{} is there twice, and no number is free for the second", names::block(table, &block));
            new(span!(DataHeader.number, block.offset), message)
                .help("its samples have no place in time")
                .repair("leaves the second block out, and lists the first as suspect")
        }
        Fault::Leap { block, from, .. } => {
            let (event, to) = (block.event + 1, block.number);
            let message = format!(
                "the buffer numbers in event {event} jump from {from} to {to}, further than any loss can explain"
            );
            new(span!(DataHeader.number, block.offset), message)
                .help("the times of later samples cannot be confirmed")
                .repair("numbers the later blocks on from the earlier ones, and lists them as suspect")
        }
        Fault::Missing(ref found) => missing(rule, found, table),
        Fault::BlocksRemoved { ref first, bytes } => {
            let first = missing(rule, first, table);
            new(first.span(), format!("the file has lost {} of whole blocks: {}", plural(bytes, "byte"), first.message))
                .label("the first number after the gap")
                .help("their samples are lost, and the block before the gap may be spliced from two")
                .repair(stretches::FILLS)
        }
        Fault::TriggerPosition { block, found, samples, right, is_borrowed } => {
            let name = names::buffer(table, block.owner, block.number);
            let is_inside = u32::try_from(found).is_ok_and(|found| found <= samples);
            let why =
                if is_inside { "unlike all other channels".into() } else { format!("but it has {samples} samples") };
            let source = if is_borrowed { "as in the other channels" } else { "for want of anything better" };
            let message = format!("{name} puts the trigger at sample {found}, {why}");
            new(span!(DataHeader.trigger_position, block.offset), message)
                .help("time zero is uncertain by up to one buffer")
                .repair(format!("sets it to {right}, {source}"))
        }

        Fault::NonFinite { at, event, channel, first, count } => {
            let (name, count) = (names::channel(table, table.owner(channel)), plural(count, "NaN or infinite sample"));
            new(at..at + 4, format!("{name} has {count} in event {}", event + 1))
                .label(format!("the first, sample {first}"))
        }
        Fault::RawWords { at, channel } => {
            let (owner, module_type) = (table.owner(channel), table.entries[channel].header.module_type);
            new(
                at..at + 4,
                format!("the samples of {} look like raw words, not measurements", names::channel(table, owner)),
            )
            .help(format!(
                "if it is a digital channel, pass `--digital {}` or `--digital-type {module_type}`",
                owner.address()
            ))
        }

        Fault::Prefix(length) => {
            new(0..length, format!("{} of something else stand before the recording", plural(length, "byte")))
                .label("as from a mail or a download")
                .related(span!(GeneralHeader.file_type, length), "the recording begins here")
                .help(NO_LOSS)
                .repair("leaves them out")
        }
        Fault::Swapped { ref first, ref second, suspect } => {
            let size = plural(first.end - first.start, "byte");
            let doubt =
                format!("{NO_LOSS}, but the signals do not show whose {} at the edges are", plural(suspect, "byte"));
            new(
                first.clone(),
                format!("two stretches of {size} changed places, at bytes {} and {}", first.start, second.start),
            )
            .label("these belong at the other place")
            .related(second.clone(), "and these at the first")
            .help(if suspect > 0 { doubt } else { NO_LOSS.into() })
            .repair(if suspect > 0 {
                "puts them back, and lists those edges as suspect"
            } else {
                "puts them back"
            })
        }
        Fault::Repeated(ref range) => {
            let (first, last, length) = (range.start, range.end - 1, range.end - range.start);
            new(range.clone(), format!("bytes {first} to {last} repeat the {} before them", plural(length, "byte")))
                .label("the repeat")
                .related(first - length..first, "the original")
                .help(NO_LOSS)
                .repair("leaves the repeat out")
        }
        Fault::Trailing(ref range) => {
            let message =
                format!("the file goes on for {} after its end marker", plural(range.end - range.start, "byte"));
            new(range.clone(), message).label("kept, and not read")
        }
        Fault::SecondRecording(at) => new(at..at + GENERAL_SIZE, format!("another recording begins at byte {at}"))
            .label("its general header")
            .help("a reader stops at the first, and misses all of this one")
            .repair("writes each recording to a file of its own"),
        Fault::Stretch(ref stretch) => stretches::word(rule, stretch, layout),
    }
}
