//! The rules. Their ids are declared here; everything else about them is read from `spec/`.

use std::collections::HashMap;
use std::fmt;
use std::str::FromStr;
use std::sync::LazyLock;

use serde::{Deserialize, Serialize};

/// How much a finding matters.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    /// A reader that believes the file fails or gets wrong data.
    Error,
    /// An oddity that such a reader survives.
    Warning,
    /// Information.
    Note,
}

impl fmt::Display for Severity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Error => "error",
            Self::Warning => "warning",
            Self::Note => "note",
        })
    }
}

/// What a rule rests on.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Basis {
    /// The vendor's format document.
    Vendor,
    /// This project's decision on a point that the document leaves open.
    Ruling,
    /// What real recorders are known to write, where that differs from the document or goes beyond it.
    Observed,
}

impl fmt::Display for Basis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Vendor => "vendor",
            Self::Ruling => "ruling",
            Self::Observed => "observed",
        })
    }
}

/// A rule that a file can break. Its id never changes.
///
/// ```
/// let rule: xmxkit::Rule = "xmx::block_length".parse()?;
/// assert_eq!(rule.severity(), xmxkit::Severity::Error);
/// # Ok::<(), String>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
pub struct Rule(&'static str);

macro_rules! rules {
    ($($area:ident { $($name:ident = $id:literal,)* })*) => {
        $(pub(crate) mod $area {
            $(pub(crate) const $name: super::Rule = super::Rule(concat!(stringify!($area), "::", $id));)*
        })*
        const ALL: &[Rule] = &[$($($area::$name,)*)*];
    };
}

rules! {
    file {
        EMPTY = "empty",
        UNKNOWN_FORMAT = "unknown_format",
        EXTENSION = "extension",
        TEXT_MODE = "text_mode",
        LIMIT = "limit",
        ENCODING = "encoding",
        UNDECODABLE = "undecodable",
        DUMP = "dump",
        RECIPE = "recipe",
        IMPORT = "import",
        LOSSES = "losses",
        UNUSABLE_LIST = "unusable_list",
        HUGE_SAMPLES = "huge_samples",
    }
    xmx {
        FILE_TYPE = "file_type",
        BYTE_ORDER = "byte_order",
        MAJOR_VERSION = "major_version",
        MINOR_VERSION = "minor_version",
        DATE = "date",
        CHANNEL_COUNT = "channel_count",
        TABLE_OFFSET = "table_offset",
        FIRST_EVENT_OFFSET = "first_event_offset",
        EVENT_COUNT = "event_count",
        VOICE_RATE = "voice_rate",
        BITS = "bits",
        CHANNEL_ADDRESS = "channel_address",
        ADDRESS_RANGE = "address_range",
        CHANNEL_RATE = "channel_rate",
        EVENT_IDENTIFIER = "event_identifier",
        NEXT_EVENT = "next_event",
        DATA_OFFSET = "data_offset",
        EVENT_NUMBER = "event_number",
        BUFFER_COUNTS = "buffer_counts",
        LAST_PRE_HISTORY = "last_pre_history",
        TRIGGER_POSITION = "trigger_position",
        DELAYED_START = "delayed_start",
        BLOCK_IDENTIFIER = "block_identifier",
        BLOCK_ADDRESS = "block_address",
        BLOCK_LENGTH = "block_length",
        BUFFER_NUMBER = "buffer_number",
        MISSING_BUFFER = "missing_buffer",
        VOICE_SEQUENCE = "voice_sequence",
        TRUNCATED = "truncated",
        NEVER_CLOSED = "never_closed",
        ZERO_FILLED = "zero_filled",
        OVERWRITTEN = "overwritten",
        BYTES_INSERTED = "bytes_inserted",
        BYTES_REMOVED = "bytes_removed",
        TRAILING_BYTES = "trailing_bytes",
        NON_FINITE = "non_finite",
        RAW_WORDS = "raw_words",
        SWAPPED = "swapped",
        REPEATED = "repeated",
        SECOND_RECORDING = "second_recording",
        SUSPECT_SAMPLES = "suspect_samples",
    }
    xsu {
        IDENTIFIER = "identifier",
        VERSION = "version",
        STRING_LENGTH = "string_length",
        COUNT = "count",
        TRUNCATED = "truncated",
        SHIFTED = "shifted",
        OVERWRITTEN = "overwritten",
        POSITION = "position",
        BOOL = "bool",
        ENUMERATION = "enumeration",
        EIGHT_PAIRS = "eight_pairs",
        TRAILING_BYTES = "trailing_bytes",
    }
    taffmat {
        MISSING_DATA = "missing_data",
        MISSING_HEADER = "missing_header",
        NOT_TEXT = "not_text",
        MISSING_KEY = "missing_key",
        ASSUMED_KEY = "assumed_key",
        DUPLICATE_KEY = "duplicate_key",
        NUMBER = "number",
        DECIMAL_COMMAS = "decimal_commas",
        RATE = "rate",
        FILE_TYPE = "file_type",
        STORAGE_MODE = "storage_mode",
        SERIES_COUNT = "series_count",
        LIST_LENGTH = "list_length",
        SLOTS = "slots",
        DATA_SHORT = "data_short",
        STALE_COUNT = "stale_count",
        PARTIAL_SCAN = "partial_scan",
        DATE = "date",
        DATASET = "dataset",
        ZERO_SLOPE = "zero_slope",
        LONG_RANGE = "long_range",
        NON_FINITE = "non_finite",
        EXTERNAL_CLOCK = "external_clock",
        MISSING_PART = "missing_part",
        PART_MISMATCH = "part_mismatch",
        TIME_UNIT = "time_unit",
        PRE_COUNT = "pre_count",
        SLIP = "slip",
        SUSPECT_SAMPLES = "suspect_samples",
        HEADER_CUT = "header_cut",
        TRAILING_BYTES = "trailing_bytes",
        HEADER_TAIL = "header_tail",
        VOICE_MEMO = "voice_memo",
    }
}

const SPEC_PAGES: [&str; 4] = [
    include_str!("../../spec/common.md"),
    include_str!("../../spec/xmx.md"),
    include_str!("../../spec/xsu.md"),
    include_str!("../../spec/taffmat.md"),
];

struct RuleEntry {
    number: &'static str,
    severity: Severity,
    basis: Basis,
    meaning: &'static str,
    causes: &'static str,
    remedy: &'static str,
}

static ENTRIES: LazyLock<HashMap<&'static str, RuleEntry>> =
    LazyLock::new(|| SPEC_PAGES.iter().flat_map(|page| page.split("\n### ").skip(1)).filter_map(parse_entry).collect());

/// Reads a section of the form that `spec/README.md` lays down.
fn parse_entry(section: &'static str) -> Option<(&'static str, RuleEntry)> {
    let mut heading = section.lines().next()?.split([' ', '`', '(', ',', ')']).filter(|word| !word.is_empty());
    let (number, id) = (heading.next()?, heading.next()?);
    let severity = heading.next()?;
    let severity =
        [Severity::Error, Severity::Warning, Severity::Note].into_iter().find(|s| s.to_string() == severity)?;
    let basis = heading.next()?;
    let basis = [Basis::Vendor, Basis::Ruling, Basis::Observed].into_iter().find(|b| b.to_string() == basis)?;
    let item = |label| section.lines().find_map(|line| line.strip_prefix(label));
    let (meaning, causes, remedy) = (item("- Meaning: ")?, item("- Causes: ")?, item("- Remedy: ")?);
    Some((id, RuleEntry { number, severity, basis, meaning, causes, remedy }))
}

impl Rule {
    /// Every rule, in the order of `spec/`.
    pub fn all() -> impl Iterator<Item = Self> {
        ALL.iter().copied()
    }

    /// The stable id, such as `xmx::block_length`.
    pub fn id(self) -> &'static str {
        self.0
    }

    /// The rule's number in `spec/`, such as `X25`.
    pub fn number(self) -> &'static str {
        self.entry().number
    }

    /// The severity of a finding, unless the rule is allowed.
    pub fn severity(self) -> Severity {
        self.entry().severity
    }

    /// Whether the rule rests on the vendor's document, on what recorders write, or on a ruling.
    pub fn basis(self) -> Basis {
        self.entry().basis
    }

    /// What it means when a file breaks the rule.
    pub fn meaning(self) -> &'static str {
        self.entry().meaning
    }

    /// How files come to break it.
    pub fn causes(self) -> &'static str {
        self.entry().causes
    }

    /// What to do about it.
    pub fn remedy(self) -> &'static str {
        self.entry().remedy
    }

    fn entry(self) -> &'static RuleEntry {
        &ENTRIES[self.0]
    }
}

impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.0)
    }
}

impl FromStr for Rule {
    type Err = String;

    /// Takes a rule's id or its number.
    fn from_str(name: &str) -> Result<Self, String> {
        let is_named = |rule: &Self| [rule.id(), rule.number()].iter().any(|known| known.eq_ignore_ascii_case(name));
        Self::all().find(is_named).ok_or_else(|| {
            let ids: Vec<_> = Self::all().map(Self::id).collect();
            match similar::get_close_matches(name, &ids, 1, 0.6).first() {
                Some(close) => format!("there is no rule `{name}`; did you mean `{close}`?"),
                None => format!("there is no rule `{name}`; `xmxkit explain` lists them"),
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn the_spec_and_the_code_hold_the_same_rules() {
        let in_code: BTreeSet<_> = Rule::all().map(Rule::id).collect();
        assert_eq!(in_code, ENTRIES.keys().copied().collect());
        let sections: usize = SPEC_PAGES.iter().map(|page| page.matches("\n### ").count()).sum();
        assert_eq!(sections, in_code.len(), "a rule's section is malformed or repeated");
        assert_eq!(Rule::all().map(Rule::number).collect::<BTreeSet<_>>().len(), in_code.len());
    }

    #[test]
    fn a_mistyped_rule_gets_a_suggestion() {
        assert_eq!("x25".parse(), Ok(xmx::BLOCK_LENGTH));
        assert!("xmx::block_lenght".parse::<Rule>().unwrap_err().contains("`xmx::block_length`"));
    }
}
