//! Judging another implementation: it is given a path, and prints the decoded values as JSON or exits 1.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::PathBuf;
use std::process::{Command, ExitStatus, Stdio};
use std::time::Duration;

use wait_timeout::ChildExt;

use super::case::{Case, Flags};
use super::decoded::Decoded;
use crate::error::{Error, Result};
use crate::fuzzing::Verdict;
use crate::{Document, Options};

/// Room for the largest file that is put to a reader, with every sample on an indented line of its own.
const MOST_OUTPUT: u64 = 50 * Decoded::MOST_SAMPLES;

pub(crate) struct Reader {
    words: Vec<String>,
    timeout: Duration,
}

fn contents(mut file: File) -> io::Result<String> {
    let mut bytes = Vec::new();
    file.rewind()?;
    file.take(MOST_OUTPUT).read_to_end(&mut bytes)?;
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}

impl Reader {
    /// The command is split as a shell would, but no shell runs it.
    pub(crate) fn new(command: &str, timeout: Duration) -> Result<Self> {
        // On Windows a backslash is part of a path, not an escape.
        let command = if cfg!(windows) { command.replace('\\', "\\\\") } else { command.to_owned() };
        let words = shlex::split(&command).filter(|words| !words.is_empty());
        Ok(Self {
            words: words.ok_or_else(|| Error::Usage("--against needs a command, with its quotes closed".into()))?,
            timeout,
        })
    }

    /// The words of the command that name files, such as its script.
    pub(crate) fn files(&self) -> impl Iterator<Item = PathBuf> {
        self.words.iter().map(PathBuf::from).filter(|path| path.is_file())
    }

    /// Its status, or `None` if it hung; then its output and its errors. Files take them, so no pipe can fill up.
    fn run(&self, case: &Case) -> io::Result<(Option<ExitStatus>, String, String)> {
        let (output, errors) = (tempfile::tempfile()?, tempfile::tempfile()?);
        let mut command = Command::new(&self.words[0]);
        command
            .args(&self.words[1..])
            .arg(&case.input)
            .stdin(Stdio::null())
            .stdout(output.try_clone()?)
            .stderr(errors.try_clone()?);
        let mut child = command.spawn()?;
        let status = child.wait_timeout(self.timeout)?;
        if status.is_none() {
            child.kill().and_then(|()| child.wait())?;
        }
        Ok((status, contents(output)?, contents(errors)?))
    }

    /// `None` for a case that the protocol cannot put.
    pub(crate) fn judge(&self, case: &Case) -> Result<Option<Verdict>> {
        if !case.is_recorder_file()
            || case.expectation.as_ref().is_some_and(|expected| expected.options != Flags::default())
        {
            return Ok(None);
        }
        // Where a case states no verdict or no values, this program's own reading stands in.
        let own = Document::open(&case.input, &Options::default().quickly())?;
        let is_valid = if case.expectation.is_some() { case.is_valid() } else { own.report().is_valid() };
        let stated = case.expectation.as_ref().and_then(|expected| expected.decoded.as_ref());
        if is_valid && stated.is_none() && !(own.has_content() && Decoded::can_hold(&own)?) {
            return Ok(None);
        }
        let compare = |found: Decoded| match stated {
            Some(stated) => stated.compare(&found),
            None => Decoded::of(&own).map_err(|error| error.to_string())?.limited_to(&found).compare(&found),
        };
        let (status, output, errors) = self.run(case).map_err(Error::io(self.words[0].as_ref()))?;
        let said =
            errors.lines().rfind(|line| !line.trim().is_empty()).map(|line| format!(": {line}")).unwrap_or_default();
        // An uncaught exception makes Python exit with 1, as a rejection does.
        let has_traceback = errors.contains("Traceback (most recent call last)");
        Ok(Some(match status.map(|status| (status.code(), status)) {
            None => Err(format!("it hangs: no answer within {} s", self.timeout.as_secs_f64())),
            Some((Some(1), _)) if !has_traceback && is_valid => Err(format!("it rejects a valid file{said}")),
            Some((Some(1), _)) if !has_traceback => Ok(()),
            Some((Some(0), _)) if !is_valid => Err("it accepts an invalid file".into()),
            Some((Some(0), _)) => serde_json::from_str::<Decoded>(output.trim_start_matches('\u{feff}'))
                .map_err(|error| format!("its output is not the protocol's JSON: {error}"))
                .and_then(compare),
            Some((_, status)) => Err(format!("it crashes ({status}){said}")),
        }))
    }
}
