//! Finding the start of a recording in the middle of other bytes.

use std::ops::Range;

use crate::findings::Result;
use crate::io::{Source, Window};
use crate::wire::parse;
use crate::xmx::records::{CHANNEL_SIZE, FILE_TYPE, GENERAL_SIZE, GeneralHeader, Identifier};

/// The first general header in `range` whose offset leads to an event header, or to the end of its table.
pub(crate) fn find_recording(source: &Source, mut range: Range<u64>) -> Result<Option<u64>> {
    let signature = [FILE_TYPE, GeneralHeader::default().version].map(i32::to_le_bytes).concat();
    let (mut window, mut far) = (Window::new(source), Window::new(source));
    let find = |bytes: &[u8]| memchr::memmem::find(bytes, &signature);
    while let Some(start) = window.search(range.clone(), signature.len(), find)? {
        let header: Option<GeneralHeader> = parse(window.get(start, GENERAL_SIZE as usize, 0)?);
        let first_event = header.as_ref().and_then(|header| u64::try_from(header.first_event_offset).ok());
        let channels = header.and_then(|header| u64::try_from(header.channel_count).ok()).filter(|&count| count > 0);
        if let Some(offset) = first_event.filter(|&offset| offset >= GENERAL_SIZE)
            && (channels.is_some_and(|count| offset == GENERAL_SIZE + count * CHANNEL_SIZE)
                || parse(far.get(start + offset, size_of::<Identifier>(), 0)?).is_some_and(Identifier::is_of_event))
        {
            return Ok(Some(start));
        }
        range.start = start + 1;
    }
    Ok(None)
}
