//! A file that cannot be read for the same reason as another.

use crate::document::Document;
use crate::findings::{Format, rule};
use crate::reduce::{Miniature, stand_in};
use crate::xsu::{self, Setup, Version};

const JUNK_BYTES: u64 = 256;
const HEADER_START: &str = "DATASET rec\r\n";
/// A byte-order mark, a key, and half of a surrogate pair.
const BROKEN_UTF16: &[u8] = b"\xff\xfeS\0E\0R\0I\0E\0S\0 \0\0\xd8";

pub(super) fn miniature(original: &Document) -> Miniature {
    let report = original.report();
    let main = match (report.diagnostics.first().map(|found| found.rule), report.format) {
        (Some(rule::taffmat::NOT_TEXT), _) => BROKEN_UTF16.into(),
        (Some(rule::file::LIMIT), Some(Format::Taffmat)) => {
            [HEADER_START, &"\n".repeat(crate::taffmat::MOST_LINES)].concat().into()
        }
        (Some(rule::file::LIMIT), _) => {
            let mut bytes = Setup::new(Version::LATEST).to_bytes().unwrap_or_default();
            bytes.resize(xsu::LARGEST_FILE as usize + 1, 0);
            bytes
        }
        _ if original.input.main.len() == 0 => Vec::new(),
        _ => stand_in::prose(JUNK_BYTES),
    };
    let data = original.input.data.as_ref().map(|_| Vec::new());
    Miniature { main, data, extent: "nothing of its content".into() }
}
