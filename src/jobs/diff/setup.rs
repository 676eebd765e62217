//! Whether a recording was made with a setup.

use std::collections::BTreeMap;

use super::differences::{Differences, FieldChange};
use super::texts::{TextMatch, in_xmx, is_in_header, is_series_name};
use crate::document::{Body, Document};
use crate::findings::Result;
use crate::recording::Recording;
use crate::text::{Encoding, abridged, axis};
use crate::wire::{Float, Value};
use crate::xmx::{Address, ChannelHeader, XmxFile};
use crate::xsu::{self, Setup};

const NOT_IN_XMX: &str = "rates, input ranges, module types, filters, triggers, the microphone and the samples";
const NOT_IN_A_PAIR: [&str; 2] = [
    "addresses, directions, positions and calibration: a pair does not hold them, so its series are matched in order",
    "rates, amplifier settings, triggers, the microphone and the samples",
];

fn text(text: &str) -> String {
    Value::Text(text.into()).to_string()
}

fn direction(code: i32) -> String {
    if (1..=3).contains(&code) { format!("{code} ({})", axis(code)) } else { code.to_string() }
}

/// Both files store single precision, so a recorder has no cause to change a digit.
fn is_same_number(a: Float, b: Float) -> bool {
    a.0 == b.0 || a.0.is_nan() && b.0.is_nan()
}

/// The differences so far. Each has the setup's value as `a`.
#[derive(Default)]
struct ChannelMatches {
    fields: Vec<FieldChange>,
    channels: usize,
    /// The texts that the recording holds only the start of.
    cut_short: Vec<String>,
}

impl ChannelMatches {
    fn differs(&mut self, channel: &str, field: &str, in_setup: String, in_recording: String) {
        let path = format!("channels[{channel}].{field}");
        self.fields.push(FieldChange { path, a: Some(in_setup), b: Some(in_recording) });
    }

    /// For a channel that only one file records, with its title in each.
    fn differs_in_being_recorded(&mut self, channel: &str, titles: [Option<&str>; 2]) {
        let [in_setup, in_recording] =
            titles.map(|title| title.map_or("no".into(), |title| format!("yes, as {}", text(title))));
        self.differs(channel, "recorded", in_setup, in_recording);
    }

    fn compare_entry(&mut self, wanted: &xsu::Channel, found: &ChannelHeader, [of_setup, of_xmx]: [Encoding; 2]) {
        let (address, prefix) = (found.address().to_string(), found.address().title_prefix());
        let title = in_xmx((&wanted.name, of_setup), (&found.title, of_xmx), &prefix);
        let units = in_xmx((&wanted.units, of_setup), (&found.units, of_xmx), "");
        let texts = [
            ("title", title, &wanted.name, found.title.as_str()),
            ("units", units, &wanted.units, found.units.as_str()),
        ];
        for (field, likeness, wanted, found) in texts {
            match likeness {
                TextMatch::Different => self.differs(&address, field, text(wanted.as_str()), text(found)),
                TextMatch::CutShort => self.cut_short.push(format!("the {field} of {address}")),
                TextMatch::Same => {}
            }
        }
        if i32::from(wanted.direction) != found.direction {
            self.differs(&address, "direction", direction(wanted.direction.into()), direction(found.direction));
        }
        if wanted.position != found.position {
            self.differs(&address, "position", wanted.position.to_string(), found.position.to_string());
        }
        for (field, wanted, found) in
            [("slope", wanted.cal_slope, found.slope), ("offset", wanted.cal_offset, found.offset)]
        {
            if !is_same_number(wanted, found) {
                self.differs(&address, field, format!("{:?}", wanted.0), format!("{:?}", found.0));
            }
        }
        self.channels += 1;
    }

    fn compare_xmx(&mut self, setup: &Setup, file: &XmxFile) {
        let mut by_address = BTreeMap::<Address, (Option<&xsu::Channel>, Vec<&ChannelHeader>)>::new();
        for (index, _, channel) in setup.recorded() {
            by_address.entry(Address::nth(index)).or_default().0 = Some(channel);
        }
        for entry in file.channel_headers() {
            by_address.entry(entry.address()).or_default().1.push(entry);
        }
        for (address, (wanted, entries)) in by_address {
            let (address, mut entries) = (address.to_string(), entries.into_iter());
            if let Some(wanted) = wanted {
                match entries.next() {
                    Some(found) => self.compare_entry(wanted, found, [setup.encoding, file.encoding()]),
                    None => self.differs_in_being_recorded(&address, [Some(wanted.name.as_str()), None]),
                }
            }
            for unwanted in entries {
                self.differs_in_being_recorded(&address, [None, Some(unwanted.title.as_str())]);
            }
        }
    }

    fn compare_pair(&mut self, setup: &Setup, recording: &Recording) {
        let mut series = recording.channels.iter().zip(1..);
        for (index, _, wanted) in setup.recorded() {
            let address = Address::nth(index).to_string();
            let Some((found, _)) = series.next() else {
                self.differs_in_being_recorded(&address, [Some(wanted.name.as_str()), None]);
                continue;
            };
            if !is_series_name(&wanted.name, &found.name) {
                self.differs(&address, "title", text(wanted.name.as_str()), text(&found.name));
            }
            if !is_in_header(&wanted.units, &found.units) {
                self.differs(&address, "units", text(wanted.units.as_str()), text(&found.units));
            }
            self.channels += 1;
        }
        for (unwanted, number) in series {
            self.differs_in_being_recorded(&format!("series {number}"), [None, Some(&unwanted.name)]);
        }
    }
}

/// The differences, each with the setup's value as `a`.
///
/// # Errors
/// [`Error::Invalid`](crate::Error::Invalid) if damage has taken the channels of the recording.
pub(super) fn compare(setup: &Setup, document: &Document) -> Result<Differences> {
    let (mut tally, mut not_compared) = (ChannelMatches::default(), Vec::new());
    match (&document.body, document.recording()) {
        (Body::Xmx(file), Some(recording)) if !(0..recording.channels.len()).any(|at| file.is_entry_lost(at)) => {
            tally.compare_xmx(setup, file);
            not_compared.push(NOT_IN_XMX.to_owned());
        }
        (Body::Taffmat(_), Some(recording)) => {
            tally.compare_pair(setup, recording);
            not_compared.extend(NOT_IN_A_PAIR.map(String::from));
        }
        _ => return Err(document.invalid()),
    }
    if !tally.cut_short.is_empty() {
        not_compared.push(format!("the end of {}: XMX has no room for it", abridged(&tally.cut_short)));
    }
    if !document.report().is_valid() {
        not_compared.push(format!("what damage has taken from the recording: {}", document.report().headline()));
    }
    let compared_channels = Some(tally.channels);
    Ok(Differences { fields: tally.fields, compared_channels, not_compared, ..Differences::default() })
}
