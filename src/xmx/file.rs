//! An XMX file as it was found. Reading it runs the stages.

use std::ops::Range;
use std::sync::Arc;

use super::assemble::assemble;
use super::check::check;
use super::fault::{Fault, Faults, Harm, Place, Story, Whereabouts};
use super::image::Image;
use super::layout::Layout;
use super::records::{ChannelHeader, FILE_TYPE, GENERAL_SIZE, GeneralHeader};
use super::recover::{Recovered, Stage, recover};
use super::scan::Scan;
use super::suspicion::{Condition, Suspect, suspects, zeros_before_slots};
use super::trace::Trace;
use crate::damage::RangeSet;
use crate::error::Result;
use crate::findings::Findings;
use crate::io::Source;
use crate::text::encoding::Encoding;
use crate::wire::parse;

/// Whether the bytes start with the file type, in either byte order.
pub(crate) fn has_file_type(head: &[u8]) -> bool {
    parse::<i32>(head).is_some_and(|found| [FILE_TYPE, FILE_TYPE.swap_bytes()].contains(&found))
}

pub(crate) struct XmxFile {
    pub(super) source: Source,
    stored_version: i32,
    pub(super) layout: Arc<Layout>,
    /// From the file to the layout's source, if bytes were moved.
    pub(super) images: Vec<Arc<Image>>,
    /// Their spans count in the source of the last image.
    pub(super) stories: Vec<Story>,
    pub(super) trace: Trace,
    /// Where another recording begins in the file.
    pub(super) second: Option<u64>,
}

/// Where a span of the last of these images lies in the file.
fn origin(images: &[Arc<Image>], span: Range<u64>) -> Range<u64> {
    images.iter().rev().fold(span, |span, image| image.origin(span))
}

/// Stretches that were overwritten alike are one story, and so are suspect ones. A suspect stretch that is like an
/// overwritten one is given up with it.
fn tell(layout: &mut Layout, stories: Vec<Story>, suspects: Vec<Suspect>) -> Vec<Story> {
    let (mut certain, mut doubted, mut suspected) = (Vec::new(), Vec::new(), Vec::new());
    let overwritten: Vec<_> = stories.iter().map(|story| story.harm).collect();
    for Suspect { filling, marked, span } in suspects {
        let is_certain = filling.is_no_signal() && overwritten.contains(&Harm::Overwritten(filling));
        if is_certain { &mut certain } else { &mut doubted }.push(span.clone());
        let harm = if is_certain { Harm::Overwritten(filling) } else { Harm::Suspected(filling) };
        let place = Place { span: marked, lost: span, takes_whole_blocks: false, whereabouts: Whereabouts::Samples };
        suspected.push(Story { harm, places: vec![place] });
    }
    layout.lose(&RangeSet::from_iter(certain));
    layout.doubt(&RangeSet::from_iter(doubted));
    Story::gathered(stories.into_iter().chain(suspected))
}

impl XmxFile {
    /// Reads the structure. If all samples are to be read anyway, it weighs them as evidence and notes their peaks in
    /// the same pass. `None` for a file that is no recording at all.
    pub(crate) fn read(
        source: &Source,
        encoding: Option<Encoding>,
        reads_samples: bool,
        findings: &mut Findings,
    ) -> Result<Option<Self>> {
        let head = source.read(0..GENERAL_SIZE)?;
        let is_foreign = !has_file_type(&head) && !FILE_TYPE.to_le_bytes().starts_with(&head);
        let big_endian = [FILE_TYPE, GeneralHeader::default().version].map(i32::to_be_bytes).concat();
        let hopeless = match source.len() {
            size @ ..GENERAL_SIZE if !is_foreign => Some(Fault::Stub(size)),
            _ => head.starts_with(&big_endian).then_some(Fault::BigEndian),
        };
        let scan = if hopeless.is_some() { Scan::of_header(source)? } else { Scan::of(source, reads_samples)? };
        if is_foreign && scan.sections.is_empty() {
            return Ok(None);
        }
        let mut recovered = match hopeless {
            Some(fault) => {
                let mut recovered = Recovered::sound(Layout::bare(source, scan.general.clone()), &scan);
                recovered.faults.push(fault);
                recovered.layout.is_header_lost = true;
                recovered
            }
            None => match assemble(source, &scan)? {
                Some(layout) => Recovered::sound(layout, &scan),
                None => recover(source, &scan)?,
            },
        };
        if reads_samples && recovered.layout.source.len() == source.len() {
            recovered.marks.extend(zeros_before_slots(&recovered.layout)?);
        }
        Self::judge(source, scan, recovered, encoding, findings).map(Some)
    }

    /// Finishes what `assemble` or `recover` came to, and words every fault at its place in the file.
    fn judge(
        source: &Source,
        scan: Scan,
        recovered: Recovered,
        encoding: Option<Encoding>,
        findings: &mut Findings,
    ) -> Result<Self> {
        let Recovered { mut layout, stages, stories, marks, mut faults, blanks, second } = recovered;
        let (images, mut earlier): (Vec<_>, Vec<_>) =
            stages.into_iter().map(|Stage { image, faults }| (image, faults)).unzip();
        let (last, before_last) = images.split_last().map_or((None, &[][..]), |(last, others)| (Some(last), others));
        let mut of_text = Findings::default();
        layout.table.decode(&layout.source, encoding, &mut of_text)?;
        findings.absorb(of_text, |span| origin(&images, span));

        let behind_the_end = check(&mut layout, &mut faults)?.map(|start| origin(&images, start..start).start);
        let find = last.map(|image| image.finder());
        let has_errors = earlier.iter().chain([&faults]).any(|faults| faults.errors() > 0) || !stories.is_empty();
        let condition = match has_errors {
            true if layout.source.len() != source.len() => Condition::Slipped,
            true => Condition::Damaged,
            false => Condition::Sound,
        };
        let suspects =
            suspects(&layout, &marks, condition, |span| find.as_ref().map_or(span.clone().into(), |find| find(span)))?;
        let (stories, mut told) = (tell(&mut layout, stories, suspects), Faults::default());
        told.extend(stories.iter().cloned().map(Fault::Story));
        if earlier.iter().chain([&faults, &told]).all(|faults| faults.errors() == 0) {
            layout.note_peaks(&scan);
        }
        for (depth, faults) in earlier.drain(..).enumerate() {
            faults.report(&layout, |span| origin(&images[..depth], span), findings);
        }
        told.report(&layout, |span| origin(before_last, span), findings);
        faults.report(&layout, |span| origin(&images, span), findings);

        let second = behind_the_end.or(second.map(|start| origin(before_last, start..start).start));
        let place = |offset: u64| origin(&images, offset..offset + 1).start;
        let stored_version =
            if layout.is_header_lost || images.len() > 1 { layout.header.version } else { scan.general.version };
        let trace = Trace::new(scan.sections, &layout, blanks, place);
        Ok(Self { source: source.clone(), stored_version, layout: Arc::new(layout), images, stories, trace, second })
    }

    /// Where a span of the layout lies in the file.
    pub(super) fn origin(&self, span: Range<u64>) -> Range<u64> {
        origin(&self.images, span)
    }

    /// Where a byte of the file lies in the layout.
    pub(super) fn home(&self, offset: u64) -> Option<u64> {
        self.images.iter().try_fold(offset, |offset, image| Some(image.finder()(&(offset..offset + 1)).first()?.start))
    }

    pub(crate) fn version(&self) -> String {
        format!("{}.{}", self.stored_version, self.layout.header.sub_version)
    }

    pub(crate) fn encoding(&self) -> Encoding {
        self.layout.table.encoding
    }

    pub(crate) fn source(&self) -> &Source {
        &self.source
    }

    pub(crate) fn event_spans(&self) -> impl Iterator<Item = Range<u64>> {
        let place = |offset: u64| self.origin(offset..offset).start;
        self.layout
            .events
            .iter()
            .map(move |event| place(event.span.start)..place(event.span.end).max(place(event.span.start)))
    }

    pub(crate) fn is_closed(&self) -> bool {
        self.layout.end_marker.is_some()
    }

    /// Whether it has no samples because none were recorded, and not because damage took them.
    pub(crate) fn is_empty_by_design(&self) -> bool {
        let Layout { events, spoilt, is_header_lost, .. } = &*self.layout;
        self.is_closed() && !is_header_lost && spoilt.is_empty() && events.iter().all(|event| event.is_whole)
    }

    /// The other recording that follows this one in the file.
    pub(crate) fn second_recording(&self) -> Option<Source> {
        let mut image = Image::default();
        image.push(self.second?..self.source.len());
        Some(Arc::new(image).of(&self.source))
    }

    pub(crate) fn channel_headers(&self) -> impl Iterator<Item = &ChannelHeader> {
        self.layout.table.entries.iter().map(|entry| &entry.header)
    }

    /// Whether a channel is known only by its blocks.
    pub(crate) fn is_entry_lost(&self, channel: usize) -> bool {
        self.layout.table.entries[channel].offset.is_none()
    }

    /// Settings that only this format has, for `info`.
    pub(crate) fn details(&self) -> Vec<(String, String)> {
        if self.layout.is_header_lost {
            return vec![("style".into(), self.layout.style.to_string())];
        }
        let GeneralHeader { triggered, history_percent, bits, .. } = self.layout.header;
        let triggered = if triggered == 0 { "no".into() } else { format!("yes, with {history_percent}% history") };
        vec![
            ("triggered".into(), triggered),
            ("bits".into(), bits.to_string()),
            ("style".into(), self.layout.style.to_string()),
        ]
    }
}
