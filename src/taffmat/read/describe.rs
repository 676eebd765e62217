//! Interpreting the keys that say how the samples are laid out.

use super::keys::Keys;
use super::size::type_by_size;
use crate::findings::Diagnostic;
use crate::findings::rule::taffmat as rule;
use crate::io::{Source, stem};
use crate::recording::is_usable_rate;
use crate::taffmat::description::{Description, SampleType};
use crate::text::{plural, quoted};

impl Keys<'_> {
    pub(super) fn check_dataset(&mut self, source: &Source) {
        let stem = stem(source.path());
        // The parts of a split recording may all bear its name.
        let differs = |name: &str| {
            !name.eq_ignore_ascii_case(&stem)
                && !stem.rsplit_once('-').is_some_and(|(whole, _)| whole.eq_ignore_ascii_case(name))
        };
        if let Some(line) = self.first("DATASET").filter(|line| differs(line.value)) {
            let message = format!("DATASET is {}, but the file is named {}", quoted(line.value), quoted(&stem));
            self.findings.push(Diagnostic::new(rule::DATASET, line.span(), message));
        }
    }

    pub(super) fn check_tail(&mut self, source: &Source) {
        if self.header.has_foreign_tail() {
            let size = self.header.tail.len() as u64;
            let message = format!("the header's last line is followed by {} of something else", plural(size, "byte"));
            let diagnostic = Diagnostic::new(rule::HEADER_TAIL, source.len() - size..source.len(), message);
            self.findings.push(diagnostic.label("kept, and not read"));
        }
    }

    fn rate(&mut self) -> f64 {
        let Some(line) = self.unique("RATE").or_else(|| self.unique("INTERVAL")) else {
            self.missing("RATE", None);
            return f64::NAN;
        };
        let stated = if line.value.parse::<f64>().is_ok() { line.value.parse().ok() } else { self.scalar(line) };
        let Some(rate) = stated.map(|stated: f64| if line.key == "RATE" { stated } else { stated.recip() }) else {
            return f64::NAN;
        };
        if !is_usable_rate(rate) {
            let message = format!("{} is {}, so the samples have no times", line.key, quoted(line.value));
            let diagnostic = Diagnostic::new(rule::RATE, line.span(), message);
            self.fault(line.key, diagnostic.label("must be finite and positive"), None);
            return f64::NAN;
        }
        if self.header.counts_samples(rate) {
            let message = "the clock was external, so the true rate is unknown and times count samples";
            self.findings.push(Diagnostic::new(rule::EXTERNAL_CLOCK, line.span(), message));
        }
        rate
    }

    /// `by_size` is the type under which the data file has exactly its stated length.
    fn sample_type(&mut self, by_size: Option<SampleType>) -> Option<SampleType> {
        let line = self.unique("FILE_TYPE");
        let stated = line.and_then(|line| {
            SampleType::ALL.into_iter().find(|known| line.value.eq_ignore_ascii_case(known.keyword()))
        });
        // Four bytes could also be FLOAT, which no TEAC recorder writes.
        let right = by_size.filter(|&found| found != SampleType::Long || self.anywhere("DEVICE").is_some());
        match line {
            None => self.missing("FILE_TYPE", right.map(|right| right.keyword().into())),
            Some(line) if stated.is_none() => {
                let message = format!("FILE_TYPE is {}, not INTEGER, LONG, FLOAT or DOUBLE", quoted(line.value));
                let label =
                    right.map_or("unknown".into(), |right| format!("the data file's size fits {}", right.keyword()));
                let diagnostic = Diagnostic::new(rule::FILE_TYPE, line.span(), message).label(label);
                self.fault("FILE_TYPE", diagnostic, right.map(|right| right.keyword().into()));
            }
            Some(_) => {}
        }
        stated.or(right)
    }

    fn is_sequential(&mut self) -> bool {
        // Every TEAC recorder interlaces.
        let right = self.anywhere("DEVICE").map(|_| "INTERLACED".into());
        let Some(line) = self.unique("STORAGE_MODE") else {
            self.missing("STORAGE_MODE", right);
            return false;
        };
        let is_sequential = line.value.eq_ignore_ascii_case("SEQUENTIAL");
        if !is_sequential && !line.value.eq_ignore_ascii_case("INTERLACED") {
            let message = format!("STORAGE_MODE is {}, not INTERLACED or SEQUENTIAL", quoted(line.value));
            self.fault("STORAGE_MODE", Diagnostic::new(rule::STORAGE_MODE, line.span(), message), right);
        }
        is_sequential
    }

    /// `None` if the data cannot be laid out. The count of scans is left at 0, for `check_size` to set.
    pub(super) fn describe(&mut self, size: Option<u64>) -> Option<Description> {
        self.unique("NUM_SAMPS");
        let (stated, rate) = (self.stated_scans(), self.rate());
        let type_for = |words: u64| type_by_size(stated, words, size);
        let series = self.series(rate, |count| count < 1 << 20 && type_for(count as u64).is_some());
        let by_size = series.as_ref().and_then(|series| type_for(series.iter().map(|series| series.per_scan).sum()));
        let (sample_type, is_sequential) = (self.sample_type(by_size), self.is_sequential());
        let start = self.start(rate);
        Some(Description { series: series?, rate, sample_type: sample_type?, is_sequential, scans: 0, start })
    }
}
