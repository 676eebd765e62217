//! The gate on disk damage and on false alarms, and its figures in words and tables.

use std::path::Path;

use super::section::{Section, percent, row, section};
use crate::document::Input;
use crate::findings::{Error, Result};
use crate::harness::conform::measure::disk_faults::{self, Draw, DrawSetting, FaultRow};
use crate::harness::conform::measure::false_alarms::{self, Alarm, AlarmLevel, FILES_PER_SIGNAL};
use crate::harness::score::SalvageScore;
use crate::io::{Source, extension};
use crate::text::plural;

/// Of each thousand surviving samples of smooth signals, each kind that shows must return this many. Silence or noise can
/// hide where in a block a cut lies, and a block is up to 2% of these short recordings.
const LEAST_PER_MILLE_OF_A_KIND: u64 = 990;
/// A draw of such a kind that returns fewer does not fail, but its files are kept.
const LEAST_PER_MILLE_OF_A_DRAW: u64 = 970;

/// Rows that are judged together.
struct RowGroup {
    about: &'static str,
    holds: fn(&FaultRow) -> bool,
    /// What they must return of each thousand surviving samples.
    least_per_mille: u64,
    /// Of each thousand of their draws, so many may have wrong samples, if size and structure do not prove the damage.
    most_wrong_draws: usize,
}

const GROUPS: [RowGroup; 4] = [
    RowGroup {
        about: "smooth signals and one kind of disk damage that the bytes show",
        holds: |row| row.setting == DrawSetting::Smooth && row.is_shown(),
        least_per_mille: 999,
        most_wrong_draws: 0,
    },
    RowGroup {
        about: "smooth signals and one kind that leaves size and structure whole, which cannot fail the run",
        holds: |row| row.setting == DrawSetting::Smooth && !row.is_shown(),
        least_per_mille: 0,
        most_wrong_draws: 1000,
    },
    RowGroup {
        about: "rough signals and one kind of disk damage",
        holds: |row| row.setting == DrawSetting::Rough,
        least_per_mille: 970,
        most_wrong_draws: 30,
    },
    RowGroup {
        about: "smooth signals and two kinds at once",
        holds: |row| row.setting == DrawSetting::TwoKinds,
        least_per_mille: 900,
        most_wrong_draws: 20,
    },
];

/// One sound file in so many may get a warning.
const FILES_PER_WARNING: usize = 20;
/// About so many failing draws are written out, shared among the kinds that fail: each takes a megabyte or two.
const DRAWS_WRITTEN: usize = 96;

pub(crate) struct DiskDamage {
    seed: u64,
    /// Whether every kind was drawn.
    is_complete: bool,
    kinds: Vec<FaultRow>,
    signals: Vec<false_alarms::SignalRow>,
}

fn returns_fewer_than(per_mille: u64, salvage: SalvageScore) -> bool {
    1000 * salvage.returned < per_mille * salvage.surviving
}

/// A panic or one wrong sample fails its draw. Too little salvage counts only over all draws of the kind.
fn failing_draws(row: &FaultRow) -> Vec<&Draw> {
    let returns_too_few = |salvage| returns_fewer_than(LEAST_PER_MILLE_OF_A_KIND, salvage);
    let is_short = row.setting == DrawSetting::Smooth && returns_too_few(row.total());
    let fails = |draw: &&Draw| draw.salvage.wrong > 0 || is_short && returns_too_few(draw.salvage);
    row.draws.iter().filter(|draw| draw.has_panicked || row.shows(draw) && fails(draw)).collect()
}

fn total(draws: &[&Draw]) -> SalvageScore {
    draws.iter().map(|draw| draw.salvage).sum()
}

fn wrong_ones<'a>(draws: &[&'a Draw]) -> Vec<&'a Draw> {
    draws.iter().copied().filter(|draw| draw.salvage.wrong > 0).collect()
}

impl RowGroup {
    fn fails(&self, draws: &[&Draw]) -> bool {
        returns_fewer_than(self.least_per_mille, total(draws))
            || 1000 * wrong_ones(draws).len() > self.most_wrong_draws * draws.len()
    }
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

    fn draws(&self, holds: fn(&FaultRow) -> bool) -> Vec<&Draw> {
        self.kinds.iter().filter(|row| holds(row)).flat_map(|row| &row.draws).collect()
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
                failures.push((row.name(), in_words(row.total()) + &lines));
            }
        }
        for group in GROUPS.iter().filter(|_| self.is_complete) {
            let draws = self.draws(group.holds);
            if group.fails(&draws) {
                let lines: String = wrong_ones(&draws).into_iter().map(line).collect();
                failures.push((group.about.into(), in_words(total(&draws)) + &lines));
            }
        }
        let lines: String = self.failing_alarms().map(|alarm| format!("\n{}: {}", alarm.name, alarm.message)).collect();
        if !lines.is_empty() {
            failures.push(("false alarms".into(), format!("sound files are taken for damaged{lines}")));
        }
        failures
    }

    /// The files of the first failing draws of each kind, each in a folder of its name.
    pub(super) fn failing_files(&self) -> Vec<Source> {
        // The gate bears a few wrong draws of two kinds, but each is a fault to study.
        let of_two_kinds = wrong_ones(&self.draws(|row| row.setting == DrawSetting::TwoKinds));
        // A draw that loses much may tip another seed's total.
        let mut of_little_return = self.draws(|row| (GROUPS[0].holds)(row) && failing_draws(row).is_empty());
        of_little_return.retain(|draw| returns_fewer_than(LEAST_PER_MILLE_OF_A_DRAW, draw.salvage));
        let failing: Vec<_> = self
            .kinds
            .iter()
            .map(failing_draws)
            .chain([of_two_kinds, of_little_return])
            .filter(|draws| !draws.is_empty())
            .collect();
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
        for group in GROUPS {
            let draws = self.draws(group.holds);
            if !draws.is_empty() {
                let (count, about, wrong) = (draws.len(), group.about, wrong_ones(&draws).len());
                lines.push(format!(
                    "In {count} synthetic recordings with {about}, {}, in {wrong} of them.",
                    in_words(total(&draws))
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
                row.name(),
                row.draws.len(),
                count(|draw| draw.is_noticed),
                percent(total.returned, total.surviving),
                worst.map(|worst| percent(worst.returned, worst.surviving)).unwrap_or_default(),
                total.wrong,
                count(|draw| draw.salvage.wrong > 0),
                if row.is_shown() { "yes" } else { "no" }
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
                    "Synthetic recordings of 0.3 to 1 MB, from seed {}, get disk damage with clusters of 4 to 64 KiB; each such recording is a draw. A name ends in -rough where the signals are as rough as measured ones, and in -and-another where a second kind follows. Digital channels and a pair's header are left out. A sample survives if its own bytes do, even where its block's header is gone. Returned is the share of those that repair gives back in their channel and at their time, and does not list. Wrong counts finite samples that differ from the original and are not listed as lost or suspect. Where repair says that it assumes time zero, the instant of the trigger, an event may move as a whole; where it assumes a rate, the rate may differ. One wrong sample fails the run if its kind always shows in the bytes; docs/testing.md has the other bounds.",
                    self.seed
                ),
                "Damage|Draws|Noticed|Returned|In the worst draw|Wrong|Draws with any|Always shows",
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
        measured.kinds.retain(|row| row.setting == DrawSetting::Smooth);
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
        assert_eq!(measured.failures()[0].0, GROUPS[0].about);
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
