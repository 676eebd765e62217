//! The doubt that reaches beyond a hole's own edges. Blocks from elsewhere may have numbers that fit by chance.

use std::ops::Range;

use super::Restorer;
use super::placed_hole::PlacedHole;
use crate::damage::{Content, LARGEST_CLUSTER, PAGE, SECTOR};
use crate::xmx::fault::StretchKind;
use crate::xmx::records::HEADER_SIZE;
use crate::xmx::recover::chain_break::{BreakCause, ChainBreak, LONGEST_FOREIGN_STRETCH, MissingHeader};
use crate::xmx::recover::headers::ScannedHeader;

impl Restorer<'_> {
    pub(super) fn suspect_around(&mut self, placed: &PlacedHole<'_>) {
        if placed.may_end_in_another_block() {
            self.restored.suspect.push(self.restored_span(placed.rest.clone()));
        }
        if placed.may_have_taken_blocks_of_a_ring() {
            let event = self.restored.drafts.last().map_or(0, |draft| draft.span.start);
            self.restored.suspect.push(event..placed.lost.end);
        }
        self.suspect_between_slips(placed);
    }

    /// What puts samples in doubt only if the file turns out to have other damage too.
    pub(super) fn note_foreign_places(
        &mut self,
        PlacedHole { hole, damage, lost, .. }: &PlacedHole<'_>,
        undone_slip: i64,
    ) {
        let (foreign, chain_break) = (&mut self.restored.foreign, hole.chain_break);
        foreign.has_slipped |= chain_break.cause != BreakCause::Overwritten;
        if !matches!(damage, StretchKind::Overwritten(content) if content.is_junk()) {
            foreign.holes.push(lost.clone());
        }
        foreign.has_foreign_blocks |= *damage == StretchKind::Overwritten(Content::Samples);
        foreign.has_guessed_an_owner |= !chain_break.missing.is_empty() && !self.context.profile.has_a_sure_order();
        if chain_break.foreign().is_empty() {
            return;
        }
        foreign.has_foreign_blocks = true;
        // Without a count of the events, the marker that bears a gain out may be a later one, and the one that is missed
        // may be the one that was left out.
        let is_marker = |index: usize| matches!(self.context.headers[index], ScannedHeader::Marker(_));
        let has_changed_markers =
            chain_break.missing.iter().any(MissingHeader::is_marker) && chain_break.foreign().any(is_marker);
        let is_unproved = hole.resume_at().saturating_sub(chain_break.cursor.due) > 2 * LARGEST_CLUSTER
            || undone_slip > 0 && chain_break.cursor.next_event.is_none()
            || (undone_slip > 0 || has_changed_markers) && self.context.general.event_count <= 0;
        foreign.unproved.extend(is_unproved.then_some(lost.clone()));
        // Whole headers come and go with clusters, so any other slip is a second accident.
        foreign.has_odd_slip |=
            chain_break.cause.slip().is_some_and(|slip| !slip.unsigned_abs().is_multiple_of(SECTOR));
    }

    /// A foreign cluster whose blocks are the ones that were due seems to slip at both of its ends.
    fn suspect_between_slips(&mut self, PlacedHole { hole, damage, lost, .. }: &PlacedHole<'_>) {
        let slip = match *damage {
            StretchKind::Inserted(bytes) => Some(bytes as i64),
            StretchKind::Removed(bytes) => bytes.map(|bytes| -(bytes as i64)),
            StretchKind::HeaderRemoved(_) => None,
            // Samples that are out of step look like noise.
            StretchKind::Overwritten(Content::Noise) if hole.chain_break.cause.takes_whole_blocks() => None,
            _ => return,
        };
        let is_near = |&(_, at): &(_, u64)| lost.start <= at + LARGEST_CLUSTER;
        let Some((other, from)) = self.last_slip.replace((slip, lost.start)).filter(is_near) else { return };
        self.restored.suspect.push(from..lost.end);
        let do_cancel = slip.zip(other).is_some_and(|(slip, other)| slip == -other);
        if !do_cancel && self.restored.drafts.last().is_some_and(|draft| draft.span.start > from) {
            // The header in between may have come with it, and state the offsets of another recording.
            self.restored.foreign.unproved.push(from..lost.end);
        }
    }

    /// Before the end of a recording of this size, a slip may be the start of a foreign cluster that nothing follows.
    pub(super) fn suspect_a_last_slip(&mut self, end: &ChainBreak, size: u64) {
        let Some((slip, from)) = self.last_slip else { return };
        let stated_size = || end.cursor.next_event?.checked_add(HEADER_SIZE)?.checked_sub_signed(slip?);
        let has_brought_a_header = self.restored.drafts.last().is_some_and(|draft| draft.span.start >= from)
            && self.restored_offset(size) <= from + LARGEST_CLUSTER;
        if has_brought_a_header || stated_size() == Some(size) {
            self.restored.suspect.push(from..u64::MAX);
        }
    }

    /// Foreign blocks whose numbers happen to fit may be all that is left behind a break.
    pub(super) fn suspect_unproved_up_to(&mut self, end: u64) {
        let unproved = self.unproved_from.filter(|&from| from < end && end <= from + LARGEST_CLUSTER);
        self.restored.suspect.extend(unproved.map(|from| from..end));
    }

    /// Foreign blocks whose numbers happen to fit lie between two breaks, or are all that follows an unclosed event.
    pub(super) fn suspect_unproved(&mut self, chain_break: &ChainBreak, damage: StretchKind, span: Range<u64>) {
        let lacks_blocks = matches!(chain_break.cause, BreakCause::BlocksGone { .. });
        let is_unproved = lacks_blocks
            && matches!(
                damage,
                StretchKind::Overwritten(Content::Samples) | StretchKind::Removed(None) | StretchKind::HeaderRemoved(_)
            );
        let (from, here) = (self.unproved_from.take(), self.restored_offset(span.start));
        let is_zeros = lacks_blocks && damage == StretchKind::Overwritten(Content::Fill(0));
        let behind_zeros = std::mem::replace(&mut self.behind_zeros_from, is_zeros.then_some(here));
        let beside_zeros = behind_zeros.filter(|_| is_unproved).or(from.filter(|_| is_zeros));
        self.restored
            .suspect
            .extend(beside_zeros.filter(|&from| here <= from + LARGEST_CLUSTER).map(|from| from.min(here)..here));
        let has_gained_sectors = matches!(damage, StretchKind::Inserted(SECTOR..));
        let is_out_of_place = lacks_blocks && self.context.profile.cycle.is_some() && span.end >= span.start + PAGE;
        if (is_unproved || has_gained_sectors || is_out_of_place) && self.is_unclosed() {
            self.restored.suspect.push(here..u64::MAX);
        } else if let Some(from) =
            from.filter(|&from| is_unproved && here.saturating_sub(from) <= LONGEST_FOREIGN_STRETCH)
        {
            self.restored.suspect.push(from..here);
        } else {
            self.unproved_from = is_unproved.then_some(here);
        }
    }
}
