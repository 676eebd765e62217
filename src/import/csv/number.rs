//! What one cell says: a number as spreadsheets spell it, or a time on the clock.

use jiff::civil::{Date, Time};

use super::text::NO_BREAK_SPACE;
use crate::recording::Clock;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum DecimalMark {
    Point,
    Comma,
}

impl DecimalMark {
    pub(super) fn of(byte: u8) -> Option<Self> {
        match byte {
            b'.' => Some(Self::Point),
            b',' => Some(Self::Comma),
            _ => None,
        }
    }

    pub(super) fn other(self) -> Self {
        if self == Self::Point { Self::Comma } else { Self::Point }
    }
}

/// Whether digits are in thousands, with this byte between them.
fn is_grouped(whole: &[u8], separator: u8) -> bool {
    let mut groups = whole.strip_prefix(b"-").unwrap_or(whole).split(|&byte| byte == separator);
    let is_digits = |group: &[u8]| group.iter().all(u8::is_ascii_digit);
    groups.next().is_some_and(|first| matches!(first, [b'1'..=b'9', ..]) && first.len() <= 3 && is_digits(first))
        && groups.all(|group| group.len() == 3 && is_digits(group))
}

/// The mark that a number seems to have, and whether that is sure: in `1,234` it may as well part thousands.
pub(super) fn mark_in(cell: &[u8]) -> Option<(DecimalMark, bool)> {
    let last = *cell.iter().rfind(|&&byte| DecimalMark::of(byte).is_some())?;
    Some((DecimalMark::of(last)?, !is_grouped(cell, last)))
}

/// Writes a cell into `plain` with a decimal point, an ASCII minus, and a comma for whatever parts its thousands.
fn normalise(mut cell: &[u8], mark: DecimalMark, plain: &mut Vec<u8>) {
    let marked = |byte: u8| DecimalMark::of(byte).map_or(byte, |own| if own == mark { b'.' } else { b',' });
    plain.clear();
    if cell.is_ascii() {
        return plain.extend(cell.iter().map(|&byte| if byte == b'\'' { b' ' } else { marked(byte) }));
    }
    while !cell.is_empty() {
        let (byte, length) = match *cell {
            [0xe2, 0x88, 0x92, ..] => (b'-', 3),
            [0xe2, 0x80, 0xaf, ..] => (b' ', 3),
            [0xc2, NO_BREAK_SPACE, ..] => (b' ', 2),
            [NO_BREAK_SPACE | b'\'', ..] => (b' ', 1),
            _ => (marked(cell[0]), 1),
        };
        plain.push(byte);
        cell = &cell[length..];
    }
}

/// The value of a cell. `plain` is left with its ordinary spelling.
pub(super) fn number(cell: &[u8], mark: DecimalMark, plain: &mut Vec<u8>) -> Option<f64> {
    // A comma at the end parts cells, and starts no decimals.
    if cell.ends_with(b",") {
        return None;
    }
    normalise(cell, mark, plain);
    if let Some(separator) = memchr::memchr2(b' ', b',', plain).map(|at| plain[at]) {
        let point = memchr::memchr(b'.', plain);
        let (whole, fraction) = plain.split_at(point.unwrap_or(plain.len()));
        // Without the decimal mark beside it, the other mark may be a decimal one that was typed wrongly.
        if !is_grouped(whole, separator) || fraction.contains(&separator) || separator == b',' && point.is_none() {
            return None;
        }
        plain.retain(|&byte| byte != separator);
    }
    let is_overflow = |value: &f64| value.is_infinite() && plain.iter().any(u8::is_ascii_digit);
    fast_float2::parse(&plain).ok().filter(|value| !is_overflow(value))
}

/// How precisely a number is written.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Digits {
    /// The power of ten of its last digit, and of its last that is not 0.
    pub(super) last: i32,
    last_telling: i32,
    /// From its first digit that is not 0.
    pub(super) significant: i32,
}

impl Digits {
    pub(super) fn of(plain: &[u8]) -> Self {
        let (mantissa, exponent) =
            plain.split_at(plain.iter().position(|byte| byte | 0x20 == b'e').unwrap_or(plain.len()));
        let exponent = exponent.get(1..).and_then(|digits| str::from_utf8(digits).ok()?.parse::<i16>().ok());
        let decimals = mantissa.iter().rev().position(|&byte| byte == b'.').unwrap_or(0);
        let digits = || mantissa.iter().filter(|byte| byte.is_ascii_digit());
        let last = i32::from(exponent.unwrap_or(0)) - decimals as i32;
        let zeros = digits().rev().take_while(|&&digit| digit == b'0').count() as i32;
        Self {
            last,
            last_telling: last + zeros,
            significant: digits().skip_while(|&&digit| digit == b'0').count() as i32,
        }
    }

    /// Of a time on the clock with this many decimals, which does not lose any as it grows.
    pub(super) fn fixed(decimals: i32) -> Self {
        Self { last: -decimals, last_telling: -decimals, significant: f64::DIGITS as i32 + 2 }
    }
}

/// Whether rounding a cell's value to a float changes a digit that is written.
#[inline]
pub(super) fn is_too_long_for_a_float(value: f64, plain: &[u8]) -> bool {
    let error = (f64::from(value as f32) - value).abs();
    error > 0.0 && plain.len() > f32::DIGITS as usize + 1 && error > 0.5 * 10_f64.powi(Digits::of(plain).last_telling)
}

/// A time on the clock, perhaps with a date.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct TimeCell {
    pub(super) date: Option<Date>,
    pub(super) time: Time,
    pub(super) decimals: i32,
}

impl TimeCell {
    /// A date with slashes is read only with its year in front, since 01/02 means two things.
    pub(super) fn parse(cell: &[u8]) -> Option<Self> {
        let text = str::from_utf8(cell).ok().filter(|text| text.contains(':'))?.trim_end_matches('Z');
        let (date, time) = text.split_once(['T', ' ']).map_or((None, text), |(date, time)| (Some(date), time));
        let read =
            |date| ["%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y"].into_iter().find_map(|form| Date::strptime(form, date).ok());
        let date = match date {
            Some(date) => Some(read(date).filter(|date| date.year() >= Clock::FIRST_YEAR)?),
            None => None,
        };
        // An offset from UTC is left out: the formats have local times. Where it changes, the times are uneven.
        let time = time.split(['+', '-']).next()?.replace(',', ".");
        let decimals = time.split_once('.').map_or(0, |(_, decimals)| decimals.len() as i32);
        Some(Self { date, time: Time::strptime("%H:%M:%S%.f", &time).ok()?, decimals })
    }

    /// `None` if only one of them has a date.
    pub(super) fn seconds_since(self, first: Self) -> Option<f64> {
        let days = match (self.date, first.date) {
            (Some(date), Some(first)) => date.duration_since(first),
            (None, None) => jiff::SignedDuration::ZERO,
            _ => return None,
        };
        Some((days + self.time.duration_since(first.time)).as_secs_f64())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(cell: &str, mark: DecimalMark) -> Option<f64> {
        number(cell.as_bytes(), mark, &mut Vec::new())
    }

    #[test]
    fn thousands_are_read_only_where_they_cannot_be_decimals() {
        for cell in ["-1234,5", "-1.234,5", "−1\u{a0}234,5", "-1\u{202f}234,5", "-1'234,5", "-1,2345E3"] {
            assert_eq!(read(cell, DecimalMark::Comma), Some(-1234.5), "{cell}");
        }
        let actual = [read("1,234,567.5", DecimalMark::Point), read("1 234", DecimalMark::Point)];
        assert_eq!(actual, [Some(1_234_567.5), Some(1234.0)]);
        for cell in ["1,234", "1,5", "12,34.5", "1.234,5", "1 2", "1e999", "(1)", "1-", "1 V", "0x10", "n/a", "1.0 000"]
        {
            assert_eq!(read(cell, DecimalMark::Point), None, "{cell}");
        }
    }

    #[test]
    fn a_number_is_too_long_only_if_a_float_changes_its_digits() {
        let is_long = |cell: &str| is_too_long_for_a_float(cell.parse().unwrap(), cell.as_bytes());
        let actual = ["20.1", "20.100000000", "0.12345679", "1.234567e-9", "0.10000000149011612"].map(is_long);
        assert_eq!(actual, [false; 5]);
        assert_eq!(["16777217", "101325.001", "0.1234567891"].map(is_long), [true; 3]);
    }
}
