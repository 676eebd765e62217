use std::sync::Arc;

use crate::findings::Rule;
use crate::io::{Observer, Watch};
use crate::text::Encoding;
use crate::xmx::{Address, Interpretation, VoiceFormat};

/// What every job may be told. Start from `Options::default()`, and set fields.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct Options {
    /// The encoding of the file's text, instead of a guess.
    pub encoding: Option<Encoding>,
    /// Rules whose findings count as notes.
    pub allow: Vec<Rule>,
    /// XMX channels that hold logic levels.
    pub digital: Vec<Address>,
    /// XMX module types whose channels hold logic levels.
    pub digital_types: Vec<i16>,
    /// How XMX voice blocks are stored.
    pub voice_format: VoiceFormat,
    /// For the repair of an XMX file, the rates in Hz that it has lost: one for each channel, or for each that lacks
    /// one, or one for all those.
    pub rates: Vec<f64>,
    /// Check the structure only, and read no samples.
    pub quick: bool,
    /// Replace output files that exist. An input is never replaced.
    pub force: bool,
    /// Is told of progress, and may stop the job.
    pub observer: Option<Arc<dyn Observer>>,
}

impl Options {
    pub(crate) fn watch(&self) -> Watch {
        Watch(self.observer.clone())
    }

    pub(crate) fn interpretation(&self) -> Interpretation<'_> {
        Interpretation { digital: &self.digital, digital_types: &self.digital_types, voice: self.voice_format }
    }

    /// The same, for a job that needs only the structure.
    pub(crate) fn quickly(&self) -> Self {
        Self { quick: true, ..self.clone() }
    }
}

impl std::fmt::Debug for Options {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Options").field("encoding", &self.encoding).field("allow", &self.allow).finish_non_exhaustive()
    }
}
