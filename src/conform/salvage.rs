//! Measures how many surviving samples `repair` returns, each at its right time.

use std::collections::HashSet;
use std::ops::Range;

use super::decoded::Decoded;
use super::subjects::{self, Subject};
use crate::document::{Body, Document};
use crate::error::{Error, Result};
use crate::fuzzing;
use crate::io::in_order;
use crate::synth::Splice;

/// Draws for each kind of damage.
const DRAWS: u64 = 200;
const KINDS: [&str; 6] =
    ["cut short", "zeros to the end", "zeroed stretch", "overwritten stretch", "bytes inserted", "bytes removed"];

/// For a setup, the one "sample" is the whole file.
#[derive(Debug, Clone, Default)]
pub(super) struct Salvage {
    pub(super) surviving: u64,
    pub(super) returned: u64,
    /// Samples in the result that are not the original's at that time, and not NaN.
    pub(super) wrong: u64,
}

/// The bits of the samples in blocks that the damage does not touch.
fn untouched(subject: &Subject, damage: &Range<u64>) -> Result<HashSet<u64>> {
    let is_apart = |span: Range<u64>| span.end <= damage.start || damage.end <= span.start - 64;
    let mut bits = HashSet::new();
    for field in subject.fields.iter().filter(|field| field.path.ends_with(".samples") && is_apart(field.span())) {
        let bytes = subject.document.input.main.read(field.span())?;
        bits.extend(bytes.as_chunks().0.iter().map(|&word| f64::from(f32::from_le_bytes(word)).to_bits()));
    }
    Ok(bits)
}

impl Salvage {
    /// `damage` is a stretch, and the events whose time zero is reported as lost with it. Without it, all survives.
    pub(super) fn of(
        subject: &Subject,
        result: Option<&Document>,
        damage: Option<(&Range<u64>, &[usize])>,
    ) -> Result<Self> {
        let Some(recording) = subject.document.recording() else {
            let is_same = result.is_some_and(|result| result.setup() == subject.document.setup());
            return Ok(Self { surviving: 1, returned: is_same.into(), wrong: (result.is_some() && !is_same).into() });
        };
        let survivors = damage.map(|(stretch, _)| untouched(subject, stretch)).transpose()?;
        let survives = |value: f64| survivors.as_ref().is_none_or(|survivors| survivors.contains(&value.to_bits()));
        let original = Decoded::of(&subject.document)?;
        let surviving = original
            .events
            .iter()
            .flat_map(|event| event.samples.iter().flatten())
            .filter(|sample| survives(sample.0))
            .count() as u64;
        let mut salvage = Self { surviving, ..Self::default() };
        let Some((result, copy)) = result.and_then(|result| Some((result, result.recording()?))) else {
            return Ok(salvage);
        };
        for (event, found) in Decoded::of(result)?.events.iter().enumerate() {
            let mut error_of_zero = damage.is_none_or(|(_, uncertain)| !uncertain.contains(&event)).then_some(0.0);
            for (channel, samples) in found.samples.iter().enumerate() {
                let before = original
                    .events
                    .get(event)
                    .and_then(|event| event.samples.get(channel))
                    .map_or(&[][..], Vec::as_slice);
                let start = recording.events.get(event).map_or(0.0, |event| event.start(channel));
                let (rate, later) = (copy.channels[channel].rate, copy.events[event].start(channel) - start);
                // Such an event's samples must still be in time with each other, so the first one sets the error for all.
                let moved = |(index, sample)| {
                    Some((before.iter().position(|known| known == sample)? as f64 - index as f64) / rate - later)
                };
                error_of_zero = error_of_zero.or_else(|| samples.iter().enumerate().find_map(moved));
                let lead = ((later + error_of_zero.unwrap_or(0.0)) * rate).round() as i64;
                for (index, sample) in (lead..).zip(samples).filter(|(_, sample)| !sample.0.is_nan()) {
                    let is_right = usize::try_from(index).ok().and_then(|index| before.get(index)) == Some(sample);
                    salvage.returned += u64::from(is_right && survives(sample.0));
                    salvage.wrong += u64::from(!is_right);
                }
            }
        }
        Ok(salvage)
    }

    pub(super) fn add(&mut self, other: &Self) {
        *self = Self {
            surviving: self.surviving + other.surviving,
            returned: self.returned + other.returned,
            wrong: self.wrong + other.wrong,
        };
    }

    pub(super) fn is_perfect(&self) -> bool {
        self.returned == self.surviving && self.wrong == 0
    }
}

/// For one kind of damage to a stretch of an XMX file.
#[derive(Debug, Clone, Default)]
pub(super) struct Stretches {
    /// Draws that `check` found no error in: the damage lay wholly in samples or in spare bytes.
    pub(super) undetected: u64,
    pub(super) detected: u64,
    /// Of those, the ones that returned every survivor and nothing wrong.
    pub(super) perfect: u64,
    /// Those that took every trigger position of an event, as `repair` then says.
    pub(super) zero_lost: u64,
    pub(super) salvage: Salvage,
}

fn trial(subject: &Subject, kind: usize, random: &mut fastrand::Rng) -> Result<Stretches> {
    let size = subject.document.input.main.len();
    let events = subject.fields.iter().find(|field| field.path.starts_with("events")).map_or(0, |field| field.offset);
    let (start, length) = (random.u64(events + 64..size), random.u64(1..=512));
    let end = size.min(start + length);
    let mut noise = vec![0; length as usize];
    random.fill(&mut noise);
    let (range, bytes) = [
        (start..size, Vec::new()),
        (start..size, vec![0; (size - start) as usize]),
        (start..end, vec![0; (end - start) as usize]),
        (start..end, noise[..(end - start) as usize].to_vec()),
        (start..start, noise),
        (start..end, Vec::new()),
    ][kind]
        .clone();
    let damaged = subject.damaged(Splice { range: range.clone(), bytes })?;
    if damaged.report().is_valid() {
        return Ok(Stretches { undetected: 1, ..Stretches::default() });
    }
    let uncertain: Vec<_> =
        if let Body::Xmx(file) = &damaged.body { file.uncertain_zeros().collect() } else { Vec::new() };
    let salvage =
        Salvage::of(subject, fuzzing::repaired(&damaged).unwrap_or(None).as_ref(), Some((&range, &uncertain)))?;
    Ok(Stretches {
        undetected: 0,
        detected: 1,
        zero_lost: (!uncertain.is_empty()).into(),
        perfect: salvage.is_perfect().into(),
        salvage,
    })
}

pub(super) fn measure(seed: u64) -> Result<Vec<(&'static str, Stretches)>> {
    let subjects = subjects::recordings("xmx")?;
    let row = |(kind, name): (usize, &'static str)| {
        let mut total = Stretches::default();
        let draw = |index: u64, (): &mut (), found: &mut Stretches| {
            let mut random =
                fastrand::Rng::with_seed(seed.wrapping_mul(1_000_003).wrapping_add(kind as u64 * DRAWS + index));
            trial(&subjects[index as usize % subjects.len()], kind, &mut random).map(|result| *found = result)
        };
        in_order(DRAWS, draw, |_, found| {
            total.salvage.add(&found.salvage);
            total.zero_lost += found.zero_lost;
            (total.undetected, total.detected, total.perfect) =
                (total.undetected + found.undetected, total.detected + found.detected, total.perfect + found.perfect);
            Ok::<_, Error>(())
        })?;
        Ok((name, total))
    };
    KINDS.into_iter().enumerate().map(row).collect()
}
