//! Writing a sound pair from a damaged one.

use std::ops::Range;
use std::path::Path;

use crate::findings::{Error, Result};
use crate::io::{Outputs, Source, companion, stem};
use crate::taffmat::description::Description;
use crate::taffmat::header::Header;
use crate::taffmat::no_data::NoData;
use crate::taffmat::read::Pair;
use crate::text::setting::LIKE;

impl Pair {
    /// What a sound pair is made from, or why there can be none.
    fn corrected(&self) -> Result<(Header, &Description, Source)> {
        let data = self
            .restored_data()
            .ok_or_else(|| Error::Refused("there is no data file, so there is nothing to recover".into()))?;
        let mut header = self.believed_header();
        for (key, right) in &self.corrections {
            let refusal = || {
                Error::Refused(format!(
                    "the right {key} cannot be worked out; edit the header, or lend another with {LIKE}"
                ))
            };
            header.set(key, right.as_ref().ok_or_else(refusal)?);
        }
        let known = self.description.as_ref();
        let description =
            known.ok_or_else(|| Error::Refused("the header does not say how the samples are laid out".into()))?;
        if description.scans == 0 {
            return Err(Error::Refused("the data file holds no whole scan, so there is nothing to recover".into()));
        }
        Ok((header, description, data))
    }

    pub(crate) fn can_be_mended(&self) -> bool {
        self.corrected().is_ok()
    }

    /// The samples that a repair has to fill, by series.
    fn missing_samples(&self) -> Vec<(usize, Range<u64>)> {
        let Some(description) = self.description.as_ref().filter(|_| self.data.is_some()) else { return Vec::new() };
        let mut missing = Vec::new();
        for (index, series) in description.series.iter().enumerate() {
            let cut_off = self.samples(description, index)..description.scans * series.per_scan;
            let gaps = self.lost_to_slips(description, index).into_iter().chain([cut_off]);
            missing.extend(gaps.filter(|range| !range.is_empty()).map(|range| (index, range)));
        }
        missing
    }

    pub(crate) fn mend(&self, path: &Path, outputs: &mut Outputs) -> Result<()> {
        let (mut header, description, data) = self.corrected()?;
        let name: String = stem(path).chars().filter(|c| !c.is_control()).collect();
        if header.encoding.encode(&name).is_some() {
            header.set("DATASET", &name);
        }
        let mut no_data = NoData::default();
        self.missing_samples().into_iter().for_each(|(series, range)| no_data.add(series, range));
        no_data.lines().for_each(|line| header.append(line));
        outputs.write(path, &header.to_bytes()?)?;

        let size = description.scans * description.scan_bytes();
        let kept = size.min(data.len() - data.len() % description.sample_type.size());
        outputs.with(&companion(path, "dat"), |sink| {
            data.stream(0..kept, |bytes| sink.put(bytes))?;
            (kept..size).step_by(4096).try_for_each(|start| sink.put(&[0; 4096][..(size - start).min(4096) as usize]))
        })
    }
}
