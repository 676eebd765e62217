//! What the program must do for itself on Windows, and the shell or the terminal does for it elsewhere.

#[cfg(not(windows))]
mod posix;
#[cfg(windows)]
mod windows;

#[cfg(not(windows))]
pub(super) use posix::{
    close_output, enable_colour, expand_wildcards, is_unmatched_pattern, listed_path, with_path_parsers,
};
#[cfg(windows)]
pub(super) use windows::{
    close_output, enable_colour, expand_wildcards, is_unmatched_pattern, listed_path, with_path_parsers,
};
