//! Injecting what a disk or a transfer does, at a place where `check` can see it.

use super::damage::{ATTEMPTS, Injected, with_replaced};
use super::disk::{Behind, Disk, Mishap, PAGE};
use super::faults::{Fault, Harm};
use super::recipe::Settings;
use crate::document::{Document, Options};
use crate::error::Result;
use crate::findings::rule::{Rule, Severity, xmx};
use crate::findings::{Format, Report};
use crate::io::Source;

const SAMPLE_BYTES: u64 = 4;
const BLOCK_HEADER_BYTES: u64 = 64;

/// The rules of the gravest findings.
fn gravest(report: &Report) -> Vec<Rule> {
    let alike = report.diagnostics.chunk_by(|one, next| one.severity == next.severity).next();
    alike.unwrap_or_default().iter().map(|found| found.rule).collect()
}

/// The field of an XMX file that has this byte.
fn field_at(sound: &Document, offset: u64) -> Result<String> {
    let field = sound.fields_from(offset.min(sound.input.main.len().saturating_sub(1))).next().transpose()?;
    Ok(field.map(|field| field.path).unwrap_or_default())
}

impl Fault {
    pub(super) fn needs_other_take(self) -> bool {
        use Mishap::{ForeignCluster, PowerCut, TwoRecordings};
        matches!(self.3, Harm::Befall(ForeignCluster | TwoRecordings | PowerCut(Behind::OlderRecording)))
    }

    /// An XMX cluster that moves holds a whole block header, since only that says where it belongs.
    fn cluster(self, mishap: Mishap, settings: &Settings) -> u64 {
        match (self.1, mishap) {
            (Format::Xmx, Mishap::SwappedClusters | Mishap::DroppedCluster) => {
                (SAMPLE_BYTES * settings.block_samples + 2 * BLOCK_HEADER_BYTES).next_power_of_two().max(PAGE)
            }
            _ => PAGE,
        }
    }

    /// Whether this rule tells of the mishap too, where it strikes other bytes than the kind aims at.
    fn also_shows_as(self, mishap: Mishap, rule: Rule) -> bool {
        match mishap {
            Mishap::FlippedBits(_) => rule.severity() == Severity::Error,
            _ => (self.4, rule) == (xmx::SUSPECT_SAMPLES, xmx::OVERWRITTEN),
        }
    }

    /// `target` with the mishap in it, or `None` if `check` reports it at none of the places that are tried.
    pub(super) fn befall(
        self,
        mishap: Mishap,
        settings: &Settings,
        sound: &Document,
        target: &Source,
        other_take: &Source,
    ) -> Result<Option<(Injected, Source)>> {
        let (mut random, mut second_best) = (fastrand::Rng::with_seed(settings.seed), None);
        for _ in 0..ATTEMPTS {
            let mut disk = Disk::new(target, other_take, self.cluster(mishap, settings), random.u64(..));
            let (place, damaged) = (disk.suffer(mishap)?, disk.source());
            let trial = with_replaced(&sound.input, &damaged);
            let rules = gravest(Document::read(trial, &Options::default())?.report());
            let field = if self.1 == Format::Xmx { field_at(sound, place.start)? } else { String::new() };
            let shown_as = |rule| (Injected::at(rule, target, place, field), damaged);
            // An error must come first. Among warnings, the sound file's own may.
            if rules.first() == Some(&self.4) || self.4.severity() == Severity::Warning && rules.contains(&self.4) {
                return Ok(Some(shown_as(self.4)));
            }
            second_best =
                second_best.or(rules.first().copied().filter(|&rule| self.also_shows_as(mishap, rule)).map(shown_as));
        }
        Ok(second_best)
    }
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use super::*;
    use crate::document::Input;
    use crate::io::Outputs;
    use crate::synth::faults::FAULTS;
    use crate::synth::{Recipe, stage};

    /// What `synth` says that it did, and what `check` reports.
    fn injected_and_found(name: &str, format: Format, settings: &str) -> (Injected, Report) {
        let Recipe(settings) = format!("format = 1\ndamage = '{name}'\n{settings}").parse().unwrap();
        let (path, mut outputs) = (Path::new("a").with_extension(format.extension()), Outputs::in_memory());
        let injected = stage(&settings, &path, &mut outputs, &Options::default(), &mut Vec::new());
        let injected = injected.unwrap_or_else(|error| panic!("{format} {name}: {error}")).unwrap();
        let document = Document::read(Input::written(&outputs, &path).unwrap(), &Options::default()).unwrap();
        (injected, document.report().clone())
    }

    #[test]
    fn the_default_recording_takes_every_mishap_and_check_reports_it_at_its_place() {
        for &Fault(name, format, _, harm, rule) in FAULTS {
            let Harm::Befall(mishap) = harm else { continue };
            let (injected, report) = injected_and_found(name, format, "");
            let first = &report.diagnostics[0];
            assert_eq!((first.rule, injected.rule), (rule, rule), "{format} {name}");
            // A block's header is the nearest witness of what befell its samples.
            let reach = 2 * SAMPLE_BYTES * Settings::default().block_samples;
            let is_near = first.offset < injected.offset + injected.length + reach
                && injected.offset < first.offset + first.length + reach;
            assert!(is_near || matches!(mishap, Mishap::FlippedBits(_)), "{format} {name}: {first:?} for {injected:?}");
        }
    }

    #[test]
    fn sectors_that_cannot_miss_a_header_are_announced_as_overwritten() {
        let (injected, report) = injected_and_found("dead-sectors", Format::Xmx, "duration = 0.1\nblock_samples = 64");
        assert_eq!((injected.rule, report.diagnostics[0].rule), (xmx::OVERWRITTEN, xmx::OVERWRITTEN));
    }
}
