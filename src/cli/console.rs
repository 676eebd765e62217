//! Standard output and error, and the progress bar.

use std::collections::HashSet;
use std::fmt::Display;
use std::io::{self, BufWriter, IsTerminal, Stdout, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use unicode_width::UnicodeWidthStr;

use super::outcome::Outcome;
use super::system;
use crate::collection::{Entry, Skipped};
use crate::findings::{Error, Report, Result, Severity};
use crate::io::{Observer, Watch};
use crate::render::terminal::{listed, render, shown_path};
use crate::text::{is_unsafe, printable};

/// A job that is done within this time gets no progress bar.
const BAR_DELAY: Duration = Duration::from_millis(400);

struct Monitor {
    started: Instant,
    has_bar: bool,
    bar: OnceLock<ProgressBar>,
    /// A job may open a file several times, and each notices the same.
    warnings: Mutex<HashSet<String>>,
}

impl Monitor {
    fn new(has_bar: bool) -> Arc<Self> {
        Arc::new(Self { started: Instant::now(), has_bar, bar: OnceLock::new(), warnings: Mutex::default() })
    }
}

fn warning_line(warning: &str) -> String {
    format!("warning: {}\n", printable(warning))
}

impl Observer for Monitor {
    /// An interrupt fails the next read or write, so that the job cleans up as after any other failure.
    fn before_io(&self) -> io::Result<()> {
        if super::signals::is_interrupted() {
            Err(io::Error::other("interrupted; nothing was written"))
        } else {
            Ok(())
        }
    }

    fn progress(&self, pass: &str, done: u64, total: u64) {
        if self.has_bar && self.started.elapsed() > BAR_DELAY {
            let style = || {
                ProgressStyle::with_template("{msg:16} {wide_bar} {percent:>3}% {elapsed}")
                    .unwrap_or(ProgressStyle::default_bar())
            };
            let bar = self.bar.get_or_init(|| ProgressBar::new(total).with_style(style()));
            if bar.message() != pass {
                bar.set_message(pass.to_owned());
            }
            bar.update(|state| {
                state.set_len(total);
                state.set_pos(done);
            });
        }
    }

    fn warn(&self, warning: &str) {
        if self.warnings.lock().unwrap_or_else(PoisonError::into_inner).insert(warning.to_owned()) {
            let write = || io::stderr().write_all(warning_line(warning).as_bytes());
            let _ = self.bar.get().map_or_else(write, |bar| bar.suspend(write));
        }
    }
}

pub(super) struct Console {
    out: Mutex<BufWriter<Stdout>>,
    is_closed: AtomicBool,
    is_terminal: bool,
    monitor: Arc<Monitor>,
    pub(super) has_colour: bool,
}

fn wants_colour(stream: &impl IsTerminal) -> bool {
    stream.is_terminal()
        && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
        && std::env::var_os("TERM").is_none_or(|name| name != "dumb")
        && system::enable_colour()
}

impl Console {
    pub(super) fn new() -> Self {
        Self {
            out: Mutex::new(BufWriter::new(io::stdout())),
            is_closed: AtomicBool::new(false),
            is_terminal: io::stdout().is_terminal(),
            monitor: Monitor::new(io::stderr().is_terminal()),
            has_colour: wants_colour(&io::stdout()),
        }
    }

    pub(super) fn observer(&self) -> Arc<dyn Observer> {
        self.monitor.clone()
    }

    /// For files that are read side by side, whose passes one bar could not show.
    pub(super) fn observer_without_bar(&self) -> Arc<dyn Observer> {
        Monitor::new(false)
    }

    /// For a job that writes files, which it then removes if it is interrupted.
    pub(super) fn watch(&self) -> Watch {
        super::signals::catch_interrupts();
        Watch(Some(self.observer()))
    }

    /// Whether nobody reads standard output any more.
    pub(super) fn is_closed(&self) -> bool {
        self.is_closed.load(Ordering::Relaxed)
    }

    fn clear_bar(&self) {
        self.monitor.bar.get().into_iter().for_each(ProgressBar::finish_and_clear);
    }

    /// A closed pipe drops the text and nothing else: the job goes on to its verdict and its files.
    fn with_out(&self, write: impl FnOnce(&mut BufWriter<Stdout>) -> io::Result<()>) -> Result<()> {
        self.clear_bar();
        if self.is_closed() {
            return Ok(());
        }
        match write(&mut self.out.lock().unwrap_or_else(PoisonError::into_inner)) {
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => {
                self.is_closed.store(true, Ordering::Relaxed);
                Ok(())
            }
            other => other.map_err(Error::io(Path::new("standard output"))),
        }
    }

    pub(super) fn print(&self, text: impl Display) -> Result<()> {
        self.with_out(|out| write!(out, "{text}"))
    }

    /// A person who watches a long run sees the text at once.
    pub(super) fn print_promptly(&self, text: impl Display) -> Result<()> {
        self.print(text)?;
        if self.is_terminal { self.flush() } else { Ok(()) }
    }

    pub(super) fn line(&self, text: impl Display) -> Result<()> {
        self.with_out(|out| writeln!(out, "{text}"))
    }

    pub(super) fn json(&self, value: &impl serde::Serialize) -> Result<()> {
        self.line(json_line(value))
    }

    pub(super) fn flush(&self) -> Result<()> {
        self.with_out(Write::flush)
    }

    /// Standard output may be a file on a share, which says only at the close that it is full.
    pub(super) fn finish(&self) -> Result<()> {
        self.with_out(|out| out.flush().and_then(|()| system::close_output()))
    }

    pub(super) fn remark(&self, text: impl Display) {
        let _ = self.flush();
        let _ = write!(io::stderr(), "{text}");
    }

    pub(super) fn warn(&self, warning: &str) {
        self.remark(warning_line(warning));
    }

    /// Names what a walk has skipped although it may be, or hold, a recording.
    pub(super) fn note_skipped(&self, skipped: &Skipped) {
        for folder in skipped.system_folders.iter().map(|path| shown_path(path)) {
            self.remark(format_args!("note: the system's folder {folder} is left out; name it to read it\n"));
        }
        for header in skipped.spare_headers.iter().map(|path| shown_path(path)) {
            self.remark(format_args!("note: the spare header {header} is left out; name it to read it\n"));
        }
        if let Some(first) = skipped.unread_files.first() {
            let files = first_and_more(first, skipped.unread_files.len());
            self.remark(format_args!("note: not named as a recording, and could not be read: {files}\n"));
        }
    }

    pub(super) fn warn_if_empty(&self, entries: &[Entry]) {
        if entries.is_empty() {
            self.warn("there is no recording or setup under these paths, so nothing is checked");
        }
    }

    /// The end of every command that writes files.
    pub(super) fn written(&self, files: &[PathBuf], warnings: &[String]) -> Result<Outcome> {
        warnings.iter().for_each(|warning| self.warn(warning));
        files.iter().try_for_each(|file| self.line(format_args!("wrote {}", shown_path(file))))?;
        Ok(Outcome::Good)
    }

    /// Shows a report's errors on standard error.
    pub(super) fn show_errors(&self, report: &Report) {
        let is_error = |found: &crate::Diagnostic| {
            found.severity == Severity::Error || report.is_valid() && found.rule.severity() == Severity::Error
        };
        let text = render(report, wants_colour(&io::stderr()), is_error);
        self.remark(text.unwrap_or_else(|_| printable(&report.headline()).into_owned() + "\n"));
    }

    pub(super) fn fail(&self, error: &Error) -> Outcome {
        match error {
            Error::Invalid(report) => {
                self.show_errors(report);
                let advice = if report.format.is_some() && !report.remaining.is_empty()
                    || report.diagnostics.iter().any(|found| found.repair.is_some())
                {
                    "; `xmxkit repair` salvages what it can"
                } else {
                    ""
                };
                self.remark(format_args!("error: {} has errors{advice}\n", shown_path(&report.path)));
            }
            Error::Unwritable(errors) => self.remark(listed(
                "error: these values cannot be written:",
                &errors.iter().map(ToString::to_string).collect::<Vec<_>>(),
            )),
            Error::Io { path, source } => {
                self.remark(format_args!("error: {}: {}\n", shown_path(path), printable(&io_reason(path, source))));
            }
            _ => self.remark(format_args!("error: {}\n", printable(&error.to_string()))),
        }
        if matches!(error, Error::Io { .. } | Error::Usage(_)) { Outcome::Failed } else { Outcome::Bad }
    }
}

/// Why a file could not be read or written, without its path.
pub(super) fn io_reason(path: &Path, error: &io::Error) -> String {
    if system::is_unmatched_pattern(path) { "no file matches".into() } else { error.to_string() }
}

/// JSON on one line, with even those characters escaped that JSON allows but a terminal would obey.
///
/// On Windows it is all ASCII, because PowerShell and Python read a program's output in a code page, not as UTF-8.
pub(super) fn json_line(value: &impl serde::Serialize) -> String {
    let text = serde_json::to_string(value).unwrap_or_else(|_| "null".into());
    let needs_escape = |character: char| is_unsafe(character) || cfg!(windows) && !character.is_ascii();
    if !text.contains(needs_escape) {
        return text;
    }
    let mut escaped = String::new();
    for character in text.chars() {
        if needs_escape(character) {
            escaped.extend(character.encode_utf16(&mut [0; 2]).iter().map(|unit| format!("\\u{unit:04x}")));
        } else {
            escaped.push(character);
        }
    }
    escaped
}

/// Some files, by the first of them.
pub(super) fn first_and_more(first: &Path, files: usize) -> String {
    if files == 1 { shown_path(first) } else { format!("{} and {} more", shown_path(first), files - 1) }
}

/// Rows in aligned columns, indented by two spaces.
pub(super) fn columns(rows: &[Vec<String>]) -> String {
    let rows: Vec<Vec<_>> = rows.iter().map(|row| row.iter().map(|cell| printable(cell)).collect()).collect();
    let width =
        |column: usize| rows.iter().filter_map(|row| row.get(column)).map(|cell| cell.width()).max().unwrap_or(0);
    let widths: Vec<_> = (0..rows.iter().map(Vec::len).max().unwrap_or(0)).map(width).collect();
    let line = |row: &Vec<std::borrow::Cow<'_, str>>| {
        let cells: String = row
            .iter()
            .zip(&widths)
            .map(|(cell, width)| format!("  {cell}{}", " ".repeat(width - cell.width())))
            .collect();
        cells.trim_end().to_owned() + "\n"
    };
    rows.iter().map(line).collect()
}
