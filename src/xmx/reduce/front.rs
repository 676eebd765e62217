//! What the numbers of a file's head confirm of each other, where bytes have slipped or the file is cut before its events.

use super::pieces::MiniaturePieces;
use super::selection::Selection;
use crate::findings::Result;
use crate::wire::parse;
use crate::xmx::layout::Layout;
use crate::xmx::records::{CHANNEL_SIZE, EventHeader, GENERAL_SIZE, GeneralHeader, HEADER_SIZE, MOST_CHANNELS};

/// Each number is given as it is in the file, and in the miniature.
pub(super) struct ConfirmedFront {
    /// The entries that the table was written with.
    pub(super) channels: [i64; 2],
    /// How much earlier than all offsets say the events lie.
    pub(super) drift: [i64; 2],
    /// Whether the first event lies where the general header says. If not, bytes may have slipped anywhere before it,
    /// and have brought a calibration into the place of a rate with no other sign.
    pub(super) is_in_step: bool,
}

impl ConfirmedFront {
    pub(super) fn of(layout: &Layout, selection: &Selection<'_>, pieces: &MiniaturePieces) -> Result<Self> {
        let general: GeneralHeader = parse(&layout.source.read(0..GENERAL_SIZE)?).unwrap_or_default();
        let first: Option<EventHeader> = parse(&layout.source.read(layout.start..layout.start + HEADER_SIZE)?);
        let first = first.filter(|header| header.identifier.is_of_event());
        let (count, stated) = (i64::from(general.channel_count), i64::from(general.first_event_offset));
        let table_end = |start: u64, count: i64| start as i64 + CHANNEL_SIZE as i64 * count;
        let fills_the_head =
            (0..=MOST_CHANNELS as i64).contains(&count) && table_end(layout.table.offset, count) == stated;
        let count = if fills_the_head { count } else { layout.table.voice() as i64 };
        let new_count = count - (layout.table.voice() - selection.channel_count()) as i64;

        let (by_general, new_start) = (stated - layout.start as i64, pieces.place_of(layout.start) as i64);
        let by_event = first.as_ref().zip(layout.events.first()).map(|(header, event)| {
            [(header.next_event, event.span.end), (header.data_offset, event.data_offset)]
                .map(|(stored, right)| stored.saturating_sub_unsigned(right))
        });
        let drift = match by_event {
            _ if fills_the_head => [by_general, table_end(pieces.place_of(layout.table.offset), new_count) - new_start],
            Some([next, data]) if next == data || next == by_general => [next; 2],
            _ => [0; 2],
        };
        Ok(Self { channels: [count, new_count], drift, is_in_step: by_general == 0 && first.is_some() })
    }
}
