use std::path::PathBuf;

use clap::Args;

use super::console::columns;
use super::flags::Reading;
use super::{Console, Outcome};
use crate::document::Body;
use crate::error::Result;
use crate::render::channel_table;
use crate::render::terminal::shown_path;
use crate::text::words::{plural, printable, rounded};
use crate::{Document, Format, Severity};

/// Say what is in a file: channels, events and times
#[derive(Args)]
#[command(after_help = "Example:\n  xmxkit info --stats run7.xmx")]
pub(super) struct Info {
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

fn describe(info: &crate::Info) -> String {
    let mut facts = vec![strings(["text", &info.encoding.to_string()])];
    facts.extend(info.started.iter().map(|time| strings(["started", &time.replace('T', " ")])));
    facts.extend(info.details.iter().map(|(name, value)| strings([name, value])));
    let channels = channel_table(info);
    let of_all = if info.format == Format::Xsu { " recorded, of 192" } else { "" };
    let mut text =
        format!("{}\n{}{of_all}\n{}", columns(&facts), plural(channels.len() - 1, "channel"), columns(&channels));

    for event in &info.events {
        let seconds = event
            .samples
            .iter()
            .zip(&info.channels)
            .filter_map(|(&samples, channel)| Some(samples as f64 / channel.rate?))
            .fold(0.0, f64::max);
        let (fewest, most) = (event.samples.iter().min().unwrap_or(&0), event.samples.iter().max().unwrap_or(&0));
        let samples = if fewest == most { plural(most, "sample") } else { format!("{fewest} to {most} samples") };
        text += &format!(
            "\nevent {}: {} s from {} s on, {samples} in each channel\n",
            event.number,
            rounded(seconds),
            rounded(event.start)
        );
        if let Some(all) = &event.stats {
            let mut rows = vec![strings(["#", "name", "samples", "min", "max", "mean", "rms"])];
            for (index, found) in all.iter().enumerate() {
                let figures = found.iter().flat_map(|found| [found.min, found.max, found.mean, found.rms].map(rounded));
                rows.push(
                    [(index + 1).to_string(), info.channels[index].name.clone(), event.samples[index].to_string()]
                        .into_iter()
                        .chain(figures)
                        .collect(),
                );
            }
            text += &columns(&rows);
        }
    }
    text
}

impl Info {
    pub(super) fn run(self, console: &Console) -> Result<Outcome> {
        let options = self.reading.options(console).quickly();
        let document = Document::open(&self.file, &options)?;
        if let (Body::Xmx(file), true) = (&document.body, self.stats) {
            file.require_addresses(&options.digital)?;
        }
        let (info, report) = (document.info(self.stats)?, document.report());
        if self.json {
            console.json(&info)?;
        } else {
            let version = info.version.as_deref().filter(|_| info.format != Format::Taffmat).unwrap_or_default();
            console.line(format!("{}: {} {}", shown_path(&self.file), info.format, printable(version)).trim_end())?;
            console.print(describe(&info))?;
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
