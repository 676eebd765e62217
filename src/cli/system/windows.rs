//! The shells leave wildcards to the program, paths have two separators, and a console must be asked for colours.
//!
//! Only paths of inputs are expanded, and only at `*` and `?`, which no name there can hold. Expanding every
//! argument, as the `wild` crate does, would read `run1.xmx` for `run[1].xmx`, and choose a file for `-o` to replace.

use std::any::TypeId;
use std::path::{Component, Path, PathBuf};

use clap::builder::{PathBufValueParser, TypedValueParser};
use clap::{Arg, ArgAction, Command};

use crate::text::Guess;

/// Flags that name a file to read. All positional paths do.
const INPUT_FLAGS: [&str; 2] = ["like", "recipe"];

/// Whether escape codes will now show as colours. Git Bash has no console to ask, and names its terminal instead.
pub(crate) fn enable_colour() -> bool {
    anstyle_query::windows::enable_ansi_colors() == Some(true) || anstyle_query::term_supports_ansi_color()
}

/// Only unsafe code gets the result of a close.
pub(crate) fn close_output() -> std::io::Result<()> {
    Ok(())
}

/// Makes every path of every command native, and lets a wildcard stand for a command's one input.
pub(crate) fn with_path_parsers(program: Command) -> Command {
    program.mut_subcommands(|command| command.mut_args(with_path_parser))
}

/// For a command that takes several inputs.
pub(crate) fn expand_wildcards(paths: Vec<PathBuf>) -> Vec<PathBuf> {
    paths.into_iter().flat_map(matches).collect()
}

/// Whether a path that could not be opened is a pattern, which would have been replaced if anything matched.
pub(crate) fn is_unmatched_pattern(path: &Path) -> bool {
    has_wildcard(path)
}

/// The path in a line of a list. `echo a.xmx > list` leaves a space behind it, and "Copy as path" quotes around it.
pub(crate) fn listed_path(line: &[u8]) -> PathBuf {
    let text = Guess::of(&[line]).encoding.decode(line);
    let whole = native(text.trim_end_matches([' ', '\t']).trim_matches('"').into());
    if whole.exists() { whole } else { native(text.trim_ascii().trim_matches('"').into()) }
}

fn with_path_parser(argument: Arg) -> Arg {
    if argument.get_value_parser().type_id() != TypeId::of::<PathBuf>() {
        return argument;
    }
    let is_input = argument.is_positional() || INPUT_FLAGS.contains(&argument.get_id().as_str());
    let takes_several = matches!(argument.get_action(), ArgAction::Append);
    let parser = PathBufValueParser::new().try_map(|typed| without_stray_quote(native(typed)));
    if is_input && !takes_several {
        argument.value_parser(parser.try_map(only_match))
    } else {
        argument.value_parser(parser)
    }
}

/// With backslashes only, since the names that are added to it get those.
fn native(path: PathBuf) -> PathBuf {
    path.to_str().map(|text| text.replace('/', "\\").into()).unwrap_or(path)
}

/// In `"D:\my runs\"`, as PowerShell completes a folder, the last backslash makes the quote a part of the path.
fn without_stray_quote(path: PathBuf) -> Result<PathBuf, &'static str> {
    match path.to_str().and_then(|text| text.split_once('"')) {
        None => Ok(path),
        Some((folder, "")) => Ok(format!("{folder}\\").into()),
        Some(_) => Err("a backslash before a closing quote joins the path to what follows; leave that backslash out"),
    }
}

/// The `?` in a prefix such as `\\?\C:` is none.
fn has_wildcard(path: &Path) -> bool {
    path.components().any(|step| matches!(step, Component::Normal(name) if name.to_string_lossy().contains(['*', '?'])))
}

/// The paths that match, in any letter case; or else the path itself, which is then reported as any missing file is.
fn matches(path: PathBuf) -> Vec<PathBuf> {
    let Some(text) = path.to_str().filter(|_| has_wildcard(&path)) else { return vec![path] };
    // To Windows, `*.*` is every name, with a dot or without.
    let text = text.strip_suffix("*.*").map_or(text.into(), |start| format!("{start}*"));
    let pattern = text.replace('[', "[[]");
    let options = glob::MatchOptions { case_sensitive: false, ..Default::default() };
    // A folder that cannot be listed stays among the matches, so that it is not passed over in silence.
    let found = glob::glob_with(&pattern, options).into_iter().flatten();
    let found: Vec<_> = found.map(|found| found.unwrap_or_else(|error| error.path().to_owned())).collect();
    if found.is_empty() { vec![path] } else { found }
}

fn only_match(path: PathBuf) -> Result<PathBuf, String> {
    match <[PathBuf; 1]>::try_from(matches(path)) {
        Ok([only]) => Ok(only),
        Err(all) => Err(format!("it matches {} files, and only one can be read here", all.len())),
    }
}
