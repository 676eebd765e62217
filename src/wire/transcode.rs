//! Decoding and encoding all strings of a record, and settling the encoding of a file.

use std::ops::Range;

use super::{FieldKind, FieldPath, Leaf, Wire};
use crate::findings::{Diagnostic, Error, FieldError, Findings, Result, rule};
use crate::text::{Encoding, Guess, quoted};

/// Decodes the strings of a freshly read record.
pub(crate) fn decode_texts(record: &mut impl Wire, encoding: Encoding) {
    record.walk(&mut |_: &FieldPath, leaf: Leaf<'_>| {
        if let Leaf::Text(_, text, _) = leaf {
            text.decode(encoding);
        }
    });
}

/// Readies a record's strings for writing, and checks that they and its lists fit. Error paths start with `prefix`.
pub(crate) fn encode_texts(record: &mut impl Wire, prefix: &str, encoding: Encoding) -> Result<()> {
    if encoding.is_utf16() {
        return Err(Error::unwritable("encoding", "only a TAFFmat header can be UTF-16"));
    }
    let mut errors = Vec::new();
    record.walk(&mut |path: &FieldPath, leaf: Leaf<'_>| {
        let problem = match leaf {
            Leaf::Text(kind, text, room) => text.encode(encoding).err().or_else(|| match text.bytes() {
                bytes if bytes.len() > room => {
                    Some(format!("the text takes {} bytes, but its field holds {room}", bytes.len()))
                }
                bytes if kind != FieldKind::CountedText && bytes.contains(&0) => {
                    Some("a NUL would end the text early".into())
                }
                _ => None,
            }),
            Leaf::Count(_, count, most) => {
                (count > most).then(|| format!("{count} entries, but the list holds {most}"))
            }
            Leaf::Fixed(_) => None,
        };
        errors.extend(problem.map(|message| FieldError::new(format!("{prefix}{path}"), message)));
    });
    if errors.is_empty() { Ok(()) } else { Err(Error::Unwritable(errors)) }
}

/// Gathers a file's strings, to settle their encoding.
#[derive(Default)]
pub(crate) struct TextSurvey<'a> {
    beyond_ascii: Vec<(Range<u64>, &'a [u8])>,
}

impl<'a> TextSurvey<'a> {
    pub(crate) fn add(&mut self, offset: u64, bytes: &'a [u8]) {
        if !bytes.is_ascii() {
            self.beyond_ascii.push((offset..offset + bytes.len() as u64, bytes));
        }
    }

    /// The chosen encoding, or else the guess with a note that names it.
    pub(crate) fn settle(self, chosen: Option<Encoding>, findings: &mut Findings) -> Encoding {
        let strings: Vec<_> = self.beyond_ascii.iter().map(|(_, bytes)| *bytes).collect();
        let Guess { encoding, rival } =
            chosen.map_or_else(|| Guess::of(&strings), |chosen| Guess { encoding: chosen.narrow(), rival: None });
        if let (None, Some((span, bytes))) = (chosen, self.beyond_ascii.first()) {
            let message = format!("text is not ASCII, and is read as {encoding}: {}", quoted(&encoding.decode(bytes)));
            let alternative = rival.map(|rival| format!("it may as well be {rival}: {}", quoted(&rival.decode(bytes))));
            let diagnostic = Diagnostic::new(rule::file::ENCODING, span.clone(), message).or_else(alternative);
            findings.push(diagnostic.help("`--encoding` overrides the guess"));
        }
        if let Some((span, _)) = self.beyond_ascii.iter().find(|(_, bytes)| !encoding.can_decode(bytes)) {
            let message = format!("these bytes are not {encoding} text; they are kept, and shown as U+FFFD");
            findings.push(Diagnostic::new(rule::file::UNDECODABLE, span.clone(), message));
        }
        encoding
    }
}
