//! Bytes between blocks that are no block, and the story of each kind.

use std::ops::Range;

use crate::diagnostic::Diagnostic;
use crate::rule::xmx as rule;
use crate::text::words::plural;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Story {
    /// Slots of a ring that never filled. This is no damage.
    Unwritten,
    Overwritten {
        with_zeros: bool,
    },
    /// This many bytes were inserted, or removed if negative.
    Moved(i64),
    /// At least this many bytes were removed, and the next event's header with them.
    HeaderRemoved(u64),
    /// The file ends early; with how many bytes it should at least have, if its event header says.
    Cut(Option<u64>),
    NeverClosed,
    ZeroFilled,
}

#[derive(Debug, Clone)]
pub(super) struct Stretch {
    /// The bytes that belong to no block.
    pub(super) span: Range<u64>,
    /// Where the damage is thought to begin, which may be in the block before.
    pub(super) from: u64,
    pub(super) story: Story,
    /// Whether the event's own offsets show that nothing moved.
    pub(super) is_in_place: bool,
    /// The block before it: its owner's index, its number, and whether it has lost samples.
    pub(super) after: Option<(usize, i32, bool)>,
}

impl Stretch {
    pub(super) fn is_damage(&self) -> bool {
        self.story != Story::Unwritten
    }

    pub(super) fn ends_the_file(&self) -> bool {
        matches!(self.story, Story::Cut(_) | Story::NeverClosed | Story::ZeroFilled)
    }

    /// How many bytes of blocks may have been here.
    pub(super) fn capacity(&self) -> u64 {
        let size = self.span.end - self.span.start;
        match self.story {
            Story::Unwritten => 0,
            Story::Moved(shift) => size.saturating_add_signed(-shift),
            Story::HeaderRemoved(least) => size.saturating_add(least),
            _ => size,
        }
    }

    pub(super) fn name(&self) -> &'static str {
        match self.story {
            Story::Unwritten => "unwritten",
            Story::Moved(1..) => "inserted",
            Story::ZeroFilled | Story::Overwritten { with_zeros: true } => "zeroed",
            _ => "unexplained",
        }
    }

    pub(super) fn rule(&self) -> crate::Rule {
        match self.story {
            Story::Unwritten | Story::Overwritten { .. } => rule::OVERWRITTEN,
            Story::Moved(1..) => rule::BYTES_INSERTED,
            Story::Moved(_) | Story::HeaderRemoved(_) => rule::BYTES_REMOVED,
            Story::Cut(_) => rule::TRUNCATED,
            Story::NeverClosed => rule::NEVER_CLOSED,
            Story::ZeroFilled => rule::ZERO_FILLED,
        }
    }

    /// `place` is "in" or "after", and the last record that was read before it.
    pub(super) fn word(&self, place: &str) -> Diagnostic {
        let (end, size) = (self.span.end, plural(self.span.end - self.from.min(self.span.end), "byte"));
        let (suspect, last_byte) = (self.from.min(end.saturating_sub(1))..end, end.saturating_sub(1)..end);
        let fills = "keeps later samples at their times, and fills what is lost with NaN";
        let closes = "keeps every sample that is left, and closes the file";
        let (span, message, label, help, repair) = match self.story {
            Story::Unwritten | Story::Overwritten { .. } => {
                let filling =
                    if self.story == (Story::Overwritten { with_zeros: true }) { "zeros" } else { "foreign bytes" };
                let message = format!("a stretch was overwritten with {filling} {place}, which spoils {size}");
                (suspect, message, "no header is found in here".into(), "the blocks in these bytes are lost", fills)
            }
            Story::Moved(shift @ 1..) => {
                let message = format!("the file has gained {} {place}", plural(shift, "byte"));
                let help = "they may lie inside that block, so its samples are kept only as far as they look sound";
                (
                    self.span.start.min(suspect.end - 1)..end,
                    message,
                    "the next header should start here".into(),
                    help,
                    "leaves these bytes out",
                )
            }
            Story::Moved(shift) => {
                let message = format!("the file has lost {} {place}", plural(shift.unsigned_abs(), "byte"));
                (
                    suspect,
                    message,
                    "they were taken out of these".into(),
                    "the samples around that place are lost",
                    fills,
                )
            }
            Story::HeaderRemoved(least) => {
                let message = format!(
                    "the file has lost at least {} {place}, and the next event's header",
                    plural(least, "byte")
                );
                (
                    suspect,
                    message,
                    "they were taken out of these".into(),
                    "the samples around that place are lost",
                    fills,
                )
            }
            Story::Cut(expected) => {
                let short = expected
                    .filter(|&expected| expected > end)
                    .map(|expected| format!(", at least {} early", plural(expected - end, "byte")));
                let message = format!("the file is cut short: it ends {place}{}", short.unwrap_or_default());
                (last_byte, message, "the last byte".into(), "copy the file again if the original exists", closes)
            }
            Story::NeverClosed => {
                let message = format!("the recording was never closed, as after a power failure: it stops {place}");
                (
                    last_byte,
                    message,
                    "no end marker follows".into(),
                    "what the recorder had not yet written is lost",
                    closes,
                )
            }
            Story::ZeroFilled => {
                let message = format!("the last {size} are zeros, starting {place}: a copy was not finished");
                (
                    suspect,
                    message,
                    String::from("zeros from here to the end"),
                    "copy the file again if the original exists",
                    closes,
                )
            }
        };
        Diagnostic::new(self.rule(), span, message).label(label).help(help).repair(repair)
    }
}
