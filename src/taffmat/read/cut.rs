//! A header that stops in the middle of a line, whose last value must not be believed.

use super::keys::Keys;
use crate::findings::Diagnostic;
use crate::findings::rule::taffmat as rule;
use crate::taffmat::header::LinePlace;
use crate::text::quoted;

/// Without one of these, a header has an error. `INTERVAL` may stand for `RATE`.
const NEEDED_KEYS: [&str; 6] = ["NUM_SERIES", "STORAGE_MODE", "FILE_TYPE", "SLOPE", "Y_OFFSET", "NUM_SAMPS"];

/// What shows that a header is cut, and not merely saved without a last line end.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum CutHeader {
    LacksKeys,
    /// The data has exactly the stated count of longer scans, so the lines on multi-sampling are gone.
    LacksSlots,
}

impl Keys<'_> {
    /// `scan_bytes` is what the header's lines give, and `size` the data file's.
    pub(super) fn cut(&self, scan_bytes: Option<u64>, size: Option<u64>) -> Option<CutHeader> {
        let last = self.header.unfinished_line()?;
        let lacks = |key| self.first(key).is_none();
        let has_device_part = self.device_part < self.header.lines.len();
        if !has_device_part && (NEEDED_KEYS.into_iter().any(lacks) || lacks("RATE") && lacks("INTERVAL")) {
            return Some(CutHeader::LacksKeys);
        }
        let is_gx1 = self.anywhere("DEVICE").is_some_and(|line| line.value.to_ascii_uppercase().starts_with("GX"));
        let (scans, size) = (self.stated_scans().filter(|&scans| scans > 0)?, size?);
        let has_longer_scans = size.is_multiple_of(scans) && scan_bytes.is_some_and(|scan| size / scans > scan);
        (is_gx1 && has_longer_scans && !last.is("GX-1_SYS")).then_some(CutHeader::LacksSlots)
    }

    /// One finding for all the lines that are gone. `key` and `place` are the unfinished line's.
    pub(super) fn report_cut(&mut self, cut: CutHeader, key: &str, place: &LinePlace) {
        if cut == CutHeader::LacksSlots {
            self.corrections.insert("RATE_MULTI", None);
        }
        let message = format!("the header is cut short in its line {}, so that line is not believed", quoted(key));
        let diagnostic =
            Diagnostic::new(rule::HEADER_CUT, place.key.start..place.value.end, message).label("the file ends here");
        self.findings.push(if self.corrections.values().all(Option::is_some) {
            diagnostic.repair("leaves that line out, and adds those that the pair itself tells")
        } else {
            diagnostic.help("copy it again, or let `repair --like OTHER.hdr` borrow the lines that are gone")
        });
    }
}
