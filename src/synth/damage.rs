//! Injecting each kind of fault that `check` knows into a sound file.

use std::ops::Range;
use std::path::PathBuf;
use std::str::FromStr;

use serde::Deserialize;

use self::Harm::*;
pub(crate) use super::splice::{Splice, spliced};
use crate::diagnostic::Format::{self, Taffmat, Xmx, Xsu};
use crate::document::{Body, Document, Input};
use crate::error::{Error, Result};
use crate::io::{Outputs, Source};
use crate::options::Options;
use crate::rule::{Rule, file, taffmat, xmx, xsu};
use crate::wire::{Field, Value};

/// Places that are tried until `check` reports the fault under its rule.
const ATTEMPTS: usize = 24;
/// So that a large file's fields are not all listed to pick one.
const FIELDS_SEARCHED: usize = 20_000;

/// A fault that `synth` put into a file.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Injected {
    /// The rule that `check` reports for it.
    pub rule: Rule,
    /// The damaged file.
    pub file: PathBuf,
    /// The first damaged byte.
    pub offset: u64,
    /// How many bytes of the sound file were changed or removed.
    pub length: u64,
    /// The field or header key that was aimed at.
    pub field: String,
}

/// What is done at the chosen field.
#[derive(Debug, Clone, Copy)]
enum Harm {
    Add(i64),
    Set(i64),
    SetFloat(f32),
    Fill(&'static [u8]),
    SwapBytes,
    /// Gives a header key another value; `{}` stands for the old one.
    Rewrite(&'static str),
    DecimalCommas,
    DropLine,
    Insert(usize),
    Remove(u64),
    Zeros(u64),
    Noise(u64),
    CutHere,
    ZeroToEnd,
    NeverClose,
    DropBlock,
    /// These four act on the samples' file, wherever the field is.
    Append(usize),
    Shorten(u64),
    FirstSample(&'static [u8]),
    TextMode,
    Replace(&'static [u8]),
    LeaveOut(&'static str),
}

/// A kind's name, its format, the end of the path or the key of the fields that it aims at, the harm, and the rule.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Fault(&'static str, Format, &'static str, Harm, Rule);

#[rustfmt::skip]
const FAULTS: &[Fault] = &[
    Fault("empty", Xmx, "header.file_type", Replace(b""), file::EMPTY),
    Fault("other-format", Xmx, "header.file_type", Replace(b"%PDF-1.4\n"), file::UNKNOWN_FORMAT),
    Fault("text-mode", Xmx, "header.file_type", TextMode, file::TEXT_MODE),
    Fault("file-type", Xmx, "header.file_type", Add(1), xmx::FILE_TYPE),
    Fault("byte-order", Xmx, "header.file_type", SwapBytes, xmx::BYTE_ORDER),
    Fault("major-version", Xmx, "header.version", Set(9), xmx::MAJOR_VERSION),
    Fault("minor-version", Xmx, "header.sub_version", Set(0), xmx::MINOR_VERSION),
    Fault("date", Xmx, "created.month", Set(13), xmx::DATE),
    Fault("channel-count", Xmx, "header.channel_count", Add(1), xmx::CHANNEL_COUNT),
    Fault("table-offset", Xmx, "header.table_offset", Add(1 << 30), xmx::TABLE_OFFSET),
    Fault("first-event-offset", Xmx, "header.first_event_offset", Add(4), xmx::FIRST_EVENT_OFFSET),
    Fault("event-count", Xmx, "header.event_count", Add(5), xmx::EVENT_COUNT),
    Fault("voice-rate", Xmx, "header.voice_rate", SetFloat(0.0), xmx::VOICE_RATE),
    Fault("bits", Xmx, "header.bits", Set(24), xmx::BITS),
    Fault("channel-address", Xmx, "channels[0].module", Add(64), xmx::CHANNEL_ADDRESS),
    Fault("rate", Xmx, "].rate", SetFloat(f32::NAN), xmx::CHANNEL_RATE),
    Fault("event-identifier", Xmx, "events[0].identifier", Add(1), xmx::EVENT_IDENTIFIER),
    Fault("next-event", Xmx, "].next_event", Add(-8), xmx::NEXT_EVENT),
    Fault("data-offset", Xmx, "].data_offset", Add(12), xmx::DATA_OFFSET),
    Fault("event-number", Xmx, "end_marker.number", Set(0), xmx::EVENT_NUMBER),
    Fault("buffer-counts", Xmx, "].total_buffers", Set(-5), xmx::BUFFER_COUNTS),
    Fault("last-pre-history", Xmx, "].last_pre_history", Add(1 << 20), xmx::LAST_PRE_HISTORY),
    Fault("trigger-position", Xmx, "].trigger_position", Add(1 << 24), xmx::TRIGGER_POSITION),
    Fault("block-identifier", Xmx, "blocks[].identifier", Add(1), xmx::BLOCK_IDENTIFIER),
    Fault("block-address", Xmx, "blocks[].module", Add(64), xmx::BLOCK_ADDRESS),
    Fault("block-length", Xmx, "blocks[].length", Add(8), xmx::BLOCK_LENGTH),
    Fault("buffer-number", Xmx, "blocks[].number", Add(1 << 20), xmx::BUFFER_NUMBER),
    Fault("missing-buffer", Xmx, "blocks[].samples", DropBlock, xmx::MISSING_BUFFER),
    Fault("truncated", Xmx, "blocks[].samples", CutHere, xmx::TRUNCATED),
    Fault("never-closed", Xmx, "blocks[].identifier", NeverClose, xmx::NEVER_CLOSED),
    Fault("zero-filled", Xmx, "blocks[].identifier", ZeroToEnd, xmx::ZERO_FILLED),
    Fault("zeroed", Xmx, "blocks[].identifier", Zeros(512), xmx::OVERWRITTEN),
    Fault("overwritten", Xmx, "blocks[].identifier", Noise(512), xmx::OVERWRITTEN),
    Fault("bytes-inserted", Xmx, "blocks[].identifier", Insert(7), xmx::BYTES_INSERTED),
    Fault("bytes-removed", Xmx, "blocks[].samples", Remove(6), xmx::BYTES_REMOVED),
    Fault("trailing-bytes", Xmx, "end_marker.number", Append(100), xmx::TRAILING_BYTES),
    Fault("non-finite", Xmx, "blocks[].samples", Fill(&[0, 0, 0xc0, 0x7f]), xmx::NON_FINITE),
    Fault("empty", Xsu, "identifier", Replace(b""), file::EMPTY),
    Fault("text-mode", Xsu, "identifier", TextMode, file::TEXT_MODE),
    Fault("identifier", Xsu, "identifier", Fill(b"X"), xsu::IDENTIFIER),
    Fault("version", Xsu, "version", SetFloat(9.99), xsu::VERSION),
    Fault("string-length", Xsu, "channels[].name.length", Add(2), xsu::STRING_LENGTH),
    Fault("count", Xsu, "channel_groups.count", Add(1 << 24), xsu::COUNT),
    Fault("truncated", Xsu, "].cal_slope", CutHere, xsu::TRUNCATED),
    Fault("bytes-inserted", Xsu, "].cal_level", Insert(7), xsu::SHIFTED),
    Fault("bytes-removed", Xsu, "].cal_level", Remove(3), xsu::SHIFTED),
    Fault("overwritten", Xsu, "].cal_level", Noise(512), xsu::OVERWRITTEN),
    Fault("position", Xsu, "].channel_number", Add(7), xsu::POSITION),
    Fault("bool", Xsu, "].record", Set(-1), xsu::BOOL),
    Fault("trailing-bytes", Xsu, "identifier", Append(100), xsu::TRAILING_BYTES),
    Fault("empty", Taffmat, "DATASET", Replace(b""), file::EMPTY),
    Fault("text-mode", Taffmat, "DATASET", TextMode, file::TEXT_MODE),
    Fault("missing-data", Taffmat, "DATASET", LeaveOut("dat"), taffmat::MISSING_DATA),
    Fault("missing-header", Taffmat, "DATASET", LeaveOut("hdr"), taffmat::MISSING_HEADER),
    Fault("not-text", Taffmat, "DATASET", Replace(b"\xff\xfeS\0E\0R\0I\0E\0S\0 \0\0\xd8"), taffmat::NOT_TEXT),
    Fault("missing-key", Taffmat, "NUM_SAMPS", DropLine, taffmat::MISSING_KEY),
    Fault("assumed-key", Taffmat, "X_OFFSET", DropLine, taffmat::ASSUMED_KEY),
    Fault("duplicate-key", Taffmat, "RATE", Rewrite("{}\r\nRATE 0.5"), taffmat::DUPLICATE_KEY),
    Fault("number", Taffmat, "SLOPE", Rewrite("x{}"), taffmat::NUMBER),
    Fault("decimal-commas", Taffmat, "SLOPE", DecimalCommas, taffmat::DECIMAL_COMMAS),
    Fault("rate", Taffmat, "RATE", Rewrite("0"), taffmat::RATE),
    Fault("file-type", Taffmat, "FILE_TYPE", Rewrite("WORD"), taffmat::FILE_TYPE),
    Fault("storage-mode", Taffmat, "STORAGE_MODE", Rewrite("MIXED"), taffmat::STORAGE_MODE),
    Fault("series-count", Taffmat, "NUM_SERIES", Rewrite("{}0"), taffmat::SERIES_COUNT),
    Fault("list-length", Taffmat, "SLOPE", Rewrite("{},1.0"), taffmat::LIST_LENGTH),
    Fault("slots", Taffmat, "DEVICE", Rewrite("{}\r\nRATE_MULTI 0"), taffmat::SLOTS),
    Fault("truncated", Taffmat, "NUM_SAMPS", Shorten(1), taffmat::DATA_SHORT),
    Fault("stale-count", Taffmat, "NUM_SAMPS", Rewrite("0"), taffmat::STALE_COUNT),
    Fault("partial-scan", Taffmat, "NUM_SAMPS", Append(1), taffmat::PARTIAL_SCAN),
    Fault("date", Taffmat, "DATE", Rewrite("00-00-0000"), taffmat::DATE),
    Fault("long-range", Taffmat, "FILE_TYPE", FirstSample(&[0, 0, 0, 1]), taffmat::LONG_RANGE),
];

/// The name of a kind of damage.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub(crate) struct Kind(usize);

fn names(format: Format) -> String {
    FAULTS.iter().filter(|fault| fault.1 == format).map(|fault| fault.0).collect::<Vec<_>>().join(", ")
}

impl FromStr for Kind {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let typed = name.replace('_', "-").to_ascii_lowercase();
        let known = || [Xmx, Xsu, Taffmat].map(|format| format!("For {format}: {}.", names(format))).join(" ");
        FAULTS
            .iter()
            .position(|fault| fault.0 == typed)
            .map(Self)
            .ok_or_else(|| format!("unknown kind of damage `{name}`. {}", known()))
    }
}

impl TryFrom<String> for Kind {
    type Error = String;

    fn try_from(name: String) -> Result<Self, String> {
        name.parse()
    }
}

impl Kind {
    pub(super) fn for_format(self, format: Format) -> Result<Fault> {
        let name = FAULTS[self.0].0;
        let found = FAULTS.iter().find(|fault| (fault.0, fault.1) == (name, format));
        found
            .copied()
            .ok_or_else(|| Error::Usage(format!("{format} has no damage `{name}`; its kinds are {}", names(format))))
    }
}

fn with_integer(field: &Field, value: i64) -> Splice {
    let length = field.length.min(8);
    Splice { range: field.offset..field.offset + length, bytes: value.to_le_bytes()[..length as usize].to_vec() }
}

fn stored_integer(source: &Source, field: &Field) -> Result<i64> {
    let mut bytes = source.read(field.offset..field.offset + field.length.min(8))?;
    bytes.resize(8, 0);
    Ok(crate::wire::parse(&bytes).unwrap_or_default())
}

impl Fault {
    /// A field of the kind that is aimed at, at or after a random place, or else the first one.
    fn site(self, document: &Document, random: &mut fastrand::Rng) -> Result<Option<Field>> {
        let Self(_, format, aim, harm, _) = self;
        let (within, ending) = aim.split_once("[]").unwrap_or(("", aim));
        for from in [random.u64(..document.input.main.len().max(1)), 0] {
            let mut is_next = false;
            for field in document.fields_from(from).take(FIELDS_SEARCHED) {
                let field = field?;
                let is_fitting = match format {
                    Taffmat if field.value == Value::Bytes => false,
                    Taffmat => std::mem::replace(&mut is_next, field.value == Value::Text(aim.into())),
                    _ => field.path.contains(within) && field.path.ends_with(ending),
                };
                let holds_no_trigger = aim.ends_with("trigger_position") && field.value == Value::Integer(0);
                if is_fitting && !holds_no_trigger && (field.length > 8 || !matches!(harm, Remove(_)) || format != Xmx)
                {
                    return Ok(Some(field));
                }
            }
        }
        Ok(None)
    }

    /// Splices for the event headers' offsets that `change` gives a new value.
    fn offsets(document: &Document, change: impl Fn(&str, i64) -> Option<i64>) -> Result<Vec<Splice>> {
        let Body::Xmx(file) = &document.body else { return Ok(Vec::new()) };
        let fields = file.fields(0, |part| matches!(part, crate::xmx::Part::Event(_))).collect::<Result<Vec<_>>>()?;
        let changed = |field: &Field| match field.value {
            Value::Integer(value) if field.length == 8 => Some(with_integer(field, change(&field.path, value)?)),
            _ => None,
        };
        Ok(fields.iter().filter_map(changed).collect())
    }

    /// The edits to `source`, the main one first.
    fn splices(
        self,
        document: &Document,
        source: &Source,
        field: &Field,
        random: &mut fastrand::Rng,
    ) -> Result<Vec<Splice>> {
        let (at, size) = (field.offset, source.len());
        let one = |range: Range<u64>, bytes: &[u8]| Ok(vec![Splice { range, bytes: bytes.to_vec() }]);
        let old_text = if let Value::Text(text) = &field.value { text.as_str() } else { "" };
        let mut noise = |length: u64| (0..length).map(|_| random.u8(128..)).collect::<Vec<_>>();
        match self.3 {
            Add(more) => Ok(vec![with_integer(field, stored_integer(source, field)?.wrapping_add(more))]),
            Set(value) => Ok(vec![with_integer(field, value)]),
            SetFloat(value) => one(field.span(), &value.to_le_bytes()),
            Fill(bytes) => one(at..at + bytes.len() as u64, bytes),
            SwapBytes => one(field.span(), &source.read(field.span())?.into_iter().rev().collect::<Vec<_>>()),
            Rewrite(pattern) => one(field.span(), pattern.replace("{}", old_text).as_bytes()),
            DecimalCommas => one(field.span(), old_text.replace('.', ",").as_bytes()),
            DropLine => one(at - self.2.len() as u64 - 1..field.span().end + 2, b""),
            Insert(length) => one(at..at, &noise(length as u64)),
            Remove(length) => one(at..size.min(at + length), b""),
            Zeros(length) => one(at..size.min(at + length), &vec![0; length.min(size - at) as usize]),
            Noise(length) => one(at..size.min(at + length), &noise(length.min(size - at))),
            CutHere => one(at + field.length / 2..size, b""),
            ZeroToEnd => one(at..size, &vec![0; (size - at).min(4 << 20) as usize]),
            NeverClose => {
                let event = field.path.split('.').next().unwrap_or_default();
                let next = Self::offsets(document, |path, _| (path == format!("{event}.next_event")).then_some(0))?;
                Ok([one(at..size, b"")?, next].concat())
            }
            DropBlock => {
                let block = at - 64..field.span().end;
                let later = Self::offsets(document, |_, offset| {
                    (offset as u64 >= block.end).then(|| offset - (block.end - block.start) as i64)
                })?;
                Ok([one(block.clone(), b"")?, later].concat())
            }
            Append(length) => one(size..size, &vec![0; length]),
            Shorten(length) => one(size.saturating_sub(length)..size, b""),
            FirstSample(bytes) => one(0..size.min(bytes.len() as u64), bytes),
            Replace(bytes) => one(0..size, bytes),
            TextMode | LeaveOut(_) => one(0..0, b""),
        }
    }

    fn write(self, input: &Input, target: &Source, damaged: &Source, outputs: &mut Outputs) -> Result<()> {
        for source in input
            .sources()
            .filter(|source| !matches!(self.3, LeaveOut(left) if crate::io::extension(source.path()) == left))
        {
            outputs.with(source.path(), |sink| match self.3 {
                _ if source.path() != target.path() => sink.copy(source),
                TextMode => source.stream(0..source.len(), |bytes| {
                    sink.put(&bytes.split(|&byte| byte == b'\n').collect::<Vec<_>>().join(&b"\r\n"[..]))
                }),
                _ => sink.copy(damaged),
            })?;
        }
        Ok(())
    }

    /// Writes the files in `sound` to `outputs`, with this fault in the first recording.
    pub(super) fn inject(self, seed: u64, sound: &Outputs, outputs: &mut Outputs) -> Result<Injected> {
        let Self(name, format, aim, harm, rule) = self;
        let paths = sound.paths();
        let main =
            paths.iter().find(|path| Format::from_extension(path).is_some() && crate::io::extension(path) != "dat");
        let input = Input::written(sound, main.unwrap_or(&paths[0]))?;
        let options = Options { quick: !matches!(harm, Fill(_) | FirstSample(_)), ..Options::default() };
        let (document, mut random) =
            (Document::read(input.clone(), &options.quickly())?, fastrand::Rng::with_seed(seed));
        let target = input
            .data
            .as_ref()
            .filter(|_| matches!(harm, Append(_) | Shorten(_) | FirstSample(_) | TextMode))
            .unwrap_or(&input.main);
        for _ in 0..ATTEMPTS {
            let Some(field) = self.site(&document, &mut random)? else { break };
            let splices = self.splices(&document, target, &field, &mut random)?;
            let (mut place, damaged) = (splices[0].range.clone(), spliced(target, splices));
            let is_shown = match harm {
                LeaveOut(_) => true,
                TextMode => {
                    let first =
                        crate::io::Window::new(target).search(0..u64::MAX, 0, |bytes| memchr::memchr(b'\n', bytes))?;
                    place = first.map_or(0..0, |first| first..first);
                    first.is_some()
                }
                _ => {
                    let swap =
                        |source: &Source| if source.path() == target.path() { damaged.clone() } else { source.clone() };
                    let trial = Input {
                        path: input.path.clone(),
                        main: swap(&input.main),
                        data: input.data.as_ref().map(swap),
                    };
                    Document::read(trial, &options)?
                        .report()
                        .diagnostics
                        .first()
                        .is_some_and(|found| found.rule == rule)
                }
            };
            if is_shown {
                self.write(&input, target, &damaged, outputs)?;
                for path in paths.iter().filter(|path| input.sources().all(|source| source.path() != *path)) {
                    sound.reopen(path)?.iter().try_for_each(|source| outputs.with(path, |sink| sink.copy(source)))?;
                }
                let field = if format == Taffmat { aim.into() } else { field.path };
                return Ok(Injected {
                    rule,
                    file: target.path().to_owned(),
                    offset: place.start,
                    length: place.end - place.start,
                    field,
                });
            }
        }
        let needs = match name {
            "last-pre-history" | "trigger-position" => "--pre-history",
            "voice-rate" => "--voice-rate",
            "text-mode" => "a byte of 10 in it, such as the length of a name of ten letters",
            "count" => "version 1.06 or later",
            "long-range" => "24-bit samples",
            _ => "more samples",
        };
        Err(Error::Usage(format!("this file has no place for the damage `{name}`; it needs {needs}")))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rule::Severity;
    use crate::synth::{Recipe, stage};

    #[test]
    fn every_error_that_a_recorder_file_can_have_can_be_injected() {
        let exempt = [file::LIMIT, file::DUMP, file::RECIPE];
        for rule in Rule::all().filter(|rule| rule.severity() == Severity::Error && !exempt.contains(rule)) {
            assert!(FAULTS.iter().any(|fault| fault.4 == rule), "{rule}");
        }
    }

    #[test]
    fn check_reports_each_injected_fault_at_its_place() {
        for &Fault(name, format, .., rule) in FAULTS {
            let text = format!(
                "format = 1\nrate = 800\nduration = 0.5\nblock_samples = 64\npre_history = 3\nvoice_rate = 800\ndamage = '{name}'\n[[channel]]\nname = 'Ten bytes!'\n[[channel]]\nsignal = 'noise'"
            );
            let path = std::path::Path::new(["a.xmx", "a.xsu", "a.hdr"][format as usize]);
            let mut outputs = Outputs::in_memory();
            let injected = stage(
                &text.parse::<Recipe>().unwrap().0,
                None,
                path,
                &mut outputs,
                &Options::default(),
                &mut Vec::new(),
            );
            let injected = injected.unwrap_or_else(|error| panic!("{format} {name}: {error}")).unwrap();
            let input =
                Input::written(&outputs, if name == "missing-header" { "a.dat".as_ref() } else { path }).unwrap();
            let document = Document::read(input, &Options::default()).unwrap();
            let first = &document.report().diagnostics[0];
            assert_eq!((first.rule, injected.rule), (rule, rule), "{format} {name}");
            // A gap shows at the same channel's next block, one round of 320-byte blocks later.
            let is_near = first.offset < injected.offset + injected.length + 1000
                && injected.offset < first.offset + first.length + 1000;
            assert!(is_near || name.starts_with("missing-"), "{format} {name}: {first:?} for {injected:?}");
        }
    }
}
