//! The kinds of damage that `synth` offers, by name.

use std::str::FromStr;

use serde::Deserialize;

use self::Harm::*;
use super::disk::{Behind, Mishap};
use crate::damage::SECTOR;
use crate::error::{Error, Result};
use crate::findings::Format::{self, Taffmat, Xmx, Xsu};
use crate::findings::rule::{Rule, file, taffmat, xmx, xsu};

/// What is done at the chosen field.
#[derive(Debug, Clone, Copy)]
pub(super) enum Harm {
    Add(i64),
    Set(i64),
    SetFloat(f32),
    Fill(&'static [u8]),
    SwapBytes,
    /// Gives a header key another value; `{}` stands for the old one.
    Rewrite(&'static str),
    DecimalCommas,
    DropLine,
    Insert(usize),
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
    Replace(&'static [u8]),
    /// Befalls the samples' file, at a place of its own.
    Befall(Mishap),
    LeaveOut(&'static str),
}

/// A kind's name, its format, the end of the path or the key of the fields that it aims at, the harm, and the rule.
#[derive(Debug, Clone, Copy)]
pub(super) struct Fault(pub &'static str, pub Format, pub &'static str, pub Harm, pub Rule);

#[rustfmt::skip]
pub(super) const FAULTS: &[Fault] = &[
    Fault("empty", Xmx, "header.file_type", Replace(b""), file::EMPTY),
    Fault("other-format", Xmx, "header.file_type", Replace(b"%PDF-1.4\n"), file::UNKNOWN_FORMAT),
    Fault("text-mode", Xmx, "header.file_type", TextMode, file::TEXT_MODE),
    Fault("file-type", Xmx, "header.file_type", Add(1), xmx::FILE_TYPE),
    Fault("byte-order", Xmx, "header.file_type", SwapBytes, xmx::BYTE_ORDER),
    Fault("major-version", Xmx, "header.version", Set(9), xmx::MAJOR_VERSION),
    Fault("minor-version", Xmx, "header.sub_version", Set(0), xmx::MINOR_VERSION),
    Fault("date", Xmx, "created.month", Set(13), xmx::DATE),
    Fault("channel-count", Xmx, "header.channel_count", Add(1), xmx::CHANNEL_COUNT),
    Fault("table-offset", Xmx, "header.table_offset", Add(1 << 30), xmx::TABLE_OFFSET),
    Fault("first-event-offset", Xmx, "header.first_event_offset", Add(4), xmx::FIRST_EVENT_OFFSET),
    Fault("event-count", Xmx, "header.event_count", Add(5), xmx::EVENT_COUNT),
    Fault("voice-rate", Xmx, "header.voice_rate", SetFloat(0.0), xmx::VOICE_RATE),
    Fault("bits", Xmx, "header.bits", Set(24), xmx::BITS),
    Fault("channel-address", Xmx, "channels[0].module", Add(64), xmx::CHANNEL_ADDRESS),
    Fault("rate", Xmx, "].rate", SetFloat(f32::NAN), xmx::CHANNEL_RATE),
    Fault("event-identifier", Xmx, "events[0].identifier", Add(1), xmx::EVENT_IDENTIFIER),
    Fault("next-event", Xmx, "].next_event", Add(-8), xmx::NEXT_EVENT),
    Fault("data-offset", Xmx, "].data_offset", Add(12), xmx::DATA_OFFSET),
    Fault("event-number", Xmx, "end_marker.number", Set(0), xmx::EVENT_NUMBER),
    Fault("buffer-counts", Xmx, "].total_buffers", Set(-5), xmx::BUFFER_COUNTS),
    Fault("last-pre-history", Xmx, "].last_pre_history", Add(1 << 20), xmx::LAST_PRE_HISTORY),
    Fault("trigger-position", Xmx, "].trigger_position", Add(1 << 24), xmx::TRIGGER_POSITION),
    Fault("block-identifier", Xmx, "blocks[].identifier", Add(1), xmx::BLOCK_IDENTIFIER),
    Fault("block-address", Xmx, "blocks[].module", Add(64), xmx::BLOCK_ADDRESS),
    Fault("block-length", Xmx, "blocks[].length", Add(8), xmx::BLOCK_LENGTH),
    Fault("buffer-number", Xmx, "blocks[].number", Add(1 << 20), xmx::BUFFER_NUMBER),
    Fault("missing-buffer", Xmx, "blocks[].samples", DropBlock, xmx::MISSING_BUFFER),
    Fault("truncated", Xmx, "blocks[].samples", CutHere, xmx::TRUNCATED),
    Fault("never-closed", Xmx, "blocks[].identifier", NeverClose, xmx::NEVER_CLOSED),
    Fault("zero-filled", Xmx, "blocks[].identifier", ZeroToEnd, xmx::ZERO_FILLED),
    Fault("zeroed", Xmx, "blocks[].identifier", Zeros(512), xmx::OVERWRITTEN),
    Fault("overwritten", Xmx, "blocks[].identifier", Noise(512), xmx::OVERWRITTEN),
    Fault("bytes-inserted", Xmx, "blocks[].identifier", Insert(7), xmx::BYTES_INSERTED),
    Fault("bytes-removed", Xmx, "blocks[].samples", Remove(6), xmx::BYTES_REMOVED),
    Fault("trailing-bytes", Xmx, "end_marker.number", Append(100), xmx::TRAILING_BYTES),
    Fault("non-finite", Xmx, "blocks[].samples", Fill(&[0, 0, 0xc0, 0x7f]), xmx::NON_FINITE),
    Fault("zeroed-head", Xmx, "header.file_type", Befall(Mishap::HeadZeroed(SECTOR)), xmx::OVERWRITTEN),
    Fault("dead-sectors", Xmx, "header.file_type", Befall(Mishap::DeadSectors(4)), xmx::SUSPECT_SAMPLES),
    Fault("erased-pages", Xmx, "header.file_type", Befall(Mishap::ErasedPages(2)), xmx::SUSPECT_SAMPLES),
    Fault("text-cluster", Xmx, "header.file_type", Befall(Mishap::TextCluster), xmx::SUSPECT_SAMPLES),
    Fault("noise-cluster", Xmx, "header.file_type", Befall(Mishap::NoiseCluster), xmx::SUSPECT_SAMPLES),
    Fault("foreign-cluster", Xmx, "header.file_type", Befall(Mishap::ForeignCluster), xmx::SUSPECT_SAMPLES),
    Fault("swapped-clusters", Xmx, "header.file_type", Befall(Mishap::SwappedClusters), xmx::SWAPPED),
    Fault("repeated-cluster", Xmx, "header.file_type", Befall(Mishap::RepeatedCluster), xmx::REPEATED),
    Fault("dropped-cluster", Xmx, "header.file_type", Befall(Mishap::DroppedCluster), xmx::BYTES_REMOVED),
    Fault("overlap", Xmx, "header.file_type", Befall(Mishap::Overlap), xmx::REPEATED),
    Fault("junk-in-front", Xmx, "header.file_type", Befall(Mishap::JunkInFront), xmx::BYTES_INSERTED),
    Fault("two-recordings", Xmx, "header.file_type", Befall(Mishap::TwoRecordings), xmx::SECOND_RECORDING),
    Fault("cut-short", Xmx, "header.file_type", Befall(Mishap::CutShort), xmx::TRUNCATED),
    Fault("power-cut", Xmx, "header.file_type", Befall(Mishap::PowerCut(Behind::Nothing)), xmx::NEVER_CLOSED),
    Fault("power-cut-zeros", Xmx, "header.file_type", Befall(Mishap::PowerCut(Behind::Zeros)), xmx::NEVER_CLOSED),
    Fault("power-cut-older", Xmx, "header.file_type", Befall(Mishap::PowerCut(Behind::OlderRecording)), xmx::NEVER_CLOSED),
    Fault("flipped-bits", Xmx, "header.file_type", Befall(Mishap::FlippedBits(200)), xmx::BLOCK_IDENTIFIER),
    Fault("empty", Xsu, "identifier", Replace(b""), file::EMPTY),
    Fault("text-mode", Xsu, "identifier", TextMode, file::TEXT_MODE),
    Fault("identifier", Xsu, "identifier", Fill(b"X"), xsu::IDENTIFIER),
    Fault("version", Xsu, "version", SetFloat(9.99), xsu::VERSION),
    Fault("string-length", Xsu, "channels[].name.length", Add(2), xsu::STRING_LENGTH),
    Fault("count", Xsu, "channel_groups.count", Add(1 << 24), xsu::COUNT),
    Fault("truncated", Xsu, "].cal_slope", CutHere, xsu::TRUNCATED),
    Fault("bytes-inserted", Xsu, "].cal_level", Insert(7), xsu::SHIFTED),
    Fault("bytes-removed", Xsu, "].cal_level", Remove(3), xsu::SHIFTED),
    Fault("overwritten", Xsu, "].cal_level", Noise(512), xsu::OVERWRITTEN),
    Fault("position", Xsu, "].channel_number", Add(7), xsu::POSITION),
    Fault("bool", Xsu, "].record", Set(-1), xsu::BOOL),
    Fault("trailing-bytes", Xsu, "identifier", Append(100), xsu::TRAILING_BYTES),
    Fault("empty", Taffmat, "DATASET", Replace(b""), file::EMPTY),
    Fault("text-mode", Taffmat, "DATASET", TextMode, file::TEXT_MODE),
    Fault("missing-data", Taffmat, "DATASET", LeaveOut("dat"), taffmat::MISSING_DATA),
    Fault("missing-header", Taffmat, "DATASET", LeaveOut("hdr"), taffmat::MISSING_HEADER),
    Fault("not-text", Taffmat, "DATASET", Replace(b"\xff\xfeS\0E\0R\0I\0E\0S\0 \0\0\xd8"), taffmat::NOT_TEXT),
    Fault("missing-key", Taffmat, "NUM_SAMPS", DropLine, taffmat::MISSING_KEY),
    Fault("assumed-key", Taffmat, "X_OFFSET", DropLine, taffmat::ASSUMED_KEY),
    Fault("duplicate-key", Taffmat, "RATE", Rewrite("{}\r\nRATE 0.5"), taffmat::DUPLICATE_KEY),
    Fault("number", Taffmat, "SLOPE", Rewrite("x{}"), taffmat::NUMBER),
    Fault("decimal-commas", Taffmat, "SLOPE", DecimalCommas, taffmat::DECIMAL_COMMAS),
    Fault("rate", Taffmat, "RATE", Rewrite("0"), taffmat::RATE),
    Fault("file-type", Taffmat, "FILE_TYPE", Rewrite("WORD"), taffmat::FILE_TYPE),
    Fault("storage-mode", Taffmat, "STORAGE_MODE", Rewrite("MIXED"), taffmat::STORAGE_MODE),
    Fault("series-count", Taffmat, "NUM_SERIES", Rewrite("{}0"), taffmat::SERIES_COUNT),
    Fault("list-length", Taffmat, "SLOPE", Rewrite("{},1.0"), taffmat::LIST_LENGTH),
    Fault("slots", Taffmat, "DEVICE", Rewrite("{}\r\nRATE_MULTI 0"), taffmat::SLOTS),
    Fault("truncated", Taffmat, "NUM_SAMPS", Shorten(1), taffmat::DATA_SHORT),
    Fault("stale-count", Taffmat, "NUM_SAMPS", Rewrite("0"), taffmat::STALE_COUNT),
    Fault("partial-scan", Taffmat, "NUM_SAMPS", Append(1), taffmat::PARTIAL_SCAN),
    Fault("date", Taffmat, "DATE", Rewrite("00-00-0000"), taffmat::DATE),
    Fault("long-range", Taffmat, "FILE_TYPE", FirstSample(&[0, 0, 0, 1]), taffmat::LONG_RANGE),
    Fault("header-cut", Taffmat, "RATE", CutHere, taffmat::HEADER_CUT),
    Fault("bytes-removed", Taffmat, "NUM_SAMPS", Befall(Mishap::BytesDropped), taffmat::SLIP),
    Fault("bytes-inserted", Taffmat, "NUM_SAMPS", Befall(Mishap::BytesInserted), taffmat::SLIP),
    Fault("dropped-cluster", Taffmat, "NUM_SAMPS", Befall(Mishap::DroppedCluster), taffmat::SLIP),
    Fault("repeated-cluster", Taffmat, "NUM_SAMPS", Befall(Mishap::RepeatedCluster), taffmat::SLIP),
    Fault("overlap", Taffmat, "NUM_SAMPS", Befall(Mishap::Overlap), taffmat::SLIP),
    Fault("junk-in-front", Taffmat, "NUM_SAMPS", Befall(Mishap::JunkInFront), taffmat::SLIP),
    Fault("dead-sectors", Taffmat, "NUM_SAMPS", Befall(Mishap::DeadSectors(4)), taffmat::SUSPECT_SAMPLES),
    Fault("erased-pages", Taffmat, "NUM_SAMPS", Befall(Mishap::ErasedPages(2)), taffmat::SUSPECT_SAMPLES),
    Fault("text-cluster", Taffmat, "NUM_SAMPS", Befall(Mishap::TextCluster), taffmat::SUSPECT_SAMPLES),
    Fault("noise-cluster", Taffmat, "NUM_SAMPS", Befall(Mishap::NoiseCluster), taffmat::SUSPECT_SAMPLES),
    Fault("swapped-clusters", Taffmat, "NUM_SAMPS", Befall(Mishap::SwappedClusters), taffmat::SUSPECT_SAMPLES),
    Fault("zeroed-head", Taffmat, "NUM_SAMPS", Befall(Mishap::HeadZeroed(SECTOR)), taffmat::SUSPECT_SAMPLES),
    Fault("foreign-cluster", Taffmat, "NUM_SAMPS", Befall(Mishap::ForeignCluster), taffmat::SUSPECT_SAMPLES),
    Fault("cut-short", Taffmat, "NUM_SAMPS", Befall(Mishap::CutShort), taffmat::DATA_SHORT),
    Fault("trailing-bytes", Taffmat, "NUM_SAMPS", Append(4096), taffmat::TRAILING_BYTES),
];

/// The name of a kind of damage.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub(crate) struct Kind(usize);

fn names(format: Format) -> String {
    FAULTS.iter().filter(|fault| fault.1 == format).map(|fault| fault.0).collect::<Vec<_>>().join(", ")
}

impl FromStr for Kind {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let typed = name.replace('_', "-").to_ascii_lowercase();
        let known = || [Xmx, Xsu, Taffmat].map(|format| format!("For {format}: {}.", names(format))).join(" ");
        FAULTS
            .iter()
            .position(|fault| fault.0 == typed)
            .map(Self)
            .ok_or_else(|| format!("unknown kind of damage `{name}`. {}", known()))
    }
}

impl TryFrom<String> for Kind {
    type Error = String;

    fn try_from(name: String) -> Result<Self, String> {
        name.parse()
    }
}

impl Kind {
    pub(super) fn for_format(self, format: Format) -> Result<Fault> {
        let name = FAULTS[self.0].0;
        let found = FAULTS.iter().find(|fault| (fault.0, fault.1) == (name, format));
        found
            .copied()
            .ok_or_else(|| Error::Usage(format!("{format} has no damage `{name}`; its kinds are {}", names(format))))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::findings::rule::Severity;

    #[test]
    fn every_error_that_a_recorder_file_can_have_can_be_injected() {
        let exempt = [file::LIMIT, file::DUMP, file::RECIPE, file::IMPORT];
        for rule in Rule::all().filter(|rule| rule.severity() == Severity::Error && !exempt.contains(rule)) {
            assert!(FAULTS.iter().any(|fault| fault.4 == rule), "{rule}");
        }
    }
}
