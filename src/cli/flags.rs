//! Flags that several commands share.

use std::path::PathBuf;

use clap::Args;

use super::Console;
use crate::{Address, Encoding, Options, Rule, VoiceFormat};

#[derive(Args, Clone)]
#[command(next_help_heading = "Reading")]
pub(super) struct Reading {
    /// The text's encoding, instead of a guess: utf-8, windows-1252 or shift-jis
    #[arg(long, value_name = "NAME")]
    encoding: Option<Encoding>,
    /// Treat a rule's findings as notes
    #[arg(long, value_name = "RULE", value_delimiter = ',')]
    allow: Vec<Rule>,
    /// XMX channels that hold logic levels
    #[arg(long, value_name = "MG.IM.CH", value_delimiter = ',')]
    digital: Vec<Address>,
    /// XMX module types whose channels hold logic levels
    #[arg(long, value_name = "CODE", value_delimiter = ',')]
    digital_type: Vec<i16>,
    /// How XMX voice blocks are stored: f32, i16 or u8
    #[arg(long, value_name = "FORMAT", default_value = "f32")]
    voice_format: VoiceFormat,
}

impl Reading {
    pub(super) fn options(self, console: &Console) -> Options {
        let Self { encoding, allow, digital, digital_type: digital_types, voice_format } = self;
        let observer = Some(console.observer());
        Options { encoding, allow, digital, digital_types, voice_format, observer, ..Options::default() }
    }
}

#[derive(Args)]
pub(super) struct Writing {
    /// The file to write
    #[arg(short, long, value_name = "FILE")]
    pub(super) output: PathBuf,
    /// Replace outputs that exist; an input is never replaced
    #[arg(long)]
    force: bool,
}

impl Writing {
    pub(super) fn options(&self, reading: Option<Reading>, console: &Console) -> Options {
        let options = reading.map(|reading| reading.options(console)).unwrap_or_default();
        Options { force: self.force, observer: console.watch().0, ..options }
    }
}
