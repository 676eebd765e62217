//! The models under quickcheck. A failing one is shrunk, so that the test prints a small value.

use std::fmt;

use arbitrary::Unstructured;
use quickcheck::{Arbitrary, Gen, QuickCheck, TestResult, Testable};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::accident::{Accident, BLOCK_SAMPLES, FEWEST_ROUNDS};
use super::damage::PlannedFault;
use super::headers::{self, Headers};
use super::recording::{ChannelModel, RATES, RecordingModel};
use super::setup;
use crate::findings::Format;
use crate::harness::properties::verdict::Verdict;
use crate::harness::score::{PLAIN, TestRig};
use crate::wire::{Version, decode_texts};
use crate::xmx::Arrangement;
use crate::xsu::Setup;

/// Enough for every field of any model.
const ENTROPY_BYTES: usize = 4096;

type Smaller<T> = Box<dyn Iterator<Item = T>>;

/// Draws a value as the fuzzer would, so that each model has one generator.
fn drawn<T>(random: &mut Gen, make: impl Fn(&mut Unstructured<'_>) -> arbitrary::Result<T>) -> T {
    // quickcheck's own bytes favour 0 and 255.
    let all: Vec<u8> = (0..=u8::MAX).collect();
    let bytes: Vec<u8> = (0..ENTROPY_BYTES).map(|_| *random.choose(&all).unwrap()).collect();
    make(&mut Unstructured::new(&bytes)).expect("any bytes make a model")
}

/// Those of the candidates that differ from the value, since shrinking must end.
fn differing<T: fmt::Debug + 'static>(value: &T, candidates: impl Iterator<Item = T> + 'static) -> Smaller<T> {
    let shown = format!("{value:?}");
    Box::new(candidates.filter(move |candidate| format!("{candidate:?}") != shown))
}

impl Arbitrary for ChannelModel {
    fn arbitrary(random: &mut Gen) -> Self {
        drawn(random, |input| input.arbitrary())
    }

    fn shrink(&self) -> Smaller<Self> {
        let (count, with_samples) =
            (self.samples.len(), |samples: &[f32]| Self { samples: samples.into(), ..self.clone() });
        let mut smaller = vec![Self { name: String::new(), ..self.clone() }, Self { rate: RATES[0], ..self.clone() }];
        smaller.extend(count.shrink().map(|fewer| with_samples(&self.samples[..fewer])));
        smaller.extend(count.shrink().map(|fewer| with_samples(&self.samples[count - fewer..])));
        for index in 0..count {
            smaller.push(self.clone());
            smaller.last_mut().unwrap().samples[index] = 0.0;
        }
        differing(self, smaller.into_iter())
    }
}

impl Arbitrary for RecordingModel {
    fn arbitrary(random: &mut Gen) -> Self {
        drawn(random, |input| input.arbitrary())
    }

    fn shrink(&self) -> Smaller<Self> {
        let (own, plain) = (self.arrangement, Arrangement::default());
        let arrangements = [
            Arrangement { ring: plain.ring, ..own },
            Arrangement { numbering: plain.numbering, ..own },
            Arrangement { style: plain.style, ..own },
            Arrangement { is_shuffled: false, seed: 0, ..own },
            Arrangement { block_samples: 1, ..own },
        ];
        let mut smaller =
            vec![Self { dialect: PLAIN.dialect, ..self.clone() }, Self { bits: None, parts: 2, ..self.clone() }];
        smaller.extend(arrangements.map(|arrangement| Self { arrangement, ..self.clone() }));
        smaller.extend(self.pre_trigger.shrink().map(|pre_trigger| Self { pre_trigger, ..self.clone() }));
        let (model, fewer) = (self.clone(), self.channels.shrink().filter(|channels| !channels.is_empty()));
        differing(self, smaller.into_iter().chain(fewer.map(move |channels| Self { channels, ..model.clone() })))
    }
}

impl Arbitrary for PlannedFault {
    fn arbitrary(random: &mut Gen) -> Self {
        drawn(random, |input| input.arbitrary())
    }
}

impl Arbitrary for Accident {
    fn arbitrary(random: &mut Gen) -> Self {
        drawn(random, |input| input.arbitrary())
    }

    fn shrink(&self) -> Smaller<Self> {
        let own = self.rig;
        let rigs = [
            TestRig { events: 1, ..own },
            TestRig { pre_history: 0, ring: PLAIN.ring, ..own },
            TestRig { channels: own.channels.max(2) - 1, slow_channels: 0, ..own },
            TestRig { rounds: if own.format == Format::Xmx { FEWEST_ROUNDS } else { own.rounds }, ..own },
            TestRig { block_samples: BLOCK_SAMPLES[0], ..own },
            TestRig { numbering: PLAIN.numbering, ..own },
            TestRig { is_shuffled: false, ..own },
            TestRig { has_voice: false, ..own },
        ];
        let mut smaller: Vec<_> = self.damage.shrink().map(|damage| Self { damage, ..self.clone() }).collect();
        smaller.extend(rigs.map(|rig| Self { rig, ..self.clone() }));
        differing(self, smaller.into_iter())
    }
}

/// Records that have a blank form.
trait Blankable: Serialize + DeserializeOwned + Clone + 'static {
    fn draw(input: &mut Unstructured<'_>) -> arbitrary::Result<Self>;

    fn blank_like(&self) -> Self;

    /// After JSON.
    fn settle(&mut self) {}
}

impl Blankable for Headers {
    fn draw(input: &mut Unstructured<'_>) -> arbitrary::Result<Self> {
        input.arbitrary()
    }

    fn blank_like(&self) -> Self {
        Self::default()
    }
}

impl Blankable for Setup {
    fn draw(input: &mut Unstructured<'_>) -> arbitrary::Result<Self> {
        setup::arbitrary_setup(Version::LATEST, input)
    }

    fn blank_like(&self) -> Self {
        let mut blank = Self::new(self.version);
        blank.set_bay_layout(self.bay_layout());
        blank
    }

    fn settle(&mut self) {
        let encoding = self.encoding;
        decode_texts(self, encoding);
    }
}

/// Records that shrink towards their blank form, and print only the fields that differ from it.
#[derive(Clone)]
struct SparseRecords<T>(T);

/// The JSON pointers at which two values part.
fn differences(own: &Value, blank: &Value, pointer: &str) -> Vec<String> {
    let within = |(key, own, blank): (String, &Value, &Value)| differences(own, blank, &format!("{pointer}/{key}"));
    match (own, blank) {
        _ if own == blank => Vec::new(),
        (Value::Object(own), Value::Object(blank)) if own.keys().eq(blank.keys()) => {
            own.iter().flat_map(|(key, value)| within((key.clone(), value, &blank[key]))).collect()
        }
        (Value::Array(own), Value::Array(blank)) if own.len() == blank.len() => {
            (0..own.len()).flat_map(|index| within((index.to_string(), &own[index], &blank[index]))).collect()
        }
        _ => vec![pointer.to_owned()],
    }
}

impl<T: Blankable> SparseRecords<T> {
    fn own_and_blank(&self) -> [Value; 2] {
        [&self.0, &self.0.blank_like()].map(|value| serde_json::to_value(value).unwrap())
    }
}

impl<T: Blankable> fmt::Debug for SparseRecords<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [own, blank] = self.own_and_blank();
        let set = differences(&own, &blank, "").into_iter().map(|at| format!("{at} = {}", own.pointer(&at).unwrap()));
        write!(f, "blank but for {}", set.collect::<Vec<_>>().join(", "))
    }
}

impl<T: Blankable> Arbitrary for SparseRecords<T> {
    fn arbitrary(random: &mut Gen) -> Self {
        Self(drawn(random, T::draw))
    }

    /// Blanks all differing fields, then each half of them, each quarter, and so on.
    fn shrink(&self) -> Smaller<Self> {
        let [own, blank] = self.own_and_blank();
        let pointers = differences(&own, &blank, "");
        let sizes = std::iter::successors(Some(pointers.len()), |size| Some(size / 2)).take_while(|&size| size > 0);
        let shares: Vec<_> = sizes.flat_map(|size| pointers.chunks(size).map(<[_]>::to_vec)).collect();
        Box::new(shares.into_iter().map(move |share| {
            let mut json = own.clone();
            for pointer in share {
                *json.pointer_mut(&pointer).unwrap() = blank.pointer(&pointer).unwrap().clone();
            }
            let mut smaller: T = serde_json::from_value(json).unwrap();
            smaller.settle();
            Self(smaller)
        }))
    }
}

mod tests {
    use super::*;

    fn result(verdict: Verdict) -> TestResult {
        verdict.map_or_else(TestResult::error, |()| TestResult::passed())
    }

    fn seeded(tests: u64) -> QuickCheck {
        QuickCheck::new().rng(Gen::from_size_and_seed(40, 7)).tests(tests).min_tests_passed(tests)
    }

    /// What quickcheck prints for a property that does not hold.
    fn complaint(property: impl Testable) -> String {
        format!("{:?}", seeded(500).quicktest(property).unwrap_err())
    }

    #[test]
    fn a_setup_of_every_version_reads_back() {
        fn property(SparseRecords(newest): SparseRecords<Setup>) -> TestResult {
            result(Version::all().try_for_each(|version| {
                let mut setup = newest.clone();
                setup.convert_to(version);
                setup::reads_back(&setup)
            }))
        }
        seeded(6).quickcheck(property as fn(_) -> _);
    }

    #[test]
    fn xmx_headers_read_back() {
        seeded(300)
            .quickcheck((|SparseRecords(all): SparseRecords<Headers>| result(headers::read_back(&all))) as fn(_) -> _);
    }

    #[test]
    fn a_recording_survives_xmx_and_every_dialect() {
        seeded(500).quickcheck((|model: RecordingModel| result(model.keeps_its_samples())) as fn(_) -> _);
    }

    #[test]
    fn no_accident_leaves_a_sample_silently_wrong() {
        seeded(300).quickcheck((|accident: Accident| result(accident.keeps_the_promise())) as fn(_) -> _);
    }

    #[test]
    #[ignore = "a measure, which docs/testing.md quotes"]
    fn few_accidents_beyond_the_promise_leave_a_wrong_sample() {
        const ACCIDENTS: usize = 5000;
        let mut random = Gen::from_size_and_seed(40, 11);
        let all = (0..ACCIDENTS).map(|_| Accident::arbitrary(&mut random).repaired().unwrap());
        let beyond = all.filter(|repaired| repaired.is_exempt);
        let verdicts: Vec<_> = beyond.map(|repaired| repaired.has_nothing_silently_wrong()).collect();
        let (beyond, wrong) = (verdicts.len(), verdicts.iter().filter(|verdict| verdict.is_err()).count());
        println!("{beyond} of {ACCIDENTS} accidents lie beyond the promise, and {wrong} of them leave a wrong sample");
        assert!(wrong < beyond / 8);
    }

    #[test]
    fn a_failing_recording_shrinks_to_the_sample_that_matters() {
        let is_finite = |model: RecordingModel| {
            model.channels.iter().flat_map(|channel| &channel.samples).all(|sample| sample.is_finite())
        };
        let printed = complaint(is_finite as fn(_) -> _);
        assert!(
            printed.contains(r#"channels: [ChannelModel { name: \"\", rate: 100.0, samples: [NaN] }], pre_trigger: 0"#),
            "{printed}"
        );
    }

    #[test]
    fn a_failing_setup_shrinks_to_the_field_that_matters() {
        let is_first_unnamed = |SparseRecords(setup): SparseRecords<Setup>| {
            setup.channels().all(|channel| channel.name.as_str().is_empty())
        };
        let printed = complaint(is_first_unnamed as fn(_) -> _);
        assert!(printed.contains("/name = ") && printed.matches(" = ").count() == 1, "{printed}");
    }

    #[test]
    fn a_failing_accident_shrinks_to_the_damage_that_matters() {
        let spares_fields =
            |accident: Accident| !accident.damage.iter().any(|damage| matches!(damage, PlannedFault::Field(..)));
        let printed = complaint(spares_fields as fn(_) -> _);
        assert!(printed.contains("channels: 1,") && printed.contains("events: 1,"), "{printed}");
        assert!(printed.matches("Field(").count() == 1 && !printed.contains("Disk("), "{printed}");
    }
}
