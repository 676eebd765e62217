//! A header and its data file as they were found.

use std::ops::Range;

use super::keys::{Corrections, Keys};
use crate::diagnostic::{Diagnostic, Findings};
use crate::error::Result;
use crate::io::{Sink, Source, companion, file_name};
use crate::recording::Clock;
use crate::rule::{self, taffmat};
use crate::taffmat::description::Description;
use crate::taffmat::header::{Header, LARGEST_HEADER, Place};
use crate::text::encoding::Encoding;
use crate::text_mode::TextModeCopy;
use crate::wire::{Field, Value};

pub(crate) struct Pair {
    pub(crate) header: Header,
    pub(in crate::taffmat) source: Source,
    places: Vec<Place>,
    /// With a text-mode transfer undone.
    pub(crate) data: Option<Source>,
    pub(in crate::taffmat) description: Option<Description>,
    pub(super) clock: Clock,
    pub(in crate::taffmat) corrections: Corrections,
}

impl Pair {
    /// `None` if the header cannot be read as lines.
    pub(crate) fn read(
        source: &Source,
        data: Option<&Source>,
        encoding: Option<Encoding>,
        findings: &mut Findings,
    ) -> Result<Option<Self>> {
        if source.len() > LARGEST_HEADER {
            let message = format!("the header has {} bytes, but may have at most {LARGEST_HEADER}", source.len());
            findings.push(Diagnostic::new(rule::file::LIMIT, LARGEST_HEADER..source.len(), message));
            return Ok(None);
        }
        let Some(header) = Header::parse(&source.read(0..LARGEST_HEADER)?, encoding, findings) else {
            let message = "the header starts as UTF-16, but is not UTF-16 to its end";
            findings.push(
                Diagnostic::new(taffmat::NOT_TEXT, 0..source.len(), message)
                    .help("open it in an editor, and save it again"),
            );
            return Ok(None);
        };
        let places = header.serialise()?.1;
        let mut keys = Keys { header: &header, places: &places, findings, corrections: Corrections::new() };
        let clock = keys.clock();
        keys.check_time_unit();
        keys.check_dataset(source);
        let data = match data {
            Some(data) => Some(undo_text_mode(&mut keys, data)?),
            None => {
                let message = format!("the data file {} is missing", file_name(&companion(source.path(), "dat")));
                let span = keys.first("DATASET").map_or(0..0, |line| line.span());
                keys.findings.push(
                    Diagnostic::new(taffmat::MISSING_DATA, span, message)
                        .help("it must lie beside the header, with the same stem"),
                );
                None
            }
        };
        let description = keys.describe(data.as_ref());
        let corrections = keys.corrections;
        Ok(Some(Self { header, source: source.clone(), places, data, description, clock, corrections }))
    }

    /// Samples are words that nothing decodes, so they are passed on.
    pub(crate) fn write_data(&self, sink: &mut Sink<'_>) -> Result<()> {
        self.data.iter().try_for_each(|data| sink.copy(data))
    }

    pub(crate) fn fields(&self) -> Vec<Field> {
        self.header.fields(&self.places, self.source.len())
    }

    /// Each key with its value, for comparing headers.
    pub(crate) fn settings(&self) -> impl Iterator<Item = (String, &str)> {
        let lines = self.header.lines.iter().filter(|line| !line.key.as_str().is_empty());
        lines.map(|line| (line.key.as_str().to_ascii_uppercase(), line.value.as_str()))
    }

    pub(crate) fn is_part(&self) -> bool {
        self.header.part_number().is_some()
    }

    /// A GX-1's binary settings, or nothing.
    pub(crate) fn tail(&self) -> &[u8] {
        &self.header.tail
    }

    /// The sample that holds a byte of the data file.
    pub(crate) fn sample_at(&self, offset: u64) -> Result<Option<Field>> {
        let (Some(description), Some(data)) = (&self.description, &self.data) else { return Ok(None) };
        let size = description.sample_type.size();
        let span = offset - offset % size..offset - offset % size + size;
        let holds = |series: &usize| {
            let word = offset / size;
            let found = &description.series[*series];
            let (scan, within) = (offset / description.scan_bytes(), word % (description.scan_bytes() / size));
            let index = match description.is_sequential {
                true => word.checked_sub(description.samples_before(*series)),
                false => within
                    .checked_sub(found.first_word)
                    .filter(|n| n % found.stride == 0 && n / found.stride < found.per_scan)
                    .map(|n| scan * found.per_scan + n / found.stride),
            };
            index.filter(|&index| index < description.scans * found.per_scan).map(|index| (*series, index))
        };
        let Some((series, index)) =
            (0..description.series.len()).find_map(|series| holds(&series)).filter(|_| span.end <= data.len())
        else {
            return Ok(None);
        };
        let value: Value = description.sample_type.kind().value(&data.read(span.clone())?, Encoding::default());
        Ok(Some(Field::new(span, format!("series[{series}].samples[{index}]"), value)))
    }

    pub(super) fn value_span(&self, key: &str) -> Range<u64> {
        self.header
            .lines
            .iter()
            .zip(&self.places)
            .find(|(line, _)| line.is(key))
            .map_or(0..0, |(_, place)| place.value.clone())
    }
}

/// The data without the CRs of a text-mode transfer, if it is too long by exactly those.
fn undo_text_mode(keys: &mut Keys<'_>, data: &Source) -> Result<Source> {
    let mut quiet = Keys { findings: &mut Findings::default(), corrections: Corrections::new(), ..*keys };
    let stated = quiet.first("NUM_SAMPS").and_then(|line| line.value.parse::<u64>().ok());
    let expected =
        quiet.describe(None).zip(stated).and_then(|(description, scans)| scans.checked_mul(description.scan_bytes()));
    if expected.is_some_and(|expected| expected < data.len())
        && let Some(copy) = TextModeCopy::detect(data)?.filter(|copy| Some(data.len() - copy.added()) == expected)
    {
        keys.findings.push(copy.diagnostic().in_file(data.path()));
        return Ok(copy.restored());
    }
    Ok(data.clone())
}
