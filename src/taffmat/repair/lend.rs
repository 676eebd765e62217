//! Completing a header, or standing in for one, with that of a recording that had the same settings.

use crate::diagnostic::{Diagnostic, Findings};
use crate::error::{Error, Result};
use crate::io::{Source, file_name};
use crate::rule::taffmat as rule;
use crate::taffmat::companions::announces_memo;
use crate::taffmat::evidence::other_scan_size;
use crate::taffmat::header::{Header, Line};
use crate::taffmat::read::{Depth, Pair};
use crate::text::words::quoted;

/// What a lent header says of its own recording, and not of the recorder's settings.
const OWN_KEYS: [&str; 16] = [
    "DATE",
    "TIME",
    "END_TIME",
    "COMMENT",
    "MEMO",
    "MEMO_LENGTH",
    "ID_NO",
    "MARK",
    "DIVIDE",
    "VOICE_MEMO",
    "START_TRIGGER",
    "STOP_CONDITION",
    "START_PRE_COUNT",
    "STOP_POST_COUNT",
    "REM",
    "GX-1_SYS",
];
/// Lines that a header can do without, but that one with a piece missing has probably lost.
const OPTIONAL_KEYS: [&str; 3] = ["SERIES", "VERT_UNITS", "X_OFFSET"];
/// These are missed only once the number of series is known.
const SCALING_KEYS: [&str; 2] = ["SLOPE", "Y_OFFSET"];
/// The device's lines that steer reading.
const SLOT_KEYS: [&str; 2] = ["CH_SLOT", "RATE_MULTI"];

/// A pair that has borrowed, and a sentence for each thing that it takes on trust.
pub(crate) struct Lent {
    pub(crate) pair: Option<Pair>,
    pub(crate) assumptions: Vec<String>,
}

impl Pair {
    /// Reads the data under a header that has borrowed from this one.
    fn lent(&self, header: &Header, data: &Source, mut assumptions: Vec<String>) -> Result<Lent> {
        let (source, mut findings) = (Source::memory(self.source.path(), header.to_bytes()?), Findings::default());
        let pair = Self::read(&source, Some(data), Some(header.encoding), Depth::Samples, &mut findings)?;
        if let Some(description) = pair.as_ref().and_then(|pair| pair.description.as_ref())
            && let Some(other) = other_scan_size(data, description)?
        {
            return Err(Error::Refused(format!(
                "{} does not fit {}: it has scans of {} bytes, but the samples show scans of {other}",
                file_name(self.source.path()),
                file_name(data.path()),
                description.scan_bytes()
            )));
        }
        // Only now could the samples be read, so the damaged pair's report has none of this.
        let slips = findings.into_sorted().into_iter().filter(|found| found.rule == rule::SLIP);
        assumptions.extend(slips.map(|Diagnostic { offset, message, .. }| format!("at byte {offset}, {message}")));
        Ok(Lent { pair, assumptions })
    }

    /// This header's settings for a data file that has none.
    pub(crate) fn lend_to(&self, data: &Source) -> Result<Lent> {
        let mut header = self.believed_header();
        let is_own = |line: &Line| {
            OWN_KEYS.iter().any(|key| line.is(key)) || announces_memo(line.key.as_str(), line.value.as_str())
        };
        header.lines.retain(|line| !is_own(line));
        header.tail.clear();
        // As in a recording that was never closed, the size has to tell the count.
        header.set("NUM_SAMPS", "0");
        let assumption = "the series, their scaling, the rate and time zero are borrowed; the date is unknown";
        self.lent(&header, data, vec![assumption.into()])
    }

    /// This pair with the values that only `lender` can give. `None` if it needs none.
    pub(crate) fn borrow_from(&self, lender: &Self) -> Result<Option<Lent>> {
        let (mut header, lent, mut borrowed) = (self.believed_header(), lender.believed_header(), Vec::new());
        let mut wanted: Vec<_> =
            self.corrections.iter().filter(|(_, right)| right.is_none()).map(|(key, _)| *key).collect();
        let lacks = |key: &&str| header.values(key).next().is_none();
        if self.is_cut || wanted.iter().any(lacks) {
            wanted.extend(OPTIONAL_KEYS.into_iter().chain(SCALING_KEYS).chain(SLOT_KEYS).filter(lacks));
        }
        wanted.sort_unstable();
        wanted.dedup();
        let Some(data) = self.data.as_ref().filter(|_| !wanted.is_empty()) else { return Ok(None) };
        for key in wanted {
            let Some(value) = lent.values(key).next().filter(|value| header.encoding.encode(value).is_some()) else {
                continue;
            };
            if SLOT_KEYS.contains(&key) {
                header.append(Line::new(key, value));
            } else {
                header.set(key, value);
            }
            let meaning = match key {
                "RATE" | "RATE_MULTI" => ", and with it the rate",
                "X_OFFSET" => ", and with it time zero",
                _ => "",
            };
            borrowed.push(format!(
                "{key} {} is borrowed from {}{meaning}",
                quoted(value),
                lender.source.path().display()
            ));
        }
        lender.lent(&header, data, borrowed).map(Some)
    }
}
