//! Commands that a message suggests, quoted so that they can be pasted into a shell.

use std::path::{MAIN_SEPARATOR, Path};

use super::words::{is_unsafe, printable};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Quoting {
    Posix,
    /// What cmd and PowerShell take alike. A program cannot tell which of them started it.
    Windows,
    PowerShell,
}

/// PowerShell acts on these between double quotes, and cmd knows no other quotes.
const LIVE_IN_POWERSHELL: [char; 5] = ['$', '`', '“', '”', '„'];
const POWERSHELL_SINGLE_QUOTES: [char; 5] = ['\'', '‘', '’', '‚', '‛'];

/// `xmxkit JOB INPUT -o OUTPUT` between backticks, for this system's shell.
#[cfg(feature = "miette")]
pub(crate) fn suggested_command(job: &str, input: &Path, output: &Path) -> String {
    let needs_powershell = [input, output].iter().any(|path| path.to_string_lossy().contains(LIVE_IN_POWERSHELL));
    let (quoting, remark) = match (cfg!(windows), needs_powershell) {
        (false, _) => (Quoting::Posix, ""),
        (true, false) => (Quoting::Windows, ""),
        (true, true) => (Quoting::PowerShell, " (in cmd, with double quotes)"),
    };
    format!("`xmxkit {job} {} -o {}`{remark}", quoting.argument(input), quoting.argument(output))
}

/// A file's name for a reader whose shell is not known. Double quotes mean the same to all, but for a few signs.
pub(crate) fn name_for_any_shell(path: &Path) -> String {
    let name = printable(&path.file_name().unwrap_or_default().to_string_lossy()).into_owned();
    let name = if name.starts_with('-') { format!("./{name}") } else { name };
    let needs_single_quotes = name.contains(['"', '\\', '!']) || name.contains(LIVE_IN_POWERSHELL);
    let quoting = match (needs_single_quotes, cfg!(windows)) {
        (false, _) => Quoting::Windows,
        (true, false) => Quoting::Posix,
        (true, true) => Quoting::PowerShell,
    };
    quoting.argument(Path::new(&name))
}

impl Quoting {
    fn argument(self, path: &Path) -> String {
        let text = path.to_string_lossy();
        // No quotes keep a name that starts with a dash from being read as a flag.
        if text.starts_with('-') {
            return self.argument(&Path::new(&format!(".{MAIN_SEPARATOR}")).join(path));
        }
        if text.chars().all(|character| self.takes_bare(character)) {
            return text.into_owned();
        }
        match self {
            Self::Posix if text.contains(is_unsafe) || path.to_str().is_none() => {
                format!("$'{}'", path.as_os_str().as_encoded_bytes().escape_ascii())
            }
            Self::Posix => format!("'{}'", text.replace('\'', r"'\''")),
            Self::Windows => format!("\"{}\"", printable(&text)),
            Self::PowerShell => format!("'{}'", printable(&with_single_quotes_doubled(&text))),
        }
    }

    fn takes_bare(self, character: char) -> bool {
        character.is_alphanumeric() || "/._-:+".contains(character) || character == '\\' && self != Self::Posix
    }
}

fn with_single_quotes_doubled(text: &str) -> String {
    let times = |character| if POWERSHELL_SINGLE_QUOTES.contains(&character) { 2 } else { 1 };
    text.chars().flat_map(|character| std::iter::repeat_n(character, times(character))).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_shell_gets_its_own_quotes() {
        let quoted = |quoting: Quoting, name: &str| quoting.argument(Path::new(name));
        assert_eq!(quoted(Quoting::Posix, r"a\b.xmx"), r"'a\b.xmx'");
        assert_eq!(quoted(Quoting::Posix, "a\u{1b}'.xmx"), r"$'a\x1b\'.xmx'");
        assert_eq!(quoted(Quoting::Windows, r"C:\試験\a.xmx"), r"C:\試験\a.xmx");
        assert_eq!(quoted(Quoting::Windows, r"R&D\Bob's.xmx"), r#""R&D\Bob's.xmx""#);
        assert_eq!(quoted(Quoting::PowerShell, r"$RECYCLE.BIN\Bob's ’.xmx"), r"'$RECYCLE.BIN\Bob''s ’’.xmx'");
    }
}
