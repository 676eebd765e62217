//! The times of a data file whose header is lent. They follow from its neighbours if it is a part of the lender's
//! recording, and are unknown otherwise.

use std::collections::BTreeMap;
use std::path::Path;

use jiff::civil::DateTime;
use jiff::{SignedDuration, Unit};

use crate::findings::Findings;
use crate::io::{Source, extension, file_name, find_companion};
use crate::recording::{Assumption, UnknownStart};
use crate::taffmat::description::Description;
use crate::taffmat::header::{Header, Line};
use crate::taffmat::parts::{part_count_line, parts_beside, split_part_name};
use crate::taffmat::read::{Depth, Pair};

/// Nanoseconds, far below any scan.
const MOST_DECIMALS: f64 = 9.0;

pub(super) struct PartTimes<'a> {
    lender: &'a Pair,
    /// The data's number among the lender's parts, if it is one of them.
    number: Option<u32>,
    /// The other parts from just before the two to just after them.
    others: BTreeMap<u32, Pair>,
}

fn open_part(header: &Path, lender: &Pair) -> Option<Pair> {
    let open = |path: &Path| Source::open(path, lender.source.watch()).ok();
    let (source, data) = (open(header)?, open(&find_companion(header, "dat")?)?);
    Pair::read(&source, Some(&data), None, Depth::Structure, &mut Findings::default()).ok()?
}

fn seconds(description: &Description) -> f64 {
    description.scans as f64 / description.rate
}

impl<'a> PartTimes<'a> {
    /// A part is told by its name, or by that of its repair where a disk check has taken its own.
    pub(super) fn beside(lender: &'a Pair, data: &Source, output: &Path) -> Self {
        let mut place = Self { lender, number: None, others: BTreeMap::new() };
        let named = split_part_name(data.path()).or_else(|| split_part_name(output));
        if let Some(((name, number), (whole, lent))) = named.zip(split_part_name(lender.source.path()))
            && name.to_lowercase() == whole.to_lowercase()
            && lender.header.part_number() == Some(lent)
            && ![0, lent].contains(&number)
        {
            let near = number.min(lent).saturating_sub(1)..=number.max(lent) + 1;
            let is_wanted = |other: &u32| near.contains(other) && ![number, lent].contains(other);
            let found = parts_beside(lender.source.path()).into_iter();
            let headers = found.filter(|(other, path)| is_wanted(other) && extension(path) == "hdr");
            place.others = headers.filter_map(|(other, path)| Some((other, open_part(&path, lender)?))).collect();
            place.number = Some(number);
        }
        place
    }

    fn part(&self, number: u32) -> Option<&Pair> {
        if self.lender.header.part_number() == Some(number) { Some(self.lender) } else { self.others.get(&number) }
    }

    /// Whether each part repeats the first one's `X_OFFSET`, and whether it repeats its clock.
    fn repeats(&self) -> (bool, bool) {
        let start = |pair: &Pair| pair.description.as_ref().map(|description| description.start.printed);
        match self.others.values().next() {
            Some(other) => (start(other) == start(self.lender), other.clock == self.lender.clock),
            // A later part that carried on would hardly start before time zero.
            None => {
                let repeats = self.lender.header.part_number() > Some(1) && start(self.lender) <= Some(0.0);
                (repeats, repeats)
            }
        }
    }

    /// Gives the header the times that it lacks, and says what that takes on trust.
    pub(super) fn enter(&self, header: &mut Header, own: &Description) -> Option<Assumption> {
        let lacks = |header: &Header, key| header.values(key).next().is_none();
        let lacks_start = lacks(header, "X_OFFSET");
        let unknown = |header: &mut Header| {
            header.set("X_OFFSET", &format!("{:?}", own.start.exact));
            UnknownStart { seconds: own.start.exact, is_date_unknown: lacks(header, "DATE") }
        };
        let Some(number) = self.number else { return lacks_start.then(|| Assumption::StartUnknown(unknown(header))) };
        if lacks(header, "DIVIDE") {
            if lacks(header, "DATA") {
                header.append(Line::new("DATA", ""));
            }
            header.append(Line::new("DIVIDE", &number.to_string()));
            if let Some(count) = self.lender.header.part_count() {
                header.append(part_count_line(count.into()));
            }
        }
        let (neighbours, (repeats_start, repeats_clock)) = (Neighbours::of(self, number, own), self.repeats());
        let lent = |key| self.lender.header.values(key).next().map(String::from);
        let clock = neighbours.clock().filter(|_| !repeats_clock);
        let printed = |form| clock.map(|clock| clock.strftime(form).to_string());
        let values = [
            ("X_OFFSET", if repeats_start { lent("X_OFFSET") } else { neighbours.start() }),
            ("DATE", printed("%m-%d-%Y").or_else(|| lent("DATE"))),
            ("TIME", printed("%H:%M:%S%.3f").or_else(|| lent("TIME"))),
        ];
        for (key, value) in values {
            if let Some(value) = value.filter(|value| lacks(header, key) && header.encoding.encode(value).is_some()) {
                header.set(key, &value);
            }
        }
        let unknown_start = lacks(header, "X_OFFSET").then(|| unknown(header));
        Some(Assumption::PartByName { number, lender: file_name(self.lender.source.path()), unknown_start })
    }
}

/// The parts just before and after one, each with the seconds from its start to that one's.
struct Neighbours<'a> {
    known: Vec<(&'a Pair, f64)>,
    /// Whether the last is a later part. A join holds that against this one to the digits that both have.
    has_next: bool,
}

impl<'a> Neighbours<'a> {
    fn of(place: &'a PartTimes<'_>, number: u32, own: &Description) -> Self {
        let before = place.part(number - 1).and_then(|pair| Some((pair, seconds(pair.description.as_ref()?))));
        let next = place.part(number + 1).map(|pair| (pair, -seconds(own)));
        Self { has_next: next.is_some(), known: before.into_iter().chain(next).collect() }
    }

    /// Recorders round, so the middle of what the neighbours give fits both.
    fn start(&self) -> Option<String> {
        let starts = self.known.iter().filter_map(|(pair, elapsed)| Some((pair.description.as_ref()?.start, elapsed)));
        let starts: Vec<_> = starts.map(|(start, elapsed)| (start.exact + elapsed, start.last_digit)).collect();
        let (start, digit) = (starts.first()?.0.midpoint(starts.last()?.0), starts.first()?.1.min(starts.last()?.1));
        let decimals = if self.has_next { (-digit.log10()).round().clamp(0.0, MOST_DECIMALS) } else { MOST_DECIMALS };
        start.is_finite().then(|| format!("{start:.*}", decimals as usize))
    }

    fn clock(&self) -> Option<DateTime> {
        let moved = |(pair, elapsed): &(&Pair, f64)| {
            pair.clock.whole()?.checked_add(SignedDuration::try_from_secs_f64(*elapsed).ok()?).ok()
        };
        let (one, other) = (moved(self.known.first()?)?, moved(self.known.last()?)?);
        let has_fraction = |(pair, _): &(&Pair, f64)| pair.clock.time.is_some_and(|time| time.subsec_nanosecond() != 0);
        let unit = if self.has_next && !self.known.iter().any(has_fraction) { Unit::Second } else { Unit::Millisecond };
        one.checked_add(other.duration_since(one) / 2).ok()?.round(unit).ok()
    }
}
