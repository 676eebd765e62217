//! The list as a file: its name, its tie to the content of the file that it describes, reading and writing.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::Xxh3;

use super::LossList;
use crate::findings::{Diagnostic, Error, Result, rule};
use crate::io::{Outputs, Source, UserText, companion, extension, file_name, find_list, list_path};
use crate::recording::{Assumption, Recording};

/// The version of the file. Keys may be added without a new one.
const LIST_FORMAT: u32 = 1;
/// Some millions of ranges.
const LARGEST_LIST: u64 = 1 << 30;

/// What tells one file's content from another's. Of a pair it is the data file's, so that the header may be edited.
#[derive(Debug, PartialEq, Eq, Serialize, Deserialize)]
struct Tie {
    bytes: u64,
    xxh128: String,
}

impl Tie {
    fn of(content: &Source) -> Result<Self> {
        let mut hash = Xxh3::new();
        content.stream(0..content.len(), |bytes| {
            hash.update(bytes);
            Ok(())
        })?;
        Ok(Self { bytes: content.len(), xxh128: format!("{:032x}", hash.digest128()) })
    }

    fn holds_for(&self, content: &Source) -> Result<bool> {
        Ok(self.bytes == content.len() && *self == Self::of(content)?)
    }
}

/// The keys that stand before the list's own.
#[derive(Serialize, Deserialize)]
struct Preamble {
    xmxkit_losses: u32,
    /// Older lists have none.
    content: Option<Tie>,
}

#[derive(Serialize)]
struct Stored<'a> {
    #[serde(flatten)]
    preamble: Preamble,
    #[serde(flatten)]
    list: &'a LossList,
}

impl LossList {
    /// Writes it beside an output that is written already, unless it is empty.
    pub(crate) fn write_beside(&self, output: &Path, outputs: &mut Outputs) -> Result<()> {
        let content = if extension(output) == "hdr" { companion(output, "dat") } else { output.to_owned() };
        self.write_tied_to(&content, output, outputs)
    }

    /// The same, with warnings for the user of that output.
    pub(crate) fn deliver(&self, output: &Path, outputs: &mut Outputs, warnings: &mut Vec<String>) -> Result<()> {
        warnings.extend(self.warnings(output));
        self.write_beside(output, outputs)
    }

    /// Writes it beside an output whose samples another of the outputs holds.
    pub(crate) fn write_tied_to(&self, content: &Path, output: &Path, outputs: &mut Outputs) -> Result<()> {
        if self.is_empty() {
            return Ok(());
        }
        let content = outputs.reopen(content)?.as_ref().map(Tie::of).transpose()?;
        let stored = Stored { preamble: Preamble { xmxkit_losses: LIST_FORMAT, content }, list: self };
        let text = serde_json::to_string_pretty(&stored).map_err(|error| Error::unwritable("loss list", error))?;
        outputs.write(&list_path(output), (text + "\n").as_bytes())
    }
}

/// What a list beside a file has turned out to be.
enum Standing {
    Own(LossList),
    /// With the reason.
    Foreign(String),
    Unreadable(String),
}

/// A list that lies beside a file, and has something to say.
pub(crate) struct Beside {
    path: PathBuf,
    is_tied: bool,
    standing: Standing,
}

/// The list and its tie, or why they cannot be read.
fn parse(source: &Source) -> Result<Result<(LossList, Option<Tie>), String>> {
    if source.len() > LARGEST_LIST {
        return Ok(Err(format!("it has {} bytes, but may have at most {LARGEST_LIST}", source.len())));
    }
    let text = UserText::read(source, LARGEST_LIST, rule::file::UNUSABLE_LIST)?.text;
    Ok(serde_json::from_str(&text).map_err(|error| error.to_string()).and_then(|preamble| match preamble {
        Preamble { xmxkit_losses: LIST_FORMAT, content } => {
            serde_json::from_str(&text).map(|list| (list, content)).map_err(|error| error.to_string())
        }
        Preamble { xmxkit_losses: other, .. } => {
            Err(format!("it has format {other}, but this xmxkit reads format {LIST_FORMAT}"))
        }
    }))
}

impl Beside {
    /// Reads a list, and holds its tie against a file's content. `None` if it lists nothing.
    pub(crate) fn read(source: &Source, content: &Source) -> Result<Option<Self>> {
        let parsed = parse(source)?;
        let is_tied = matches!(parsed, Ok((_, Some(_))));
        let standing = match parsed {
            Err(why) => Standing::Unreadable(why),
            Ok((list, _)) if list.is_empty() => return Ok(None),
            Ok((_, Some(tie))) if !tie.holds_for(content)? => {
                Standing::Foreign(format!("it was written for other content than {} has", file_name(content.path())))
            }
            Ok((list, _)) => Standing::Own(list),
        };
        Ok(Some(Self { path: source.path().to_owned(), is_tied, standing }))
    }

    /// Looks for the list beside a file on disk, and reads it.
    pub(crate) fn of(file: &Source, content: &Source) -> Result<Option<Self>> {
        match find_list(file.path()).filter(|_| file.is_on_disk()) {
            Some(path) => Self::read(&Source::open(&path, file.watch())?, content),
            None => Ok(None),
        }
    }

    /// Makes a table's list count each channel's samples, where so many rows stand before the first.
    pub(crate) fn without_leads(mut self, leads: &[u64]) -> Self {
        if let Standing::Own(LossList { losses, suspect, cut_off, .. }) = &mut self.standing {
            let ranges = losses.iter_mut().chain(suspect).map(|loss| (loss.channel, &mut loss.first));
            for (channel, first) in ranges.chain(cut_off.iter_mut().map(|end| (end.channel, &mut end.first))) {
                *first = first.saturating_sub(leads.get(channel.wrapping_sub(1)).copied().unwrap_or(0));
            }
        }
        self
    }

    /// The list stays the file's own only if the recording has a place for all that it names.
    pub(crate) fn held_against(self, recording: Option<&Recording>) -> Self {
        // A tie shows that the samples are the same, even if their header is gone.
        let own = self.own().filter(|_| recording.is_some() || !self.is_tied);
        match own.and_then(|list| list.misfit(recording, !self.is_tied)) {
            Some(why) => Self { standing: Standing::Foreign(why), ..self },
            None => self,
        }
    }

    /// Why it is not applied, if it is not.
    pub(crate) fn objection(&self) -> Option<String> {
        self.own().is_none().then(|| self.finding().message)
    }

    /// The list, if it is the file's own.
    pub(crate) fn own(&self) -> Option<&LossList> {
        if let Standing::Own(list) = &self.standing { Some(list) } else { None }
    }

    /// What the file's recording gains by it. Damage breaks a tie, so a damaged file's own list may seem foreign.
    pub(crate) fn doubts(&self, is_file_damaged: bool) -> LossList {
        match &self.standing {
            Standing::Own(list) => list.clone(),
            Standing::Foreign(_) if !is_file_damaged => LossList::default(),
            Standing::Foreign(_) | Standing::Unreadable(_) => {
                let assumption = Assumption::ListNotApplied(file_name(&self.path)).to_string();
                LossList { assumptions: vec![assumption], ..LossList::default() }
            }
        }
    }

    pub(crate) fn finding(&self) -> Diagnostic {
        let name = file_name(&self.path);
        let unusable = |message: String| {
            Diagnostic::new(rule::file::UNUSABLE_LIST, 0..0, message)
                .help("whatever it lists as lost or suspect now passes for data")
        };
        let finding = match &self.standing {
            Standing::Own(list) => Diagnostic::new(rule::file::LOSSES, 0..0, format!("by {name}, {}", list.summary()))
                .help("keep the list with the file; lost samples read as NaN, and suspect ones as they are"),
            Standing::Foreign(why) => unusable(format!("{name} belongs to another file, and is not applied: {why}")),
            Standing::Unreadable(why) => unusable(format!("{name} cannot be read, and is not applied: {why}")),
        };
        finding.in_file(&self.path)
    }
}
