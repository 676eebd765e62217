use std::path::{Path, PathBuf};

use clap::Args;

use super::flags::Reading;
use super::{Console, Outcome};
use crate::findings::Result;
use crate::render::terminal::shown_path;
use crate::text::{plural, printable, quoted, rounded};
use crate::{Comparison, Differences, FieldChange, SampleChange};

/// Compare two files by field and by sample, or a recording with the setup that should have made it
#[derive(Args)]
#[command(
    after_help = "Examples:\n  xmxkit diff old.xsu new.xsu\n  xmxkit diff run7.xmx RUN7.HDR --event 1\n  xmxkit diff rig.xsu run7.xmx"
)]
pub(super) struct Diff {
    /// The first file
    a: PathBuf,
    /// The second file
    b: PathBuf,
    /// The largest difference between equal samples [default: half a step if they are stored differently, else 0]
    #[arg(long, value_name = "V")]
    tolerance: Option<f64>,
    /// Only this event of the first file, counted from 1
    #[arg(long, value_name = "N")]
    event: Option<usize>,
    /// Only these channels of the first file: numbers from 1, ranges and titles, as in Roof,1-3
    #[arg(long, value_name = "K")]
    channel: Vec<String>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    reading: Reading,
}

/// What a setup and a recording differ in, what was left out, and the answer.
fn show_setup_match(found: &Differences, channels: usize, files: [&Path; 2], console: &Console) -> Result<()> {
    let [first, second] = files.map(shown_path);
    for FieldChange { path, a, b } in &found.fields {
        let [a, b] = [a, b].map(|value| printable(value.as_deref().unwrap_or_default()));
        console.line(format_args!("{path}: {a} in {first}, but {b} in {second}"))?;
    }
    for left_out in &found.not_compared {
        console.line(format_args!("not compared: {}", printable(left_out)))?;
    }
    let channels = plural(channels, "channel");
    if found.is_empty() {
        return console.line(format_args!("the recording matches the setup: no differences in {channels}"));
    }
    let differences = plural(found.fields.len(), "difference");
    console.line(format_args!("the recording does not match the setup: {differences}, with {channels} in common"))
}

impl Diff {
    pub(super) fn run(self, console: &Console) -> Result<Outcome> {
        let comparison =
            Comparison { tolerance: self.tolerance, event: self.event, picks: self.channel, channels: Vec::new() };
        let found = crate::diff(&self.a, &self.b, &comparison, &self.reading.options(console))?;
        found.warnings.iter().for_each(|warning| console.warn(warning));
        if self.json {
            return console.json(&found).map(|()| Outcome::good_if(found.is_empty()));
        }
        if let Some(channels) = found.compared_channels {
            show_setup_match(&found, channels, [&self.a, &self.b], console)?;
            return Ok(Outcome::good_if(found.is_empty()));
        }
        for FieldChange { path, a, b } in &found.fields {
            for (sign, value) in
                [('-', a), ('+', b)].into_iter().filter_map(|(sign, value)| Some((sign, value.as_ref()?)))
            {
                console.line(printable(&format!("{sign} {path} = {value}")))?;
            }
        }
        for SampleChange { event, channel, name, count, first, largest, tolerance } in &found.samples {
            let (samples, largest, tolerance) = (plural(count, "sample"), rounded(*largest), rounded(*tolerance));
            console.line(format_args!("! event {event}, channel {channel} {}: {samples} off by more than {tolerance}, from sample {first} on, by at most {largest}", quoted(name)))?;
        }
        let samples = found.samples.iter().map(|change| change.count).sum::<u64>();
        let fields = found.fields.len() as u64 + found.more_fields;
        let of_samples = if found.compared > 0 {
            format!(", and in {samples} of {}", plural(found.compared, "sample"))
        } else {
            String::new()
        };
        match found.is_empty() {
            true if found.compared > 0 => {
                console.line(format_args!("no differences in the fields or in {}", plural(found.compared, "sample")))
            }
            true => console.line("no differences"),
            false => console.line(format_args!("differences in {}{of_samples}", plural(fields, "field"))),
        }?;
        Ok(Outcome::good_if(found.is_empty()))
    }
}
