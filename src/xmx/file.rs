//! An XMX file as it was found. Reading it runs the stages.

use std::ops::Range;
use std::sync::Arc;

use super::assemble::assemble;
use super::check::check;
use super::fault::{DamagedPlace, Fault, Faults, StretchFault, StretchKind, Whereabouts};
use super::layout::Layout;
use super::records::{ChannelHeader, FILE_TYPE, GENERAL_SIZE, GeneralHeader};
use super::recover::{Recovered, UndoLayer, recover};
use super::scan::Scan;
use super::suspects::{SuspectBytes, headers_among_samples, suspects, zeros_before_slots};
use super::trace::Trace;
use super::{several_causes, spill};
use crate::damage::{InFile, RangeSet, Rearranged, Restoration, Restored};
use crate::findings::{Findings, Result};
use crate::io::Source;
use crate::text::Encoding;
use crate::wire::parse;

/// Whether the bytes start with the file type, in either byte order.
pub(crate) fn has_file_type(head: &[u8]) -> bool {
    parse::<i32>(head).is_some_and(|found| [FILE_TYPE, FILE_TYPE.swap_bytes()].contains(&found))
}

pub(crate) struct XmxFile {
    pub(super) source: Source,
    stored_version: i32,
    pub(super) layout: Arc<Layout>,
    /// From the file to the layout's source.
    pub(super) restoration: Restoration,
    pub(super) stretches: Vec<StretchFault>,
    pub(super) trace: Trace,
    /// Where another recording begins.
    pub(super) second: Option<InFile<u64>>,
}

/// Stretches that were overwritten alike are one fault, and so are suspect ones. A suspect stretch that is like an
/// overwritten one is given up with it.
fn gather_stretches(
    layout: &mut Layout,
    stretches: Vec<StretchFault>,
    suspects: Vec<SuspectBytes>,
) -> Vec<StretchFault> {
    let (mut certain, mut suspect, mut suspected) = (Vec::new(), Vec::new(), Vec::new());
    let overwritten: Vec<_> = stretches.iter().map(|stretch| stretch.damage).collect();
    for SuspectBytes { damage, marked, span } in suspects {
        let damage = match damage {
            StretchKind::Suspected(junk) if junk.is_junk() && overwritten.contains(&StretchKind::Overwritten(junk)) => {
                StretchKind::Overwritten(junk)
            }
            _ => damage,
        };
        let is_certain = matches!(damage, StretchKind::Overwritten(_));
        if is_certain { &mut certain } else { &mut suspect }.push(span.0.clone());

        let place =
            DamagedPlace { span: marked, lost: span, takes_whole_blocks: false, whereabouts: Whereabouts::Samples };
        suspected.push(StretchFault { damage, places: vec![place] });
    }
    layout.lose(&RangeSet::from_iter(certain));
    layout.mark_suspect(&RangeSet::from_iter(suspect));
    StretchFault::gathered(stretches.into_iter().chain(suspected))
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
                Some(layout) => Recovered::assembled(layout, &scan),
                None => recover(source, &scan)?,
            },
        };
        if reads_samples && recovered.layout.source.len() == source.len() {
            recovered.marks.junk.extend(zeros_before_slots(&recovered.layout)?);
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
        let Recovered { mut layout, layers, stretches, foreign, marks, marked_size, mut faults, unread_spans, second } =
            recovered;
        let (maps, faults_of_layers): (_, Vec<_>) =
            layers.into_iter().map(|UndoLayer { map, faults }| (map, faults)).unzip();
        let restoration = Restoration(maps);
        let in_file = |span| restoration.restored_to_file(Restored(span));
        let mut of_text = Findings::default();
        layout.table.decode(&layout.source, encoding, &mut of_text)?;
        findings.absorb(of_text, |span| in_file(span).0);

        let behind_the_end = check(&mut layout, &mut faults)?.map(|start| in_file(start..start));
        let mut spills = spill::before_markers(&layout)?;
        if foreign.has_slipped {
            spills.extend(spill::before_slots(&layout)?);
        }
        spills.sort_by_key(|spill| spill.start);
        layout.mark_suspect(&spills);
        let errors: u64 = faults_of_layers.iter().chain([&*faults]).map(Faults::errors).sum();

        let suspects = suspects(&layout, marks, marked_size, foreign.has_slipped, &restoration)?;
        let (mut stretches, mut of_stretches) = (gather_stretches(&mut layout, stretches, suspects), Faults::default());
        let causes = foreign.causes(&stretches, errors);
        let suspects = foreign.suspects(&layout, causes, &restoration);
        stretches = gather_stretches(&mut layout, stretches, suspects);
        if scan.marks.is_some() && foreign.leave_room_for_more(&layout, &stretches, causes) {
            let suspects = several_causes::lone_jumps(&layout, marked_size, foreign.has_slipped, &restoration)?;
            stretches = gather_stretches(&mut layout, stretches, suspects);
        }
        let suspects = several_causes::events_with_foreign_samples(&layout, &stretches, causes, &restoration);
        stretches = gather_stretches(&mut layout, stretches, suspects);
        if errors > 0 || stretches.iter().any(|stretch| stretch.damage.is_proved()) {
            let remains = headers_among_samples(&layout, &stretches, &foreign.irregular)?;
            layout.lose(&remains);
        }
        of_stretches.extend(stretches.iter().cloned().map(Fault::Stretch));
        if errors == 0 && of_stretches.errors() == 0 {
            layout.note_peaks(&scan);
        }
        for (layer, faults) in faults_of_layers.into_iter().enumerate() {
            faults.report(&layout, |span| restoration.in_file_after(layer, span), findings);
        }
        of_stretches.report(&layout, |span| restoration.rearranged_to_file(Rearranged(span)), findings);
        faults.0.report(&layout, in_file, findings);

        let second = second.map(|Rearranged(start)| restoration.rearranged_to_file(Rearranged(start..start)));
        let second = behind_the_end.or(second).map(|span| InFile(span.start));
        let is_rearranged = restoration.0.len() > 1;
        let stored_version =
            if layout.is_header_lost || is_rearranged { layout.header.version } else { scan.general.version };
        let trace = Trace::new(scan.sections, &layout, unread_spans.0, |offset| in_file(offset..offset + 1).start);
        let (source, layout) = (source.clone(), Arc::new(layout));
        Ok(Self { source, stored_version, layout, restoration, stretches, trace, second })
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
        let place = |offset: u64| self.restoration.restored_to_file(Restored(offset..offset)).start;
        let events = self.layout.events.iter();
        events.map(move |event| place(event.span.start)..place(event.span.end).max(place(event.span.start)))
    }

    pub(crate) fn is_closed(&self) -> bool {
        self.layout.end_marker.is_some()
    }

    /// Whether it has no samples because none were recorded, and not because damage took them.
    pub(crate) fn is_empty_by_design(&self) -> bool {
        let Layout { events, lost, is_header_lost, .. } = &*self.layout;
        self.is_closed() && !is_header_lost && lost.is_empty() && events.iter().all(|event| event.is_whole)
    }

    /// The other recording that follows this one in the file.
    pub(crate) fn second_recording(&self) -> Option<Source> {
        Some(self.source.slice(*self.second?..self.source.len()))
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
