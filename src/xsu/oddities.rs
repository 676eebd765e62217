//! Warnings and notes on a setup: what a reader survives.

use super::scan::{Placed, integer, wide};
use super::screens::BayLayout;
use super::shape::{FieldRole, POSITION_FIELDS, VersionShape};
use crate::findings::rule::xsu as rule;
use crate::findings::{Diagnostic, Findings};
use crate::text::plural;
use crate::wire::FieldKind;

/// The fields whose codes the vendor lists, each with its highest.
pub(super) const ENUMERATIONS: [(&str, i64); 3] = [("data_bits", 1), ("dsp_datatype", 14), ("graph_type", 4)];

/// The fields that were found in a file.
pub(super) struct SetupFields<'a> {
    pub(super) bytes: &'a [u8],
    pub(super) shape: &'a VersionShape,
    pub(super) placed: &'a [Placed],
    /// Where the last section ends, if it is reached.
    pub(super) end: Option<usize>,
}

impl SetupFields<'_> {
    fn integer_at(&self, placed: &Placed) -> i64 {
        integer(self.shape.slots[placed.slot].kind, &self.bytes[placed.span.clone()])
    }

    pub(super) fn find_oddities(&self, findings: &mut Findings) {
        self.find_misnumbered(findings);
        for placed in self.placed {
            let slot = &self.shape.slots[placed.slot];
            let describe = || {
                let record = self.shape.record_name(placed.slot);
                format!("`{}` of {record} is {}", slot.declared.name, self.integer_at(placed))
            };
            if slot.kind == FieldKind::Bool && !matches!(self.integer_at(placed), 0 | 1) {
                findings.push_with(rule::BOOL, || {
                    Diagnostic::new(rule::BOOL, wide(placed.span.clone()), describe() + ", not 0 or 1")
                        .label("read as true")
                });
            } else if slot.kind == FieldKind::I16
                && let Some((_, highest)) = ENUMERATIONS.iter().find(|(name, _)| *name == slot.declared.name)
                && !(0..=*highest).contains(&self.integer_at(placed))
            {
                let message = format!("{}, but the documented codes are 0 to {highest}", describe());
                findings.push(Diagnostic::new(rule::ENUMERATION, wide(placed.span.clone()), message));
            }
        }
        let is_first_pair = |slot: usize| self.shape.slots[slot].declared.name == "bay";
        if self.shape.layout == BayLayout::Pairs
            && let Some(placed) = self.placed.iter().find(|placed| is_first_pair(placed.slot))
        {
            let message = "each DSP window holds eight (bay, colour) pairs, not the nine fields that the vendor lists";
            findings.push(Diagnostic::new(rule::EIGHT_PAIRS, wide(placed.span.clone()), message));
        }
        if let Some(end) = self.end.filter(|&end| end < self.bytes.len()) {
            let message =
                format!("the file goes on for {} after its last section", plural(self.bytes.len() - end, "byte"));
            findings.push(
                Diagnostic::new(rule::TRAILING_BYTES, wide(end..self.bytes.len()), message).label("kept, and not read"),
            );
        }
    }

    /// Each kind of number counts from 1 or from 0, whichever most records do.
    fn find_misnumbered(&self, findings: &mut Findings) {
        let all = self.placed.iter().filter_map(|placed| match self.shape.slots[placed.slot].role {
            FieldRole::Position(from_one) => Some((placed, i64::from(from_one), self.integer_at(placed))),
            _ => None,
        });
        let all: Vec<_> = all.collect();
        for name in POSITION_FIELDS {
            let numbers = || all.iter().filter(|(placed, ..)| self.shape.slots[placed.slot].declared.name == name);
            let fitting = |less: i64| numbers().filter(|(_, from_one, stored)| from_one - less == *stored).count();
            let less = i64::from(fitting(1) > fitting(0));
            for (placed, from_one, stored) in numbers().filter(|(_, from_one, stored)| from_one - less != *stored) {
                let message =
                    format!("{} gives its {} as {stored}", self.shape.record_name(placed.slot), name.replace('_', " "));
                let label = format!("should be {}", from_one - less);
                findings.push(Diagnostic::new(rule::POSITION, wide(placed.span.clone()), message).label(label));
            }
        }
    }
}
