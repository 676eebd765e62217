//! The numbers that steer reading. One stays if other lines confirm it, or if it is round and no line is lost, since
//! the end of one line can finish another. The rest are worked out anew, so that they agree or disagree as before.

use std::collections::HashMap;

use super::notation::{each_item, unit_numbers};
use crate::findings::rule::taffmat as rule;
use crate::findings::{Diagnostic, Rule};
use crate::reduce::numbers::is_round;
use crate::taffmat::header::{DEVICE_KEYS, Header, LIST_KEYS, Line};
use crate::taffmat::read;

/// The findings which show that lines are lost, or have come twice.
const TEARS: [Rule; 4] = [rule::MISSING_KEY, rule::ASSUMED_KEY, rule::DUPLICATE_KEY, rule::HEADER_CUT];
/// These count only before `DATA`.
const DADISP_KEYS: [&str; 5] = ["RATE", "INTERVAL", "NUM_SERIES", "NUM_SAMPS", "X_OFFSET"];
/// A GX-1's fast slots run this many times faster.
const FAST: f64 = 10.0;
/// A reader takes no slot for this many times faster.
const FASTEST: f64 = 1e6;
/// No slot can run this many times faster.
const BROKEN_PACE: f64 = 1.5;

/// It may have a decimal comma.
fn number(value: &str) -> Option<f64> {
    read::number(&value.replacen(',', ".", 1))
}

fn unit_value(value: &str) -> String {
    String::from_utf8_lossy(&unit_numbers(value, |_| "X".into())).into()
}

/// Whether it is a part's number or a count of parts, of one digit.
pub(super) fn is_part_number(value: &str) -> bool {
    value.parse::<u8>().is_ok_and(|part| part < 10)
}

struct FigureReading<'a> {
    header: &'a Header,
    findings: &'a [Diagnostic],
    /// What `NUM_SAMPS` becomes.
    scans: Option<u64>,
}

impl<'a> FigureReading<'a> {
    fn has(&self, rule: Rule) -> bool {
        self.findings.iter().any(|found| found.rule == rule)
    }

    /// The value that a reader takes.
    fn read(&self, key: &str) -> Option<&'a str> {
        let end = if DEVICE_KEYS.contains(&key) { self.header.lines.len() } else { self.header.device_part() };
        self.header.lines[..end].iter().find(|line| line.is(key)).map(|line| line.value.as_str())
    }

    fn is_chosen(&self, number: f64) -> bool {
        is_round(number) && !TEARS.into_iter().any(|rule| self.has(rule))
    }

    fn chosen_or_unit(&self, value: &str) -> String {
        if value.parse().is_ok_and(|number: f64| self.is_chosen(number.abs())) {
            value.into()
        } else {
            unit_value(value)
        }
    }

    /// In the file, and in the miniature.
    fn rates(&self) -> Option<[f64; 2]> {
        let both = |value: &str| Some([number(value)?, number(&self.chosen_or_unit(value))?]);
        let by_interval = || Some(both(self.read("INTERVAL")?)?.map(f64::recip));
        self.read("RATE").map_or_else(by_interval, both).filter(|[old, _]| *old > 0.0)
    }

    /// Each list's count of items, with and without one behind its last comma.
    fn list_lengths(&self) -> impl Iterator<Item = usize> {
        let lists = LIST_KEYS.into_iter().filter_map(|key| self.read(key));
        lists.flat_map(|list| [list, list.strip_suffix(',').unwrap_or(list)].map(|list| list.split(',').count()))
    }

    fn most_series(&self) -> usize {
        self.list_lengths().max().unwrap_or(0)
    }

    fn is_series_count(&self, count: usize) -> bool {
        self.list_lengths().any(|length| length == count)
    }

    fn series_count(&self, value: &str) -> String {
        match value.parse::<usize>() {
            Ok(count) if count == 0 || self.is_series_count(count) => count.to_string(),
            Ok(_) => (self.most_series() + 1).to_string(),
            Err(_) => unit_value(value),
        }
    }

    fn slot_widths(&self, value: &str) -> Vec<u8> {
        let width = |item: &str| item.trim().parse::<u16>().ok().map(usize::from);
        if value.split(',').map(width).sum::<Option<usize>>().is_some_and(|count| self.is_series_count(count)) {
            return each_item(value, |item| item.into());
        }
        let too_many = (self.most_series() + 1).to_string();
        each_item(value, |item| width(item).map_or("X", |_| &too_many).into())
    }

    fn slot_rates(&self, value: &str) -> Vec<u8> {
        let Some([old, new]) = self.rates() else { return unit_value(value).into() };
        each_item(value, |item| {
            let Some(pace) = number(item).map(|own| own / old) else { return "X".into() };
            let whole = pace.round();
            let pace = match ((1.0..FASTEST).contains(&whole) && (pace - whole).abs() < 1e-6 * pace, is_round(whole)) {
                (true, true) if old == new && pace == whole => return item.into(),
                (true, true) => whole,
                (true, false) => FAST,
                (false, _) => BROKEN_PACE,
            };
            (pace * new).to_string().into()
        })
    }

    /// Whether `START_PRE_COUNT` is a round count at a rate that stays, and `X_OFFSET` only says the same.
    fn has_chosen_pre_count(&self) -> bool {
        let agree = || {
            let (count, [rate, new_rate]) = (self.read("START_PRE_COUNT")?.parse::<u32>().ok()?, self.rates()?);
            let offset = self.read("X_OFFSET")?;
            let decimals = offset.split_once('.').map_or(0, |(_, decimals)| decimals.len()).min(f64::DIGITS as usize);
            let is_same = format!("{:.decimals$}", -f64::from(count) / rate) == offset;
            Some(is_same && rate == new_rate && self.is_chosen(count.into()))
        };
        agree().unwrap_or(false)
    }

    fn offset(&self, value: &str) -> String {
        if self.has_chosen_pre_count() { value.into() } else { self.chosen_or_unit(value) }
    }

    fn pre_count(&self, value: &str) -> String {
        let offset = self.read("X_OFFSET").and_then(|offset| number(&self.offset(offset)));
        match (value.parse::<u64>(), offset.zip(self.rates())) {
            _ if self.has_chosen_pre_count() => value.into(),
            (Ok(1..), Some((offset, [_, rate]))) => {
                // Too far for any last digit and any rate to explain.
                let wrong = 2.0 * ((offset.abs() + 1.0) * rate + 1.0);
                let count = if self.has(rule::PRE_COUNT) { wrong } else { -offset * rate };
                (count.round() as u64).to_string()
            }
            _ => unit_value(value),
        }
    }

    /// `None` if it is replaced like any number of the customer's own.
    fn new_value(&self, key: &str, value: &str) -> Option<Vec<u8>> {
        Some(match key {
            "RATE" | "INTERVAL" => self.chosen_or_unit(value).into(),
            "NUM_SERIES" => self.series_count(value).into(),
            "NUM_SAMPS" => self.scans?.to_string().into(),
            "X_OFFSET" => self.offset(value).into(),
            "START_PRE_COUNT" => self.pre_count(value).into(),
            "CH_SLOT" => self.slot_widths(value),
            "RATE_MULTI" => self.slot_rates(value),
            _ => is_part_number(value).then(|| value.into())?,
        })
    }
}

pub(super) struct Figures<'a> {
    /// By key, the value that a reader takes, and what it becomes.
    values: HashMap<&'static str, (&'a str, Vec<u8>)>,
    /// The items of the longest list.
    pub(super) most_series: usize,
}

impl<'a> Figures<'a> {
    /// `findings` are the pair's. `scans` is what `NUM_SAMPS` becomes.
    pub(super) fn of(header: &'a Header, findings: &'a [Diagnostic], scans: Option<u64>) -> Self {
        let reading = FigureReading { header, findings, scans };
        let entry = |key| {
            let value = reading.read(key).filter(|value| value.is_ascii())?;
            Some((key, (value, reading.new_value(key, value)?)))
        };
        let values = DADISP_KEYS.into_iter().chain(DEVICE_KEYS).filter_map(entry).collect();
        Self { values, most_series: reading.most_series() }
    }

    /// `None` unless the line has the value that a reader takes.
    pub(super) fn value(&self, line: &Line) -> Option<Vec<u8>> {
        let (old, new) = self.values.get(line.key.as_str().to_ascii_uppercase().as_str())?;
        old.eq_ignore_ascii_case(line.value.as_str()).then(|| new.clone())
    }
}
