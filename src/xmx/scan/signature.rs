//! Finding the start of a recording in the middle of other bytes.

use std::ops::Range;

use crate::findings::Result;
use crate::io::{Source, Window};
use crate::wire::parse;
use crate::xmx::records::{CHANNEL_SIZE, FILE_TYPE, GENERAL_SIZE, GeneralHeader, Identifier};

/// The first general header in `range` whose offset leads to an event header, or that `is_sure` without one.
fn find(source: &Source, mut range: Range<u64>, is_sure: fn(&GeneralHeader) -> bool) -> Result<Option<u64>> {
    let signature = [FILE_TYPE, GeneralHeader::default().version].map(i32::to_le_bytes).concat();
    let (mut window, mut far) = (Window::new(source), Window::new(source));
    let find = |bytes: &[u8]| memchr::memmem::find(bytes, &signature);
    while let Some(start) = window.search(range.clone(), signature.len(), find)? {
        if let Some(header) = parse::<GeneralHeader>(window.get(start, GENERAL_SIZE as usize, 0)?)
            && let Ok(offset @ GENERAL_SIZE..) = u64::try_from(header.first_event_offset)
            && (is_sure(&header)
                || parse(far.get(start + offset, size_of::<Identifier>(), 0)?).is_some_and(Identifier::is_of_event))
        {
            return Ok(Some(start));
        }
        range.start = start + 1;
    }
    Ok(None)
}

/// Where the first recording in `range` begins.
pub(crate) fn find_recording(source: &Source, range: Range<u64>) -> Result<Option<u64>> {
    find(source, range, |_| false)
}

/// The same in a file that begins with none. There it is enough that the header's offset is the end of its table.
pub(crate) fn find_missed_recording(source: &Source, range: Range<u64>) -> Result<Option<u64>> {
    find(source, range, |header| {
        let table_end = GENERAL_SIZE as i64 + CHANNEL_SIZE as i64 * i64::from(header.channel_count);
        header.channel_count > 0 && table_end == i64::from(header.first_event_offset)
    })
}
