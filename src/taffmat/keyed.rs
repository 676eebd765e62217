//! A header by its keys, for library users.

use super::header::Header;

/// The lines of a TAFFmat header, as they are written. Keys match in any letter case.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("run7.hdr");
/// # xmxkit::synth(&xmxkit::Recipe::default(), &path, &xmxkit::Options::default())?;
/// let document = xmxkit::Document::open(&path, &xmxkit::Options::default())?;
/// let header = document.taffmat_header().expect("a pair has one");
/// assert_eq!(header.get("rate"), Some("48000"));
/// assert_eq!(header.list("VERT_UNITS").collect::<Vec<_>>(), ["V"; 4]);
/// assert_eq!(header.lines().next(), Some(("DATASET", "run7")));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone, Copy)]
pub struct TaffmatHeader<'a>(pub(crate) &'a Header);

impl<'a> TaffmatHeader<'a> {
    /// Each line's key and value, in file order. Empty lines are left out.
    pub fn lines(self) -> impl Iterator<Item = (&'a str, &'a str)> {
        self.0.lines.iter().map(|line| (line.key.as_str(), line.value.as_str())).filter(|(key, _)| !key.is_empty())
    }

    /// The value of the first line with this key.
    pub fn get(self, key: &str) -> Option<&'a str> {
        self.all(key).next()
    }

    /// The value of each line with this key. `MARK` and `REM` may repeat, and an LX-10 has two of `TIME`.
    pub fn all(self, key: &str) -> impl Iterator<Item = &'a str> {
        self.lines().filter(move |(own, _)| own.eq_ignore_ascii_case(key)).map(|(_, value)| value)
    }

    /// The items between the commas of the first line with this key, trimmed; none if there is no such line.
    pub fn list(self, key: &str) -> impl Iterator<Item = &'a str> + use<'a> {
        self.get(key).into_iter().flat_map(|value| value.split(',')).map(str::trim)
    }

    /// The binary settings that follow a GX-1's text; empty in any other header.
    pub fn tail(self) -> &'a [u8] {
        &self.0.tail
    }
}
