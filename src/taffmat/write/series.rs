//! What a new header says of each series: its name, its slot and its `CHn_m` line.

use std::collections::BTreeMap;

use super::scaling::SeriesScale;
use super::text::cleaned;
use crate::recording::{Amplifier, Channel, Recording};
use crate::taffmat::channel_lines::{UNKNOWN, split_prefix, without_prefix};
use crate::taffmat::dialect::Dialect;
use crate::text::{abridged, plural, quoted, rounded};

/// The series in which a GX-1 has its voice.
pub(super) const MEMO: &str = "MEMO";
const CHANNELS_IN_A_SLOT: usize = 2;

/// One series of the new pair.
pub(super) struct NewSeries {
    /// With its `CHn_`.
    pub(super) name: String,
    pub(super) units: String,
    pub(super) scale: SeriesScale,
    /// Its lane, and its samples in a scan.
    pub(super) lane: usize,
    pub(super) per_scan: u64,
    /// Its channel's number, and the value of its `CHn_m` line.
    pub(super) number: usize,
    pub(super) amplifier: String,
    source_slot: Option<usize>,
}

impl NewSeries {
    /// Whether it can be a GX-1's voice, which has the base rate.
    pub(super) fn is_memo(&self) -> bool {
        self.name == MEMO && self.per_scan == 1
    }
}

/// Each GX-1 slot's number of series, and their samples in a scan. They are the source's, or else pairs and
/// one for the voice.
pub(super) fn slots(series: &[NewSeries]) -> Vec<(usize, u64)> {
    let stands_alone = |series: &NewSeries| series.is_memo() && series.source_slot.is_none();
    let is_alike = |a: &NewSeries, b: &NewSeries| {
        (a.per_scan, a.source_slot) == (b.per_scan, b.source_slot) && !stands_alone(a) && !stands_alone(b)
    };
    let slots = series
        .chunk_by(is_alike)
        .flat_map(|alike| alike.chunks(if alike[0].source_slot.is_some() { alike.len() } else { CHANNELS_IN_A_SLOT }));
    slots.map(|slot| (slot.len(), slot[0].per_scan)).collect()
}

/// The key of a setting: its own, or the one that a WX-7000 gives to its place after `RANGE`.
fn key_of(item: &str, place: usize) -> Option<String> {
    if let Some((key, _)) = item.split_once('=') {
        return Some(key.trim().to_ascii_uppercase());
    }
    let value = item.to_ascii_uppercase();
    let key = match (place, value.as_str()) {
        (1, "AC" | "DC") => "COUPLING",
        (2, value) if value == "OFF" || value.ends_with("MA") => "IEPE",
        (3, "FLAT" | "A" | "C") => "WEIGHTING",
        (4, value) if value == "OFF" || value.ends_with("HZ") => "HPF",
        _ => return None,
    };
    Some(key.into())
}

/// Describes the series one by one, and gathers what it cannot carry.
pub(super) struct Describer<'a> {
    recording: &'a Recording,
    dialect: Dialect,
    pub(super) series: Vec<NewSeries>,
    /// Each remark, with the source's lines or series that it is about.
    remarks: BTreeMap<String, Vec<String>>,
}

impl<'a> Describer<'a> {
    pub(super) fn new(recording: &'a Recording, dialect: Dialect) -> Self {
        Self { recording, dialect, series: Vec::new(), remarks: BTreeMap::new() }
    }

    fn remark(&mut self, about: String, remark: String) {
        self.remarks.entry(remark).or_default().push(about);
    }

    pub(super) fn warnings(&self) -> impl Iterator<Item = String> {
        self.remarks.iter().map(|(remark, about)| format!("{}: {remark}", abridged(about)))
    }

    fn is_own_dialect(&self) -> bool {
        self.dialect.wrote(&self.recording.notes)
    }

    /// The series' name and its channel's number.
    fn identity(&mut self, name: &str, source: Option<&Amplifier>) -> (String, usize) {
        let (position, prefixed) = (self.series.len() + 1, split_prefix(name).map(|(number, _)| number));
        let after_the_others = self.series.iter().map(|series| series.number.saturating_add(1)).max().unwrap_or(1);
        let number = prefixed.or(source.map(|source| source.number)).unwrap_or(position.max(after_the_others));
        if self.dialect == Dialect::Lx10 && number != position {
            let about = source.map_or_else(|| quoted(name), Amplifier::key);
            self.remark(about, "numbered by position, since readers of LX-10 headers take no other numbers".into());
            return (format!("CH{position}_{}", without_prefix(name)), position);
        }
        let stays = prefixed.is_some()
            || self.is_own_dialect() && !name.is_empty()
            || self.dialect == Dialect::Gx1 && name == MEMO;
        (if stays { name.into() } else { format!("CH{number}_{name}") }, number)
    }

    /// The first item of the line: on an LX-1000 the title, and elsewhere the amplifier's type.
    fn label(&mut self, title: &str, source: &Amplifier) -> String {
        if let Some(label) = source.label.as_ref().filter(|_| self.is_own_dialect()) {
            return label.clone();
        }
        let has_names = |dialect: Dialect| dialect == Dialect::Lx1000;
        match source.label.as_ref().filter(|label| *label != title) {
            Some(label) if !has_names(self.dialect) && !Dialect::Lx1000.wrote(&self.recording.notes) => {
                return label.clone();
            }
            Some(label) => self.remark(source.key(), format!("this dialect has no place for {}", quoted(label))),
            None => {}
        }
        // An LX-10 names a series after its amplifier, so there the two read alike.
        if self.dialect == Dialect::Gx1 && title != MEMO { UNKNOWN.into() } else { title.into() }
    }

    /// The input range says what the word for 100% stands for, so it follows a new scale.
    fn range(&mut self, source: &Amplifier, scale: &SeriesScale, units: &str) -> String {
        let new = format!("{}{units}", rounded(scale.range));
        match source.setting("RANGE") {
            Some(old) if scale.keeps_range => return format!("RANGE={old}"),
            Some(old) if old != new => {
                self.remark(source.key(), format!("RANGE={old} becomes {new}, to follow the new scale"))
            }
            _ => {}
        }
        format!("RANGE={new}")
    }

    /// The items after the label. A setting that the source does not give is left out.
    fn settings(&mut self, source: &Amplifier, range: String) -> Vec<String> {
        let keyed = source.settings.iter().enumerate().map(|(place, item)| (key_of(item, place), item));
        let is_range = |key: &Option<String>| key.as_deref() == Some("RANGE");
        let mut items = Vec::new();
        if self.is_own_dialect()
            && (!source.settings.is_empty() || source.label.is_some() && self.dialect != Dialect::Lx10)
        {
            items.extend(keyed.map(|(key, item)| if is_range(&key) { range.clone() } else { item.clone() }));
        } else {
            let mut left: Vec<_> = keyed.filter(|(key, item)| !is_range(key) && !item.is_empty()).collect();
            items.push(range);
            for (wanted, _) in self.dialect.recorder().settings {
                let found = left.extract_if(.., |(key, _)| key.as_deref() == Some(wanted)).next();
                items.extend(
                    found.map(|(_, item)| format!("{wanted}={}", item.rsplit('=').next().unwrap_or_default().trim())),
                );
            }
            for (_, item) in left {
                self.remark(source.key(), format!("this dialect has no place for the setting {}", quoted(item)));
            }
        }
        // Readers of LX-10 headers insist on a range and a filter.
        items.extend((self.dialect == Dialect::Lx10 && items.len() < 2).then(|| format!("FILTER={UNKNOWN}")));
        items
    }

    pub(super) fn add(&mut self, channel: &Channel, scale: SeriesScale, lane: usize, per_scan: u64) {
        let encoding = self.recording.encoding.narrow();
        let ((name, in_name), (units, in_units)) =
            (cleaned(&channel.name, encoding), cleaned(&channel.units, encoding));
        if in_name + in_units > 0 && scale.suffix != " high" {
            let (replaced, now) =
                (plural(in_name + in_units, "character"), format!("{} in {}", quoted(&name), quoted(&units)));
            let remark = format!("a header cannot hold {replaced} in its name or units; it is now {now}");
            self.remark(quoted(&channel.name), remark);
        }
        if channel.origin.input.is_some_and(|input| input.range_volts.is_some()) && scale.suffix != " high" {
            let remark =
                "RANGE is the new full scale; the XMX input range, direction and position are not carried over";
            self.remark(quoted(&channel.name), remark.into());
        }
        // A synthetic amplifier has no number of its own.
        let numbered = channel.origin.amplifier.as_ref().filter(|_| channel.origin.series.is_some());
        let (name, number) = self.identity(&(name + scale.suffix), numbered);
        let source = channel.origin.amplifier.clone().unwrap_or_default();
        let (label, range) = (self.label(without_prefix(&name), &source), self.range(&source, &scale, &units));
        let amplifier = [vec![label], self.settings(&source, range)].concat().join(",");
        let source_slot = channel.origin.slot;
        self.series.push(NewSeries { name, units, scale, lane, per_scan, number, amplifier, source_slot });
    }
}
