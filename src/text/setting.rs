//! The settings that errors and warnings name. The library's caller knows one by its field, its argument or its recipe
//! key, and the program's user by its flag.

use std::fmt;
use std::sync::atomic::{AtomicBool, Ordering};

/// Messages are plain strings in the public API, so they have to be worded for their reader when they are made.
static IS_THE_PROGRAM: AtomicBool = AtomicBool::new(false);

/// From now on, this process names settings by their flags.
#[cfg(feature = "cli")]
pub(crate) fn name_by_flags() {
    IS_THE_PROGRAM.store(true, Ordering::Relaxed);
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Setting {
    field: &'static str,
    pub(crate) flag: &'static str,
}

impl fmt::Display for Setting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if IS_THE_PROGRAM.load(Ordering::Relaxed) { f.write_str(self.flag) } else { write!(f, "`{}`", self.field) }
    }
}

macro_rules! settings {
    ($($name:ident = $field:literal, $flag:literal;)*) => {
        $(pub(crate) const $name: Setting = Setting { field: $field, flag: $flag };)*

        #[cfg(all(test, feature = "cli"))]
        pub(crate) const ALL: &[Setting] = &[$($name),*];
    };
}

settings! {
    EVENT = "Comparison::event", "--event";
    PICKS = "Comparison::picks", "--channel";
    TOLERANCE = "Comparison::tolerance", "--tolerance";
    BITS = "Conversion::bits", "--bits";
    CHANNELS = "Conversion::channels", "--channel";
    DECIMAL_COMMA = "Conversion::decimal_comma", "--decimal-comma";
    DIALECT = "Conversion::dialect", "--dialect";
    EXCEL = "Conversion::excel", "--excel";
    FROM = "Conversion::from", "--from";
    FULL_SCALE = "Conversion::full_scale", "--full-scale";
    JOIN = "Conversion::join", "--join";
    RATE = "Conversion::rate", "--rate";
    SPLIT_SIZE = "Conversion::split_size", "--split-size";
    STARTED = "Conversion::started", "--started";
    TO = "Conversion::to", "--to";
    XMX_STYLE = "Conversion::xmx_style", "--xmx-style";
    XSU_VERSION = "Conversion::xsu_version", "--xsu-version";
    ALLOW = "Options::allow", "--allow";
    DIGITAL = "Options::digital", "--digital";
    ENCODING = "Options::encoding", "--encoding";
    FORCE = "Options::force", "--force";
    VOICE_FORMAT = "Options::voice_format", "--voice-format";
    LIKE = "like", "--like";
    PRE_HISTORY = "pre_history", "--pre-history";
    VOICE_RATE = "voice_rate", "--voice-rate";
}
