//! The two identifiers that an event header may have.

use std::fmt;
use std::str::FromStr;

use serde::Deserialize;

use super::records::Identifier;

/// Whose habits an XMX file follows, where Sony's document and real recorders differ.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Deserialize)]
#[cfg_attr(feature = "arbitrary", derive(arbitrary::Arbitrary))]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum XmxStyle {
    /// Sony's document: events start with 99,2,2,99.
    #[default]
    Document,
    /// Real recorders: events start with 99,1,1,99, and a channel's blocks have one length.
    Recorder,
}

impl XmxStyle {
    const ALL: [Self; 2] = [Self::Document, Self::Recorder];

    /// Of its events.
    pub(super) fn identifier(self) -> Identifier {
        match self {
            Self::Document => Identifier::TWOS,
            Self::Recorder => Identifier::ONES,
        }
    }
}

impl fmt::Display for XmxStyle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Document => "document",
            Self::Recorder => "recorder",
        })
    }
}

impl FromStr for XmxStyle {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let style = Self::ALL.into_iter().find(|style| style.to_string().eq_ignore_ascii_case(name));
        style.ok_or_else(|| format!("unknown XMX style `{name}`; use document or recorder"))
    }
}
