//! The headers that each recorder writes.

use std::str::FromStr;

use jiff::SignedDuration;
use jiff::civil::DateTime;
use serde::Deserialize;

use super::device::without_prefix;
use super::header::Line;
use crate::recording::Recording;

/// Which recorder a new TAFFmat header is modelled on.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Deserialize)]
#[cfg_attr(feature = "fuzzing", derive(arbitrary::Arbitrary))]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Dialect {
    /// LX-1000: 24 bits, or 16.
    #[default]
    Lx1000,
    /// GX-1: 16 bits, and rates in the ratio 1:10 in one pair.
    Gx1,
    /// LX-10: 16 bits.
    Lx10,
}

impl FromStr for Dialect {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        match name.to_ascii_lowercase().replace('-', "").as_str() {
            "lx1000" => Ok(Self::Lx1000),
            "gx1" => Ok(Self::Gx1),
            "lx10" => Ok(Self::Lx10),
            _ => Err(format!("unknown dialect `{name}`; use lx1000, gx1 or lx10")),
        }
    }
}

/// One series, as the header describes it.
pub(super) struct Entry {
    /// With its `CHn_`.
    pub(super) name: String,
    pub(super) units: String,
    pub(super) slope: f64,
    pub(super) offset: f64,
    /// The value at 100% of the input range.
    pub(super) range: f64,
    /// The amplifier settings that the source gives, and that still hold.
    pub(super) amplifier: Vec<(String, String)>,
}

/// Everything that a header says.
pub(super) struct Contents<'a> {
    pub(super) recording: &'a Recording,
    pub(super) dataset: String,
    pub(super) entries: &'a [Entry],
    pub(super) is_wide: bool,
    pub(super) rate: f64,
    /// Each slot's series, and their samples in a scan.
    pub(super) slots: &'a [(usize, u64)],
    pub(super) start: f64,
    pub(super) scans: u64,
    /// Seconds of the recording that earlier parts hold.
    pub(super) elapsed: f64,
    pub(super) part: Option<u64>,
    pub(super) marks: Vec<u64>,
    /// The bits per sample and the size of the voice file.
    pub(super) voice_memo: Option<String>,
    pub(super) remarks: Vec<Line>,
}

/// At least six decimals, and as many more as it takes to read back exactly.
fn scientific(value: f64, exponent_digits: usize) -> String {
    let text =
        Some(format!("{value:.6e}")).filter(|text| text.parse() == Ok(value)).unwrap_or_else(|| format!("{value:e}"));
    let (mantissa, exponent) = text.split_once('e').unwrap_or((&text, "0"));
    format!("{mantissa}e{:+0width$}", exponent.parse::<i32>().unwrap_or(0), width = exponent_digits + 1)
}

fn decimal(value: f64, least_decimals: usize) -> String {
    if value != 0.0 && !(1e-15..1e15).contains(&value.abs()) {
        return scientific(value, 2);
    }
    Some(format!("{:.least_decimals$}", value + 0.0))
        .filter(|text| text.parse() == Ok(value))
        .unwrap_or_else(|| value.to_string())
}

struct Writer<'a> {
    contents: &'a Contents<'a>,
    lines: Vec<Line>,
}

impl Writer<'_> {
    fn put(&mut self, key: &str, value: impl ToString) {
        self.lines.push(Line::new(key, &value.to_string()));
    }

    fn list(&mut self, key: &str, separator: &str, item: impl Fn(&Entry) -> String) {
        self.put(key, self.contents.entries.iter().map(item).collect::<Vec<_>>().join(separator));
    }

    fn carry(&mut self, key: &str) {
        self.contents.recording.annotation(key).into_iter().for_each(|value| self.put(key, value));
    }

    /// The clock time this many seconds into the part.
    fn clock(&self, seconds: f64) -> Option<DateTime> {
        let elapsed = SignedDuration::try_from_secs_f64(self.contents.elapsed + seconds).ok()?;
        self.contents.recording.started?.checked_add(elapsed).ok()
    }

    fn comment(&self) -> String {
        self.contents.recording.annotation("COMMENT").unwrap_or("Written by xmxkit").into()
    }

    fn dadisp_part(&mut self, dialect: Dialect) {
        let contents = self.contents;
        let separator = if dialect == Dialect::Gx1 { ", " } else { "," };
        self.put("DATASET", &contents.dataset);
        self.put("VERSION", 1);
        self.list("SERIES", separator, |entry| entry.name.clone());
        if let Some(time) = self.clock(0.0).or((dialect == Dialect::Lx10).then_some(NO_DATE)) {
            self.put("DATE", time.strftime("%m-%d-%Y"));
            let text = time.strftime("%H:%M:%S%.3f").to_string();
            self.put("TIME", text.strip_suffix('0').unwrap_or(&text));
        }
        self.put("RATE", decimal(contents.rate, 0));
        self.list("VERT_UNITS", separator, |entry| entry.units.clone());
        self.put("HORZ_UNITS", "Sec");
        self.put("COMMENT", self.comment());
        self.put("NUM_SERIES", contents.entries.len());
        self.put("STORAGE_MODE", "INTERLACED");
        self.put("FILE_TYPE", if contents.is_wide { "LONG" } else { "INTEGER" });
        self.list("SLOPE", separator, |entry| match dialect {
            Dialect::Gx1 => decimal(entry.slope, 8),
            Dialect::Lx1000 => scientific(entry.slope, 2),
            Dialect::Lx10 => scientific(entry.slope, 3),
        });
        self.put("X_OFFSET", decimal(contents.start, usize::from(dialect != Dialect::Gx1)));
        self.list("Y_OFFSET", separator, |entry| {
            if dialect == Dialect::Gx1 { decimal(entry.offset, 1) } else { scientific(entry.offset, 3) }
        });
        self.put("NUM_SAMPS", contents.scans);
        self.put("DATA", "");
    }

    fn channel_lines(&mut self, dialect: Dialect) {
        for (entry, n) in self.contents.entries.iter().zip(1..) {
            let range = format!("{}{}", crate::words::rounded(entry.range), entry.units);
            let setting = |&(key, usual): &(&str, &str)| {
                let given = entry.amplifier.iter().find(|(found, _)| found == key);
                format!(",{key}={}", given.map_or(usual, |(_, value)| value))
            };
            let settings: String = [("RANGE", &*range)].iter().chain(dialect.amplifier()).map(setting).collect();
            self.put(&format!("CH{n}_{n}"), format!("{}{settings}", without_prefix(&entry.name)));
        }
    }

    /// Only the LX-1000 has a key for the scans before the trigger.
    fn triggers(&mut self, counts_pre_trigger: bool) {
        let Contents { recording, start, rate, part, .. } = self.contents;
        let before =
            if counts_pre_trigger && part.is_none_or(|part| part == 1) { (-start * rate).round() as u64 } else { 0 };
        let trigger = recording.annotation("START_TRIGGER").unwrap_or("COMMAND");
        let suffix = if before > 0 && !trigger.to_ascii_uppercase().contains("PRE") { ",PRE" } else { "" };
        self.put("START_TRIGGER", format!("{trigger}{suffix}"));
        self.put("STOP_CONDITION", recording.annotation("STOP_CONDITION").unwrap_or("COMMAND"));
        // A recorder rounds X_OFFSET, so its own count is the better one.
        match recording.annotation("START_PRE_COUNT") {
            None if before > 0 => self.put("START_PRE_COUNT", before),
            _ => self.carry("START_PRE_COUNT"),
        }
        self.carry("STOP_POST_COUNT");
    }

    /// The lines that any recorder's header may have.
    fn extras(&mut self) {
        let contents = self.contents;
        contents.marks.iter().for_each(|mark| self.put("MARK", mark));
        contents.voice_memo.iter().for_each(|memo| self.put("VOICE_MEMO", memo));
        contents.part.iter().for_each(|part| self.put("DIVIDE", part));
        self.carry("GX-1_VOICE_MEMO");
        self.carry("SYNC");
        self.lines.extend(contents.remarks.iter().cloned());
    }

    fn end_time(&self) -> Option<DateTime> {
        self.clock(self.contents.scans as f64 / self.contents.rate)
    }

    fn lx1000(&mut self) {
        self.put("DEVICE", "LX-1000");
        (1..=self.contents.entries.len().div_ceil(4))
            .for_each(|slot| self.put(&format!("SLOT{slot}"), "PA_AMP,MAXCH=4,REV=0"));
        self.channel_lines(Dialect::Lx1000);
        self.put("REC_MODE", "PC");
        self.end_time().into_iter().for_each(|end| self.put("END_TIME", end.strftime("%m-%d-%Y %H:%M:%S")));
        self.triggers(true);
        self.extras();
        self.put("LX-1000_VERSION", "MAIN_FIRM:V0.00, MAIN_FPGA:V0.00, 000000000000");
    }

    fn gx1(&mut self) {
        let Contents { slots, rate, recording, .. } = self.contents;
        self.put("DEVICE", "GX-1");
        self.channel_lines(Dialect::Gx1);
        self.put("CH_SLOT", slots.iter().map(|(width, _)| width.to_string()).collect::<Vec<_>>().join(", "));
        self.put("CLOCK", "INTERNAL");
        if slots.iter().any(|&(_, per_scan)| per_scan > 1) {
            self.put(
                "RATE_MULTI",
                slots.iter().map(|&(_, per_scan)| decimal(rate * per_scan as f64, 0)).collect::<Vec<_>>().join(", "),
            );
        }
        if recording.annotation("START_TRIGGER").is_some() {
            self.triggers(false);
        }
        self.extras();
        self.put("GX-1_VERSION", "00, 00, 0.00, 0.00, 0.00");
    }

    fn lx10(&mut self) {
        self.put("DEVICE", "LX-10");
        self.put("SLOT1_AMP", format!("AD_AMP,{},V00.00  ,V00.00", self.contents.entries.len().max(8)));
        self.put("SLOT2_AMP", "DA_AMP,8,V00.00  ,");
        self.channel_lines(Dialect::Lx10);
        self.put("ID_NO", 1);
        self.put(
            "TIME",
            [self.clock(0.0), self.end_time()]
                .map(|time| time.unwrap_or(NO_DATE).strftime("%Y%m%d%H%M%S").to_string())
                .join(","),
        );
        self.put("REC_MODE", "PC");
        self.triggers(false);
        self.put("ID_END", "");
        self.extras();
        self.put("LX10_VERSION", "V00.00  ,V00.00  ,V0.00   ,000000000000");
        self.put(
            "MEMO_LENGTH",
            format!(
                "{},0,0,0,0,0,0,0",
                self.contents.recording.encoding.encode(&self.comment()).map_or(0, |bytes| bytes.len())
            ),
        );
        self.put("MEMO", self.comment());
        self.put("", "");
    }
}

/// Readers of LX-10 headers insist on a date.
const NO_DATE: DateTime = DateTime::constant(1970, 1, 1, 0, 0, 0, 0);

impl Dialect {
    /// The settings after `RANGE` in a `CHn_` line, each with the value that stands in if the source has none.
    pub(super) fn amplifier(self) -> &'static [(&'static str, &'static str)] {
        match self {
            Self::Lx1000 => &[("COUPLING", "DC"), ("IEPE", "OFF"), ("WEIGHTING", "FLAT"), ("HPF", "OFF")],
            Self::Gx1 => &[("FILTER", "OFF")],
            Self::Lx10 => &[("FILTER", "ON")],
        }
    }

    pub(super) fn lines(self, contents: &Contents<'_>) -> Vec<Line> {
        let mut writer = Writer { contents, lines: Vec::new() };
        writer.dadisp_part(self);
        match self {
            Self::Lx1000 => writer.lx1000(),
            Self::Gx1 => writer.gx1(),
            Self::Lx10 => writer.lx10(),
        }
        writer.lines
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_look_like_the_recorders_and_read_back_exactly() {
        assert_eq!(
            [scientific(8e-5, 3), scientific(1.5626e-7, 2), scientific(0.0, 3)],
            ["8.000000e-005", "1.562600e-07", "0.000000e+000"]
        );
        assert_eq!(
            [decimal(4e-5, 8), decimal(-0.0, 1), decimal(-0.008_911_132_812_5, 1)],
            ["0.00004000", "0.0", "-0.0089111328125"]
        );
        assert_eq!(scientific(0.1 + 0.2, 2), "3.0000000000000004e-01");
    }
}
