//! A dump's text, and finding places in it.

use std::collections::HashMap;
use std::ops::Range;

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::value::RawValue;

use crate::findings::{Error, Result, rule};
use crate::io::{Source, UserText};

/// Enough for ten million blocks.
const LARGEST_DUMP: u64 = 2 << 30;
/// Each place costs a pass over the text.
const MOST_PLACED: usize = 10;

pub(super) fn pretty(value: &impl Serialize) -> Result<Vec<u8>> {
    let mut text = serde_json::to_vec_pretty(value).map_err(|error| Error::unwritable("dump", error))?;
    text.push(b'\n');
    Ok(text)
}

pub(super) struct Json(pub(super) UserText);

impl Json {
    pub(super) fn read(source: &Source) -> Result<Self> {
        UserText::read(source, LARGEST_DUMP, rule::file::DUMP).map(Self)
    }

    pub(super) fn parse<T: DeserializeOwned>(&self) -> Result<T> {
        serde_json::from_str(&self.0.text).map_err(|error| {
            let line_start: usize =
                self.0.text.split_inclusive('\n').take(error.line().saturating_sub(1)).map(str::len).sum();
            let message = error.to_string();
            let message = message.rsplit_once(" at line ").map_or(&message[..], |(message, _)| message);
            self.0.mistake(self.token_before(line_start + error.column(), error.is_data()), shortened(message))
        })
    }

    /// The parser stops just behind the key or value that it did not like.
    fn token_before(&self, offset: usize, is_whole_token: bool) -> Range<usize> {
        let before = &self.0.text.as_bytes()[..offset.min(self.0.text.len())];
        let end = if is_whole_token {
            before.iter().rposition(|byte| !b" \t\r\n,:".contains(byte)).map_or(0, |last| last + 1)
        } else {
            before.len()
        };
        let start = match &before[..end] {
            [inside @ .., b'"'] if is_whole_token => inside.iter().rposition(|&byte| byte == b'"'),
            token if is_whole_token => {
                token.iter().rposition(|byte| !(byte.is_ascii_alphanumeric() || b"+-.".contains(byte))).map(|at| at + 1)
            }
            _ => None,
        };
        start.unwrap_or(end).min(end.saturating_sub(1))..end
    }

    /// The value at a field's path, or the nearest one around it.
    fn locate(&self, path: &str) -> Range<usize> {
        fn child<'a>(value: &'a str, step: &str) -> Option<&'a str> {
            let found = match step.parse::<usize>() {
                Ok(index) => *serde_json::from_str::<Vec<&RawValue>>(value).ok()?.get(index)?,
                Err(_) => {
                    let keys: HashMap<String, &RawValue> = serde_json::from_str(value).ok()?;
                    // An XMX event keeps its own fields under `header`.
                    return keys.get(step).map(|found| found.get()).or_else(|| child(keys.get("header")?.get(), step));
                }
            };
            Some(found.get())
        }
        let mut steps = path.split(['.', '[', ']']).filter(|step| !step.is_empty());
        let value = steps
            .try_fold(self.0.text.trim(), |value, step| child(value, step).ok_or(value))
            .unwrap_or_else(|nearest| nearest);
        let start = value.as_ptr() as usize - self.0.text.as_ptr() as usize;
        start..start + if value.starts_with(['{', '[']) { 1 } else { value.len() }
    }

    pub(super) fn mistake(&self, path: &str, message: impl Into<String>) -> Error {
        self.0.mistake(self.locate(path), message)
    }

    pub(super) fn mistakes(&self, mistakes: impl Iterator<Item = (String, String)>) -> Error {
        self.0.mistakes(
            mistakes
                .enumerate()
                .map(|(index, (path, message))| (if index < MOST_PLACED { self.locate(&path) } else { 0..0 }, message)),
        )
    }
}

/// Names the likely key instead of the fifty that a record has.
fn shortened(message: &str) -> String {
    let Some((start, known)) =
        message.split_once(", expected one of ").filter(|_| message.starts_with("unknown field"))
    else {
        return message.into();
    };
    let (typed, known): (_, Vec<_>) =
        (start.split('`').nth(1).unwrap_or_default(), known.split('`').skip(1).step_by(2).collect());
    match similar::get_close_matches(typed, &known, 1, 0.6).first() {
        Some(close) => format!("{start}; did you mean `{close}`?"),
        None => start.into(),
    }
}
