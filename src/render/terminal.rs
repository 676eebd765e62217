//! Findings on a terminal, drawn by miette.

use std::fmt::Write;
use std::path::PathBuf;

use miette::{GraphicalReportHandler, GraphicalTheme};

use super::finding::Finding;
use crate::findings::{Diagnostic, Format, Report, Result};
use crate::io::{companion, with_suffix};
use crate::text::printable;
use crate::text::shell::suggested_command;

/// Lines on what is left of a recording past this number are counted.
const MOST_REMAINDERS: usize = 12;

/// A path as text for a terminal, with only this system's separator.
#[cfg(feature = "cli")]
pub(crate) fn shown_path(path: &std::path::Path) -> String {
    printable(&path.to_string_lossy().replace('/', std::path::MAIN_SEPARATOR_STR)).into_owned()
}

/// Blanks miette's line numbers, which count the rows of the excerpt and mean nothing in the file.
fn without_line_numbers(drawn: &str) -> String {
    let blanked = |line: &str| match line.split_once('│') {
        Some((gutter, rest)) if gutter.trim().parse::<u8>().is_ok() => {
            format!("{}│{}\n", " ".repeat(gutter.len()), rest.trim_end())
        }
        _ if line.trim_start().starts_with("╭─[") => format!(
            "{}\n",
            line.rsplitn(3, ':')
                .last()
                .map_or(line.into(), |name| name.to_owned() + if line.contains('\u{1b}') { "\u{1b}[0m]" } else { "]" })
        ),
        _ => format!("{}\n", line.trim_end()),
    };
    drawn.lines().map(blanked).collect()
}

/// A name for the repaired file that shows its format, even if the damaged one's does not.
fn repaired_path(report: &Report) -> PathBuf {
    let path = with_suffix(&report.path, "-fixed");
    match report.format {
        Some(format) if Format::from_extension(&path) != Some(format) => companion(&path, format.extension()),
        _ => path,
    }
}

fn draw(report: &Report, diagnostic: &Diagnostic, has_colour: bool) -> Result<String> {
    let command = suggested_command("repair", &report.path, &repaired_path(report));
    let heading = format!("{} ({}, by {})", diagnostic.rule, diagnostic.severity, super::basis(diagnostic));
    let shown = Finding::new(report, diagnostic, heading, &command)?;
    let mut theme = if has_colour { GraphicalTheme::unicode() } else { GraphicalTheme::unicode_nocolor() };
    theme.styles.linum = Default::default();
    // The terminal wraps long lines, so that a command in the help can be copied whole.
    let handler = GraphicalReportHandler::new_themed(theme).with_wrap_lines(false).with_links(false);
    let mut drawn = String::new();
    // Writing to a string fails only if miette cannot place a label, and then the message alone is still of use.
    Ok(handler
        .render_report(&mut drawn, &shown)
        .map_or_else(|_| format!("{shown}\n"), |()| without_line_numbers(&drawn)))
}

/// Every finding with its bytes, and then what is left of a damaged recording, as `xmxkit check` shows them.
///
/// ```
/// let document = xmxkit::Document::from_bytes("a.xmx", Vec::new(), &xmxkit::Options::default())?;
/// assert!(xmxkit::terminal_report(document.report(), false)?.contains("the file is empty"));
/// # Ok::<(), xmxkit::Error>(())
/// ```
///
/// # Errors
/// [`Error::Io`](crate::Error::Io) if the file can no longer be read.
pub fn terminal_report(report: &Report, has_colour: bool) -> Result<String> {
    render(report, has_colour, |_| true)
}

/// Each finding that `is_shown`, and then what is left of a damaged recording.
pub(crate) fn render(report: &Report, has_colour: bool, is_shown: impl Fn(&Diagnostic) -> bool) -> Result<String> {
    let mut text = String::new();
    for diagnostic in report.diagnostics.iter().filter(|diagnostic| is_shown(diagnostic)) {
        let _ = writeln!(text, "{}", draw(report, diagnostic, has_colour)?);
    }
    Ok(text + &listed("What is left:", &super::remainder_lines(&report.remaining)))
}

/// An indented list under a heading, cut off where it gets long; nothing if it is empty.
pub(crate) fn listed(heading: &str, lines: &[String]) -> String {
    let more = (lines.len() > MOST_REMAINDERS)
        .then(|| format!("and {} more; `--json` lists all", lines.len() - MOST_REMAINDERS));
    let lines: String =
        lines.iter().take(MOST_REMAINDERS).chain(&more).map(|line| format!("  {}\n", printable(line))).collect();
    if lines.is_empty() { lines } else { format!("{heading}\n{lines}") }
}
