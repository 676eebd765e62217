//! Injecting damage that aims at a field.

use super::catalogue::WrongNumber;
use super::damaged_file::DamagedFile;
use super::injected::Injected;
use super::kinds::FieldDamage::{self, *};
use super::kinds::{ATTEMPTS, DamageKind};
use crate::damage::Edit;
use crate::document::{Body, Document, Options};
use crate::findings::Format::{Taffmat, Xmx};
use crate::findings::Result;
use crate::findings::rule::taffmat;
use crate::io::{Source, Window};
use crate::wire::{Field, Value};

/// So that a large file's fields are not all listed to pick one.
const FIELDS_SEARCHED: usize = 20_000;
/// A file that is zeroed to its end is cut after so many zeros.
const MOST_ZEROS: u64 = 4 << 20;
const BLOCK_HEADER_BYTES: u64 = 64;

fn stored_integer(source: &Source, field: &Field) -> Result<i64> {
    let mut bytes = source.read(field.offset..field.offset + field.length.min(8))?;
    bytes.resize(8, 0);
    Ok(crate::wire::parse(&bytes).unwrap_or_default())
}

/// Edits for the event headers' offsets that `change` gives a new value.
fn offset_edits(document: &Document, change: impl Fn(&str, i64) -> Option<i64>) -> Result<Vec<Edit<Vec<u8>>>> {
    let Body::Xmx(file) = &document.body else { return Ok(Vec::new()) };
    let fields = file.fields(0, |part| matches!(part, crate::xmx::TracePart::Event(_))).collect::<Result<Vec<_>>>()?;
    let changed = |field: &Field| match field.value {
        Value::Integer(value) if field.length == 8 => {
            Some(WrongNumber::Set(change(&field.path, value)?).edit(field, value))
        }
        _ => None,
    };
    Ok(fields.iter().filter_map(changed).collect())
}

impl FieldDamage {
    /// The edits to `source`, the main one last. The others move no byte.
    fn edits(
        self,
        aim: &str,
        document: &Document,
        source: &Source,
        field: &Field,
        random: &mut fastrand::Rng,
    ) -> Result<Vec<Edit<Vec<u8>>>> {
        let (at, size, mut edits) = (field.offset, source.len(), Vec::new());
        let old_text = if let Value::Text(text) = &field.value { text.as_str() } else { "" };
        let mut noise = |length: u64| (0..length).map(|_| random.u8(128..)).collect();
        let main = match self {
            Number(wrong) => wrong.edit(field, stored_integer(source, field)?),
            SetFloat(value) => Edit::Overwrite(field.span(), value.to_le_bytes().into()),
            StartWith(bytes) => Edit::overwrite(at, bytes.into()),
            SwapBytes => Edit::overwrite(at, source.read(field.span())?.into_iter().rev().collect()),
            Rewrite(pattern) => Edit::Overwrite(field.span(), pattern.replace("{}", old_text).into()),
            DecimalCommas => Edit::Overwrite(field.span(), old_text.replace('.', ",").into()),
            DropLine => Edit::Delete(at - aim.len() as u64 - 1..field.span().end + 2),
            Insert(length) => Edit::insert(at, noise(length)),
            Remove(length) => Edit::Delete(at..size.min(at + length)),
            Zeros(length) => Edit::overwrite(at, vec![0; length.min(size - at) as usize]),
            Noise(length) => Edit::overwrite(at, noise(length.min(size - at))),
            CutHere => Edit::Truncate(at + field.length / 2),
            ZeroToEnd => Edit::Overwrite(at..size, vec![0; (size - at).min(MOST_ZEROS) as usize]),
            NeverClose => {
                let event = field.path.split('.').next().unwrap_or_default();
                edits = offset_edits(document, |path, _| (path == format!("{event}.next_event")).then_some(0))?;
                Edit::Truncate(at)
            }
            DropBlock => {
                let (end, length) = (field.span().end, BLOCK_HEADER_BYTES + field.length);
                edits = offset_edits(document, |_, offset| (offset as u64 >= end).then(|| offset - length as i64))?;
                Edit::Delete(end - length..end)
            }
            Append(length) => Edit::insert(size, vec![0; length]),
            Shorten(length) => Edit::Truncate(size.saturating_sub(length)),
            FirstSample(bytes) => Edit::Overwrite(0..size.min(bytes.len() as u64), bytes.into()),
            Replace(bytes) => Edit::Overwrite(0..size, bytes.into()),
            TextMode | LeaveOut(_) => Edit::Delete(0..0),
        };
        edits.push(main);
        Ok(edits)
    }
}

impl DamageKind {
    /// A field of the kind that is aimed at, at or after a random place, or else the first one.
    fn any_field(
        self,
        aim: &str,
        damage: FieldDamage,
        document: &Document,
        random: &mut fastrand::Rng,
    ) -> Result<Option<Field>> {
        let (within, ending) = aim.split_once("[]").unwrap_or(("", aim));
        for from in [random.u64(..document.input.main.len().max(1)), 0] {
            let mut is_next = false;
            for field in document.fields_from(from).take(FIELDS_SEARCHED) {
                let field = field?;
                let is_fitting = match self.format {
                    Taffmat if field.value == Value::Bytes => false,
                    Taffmat => std::mem::replace(&mut is_next, field.value == Value::Text(aim.into())),
                    _ => field.path.contains(within) && field.path.ends_with(ending),
                };
                let holds_no_trigger = aim.ends_with("trigger_position") && field.value == Value::Integer(0);
                let is_too_short = self.format == Xmx && matches!(damage, Remove(_)) && field.length <= 8;
                if is_fitting && !holds_no_trigger && !is_too_short {
                    return Ok(Some(field));
                }
            }
        }
        Ok(None)
    }

    /// The damaged file, or `None` if `check` reports the damage at none of the fields that are tried.
    pub(super) fn at_field(
        self,
        aim: &str,
        damage: FieldDamage,
        seed: u64,
        sound: &Document,
    ) -> Result<Option<(Injected, Source)>> {
        let is_in_samples = matches!(damage, Append(_) | Shorten(_) | FirstSample(_) | TextMode);
        let target = if is_in_samples { sound.input.samples() } else { &sound.input.main };
        let needs_samples = matches!(damage, StartWith(_) | FirstSample(_)) || self.rule == taffmat::TRAILING_BYTES;
        let options = Options { quick: !needs_samples, ..Options::default() };
        let mut random = fastrand::Rng::with_seed(seed);
        for _ in 0..ATTEMPTS {
            let Some(field) = self.any_field(aim, damage, sound, &mut random)? else { break };
            let (mut file, mut place) = (DamagedFile::new(target, target, 0), 0..0);
            for edit in damage.edits(aim, sound, target, &field, &mut random)? {
                place = file.edit(&edit);
            }
            let is_shown = match damage {
                LeaveOut(_) => true,
                TextMode => {
                    let first = Window::new(target).search(0..u64::MAX, 0, |bytes| memchr::memchr(b'\n', bytes))?;
                    place = first.map_or(0..0, |first| first..first);
                    first.is_some()
                }
                _ => {
                    let trial = Document::read(sound.input.with_replaced(&file.source()), &options)?;
                    trial.report().diagnostics.first().is_some_and(|found| found.rule == self.rule)
                }
            };
            if is_shown {
                let field = if self.format == Taffmat { aim.into() } else { field.path };
                return Ok(Some((Injected::at(self.rule, target, place, field), file.source())));
            }
        }
        Ok(None)
    }
}
