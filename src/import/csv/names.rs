//! What a header's cells say: titles, units, and which column is the time.

/// A spreadsheet takes a cell that starts with one of these for a formula, so an export puts a `'` in front.
pub(crate) const FORMULA_STARTS: [char; 8] = ['=', '+', '-', '@', '＝', '＋', '－', '＠'];

/// Names that mean the time, whatever their unit.
const TIME_NAMES: [&str; 18] = [
    "time",
    "times",
    "timestamp",
    "time stamp",
    "datetime",
    "date time",
    "date/time",
    "elapsed",
    "elapsed time",
    "relative time",
    "zeit",
    "zeitstempel",
    "temps",
    "tiempo",
    "tijd",
    "tid",
    "時間",
    "時刻",
];
/// Names that mean the time only with a unit of time or none: `T [°C]` and `Tempo [km/h]` are channels.
const MAYBE_TIME_NAMES: [&str; 5] = ["t", "tempo", "x_value", "seconds", "sec"];
/// Each with the number of it in a second. Letter case is ignored, as no channel's `S` is asked about.
const TIME_UNITS: [(&[&str], f64); 6] = [
    (&["s", "sec", "secs", "sek", "second", "seconds", "秒"], 1.0),
    (&["ms", "msec", "millis", "milliseconds"], 1e3),
    (&["us", "µs", "μs", "usec", "micros", "microseconds"], 1e6),
    (&["ns", "nsec", "nanoseconds"], 1e9),
    (&["min", "minutes"], 1.0 / 60.0),
    (&["h", "hr", "hours"], 1.0 / 3600.0),
];
/// Enough to tell a row of units from a row of names.
const USUAL_UNITS: [&str; 26] = [
    "V", "mV", "Volt", "A", "mA", "g", "m/s²", "m/s2", "m/s^2", "m/s", "mm/s", "km/h", "m", "mm", "µm", "N", "kN",
    "Nm", "Pa", "kPa", "bar", "°C", "Hz", "rpm", "%", "-",
];

/// What programs write for a missing number, beside a spreadsheet's `#REF!` and the like.
const PLACEHOLDERS: [&str; 8] = ["", "n/a", "#n/a", "#nv", "na", "null", "none", "error"];

/// How many of a unit of time make a second.
pub(super) fn per_second(unit: &str) -> Option<f64> {
    let unit = unit.to_lowercase();
    TIME_UNITS.iter().find(|(names, _)| names.contains(&unit.as_str())).map(|(_, count)| *count)
}

/// The text before the brackets that end it, and the text within them.
fn split_brackets(text: &str) -> Option<(&str, &str)> {
    let (open, close) = [('[', ']'), ('(', ')'), ('（', '）')].into_iter().find(|(_, close)| text.ends_with(*close))?;
    let mut depth = 0;
    let (at, _) = text.char_indices().rev().find(|&(_, character)| {
        depth += i32::from(character == close) - i32::from(character == open);
        depth == 0
    })?;
    let within = text[at + open.len_utf8()..text.len() - close.len_utf8()].trim();
    // `Hub (2)` is the second hub.
    let is_a_count = open != '[' && within.parse::<u32>().is_ok();
    (!is_a_count).then(|| (text[..at].trim_end(), within))
}

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(super) struct Name {
    pub(super) title: String,
    pub(super) units: String,
}

impl Name {
    pub(super) fn parse(cell: &str) -> Self {
        let cell = cell.strip_prefix('\'').filter(|rest| rest.starts_with(FORMULA_STARTS)).unwrap_or(cell);
        let (title, units) = split_brackets(cell).unwrap_or((cell, ""));
        Self { title: title.into(), units: units.into() }
    }

    /// With the cell below it, of a row of units.
    pub(super) fn with_units(cell: &str, below: &str) -> Self {
        match split_brackets(below) {
            _ if matches!(below, "" | "-") => Self::parse(cell),
            Some(("", units)) => Self { title: cell.into(), units: units.into() },
            _ => Self { title: cell.into(), units: below.into() },
        }
    }

    /// Whether it may as well be a temperature.
    pub(super) fn is_a_bare_capital_t(&self) -> bool {
        self.title == "T" && self.units.is_empty()
    }

    /// If it names the time, its unit, which may be empty. That may also trail the name, as in `time_ms` or `t in s`.
    pub(super) fn time_unit(&self) -> Option<String> {
        let title = self.title.to_lowercase();
        let trailing = title.rsplit_once(['_', ' ', '/']).filter(|(_, unit)| per_second(unit).is_some());
        let (title, unit) = match trailing.filter(|_| self.units.is_empty()) {
            Some((title, unit)) => (title.trim_end_matches([' ', '_', '/']).trim_end_matches(" in"), unit),
            None => (title.as_str(), self.units.as_str()),
        };
        let is_time = TIME_NAMES.contains(&title)
            || MAYBE_TIME_NAMES.contains(&title) && (unit.is_empty() || per_second(unit).is_some());
        is_time.then(|| unit.into())
    }
}

pub(super) fn has_time(cells: &[String]) -> bool {
    cells.iter().any(|cell| Name::parse(cell).time_unit().is_some())
}

pub(super) fn has_units(cells: &[String]) -> bool {
    cells.iter().any(|cell| !Name::parse(cell).units.is_empty())
}

/// Whether a row of text is a first row of data gone wrong, since the row above it is plainly the header.
pub(super) fn is_spoilt_data(above: &[String], row: &[String]) -> bool {
    let is_placeholder = |cell: &String| {
        cell.starts_with('#') && cell.ends_with(['!', '?']) || PLACEHOLDERS.contains(&cell.to_lowercase().as_str())
    };
    let looks_like_names = |cells: &[String]| has_time(cells) || has_units(cells);
    looks_like_names(above) && !looks_like_names(row) || row.iter().all(is_placeholder)
}

/// Whether a row gives the units of the names above it.
pub(super) fn are_units(names: &[String], row: &[String]) -> bool {
    let filled = || row.iter().filter(|cell| !cell.is_empty());
    let is_bracketed = |cell: &String| matches!(split_brackets(cell), Some(("", _)));
    let is_unit_of_time =
        |(name, cell): (&String, &String)| Name::parse(name).time_unit().is_some() && per_second(cell).is_some();
    let is_usual = |cell: &&String| USUAL_UNITS.contains(&cell.as_str()) || per_second(cell).is_some();
    filled().all(is_bracketed)
        || names.iter().zip(row).any(is_unit_of_time)
        || !has_time(row) && 2 * filled().filter(is_usual).count() > filled().count()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn units_are_what_the_last_brackets_hold() {
        for (cell, title, units) in [
            ("Hub [m/s²]", "Hub", "m/s²"),
            ("Kraft(N)", "Kraft", "N"),
            ("Mic (left) [dB(A)]", "Mic (left)", "dB(A)"),
            ("Mic (dB(A))", "Mic", "dB(A)"),
            ("Hub (left) []", "Hub (left)", ""),
            ("Hub (2)", "Hub (2)", ""),
            ("'=1+1 [V]", "=1+1", "V"),
            ("'tis]", "'tis]", ""),
        ] {
            assert_eq!(Name::parse(cell), Name { title: title.into(), units: units.into() });
        }
    }

    #[test]
    fn the_time_is_known_by_its_name_and_a_temperature_is_not_it() {
        let unit = |cell: &str| Name::parse(cell).time_unit();
        let times = ["Time", "TIME (MS)", "time_us", "t in s", "Zeit / ms", "Elapsed Time", "time [deg]"];
        assert_eq!(times.map(unit), ["", "MS", "us", "s", "ms", "", "deg"].map(|unit| Some(unit.into())));
        assert_eq!(["T [°C]", "Tempo [km/h]", "Rise time [ms]", "a_s"].map(unit), [None, None, None, None]);
    }
}
