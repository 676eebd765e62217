//! The flat list of fields that one version has, derived from the record declarations.

use std::ops::Range;
use std::sync::OnceLock;

use super::screens::BayLayout;
use super::setup::Setup;
use crate::wire::{FieldKind, FieldPath, Leaf, Segment, Version, Wire, parse};

/// The fields in which a record states its own position.
pub(super) const POSITION_FIELDS: [&str; 4] = ["group_number", "module_number", "channel_number", "window_number"];
/// The channel groups and the replay channels.
pub(super) const LISTS: usize = 2;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum FieldRole {
    Plain,
    /// One of a record's own numbers, with its value when counted from 1.
    Position(i16),
    /// The length of this list.
    Count(usize),
}

/// What every version knows of a field.
pub(super) struct Declared {
    pub(super) path: FieldPath,
    /// The path's last name.
    pub(super) name: &'static str,
    /// The bytes that it has in a new setup.
    pub(super) blank: Vec<u8>,
    kind: FieldKind,
    role: FieldRole,
}

#[derive(Clone, Copy)]
pub(super) struct Slot {
    pub(super) kind: FieldKind,
    pub(super) role: FieldRole,
    pub(super) declared: &'static Declared,
    pub(super) plain_run: PlainRun,
}

/// The slots from one on that a reading only passes: each has a fixed size, and no record or list begins or ends there.
#[derive(Clone, Copy, Default)]
pub(super) struct PlainRun {
    pub(super) slots: u16,
    pub(super) bytes: u16,
}

pub(super) struct VersionShape {
    pub(super) version: Version,
    pub(super) layout: BayLayout,
    /// In file order; a list has the slots of one item.
    pub(super) slots: Vec<Slot>,
    pub(super) lists: [Option<Range<usize>>; LISTS],
    /// The first slot of each record that numbers itself.
    pub(super) anchors: Vec<usize>,
    /// For each number from 0 on, the indexes of the anchors that may store it, counted from 1 or from 0.
    openers: Vec<Vec<usize>>,
}

fn declare(layout: BayLayout) -> Vec<Declared> {
    let mut setup = Setup::with_one_of_each(layout);
    let bytes = setup.to_bytes().expect("a blank setup can be written");
    let (mut declared, mut rest, mut lists) = (Vec::new(), &bytes[..], 0);
    setup.walk(&mut |path: &FieldPath, leaf: Leaf<'_>| {
        let blank;
        (blank, rest) = rest.split_at(leaf.kind().size());
        let role = match leaf {
            Leaf::Count(..) => {
                lists += 1;
                FieldRole::Count(lists - 1)
            }
            _ if POSITION_FIELDS.contains(&path.name()) => FieldRole::Position(parse(blank).unwrap_or_default()),
            _ => FieldRole::Plain,
        };
        declared.push(Declared {
            path: path.clone(),
            name: path.name(),
            blank: blank.to_vec(),
            kind: leaf.kind(),
            role,
        });
    });
    declared
}

impl VersionShape {
    pub(super) fn of(version: Version, layout: BayLayout) -> &'static Self {
        static DECLARED: [OnceLock<Vec<Declared>>; 2] = [const { OnceLock::new() }; 2];
        static SHAPES: OnceLock<Vec<[OnceLock<VersionShape>; 2]>> = OnceLock::new();
        let shapes = SHAPES.get_or_init(|| Version::all().map(|_| Default::default()).collect());
        shapes[version.index()][layout as usize].get_or_init(|| {
            let declared = DECLARED[layout as usize].get_or_init(|| declare(layout));
            // Not `version` itself, which carries the bits of whichever file came first.
            Self::select(declared, Version::all().nth(version.index()).unwrap_or(version), layout)
        })
    }

    fn select(declared: &'static [Declared], version: Version, layout: BayLayout) -> Self {
        let present = declared.iter().filter(|declared| declared.path.since <= Some(version));
        let slot = |declared: &'static Declared| Slot {
            kind: declared.kind,
            role: declared.role,
            declared,
            plain_run: PlainRun::default(),
        };
        let mut slots: Vec<_> = present.map(slot).collect();
        let lists: [Option<Range<usize>>; LISTS] = std::array::from_fn(|list| {
            let count = slots.iter().find(|slot| slot.role == FieldRole::Count(list))?;
            let mut item = count.declared.path.segments.clone();
            *item.last_mut()? = Segment::Index(0);
            let is_item = |slot: &Slot| slot.declared.path.segments.starts_with(&item);
            Some(slots.iter().position(is_item)?..slots.iter().rposition(is_item)? + 1)
        });
        let is_position = |slot: usize| matches!(slots[slot].role, FieldRole::Position(_));
        let anchors: Vec<_> = (1..slots.len()).filter(|&slot| is_position(slot) && !is_position(slot - 1)).collect();
        let mut run = PlainRun::default();
        for (index, slot) in slots.iter_mut().enumerate().rev() {
            let is_plain = slot.kind != FieldKind::CountedText
                && !matches!(slot.role, FieldRole::Count(_))
                && anchors.binary_search(&index).is_err()
                && !lists.iter().flatten().any(|list| index == list.start || index == list.end);
            let longer = PlainRun { slots: run.slots + 1, bytes: run.bytes + slot.kind.size() as u16 };
            run = if is_plain { longer } else { PlainRun::default() };
            slot.plain_run = run;
        }
        let mut openers = Vec::<Vec<_>>::new();
        for (index, &anchor) in anchors.iter().enumerate() {
            let FieldRole::Position(from_one @ 1..) = slots[anchor].role else { continue };
            openers.resize(openers.len().max(from_one as usize + 1), Vec::new());
            openers[from_one as usize - 1].push(index);
            openers[from_one as usize].push(index);
        }
        Self { version, layout, slots, lists, anchors, openers }
    }

    pub(super) fn anchors_opening_with(&self, number: i64) -> &[usize] {
        usize::try_from(number).ok().and_then(|number| self.openers.get(number)).map_or(&[], Vec::as_slice)
    }

    /// Whether this version has the display fields, which is where the two layouts differ.
    pub(super) fn has_bays(&self) -> bool {
        self.slots.iter().rev().take(64).any(|slot| slot.declared.path.segments.contains(&Segment::Name("bays")))
    }

    /// The list whose items have this slot.
    pub(super) fn list_of(&self, slot: usize) -> Option<usize> {
        self.lists.iter().position(|list| list.as_ref().is_some_and(|slots| slots.contains(&slot)))
    }

    pub(super) fn path(&self, slot: usize, item: usize) -> String {
        let path = self.slots[slot].declared.path.to_string();
        if self.list_of(slot).is_some() { path.replacen("[0]", &format!("[{item}]"), 1) } else { path }
    }

    /// The record that holds a slot, in the words of the setup screen.
    pub(super) fn record_name(&self, slot: usize) -> String {
        let segments = &self.slots[slot.min(self.slots.len() - 1)].declared.path.segments;
        let index = |depth: usize, name| match segments.get(depth..depth + 2) {
            Some(&[Segment::Name(found), Segment::Index(index)]) if found == name => Some(index + 1),
            _ => None,
        };
        match (index(0, "groups"), index(2, "modules"), index(4, "channels"), index(0, "dsp_windows"), segments[0]) {
            (Some(group), Some(module), Some(channel), ..) => format!("channel {group}.{module}.{channel}"),
            (Some(group), Some(module), ..) => format!("module {group}.{module}"),
            (Some(group), ..) => format!("group {group}"),
            (.., Some(window), _) => format!("DSP window {window}"),
            (.., Segment::Name("replay")) => "the replay settings".into(),
            (.., Segment::Name(name @ ("channel_groups" | "last_layout" | "current_layout"))) => {
                format!("the {}", name.replace('_', " "))
            }
            _ => "the global settings".into(),
        }
    }
}
