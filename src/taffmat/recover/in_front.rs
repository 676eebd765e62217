//! Lines of text before the first scan, as a mail program or a download leaves them.

use crate::damage::evidence::thresholds::SHORTEST_SILENCE;
use crate::damage::{Content, LARGEST_CLUSTER, SECTOR, WordType};
use crate::findings::Result;
use crate::io::Source;

/// The first samples may look like letters too, but seldom for more bytes.
const MOST_LETTERS_BY_CHANCE: usize = 6;

/// How many bytes they are, unless the file has gained nothing. Its gain settles where the last few letters belong. Text
/// that ends with a sector may as well have been written over samples.
pub(super) fn text_in_front(data: &Source, gain: Option<i64>) -> Result<Option<u64>> {
    let is_text = |bytes: &[u8]| Content::of(bytes, WordType::Any(2)) == Content::Text;
    if !is_text(&data.read(0..2 * SHORTEST_SILENCE)?) {
        return Ok(None);
    }
    let bytes = data.read(0..LARGEST_CLUSTER)?;
    let run = bytes.iter().take_while(|byte| byte.is_ascii_graphic() || byte.is_ascii_whitespace()).count();

    let end = bytes[..run].iter().rposition(|&byte| byte == b'\n').map_or(0, |last| last + 1);
    let is_before_samples = run < bytes.len() && run - end <= MOST_LETTERS_BY_CHANCE;
    let has_sector_edge = (end as u64).next_multiple_of(SECTOR) <= run as u64;
    let is_nearly_it = |&gain: &u64| gain <= run as u64 && gain.abs_diff(end as u64) <= MOST_LETTERS_BY_CHANCE as u64;
    let length = gain.and_then(|gain| u64::try_from(gain).ok()).filter(is_nearly_it).unwrap_or(end as u64);
    Ok((is_before_samples && gain != Some(0) && !has_sector_edge && is_text(&bytes[..end])).then_some(length))
}
