//! Showing findings to people: on a terminal, and as a page.

mod excerpt;
#[cfg(feature = "miette")]
pub(crate) mod finding;
pub(crate) mod page;
mod report;
mod table;
#[cfg(feature = "miette")]
pub(crate) mod terminal;

pub use report::html_report;
#[cfg(feature = "fuzzing")]
pub(crate) use report::page_of;

use crate::document::{ChannelInfo, Info};
use crate::findings::{Basis, Diagnostic, Format, Remainder};
use crate::text::{axis, plural, quoted, rounded};

/// The sentences that follow a finding's bytes. `command` is how the reader would start a repair.
fn advice(diagnostic: &Diagnostic, command: &str) -> Vec<String> {
    let repair = diagnostic.repair.as_ref().map(|action| format!("{command} {action}"));
    let mut sentences: Vec<_> = diagnostic.help.iter().cloned().chain(repair).collect();
    sentences
        .extend(diagnostic.alternative.iter().map(|other| format!("the bytes also fit another explanation: {other}")));
    sentences.extend(
        (diagnostic.more > 0).then(|| format!("{} of this kind not shown", plural(diagnostic.more, "more finding"))),
    );
    sentences
}

fn basis(diagnostic: &Diagnostic) -> &'static str {
    match diagnostic.basis {
        Basis::Vendor => "the vendor's document",
        Basis::Observed => "what recorders write",
        Basis::Ruling => "a ruling",
    }
}

/// What a verdict of valid leaves open. `format` is `None` for files of several.
pub(crate) fn not_checked(format: Option<Format>, is_quick: bool) -> &'static str {
    match format {
        Some(Format::Xsu) => "whether each setting is the saved one; the format has no checksums",
        Some(_) if is_quick => "the samples, which --quick does not read; the format has no checksums",
        None if is_quick => "the samples, which --quick does not read; the formats have no checksums",
        Some(_) => "damage that looks like signal; the format has no checksums",
        None => "damage that looks like a signal or a setting; the formats have no checksums",
    }
}

/// What is left of a recording, with neighbouring channels that fared alike on one line.
pub(crate) fn remainder_lines(remaining: &[Remainder]) -> Vec<String> {
    let is_alike = |a: &Remainder, b: &Remainder| {
        (a.event, a.samples, a.lost, a.seconds, a.channel + 1) == (b.event, b.samples, b.lost, b.seconds, b.channel)
    };
    let line = |alike: &[Remainder]| {
        let (first, last) = (&alike[0], &alike[alike.len() - 1]);
        let who = if alike.len() > 1 {
            format!("channels {} to {}, each", first.channel, last.channel)
        } else {
            format!("channel {} {}", first.channel, quoted(&first.name))
        };
        let seconds = first.seconds.map(|seconds| format!(" ({} s)", rounded(seconds))).unwrap_or_default();
        let lost = if first.lost > 0 { format!(", and {} lost in between", first.lost) } else { String::new() };
        format!("event {}, {who}: {}{seconds}{lost}", first.event, plural(first.samples, "sample"))
    };
    remaining.chunk_by(is_alike).map(line).collect()
}

/// A row of headings, and a row for each recorded channel. A column without any value is left out.
pub(crate) fn channel_table(info: &Info) -> Vec<Vec<String>> {
    let headings = ["#", "name", "units", "rate", "address", "range", "direction", "position"].map(String::from);
    let row = |(channel, number): (&ChannelInfo, usize)| {
        [
            Some(number.to_string()),
            Some(channel.name.clone()),
            Some(channel.units.clone()),
            channel.rate.map(|rate| format!("{rate} Hz")),
            channel.address.clone(),
            channel.range_volts.map(|volts| format!("{volts} V")),
            channel.direction.map(axis),
            channel.position.map(|position| position.to_string()),
        ]
        .map(Option::unwrap_or_default)
    };
    let rows: Vec<_> = info.channels.iter().zip(1..).filter(|(channel, _)| channel.recorded).map(row).collect();
    let used: Vec<_> = (0..headings.len()).filter(|&column| rows.iter().any(|row| !row[column].is_empty())).collect();
    [headings].iter().chain(&rows).map(|row| used.iter().map(|&column| row[column].clone()).collect()).collect()
}
