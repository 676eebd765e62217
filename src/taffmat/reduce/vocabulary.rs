//! The keys that TEAC's documents and recorders use, and the forms of their values. Nothing else of a header's text
//! reaches a miniature.

use crate::reduce::numbers::significant_digits;

/// What a key's value is.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum KeyClass {
    /// Only their notation stays, but for the `figures` that steer reading.
    Numbers,
    /// Items of a known form.
    Settings(ValueForm),
    When,
    Names,
    Units,
    Dataset,
    Remark,
    FreeText,
}

/// What the items of a line may be.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum ValueForm {
    Words(&'static [&'static str]),
    /// The same, but a reader goes by how the line starts.
    Families(&'static [&'static str], &'static [&'static str]),
    /// Those of a `CHn_m` line, behind its title.
    Amplifier,
    Slot,
    Firmware,
    Gx1Firmware,
}

const TIME_UNITS: &[&str] = &["S", "S.", "SEC", "SEC.", "SECS", "SECOND", "SECONDS", "秒", "MSEC", "MS"];
const TRIGGERS: &[&str] =
    &["COMMAND", "DATE", "LEVEL", "TIMER", "EXT", "TIME_OUT", "MEDIA_FULL", "SYNC", "PRE", "POST"];
const MODELS: &[&str] = &["GX-1", "LX-10", "LX-20", "LX-110", "LX-120", "LX-1000", "WX-7000"];

const fn words(words: &'static [&'static str]) -> KeyClass {
    KeyClass::Settings(ValueForm::Words(words))
}

#[rustfmt::skip]
const KEYS: [(KeyClass, &[&str]); 20] = [
    (KeyClass::Numbers, &[
        "RATE", "INTERVAL", "NUM_SERIES", "NUM_SAMPS", "X_OFFSET", "CH_SLOT", "RATE_MULTI", "START_PRE_COUNT", "DIVIDE",
        "SLOPE", "Y_OFFSET", "MARK", "STOP_POST_COUNT", "MEMO_LENGTH", "ID_NO", "GX-1_OPTION",
    ]),
    (words(&["1"]), &["VERSION"]),
    (words(&[]), &["DATA", "ID_END", "GX-1_SYS"]),
    (words(TIME_UNITS), &["HORZ_UNITS"]),
    (words(&["INTERLACED", "SEQUENTIAL"]), &["STORAGE_MODE"]),
    (words(&["INTEGER", "LONG", "FLOAT", "DOUBLE"]), &["FILE_TYPE"]),
    (words(&["PC", "PCCARD", "SD", "SD+PC"]), &["REC_MODE"]),
    (words(TRIGGERS), &["START_TRIGGER", "STOP_CONDITION"]),
    (words(&["ON", "OFF"]), &["SYNC"]),
    (KeyClass::Settings(ValueForm::Families(MODELS, &["GX", "LX", "WX"])), &["DEVICE"]),
    (KeyClass::Settings(ValueForm::Families(&["INTERNAL", "EXTERNAL", "EXT"], &["EXT"])), &["CLOCK"]),
    (words(&["OFF", "NONE", "ADDED TO THE END OF EACH SCANNING DATA"]), &["VOICE_MEMO", "GX-1_VOICE_MEMO"]),
    (KeyClass::Settings(ValueForm::Firmware), &["LX10_VERSION", "LX-1000_VERSION"]),
    (KeyClass::Settings(ValueForm::Gx1Firmware), &["GX-1_VERSION"]),
    (KeyClass::When, &["DATE", "TIME", "END_TIME"]),
    (KeyClass::Names, &["SERIES"]),
    (KeyClass::Units, &["VERT_UNITS"]),
    (KeyClass::Dataset, &["DATASET"]),
    (KeyClass::Remark, &["REM"]),
    (KeyClass::FreeText, &["COMMENT", "MEMO"]),
];

const AMPLIFIERS: [&str; 10] =
    ["AR-GXDC", "AR-GXPA", "AR-GXTCK", "PA_AMP", "AO_AMP", "AD_AMP", "DA_AMP", "LX-10_DC100K", "MEMO", "UNKNOWN"];
const SETTINGS: [&str; 6] = ["RANGE", "FILTER", "COUPLING", "IEPE", "WEIGHTING", "HPF"];
const SWITCHES: [&str; 8] = ["ON", "OFF", "AC", "DC", "FLAT", "A", "C", "UNKNOWN"];
const UNITS: [&str; 5] = ["V", "MV", "HZ", "KHZ", "MA"];
/// In these, `#` is a digit, `%` a hexadecimal one and `@` a letter.
const SLOT_KEYS: [&str; 2] = ["SLOT#", "SLOT#_AMP"];
const SLOT_ITEMS: [&str; 4] = ["MAXCH=#", "REV=#", "#", "16"];
const VERSIONS: [&str; 3] = ["V#.##", "V0#.##", "V#.##@"];
const FIRMWARES: [&str; 4] = ["MAIN_FIRM", "MAIN_FPGA", "AMP_FIRM#", "AMP_FPGA#"];
const GX1_VERSIONS: [&str; 2] = ["%%, %%, #.##, #.##, #.##", "%%, %%, #.##, #.##, @#.##"];

fn fits(text: &str, patterns: &[&str]) -> bool {
    let is_alike = |(own, wanted): (u8, u8)| match wanted {
        b'#' => own.is_ascii_digit(),
        b'%' => own.is_ascii_hexdigit(),
        b'@' => own.is_ascii_alphabetic(),
        _ => own.eq_ignore_ascii_case(&wanted),
    };
    patterns.iter().any(|pattern| text.len() == pattern.len() && text.bytes().zip(pattern.bytes()).all(is_alike))
}

/// `None` for a key that may as well be the first word of some text, and for a `CHn_m`.
pub(super) fn class_of(key: &str) -> Option<KeyClass> {
    let listed = KEYS.iter().find(|(_, keys)| fits(key, keys)).map(|(class, _)| *class);
    listed.or(fits(key, &SLOT_KEYS).then_some(KeyClass::Settings(ValueForm::Slot)))
}

pub(super) fn is_amplifier(text: &str) -> bool {
    AMPLIFIERS.contains(&text)
}

/// Such as `400Hz`, `0.5V` or `RANGE=1.0V`. A converted pair's range is a calibration, and has more digits.
fn is_setting(item: &str) -> bool {
    let value = item.split_once('=').filter(|(name, _)| fits(name, &SETTINGS)).map_or(item, |(_, value)| value);
    let (number, unit) = value.split_at(value.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(0));
    let is_step = |number: f64| number < 1e6 && significant_digits(number).len() == 1;
    fits(value, &SWITCHES) || fits(item, &["OUTPUTCH=#"]) || fits(unit, &UNITS) && number.parse().is_ok_and(is_step)
}

fn is_firmware(item: &str) -> bool {
    let named = item.split_once(':').filter(|(name, _)| fits(name, &FIRMWARES));
    fits(named.map_or(item, |(_, version)| version), &VERSIONS)
}

impl ValueForm {
    fn allows(self, item: &str) -> bool {
        match self {
            Self::Words(TIME_UNITS) => fits(item.trim_matches([' ', '[', ']', '(', ')']), TIME_UNITS),
            Self::Words(words) | Self::Families(words, _) => fits(item, words),
            Self::Amplifier => is_setting(item),
            Self::Slot => is_amplifier(item) || fits(item, &SLOT_ITEMS) || fits(item, &VERSIONS),
            Self::Firmware => is_firmware(item),
            Self::Gx1Firmware => false,
        }
    }

    /// The start of a value that is of this form. Behind one item that is not, another line may have run in.
    pub(super) fn known_start(self, value: &str) -> &str {
        if self == Self::Gx1Firmware && fits(value, &GX1_VERSIONS) {
            return value;
        }
        let is_known = |item: &&str| {
            let item = item.trim_end_matches(',').trim_matches(' ');
            item.is_empty() || self.allows(item)
        };
        // A serial number ends the firmware's line, and its last digits could complete a version.
        let open = if self == Self::Firmware { &value[..value.rfind(',').map_or(0, |comma| comma + 1)] } else { value };
        let known = open.split_inclusive(',').take_while(is_known).map(str::len).sum();
        match self {
            Self::Families(_, families) if known == 0 => {
                let start = |family: &&str| value.get(..family.len()).filter(|start| fits(start, &[family]));
                families.iter().find_map(start).unwrap_or_default()
            }
            _ => &value[..known],
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_is_known_up_to_its_first_item_of_another_form() {
        for (key, known, rest) in [
            ("horz_units", "[Sec]", ""),
            ("VERSION", "", "20171123"),
            ("START_TRIGGER", "DATE,", "13:37:41,PRE"),
            ("DEVICE", "LX-110", ""),
            ("DEVICE", "LX", "-4711"),
            ("SLOT1_AMP", "AD_AMP,8,V01.21  ,V02.34", ""),
            ("SLOT2", "AO_AMP,MAXCH=4,", "REV=0ID_NO 7,8"),
            ("LX10_VERSION", "V01.09  ,V5.02g  ,", "00022E202239"),
            ("LX10_VERSION", "V01.09  ,", "V01.39"),
            ("GX-1_VERSION", "13, 0C, 2.03, 1.09, H2.20", ""),
            ("GX-1_VERSION", "", "13, 0C, 83.25"),
        ] {
            let Some(KeyClass::Settings(form)) = class_of(key) else { panic!("{key}") };
            assert_eq!(form.known_start(&format!("{known}{rest}")), known);
        }
        assert_eq!(["SLOTTED", "SLOT2019", "Marks"].map(class_of), [None; 3]);
    }

    #[test]
    fn an_amplifier_has_steps_and_not_a_calibration() {
        assert_eq!(["RANGE=0.5V", "RANGE=1.0V", "FILTER=400Hz", "4mA", "HPF=OFF"].map(is_setting), [true; 5]);
        assert_eq!(["RANGE=83.25V", "RANGE=12V", "RANGE=5", "TAG=ON", "5V side", "V"].map(is_setting), [false; 6]);
    }
}
