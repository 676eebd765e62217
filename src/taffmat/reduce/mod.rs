//! Small likenesses of a pair: `lines` rebuilds the header from the `vocabulary`, the `figures` and the original's
//! `notation`, and `data` draws a few scans.

mod data;
mod figures;
mod lines;
mod notation;
mod vocabulary;

use data::Shrunk;

use super::read::Pair;
use crate::damage::text_mode::copied_as_text;
use crate::findings::{Diagnostic, rule};
use crate::recording::Recording;
use crate::reduce::{LARGEST, Miniature, Miniatures, SMALL, overwrite, small_first};

/// The bytes of data that are drawn where no finding rests on the samples.
const FEW_BYTES: u64 = 8 << 10;
/// The suspect ranges of each kind that are tried, and the slips.
const PLACES: [usize; 2] = [8, 1];

/// A copy in text mode shows only in a line feed, which a few samples may not have.
fn with_line_feed_copied(mut bytes: Vec<u8>) -> Vec<u8> {
    overwrite(&mut bytes, 0, b"\n");
    copied_as_text(&bytes)
}

impl Pair {
    /// `findings` and `recording` are this pair's. `stem` is what the miniature's files will be called.
    pub(crate) fn miniatures<'a>(
        &'a self,
        findings: &'a [Diagnostic],
        recording: Option<&'a Recording>,
        stem: &'a str,
    ) -> crate::findings::Result<Miniatures<'a>> {
        let header = move |scans| lines::likeness(&self.header, findings, stem, scans).to_bytes();
        let room = SMALL.saturating_sub(header(Some(u64::MAX))?.len() as u64);
        let larger = std::iter::successors(Some(4 * SMALL), |size| Some(4 * size)).take_while(|&size| size < LARGEST);
        let mut plans = Vec::new();
        // Several small sizes, since each puts the damage at another place in the signals.
        for size in [FEW_BYTES.min(room), room / 2, room * 3 / 4, room].into_iter().chain(larger) {
            let shrunk = Shrunk::of(self, size);
            // A surplus may be more of the signal, or no part of it.
            for breaks_off in std::iter::once(false).chain(shrunk.has_surplus(self).then_some(true)) {
                plans.extend(PLACES.map(|places| (SMALL - room + shrunk.size(), (shrunk, places, breaks_off))));
            }
        }
        let is_text_copy = findings.iter().any(|found| found.rule == rule::file::TEXT_MODE);
        Ok(Box::new(small_first(plans).map(move |(shrunk, places, breaks_off)| {
            let mut data = self.data.as_ref().map(|_| shrunk.draw(self, recording, places));
            if breaks_off && let Some(bytes) = &mut data {
                shrunk.break_off(self, bytes);
            }
            let data = data.map(|bytes| if is_text_copy { with_line_feed_copied(bytes) } else { bytes });
            Ok(Miniature { main: header(shrunk.stated)?, data, extent: shrunk.extent(self) })
        })))
    }
}
