//! A file's decoded values, as the corpus states them and as other readers print them.

use serde::{Deserialize, Serialize};
use similar::TextDiff;

use crate::document::Document;
use crate::findings::Result;
use crate::harness::conform::status::{ValueMismatch, shortened};
use crate::harness::properties::Verdict;
use crate::wire::Double;

/// Lines of a mismatch that are shown.
const MOST_LINES: usize = 24;

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Decoded {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) version: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) started: Option<String>,
    pub(crate) channels: Vec<DecodedChannel>,
    pub(crate) events: Vec<DecodedEvent>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct DecodedChannel {
    pub(crate) name: String,
    pub(crate) units: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) rate: Option<f64>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct DecodedEvent {
    pub(crate) start: f64,
    /// By channel.
    pub(crate) samples: Vec<Vec<Double>>,
}

/// Shows how two lists of lines differ.
pub(super) fn mismatch(what: &str, expected: &[String], found: &[String]) -> String {
    let (expected, found) = (expected.join("\n") + "\n", found.join("\n") + "\n");
    let diff = TextDiff::from_lines(&expected, &found)
        .unified_diff()
        .context_radius(1)
        .header("expected", "found")
        .to_string();
    format!("{what} differ:\n{}", diff.lines().take(MOST_LINES).collect::<Vec<_>>().join("\n"))
}

/// Where a value stands, worded only if it has to be shown.
#[derive(Debug, Clone, Copy, PartialEq)]
enum DecodedPlace {
    Top(&'static str),
    Channel(usize, &'static str),
    Start(usize),
    Sample(usize, usize, usize),
}

/// A number or a text, in its place.
type Item<'a> = (DecodedPlace, Result<f64, &'a str>);

fn line((place, value): Item<'_>) -> String {
    let path = match place {
        DecodedPlace::Top(name) => name.into(),
        DecodedPlace::Channel(channel, name) => format!("channels[{channel}].{name}"),
        DecodedPlace::Start(event) => format!("events[{event}].start"),
        DecodedPlace::Sample(event, channel, index) => format!("events[{event}].samples[{channel}][{index}]"),
    };
    format!("{path} = {}", value.map_or_else(|text| format!("{:?}", shortened(text)), |number| number.to_string()))
}

/// Numbers agree within a part in 10^7, which a reader that computes in single precision keeps.
fn agree(expected: &Item<'_>, found: &Item<'_>) -> bool {
    expected.0 == found.0
        && match (expected.1, found.1) {
            (Ok(a), Ok(b)) => a == b || a.is_nan() && b.is_nan() || a.is_finite() && (a - b).abs() <= a.abs() * 1e-7,
            (a, b) => a == b,
        }
}

impl Decoded {
    pub(crate) const MOST_SAMPLES: u64 = 20_000_000;

    pub(crate) fn can_hold(document: &Document) -> Result<bool> {
        Ok(document.info(false)?.events.iter().flat_map(|event| &event.samples).sum::<u64>() <= Self::MOST_SAMPLES)
    }

    /// It holds every sample in memory, as its JSON does.
    pub(crate) fn of(document: &Document) -> Result<Self> {
        let info = document.info(false)?;
        let mut events = Vec::new();
        for (event, found) in info.events.iter().enumerate() {
            let read = |(channel, &count): (usize, &u64)| {
                let mut values = vec![0.0; count as usize];
                document
                    .recording()
                    .iter()
                    .try_for_each(|recording| recording.read(event, channel, 0, &mut values).map(drop))?;
                Ok(values.into_iter().map(Double).collect())
            };
            let samples = found.samples.iter().enumerate().map(read).collect::<Result<_>>()?;
            events.push(DecodedEvent { start: found.start, samples });
        }
        let listed = info.channels.into_iter();
        let channels =
            listed.map(|channel| DecodedChannel { name: channel.name, units: channel.units, rate: channel.rate });
        Ok(Self { version: info.version, started: info.started, channels: channels.collect(), events })
    }

    /// The same without the version and the date, where a reader does not give them.
    pub(crate) fn limited_to(self, found: &Self) -> Self {
        let version = self.version.filter(|_| found.version.is_some());
        Self { version, started: self.started.filter(|_| found.started.is_some()), ..self }
    }

    /// Every value. The version and the date are listed only if `like` has them.
    fn items<'a>(&'a self, like: &'a Self) -> impl Iterator<Item = Item<'a>> {
        let top = [("version", &self.version, &like.version), ("started", &self.started, &like.started)];
        let stated = top.into_iter().filter(|(.., theirs)| theirs.is_some());
        let top = stated.map(|(name, own, _)| (DecodedPlace::Top(name), Err(own.as_deref().unwrap_or("none"))));
        let channels = self.channels.iter().enumerate().flat_map(|(index, DecodedChannel { name, units, rate })| {
            let fields = [("name", Err(name.as_str())), ("units", Err(units)), ("rate", rate.ok_or("none"))];
            fields.map(|(field, value)| (DecodedPlace::Channel(index, field), value))
        });
        let events = self.events.iter().enumerate().flat_map(|(event, found)| {
            let samples = found.samples.iter().enumerate().flat_map(move |(channel, samples)| {
                let numbered = samples.iter().enumerate();
                numbered.map(move |(index, sample)| (DecodedPlace::Sample(event, channel, index), Ok(sample.0)))
            });
            [(DecodedPlace::Start(event), Ok(found.start))].into_iter().chain(samples)
        });
        top.chain(channels).chain(events)
    }

    pub(super) fn compare(&self, found: &Self) -> Verdict {
        self.difference(found).map_or(Ok(()), |mismatch| Err(mismatch.why))
    }

    /// The first value that differs, and the lines around it.
    pub(crate) fn difference(&self, found: &Self) -> Option<ValueMismatch> {
        let agreeing = self.items(self).zip(found.items(self)).take_while(|(a, b)| agree(a, b)).count();
        let first = [self, found].map(|decoded| decoded.items(self).nth(agreeing));
        if first.iter().all(Option::is_none) {
            return None;
        }
        let [wanted, came] = first.map(|item| item.map_or("no more values".into(), line));
        let excerpt = |decoded| Self::items(decoded, self).skip(agreeing.saturating_sub(1)).take(MOST_LINES);
        let (expected, mut found): (Vec<_>, Vec<_>) = (excerpt(self).collect(), excerpt(found).collect());
        for (wanted, item) in expected.iter().zip(&mut found).filter(|(wanted, item)| agree(wanted, item)) {
            *item = *wanted;
        }
        let [expected, found] = [expected, found].map(|items| items.into_iter().map(line).collect::<Vec<_>>());
        Some(ValueMismatch::new(mismatch("the decoded values", &expected, &found), wanted, came))
    }
}
