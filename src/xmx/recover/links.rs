//! Whether one header leads to the next, going by those two alone.
//!
//! A break of the chain is explained as soon as it is met, and one wrong explanation misleads all later ones. A broken
//! link has no explanation, so a swap can be found from its links whatever lies in its clusters.

use std::ops::Range;

use super::context::RecoveryContext;
use super::headers::ScannedHeader;
use crate::damage::SECTOR;
use crate::findings::Result;
use crate::io::Source;
use crate::wire::parse;
use crate::xmx::records::{DataHeader, HEADER_SIZE};

/// What stands where a header says that the next one does.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum LinkState {
    Whole,
    /// A block that is out of its order.
    Leaps,
    /// Zeros, as of a ring's unwritten slots.
    Blank,
    Broken,
}

/// Where the header at this offset leads, and what stands there.
pub(super) fn state_from(offset: u64, source: &Source, context: &RecoveryContext<'_>) -> Result<(u64, LinkState)> {
    let Some(own) = parse::<DataHeader>(&source.read(offset..offset + HEADER_SIZE)?) else {
        return Ok((offset, LinkState::Broken));
    };
    let length = if own.identifier.is_of_event() { 0 } else { own.whole_length().unwrap_or(0) };
    let due = offset + HEADER_SIZE + u64::from(length);
    let bytes = source.read(due..due + HEADER_SIZE)?;
    let state = match parse::<DataHeader>(&bytes) {
        Some(next) if next.identifier.is_of_block() && own.identifier.is_of_block() => {
            let leaps = context.profile.leaps((own.owner(), own.number.into()), (next.owner(), next.number.into()));
            if leaps && !context.leaps_as_a_ring(&own, &next, due) { LinkState::Leaps } else { LinkState::Whole }
        }
        Some(next) if next.identifier.is_of_block() || next.identifier.is_of_event() => LinkState::Whole,
        Some(_) if bytes.iter().all(|&byte| byte == 0) => LinkState::Blank,
        _ => LinkState::Broken,
    };
    Ok((due, state))
}

/// From one scanned header to the next.
#[derive(Debug, Clone, Copy)]
pub(super) struct Link {
    /// Of its first header.
    pub(super) index: usize,
    /// The offsets of that header, of the one that it leads to, and of the next that is there.
    pub(super) before: u64,
    pub(super) due: u64,
    pub(super) next: u64,
    pub(super) state: LinkState,
}

impl Link {
    /// The offsets at which an edge may lie.
    pub(super) fn span(&self) -> Range<u64> {
        self.before + 1..self.next + HEADER_SIZE
    }

    /// Those at which the first may, if there are two: it has taken the header that was due.
    pub(super) fn first_span(&self) -> Range<u64> {
        let last = if self.state == LinkState::Blank { self.next } else { self.due.min(self.next) };
        self.before + 1..last + HEADER_SIZE
    }

    /// How far the header behind another link lies from where this one misses it, if it can be that header.
    pub(super) fn distance_to(&self, other: &Self, context: &RecoveryContext<'_>) -> Option<i64> {
        let distance = other.next.checked_signed_diff(self.due).filter(|distance| distance % SECTOR as i64 == 0)?;
        // A marker that the scan has stepped over is not among its headers.
        let is_hidden = other.next != context.offset(other.index + 1);
        (is_hidden || !context.would_leap(self.index, other.index + 1)).then_some(distance)
    }

    /// Whether only the order of the blocks shows it to be broken.
    pub(super) fn leads_on(&self) -> bool {
        self.due == self.next
    }
}

/// The link from the header at this index, broken or not. `None` within a regular stretch.
pub(super) fn behind(context: &RecoveryContext<'_>, index: usize) -> Result<Option<Link>> {
    let source = &context.source;
    let is_single = |scanned: &&ScannedHeader<'_>| !matches!(scanned, ScannedHeader::Folded(..));
    let [Some(one), Some(next)] = [index, index + 1].map(|index| context.headers.get(index).filter(is_single)) else {
        return Ok(None);
    };
    let (due, state) = state_from(one.offset(), source, context)?;
    // Where the link holds by chance, the scan has stepped over a marker just before the next block.
    let before_next =
        source.read(next.offset().saturating_sub(HEADER_SIZE).max(one.offset() + HEADER_SIZE)..next.offset())?;
    let hides_a_marker = parse::<DataHeader>(&before_next).is_some_and(|header| header.identifier.is_of_event());
    let (next, state) =
        if hides_a_marker { (next.offset() - HEADER_SIZE, LinkState::Broken) } else { (next.offset(), state) };
    Ok(Some(Link { index, before: one.offset(), due, next, state }))
}

/// All that are not whole, in file order. A ring's unwritten slots give one too.
pub(super) fn broken(context: &RecoveryContext<'_>) -> Result<Vec<Link>> {
    let mut links = Vec::new();
    for index in 1..context.headers.len() {
        if context.follows_a_dead_end(index) || context.follows_a_leap(index) {
            links.extend(behind(context, index - 1)?.filter(|link| link.state != LinkState::Whole || !link.leads_on()));
        }
    }
    Ok(links)
}
