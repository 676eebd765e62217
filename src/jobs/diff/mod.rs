//! Differences between two files, by field and by sample.

mod differences;
mod setup;
mod texts;

use std::collections::HashMap;
use std::path::Path;
use std::time::{Duration, Instant};

use similar::{Algorithm, DiffTag};

pub use self::differences::{Differences, FieldChange, SampleChange};
use crate::document::{Body, Document, Options};
use crate::findings::{Error, Result};
use crate::recording::{Frames, Lane, Recording};
use crate::text::setting::{EVENT, PICKS, TOLERANCE};
use crate::wire::{Field, Value};
use crate::xmx::{TracePart, XmxFile};

/// Differing fields of data headers past this number are counted, not listed.
const MOST_BLOCK_FIELDS: usize = 100;

/// How to compare. Start from `Comparison::default()`, and set fields.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Comparison {
    /// The largest difference between equal samples, in engineering units. The default is half a step of the coarser
    /// channel if the two are stored differently, and otherwise 0.
    pub tolerance: Option<f64>,
    /// Only this event of the first file, counted from 1.
    pub event: Option<usize>,
    /// Only these channels of the first file, counted from 1.
    pub channels: Vec<usize>,
    /// Channels of the first file by number, range or title, as in [`Conversion::picks`](crate::Conversion::picks).
    pub picks: Vec<String>,
}

impl Comparison {
    fn is_whole(&self) -> bool {
        self.event.is_none() && self.channels.is_empty() && self.picks.is_empty()
    }
}

/// Compares two files: every field if they have one format, else what the formats share; and every sample.
///
/// A setup and a recording, in either order, are compared in which channels are recorded, and in their titles, units,
/// directions, positions and calibration.
///
/// ```
/// # let (folder, options) = (tempfile::tempdir()?, xmxkit::Options::default());
/// # let path = |name| folder.path().join(name);
/// # xmxkit::synth(&xmxkit::Recipe::default(), path("run7.xmx"), &options)?;
/// xmxkit::convert(path("run7.xmx"), path("run7.hdr"), &xmxkit::Conversion::default(), &options)?;
/// let found = xmxkit::diff(path("run7.xmx"), path("run7.hdr"), &xmxkit::Comparison::default(), &options)?;
/// assert!(found.samples.is_empty());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
/// [`Error::Invalid`] if one cannot be read at all, or if a setup that has errors is held against a recording;
/// [`Error::Usage`] if the comparison does not fit the files; and [`Error::Io`].
pub fn diff(
    a: impl AsRef<Path>,
    b: impl AsRef<Path>,
    comparison: &Comparison,
    options: &Options,
) -> Result<Differences> {
    let (a, b) = (Document::open(a, &options.quickly())?, Document::open(b, &options.quickly())?);
    let warnings = [&a, &b].into_iter().filter_map(Document::list_warning).collect();
    Ok(Differences { warnings, ..diff_documents(&a, &b, comparison)? })
}

type ChangeList = Vec<(String, String)>;

fn listing(fields: impl Iterator<Item = Result<Field>>) -> Result<ChangeList> {
    let entry = |field: Field| match field.value {
        Value::Bytes => (field.path, format!("{} bytes", field.length)),
        value => (field.path, value.to_string()),
    };
    fields.map(|field| field.map(entry)).collect()
}

fn setup_listing(document: &Document) -> Result<ChangeList> {
    // A string's length says nothing that the string does not, except where there is no text.
    let mut all = listing(document.fields())?;
    all.retain(|(path, value)| !path.ends_with(".length") || value == "0");
    all.iter_mut().filter(|(path, _)| path.ends_with(".length")).for_each(|(path, value)| {
        path.truncate(path.len() - ".length".len());
        *value = "\"\"".into();
    });
    Ok(all)
}

/// What both recording formats hold. Names are left out where a conversion's `CHn_` is all that differs.
fn shared_listing(recording: &Recording) -> ChangeList {
    let mut all = vec![("started".into(), recording.started().unwrap_or("unknown".into()))];
    for (index, channel) in recording.channels.iter().enumerate() {
        let text = |text: &str| Value::Text(text.trim().into()).to_string();
        let fields = [
            ("name", text(crate::taffmat::without_prefix(&channel.name))),
            ("units", text(&channel.units)),
            ("rate", channel.rate.to_string()),
        ];
        all.extend(fields.map(|(name, value)| (format!("channels[{index}].{name}"), value)));
    }
    all.push(("events.count".into(), recording.events.len().to_string()));
    for (event, found) in recording.events.iter().enumerate() {
        for (channel, track) in
            found.tracks.iter().filter(|(channel, track)| *channel < recording.channels.len() && track.samples > 0)
        {
            all.push((format!("events[{event}].channels[{channel}].start"), format!("{:.9}", track.start + 0.0)));
            all.push((format!("events[{event}].channels[{channel}].samples"), track.samples.to_string()));
        }
    }
    all
}

fn changes(a: &ChangeList, b: &ChangeList) -> Vec<FieldChange> {
    let paths = |listing: &ChangeList| {
        let mut seen = HashMap::<&str, usize>::new();
        listing
            .iter()
            .map(|(path, _)| (path.clone(), *seen.entry(path).and_modify(|count| *count += 1).or_default()))
            .collect::<Vec<_>>()
    };
    let deadline = Instant::now().checked_add(Duration::from_secs(10));
    let mut changes = Vec::new();
    for operation in similar::capture_diff_slices_deadline(Algorithm::Patience, &paths(a), &paths(b), deadline) {
        let (tag, old, new) = operation.as_tag_tuple();
        let (old, new) = (a[old].iter().cloned(), b[new].iter().cloned());
        if tag == DiffTag::Equal {
            changes.extend(old.zip(new).filter(|(old, new)| old.1 != new.1).map(|((path, a), (_, b))| FieldChange {
                path,
                a: Some(a),
                b: Some(b),
            }));
        } else {
            changes.extend(old.map(|(path, a)| FieldChange { path, a: Some(a), b: None }));
            changes.extend(new.map(|(path, b)| FieldChange { path, a: None, b: Some(b) }));
        }
    }
    changes
}

/// A GX-1's binary settings, each from the first byte that differs.
fn tail_change(a: &[u8], b: &[u8]) -> Option<FieldChange> {
    const SHOWN_BYTES: usize = 8;
    let first = a.iter().zip(b).take_while(|(a, b)| a == b).count();
    let described = |tail: &[u8]| {
        let shown = hex::encode(&tail[first..tail.len().min(first + SHOWN_BYTES)]);
        (!tail.is_empty()).then(|| format!("{} bytes, from byte {first} on: {shown}", tail.len()))
    };
    (a != b).then(|| FieldChange { path: "tail".into(), a: described(a), b: described(b) })
}

/// There may be millions, so they are compared in step and not aligned.
fn compare_data_headers(a: &XmxFile, b: &XmxFile, differences: &mut Differences) -> Result<()> {
    let is_header = |part| matches!(part, TracePart::DataHeader { .. });
    let mut listed = 0;
    for (a, b) in a.fields(0, is_header).zip(b.fields(0, is_header)) {
        let (a, b) = (a?, b?);
        if a.path == b.path && a.value != b.value && listed == MOST_BLOCK_FIELDS {
            differences.more_fields += 1;
        } else if a.path == b.path && a.value != b.value {
            differences.fields.push(FieldChange {
                path: a.path,
                a: Some(a.value.to_string()),
                b: Some(b.value.to_string()),
            });
            listed += 1;
        }
    }
    Ok(())
}

fn setup_against_recording(rig: &Document, run: &Document, comparison: &Comparison) -> Result<Differences> {
    if !comparison.is_whole() || comparison.tolerance.is_some() {
        return Err(Error::Usage(format!("a setup has no samples, so {TOLERANCE}, {EVENT} and {PICKS} do not apply")));
    }
    // A damaged setup has defaults in the place of what is lost, and they would pass for settings.
    let valid = rig.setup().filter(|_| rig.report().is_valid());
    setup::compare(valid.ok_or_else(|| rig.invalid())?, run)
}

pub(crate) fn diff_documents(a: &Document, b: &Document, comparison: &Comparison) -> Result<Differences> {
    if comparison.tolerance.is_some_and(|tolerance| tolerance.is_nan() || tolerance < 0.0) {
        return Err(Error::Usage(format!("{TOLERANCE} must be 0 or more")));
    }
    if let Some(unreadable) = [a, b].into_iter().find(|document| !document.has_content()) {
        return Err(unreadable.invalid());
    }
    let mut differences = Differences::default();
    let (first, second) = match (a.recording(), b.recording()) {
        (Some(first), Some(second)) => {
            let picked = super::convert::picks::positions(&first.channels, &comparison.picks)?;
            (first.select(comparison.event, &[&comparison.channels[..], &picked].concat())?, second)
        }
        (None, None) => {
            return Ok(Differences { fields: changes(&setup_listing(a)?, &setup_listing(b)?), ..differences });
        }
        (None, Some(_)) => return setup_against_recording(a, b, comparison),
        (Some(_), None) => return setup_against_recording(b, a, comparison).map(Differences::reversed),
    };
    let is_whole = comparison.is_whole();
    match (&a.body, &b.body) {
        (Body::Xmx(a), Body::Xmx(b)) if is_whole => {
            let is_outer = |part| !matches!(part, TracePart::DataHeader { .. } | TracePart::Samples { .. });
            differences.fields = changes(&listing(a.fields(0, is_outer))?, &listing(b.fields(0, is_outer))?);
            compare_data_headers(a, b, &mut differences)?;
        }
        (Body::Taffmat(a), Body::Taffmat(b)) if is_whole => {
            // DATASET is only the file's name.
            let keys = |pair: &crate::taffmat::Pair| {
                pair.settings().filter(|(key, _)| key != "DATASET").map(|(key, value)| (key, value.into())).collect()
            };
            differences.fields = changes(&keys(a), &keys(b));
            differences.fields.extend(tail_change(a.tail(), b.tail()));
        }
        _ => {}
    }
    let is_said = is_whole && a.report().format == b.report().format;
    let shared = changes(&shared_listing(&first), &shared_listing(second));
    differences.fields.extend(shared.into_iter().filter(|change| !is_said || change.path.starts_with("events[")));
    for event in 0..first.events.len().min(second.events.len()) {
        compare_samples(&first, second, event, comparison.tolerance, &mut differences)?;
    }
    Ok(differences)
}

fn compare_samples(
    a: &Recording,
    b: &Recording,
    event: usize,
    tolerance: Option<f64>,
    differences: &mut Differences,
) -> Result<()> {
    let has_voices = a.channels.len() == b.channels.len() && a.voice.is_some() && b.voice.is_some();
    let in_both = |channel: usize| a.events[event].samples(channel).min(b.events[event].samples(channel));
    let channels: Vec<_> = (0..a.channels.len().min(b.channels.len()) + usize::from(has_voices))
        .filter(|&channel| in_both(channel) > 0)
        .collect();
    let change = |&channel: &usize| {
        let (one, other) = (a.channel(channel).coding, b.channel(channel).coding);
        // The small extra allows for the rounding of the multiplication by the slope.
        let tolerance = tolerance.unwrap_or(if one == other { 0.0 } else { one.step().max(other.step()) * 0.500_001 });
        let name = a.channel(channel).name.clone();
        SampleChange { event: event + 1, channel: channel + 1, name, count: 0, first: 0, largest: 0.0, tolerance }
    };
    let mut changes: Vec<_> = channels.iter().map(change).collect();
    let (lanes, frames): (Vec<Lane>, _) = a.in_step(event, &channels);
    let (mut ours, mut theirs) = (Frames::default(), Frames::default());
    let step = ((1 << 18) / lanes.iter().map(|lane| lane.per_frame).sum::<u64>().max(1)).max(1);
    for start in (0..frames).step_by(step as usize) {
        a.watch.progress("comparing", start, frames);
        ours.load(a, event, &lanes, start..frames.min(start + step))?;
        theirs.load(b, event, &lanes, ours.range.clone())?;
        for ((one, other), change) in ours.planes.iter().zip(&theirs.planes).zip(&mut changes) {
            ours.values.resize(one.places(), 0.0);
            theirs.values.resize(other.places(), 0.0);
            one.decode(a, event, &mut ours.values);
            other.decode(b, event, &mut theirs.values);
            let pairs = ours.values[one.present.clone()].iter().zip(&theirs.values[other.present.clone()]);
            differences.compared += pairs.len() as u64;
            for (index, (x, y)) in (one.first..).zip(pairs).filter(|(_, (x, y))| x != y && !(x.is_nan() && y.is_nan()))
            {
                let distance = if (x - y).is_nan() { f64::INFINITY } else { (x - y).abs() };
                if distance > change.tolerance {
                    change.first = if change.count == 0 { index } else { change.first };
                    (change.count, change.largest) = (change.count + 1, change.largest.max(distance));
                }
            }
        }
    }
    differences.samples.extend(changes.into_iter().filter(|change| change.count > 0));
    Ok(())
}
