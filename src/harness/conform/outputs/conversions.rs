//! The conversions, each with the files that it must write.

use std::ops::Range;
use std::path::Path;

use super::expected::{Holding, Making};
use super::formula::{self, ALWAYS, EVENTS, TICK_RATE, VOICE};
use crate::io::{extension, file_name, stem};
use crate::{Conversion, Dialect, Options, SuspectSamples, XmxStyle, convert};

/// The first two outputs, which the others are made from. The pair has the first event's `FULL` channels and voice.
pub(super) const XMX: &str = "run.xmx";
pub(super) const PAIR: &str = "run.hdr";
/// In the place of a file: the recording itself.
const FORMULA: &str = "";

/// The fast channels that last as long as their event.
pub(super) const FULL: &[usize] = &[1, 2, 3];
const FAST: &[usize] = &[1, 2, 3, 4];
const SLOW: &[usize] = &[5];
const ALL: &[usize] = &[1, 2, 3, 4, 5];
const ALL_AND_VOICE: &[usize] = &[1, 2, 3, 4, 5, VOICE];

/// Excerpts of several chunks. The first has time zero, and the second begins among lost samples.
const EARLY: Range<i64> = -10_007..70_001;
const LATE: Range<i64> = 17_203..80_251;
/// A part has several chunks, the first ends among lost samples, and the last is short.
const PART_ROWS: i64 = 32_900;

pub(super) struct ConversionTrial {
    source: &'static str,
    pub(super) output: String,
    conversion: Conversion,
    files: Vec<Holding>,
}

impl ConversionTrial {
    /// Adds a file that it must write. `ending` follows the output's stem.
    fn writes(mut self, ending: &str, events: &[usize], channels: &[usize], ticks: Range<i64>) -> Self {
        let extension = if channels == [VOICE] { "wav".into() } else { extension(Path::new(&self.output)) };
        let name = format!("{}{ending}.{extension}", stem(Path::new(&self.output)));
        self.files.push(Holding { name, events: events.into(), channels: channels.into(), ticks });
        self
    }

    /// Its one file has these channels of the first event.
    fn holds(self, channels: &[usize], ticks: Range<i64>) -> Self {
        self.writes("", &[1], channels, ticks)
    }

    /// Its files are parts of `PART_ROWS` rows.
    fn in_parts(mut self, channels: &[usize], ticks: Range<i64>, sample_bytes: usize) -> Self {
        self.conversion.split_size = Some(PART_ROWS as u64 * (channels.len() * sample_bytes) as u64);
        for (number, first) in (1..).zip(ticks.clone().step_by(PART_ROWS as usize)) {
            self = self.writes(&format!("-{number:03}"), &[1], channels, first..ticks.end.min(first + PART_ROWS));
        }
        self
    }

    /// Returns how many samples it has compared.
    pub(super) fn run(&self, folder: &Path) -> Result<u64, String> {
        let (output, options) = (folder.join(&self.output), Options::default());
        let written = match self.source {
            FORMULA => formula::recording(None).save(output, &self.conversion, &options),
            source => convert(folder.join(source), output, &self.conversion, &options),
        };
        let files = written.map_err(|error| error.to_string())?.files;
        // Data files and loss lists are read with the file that they belong to.
        let main_files = files.iter().filter(|path| !matches!(extension(path).as_str(), "dat" | "json"));
        let mut found: Vec<_> = main_files.map(|path| file_name(path)).collect();
        let mut wanted: Vec<_> = self.files.iter().map(|file| file.name.clone()).collect();
        found.sort();
        wanted.sort();
        if found != wanted {
            return Err(format!("the files are {found:?}, not {wanted:?}"));
        }
        let making = Making { source: extension(Path::new(self.source)), conversion: &self.conversion };
        self.files.iter().map(|file| file.check(folder, &making)).sum()
    }
}

fn trial(source: &'static str, output: impl Into<String>, conversion: Conversion) -> ConversionTrial {
    ConversionTrial { source, output: output.into(), conversion, files: Vec::new() }
}

fn plain() -> Conversion {
    Conversion::default()
}

fn first_event(channels: &[usize]) -> Conversion {
    Conversion { event: Some(1), channels: channels.into(), ..plain() }
}

/// From the recording to `PAIR`, which keeps the converter's words.
pub(super) fn to_the_pair() -> Conversion {
    Conversion { bits: Some(16), ..first_event(FULL) }
}

fn seconds(tick: i64) -> f64 {
    tick as f64 / TICK_RATE as f64
}

fn cut(ticks: Range<i64>, conversion: Conversion) -> Conversion {
    Conversion { from: Some(seconds(ticks.start)), to: Some(seconds(ticks.end)), ..conversion }
}

fn exports() -> Vec<ConversionTrial> {
    let dialect = |dialect, channels| Conversion { dialect: Some(dialect), ..first_event(channels) };
    // Powers of two keep a WAV file's floats exact.
    let scaled = || Conversion { full_scale: vec![1.0, 16_384.0, 64.0], ..first_event(&[3, 2, 1]) };
    let for_excel = Conversion { excel: true, decimal_comma: true, ..plain() };
    let mut trials = vec![
        trial(FORMULA, XMX, plain()).writes("", &[1, 2], ALL_AND_VOICE, ALWAYS),
        trial(FORMULA, PAIR, to_the_pair()).holds(FULL, ALWAYS).holds(&[VOICE], ALWAYS),
        trial(XMX, "whole.xmx", plain()).writes("", &[1, 2], ALL_AND_VOICE, ALWAYS),
        trial(XMX, "whole.uff", plain()).writes("_event1", &[1], ALL, ALWAYS).writes("_event2", &[2], ALL, ALWAYS),
        trial(XMX, "gx1.hdr", dialect(Dialect::Gx1, ALL)).holds(ALL, ALWAYS).holds(&[VOICE], ALWAYS),
        trial(XMX, "lx10.hdr", dialect(Dialect::Lx10, FAST)).holds(FAST, ALWAYS).holds(&[VOICE], ALWAYS),
        trial(XMX, "scaled.hdr", scaled()).holds(&[3, 2, 1], ALWAYS).holds(&[VOICE], ALWAYS),
        trial(XMX, "levels.wav", scaled()).holds(&[3, 2, 1], ALWAYS),
        trial(XMX, "nan.npy", Conversion { suspect: SuspectSamples::Nan, ..first_event(FAST) }).holds(FAST, ALWAYS),
        trial(PAIR, "excel.csv", for_excel).holds(FULL, ALWAYS),
        trial(PAIR, "recorder.xmx", Conversion { xmx_style: Some(XmxStyle::Recorder), ..plain() }).holds(FULL, ALWAYS),
        trial(PAIR, "wide.hdr", plain()).holds(FULL, ALWAYS).holds(&[VOICE], ALWAYS),
    ];
    for format in ["csv", "npy", "wav", "mat", "hdr"] {
        // A pair's memo would take the name of a WAV export with the same stem.
        let mut whole = trial(XMX, format!("whole_{format}.{format}"), plain());
        for event in 1..=EVENTS.len() {
            let [fast, slow] = [TICK_RATE, TICK_RATE / 10].map(|rate| format!("_event{event}_{rate}Hz"));
            whole = whole.writes(&fast, &[event], FAST, ALWAYS).writes(&slow, &[event], SLOW, ALWAYS);
            if format == "hdr" {
                whole = whole.writes(&slow, &[event], &[VOICE], ALWAYS);
            }
        }
        trials.push(whole);
    }
    // A pair's values need doubles, so UFF takes its other form.
    for format in ["npy", "wav", "mat", "unv"] {
        trials.push(trial(PAIR, format!("pair.{format}"), plain()).holds(FULL, ALWAYS));
    }
    trials
}

fn excerpts() -> Vec<ConversionTrial> {
    let picked = Conversion { picks: vec!["Late and short,3-1".into()], ..first_event(&[]) };
    let between_samples = |tick: i64| Some((seconds(tick - 1) + seconds(tick)) / 2.0);
    let between = Conversion { from: between_samples(LATE.start), to: between_samples(LATE.end), ..plain() };
    let second_event = Conversion { event: Some(2), channels: vec![2, 1], from: Some(0.0), ..plain() };
    let mut trials = vec![
        trial(XMX, "early.xmx", cut(EARLY, plain())).writes("", &[1, 2], ALL_AND_VOICE, EARLY),
        trial(XMX, "early.uff", cut(EARLY, first_event(ALL))).holds(ALL, EARLY),
        trial(XMX, "voice.hdr", cut(LATE, first_event(FAST))).holds(FAST, LATE).holds(&[VOICE], LATE),
        trial(XMX, "second.mat", second_event).writes("", &[2], &[2, 1], 0..ALWAYS.end),
        trial(PAIR, "memo.hdr", cut(LATE, plain())).holds(FULL, LATE).holds(&[VOICE], LATE),
        trial(PAIR, "moved.xmx", cut(LATE, plain())).holds(FULL, LATE),
        trial(PAIR, "between.csv", between).holds(FULL, LATE),
    ];
    for (format, ticks) in [("csv", EARLY), ("npy", LATE), ("wav", EARLY), ("mat", LATE)] {
        let conversion = cut(ticks.clone(), picked.clone());
        trials.push(trial(XMX, format!("picked.{format}"), conversion).holds(&[4, 3, 2, 1], ticks));
    }
    trials
}

fn parts_and_joins() -> Vec<ConversionTrial> {
    let (whole, join) = (|| EVENTS[0].clone(), || Conversion { join: true, ..plain() });
    let from_zero = 0..whole().end;
    vec![
        trial(XMX, "columns.mat", first_event(FAST)).in_parts(FAST, whole(), size_of::<f64>()),
        trial(XMX, "sound.wav", first_event(FAST)).in_parts(FAST, whole(), size_of::<f32>()),
        trial(PAIR, "zero.wav", cut(from_zero.clone(), plain())).in_parts(FULL, from_zero, size_of::<f32>()),
        trial(PAIR, "part.hdr", plain()).in_parts(FULL, whole(), size_of::<i32>()).writes(
            "-001",
            &[1],
            &[VOICE],
            ALWAYS,
        ),
        trial("part-001.hdr", "joined.hdr", join()).holds(FULL, ALWAYS).holds(&[VOICE], ALWAYS),
        trial("part-003.hdr", "joined.xmx", join()).holds(FULL, ALWAYS),
        trial("part-002.hdr", "joined.csv", cut(LATE, join())).holds(FULL, LATE),
    ]
}

/// By kind, in an order in which each source is written before it is read.
pub(super) fn all() -> [(&'static str, Vec<ConversionTrial>); 3] {
    [("Exports", exports()), ("Excerpts and picks", excerpts()), ("Parts and joins", parts_and_joins())]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wrong_output_fails_at_its_first_wrong_place() {
        let failure = |output: &str, conversion, channels, ticks| {
            let folder = tempfile::tempdir().unwrap();
            trial(FORMULA, output, conversion).holds(channels, ticks).run(folder.path()).unwrap_err()
        };
        let one_early = || cut(11_999..12_999, first_event(&[3]));
        for (output, place) in [
            ("a.csv", "the time of sample 0 is 0.9999"),
            ("a.npy", "sample 0 is"),
            ("a.wav", "the start is 0.9999"),
            ("a.mat", "the start is 0.9999"),
            ("a.uff", "the start is 0.9999"),
        ] {
            let why = failure(output, one_early(), &[3], 12_000..13_000);
            assert!(why.starts_with(&format!("{output}: column 1: {place}")), "{why}");
        }
        let why = failure("a.csv", cut(0..999, first_event(&[3])), &[3], 0..1000);
        assert_eq!(why, "a.csv: column 1: the number of samples is 999, not 1000");
        let why = failure("a.mat", first_event(&[3, 2]), &[3, 1], ALWAYS);
        assert_eq!(why, r#"a.mat: column 2: the title is "Force", not "Hub X""#);
        assert!(failure("a.hdr", one_early(), &[3], ALWAYS).starts_with("the files are"));
    }
}
