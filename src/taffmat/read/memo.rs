//! Whether the voice memo that a header announces is there, and whole.

use std::path::Path;

use super::keys::Keys;
use crate::findings::Diagnostic;
use crate::findings::rule::taffmat as rule;
use crate::io::{Source, Watch, companion, file_name, find_companion};
use crate::recording::Note;
use crate::taffmat::companions::{announced_size, announces_memo, shared_memo};
use crate::text::plural;

/// `RIFF`, and the count of the bytes that follow.
const RIFF_HEAD: u64 = 8;
/// No WAV file has less before its samples.
const SHORTEST_WAV: u64 = 44;

/// What is wrong with a memo. An LX's announcement has its size, and every WAV file states its own.
fn flaw(path: &Path, announced: Option<u64>) -> Option<String> {
    let opened = Source::open(path, &Watch::default()).and_then(|memo| Ok((memo.len(), memo.read(0..RIFF_HEAD)?)));
    let Ok((size, head)) = opened else { return Some("cannot be read".into()) };
    let counted = head.strip_prefix(b"RIFF").and_then(|count| count.try_into().ok()).map(u32::from_le_bytes);
    // A stream counts all ones, and some writers count a byte of padding that they leave out.
    let own = counted.filter(|&count| count != u32::MAX).map(|count| RIFF_HEAD + u64::from(count));
    let due = own.filter(|&own| own > size + size % 2).max(announced).unwrap_or(0).max(SHORTEST_WAV);
    (size < due).then(|| format!("is cut short: it has {} of at least {due}", plural(size, "byte")))
}

impl Keys<'_> {
    /// Nothing lies beside a header that comes from memory or a stream, so nothing is missed there.
    pub(super) fn check_memo(&mut self, source: &Source) {
        let mut lines = self.header.lines.iter().zip(self.places).filter(|_| source.is_on_disk());
        let Some((line, place)) = lines.find(|(line, _)| announces_memo(line.key.as_str(), line.value.as_str())) else {
            return;
        };
        let (header, announcement) = (source.path(), Note::new(line.key.as_str(), line.value.as_str()));
        let found =
            find_companion(header, "wav").or_else(|| self.header.part_number().and_then(|_| shared_memo(header)));
        let flaw = found.as_ref().map_or(Some("is missing".into()), |memo| flaw(memo, announced_size(&announcement)));
        if let Some(flaw) = flaw {
            let name = file_name(&found.unwrap_or_else(|| companion(header, "wav")));
            let message = format!("{} announces a voice memo, but {name} {flaw}", announcement.key);
            let diagnostic = Diagnostic::new(rule::VOICE_MEMO, place.value.clone(), message);
            self.findings.push(diagnostic.help("copy it again if the original exists; the samples are unharmed"));
        }
    }
}
