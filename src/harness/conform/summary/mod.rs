//! What a run found, in sentences and tables. The gate's holds no time or path, so it always gives the same bytes.

mod disk_damage;
mod pages;
mod section;

pub(super) use disk_damage::DiskDamage;
use serde::Serialize;

use self::section::{Section, percent, row, section};
use super::corpus::case::Case;
use super::corpus::mutation::{self, Mutations};
use super::measure::pinpoint::{self, PinpointCounts};
use super::measure::stretches::{self, Stretches};
use super::outputs::OutputChecks;
use super::status::{Failure, Status};
use crate::findings::Result;
use crate::harness::score::SalvageScore;
use crate::io::Source;
use crate::text::{abridged, plural, printable};
use crate::xsu::Version;
use crate::{Format, Rule};

/// The run fails below these percentages of pinpointed fields and of returned samples.
const LEAST_PINPOINTED: u64 = 99;
const LEAST_RETURNED: u64 = 99;

/// What the release gate measures besides the cases.
pub(super) struct Measured {
    mutations: Vec<Mutations>,
    fields: Vec<(Format, &'static str, PinpointCounts)>,
    stretches: Vec<(&'static str, Stretches)>,
}

impl Measured {
    pub(super) fn of(cases: &[Case], seed: u64) -> Result<Self> {
        Ok(Self {
            mutations: mutation::run(cases, seed)?,
            fields: pinpoint::measure(cases, seed)?,
            stretches: stretches::measure(seed)?,
        })
    }

    fn total(&self, is_counted: impl Fn(Format) -> bool) -> PinpointCounts {
        let mut total = PinpointCounts::default();
        self.fields.iter().filter(|(format, ..)| is_counted(*format)).for_each(|(.., tally)| total.add(tally));
        total
    }

    /// Over recordings, after damage to a field and after damage to a stretch.
    fn salvages(&self) -> [SalvageScore; 2] {
        let mut stretches = SalvageScore::default();
        self.stretches.iter().for_each(|(_, found)| stretches.add(&found.salvage));
        [self.total(|format| format != Format::Xsu).salvage, stretches]
    }
}

/// A case or a writer's job, and how it fared.
pub(crate) struct Judged {
    pub(crate) name: String,
    pub(super) about: String,
    /// `None` for a job.
    pub(super) case: Option<Case>,
    pub(crate) status: Status,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum OtherRole {
    Reader,
    Writer,
}

/// Another implementation.
pub(crate) struct OtherProgram {
    pub(super) role: OtherRole,
    pub(crate) command: String,
}

/// How many cases or jobs do not fail the run.
#[derive(Default)]
pub(crate) struct CaseCounts {
    pub(crate) passed: usize,
    known_failures: usize,
    skipped: usize,
}

#[derive(Default)]
pub(crate) struct Summary {
    pub(crate) results: Vec<Judged>,
    pub(crate) other: Option<OtherProgram>,
    pub(super) measured: Option<Measured>,
    pub(super) disk_damage: Option<DiskDamage>,
    /// Empty unless this is the release gate.
    pub(super) outputs: Vec<OutputChecks>,
    pub(super) seed: u64,
}

impl Summary {
    pub(crate) fn counts(&self) -> CaseCounts {
        let mut counts = CaseCounts::default();
        for judged in &self.results {
            match judged.status {
                Status::Passed => counts.passed += 1,
                Status::KnownFailure => counts.known_failures += 1,
                Status::Skipped(_) => counts.skipped += 1,
                Status::Failed(_) => {}
            }
        }
        counts
    }

    fn is_of_a_writer(&self) -> bool {
        self.other.as_ref().is_some_and(|other| other.role == OtherRole::Writer)
    }

    /// The names of some cases, and whether there are any and all pass.
    fn cases(&self, is_chosen: impl Fn(&Case) -> bool) -> (String, &'static str) {
        let chosen: Vec<_> =
            self.results.iter().filter(|judged| judged.case.as_ref().is_some_and(&is_chosen)).collect();
        let names: Vec<_> = chosen.iter().map(|judged| judged.name.rsplit('/').next().unwrap_or_default()).collect();
        let result = if chosen.iter().all(|judged| matches!(judged.status, Status::Passed)) { "pass" } else { "FAIL" };
        (names.join(", "), if chosen.is_empty() { "NO CASE" } else { result })
    }

    fn cases_of_rule(&self, rule: Rule) -> (String, &'static str) {
        self.cases(|case| case.rules().any(|id| id == rule.id()))
    }

    fn cases_of_version(&self, version: Version) -> (String, &'static str) {
        self.cases(|case| case.is_valid() && case.stated_version() == Some(&version.to_string()))
    }

    /// Each input that broke a property, with a name for it.
    fn failing_inputs(&self) -> impl Iterator<Item = (String, &[u8], &str)> {
        let all = self.measured.iter().flat_map(|measured| &measured.mutations);
        all.flat_map(|run| {
            let first = run.failures.iter().enumerate().take(3);
            first.map(|(index, (bytes, why))| (format!("{}-{index}.bin", run.target), &bytes[..], &why[..]))
        })
    }

    /// The files that show the failures, each under a relative path.
    pub(crate) fn failing_files(&self) -> Vec<Source> {
        let mutated = self.failing_inputs().map(|(name, bytes, _)| Source::memory(name, bytes.to_vec()));
        mutated.chain(self.disk_damage.iter().flat_map(DiskDamage::failing_files)).collect()
    }

    /// The files that show another implementation's failures, each under its whole path.
    pub(crate) fn kept_files(&self) -> Vec<Source> {
        let accounts = self.failures().into_iter().filter_map(|(_, failure)| failure.account);
        accounts.flat_map(|account| account.kept).collect()
    }

    /// Everything that fails the run, each with its name.
    pub(crate) fn failures(&self) -> Vec<(String, Failure)> {
        let failed = |judged: &Judged| match &judged.status {
            Status::Failed(failure) => Some((judged.name.clone(), failure.clone())),
            _ => None,
        };
        let of_the_run = self.failures_of_the_run().into_iter().map(|(name, why)| (name, Failure::new(why)));
        self.results.iter().filter_map(failed).chain(of_the_run).collect()
    }

    /// Those that are no single case's.
    fn failures_of_the_run(&self) -> Vec<(String, String)> {
        let mut failures: Vec<_> = self.disk_damage.iter().flat_map(DiskDamage::failures).collect();
        failures.extend(self.outputs.iter().flat_map(|checks| checks.failures.clone()));
        if self.is_of_a_writer() && self.counts().skipped == self.results.len() {
            failures.push(("the writer".into(), "every job is skipped, so nothing is judged".into()));
        }
        let Some(measured) = &self.measured else { return failures };
        let rules = Rule::all().filter(|&rule| self.cases_of_rule(rule).0.is_empty());
        failures.extend(rules.map(|rule| (rule.to_string(), "the rule has no case".into())));
        let versions = Version::all().filter(|&version| self.cases_of_version(version).0.is_empty());
        failures.extend(versions.map(|version| (format!("XSU {version}"), "the version has no case".into())));
        failures.extend(self.failing_inputs().map(|(name, _, why)| (format!("mutation {name}"), why.into())));
        let PinpointCounts { pinpointed, missed, .. } = measured.total(|_| true);
        let [fields, stretches] = measured.salvages();
        let rates = [
            ("pinpointing", pinpointed, pinpointed + missed, LEAST_PINPOINTED),
            ("salvage after a damaged field", fields.returned, fields.surviving, LEAST_RETURNED),
            ("salvage after a damaged stretch", stretches.returned, stretches.surviving, LEAST_RETURNED),
        ];
        for (name, salvage) in [("a damaged field", fields), ("a damaged stretch", stretches)] {
            let wrong = format!("repair gives {} without listing it", plural(salvage.wrong, "wrong sample"));
            failures.extend((salvage.wrong > 0).then(|| (format!("wrong samples after {name}"), wrong)));
        }
        let too_low = rates.into_iter().filter(|(_, part, whole, least)| 100 * part < least * whole);
        failures
            .extend(too_low.map(|(name, part, whole, least)| {
                (name.into(), format!("{} is below {least}%", percent(part, whole)))
            }));
        failures
    }

    pub(crate) fn headlines(&self) -> Vec<String> {
        let CaseCounts { passed, known_failures, skipped } = self.counts();
        let (role, noun) = if self.is_of_a_writer() { ("writer", "job") } else { ("reader", "case") };
        let mut lines = Vec::from_iter(
            self.other.as_ref().map(|other| format!("The {role} under test: {}", printable(&other.command))),
        );
        if !self.results.is_empty() {
            let (judged, known) = (plural(self.results.len() - skipped, noun), plural(known_failures, "known failure"));
            lines.push(format!("{passed} of {judged} passed, with {known} and {skipped} skipped."));
        }
        if self.is_of_a_writer() && skipped > 0 {
            let unsupported = self.results.iter().filter(|judged| matches!(judged.status, Status::Skipped(_)));
            let names: Vec<_> = unsupported.map(|judged| judged.name.clone()).collect();
            lines.push(format!("It does not support {}.", abridged(&names)));
        }
        if let Some(measured) = &self.measured {
            let covered = Rule::all().filter(|&rule| !self.cases_of_rule(rule).0.is_empty()).count();
            let runs = measured.mutations.iter();
            let (inputs, broken) =
                runs.fold((0, 0), |(inputs, broken), run| (inputs + run.inputs, broken + run.failures.len()));
            let (total, [fields, stretches]) = (measured.total(|_| true), measured.salvages());
            lines.extend([
                format!("{covered} of {} rules have a case.", Rule::all().count()),
                format!("{broken} of {inputs} randomly edited inputs break a promise that the fuzz targets test, such as that a valid file writes back the same."),
                format!(
                    "With one structural field damaged, such as an offset, a length or a count, {} of {} files get an error. In {} of the {} errors that name one cause, it lies on that field.",
                    total.detected(),
                    total.draws(),
                    percent(total.pinpointed, total.pinpointed + total.missed),
                    total.pinpointed + total.missed
                ),
                format!(
                    "After such an error in a recording, repair returns {} of the samples, and {} wrong ones.",
                    percent(fields.returned, fields.surviving),
                    fields.wrong
                ),
                format!(
                    "After an error from a short damaged stretch among the events of a small XMX file, repair returns {} of the surviving samples, and gives {} wrong samples as data.",
                    percent(stretches.returned, stretches.surviving),
                    stretches.wrong
                ),
            ]);
        }
        lines.extend(self.outputs_headline());
        lines.extend(self.disk_damage.iter().flat_map(DiskDamage::headlines));
        lines
    }

    fn outputs_headline(&self) -> Option<String> {
        let runs: usize = self.outputs.iter().map(|checks| checks.runs).sum();
        let passed = runs - self.outputs.iter().map(|checks| checks.failures.len()).sum::<usize>();
        (runs > 0).then(|| {
            format!("{passed} of {runs} exports, excerpts, joins and comparisons agree with the formula that made their recording.")
        })
    }

    fn outputs_section(&self) -> Section {
        section(
            "Outputs",
            "A recording of several chunks is made from a formula, with two events, two rates, a voice, and lost, suspect and cut-off samples. It is converted to every format, from XMX and from a pair. Readers that share no code with the writers hold each file's values, times, rates, titles, units, date and loss list to the formula. A comparison must find one changed sample or field at its place, within each format and across the two.",
            "Kind|Runs|Samples compared|Failures",
            self.outputs.iter().map(|checks| row![checks.kind, checks.runs, checks.samples, checks.failures.len()]),
        )
    }

    fn measured_sections(&self, measured: &Measured) -> Vec<Section> {
        let totals =
            [Format::Xmx, Format::Xsu, Format::Taffmat].map(|wanted| measured.total(|format| format == wanted));
        type Count = fn(&PinpointCounts) -> u64;
        let outcomes: [(&str, Count); 7] = [
            ("Error on the damaged field", |tally| tally.pinpointed),
            ("Error elsewhere", |tally| tally.missed),
            ("Ambiguous: the error names two explanations", |tally| tally.ambiguous),
            ("Only a warning, on the field, as its rule says", |tally| tally.warned),
            ("Undetected, and the file reads as before", |tally| tally.harmless),
            ("Undetected, and the file reads differently", |tally| tally.silent),
            ("Of the first three rows, more than one error", |tally| tally.cascades),
        ];
        let outcomes = outcomes.map(|(name, count)| {
            row![name, count(&totals[0]), count(&totals[1]), count(&totals[2]), totals.iter().map(count).sum::<u64>()]
        });
        let by_class = measured.fields.iter().map(|(format, class, counts)| {
            let PinpointCounts { pinpointed, missed, ambiguous, warned, harmless, silent, salvage, .. } = counts;
            let (detected, returned) = (counts.detected(), percent(salvage.returned, salvage.surviving));
            row![
                format,
                class,
                detected,
                pinpointed,
                missed,
                ambiguous,
                warned,
                harmless + silent,
                returned,
                salvage.wrong
            ]
        });
        let stretches = measured.stretches.iter().map(|(kind, counts)| {
            let Stretches { undetected, detected, zero_lost, perfect, salvage } = counts;
            let returned = percent(salvage.returned, salvage.surviving);
            row![kind, undetected, detected, zero_lost, perfect, salvage.surviving, returned, salvage.wrong]
        });
        let rules = Rule::all()
            .map(|rule| (rule, self.cases_of_rule(rule)))
            .map(|(rule, (cases, result))| row![rule.number(), rule, rule.severity(), rule.basis(), result, cases]);
        let versions = Version::all().map(|version| (version, self.cases_of_version(version)));
        let versions = versions.map(|(version, (cases, result))| row![version, result, cases]);
        vec![
            section(
                "Pinpointing",
                &format!(
                    "Whether an error points at the field that is damaged. One structural field is damaged at a time, with seed {}: a bit flipped, a small step, zero, or noise. Only the classes of field in the next table are damaged: no sample, rate, scaling, date, title or trigger position. The files are small synthetic recordings in ten layouts, two of them as real recorders write XMX, and the corpus's sound setups.",
                    self.seed
                ),
                "Outcome|XMX|XSU|TAFFmat|All",
                outcomes,
            ),
            section(
                "Pinpointing and repair by class of field",
                "Returned is the share of samples that repair gives back at their times; for XSU, of setups that come back whole. Wrong counts samples, or setups, that differ from the original.",
                "Format|Field|Errors|On it|Elsewhere|Ambiguous|Warned|Undetected|Returned|Wrong",
                by_class,
            ),
            section(
                "Salvage after a damaged stretch",
                "Up to 512 bytes of an XMX file's events are damaged, or all from a random byte on; the general header and the channel table never are. The files have blocks of 16 samples of noise, which say nothing of where the damage starts or ends. A sample survives if its own bytes do. Files that get no error are left out: the format has no checksum. Wrong counts samples that the repaired file gives as data, that are not listed as lost or suspect, and that the original does not have at that time. Time zero is the instant of an event's trigger; where repair says that it has to assume that, the event's samples need only be in time with each other.",
                "Damage|Undetected|Detected|Time zero lost|Perfect repairs|Surviving samples|Returned|Wrong",
                stretches,
            ),
            section(
                "Seeded mutations",
                "Corpus files with up to three random edits. Each fuzz target tests a promise on them, which docs/testing.md states.",
                "Target|Inputs|Failures",
                measured.mutations.iter().map(|run| row![run.target, run.inputs, run.failures.len()]),
            ),
            section(
                "XSU versions",
                "Each case is checked, decoded field by field, written back, dumped and built.",
                "Version|Result|Cases",
                versions,
            ),
            section(
                "Rules",
                "Each case states every finding with its offset. A rule's basis is vendor if the vendor's document says so, observed if real files show it, and ruling if both are silent and this project has decided.",
                "No.|Rule|Severity|Basis|Result|Cases",
                rules,
            ),
        ]
    }

    fn results_section(&self) -> Section {
        let result = |status: &Status| match status {
            Status::Skipped(reason) => format!("skipped: {reason}"),
            _ => status.name().into(),
        };
        let rows = self.results.iter().map(|judged| row![judged.name, judged.about, result(&judged.status)]);
        if self.is_of_a_writer() {
            section(
                "Jobs",
                "Every job that was chosen. Those of each format run from plain to hard.",
                "Job|About|Result",
                rows,
            )
        } else {
            section("Cases", "Every case that was chosen.", "Case|About|Result", rows)
        }
    }

    fn sections(&self) -> Vec<Section> {
        let rest = match &self.measured {
            Some(measured) => self.measured_sections(measured),
            None => vec![self.results_section()],
        };
        let all = self.disk_damage.iter().flat_map(DiskDamage::sections).chain([self.outputs_section()]).chain(rest);
        all.filter(|section| !section.rows.is_empty()).collect()
    }
}
