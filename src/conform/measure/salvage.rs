//! Scoring what a repair claims against what was recorded, sample by sample.

use std::ops::Range;

use super::outcome::Claim;
use super::series::{Key, Series};
use super::truth::{Recorded, Truth};

/// The survivors of damage that touches no sample.
pub(super) const EVERY_BYTE: &[Range<u64>] = &[Range { start: 0, end: u64::MAX }];
/// So many samples in a row tell where in the recorded series they are from.
const PROBE_SAMPLES: usize = 8;

/// For a setup, the one "sample" is the whole file.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Salvage {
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
    channel: usize,
    claimed: &'a [f64],
    recorded: &'a [f64],
    /// The index in `recorded` of the first claimed sample.
    lead: i64,
}

impl Overlay<'_> {
    /// The indexes in `recorded` of the samples that are right.
    fn matches(&self) -> impl Iterator<Item = usize> {
        let (skipped, from) = (self.lead.min(0).unsigned_abs() as usize, self.lead.max(0) as usize);
        let pairs = self.claimed.iter().skip(skipped).zip(self.recorded.iter().enumerate().skip(from));
        pairs.filter(|(claimed, (_, recorded))| claimed == recorded).map(|(_, (index, _))| index)
    }
}

/// The recorded series of the same channel, with its index.
fn counterpart<'a>(series: &Series, event: &'a [Recorded]) -> Option<(usize, &'a Series)> {
    event.iter().map(|recorded| &recorded.series).enumerate().find(|(_, recorded)| recorded.key == series.key)
}

impl Placement {
    fn overlays<'a>(self, claim: &Claim, event: &'a [Series], truth: &'a Truth) -> Vec<Overlay<'a>> {
        let overlay = |series: &'a Series| {
            let (channel, recorded) = counterpart(series, &truth.events[self.event])?;
            let early = if series.key == Key::Voice { self.voice_early } else { self.early };
            let lead = series.first - recorded.first + (early * recorded.rate).round() as i64;
            let overlay = Overlay { channel, claimed: &series.values, recorded: &recorded.values, lead };
            (claim.assumes_rate || series.rate == recorded.rate).then_some(overlay)
        };
        event.iter().filter_map(overlay).collect()
    }
}

/// The seconds by which a series is early, going by a stretch from its second half.
fn earliness(series: &Series, event: &[Recorded]) -> Option<f64> {
    let (_, recorded) = counterpart(series, event)?;
    let length = PROBE_SAMPLES.min(series.values.len().max(1));
    let is_telling =
        |probe: &[f64]| probe.iter().all(|value| value.is_finite()) && probe.windows(2).all(|two| two[0] != two[1]);
    let probes = || series.values.windows(length).enumerate();
    let (index, probe) = probes().skip(series.values.len() / 2).chain(probes()).find(|(_, probe)| is_telling(probe))?;
    let found = recorded.values.windows(length).position(|window| window == probe)?;
    Some(((recorded.first + found as i64) - (series.first + index as i64)) as f64 / recorded.rate)
}

/// Where the most samples of a claimed event are right. It moves only if its time zero is said to be assumed.
fn best_placement(claim: &Claim, claimed: &[Series], truth: &Truth) -> Option<Placement> {
    let mut placements = Vec::new();
    for (event, recorded) in truth.events.iter().enumerate() {
        placements.push(Placement { event, early: 0.0, voice_early: 0.0 });
        if claim.assumes_time_zero {
            let voice = claimed.iter().find(|series| series.key == Key::Voice);
            let voice_early = voice.and_then(|voice| earliness(voice, recorded)).unwrap_or(0.0);
            let mut shifts: Vec<_> = claimed.iter().filter_map(|series| earliness(series, recorded)).collect();
            shifts.dedup();
            placements.extend(shifts.into_iter().map(|early| Placement { event, early, voice_early }));
        }
    }
    placements.into_iter().max_by_key(|placement| {
        placement.overlays(claim, claimed, truth).iter().map(|overlay| overlay.matches().count()).sum::<usize>()
    })
}

impl Salvage {
    /// `survivors` are the ranges of the sound file whose bytes the damaged one still has.
    pub(super) fn of(truth: &Truth, survivors: &[Range<u64>], claims: &[Claim]) -> Self {
        let none_back = |event: &Vec<Recorded>| event.iter().map(|one| vec![false; one.offsets.len()]).collect();
        let mut is_back: Vec<Vec<_>> = truth.events.iter().map(none_back).collect();
        let mut salvage = Self::default();
        for claim in claims {
            for event in &claim.events {
                let values = event.iter().flat_map(|series| &series.values);
                salvage.wrong += values.filter(|value| value.is_finite()).count() as u64;
                let Some(placement) = best_placement(claim, event, truth) else { continue };
                for overlay in placement.overlays(claim, event, truth) {
                    for index in overlay.matches() {
                        is_back[placement.event][overlay.channel][index] = true;
                        salvage.wrong -= 1;
                    }
                }
            }
        }
        let offsets = truth.events.iter().flatten().flat_map(|recorded| &recorded.offsets);
        for (&offset, &is_back) in offsets.zip(is_back.iter().flatten().flatten()) {
            if truth.survives(offset, survivors) {
                salvage.surviving += 1;
                salvage.returned += u64::from(is_back);
            }
        }
        salvage
    }

    pub(crate) fn add(&mut self, other: &Self) {
        self.surviving += other.surviving;
        self.returned += other.returned;
        self.wrong += other.wrong;
    }

    pub(super) fn is_perfect(&self) -> bool {
        self.returned == self.surviving && self.wrong == 0
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::conform::measure::realistic::{PAIR_SUBJECTS, Subject, XMX_SUBJECTS};

    fn sound(subject: &Subject) -> (Truth, Claim) {
        let document = subject.record(1, 0).unwrap();
        (Truth::of(&document).unwrap(), Claim::of(&document).unwrap())
    }

    fn named(name: &str) -> (Truth, Claim) {
        sound(XMX_SUBJECTS.iter().find(|subject| subject.name == name).unwrap())
    }

    fn score(truth: &Truth, claim: &Claim) -> Salvage {
        Salvage::of(truth, EVERY_BYTE, std::slice::from_ref(claim))
    }

    fn is_mostly_wrong(salvage: Salvage) -> bool {
        salvage.wrong > salvage.surviving / 2 && salvage.returned < salvage.surviving / 2
    }

    fn list(suspect: &str, assumption: &str) -> Vec<u8> {
        format!(r#"{{"losses": [], "suspect": [{suspect}], "assumptions": ["{assumption}"]}}"#).into()
    }

    #[test]
    fn a_sound_file_is_perfect_and_one_sample_late_or_one_channel_over_is_not() {
        for subject in XMX_SUBJECTS.iter().chain(&PAIR_SUBJECTS) {
            let (truth, claim) = sound(subject);
            let salvage = score(&truth, &claim);
            assert!(salvage.is_perfect() && salvage.surviving > 50_000, "{}: {salvage:?}", subject.name);

            let (mut late, mut over) = (claim.clone(), claim);
            for series in late.events.iter_mut().flatten() {
                series.first += 1;
            }
            for event in &mut over.events {
                let keys: Vec<_> = event.iter().map(|series| series.key).collect();
                event.rotate_left(1);
                event.iter_mut().zip(keys).for_each(|(series, key)| series.key = key);
            }
            assert!(is_mostly_wrong(score(&truth, &late)), "{}", subject.name);
            assert!(is_mostly_wrong(score(&truth, &over)), "{}", subject.name);
        }
    }

    #[test]
    fn each_sample_lies_at_its_offset() {
        for subject in &XMX_SUBJECTS {
            let document = subject.record(1, 0).unwrap();
            let bytes = document.input.main.read(0..u64::MAX).unwrap();
            for Recorded { series, offsets } in Truth::of(&document).unwrap().events.concat() {
                let stored = |&offset: &u64| f32::from_le_bytes(*bytes[offset as usize..].first_chunk().unwrap());
                assert!(offsets.iter().map(stored).map(f64::from).eq(series.values), "{}", subject.name);
            }
        }
    }

    #[test]
    fn one_changed_sample_is_wrong_until_it_is_listed() {
        let (truth, mut claim) = named("plain");
        let all = score(&truth, &claim).surviving;
        claim.events[0][1].values[700] += 1.0;
        claim.qualify(&list(r#"{"event": 1, "channel": 2, "first": 690, "count": 10}"#, "")).unwrap();
        assert_eq!(score(&truth, &claim), Salvage { surviving: all, returned: all - 11, wrong: 1 });
        claim.qualify(&list(r#"{"event": 1, "channel": 2, "first": 700, "count": 1}"#, "")).unwrap();
        assert_eq!(score(&truth, &claim), Salvage { surviving: all, returned: all - 11, wrong: 0 });
    }

    #[test]
    fn a_sample_survives_only_with_all_its_bytes_and_comes_back_only_once() {
        let (truth, claim) = named("plain");
        let (all, offset) = (score(&truth, &claim).surviving, truth.events[0][0].offsets[0]);
        let without = |gone: Range<u64>| {
            Salvage::of(&truth, &[0..gone.start, gone.end..u64::MAX], &[claim.clone(), claim.clone()])
        };
        assert_eq!(without(offset - 64..offset), Salvage { surviving: all, returned: all, wrong: 0 });
        assert_eq!(without(offset + 3..offset + 5), Salvage { surviving: all - 2, returned: all - 2, wrong: 0 });
    }

    #[test]
    fn an_assumed_time_zero_lets_an_event_move_but_only_as_a_whole() {
        let (truth, mut claim) = named("two-rates");
        for series in &mut claim.events[0] {
            series.first += (series.rate / 8.0) as i64;
        }
        assert!(is_mostly_wrong(score(&truth, &claim)));
        claim.qualify(&list("", "its time zero is a guess")).unwrap();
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
        claim.qualify(&list("", "the titles are generated")).unwrap();
        assert_eq!(score(&truth, &claim).returned, 0);
        claim.qualify(&list("", "the rate is a guess")).unwrap();
        assert!(score(&truth, &claim).is_perfect());
    }
}
