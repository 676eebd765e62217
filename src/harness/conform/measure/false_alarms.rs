//! Measures how often a sound file is taken for a damaged one because of its signals.

use super::realistic::PAIR;
use crate::document::Input;
use crate::findings::rule::Severity;
use crate::findings::{Error, Result};
use crate::harness::properties::joined;
use crate::harness::score::{Floor, Outcome, PLAIN, Signal, Subject};
use crate::io::in_order;

/// Each is on all channels of a file.
const SIGNALS: [(&str, &[Signal]); 10] = [
    ("sound-silence", &[Signal::Silence]),
    ("sound-dc", &[Signal::Dc]),
    ("sound-clipping", &[Signal::Clipping]),
    ("sound-impacts", &[Signal::Impacts]),
    ("sound-pulses", &[Signal::Pulses]),
    ("sound-counters", &[Signal::Counter]),
    ("sound-square-waves", &[Signal::Square]),
    ("sound-broadband-noise", &[Signal::Noise]),
    ("sound-periodic-tones", &[Signal::PeriodicTone]),
    (
        "sound-mixed",
        &[Signal::Tones, Signal::Pulses, Signal::Noise, Signal::Counter, Signal::Impacts, Signal::Clipping],
    ),
];

const SETTINGS: [Subject; 6] = [
    Subject { name: "xmx-16", rounds: 20, ..PLAIN },
    Subject { name: "xmx-24", bits: 24, channels: 3, block_samples: 4096, pre_history: 2, rounds: 7, ..PLAIN },
    Subject { name: "xmx-even-stride", channels: 6, block_samples: 1008, rounds: 14, ..PLAIN },
    Subject { name: "dat-16", channels: 8, rounds: 20, ..PAIR },
    Subject { name: "dat-24", bits: 24, channels: 3, rounds: 26, ..PAIR },
    Subject { name: "dat-one-channel", channels: 1, rounds: 150, ..PAIR },
];
const FLOORS: [(&str, Floor); 2] = [("analogue", Floor::Analogue), ("exact", Floor::Exact)];
pub(crate) const FILES_PER_SIGNAL: usize = SETTINGS.len() * FLOORS.len();

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Harm {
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
    pub(crate) harm: Harm,
    pub(crate) message: String,
    pub(crate) original: Input,
}

/// The files of one signal.
pub(crate) struct Row {
    pub(crate) signal: &'static str,
    pub(crate) alarms: Vec<Alarm>,
}

fn alarm(name: String, subject: &Subject, seed: u64) -> Result<Option<Alarm>> {
    let sound = subject.record(seed, 0)?;
    let (report, outcome) = (sound.report(), Outcome::of_repairing(&sound)?);
    let is_kept = matches!(&outcome.documents[..], [copy] if joined(&copy.input)? == joined(&sound.input)?);
    let (harm, message) = match report.diagnostics.iter().find(|found| found.severity == Severity::Warning) {
        _ if !report.is_valid() => (Harm::Invalid, report.headline()),
        _ if !is_kept => {
            (Harm::Changed, outcome.refusal.map_or("repair changes its bytes".into(), |why| why.to_string()))
        }
        Some(warning) => (Harm::Warned, warning.message.clone()),
        None => return Ok(None),
    };
    Ok(Some(Alarm { name, harm, message, original: sound.input }))
}

/// A row for each signal whose name holds `text`.
pub(crate) fn measure(seed: u64, text: &str) -> Result<Vec<Row>> {
    let mut rows = Vec::new();
    for (number, (signal, signals)) in (0..).zip(SIGNALS).filter(|(_, (name, _))| name.contains(text)) {
        let (files, mut alarms) = (FILES_PER_SIGNAL as u64, Vec::new());
        let try_one = |step: u64, (): &mut (), found: &mut Option<Alarm>| {
            let (settings, (floor_name, floor)) =
                (SETTINGS[step as usize / FLOORS.len()], FLOORS[step as usize % FLOORS.len()]);
            let name = format!("{signal}.{}-{floor_name}.seed-{seed}", settings.name);
            let own_seed = seed.wrapping_mul(1_000_003).wrapping_add(number * files + step);
            *found = alarm(name, &Subject { signals, floor, ..settings }, own_seed)?;
            Ok(())
        };
        in_order(files, try_one, |_, found| {
            alarms.extend(found.take());
            Ok::<_, Error>(())
        })?;
        rows.push(Row { signal, alarms });
    }
    Ok(rows)
}
