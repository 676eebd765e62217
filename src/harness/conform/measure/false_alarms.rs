//! Measures how often a sound file is taken for a damaged one because of its signals.

use super::realistic::PAIR;
use crate::document::Input;
use crate::findings::{Result, Severity};
use crate::harness::properties::joined;
use crate::harness::score::SensorSignal::*;
use crate::harness::score::{Floor, PLAIN, RepairOutcome, SensorSignal, TestRig};
use crate::harness::seeds::seed_of_draw;
use crate::io::map_in_order;

/// Each is on all channels of a file.
const SIGNALS: [(&str, &[SensorSignal]); 14] = [
    ("sound-silence", &[Silence]),
    ("sound-dc", &[Dc]),
    ("sound-clipping", &[Clipping]),
    ("sound-impacts", &[Impacts]),
    ("sound-pulses", &[Pulses]),
    ("sound-counters", &[Counter]),
    ("sound-square-waves", &[Square]),
    ("sound-broadband-noise", &[Noise]),
    ("sound-periodic-tones", &[PeriodicTone]),
    ("sound-mixed", &[Tones, Pulses, Noise, Counter, Impacts, Clipping]),
    ("sound-vibration", &[Vibration]),
    ("sound-speech", &[Speech]),
    ("sound-heartbeats", &[Heartbeat]),
    ("sound-steps", &[Steps]),
];

const SETTINGS: [TestRig; 6] = [
    TestRig { name: "xmx-16", rounds: 20, ..PLAIN },
    TestRig { name: "xmx-24", bits: 24, channels: 3, block_samples: 4096, pre_history: 2, rounds: 7, ..PLAIN },
    TestRig { name: "xmx-even-stride", channels: 6, block_samples: 1008, rounds: 14, ..PLAIN },
    TestRig { name: "dat-16", channels: 8, rounds: 20, ..PAIR },
    TestRig { name: "dat-24", bits: 24, channels: 3, rounds: 26, ..PAIR },
    TestRig { name: "dat-one-channel", channels: 1, rounds: 150, ..PAIR },
];
const FLOORS: [(&str, Floor); 2] = [("analogue", Floor::Analogue), ("exact", Floor::Exact)];
pub(crate) const FILES_PER_SIGNAL: usize = SETTINGS.len() * FLOORS.len();

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum AlarmLevel {
    /// `check` gives an error.
    Invalid,
    /// `repair` does not give the same bytes.
    Changed,
    /// Only a warning.
    Warned,
}

/// A sound file that was not left in peace.
#[derive(Debug, Clone)]
pub(crate) struct Alarm {
    /// Of its signal, settings and seed.
    pub(crate) name: String,
    pub(crate) level: AlarmLevel,
    pub(crate) message: String,
    pub(crate) original: Input,
}

/// The files of one signal.
pub(crate) struct SignalRow {
    pub(crate) signal: &'static str,
    pub(crate) alarms: Vec<Alarm>,
}

fn alarm(name: String, rig: &TestRig, seed: u64) -> Result<Option<Alarm>> {
    let sound = rig.record(seed, 0)?;
    let (report, outcome) = (sound.report(), RepairOutcome::of_repairing(&sound)?);
    let is_kept = matches!(&outcome.documents[..], [copy] if joined(&copy.input)? == joined(&sound.input)?);
    let (level, message) = match report.diagnostics.iter().find(|found| found.severity == Severity::Warning) {
        _ if !report.is_valid() => (AlarmLevel::Invalid, report.headline()),
        _ if !is_kept => {
            (AlarmLevel::Changed, outcome.refusal.map_or("repair changes its bytes".into(), |why| why.to_string()))
        }
        Some(warning) => (AlarmLevel::Warned, warning.message.clone()),
        None => return Ok(None),
    };
    Ok(Some(Alarm { name, level, message, original: sound.input }))
}

/// A row for each signal whose name holds `text`.
pub(crate) fn measure(seed: u64, text: &str) -> Result<Vec<SignalRow>> {
    let mut rows = Vec::new();
    for (number, (signal, signals)) in (0..).zip(SIGNALS).filter(|(_, (name, _))| name.contains(text)) {
        let files = FILES_PER_SIGNAL as u64;
        let try_one = |step: u64| {
            let (settings, (floor_name, floor)) =
                (SETTINGS[step as usize / FLOORS.len()], FLOORS[step as usize % FLOORS.len()]);
            let name = format!("{signal}.{}-{floor_name}.seed-{seed}", settings.name);
            alarm(name, &TestRig { signals, floor, ..settings }, seed_of_draw(seed, number * files + step))
        };
        rows.push(SignalRow { signal, alarms: map_in_order(files, try_one)?.into_iter().flatten().collect() });
    }
    Ok(rows)
}
