//! The ways in which a field can be stored.

/// How a field is stored.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum FieldKind {
    I16,
    I32,
    I64,
    U32,
    F32,
    F64,
    Bool,
    CodedChannel,
    /// The four longs that open an XMX event or data header.
    Identifier,
    Bytes(u8),
    FixedText(u8),
    /// Its size is that of the length; the text follows.
    CountedText,
}

impl FieldKind {
    #[inline]
    pub(crate) fn size(self) -> usize {
        match self {
            Self::I16 | Self::CountedText => 2,
            Self::I32 | Self::U32 | Self::F32 | Self::Bool | Self::CodedChannel => 4,
            Self::I64 | Self::F64 => 8,
            Self::Identifier => 16,
            Self::Bytes(size) | Self::FixedText(size) => size.into(),
        }
    }
}
