//! A heading, a paragraph and a table.

/// Rounded down, so that 100% means all.
pub(super) fn percent(part: u64, whole: u64) -> String {
    (10_000 * part)
        .checked_div(whole)
        .map_or(String::new(), |hundredths| format!("{}.{:02}%", hundredths / 100, hundredths % 100))
}

pub(super) struct Section {
    pub(super) heading: &'static str,
    pub(super) text: String,
    pub(super) columns: Vec<String>,
    pub(super) rows: Vec<Vec<String>>,
}

pub(super) fn section(
    heading: &'static str,
    text: &str,
    columns: &str,
    rows: impl IntoIterator<Item = Vec<String>>,
) -> Section {
    Section {
        heading,
        text: text.into(),
        columns: columns.split('|').map(String::from).collect(),
        rows: rows.into_iter().collect(),
    }
}

macro_rules! row {
    ($($cell:expr),*) => { vec![$($cell.to_string()),*] };
}

pub(super) use row;
