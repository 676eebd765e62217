//! A file's decoded values, as the corpus states them and as other readers print them.

use serde::{Deserialize, Serialize};
use similar::TextDiff;

use crate::document::Document;
use crate::error::Result;
use crate::fuzzing::Verdict;
use crate::wire::Double;

/// Lines of a mismatch that are shown.
const MOST_LINES: usize = 24;

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Decoded {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) version: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    started: Option<String>,
    channels: Vec<Channel>,
    pub(super) events: Vec<Event>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
struct Channel {
    name: String,
    units: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    rate: Option<f64>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Event {
    start: f64,
    /// By channel.
    pub(super) samples: Vec<Vec<Double>>,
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

impl Decoded {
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
            events.push(Event {
                start: found.start,
                samples: found.samples.iter().enumerate().map(read).collect::<Result<_>>()?,
            });
        }
        let channels = info.channels.into_iter().map(|channel| Channel {
            name: channel.name,
            units: channel.units,
            rate: channel.rate,
        });
        Ok(Self { version: info.version, started: info.started, channels: channels.collect(), events })
    }

    /// Each value with its path, as text or as a number. The version and the date are listed only if `like` has them.
    fn values(&self, like: &Self) -> Vec<(String, Result<f64, &str>)> {
        let mut values = Vec::new();
        for (path, own, theirs) in
            [("version", &self.version, &like.version), ("started", &self.started, &like.started)]
        {
            values.extend(theirs.iter().map(|_| (path.into(), Err(own.as_deref().unwrap_or("none")))));
        }
        for (index, Channel { name, units, rate }) in self.channels.iter().enumerate() {
            let fields = [("name", Err(name.as_str())), ("units", Err(units)), ("rate", rate.ok_or("none"))];
            values.extend(fields.map(|(field, value)| (format!("channels[{index}].{field}"), value)));
        }
        for (index, event) in self.events.iter().enumerate() {
            values.push((format!("events[{index}].start"), Ok(event.start)));
            for (channel, samples) in event.samples.iter().enumerate() {
                values.extend(
                    samples
                        .iter()
                        .enumerate()
                        .map(|(at, sample)| (format!("events[{index}].samples[{channel}][{at}]"), Ok(sample.0))),
                );
            }
        }
        values
    }

    /// Numbers agree within a part in 10^7, which a reader that computes in single precision keeps.
    pub(super) fn compare(&self, found: &Self) -> Verdict {
        let (expected, mut found) = (self.values(self), found.values(self));
        for ((path, wanted), (other_path, value)) in expected.iter().zip(&mut found) {
            if let (Ok(a), Ok(b)) = (*wanted, *value)
                && path == other_path
                && (a - b).abs() <= a.abs() * 1e-7
            {
                *value = *wanted;
            }
        }
        let line = |(path, value): &(String, Result<f64, &str>)| {
            format!("{path} = {}", value.map_or_else(|text| format!("{text:?}"), |number| number.to_string()))
        };
        let (expected, found): (Vec<_>, Vec<_>) =
            (expected.iter().map(line).collect(), found.iter().map(line).collect());
        if expected == found { Ok(()) } else { Err(mismatch("the decoded values", &expected, &found)) }
    }
}
