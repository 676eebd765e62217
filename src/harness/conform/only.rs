//! Picking cases and jobs by their names.

use globset::{Glob, GlobMatcher};

use crate::findings::{Error, Result};

const VALID: &str = "valid";

/// Matches the names that hold a text, in which `*` and `?` are wildcards.
pub(crate) struct Only {
    text: String,
    /// Matches a name that starts with the text.
    glob: GlobMatcher,
}

impl Only {
    pub(crate) fn new(text: &str) -> Result<Self> {
        let glob =
            Glob::new(&format!("{}*", text.trim_matches('*'))).map_err(|error| Error::Usage(error.to_string()))?;
        Ok(Self { text: text.into(), glob: glob.compile_matcher() })
    }

    /// Whoever asks for `valid` does not mean the end of `invalid`.
    fn is_match(&self, name: &str) -> bool {
        let mut places = name.char_indices().map(|(at, _)| name.split_at(at));
        places
            .any(|(before, rest)| self.glob.is_match(rest) && !(self.text.starts_with(VALID) && before.ends_with("in")))
    }
}

/// The items that one of `only` matches, or all if there is none. `noun` is what an item is called.
pub(super) fn choose<T>(mut items: Vec<T>, name: impl Fn(&T) -> &str, only: &[Only], noun: &str) -> Result<Vec<T>> {
    if let Some(idle) = only.iter().find(|only| !items.iter().any(|item| only.is_match(name(item)))) {
        return Err(Error::Usage(format!("there is no {noun} to run whose name matches *{}*", idle.text)));
    }
    items.retain(|item| only.is_empty() || only.iter().any(|only| only.is_match(name(item))));
    if items.is_empty() { Err(Error::Usage(format!("there is no {noun} to run"))) } else { Ok(items) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_text_is_found_anywhere_but_valid_not_in_invalid() {
        let names = ["valid/xmx-a", "invalid/xmx-a", "rig/valid/taffmat-b", "valid/dump-taffmat-b"];
        let picks: [(&str, &[usize]); 9] = [
            ("valid/xmx", &[0]),
            ("valid", &[0, 2, 3]),
            ("valid/*-a", &[0]),
            ("invalid/", &[1]),
            ("*valid/xmx", &[0, 1]),
            ("/taffmat-", &[2]),
            ("m?-a", &[0, 1]),
            ("*", &[0, 1, 2, 3]),
            ("", &[0, 1, 2, 3]),
        ];
        for (text, expected) in picks {
            let chosen = choose(names.to_vec(), |name| name, &[Only::new(text).unwrap()], "case").unwrap();
            assert_eq!(chosen, expected.iter().map(|&index| names[index]).collect::<Vec<_>>(), "{text}");
        }
    }
}
