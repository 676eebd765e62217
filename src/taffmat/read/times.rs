//! What a header says of time: when recording began, where the first sample lies, and in what unit.

use jiff::civil::{Date, Time};

use super::keys::Keys;
use crate::findings::Diagnostic;
use crate::findings::rule::taffmat as rule;
use crate::recording::Clock;
use crate::taffmat::description::Start;
use crate::taffmat::header::Header;
use crate::text::{plural, quoted, rounded};

const SECONDS: [&str; 8] = ["", "s", "s.", "sec", "sec.", "secs", "second", "seconds"];
/// Printed numbers are rounded or cut off, so they agree if they differ by less than a last digit.
const JUST_BELOW_ONE: f64 = 0.999;

pub(super) fn agree(a: f64, b: f64, last_digit: f64) -> bool {
    (a - b).abs() < JUST_BELOW_ONE * last_digit
}

/// 0.001 for `-0.085`, and for `-8.5e-2`.
fn last_digit(number: &str) -> f64 {
    let (mantissa, exponent) = number.split_once(['e', 'E']).unwrap_or((number, "0"));
    let decimals = mantissa.split_once(['.', ',']).map_or(0, |(_, decimals)| decimals.len());
    10_f64.powf(exponent.parse::<f64>().unwrap_or(0.0) - decimals as f64)
}

fn is_seconds(unit: &str) -> bool {
    let unit = unit.trim_matches([' ', '[', ']', '(', ')']);
    unit == "秒" || SECONDS.iter().any(|known| unit.eq_ignore_ascii_case(known))
}

fn date(text: &str) -> Option<Date> {
    let parts: Vec<_> = text.split(['-', '/']).map(str::trim).collect();
    let [month, day, year] = match parts[..] {
        [year, month, day] if year.len() == 4 => [month, day, year],
        [month, day, year] => [month, day, year],
        _ => return None,
    };
    let year = match (year.len(), year.parse::<i16>().ok()?) {
        (2, year @ 0..70) => 2000 + year,
        (2, year) => 1900 + year,
        (4, year @ 1000..) => year,
        _ => return None,
    };
    Date::new(year, month.parse().ok()?, day.parse().ok()?).ok()
}

fn time(text: &str) -> Option<Time> {
    ["%H:%M:%S%.f", "%H:%M"].into_iter().find_map(|format| Time::strptime(format, text.replacen(',', ".", 1)).ok())
}

impl Header {
    /// Whether the clock was external, so that the rate is unknown.
    pub(super) fn counts_samples(&self, rate: f64) -> bool {
        rate == 1.0 && self.values("CLOCK").next().is_some_and(|clock| clock.to_ascii_uppercase().starts_with("EXT"))
    }

    /// What times count, if not seconds.
    pub(super) fn time_unit(&self, rate: f64) -> Option<String> {
        let stated = self.values("HORZ_UNITS").next().filter(|unit| !is_seconds(unit));
        stated.or(self.counts_samples(rate).then_some("samples")).map(String::from)
    }
}

impl Keys<'_> {
    pub(super) fn clock(&mut self) -> Clock {
        let (date_line, time_line) = (self.first("DATE"), self.first("TIME"));
        let (date, time) = (date_line.and_then(|line| date(line.value)), time_line.and_then(|line| time(line.value)));
        for (line, form) in
            [(date_line.filter(|_| date.is_none()), "mm-dd-yyyy"), (time_line.filter(|_| time.is_none()), "hh:mm:ss")]
        {
            if let Some(line) = line {
                let message = format!("{} is {}, which is impossible", line.key, quoted(line.value));
                self.findings.push(Diagnostic::new(rule::DATE, line.span(), message).label(format!("expected {form}")));
            }
        }
        Clock { date, time }
    }

    pub(super) fn check_time_unit(&mut self) {
        if let Some(line) = self.anywhere("HORZ_UNITS").filter(|line| !is_seconds(line.value)) {
            let message = format!("HORZ_UNITS is {}, so RATE and X_OFFSET may not count seconds", quoted(line.value));
            let diagnostic = Diagnostic::new(rule::TIME_UNIT, line.span(), message).label("a recorder writes Sec");
            self.findings.push(diagnostic.help("both are read as they stand, and not converted"));
        }
    }

    /// A recorder rounds `X_OFFSET`, so its count of the scans before the trigger is the better witness.
    pub(super) fn start(&mut self, rate: f64) -> Start {
        let counted = self.anywhere("START_PRE_COUNT").and_then(|line| Some((line, line.value.parse::<u64>().ok()?)));
        // A later part may repeat the count of the first.
        let is_later_part = self.header.part_number().is_some_and(|part| part > 1);
        let counted = counted.filter(|(_, scans)| *scans > 0 && rate.is_finite() && !is_later_part);
        let by_count = counted.map(|(_, scans)| -(scans as f64) / rate).filter(|start| start.is_finite());
        let Some(line) = self.unique("X_OFFSET") else {
            let exact = by_count.unwrap_or(0.0);
            self.assume("X_OFFSET", &format!("the first sample is taken to be at {} s", rounded(exact)));
            return Start { exact, ..Start::default() };
        };
        let Some(printed) = self.scalar(line) else { return Start::default() };
        let start = Start { exact: printed, printed, last_digit: last_digit(line.value) };
        let Some(((count_line, scans), exact)) = counted.zip(by_count) else { return start };
        if agree(printed, exact, start.last_digit) {
            return Start { exact, ..start };
        }
        if !agree(printed, exact, rate.recip()) {
            let message = format!(
                "START_PRE_COUNT is {}, which puts the first sample at {} s, but X_OFFSET is {printed}",
                plural(scans, "scan"),
                rounded(exact)
            );
            let diagnostic = Diagnostic::new(rule::PRE_COUNT, count_line.span(), message);
            self.findings.push(diagnostic.help("times follow X_OFFSET, so time zero may be wrong"));
        }
        start
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_last_digit_is_found_in_any_notation() {
        let powers = ["-5", "-0.085", "60.0", "-8.5e-2", "1E3"].map(|number| last_digit(number).log10().round());
        assert_eq!(powers, [0.0, -3.0, -1.0, -3.0, 3.0]);
    }
}
