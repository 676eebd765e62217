//! Writing one's own samples as they come.

use std::io::Write;
use std::path::{Path, PathBuf};

use super::convert::{Conversion, Written, write_recording, write_xmx};
use crate::document::{Options, header_path};
use crate::findings::{Error, Result};
use crate::io::{Outputs, Sink, Watch, folder_of};
use crate::recording::{Channel, Clock, Origin, Recording, Sample, Spool};
use crate::text::plural;
use crate::xmx::{MOST_EVENTS, require_distinct_addresses};

/// What a stream is called in errors.
const STREAM_NAME: &str = "output.xmx";
const FRAMES_AT_A_TIME: usize = 1 << 10;

/// What a [`Writer`] records. Start from [`Spec::new`], and set fields.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Spec {
    /// The channels, whose rates may differ. Each brings its title, units, rate, address and position.
    pub channels: Vec<Channel>,
    /// The local time at which recording began, as `2003-09-11T14:05:00.250`.
    pub started: Option<String>,
    /// The microphone's rate in Hz, if there is one.
    pub voice_rate: Option<f64>,
    /// The output's settings, such as its dialect, its full scale or its XMX style.
    pub conversion: Conversion,
}

impl Spec {
    /// These channels, without a date or a microphone.
    pub fn new(channels: Vec<Channel>) -> Self {
        Self { channels, started: None, voice_rate: None, conversion: Conversion::default() }
    }

    /// The channels, and then the microphone.
    fn tracks(&self) -> Vec<Channel> {
        let own = |channel: &Channel| {
            let Origin { address, place, .. } = channel.origin;
            let origin = Origin { address, place, has_long_numbers: true, ..Origin::default() };
            Channel { origin, ..Channel::new(&channel.name, &channel.units, channel.rate) }
        };
        self.channels.iter().map(own).chain(self.voice_rate.map(|rate| Channel::new("voice", "", rate))).collect()
    }

    /// `starts` has the time of each event's first sample.
    fn recording(&self, spool: Spool, starts: &[f64]) -> Result<Recording> {
        let mut recording = spool.finish(self.tracks(), None)?;
        recording.voice = self.voice_rate.and_then(|_| recording.channels.pop());
        if let Some(started) = &self.started {
            recording.clock = Clock::given(started, "`Spec::started`")?;
        }
        for (event, &start) in recording.events.iter_mut().zip(starts) {
            let channels = event.tracks.iter_mut().take(self.channels.len());
            channels.filter(|(_, track)| track.samples > 0).for_each(|(_, track)| track.start = start);
        }
        Ok(recording.with_fitting_encoding())
    }

    /// Writes an empty event, which is thrown away, so that the format and the disk can refuse before any sample is given.
    fn rehearse(&self, path: &Path, trial: &mut Outputs) -> Result<()> {
        if self.channels.is_empty() {
            return Err(Error::Usage("the spec has no channels".into()));
        }
        self.conversion.refuse_import_settings()?;
        require_distinct_addresses(&self.channels)?;
        let mut spool = Spool::new(self.tracks().len(), Path::new(""), &Watch::default());
        spool.begin_event()?;
        let recording = self.recording(spool, &[0.0])?;
        write_recording(&recording, path, &self.conversion, trial, &mut Vec::new())
    }
}

enum Destination<'a> {
    Files(PathBuf, Outputs),
    Stream(Sink<'a>),
}

/// Writes a recording of any size in a few megabytes of memory: XMX, TAFFmat, or any export of
/// [`convert`](crate::convert), through the same code.
///
/// Channels may be written in any order and at any pace. The samples wait in a scratch file without a name, since both
/// formats need totals before the first sample, so the disk must have room for them twice. Nothing appears before
/// [`finish`](Self::finish), and a writer that is dropped leaves nothing.
///
/// ```
/// use xmxkit::{Channel, Dialect, Options, Spec, Writer};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("RUN7.HDR");
/// let mut spec = Spec::new(vec![Channel::new("Hub", "g", 1000.0), Channel::new("Seat", "g", 1000.0)]);
/// spec.started = Some("2024-05-17T09:30:00".into());
/// spec.conversion.dialect = Some(Dialect::Lx10);
///
/// let mut writer = Writer::create(&path, &spec, &Options::default())?;
/// writer.write_frames(&[0.5_f32, -0.5, 1.0, -1.0])?;
/// assert_eq!(writer.finish()?.files.len(), 2);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[must_use = "nothing is written before `finish`"]
pub struct Writer<'a> {
    spec: Spec,
    destination: Destination<'a>,
    /// `None` once samples could not be kept, so that no file with a gap is made.
    spool: Option<Spool>,
    /// The time of each event's first sample.
    starts: Vec<f64>,
}

impl Writer<'static> {
    /// Writes the format that the path's extension names. The scratch file lies in its folder.
    ///
    /// # Errors
    /// [`Error::Usage`] or [`Error::Refused`] if the file exists or the format cannot hold the spec, and [`Error::Io`].
    pub fn create(path: impl AsRef<Path>, spec: &Spec, options: &Options) -> Result<Self> {
        let (path, watch) = (header_path(path.as_ref()), options.watch());
        let mut trial = Outputs::on_disk(Vec::new(), options.force, &watch);
        spec.rehearse(&path, &mut trial)?;
        let outputs = trial.scratch();
        let spool = Some(Spool::new(spec.tracks().len(), folder_of(&path), &watch));
        Ok(Self { spec: spec.clone(), destination: Destination::Files(path, outputs), spool, starts: Vec::new() })
    }
}

impl<'a> Writer<'a> {
    /// Writes XMX to a stream, which need not seek. The scratch file lies in the system's temporary folder.
    ///
    /// ```
    /// use xmxkit::{Address, Channel, Document, Options, Spec, Writer};
    ///
    /// let hammer = Channel::new("Hammer", "N", 4.0).with_address(Address::new(2, 1, 3)).with_position(17, 3);
    /// let mut bytes = Vec::new();
    /// let mut writer = Writer::new(&mut bytes, &Spec::new(vec![hammer]))?;
    /// for force in [80.0, 95.0] {
    ///     writer.begin_event(-0.5)?; // two samples of pre-trigger
    ///     writer.write(0, &[0.0, 0.0, force, 1.0])?;
    /// }
    /// writer.finish()?;
    ///
    /// let document = Document::from_bytes("hits.xmx", bytes, &Options::default())?;
    /// let second = document.recording().expect("XMX holds samples").samples(1, 0)?;
    /// assert_eq!((second.start(), second.len()), (-0.5, 4));
    /// assert_eq!(second.channel().address(), Some(Address::new(2, 1, 3)));
    /// # Ok::<(), xmxkit::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Usage`] or [`Error::Refused`] if XMX cannot hold the spec.
    pub fn new(sink: impl Write + Send + 'a, spec: &Spec) -> Result<Self> {
        spec.rehearse(Path::new(STREAM_NAME), &mut Outputs::in_memory())?;
        let spool = Some(Spool::new(spec.tracks().len(), &std::env::temp_dir(), &Watch::default()));
        let destination = Destination::Stream(Sink::new(Path::new(STREAM_NAME), sink));
        Ok(Self { spec: spec.clone(), destination, spool, starts: Vec::new() })
    }

    fn with_spool(&mut self, change: impl FnOnce(&mut Spool) -> Result<()>) -> Result<()> {
        change(self.spool.as_mut().ok_or_else(broken)?).inspect_err(|_| self.spool = None)
    }

    /// Ends the event, if there is one, and begins another. Its channels start at `start` seconds from its time zero,
    /// so a negative one is a pre-trigger. Samples that come before any call begin an event at 0.
    ///
    /// XMX holds all events in one file; any other format gets a file for each.
    ///
    /// # Errors
    /// [`Error::Usage`] for a start that is not finite, or past 100,000 events, and [`Error::Io`].
    pub fn begin_event(&mut self, start: f64) -> Result<()> {
        if !start.is_finite() {
            return Err(Error::Usage(format!("an event cannot start at {start} s")));
        } else if self.starts.len() == MOST_EVENTS {
            return Err(Error::Usage(format!("a recording has at most {MOST_EVENTS} events")));
        }
        self.with_spool(Spool::begin_event)?;
        self.starts.push(start);
        Ok(())
    }

    fn push(&mut self, track: usize, samples: &[impl Sample]) -> Result<()> {
        if self.starts.is_empty() {
            self.begin_event(0.0)?;
        }
        self.with_spool(|spool| spool.push(track, samples))
    }

    /// Adds samples in engineering units to a channel, counted from 0.
    ///
    /// # Errors
    /// [`Error::Usage`] for a channel that the spec lacks, and [`Error::Io`], after which the writer takes no more.
    pub fn write<S: Sample>(&mut self, channel: usize, samples: &[S]) -> Result<()> {
        if channel >= self.spec.channels.len() {
            let count = plural(self.spec.channels.len(), "channel");
            return Err(Error::Usage(format!("there is no channel {channel}: the spec has {count}, counted from 0")));
        }
        self.push(channel, samples)
    }

    /// Adds interleaved samples: one of each channel, then the next of each, and so on.
    ///
    /// # Errors
    /// [`Error::Usage`] unless they are whole frames of channels with one rate, and [`Error::Io`].
    pub fn write_frames<S: Sample>(&mut self, samples: &[S]) -> Result<()> {
        let (channels, count) = (&self.spec.channels, self.spec.channels.len());
        if channels.iter().any(|channel| channel.rate != channels[0].rate) {
            return Err(Error::Usage("channels of several rates have no frames; write each by itself".into()));
        } else if !samples.len().is_multiple_of(count) {
            let (given, count) = (plural(samples.len(), "sample"), plural(count, "channel"));
            return Err(Error::Usage(format!("{given} cannot be whole frames of {count}")));
        }
        let mut column = Vec::new();
        for frames in samples.chunks(count * FRAMES_AT_A_TIME) {
            for channel in 0..count {
                column.clear();
                column.extend(frames[channel..].iter().step_by(count).copied());
                self.push(channel, &column)?;
            }
        }
        Ok(())
    }

    /// Adds samples from -1 to 1 to the microphone, which starts at time zero.
    ///
    /// # Errors
    /// [`Error::Usage`] without a [`Spec::voice_rate`], and [`Error::Io`].
    pub fn write_voice<S: Sample>(&mut self, samples: &[S]) -> Result<()> {
        self.spec.voice_rate.ok_or_else(|| Error::Usage("the voice needs a `Spec::voice_rate`".into()))?;
        self.push(self.spec.channels.len(), samples)
    }

    /// Writes the output, and says which files that made and what the format could not hold.
    ///
    /// # Errors
    /// As for [`convert`](crate::convert). No file is left then, but a stream may have had some bytes.
    pub fn finish(mut self) -> Result<Written> {
        if self.starts.is_empty() {
            self.begin_event(0.0)?;
        }
        let recording = self.spec.recording(self.spool.ok_or_else(broken)?, &self.starts)?;
        let (conversion, mut warnings) = (&self.spec.conversion, Vec::new());
        match self.destination {
            Destination::Files(path, mut outputs) => {
                write_recording(&recording, &path, conversion, &mut outputs, &mut warnings)?;
                Written::commit(outputs, warnings)
            }
            Destination::Stream(mut sink) => {
                warnings = write_xmx(&conversion.chosen_from(&recording)?, conversion, &mut sink)?.warnings;
                sink.finish().and_then(|()| Written::commit(Outputs::in_memory(), warnings))
            }
        }
    }
}

fn broken() -> Error {
    Error::Refused("an earlier write failed, so the recording would have a gap".into())
}

impl std::fmt::Debug for Writer<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Writer").field("spec", &self.spec).field("events", &self.starts.len()).finish_non_exhaustive()
    }
}
