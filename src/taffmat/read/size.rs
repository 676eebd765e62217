//! Whether the data file is as long as `NUM_SAMPS` says.

use super::keys::{KeyEntry, Keys};
use crate::findings::Diagnostic;
use crate::findings::rule::taffmat as rule;
use crate::io::Source;
use crate::taffmat::description::{Description, SampleType};
use crate::taffmat::recover::Ending;
use crate::text::{plural, quoted};

/// Sequential data is filled up to its stated count if that is at most so many times its size, and so much more.
const MOST_GROWTH: u64 = 16;
const MOST_FILL: u64 = 1 << 20;

/// What is known of the data file's size.
pub(super) struct Size<'a> {
    pub(super) data: &'a Source,
    /// With its slips undone.
    pub(super) bytes: u64,
    pub(super) ending: Option<Ending>,
    /// What else could have made it wrong, if the samples cannot rule that out.
    pub(super) doubt: Option<String>,
}

impl Size<'_> {
    /// The bytes after the last whole scan.
    fn rest(&self, scan: u64) -> std::ops::Range<u64> {
        self.data.len().saturating_sub(self.bytes % scan)..self.data.len()
    }
}

/// The type under which so many scans of so many words have exactly this size.
pub(super) fn type_by_size(scans: Option<u64>, words: u64, size: Option<u64>) -> Option<SampleType> {
    let (scans, size) = (scans.filter(|&scans| scans > 0)?, size?);
    SampleType::ALL.into_iter().find(|found| scans.checked_mul(words * found.size()) == Some(size))
}

impl Keys<'_> {
    pub(super) fn stated_scans(&self) -> Option<u64> {
        self.first("NUM_SAMPS")?.value.parse().ok()
    }

    /// Sets the description's count of scans.
    pub(super) fn check_size(&mut self, description: &mut Description, size: Size<'_>) {
        let scan = description.scan_bytes();
        description.scans = size.bytes / scan;
        let (whole, right) = (description.scans, Some(description.scans.to_string()));
        let other_type = type_by_size(self.stated_scans(), description.scan_words(), Some(size.bytes)).map(|other| {
            format!("FILE_TYPE is wrong: as {} the data file has exactly the stated length", other.keyword())
        });
        let size = Size { doubt: other_type.or(size.doubt), ..size };
        match (self.first("NUM_SAMPS"), self.stated_scans()) {
            (_, Some(stated)) if let Some(Ending::Foreign(start)) = size.ending => {
                description.scans = stated.min(whole);
                self.trailing_bytes(size.data, start, stated);
            }
            (None, _) => self.missing("NUM_SAMPS", right),
            (Some(line), None) => {
                let message = format!(
                    "NUM_SAMPS is {}, which is not a count; the data file holds {}",
                    quoted(line.value),
                    plural(whole, "scan")
                );
                self.fault("NUM_SAMPS", Diagnostic::new(rule::NUMBER, line.span(), message), right);
            }
            (Some(line), Some(stated)) if stated < whole => self.stale_count(line, stated, whole, size),
            (_, Some(stated)) if stated > whole => self.data_short(description, stated, size),
            _ if !size.bytes.is_multiple_of(scan) => {
                let message =
                    format!("the data file goes on for {} after its last scan", plural(size.bytes % scan, "byte"));
                let diagnostic = Diagnostic::new(rule::PARTIAL_SCAN, size.rest(scan), message);
                self.findings.push(diagnostic.in_file(size.data.path()).label("kept, and not read"));
            }
            _ => {}
        }
    }

    fn stale_count(&mut self, line: KeyEntry<'_>, stated: u64, whole: u64, size: Size<'_>) {
        let facts = format!("NUM_SAMPS is {stated}, but the data file holds {}", plural(whole, "scan"));
        let diagnostic = if let Some(Ending::Doubtful(_)) = size.ending {
            let foreign = "the count is right, and the surplus is the rest of a cluster or other files' bytes";
            Diagnostic::new(rule::STALE_COUNT, line.span(), format!("{facts}: the header may be out of date"))
                .label(format!("the size gives {whole}"))
                .or_else(size.doubt.or(Some(foreign.into())))
                .help("where the samples cannot tell, `repair` keeps the surplus, and lists it as suspect")
        } else {
            Diagnostic::new(rule::STALE_COUNT, line.span(), format!("{facts}: the header was never brought up to date"))
                .label(format!("should be {whole}"))
                .or_else(size.doubt)
                .help("a reader that believes the header drops samples; whether the recording went on further, nothing tells")
        };
        self.fault("NUM_SAMPS", diagnostic, Some(whole.to_string()));
    }

    fn trailing_bytes(&mut self, data: &Source, start: u64, stated: u64) {
        let message = format!(
            "the signal breaks off after the header's {}, and {} that are no part of it follow",
            plural(stated, "scan"),
            plural(data.len() - start, "byte")
        );
        let diagnostic = Diagnostic::new(rule::TRAILING_BYTES, start..data.len(), message)
            .in_file(data.path())
            .label("the rest of a cluster, or other files' bytes")
            .help("a reader that goes by the file's size takes these bytes for samples");
        self.findings.push(diagnostic.repair("leaves those bytes out"));
    }

    fn data_short(&mut self, description: &mut Description, stated: u64, size: Size<'_>) {
        let (scan, whole) = (description.scan_bytes(), description.scans);
        let message = format!(
            "the data file is cut short: it holds {} of the {stated} that the header promises",
            plural(whole, "whole scan")
        );
        let (label, too_high) = match size.bytes % scan {
            0 => (
                "the next scan should start here".into(),
                Some("the data file is whole, and NUM_SAMPS is too high".into()),
            ),
            rest => (format!("{rest} of this scan's {scan} bytes"), None),
        };
        let diagnostic = Diagnostic::new(rule::DATA_SHORT, size.rest(scan), message)
            .in_file(size.data.path())
            .or_else(size.doubt.or(too_high))
            .label(label)
            .help("copy the file again if the original exists");
        let is_believable = stated.saturating_mul(scan) <= size.bytes.saturating_mul(MOST_GROWTH) + MOST_FILL;
        // Each sequential series starts where the stated count puts it.
        if description.is_sequential && size.bytes > 0 && is_believable {
            description.scans = stated;
            self.findings.push(diagnostic.repair("fills the missing samples, and lists them as no data"));
        } else {
            self.fault("NUM_SAMPS", diagnostic, Some(whole.to_string()).filter(|_| !description.is_sequential));
        }
    }
}
