//! What the file holds: its format, its date and its channels.

use maud::{Markup, html};

use super::wording::{capitalised, counted};
use crate::document::{Document, Info};
use crate::render::channel_table;
use crate::render::page::fold;
use crate::render::table::table;
use crate::text::{cut_to, printable};

const MOST_DETAILS: usize = 40;
const LONGEST_DETAIL: usize = 500;
/// A table of more channels than this starts folded.
pub(super) const OPEN_CHANNELS: usize = 8;
/// As many as an XMX file can have.
const MOST_CHANNELS: usize = 1024;

/// The line under the page's title.
pub(super) fn subtitle(document: &Document, info: &Info) -> Markup {
    let recorded = info.channels.iter().filter(|channel| channel.recorded).count() as u64;
    html! {
        p.small {
            (info.format) @if document.setup().is_some() { " setup" } @else { " recording" }
            " · " (counted(recorded, "channel"))
            @if let Some(recording) = document.recording() { " · " (counted(recording.events.len() as u64, "event")) }
            @if let Some(started) = &info.started { " · started " time { (started.replace('T', " ")) } }
        }
    }
}

fn facts(document: &Document, info: &Info) -> Markup {
    let size = document.input.sources().map(|source| source.len()).sum();
    html! {
        dl {
            dt { "Format" } dd { (info.format) " " (printable(info.version.as_deref().unwrap_or_default())) }
            dt { "Size" } dd { (counted(size, "byte")) }
            @for (name, value) in info.details.iter().take(MOST_DETAILS) {
                dt { (capitalised(&printable(name))) } dd { (printable(&cut_to(value, LONGEST_DETAIL))) }
            }
        }
        @if info.details.len() > MOST_DETAILS { p.small { code { "xmxkit info" } " lists more." } }
    }
}

fn channels(info: &Info) -> Markup {
    let mut rows = channel_table(info);
    let headings: Vec<_> = rows.remove(0).iter().map(|heading| capitalised(heading)).collect();
    let content = html! {
        (table(&headings, &rows[..rows.len().min(MOST_CHANNELS)]))
        @if rows.len() > MOST_CHANNELS { p.small { code { "xmxkit info" } " lists the others." } }
    };
    let summary = format!("The settings of {}", counted(rows.len() as u64, "channel"));
    html! { @if !rows.is_empty() { (fold(&summary, rows.len() <= OPEN_CHANNELS, &content)) } }
}

pub(super) fn section(document: &Document, info: &Info) -> Markup {
    html! {
        h2 { "About the file" }
        (facts(document, info))
        @if document.recording().is_some() { (channels(info)) }
    }
}
