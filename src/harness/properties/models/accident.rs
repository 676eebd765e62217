//! A generated recording and what befalls it. Whatever `repair` then passes off as recorded must be so.

use std::ops::Range;

use arbitrary::{Arbitrary, Unstructured};

use super::damage::{Blow, Damage, Wreck, samples_of};
use crate::document::{Document, Options};
use crate::findings::Format;
use crate::harness::properties::inputs::keep;
use crate::harness::properties::verdict::{Verdict, ensure, failed};
use crate::harness::score::{Outcome, PLAIN, Signal, Subject, Truth, WrongSample, wrong_samples};
use crate::jobs::repair::NO_VALID_FILE;
use crate::synth::disk::{Behind, Mishap, PAGE};
use crate::xmx::{Numbering, XmxStyle};

pub(super) const BLOCK_SAMPLES: [u64; 4] = [256, 496, 600, LONGEST_BLOCK];
/// With its header, it fills one cluster.
const LONGEST_BLOCK: u64 = 1008;
pub(super) const FEWEST_ROUNDS: u64 = 6;
const FEWEST_DAT_SAMPLES: u64 = 16_384;
const MOST_DAMAGE: usize = 3;

#[derive(Debug, Clone)]
pub(super) struct Accident {
    pub(super) subject: Subject,
    pub(super) samples_seed: u16,
    pub(super) damage: Vec<Damage>,
    pub(super) places_seed: u16,
}

fn arbitrary_subject(input: &mut Unstructured<'_>) -> arbitrary::Result<Subject> {
    let format = if input.ratio(1, 4)? { Format::Taffmat } else { Format::Xmx };
    let common = Subject {
        name: "generated",
        format,
        // Each sample differs from its neighbours, so that a misplaced one shows.
        signals: &[Signal::Tones],
        channels: input.int_in_range(1..=4)?,
        block_samples: *input.choose(&BLOCK_SAMPLES)?,
        rounds: input.int_in_range(FEWEST_ROUNDS..=12)?,
        ..PLAIN
    };
    if format == Format::Taffmat {
        let dialect = input.arbitrary()?;
        let is_wide = dialect == PLAIN.dialect && input.arbitrary()?;
        // A `.dat` has no headers, so its samples must be enough to show a habit.
        let rounds = common.rounds + FEWEST_DAT_SAMPLES / common.block_samples / common.channels as u64;
        return Ok(Subject { dialect, bits: if is_wide { 24 } else { 16 }, rounds, ..common });
    }
    let (style, ring, numbering) = input.arbitrary()?;
    let triggered = Subject { events: input.int_in_range(1..=3)?, pre_history: input.int_in_range(0..=4)?, ..common };
    Ok(match style {
        XmxStyle::Recorder => Subject { style, ..triggered },
        _ => Subject {
            ring,
            numbering,
            is_shuffled: input.ratio(1, 6)?,
            has_voice: input.ratio(1, 6)?,
            slow_channels: usize::from(common.channels > 1 && input.ratio(1, 6)?),
            ..triggered
        },
    })
}

impl Arbitrary<'_> for Accident {
    fn arbitrary(input: &mut Unstructured<'_>) -> arbitrary::Result<Self> {
        let (places_seed, samples_seed) = input.arbitrary()?;
        let subject = arbitrary_subject(input)?;
        let count = if input.ratio(3, 4)? { 1 } else { input.int_in_range(2..=MOST_DAMAGE)? };
        let damage = (0..count).map(|_| input.arbitrary());
        Ok(Self { subject, samples_seed, damage: damage.collect::<arbitrary::Result<_>>()?, places_seed })
    }
}

/// Whether these bytes of a sound XMX file hold some of an event's header, or of the end marker.
fn holds_event_header(sound: &Document, range: &Range<u64>) -> bool {
    let mut fields = sound.fields_from(range.start).flatten().take_while(|field| field.offset < range.end);
    let is_of_event = |path: &str| path.starts_with("events[") && !path.contains(".blocks[");
    fields.any(|field| is_of_event(&field.path) || field.path.starts_with("end_marker"))
}

fn is_address_in_first_round(path: &str, subject: &Subject) -> bool {
    (0..subject.channels).any(|index| path.ends_with(&format!(".blocks[{index}].channel")))
}

/// Whether the promise is made for this damage. `docs/limits.md` lists what is left out here.
fn can_be_told(subject: &Subject, sound: &Document, blows: &[Blow]) -> bool {
    let has_short_blocks = (subject.has_voice || subject.slow_channels > 0) && subject.block_samples < LONGEST_BLOCK;
    let is_shared = subject.numbering == Numbering::Shared;
    let keeps_to_an_order = !(subject.is_shuffled || subject.has_voice && is_shared);
    let (mishap, range) = match blows {
        [] => return true,
        [Blow::Field(field, _)] if is_shared && is_address_in_first_round(&field.path, subject) => return false,
        [Blow::Field(field, _)] => return keeps_to_an_order && !field.path.ends_with("trigger_position"),
        [Blow::Disk(mishap, range)] => (mishap, range),
        _ => return false,
    };
    match (mishap, subject.format) {
        (Mishap::ForeignCluster | Mishap::SwappedClusters | Mishap::PowerCut(Behind::OlderRecording), _) => false,
        (Mishap::JunkInFront | Mishap::DroppedCluster, Format::Taffmat) => false,
        (_, Format::Taffmat) => range.start + 2 * PAGE <= samples_of(sound).len(),
        (Mishap::DroppedCluster | Mishap::BytesDropped, _) if holds_event_header(sound, range) => false,
        (Mishap::DroppedCluster, _) if subject.block_samples == LONGEST_BLOCK || subject.pre_history == 1 => false,
        (Mishap::CutShort | Mishap::PowerCut(_), _) if is_shared && subject.pre_history > 0 => false,
        _ => keeps_to_an_order && !has_short_blocks,
    }
}

/// An accident that has happened, and been repaired.
pub(super) struct Aftermath {
    sound: Document,
    blows: Vec<Blow>,
    outcome: Outcome,
    pub(super) can_be_told: bool,
}

impl Aftermath {
    pub(super) fn has_nothing_silently_wrong(&self) -> Verdict {
        let truth = Truth::of(&self.sound).map_err(failed)?;
        let wrong: Vec<_> = self.outcome.claims.iter().flat_map(|claim| wrong_samples(&truth, claim)).collect();
        let Some(WrongSample { place: [event, channel, index], offset }) = wrong.first() else { return Ok(()) };
        Err(format!(
            "{} samples are silently wrong, from index {index} of channel {channel} in event {event} (from 0), which was \
             recorded at {offset:?}, after {:?}",
            wrong.len(),
            self.blows
        ))
    }
}

impl Accident {
    pub(super) fn aftermath(&self) -> Result<Aftermath, String> {
        let take = |take| self.subject.record(self.samples_seed.into(), take).map_err(failed);
        let sound = take(0)?;
        ensure(sound.report().is_valid(), || sound.report().headline())?;
        let older = self.damage.iter().any(Damage::needs_another_recording).then(|| take(1)).transpose()?;
        let Wreck { input, blows } =
            Wreck::of(&sound, older.as_ref().unwrap_or(&sound), &self.damage, self.places_seed.into())
                .map_err(failed)?;
        keep(&sound.input, "original").and_then(|()| keep(&input, "damaged"))?;
        let damaged = Document::read(input, &Options::default()).map_err(failed)?;
        let outcome = Outcome::of_repairing(&damaged).map_err(failed)?;
        Ok(Aftermath { can_be_told: can_be_told(&self.subject, &sound, &blows), sound, blows, outcome })
    }

    /// No accident causes a panic or an error. One that can be told is repaired, with no sample silently wrong.
    pub(super) fn keeps_the_promise(&self) -> Verdict {
        let aftermath = self.aftermath()?;
        match &aftermath.outcome.refusal {
            _ if !aftermath.can_be_told => Ok(()),
            Some(why) if why.starts_with(NO_VALID_FILE) => Err(format!("{why}, after {:?}", aftermath.blows)),
            _ => aftermath.has_nothing_silently_wrong(),
        }
    }
}
