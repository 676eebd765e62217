//! Measures how often the first error lands on a damaged field, and what `repair` makes of the file.

use std::collections::BTreeMap;

use super::small::{self, SmallFile};
use crate::damage::Edit;
use crate::findings::Result;
use crate::harness::conform::corpus::case::Case;
use crate::harness::score::{ClaimedSamples, EVERY_BYTE, RepairOutcome, SalvageScore};
use crate::harness::seeds::seed_of_draw;
use crate::io::map_in_order;
use crate::{Document, Field, Format, Severity, Value};

/// Draws for each class of field in each format.
const DRAWS: u64 = 300;

/// The class of a field that the file's structure depends on.
fn class(format: Format, field: &Field, previous: &Field) -> Option<&'static str> {
    let name = field.path.rsplit('.').next().unwrap_or_default();
    Some(match (format, name) {
        (Format::Taffmat, _) => {
            return ["NUM_SERIES", "NUM_SAMPS"]
                .iter()
                .any(|key| previous.value == Value::Text((*key).into()))
                .then_some("count");
        }
        (_, "identifier" | "file_type") => "identifier",
        (_, "version" | "sub_version") => "version",
        (_, "length") => "length",
        (Format::Xsu, "count")
        | (Format::Xmx, "channel_count" | "event_count" | "pre_history_buffers" | "total_buffers") => "count",
        (Format::Xsu, "group_number" | "module_number" | "channel_number" | "window_number")
        | (Format::Xmx, "group" | "module" | "channel") => "address",
        (Format::Xmx, "table_offset" | "first_event_offset" | "next_event" | "data_offset") => "offset",
        (Format::Xmx, "last_pre_history" | "first_data_buffer") => "buffer number",
        (Format::Xmx, "number") if field.path.contains("blocks") => "buffer number",
        _ => return None,
    })
}

/// Other bytes for a field: one bit flipped, a small step, zero, or noise.
fn wrong_bytes(format: Format, field: &Field, old: &[u8], random: &mut fastrand::Rng) -> Vec<u8> {
    let step = [-8, -4, -2, -1, 1, 2, 4, 8][random.u8(..8) as usize];
    let mut new = old.to_vec();
    match (random.u8(..4), &field.value) {
        (choice, Value::Text(text)) if format == Format::Taffmat => {
            let stored: i64 = text.parse().unwrap_or_default();
            new = [stored ^ 1 << random.u8(..16), stored + step, 0, random.i32(..).into()][choice as usize]
                .to_string()
                .into();
        }
        (1, Value::Integer(stored)) => new.copy_from_slice(&(stored + step).to_le_bytes()[..old.len()]),
        (1, Value::Float(stored)) => {
            new = ((f64::from(stored.0) * 100.0 + step as f64).round() as f32 / 100.0).to_le_bytes().into()
        }
        (2, _) => new.fill(0),
        (3, _) => random.fill(&mut new),
        _ => new[random.u8(..old.len() as u8) as usize] ^= 1 << random.u8(..8),
    }
    if new == old { wrong_bytes(format, field, old, random) } else { new }
}

/// Every draw ends in exactly one of the first six counts.
#[derive(Debug, Clone, Default)]
pub(crate) struct PinpointCounts {
    /// The first error lies on the damaged field.
    pub(crate) pinpointed: u64,
    /// It lies elsewhere, and names no other explanation.
    pub(crate) missed: u64,
    /// It says that the bytes fit two explanations.
    pub(crate) ambiguous: u64,
    /// There is no error, and a warning lies on the field.
    pub(crate) warned: u64,
    /// There is neither, and the file reads as before.
    pub(crate) harmless: u64,
    /// There is neither, and the file reads differently.
    pub(crate) silent: u64,
    /// Of the detected, those with more than one error.
    pub(crate) cascades: u64,
    pub(crate) salvage: SalvageScore,
}

impl PinpointCounts {
    pub(crate) fn add(&mut self, other: &Self) {
        macro_rules! add {
            ($($field:ident)*) => { $(self.$field += other.$field;)* };
        }
        add!(pinpointed missed ambiguous warned harmless silent cascades);
        self.salvage.add(&other.salvage);
    }

    pub(crate) fn draws(&self) -> u64 {
        self.detected() + self.warned + self.harmless + self.silent
    }

    pub(crate) fn detected(&self) -> u64 {
        self.pinpointed + self.missed + self.ambiguous
    }
}

/// A setup counts as one sample.
fn salvage(sound: &SmallFile, result: Option<&Document>, claims: &[ClaimedSamples]) -> SalvageScore {
    let Some(setup) = sound.document.setup() else { return SalvageScore::of(&sound.truth, EVERY_BYTE, claims) };
    let is_same = result.and_then(Document::setup) == Some(setup);
    SalvageScore { surviving: 1, returned: is_same.into(), wrong: (result.is_some() && !is_same).into() }
}

fn trial(sound: &SmallFile, field: &Field, random: &mut fastrand::Rng) -> Result<PinpointCounts> {
    let format = sound.document.report().format.unwrap_or(Format::Xmx);
    let bytes = wrong_bytes(format, field, &sound.document.input.main.read(field.span())?, random);
    let (end, mut file) = (field.offset + bytes.len() as u64, sound.main_file(0));
    file.edit(&Edit::Overwrite(field.span(), bytes));
    let damaged = sound.read_with(&file)?;
    let (report, mut tally) = (damaged.report(), PinpointCounts::default());
    let is_on_it = |found: &crate::Diagnostic| {
        let is_in_main = found.file == sound.document.input.main.path();
        is_in_main && found.offset < end && field.offset < found.offset + found.length && found.length <= 16
    };
    let is_unchanged =
        || ClaimedSamples::of(&damaged).map(|claim| salvage(sound, Some(&damaged), &[claim]).is_perfect());
    *match report.diagnostics.first().filter(|first| first.severity == Severity::Error) {
        Some(first) if first.alternative.is_some() => &mut tally.ambiguous,
        Some(first) if is_on_it(first) => &mut tally.pinpointed,
        Some(_) => &mut tally.missed,
        None if report.diagnostics.iter().any(|found| found.severity == Severity::Warning && is_on_it(found)) => {
            &mut tally.warned
        }
        None if is_unchanged()? => &mut tally.harmless,
        None => &mut tally.silent,
    } += 1;
    if !report.is_valid() {
        tally.cascades = (report.count(Severity::Error) > 1).into();
        let outcome = RepairOutcome::of_repairing(&damaged)?;
        tally.salvage = salvage(sound, outcome.documents.first(), &outcome.claims);
    }
    Ok(tally)
}

/// A tally for each format and class of field.
pub(crate) fn measure(cases: &[Case], seed: u64) -> Result<Vec<(Format, &'static str, PinpointCounts)>> {
    let mut rows = Vec::new();
    for (format, files) in [
        (Format::Xmx, small::recordings("xmx")?),
        (Format::Xsu, small::setups(cases)?),
        (Format::Taffmat, small::recordings("hdr")?),
    ] {
        // By name within a class, so that the one table offset is drawn as often as the many block lengths.
        let mut classes = BTreeMap::<_, BTreeMap<_, Vec<_>>>::new();
        for sound in &files {
            let named: Vec<_> = sound.fields.iter().filter(|field| field.path != "spacing").collect();
            for (index, field) in named.iter().enumerate() {
                if let Some(class) = class(format, field, named[index.saturating_sub(1)]) {
                    let name: String = field.path.chars().filter(|character| !character.is_ascii_digit()).collect();
                    classes.entry(class).or_default().entry(name).or_default().push((sound, *field));
                }
            }
        }
        for (class, names) in classes {
            let (names, mut total): (Vec<_>, _) = (names.into_values().collect(), PinpointCounts::default());
            let draw = |index: u64| {
                let mut random = fastrand::Rng::with_seed(seed_of_draw(seed, rows.len() as u64 * DRAWS + index));
                let fields = &names[index as usize % names.len()];
                let (sound, field) = fields[random.u32(..fields.len() as u32) as usize];
                trial(sound, field, &mut random)
            };
            map_in_order(DRAWS, draw)?.iter().for_each(|counts| total.add(counts));
            rows.push((format, class, total));
        }
    }
    Ok(rows)
}
