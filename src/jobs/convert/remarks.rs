//! What a conversion has to say of a recording as a whole, before any of its files is written.

use std::collections::BTreeMap;
use std::path::Path;

use super::settings::Target;
use crate::findings::Result;
use crate::io::file_name;
use crate::recording::{Assumption, Event, Recording, Survey};
use crate::taffmat::{self, Companions};
use crate::text::quoted;
use crate::text::setting::JOIN;

/// Warnings for what a pair has beside its samples, and this kind of output has no place for.
pub(super) fn left_behind(
    recording: &Recording,
    companions: &Companions,
    target: Target,
    output: &Path,
) -> Vec<String> {
    let notes = &recording.notes;
    let mut keys = match target {
        Target::Taffmat => Vec::new(),
        Target::Xmx => {
            taffmat::telling_keys(notes.lines.iter().chain(notes.homes.iter().flat_map(|home| &home.memo)), notes)
        }
        _ => taffmat::telling_keys(notes.lines.iter().filter(|note| note.is("MARK")), notes),
    };
    if target == Target::Xmx {
        keys.extend(
            recording.channels.iter().any(|channel| channel.origin.amplifier.is_some()).then(|| "CHn_m".into()),
        );
        keys.extend((!notes.tail.is_empty()).then(|| "GX-1_SYS".into()));
    }
    let files: Vec<_> = match target {
        Target::Taffmat => companions.gps.iter().skip(1).chain(&companions.indexes).collect(),
        _ => companions.files().collect(),
    };
    let lines = (!keys.is_empty())
        .then(|| format!("{} has no place for the header lines {}", file_name(output), keys.join(", ")));
    let files = files.into_iter().map(|path| format!("{} is not carried over", file_name(path)));
    taffmat::cautions(notes, JOIN).into_iter().chain(companions.warnings.clone()).chain(lines).chain(files).collect()
}

/// Warnings for values that are no signal. It reads the samples that may be such, unless a check has.
pub(super) fn huge_samples(recording: &mut Recording) -> Result<Vec<String>> {
    let can_be_huge: Vec<_> = recording.channels.iter().map(|channel| channel.coding.can_be_huge()).collect();
    let mut found = BTreeMap::<usize, Survey>::new();
    for event in 0..recording.events.len() {
        recording.keep_surveys(event, |channel| can_be_huge.get(channel) == Some(&true))?;
        for (channel, track) in
            recording.events[event].tracks.iter().filter(|(channel, _)| *channel < can_be_huge.len())
        {
            track.survey.iter().for_each(|survey| found.entry(*channel).or_default().add(survey));
        }
    }
    let warning = |(channel, survey): (usize, Survey)| {
        let channel = &recording.channels[channel];
        Some(format!("{} has {}", quoted(&channel.name), survey.huge_in_words(&channel.units)?))
    };
    Ok(found.into_iter().filter_map(warning).collect())
}

/// A warning if a file would give a later event the time at which the first one began. A pair has its own.
pub(super) fn borrowed_clock(recording: &Recording, target: Target) -> Option<String> {
    let is_later = |event: &Event| event.number > 1;
    let field = match target {
        Target::Mat if recording.events.iter().any(is_later) => "`started`",
        Target::Uff if recording.events.iter().any(is_later) => "the date in ID line 3",
        Target::Xmx if matches!(&recording.events[..], [only] if is_later(only)) => "the file's date",
        _ => return None,
    };
    let date = recording.clock.date;
    date.map(|_| format!("an event has no clock time of its own, so {field} says when the whole recording began"))
}

/// An assumption for pairs, whose lists have no place for the samples of their voice memos.
pub(super) fn doubts_of_the_voice(recording: &Recording) -> Option<Assumption> {
    let has_doubts = recording.events.iter().any(|event| event.track(recording.channels.len()).has_doubts());
    has_doubts.then_some(Assumption::VoiceMemoKept)
}
