//! Whether the parts of a split recording follow one another, and reading them as one.

use std::sync::Arc;

use positioned_io::ReadAt;

use super::pair::Pair;
use super::samples::ScanStore;
use super::times::agree;
use crate::findings::rule::taffmat as rule;
use crate::findings::{Diagnostic, Error, Result};
use crate::io::{Source, file_name};
use crate::recording::{Assumption, Clock, MissingEnd, Note, Notes, Recording, Track};
use crate::taffmat::description::Description;
use crate::text::rounded;
use crate::text::setting::ALLOW;

const SECONDS_IN_A_DAY: f64 = 86400.0;
/// `TIME` has hundredths, though recorders leave them at 0.
const TIME_DIGIT: f64 = 0.01;
/// Notes that say how a recording ended, which only its last part knows.
const ENDING_KEYS: [&str; 3] = ["STOP_CONDITION", "STOP_POST_COUNT", "END_TIME"];
/// Notes that each part has for itself.
const PART_KEYS: [&str; 5] = ["DIVIDE", "ID_NO", "START_TRIGGER", "START_PRE_COUNT", "GX-1_SYS"];

/// By how many seconds a clock is ahead of another that has run on for `elapsed`; `None` if it is on time.
fn lead(before: Clock, clock: Clock, elapsed: f64) -> Option<f64> {
    let days = before.date.zip(clock.date).map(|(before, date)| date.duration_since(before).as_secs_f64());
    let Some((from, to)) = before.time.zip(clock.time) else {
        return days.filter(|&days| !(0.0..elapsed + SECONDS_IN_A_DAY).contains(&days)).map(|days| days - elapsed);
    };
    let lead = days.unwrap_or(0.0) + to.duration_since(from).as_secs_f64() - elapsed;
    let lead = if days.is_some() { lead } else { lead - (lead / SECONDS_IN_A_DAY).round() * SECONDS_IN_A_DAY };
    let digit = if from.subsec_nanosecond() == 0 && to.subsec_nanosecond() == 0 { 1.0 } else { TIME_DIGIT };
    Some(lead).filter(|&lead| !agree(lead, 0.0, digit))
}

fn gap_or_overlap(lead: f64) -> String {
    let direction = if lead > 0.0 { "after" } else { "before" };
    format!("it starts {} s {direction} the end of the part before it", rounded(lead.abs()))
}

fn has_same_layout(a: &Description, b: &Description) -> bool {
    (&a.series, a.rate, a.sample_type, a.is_sequential) == (&b.series, b.rate, b.sample_type, b.is_sequential)
}

/// A finding if a part neither repeats the first one's times nor carries on from the one before it.
/// `gap` counts the scans that are missing between those two.
pub(super) fn mismatch(gap: u64, first: &Pair, before: &Pair, part: &Pair) -> Option<Diagnostic> {
    let [of_first, of_before, own] = [first, before, part].map(|pair| pair.description.as_ref());
    let (of_first, of_before, own) = (of_first?, of_before?, own?);
    let elapsed = (of_before.scans + gap) as f64 / of_before.rate;
    let digit = own.start.last_digit.min(of_before.start.last_digit).max(0.5 / own.rate);
    let has = |pair: &Pair| (pair.clock.date.is_some(), pair.clock.time.is_some());
    let (key, why) = if !has_same_layout(of_first, own) {
        ("SERIES", "its series, rate, scaling or storage differ from the first part's".into())
    } else if first.header.part_count() != part.header.part_count() {
        ("DIVIDE", "it and the first part count other numbers of parts".into())
    } else if has(first) != has(part) {
        ("DIVIDE", "only one of it and the first part has a date and a time".into())
    } else if let Some(lead) = lead(before.clock, part.clock, elapsed).filter(|_| part.clock != first.clock) {
        let key = if lead.abs() < SECONDS_IN_A_DAY && part.clock.time.is_some() { "TIME" } else { "DATE" };
        (key, format!("by its {key}, {}", gap_or_overlap(lead)))
    } else if own.start.printed != of_first.start.printed
        && ![of_before.start.printed, of_before.start.exact]
            .iter()
            .any(|start| agree(own.start.printed, start + elapsed, digit))
    {
        (
            "X_OFFSET",
            format!("by its X_OFFSET, {}", gap_or_overlap(own.start.printed - of_before.start.exact - elapsed)),
        )
    } else {
        return None;
    };
    let message =
        format!("{} does not continue {}: {why}", file_name(part.source.path()), file_name(before.source.path()));
    let diagnostic = Diagnostic::new(rule::PART_MISMATCH, part.value_span(key), message).in_file(part.source.path());
    Some(diagnostic.help("it may be left from another recording of the same name"))
}

/// Adds a later part's notes, whose marks count from scan `first_scan` of the whole. Returns the keys that disagree.
fn merge(whole: &mut Notes, part: Notes, first_scan: u64) -> Vec<String> {
    let mut disagreeing = Vec::new();
    whole.homes.extend(part.homes);
    // The binary settings describe one part.
    disagreeing.extend((!std::mem::take(&mut whole.tail).is_empty()).then(|| "GX-1_SYS".into()));
    whole.lines.retain(|note| {
        !ENDING_KEYS.iter().any(|key| note.is(key)) || part.lines.iter().all(|later| !later.is(&note.key))
    });
    for note in part.lines {
        let earlier = whole.lines.iter_mut().find(|earlier| earlier.is(&note.key));
        if note.is("MARK") {
            let moved = |mark: &str| {
                mark.trim().parse().map_or(mark.into(), |scan| first_scan.saturating_add(scan).to_string())
            };
            whole.lines.push(Note::new("MARK", note.value.split(',').map(moved).collect::<Vec<_>>().join(",")));
        } else if let (true, Some(span), Some((_, end))) = (note.is("TIME"), earlier, note.value.split_once(',')) {
            span.value = format!("{},{end}", span.value.split(',').next().unwrap_or_default());
        } else if PART_KEYS.iter().any(|key| note.is(key)) || whole.lines.contains(&note) {
            continue;
        } else if note.is("REM") || whole.get(&note.key).is_none() {
            whole.lines.push(note);
        } else {
            disagreeing.push(note.key);
        }
    }
    disagreeing
}

/// The words of scans that are lost.
struct Zeros;

impl ReadAt for Zeros {
    fn read_at(&self, _: u64, buffer: &mut [u8]) -> std::io::Result<usize> {
        buffer.fill(0);
        Ok(buffer.len())
    }
}

/// The scans that are cut off a recording's end, if that is known, and no more than a part can have.
fn missing_scans(recording: &Recording, description: &Description) -> Option<u64> {
    let missing = recording.events[0].track(0).missing_end.map_or(Some(0), MissingEnd::samples)?;
    Some(missing / description.series.first()?.per_scan)
        .filter(|&scans| scans <= u64::from(u32::MAX) / description.scan_bytes())
}

/// Puts so many lost scans behind the parts so far, so that the next one keeps its times.
fn fill_gap(whole: &mut Recording, store: &mut ScanStore, scans: u64) {
    let Some((last, held)) = store.parts.last().filter(|_| scans > 0) else { return };
    let zeros = Source::of_reader(last.path(), Arc::new(Zeros), scans * store.description.scan_bytes());
    store.parts.push((zeros, held.end..held.end + scans));
    for ((_, track), series) in whole.events[0].tracks.iter_mut().zip(&store.description.series) {
        let samples = scans * series.per_scan;
        track.append(&Track { samples, lost: (0..samples).into(), ..Track::default() });
    }
}

/// The parts, each with its recording, as one. With `allows_mismatch`, times that do not follow on are closed up with a
/// warning.
pub(crate) fn join(
    parts: &[(&Pair, Option<&Recording>)],
    allows_mismatch: bool,
    warnings: &mut Vec<String>,
) -> Result<Recording> {
    let (mut whole, mut store) = (None::<Recording>, None::<ScanStore>);
    for (index, &(pair, part)) in parts.iter().enumerate() {
        let name = file_name(pair.source.path());
        let refuse = |why: &str| Err(Error::Refused(format!("{name} cannot be joined: {why}")));
        let (Some(part), Some(description), Some(data)) = (part.cloned(), &pair.description, pair.restored_data())
        else {
            return refuse("it cannot be read");
        };
        if pair.header.part_number() != Some(index as u32 + 1) {
            return refuse(&format!(
                "it has no line `DIVIDE {}`, so it is not that part of a split recording",
                index + 1
            ));
        }
        let (Some(whole), Some(store)) = (&mut whole, &mut store) else {
            let parts = vec![(data, 0..description.scans)];
            (whole, store) = (Some(part), Some(ScanStore { description: description.clone(), parts }));
            continue;
        };
        if description.is_sequential || !has_same_layout(&store.description, description) {
            return refuse("its series, rate, scaling or storage differ from the first part's");
        }
        // Times that follow on without the end that the part before has lost show that its count was too high.
        let mismatch = |gap| mismatch(gap, parts[0].0, parts[index - 1].0, pair);
        let gap = missing_scans(whole, description)
            .map(|gap| if mismatch(gap).is_some() && mismatch(0).is_none() { 0 } else { gap });
        fill_gap(whole, store, gap.unwrap_or(0));
        whole.caveats.assumptions.extend(gap.is_none().then(|| Assumption::GapOfUnknownLength(name.clone())));
        match mismatch(gap.unwrap_or(0)) {
            Some(found) if allows_mismatch => warnings.push(format!("{}; the parts are closed up", found.message)),
            Some(found) => {
                return Err(Error::Refused(format!(
                    "{}; {ALLOW} {} joins them all the same",
                    found.message, found.rule
                )));
            }
            None => {}
        }
        let scans = store.parts.last().map_or(0, |(_, held)| held.end);
        store.parts.push((data, scans..scans + description.scans));
        for ((_, track), (_, more)) in whole.events[0].tracks.iter_mut().zip(&part.events[0].tracks) {
            track.append(more);
        }
        whole.add_caveats(part.caveats);
        let amplifiers =
            whole.channels.iter().zip(&part.channels).map(|(a, b)| (&a.origin.amplifier, &b.origin.amplifier));
        let mut keys: Vec<_> =
            amplifiers.filter(|(a, b)| a != b).filter_map(|(_, later)| Some(later.as_ref()?.key())).collect();
        keys.extend(merge(&mut whole.notes, part.notes, scans));
        if !keys.is_empty() {
            warnings.push(format!(
                "these lines of {name} differ from the first part's, and are not carried over: {}",
                keys.join(", ")
            ));
        }
    }
    let (mut whole, store) = whole.zip(store).ok_or_else(|| Error::Usage("there are no parts to join".into()))?;
    whole.notes.lines.retain(|note| !note.is("DIVIDE"));
    Ok(Recording { store: Arc::new(store), ..whole })
}
