//! Recordings under other names, as a disk check or a backup leaves them.
//!
//! A file that is named as a recording gets the benefit of every doubt. Here it is the other way round: among
//! thousands of ordinary files, none may pass for a recording.

use std::collections::HashSet;
use std::io;
use std::path::Path;

use crate::document::{Document, HEAD_BYTES, format_by_content, usual_header_path};
use crate::findings::{Diagnostic, Format, rule};
use crate::io::{companion, extension, file_name, is_unfinished_output, read_start};
use crate::taffmat::{LAYOUT_KEYS, Pair};
use crate::text::{Encoding, plural, quoted};
use crate::wire::parse;
use crate::xmx::GeneralHeader;

/// Half of the usual ones. Notes about a recording may have a few.
const FEWEST_HEADER_KEYS: usize = 7;

/// Where recorders put the channel table.
const USUAL_TABLE_OFFSET: i32 = 76;

/// The file type is one small number, with which any samples may start. One more field must agree.
fn is_plainly_xmx(head: &[u8]) -> bool {
    parse::<GeneralHeader>(head).is_some_and(|header| {
        let usual = GeneralHeader::default();
        let has_version = (header.version, header.sub_version) == (usual.version, usual.sub_version);
        has_version || header.table_offset == USUAL_TABLE_OFFSET
    })
}

/// It starts with a key and has many, unlike a text that quotes a header or a program that writes one.
fn is_plainly_a_header(head: &[u8]) -> bool {
    let (encoding, mark) = Encoding::announced(head).unwrap_or_default();
    let text = encoding.decode(&head[mark..]).to_ascii_uppercase();
    let lines = text.split(['\r', '\n']).map(str::trim).filter(|line| !line.is_empty());
    let keys: Vec<_> = lines.map(header_key).collect();
    let distinct: HashSet<_> = keys.iter().flatten().collect();
    keys.first().is_some_and(Option::is_some) && distinct.len() >= FEWEST_HEADER_KEYS
}

fn header_key(line: &str) -> Option<&str> {
    let (key, value) = line.split_once([' ', '\t'])?;
    let is_assignment = value.trim_start().starts_with(['=', ':']);
    let is_key = LAYOUT_KEYS.contains(&key) || key == "VERSION";
    (is_key && !is_assignment).then_some(key)
}

/// The format that a file's first bytes show beyond doubt.
pub(super) fn format_of(path: &Path) -> io::Result<Option<Format>> {
    // A dump's samples may be any bytes.
    if extension(path) == "samples" || is_unfinished_output(path) {
        return Ok(None);
    }
    let head = read_start(path, HEAD_BYTES)?;
    Ok(format_by_content(&head).filter(|format| match format {
        Format::Xmx => is_plainly_xmx(&head),
        // Its identifier is a word, so a text could start with it.
        Format::Xsu => head.contains(&0),
        Format::Taffmat => is_plainly_a_header(&head),
    }))
}

/// Says that the name hides what the file is, and which name would not.
pub(super) fn finding(document: &Document) -> Option<Diagnostic> {
    let (main, format) = (&document.input.main, document.report().format?);
    let (what, help) = match (format, document.pair()) {
        (Format::Taffmat, Some(pair)) => ("a TAFFmat header", help_for_header(main.path(), pair)),
        (Format::Taffmat, None) => ("a TAFFmat header", help_for_file(format)),
        (Format::Xmx, _) => ("an XMX recording", help_for_file(format)),
        (Format::Xsu, _) => ("an XSU setup", help_for_file(format)),
    };
    let message = format!("the file is {what}, but its name hides that");
    Some(Diagnostic::new(rule::file::EXTENSION, 0..main.len().min(4), message).help(help).in_file(main.path()))
}

fn help_for_file(format: Format) -> String {
    format!("other programs will find it if its name ends in .{}", format.extension())
}

/// Samples have no mark by which to know them, so the reader is told what to look for.
fn help_for_header(path: &Path, pair: &Pair) -> String {
    if let Some(data) = &pair.data {
        return format!(
            "it is read with the data file {}; other programs need one stem for both, with .hdr and .dat",
            file_name(data.path())
        );
    }
    let usual = usual_header_path(path);
    let size = pair.announced_data_bytes().map(|bytes| format!(" of {} or a little more", plural(bytes, "byte")));
    let former_name = pair.dataset().map(|name| format!("; the recording was called {}", quoted(name)));
    format!(
        "its data may have lost its name too: look for a file{}, and name the two {} and {}{}",
        size.unwrap_or_default(),
        file_name(&usual),
        file_name(&companion(&usual, "dat")),
        former_name.unwrap_or_default()
    )
}
