//! A data file with its slips undone: gained bytes are left out, and zeros stand for lost ones.

use crate::damage::{Edit, ExtentMap, InFile, RangeSet, Restored};
use crate::io::Source;
use crate::taffmat::recover::Slip;

#[derive(Debug, Clone)]
pub(super) struct RestoredData {
    map: Box<ExtentMap>, // Its lazy index would otherwise cost `Document` the released trait `Freeze`.
    /// The whole words that lack a byte.
    pub(super) lost: Restored<RangeSet>,
    pub(super) source: Source,
}

impl RestoredData {
    pub(super) fn new(damaged: &Source, slips: &[Slip], word: u64) -> Self {
        let map = ExtentMap::undoing(slips.iter().map(|slip| &slip.edit), damaged.len());
        let lost: RangeSet = map.missing().map(|gap| gap.start / word * word..gap.end.next_multiple_of(word)).collect();
        // What is left of a torn word would read as a sample.
        let torn: Vec<_> = lost.within(0..map.len()).map(|words| Edit::Overwrite(words, ())).collect();
        let source = ExtentMap::undoing(&torn, map.len()).view(&map.view(damaged));
        Self { map: Box::new(map), lost: Restored(lost), source }
    }

    /// Where bytes of the damaged file now lie. What was lost among them or right beside them is included.
    pub(super) fn place_of(&self, InFile(span): InFile) -> Restored {
        Restored(self.map.around_in_view(&span))
    }

    pub(super) fn in_file(&self, Restored(offset): Restored<u64>) -> InFile<u64> {
        InFile(self.map.to_source(offset..offset).start)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gained_bytes_go_and_torn_words_are_blanked() {
        let slips = [Edit::Insert(3..6, ()), Edit::Delete(10..14)].map(|edit| Slip::new(edit, 0..0));
        let data = RestoredData::new(&Source::memory("a", b"aabXXXbccdfgg".to_vec()), &slips, 2);
        assert_eq!(data.source.read(0..99).unwrap(), b"aabbcc\0\0\0\0\0\0gg");
        assert_eq!((data.place_of(InFile(7..11)), data.in_file(Restored(12))), (Restored(4..12), InFile(11)));
    }
}
