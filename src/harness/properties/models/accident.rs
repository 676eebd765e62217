//! A generated recording and its damage. Whatever `repair` then passes off as recorded must be so.

use arbitrary::{Arbitrary, Unstructured};

use super::damage::{AppliedFault, DamagedRecording, PlannedFault};
use crate::document::{Document, Options};
use crate::findings::Format;
use crate::harness::properties::inputs::keep;
use crate::harness::properties::verdict::{Verdict, ensure, failed};
use crate::harness::score::{PLAIN, RecordedSamples, RepairOutcome, SensorSignal, TestRig, WrongSample, wrong_samples};
use crate::jobs::repair::RepairError;
use crate::xmx::XmxStyle;

/// With its header, a block of the last size fills a page.
pub(super) const BLOCK_SAMPLES: [u64; 4] = [256, 496, 600, 1008];
pub(super) const FEWEST_ROUNDS: u64 = 6;
const FEWEST_DAT_SAMPLES: u64 = 16_384;
const MOST_DAMAGE: usize = 3;

#[derive(Debug, Clone)]
pub(super) struct Accident {
    pub(super) rig: TestRig,
    pub(super) samples_seed: u16,
    pub(super) damage: Vec<PlannedFault>,
    pub(super) places_seed: u16,
}

fn arbitrary_rig(input: &mut Unstructured<'_>) -> arbitrary::Result<TestRig> {
    let format = if input.ratio(1, 4)? { Format::Taffmat } else { Format::Xmx };
    let common = TestRig {
        name: "generated",
        format,
        // Each sample differs from its neighbours, so that a misplaced one shows.
        signals: &[SensorSignal::Tones],
        channels: input.int_in_range(1..=4)?,
        block_samples: *input.choose(&BLOCK_SAMPLES)?,
        rounds: input.int_in_range(FEWEST_ROUNDS..=12)?,
        ..PLAIN
    };
    if format == Format::Taffmat {
        let dialect = input.arbitrary()?;
        let is_wide = dialect == PLAIN.dialect && input.arbitrary()?;
        // A `.dat` has no headers, so its samples must be enough to show what is usual.
        let rounds = common.rounds + FEWEST_DAT_SAMPLES / common.block_samples / common.channels as u64;
        return Ok(TestRig { dialect, bits: if is_wide { 24 } else { 16 }, rounds, ..common });
    }
    let (style, ring, numbering) = input.arbitrary()?;
    let triggered = TestRig { events: input.int_in_range(1..=3)?, pre_history: input.int_in_range(0..=4)?, ..common };
    Ok(match style {
        XmxStyle::Recorder => TestRig { style, ..triggered },
        _ => TestRig {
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
        let rig = arbitrary_rig(input)?;
        let count = if input.ratio(3, 4)? { 1 } else { input.int_in_range(2..=MOST_DAMAGE)? };
        let damage = (0..count).map(|_| input.arbitrary());
        Ok(Self { rig, samples_seed, damage: damage.collect::<arbitrary::Result<_>>()?, places_seed })
    }
}

/// An accident that has happened, and been repaired.
pub(super) struct RepairedAccident {
    sound: Document,
    applied: Vec<AppliedFault>,
    outcome: RepairOutcome,
    pub(super) is_exempt: bool,
}

impl RepairedAccident {
    pub(super) fn has_nothing_silently_wrong(&self) -> Verdict {
        let truth = RecordedSamples::of(&self.sound).map_err(failed)?;
        let wrong: Vec<_> = self.outcome.claims.iter().flat_map(|claim| wrong_samples(&truth, claim)).collect();
        let Some(WrongSample { place: [event, channel, index], offset }) = wrong.first() else { return Ok(()) };
        Err(format!(
            "{} samples are silently wrong, from index {index} of channel {channel} in event {event} (from 0), which was \
             recorded at {offset:?}, after {:?}",
            wrong.len(),
            self.applied
        ))
    }
}

impl Accident {
    pub(super) fn repaired(&self) -> Result<RepairedAccident, String> {
        let take = |take| self.rig.record(self.samples_seed.into(), take).map_err(failed);
        let sound = take(0)?;
        ensure(sound.report().is_valid(), || sound.report().headline())?;
        let older = self.damage.iter().any(PlannedFault::needs_other_recording).then(|| take(1)).transpose()?;
        let other = older.as_ref().unwrap_or(&sound);
        let damaged = DamagedRecording::of(&sound, other, &self.damage, self.places_seed.into()).map_err(failed)?;
        let (input, DamagedRecording { applied, is_exempt, .. }) = (damaged.input(), damaged);
        keep(&sound.input, "original").and_then(|()| keep(&input, "damaged"))?;
        let damaged = Document::read(input, &Options::default()).map_err(failed)?;
        let outcome = RepairOutcome::of_repairing(&damaged).map_err(failed)?;
        Ok(RepairedAccident { sound, applied, outcome, is_exempt })
    }

    /// No accident causes a panic or an error. One that is not exempt is repaired, with no sample silently wrong.
    pub(super) fn keeps_the_promise(&self) -> Verdict {
        let repaired = self.repaired()?;
        match &repaired.outcome.refusal {
            _ if repaired.is_exempt => Ok(()),
            Some(why @ RepairError::StillInvalid(_)) => Err(format!("{why}, after {:?}", repaired.applied)),
            _ => repaired.has_nothing_silently_wrong(),
        }
    }
}
