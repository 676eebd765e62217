//! What a file must hold, by the formula and by the rules of `docs/converting.md` and `docs/losses.md`.

use std::fmt::Debug;
use std::ops::Range;
use std::path::Path;

use jiff::SignedDuration;

use super::formula::{self, CUT_OFF, EVENTS, LOST, STARTED, SUSPECT, TICK_RATE, VOICE, overlap, sensor};
use super::read::{self, ListedDoubt, NARROW_STEPS, ReadColumn, WIDE_STEPS};
use crate::harness::properties::Verdict;
use crate::io::extension;
use crate::{Conversion, Dialect, Document, Options, SuspectSamples, XmxStyle};

/// How far a time may be off, in samples, and a rate or a scale, as a share of it. UFF has eight digits.
const TIME_TOLERANCE: f64 = 1e-3;
const RELATIVE_TOLERANCE: f64 = 1e-7;
/// With room for the rounding of the step itself.
const HALF_A_STEP: f64 = 0.500_1;
/// The samples in an XMX block of a fast channel.
const BLOCK: u64 = 4096;

/// How a file was made.
pub(super) struct Making<'a> {
    /// The extension of the file that it was made from, if any.
    pub(super) source: String,
    pub(super) conversion: &'a Conversion,
}

/// A file, with the part of the recording that it must hold.
pub(super) struct Holding {
    pub(super) name: String,
    pub(super) events: Vec<usize>,
    pub(super) channels: Vec<usize>,
    pub(super) ticks: Range<i64>,
}

/// One channel of one event, as a file must have it.
struct DueColumn<'a> {
    making: &'a Making<'a>,
    /// The file's extension.
    format: &'a str,
    /// The value at 100%, if one was asked for.
    full_scale: Option<f64>,
    event: usize,
    channel: usize,
    /// The file's ticks, as far as the event has them.
    ticks: Range<i64>,
}

fn same<T: PartialEq + Debug>(what: &str, found: T, wanted: T) -> Verdict {
    if found == wanted { Ok(()) } else { Err(format!("{what} is {found:?}, not {wanted:?}")) }
}

fn is_near(found: f64, wanted: f64, tolerance: f64) -> bool {
    (found - wanted).abs() <= tolerance || found.is_nan() && wanted.is_nan()
}

fn near(what: &str, found: f64, wanted: f64, tolerance: f64) -> Verdict {
    if is_near(found, wanted, tolerance) { Ok(()) } else { Err(format!("{what} is {found}, not {wanted}")) }
}

/// Without the `CH1_` or `1.1.1 - ` that a format puts in front.
fn bare(title: &str) -> &str {
    let title = title.rsplit(" - ").next().unwrap_or(title);
    title.strip_prefix("CH").and_then(|rest| rest.split_once('_')).map_or(title, |(_, rest)| rest)
}

/// The plain readers pass over identifiers and counts that a recorder's file must have right too.
fn check_structure(path: &Path) -> Verdict {
    if !matches!(extension(path).as_str(), "xmx" | "hdr") {
        return Ok(());
    }
    let document = Document::open(path, &Options::default().quickly());
    document.and_then(|document| document.require_valid()).map_err(|error| error.to_string())
}

impl DueColumn<'_> {
    /// The numbers of its samples, padding included.
    fn rows(&self) -> Range<i64> {
        let all = sensor(self.channel).samples_in(&self.ticks);
        let own = overlap(&all, &sensor(self.channel).recorded(self.event));
        if self.making.conversion.xmx_style == Some(XmxStyle::Recorder) {
            own.start..own.start + own.end.abs_diff(own.start).next_multiple_of(BLOCK) as i64
        } else if self.channel == VOICE || matches!(self.format, "xmx" | "uff" | "unv") {
            own
        } else {
            all
        }
    }

    /// The time of the sample with this index in the file. XMX cannot start after time zero.
    fn time(&self, index: u64) -> f64 {
        let first = if self.format == "xmx" { self.rows().start.min(0) } else { self.rows().start };
        (first + index as i64) as f64 / sensor(self.channel).rate as f64
    }

    fn doubts(&self) -> Vec<(&'static str, Range<i64>)> {
        let gives_up_suspects = self.making.conversion.suspect == SuspectSamples::Nan;
        let all = sensor(self.channel).doubts_in(&sensor(self.channel).samples_in(&self.ticks)).into_iter();
        all.map(|(kind, samples)| (if kind == SUSPECT && gives_up_suspects { LOST } else { kind }, samples)).collect()
    }

    fn values(&self) -> impl Iterator<Item = Option<f64>> {
        let (recorded, doubts) = (sensor(self.channel).recorded(self.event), self.doubts());
        let has_been_float = self.making.source == "xmx" || matches!(self.format, "xmx" | "wav");
        let padding = match self.format {
            "csv" => None,
            "wav" => Some(0.0),
            _ => Some(f64::NAN),
        };
        self.rows().map(move |sample| {
            if !recorded.contains(&sample) {
                return padding;
            }
            if doubts.iter().any(|(kind, samples)| *kind == LOST && samples.contains(&sample)) {
                return Some(f64::NAN);
            }
            let value = formula::value(self.event, self.channel, sample);
            Some(if has_been_float { f64::from(value as f32) } else { value })
        })
    }

    /// Only floats that become a pair's words may change.
    fn tolerance(&self) -> f64 {
        if self.format != "hdr" || self.making.source != "xmx" {
            return 0.0;
        }
        let Conversion { dialect, bits, .. } = self.making.conversion;
        let is_wide = dialect.unwrap_or_default() == Dialect::Lx1000 && *bits != Some(16);
        let full_scale = self.full_scale.unwrap_or(sensor(self.channel).peak());
        HALF_A_STEP * full_scale / if is_wide { WIDE_STEPS } else { NARROW_STEPS }
    }

    /// What the file says of the channel. Each reader gives all that its format has.
    fn check_labels(&self, found: &ReadColumn) -> Verdict {
        let (sensor, rate) = (sensor(self.channel), sensor(self.channel).rate as f64);
        if let Some((title, units)) = &found.title_and_units {
            same("the title", bare(title), sensor.title)?;
            same("the unit", units.as_str(), sensor.units)?;
        }
        // A pair has no positions to pass on.
        if let Some(place) = found.place.filter(|_| self.making.source != "hdr") {
            same("the position and direction", place, sensor.place)?;
        }
        if let Some((found, asked)) = found.full_scale.zip(self.full_scale) {
            near("the full scale", found, asked, asked * RELATIVE_TOLERANCE)?;
        }
        if let Some(found) = found.rate {
            near("the rate", found, rate, rate * RELATIVE_TOLERANCE)?;
        }
        found.start.map_or(Ok(()), |start| near("the start", start, self.time(0), TIME_TOLERANCE / rate))
    }

    fn check_samples(&self, found: &ReadColumn) -> Verdict {
        let (tolerance, rate) = (self.tolerance(), sensor(self.channel).rate as f64);
        for (index, &time) in (0..).zip(&found.times) {
            if !is_near(time, self.time(index), TIME_TOLERANCE / rate) {
                return Err(format!("the time of sample {index} is {time}, not {}", self.time(index)));
            }
        }
        for (index, (&value, wanted)) in found.values.iter().zip(self.values()).enumerate() {
            if !value.zip(wanted).map_or(value == wanted, |(value, wanted)| is_near(value, wanted, tolerance)) {
                let [value, wanted] = [value, wanted].map(|cell| cell.map_or("empty".into(), |cell| cell.to_string()));
                return Err(format!("sample {index} is {value}, not {wanted}"));
            }
        }
        same("the number of samples", found.values.len(), self.rows().count())
    }

    /// `listed` are the entries for this column.
    fn check_doubts(&self, listed: &[ListedDoubt]) -> Verdict {
        let index = |sample: i64| sample.abs_diff(self.rows().start);
        for kind in [LOST, SUSPECT, CUT_OFF] {
            let due = self.doubts().into_iter().filter(|(own, _)| *own == kind);
            let wanted: Vec<_> = due.map(|(_, samples)| index(samples.start)..index(samples.end)).collect();
            let entries = listed.iter().filter(|entry| entry.kind == kind);
            let found: Vec<_> = entries.map(|entry| entry.first..entry.first + entry.count).collect();
            same(&format!("`{kind}` in its loss list"), found, wanted)?;
        }
        let sensor = sensor(self.channel);
        listed.iter().try_for_each(|entry| {
            same("the name in its loss list", bare(&entry.name), sensor.title)?;
            near("a start in its loss list", entry.start, self.time(entry.first), TIME_TOLERANCE / sensor.rate as f64)
        })
    }
}

impl Holding {
    /// The clock moves on to the first sample that is kept, but only the first event is tied to it.
    fn check_clock(&self, found: &ReadColumn, making: &Making<'_>) -> Verdict {
        let Some((started, last_digit)) = found.started else { return Ok(()) };
        let is_tied = making.conversion.event.is_none_or(|event| event == 1);
        let skipped = if is_tied { (self.ticks.start - EVENTS[0].start).max(0) } else { 0 };
        let wanted = STARTED + SignedDuration::from_secs_f64(skipped as f64 / TICK_RATE as f64);
        if started.duration_since(wanted).abs() < last_digit {
            return Ok(());
        }
        Err(format!("the date and time are {started}, not {wanted}"))
    }

    fn check_file(&self, path: &Path, making: &Making<'_>) -> Result<u64, String> {
        let (format, columns, mut listed) =
            (extension(path), read::columns(path, making.conversion)?, read::loss_list(path)?);
        same("the number of columns", columns.len(), self.events.len() * self.channels.len())?;
        for (index, found) in columns.iter().enumerate() {
            // As the file counts them.
            let (own_event, column) = (index / self.channels.len() + 1, index % self.channels.len() + 1);
            let (event, channel) = (self.events[own_event - 1], self.channels[column - 1]);
            let ticks = overlap(&self.ticks, &EVENTS[event - 1]);
            let full_scale = making.conversion.full_scale.get(column - 1).copied();
            let due = DueColumn { making, format: &format, full_scale, event, channel, ticks };
            let entries: Vec<_> =
                listed.extract_if(.., |entry| (entry.event, entry.channel) == (own_event, column)).collect();
            let of_event = if self.events.len() > 1 { format!(" of event {own_event}") } else { String::new() };
            due.check_labels(found)
                .and_then(|()| due.check_samples(found))
                .and_then(|()| due.check_doubts(&entries))
                .and_then(|()| self.check_clock(found, making))
                .map_err(|why| format!("column {column}{of_event}: {why}"))?;
        }
        match listed.first() {
            Some(ListedDoubt { event, channel, .. }) => {
                Err(format!("its loss list names channel {channel} of event {event}, which is not there"))
            }
            None => Ok(columns.iter().map(|column| column.values.len() as u64).sum()),
        }
    }

    /// Returns how many samples it has compared.
    pub(super) fn check(&self, folder: &Path, making: &Making<'_>) -> Result<u64, String> {
        let (path, named) = (folder.join(&self.name), |why| format!("{}: {why}", self.name));
        let samples = self.check_file(&path, making).map_err(named)?;
        check_structure(&path).map_err(named)?;
        Ok(samples)
    }
}
