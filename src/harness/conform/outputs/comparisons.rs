//! `diff` must find one change to the recording at its place, within each format and across the two.

use std::fs;
use std::path::Path;

use super::conversions::{FULL, PAIR, XMX, to_the_pair};
use super::formula::{self, EVENTS, SampleAddress, VOICE, sensor};
use crate::harness::properties::Verdict;
use crate::{Comparison, Conversion, Differences, Options, Recording, diff};

#[derive(Clone, Copy)]
pub(super) enum Alteration {
    Nothing,
    /// By one step, the least that a pair can tell.
    Sample(SampleAddress),
    /// The edit, and a field that must then differ in each of `FORMATS`.
    Field(fn(&mut Recording), [&'static str; 3]),
}

/// Those of the sound file and of the altered one.
const FORMATS: [(&str, &str); 3] = [(XMX, XMX), (PAIR, PAIR), (XMX, PAIR)];
/// The index of a fast channel's last sample in the first event.
const LAST: u64 = EVENTS[0].end.abs_diff(EVENTS[0].start) - 1;

pub(super) const ALTERATIONS: [(&str, Alteration); 10] = [
    ("no change", Alteration::Nothing),
    ("the first sample changed", Alteration::Sample((1, 1, 0))),
    ("a sample of a late chunk changed", Alteration::Sample((1, 2, 95_001))),
    ("the last sample changed", Alteration::Sample((1, 3, LAST))),
    ("the slow channel's last sample changed", Alteration::Sample((1, 5, LAST / 10))),
    ("the second event's voice changed", Alteration::Sample((2, VOICE, 4_321))),
    ("another rate", Alteration::Field(double_rates, ["channels[1].rate", "RATE", "channels[1].rate"])),
    ("another start", Alteration::Field(start_one_sample_early, [START, "X_OFFSET", START])),
    ("another title", Alteration::Field(rename, ["channels[1].title", "SERIES", "channels[1].name"])),
    ("other units", Alteration::Field(change_units, ["channels[2].units", "VERT_UNITS", "channels[2].units"])),
];
const START: &str = "events[0].channels[0].start";

fn double_rates(recording: &mut Recording) {
    recording.channels.iter_mut().for_each(|channel| channel.rate *= 2.0);
}

fn start_one_sample_early(recording: &mut Recording) {
    for ((_, track), channel) in recording.events[0].tracks.iter_mut().zip(&recording.channels) {
        track.start -= 1.0 / channel.rate;
    }
}

fn rename(recording: &mut Recording) {
    recording.channels[1].name.push('2');
}

fn change_units(recording: &mut Recording) {
    recording.channels[2].units.make_ascii_uppercase();
}

/// The events and channels of the file with this name, each with its number of samples.
fn tracks(name: &str) -> Vec<(usize, usize, u64)> {
    let all = (1..=EVENTS.len()).flat_map(|event| (1..=VOICE).map(move |channel| (event, channel)));
    all.filter(|(event, channel)| name == XMX || *event == 1 && FULL.contains(channel))
        .map(|(event, channel)| (event, channel, sensor(channel).recorded(event).count() as u64))
        .collect()
}

impl Alteration {
    fn raised(self) -> Option<SampleAddress> {
        if let Self::Sample(address) = self { Some(address) } else { None }
    }

    /// `formats` is an index into `FORMATS`.
    fn judge(self, found: &Differences, formats: usize) -> Verdict {
        let tracks = tracks(FORMATS[formats].1);
        let is_held = |at: &SampleAddress| tracks.iter().any(|track| (track.0, track.1) == (at.0, at.1));
        let describe = |(event, channel, first): SampleAddress, count: u64| {
            format!("{count} from sample {first} of channel {channel} in event {event}")
        };
        let wanted = Vec::from_iter(self.raised().filter(is_held).map(|address| describe(address, 1)));
        let changes = found.samples.iter();
        let samples: Vec<_> = changes.map(|at| describe((at.event, at.channel, at.first), at.count)).collect();
        if samples != wanted {
            return Err(format!("the samples that differ are {samples:?}, not {wanted:?}"));
        }
        let fields: Vec<_> = found.fields.iter().map(|change| change.path.as_str()).collect();
        match self {
            Self::Field(_, paths) if fields.contains(&paths[formats]) => {}
            Self::Field(_, paths) => return Err(format!("{} is not among the changes {fields:?}", paths[formats])),
            _ if fields.is_empty() => {}
            _ => return Err(format!("{} is said to differ", fields[0])),
        }
        let all: u64 = tracks.iter().map(|(.., samples)| samples).sum();
        if found.compared == all { Ok(()) } else { Err(format!("{} samples are compared, not {all}", found.compared)) }
    }

    /// Compares the sound files in the folder with altered ones, and returns how many samples that took.
    pub(super) fn run(self, folder: &Path) -> Result<u64, String> {
        let mut recording = formula::recording(self.raised());
        if let Self::Field(edit, _) = self {
            edit(&mut recording);
        }
        // Replacing the last alteration's files would wait for the disk.
        let altered = folder.join("altered");
        fs::remove_dir_all(&altered).ok();
        fs::create_dir(&altered).map_err(|error| error.to_string())?;
        let (options, mut compared) = (Options::default(), 0);
        for (name, conversion) in [(XMX, Conversion::default()), (PAIR, to_the_pair())] {
            recording.save(altered.join(name), &conversion, &options).map_err(|error| error.to_string())?;
        }
        for (formats, (a, b)) in FORMATS.into_iter().enumerate() {
            let as_in_the_pair = Comparison { event: Some(1), channels: FULL.into(), ..Comparison::default() };
            let comparison = if a == b { Comparison::default() } else { as_in_the_pair };
            let found =
                diff(folder.join(a), altered.join(b), &comparison, &options).map_err(|error| error.to_string())?;
            self.judge(&found, formats).map_err(|why| format!("{a} against the altered {b}: {why}"))?;
            compared += found.compared;
        }
        Ok(compared)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_change_that_is_not_found_fails() {
        for (name, alteration) in ALTERATIONS {
            let compared = tracks(XMX).iter().map(|(.., samples)| samples).sum();
            let verdict = alteration.judge(&Differences { compared, ..Differences::default() }, 0);
            assert_eq!(verdict.is_ok(), matches!(alteration, Alteration::Nothing), "{name}");
        }
    }
}
