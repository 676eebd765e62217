//! The `CHn_m` lines, where n is a position and m a channel's number, and which series each belongs to.

use std::collections::{HashMap, HashSet};

use super::header::Line;
use crate::recording::Amplifier;

/// Stands where a line needs an item that the source does not give.
pub(super) const UNKNOWN: &str = "UNKNOWN";

/// A name without its `CHn_`.
pub(crate) fn without_prefix(name: &str) -> &str {
    split_prefix(name).map_or(name, |(_, rest)| rest)
}

/// The number and the rest of a name or key that starts with `CHn_`.
pub(super) fn split_prefix(name: &str) -> Option<(usize, &str)> {
    let (number, rest) = name.strip_prefix("CH")?.split_once('_')?;
    Some((number.parse().ok().filter(|_| !number.starts_with('+'))?, rest))
}

/// The n and the m of a key.
pub(super) fn position_and_number(key: &str) -> Option<(usize, usize)> {
    let key = key.to_ascii_uppercase();
    let (position, number) = split_prefix(&key)?;
    Some((position, number.parse().ok()?))
}

fn amplifier(line: &Line) -> Option<Amplifier> {
    let (position, number) = position_and_number(line.key.as_str())?;
    let mut items = line.value.as_str().split(',').map(str::trim).peekable();
    let label = items.next_if(|first| !first.to_ascii_uppercase().starts_with("RANGE="));
    let label = label.filter(|label| !label.is_empty() && *label != UNKNOWN).map(String::from);
    let is_unknown = |item: &&str| item.split_once('=').is_some_and(|(_, value)| value == UNKNOWN);
    Some(Amplifier {
        position,
        number,
        label,
        settings: items.filter(|item| !is_unknown(item)).map(String::from).collect(),
    })
}

/// How well a line fits the series at this position, 0 being best; `None` if it is another channel's.
fn fit(line: &Amplifier, position: usize, name: &str) -> Option<u8> {
    let number = split_prefix(name).map(|(number, _)| number);
    let has_title = line.label.as_deref() == Some(without_prefix(name));
    match (line.position == position, number.map(|number| number == line.number)) {
        (true, Some(true)) => Some(0),
        (false, Some(true)) if has_title => Some(1),
        // Some programs write the position twice.
        (true, Some(false)) if has_title && line.number == position => Some(2),
        (false, Some(true)) => Some(3),
        (true, None) => Some(4),
        _ => None,
    }
}

/// For each series, its line and that line's index. No line serves two.
pub(super) fn assign(lines: &[Line], names: &[&str]) -> Vec<Option<(usize, Amplifier)>> {
    let (mut by_position, mut by_number, mut by_both) = (HashMap::new(), HashMap::new(), HashMap::new());
    let amplifiers: Vec<_> =
        lines.iter().enumerate().filter_map(|(index, line)| Some((index, amplifier(line)?))).collect();
    for found @ (_, line) in amplifiers.iter().rev() {
        by_position.insert(line.position, found);
        by_number.insert(line.number, found);
        by_both.insert((line.position, line.number), found);
    }
    let mut matches = Vec::new();
    for (series, name) in names.iter().enumerate() {
        let (position, number) = (series + 1, split_prefix(name).map_or(series + 1, |(number, _)| number));
        let candidates = [by_both.get(&(position, number)), by_number.get(&number), by_position.get(&position)];
        for &found in candidates.into_iter().flatten() {
            matches.extend(fit(&found.1, position, name).map(|rank| (rank, series, found)));
        }
    }
    matches.sort_by_key(|(rank, ..)| *rank);
    let (mut assigned, mut taken) = (vec![None; names.len()], HashSet::new());
    for (_, series, found) in matches {
        if assigned[series].is_none() && taken.insert(found.0) {
            assigned[series] = Some(found.clone());
        }
    }
    assigned
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_whole_prefix_is_taken_off() {
        assert_eq!(["CH12_a", "CH_a", "CH1a", "CH+1_a", "a"].map(without_prefix), ["a", "CH_a", "CH1a", "CH+1_a", "a"]);
    }

    /// The index of each series' line.
    fn assigned(names: &[&str], lines: &[&str]) -> Vec<Option<usize>> {
        let lines: Vec<_> =
            lines.iter().filter_map(|line| line.split_once(' ')).map(|(key, value)| Line::new(key, value)).collect();
        assign(&lines, names).into_iter().map(|found| found.map(|(index, _)| index)).collect()
    }

    #[test]
    fn a_series_gets_its_own_line_or_none() {
        let sparse = ["CH3_9 DC", "CH1_3 DC", "CH4_11 MEMO", "CH2_4 DC", "CH5_12 DC"];
        assert_eq!(assigned(&["CH3_a", "CH4_b", "CH9_c", "MEMO"], &sparse), [1, 3, 0, 2].map(Some));
        assert_eq!(assigned(&["CH2_b"], &["CH1_1 DC", "CH2_2 DC"]), [Some(1)]);
        assert_eq!(assigned(&["CH2_b"], &["CH1_1 DC"]), [None]);
        assert_eq!(assigned(&["CH2_b", "CH1_a"], &["CH1_1 b", "CH2_2 a"]), [0, 1].map(Some));
        assert_eq!(assigned(&["CH1_a", "CH1_a"], &["ch1_1 a"]), [Some(0), None]);
    }

    #[test]
    fn a_title_decides_between_series_of_one_number() {
        assert_eq!(assigned(&["CH7_a", "CH7_b"], &["CH5_7 b"]), [None, Some(0)]);
        assert_eq!(assigned(&["CH7_a"], &["CH1_1 a", "CH5_7 b"]), [Some(0)]);
        assert_eq!(assigned(&["CH7_a"], &["CH1_1 a", "CH5_7 a"]), [Some(1)]);
        assert_eq!(assigned(&["CH7_a"], &["CH1_2 a"]), [None]);
    }
}
