//! Looking keys up in a header, and keeping track of what is wrong with them.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::findings::rule::taffmat as rule;
use crate::findings::{Diagnostic, Findings};
use crate::taffmat::header::{Header, LinePlace};
use crate::text::quoted;

/// For each key that has an error, its right value, or `None` if the pair does not tell it.
pub(in crate::taffmat) type Corrections = BTreeMap<&'static str, Option<String>>;

/// One line of the header.
#[derive(Clone, Copy)]
pub(super) struct KeyEntry<'a> {
    pub(super) key: &'static str,
    pub(super) value: &'a str,
    place: &'a LinePlace,
    header: &'a Header,
}

impl KeyEntry<'_> {
    pub(super) fn span(&self) -> Range<u64> {
        if self.place.value.is_empty() { self.place.key.clone() } else { self.place.value.clone() }
    }

    pub(super) fn items(&self) -> Vec<&str> {
        self.value.split(',').map(str::trim).collect()
    }

    pub(super) fn item_span(&self, index: usize) -> Range<u64> {
        let start: usize = self.value.split(',').take(index).map(|item| item.len() + 1).sum();
        let end = start + self.value.split(',').nth(index).map_or(0, str::len);
        let offset =
            |at: usize| Some(self.place.value.start + self.header.encoding.encode(self.value.get(..at)?)?.len() as u64);
        let span = offset(start).zip(offset(end)).map(|(start, end)| start..end);
        span.filter(|span| !span.is_empty() && span.end <= self.place.value.end).unwrap_or(self.span())
    }
}

pub(in crate::taffmat) fn number(text: &str) -> Option<f64> {
    text.trim().parse().ok().filter(|number: &f64| number.is_finite())
}

pub(super) struct Keys<'a> {
    pub(super) header: &'a Header,
    pub(super) places: &'a [LinePlace],
    pub(super) findings: &'a mut Findings,
    pub(super) corrections: Corrections,
    /// Whether the header is cut short, so that a missing line needs no finding of its own.
    pub(super) is_cut: bool,
    pub(super) device_part: usize,
}

impl<'a> Keys<'a> {
    pub(super) fn new(header: &'a Header, places: &'a [LinePlace], findings: &'a mut Findings) -> Self {
        let (corrections, device_part) = (Corrections::new(), header.device_part());
        Self { header, places, findings, corrections, is_cut: false, device_part }
    }

    fn entries(&self, key: &'static str, lines: Range<usize>) -> impl Iterator<Item = KeyEntry<'a>> + use<'a> {
        let header = self.header;
        let found = header.lines[lines.clone()].iter().zip(&self.places[lines]).filter(move |(line, _)| line.is(key));
        found.map(move |(line, place)| KeyEntry { key, value: line.value.as_str().trim(), place, header })
    }

    /// The first line with this key, in either part.
    pub(super) fn anywhere(&self, key: &'static str) -> Option<KeyEntry<'a>> {
        self.entries(key, 0..self.places.len()).next()
    }

    /// The first line with this key in the DADiSP part.
    pub(super) fn first(&self, key: &'static str) -> Option<KeyEntry<'a>> {
        self.entries(key, 0..self.device_part).next()
    }

    /// Like `first`, for a key that steers reading, so that a second one must agree.
    pub(super) fn unique(&mut self, key: &'static str) -> Option<KeyEntry<'a>> {
        let first = self.first(key)?;
        if let Some(other) =
            self.entries(key, 0..self.device_part).find(|other| !other.value.eq_ignore_ascii_case(first.value))
        {
            let message = format!("{key} is given twice, as {} and as {}", quoted(first.value), quoted(other.value));
            let diagnostic = Diagnostic::new(rule::DUPLICATE_KEY, other.span(), message)
                .related(first.span(), "the first, which is used");
            self.fault(key, diagnostic, self.header.encoding.encode(first.value).map(|_| first.value.into()));
        }
        Some(first)
    }

    /// Where a missing line would go.
    fn end_of_keys(&self) -> Range<u64> {
        self.places.get(self.device_part).or(self.places.last()).map_or(0..0, |place| place.key.start..place.key.start)
    }

    pub(super) fn missing(&mut self, key: &'static str, right: Option<String>) {
        if self.is_cut {
            self.corrections.insert(key, right);
            return;
        }
        self.fault(
            key,
            Diagnostic::new(rule::MISSING_KEY, self.end_of_keys(), format!("the header has no {key} line"))
                .label("it belongs above here"),
            right,
        );
    }

    pub(super) fn assume(&mut self, key: &str, assumption: &str) {
        if self.is_cut {
            return;
        }
        let message = format!("the header has no {key} line; {assumption}");
        self.findings.push(Diagnostic::new(rule::ASSUMED_KEY, self.end_of_keys(), message));
    }

    pub(super) fn fault(&mut self, key: &'static str, diagnostic: Diagnostic, right: Option<String>) {
        self.findings.push(match &right {
            Some(right) => diagnostic.repair(format!("sets {key} to {}", quoted(right))),
            None => diagnostic.help(format!("the pair does not tell the right {key}; edit the header, or let `repair --like OTHER.hdr` borrow the line")),
        });
        self.corrections.insert(key, right);
    }

    /// A line that holds one number.
    pub(super) fn scalar(&mut self, entry: KeyEntry<'_>) -> Option<f64> {
        if let Some(number) = number(entry.value) {
            return Some(number);
        }
        let with_point = entry.value.replacen(',', ".", 1);
        let (key, value) = (entry.key, quoted(entry.value));
        if number(&with_point).is_none() {
            let message = format!("{key} is {value}, which is not a finite number");
            self.fault(key, Diagnostic::new(rule::NUMBER, entry.span(), message), None);
            return None;
        }
        let halves = entry.value.split_once(',');
        // "48,000" may as well be a number with a thousands separator.
        let is_clear =
            !halves.is_some_and(|(whole, part)| part.len() == 3 && !whole.trim_start_matches('-').starts_with('0'));
        let message = format!("{key} is {value}, which looks like a number with a decimal comma");
        let diagnostic = Diagnostic::new(rule::DECIMAL_COMMAS, entry.span(), message);
        let rival = (!is_clear).then(|| "the comma separates thousands".into());
        self.fault(key, diagnostic.or_else(rival), is_clear.then(|| with_point.clone()));
        number(&with_point).filter(|_| is_clear)
    }
}
