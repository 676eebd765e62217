//! Injecting what a disk or a transfer does, at a place where `check` can see it.

use super::catalogue::{DiskFault, cluster_with_header};
use super::damaged_file::DamagedFile;
use super::injected::Injected;
use super::kinds::{ATTEMPTS, DamageKind};
use super::released;
use crate::damage::PAGE;
use crate::document::{Document, Options};
use crate::findings::rule::xmx;
use crate::findings::{Format, Report, Result, Rule, Severity};
use crate::io::Source;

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

impl DamageKind {
    /// An XMX cluster that moves holds a whole block header, since only that says where it belongs.
    fn cluster(self, fault: DiskFault, block_samples: u64) -> u64 {
        match (self.format, fault) {
            (Format::Xmx, DiskFault::SwappedClusters | DiskFault::DroppedCluster) => {
                cluster_with_header(block_samples).next_power_of_two().max(PAGE)
            }
            _ => PAGE,
        }
    }

    /// Whether this rule tells of the fault too, where it strikes other bytes than the kind aims at.
    fn also_shows_as(self, fault: DiskFault, rule: Rule) -> bool {
        match fault {
            DiskFault::FlippedBits(_) => rule.severity() == Severity::Error,
            _ => (self.rule, rule) == (xmx::SUSPECT_SAMPLES, xmx::OVERWRITTEN),
        }
    }

    /// The samples' file with the fault in it, or `None` if `check` reports it at none of the places that are tried.
    pub(super) fn on_disk(
        self,
        fault: DiskFault,
        seed: u64,
        block_samples: u64,
        sound: &Document,
        other_take: &Source,
    ) -> Result<Option<(Injected, Source)>> {
        let (target, mut random, mut second_best) = (sound.input.samples(), fastrand::Rng::with_seed(seed), None);
        let mut too_faint = None;
        let seeds = std::iter::repeat_with(|| random.u64(..)).take(ATTEMPTS);
        for seed in seeds.skip(released::passed_over(fault, seed, target)?) {
            let mut file = DamagedFile::new(target, other_take, seed);
            let (place, damaged) = (file.inject(fault, self.cluster(fault, block_samples))?, file.source());
            let rules = gravest(Document::read(sound.input.with_replaced(&damaged), &Options::default())?.report());
            let field = if self.format == Format::Xmx { field_at(sound, place.start)? } else { String::new() };
            let is_too_faint = released::is_too_faint(self, fault, &place, target, &damaged)?;
            let shown_as = |rule| (Injected::at(rule, target, place, field), damaged);
            // An error must come first. Among warnings, the sound file's own may.
            if rules.first() == Some(&self.rule)
                || self.rule.severity() == Severity::Warning && rules.contains(&self.rule)
            {
                if !is_too_faint {
                    return Ok(Some(shown_as(self.rule)));
                }
                too_faint = too_faint.or(Some(shown_as(self.rule)));
                continue;
            }
            second_best =
                second_best.or(rules.first().copied().filter(|&rule| self.also_shows_as(fault, rule)).map(shown_as));
        }
        Ok(second_best.or(too_faint))
    }
}
