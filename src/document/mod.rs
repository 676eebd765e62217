//! One recording or setup of any format, read as far as it goes and checked on the way.

mod info;
mod input;
mod options;
mod parts;
mod samples;
mod trace;

use std::io::{Read, Seek};
use std::path::{Path, PathBuf};

pub use info::{ChannelInfo, EventInfo, Info};
#[cfg(feature = "cli")]
pub(crate) use input::{HEAD_BYTES, data_beside, format_by_content, usual_header_path};
pub(crate) use input::{Input, header_path};
pub use options::Options;

use crate::damage::text_mode::TextModeCopy;
use crate::findings::{Diagnostic, Error, Exhibit, Findings, Format, Remainder, Report, Result, rule};
use crate::io::{Outputs, Source, companion, extension, file_name};
use crate::losses::{Beside, LossList};
use crate::recording::{Caveats, Recording, Span};
use crate::taffmat::{Companions, Depth, Pair, account_for_fill};
use crate::xmx::XmxFile;
use crate::xsu::{Setup, XsuFile};

#[allow(clippy::large_enum_variant, reason = "a file has one body, so a box would save nothing")]
pub(crate) enum Body {
    Xmx(XmxFile),
    Xsu(XsuFile),
    Taffmat(Pair),
    Unreadable,
}

/// A recording or a setup, with everything that checking it found.
///
/// Damage is no reason for [`Document::open`] to fail: it reads what it can, and [`Document::report`] says the rest.
pub struct Document {
    pub(crate) input: Input,
    pub(crate) body: Body,
    /// Set if the body was read with a text-mode transfer undone.
    pub(crate) text_mode: Option<TextModeCopy>,
    recording: Option<Recording>,
    /// `X.losses.json`, unless there is none or it lists nothing.
    list: Option<Beside>,
    report: Report,
}

/// Checks a recording or a setup.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("run7.xmx");
/// # xmxkit::synth(&"format = 1\ndamage = 'block-length'".parse()?, &path, &xmxkit::Options::default())?;
/// let report = xmxkit::check(&path, &xmxkit::Options::default())?;
/// assert_eq!(report.diagnostics[0].rule.id(), "xmx::block_length");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
/// [`Error::Io`] if it cannot be read. Whatever is wrong with its content is in the report.
pub fn check(path: impl AsRef<Path>, options: &Options) -> Result<Report> {
    Ok(Document::open(path, options)?.report)
}

fn read_body(
    format: Format,
    main: &Source,
    data: Option<&Source>,
    depth: Depth,
    options: &Options,
) -> Result<(Body, Findings)> {
    let mut findings = Findings::default();
    let body = match format {
        Format::Xmx => XmxFile::read(main, options.encoding, !options.quick, &mut findings)?.map(Body::Xmx),
        Format::Xsu => XsuFile::read(main, options.encoding, &mut findings)?.map(Body::Xsu),
        Format::Taffmat => Pair::read(main, data, options.encoding, depth, &mut findings)?.map(Body::Taffmat),
    };
    Ok((body.unwrap_or(Body::Unreadable), findings))
}

/// The bytes that a list is tied to, as they were before any copy in text mode.
fn content(input: &Input, body: &Body) -> Source {
    match body {
        Body::Xmx(file) => Some(file.source()),
        Body::Taffmat(pair) => pair.data.as_ref(),
        Body::Xsu(_) | Body::Unreadable => input.data.as_ref(),
    }
    .unwrap_or(&input.main)
    .clone()
}

/// Why a file has no body, where its format's reader gave no reason.
fn why_unreadable(input: &Input, head: &[u8], format: Option<Format>) -> Diagnostic {
    let (size, span) = (input.main.len(), 0..input.main.len().min(16));
    if extension(input.main.path()) == "dat" {
        let message = format!(
            "the header {} is missing, so the samples cannot be read",
            file_name(&header_path(input.main.path()))
        );
        return Diagnostic::new(rule::taffmat::MISSING_HEADER, 0..0, message)
            .help("`repair --like OTHER.hdr` lends it the header of a recording with the same settings");
    }
    if size == 0 {
        return Diagnostic::new(rule::file::EMPTY, span, "the file is empty")
            .help("nothing can be recovered; copy it again if the original exists");
    }
    let is_text = head.iter().all(|&byte| byte >= b' ' || byte.is_ascii_whitespace());
    let guess = match infer::get(head) {
        Some(kind) => format!(": it looks like a .{} file", kind.extension()),
        None if head.iter().all(|&byte| byte == 0) => {
            ": it starts with zeros, as after a copy that was not finished".into()
        }
        None if is_text => ": it looks like other text".into(),
        None => String::new(),
    };
    let expected = format.map_or("XMX, XSU or TAFFmat".into(), |format| format.to_string());
    let is_importable = matches!(extension(input.main.path()).as_str(), "csv" | "wav" | "npy");
    let help = is_importable.then(|| "`convert` makes a recording of such a file".into());
    Diagnostic {
        help,
        ..Diagnostic::new(rule::file::UNKNOWN_FORMAT, span, format!("the file is not {expected}{guess}"))
    }
}

impl Document {
    /// Reads and checks a file. A TAFFmat pair is found from its header or its data file.
    ///
    /// ```
    /// # let (folder, options) = (tempfile::tempdir()?, xmxkit::Options::default());
    /// # let path = |name| folder.path().join(name);
    /// # xmxkit::synth(&xmxkit::Recipe::default(), path("run7.hdr"), &options)?;
    /// let document = xmxkit::Document::open(path("run7.dat"), &options)?;
    /// assert!(document.report().is_valid());
    /// assert_eq!(document.recording().map(|recording| recording.channels().len()), Some(4));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Io`] if it cannot be read.
    pub fn open(path: impl AsRef<Path>, options: &Options) -> Result<Self> {
        Self::read(Input::open(path.as_ref(), &options.watch())?, options)
    }

    /// Reads and checks an XMX or XSU file in memory. `name` stands in diagnostics, and its extension tells the format
    /// where the content does not.
    ///
    /// ```
    /// # let (folder, options) = (tempfile::tempdir()?, xmxkit::Options::default());
    /// # let path = |name| folder.path().join(name);
    /// # xmxkit::synth(&xmxkit::Recipe::default(), path("rig.xsu"), &options)?;
    /// let document = xmxkit::Document::from_bytes("rig.xsu", std::fs::read(path("rig.xsu"))?, &options)?;
    /// let mut setup = document.setup().expect("it is one").clone();
    /// setup.groups[0].modules[0].channels[0].name = "Hub X".into();
    /// std::fs::write(path("edited.xsu"), setup.to_bytes()?)?;
    /// assert!(xmxkit::check(path("edited.xsu"), &options)?.is_valid());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// None today; the signature leaves room for them.
    pub fn from_bytes(name: impl Into<PathBuf>, bytes: Vec<u8>, options: &Options) -> Result<Self> {
        Self::read(Input::single(Source::memory(name, bytes)), options)
    }

    /// Reads and checks an XMX or XSU file from any stream, which is kept for reading samples. The file starts at the
    /// stream's byte 0. `name` is as for [`from_bytes`](Self::from_bytes).
    ///
    /// ```
    /// # let folder = tempfile::tempdir()?;
    /// # let path = folder.path().join("run7.xmx");
    /// # xmxkit::synth(&xmxkit::Recipe::default(), &path, &xmxkit::Options::default())?;
    /// let stream = std::io::Cursor::new(std::fs::read(&path)?);
    /// let document = xmxkit::Document::from_reader("run7.xmx", stream, &xmxkit::Options::default())?;
    /// assert!(document.report().is_valid());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Io`] if the stream fails.
    pub fn from_reader(
        name: impl AsRef<Path>,
        reader: impl Read + Seek + Send + 'static,
        options: &Options,
    ) -> Result<Self> {
        Self::read(Input::single(Source::of_stream(name.as_ref(), reader)?.watched(&options.watch())), options)
    }

    /// Reads and checks a TAFFmat pair from two streams. `name` is the header's, and stands in diagnostics.
    ///
    /// ```
    /// use std::io::Cursor;
    ///
    /// # let folder = tempfile::tempdir()?;
    /// # let (hdr, dat) = (folder.path().join("run7.hdr"), folder.path().join("run7.dat"));
    /// # xmxkit::synth(&xmxkit::Recipe::default(), &hdr, &xmxkit::Options::default())?;
    /// let (header, data) = (Cursor::new(std::fs::read(&hdr)?), std::fs::File::open(&dat)?);
    /// let document = xmxkit::Document::from_pair("run7.hdr", header, data, &xmxkit::Options::default())?;
    /// assert_eq!(document.recording().expect("a pair holds samples").samples(0, 3)?.len(), 48000);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Io`] if a stream fails.
    pub fn from_pair(
        name: impl AsRef<Path>,
        header: impl Read + Seek + Send + 'static,
        data: impl Read + Seek + Send + 'static,
        options: &Options,
    ) -> Result<Self> {
        let (name, watch) = (header_path(name.as_ref()), options.watch());
        let data = Some(Source::of_stream(&companion(&name, "dat"), data)?.watched(&watch));
        Self::read(Input { data, ..Input::single(Source::of_stream(&name, header)?.watched(&watch)) }, options)
    }

    pub(crate) fn read(input: Input, options: &Options) -> Result<Self> {
        let head = input.main.read(0..input::HEAD_BYTES)?;
        let (by_content, by_name) = (input::format_by_content(&head), Format::from_extension(input.main.path()));
        let format = by_content.or(by_name);
        let readable = format.filter(|&format| !head.is_empty() && (format != Format::Taffmat || by_content.is_some()));
        let depth = if options.quick { Depth::Structure } else { Depth::Samples };
        let read = |source: &Source| {
            readable.map(|format| read_body(format, source, input.data.as_ref(), depth, options)).transpose()
        };
        let (mut body, mut findings) = read(&input.main)?.unwrap_or((Body::Unreadable, Findings::default()));
        let mut text_mode = None;
        if findings.errors() > 0
            && format != Some(Format::Taffmat)
            && let Some(copy) = TextModeCopy::detect(&input.main)?
            && let Some(undone) = read(&copy.restored())?.filter(|(_, fewer)| fewer.errors() < findings.errors())
        {
            (body, findings, text_mode) = (undone.0, undone.1, Some(copy));
        }
        if matches!(body, Body::Unreadable) && findings.errors() == 0 {
            findings.push(why_unreadable(&input, &head, format));
        } else if let Some((content, name)) = by_content.zip(by_name).filter(|(content, name)| content != name) {
            let message = format!("the file's extension says {name}, but it is {content}");
            findings.push(Diagnostic::new(rule::file::EXTENSION, 0..input.main.len().min(4), message));
        }

        let mut recording = match &body {
            Body::Xmx(file) => Some(file.recording(options.interpretation())),
            Body::Taffmat(pair) => pair.recording(),
            Body::Xsu(_) | Body::Unreadable => None,
        };
        let list = input.list.as_ref().map(|list| Beside::read(list, &content(&input, &body)));
        let list = list.transpose()?.flatten().map(|list| list.held_against(recording.as_ref()));
        if let Some((list, recording)) = list.as_ref().zip(recording.as_mut()) {
            let known = recording.lost_samples();
            list.doubts(findings.errors() > 0).apply_to(recording);
            let placed = recording.lost_samples() - known;
            account_for_fill(&mut recording.notes, placed);
        }
        list.iter().for_each(|list| findings.push(list.finding()));
        // The scan has weighed a damaged XMX file's samples already, and its errors outrank a second look.
        let is_surveyed = !matches!(body, Body::Xmx(_)) || findings.errors() == 0 || !options.allow.is_empty();
        if let Some(recording) = recording.as_mut().filter(|_| is_surveyed && !options.quick) {
            samples::check(&body, recording, &mut findings)?;
        }
        let text = if let Body::Taffmat(pair) = &body { Some(pair.header.encoding) } else { None };
        let sources = input.sources().zip([text, None]);
        let exhibits =
            sources.map(|(source, text)| Exhibit::new(source.path(), source.len(), source.clone(), text)).collect();
        let report = Report::new(&input.path, format, findings, exhibits);
        let mut document = Self { input, body, text_mode, recording, list, report };
        document.finish_report(options)?;
        document.input.sources().try_for_each(Source::require_unchanged)?;
        Ok(document)
    }

    fn finish_report(&mut self, options: &Options) -> Result<()> {
        let mut diagnostics = std::mem::take(&mut self.report.diagnostics);
        self.name_fields(&mut diagnostics)?;
        if let Some(copy) = &self.text_mode {
            let mut in_the_copy = diagnostics.iter_mut().filter(|found| found.file == self.input.main.path());
            in_the_copy.try_for_each(|diagnostic| diagnostic.relocate(|span| copy.damaged_span(span)))?;
            diagnostics.insert(0, copy.diagnostic().in_file(self.input.main.path()));
        }
        self.report.diagnostics = diagnostics;
        self.report.allow(&options.allow);
        if let Some(recording) = self.recording.as_ref().filter(|_| !self.report.is_valid()) {
            self.report.remaining = remainders(recording);
        }
        Ok(())
    }

    /// What checking found.
    pub fn report(&self) -> &Report {
        &self.report
    }

    #[cfg(feature = "cli")]
    pub(crate) fn add_finding(&mut self, diagnostic: Diagnostic, options: &Options) {
        self.report.diagnostics.push(diagnostic);
        self.report.allow(&options.allow);
    }

    /// The channels and samples of an XMX file or a TAFFmat pair, as far as they survive.
    pub fn recording(&self) -> Option<&Recording> {
        self.recording.as_ref()
    }

    /// All that is lost, cut off, suspect or assumed in it, as [`Recording::loss_list`] gives it. For a setup, it is what
    /// `X.losses.json` says.
    pub fn loss_list(&self) -> LossList {
        self.recording().map_or_else(|| self.listed_doubts(), Recording::loss_list)
    }

    /// The doubts in its loss list that belong to no samples.
    pub(crate) fn caveats(&self) -> Caveats {
        self.recording().map_or_else(|| self.listed_doubts().caveats(), |recording| recording.caveats.clone())
    }

    /// Its loss list with the doubts of the file that it was made from, whose samples have the same places. They get
    /// its own names and times, and an end that it has filled is lost here.
    pub(crate) fn list_with(&self, doubts: LossList) -> LossList {
        let Some(mut recording) = self.recording.clone() else { return doubts };
        doubts.apply_to(&mut recording);
        recording.loss_list()
    }

    /// The list beside it, if that is its own.
    pub(crate) fn own_list(&self) -> Option<&LossList> {
        self.list.as_ref()?.own()
    }

    /// What it gains by the list beside it.
    pub(crate) fn listed_doubts(&self) -> LossList {
        self.list.as_ref().map(|list| list.doubts(!self.report.is_valid())).unwrap_or_default()
    }

    /// What there is to say of the list beside it.
    pub(crate) fn list_warning(&self) -> Option<String> {
        self.list.as_ref().map(|list| list.finding().message)
    }

    /// The settings of an XSU file, with defaults for any that damage has taken.
    pub fn setup(&self) -> Option<&Setup> {
        if let Body::Xsu(file) = &self.body { Some(&file.setup) } else { None }
    }

    pub(crate) fn pair(&self) -> Option<&Pair> {
        if let Body::Taffmat(pair) = &self.body { Some(pair) } else { None }
    }

    /// For a valid document whose samples are not checked: whether a check would find anything among those that are
    /// wanted in a span. No others are read.
    pub(crate) fn looks_damaged_in(&self, span: Span, is_wanted: impl Fn(usize, usize) -> bool) -> Result<bool> {
        match (&self.body, self.recording()) {
            (Body::Xmx(file), Some(recording)) => file.looks_damaged_in(recording, span, is_wanted),
            (Body::Taffmat(pair), _) => pair.looks_damaged_in(span),
            _ => Ok(false),
        }
    }

    /// Whether it could be read as far as its channels.
    pub(crate) fn has_content(&self) -> bool {
        self.setup().is_some() || self.recording.is_some()
    }

    pub(crate) fn invalid(&self) -> Error {
        Error::Invalid(Box::new(self.report.clone()))
    }

    pub(crate) fn require_valid(&self) -> Result<()> {
        if self.report.is_valid() && !matches!(self.body, Body::Unreadable) { Ok(()) } else { Err(self.invalid()) }
    }

    /// The files beside a TAFFmat pair that belong to it.
    pub(crate) fn companions(&self) -> Vec<PathBuf> {
        let notes = self.recording.iter().map(|recording| &recording.notes);
        notes.flat_map(|notes| Companions::of(notes).files().cloned().collect::<Vec<_>>()).collect()
    }

    /// A place for a job's outputs that guards this document's files.
    pub(crate) fn outputs(&self, options: &Options) -> Outputs {
        let mut outputs = Outputs::on_disk(self.companions(), options.force, &options.watch());
        self.input.sources().chain(&self.input.list).for_each(|source| outputs.protect_source(source));
        outputs
    }
}

impl std::fmt::Debug for Document {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Document").field("report", &self.report).finish_non_exhaustive()
    }
}

pub(crate) fn remainders(recording: &Recording) -> Vec<Remainder> {
    let events = recording.events.iter().zip(1..);
    let tracks =
        events.flat_map(|(found, event)| found.tracks.iter().map(move |(channel, track)| (event, *channel, track)));
    let remainder = |(event, channel, track): (usize, usize, &crate::recording::Track)| {
        let found = recording.channels.get(channel)?;
        let lost = track.lost.total();
        let seconds =
            Some((track.samples - lost) as f64 / found.rate).filter(|seconds| seconds.is_finite() && found.rate > 0.0);
        let (name, samples) = (found.name.clone(), track.samples - lost);
        Some(Remainder { event, channel: channel + 1, name, samples, seconds, lost })
    };
    tracks.filter_map(remainder).collect()
}
