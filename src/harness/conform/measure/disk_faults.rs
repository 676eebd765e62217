//! Measures what `repair` makes of realistic recordings after the damage that disks and transfers do.

use std::panic::{AssertUnwindSafe, catch_unwind};

use super::realistic::{PAIR_RIGS, ROUGH_SIGNALS, XMX_RIGS};
use crate::damage::{PAGE, SECTOR};
use crate::document::{Document, Input, Options};
use crate::findings::Format::{self, Taffmat, Xmx};
use crate::findings::{Result, Severity};
use crate::harness::score::{EVERY_BYTE, RecordedSamples, RepairOutcome, SalvageScore, TestRig, may_pass_for_sound};
use crate::harness::seeds::seed_of_bytes;
use crate::io::map_in_order;
use crate::synth::inject::{Behind, DamagedFile, DiskFault, cluster_with_header};

const CLUSTER_SIZES: [u64; 5] = [4 << 10, 8 << 10, 16 << 10, 32 << 10, 64 << 10];

/// What recordings a kind of damage is tried on. Each gets each kind once.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum DrawSetting {
    /// Among their channels are tones, which show every join.
    Smooth,
    Rough,
    /// Smooth ones that get a second kind too, of those that cannot pass for sound.
    TwoKinds,
}

impl DrawSetting {
    pub(crate) const ALL: [Self; 3] = [Self::Smooth, Self::Rough, Self::TwoKinds];

    /// How many recordings are made of each rig.
    pub(crate) fn recordings(self) -> u64 {
        match self {
            Self::Smooth => 9,
            Self::Rough => ROUGH_SIGNALS.len() as u64,
            Self::TwoKinds => 2,
        }
    }

    fn suffix(self) -> &'static str {
        match self {
            Self::Smooth => "",
            Self::Rough => "-rough",
            Self::TwoKinds => "-and-another",
        }
    }
}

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
pub(crate) struct MeasuredFault {
    pub(crate) format: Format,
    pub(crate) name: &'static str,
    pub(crate) fault: DiskFault,
    clusters: Clusters,
}

const fn kind(format: Format, name: &'static str, fault: DiskFault) -> MeasuredFault {
    MeasuredFault { format, name, fault, clusters: Clusters::Any }
}

impl MeasuredFault {
    const fn with_header(self) -> Self {
        Self { clusters: Clusters::WithHeader, ..self }
    }

    const fn within_block(self) -> Self {
        Self { clusters: Clusters::WithinBlock, ..self }
    }

    /// Whether it can leave the size and the structure whole, so that only the samples show it.
    fn may_pass_for_sound(&self) -> bool {
        may_pass_for_sound(self.fault, self.format, matches!(self.clusters, Clusters::WithinBlock))
    }

    /// Whether it can happen to a file that is damaged already, and be scored.
    fn may_come_second(&self) -> bool {
        !self.may_pass_for_sound() && !matches!(self.fault, DiskFault::PowerCut(_) | DiskFault::TwoRecordings)
    }

    fn cluster_sizes(&self, rig: &TestRig) -> Vec<u64> {
        let fits = |size: &u64| match self.clusters {
            Clusters::Any => true,
            Clusters::WithHeader => *size >= cluster_with_header(rig.block_samples),
            Clusters::WithinBlock => *size < 4 * rig.block_samples,
        };
        CLUSTER_SIZES.into_iter().filter(fits).collect()
    }
}

const KINDS: [MeasuredFault; 37] = [
    kind(Xmx, "xmx-head-sector", DiskFault::HeadZeroed(SECTOR)),
    kind(Xmx, "xmx-head-page", DiskFault::HeadZeroed(PAGE)),
    kind(Xmx, "xmx-dead-sectors", DiskFault::DeadSectors(6)),
    kind(Xmx, "xmx-erased-pages", DiskFault::ErasedPages(2)),
    kind(Xmx, "xmx-text-cluster", DiskFault::TextCluster),
    kind(Xmx, "xmx-noise-cluster", DiskFault::NoiseCluster),
    kind(Xmx, "xmx-foreign-cluster", DiskFault::ForeignCluster).with_header(),
    kind(Xmx, "xmx-swapped-clusters", DiskFault::SwappedClusters).with_header(),
    kind(Xmx, "xmx-dropped-cluster", DiskFault::DroppedCluster).with_header(),
    kind(Xmx, "xmx-repeated-cluster", DiskFault::RepeatedCluster),
    kind(Xmx, "xmx-overlap", DiskFault::Overlap),
    kind(Xmx, "xmx-bytes-dropped", DiskFault::BytesDropped),
    kind(Xmx, "xmx-bytes-inserted", DiskFault::BytesInserted),
    kind(Xmx, "xmx-junk-in-front", DiskFault::JunkInFront),
    kind(Xmx, "xmx-two-recordings", DiskFault::TwoRecordings),
    kind(Xmx, "xmx-cut-short", DiskFault::CutShort),
    kind(Xmx, "xmx-power-cut", DiskFault::PowerCut(Behind::Nothing)),
    kind(Xmx, "xmx-power-cut-zeros", DiskFault::PowerCut(Behind::Zeros)),
    kind(Xmx, "xmx-power-cut-older", DiskFault::PowerCut(Behind::OlderRecording)),
    kind(Xmx, "xmx-small-foreign-cluster", DiskFault::ForeignCluster).within_block(),
    kind(Xmx, "xmx-small-swapped-clusters", DiskFault::SwappedClusters).within_block(),
    kind(Xmx, "xmx-small-dropped-cluster", DiskFault::DroppedCluster).within_block(),
    kind(Xmx, "xmx-flipped-bits", DiskFault::FlippedBits(10)),
    kind(Taffmat, "dat-head-sector", DiskFault::HeadZeroed(SECTOR)),
    kind(Taffmat, "dat-dead-sectors", DiskFault::DeadSectors(6)),
    kind(Taffmat, "dat-erased-pages", DiskFault::ErasedPages(2)),
    kind(Taffmat, "dat-text-cluster", DiskFault::TextCluster),
    kind(Taffmat, "dat-noise-cluster", DiskFault::NoiseCluster),
    kind(Taffmat, "dat-foreign-cluster", DiskFault::ForeignCluster),
    kind(Taffmat, "dat-dropped-cluster", DiskFault::DroppedCluster),
    kind(Taffmat, "dat-repeated-cluster", DiskFault::RepeatedCluster),
    kind(Taffmat, "dat-overlap", DiskFault::Overlap),
    kind(Taffmat, "dat-bytes-dropped", DiskFault::BytesDropped),
    kind(Taffmat, "dat-bytes-inserted", DiskFault::BytesInserted),
    kind(Taffmat, "dat-cut-short", DiskFault::CutShort),
    kind(Taffmat, "dat-swapped-clusters", DiskFault::SwappedClusters),
    kind(Taffmat, "dat-flipped-bits", DiskFault::FlippedBits(10)),
];

/// One recording with one kind of damage.
#[derive(Debug, Clone)]
pub(crate) struct Draw {
    /// Of its kind, rig and seed.
    pub(crate) name: String,
    pub(crate) cluster: u64,
    /// Where the damage starts.
    pub(crate) offset: u64,
    pub(crate) original: Input,
    pub(crate) damaged: Input,
    /// Whether a foreign cluster of a rough signal has brought the very headers that it replaces.
    pub(crate) has_the_same_headers: bool,
    /// Whether `check` gives an error or a warning.
    pub(crate) is_noticed: bool,
    pub(crate) has_panicked: bool,
    pub(crate) refusal: Option<String>,
    pub(crate) salvage: SalvageScore,
}

/// All draws of one kind in one setting.
pub(crate) struct FaultRow {
    pub(crate) kind: MeasuredFault,
    pub(crate) setting: DrawSetting,
    pub(crate) draws: Vec<Draw>,
}

impl FaultRow {
    pub(crate) fn name(&self) -> String {
        [self.kind.name, self.setting.suffix()].concat()
    }

    /// Whether the bytes always show its damage. Tones show a foreign cluster even in a `.dat`, and of two kinds one may
    /// hide the other.
    pub(crate) fn is_shown(&self) -> bool {
        let is_foreign_in_a_pair = (self.kind.format, self.kind.fault) == (Taffmat, DiskFault::ForeignCluster);
        match self.setting {
            DrawSetting::Smooth => !self.kind.may_pass_for_sound() || is_foreign_in_a_pair,
            DrawSetting::Rough => !self.kind.may_pass_for_sound(),
            DrawSetting::TwoKinds => false,
        }
    }

    /// The same for one of its draws. Rough signals need not show what the headers do not.
    pub(crate) fn shows(&self, draw: &Draw) -> bool {
        self.is_shown() && !draw.has_the_same_headers
    }

    pub(crate) fn total(&self) -> SalvageScore {
        self.draws.iter().map(|draw| draw.salvage).sum()
    }
}

/// A recording, and an older one on the same disk.
struct TwoTakes {
    rig: TestRig,
    setting: DrawSetting,
    seed: u64,
    sound: Document,
    older: Document,
    truth: RecordedSamples,
}

/// Whether `check` notices anything, and what `repair` makes of it.
fn check_and_repair(damaged: &Input) -> Result<(bool, RepairOutcome)> {
    let document = Document::read(damaged.clone(), &Options::default())?;
    let is_noticed = document.report().diagnostics.iter().any(|found| found.severity != Severity::Note);
    Ok((is_noticed, RepairOutcome::of_repairing(&document)?))
}

impl TwoTakes {
    fn new(rig: &TestRig, setting: DrawSetting, seed: u64) -> Result<Self> {
        let rough = ROUGH_SIGNALS[(seed % ROUGH_SIGNALS.len() as u64) as usize];
        let rig = TestRig { signals: if setting == DrawSetting::Rough { rough } else { rig.signals }, ..*rig };
        let own_seed = seed_of_bytes(format!("{}{}-{seed}", rig.name, setting.suffix()).as_bytes());
        let (sound, older) = (rig.record(own_seed, 0)?, rig.record(own_seed, 1)?);
        Ok(Self { rig, setting, seed, truth: RecordedSamples::of(&sound)?, sound, older })
    }

    /// `None` if the kind does not apply to this rig.
    fn draw(&self, kind: &MeasuredFault) -> Result<Option<Draw>> {
        let sizes = kind.cluster_sizes(&self.rig);
        if kind.format != self.rig.format || sizes.is_empty() {
            return Ok(None);
        }
        let mut name = format!("{}{}.{}.seed-{}", kind.name, self.setting.suffix(), self.rig.name, self.seed);
        let mut random = fastrand::Rng::with_seed(seed_of_bytes(name.as_bytes()));
        let (cluster, original) = (sizes[random.u32(..sizes.len() as u32) as usize], self.sound.input.clone());
        let mut file = DamagedFile::new(original.samples(), self.older.input.samples(), random.u64(..));
        let offset = file.inject(kind.fault, cluster)?.start;
        if self.setting == DrawSetting::TwoKinds {
            let fits = |second: &&MeasuredFault| {
                second.format == kind.format
                    && second.may_come_second()
                    && second.cluster_sizes(&self.rig).contains(&cluster)
            };
            let seconds: Vec<_> = KINDS.iter().filter(fits).collect();
            let second = seconds[random.u32(..seconds.len() as u32) as usize];
            if file.try_to_inject(second.fault, cluster)?.is_none() {
                return Ok(None);
            }
            name = format!("{name}.{}", second.name);
        }
        let damaged = original.with_replaced(&file.source());
        let has_the_same_headers = (self.setting, kind.fault) == (DrawSetting::Rough, DiskFault::ForeignCluster)
            && self.truth.hold_every_change(&original.samples().read(0..u64::MAX)?, &file.source().read(0..u64::MAX)?);

        let result = catch_unwind(AssertUnwindSafe(|| check_and_repair(&damaged))).ok().transpose()?;
        let has_panicked = result.is_none();
        let (is_noticed, RepairOutcome { claims, refusal, .. }) = result.unwrap_or_default();
        let salvage = if kind.fault == DiskFault::TwoRecordings {
            SalvageScore::of(&self.truth.followed_by(RecordedSamples::of(&self.older)?, offset), EVERY_BYTE, &claims)
        } else {
            SalvageScore::of(&self.truth, &file.survivors(), &claims)
        };
        let refusal = refusal.map(|why| why.to_string());
        Ok(Some(Draw {
            name,
            cluster,
            offset,
            original,
            damaged,
            has_the_same_headers,
            is_noticed,
            has_panicked,
            refusal,
            salvage,
        }))
    }
}

fn rows_in(setting: DrawSetting, seed: u64, text: &str) -> Result<Vec<FaultRow>> {
    let applies = |kind: &MeasuredFault| match setting {
        DrawSetting::Smooth => true,
        DrawSetting::Rough => !matches!(kind.fault, DiskFault::FlippedBits(_)),
        DrawSetting::TwoKinds => !kind.may_pass_for_sound() && kind.fault != DiskFault::TwoRecordings,
    };
    let rows = KINDS.into_iter().filter(applies).map(|kind| FaultRow { kind, setting, draws: Vec::new() });
    let mut rows: Vec<_> = rows.filter(|row| row.name().contains(text)).collect();
    let is_needed = |rig: &&TestRig| rows.iter().any(|row| row.kind.format == rig.format);
    let (rigs, each): (Vec<_>, _) =
        (XMX_RIGS.iter().chain(&PAIR_RIGS).filter(is_needed).collect(), setting.recordings());
    let draw_each = |step: u64| {
        let takes =
            TwoTakes::new(rigs[(step / each) as usize], setting, seed.wrapping_mul(each).wrapping_add(step % each))?;
        rows.iter().map(|row| takes.draw(&row.kind)).collect::<Result<Vec<_>>>()
    };
    for draws in map_in_order(rigs.len() as u64 * each, draw_each)? {
        rows.iter_mut().zip(draws).for_each(|(row, draw)| row.draws.extend(draw));
    }
    Ok(rows)
}

/// A row for each kind and setting whose name holds `text`.
pub(crate) fn measure(seed: u64, text: &str) -> Result<Vec<FaultRow>> {
    let rows = DrawSetting::ALL.into_iter().map(|setting| rows_in(setting, seed, text));
    Ok(rows.collect::<Result<Vec<_>>>()?.into_iter().flatten().collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Draws, most of them beyond the default run, each with what makes it hard.
    const HARD_DRAWS: [(&str, &str, u64, &str); 56] = [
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
        ("xmx-head-page", "recorder", 10, "a channel jumps by itself just before the ring wraps"),
        ("xmx-swapped-clusters", "even-stride", 10, "a foreign block reaches over the next event's header"),
        ("xmx-swapped-clusters", "shuffled", 11, "neighbours, and the channels keep to no order"),
        ("xmx-swapped-clusters", "shuffled", 13, "a cluster begins within a header"),
        ("xmx-foreign-cluster", "unfilled-voice", 15, "foreign blocks in the place of an event's header and ring"),
        ("xmx-dropped-cluster", "even-stride", 12, "two whole rounds are gone"),
        ("xmx-swapped-clusters", "unfilled-voice", 1015, "both clusters begin among unwritten slots"),
        (
            "xmx-swapped-clusters",
            "unfilled-voice",
            2061,
            "two event headers change places, and both clusters end among slots",
        ),
        ("xmx-swapped-clusters", "unfilled-voice", 975, "an event header stands just where a block was due"),
        ("xmx-swapped-clusters", "unfilled-voice", 991, "the headers lead on, and one cut is at the voice"),
        ("xmx-swapped-clusters", "recorder-events", 969, "the headers lead on through two event headers"),
        ("xmx-swapped-clusters", "even-stride", 935, "the two halves of the last round, so that the file is valid"),
        ("xmx-small-swapped-clusters", "two-rates", 2081, "a header comes to lie in a silent channel"),
        ("xmx-foreign-cluster", "even-stride", 915, "foreign blocks begin where the next event's would"),
        ("xmx-foreign-cluster", "even-stride", 945, "the last rounds have numbers that only leap"),
        ("xmx-foreign-cluster", "shuffled", 913, "numbers that fit, at places that do not"),
        ("xmx-foreign-cluster", "shuffled", 1015, "places that fit, and no order to go by"),
        ("xmx-foreign-cluster", "shared-counter", 2038, "one header in its place, with another address and number"),
        ("xmx-foreign-cluster", "unfilled-voice", 907, "another ring in the place of an event's header and ring"),
        ("xmx-foreign-cluster", "unfilled-voice", 985, "the first rounds of another event, among the slots"),
        ("xmx-foreign-cluster", "unfilled-voice", 2046, "a block of voice just where a channel's was due"),
        ("xmx-dropped-cluster", "shuffled", 2046, "a channel goes on with itself, and has a pulse at a sector"),
        ("xmx-bytes-inserted", "shared-counter", 2013, "in the general header, so that no offset is left to go by"),
        ("xmx-noise-cluster", "unfilled-voice", 1031, "all but four of a block's samples"),
        ("xmx-bytes-dropped", "shuffled", 1099, "a torn word, and then the end of a header"),
        ("xmx-dead-sectors", "shuffled", 1125, "the channel that misses a block has lost it in a later hole"),
        ("xmx-dead-sectors", "even-stride", 1125, "one ends within an event's header, and another takes a block's"),
        ("xmx-dead-sectors", "unfilled-voice", 1203, "the last 52 samples before a ring's unwritten slots"),
        ("xmx-erased-pages", "recorder-events", 1278, "two event headers in a row, the last one among them"),
        ("xmx-dropped-cluster", "shared-counter", 1260, "an event's header, and the newest round of its ring"),
        ("xmx-bytes-dropped", "shuffled", 1283, "a pulse before it, and a level that passes in either step"),
        ("xmx-power-cut-older", "even-stride", 2783, "a blow begins with a block, long before the older headers"),
        ("dat-cut-short", "gx1", 2855, "a blow, and the cut takes less than a cluster of whole scans"),
        ("xmx-text-cluster", "recorder-events", 3151, "it begins in a trigger position, and ends in that block"),
        ("xmx-head-page", "unfilled-voice", 3180, "a blow, and no header says that the event was closed"),
        ("dat-bytes-inserted", "lx10", 3170, "among the last scans, so that the count seems stale"),
        ("xmx-bytes-inserted", "two-rates", 3303, "in the only event's header, which then states noise"),
        ("dat-bytes-dropped", "lx10", 3352, "a sector begins six scans behind it"),
        ("dat-bytes-dropped", "lx10", 3374, "a sector begins within the next scan"),
        ("dat-bytes-inserted", "lx10", 3404, "thirteen scans before the end"),
        ("dat-bytes-inserted", "lx10", 905, "pulses keep to the grid among torn words"),
        ("dat-cut-short", "gx1", 934, "a blow, and a loss of whole scans"),
        ("dat-cut-short", "lx1000-16", 957, "so near the end that a slip in the first scans is a rival"),
        ("dat-dropped-cluster", "lx10", 910, "the one edge could also be a foreign cluster's"),
    ];

    fn drawn(kind: &str, rig: &str, setting: DrawSetting, seed: u64) -> Draw {
        let kind = KINDS.iter().find(|own| own.name == kind).unwrap();
        let rig = XMX_RIGS.iter().chain(&PAIR_RIGS).find(|own| own.name == rig).unwrap();
        TwoTakes::new(rig, setting, seed).unwrap().draw(kind).unwrap().unwrap()
    }

    #[test]
    fn draws_that_leave_a_wide_doubt_return_most_and_nothing_wrong() {
        for (kind, rig, setting, seed, least_percent, why) in [
            ("xmx-dropped-cluster", "two-rates", DrawSetting::Rough, 694, 97, "a blow begins with the next page"),
            ("xmx-foreign-cluster", "even-stride", DrawSetting::Rough, 1523, 30, "only an event's offsets differ"),
            ("xmx-foreign-cluster", "even-stride", DrawSetting::Smooth, 2946, 75, "an event's header, and no ring"),
            ("xmx-cut-short", "shuffled", DrawSetting::Smooth, 3001, 95, "one channel breaks by itself at 64 KiB"),
            (
                "xmx-power-cut-older",
                "shared-counter",
                DrawSetting::Rough,
                1670,
                50,
                "older headers fit until they wrap",
            ),
            ("xmx-foreign-cluster", "even-stride", DrawSetting::Rough, 1698, 95, "two blocks seem only to come early"),
            ("xmx-foreign-cluster", "even-stride", DrawSetting::Rough, 2013, 45, "two channels seem to begin late"),
            ("xmx-swapped-clusters", "shared-counter", DrawSetting::Smooth, 3620, 99, "both lie in rings, by triggers"),
            ("xmx-swapped-clusters", "shared-counter", DrawSetting::Smooth, 3675, 99, "it begins in an event's header"),
            ("xmx-overlap", "recorder-events", DrawSetting::Smooth, 3112, 95, "a false alarm that could reach far"),
            ("dat-noise-cluster", "lx1000-24", DrawSetting::Rough, 1741, 99, "one of its sectors begins like samples"),
            ("dat-cut-short", "gx1", DrawSetting::Smooth, 3176, 80, "a blow in one series begins with a cluster"),
            ("xmx-foreign-cluster", "even-stride", DrawSetting::Smooth, 3240, 95, "it lies behind its one clear edge"),
            ("xmx-swapped-clusters", "plain", DrawSetting::Rough, 1806, 95, "a blow begins two sectors before its end"),
            ("xmx-foreign-cluster", "even-stride", DrawSetting::Smooth, 3358, 75, "the signal runs on far around it"),
            ("dat-bytes-inserted", "lx1000-16", DrawSetting::Rough, 1526, 97, "within the first scan"),
            ("xmx-power-cut-older", "plain", DrawSetting::TwoKinds, 269, 90, "only the lost head said that it is open"),
            (
                "xmx-junk-in-front",
                "even-stride",
                DrawSetting::TwoKinds,
                263,
                90,
                "whole blocks are swapped off the grid",
            ),
            ("dat-overlap", "gx1", DrawSetting::TwoKinds, 285, 70, "dead sectors lie in the repeat"),
            ("dat-overlap", "lx10", DrawSetting::TwoKinds, 1, 15, "a lost cluster behind it looks like a cut"),
            ("xmx-power-cut-older", "even-stride", DrawSetting::TwoKinds, 2, 30, "an event's header seems foreign"),
        ] {
            let Draw { salvage, .. } = drawn(kind, rig, setting, seed);
            assert!(
                salvage.wrong == 0 && 100 * salvage.returned >= least_percent * salvage.surviving,
                "{why}: {salvage:?}"
            );
        }
    }

    #[test]
    fn a_slip_that_tears_words_costs_only_the_samples_beside_it() {
        for (kind, seed) in ["xmx-bytes-dropped", "xmx-bytes-inserted"].into_iter().zip([1, 2]) {
            let Draw { salvage, .. } = drawn(kind, "recorder", DrawSetting::Smooth, seed);
            assert!(salvage.wrong == 0 && salvage.surviving - salvage.returned < 64, "{kind}: {salvage:?}");
        }
    }

    #[test]
    fn only_a_cluster_with_the_very_headers_that_it_replaces_is_said_to_have_them() {
        let has_them =
            |seed| drawn("xmx-foreign-cluster", "even-stride", DrawSetting::Rough, seed).has_the_same_headers;
        assert_eq!([673, 674].map(has_them), [true, false]);
    }

    #[test]
    fn hard_draws_return_nearly_all_and_nothing_wrong() {
        for (kind, rig, seed, why) in HARD_DRAWS {
            let Draw { salvage, is_noticed, .. } = drawn(kind, rig, DrawSetting::Smooth, seed);
            assert!(is_noticed && salvage.wrong == 0, "{why}: {salvage:?}");
            assert!(100 * salvage.returned >= 97 * salvage.surviving, "{why}: {salvage:?}");
        }
    }
}
