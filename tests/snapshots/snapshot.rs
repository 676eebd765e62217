//! Comparing accounts with the stored ones, and keeping `stored/` free of leftovers.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock};

use libtest_mimic::{Failed, Trial};
use snapbox::{Assert, Data};

use crate::account::Account;
use crate::scratch::project;

const RENEWAL_VARIABLE: &str = "SNAPSHOTS";
const UNABRIDGED_VARIABLE: &str = "UNABRIDGED";

/// They are made once, though a snapshot of wording shows them too.
type Accounts = Arc<LazyLock<Vec<Account>, Box<dyn FnOnce() -> Vec<Account> + Send>>>;

/// What is stored of each account.
#[derive(Clone, Copy, PartialEq)]
pub enum Form {
    Page,
    Line,
    Sentences,
}

/// A text that should stay as it is.
pub struct Snapshot {
    /// Its path within `stored/`, without the extension.
    name: String,
    form: Form,
    sources: Vec<Accounts>,
}

/// A sentence without its numbers and its quoted texts.
fn pattern(sentence: &str) -> String {
    let unquoted: String = sentence.split('"').step_by(2).collect();
    unquoted.replace(|letter: char| letter.is_ascii_digit() || ".,-".contains(letter), "")
}

impl Snapshot {
    pub fn new(name: String, form: Form, make: impl FnOnce() -> Vec<Account> + Send + 'static) -> Self {
        Self { name, form, sources: vec![Arc::new(LazyLock::new(Box::new(make)))] }
    }

    /// The sentences in the accounts of some other snapshots.
    pub fn of_wording<'a>(name: &str, others: impl IntoIterator<Item = &'a Self>) -> Self {
        let sources = others.into_iter().flat_map(|other| other.sources.clone()).collect();
        Self { name: format!("wording/{name}"), form: Form::Sentences, sources }
    }

    fn path_in(&self, folder: &Path) -> PathBuf {
        folder.join(format!("{}.txt", self.name))
    }

    fn accounts(&self) -> impl Iterator<Item = &Account> {
        self.sources.iter().flat_map(|accounts| accounts.iter())
    }

    fn text(&self) -> String {
        let mut known = BTreeSet::new();
        let show = |Account { title, brief, page, sentences }: &Account| match self.form {
            Form::Page => format!("== {title}\n{page}"),
            Form::Line => format!("{title} | {}\n", brief.join(" | ")),
            Form::Sentences => {
                let new = sentences.iter().filter(|sentence| known.insert(pattern(sentence)));
                let new: String = new.map(|sentence| format!("  {sentence}\n")).collect();
                if new.is_empty() { new } else { format!("{title}\n{new}") }
            }
        };
        self.accounts().map(show).collect()
    }

    fn write_unabridged(&self, folder: &Path) -> std::io::Result<()> {
        let whole =
            |Account { title, page, sentences, .. }: &Account| format!("== {title}\n{page}{}\n", sentences.join("\n"));
        let path = self.path_in(folder);
        std::fs::create_dir_all(path.parent().unwrap())?;
        std::fs::write(path, self.accounts().map(whole).collect::<String>())
    }

    fn test(self) -> Trial {
        Trial::test(format!("snapshot::{}", self.name), move || {
            if let Some(folder) = std::env::var_os(UNABRIDGED_VARIABLE).filter(|_| self.form != Form::Sentences) {
                self.write_unabridged(folder.as_ref())?;
            }
            // Raw, or `...` and `[..]` in a stored text would match anything.
            let stored = Data::read_from(&self.path_in(&store()), None).raw();
            Ok(Assert::new().action_env(RENEWAL_VARIABLE).try_eq(None, self.text().into(), stored)?)
        })
    }
}

fn store() -> PathBuf {
    project("tests/snapshots/stored")
}

fn none_is_left_over(wanted: &BTreeSet<PathBuf>) -> Result<(), Failed> {
    let entries = walkdir::WalkDir::new(store()).into_iter().filter_map(Result::ok);
    let files = entries.filter(|entry| entry.file_type().is_file()).map(walkdir::DirEntry::into_path);
    let left_over: Vec<_> = files.filter(|path| !wanted.contains(path)).collect();
    if std::env::var(RENEWAL_VARIABLE).is_ok_and(|action| action == "overwrite") {
        return Ok(left_over.iter().try_for_each(std::fs::remove_file)?);
    }
    if left_over.is_empty() {
        return Ok(());
    }
    Err(format!("no test reads {left_over:#?}; {RENEWAL_VARIABLE}=overwrite removes them").into())
}

/// A test for each snapshot, and one that fails on a stored file that belongs to none.
pub fn tests(snapshots: Vec<Snapshot>) -> Vec<Trial> {
    let wanted = snapshots.iter().map(|snapshot| snapshot.path_in(&store())).collect();
    let tidiness = Trial::test("snapshot::none_is_left_over", move || none_is_left_over(&wanted));
    snapshots.into_iter().map(Snapshot::test).chain([tidiness]).collect()
}
