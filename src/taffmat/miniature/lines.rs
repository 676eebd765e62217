//! A header with the original's keys, spacing, line ends and encoding, and stand-ins for all that is not vocabulary.

use std::collections::HashMap;

use super::vocabulary::{Class, class_of, is_amplifier, is_known, is_short_number};
use crate::diagnostic::Diagnostic;
use crate::miniature::stand_in;
use crate::rule::taffmat as rule;
use crate::taffmat::header::{Header, Line};
use crate::text::encoding::Encoding;
use crate::wire::Text;

const SEPARATORS: [char; 10] = [',', ';', '=', ':', ' ', '\t', '[', ']', '(', ')'];
/// A count or a rate is no longer.
const LONGEST_NUMBER: usize = 24;
/// An `X_OFFSET` from here on could be a date, in seconds since 1970.
const LARGEST_NUMBER: f64 = 1e9;
/// Foreign bytes make many lines. Of a row of unknown ones, this many stay.
const MOST_UNKNOWN_LINES: usize = 8;
/// It takes the place of a GX-1's binary settings. Zeros would pass for padding.
const TAIL: [u8; 64] = [1; 64];

/// The value with each stretch between separators replaced.
fn each_between(value: &str, separators: &[char], mut new: impl FnMut(&str) -> Vec<u8>) -> Vec<u8> {
    let mut bytes = Vec::new();
    for piece in value.split_inclusive(separators) {
        let word = piece.strip_suffix(separators).unwrap_or(piece);
        bytes.extend(if word.is_empty() { Vec::new() } else { new(word) });
        bytes.extend(piece[word.len()..].bytes());
    }
    bytes
}

/// The value with each item of its list replaced, and the spaces around it left.
fn each_item(value: &str, mut new: impl FnMut(&str) -> Vec<u8>) -> Vec<u8> {
    each_between(value, &[','], |item| {
        let (start, end) = (item.len() - item.trim_start_matches(' ').len(), item.trim_end_matches(' ').len());
        if start < end {
            [&item.as_bytes()[..start], &new(&item[start..end]), &item.as_bytes()[end..]].concat()
        } else {
            item.into()
        }
    })
}

/// A number in the same notation, of which only this is left: whether it is zero.
fn unit_number(number: &str) -> Vec<u8> {
    let (mantissa, _) = number.split_once(['e', 'E']).unwrap_or((number, ""));
    let mut bytes: Vec<_> = number.bytes().map(|byte| if byte.is_ascii_digit() { b'0' } else { byte }).collect();
    if let Some(first) =
        mantissa.find(|c: char| c.is_ascii_digit()).filter(|_| mantissa.contains(|c| ('1'..='9').contains(&c)))
    {
        bytes[first] = b'1';
    }
    bytes
}

/// The first second of 2001 in the same notation, or an impossible one.
fn undated(value: &str, is_possible: bool) -> Option<Vec<u8>> {
    const PUNCTUATION: [char; 6] = ['-', '/', ':', '.', ',', ' '];
    const FULL: &str = "20010101010101";
    let digits = |run: &str| match run.len() {
        length if !is_possible => "9".repeat(length),
        4 | 8 | 14 => FULL[..run.len()].into(),
        length => format!("{:0>length$}", 1),
    };
    let is_digits = value.chars().all(|c| c.is_ascii_digit() || PUNCTUATION.contains(&c));
    is_digits.then(|| each_between(value, &PUNCTUATION, |run| digits(run).into()))
}

struct Likeness<'a> {
    encoding: Encoding,
    findings: &'a [Diagnostic],
    stem: &'a str,
    scans: Option<u64>,
}

impl Likeness<'_> {
    fn text(&self, name: &str, original: &str) -> Vec<u8> {
        stand_in::text(name, original, self.encoding)
    }

    fn word(&self, word: &str, is_kept: bool) -> Vec<u8> {
        let kept = self.encoding.narrow().encode(word).filter(|_| is_kept || is_known(word));
        kept.unwrap_or_else(|| self.text("X", word))
    }

    fn words(&self, value: &str) -> Vec<u8> {
        each_between(value, &SEPARATORS, |word| self.word(word, false))
    }

    fn numbers(&self, value: &str) -> Vec<u8> {
        each_between(value, &SEPARATORS, |word| match word.parse::<f64>() {
            Ok(number) if number.is_finite() && (number.abs() >= LARGEST_NUMBER || word.len() > LONGEST_NUMBER) => {
                unit_number(word)
            }
            number => self.word(word, number.is_ok()),
        })
    }

    fn own_numbers(&self, value: &str) -> Vec<u8> {
        each_between(value, &SEPARATORS, |word| match word.parse::<f64>() {
            Ok(number) if number.is_finite() => unit_number(word),
            _ => self.text("X", word),
        })
    }

    fn title(&self, title: &str) -> Vec<u8> {
        if is_amplifier(title) { title.into() } else { self.text("Title", title) }
    }

    fn name(&self, name: &str) -> Vec<u8> {
        match name.strip_prefix("CH").and_then(|rest| rest.split_once('_')) {
            Some((number, title)) if is_short_number(number) => {
                [format!("CH{number}_").into(), self.title(title)].concat()
            }
            _ => self.title(name),
        }
    }

    /// All before the range is a title, which may hold commas and anything else.
    fn amplifier(&self, value: &str) -> Vec<u8> {
        let (title, settings) = value.split_at(value.to_ascii_uppercase().find("RANGE=").unwrap_or(value.len()));
        [each_item(title, |title| self.title(title)), self.words(settings)].concat()
    }

    fn has(&self, rule: crate::Rule, line: usize) -> bool {
        let is_in_line =
            |found: &Diagnostic| found.field.as_ref().is_some_and(|path| path.starts_with(&format!("lines[{line}].")));
        self.findings.iter().any(|found| found.rule == rule && is_in_line(found))
    }

    fn value(&self, class: Class, value: &str, line: usize) -> Vec<u8> {
        match (class, self.scans) {
            (Class::Scans, Some(scans)) if value.parse::<u64>().is_ok() => scans.to_string().into(),
            (Class::Numbers | Class::Scans, _) => self.numbers(value),
            (Class::Words, _) => self.words(value),
            (Class::Amplifier, _) => self.amplifier(value),
            (Class::OwnNumbers, _) => self.own_numbers(value),
            (Class::When, _) => undated(value, !self.has(rule::DATE, line)).unwrap_or_else(|| self.text("X", value)),
            (Class::Names, _) => each_item(value, |name| self.name(name)),
            (Class::Units, _) => each_item(value, |units| self.text("U", units)),
            (Class::Dataset, _) if self.has(rule::DATASET, line) => self.text("other", value),
            (Class::Dataset, _) => self.stem.into(),
            (Class::Remark, _) if value.strip_prefix("PARTS ").is_some_and(is_short_number) => value.into(),
            (Class::Remark | Class::FreeText, _) => self.text("Other text", value),
        }
    }
}

/// `findings` are the pair's. `scans` is what the first `NUM_SAMPS` becomes.
pub(super) fn likeness(header: &Header, findings: &[Diagnostic], stem: &str, scans: Option<u64>) -> Header {
    let likeness = Likeness { encoding: header.encoding, findings, stem, scans };
    let (mut lines, mut unknown_in_a_row, mut firsts) = (Vec::<Line>::new(), 0, HashMap::new());
    for (index, line) in header.lines.iter().enumerate() {
        let (key, value, class) = (line.key.as_str(), line.value.as_str(), class_of(line.key.as_str()));
        unknown_in_a_row = if class.is_some() { 0 } else { unknown_in_a_row + 1 };
        if unknown_in_a_row > MOST_UNKNOWN_LINES && index + 1 < header.lines.len() {
            continue;
        }
        let mut new = likeness.value(class.unwrap_or(Class::FreeText), value, index);
        // Two values that differ must not become one.
        let first = firsts.entry(key.to_ascii_uppercase()).or_insert_with(|| new.clone());
        if likeness.has(rule::DUPLICATE_KEY, index) && first.eq_ignore_ascii_case(&new) {
            new.push(b'0');
        }
        let key = if class.is_some() { key.into() } else { likeness.text("UNKNOWN", key) };
        lines.push(line.spaced_alike(Text::from_bytes(&key), Text::from_bytes(&new)));
    }
    header.written_alike(lines, if header.tail.is_empty() { Vec::new() } else { TAIL.into() })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn value(key: &str, value: &str) -> String {
        let likeness = Likeness { encoding: Encoding::Utf8, findings: &[], stem: "rec", scans: Some(7) };
        String::from_utf8(likeness.value(class_of(key).unwrap(), value, 0)).unwrap()
    }

    #[test]
    fn a_value_keeps_its_notation_and_nothing_private() {
        for (key, original, new) in [
            ("SERIES", "CH1_Gearbox K7, CH20190227_x,MEMO,,", "CH1_Title, Title,MEMO,,"),
            ("VERT_UNITS", "Nm  , m/s²", "U  , U°"),
            ("SLOPE", "8.125e-005, 0.0,0,0284;n/a", "1.000e-000, 0.0,0,1000;X"),
            ("DATE", "2019/2/27", "2001/1/01"),
            ("TIME", "20130209133537,20130209133550", "20010101010101,20010101010101"),
            ("CH1_3", "Hub, 5V side,RANGE=0.5V,FILTER=400Hz,TAG=K7", "Title, Title,RANGE=0.5V,FILTER=400Hz,X=X"),
            ("LX-1000_VERSION", "MAIN_FIRM:V1.00, 000247110815", "MAIN_FIRM:V1.00, X"),
            ("RATE", "48,000 or so", "48,000 X X"),
            ("X_OFFSET", "1551276300.25", "1000000000.00"),
            ("NUM_SAMPS", "5000", "7"),
        ] {
            assert_eq!(value(key, original), new, "{key}");
        }
    }
}
