//! What a repair or a join takes on trust, and the sentence in which a loss list says so.

use std::fmt;

use crate::text::{plural, quoted, rounded};

/// How the sentence for `RateSource::Placeholder` ends. A stored list has only sentences, so it is known by this.
const TIMES_COUNT_SAMPLES: &str = "times count samples, not seconds";

/// Where the rate comes from of a channel that has lost its own.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum RateSource {
    Given,
    /// From the file of this name.
    Lent(String),
    OtherChannels,
    /// Nothing tells it, so the fastest channel gets 1 Hz.
    Placeholder,
}

/// Where a pair's first sample is put, since nothing tells its time.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct UnknownStart {
    pub(crate) seconds: f64,
    pub(crate) is_date_unknown: bool,
}

/// A value that is a default, borrowed or worked out. `channels` and `lender` are their names for people.
#[derive(Debug, Clone, PartialEq)]
#[rustfmt::skip]
pub(crate) enum Assumption {
    TitlesBorrowed { channels: String, lender: String },
    TitlesLost { channels: String },
    Rate { channels: String, hertz: f32, source: RateSource },
    VoiceRate(f32),
    DateLost { bits: i32 },
    /// Of the event with this number.
    TriggerLost(usize),
    HeaderBorrowed,
    KeyBorrowed { key: &'static str, value: String, lender: String, sets_rate: bool },
    StartUnknown(UnknownStart),
    /// A data file is placed in a split recording by its name, if the parts between it and the lender are there.
    PartByName { number: u32, lender: String, unknown_start: Option<UnknownStart> },
    /// Before the part of this name.
    GapOfUnknownLength(String),
    VoiceMemoKept,
    SetupRenumbered { trailing_bytes: usize },
    FieldsLost { first: String, last: String },
    RecordingLeftOut { number: usize, why: String },
    /// The loss list of this name.
    ListNotApplied(String),
    /// A finding, a warning or a stored list has worded it already.
    Worded(String),
}

impl Assumption {
    pub(crate) fn has_placeholder_rate(&self) -> bool {
        match self {
            Self::Rate { source, .. } => *source == RateSource::Placeholder,
            Self::Worded(sentence) => sentence.contains(TIMES_COUNT_SAMPLES),
            _ => false,
        }
    }
}

impl fmt::Display for UnknownStart {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let date = if self.is_date_unknown { "; the date is unknown" } else { "" };
        write!(f, "time zero is not known, so the first sample is put at {} s{date}", rounded(self.seconds))
    }
}

impl fmt::Display for Assumption {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::TitlesBorrowed { channels, lender } => {
                write!(f, "the titles and units of {channels} are borrowed from {lender}")
            }
            Self::TitlesLost { channels } => write!(f, "the titles and units of {channels} are lost"),
            Self::Rate { channels, hertz, source } => {
                write!(f, "the rate of {channels} is taken to be {hertz} Hz, ")?;
                match source {
                    RateSource::Given => write!(f, "as given"),
                    RateSource::Lent(lender) => write!(f, "as in {lender}"),
                    RateSource::OtherChannels => write!(f, "going by the other channels"),
                    RateSource::Placeholder => write!(f, "for want of any: {TIMES_COUNT_SAMPLES}"),
                }
            }
            Self::VoiceRate(hertz) => write!(f, "the voice's rate is taken to be {hertz} Hz"),
            Self::DateLost { bits } => write!(f, "the date is lost, and the converter is taken to have {bits} bits"),
            Self::TriggerLost(event) => write!(
                f,
                "event {event} has lost what marked its start, so its time zero may be off by a buffer or more"
            ),
            Self::HeaderBorrowed => write!(f, "the series, their scaling and the rate are borrowed"),
            Self::KeyBorrowed { key, value, lender, sets_rate } => {
                let meaning = if *sets_rate { ", and with it the rate" } else { "" };
                write!(f, "{key} {} is borrowed from {lender}{meaning}", quoted(value))
            }
            Self::StartUnknown(start) => start.fmt(f),
            Self::PartByName { number, lender, unknown_start } => {
                write!(f, "by its name it is part {number:03} of the same recording as {lender}, ")?;
                match unknown_start {
                    Some(start) => write!(f, "but parts between them are missing; {start}"),
                    None => write!(f, "and its date and time zero are worked out from that"),
                }
            }
            Self::GapOfUnknownLength(part) => write!(
                f,
                "an end of unknown length is missing before {part}, so later samples may lie further from time zero"
            ),
            Self::VoiceMemoKept => {
                write!(f, "the voice memo is taken as it is, though stretches of the voice are lost or in doubt")
            }
            Self::SetupRenumbered { trailing_bytes } => write!(
                f,
                "all records are numbered afresh, and {} at the end left out",
                plural(*trailing_bytes, "byte")
            ),
            Self::FieldsLost { first, last } => {
                write!(f, "the fields from `{first}` to `{last}` are lost, and hold defaults")
            }
            Self::RecordingLeftOut { number, why } => write!(f, "recording {number} is left out: {why}"),
            Self::ListNotApplied(list) => {
                write!(f, "{list} could not be applied, so more may be lost or in doubt than is listed")
            }
            Self::Worded(sentence) => f.write_str(sentence),
        }
    }
}
