//! What can happen to a file's bytes. `synth` and `reduce` apply edits. Recovery undoes a pair's slips as edits, and
//! an XMX file's swaps and repeats.

use std::ops::Range;

/// A span's start is the same before the edit and after it. `New` describes the new bytes, or is `()` if they are unknown.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Edit<New = ()> {
    /// Other bytes take the span's place. They need not be as many.
    Overwrite(Range<u64>, New),
    /// The span's bytes are new.
    Insert(Range<u64>, New),
    /// The span's bytes are gone.
    Delete(Range<u64>),
    /// The span's bytes are new, and a copy of those just before them.
    Repeat(Range<u64>),
    /// Two spans of one length change places. If they overlap or pass the end, nothing happens.
    Swap(Range<u64>, Range<u64>),
    /// The file ends here.
    Truncate(u64),
}

/// A stretch of an edited file.
pub(super) enum EditedPart<'a, New> {
    /// Those of these bytes that the file had before.
    Old(Range<u64>),
    New(&'a New),
}

impl<New> Edit<New> {
    pub(crate) fn start(&self) -> u64 {
        self.replaced(u64::MAX).start
    }

    /// The first stretch that it changes or removes in a file of this size. It is empty where bytes are only added.
    pub(crate) fn replaced(&self, size: u64) -> Range<u64> {
        match self {
            Self::Overwrite(span, _) | Self::Delete(span) | Self::Swap(span, _) => span.clone(),
            Self::Insert(span, _) | Self::Repeat(span) => span.start..span.start,
            Self::Truncate(end) => *end..size,
        }
    }

    /// How far it moves the later bytes; negative if they come earlier. An `Overwrite` counts as one of equal length.
    pub(crate) fn shift(&self) -> i64 {
        match self {
            Self::Insert(span, _) | Self::Repeat(span) => (span.end - span.start) as i64,
            Self::Delete(span) => -((span.end - span.start) as i64),
            Self::Overwrite(..) | Self::Swap(..) | Self::Truncate(_) => 0,
        }
    }

    /// The same edit, with its new bytes in another form.
    pub(crate) fn map<Other>(&self, convert: impl FnOnce(&New) -> Other) -> Edit<Other> {
        match self {
            Self::Overwrite(span, new) => Edit::Overwrite(span.clone(), convert(new)),
            Self::Insert(span, new) => Edit::Insert(span.clone(), convert(new)),
            Self::Delete(span) => Edit::Delete(span.clone()),
            Self::Repeat(span) => Edit::Repeat(span.clone()),
            Self::Swap(one, other) => Edit::Swap(one.clone(), other.clone()),
            Self::Truncate(end) => Edit::Truncate(*end),
        }
    }

    /// What it makes of a file of this size.
    pub(super) fn result(&self, size: u64) -> Vec<EditedPart<'_, New>> {
        use EditedPart::{New, Old};
        match self {
            Self::Overwrite(span, new) => vec![Old(0..span.start), New(new), Old(span.end..size)],
            Self::Insert(span, new) => vec![Old(0..span.start), New(new), Old(span.start..size)],
            Self::Delete(span) => vec![Old(0..span.start), Old(span.end..size)],
            Self::Repeat(span) => vec![Old(0..span.start), Old(span.start.saturating_sub(span.end - span.start)..size)],
            Self::Swap(one, other) => {
                let (first, second) = if one.start < other.start { (one, other) } else { (other, one) };
                if first.end > second.start || second.end > size {
                    return vec![Old(0..size)];
                }
                [0..first.start, second.clone(), first.end..second.start, first.clone(), second.end..size]
                    .map(Old)
                    .into()
            }
            Self::Truncate(end) => vec![Old(0..*end)],
        }
    }
}

impl Edit<Vec<u8>> {
    pub(crate) fn insert(at: u64, new: Vec<u8>) -> Self {
        Self::Insert(at..at + new.len() as u64, new)
    }

    pub(crate) fn overwrite(at: u64, new: Vec<u8>) -> Self {
        Self::Overwrite(at..at + new.len() as u64, new)
    }

    pub(crate) fn apply_to(&self, file: &mut Vec<u8>) {
        let (old, index) = (file.as_slice(), |offset: u64| offset.min(file.len() as u64) as usize);
        let stretches = self.result(old.len() as u64).into_iter().map(|stretch| match stretch {
            EditedPart::Old(span) => &old[index(span.start.min(span.end))..index(span.end)],
            EditedPart::New(new) => new,
        });
        *file = stretches.collect::<Vec<_>>().concat();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_edit_does_what_it_says_as_far_as_the_file_goes() {
        let rows = [
            (Edit::overwrite(1, "XY".into()), "aXYdef"),
            (Edit::Overwrite(1..5, "X".into()), "aXf"),
            (Edit::insert(9, "X".into()), "abcdefX"),
            (Edit::Delete(4..9), "abcd"),
            (Edit::Repeat(3..5), "abcbcdef"),
            (Edit::Repeat(1..9), "aabcdef"),
            (Edit::Swap(4..6, 0..2), "efcdab"),
            (Edit::Swap(0..2, 1..3), "abcdef"),
            (Edit::Swap(0..2, 5..7), "abcdef"),
            (Edit::Truncate(2), "ab"),
        ];
        for (edit, expected) in rows {
            let mut file = b"abcdef".to_vec();
            edit.apply_to(&mut file);
            assert_eq!(file, expected.as_bytes(), "{edit:?}");
        }
    }
}
