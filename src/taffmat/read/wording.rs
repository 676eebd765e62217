//! Putting the samples' verdict into words: what happened, and which seconds of which series it costs.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::Path;

use super::examined::ExaminedData;
use crate::damage::{Content, Edit, InFile, RangeSet, Restored};
use crate::findings::rule::taffmat as rule;
use crate::findings::{Diagnostic, Findings};
use crate::taffmat::description::Description;
use crate::taffmat::recover::{Ending, Slip, SuspectCause, SuspectRange};
use crate::text::{plural, quoted, rounded};

/// A finding points to this many more places, and counts the rest.
const MOST_RELATED: usize = 200;
/// More series than this are only counted.
const MOST_NAMED: usize = 6;

pub(super) struct VerdictWording<'a> {
    pub(super) examined: &'a ExaminedData,
    pub(super) description: &'a Description,
    pub(super) file: &'a Path,
}

impl VerdictWording<'_> {
    /// "all 4 series from 1.2 s to 1.4 s".
    fn cost(&self, Restored(ranges): Restored<&[Range<u64>]>) -> String {
        let Description { series, rate, start, .. } = self.description;
        let (mut names, mut first, mut last, mut longest) = (Vec::new(), f64::MAX, f64::MIN, 0.0_f64);
        for (index, one) in series.iter().enumerate() {
            let samples = RangeSet::from_iter(ranges.iter().map(|range| self.description.samples_in(index, range)));
            let (Some(earliest), Some(latest)) = (samples.first(), samples.last()) else { continue };
            let seconds = |samples: u64| samples as f64 / (rate * one.per_scan as f64);
            (first, last) = (first.min(seconds(earliest.start)), last.max(seconds(latest.end)));
            longest = longest.max(seconds(samples.total()));
            names.push(format!("{} {}", index + 1, quoted(&one.name)));
        }
        let which = match names.len() {
            0 => return "no sample".into(),
            2 if series.len() == 2 => "both series".into(),
            count if count == series.len() && count > 1 => format!("all {count} series"),
            count if count > MOST_NAMED => format!("{count} of the {} series", series.len()),
            _ => format!("series {}", names.join(", ")),
        };
        let [first, last] = [first, last].map(|seconds| rounded(start.exact + seconds));
        match ranges.len() {
            1 => format!("{which} from {first} s to {last} s"),
            _ => format!("{} s of {which}, between {first} s and {last} s", rounded(longest)),
        }
    }

    fn cost_of_damaged(&self, range: &Range<u64>) -> String {
        self.cost(Restored(&[self.examined.restored.place_of(InFile(range.clone())).0]))
    }

    /// What could have gone unseen, for the finding on the size.
    pub(super) fn hidden_slip(&self) -> Option<String> {
        let cost = self.cost_of_damaged(&(self.examined.verdict.hidden_from?..u64::MAX));
        Some(format!("bytes were lost or gained further up, where these signals cannot show it, so {cost} are suspect"))
    }

    fn slip(&self, slip: &Slip) -> Diagnostic {
        let (Slip { edit, doubt, times_unknown_until }, at) = (slip, slip.at());
        let size = plural(edit.shift().unsigned_abs(), "byte");
        let is_whole_scans = edit.shift().unsigned_abs().is_multiple_of(self.description.scan_bytes());
        let effect = match (edit, is_whole_scans || self.description.is_sequential) {
            (_, false) => "are out of step with their series",
            (Edit::Delete(_), true) => "come too early",
            (_, true) => "come too late",
        };
        let cause = match edit {
            Edit::Delete(_) if times_unknown_until.is_some() => "bytes were lost or gained here".into(),
            Edit::Delete(_) => format!("the data file has lost {size} here"),
            Edit::Repeat(_) => format!("the data file repeats {size} here"),
            _ => format!("the data file has gained {size} here"),
        };
        let (label, action) = match edit {
            Edit::Delete(_) => {
                ("the samples break off here", "fills the gap and lists it, so that later samples are in their series")
            }
            Edit::Repeat(_) => ("the same as the bytes just before", "takes the repeat out"),
            _ => ("no part of the recording", "takes those bytes out"),
        };
        let cost = match (edit, times_unknown_until) {
            (_, Some(end)) => format!(
                "nothing tells how many whole scans are gone, so the times of {} are suspect",
                self.cost_of_damaged(&(at..*end))
            ),
            (Edit::Delete(_), None) => format!("it costs {}", self.cost_of_damaged(&(at..at))),
            (Edit::Repeat(_), None) => "the repeat costs no samples".into(),
            (_, None) => "the size leaves no room for lost samples".into(),
        };
        let message = format!("{cause}, so the later samples {effect}");
        let diagnostic = Diagnostic::new(rule::SLIP, slip.gained_span(), message)
            .in_file(self.file)
            .label(label)
            .help(format!("{cost}; copy the file again if the original exists"))
            .repair(action);
        if doubt.is_empty() {
            return diagnostic;
        }
        let elsewhere = format!(
            "the place is anywhere from byte {} to {}, so `repair` lists the samples there as suspect",
            doubt.start, doubt.end
        );
        diagnostic.or_else(Some(elsewhere))
    }

    fn suspects(&self, cause: SuspectCause, suspects: &[&SuspectRange]) -> Diagnostic {
        let bytes = plural(suspects.iter().map(|suspect| suspect.place.end - suspect.place.start).sum::<u64>(), "byte");
        let amount = if suspects.len() == 1 { bytes } else { format!("{bytes} in {} places", suspects.len()) };
        let (message, label) = match cause {
            SuspectCause::Overwritten(Content::Fill(0)) => {
                (format!("{amount} are whole sectors of zeros amid the signal"), "zeros")
            }
            SuspectCause::Overwritten(Content::Fill(byte)) => {
                (format!("{amount} are whole sectors of 0x{byte:02X} amid the signal"), "one repeated byte")
            }
            SuspectCause::Overwritten(Content::Text) => {
                (format!("{amount} are whole sectors of text, not samples"), "text")
            }
            SuspectCause::Overwritten(Content::Noise) => {
                (format!("{amount} are whole sectors of random bytes amid the signal"), "random bytes")
            }
            SuspectCause::Overwritten(Content::Samples) => (
                format!("{amount} seem to come from elsewhere: the signal breaks at the edge of those sectors"),
                "foreign sectors",
            ),
            SuspectCause::Swapped => {
                (format!("{amount} seem to be clusters that have changed places"), "fits in another's place")
            }
            SuspectCause::Copied => {
                (format!("{amount} are sectors that the file holds twice"), "the same as elsewhere")
            }
            SuspectCause::Jumped => (
                "the signal jumps as it does nowhere else, so bytes may have been lost or gained there".into(),
                "the jump",
            ),
            SuspectCause::OutOfStep => ("the words fall out of step with their series".into(), "the step changes here"),
        };
        let reach = RangeSet::from_iter(
            suspects.iter().map(|suspect| self.examined.restored.place_of(InFile(suspect.reach.clone())).0),
        );
        let message = format!("{message}; this puts {} in doubt", self.cost(Restored(&reach)));
        let diagnostic = Diagnostic::new(rule::SUSPECT_SAMPLES, suspects[0].place.clone(), message)
            .in_file(self.file)
            .label(label)
            .help(
                "copy the file again if the original exists; `repair` keeps these samples, and lists them as suspect",
            );
        let others = suspects[1..].iter().take(MOST_RELATED);
        others.fold(diagnostic, |found, suspect| found.related(suspect.place.clone(), label))
    }

    fn padding(&self, start: u64) -> Diagnostic {
        let cost = self.cost_of_damaged(&(start..u64::MAX));
        let message = format!("the data file ends with padding or other files' bytes; this puts {cost} in doubt");
        Diagnostic::new(rule::SUSPECT_SAMPLES, start..start, message)
            .in_file(self.file)
            .label("the recording may end here")
            .help("`repair` keeps these samples, and lists them as suspect")
    }

    pub(super) fn tell(&self, findings: &mut Findings) {
        let verdict = &self.examined.verdict;
        verdict.slips.iter().for_each(|slip| findings.push_with(rule::SLIP, || self.slip(slip)));
        if let Some(Ending::Padded(start)) = verdict.ending {
            findings.push(self.padding(start));
        }
        let mut by_cause = BTreeMap::<SuspectCause, Vec<&SuspectRange>>::new();
        verdict.suspects.iter().for_each(|suspect| by_cause.entry(suspect.cause).or_default().push(suspect));
        for (cause, mut suspects) in by_cause {
            suspects.sort_by_key(|suspect| suspect.place.start);
            findings.push_with(rule::SUSPECT_SAMPLES, || self.suspects(cause, &suspects));
        }
    }
}
