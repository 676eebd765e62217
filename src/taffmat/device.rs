//! What a header's device part says about a recording, and what a conversion leaves behind.

use super::header::{Header, Line};

/// The keys that `info` shows, and that a conversion carries or warns of.
const ANNOTATIONS: [&str; 11] = [
    "DEVICE",
    "COMMENT",
    "MARK",
    "START_TRIGGER",
    "START_PRE_COUNT",
    "STOP_CONDITION",
    "STOP_POST_COUNT",
    "SYNC",
    "VOICE_MEMO",
    "GX-1_VOICE_MEMO",
    "DIVIDE",
];

/// Keys that hold nothing, or what follows from other lines.
const DERIVED: [&str; 8] = ["", "DATA", "TIME", "END_TIME", "ID_END", "MEMO_LENGTH", "CH_SLOT", "RATE_MULTI"];

/// A name without its `CHn_`.
pub(crate) fn without_prefix(name: &str) -> &str {
    split_prefix(name).map_or(name, |(_, rest)| rest)
}

/// The `n` and the rest of a name or key that starts with `CHn_`.
fn split_prefix(name: &str) -> Option<(usize, &str)> {
    let (number, rest) = name.strip_prefix("CH")?.split_once('_')?;
    Some((number.parse().ok().filter(|_| !number.starts_with('+'))?, rest))
}

fn channel_of(line: &Line) -> Option<usize> {
    /// Thousands of series may name one line and each copies it, so a longer one is left behind.
    const LONGEST: usize = 512;
    let number = split_prefix(&line.key.as_str().to_ascii_uppercase())?.0;
    (line.value.as_str().len() <= LONGEST).then_some(number)
}

impl Header {
    pub(super) fn annotations(&self) -> Vec<(String, String)> {
        ANNOTATIONS.iter().flat_map(|&key| self.values(key).map(move |value| (key.into(), value.into()))).collect()
    }

    /// For each series, the `KEY=VALUE` items of its `CHn_` line.
    pub(super) fn amplifiers<'a>(&self, names: impl Iterator<Item = &'a str>) -> Vec<Vec<(String, String)>> {
        let lines: std::collections::HashMap<_, _> =
            self.lines.iter().rev().filter_map(|line| Some((channel_of(line)?, line.value.as_str()))).collect();
        let settings = |(name, position)| {
            let line = lines.get(&split_prefix(name).map_or(position, |(number, _)| number));
            // The first item is the channel's name.
            let items =
                line.into_iter().flat_map(|line| line.split(',').skip(1).filter_map(|item| item.split_once('=')));
            items.map(|(key, value)| (key.trim().to_ascii_uppercase(), value.trim().into())).collect()
        };
        names.zip(1..).map(settings).collect()
    }

    /// The keys of the remarks and device lines that no conversion carries.
    pub(crate) fn keys_left_behind(&self) -> Vec<String> {
        let repeats_comment = |line: &Line| {
            line.is("MEMO") && self.values("COMMENT").any(|comment| comment == line.value.as_str().trim())
        };
        let is_carried = |line: &Line| {
            ANNOTATIONS.iter().chain(&DERIVED).any(|key| line.is(key))
                || channel_of(line).is_some()
                || repeats_comment(line)
                || line.is("REM") && line.value.as_str().starts_with("NO_DATA series=")
        };
        let device_part = self.device_part();
        let own = self.lines.iter().enumerate().filter(|(index, line)| *index >= device_part || line.is("REM"));
        let mut keys: Vec<_> =
            own.filter(|(_, line)| !is_carried(line)).map(|(_, line)| line.key.as_str().to_owned()).collect();
        keys.sort();
        keys.dedup();
        keys
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_whole_prefix_is_taken_off() {
        assert_eq!(["CH12_a", "CH_a", "CH1a", "CH+1_a", "a"].map(without_prefix), ["a", "CH_a", "CH1a", "CH+1_a", "a"]);
    }
}
