//! Completing a header, or standing in for one, with that of a recording that had the same settings.

use std::path::Path;

use super::place::PartTimes;
use crate::findings::rule::taffmat as rule;
use crate::findings::{Diagnostic, Error, Findings, Result};
use crate::io::{Source, file_name};
use crate::recording::Assumption;
use crate::taffmat::companions::announces_memo;
use crate::taffmat::description::Description;
use crate::taffmat::header::{Header, Line};
use crate::taffmat::read::{Depth, Pair};
use crate::taffmat::recover::{OtherLayout, other_layout};

/// What a lent header says of its own recording, and not of the recorder's settings.
const OWN_KEYS: [&str; 17] = [
    "X_OFFSET",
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

/// A pair that has borrowed, and all that it takes on trust.
pub(crate) struct BorrowedPair {
    pub(crate) pair: Option<Pair>,
    pub(crate) assumptions: Vec<Assumption>,
}

impl Pair {
    fn read_under(&self, header: &Header, data: &Source, depth: Depth) -> Result<(Option<Self>, Findings)> {
        let (source, mut findings) = (Source::memory(self.source.path(), header.to_bytes()?), Findings::default());
        Ok((Self::read(&source, Some(data), Some(header.encoding), depth, &mut findings)?, findings))
    }

    /// Refuses data whose samples contradict the layout, unless this pair's own signals look just as odd.
    fn require_fit(&self, data: &Source, description: &Description) -> Result<()> {
        let Some(shown) = other_layout(data, description)? else { return Ok(()) };
        if let Some((own_data, own)) = self.data.as_ref().zip(self.description.as_ref())
            && other_layout(own_data, own)? == Some(shown)
        {
            return Ok(());
        }
        let (name, word) = (file_name(self.source.path()), description.sample_type.size());
        let contradiction = match shown {
            OtherLayout::Word(other) => format!("samples of {word} bytes, but the data shows samples of {other}"),
            OtherLayout::Scan(other) if description.is_sequential => {
                format!("series after series, but the samples show scans of {other} bytes")
            }
            OtherLayout::Scan(other) => {
                format!("scans of {} bytes, but the samples show scans of {other}", description.scan_bytes())
            }
        };
        Err(Error::Refused(format!("{name} does not fit {}: it has {contradiction}", file_name(data.path()))))
    }

    /// Reads the data under a header that has borrowed from this one. `place` finds times for one that lacks them.
    fn lent(
        &self,
        mut header: Header,
        data: &Source,
        place: Option<PartTimes<'_>>,
        mut assumptions: Vec<Assumption>,
    ) -> Result<BorrowedPair> {
        if let (Some(Self { description: Some(description), .. }), _) =
            self.read_under(&header, data, Depth::Structure)?
        {
            self.require_fit(data, &description)?;
            if let Some(place) = place {
                assumptions.extend(place.enter(&mut header, &description));
            }
        }
        let (pair, findings) = self.read_under(&header, data, Depth::Samples)?;
        // Only now could the samples be read, so the damaged pair's report has none of this.
        let slips = findings.into_sorted().into_iter().filter(|found| found.rule == rule::SLIP);
        assumptions.extend(
            slips.map(|Diagnostic { offset, message, .. }| Assumption::Worded(format!("at byte {offset}, {message}"))),
        );
        Ok(BorrowedPair { pair, assumptions })
    }

    /// This header's settings for a data file that has none, and is to be written to `output`.
    pub(crate) fn lend_to(&self, data: &Source, output: &Path) -> Result<BorrowedPair> {
        let mut header = self.believed_header();
        let is_own = |line: &Line| {
            OWN_KEYS.iter().any(|key| line.is(key)) || announces_memo(line.key.as_str(), line.value.as_str())
        };
        header.lines.retain(|line| !is_own(line));
        header.tail.clear();
        // As in a recording that was never closed, the size has to tell the count.
        header.set("NUM_SAMPS", "0");
        self.lent(header, data, Some(PartTimes::beside(self, data, output)), vec![Assumption::HeaderBorrowed])
    }

    /// This pair with the values that only `lender` can give. `None` if it needs none.
    pub(crate) fn borrow_from(&self, lender: &Self, output: &Path) -> Result<Option<BorrowedPair>> {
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
        // Another recording's time zero says nothing of this one's.
        let lacks_start = wanted.extract_if(.., |key| *key == "X_OFFSET").count() > 0;
        header.lines.retain(|line| !(lacks_start && line.is("X_OFFSET")));
        let place = (lacks_start || self.is_cut).then(|| PartTimes::beside(lender, data, output));
        for key in wanted {
            let Some(value) = lent.values(key).next().filter(|value| header.encoding.encode(value).is_some()) else {
                continue;
            };
            if SLOT_KEYS.contains(&key) {
                header.append(Line::new(key, value));
            } else {
                header.set(key, value);
            }
            let (lender, sets_rate) =
                (lender.source.path().display().to_string(), matches!(key, "RATE" | "RATE_MULTI"));
            borrowed.push(Assumption::KeyBorrowed { key, value: value.into(), lender, sets_rate });
        }
        lender.lent(header, data, place, borrowed).map(Some)
    }
}
