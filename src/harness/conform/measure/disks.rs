//! Measures what `repair` makes of realistic recordings after the damage that disks and transfers do.

use std::panic::{AssertUnwindSafe, catch_unwind};

use super::realistic::{PAIR_SUBJECTS, XMX_SUBJECTS};
use crate::damage::SECTOR;
use crate::document::{Document, Input, Options};
use crate::error::{Error, Result};
use crate::findings::Format::{self, Taffmat, Xmx};
use crate::findings::rule::Severity;
use crate::harness::score::{Outcome, Salvage, Subject, Truth};
use crate::io::{Source, in_order};
use crate::synth::disk::{Behind, Disk, Mishap, PAGE};

/// How many recordings are made of each subject. Each gets each kind of damage once.
pub(crate) const SEEDS: u64 = 3;
const CLUSTER_SIZES: [u64; 5] = [4 << 10, 8 << 10, 16 << 10, 32 << 10, 64 << 10];
const BLOCK_HEADER_BYTES: u64 = 64;

/// The cluster sizes that a kind is drawn with.
#[derive(Debug, Clone, Copy)]
enum Clusters {
    Any,
    /// So large that each holds a whole block header, which says where it belongs.
    WithHeader,
    /// So small that one may hold only samples.
    WithinBlock,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Kind {
    pub(crate) format: Format,
    pub(crate) name: &'static str,
    mishap: Mishap,
    clusters: Clusters,
    /// Why the bytes do not always show the damage. Such a kind is reported, and not gated.
    pub(crate) why_untold: Option<&'static str>,
}

const fn told(format: Format, name: &'static str, mishap: Mishap) -> Kind {
    Kind { format, name, mishap, clusters: Clusters::Any, why_untold: None }
}

impl Kind {
    const fn with_header(self) -> Self {
        Self { clusters: Clusters::WithHeader, ..self }
    }

    const fn within_block(self) -> Self {
        Self { clusters: Clusters::WithinBlock, ..self.untold("a cluster without a header may fit anywhere in noise") }
    }

    const fn untold(self, why: &'static str) -> Self {
        Self { why_untold: Some(why), ..self }
    }

    fn cluster_sizes(&self, subject: &Subject) -> Vec<u64> {
        let block = 4 * subject.block_samples;
        let fits = |size: &u64| match self.clusters {
            Clusters::Any => true,
            Clusters::WithHeader => *size >= block + 2 * BLOCK_HEADER_BYTES,
            Clusters::WithinBlock => *size < block,
        };
        CLUSTER_SIZES.into_iter().filter(fits).collect()
    }
}

const LOW_BITS: &str = "a flipped low bit looks like noise";

const KINDS: [Kind; 37] = [
    told(Xmx, "xmx-head-sector", Mishap::HeadZeroed(SECTOR)),
    told(Xmx, "xmx-head-page", Mishap::HeadZeroed(PAGE)),
    told(Xmx, "xmx-dead-sectors", Mishap::DeadSectors(6)),
    told(Xmx, "xmx-erased-pages", Mishap::ErasedPages(2)),
    told(Xmx, "xmx-text-cluster", Mishap::TextCluster),
    told(Xmx, "xmx-noise-cluster", Mishap::NoiseCluster),
    told(Xmx, "xmx-foreign-cluster", Mishap::ForeignCluster).with_header(),
    told(Xmx, "xmx-swapped-clusters", Mishap::SwappedClusters).with_header(),
    told(Xmx, "xmx-dropped-cluster", Mishap::DroppedCluster).with_header(),
    told(Xmx, "xmx-repeated-cluster", Mishap::RepeatedCluster),
    told(Xmx, "xmx-overlap", Mishap::Overlap),
    told(Xmx, "xmx-bytes-dropped", Mishap::BytesDropped),
    told(Xmx, "xmx-bytes-inserted", Mishap::BytesInserted),
    told(Xmx, "xmx-junk-in-front", Mishap::JunkInFront),
    told(Xmx, "xmx-two-recordings", Mishap::TwoRecordings),
    told(Xmx, "xmx-cut-short", Mishap::CutShort),
    told(Xmx, "xmx-power-cut", Mishap::PowerCut(Behind::Nothing)),
    told(Xmx, "xmx-power-cut-zeros", Mishap::PowerCut(Behind::Zeros)),
    told(Xmx, "xmx-power-cut-older", Mishap::PowerCut(Behind::OlderRecording)),
    told(Xmx, "xmx-small-foreign-cluster", Mishap::ForeignCluster).within_block(),
    told(Xmx, "xmx-small-swapped-clusters", Mishap::SwappedClusters).within_block(),
    told(Xmx, "xmx-small-dropped-cluster", Mishap::DroppedCluster).within_block(),
    told(Xmx, "xmx-flipped-bits", Mishap::FlippedBits(10)).untold(LOW_BITS),
    told(Taffmat, "dat-head-sector", Mishap::HeadZeroed(SECTOR)),
    told(Taffmat, "dat-dead-sectors", Mishap::DeadSectors(6)),
    told(Taffmat, "dat-erased-pages", Mishap::ErasedPages(2)),
    told(Taffmat, "dat-text-cluster", Mishap::TextCluster),
    told(Taffmat, "dat-noise-cluster", Mishap::NoiseCluster),
    told(Taffmat, "dat-foreign-cluster", Mishap::ForeignCluster),
    told(Taffmat, "dat-dropped-cluster", Mishap::DroppedCluster),
    told(Taffmat, "dat-repeated-cluster", Mishap::RepeatedCluster),
    told(Taffmat, "dat-overlap", Mishap::Overlap),
    told(Taffmat, "dat-bytes-dropped", Mishap::BytesDropped),
    told(Taffmat, "dat-bytes-inserted", Mishap::BytesInserted),
    told(Taffmat, "dat-cut-short", Mishap::CutShort),
    told(Taffmat, "dat-swapped-clusters", Mishap::SwappedClusters).untold("no header says where a cluster belongs"),
    told(Taffmat, "dat-flipped-bits", Mishap::FlippedBits(10)).untold(LOW_BITS),
];

/// One recording with one kind of damage.
#[derive(Debug, Clone)]
pub(crate) struct Draw {
    /// Of its kind, subject and seed.
    pub(crate) name: String,
    pub(crate) cluster: u64,
    /// Where the damage starts.
    pub(crate) offset: u64,
    pub(crate) original: Input,
    pub(crate) damaged: Input,
    /// Whether `check` gives an error or a warning.
    pub(crate) is_noticed: bool,
    pub(crate) has_panicked: bool,
    pub(crate) refusal: Option<String>,
    pub(crate) salvage: Salvage,
}

/// All draws of one kind.
pub(crate) struct Row {
    pub(crate) kind: Kind,
    pub(crate) draws: Vec<Draw>,
}

impl Row {
    pub(crate) fn total(&self) -> Salvage {
        let mut total = Salvage::default();
        for draw in &self.draws {
            total.add(&draw.salvage);
        }
        total
    }
}

/// A recording, and an older one on the same disk.
struct Bench<'a> {
    subject: &'a Subject,
    seed: u64,
    sound: Document,
    older: Document,
    truth: Truth,
}

/// The file that holds the samples.
fn samples_of(input: &Input) -> &Source {
    input.data.as_ref().unwrap_or(&input.main)
}

/// The same for a name in any run, whatever else is measured.
fn seed_of(name: &str) -> u64 {
    name.bytes().fold(0, |seed, byte| fastrand::Rng::with_seed(seed ^ u64::from(byte)).u64(..))
}

/// Whether `check` notices anything, and what `repair` makes of it.
fn check_and_repair(damaged: &Input) -> Result<(bool, Outcome)> {
    let document = Document::read(damaged.clone(), &Options::default())?;
    let is_noticed = document.report().diagnostics.iter().any(|found| found.severity != Severity::Note);
    Ok((is_noticed, Outcome::of_repairing(&document)?))
}

impl<'a> Bench<'a> {
    fn new(subject: &'a Subject, seed: u64) -> Result<Self> {
        let own_seed = seed_of(&format!("{}-{seed}", subject.name));
        let (sound, older) = (subject.record(own_seed, 0)?, subject.record(own_seed, 1)?);
        Ok(Self { subject, seed, truth: Truth::of(&sound)?, sound, older })
    }

    /// `None` if the kind does not apply to this subject.
    fn draw(&self, kind: &Kind) -> Result<Option<Draw>> {
        let sizes = kind.cluster_sizes(self.subject);
        if kind.format != self.subject.format || sizes.is_empty() {
            return Ok(None);
        }
        let name = format!("{}.{}.seed-{}", kind.name, self.subject.name, self.seed);
        let mut random = fastrand::Rng::with_seed(seed_of(&name));
        let (cluster, original) = (sizes[random.u32(..sizes.len() as u32) as usize], self.sound.input.clone());
        let mut disk = Disk::new(samples_of(&original), samples_of(&self.older.input), cluster, random.u64(..));
        let offset = disk.suffer(kind.mishap)?.start;
        let damaged = match original.data {
            Some(_) => Input { data: Some(disk.source()), ..original.clone() },
            None => Input::single(disk.source()),
        };

        let result = catch_unwind(AssertUnwindSafe(|| check_and_repair(&damaged))).ok().transpose()?;
        let has_panicked = result.is_none();
        let (is_noticed, Outcome { claims, refusal, .. }) = result.unwrap_or_default();
        let salvage = if kind.mishap == Mishap::TwoRecordings {
            Salvage::of(&self.truth.followed_by(Truth::of(&self.older)?, offset), &disk.survivors(), &claims)
        } else {
            Salvage::of(&self.truth, &disk.survivors(), &claims)
        };
        Ok(Some(Draw { name, cluster, offset, original, damaged, is_noticed, has_panicked, refusal, salvage }))
    }
}

/// A row for each kind whose name holds `text`.
pub(crate) fn measure(seed: u64, text: &str) -> Result<Vec<Row>> {
    let kinds: Vec<_> = KINDS.into_iter().filter(|kind| kind.name.contains(text)).collect();
    let is_needed = |subject: &&Subject| kinds.iter().any(|kind| kind.format == subject.format);
    let subjects: Vec<_> = XMX_SUBJECTS.iter().chain(&PAIR_SUBJECTS).filter(is_needed).collect();
    let mut rows: Vec<_> = kinds.iter().map(|&kind| Row { kind, draws: Vec::new() }).collect();
    let draw_each = |step: u64, (): &mut (), draws: &mut Vec<Option<Draw>>| {
        let bench = Bench::new(subjects[(step / SEEDS) as usize], seed.wrapping_mul(SEEDS).wrapping_add(step % SEEDS))?;
        *draws = kinds.iter().map(|kind| bench.draw(kind)).collect::<Result<_>>()?;
        Ok(())
    };
    in_order(subjects.len() as u64 * SEEDS, draw_each, |_, draws| {
        for (row, draw) in rows.iter_mut().zip(draws.drain(..)) {
            row.draws.extend(draw);
        }
        Ok::<_, Error>(())
    })?;
    Ok(rows)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Draws that the default run does not make, each with what makes it hard.
    const HARD_DRAWS: [(&str, &str, u64, &str); 12] = [
        ("xmx-head-page", "recorder", 4, "a ring wraps behind a lost event header"),
        ("xmx-noise-cluster", "shared-counter", 5, "the first round that is left is not whole"),
        ("xmx-foreign-cluster", "even-stride", 3, "the headers fit, up to the event's end"),
        ("xmx-swapped-clusters", "even-stride", 9, "both clusters lie within one round"),
        ("xmx-swapped-clusters", "recorder-events", 6, "one cluster holds an event header"),
        ("xmx-swapped-clusters", "shared-counter", 13, "neighbours, and one holds an event header"),
        ("xmx-dropped-cluster", "even-stride", 13, "the event's last rounds are gone"),
        ("xmx-erased-pages", "recorder-events", 15, "an erased event header reads as an end marker"),
        ("xmx-dead-sectors", "unfilled-voice", 10, "a sector of the voice"),
        ("xmx-text-cluster", "recorder", 9, "text in a silent channel"),
        ("xmx-bytes-dropped", "even-stride", 17, "words out of step pass for samples"),
        ("xmx-bytes-inserted", "plain", 9, "one byte, just behind the start of a sector"),
    ];

    #[test]
    fn hard_draws_return_nearly_all_and_nothing_wrong() {
        for (kind, subject, seed, why) in HARD_DRAWS {
            let kind = KINDS.iter().find(|own| own.name == kind).unwrap();
            let subject = XMX_SUBJECTS.iter().find(|own| own.name == subject).unwrap();
            let Draw { salvage, is_noticed, .. } = Bench::new(subject, seed).unwrap().draw(kind).unwrap().unwrap();
            assert!(is_noticed && salvage.wrong == 0, "{why}: {salvage:?}");
            assert!(100 * salvage.returned >= 97 * salvage.surviving, "{why}: {salvage:?}");
        }
    }
}
