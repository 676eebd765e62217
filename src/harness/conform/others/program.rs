//! Running somebody's program on one file, with a limit on its time.

use std::borrow::Cow;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus};
use std::time::Duration;

use super::capture::{Capture, Printed};
use super::process_group::ProcessGroup;
use crate::findings::{Error, Result};
use crate::harness::conform::status::{ValueMismatch, shortened};
use crate::io::Watch;

/// How much of the end of its standard error is looked at.
const MOST_ERROR_BYTES: usize = 64 << 10;
/// No argument can hold it, so it can stand in for a backslash.
const NUL: &str = "\0";

pub(crate) struct Program {
    /// As the user gave it.
    pub(crate) command: String,
    words: Vec<String>,
    timeout: Duration,
    watch: Watch,
}

/// What a program did.
pub(super) struct ProgramRun {
    /// `None` if it had to be stopped.
    status: Option<ExitStatus>,
    timeout: Duration,
    output: Printed,
    errors: String,
    /// Whether it took no byte of its standard input.
    pub(super) ignored_input: bool,
}

/// Splits a command as a shell would. On Windows a backslash is part of a path, and no escape.
fn words(command: &str, keeps_backslashes: bool) -> Option<Vec<String>> {
    let command = if keeps_backslashes { command.replace('\\', NUL) } else { command.to_owned() };
    let words = shlex::split(&command).filter(|words| !words.is_empty())?;
    Some(words.iter().map(|word| word.replace(NUL, "\\")).collect())
}

impl Program {
    /// No shell runs the command. `flag` is what gave it, and `watch` tells of an interrupt.
    pub(crate) fn new(command: &str, flag: &str, timeout: Duration, watch: Watch) -> Result<Self> {
        let words = words(command, cfg!(windows))
            .ok_or_else(|| Error::Usage(format!("{flag} needs a command, with its quotes closed")))?;
        Ok(Self { command: command.into(), words, timeout, watch })
    }

    /// The words of the command that name files, such as its script.
    pub(crate) fn files(&self) -> impl Iterator<Item = PathBuf> {
        self.words.iter().map(PathBuf::from).filter(|path| path.is_file())
    }

    /// Runs it with `path` as its last argument, and `input` on its standard input. Of its standard output, at most
    /// `most_output` bytes are kept.
    pub(super) fn run(&self, path: &Path, input: &[u8], most_output: usize) -> Result<ProgramRun> {
        self.try_to_run(path, input, most_output).map_err(Error::io(self.words[0].as_ref()))
    }

    fn try_to_run(&self, path: &Path, input: &[u8], most_output: usize) -> io::Result<ProgramRun> {
        self.watch.before_io()?;
        let ((output, stdout), (errors, stderr)) = (Capture::start(most_output)?, Capture::start(MOST_ERROR_BYTES)?);
        let (mut unread, mut feed) = io::pipe()?;
        let group = ProcessGroup::spawn(
            Command::new(&self.words[0])
                .args(&self.words[1..])
                .arg(path)
                .stdin(unread.try_clone()?)
                .stdout(stdout)
                .stderr(stderr),
        )?;
        let (status, left) = std::thread::scope(|scope| {
            // The pipe has a reader to the end, so this cannot fail.
            scope.spawn(move || feed.write_all(input));
            let status = group.wait(self.timeout, &self.watch);
            // Taking what it left frees the feeding thread, and tells how much it read.
            (status, io::copy(&mut unread, &mut io::sink()))
        });
        Ok(ProgramRun {
            status: status?,
            timeout: self.timeout,
            output: output.finish()?,
            errors: errors.finish()?.text().into_owned(),
            ignored_input: left? == input.len() as u64,
        })
    }
}

impl ProgramRun {
    /// Its exit code, if it ended of its own will.
    pub(super) fn code(&self) -> Option<i32> {
        // An uncaught exception makes Python exit with 1, as a reader's rejection does.
        self.status?.code().filter(|&code| code != 1 || !self.has_traceback())
    }

    fn has_traceback(&self) -> bool {
        self.errors.contains("Traceback (most recent call last)")
    }

    /// Its standard output, unless that was too long to keep.
    pub(super) fn output(&self) -> Option<Cow<'_, str>> {
        self.output.is_whole().then(|| self.output.text())
    }

    /// The last line of its standard error.
    pub(super) fn said(&self) -> Option<String> {
        self.errors.lines().map(str::trim).rfind(|line| !line.is_empty()).map(shortened)
    }

    /// For a run that did not end as the protocol allows.
    pub(super) fn breakdown(&self, expected: &str) -> ValueMismatch {
        let Some(status) = self.status else {
            let came = format!("no end within {} s, so it was stopped", self.timeout.as_secs_f64());
            return ValueMismatch::new("it hangs", expected, came);
        };
        let ending = status.code().map_or_else(|| status.to_string(), |code| format!("exit {code}"));
        ValueMismatch::new(
            "it crashes",
            expected,
            ending + if self.has_traceback() { ", with a traceback" } else { "" },
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn backslashes_of_windows_paths_survive_in_any_quotes() {
        let command = r#"C:\bin\py.exe "D:\My files\" '\\server\share\w.py'"#;
        assert_eq!(words(command, true).unwrap(), [r"C:\bin\py.exe", r"D:\My files\", r"\\server\share\w.py"]);
        assert_eq!(words(r"my\ reader -v", false).unwrap(), ["my reader", "-v"]);
        assert_eq!((words(" ", true), words("'open", true)), (None, None));
    }
}
