//! What a comparison found.

use serde::Serialize;

/// A field that differs, or that only one file has.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct FieldChange {
    /// The field's path, or its key in a TAFFmat header.
    pub path: String,
    /// Its value in the first file.
    pub a: Option<String>,
    /// Its value in the second.
    pub b: Option<String>,
}

/// A channel whose samples differ.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SampleChange {
    /// The event, counted from 1 among those compared.
    pub event: usize,
    /// The channel, counted likewise.
    pub channel: usize,
    /// Its name in the first file.
    pub name: String,
    /// How many samples differ by more than the tolerance.
    pub count: u64,
    /// The first of them, counted from 0.
    pub first: u64,
    /// The largest difference; infinite where only one sample is a number.
    pub largest: f64,
    /// The tolerance that was used.
    pub tolerance: f64,
}

/// Everything that differs between two files.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Differences {
    /// In file order; for a setup and a recording, by address.
    pub fields: Vec<FieldChange>,
    /// How many more fields of XMX data headers differ.
    pub more_fields: u64,
    /// By event and channel.
    pub samples: Vec<SampleChange>,
    /// How many samples were compared.
    pub compared: u64,
    /// For a setup and a recording, how many channels both record.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub compared_channels: Option<usize>,
    /// For a setup and a recording, what the comparison leaves out, in words.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub not_compared: Vec<String>,
    /// What the `X.losses.json` beside either file says. Lost samples count as NaN, and suspect ones as they are.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
}

impl Differences {
    /// Whether nothing differs.
    pub fn is_empty(&self) -> bool {
        self.fields.is_empty() && self.samples.is_empty()
    }

    /// With the values of each field the other way round.
    pub(super) fn reversed(mut self) -> Self {
        self.fields.iter_mut().for_each(|change| std::mem::swap(&mut change.a, &mut change.b));
        self
    }
}
