//! The recordings that a writer is asked for, from the plainest to the hard ones.
//!
//! Each has one difficulty where it can, so that a failure names its cause. All values come from the formulas here.

use crate::Format;
use crate::harness::conform::corpus::decoded::{Decoded, DecodedChannel, DecodedEvent};
use crate::wire::Double;
use crate::xmx::Address;

const STARTED: &str = "2019-02-27T14:05:06.250";
const RATE: f64 = 1000.0;
const SAMPLES: usize = 100;
/// The ordinary samples are multiples of its inverse, which keeps them short and exact as decimals and as floats.
const LEVELS: f64 = 1024.0;

pub(crate) struct WriterJob {
    pub(crate) name: String,
    pub(crate) about: &'static str,
    pub(super) format: Format,
    pub(super) values: Decoded,
}

/// A tone that differs in every event and channel, and that peaks between 1 and 8.
fn tone(event: usize, channel: usize, index: usize) -> f64 {
    let (amplitude, pitch) = (1 + channel % 7, 0.37 + channel as f64 / 128.0);
    // Adding 0 turns a negative zero into a plain one.
    (amplitude as f64 * libm::sin(pitch * (index + 1) as f64 + event as f64) * LEVELS).round() / LEVELS + 0.0
}

impl WriterJob {
    /// Two channels with one event from time zero.
    fn new(format: Format, name: &str, about: &'static str) -> Self {
        let (area, version) = if format == Format::Xmx { ("xmx", "3.1") } else { ("taffmat", "1") };
        let values = Decoded { version: Some(version.into()), started: Some(STARTED.into()), ..Decoded::default() };
        Self { name: format!("write/{area}-{name}"), about, format, values }.texts(&[("Hub", "g"), ("Seat", "Pa")])
    }

    fn started(mut self, started: &str) -> Self {
        self.values.started = Some(started.into());
        self
    }

    /// Other channels, each by its title and units, with one ordinary event.
    fn texts(mut self, texts: &[(&str, &str)]) -> Self {
        let channel =
            |&(name, units): &(&str, &str)| DecodedChannel { name: name.into(), units: units.into(), rate: Some(RATE) };
        self.values.channels = texts.iter().map(channel).collect();
        self.events(&[(0.0, &[SAMPLES])])
    }

    fn channels(self, count: usize) -> Self {
        let names: Vec<_> = (1..=count).map(|number| format!("Point {number}")).collect();
        self.texts(&names.iter().map(|name| (name.as_str(), "V")).collect::<Vec<_>>())
    }

    /// They are dealt to the channels in turn.
    fn rates(mut self, rates: &[f64]) -> Self {
        for (channel, &rate) in self.values.channels.iter_mut().zip(rates.iter().cycle()) {
            channel.rate = Some(rate);
        }
        self
    }

    /// Each by its start, and its counts of samples, which are dealt to the channels in turn.
    fn events(mut self, events: &[(f64, &[usize])]) -> Self {
        let channels = self.values.channels.len();
        let event = |(event, &(start, counts)): (usize, &(f64, &[usize]))| {
            let samples =
                |channel| (0..counts[channel % counts.len()]).map(|at| Double(tone(event, channel, at))).collect();
            DecodedEvent { start, samples: (0..channels).map(samples).collect() }
        };
        self.values.events = events.iter().enumerate().map(event).collect();
        self
    }

    /// Replaces each sample, given its channel, its index and its ordinary value.
    fn samples(mut self, value: impl Fn(usize, usize, f32) -> f32) -> Self {
        for (channel, samples) in self.values.events.iter_mut().flat_map(|event| event.samples.iter_mut().enumerate()) {
            for (index, sample) in samples.iter_mut().enumerate() {
                sample.0 = value(channel, index, sample.0 as f32).into();
            }
        }
        self
    }

    /// Puts these values in the place of some samples.
    fn sprinkled(self, values: &[f32]) -> Self {
        const APART: usize = 3;
        self.samples(|channel, index, ordinary| match values.get(index / APART) {
            Some(&value) if index % APART == channel => value,
            _ => ordinary,
        })
    }

    /// One line of ASCII, so that no program's idea of its input's encoding matters.
    pub(super) fn json(&self) -> String {
        let text = serde_json::to_string(&self.values).unwrap_or_default();
        let escaped = |unit: u16| match u8::try_from(unit) {
            Ok(byte) if byte.is_ascii() => char::from(byte).to_string(),
            _ => format!("\\u{unit:04x}"),
        };
        text.encode_utf16().map(escaped).collect::<String>() + "\n"
    }
}

const WESTERN: [(&str, &str); 2] = [("Accélération", "µm/s²"), ("Öltemperatur", "°C")];
const JAPANESE: [(&str, &str); 2] = [("エンジン回転", "rpm"), ("振動 X", "g")];

fn xmx_jobs() -> Vec<WriterJob> {
    let job = |name, about| WriterJob::new(Format::Xmx, name, about);
    let smallest = f32::from_bits(1);
    vec![
        job("plain", "Two channels of 100 samples, in one event from time zero."),
        job("one-sample", "One channel with a single sample.").channels(1).events(&[(0.0, &[1])]),
        job("leap-day", "Started in the last millisecond of a leap day.").started("2004-02-29T23:59:59.999"),
        job("precision", "Samples that need every bit of a 32-bit float.").samples(|_, _, value| value / 3.7),
        job("long", "Channels of 100,003 samples, which fill no whole number of blocks.").events(&[(0.0, &[100_003])]),
        job("nine-channels", "Nine channels, which take three modules.").channels(9),
        job("events", "Three events of different lengths.").events(&[(0.0, &[100]), (0.0, &[7]), (0.0, &[250])]),
        job("full-texts", "A title of 32 characters and units of 8, which fill their fields.")
            .texts(&[("Front left hub vertical outer 32", "mm/s rms"), ("Seat", "Pa")]),
        job("odd-texts", "Empty units, the same title twice, and quotes, a comma and a backslash in a title.")
            .texts(&[("Hub", ""), ("Hub", "g"), ("Seat \"B\", rear\\left", "%")]),
        job("fractional-rate", "A rate of 204.8 Hz.").rates(&[204.8]),
        job("mixed-rates", "Channels at 8000, 1000 and 50 Hz.")
            .channels(3)
            .rates(&[8000.0, 1000.0, 50.0])
            .events(&[(0.0, &[4800, 600, 30])]),
        job("unequal-lengths", "Channels of one rate with 100, 99 and 3 samples.")
            .channels(3)
            .events(&[(0.0, &[100, 99, 3])]),
        job("empty-channel", "The second of three channels has no samples.")
            .channels(3)
            .events(&[(0.0, &[100, 0, 100])]),
        job("empty-event", "An event without samples between two others.").events(&[
            (0.0, &[100]),
            (0.0, &[0]),
            (0.0, &[50]),
        ]),
        job("pre-trigger", "The first 25 samples lie before time zero.").events(&[(-0.025, &[100])]),
        job("pre-trigger-events", "Three events with 1, 5000 and no samples before time zero.").events(&[
            (-0.001, &[100]),
            (-5.0, &[6000]),
            (0.0, &[100]),
        ]),
        job("pre-trigger-rates", "Channels at 8000 and 1000 Hz, which both start 0.25 s before time zero.")
            .rates(&[8000.0, 1000.0])
            .events(&[(-0.25, &[4800, 600])]),
        job("western-text", "Titles and units with accents and signs, in Windows-1252 or UTF-8.").texts(&WESTERN),
        job("japanese-text", "Japanese titles, in Shift-JIS or UTF-8.").texts(&JAPANESE),
        job("extremes", "The largest and the smallest 32-bit floats, denormal ones too.").sprinkled(&[
            f32::MAX,
            f32::MIN,
            f32::MIN_POSITIVE,
            smallest,
            -smallest,
            16_777_215.0,
            0.0,
        ]),
        job("non-finite", "Samples that are NaN or infinite.").sprinkled(&[f32::NAN, f32::INFINITY, f32::NEG_INFINITY]),
        job("many-channels", "All 192 channels that the hardware has.").channels(Address::COUNT),
        job("many-events", "300 short events.").events(&[(0.0, &[10][..]); 300]),
    ]
}

fn taffmat_jobs() -> Vec<WriterJob> {
    let job = |name, about| WriterJob::new(Format::Taffmat, name, about);
    vec![
        job("plain", "A pair with two channels of 100 samples, from time zero."),
        job("date", "Started on the 3rd of April, where day and month can be mixed up.")
            .started("2021-04-03T09:08:07.060"),
        job("scales", "A tiny channel, a huge one, a silent one and one far from zero, so each needs its own SLOPE.")
            .channels(4)
            .samples(|channel, _, value| [value * 1e-6, value * 1e6, 0.0, value - 100.0][channel]),
        job("fractional-rate", "A rate of 204.8 Hz.").rates(&[204.8]),
        job("pre-trigger", "The first 25 samples lie before time zero.").events(&[(-0.025, &[100])]),
        job("late-start", "The first sample lies 1.5 s after time zero.").events(&[(1.5, &[100])]),
        job("western-text", "Titles and units with accents and signs, in Windows-1252 or Unicode.").texts(&WESTERN),
        job("japanese-text", "Japanese titles, in Shift-JIS or Unicode.").texts(&JAPANESE),
        job("many-channels", "64 channels, as in a full LX-1000.").channels(64),
        job("two-rates", "Two channels at 1000 Hz and two at 10000 Hz, in a GX-1's multi-sampled scans.")
            .channels(4)
            .rates(&[1000.0, 1000.0, 10000.0, 10000.0])
            .events(&[(0.0, &[100, 100, 1000, 1000])]),
    ]
}

pub(crate) fn all() -> Vec<WriterJob> {
    xmx_jobs().into_iter().chain(taffmat_jobs()).collect()
}
