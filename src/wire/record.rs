/// Declares a binrw record, and derives from the same lines its JSON form, its field trace, its defaults and its
/// `Arbitrary` values.
///
/// A field may have a version gate, arguments and a default, in this order:
///
/// ```text
/// #[br(if(version >= V1_03))]
/// #[brw(args(version))]
/// pub enabled: Option<Bool> = Some(Bool::TRUE),
/// ```
///
/// binrw applies `br(if)` to reading alone, so each gate also gets an assertion on writing.
macro_rules! record {
    (@default) => { $crate::wire::Wire::blank() };
    (@default $value:expr) => { $value };
    ($(
        $(#[doc = $doc:literal])*
        $(#[brw(import($($import:tt)*))])?
        pub struct $name:ident {$(
            $(#[doc = $field_doc:literal])*
            $(#[br(if($version:ident >= $since:ident))])?
            $(#[brw(args($($argument:tt)*))])?
            $(#[serde($($serde:tt)*)])?
            pub $field:ident: $type:ty $(= $default:expr)?,
        )*}
    )*) => {$(
        $(#[doc = $doc])*
        #[derive(Debug, Clone, PartialEq, binrw::BinRead, binrw::BinWrite, serde::Serialize, serde::Deserialize)]
        #[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
        #[brw(little)]
        $(#[brw(import($($import)*))])?
        #[serde(deny_unknown_fields)]
        #[non_exhaustive]
        pub struct $name {$(
            $(#[doc = $field_doc])*
            $(
                #[doc = concat!("\n\nPresent from `", stringify!($since), "` on.")]
                #[br(if($version >= $since))]
                #[bw(assert($field.is_some() == ($version >= $since)))]
                #[serde(skip_serializing_if = "Option::is_none")]
            )?
            $(#[brw(args($($argument)*))])?
            $(#[serde($($serde)*)])?
            pub $field: $type,
        )*}

        impl Default for $name {
            fn default() -> Self {
                Self { $($field: $crate::wire::record!(@default $($default)?),)* }
            }
        }

        impl $crate::wire::Wire for $name {
            fn blank() -> Self {
                Self::default()
            }

            fn visit(&mut self, path: &mut $crate::wire::FieldPath, visitor: &mut dyn $crate::wire::Visitor) {$(
                path.within($crate::wire::Segment::Name(stringify!($field)), |path| {
                    let _fill: fn() -> $type = || $crate::wire::record!(@default $($default)?);
                    $(path.gate(visitor, $since, &mut self.$field, _fill);)?
                    self.$field.visit(path, visitor);
                });
            )*}
        }
    )*};
}

pub(crate) use record;
