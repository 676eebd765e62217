//! Telling a header from other bytes.

use std::ops::Range;

use crate::findings::Result;
use crate::io::{Source, Window};
use crate::wire::parse;
use crate::xmx::records::{
    Address, DataHeader, END_NUMBER, EventHeader, FARTHEST_OFFSET, HEADER_SIZE, Identifier, Owner, span,
};

/// How much of a block's samples is searched for other headers.
const EXAMINED_BYTES: u64 = 1 << 20;
/// This many headers among a block's samples are no accident.
const MOST_FOLLOWED_HEADERS: usize = 1024;
/// Events are counted in 16 bits, so a far larger number belongs to no event.
const WILD_EVENT_NUMBER: u32 = 1 << 24;
const IDENTIFIER_SIZE: usize = 16;

pub(super) enum AnyHeader {
    Block(DataHeader),
    /// An event header or the end marker.
    Marker(EventHeader),
}

impl AnyHeader {
    /// The header that these bytes are, going by its identifier.
    #[inline]
    fn exact(bytes: &[u8]) -> Option<Self> {
        let header: DataHeader = parse(bytes)?;
        if header.identifier.is_of_block() {
            Some(Self::Block(header))
        } else if header.identifier.is_of_event() {
            parse(bytes).map(Self::Marker)
        } else {
            None
        }
    }
}

/// A header and its offset.
pub(super) type HeaderAt = (u64, AnyHeader);

/// What the headers so far let one expect.
pub(super) trait Precedent {
    /// Whether several blocks have had this owner.
    fn knows(&self, owner: Owner) -> bool;

    /// Whether this could be the voice's next block.
    fn continues_voice(&self, header: &DataHeader) -> bool;

    /// Whether the latest offset to an event header leads here.
    fn points_at(&self, offset: u64) -> bool;

    fn next_event_number(&self) -> i32;
}

pub(super) struct HeaderFinder<'a> {
    window: Window<'a>,
    /// For looking far ahead without losing the main window.
    far: Window<'a>,
    size: u64,
}

impl<'a> HeaderFinder<'a> {
    pub(super) fn new(source: &'a Source) -> Self {
        Self { window: Window::new(source), far: Window::new(source), size: source.len() }
    }

    #[inline]
    pub(super) fn exact(&mut self, offset: u64, ahead: usize) -> Result<Option<AnyHeader>> {
        Ok(AnyHeader::exact(self.window.get(offset, HEADER_SIZE as usize, ahead)?))
    }

    pub(super) fn first_nonzero(&mut self, range: Range<u64>) -> Result<Option<u64>> {
        self.window.first_nonzero(range)
    }

    fn is_plausible(&self, parsed: &AnyHeader, offset: u64, precedent: &impl Precedent) -> bool {
        match parsed {
            AnyHeader::Block(header) => match header.owner() {
                Owner::Voice => header.address() == Address::default(),
                owner => header.address().index().is_some() || precedent.knows(owner),
            },
            AnyHeader::Marker(EventHeader { data_offset, number, .. }) => {
                let is_sane =
                    (0..FARTHEST_OFFSET as i64).contains(data_offset) && number.unsigned_abs() < WILD_EVENT_NUMBER;
                let is_silence = (*data_offset, *number) == (0, 0);
                // At the very end, it may be an end marker with a damaged number.
                *number == END_NUMBER || is_sane && !is_silence || offset + HEADER_SIZE == self.size
            }
        }
    }

    /// The first header in `range` whose fields make sense. Samples may spell an identifier, but hardly a header.
    pub(super) fn search(&mut self, mut range: Range<u64>, precedent: &impl Precedent) -> Result<Option<HeaderAt>> {
        while let Some(offset) = self.window.search(range.clone(), IDENTIFIER_SIZE, Identifier::find)? {
            match self.exact(offset, 4096)? {
                Some(parsed) if self.is_plausible(&parsed, offset, precedent) && !self.is_erased(offset)? => {
                    return Ok(Some((offset, parsed)));
                }
                _ => range.start = offset + 1,
            }
        }
        Ok(None)
    }

    /// The header that is due here. Its identifier may be damaged, if its other fields fit.
    #[inline]
    pub(super) fn due(&mut self, offset: u64, ahead: usize, precedent: &impl Precedent) -> Result<Option<AnyHeader>> {
        let parsed = match self.exact(offset, ahead)? {
            Some(parsed) => Some(parsed),
            None => self.mislabelled(offset, precedent)?,
        };
        let is_false = matches!(parsed, Some(AnyHeader::Marker(_))) && self.is_erased(offset)?;
        Ok(parsed.filter(|_| !is_false))
    }

    /// Whether erased flash begins before a marker's number and runs on behind it. It reads as -1, like an end marker.
    fn is_erased(&mut self, offset: u64) -> Result<bool> {
        let start = span!(EventHeader.number, offset).start;
        let length = (offset + HEADER_SIZE - start) as usize + IDENTIFIER_SIZE;
        let bytes = self.window.get(start, length, 0)?;
        Ok(bytes.len() == length && bytes.iter().all(|&byte| byte == u8::MAX))
    }

    fn mislabelled(&mut self, offset: u64, precedent: &impl Precedent) -> Result<Option<AnyHeader>> {
        let bytes = self.window.get(offset, HEADER_SIZE as usize, 0)?;
        let (Some(event), Some(block)) = (parse::<EventHeader>(bytes), parse::<DataHeader>(bytes)) else {
            return Ok(None);
        };
        let is_close_to = |right| event.identifier.differences(right).count() <= 1;
        let (is_close, is_pointed_at) = (is_close_to(event.identifier.nearest_of_event()), precedent.points_at(offset));
        let has_data = (1..FARTHEST_OFFSET as i64).contains(&event.data_offset);
        let signs = [is_close, is_pointed_at, event.number == precedent.next_event_number()];
        if event.number == END_NUMBER && (is_pointed_at || is_close)
            || has_data && signs.into_iter().filter(|&sign| sign).count() >= 2
        {
            return Ok(Some(AnyHeader::Marker(event)));
        }

        let is_close = is_close_to(block.owner().identifier());
        // Zeros that end behind the address make any block look like one of voice.
        let is_false_voice = block.owner() == Owner::Voice
            && (block.length <= 0 || !is_close && block.identifier.0[3] == 0 && !precedent.continues_voice(&block));
        let (length, parsed) = (block.length, AnyHeader::Block(block));
        if is_false_voice || !self.is_plausible(&parsed, offset, precedent) {
            return Ok(None);
        }
        let end = offset + HEADER_SIZE + u64::from(length.unsigned_abs());
        let leads_on =
            is_close || length > 0 && AnyHeader::exact(self.far.get(end, HEADER_SIZE as usize, 0)?).is_some();
        Ok(leads_on.then_some(parsed))
    }

    /// Whether a block's samples hold other blocks, so that its length reaches a header only by covering them.
    pub(super) fn covers_blocks(
        &mut self,
        samples: Range<u64>,
        usual_length: u32,
        precedent: &impl Precedent,
    ) -> Result<bool> {
        let examined_end = samples.end.min(samples.start + EXAMINED_BYTES);
        let Some((mut at, mut parsed)) = self.search(samples.start..examined_end, precedent)? else { return Ok(false) };
        if usual_length > 0 && at == samples.start + u64::from(usual_length) {
            return Ok(true);
        }
        for _ in 0..MOST_FOLLOWED_HEADERS {
            let length = if let AnyHeader::Block(header) = parsed { header.length.unsigned_abs() } else { 0 };
            let stated_end = at + HEADER_SIZE + u64::from(length);
            let next = self.first_nonzero(stated_end..samples.end)?.unwrap_or(stated_end.max(samples.end));
            if next == samples.end {
                return Ok(true);
            }
            // The covered blocks may be damaged too, so their chain is taken up again behind a break.
            let found = match self.exact(next, 0)? {
                _ if next > samples.end => self.search(at + HEADER_SIZE..examined_end, precedent)?,
                Some(parsed) => Some((next, parsed)),
                None => self.search(next..examined_end, precedent)?,
            };
            let Some(found) = found else { return Ok(false) };
            (at, parsed) = found;
        }
        Ok(true)
    }
}
