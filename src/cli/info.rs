use std::path::PathBuf;

use clap::Args;

use super::console::{columns, json_line};
use super::flags::Reading;
use super::{Console, Outcome};
use crate::document::Body;
use crate::findings::Result;
use crate::render::channel_table;
use crate::render::terminal::shown_path;
use crate::text::{plural, printable, rounded};
use crate::{ChannelInfo, Document, EventInfo, Format, Options, Recording, Severity, Statistics};

/// Say what is in a file: channels, events and times
#[derive(Args)]
#[command(after_help = "Example:\n  xmxkit info --stats run7.xmx")]
pub(super) struct InfoCommand {
    /// A recording or a setup
    file: PathBuf,
    /// Add each channel's minimum, maximum, mean and RMS, which reads every sample
    #[arg(long)]
    stats: bool,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    reading: Reading,
}

fn strings<const N: usize>(cells: [&str; N]) -> Vec<String> {
    cells.map(String::from).into()
}

/// The statistics of those channels that have any, each with its index.
type ChannelFigures = Vec<(usize, Statistics)>;

/// A recording's events, made one at a time: all together they have a row for each channel of each, even an empty one.
fn events(recording: &Recording, with_statistics: bool) -> Result<impl Iterator<Item = EventInfo>> {
    let measure = |event: usize| -> Result<ChannelFigures> {
        let has_samples = recording.events[event].tracks.iter().any(|(_, track)| track.samples > 0);
        let all = if with_statistics && has_samples { recording.statistics(event)? } else { Vec::new() };
        let mut measured = ChannelFigures::new();
        measured.extend(all.into_iter().enumerate().filter_map(|(channel, found)| Some((channel, found?))));
        measured.shrink_to_fit();
        Ok(measured)
    };
    // All reading comes first, so that nothing is printed if it fails.
    let measured = (0..recording.events.len()).map(measure).collect::<Result<Vec<_>>>()?;
    Ok(measured.into_iter().enumerate().map(move |(event, measured)| {
        let stats = with_statistics.then(|| {
            let mut all = vec![None; recording.channels.len()];
            measured.into_iter().for_each(|(channel, found)| all[channel] = Some(found));
            all
        });
        EventInfo { stats, ..EventInfo::of(recording, event) }
    }))
}

fn describe(info: &crate::Info) -> String {
    let mut facts = vec![strings(["text", &info.encoding.to_string()])];
    facts.extend(info.started.iter().map(|time| strings(["started", &time.replace('T', " ")])));
    facts.extend(info.details.iter().map(|(name, value)| strings([name, value])));
    let channels = channel_table(info);
    let of_all = if info.format == Format::Xsu { " recorded, of 192" } else { "" };
    format!("{}\n{}{of_all}\n{}", columns(&facts), plural(channels.len() - 1, "channel"), columns(&channels))
}

fn describe_event(event: &EventInfo, channels: &[ChannelInfo]) -> String {
    let counts = event.samples.iter().zip(channels);
    let seconds = counts.filter_map(|(&samples, channel)| Some(samples as f64 / channel.rate?)).fold(0.0, f64::max);
    let (fewest, most) = (event.samples.iter().min().unwrap_or(&0), event.samples.iter().max().unwrap_or(&0));
    let samples = if fewest == most { plural(most, "sample") } else { format!("{fewest} to {most} samples") };
    let (number, seconds, start) = (event.number, rounded(seconds), rounded(event.start));
    let text = format!("\nevent {number}: {seconds} s from {start} s on, {samples} in each channel\n");
    let Some(all) = &event.stats else { return text };
    let mut rows = vec![strings(["#", "name", "samples", "min", "max", "mean", "rms"])];
    for (index, found) in all.iter().enumerate() {
        let figures = found.iter().flat_map(|found| [found.min, found.max, found.mean, found.rms].map(rounded));
        let cells = [(index + 1).to_string(), channels[index].name.clone(), event.samples[index].to_string()];
        rows.push(cells.into_iter().chain(figures).collect());
    }
    text + &columns(&rows)
}

/// Prints the summary with these events in the place of its own, which are none.
fn print_json(info: &crate::Info, events: impl Iterator<Item = EventInfo>, console: &Console) -> Result<()> {
    // Within a string its quotes would be escaped, so this can only be the key.
    const OPENING: &str = r#""events":["#;
    let line = json_line(info);
    let (before, after) = line.split_at(line.find(OPENING).map_or(line.len(), |start| start + OPENING.len()));
    console.print(before)?;
    for (index, event) in events.enumerate() {
        console.print(format_args!("{}{}", if index == 0 { "" } else { "," }, json_line(&event)))?;
    }
    console.line(after)
}

impl InfoCommand {
    pub(super) fn run(self, console: &Console) -> Result<Outcome> {
        // Figures on the samples are worth no more than the samples, so those are checked with them.
        let options = Options { quick: !self.stats, ..self.reading.options(console) };
        let document = Document::open(&self.file, &options)?;
        if let (Body::Xmx(file), true) = (&document.body, self.stats) {
            file.require_addresses(&options.digital)?;
        }
        let (info, report) = (document.info_without_events()?, document.report());
        let events = document.recording().map(|recording| events(recording, self.stats)).transpose()?;
        let mut events = events.into_iter().flatten().take_while(|_| !console.is_closed());
        if self.json {
            print_json(&info, events, console)?;
        } else {
            let version = info.version.as_deref().filter(|_| info.format != Format::Taffmat).unwrap_or_default();
            console.line(format!("{}: {} {}", shown_path(&self.file), info.format, printable(version)).trim_end())?;
            console.print(describe(&info))?;
            events.try_for_each(|event| console.print(describe_event(&event, &info.channels)))?;
        }
        for found in report.diagnostics.iter().filter(|found| found.severity == Severity::Warning) {
            console.warn(&found.message);
        }
        if !report.is_valid() {
            console.remark(format_args!(
                "error: the file has {}; `xmxkit check` shows where\n",
                plural(report.count(Severity::Error), "error")
            ));
        }
        Ok(Outcome::good_if(report.is_valid()))
    }
}
