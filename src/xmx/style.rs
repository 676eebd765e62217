//! The two identifiers that an event header may have, and which of them a file uses.

use std::fmt;
use std::str::FromStr;

use serde::Deserialize;

use super::records::{ChannelHeader, Identifier};
use crate::diagnostic::{Diagnostic, Findings};
use crate::rule::{Rule, xmx as rule};

/// Whose habits an XMX file follows, where Sony's document and real recorders differ.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Deserialize)]
#[cfg_attr(feature = "fuzzing", derive(arbitrary::Arbitrary))]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum XmxStyle {
    /// Sony's document: events start with 99,2,2,99.
    #[default]
    Document,
    /// Real recorders: events start with 99,1,1,99, and a channel's blocks have one length.
    Recorder,
}

impl XmxStyle {
    const ALL: [Self; 2] = [Self::Document, Self::Recorder];

    /// Of its events.
    pub(super) fn identifier(self) -> Identifier {
        match self {
            Self::Document => Identifier::TWOS,
            Self::Recorder => Identifier::ONES,
        }
    }
}

impl fmt::Display for XmxStyle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Document => "document",
            Self::Recorder => "recorder",
        })
    }
}

impl FromStr for XmxStyle {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let style = Self::ALL.into_iter().find(|style| style.to_string().eq_ignore_ascii_case(name));
        style.ok_or_else(|| format!("unknown XMX style `{name}`; use document or recorder"))
    }
}

/// The identifiers of a file's event headers and end marker as they are stored, each with its offset.
#[derive(Debug, Default)]
pub(super) struct Identifiers {
    pub(super) events: Vec<(u64, Identifier)>,
    pub(super) end: Option<(u64, Identifier)>,
}

impl Identifiers {
    /// The style that the events' identifiers are nearest to, and whether they leave a doubt.
    fn vote<'a>(&self, mut table: impl Iterator<Item = &'a ChannelHeader>) -> (XmxStyle, bool) {
        let distance = |found: &Identifier, style: XmxStyle| found.differences(style.identifier()).count() as i64;
        let leaning =
            |(_, found): &(u64, Identifier)| distance(found, XmxStyle::Document) - distance(found, XmxStyle::Recorder);
        let total: i64 = self.events.iter().map(leaning).sum();
        let is_recorder = if total != 0 {
            total > 0
        } else {
            // The document has neither such an end marker nor these range indexes.
            self.end.is_some_and(|(_, found)| found == Identifier::TWOS)
                || table.any(|entry| entry.range_volts().is_some())
                || self.events.first().is_some_and(|first| leaning(first) > 0)
        };
        (if is_recorder { XmxStyle::Recorder } else { XmxStyle::Document }, total == 0)
    }

    /// Settles the file's style and its end marker's identifier, and reports each identifier that departs from them.
    pub(super) fn settle<'a>(
        &self,
        table: impl Iterator<Item = &'a ChannelHeader>,
        findings: &mut Findings,
    ) -> (XmxStyle, Identifier) {
        let (style, is_tied) = self.vote(table);
        let right = style.identifier();
        for &(offset, found) in self.events.iter().filter(|(_, found)| *found != right) {
            let other = if right == Identifier::ONES { Identifier::TWOS } else { Identifier::ONES };
            let alternative = is_tied.then(|| format!("the file's events have {other}, which is as valid"));
            findings.push_with(rule::EVENT_IDENTIFIER, || {
                wrong_identifier(rule::EVENT_IDENTIFIER, "an event header", offset, found, right).or_else(alternative)
            });
        }
        let Some((offset, found)) = self.end else { return (style, Identifier::ONES) };
        let nearest = found.nearest_of_event();
        if found != nearest {
            findings.push(wrong_identifier(rule::EVENT_IDENTIFIER, "the end marker", offset, found, nearest));
        }
        (style, nearest)
    }
}

/// The error for the header at `offset`, whose identifier is not the right one.
pub(super) fn wrong_identifier(
    rule: Rule,
    what: &str,
    offset: u64,
    found: Identifier,
    right: Identifier,
) -> Diagnostic {
    let first = found.differences(right).next().unwrap_or(0);
    let last = found.differences(right).next_back().unwrap_or(0);
    let message = format!("the identifier of {what} is {found}, not {right}");
    Diagnostic::new(rule, offset + 4 * first..offset + 4 * (last + 1), message)
        .label(if first == last { format!("should be {}", right.0[first as usize]) } else { "damaged".into() })
        .help("the rest of the header is sound, so none of its samples are lost")
        .repair("restores the identifier")
}
