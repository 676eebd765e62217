//! Numeric field types that keep every stored bit.

use std::fmt;

use binrw::{BinRead, BinWrite, binrw};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::{FieldKind, FieldPath, Leaf, Segment, Visitor, Wire};

macro_rules! fixed_size {
    ($($type:ty => $kind:expr),*) => {$(
        impl Wire for $type {
            fn blank() -> Self {
                Self::default()
            }

            fn visit(&mut self, path: &mut FieldPath, visitor: &mut dyn Visitor) {
                visitor.leaf(path, Leaf::Fixed($kind));
            }
        }
    )*};
}

fixed_size!(
    i16 => FieldKind::I16, i32 => FieldKind::I32, i64 => FieldKind::I64, u32 => FieldKind::U32, Float => FieldKind::F32, Double => FieldKind::F64,
    Bool => FieldKind::Bool, CodedChannel => FieldKind::CodedChannel
);

macro_rules! exact_float {
    ($(#[$doc:meta])* $name:ident($float:ty, $bits:ty)) => {
        $(#[$doc])*
        ///
        /// It compares by its bits. In JSON it is a number, `"inf"`, `"-inf"`, or `"nan:"` and the bits in hex.
        #[derive(Debug, Clone, Copy, Default, BinRead, BinWrite)]
        #[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
        pub struct $name(pub $float);

        impl PartialEq for $name {
            fn eq(&self, other: &Self) -> bool {
                self.0.to_bits() == other.0.to_bits()
            }
        }

        impl Serialize for $name {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                if self.0.is_nan() {
                    serializer.collect_str(&format_args!("nan:{:x}", self.0.to_bits()))
                } else if self.0.is_infinite() {
                    serializer.collect_str(&self.0)
                } else {
                    // JSON readers go through a double, and for a few floats the short form then rounds twice.
                    let short = self.0.to_string().parse().ok().filter(|&short: &f64| short as $float == self.0);
                    serializer.serialize_f64(short.unwrap_or(self.0.into()))
                }
            }
        }

        impl<'de> Deserialize<'de> for $name {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                let value = serde_json::Value::deserialize(deserializer)?;
                let float = match (value.as_f64(), value.as_str()) {
                    (Some(number), _) => Some(number as $float).filter(|float| float.is_finite()),
                    (_, Some(text)) => match text.strip_prefix("nan:") {
                        Some(bits) => <$bits>::from_str_radix(bits, 16).ok().map(<$float>::from_bits).filter(|f| f.is_nan()),
                        None => text.parse().ok().filter(|_| matches!(text, "nan" | "inf" | "-inf")),
                    },
                    _ => None,
                };
                let expected = concat!("a number that fits an ", stringify!($float), r#", "inf", "-inf" or "nan""#);
                float.map(Self).ok_or_else(|| de::Error::custom(format_args!("expected {expected}")))
            }
        }
    };
}

exact_float!(
    /// A 32-bit float.
    Float(f32, u32)
);
exact_float!(
    /// A 64-bit float.
    Double(f64, u64)
);

/// A four-byte Windows `BOOL`: anything but 0 is true.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, BinRead, BinWrite)]
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
pub struct Bool(pub i32);

impl Bool {
    /// Stored as 0.
    pub const FALSE: Self = Self(0);
    /// Stored as 1.
    pub const TRUE: Self = Self(1);

    /// Whether the value counts as true.
    pub fn is_true(self) -> bool {
        self.0 != 0
    }
}

impl Serialize for Bool {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if matches!(self.0, 0 | 1) {
            serializer.serialize_bool(self.is_true())
        } else {
            serializer.serialize_i32(self.0)
        }
    }
}

impl<'de> Deserialize<'de> for Bool {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let value = serde_json::Value::deserialize(deserializer)?;
        let stored = value.as_bool().map(i32::from).or_else(|| value.as_i64()?.try_into().ok());
        stored.map(Self).ok_or_else(|| de::Error::custom("expected true, false or a 32-bit integer"))
    }
}

/// A channel's address, packed into four bytes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, BinRead, BinWrite, Serialize, Deserialize)]
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
#[serde(deny_unknown_fields)]
pub struct CodedChannel {
    /// The channel within its module.
    pub channel: u8,
    /// The module within its group.
    pub module: u8,
    /// The measurement group.
    pub group: u8,
    /// The fourth byte.
    #[serde(default, skip_serializing_if = "super::is_default")]
    pub unused: u8,
}

impl fmt::Display for CodedChannel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{}.{}", self.group, self.module, self.channel)
    }
}

/// Reserved bytes. They mean nothing, and are kept as they are.
#[derive(Debug, Clone, Copy, PartialEq, Eq, BinWrite)]
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
pub struct Spare<const N: usize>(pub [u8; N]);

/// By hand, because binrw reads an array byte by byte and every data header has one of these.
impl<const N: usize> BinRead for Spare<N> {
    type Args<'a> = ();

    #[inline]
    fn read_options<R: std::io::Read + std::io::Seek>(
        reader: &mut R,
        _: binrw::Endian,
        (): (),
    ) -> binrw::BinResult<Self> {
        let mut bytes = [0; N];
        reader.read_exact(&mut bytes)?;
        Ok(Self(bytes))
    }
}

impl<const N: usize> Default for Spare<N> {
    fn default() -> Self {
        Self([0; N])
    }
}

impl<const N: usize> Wire for Spare<N> {
    fn blank() -> Self {
        Self::default()
    }

    fn visit(&mut self, path: &mut FieldPath, visitor: &mut dyn Visitor) {
        visitor.leaf(path, Leaf::Fixed(FieldKind::Bytes(N as u8)));
    }
}

impl<const N: usize> Serialize for Spare<N> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        hex::serialize(self.0, serializer)
    }
}

impl<'de, const N: usize> Deserialize<'de> for Spare<N> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let bytes: Vec<u8> = hex::deserialize(deserializer)?;
        bytes.try_into().map(Self).map_err(|_| de::Error::custom(format_args!("expected {N} bytes in hex")))
    }
}

/// Records behind a 16-bit count, which follows their number.
#[binrw]
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
#[serde(transparent)]
pub struct List<T>
where
    T: for<'a> BinRead<Args<'a> = ()> + for<'a> BinWrite<Args<'a> = ()> + 'static,
{
    #[bw(try_calc = i16::try_from(items.len()))]
    count: i16,
    /// The records.
    #[br(count = count)]
    pub items: Vec<T>,
}

impl<T> Wire for List<T>
where
    T: Wire + for<'a> BinRead<Args<'a> = ()> + for<'a> BinWrite<Args<'a> = ()> + 'static,
{
    fn blank() -> Self {
        Self { items: Vec::new() }
    }

    fn visit(&mut self, path: &mut FieldPath, visitor: &mut dyn Visitor) {
        let count = Leaf::Count(FieldKind::I16, self.items.len(), i16::MAX as usize);
        path.within(Segment::Name("count"), |path| visitor.leaf(path, count));
        self.items.visit(path, visitor);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_kind_of_float_survives_json() {
        // 0x15ae43fd is the float whose shortest form rounds wrongly through a double.
        for bits in [0, 1, 0x8000_0000, 0x15ae_43fd, 0x7f7f_ffff, 0x7f80_0000, 0xff80_0000, 0x7fa0_0001, 0xffc1_2345] {
            let json = serde_json::to_string(&Float(f32::from_bits(bits))).unwrap();
            assert_eq!(serde_json::from_str::<Float>(&json).unwrap().0.to_bits(), bits, "{json}");
        }
        assert_eq!(serde_json::to_string(&Float(0.1)).unwrap(), "0.1");
        assert!(serde_json::from_str::<Float>("1e39").is_err());
    }
}
