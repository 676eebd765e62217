/// Declares a whole setup, and derives from the same lines the walk over its sections.
///
/// It is to the file what `record!` is to a record, and a gate means the same. The fields of `head` and `tail` are
/// declared as they stand, and are not walked. A list's count lies apart from its items, so it has a line of its own,
/// in brackets.
macro_rules! sections {
    (
        $(#[$($attribute:tt)*])*
        pub struct $name:ident {
            head { $($head:tt)* }
            $(
                $(#[$($field_attribute:tt)*])*
                pub $field:ident: $type:ty $(where $version:ident >= $since:ident)?,
                $([$count:ident counts $list:ident where $count_version:ident >= $count_since:ident],)?
            )*
            tail { $($tail:tt)* }
        }
    ) => {
        #[binrw::binrw]
        $(#[$($attribute)*])*
        pub struct $name {
            $($head)*
            $(
                $(#[$($field_attribute)*])*
                $(
                    #[br(if($version >= $since))]
                    #[bw(assert($field.is_some() == (*$version >= $since)))]
                    #[serde(skip_serializing_if = "Option::is_none")]
                )?
                pub $field: $type,
                $(
                    #[br(if($count_version >= $count_since))]
                    // binrw takes its names' hygiene from the first token, so that must not be the caller's.
                    #[bw(try_calc = Option::as_ref($list).map(|items| u32::try_from(items.len())).transpose())]
                    $count: Option<u32>,
                )?
            )*
            $($tail)*
        }

        impl $name {
            fn visit_sections(&mut self, path: &mut $crate::wire::FieldPath, visitor: &mut dyn $crate::wire::Visitor) {
                use $crate::wire::{FieldKind, Leaf, Segment, Wire};
                $(
                    path.within(Segment::Name(stringify!($field)), |path| {
                        $(path.gate(visitor, $since, &mut self.$field, || Self::blank().$field);)?
                        self.$field.visit(path, visitor);
                    });
                    $(path.within(Segment::Name(stringify!($list)), |path| {
                        path.gate(visitor, $count_since, &mut self.$list, || Self::blank().$list);
                        if let Some(items) = &self.$list {
                            let count = Leaf::Count(FieldKind::U32, items.len(), u32::MAX as usize);
                            path.within(Segment::Name("count"), |path| visitor.leaf(path, count));
                        }
                    });)?
                )*
            }
        }
    };
}

pub(super) use sections;
