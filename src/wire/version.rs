use std::cmp::Ordering;
use std::fmt;
use std::str::FromStr;

use binrw::{BinRead, BinWrite};
use serde::{Deserialize, Serialize};

/// An XSU version, 1.00 to 1.21.
///
/// Versions compare by whole hundredths, because the stored float often lies just below its decimal value. The
/// stored bits are kept.
#[derive(Debug, Clone, Copy, BinRead, BinWrite, Serialize, Deserialize)]
#[br(assert(Self::from_stored(self_0).is_some()))]
#[serde(try_from = "f32", into = "f32")]
pub struct Version(f32);

impl Version {
    /// The newest version, 1.21.
    pub const LATEST: Self = gates::V1_21;

    const fn from_hundredths(hundredths: i32) -> Self {
        Self((hundredths as f64 / 100.0) as f32)
    }

    fn hundredths(self) -> i32 {
        // Every gate asks, and `round` would be a call.
        (f64::from(self.0) * 100.0 + 0.5) as i32
    }

    pub(crate) fn from_stored(stored: f32) -> Option<Self> {
        Some(Self(stored)).filter(|version| (100..=Self::LATEST.hundredths()).contains(&version.hundredths()))
    }

    /// 0 for 1.00, 1 for 1.01, and so on.
    pub(crate) fn index(self) -> usize {
        (self.hundredths() - 100) as usize
    }

    /// Every version, oldest first.
    pub fn all() -> impl DoubleEndedIterator<Item = Self> {
        (100..=Self::LATEST.hundredths()).map(Self::from_hundredths)
    }
}

/// The versions that added fields.
pub(crate) mod gates {
    macro_rules! gates {
        ($($name:ident = $hundredths:literal),*) => {
            $(pub(crate) const $name: super::Version = super::Version::from_hundredths($hundredths);)*
        };
    }

    gates! {
        V1_01 = 101, V1_02 = 102, V1_03 = 103, V1_04 = 104, V1_05 = 105, V1_06 = 106, V1_07 = 107,
        V1_08 = 108, V1_09 = 109, V1_10 = 110, V1_11 = 111, V1_12 = 112, V1_13 = 113, V1_14 = 114,
        V1_15 = 115, V1_16 = 116, V1_17 = 117, V1_18 = 118, V1_19 = 119, V1_20 = 120, V1_21 = 121
    }
}

impl PartialEq for Version {
    fn eq(&self, other: &Self) -> bool {
        self.hundredths() == other.hundredths()
    }
}

impl Eq for Version {}

impl PartialOrd for Version {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Ord for Version {
    fn cmp(&self, other: &Self) -> Ordering {
        self.hundredths().cmp(&other.hundredths())
    }
}

impl fmt::Display for Version {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "1.{:02}", self.index())
    }
}

fn unknown(version: impl fmt::Display) -> String {
    format!("`{version}` is no XSU version; they run from 1.00 to {}", Version::LATEST)
}

impl FromStr for Version {
    type Err = String;

    /// Takes exactly two decimals, since `1.2` could mean 1.02 or 1.20.
    fn from_str(text: &str) -> Result<Self, String> {
        Self::all().find(|version| version.to_string() == text).ok_or_else(|| unknown(text) + ", with two decimals")
    }
}

impl TryFrom<f32> for Version {
    type Error = String;

    fn try_from(stored: f32) -> Result<Self, String> {
        Self::from_stored(stored).ok_or_else(|| unknown(stored))
    }
}

impl From<Version> for f32 {
    fn from(version: Version) -> Self {
        version.0
    }
}

#[cfg(feature = "arbitrary")]
impl arbitrary::Arbitrary<'_> for Version {
    fn arbitrary(input: &mut arbitrary::Unstructured<'_>) -> arbitrary::Result<Self> {
        input.int_in_range(100..=Self::LATEST.hundredths()).map(Self::from_hundredths)
    }
}
