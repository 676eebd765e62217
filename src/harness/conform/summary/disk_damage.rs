//! The gate on disk damage and on false alarms, and its figures in words and tables.

use std::path::Path;

use super::section::{Section, percent, row, section};
use crate::document::Input;
use crate::findings::{Error, Result};
use crate::harness::conform::measure::disk_faults::{self, Draw, SEEDS};
use crate::harness::conform::measure::false_alarms::{self, Alarm, AlarmLevel, FILES_PER_SIGNAL};
use crate::harness::score::SalvageScore;
use crate::io::{Source, extension};
use crate::text::plural;

/// Of each thousand surviving samples, the kinds whose damage can be told must return this many together.
const LEAST_PER_MILLE_OF_ALL: u64 = 999;
/// And each of them this many. Silence or noise can hide where in a block a cut lies, and a block is up to 2% of these
/// short recordings.
const LEAST_PER_MILLE_OF_A_KIND: u64 = 990;

/// One sound file in so many may get a warning.
const FILES_PER_WARNING: usize = 20;
/// About so many failing draws are written out, shared among the kinds that fail: each takes a megabyte or two.
const DRAWS_WRITTEN: usize = 96;

pub(crate) struct DiskDamage {
    seed: u64,
    /// Whether every kind was drawn.
    is_complete: bool,
    kinds: Vec<disk_faults::FaultRow>,
    signals: Vec<false_alarms::SignalRow>,
}

fn returns_fewer_than(per_mille: u64, salvage: SalvageScore) -> bool {
    1000 * salvage.returned < per_mille * salvage.surviving
}

/// A panic or one wrong sample fails its draw. Too little salvage counts only over all draws of the kind.
fn failing_draws(row: &disk_faults::FaultRow) -> Vec<&Draw> {
    let returns_too_few = |salvage| returns_fewer_than(LEAST_PER_MILLE_OF_A_KIND, salvage);
    let is_short = returns_too_few(row.total());
    let fails = |draw: &&Draw| draw.salvage.wrong > 0 || is_short && returns_too_few(draw.salvage);
    row.draws.iter().filter(|draw| draw.has_panicked || row.kind.why_not_gated().is_none() && fails(draw)).collect()
}

fn in_words(salvage: SalvageScore) -> String {
    let (returned, wrong) = (percent(salvage.returned, salvage.surviving), plural(salvage.wrong, "sample"));
    format!("{returned} of the surviving samples come back, with {wrong} silently wrong")
}

/// A recording's files as `FOLDER/STEM.*`.
fn renamed(input: &Input, folder: &str, stem: &str) -> Vec<Source> {
    let path = |source: &Source| Path::new(folder).join(stem).with_extension(extension(source.path()));
    input.sources().map(|source| source.clone().renamed(&path(source))).collect()
}

impl DiskDamage {
    /// Measures the kinds and the signals whose names hold `text`.
    pub(crate) fn of(seed: u64, text: &str) -> Result<Self> {
        let (kinds, signals) = (disk_faults::measure(seed, text)?, false_alarms::measure(seed, text)?);
        if kinds.is_empty() && signals.is_empty() {
            return Err(Error::Usage(format!("there is no disk damage or sound signal whose name holds {text}")));
        }
        Ok(Self { seed, is_complete: text.is_empty(), kinds, signals })
    }

    fn kinds(&self, is_gated: bool) -> impl Iterator<Item = &disk_faults::FaultRow> {
        self.kinds.iter().filter(move |row| row.kind.why_not_gated().is_none() == is_gated)
    }

    fn total(&self, is_gated: bool) -> SalvageScore {
        let mut total = SalvageScore::default();
        self.kinds(is_gated).for_each(|row| total.add(&row.total()));
        total
    }

    fn sound_files(&self) -> usize {
        self.signals.len() * FILES_PER_SIGNAL
    }

    fn alarms(&self) -> impl Iterator<Item = &Alarm> {
        self.signals.iter().flat_map(|row| &row.alarms)
    }

    fn count(&self, level: AlarmLevel) -> usize {
        self.alarms().filter(|alarm| alarm.level == level).count()
    }

    fn failing_alarms(&self) -> impl Iterator<Item = &Alarm> {
        let warns_too_often = self.count(AlarmLevel::Warned) * FILES_PER_WARNING > self.sound_files();
        self.alarms().filter(move |alarm| alarm.level != AlarmLevel::Warned || warns_too_often)
    }

    /// A failure for each kind and for the false alarms, with a line for each file.
    pub(super) fn failures(&self) -> Vec<(String, String)> {
        let line = |draw: &Draw| {
            let ending = match &draw.refusal {
                _ if draw.has_panicked => "; it panics".into(),
                Some(why) => format!("; refused: {why}"),
                None => String::new(),
            };
            let Draw { name, offset, cluster, salvage, .. } = draw;
            format!("\n{name}, at byte {offset} with clusters of {cluster}: {}{ending}", in_words(*salvage))
        };
        let mut failures = Vec::new();
        for row in &self.kinds {
            let lines: String = failing_draws(row).into_iter().map(line).collect();
            if !lines.is_empty() {
                failures.push((row.kind.name.into(), in_words(row.total()) + &lines));
            }
        }
        if self.is_complete && returns_fewer_than(LEAST_PER_MILLE_OF_ALL, self.total(true)) {
            failures.push(("all disk damage".into(), in_words(self.total(true))));
        }
        let lines: String = self.failing_alarms().map(|alarm| format!("\n{}: {}", alarm.name, alarm.message)).collect();
        if !lines.is_empty() {
            failures.push(("false alarms".into(), format!("sound files are taken for damaged{lines}")));
        }
        failures
    }

    /// The files of the first failing draws of each kind, each in a folder of its name.
    pub(super) fn failing_files(&self) -> Vec<Source> {
        let failing: Vec<_> = self.kinds.iter().map(failing_draws).filter(|draws| !draws.is_empty()).collect();
        let mut files = Vec::new();
        for draw in failing.iter().flat_map(|draws| draws.iter().take(DRAWS_WRITTEN.div_ceil(failing.len()))) {
            files.extend(renamed(&draw.original, &draw.name, "original"));
            files.extend(renamed(&draw.damaged, &draw.name, "damaged"));
        }
        files.extend(self.failing_alarms().flat_map(|alarm| renamed(&alarm.original, &alarm.name, "original")));
        files
    }

    pub(super) fn headlines(&self) -> Vec<String> {
        let mut lines = Vec::new();
        for (is_gated, which) in
            [(true, "that the bytes show"), (false, "that they need not show, and that cannot fail the run")]
        {
            let (kinds, total) = (self.kinds(is_gated).count(), self.total(is_gated));
            let draws: usize = self.kinds(is_gated).map(|row| row.draws.len()).sum();

            if kinds > 0 {
                let (kinds, total) = (plural(kinds, "kind"), in_words(total));
                lines.push(format!(
                    "In {draws} synthetic recordings, each with one of {kinds} of disk damage {which}, {total}."
                ));
            }
        }
        if !self.signals.is_empty() {
            let [invalid, changed, warned] =
                [AlarmLevel::Invalid, AlarmLevel::Changed, AlarmLevel::Warned].map(|level| self.count(level));
            lines.push(format!(
                "Of {} sound synthetic recordings whose signals resemble damage, {invalid} get an error, {changed} are changed by repair, and {warned} get a warning.",
                self.sound_files()
            ));
        }
        lines
    }

    pub(super) fn sections(&self) -> [Section; 2] {
        let kinds = self.kinds.iter().map(|row| {
            let (total, count) =
                (row.total(), |is: fn(&Draw) -> bool| row.draws.iter().filter(|draw| is(draw)).count());
            let salvages = row.draws.iter().map(|draw| draw.salvage).filter(|salvage| salvage.surviving > 0);
            let worst = salvages.min_by_key(|salvage| 1_000_000 * salvage.returned / salvage.surviving);
            row![
                row.kind.name,
                row.draws.len(),
                count(|draw| draw.is_noticed),
                percent(total.returned, total.surviving),
                worst.map(|worst| percent(worst.returned, worst.surviving)).unwrap_or_default(),
                total.wrong,
                count(|draw| draw.salvage.wrong > 0),
                row.kind.why_not_gated().map_or("yes".into(), |why| format!("no: {why}"))
            ]
        });
        let signals = self.signals.iter().map(|row| {
            let count = |level| row.alarms.iter().filter(|alarm| alarm.level == level).count();
            row![
                row.signal,
                FILES_PER_SIGNAL,
                count(AlarmLevel::Invalid),
                count(AlarmLevel::Changed),
                count(AlarmLevel::Warned)
            ]
        });
        [
            section(
                "Salvage after disk damage",
                &format!(
                    "Synthetic recordings of 0.3 to 1 MB, {SEEDS} of each layout from seed {}, get one kind of damage each, with disk clusters of 4 to 64 KiB; each such recording is a draw. Combined damage, digital channels and a pair's header are left out. A sample survives if its own bytes do, even where its block's header is gone. Returned is the share of those that repair gives back in their channel and at their time, and does not list. Wrong counts finite samples that differ from the original and are not listed as lost or suspect. Where repair says that it assumes time zero, the instant of the trigger, an event may move as a whole; where it assumes a rate, the rate may differ. A kind is gated if its damage always shows in the bytes. One wrong sample in a gated kind fails the run; so does a return below 99.9% over all gated kinds, or below 99% in one.",
                    self.seed
                ),
                "Damage|Draws|Noticed|Returned|In the worst draw|Wrong|Draws with any|Gated",
                kinds,
            ),
            section(
                "False alarms",
                "Sound synthetic XMX files and pairs, half with a sensor's offset and noise and half exact. None may get an error or be changed by repair, and of all together at most 1 in 20 may get a warning.",
                "Signal|Files|Error|Changed|Warning",
                signals,
            ),
        ]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_wrong_sample_or_too_little_salvage_fails_a_kind_that_is_detectable() {
        let mut measured = DiskDamage::of(0, "dat-cut-short").unwrap();
        assert_eq!(measured.failures(), []);
        let sound = measured.kinds[0].draws[1].salvage;

        measured.kinds[0].draws[1].salvage.wrong = 1;
        assert!(measured.failures()[0].1.contains("dat-cut-short.lx10.seed-1, at byte"));
        let files = measured.failing_files();
        let names: Vec<_> = files.iter().map(|file| crate::io::file_name(file.path())).collect();
        assert_eq!(names, ["original.hdr", "original.dat", "damaged.hdr", "damaged.dat"]);
        assert!(files[3].len() < files[1].len());

        let allowed = measured.kinds[0].total().surviving / 100;
        measured.kinds[0].draws[1].salvage = SalvageScore { returned: sound.returned - allowed / 2, ..sound };
        assert_eq!(measured.failures(), []);
        measured.is_complete = true;
        assert_eq!(measured.failures()[0].0, "all disk damage");
        measured.is_complete = false;
        measured.kinds[0].draws[1].salvage.returned = sound.returned - allowed - 1;
        assert_eq!(measured.failures().len(), 1);
        measured.kinds[0].kind.fault = crate::synth::inject::DiskFault::FlippedBits(1);
        assert_eq!(measured.failures(), []);
        measured.kinds[0].draws[0].has_panicked = true;
        assert!(measured.failures()[0].1.ends_with("it panics"));
    }

    #[test]
    fn one_sound_file_in_twenty_may_get_a_warning_and_none_may_be_changed() {
        let fails = |levels: &[AlarmLevel]| {
            let original = Input::single(Source::memory("a.xmx", Vec::new()));
            let alarm = |&level| Alarm { name: "a".into(), level, message: "b".into(), original: original.clone() };
            let mut signals: Vec<_> =
                (0..5).map(|_| false_alarms::SignalRow { signal: "c", alarms: Vec::new() }).collect();
            signals[0].alarms = levels.iter().map(alarm).collect();
            !DiskDamage { seed: 0, is_complete: true, kinds: Vec::new(), signals }.failures().is_empty()
        };
        assert!(!fails(&[AlarmLevel::Warned; 3]) && fails(&[AlarmLevel::Warned; 4]));
        assert!(fails(&[AlarmLevel::Changed]) && fails(&[AlarmLevel::Invalid]));
    }
}
