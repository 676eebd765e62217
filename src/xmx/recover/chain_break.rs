//! A break in the chain of headers, with its explanation.

use std::ops::Range;

use super::cursor::Cursor;
use super::headers::ScannedHeader;
use crate::xmx::records::Owner;
use crate::xmx::runs::BlockPlace;

/// File systems seldom have larger clusters, so a longer run of headers is hardly from elsewhere.
pub(super) const LONGEST_FOREIGN_STRETCH: u64 = 4 << 20;

/// A header that should be there and is not.
#[derive(Debug, Clone, Copy)]
pub(super) enum MissingHeader {
    Marker(u64),
    Block(Owner, BlockPlace),
}

impl MissingHeader {
    pub(super) fn is_marker(&self) -> bool {
        matches!(self, Self::Marker(_))
    }

    pub(super) fn block(&self) -> Option<(Owner, BlockPlace)> {
        if let Self::Block(owner, block) = *self { Some((owner, block)) } else { None }
    }

    pub(super) fn offset(&self) -> u64 {
        match self {
            Self::Marker(offset) => *offset,
            Self::Block(_, block) => block.offset,
        }
    }
}

#[derive(Debug, Clone, PartialEq)]
pub(super) enum BreakCause {
    /// Nothing has moved, and the missing headers fill the hole.
    Overwritten,
    /// The block before has gained this many bytes, or lost them, and the next one is the one that was due.
    BlockResized(i64),
    /// An unknown number of blocks is gone. The event's end may show how far everything moved.
    BlocksGone { slip: Option<i64> },
    /// The headers lead on, but their numbers leap and the event has become shorter.
    NumbersLeap { slip: i64 },
    /// These bytes repeat the ones before them.
    Repeat(Range<u64>),
    /// The recording was never closed, and what follows is older.
    OlderData,
    /// No header follows up to here, where the file ends or another recording begins.
    End(u64),
}

impl BreakCause {
    pub(super) fn takes_whole_blocks(&self) -> bool {
        matches!(self, Self::BlocksGone { .. } | Self::NumbersLeap { .. })
    }

    /// How far all later bytes have moved, if that is known: negative if bytes were lost.
    pub(super) fn slip(&self) -> Option<i64> {
        match *self {
            Self::BlockResized(slip) | Self::NumbersLeap { slip } => Some(slip),
            Self::BlocksGone { slip } => slip,
            _ => None,
        }
    }
}

#[derive(Debug, Clone)]
pub(super) struct ChainBreak {
    pub(super) cause: BreakCause,
    /// What was expected.
    pub(super) cursor: Cursor,
    /// The indexes of the headers that belong elsewhere or are torn; often none.
    pub(super) strays: Range<usize>,
    /// Whether the first of them is the header that was due, with damage that begins or ends inside it.
    pub(super) is_torn: bool,
    pub(super) missing: Vec<MissingHeader>,
    /// Whether the unwritten slots of a ring were due first.
    pub(super) follows_slots: bool,
}

impl ChainBreak {
    /// The indexes of the strays that are whole, and so from elsewhere.
    pub(super) fn foreign(&self) -> Range<usize> {
        self.strays.start + usize::from(self.is_torn)..self.strays.end
    }

    /// Of the header that the recording goes on with.
    pub(super) fn resume_index(&self) -> usize {
        self.strays.end
    }

    /// Whether a header stands just where one was due, so that the chain itself is unbroken.
    pub(super) fn leads_on(&self, headers: &[ScannedHeader<'_>]) -> bool {
        headers.get(self.strays.start).is_some_and(|scanned| scanned.offset() == self.cursor.due)
    }

    /// How many of the strays have other numbers than the blocks that are missed in their places.
    pub(super) fn wrong_numbers(&self, headers: &[ScannedHeader<'_>]) -> usize {
        let strays = headers[self.strays.clone()].iter().filter_map(ScannedHeader::block);
        let pairs = strays.zip(self.missing.iter().filter_map(MissingHeader::block));
        pairs.filter(|((_, stray), (_, missed))| stray.number != missed.number).count()
    }

    /// Where the first header is missed. That is behind the cursor, if a ring's unwritten slots come first.
    pub(super) fn first_header(&self) -> u64 {
        self.missing.first().filter(|_| self.follows_slots).map_or(self.cursor.due, MissingHeader::offset)
    }
}
