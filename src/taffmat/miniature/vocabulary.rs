//! The keys and words that TEAC's documents and recorders use. Nothing else of a header's text reaches a miniature.

use crate::taffmat::channel_lines::position_and_number;

/// What a key's value is.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Class {
    /// Rates and counts.
    Numbers,
    /// Keywords, settings and firmware versions. A serial number may stand among them.
    Words,
    Amplifier,
    /// Numbers that are the customer's own, such as a calibration.
    OwnNumbers,
    When,
    Names,
    Units,
    Dataset,
    Scans,
    Remark,
    FreeText,
}

#[rustfmt::skip]
const KEYS: [(Class, &[&str]); 10] = [
    (Class::Numbers, &[
        "VERSION", "RATE", "INTERVAL", "NUM_SERIES", "X_OFFSET", "CH_SLOT", "RATE_MULTI", "START_PRE_COUNT",
        "STOP_POST_COUNT", "MARK", "DIVIDE", "VOICE_MEMO", "GX-1_VOICE_MEMO",
    ]),
    (Class::Words, &[
        "HORZ_UNITS", "STORAGE_MODE", "FILE_TYPE", "DATA", "DEVICE", "CLOCK", "REC_MODE", "START_TRIGGER",
        "STOP_CONDITION", "SYNC", "ID_END", "GX-1_VERSION", "GX-1_OPTION", "GX-1_SYS", "LX10_VERSION", "LX-1000_VERSION",
    ]),
    (Class::OwnNumbers, &["SLOPE", "Y_OFFSET", "MEMO_LENGTH", "ID_NO"]),
    (Class::When, &["DATE", "TIME", "END_TIME"]),
    (Class::Names, &["SERIES"]),
    (Class::Units, &["VERT_UNITS"]),
    (Class::Dataset, &["DATASET"]),
    (Class::Scans, &["NUM_SAMPS"]),
    (Class::Remark, &["REM"]),
    (Class::FreeText, &["COMMENT", "MEMO"]),
];

#[rustfmt::skip]
const WORDS: [&str; 55] = [
    "INTERLACED", "SEQUENTIAL", "INTEGER", "LONG", "FLOAT", "DOUBLE", "NAN", "INF", "-INF",
    "S", "S.", "SEC", "SEC.", "SECS", "SECOND", "SECONDS", "MSEC", "MS",
    "INTERNAL", "EXTERNAL", "EXT", "COMMAND", "DATE", "LEVEL", "TIMER", "TIME_OUT", "MEDIA_FULL", "SYNC", "PRE", "POST",
    "PC", "PCCARD", "SD", "WAV", "WAV_FORM", "BEFORE", "AFTER", "TRIGGER", "MEMO", "UNKNOWN",
    "RANGE", "FILTER", "COUPLING", "IEPE", "WEIGHTING", "HPF", "MAXCH", "REV", "ON", "OFF", "AC", "DC", "FLAT", "A", "C",
];
const AMPLIFIERS: [&str; 10] =
    ["AR-GXDC", "AR-GXPA", "AR-GXTCK", "PA_AMP", "AO_AMP", "AD_AMP", "DA_AMP", "LX-10_DC100K", "MEMO", "UNKNOWN"];
/// Words that a short number follows, as in `LX-110` and `AMP_FPGA2`.
const NUMBERED: [&str; 8] = ["LX-", "GX-", "WX-", "MAIN_FIRM", "MAIN_FPGA", "AMP_FIRM", "AMP_FPGA", "SLOT"];
const UNITS: [&str; 7] = ["V", "MV", "HZ", "KHZ", "MA", "BITS", "BIT"];
/// Of a model, a channel or a setting. A serial number has more.
const MOST_DIGITS: usize = 4;

pub(super) fn is_short_number(text: &str) -> bool {
    text.len() <= MOST_DIGITS && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// `None` for a key that may as well be the first word of some text.
pub(super) fn class_of(key: &str) -> Option<Class> {
    let key = key.to_ascii_uppercase();
    let is_short = |number: usize| is_short_number(&number.to_string());
    if position_and_number(&key).is_some_and(|(position, number)| is_short(position) && is_short(number)) {
        return Some(Class::Amplifier);
    }
    if key.strip_prefix("SLOT").is_some_and(|rest| is_short_number(rest.strip_suffix("_AMP").unwrap_or(rest))) {
        return Some(Class::Words);
    }
    KEYS.iter().find(|(_, keys)| keys.contains(&key.as_str())).map(|(class, _)| *class)
}

pub(super) fn is_amplifier(text: &str) -> bool {
    AMPLIFIERS.contains(&text)
}

/// A keyword, a model, a version such as `V1.02`, a setting such as `400Hz`, or a number of two digits.
pub(super) fn is_known(word: &str) -> bool {
    let upper = word.to_ascii_uppercase();
    let is_decimal = |text: &str| {
        let (whole, part) = text.split_once('.').unwrap_or((text, ""));
        !whole.is_empty() && is_short_number(whole) && is_short_number(part)
    };
    let version = upper.strip_prefix('V').unwrap_or(&upper);
    WORDS.contains(&upper.as_str())
        || word == "秒"
        || is_amplifier(word)
        || NUMBERED.iter().any(|stem| upper.strip_prefix(stem).is_some_and(is_short_number))
        || UNITS.iter().any(|unit| upper.strip_suffix(unit).is_some_and(is_decimal))
        || version.contains('.') && is_decimal(version)
        || word.len() <= 2 && is_short_number(word)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn settings_are_known_and_names_and_serial_numbers_are_not() {
        for word in ["Sec", "LX-110", "AMP_FPGA2", "V01.21", "0.5V", "400Hz", "AR-GXDC", "8"] {
            assert!(is_known(word), "{word}");
        }
        for word in ["Gearbox", "LX-proto", "00022E202239", "4711", "V8", "123456V", "K7"] {
            assert!(!is_known(word), "{word}");
        }
        let classes = ["ch1_3", "SLOT2_AMP", "date", "SLOTTED", "CH1_20190227"].map(class_of);
        assert_eq!(classes, [Some(Class::Amplifier), Some(Class::Words), Some(Class::When), None, None]);
    }
}
