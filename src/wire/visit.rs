//! A walk over every field of a record, in file order.

use std::fmt;

use super::{FieldKind, Text, Version};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Segment {
    Name(&'static str),
    Index(usize),
}

/// Where a field is within its record, such as `modules[2].name`.
#[derive(Debug, Clone, Default)]
pub(crate) struct FieldPath {
    pub(crate) segments: Vec<Segment>,
    /// The first version that has the field.
    pub(crate) since: Option<Version>,
}

impl FieldPath {
    /// Runs `visit` one level further down.
    pub(crate) fn within(&mut self, segment: Segment, visit: impl FnOnce(&mut Self)) {
        let since = self.since;
        self.segments.push(segment);
        visit(self);
        self.segments.pop();
        self.since = since;
    }

    /// Lets the visitor add or remove a field that exists from version `since` on.
    pub(crate) fn gate<T>(
        &mut self,
        visitor: &mut dyn Visitor,
        since: Version,
        field: &mut Option<T>,
        fill: fn() -> Option<T>,
    ) {
        self.since = self.since.max(Some(since));
        match (visitor.gate(self, since, field.is_some()), field.is_some()) {
            (true, false) => *field = fill(),
            (false, true) => *field = None,
            _ => {}
        }
    }

    /// The innermost field name.
    pub(crate) fn name(&self) -> &'static str {
        let names =
            self.segments.iter().rev().filter_map(|s| if let Segment::Name(name) = s { Some(*name) } else { None });
        names.into_iter().next().unwrap_or_default()
    }
}

impl fmt::Display for FieldPath {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.segments.iter().enumerate().try_for_each(|(depth, segment)| match segment {
            Segment::Name(name) => write!(f, "{}{name}", if depth == 0 { "" } else { "." }),
            Segment::Index(index) => write!(f, "[{index}]"),
        })
    }
}

/// A field that has no parts.
pub(crate) enum Leaf<'a> {
    Fixed(FieldKind),
    /// Text of a kind that has room for this many bytes.
    Text(FieldKind, &'a mut Text, usize),
    /// The length of a list, with the largest that fits.
    Count(FieldKind, usize, usize),
}

impl Leaf<'_> {
    pub(crate) fn kind(&self) -> FieldKind {
        match self {
            Self::Fixed(kind) | Self::Text(kind, ..) | Self::Count(kind, ..) => *kind,
        }
    }
}

pub(crate) trait Visitor {
    fn leaf(&mut self, _path: &FieldPath, _leaf: Leaf<'_>) {}

    /// Whether a field that exists from version `since` on shall be present.
    fn gate(&mut self, _path: &FieldPath, _since: Version, present: bool) -> bool {
        present
    }
}

impl<F: FnMut(&FieldPath, Leaf<'_>)> Visitor for F {
    fn leaf(&mut self, path: &FieldPath, leaf: Leaf<'_>) {
        self(path, leaf);
    }
}

/// A type that can be a field of a record.
pub(crate) trait Wire {
    /// The value that a new record starts with.
    fn blank() -> Self;

    fn visit(&mut self, path: &mut FieldPath, visitor: &mut dyn Visitor);

    fn walk(&mut self, visitor: &mut dyn Visitor) {
        self.visit(&mut FieldPath::default(), visitor);
    }
}

impl Wire for Text {
    fn blank() -> Self {
        Self::default()
    }

    fn visit(&mut self, path: &mut FieldPath, visitor: &mut dyn Visitor) {
        visitor.leaf(path, Leaf::Text(FieldKind::CountedText, self, i16::MAX as usize));
    }
}

impl<T: Wire> Wire for Option<T> {
    fn blank() -> Self {
        Some(T::blank())
    }

    fn visit(&mut self, path: &mut FieldPath, visitor: &mut dyn Visitor) {
        if let Some(value) = self {
            value.visit(path, visitor);
        }
    }
}

impl<T: Wire> Wire for Box<T> {
    fn blank() -> Self {
        Self::new(T::blank())
    }

    fn visit(&mut self, path: &mut FieldPath, visitor: &mut dyn Visitor) {
        (**self).visit(path, visitor);
    }
}

fn visit_items<T: Wire>(items: &mut [T], path: &mut FieldPath, visitor: &mut dyn Visitor) {
    for (index, item) in items.iter_mut().enumerate() {
        path.within(Segment::Index(index), |path| item.visit(path, visitor));
    }
}

impl<T: Wire, const N: usize> Wire for [T; N] {
    fn blank() -> Self {
        std::array::from_fn(|_| T::blank())
    }

    fn visit(&mut self, path: &mut FieldPath, visitor: &mut dyn Visitor) {
        visit_items(self, path, visitor);
    }
}

impl<T: Wire> Wire for Vec<T> {
    fn blank() -> Self {
        Self::new()
    }

    fn visit(&mut self, path: &mut FieldPath, visitor: &mut dyn Visitor) {
        visit_items(self, path, visitor);
    }
}
