//! XMX files in the layouts that `synth` makes, with a sensor's signals in the place of its formulas.

use fastrand::Rng;
use xmxkit::{Document, Options, Recording};

use super::{pick, signals};
use crate::scratch::Scratch;

const RATE: u32 = 1024;
/// With its header, a block of 112 samples fills a sector, and one of 1008 a page.
const BLOCK_SAMPLES: [u32; 7] = [48, 112, 128, 256, 256, 512, 1008];
const HABITS: [&str; 6] =
    ["", "", "xmx_style = 'recorder'", "numbering = 'shared'", "shuffle = true", "voice_rate = 512"];
/// Channel n counts its samples from n times this at time zero, so each sample tells its channel and its time.
const COUNTER_SPACING: f64 = 100_000.0;

/// A recipe without a seed.
pub fn any(random: &mut Rng) -> String {
    let block = pick(random, &BLOCK_SAMPLES);
    let mut lines = vec![
        format!("format = 1\nrate = {RATE}\nblock_samples = {block}"),
        format!("duration = {}", f64::from((block * random.u32(3..=9)).max(RATE)) / f64::from(RATE)),
        format!("events = {}", pick(random, &[1, 1, 2, 3])),
        format!("pre_history = {}", pick(random, &[0, 0, 2, 4])),
        format!("ring = '{}'", pick(random, &["wrapped", "wrapped", "unfilled", "full"])),
        pick(random, &HABITS).into(),
    ];
    for number in 1..=random.u8(1..=5) {
        let rate = if number > 1 && random.u8(..8) == 0 { RATE / 4 } else { RATE };
        let offset = f64::from(number) * COUNTER_SPACING;
        lines.push(format!("[[channel]]\nrate = {rate}\nsignal = 'counter:offset={offset}'"));
    }
    lines.join("\n")
}

/// For each channel of an event, the counter of its first sample, and a signal.
fn new_signals(recording: &Recording, event: usize, random: &mut Rng) -> Vec<(f64, Vec<f32>)> {
    let of_channel = |channel| {
        let mut first = [0.0];
        recording.read(event, channel, 0, &mut first).unwrap();
        (first[0], signals::any(recording.events()[event].samples(channel) as usize, random))
    };
    (0..recording.channels().len()).map(of_channel).collect()
}

/// The sample that stands in for a counter. Voice and unwritten slots hold none.
fn sample_for(counter: f64, signals: &[(f64, Vec<f32>)]) -> Option<f32> {
    let (first, signal) = signals.get(((counter / COUNTER_SPACING).round() as usize).checked_sub(1)?)?;
    signal.get((counter - first) as usize).copied()
}

/// Options under which no sample is read.
pub fn quick() -> Options {
    let mut options = Options::default();
    options.quick = true;
    options
}

pub fn synthesised(scratch: &Scratch, recipe: &str) -> Vec<u8> {
    let path = scratch.path("take.xmx");
    xmxkit::synth(&recipe.parse().unwrap(), &path, &quick()).unwrap();
    let file = std::fs::read(&path).unwrap();
    std::fs::remove_file(&path).unwrap();
    file
}

/// One recording of a rig.
pub fn take(scratch: &Scratch, rig: &str, random: &mut Rng) -> Vec<u8> {
    let mut file = synthesised(scratch, &format!("seed = {}\n{rig}", random.u32(..)));
    let document = Document::from_bytes("take.xmx", file.clone(), &quick()).unwrap();
    let (mut events, mut signals) = (0.., Vec::new());
    for field in document.fields().map(Result::unwrap).filter(|field| field.path.starts_with("events[")) {
        if field.path.ends_with("].next_event") {
            signals = new_signals(document.recording().unwrap(), events.next().unwrap(), random);
        } else if field.path.ends_with(".samples") {
            for word in file[field.offset as usize..][..field.length as usize].as_chunks_mut().0 {
                *word = sample_for(f32::from_le_bytes(*word).into(), &signals).map_or(*word, f32::to_le_bytes);
            }
        }
    }
    file
}
