//! What a document holds in its own format's terms.

use std::path::PathBuf;

use super::{Body, Document};
use crate::findings::Result;
use crate::taffmat::{Companions, TaffmatHeader};
use crate::xmx::{Block, Record};

impl Document {
    /// Each record of an XMX file with the offset of its first byte, in file order; none in another format.
    ///
    /// In a damaged file these are the records that can be found, with their values as stored. Titles and units read in
    /// the file's encoding. An item is an error if the file can no longer be read.
    ///
    /// ```
    /// use xmxkit::xmx::Record;
    ///
    /// # let folder = tempfile::tempdir()?;
    /// # let path = folder.path().join("run7.xmx");
    /// # xmxkit::synth(&xmxkit::Recipe::default(), &path, &xmxkit::Options::default())?;
    /// let document = xmxkit::Document::open(&path, &xmxkit::Options::default())?;
    /// let Some((76, Record::Channel(first))) = document.records().nth(1).transpose()? else { unreachable!() };
    /// assert_eq!((first.title.as_str(), first.rate.0), ("Channel 1", 48000.0));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn records(&self) -> impl Iterator<Item = Result<(u64, Record)>> {
        let place = |offset: u64| match &self.text_mode {
            Some(copy) => copy.damaged_span(offset..offset + 1).map(|span| span.start),
            None => Ok(offset),
        };
        let file = if let Body::Xmx(file) = &self.body { Some(file) } else { None };
        file.into_iter().flat_map(move |file| file.records(place))
    }

    /// The blocks among those [`records`](Self::records). A ring of pre-history is not in time order here, as it is in
    /// [`Samples`](crate::Samples).
    ///
    /// ```
    /// # let folder = tempfile::tempdir()?;
    /// # let path = folder.path().join("run7.xmx");
    /// # xmxkit::synth(&xmxkit::Recipe::default(), &path, &xmxkit::Options::default())?;
    /// let document = xmxkit::Document::open(&path, &xmxkit::Options::default())?;
    /// let first = document.blocks().next().expect("it has samples")?;
    /// assert_eq!((first.header.number, first.floats()?.len()), (1, 4096));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn blocks(&self) -> impl Iterator<Item = Result<Block>> {
        self.records().filter_map(|item| match item {
            Ok((_, Record::Block(block))) => Some(Ok(block)),
            other => other.err().map(Err),
        })
    }

    /// The header of a TAFFmat pair.
    pub fn taffmat_header(&self) -> Option<TaffmatHeader<'_>> {
        self.pair().map(|pair| TaffmatHeader(&pair.header))
    }

    /// The `.wav` that a pair's header announces, if it lies beside it. [`import`](crate::import()) reads it.
    pub fn voice_memo(&self) -> Option<PathBuf> {
        Companions::of(&self.recording()?.notes).memos.into_iter().next().map(|(path, _)| path)
    }
}
