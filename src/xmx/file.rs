//! An XMX file as it was found: its headers, its index of blocks, and its faults.

use std::sync::Arc;

use super::event::{Context, Event};
use super::front;
use super::lanes::Owner;
use super::records::{FILE_TYPE, GENERAL, GENERAL_SIZE, GeneralHeader, HEADER_SIZE, Identifier};
use super::stretch::Story;
use super::style::XmxStyle;
use super::table::{Locator, Table};
use super::walk::{Walk, loss_budget};
use crate::diagnostic::{Diagnostic, Findings};
use crate::error::Result;
use crate::io::{Source, Window};
use crate::rule::xmx as rule;
use crate::text::encoding::Encoding;
use crate::text::words::plural;
use crate::wire::parse;

/// Whether the bytes start with the file type, in either byte order.
pub(crate) fn has_file_type(head: &[u8]) -> bool {
    parse::<i32>(head).is_some_and(|found| [FILE_TYPE, FILE_TYPE.swap_bytes()].contains(&found))
}

pub(crate) struct XmxFile {
    pub(super) source: Source,
    /// With wrong fields corrected.
    pub(super) header: GeneralHeader,
    stored_version: i32,
    pub(super) table: Table,
    /// Where the first event starts.
    pub(super) start: u64,
    pub(super) events: Arc<[Event]>,
    pub(super) end_marker: Option<u64>,
    pub(super) style: XmxStyle,
    /// The end marker's, corrected.
    pub(super) end_identifier: Identifier,
}

impl XmxFile {
    /// Reads the structure. If all samples are to be read anyway, it notes their peaks in the same pass. `None` for a
    /// file that is no recording at all.
    pub(crate) fn read(
        source: &Source,
        encoding: Option<Encoding>,
        reads_samples: bool,
        findings: &mut Findings,
    ) -> Result<Option<Self>> {
        let (size, mut bytes) = (source.len(), source.read(0..GENERAL_SIZE)?);
        let is_foreign = !has_file_type(&bytes) && !FILE_TYPE.to_le_bytes().starts_with(&bytes);
        bytes.resize(GENERAL_SIZE as usize, 0);
        let mut header: GeneralHeader = parse(&bytes).unwrap_or_default();
        let stored_version = header.version;
        let bare = |header| Self {
            source: source.clone(),
            header,
            stored_version,
            table: Table::default(),
            start: size,
            events: [].into(),
            end_marker: None,
            style: XmxStyle::default(),
            end_identifier: Identifier::ONES,
        };
        if size < GENERAL_SIZE && !is_foreign {
            let message =
                format!("the file is cut short: it ends after {}, inside the general header", plural(size, "byte"));
            findings.push(
                Diagnostic::new(rule::TRUNCATED, size.saturating_sub(1)..size, message)
                    .label("the last byte")
                    .help("no samples are left"),
            );
            return Ok(Some(bare(header)));
        }
        if (header.file_type, header.version) == (FILE_TYPE.swap_bytes(), 3_i32.swap_bytes()) {
            let message = "the whole file is byte-swapped (big-endian), but XMX is little-endian";
            let diagnostic =
                Diagnostic::new(rule::BYTE_ORDER, GENERAL.span(0, "file_type"), message).label("should be c8 0f 00 00");
            findings.push(diagnostic.help("ask for the file as PCscan IV wrote it"));
            return Ok(Some(bare(header)));
        }

        let mut errors = Vec::new();
        front::check_identity(&mut header, &mut errors);
        let mut walk = Walk::new(source, header.event_count, findings);
        let start = front::find_start(&header, is_foreign, &mut walk, &mut errors)?;
        if is_foreign && start.first.is_none() {
            return Ok(None);
        }
        let (shift, is_cut) =
            (walk.shift, start.first.is_none() && start.damage.as_ref().is_some_and(|damage| damage.ends_the_file()));
        // The table is read once for the names in the walk's messages, and again when the blocks can judge it.
        let mut table =
            Locator::new(source, start.offset, shift, &[]).read(&mut header.clone(), is_cut, &mut Vec::new())?;
        table.decode(source, encoding, &mut Findings::default())?;
        (walk.titles, walk.reads_samples) = (table.titles(), reads_samples);
        walk.run(start.first)?;
        let Walk { lanes, events, identifiers, .. } = walk;
        let mut table = Locator::new(source, start.offset, shift, &lanes).read(&mut header, is_cut, &mut errors)?;
        table.decode(source, encoding, findings)?;
        let (style, end_identifier) = identifiers.settle(table.entries.iter().map(|(_, entry)| entry), findings);

        let is_overwritten = errors.len() >= 3;
        if is_overwritten {
            let diagnostic = Diagnostic::new(rule::OVERWRITTEN, 0..GENERAL_SIZE, "the general header is overwritten")
                .help("the date is lost; the events were found without it");
            findings.push(diagnostic.repair("writes a new header"));
            header = GeneralHeader {
                channel_count: header.channel_count,
                table_offset: header.table_offset,
                ..GeneralHeader::default()
            };
        } else {
            errors.into_iter().for_each(|error| findings.push(error));
            front::check_oddities(&header, findings);
        }
        if let Some(damage) = &start.damage {
            let is_in_table = matches!(damage.story, Story::Moved(_))
                || damage.span.start < header.first_event_offset.unsigned_abs().into();
            findings.push(damage.word(if is_in_table { "in the channel table" } else { "in the first event header" }));
        }
        let is_explained = is_overwritten || start.damage.is_some();
        table.check(&lanes, is_explained, findings);
        if !is_overwritten && lanes.iter().any(|lane| lane.owner == Owner::Voice && lane.blocks > 0) {
            front::check_voice_rate(&header, findings);
        }

        let (window, titles, voice) = (Window::new(source), table.titles(), table.entries.len());
        let mut context =
            Context { window, table: &table, titles, findings, voice, number: 0, fill_budget: loss_budget(source) };
        let events: Arc<[Event]> = events.into_iter().map(|event| context.settle(event)).collect::<Result<_>>()?;
        let has_samples = |channel| events.iter().filter_map(|event| event.track(channel)).any(|track| track.bytes > 0);
        table.replace_stranded(has_samples, is_explained, findings);
        let file = Self {
            source: source.clone(),
            header,
            stored_version,
            table,
            start: start.offset,
            events,
            end_marker: identifiers.end.map(|(offset, _)| offset),
            style,
            end_identifier,
        };
        file.check_whole(is_overwritten, findings);
        Ok(Some(file))
    }

    fn check_whole(&self, is_overwritten: bool, findings: &mut Findings) {
        if let Some(end) = self.end_marker.map(|offset| offset + HEADER_SIZE) {
            if !is_overwritten {
                front::check_event_count(&self.header, self.events.len(), findings);
            }
            if end < self.source.len() {
                let message =
                    format!("the file goes on for {} after its end marker", plural(self.source.len() - end, "byte"));
                findings.push(
                    Diagnostic::new(rule::TRAILING_BYTES, end..self.source.len(), message).label("kept, and not read"),
                );
            }
        }
        let lacks_pre_history =
            |event: &Event| !event.tracks.is_empty() && event.tracks.iter().all(|track| track.pre_blocks == 0);
        if let Some(index) = self.events.iter().position(lacks_pre_history).filter(|_| self.header.triggered != 0) {
            let message =
                format!("event {} is triggered but has no pre-history, so its start may have been delayed", index + 1);
            findings.push(
                Diagnostic::new(rule::DELAYED_START, GENERAL.span(0, "triggered"), message)
                    .help("time zero is its first sample"),
            );
        }
    }

    pub(crate) fn version(&self) -> String {
        format!("{}.{}", self.stored_version, self.header.sub_version)
    }

    pub(crate) fn encoding(&self) -> Encoding {
        self.table.encoding
    }

    pub(crate) fn source(&self) -> &Source {
        &self.source
    }

    pub(crate) fn event_spans(&self) -> impl Iterator<Item = std::ops::Range<u64>> {
        self.events.iter().map(|event| event.span.clone())
    }

    pub(crate) fn is_closed(&self) -> bool {
        self.end_marker.is_some()
    }

    /// The events that have lost what marked their time zero.
    pub(crate) fn uncertain_zeros(&self) -> impl Iterator<Item = usize> {
        let is_uncertain =
            |event: &Event| event.is_zero_uncertain && self.header.triggered != 0 && !event.tracks.is_empty();
        self.events.iter().enumerate().filter(move |(_, event)| is_uncertain(event)).map(|(index, _)| index)
    }

    pub(crate) fn channel_headers(&self) -> impl Iterator<Item = &super::ChannelHeader> {
        self.table.entries.iter().map(|(_, entry)| entry)
    }

    /// Settings that only this format has, for `info`.
    pub(crate) fn details(&self) -> Vec<(String, String)> {
        let GeneralHeader { triggered, history_percent, bits, .. } = self.header;
        let triggered = if triggered == 0 { "no".into() } else { format!("yes, with {history_percent}% history") };
        vec![
            ("triggered".into(), triggered),
            ("bits".into(), bits.to_string()),
            ("style".into(), self.style.to_string()),
        ]
    }
}
