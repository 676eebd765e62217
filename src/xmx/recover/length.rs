//! How long a block is, if the length that it states leads to no header.

use std::ops::Range;

use super::context::RecoveryContext;
use super::cursor::Cursor;
use super::headers::ScannedHeader;
use super::profile::{Counter, FEW_BLOCKS};
use crate::damage::{LARGEST_CLUSTER, SECTOR};
use crate::findings::Result;
use crate::io::Window;
use crate::xmx::records::{DataHeader, HEADER_SIZE, Owner};
use crate::xmx::runs::BlockPlace;

/// Of a block that is the file's last, in lengths of its channel's usual one.
const LONGEST_BELIEVED: u32 = 4;
/// The same in bytes, if its channel has no other.
const LONGEST_UNCONFIRMED: u32 = 1 << 20;

#[derive(Debug, Clone)]
pub(super) struct Length {
    pub(super) bytes: u32,
    /// Whether the next header shows the stated length to be wrong.
    pub(super) is_corrected: bool,
    /// The unwritten slots of a ring that follow the block.
    pub(super) slots: Option<Range<u64>>,
}

/// A block that leads nowhere, with what stands around it.
pub(super) struct DeadEnd<'a> {
    pub(super) context: &'a RecoveryContext<'a>,
    /// As it stands before the block.
    pub(super) cursor: &'a Cursor,
    pub(super) has_event_header: bool,
    pub(super) index: usize,
    pub(super) owner: Owner,
    pub(super) block: BlockPlace,
}

impl DeadEnd<'_> {
    fn next(&self) -> Option<&ScannedHeader<'_>> {
        self.context.headers.get(self.index + 1)
    }

    /// Whether the ring has its newest block of every channel with this one, whatever order they keep to.
    fn completes_the_ring(&self) -> bool {
        let profile = &self.context.profile;
        let Some(ring) = self.cursor.ring.filter(|ring| ring.last == self.block.number) else { return false };
        let has_newest =
            |owner: Owner| self.cursor.last_number(owner, profile).map_or(ring.last > 1, |last| last == ring.last);
        let mut others =
            profile.owners().map(|(owner, _)| owner).filter(|owner| ![self.owner, Owner::Voice].contains(owner));
        profile.counter(self.owner) == Counter::Shared || others.all(has_newest)
    }

    /// The zeros behind this many bytes of samples, if two of three signs say that the ring ends with them.
    fn slots_behind(&self, length: u32, window: &mut Window<'_>) -> Result<Option<Range<u64>>> {
        let Some(next) = self.next() else { return Ok(None) };
        let (slots, ring) = (self.block.samples_at() + u64::from(length)..next.offset(), self.cursor.ring);
        let signs = [
            ring.is_some_and(|ring| ring.end == slots.end || ring.end == slots.end + HEADER_SIZE),
            self.block.traits.has_trigger || ring.is_some_and(|ring| ring.last == self.block.number),
            next.block().is_none_or(|(_, next)| next.number == self.block.number + 1),
        ];
        let cycle =
            self.context.profile.cycle.as_ref().filter(|_| self.has_event_header || self.block.traits.has_trigger);
        let ends_a_round = cycle.is_none_or(|cycle| cycle.after(self.owner).is_none_or(|next| next == cycle.first()))
            || self.completes_the_ring();
        // If the ring ends elsewhere than it says, a cluster may have been put into its slots.
        let near =
            self.context.headers_from(self.index + 2).take_while(|(_, own)| own.offset() < slots.end + LARGEST_CLUSTER);
        let mut near = near.take_while(|(_, own)| self.cursor.next_event.is_some_and(|next| own.offset() <= next));
        let may_be_foreign =
            !signs[0] && ring.is_some() && near.any(|(index, _)| self.context.follows_a_dead_end(index));
        let is_in_place = signs[0] || !may_be_foreign && !self.context.has_event_moved(self.cursor, self.block.offset);
        let is_likely =
            !slots.is_empty() && is_in_place && ends_a_round && signs.into_iter().filter(|&sign| sign).count() >= 2;
        Ok((is_likely && window.first_nonzero(slots.clone())?.is_none()).then_some(slots))
    }

    /// Whether the next header is the one that should follow the block, with nothing lost in between.
    fn is_followed_in_turn(&self) -> bool {
        let (profile, mut cursor) = (&self.context.profile, self.cursor.clone());
        cursor.pass(self.owner, Some(self.block.number), self.block.end(), profile);
        let mut later = self.context.headers_from(self.index + 1).map_while(|(_, scanned)| scanned.block());
        let is_in_turn = later.by_ref().take(profile.owners().count()).all(|(owner, block)| {
            cursor.due = block.offset;
            let is_expected = cursor.expects(owner, block.number, profile);
            cursor.pass(owner, Some(block.number), block.end(), profile);
            is_expected
        });
        self.next().is_some() && !self.context.has_event_moved(self.cursor, self.block.offset) && is_in_turn
    }

    /// Whether its owner has another block before the next marker, so that this is not a short last one.
    fn has_a_successor(&self) -> bool {
        let mut later = self.context.headers_from(self.index + 1).map_while(|(_, scanned)| scanned.run());
        later.any(|(owner, run)| owner == self.owner && run.first.number > self.block.number)
    }

    /// Whether the event's header leaves room for a block of this length.
    fn fits_the_event(&self, length: u32) -> bool {
        let end = self.block.samples_at() + u64::from(length);
        length <= LONGEST_UNCONFIRMED && self.cursor.next_event.is_some_and(|next| end <= next)
    }

    /// Whether the room is just that of several blocks of the stated length, and no other block shows a longer one.
    fn hides_whole_blocks(&self, stated: u32) -> bool {
        let (room, stride) = (u64::from(self.block.length) + HEADER_SIZE, u64::from(stated) + HEADER_SIZE);
        let is_unwitnessed = self.context.profile.lengths(self.owner).longest.is_none_or(|longest| longest <= stated);
        is_unwitnessed && u64::from(stated) >= SECTOR && room > stride && room.is_multiple_of(stride)
    }

    pub(super) fn length(&self, header: &DataHeader, window: &mut Window<'_>) -> Result<Length> {
        let (lengths, room, stated) =
            (self.context.profile.lengths(self.owner), self.block.length, header.whole_length());
        let usual = Some(lengths.usual).filter(|usual| !lengths.vary && usual.is_multiple_of(self.owner.sample_size()));
        let found = |bytes, slots| Length { bytes, is_corrected: stated != Some(bytes), slots };
        let gain = stated.map(|stated| i64::from(room) - i64::from(stated)).filter(|&gain| gain != 0);
        let has_event_gained_it = self
            .context
            .has_marker_at(self.cursor.next_event.zip(gain).and_then(|(next, gain)| next.checked_add_signed(gain)));
        let is_uncontradicted = stated.is_some() && lengths.longest.is_none();
        if self.next().is_some() && usual == Some(room) && !has_event_gained_it && !is_uncontradicted {
            return Ok(found(room, None));
        }
        // A longer length may reach into the zeros, so it comes last unless too few blocks show the usual one.
        let is_likelier = |stated: &u32| lengths.blocks <= FEW_BLOCKS || usual.is_none_or(|usual| *stated <= usual);
        for length in stated.filter(is_likelier).into_iter().chain(usual).chain(stated) {
            if let Some(slots) = self.slots_behind(length, window)? {
                return Ok(found(length, Some(slots)));
            }
        }
        let fits_no_other_block = u64::from(room) < u64::from(stated.or(usual).unwrap_or(0)) + HEADER_SIZE;
        let of_others = || self.context.profile.owners().filter_map(|(_, lengths)| lengths.longest).max();
        let is_believable =
            lengths.longest.or_else(of_others).is_none_or(|longest| room <= longest.saturating_mul(LONGEST_BELIEVED));
        let may_be_its_own = fits_no_other_block
            || is_believable && (lengths.longest.is_none_or(|longest| room <= longest) || lengths.vary);
        // Where the event's end cannot tell, a length is right if other blocks have it or none of its own has another.
        let is_usual_elsewhere =
            stated.is_some() && self.context.profile.owners().any(|(_, lengths)| lengths.longest == stated);
        let has_slipped =
            (is_uncontradicted || is_usual_elsewhere) && !self.context.has_marker_at(self.cursor.next_event);
        if (stated.is_none() || stated != usual)
            && !has_slipped
            && room.is_multiple_of(self.owner.sample_size())
            && may_be_its_own
            && !stated.into_iter().chain(usual).any(|length| self.hides_whole_blocks(length))
            && self.is_followed_in_turn()
        {
            return Ok(found(room, None));
        }
        // A damaged block that claims to be short must not pull later samples forward, nor a wild one push them back.
        let longest =
            lengths.longest.or_else(of_others).map_or(room, |longest| longest.saturating_mul(LONGEST_BELIEVED));
        let bytes = match (stated, usual) {
            (Some(stated), Some(usual)) if stated < usual && !self.has_a_successor() => stated,
            (Some(stated), _) if self.next().is_none() && stated <= longest.max(room) => stated,
            (Some(stated), _) if self.next().is_none() && lengths.longest.is_none() && self.fits_the_event(stated) => {
                stated
            }
            (_, Some(usual)) => usual,
            (Some(stated), None) if stated <= longest.max(room).saturating_mul(LONGEST_BELIEVED) => stated,
            _ => room.min(lengths.longest.unwrap_or(room)),
        };
        Ok(Length { bytes: bytes - bytes % self.owner.sample_size(), is_corrected: false, slots: None })
    }
}
