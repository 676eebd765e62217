//! Which field each byte of a document is.

use super::{Body, Document};
use crate::findings::{Diagnostic, Result};
use crate::wire::{Field, Value};

type Fields<'a> = Box<dyn Iterator<Item = Result<Field>> + 'a>;

impl Document {
    /// Fields of the body, from about `from` on.
    fn body_fields(&self, from: u64) -> Fields<'_> {
        let listed = match &self.body {
            Body::Xmx(file) => return Box::new(file.fields(from, |_| true)),
            Body::Xsu(file) => file.fields(),
            Body::Taffmat(pair) => pair.fields(),
            Body::Unreadable => vec![Field::new(0..self.input.main.len(), "unexplained", Value::Bytes)],
        };
        Box::new(listed.into_iter().filter(|field| field.length > 0).map(Ok))
    }

    /// The fields that end after `from`.
    pub(crate) fn fields_from(&self, from: u64) -> impl Iterator<Item = Result<Field>> {
        let start = self.text_mode.as_ref().map_or(from, |copy| copy.restored_around(from).start);
        let placed = self.body_fields(start).map(|field| match (&self.text_mode, field) {
            (Some(copy), Ok(field)) => Ok(Field::new(copy.damaged_span(field.span())?, field.path, field.value)),
            (_, field) => field,
        });
        placed.filter(move |field| !field.as_ref().is_ok_and(|field| field.span().end <= from))
    }

    /// Every field of an XMX file, a setup or a TAFFmat header, in file order. They cover each byte exactly once,
    /// whatever the damage.
    ///
    /// An item is an error if the file can no longer be read.
    pub fn fields(&self) -> impl Iterator<Item = Result<Field>> {
        self.fields_from(0)
    }

    /// The field that holds a byte of the file that was opened; `None` past its end. In a TAFFmat data file that is a
    /// sample.
    ///
    /// ```
    /// # let (folder, options) = (tempfile::tempdir()?, xmxkit::Options::default());
    /// # let path = |name| folder.path().join(name);
    /// # xmxkit::synth(&xmxkit::Recipe::default(), path("run7.xmx"), &options)?;
    /// let field = xmxkit::Document::open(path("run7.xmx"), &options)?.field_at(30)?;
    /// assert_eq!(field.map(|field| field.path).as_deref(), Some("header.channel_count"));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Io`](crate::Error::Io) if the file can no longer be read.
    pub fn field_at(&self, offset: u64) -> Result<Option<Field>> {
        match (&self.body, &self.input.data) {
            (Body::Taffmat(pair), Some(data)) if data.path() == self.input.path => {
                let stray = (offset < data.len()).then(|| Field::new(offset..offset + 1, "unexplained", Value::Bytes));
                Ok(pair.sample_at(offset)?.or(stray))
            }
            _ => self.fields_from(offset).next().transpose(),
        }
    }

    /// Which sample of which channel a byte of an XMX file belongs to, in words.
    #[cfg(feature = "cli")]
    pub(crate) fn sample_name(&self, offset: u64) -> Option<String> {
        let (Body::Xmx(file), Some(recording), None) = (&self.body, self.recording(), &self.text_mode) else {
            return None;
        };
        let (event, channel, index) =
            file.sample_at(offset).filter(|(_, channel, _)| *channel < recording.channels.len())?;
        let (found, mut value) = (&recording.channels[channel], [f64::NAN]);
        recording.read(event, channel, index, &mut value).ok()?;
        let time = crate::text::rounded(recording.events[event].start(channel) + index as f64 / found.rate);
        Some(format!(
            "sample {index} of channel {} {} in event {}, {} {} at {time} s",
            channel + 1,
            crate::text::quoted(&found.name),
            event + 1,
            crate::text::rounded(value[0]),
            found.units
        ))
    }

    /// Gives each finding in the body the path of the field that it starts in.
    pub(super) fn name_fields(&self, diagnostics: &mut [Diagnostic]) -> Result<()> {
        for diagnostic in diagnostics.iter_mut().filter(|diagnostic| diagnostic.file == self.input.main.path()) {
            diagnostic.field = match &self.body {
                Body::Xsu(file) => file.path_at(diagnostic.offset),
                Body::Unreadable => None,
                Body::Taffmat(pair) => pair.path_at(diagnostic.offset),
                Body::Xmx(_) => {
                    let holds = |field: &Result<Field>| {
                        !field.as_ref().is_ok_and(|field| field.span().end <= diagnostic.offset)
                    };
                    self.body_fields(diagnostic.offset).find(holds).transpose()?.map(|field| field.path)
                }
            };
        }
        Ok(())
    }
}
