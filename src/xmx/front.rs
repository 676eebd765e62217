//! The general header, and finding the first event.

use super::records::{FILE_TYPE, GENERAL, GENERAL_SIZE, GeneralHeader, HEADER_SIZE, is_rate};
use super::stretch::{Story, Stretch};
use super::walk::{Found, Head, Walk};
use crate::diagnostic::{Diagnostic, Findings};
use crate::error::Result;
use crate::rule::{Rule, xmx as rule};
use crate::text::words::plural;

/// How far a file with a wrong file type is searched for signs that it is a recording after all.
const SEARCHED_IF_FOREIGN: u64 = 1 << 20;

/// An error in a field of the general header that has one right value.
pub(super) fn wrong_field(rule: Rule, field: &str, right: impl std::fmt::Display, message: String) -> Diagnostic {
    Diagnostic::new(rule, GENERAL.span(0, field), message)
        .label(format!("should be {right}"))
        .help("no samples are lost")
        .repair(format!("sets it to {right}"))
}

/// Checks the file type and the version, and corrects them in `header`.
pub(super) fn check_identity(header: &mut GeneralHeader, errors: &mut Vec<Diagnostic>) {
    if header.file_type == FILE_TYPE.swap_bytes() {
        let message = "the file type 4040 is byte-swapped (big-endian), but XMX is little-endian".into();
        errors.push(wrong_field(rule::BYTE_ORDER, "file_type", "c8 0f 00 00", message));
    } else if header.file_type != FILE_TYPE {
        errors.push(wrong_field(
            rule::FILE_TYPE,
            "file_type",
            FILE_TYPE,
            format!("the file type is {}, not {FILE_TYPE}", header.file_type),
        ));
    }
    if header.version != 3 {
        let message = format!("the version is {}.{}, but only 3.x is known", header.version, header.sub_version);
        let help = "it is read as 3.1; if nothing else is reported, only this field is damaged";
        errors.push(wrong_field(rule::MAJOR_VERSION, "version", 3, message).help(help));
    }
    (header.file_type, header.version) = (FILE_TYPE, 3);
}

pub(super) fn check_oddities(header: &GeneralHeader, findings: &mut Findings) {
    let mut warn = |rule, field, message: String| findings.push(Diagnostic::new(rule, GENERAL.span(0, field), message));
    if header.sub_version != 1 {
        warn(
            rule::MINOR_VERSION,
            "sub_version",
            format!("the minor version is {}; the file is read as 3.1", header.sub_version),
        );
    }
    if header.created.civil().is_none() {
        let time = &header.created;
        let date = format!(
            "{}-{:02}-{:02} {:02}:{:02}:{:02}.{:03}",
            time.year, time.month, time.day, time.hour, time.minute, time.second, time.millisecond
        );
        warn(rule::DATE, "created", format!("the creation time {date} is impossible"));
    }
    if !matches!(header.bits, 16 | 32) {
        warn(rule::BITS, "bits", format!("the bits field is {}, not 16 or 32; it is read as 32", header.bits));
    }
}

pub(super) fn check_voice_rate(header: &GeneralHeader, findings: &mut Findings) {
    if !is_rate(header.voice_rate) {
        let message = format!("the file has voice blocks, but the microphone's rate is {:?}", header.voice_rate.0);
        let diagnostic = Diagnostic::new(rule::VOICE_RATE, GENERAL.span(0, "voice_rate"), message)
            .label("must be finite and positive");
        findings.push(diagnostic.help("the voice cannot be played at its true speed").repair("assumes 8000 Hz"));
    }
}

pub(super) fn check_event_count(header: &GeneralHeader, events: usize, findings: &mut Findings) {
    if !matches!(i64::from(header.event_count) - events as i64, 0 | 1) {
        let message = format!("the header counts {}, but the file holds {events}", plural(header.event_count, "event"));
        findings.push(
            Diagnostic::new(rule::EVENT_COUNT, GENERAL.span(0, "event_count"), message)
                .label(format!("should be {events}")),
        );
    }
}

/// Where the events begin.
pub(super) struct Start {
    /// The end of whatever lies before them.
    pub(super) offset: u64,
    /// The first header, which is a block's if the event's is destroyed.
    pub(super) first: Option<Found>,
    /// Damage between the general header and there.
    pub(super) damage: Option<Stretch>,
}

pub(super) fn find_start(
    header: &GeneralHeader,
    is_foreign: bool,
    walk: &mut Walk<'_>,
    errors: &mut Vec<Diagnostic>,
) -> Result<Start> {
    let size = walk.source.len();
    let stated = u64::try_from(header.first_event_offset).ok().filter(|&offset| offset >= GENERAL_SIZE);
    let mut there = None;
    if let Some(offset) = stated {
        there = walk.exact(offset, 4096)?.filter(|head| !matches!(head, Head::Block(_))).map(|head| (offset, head));
    }
    let searched = there.as_ref().map_or(if is_foreign { SEARCHED_IF_FOREIGN } else { size }, |(offset, _)| *offset);
    let mut first = walk.find_header(GENERAL_SIZE..searched)?;
    if there.is_some() {
        // A gap may hold anything, so an earlier event counts only if it leads on to another.
        let next = if let Some((_, Head::Event(event))) = &first { walk.stored(event.next_event) } else { None };
        first = if walk.holds_event(next)? { first } else { there };
    } else if let Some(offset) = stated.filter(|&offset| {
        !is_foreign && first.as_ref().is_none_or(|(found, _)| offset < *found)
            || first.as_ref().is_some_and(|(found, _)| offset + HEADER_SIZE == *found)
    }) {
        first = walk.damaged_header(offset, true)?.map(|(head, _)| (offset, head)).or(first);
    }

    let stretch =
        |span: std::ops::Range<u64>, story| Stretch { from: span.start, span, story, is_in_place: true, after: None };
    let (offset, damage) = match &first {
        Some((offset, Head::Event(_) | Head::End(_))) if stated == Some(*offset) => (*offset, None),
        Some((offset, Head::Event(event) | Head::End(event))) => {
            let shift = *offset as i64 - i64::from(header.first_event_offset);
            let moved = walk.stored(event.next_event.saturating_add(shift));
            if !walk.holds_event(walk.stored(event.next_event))? && walk.holds_event(moved)? {
                walk.shift = shift;
                (*offset, Some(stretch(GENERAL_SIZE.min(offset - 1)..*offset, Story::Moved(shift))))
            } else {
                let message = format!(
                    "the first event is said to be at byte {}, but it is at {offset}",
                    header.first_event_offset
                );
                let diagnostic = wrong_field(rule::FIRST_EVENT_OFFSET, "first_event_offset", offset, message);
                errors.push(diagnostic.related(*offset..offset + 16, "the first event header"));
                (*offset, None)
            }
        }
        Some((block, Head::Block(_))) => {
            let offset =
                stated.filter(|offset| offset < block).unwrap_or(block.saturating_sub(HEADER_SIZE).max(GENERAL_SIZE));
            let with_zeros = walk.window.first_nonzero(offset..offset + 16)?.is_none();
            walk.open(offset, None);
            (offset, Some(stretch(offset..*block, Story::Overwritten { with_zeros })))
        }
        None => {
            let offset = stated.unwrap_or(size).min(size);
            let zeros = walk.window.start_of_zeros(GENERAL_SIZE..size)?;
            let damage = match stated {
                _ if offset + HEADER_SIZE > size => {
                    stretch(size..size, Story::Cut(stated.map(|offset| offset + HEADER_SIZE)))
                }
                _ if zeros < offset + HEADER_SIZE => stretch(zeros.min(size - 1)..size, Story::ZeroFilled),
                _ => stretch(offset..size, Story::Overwritten { with_zeros: false }),
            };
            (if damage.story == Story::ZeroFilled { offset.min(zeros + 32) } else { offset }, Some(damage))
        }
    };
    Ok(Start { offset, first, damage })
}
