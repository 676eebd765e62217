//! The count of a run's files: by verdict, and by what is wrong with them.

use std::cmp::Reverse;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use crate::cli::console::{columns, first_and_more};
use crate::cli::outcome::Outcome;
use crate::collection::{Entry, Skipped};
use crate::findings::Rule;
use crate::render::not_checked;
use crate::text::plural;

/// How one file fared, and why.
pub(super) enum FileVerdict {
    Sound,
    /// Valid, with the rule of its first warning.
    Warned(Rule),
    /// With the rule of its root cause.
    Invalid(Rule),
    /// With what the system said.
    Unreadable(String),
}

impl FileVerdict {
    pub(super) fn outcome(&self) -> Outcome {
        match self {
            Self::Sound | Self::Warned(_) => Outcome::Good,
            Self::Invalid(_) => Outcome::Bad,
            Self::Unreadable(_) => Outcome::Failed,
        }
    }
}

/// The files that have one cause, and the first of them.
struct CauseGroup {
    cause: String,
    files: usize,
    example: PathBuf,
}

#[derive(Default)]
struct Groups(Vec<CauseGroup>);

impl Groups {
    fn add(&mut self, cause: &str, path: &Path) {
        match self.0.iter_mut().find(|group| group.cause == cause) {
            Some(group) => group.files += 1,
            None => self.0.push(CauseGroup { cause: cause.to_owned(), files: 1, example: path.to_owned() }),
        }
    }

    fn files(&self) -> usize {
        self.0.iter().map(|group| group.files).sum()
    }

    fn most_frequent_first(&self) -> Vec<&CauseGroup> {
        let mut groups: Vec<_> = self.0.iter().collect();
        groups.sort_by_key(|group| (Reverse(group.files), &group.cause));
        groups
    }

    /// Nothing if there is no group.
    fn table(&self, heading: &str) -> String {
        let Some(most) = self.0.iter().map(|group| group.files).max() else { return String::new() };
        let digits = most.to_string().len();
        let row = |group: &CauseGroup| {
            vec![format!("{:digits$}", group.files), group.cause.clone(), first_and_more(&group.example, group.files)]
        };
        format!("{heading}\n{}", columns(&self.most_frequent_first().into_iter().map(row).collect::<Vec<_>>()))
    }

    fn json(&self, cause_key: &str) -> Value {
        let object = |group: &CauseGroup| json!({ cause_key: group.cause, "files": group.files, "example": group.example.to_string_lossy() });
        self.most_frequent_first().into_iter().map(object).collect()
    }
}

pub(super) fn caveat_line(not_checked: &str) -> String {
    format!("not checked: {not_checked}\n")
}

pub(super) struct CheckCounts {
    sound: usize,
    warned: Groups,
    invalid: Groups,
    unreadable: Groups,
    /// These are among the others too.
    misnamed: Vec<PathBuf>,
    skipped: Skipped,
    is_quick: bool,
}

impl CheckCounts {
    pub(super) fn new(skipped: Skipped, is_quick: bool) -> Self {
        let (sound, warned, invalid, unreadable, misnamed) = Default::default();
        Self { sound, warned, invalid, unreadable, misnamed, skipped, is_quick }
    }

    pub(super) fn add(&mut self, entry: &Entry, verdict: &FileVerdict) {
        match verdict {
            FileVerdict::Sound => self.sound += 1,
            FileVerdict::Warned(rule) => self.warned.add(rule.id(), &entry.path),
            FileVerdict::Invalid(rule) => self.invalid.add(rule.id(), &entry.path),
            FileVerdict::Unreadable(reason) => self.unreadable.add(reason, &entry.path),
        }
        if entry.is_misnamed() {
            self.misnamed.push(entry.path.clone());
        }
    }

    fn valid(&self) -> usize {
        self.sound + self.warned.files()
    }

    pub(super) fn files(&self) -> usize {
        self.valid() + self.invalid.files() + self.unreadable.files()
    }

    fn left_open(&self) -> Option<&'static str> {
        (self.valid() > 0).then(|| not_checked(None, self.is_quick))
    }

    /// The tables that `--summary` puts before the last lines.
    pub(super) fn causes(&self) -> String {
        self.invalid.table("invalid, by root cause:")
            + &self.warned.table("valid with warnings, by the first:")
            + &self.unreadable.table("unreadable:")
    }

    /// How every run over several files ends.
    pub(super) fn last_lines(&self) -> String {
        let misnamed = self.misnamed.first().map(|first| {
            format!("found by content, under a name that hides it: {}\n", first_and_more(first, self.misnamed.len()))
        });
        format!(
            "{}{}{} checked: {} valid ({} with warnings), {} invalid, {} unreadable{}\n",
            misnamed.unwrap_or_default(),
            self.left_open().map(caveat_line).unwrap_or_default(),
            plural(self.files(), "file"),
            self.valid(),
            self.warned.files(),
            self.invalid.files(),
            self.unreadable.files(),
            self.skipped.counts().map(|counts| format!("; skipped {counts}")).unwrap_or_default(),
        )
    }

    pub(super) fn json(&self) -> Value {
        json!({
            "files": self.files(),
            "valid": self.valid(),
            "with_warnings": self.warned.files(),
            "invalid": self.invalid.files(),
            "unreadable": self.unreadable.files(),
            "causes": self.invalid.json("rule"),
            "warnings": self.warned.json("rule"),
            "failures": self.unreadable.json("error"),
            "misnamed": self.misnamed.iter().map(|path| path.to_string_lossy()).collect::<Vec<_>>(),
            "skipped": {
                "other_files": self.skipped.other_files.len(),
                "unread_files": self.skipped.unread_files.len(),
                "spare_headers": self.skipped.spare_headers.len(),
                "system_folders": self.skipped.system_folders.len(),
            },
            "not_checked": self.left_open(),
        })
    }
}
