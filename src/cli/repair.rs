use std::path::{Path, PathBuf};

use clap::Args;
use serde::Serialize;

use super::flags::{Reading, Writing};
use super::{Console, Outcome};
use crate::findings::{Result, lossy_path};
use crate::render::remainder_lines;
use crate::render::terminal::{listed, shown_path};
use crate::text::{plural, quoted, rounded};
use crate::{CutOff, Diagnostic, Format, Loss, Options, Repaired};

/// Salvage a damaged file into a valid one, and list what was changed and what is lost
#[derive(Args)]
#[command(
    after_help = "Examples:\n  xmxkit repair run7.xmx -o fixed.xmx\n  xmxkit repair LX1K_002.dat --like LX1K_001.hdr -o fixed.hdr\n  xmxkit repair headless.xmx --like rig.xsu --rate 48000 -o fixed.xmx"
)]
pub(super) struct Repair {
    /// The damaged file, which is left as it is
    input: PathBuf,
    #[command(flatten)]
    writing: Writing,
    /// A file of the same rig, to lend what the input has lost: a TAFFmat header, or an XMX recording or a setup
    #[arg(long, value_name = "OTHER.hdr")]
    like: Option<PathBuf>,
    /// The rates that an XMX file has lost: one for all channels that lack one, or one for each
    #[arg(long, value_name = "HZ", value_delimiter = ',')]
    rate: Vec<f64>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    reading: Reading,
}

fn change(found: &Diagnostic) -> String {
    let more = if found.more > 0 { format!(" (and {} more like it)", found.more) } else { String::new() };
    format!(
        "byte {}: {}; repair {}{more}",
        found.offset,
        found.message,
        found.repair.as_deref().unwrap_or("takes it from the other header")
    )
}

fn loss(loss: &Loss) -> String {
    let Loss { event, channel, name, first, count, start } = loss;
    format!(
        "event {event}, channel {channel} {}: {} from sample {first}, at {} s",
        quoted(name),
        plural(count, "sample"),
        rounded(*start)
    )
}

fn cut_off(end: &CutOff) -> String {
    let CutOff { event, channel, name, first, count, start } = end;
    let samples = count.map_or("whatever was recorded".into(), |count| plural(count, "sample"));
    format!(
        "event {event}, channel {channel} {}: {samples} from sample {first}, at {} s",
        quoted(name),
        rounded(*start)
    )
}

/// What `--json` prints, whether or not anything was written.
#[derive(Serialize)]
struct Answer<'a> {
    #[serde(serialize_with = "lossy_path")]
    path: &'a Path,
    outcome: &'static str,
    #[serde(flatten)]
    repaired: &'a Repaired,
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<String>,
}

fn is_sound(repaired: &Repaired) -> bool {
    let Repaired { changes, losses, suspect, cut_off, lost_events, assumptions, .. } = repaired;
    changes.len() + losses.len() + suspect.len() + cut_off.len() + lost_events.len() + assumptions.len() == 0
}

fn tell(repaired: &Repaired, console: &Console) -> Result<()> {
    let ranges = |losses: &[Loss]| losses.iter().map(loss).collect::<Vec<_>>();
    console.print(listed("Changed:", &repaired.changes.iter().map(change).collect::<Vec<_>>()))?;
    console.print(listed("Lost, and filled:", &ranges(&repaired.losses)))?;
    console.print(listed("Suspect, and kept:", &ranges(&repaired.suspect)))?;
    console.print(listed("Cut off, and left out:", &repaired.cut_off.iter().map(cut_off).collect::<Vec<_>>()))?;
    let events: Vec<_> = repaired.lost_events.iter().map(|number| format!("event {number}")).collect();
    console.print(listed("Lost altogether:", &events))?;
    console.print(listed("Assumed:", &repaired.assumptions))?;
    if repaired.changes.is_empty() {
        return Ok(());
    }
    console.print(listed("Recovered:", &remainder_lines(&repaired.remaining)))
}

impl Repair {
    /// What the flags should have been, or need not have been.
    fn advice(&self, repaired: &Repaired) -> Option<&'static str> {
        let has_lost_rates = repaired.remaining.iter().any(|left| left.seconds.is_none());
        let is_xmx = |path: &PathBuf| Format::from_extension(path) == Some(Format::Xmx);
        let has_rates = !self.rate.is_empty() || self.like.as_ref().is_some_and(is_xmx);
        if repaired.changes.is_empty() && (self.like.is_some() || !self.rate.is_empty()) {
            Some("--like and --rate supply only what a damaged file has lost, so they are not used")
        } else if has_lost_rates && !has_rates && is_xmx(&self.writing.output) {
            Some("rates are assumed; give the true ones with --rate, or with --like and a recording of the same rig")
        } else {
            None
        }
    }

    fn answer(&self, result: &Result<Repaired>, console: &Console) -> Result<()> {
        let nothing = Repaired::default();
        let (outcome, repaired, error) = match result {
            Ok(repaired) => (if is_sound(repaired) { "sound" } else { "repaired" }, repaired, None),
            Err(error) => ("refused", &nothing, Some(error.to_string())),
        };
        console.json(&Answer { path: &self.input, outcome, repaired, error })
    }

    pub(super) fn run(self, console: &Console) -> Result<Outcome> {
        let options = Options { rates: self.rate.clone(), ..self.writing.options(Some(self.reading.clone()), console) };
        let result = crate::repair(&self.input, &self.writing.output, self.like.as_deref(), &options);
        if self.json {
            self.answer(&result, console)?;
            return result.map(|_| Outcome::Good);
        }
        let repaired = result?;
        if repaired.changes.is_empty() {
            console.line("The file has no errors, so the copy is identical.")?;
        }
        tell(&repaired, console)?;
        for further in &repaired.further {
            let file = further.files.first().map(|file| shown_path(file)).unwrap_or_default();
            let state =
                if further.changes.is_empty() { "It has no errors." } else { "Its bytes count from its own start." };
            console.line(format_args!("\nThe next recording goes to {file}. {state}"))?;
            tell(further, console)?;
        }
        self.advice(&repaired).into_iter().for_each(|advice| console.warn(advice));
        console.written(&repaired.files, &repaired.warnings)
    }
}
