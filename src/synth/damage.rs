//! Injecting each kind of fault that `check` knows into a sound file.

use std::ops::Range;
use std::path::PathBuf;

use super::faults::Fault;
use super::faults::Harm::*;
use super::recipe::Settings;
use super::splice::{Splice, spliced};
use crate::damage::text_mode::copied_as_text;
use crate::document::{Body, Document, Input, Options};
use crate::error::{Error, Result};
use crate::findings::Format::{self, Taffmat, Xmx};
use crate::findings::rule::{Rule, taffmat};
use crate::io::{Outputs, Source};
use crate::wire::{Field, Value};

/// Places that are tried until `check` reports the fault under its rule.
pub(super) const ATTEMPTS: usize = 24;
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
    /// The field or header key that was aimed at, or that a disk's damage begins in. Empty for such damage to a `.dat`.
    pub field: String,
}

impl Injected {
    pub(super) fn at(rule: Rule, file: &Source, place: Range<u64>, field: String) -> Self {
        Self { rule, file: file.path().to_owned(), offset: place.start, length: place.end - place.start, field }
    }
}

/// The input with `damaged` in the place of the file of that name.
pub(super) fn with_replaced(input: &Input, damaged: &Source) -> Input {
    let replaced = |source: &Source| if source.path() == damaged.path() { damaged.clone() } else { source.clone() };
    Input { main: replaced(&input.main), data: input.data.as_ref().map(replaced), ..input.clone() }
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
            TextMode | LeaveOut(_) | Befall(_) => one(0..0, b""),
        }
    }

    fn write(self, input: &Input, target: &Source, damaged: &Source, outputs: &mut Outputs) -> Result<()> {
        for source in input
            .sources()
            .filter(|source| !matches!(self.3, LeaveOut(left) if crate::io::extension(source.path()) == left))
        {
            outputs.with(source.path(), |sink| match self.3 {
                _ if source.path() != target.path() => sink.copy(source),
                TextMode => source.stream(0..source.len(), |bytes| sink.put(&copied_as_text(bytes))),
                _ => sink.copy(damaged),
            })?;
        }
        Ok(())
    }

    /// `target` with the harm done at a field, or `None` if `check` reports it at none of those that are tried.
    fn aim(self, seed: u64, sound: &Document, target: &Source) -> Result<Option<(Injected, Source)>> {
        let Self(_, format, aim, harm, rule) = self;
        let needs_samples = matches!(harm, Fill(_) | FirstSample(_)) || rule == taffmat::TRAILING_BYTES;
        let options = Options { quick: !needs_samples, ..Options::default() };
        let mut random = fastrand::Rng::with_seed(seed);
        for _ in 0..ATTEMPTS {
            let Some(field) = self.site(sound, &mut random)? else { break };
            let splices = self.splices(sound, target, &field, &mut random)?;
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
                    let trial = Document::read(with_replaced(&sound.input, &damaged), &options)?;
                    trial.report().diagnostics.first().is_some_and(|found| found.rule == rule)
                }
            };
            if is_shown {
                let field = if format == Taffmat { aim.into() } else { field.path };
                return Ok(Some((Injected::at(rule, target, place, field), damaged)));
            }
        }
        Ok(None)
    }

    fn no_place(self) -> Error {
        let Self(name, _, _, harm, _) = self;
        let needs = match name {
            "last-pre-history" | "trigger-position" => "`pre_history`",
            "voice-rate" => "`voice_rate`",
            "text-mode" => "a byte of 10 in it, such as the length of a name of ten letters",
            "count" => "version 1.06 or later",
            "long-range" => "24-bit samples",
            "flipped-bits" => "smaller blocks, since only a flipped bit in a header shows",
            _ if matches!(harm, Befall(_)) => "more samples, and a smooth signal such as a sweep",
            _ => "more samples",
        };
        Error::Usage(format!("this file has no place for the damage `{name}`; it needs {needs}"))
    }

    /// Writes the files in `sound` to `outputs`, with this fault in the first recording. `other_take` has files of
    /// the same names, if the fault needs them.
    pub(super) fn inject(
        self,
        settings: &Settings,
        sound: &Outputs,
        other_take: &Outputs,
        outputs: &mut Outputs,
    ) -> Result<Injected> {
        let (harm, paths) = (self.3, sound.paths());
        let main =
            paths.iter().find(|path| Format::from_extension(path).is_some() && crate::io::extension(path) != "dat");
        let input = Input::written(sound, main.unwrap_or(&paths[0]))?;
        let document = Document::read(input.clone(), &Options::default().quickly())?;
        let target = input
            .data
            .as_ref()
            .filter(|_| matches!(harm, Append(_) | Shorten(_) | FirstSample(_) | TextMode | Befall(_)))
            .unwrap_or(&input.main);
        let harmed = match harm {
            Befall(mishap) => {
                let other_take = other_take.reopen(target.path())?;
                self.befall(mishap, settings, &document, target, other_take.as_ref().unwrap_or(target))
            }
            _ => self.aim(settings.seed, &document, target),
        };
        let (injected, damaged) = harmed?.ok_or_else(|| self.no_place())?;
        self.write(&input, target, &damaged, outputs)?;
        for path in paths.iter().filter(|path| input.sources().all(|source| source.path() != *path)) {
            sound.reopen(path)?.iter().try_for_each(|source| outputs.with(path, |sink| sink.copy(source)))?;
        }
        Ok(injected)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::synth::faults::FAULTS;
    use crate::synth::{Recipe, stage};

    #[test]
    fn check_reports_each_injected_fault_at_its_place() {
        for &Fault(name, format, _, _, rule) in FAULTS.iter().filter(|fault| !matches!(fault.3, Befall(_))) {
            let text = format!(
                "format = 1\nrate = 800\nduration = 0.5\nblock_samples = 64\npre_history = 3\nvoice_rate = 800\ndamage = '{name}'\n[[channel]]\nname = 'Ten bytes!'\n[[channel]]\nsignal = 'noise'"
            );
            let path = std::path::Path::new(["a.xmx", "a.xsu", "a.hdr"][format as usize]);
            let mut outputs = Outputs::in_memory();
            let injected =
                stage(&text.parse::<Recipe>().unwrap().0, path, &mut outputs, &Options::default(), &mut Vec::new());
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
