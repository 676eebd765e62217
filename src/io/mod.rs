//! Reading files by position, and writing them whole or not at all.

mod cache;
mod close;
mod disk_file;
mod extensions;
mod fingerprints;
mod folder_lock;
mod hidden;
mod identity;
mod input_file;
mod neighbours;
mod new_file;
mod outputs;
mod parts;
#[cfg(feature = "cli")]
mod peek;
mod pipeline;
mod placing;
mod scratch;
mod sink;
mod source;
mod stamp;
pub(crate) mod steps;
mod user_text;
mod window;
mod windows_names;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fmt, io};

#[cfg(all(unix, feature = "cli"))]
pub(crate) use close::close;
pub(crate) use extensions::require_fitting_name;
#[cfg(feature = "cli")]
pub(crate) use hidden::{is_folder_for_replaced, is_unfinished_output};
pub(crate) use identity::Files;
pub(crate) use neighbours::{find_companion, neighbours, neighbours_starting_with};
pub(crate) use new_file::Places;
pub(crate) use outputs::Outputs;
pub(crate) use parts::{MOST_PARTS, Parts};
#[cfg(feature = "cli")]
pub(crate) use peek::read_start;
#[cfg(feature = "cli")]
pub(crate) use pipeline::map_in_order;
pub(crate) use pipeline::{in_order, vectorised};
pub(crate) use scratch::Scratch;
pub(crate) use sink::Sink;
pub(crate) use source::Source;
pub(crate) use user_text::UserText;
pub(crate) use window::Window;

/// Follows a job, and may stop it.
pub trait Observer: Send + Sync {
    /// Called before each read, write and rename. An error ends the job as a failing disk would.
    fn before_io(&self) -> io::Result<()> {
        Ok(())
    }

    /// Called as a long pass advances, with its name and how many of its steps are done.
    fn progress(&self, _pass: &str, _done: u64, _total: u64) {}

    /// Called with what the user should know and no result holds: that an input grew while it was being read.
    fn warn(&self, _warning: &str) {}
}

/// A job's observer, if it has one.
#[derive(Clone, Default)]
pub(crate) struct Watch(pub(crate) Option<Arc<dyn Observer>>);

impl Watch {
    pub(crate) fn before_io(&self) -> io::Result<()> {
        self.0.as_ref().map_or(Ok(()), |observer| observer.before_io())
    }

    fn warn(&self, warning: &str) {
        if let Some(observer) = &self.0 {
            observer.warn(warning);
        }
    }

    pub(crate) fn progress(&self, pass: &str, done: u64, total: u64) {
        if let Some(observer) = &self.0 {
            observer.progress(pass, done, total);
        }
    }
}

impl fmt::Debug for Watch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.0.is_some() { "observed" } else { "unobserved" })
    }
}

/// The path's extension in lower case, or nothing.
pub(crate) fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase()
}

pub(crate) fn stem(path: &Path) -> String {
    path.file_stem().unwrap_or_default().to_string_lossy().into_owned()
}

pub(crate) fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

pub(crate) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// The path with another extension in the same letter case: `X.HDR` brings `X.DAT`.
pub(crate) fn companion(path: &Path, extension: &str) -> PathBuf {
    let old = path.extension().unwrap_or_default();
    let is_upper = !old.is_empty() && old == old.to_ascii_uppercase();
    path.with_extension(if is_upper { extension.to_ascii_uppercase() } else { extension.to_owned() })
}

/// The path with `suffix` added to its stem.
pub(crate) fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.file_stem().unwrap_or_default().to_owned();
    name.push(suffix);
    if let Some(extension) = path.extension() {
        name.push(".");
        name.push(extension);
    }
    path.with_file_name(name)
}

/// Where a file's loss list goes.
pub(crate) fn list_path(file: &Path) -> PathBuf {
    file.with_added_extension("losses.json")
}

/// The loss list beside a file. A memory card may have turned its name into capitals.
pub(crate) fn find_list(file: &Path) -> Option<PathBuf> {
    [list_path(file), file.with_added_extension("LOSSES.JSON")].into_iter().find(|path| path.is_file())
}
