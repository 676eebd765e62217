//! A header and its data file as they were found.

use std::borrow::Cow;
use std::ops::Range;

use super::cut::CutHeader;
use super::examined::{Depth, ExaminedData, shows_among};
use super::keys::{Corrections, Keys};
use super::size::Size;
use super::wording::VerdictWording;
use crate::damage::text_mode::TextModeCopy;
use crate::findings::rule::taffmat;
use crate::findings::{Diagnostic, Findings, Result, rule};
use crate::io::{Sink, Source, companion, file_name};
use crate::recording::{Clock, Span, samples_within};
use crate::taffmat::description::Description;
use crate::taffmat::header::{Header, LARGEST_HEADER, LinePlace, MOST_LINES};
use crate::taffmat::recover::{DataVerdict, Ending};
use crate::text::Encoding;
use crate::wire::{Field, Value};

pub(crate) struct Pair {
    pub(crate) header: Header,
    pub(in crate::taffmat) source: Source,
    places: Vec<LinePlace>,
    /// With a text-mode transfer undone.
    pub(crate) data: Option<Source>,
    pub(in crate::taffmat) description: Option<Description>,
    pub(super) examined: Option<ExaminedData>,
    pub(in crate::taffmat) clock: Clock,
    /// Whether the header is cut short, so that its last line is not believed.
    pub(in crate::taffmat) is_cut: bool,
    pub(in crate::taffmat) corrections: Corrections,
}

impl Pair {
    /// `None` if the header cannot be read as lines.
    pub(crate) fn read(
        source: &Source,
        data: Option<&Source>,
        encoding: Option<Encoding>,
        depth: Depth,
        findings: &mut Findings,
    ) -> Result<Option<Self>> {
        if source.len() > LARGEST_HEADER {
            let message = format!("the header has {} bytes, but may have at most {LARGEST_HEADER}", source.len());
            findings.push(Diagnostic::new(rule::file::LIMIT, LARGEST_HEADER..source.len(), message));
            return Ok(None);
        }
        let bytes = source.read(0..LARGEST_HEADER)?;
        if let Some(excess) =
            [b'\n', b'\r'].into_iter().find_map(|end| memchr::memchr_iter(end, &bytes).nth(MOST_LINES))
        {
            let message = format!("the header has more than {MOST_LINES} lines");
            findings.push(Diagnostic::new(rule::file::LIMIT, excess as u64..source.len(), message));
            return Ok(None);
        }
        let Some(header) = Header::parse(&bytes, encoding, findings) else {
            let message = "the header starts as UTF-16, but is not UTF-16 to its end";
            let help = "open it in an editor, and save it again";
            findings.push(Diagnostic::new(taffmat::NOT_TEXT, 0..source.len(), message).help(help));
            return Ok(None);
        };
        let places = header.serialise()?.1;
        let cut = cut_in(&header, &places, data);
        let believed = believed(&header, cut.is_some());
        let mut keys =
            Keys { is_cut: cut.is_some(), ..Keys::new(&believed, &places[..believed.lines.len()], findings) };
        let clock = keys.clock();
        keys.check_time_unit();
        keys.check_dataset(source);
        keys.check_memo(source);
        keys.check_tail(source);
        let data = match data {
            Some(data) => Some(undo_text_mode(&mut keys, data)?),
            None => {
                let message = format!("the data file {} is missing", file_name(&companion(source.path(), "dat")));
                let span = keys.first("DATASET").map_or(0..0, |line| line.span());
                let help = "it must lie beside the header, with the same stem";
                keys.findings.push(Diagnostic::new(taffmat::MISSING_DATA, span, message).help(help));
                None
            }
        };
        let mut description = keys.describe(data.as_ref().map(Source::len));
        let mut examined = None;
        if let (Some(description), Some(data)) = (&mut description, &data)
            && cut != Some(CutHeader::LacksSlots)
        {
            examined = Some(check_data(&mut keys, description, data, depth)?);
        }
        if let Some(((cut, line), place)) = cut.zip(header.lines.last()).zip(places.last()) {
            keys.report_cut(cut, line.key.as_str(), place);
        }
        let (corrections, is_cut, source) = (keys.corrections, cut.is_some(), source.clone());
        Ok(Some(Self { header, source, places, data, description, examined, clock, is_cut, corrections }))
    }

    /// Whether a check of the samples would find anything in this span. The structure must be sound.
    pub(crate) fn looks_damaged_in(&self, span: Span) -> Result<bool> {
        let (Some(description), Some(data)) = (&self.description, &self.data) else { return Ok(false) };
        let scans = samples_within(span, description.start.exact, description.rate, description.scans);
        Ok(!scans.is_empty() && shows_among(&self.header, description, data, scans)?)
    }

    /// The name under which it was recorded.
    #[cfg(feature = "cli")]
    pub(crate) fn dataset(&self) -> Option<&str> {
        self.header.values("DATASET").next()
    }

    /// How long the header says that its data file is, if there is none.
    #[cfg(feature = "cli")]
    pub(crate) fn announced_data_bytes(&self) -> Option<u64> {
        let scans: u64 = self.header.values("NUM_SAMPS").next()?.parse().ok()?;
        scans.checked_mul(self.description.as_ref()?.scan_bytes()).filter(|&bytes| bytes > 0)
    }

    /// Whether it has data, and lacks a value that only another recording's header can give.
    pub(crate) fn needs_lender(&self) -> bool {
        self.data.is_some() && self.corrections.values().any(Option::is_none)
    }

    pub(in crate::taffmat) fn believed_header(&self) -> Header {
        believed(&self.header, self.is_cut).into_owned()
    }

    /// What `NUM_SAMPS` says, if it is a count.
    pub(in crate::taffmat) fn stated_scans(&self) -> Option<u64> {
        Keys::new(&self.header, &self.places, &mut Findings::default()).stated_scans()
    }

    /// What the samples showed.
    pub(in crate::taffmat) fn verdict(&self) -> Option<&DataVerdict> {
        self.examined.as_ref().map(|examined| &examined.verdict)
    }

    /// The data with its slips undone.
    pub(in crate::taffmat) fn restored_data(&self) -> Option<Source> {
        self.examined.as_ref().map(|examined| examined.restored.source.clone()).or_else(|| self.data.clone())
    }

    /// Samples are words that nothing decodes, so they are passed on.
    pub(crate) fn write_data(&self, sink: &mut Sink<'_>) -> Result<()> {
        self.data.iter().try_for_each(|data| sink.copy(data))
    }

    pub(crate) fn fields(&self) -> Vec<Field> {
        self.header.fields(&self.places, self.source.len())
    }

    /// The path of the header's field that holds a byte.
    pub(crate) fn path_at(&self, offset: u64) -> Option<String> {
        self.header.path_at(&self.places, self.source.len(), offset)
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

    /// The series and the index of the sample that the header puts at a byte of the data file.
    pub(crate) fn index_at(&self, offset: u64) -> Option<(usize, u64)> {
        let description = self.description.as_ref()?;
        let size = description.sample_type.size();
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
        (0..description.series.len()).find_map(|series| holds(&series))
    }

    /// The sample that holds a byte of the data file.
    pub(crate) fn sample_at(&self, offset: u64) -> Result<Option<Field>> {
        let (Some(description), Some(data)) = (&self.description, &self.data) else { return Ok(None) };
        let size = description.sample_type.size();
        let span = offset - offset % size..offset - offset % size + size;
        let Some((series, index)) = self.index_at(offset).filter(|_| span.end <= data.len()) else { return Ok(None) };
        let value: Value = description.sample_type.kind().value(&data.read(span.clone())?, Encoding::default());
        Ok(Some(Field::new(span, format!("series[{series}].samples[{index}]"), value)))
    }

    pub(super) fn value_span(&self, key: &str) -> Range<u64> {
        let mut lines = self.header.lines.iter().zip(&self.places);
        lines.find(|(line, _)| line.is(key)).map_or(0..0, |(_, place)| place.value.clone())
    }
}

fn believed(header: &Header, is_cut: bool) -> Cow<'_, Header> {
    let mut header = Cow::Borrowed(header);
    if is_cut {
        header.to_mut().lines.pop();
    }
    header
}

/// The bytes in a scan, found without a finding.
fn scan_bytes(header: &Header, places: &[LinePlace]) -> Option<u64> {
    Keys::new(header, places, &mut Findings::default()).describe(None).map(|description| description.scan_bytes())
}

fn cut_in(header: &Header, places: &[LinePlace], data: Option<&Source>) -> Option<CutHeader> {
    header.unfinished_line()?;
    Keys::new(header, places, &mut Findings::default()).cut(scan_bytes(header, places), data.map(Source::len))
}

/// Holds the data against the header, and sets the description's count of scans.
fn check_data(keys: &mut Keys<'_>, description: &mut Description, data: &Source, depth: Depth) -> Result<ExaminedData> {
    let examined = ExaminedData::of(data, description, keys, depth)?;
    let bytes = examined.restored.source.len();
    // The size alone says how many scans there are, but for sequential data that is cut short.
    let by_size = bytes / description.scan_bytes();
    let ending = examined.verdict.ending;
    let scans = match keys.stated_scans() {
        Some(stated) if matches!(ending, Some(Ending::Foreign(_))) => stated,
        Some(stated) if description.is_sequential => stated.clamp(by_size, bytes),
        _ => by_size,
    };
    let teller = VerdictWording {
        examined: &examined,
        description: &Description { scans, ..description.clone() },
        file: data.path(),
    };
    teller.tell(keys.findings);
    keys.check_size(description, Size { data, bytes, ending, doubt: teller.hidden_slip() });
    Ok(examined)
}

/// The data without the CRs of a text-mode transfer, if it is too long by exactly those.
fn undo_text_mode(keys: &mut Keys<'_>, data: &Source) -> Result<Source> {
    let expected =
        scan_bytes(keys.header, keys.places).zip(keys.stated_scans()).and_then(|(scan, scans)| scans.checked_mul(scan));
    if expected.is_some_and(|expected| expected < data.len())
        && let Some(copy) = TextModeCopy::detect(data)?.filter(|copy| Some(data.len() - copy.added()) == expected)
    {
        keys.findings.push(copy.diagnostic().in_file(data.path()));
        return Ok(copy.restored());
    }
    Ok(data.clone())
}
