//! A header with the original's keys, spacing, line ends and encoding, and stand-ins for all that is not vocabulary.

use std::collections::{HashMap, HashSet};

use super::figures::{Figures, is_part_number};
use super::notation::{each_item, undated, unit_numbers};
use super::vocabulary::{KeyClass, ValueForm, class_of, is_amplifier};
use crate::findings::Diagnostic;
use crate::findings::rule::taffmat as rule;
use crate::reduce::stand_in;
use crate::taffmat::channel_lines::{position_and_number, split_prefix};
use crate::taffmat::companions::announces_memo;
use crate::taffmat::header::{Header, Line};
use crate::text::Encoding;
use crate::wire::Text;

/// Foreign bytes make many lines. Of a row of unknown ones, this many stay.
const MOST_UNKNOWN_LINES: usize = 8;
/// It takes the place of a GX-1's binary settings. Zeros would pass for padding.
const TAIL: [u8; 64] = [1; 64];
/// The smallest recorders have so many channels, however few are recorded.
const FEWEST_CHANNELS: usize = 16;

/// The numbers in `CHn_` and `CHn_m` that can be channels': those up to the header's count of them, and any that both
/// a name and a key give.
fn channel_numbers(header: &Header, series: usize) -> HashSet<usize> {
    let keys: Vec<_> = header.lines.iter().filter_map(|line| position_and_number(line.key.as_str())).collect();
    let names = header.values("SERIES").flat_map(|names| names.split(','));
    let named: HashSet<_> = names.filter_map(|name| Some(split_prefix(name.trim())?.0)).collect();
    let counted = 0..=FEWEST_CHANNELS.max(series).max(keys.len());
    let is_confirmed = |number: &usize| named.contains(number) && u8::try_from(*number).is_ok();
    keys.iter().map(|(_, number)| *number).filter(is_confirmed).chain(counted).collect()
}

struct HeaderLikeness<'a> {
    encoding: Encoding,
    findings: &'a [Diagnostic],
    stem: &'a str,
    figures: Figures<'a>,
    channels: HashSet<usize>,
}

impl HeaderLikeness<'_> {
    fn text(&self, name: &str, original: &str) -> Vec<u8> {
        stand_in::text(name, original, self.encoding)
    }

    fn class_of(&self, key: &str) -> Option<KeyClass> {
        let are_channels = |(position, number)| self.channels.contains(&position) && self.channels.contains(&number);
        class_of(key)
            .or(position_and_number(key).is_some_and(are_channels).then_some(KeyClass::Settings(ValueForm::Amplifier)))
    }

    fn settings(&self, form: ValueForm, value: &str) -> Vec<u8> {
        let known = form.known_start(value);
        [self.encoding.narrow().encode(known).unwrap_or_default(), self.text("X", &value[known.len()..])].concat()
    }

    fn title(&self, title: &str) -> Vec<u8> {
        if is_amplifier(title) { title.into() } else { self.text("Title", title) }
    }

    fn name(&self, name: &str) -> Vec<u8> {
        match split_prefix(name).filter(|(number, _)| self.channels.contains(number)) {
            Some((number, title)) => [format!("CH{number}_").into(), self.title(title)].concat(),
            None => self.title(name),
        }
    }

    /// All before the range is a title, which may hold commas and anything else.
    fn amplifier(&self, value: &str) -> Vec<u8> {
        let (title, settings) = value.split_at(value.to_ascii_uppercase().find("RANGE=").unwrap_or(value.len()));
        [each_item(title, |title| self.title(title)), self.settings(ValueForm::Amplifier, settings)].concat()
    }

    fn has(&self, rule: crate::Rule, line: usize) -> bool {
        let is_in_line =
            |found: &Diagnostic| found.field.as_ref().is_some_and(|path| path.starts_with(&format!("lines[{line}].")));
        self.findings.iter().any(|found| found.rule == rule && is_in_line(found))
    }

    fn value(&self, class: KeyClass, line: &Line, index: usize) -> Vec<u8> {
        let value = line.value.as_str();
        let own_numbers = || unit_numbers(value, |item| self.text("X", item));
        match class {
            // The case has no `.wav`.
            _ if announces_memo(line.key.as_str(), value) => "NONE".into(),
            KeyClass::Numbers => self.figures.value(line).unwrap_or_else(own_numbers),
            KeyClass::Settings(ValueForm::Amplifier) => self.amplifier(value),
            KeyClass::Settings(form) => self.settings(form, value),
            KeyClass::When => undated(value, !self.has(rule::DATE, index)).unwrap_or_else(|| self.text("X", value)),
            KeyClass::Names => each_item(value, |name| self.name(name)),
            KeyClass::Units => each_item(value, |units| self.text("U", units)),
            KeyClass::Dataset if self.has(rule::DATASET, index) => self.text("other", value),
            KeyClass::Dataset => self.stem.into(),
            KeyClass::Remark if value.strip_prefix("PARTS ").is_some_and(is_part_number) => value.into(),
            KeyClass::Remark | KeyClass::FreeText => self.text("Other text", value),
        }
    }
}

/// `findings` are the pair's. `scans` is what the first `NUM_SAMPS` becomes.
pub(super) fn likeness(header: &Header, findings: &[Diagnostic], stem: &str, scans: Option<u64>) -> Header {
    let figures = Figures::of(header, findings, scans);
    let channels = channel_numbers(header, figures.most_series);
    let likeness = HeaderLikeness { encoding: header.encoding, findings, stem, figures, channels };
    let (mut lines, mut unknown_in_a_row, mut firsts) = (Vec::<Line>::new(), 0, HashMap::new());
    for (index, line) in header.lines.iter().enumerate() {
        let (key, class) = (line.key.as_str(), likeness.class_of(line.key.as_str()));
        unknown_in_a_row = if class.is_some() { 0 } else { unknown_in_a_row + 1 };
        if unknown_in_a_row > MOST_UNKNOWN_LINES && index + 1 < header.lines.len() {
            continue;
        }
        let mut new = likeness.value(class.unwrap_or(KeyClass::FreeText), line, index);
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
    use crate::findings::Findings;

    /// `|` stands between lines.
    fn reduced(lines: &str) -> String {
        let header = Header::parse(lines.replace('|', "\n").as_bytes(), None, &mut Findings::default()).unwrap();
        String::from_utf8(likeness(&header, &[], "rec", Some(7)).to_bytes().unwrap()).unwrap().replace('\n', "|")
    }

    #[test]
    fn a_value_keeps_its_notation_and_nothing_private() {
        for (original, new) in [
            ("SERIES CH1_Gearbox K7, CH2019_x,MEMO,,", "SERIES CH1_Title, Title,MEMO,,"),
            ("SERIES CH40_a|CH1_40 a|CH2_41 b", "SERIES CH40_Title|CH1_40 Title|UNKNOWN Other text"),
            ("VERT_UNITS Nm  , m/s²", "VERT_UNITS U  , U°"),
            ("SLOPE 8.125e-005, 0.0,0,0284;n/a", "SLOPE 1.000e-000, 0.0,0,1000;X"),
            ("DATE 2019/2/27", "DATE 2001/1/01"),
            ("TIME 20130209133537,20130209133550", "TIME 20010101010101,20010101010101"),
            ("CH1_3 Hub, 5V side,RANGE=0.5V,FILTER=400Hz,TAG=K7", "CH1_3 Title, Title,RANGE=0.5V,FILTER=400Hz,X"),
            ("LX-1000_VERSION MAIN_FIRM:V1.00, 000247110815", "LX-1000_VERSION MAIN_FIRM:V1.00,X"),
            ("Mark 4711, axle load 83.25 kN", "Mark 1000, .X"),
            ("VOICE_MEMO 8BITS,327680", "VOICE_MEMO NONE"),
            ("NUM_SAMPS 5000|NUM_SAMPS 4711", "NUM_SAMPS 7|NUM_SAMPS 1000"),
        ] {
            assert_eq!(reduced(original), new);
        }
    }

    #[test]
    fn figures_stay_if_they_are_round_or_confirmed_and_else_agree_as_before() {
        for same in [
            "RATE 48000|X_OFFSET -0.085|DATA|START_PRE_COUNT 4096|DIVIDE 2",
            "SERIES MEMO,MEMO,MEMO|NUM_SERIES 3|RATE 204.8|DATA|CH_SLOT 2, 1|RATE_MULTI 204.8, 2048",
        ] {
            assert_eq!(reduced(same), same);
        }
        for (original, new) in [
            ("RATE 48,000", "RATE 10,000"),
            ("RATE 1000|DATA|Rate 500", "RATE 1000|DATA|Rate 100"),
            ("RATE 4711|RATE_MULTI 4711, 47110, 5000", "RATE 1000|RATE_MULTI 1000, 10000, 1500"),
            ("RATE 500|X_OFFSET -8.326|START_PRE_COUNT 4163", "RATE 500|X_OFFSET -1.000|START_PRE_COUNT 500"),
            ("X_OFFSET 1551276300.25", "X_OFFSET 1000000000.00"),
            ("SLOPE 1,1|NUM_SERIES 83|CH_SLOT 47, 11", "SLOPE 1,1|NUM_SERIES 3|CH_SLOT 3, 3"),
        ] {
            assert_eq!(reduced(original), new);
        }
    }
}
