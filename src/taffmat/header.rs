//! A header as lines that keep every byte: key order, spacing, line ends and encoding.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::findings::{Error, Findings, Result};
use crate::text::Encoding;
use crate::wire::{Field, Text, TextSurvey, Value};

/// Headers are a few kilobytes.
pub(super) const LARGEST_HEADER: u64 = 1 << 20;
/// Eight for each of the most series. Even an empty line costs some hundred bytes of memory.
pub(crate) const MOST_LINES: usize = 1 << 15;
const CRLF: &str = "\r\n";
/// The last line of a GX-1's text. Its settings follow in binary.
pub(super) const LAST_GX1_KEY: &str = "GX-1_SYS";

/// The keys with one item for each series.
pub(super) const LIST_KEYS: [&str; 4] = ["SERIES", "VERT_UNITS", "SLOPE", "Y_OFFSET"];
/// The device's keys whose numbers steer reading. They count anywhere in a header.
pub(super) const DEVICE_KEYS: [&str; 4] = ["CH_SLOT", "RATE_MULTI", "START_PRE_COUNT", "DIVIDE"];
/// The keys before `DATA` that say how to read the samples, and when they began.
pub(crate) const LAYOUT_KEYS: [&str; 14] = [
    "DATASET",
    "SERIES",
    "DATE",
    "TIME",
    "RATE",
    "INTERVAL",
    "VERT_UNITS",
    "NUM_SERIES",
    "STORAGE_MODE",
    "FILE_TYPE",
    "SLOPE",
    "X_OFFSET",
    "Y_OFFSET",
    "NUM_SAMPS",
];

/// Spaces, tabs, and the NULs and Ctrl-Z that may pad a file's end.
fn is_blank(byte: &u8) -> bool {
    matches!(byte, b' ' | b'\t' | 0 | 0x1a)
}

/// Whether the start of a file has a line that only a TAFFmat header has.
pub(crate) fn looks_like_header(head: &[u8]) -> bool {
    let (encoding, mark) = Encoding::announced(head).unwrap_or_default();
    let text = encoding.decode(&head[mark..]).to_ascii_uppercase();
    let keys = text.split(['\r', '\n']).filter_map(|line| line.split_whitespace().next());
    keys.into_iter()
        .any(|key| ["DATASET", "SERIES", "NUM_SERIES", "NUM_SAMPS", "STORAGE_MODE", "VERT_UNITS"].contains(&key))
}

/// Where the bytes begin that a disk check or a carving tool has left behind a header; its length if there are none.
///
/// They start with another header, or with a line of binary bytes after which no line steers reading.
fn end_of_own_lines(text: &[u8]) -> usize {
    let (mut at, mut is_whole, mut has_device_part) = (0, false, false);
    let (mut first_binary, mut next_header) = (None, None);
    for line in text.split_inclusive(|byte| b"\r\n".contains(byte)) {
        let mut words = line.split(|byte| is_blank(byte) || b"\r\n".contains(byte));
        let key = words.find(|word| !word.is_empty()).unwrap_or_default();
        let is = |known: &&str| key.eq_ignore_ascii_case(known.as_bytes());
        if is(&LAST_GX1_KEY) {
            return text.len();
        } else if has_device_part && is(&"DATASET") {
            next_header = first_binary.or(Some(at));
        } else if let Some(start) = next_header.filter(|_| is(&"NUM_SAMPS")) {
            // A device may repeat a key, but not all from the first to the last.
            return start;
        } else if LAYOUT_KEYS.iter().chain(&DEVICE_KEYS).any(is) || is(&"REM") {
            first_binary = None;
        } else if is_whole && !key.iter().all(u8::is_ascii_graphic) {
            first_binary = first_binary.or(Some(at));
        }
        (is_whole, has_device_part) = (is_whole || is(&"NUM_SAMPS"), has_device_part || is(&"DATA"));
        at += line.len();
    }
    // Without control characters it is text that starts with an accent.
    let is_control = |byte: &u8| byte.is_ascii_control() && !byte.is_ascii_whitespace() && !is_blank(byte);
    first_binary.filter(|&start| text[start..].iter().any(is_control)).unwrap_or(text.len())
}

#[derive(Debug, Clone, PartialEq, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(crate) struct Line {
    #[serde(skip_serializing_if = "String::is_empty")]
    indent: String,
    pub(super) key: Text,
    /// Between key and value, where that is not the usual: one space, or nothing if there is no value.
    #[serde(skip_serializing_if = "Option::is_none")]
    gap: Option<String>,
    pub(super) value: Text,
    #[serde(skip_serializing_if = "String::is_empty")]
    padding: String,
    /// Where it differs from the header's.
    #[serde(skip_serializing_if = "Option::is_none")]
    end: Option<String>,
}

impl Line {
    pub(super) fn new(key: &str, value: &str) -> Self {
        Self { key: key.into(), value: value.into(), ..Self::default() }
    }

    pub(super) fn is(&self, key: &str) -> bool {
        self.key.as_str().eq_ignore_ascii_case(key)
    }

    pub(super) fn set(&mut self, value: &str) {
        (self.value, self.gap) = (value.into(), self.gap.take().filter(|gap| !gap.is_empty()));
    }

    /// Another key and value, with this line's spacing and end.
    pub(super) fn spaced_alike(&self, key: Text, value: Text) -> Self {
        Self { key, value, ..self.clone() }
    }

    fn usual_gap(value: &Text) -> &'static str {
        if value.bytes().is_empty() { "" } else { " " }
    }

    fn parse(mut rest: &[u8], end: Option<String>) -> Self {
        let mut take = |wanted: bool| {
            rest.split_off(..rest.iter().take_while(|byte| is_blank(byte) == wanted).count()).unwrap_or_default()
        };
        let (indent, key, gap) = (take(true), take(false), take(true));
        let (value, padding) = rest.split_at(rest.len() - rest.iter().rev().take_while(|byte| is_blank(byte)).count());
        let (ascii, value) = (|bytes| String::from_utf8_lossy(bytes).into_owned(), Text::from_bytes(value));
        let gap = (gap != Self::usual_gap(&value).as_bytes()).then(|| ascii(gap));
        Self { indent: ascii(indent), key: Text::from_bytes(key), gap, value, padding: ascii(padding), end }
    }
}

/// Where a line's key and value lie in the file.
#[derive(Debug, Clone)]
pub(super) struct LinePlace {
    pub(super) key: Range<u64>,
    pub(super) value: Range<u64>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Header {
    pub(crate) encoding: Encoding,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    byte_order_mark: bool,
    line_end: String,
    pub(super) lines: Vec<Line>,
    /// All that follows a `GX-1_SYS` line, or other files' bytes behind the last line. It is neither keys nor text.
    #[serde(default, with = "hex", skip_serializing_if = "Vec::is_empty")]
    pub(super) tail: Vec<u8>,
}

impl Header {
    pub(super) fn new(encoding: Encoding, lines: Vec<Line>) -> Self {
        Self { encoding, byte_order_mark: false, line_end: CRLF.into(), lines, tail: Vec::new() }
    }

    /// Other lines and another tail, with this header's encoding and line ends.
    pub(super) fn written_alike(&self, lines: Vec<Line>, tail: Vec<u8>) -> Self {
        Self {
            encoding: self.encoding,
            byte_order_mark: self.byte_order_mark,
            line_end: self.line_end.clone(),
            lines,
            tail,
        }
    }

    /// `None` for UTF-16 that is broken, which could not be written back.
    pub(super) fn parse(bytes: &[u8], chosen: Option<Encoding>, findings: &mut Findings) -> Option<Self> {
        let announced = Encoding::announced(bytes);
        let (known, mark) = announced.map_or((chosen, 0), |(encoding, mark)| (Some(encoding), mark));
        let wide = known.filter(|encoding| encoding.is_utf16());
        if wide.is_some_and(|encoding| !encoding.can_decode(&bytes[mark..])) {
            return None;
        }
        let transcoded = wide.map(|encoding| encoding.decode(&bytes[mark..]));
        let text = transcoded.as_ref().map_or(&bytes[mark..], |text| text.as_bytes());
        let (mut lines, mut survey, mut line_end, mut at) = (Vec::new(), TextSurvey::default(), None, 0);
        let is_blank_line = |byte: &u8| is_blank(byte) || b"\r\n".contains(byte);
        let starts_tail = |lines: &[Line], rest: &[u8]| {
            lines.last().is_some_and(|line| line.is(LAST_GX1_KEY)) && !rest.iter().all(is_blank_line)
        };
        let end = if wide.is_some() { text.len() } else { end_of_own_lines(text) };
        while at < end && !starts_tail(&lines, &text[at..]) {
            let length = memchr::memchr2(b'\r', b'\n', &text[at..]).unwrap_or(text.len() - at);
            let end = [CRLF, "\r", "\n", ""]
                .into_iter()
                .find(|end| text[at + length..].starts_with(end.as_bytes()))
                .unwrap_or_default();
            let usual = *line_end.get_or_insert(if end.is_empty() { CRLF } else { end });
            survey.add((mark + at) as u64, &text[at..at + length]);
            lines.push(Line::parse(&text[at..at + length], (end != usual).then(|| end.into())));
            at += length + end.len();
        }
        let encoding = wide.unwrap_or_else(|| survey.settle(known, findings));
        let texts = lines.iter_mut().flat_map(|line| [&mut line.key, &mut line.value]);
        texts.for_each(|text| text.decode(encoding.narrow()));
        let (line_end, tail) = (line_end.unwrap_or(CRLF).into(), text[at..].to_vec());
        Some(Self { encoding, byte_order_mark: mark > 0, line_end, lines, tail })
    }

    /// The file's bytes, and each line's place in them. Nothing that a line holds can start another.
    pub(super) fn serialise<'a>(&'a self) -> Result<(Vec<u8>, Vec<LinePlace>)> {
        let (mut bytes, mut places) = (Vec::new(), Vec::new());
        let mut put = |narrow: &[u8]| {
            let start = bytes.len() as u64;
            match self.encoding.is_utf16() {
                true => bytes.extend(self.encoding.encode(&String::from_utf8_lossy(narrow)).unwrap_or_default()),
                false => bytes.extend(narrow),
            }
            start..bytes.len() as u64
        };
        put(if self.byte_order_mark { "\u{feff}".as_bytes() } else { &[] });
        for (index, line) in self.lines.iter().enumerate() {
            let refuse = |part: &str, message: String| Error::unwritable(format!("lines[{index}].{part}"), message);
            let encoded = |part: &str, text: &'a Text| match text.encoded(self.encoding.narrow()) {
                Ok(bytes) if memchr::memchr2(b'\r', b'\n', &bytes).is_some() => {
                    Err(refuse(part, "a line break here would add a line to the header".into()))
                }
                encoded => encoded.map_err(|message| refuse(part, message)),
            };
            let blank = |part: &str, text: &'a str| match text.as_bytes().iter().all(is_blank) {
                true => Ok(text.as_bytes()),
                false => Err(refuse(part, "only spaces and tabs may stand here".into())),
            };

            let end = line.end.as_ref().unwrap_or(&self.line_end);
            if !([CRLF, "\r", "\n"].contains(&end.as_str()) || end.is_empty() && index + 1 == self.lines.len()) {
                return Err(refuse("end", r#"a line must end with "\r\n", "\n" or "\r""#.into()));
            }
            put(blank("indent", &line.indent)?);
            let key = put(&encoded("key", &line.key)?);
            put(blank("gap", line.gap.as_deref().unwrap_or(Line::usual_gap(&line.value)))?);
            places.push(LinePlace { key, value: put(&encoded("value", &line.value)?) });
            put(blank("padding", &line.padding)?);
            put(end.as_bytes());
        }
        if self.encoding.is_utf16() && std::str::from_utf8(&self.tail).is_err() {
            return Err(Error::unwritable("tail", "a binary tail cannot be written in UTF-16"));
        }
        put(&self.tail);
        Ok((bytes, places))
    }

    pub(crate) fn to_bytes(&self) -> Result<Vec<u8>> {
        Ok(self.serialise()?.0)
    }

    /// The index of `DATA`, where the device's lines begin.
    pub(super) fn device_part(&self) -> usize {
        self.lines.iter().position(|line| line.is("DATA") || line.is(LAST_GX1_KEY)).unwrap_or(self.lines.len())
    }

    /// The last line, if the file ends before it does.
    pub(super) fn unfinished_line(&self) -> Option<&Line> {
        self.lines.last().filter(|line| line.end.as_deref() == Some("") && !line.key.as_str().is_empty())
    }

    /// Adds a line at the end of what is read as text.
    pub(super) fn append(&mut self, line: Line) {
        self.insert(self.lines.iter().position(|line| line.is(LAST_GX1_KEY)).unwrap_or(self.lines.len()), line);
    }

    /// Sets a key of the DADiSP part, and removes its repeats.
    pub(super) fn set(&mut self, key: &str, value: &str) {
        let (end, mut index) = (self.device_part(), 0);
        let first = self.lines[..end].iter().position(|line| line.is(key));
        self.lines.retain(|line| {
            index += 1;
            index > end || !line.is(key) || Some(index - 1) == first
        });
        match first {
            Some(first) => self.lines[first].set(value),
            None => self.insert(end, Line::new(key, value)),
        }
    }

    fn insert(&mut self, index: usize, line: Line) {
        self.lines[..index].iter_mut().for_each(|line| line.end = line.end.take().filter(|end| !end.is_empty()));
        self.lines.insert(index, line);
    }

    /// The values of a key, wherever it stands.
    pub(super) fn values(&self, key: &str) -> impl Iterator<Item = &str> {
        self.lines.iter().filter(move |line| line.is(key)).map(|line| line.value.as_str())
    }

    /// Whether the tail is other files' bytes, and not a GX-1's settings.
    pub(super) fn has_foreign_tail(&self) -> bool {
        !self.tail.is_empty() && !self.lines.last().is_some_and(|line| line.is(LAST_GX1_KEY))
    }

    /// In the file.
    fn tail_size(&self) -> u64 {
        match self.encoding.is_utf16() {
            true => 2 * String::from_utf8_lossy(&self.tail).encode_utf16().count() as u64,
            false => self.tail.len() as u64,
        }
    }

    /// The path that `fields` gives a byte.
    pub(super) fn path_at(&self, places: &[LinePlace], size: u64, offset: u64) -> Option<String> {
        let index = places.partition_point(|place| place.value.end <= offset);
        match places.get(index) {
            Some(place) if place.key.contains(&offset) => Some(format!("lines[{index}].key")),
            Some(place) if place.value.contains(&offset) => Some(format!("lines[{index}].value")),
            _ => (offset < size).then(|| if offset < size - self.tail_size() { "spacing" } else { "tail" }.into()),
        }
    }

    /// Every byte of the file, once and in order: each line's key and value, and the spacing around them.
    pub(super) fn fields(&self, places: &[LinePlace], size: u64) -> Vec<Field> {
        let (mut fields, mut end) = (Vec::new(), 0);
        for (index, (line, place)) in self.lines.iter().zip(places).enumerate() {
            for (part, span, text) in [("key", &place.key, &line.key), ("value", &place.value, &line.value)] {
                if !span.is_empty() {
                    fields.extend((end < span.start).then(|| Field::new(end..span.start, "spacing", Value::Bytes)));
                    let path = format!("lines[{index}].{part}");
                    fields.push(Field::new(span.clone(), path, Value::Text(text.as_str().into())));
                    end = span.end;
                }
            }
        }
        let tail = size - self.tail_size();

        for (span, name) in [(end..tail, "spacing"), (tail..size, "tail")] {
            fields.extend((!span.is_empty()).then(|| Field::new(span, name, Value::Bytes)));
        }
        fields
    }
}
