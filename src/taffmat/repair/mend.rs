//! Writing a sound pair from a damaged one.

use std::ops::Range;
use std::path::Path;

use crate::diagnostic::Findings;
use crate::error::{Error, Result};
use crate::io::{Outputs, Source, companion, stem};
use crate::taffmat::companions::announces_memo;
use crate::taffmat::header::{Header, Line};
use crate::taffmat::no_data::NoData;
use crate::taffmat::read::Pair;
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

impl Pair {
    fn reread(&self, header: &Header, data: &Source) -> Result<Option<Self>> {
        let source = Source::memory(self.source.path(), header.to_bytes()?);
        Self::read(&source, Some(data), Some(header.encoding), &mut Findings::default())
    }

    /// This header's settings for a data file that has none.
    pub(crate) fn lend_to(&self, data: &Source) -> Result<Option<Self>> {
        let mut header = self.header.clone();
        let is_own = |line: &Line| {
            OWN_KEYS.iter().any(|key| line.is(key)) || announces_memo(line.key.as_str(), line.value.as_str())
        };
        header.lines.retain(|line| !is_own(line));
        header.tail.clear();
        let scans = self.description.as_ref().map_or(0, |description| data.len() / description.scan_bytes());
        header.set("NUM_SAMPS", &scans.to_string());
        self.reread(&header, data)
    }

    /// This pair with the values that only `lender` can give, and a sentence for each.
    pub(crate) fn borrow_from(&self, lender: &Self) -> Result<(Option<Self>, Vec<String>)> {
        let (mut header, mut borrowed) = (self.header.clone(), Vec::new());
        for (key, _) in self.corrections.iter().filter(|(_, right)| right.is_none()) {
            if let Some(value) =
                lender.header.values(key).next().filter(|value| header.encoding.encode(value).is_some())
            {
                header.set(key, value);
                borrowed.push(format!("{key} {} is borrowed from {}", quoted(value), lender.source.path().display()));
            }
        }
        Ok((self.data.as_ref().map(|data| self.reread(&header, data)).transpose()?.flatten(), borrowed))
    }

    /// Writes the pair, and returns the samples that it had to fill, by series.
    pub(crate) fn mend(&self, path: &Path, outputs: &mut Outputs) -> Result<Vec<(usize, Range<u64>)>> {
        let data = self
            .data
            .as_ref()
            .ok_or_else(|| Error::Refused("there is no data file, so there is nothing to recover".into()))?;
        let mut header = self.header.clone();
        for (key, right) in &self.corrections {
            let refusal = || {
                Error::Refused(format!(
                    "the right {key} cannot be worked out; edit the header, or lend one with --like OTHER.hdr"
                ))
            };
            header.set(key, right.as_ref().ok_or_else(refusal)?);
        }
        let description = self
            .description
            .as_ref()
            .ok_or_else(|| Error::Refused("the header does not say how the samples are laid out".into()))?;
        if description.scans == 0 && self.corrections.contains_key("NUM_SAMPS") {
            return Err(Error::Refused("the data file holds no whole scan, so there is nothing to recover".into()));
        }
        let name: String = stem(path).chars().filter(|c| !c.is_control()).collect();
        if header.encoding.encode(&name).is_some() {
            header.set("DATASET", &name);
        }
        let missing = description
            .series
            .iter()
            .enumerate()
            .map(|(index, series)| (index, self.samples(description, index)..description.scans * series.per_scan));
        let (missing, mut no_data): (Vec<_>, _) =
            (missing.filter(|(_, range)| !range.is_empty()).collect(), NoData::default());
        missing.iter().for_each(|(series, range)| no_data.add(*series, range.clone()));
        no_data.lines().for_each(|line| header.append(line));
        outputs.write(path, &header.to_bytes()?)?;

        let size = description.scans * description.scan_bytes();
        let kept = size.min(data.len() - data.len() % description.sample_type.size());
        outputs.with(&companion(path, "dat"), |sink| {
            data.stream(0..kept, |bytes| sink.put(bytes))?;
            (kept..size).step_by(4096).try_for_each(|start| sink.put(&[0; 4096][..(size - start).min(4096) as usize]))
        })?;
        Ok(missing)
    }
}
