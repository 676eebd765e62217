//! Values as short lines that read well in a diff.

use std::path::{Path, PathBuf};

use serde_json::Value;
use sha2::{Digest, Sha256};

use crate::scratch::file_name;

/// Of a longer list, the rest is given as a digest. A setup has 192 channels.
const MOST_ROWS: usize = 12;
/// Enough of a SHA-256 to tell a change.
const SHORT_DIGEST_BYTES: usize = 6;

pub fn short_digest(bytes: impl AsRef<[u8]>) -> String {
    hex::encode(&Sha256::digest(bytes)[..SHORT_DIGEST_BYTES])
}

/// A line for each file, with its size and its digest. A loss list has sentences, so it is only named.
pub fn files(paths: &[PathBuf]) -> String {
    let line = |path: &PathBuf| match std::fs::read(path).unwrap() {
        _ if is_loss_list(path) => format!("  {}\n", file_name(path)),
        bytes => format!("  {}: {} bytes, {}\n", file_name(path), bytes.len(), short_digest(&bytes)),
    };
    paths.iter().map(line).collect()
}

pub fn is_loss_list(path: &Path) -> bool {
    file_name(path).ends_with(".losses.json")
}

/// Text with its control characters escaped, so that it stays on one line.
pub fn plain(text: &str) -> String {
    text.chars().map(|c| if c.is_control() { c.escape_default().to_string() } else { c.to_string() }).collect()
}

fn is_blank(value: &Value) -> bool {
    value.is_null() || value.as_array().is_some_and(Vec::is_empty)
}

fn inline(value: &Value) -> String {
    match value {
        Value::String(text) => plain(text),
        Value::Array(items) => format!("[{}]", items.iter().map(inline).collect::<Vec<_>>().join(", ")),
        Value::Object(members) => {
            let stated = members.iter().filter(|(_, value)| !is_blank(value));
            stated.map(|(key, value)| format!("{key}={}", inline(value))).collect::<Vec<_>>().join(" ")
        }
        other => other.to_string(),
    }
}

fn rows(items: &[Value]) -> String {
    let mut lines: Vec<_> = items.iter().map(|item| format!("    {}\n", inline(item))).collect();
    if lines.len() > MOST_ROWS {
        let rest = lines.split_off(MOST_ROWS);
        lines.push(format!("    and {} more, {}\n", rest.len(), short_digest(rest.concat())));
    }
    lines.concat()
}

/// A line for each member that has a value, and for each item of a list.
pub fn members(object: &Value) -> String {
    let line = |(key, value): (&String, &Value)| match value {
        _ if is_blank(value) => String::new(),
        Value::Array(items) => format!("  {key}:\n{}", rows(items)),
        other => format!("  {key}: {}\n", inline(other)),
    };
    object.as_object().unwrap().iter().map(line).collect()
}
