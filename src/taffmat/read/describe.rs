//! Interpreting the keys that say how the samples are laid out.

use super::keys::Keys;
use crate::diagnostic::Diagnostic;
use crate::io::{Source, stem};
use crate::rule::taffmat as rule;
use crate::taffmat::description::{Description, SampleType};
use crate::text::words::{plural, quoted};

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

    fn rate(&mut self) -> f64 {
        let Some(line) = self.unique("RATE").or_else(|| self.unique("INTERVAL")) else {
            self.missing("RATE", None);
            return f64::NAN;
        };
        let stated = if line.value.parse::<f64>().is_ok() { line.value.parse().ok() } else { self.scalar(line) };
        let Some(rate) = stated.map(|stated: f64| if line.key == "RATE" { stated } else { stated.recip() }) else {
            return f64::NAN;
        };
        if !(rate.is_normal() && rate > 0.0) {
            let diagnostic = Diagnostic::new(
                rule::RATE,
                line.span(),
                format!("{} is {}, so the samples have no times", line.key, quoted(line.value)),
            );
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
                self.fault(
                    "FILE_TYPE",
                    Diagnostic::new(rule::FILE_TYPE, line.span(), message).label(label),
                    right.map(|right| right.keyword().into()),
                );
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

    /// `None` if the data cannot be laid out.
    pub(super) fn describe(&mut self, data: Option<&Source>) -> Option<Description> {
        let count_line = self.unique("NUM_SAMPS");
        let stated = count_line.and_then(|line| line.value.parse::<u64>().ok());
        let type_for = |words: u64| {
            let fits = |found: &SampleType| {
                stated.and_then(|scans| scans.checked_mul(words * found.size())) == data.map(Source::len)
            };
            SampleType::ALL.into_iter().find(fits).filter(|_| stated > Some(0) && data.is_some())
        };
        let rate = self.rate();
        let series = self.series(rate, |count| count < 1 << 20 && type_for(count as u64).is_some());
        let by_size = series.as_ref().and_then(|series| type_for(series.iter().map(|series| series.per_scan).sum()));
        let (sample_type, is_sequential) = (self.sample_type(by_size), self.is_sequential());
        let start = self.start(rate);
        let mut description =
            Description { series: series?, rate, sample_type: sample_type?, is_sequential, scans: 0, start };
        let Some(data) = data else { return Some(description) };

        let (size, scan) = (data.len(), description.scan_bytes());
        let (whole, right) = (size / scan, Some((size / scan).to_string()));
        description.scans = whole;
        let other_type = by_size.map(|other| {
            format!("FILE_TYPE is wrong: as {} the data file has exactly the stated length", other.keyword())
        });
        match (count_line, stated) {
            (None, _) => self.missing("NUM_SAMPS", right),
            (Some(line), None) => {
                let message = format!(
                    "NUM_SAMPS is {}, which is not a count; the data file holds {}",
                    quoted(line.value),
                    plural(whole, "scan")
                );
                self.fault("NUM_SAMPS", Diagnostic::new(rule::NUMBER, line.span(), message), right);
            }
            (Some(line), Some(stated)) if stated < whole => {
                let message = format!(
                    "NUM_SAMPS is {stated}, but the data file holds {}: the header was never brought up to date",
                    plural(whole, "scan")
                );
                let diagnostic = Diagnostic::new(rule::STALE_COUNT, line.span(), message)
                    .label(format!("should be {whole}"))
                    .or_else(other_type);
                self.fault(
                    "NUM_SAMPS",
                    diagnostic.help("no samples are lost, but a reader that believes the header drops some"),
                    right,
                );
            }
            (_, Some(stated)) if stated > whole => {
                let message = format!(
                    "the data file is cut short: it holds {} of the {stated} that the header promises",
                    plural(whole, "whole scan")
                );
                let too_high = (size % scan == 0).then(|| "the data file is whole, and NUM_SAMPS is too high".into());
                let diagnostic = Diagnostic::new(rule::DATA_SHORT, whole * scan..size, message)
                    .in_file(data.path())
                    .or_else(other_type.or(too_high));
                let label = if size % scan == 0 {
                    "the next scan should start here".into()
                } else {
                    format!("{} of this scan's {scan} bytes", size % scan)
                };
                let diagnostic = diagnostic.label(label).help("copy the file again if the original exists");
                // Each series starts where the stated count puts it, unless that count is beyond belief.
                if is_sequential && size > 0 && stated.saturating_mul(scan) <= size.saturating_mul(16) + (1 << 20) {
                    description.scans = stated;
                    self.findings.push(diagnostic.repair("fills the missing samples, and lists them as no data"));
                } else {
                    self.fault("NUM_SAMPS", diagnostic, right.filter(|_| !is_sequential));
                }
            }
            _ if size % scan > 0 => {
                let message = format!("the data file goes on for {} after its last scan", plural(size % scan, "byte"));
                self.findings.push(
                    Diagnostic::new(rule::PARTIAL_SCAN, whole * scan..size, message)
                        .in_file(data.path())
                        .label("kept, and not read"),
                );
            }
            _ => {}
        }
        Some(description)
    }
}
