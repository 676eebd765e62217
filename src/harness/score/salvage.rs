//! Scoring what a repair claims against what was recorded, sample by sample.

use std::ops::Range;

use super::outcome::ClaimedSamples;
use super::series::{ChannelSamples, Key};
use super::truth::{Recorded, RecordedSamples};
use crate::document::{Document, Options, header_path};
use crate::findings::{Error, Result};
use crate::io::find_list;
use crate::jobs::repair::Repaired;

/// The survivors of damage that touches no sample.
pub(crate) const EVERY_BYTE: &[Range<u64>] = &[Range { start: 0, end: u64::MAX }];
/// So many samples in a row tell where in the recorded series they are from.
const PROBE_SAMPLES: usize = 8;

/// For a setup, the one "sample" is the whole file.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct SalvageScore {
    /// Samples whose own bytes are still in the damaged file.
    pub(crate) surviving: u64,
    /// Of those, the ones that come back in their channel and at their time, and are not listed.
    pub(crate) returned: u64,
    /// Finite samples in the result that are not the recorded ones there, and are not listed.
    pub(crate) wrong: u64,
}

/// A recorded event that a claimed one may be.
#[derive(Debug, Clone, Copy)]
struct Placement {
    event: usize,
    /// The seconds by which the claimed samples are early. The microphone knows no trigger, so it has its own.
    early: f64,
    voice_early: f64,
}

/// A claimed series laid over the recorded one.
struct Overlay<'a> {
    claimed: &'a [f64],
    recorded: &'a Recorded,
    /// The index in `recorded` of the first claimed sample.
    lead: i64,
}

impl Overlay<'_> {
    /// The offsets of the samples that are right.
    fn matches(&self) -> impl Iterator<Item = u64> {
        let pairs =
            self.claimed.iter().enumerate().filter_map(|(index, value)| Some((*value, self.recorded_at(index)?)));
        pairs.filter(|(claimed, (recorded, _))| claimed == recorded).map(|(_, (_, offset))| offset)
    }

    /// The value and the offset of the sample that was recorded at the time of this claimed one.
    fn recorded_at(&self, index: usize) -> Option<(f64, u64)> {
        let index = usize::try_from(self.lead + index as i64).ok()?;
        Some((*self.recorded.series.values.get(index)?, self.recorded.offsets[index]))
    }
}

/// The recorded series of the same channel.
fn counterpart<'a>(series: &ChannelSamples, event: &'a [Recorded]) -> Option<&'a Recorded> {
    event.iter().find(|recorded| recorded.series.key == series.key)
}

impl Placement {
    fn overlay<'a>(
        self,
        claim: &ClaimedSamples,
        series: &'a ChannelSamples,
        truth: &'a RecordedSamples,
    ) -> Option<Overlay<'a>> {
        let recorded = counterpart(series, &truth.events[self.event])?;
        let ChannelSamples { first, rate, .. } = recorded.series;
        let early = if series.key == Key::Voice { self.voice_early } else { self.early };
        let lead = series.first - first + (early * rate).round() as i64;
        (claim.assumes_rate || series.rate == rate).then_some(Overlay { claimed: &series.values, recorded, lead })
    }

    fn overlays<'a>(
        self,
        claim: &ClaimedSamples,
        event: &'a [ChannelSamples],
        truth: &'a RecordedSamples,
    ) -> Vec<Overlay<'a>> {
        event.iter().filter_map(|series| self.overlay(claim, series, truth)).collect()
    }
}

/// The seconds by which a series is early, going by a stretch from its second half.
fn earliness(series: &ChannelSamples, event: &[Recorded]) -> Option<f64> {
    let recorded = &counterpart(series, event)?.series;
    let length = series.values.iter().filter(|value| value.is_finite()).count().clamp(1, PROBE_SAMPLES);
    let is_telling =
        |probe: &[f64]| probe.iter().all(|value| value.is_finite()) && probe.windows(2).all(|two| two[0] != two[1]);
    let probes = || series.values.windows(length).enumerate();
    let (index, probe) = probes().skip(series.values.len() / 2).chain(probes()).find(|(_, probe)| is_telling(probe))?;
    let found = recorded.values.windows(length).position(|window| window == probe)?;
    Some(((recorded.first + found as i64) - (series.first + index as i64)) as f64 / recorded.rate)
}

/// Where the most samples of a claimed event are right. It moves only if its time zero is said to be assumed.
fn best_placement(claim: &ClaimedSamples, claimed: &[ChannelSamples], truth: &RecordedSamples) -> Option<Placement> {
    let mut placements = Vec::new();
    for (event, recorded) in truth.events.iter().enumerate() {
        placements.push(Placement { event, early: 0.0, voice_early: 0.0 });
        if claim.assumes_time_zero {
            let voice = claimed.iter().find(|series| series.key == Key::Voice);
            let voice_early = voice.and_then(|voice| earliness(voice, recorded)).unwrap_or(0.0);
            let mut shifts: Vec<_> = claimed.iter().filter_map(|series| earliness(series, recorded)).collect();
            shifts.dedup();
            // A periodic voice matches in other places too, and it need not have moved at all.
            let both = |early| [0.0, voice_early].map(|voice_early| Placement { event, early, voice_early });
            placements.extend(shifts.into_iter().flat_map(both));
        }
    }
    placements.into_iter().max_by_key(|placement| {
        placement.overlays(claim, claimed, truth).iter().map(|overlay| overlay.matches().count()).sum::<usize>()
    })
}

/// A finite sample that a repair does not list, and that is not the recorded one.
#[derive(Debug, Clone, Copy)]
pub(crate) struct WrongSample {
    /// The repaired file's event and channel, and the sample's index there. All count from 0.
    pub(crate) place: [usize; 3],
    /// Where the sample that was recorded at its time lay; `None` if there was none.
    pub(crate) offset: Option<u64>,
}

pub(crate) fn wrong_samples(truth: &RecordedSamples, claim: &ClaimedSamples) -> Vec<WrongSample> {
    let mut wrong = Vec::new();
    for (event, claimed) in claim.events.iter().enumerate() {
        let placement = best_placement(claim, claimed, truth);
        for (channel, series) in claimed.iter().enumerate() {
            let overlay = placement.and_then(|placement| placement.overlay(claim, series, truth));
            for (index, value) in series.values.iter().enumerate().filter(|(_, value)| value.is_finite()) {
                let recorded = overlay.as_ref().and_then(|overlay| overlay.recorded_at(index));
                if recorded.is_none_or(|(recorded, _)| recorded != *value) {
                    let offset = recorded.map(|(_, offset)| offset);
                    wrong.push(WrongSample { place: [event, channel, index], offset });
                }
            }
        }
    }
    wrong
}

/// How many samples of the first file that a repair has written are not those of the sound one, and are not listed.
pub fn count_wrong_samples(sound: &Document, repaired: &Repaired) -> Result<usize> {
    let mut claim = ClaimedSamples::of(&Document::open(&repaired.files[0], &Options::default().quickly())?)?;
    if let Some(list) = find_list(&header_path(&repaired.files[0])) {
        claim.qualify(&std::fs::read(&list).map_err(Error::io(&list))?, &repaired.assumed)?;
    }
    Ok(wrong_samples(&RecordedSamples::of(sound)?, &claim).len())
}

impl SalvageScore {
    /// `survivors` are the ranges of the sound file whose bytes the damaged one still has.
    pub(crate) fn of(truth: &RecordedSamples, survivors: &[Range<u64>], claims: &[ClaimedSamples]) -> Self {
        let offsets = || truth.events.iter().flatten().flat_map(|recorded| &recorded.offsets).copied();
        let mut is_back = vec![false; offsets().max().map_or(0, |last| last as usize + 1)];
        let mut salvage = Self::default();
        for claim in claims {
            salvage.wrong += wrong_samples(truth, claim).len() as u64;
            for event in &claim.events {
                let Some(placement) = best_placement(claim, event, truth) else { continue };
                for offset in placement.overlays(claim, event, truth).iter().flat_map(Overlay::matches) {
                    is_back[offset as usize] = true;
                }
            }
        }
        for offset in offsets().filter(|&offset| truth.survives(offset, survivors)) {
            salvage.surviving += 1;
            salvage.returned += u64::from(is_back[offset as usize]);
        }
        salvage
    }

    pub(crate) fn add(&mut self, other: &Self) {
        self.surviving += other.surviving;
        self.returned += other.returned;
        self.wrong += other.wrong;
    }

    pub(crate) fn is_perfect(&self) -> bool {
        self.returned == self.surviving && self.wrong == 0
    }
}

impl std::iter::Sum for SalvageScore {
    fn sum<I: Iterator<Item = Self>>(scores: I) -> Self {
        let mut total = Self::default();
        scores.for_each(|score| total.add(&score));
        total
    }
}

#[cfg(all(test, feature = "cli"))]
mod tests {
    use super::*;
    use crate::harness::conform::measure::realistic::{PAIR_RIGS, XMX_RIGS};
    use crate::harness::score::TestRig;
    use crate::recording::Assumption;

    fn sound(rig: &TestRig) -> (RecordedSamples, ClaimedSamples) {
        let document = rig.record(1, 0).unwrap();
        (RecordedSamples::of(&document).unwrap(), ClaimedSamples::of(&document).unwrap())
    }

    fn named(name: &str) -> (RecordedSamples, ClaimedSamples) {
        sound(XMX_RIGS.iter().find(|rig| rig.name == name).unwrap())
    }

    fn score(truth: &RecordedSamples, claim: &ClaimedSamples) -> SalvageScore {
        SalvageScore::of(truth, EVERY_BYTE, std::slice::from_ref(claim))
    }

    fn is_mostly_wrong(salvage: SalvageScore) -> bool {
        salvage.wrong > salvage.surviving / 2 && salvage.returned < salvage.surviving / 2
    }

    fn assume(claim: &mut ClaimedSamples, assumption: Assumption) {
        claim.qualify(&list("", &assumption.to_string()), &[assumption]).unwrap();
    }

    fn list(suspect: &str, assumption: &str) -> Vec<u8> {
        format!(r#"{{"losses": [], "suspect": [{suspect}], "assumptions": ["{assumption}"]}}"#).into()
    }

    #[test]
    fn a_sound_file_is_perfect_and_one_sample_late_or_one_channel_over_is_not() {
        for rig in XMX_RIGS.iter().chain(&PAIR_RIGS) {
            let (truth, claim) = sound(rig);
            let salvage = score(&truth, &claim);
            assert!(salvage.is_perfect() && salvage.surviving > 50_000, "{}: {salvage:?}", rig.name);

            let (mut late, mut over) = (claim.clone(), claim);
            for series in late.events.iter_mut().flatten() {
                series.first += 1;
            }
            for event in &mut over.events {
                let keys: Vec<_> = event.iter().map(|series| series.key).collect();
                event.rotate_left(1);
                event.iter_mut().zip(keys).for_each(|(series, key)| series.key = key);
            }
            assert!(is_mostly_wrong(score(&truth, &late)), "{}", rig.name);
            assert!(is_mostly_wrong(score(&truth, &over)), "{}", rig.name);
        }
    }

    #[test]
    fn each_sample_lies_at_its_offset() {
        for rig in &XMX_RIGS {
            let document = rig.record(1, 0).unwrap();
            let bytes = document.input.main.read(0..u64::MAX).unwrap();
            for Recorded { series, offsets } in RecordedSamples::of(&document).unwrap().events.concat() {
                let stored = |&offset: &u64| f32::from_le_bytes(*bytes[offset as usize..].first_chunk().unwrap());
                assert!(offsets.iter().map(stored).map(f64::from).eq(series.values), "{}", rig.name);
            }
        }
    }

    #[test]
    fn one_changed_sample_is_wrong_until_it_is_listed() {
        let (truth, mut claim) = named("plain");
        let all = score(&truth, &claim).surviving;
        claim.events[0][1].values[700] += 1.0;
        claim.qualify(&list(r#"{"event": 1, "channel": 2, "first": 690, "count": 10}"#, ""), &[]).unwrap();
        assert_eq!(score(&truth, &claim), SalvageScore { surviving: all, returned: all - 11, wrong: 1 });
        claim.qualify(&list(r#"{"event": 1, "channel": 2, "first": 700, "count": 1}"#, ""), &[]).unwrap();
        assert_eq!(score(&truth, &claim), SalvageScore { surviving: all, returned: all - 11, wrong: 0 });
    }

    #[test]
    fn a_sample_survives_only_with_all_its_bytes_and_comes_back_only_once() {
        let (truth, claim) = named("plain");
        let (all, offset) = (score(&truth, &claim).surviving, truth.events[0][0].offsets[0]);
        let without = |gone: Range<u64>| {
            SalvageScore::of(&truth, &[0..gone.start, gone.end..u64::MAX], &[claim.clone(), claim.clone()])
        };
        assert_eq!(without(offset - 64..offset), SalvageScore { surviving: all, returned: all, wrong: 0 });
        assert_eq!(without(offset + 3..offset + 5), SalvageScore { surviving: all - 2, returned: all - 2, wrong: 0 });
    }

    #[test]
    fn an_assumed_time_zero_lets_an_event_move_but_only_as_a_whole() {
        let (truth, mut claim) = named("two-rates");
        for series in &mut claim.events[0] {
            series.first += (series.rate / 8.0) as i64;
        }
        assert!(is_mostly_wrong(score(&truth, &claim)));
        claim.qualify(&list("", ""), &[Assumption::TriggerLost(1)]).unwrap();
        assert!(!claim.assumes_time_zero, "the list does not say so");
        assume(&mut claim, Assumption::TriggerLost(1));
        assert!(score(&truth, &claim).is_perfect());
        claim.events[0][0].first += 1;
        assert!(score(&truth, &claim).wrong > 10_000);
    }

    #[test]
    fn another_rate_is_wrong_unless_it_is_assumed() {
        let (truth, mut claim) = named("plain");
        for series in &mut claim.events[0] {
            series.rate *= 2.0;
        }
        assume(&mut claim, Assumption::TitlesLost { channels: "the rate sensor".into() });
        assert_eq!(score(&truth, &claim).returned, 0);
        assume(&mut claim, Assumption::HeaderBorrowed);
        assert!(score(&truth, &claim).is_perfect());
    }
}
