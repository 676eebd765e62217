//! The kinds of damage that `synth` offers, by name.

use std::str::FromStr;

use serde::Deserialize;

use self::FieldDamage::*;
use super::catalogue::WrongNumber::{self, Add, Set};
use super::catalogue::{Behind, DiskFault};
use crate::damage::SECTOR;
use crate::findings::Format::{self, Taffmat, Xmx, Xsu};
use crate::findings::rule::{file, taffmat, xmx, xsu};
use crate::findings::{Error, Result, Rule};

/// Places that are tried until `check` reports a kind under its rule.
pub(super) const ATTEMPTS: usize = 24;

/// What is done at the chosen field. A length counts bytes from the field's start.
#[derive(Debug, Clone, Copy)]
pub(super) enum FieldDamage {
    Number(WrongNumber),
    SetFloat(f32),
    StartWith(&'static [u8]),
    SwapBytes,
    /// Gives a header key another value; `{}` stands for the old one.
    Rewrite(&'static str),
    DecimalCommas,
    DropLine,
    Insert(u64),
    Remove(u64),
    Zeros(u64),
    Noise(u64),
    CutHere,
    ZeroToEnd,
    NeverClose,
    DropBlock,
    /// These four act on the samples' file, wherever the field is.
    Append(usize),
    Shorten(u64),
    FirstSample(&'static [u8]),
    TextMode,
    /// The whole file.
    Replace(&'static [u8]),
    /// The file with this extension.
    LeaveOut(&'static str),
}

#[derive(Debug, Clone, Copy)]
pub(super) enum Method {
    /// `aim` is the end of the path of the fields that may be chosen, or a header's key.
    AtField { aim: &'static str, damage: FieldDamage },
    /// In the samples' file, at a place of its own.
    OnDisk(DiskFault),
}

/// A kind of damage in one format, and the rule under which `check` reports it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct DamageKind {
    pub(super) name: &'static str,
    pub(super) format: Format,
    pub(super) method: Method,
    pub(super) rule: Rule,
}

const fn at_field(
    name: &'static str,
    format: Format,
    aim: &'static str,
    damage: FieldDamage,
    rule: Rule,
) -> DamageKind {
    DamageKind { name, format, method: Method::AtField { aim, damage }, rule }
}

const fn on_disk(name: &'static str, format: Format, fault: DiskFault, rule: Rule) -> DamageKind {
    DamageKind { name, format, method: Method::OnDisk(fault), rule }
}

#[rustfmt::skip]
pub(super) const KINDS: &[DamageKind] = &[
    at_field("empty", Xmx, "header.file_type", Replace(b""), file::EMPTY),
    at_field("other-format", Xmx, "header.file_type", Replace(b"%PDF-1.4\n"), file::UNKNOWN_FORMAT),
    at_field("text-mode", Xmx, "header.file_type", TextMode, file::TEXT_MODE),
    at_field("file-type", Xmx, "header.file_type", Number(Add(1)), xmx::FILE_TYPE),
    at_field("byte-order", Xmx, "header.file_type", SwapBytes, xmx::BYTE_ORDER),
    at_field("major-version", Xmx, "header.version", Number(Set(9)), xmx::MAJOR_VERSION),
    at_field("minor-version", Xmx, "header.sub_version", Number(Set(0)), xmx::MINOR_VERSION),
    at_field("date", Xmx, "created.month", Number(Set(13)), xmx::DATE),
    at_field("channel-count", Xmx, "header.channel_count", Number(Add(1)), xmx::CHANNEL_COUNT),
    at_field("table-offset", Xmx, "header.table_offset", Number(Add(1 << 30)), xmx::TABLE_OFFSET),
    at_field("first-event-offset", Xmx, "header.first_event_offset", Number(Add(4)), xmx::FIRST_EVENT_OFFSET),
    at_field("event-count", Xmx, "header.event_count", Number(Add(5)), xmx::EVENT_COUNT),
    at_field("voice-rate", Xmx, "header.voice_rate", SetFloat(0.0), xmx::VOICE_RATE),
    at_field("bits", Xmx, "header.bits", Number(Set(24)), xmx::BITS),
    at_field("channel-address", Xmx, "channels[0].module", Number(Add(64)), xmx::CHANNEL_ADDRESS),
    at_field("rate", Xmx, "].rate", SetFloat(f32::NAN), xmx::CHANNEL_RATE),
    at_field("event-identifier", Xmx, "events[0].identifier", Number(Add(1)), xmx::EVENT_IDENTIFIER),
    at_field("next-event", Xmx, "].next_event", Number(Add(-8)), xmx::NEXT_EVENT),
    at_field("data-offset", Xmx, "].data_offset", Number(Add(12)), xmx::DATA_OFFSET),
    at_field("event-number", Xmx, "end_marker.number", Number(Set(0)), xmx::EVENT_NUMBER),
    at_field("buffer-counts", Xmx, "].total_buffers", Number(Set(-5)), xmx::BUFFER_COUNTS),
    at_field("last-pre-history", Xmx, "].last_pre_history", Number(Add(1 << 20)), xmx::LAST_PRE_HISTORY),
    at_field("trigger-position", Xmx, "].trigger_position", Number(Add(1 << 24)), xmx::TRIGGER_POSITION),
    at_field("block-identifier", Xmx, "blocks[].identifier", Number(Add(1)), xmx::BLOCK_IDENTIFIER),
    at_field("block-address", Xmx, "blocks[].module", Number(Add(64)), xmx::BLOCK_ADDRESS),
    at_field("block-length", Xmx, "blocks[].length", Number(Add(8)), xmx::BLOCK_LENGTH),
    at_field("buffer-number", Xmx, "blocks[].number", Number(Add(1 << 20)), xmx::BUFFER_NUMBER),
    at_field("missing-buffer", Xmx, "blocks[].samples", DropBlock, xmx::MISSING_BUFFER),
    at_field("truncated", Xmx, "blocks[].samples", CutHere, xmx::TRUNCATED),
    at_field("never-closed", Xmx, "blocks[].identifier", NeverClose, xmx::NEVER_CLOSED),
    at_field("zero-filled", Xmx, "blocks[].identifier", ZeroToEnd, xmx::ZERO_FILLED),
    at_field("zeroed", Xmx, "blocks[].identifier", Zeros(512), xmx::OVERWRITTEN),
    at_field("overwritten", Xmx, "blocks[].identifier", Noise(512), xmx::OVERWRITTEN),
    at_field("bytes-inserted", Xmx, "blocks[].identifier", Insert(7), xmx::BYTES_INSERTED),
    at_field("bytes-removed", Xmx, "blocks[].samples", Remove(6), xmx::BYTES_REMOVED),
    at_field("trailing-bytes", Xmx, "end_marker.number", Append(100), xmx::TRAILING_BYTES),
    at_field("non-finite", Xmx, "blocks[].samples", StartWith(&[0, 0, 0xc0, 0x7f]), xmx::NON_FINITE),
    on_disk("zeroed-head", Xmx, DiskFault::HeadZeroed(SECTOR), xmx::OVERWRITTEN),
    on_disk("dead-sectors", Xmx, DiskFault::DeadSectors(4), xmx::SUSPECT_SAMPLES),
    on_disk("erased-pages", Xmx, DiskFault::ErasedPages(2), xmx::SUSPECT_SAMPLES),
    on_disk("text-cluster", Xmx, DiskFault::TextCluster, xmx::SUSPECT_SAMPLES),
    on_disk("noise-cluster", Xmx, DiskFault::NoiseCluster, xmx::SUSPECT_SAMPLES),
    on_disk("foreign-cluster", Xmx, DiskFault::ForeignCluster, xmx::SUSPECT_SAMPLES),
    on_disk("swapped-clusters", Xmx, DiskFault::SwappedClusters, xmx::SWAPPED),
    on_disk("repeated-cluster", Xmx, DiskFault::RepeatedCluster, xmx::REPEATED),
    on_disk("dropped-cluster", Xmx, DiskFault::DroppedCluster, xmx::BYTES_REMOVED),
    on_disk("overlap", Xmx, DiskFault::Overlap, xmx::REPEATED),
    on_disk("junk-in-front", Xmx, DiskFault::JunkInFront, xmx::BYTES_INSERTED),
    on_disk("two-recordings", Xmx, DiskFault::TwoRecordings, xmx::SECOND_RECORDING),
    on_disk("cut-short", Xmx, DiskFault::CutShort, xmx::TRUNCATED),
    on_disk("power-cut", Xmx, DiskFault::PowerCut(Behind::Nothing), xmx::NEVER_CLOSED),
    on_disk("power-cut-zeros", Xmx, DiskFault::PowerCut(Behind::Zeros), xmx::NEVER_CLOSED),
    on_disk("power-cut-older", Xmx, DiskFault::PowerCut(Behind::OlderRecording), xmx::NEVER_CLOSED),
    on_disk("flipped-bits", Xmx, DiskFault::FlippedBits(200), xmx::BLOCK_IDENTIFIER),
    at_field("empty", Xsu, "identifier", Replace(b""), file::EMPTY),
    at_field("text-mode", Xsu, "identifier", TextMode, file::TEXT_MODE),
    at_field("identifier", Xsu, "identifier", StartWith(b"X"), xsu::IDENTIFIER),
    at_field("version", Xsu, "version", SetFloat(9.99), xsu::VERSION),
    at_field("string-length", Xsu, "channels[].name.length", Number(Add(2)), xsu::STRING_LENGTH),
    at_field("count", Xsu, "channel_groups.count", Number(Add(1 << 24)), xsu::COUNT),
    at_field("truncated", Xsu, "].cal_slope", CutHere, xsu::TRUNCATED),
    at_field("bytes-inserted", Xsu, "].cal_level", Insert(7), xsu::SHIFTED),
    at_field("bytes-removed", Xsu, "].cal_level", Remove(3), xsu::SHIFTED),
    at_field("overwritten", Xsu, "].cal_level", Noise(512), xsu::OVERWRITTEN),
    at_field("position", Xsu, "].channel_number", Number(Add(7)), xsu::POSITION),
    at_field("bool", Xsu, "].record", Number(Set(-1)), xsu::BOOL),
    at_field("trailing-bytes", Xsu, "identifier", Append(100), xsu::TRAILING_BYTES),
    at_field("empty", Taffmat, "DATASET", Replace(b""), file::EMPTY),
    at_field("text-mode", Taffmat, "DATASET", TextMode, file::TEXT_MODE),
    at_field("missing-data", Taffmat, "DATASET", LeaveOut("dat"), taffmat::MISSING_DATA),
    at_field("missing-header", Taffmat, "DATASET", LeaveOut("hdr"), taffmat::MISSING_HEADER),
    at_field("not-text", Taffmat, "DATASET", Replace(b"\xff\xfeS\0E\0R\0I\0E\0S\0 \0\0\xd8"), taffmat::NOT_TEXT),
    at_field("missing-key", Taffmat, "NUM_SAMPS", DropLine, taffmat::MISSING_KEY),
    at_field("assumed-key", Taffmat, "X_OFFSET", DropLine, taffmat::ASSUMED_KEY),
    at_field("duplicate-key", Taffmat, "RATE", Rewrite("{}\r\nRATE 0.5"), taffmat::DUPLICATE_KEY),
    at_field("number", Taffmat, "SLOPE", Rewrite("x{}"), taffmat::NUMBER),
    at_field("decimal-commas", Taffmat, "SLOPE", DecimalCommas, taffmat::DECIMAL_COMMAS),
    at_field("rate", Taffmat, "RATE", Rewrite("0"), taffmat::RATE),
    at_field("file-type", Taffmat, "FILE_TYPE", Rewrite("WORD"), taffmat::FILE_TYPE),
    at_field("storage-mode", Taffmat, "STORAGE_MODE", Rewrite("MIXED"), taffmat::STORAGE_MODE),
    at_field("series-count", Taffmat, "NUM_SERIES", Rewrite("{}0"), taffmat::SERIES_COUNT),
    at_field("list-length", Taffmat, "SLOPE", Rewrite("{},1.0"), taffmat::LIST_LENGTH),
    at_field("slots", Taffmat, "DEVICE", Rewrite("{}\r\nRATE_MULTI 0"), taffmat::SLOTS),
    at_field("truncated", Taffmat, "NUM_SAMPS", Shorten(1), taffmat::DATA_SHORT),
    at_field("stale-count", Taffmat, "NUM_SAMPS", Rewrite("0"), taffmat::STALE_COUNT),
    at_field("partial-scan", Taffmat, "NUM_SAMPS", Append(1), taffmat::PARTIAL_SCAN),
    at_field("date", Taffmat, "DATE", Rewrite("00-00-0000"), taffmat::DATE),
    at_field("long-range", Taffmat, "FILE_TYPE", FirstSample(&[0, 0, 0, 1]), taffmat::LONG_RANGE),
    at_field("header-cut", Taffmat, "RATE", CutHere, taffmat::HEADER_CUT),
    on_disk("bytes-removed", Taffmat, DiskFault::BytesDropped, taffmat::SLIP),
    on_disk("bytes-inserted", Taffmat, DiskFault::BytesInserted, taffmat::SLIP),
    on_disk("dropped-cluster", Taffmat, DiskFault::DroppedCluster, taffmat::SLIP),
    on_disk("repeated-cluster", Taffmat, DiskFault::RepeatedCluster, taffmat::SLIP),
    on_disk("overlap", Taffmat, DiskFault::Overlap, taffmat::SLIP),
    on_disk("junk-in-front", Taffmat, DiskFault::JunkInFront, taffmat::SLIP),
    on_disk("dead-sectors", Taffmat, DiskFault::DeadSectors(4), taffmat::SUSPECT_SAMPLES),
    on_disk("erased-pages", Taffmat, DiskFault::ErasedPages(2), taffmat::SUSPECT_SAMPLES),
    on_disk("text-cluster", Taffmat, DiskFault::TextCluster, taffmat::SUSPECT_SAMPLES),
    on_disk("noise-cluster", Taffmat, DiskFault::NoiseCluster, taffmat::SUSPECT_SAMPLES),
    on_disk("swapped-clusters", Taffmat, DiskFault::SwappedClusters, taffmat::SUSPECT_SAMPLES),
    on_disk("zeroed-head", Taffmat, DiskFault::HeadZeroed(SECTOR), taffmat::SUSPECT_SAMPLES),
    on_disk("foreign-cluster", Taffmat, DiskFault::ForeignCluster, taffmat::SUSPECT_SAMPLES),
    on_disk("cut-short", Taffmat, DiskFault::CutShort, taffmat::DATA_SHORT),
    at_field("trailing-bytes", Taffmat, "NUM_SAMPS", Append(4096), taffmat::TRAILING_BYTES),
];

/// The name of a kind of damage.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub(crate) struct DamageName(usize);

fn names(format: Format) -> String {
    KINDS.iter().filter(|kind| kind.format == format).map(|kind| kind.name).collect::<Vec<_>>().join(", ")
}

impl FromStr for DamageName {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let typed = name.replace('_', "-").to_ascii_lowercase();
        let known = || [Xmx, Xsu, Taffmat].map(|format| format!("For {format}: {}.", names(format))).join(" ");
        let found = KINDS.iter().position(|kind| kind.name == typed);
        found.map(Self).ok_or_else(|| format!("unknown kind of damage `{name}`. {}", known()))
    }
}

impl TryFrom<String> for DamageName {
    type Error = String;

    fn try_from(name: String) -> Result<Self, String> {
        name.parse()
    }
}

impl DamageName {
    pub(crate) fn for_format(self, format: Format) -> Result<DamageKind> {
        let name = KINDS[self.0].name;
        let found = KINDS.iter().find(|kind| (kind.name, kind.format) == (name, format));
        found
            .copied()
            .ok_or_else(|| Error::Usage(format!("{format} has no damage `{name}`; its kinds are {}", names(format))))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::findings::Severity;

    #[test]
    fn every_error_that_a_recorder_file_can_have_can_be_injected() {
        let exempt = [file::LIMIT, file::DUMP, file::RECIPE, file::IMPORT];
        for rule in Rule::all().filter(|rule| rule.severity() == Severity::Error && !exempt.contains(rule)) {
            assert!(KINDS.iter().any(|kind| kind.rule == rule), "{rule}");
        }
    }
}
