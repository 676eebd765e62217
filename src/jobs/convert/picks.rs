//! Channels chosen by number, by range or by title.

use crate::findings::{Error, Result};
use crate::recording::Channel;
use crate::taffmat::without_prefix;
use crate::text::{abridged, plural, quoted};
use crate::xmx::Address;

/// A title without the first thing that a recorder has put in front: `1.1.1 - ` or `CH1_`.
fn without_front(title: &str) -> Option<&str> {
    let addressed = title.split_once(" - ").filter(|(front, _)| front.parse::<Address>().is_ok());
    Some(addressed.map_or_else(|| without_prefix(title), |(_, rest)| rest).trim())
        .filter(|rest| rest.len() < title.len())
}

/// What is left of a title as each such thing is taken off. One that has been through both formats has several.
fn bare_forms(title: &str) -> impl Iterator<Item = &str> {
    std::iter::successors(without_front(title), |title| without_front(title))
}

/// The positions of the channels with a title, under the strictest reading that finds any.
fn titled(channels: &[Channel], wanted: &str) -> Vec<usize> {
    let readings: [&dyn Fn(&str) -> bool; 4] = [
        &|title| title.trim() == wanted,
        &|title| bare_forms(title).any(|bare| bare == wanted),
        &|title| title.trim().to_lowercase() == wanted.to_lowercase(),
        &|title| bare_forms(title).any(|bare| bare.to_lowercase() == wanted.to_lowercase()),
    ];
    let found = readings.map(|is_it| {
        let matching = channels.iter().zip(1..).filter(|(channel, _)| is_it(&channel.name));
        matching.map(|(_, position)| position).collect::<Vec<_>>()
    });
    found.into_iter().find(|positions| !positions.is_empty()).unwrap_or_default()
}

/// From the first to the last, which may be the lower one.
fn range(pick: &str, count: usize) -> Option<Vec<usize>> {
    let (first, last) = pick.split_once('-')?;
    let [first, last] = [first, last].map(|end| end.trim().parse().ok().filter(|end| (1..=count).contains(end)));
    let (first, last) = first.zip(last)?;
    Some(if first <= last { (first..=last).collect() } else { (last..=first).rev().collect() })
}

fn unknown(channels: &[Channel], pick: &str) -> Error {
    let titles: Vec<_> = channels.iter().map(|channel| quoted(&channel.name)).collect();
    let (pick, count) = (quoted(pick), plural(channels.len(), "channel"));
    Error::Usage(format!("there is no channel {pick}: the file has {count}, counted from 1: {}", abridged(&titles)))
}

fn one(channels: &[Channel], pick: &str) -> Result<Vec<usize>> {
    if let Ok(position) = pick.parse() {
        return Ok(vec![position]);
    }
    let (by_range, by_title) = (range(pick, channels.len()), titled(channels, pick));
    let numbers = by_title.iter().map(ToString::to_string).collect::<Vec<_>>().join(", ");
    let ambiguous = |why: String| Err(Error::Usage(format!("{} is {why}; choose by number", quoted(pick))));
    match (by_range, by_title.len()) {
        (Some(positions), 0) => Ok(positions),
        (Some(_), _) => ambiguous(format!("a range, and the title of channel {numbers}")),
        (None, 0) => Err(unknown(channels, pick)),
        (None, 1) => Ok(by_title),
        (None, _) => ambiguous(format!("the title of channels {numbers}")),
    }
}

/// Positions that count from 1. Each list has picks with commas between them, or is one title that has commas.
pub(crate) fn positions(channels: &[Channel], lists: &[String]) -> Result<Vec<usize>> {
    let mut positions = Vec::new();
    for list in lists.iter().map(|list| list.trim()) {
        let has_only_numbers = list.split(',').all(|pick| pick.trim().parse::<usize>().is_ok());
        let is_one_title = !has_only_numbers && !titled(channels, list).is_empty();
        for pick in list.split(|character| character == ',' && !is_one_title) {
            positions.extend(one(channels, pick.trim())?);
        }
    }
    Ok(positions)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn picked(list: &str) -> Result<Vec<usize>, String> {
        let titles = ["Hub", "1.1.2 - Seat", "CH3_Öl", "hub", "Force, total", "Twin", "Twin", "2-3", "1"];
        let channels = titles.map(|title| Channel::new(title, "", 1.0));
        positions(&channels, &[list.into()]).map_err(|error| error.to_string())
    }

    #[test]
    fn numbers_ranges_and_titles_mix_in_their_order() {
        assert_eq!(picked("hub, 1-2,6-5"), Ok(vec![4, 1, 2, 6, 5]));
        assert_eq!(picked("seat,öl,1.1.2 - Seat,1"), Ok(vec![2, 3, 2, 1]));
        assert_eq!(picked("Force, total"), Ok(vec![5]));
    }

    #[test]
    fn a_title_is_found_behind_the_prefixes_of_both_formats() {
        let channels = ["CH1_1.1.1 - Channel 1", "CH2_1.1.2 - Channel 2", "1.1.3 - CH3_Hub"]
            .map(|title| Channel::new(title, "", 1.0));
        let picks = ["Channel 2,1.1.1 - Channel 1,hub".into()];
        assert_eq!(positions(&channels, &picks).unwrap(), [2, 1, 3]);
    }

    #[test]
    fn what_could_mean_two_things_or_none_is_refused() {
        for (list, why) in [
            ("Twin", "the title of channels 6, 7"),
            ("HUB", "the title of channels 1, 4"),
            ("2-3", "a range, and the title of channel 8"),
            ("1-10", "has 9 channels"),
            ("Roof", r#""Hub", "1.1.2 - Seat""#),
        ] {
            assert!(picked(list).unwrap_err().contains(why), "{list}");
        }
    }
}
