//! A short, seeded run of the fuzz properties over mutated corpus files. It needs no fuzzer.

use std::path::Path;

use super::case::Case;
use crate::damage::Content;
use crate::document::Input;
use crate::findings::Result;
use crate::harness::properties::{self, SEPARATOR, TARGETS, Verdict};
use crate::harness::seeds::seed_of_draw;
use crate::io::{Outputs, Watch, extension, map_in_order};
use crate::reduce::overwrite;
use crate::synth::inject::{Damage, inflict};

/// Numbers that sit on the edges of what a field holds.
const EDGES: [i32; 8] = [0, 1, -1, 99, 64, i16::MAX as i32, i32::MAX, i32::MIN];
/// Besides a word that becomes one of those.
const MUTATIONS: [Damage; 7] = [
    Damage::BitFlipped,
    Damage::BitFlipped,
    Damage::ZEROED,
    Damage::Overwritten(Content::Noise),
    Damage::Dropped,
    Damage::Inserted(Content::Samples),
    Damage::CutShort,
];
const LONGEST_MUTATION: u64 = 200;
const LARGEST_SEED: usize = 64 << 10;
const NOISE_SEEDS: u64 = 300;
const NOISE_BYTES: usize = 1024;

pub(crate) struct Mutations {
    pub(crate) target: &'static str,
    pub(crate) inputs: u64,
    /// Each failing input, and what went wrong.
    pub(crate) failures: Vec<(Vec<u8>, String)>,
}

pub(crate) fn without_panic(property: impl FnOnce() -> Verdict) -> Verdict {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(property)).unwrap_or_else(|_| Err("it panics".into()))
}

/// What a target starts from: the corpus files that it takes, each as one input.
fn seeds(cases: &[Case], target: &str) -> Result<Vec<Vec<u8>>> {
    let extensions: &[&str] = match target {
        "xsu_record" => return Ok(properties::record_seeds()),
        "model" | "promise" => return Ok((0..NOISE_SEEDS).map(noise).collect()),
        "taffmat" => &["hdr"],
        "dump" => &["json"],
        "recipe" => &["toml"],
        "import" => &["csv", "wav", "npy"],
        "xmx" | "xsu" => &[target],
        _ => &["xmx", "xsu", "hdr"],
    };
    let mut seeds = Vec::new();
    // Setups are slow, so only the damaged ones join the other formats.
    let is_crowding = |case: &Case| target != "xsu" && extension(&case.input) == "xsu" && case.is_valid();
    for case in cases.iter().filter(|case| extensions.contains(&extension(&case.input).as_str()) && !is_crowding(case))
    {
        let mut seed = properties::joined(&Input::open(&case.input, &Watch::default())?)?;
        let samples = std::fs::read(case.input.with_extension("samples"));
        seed.extend(samples.iter().flat_map(|samples| [SEPARATOR, samples].concat()));
        seeds.extend((seed.len() <= LARGEST_SEED).then_some(seed));
    }
    Ok(seeds)
}

/// A seed for a target that generates its value from the bytes.
fn noise(seed: u64) -> Vec<u8> {
    let mut random = fastrand::Rng::with_seed(seed);
    (0..NOISE_BYTES).map(|_| random.u8(..)).collect()
}

/// Writes each target's seeds into a folder of its name.
pub(crate) fn write_seeds(cases: &[Case], folder: &Path, outputs: &mut Outputs) -> Result<()> {
    for (target, _) in TARGETS {
        for (index, seed) in seeds(cases, target)?.iter().enumerate() {
            outputs.write_in_folder(&folder.join(target).join(format!("seed-{index}")), seed)?;
        }
    }
    Ok(())
}

fn mutate(bytes: &mut Vec<u8>, random: &mut fastrand::Rng) -> Result<()> {
    let at = random.u64(..bytes.len().max(1) as u64);
    let span = at..at + random.u64(1..=LONGEST_MUTATION);
    match MUTATIONS.get(usize::from(random.u8(..=MUTATIONS.len() as u8))) {
        // The file itself stands for the other recording, so that its own records turn up elsewhere.
        Some(&damage) => inflict(bytes, damage, span, None, &bytes.clone(), random)?,
        None => overwrite(bytes, at & !3, &EDGES[usize::from(random.u8(..EDGES.len() as u8))].to_le_bytes()),
    }
    Ok(())
}

pub(crate) fn run(cases: &[Case], seed: u64) -> Result<Vec<Mutations>> {
    let run_one = |(target, property): (&'static str, properties::Property)| {
        let inputs = match target {
            "growth" => 50,
            "xsu" | "model" | "promise" | "render" | "rebuild" | "reduce" => 300,
            _ => 1500,
        };

        let seeds = seeds(cases, target)?;
        let attempt = |index: u64| -> Result<_> {
            let mut random = fastrand::Rng::with_seed(seed_of_draw(seed, index));
            let mut bytes = seeds.get(index as usize % seeds.len().max(1)).cloned().unwrap_or_default();
            (0..random.u8(1..=3)).try_for_each(|_| mutate(&mut bytes, &mut random))?;
            Ok(without_panic(|| property(&bytes)).err().map(|why| (bytes, why)))
        };
        Ok(Mutations { target, inputs, failures: map_in_order(inputs, attempt)?.into_iter().flatten().collect() })
    };
    TARGETS.into_iter().map(run_one).collect()
}
