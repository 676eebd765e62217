use std::path::PathBuf;

use clap::Args;
use serde::Serialize;

use super::flags::Reading;
use super::{Console, Outcome};
use crate::findings::{Error, Result};
use crate::io::{Source, Window};
use crate::text::{plural, printable};
use crate::{Diagnostic, Document, Field, Rule, Severity, Value};

const HEX_BYTES: usize = 8;

/// List every field with its offset, bytes and value, in damaged files too
#[derive(Args)]
#[command(after_help = "Examples:\n  xmxkit inspect run7.xmx | less\n  xmxkit inspect run7.xmx --at 0x71c")]
pub(super) struct Inspect {
    /// An XMX file, a setup, or a TAFFmat header; with --at, a TAFFmat data file too
    file: PathBuf,
    /// Show only the field that holds this byte, given in decimal or as 0x…
    #[arg(long, value_name = "OFFSET", value_parser = offset)]
    at: Option<u64>,
    /// Print one line of JSON for each field
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    reading: Reading,
}

fn offset(text: &str) -> Result<u64, std::num::ParseIntError> {
    text.strip_prefix("0x")
        .or(text.strip_prefix("0X"))
        .map_or_else(|| text.parse(), |digits| u64::from_str_radix(digits, 16))
}

#[derive(Serialize)]
struct FieldLine<'a> {
    #[serde(flatten)]
    field: &'a Field,
    /// The rules that these bytes break.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    findings: Vec<Rule>,
}

/// Prints fields under the headings of the records that hold them.
struct Tree<'a> {
    window: Window<'a>,
    open: Vec<String>,
}

impl Tree<'_> {
    fn draw(&mut self, field: &Field, findings: &[&Diagnostic]) -> Result<String> {
        let mut steps: Vec<_> = field.path.split('.').map(String::from).collect();
        // A string's length and its text read best side by side.
        let is_length = steps.len() > 1 && field.length == 2 && field.path.ends_with(".length");
        let name = steps.split_off(steps.len() - 1 - usize::from(is_length)).join(".");
        let shared = self.open.iter().zip(&steps).take_while(|(old, new)| old == new).count();
        let mut text: String = steps
            .iter()
            .enumerate()
            .skip(shared)
            .map(|(depth, step)| format!("{:1$}{step}\n", "", 37 + 2 * depth))
            .collect();
        let bytes = self.window.get(field.offset, field.length.min(HEX_BYTES as u64) as usize, 4096)?;
        let hex = bytes.iter().map(|byte| format!("{byte:02x}")).collect::<Vec<_>>().join(" ")
            + if field.length > HEX_BYTES as u64 { "…" } else { "" };
        let value = if field.value == Value::Bytes {
            format!(" ({})", plural(field.length, "byte"))
        } else {
            format!(" = {}", field.value)
        };
        let mark = findings.first().map_or(' ', |found| if found.severity == Severity::Error { '!' } else { '?' });
        text += &format!("{:08x} {mark} {hex:25} {:2$}{name}{value}\n", field.offset, "", 2 * steps.len());
        for found in findings.iter().filter(|found| found.offset >= field.offset) {
            text += &format!("{:8} ^ {} {}: {}\n", "", found.severity, found.rule, printable(&found.message));
        }
        self.open = steps;
        Ok(text)
    }
}

impl Inspect {
    pub(super) fn run(self, console: &Console) -> Result<Outcome> {
        let document = Document::open(&self.file, &self.reading.options(console).quickly())?;
        let asked = document.input.sources().find(|source| self.at.is_some() && source.path() == self.file);
        let source: &Source = asked.unwrap_or(&document.input.main);
        let fields: Box<dyn Iterator<Item = Result<Field>>> = match self.at {
            Some(at) => {
                let beyond =
                    || Error::Usage(format!("there is no byte {at}: the file has {}", plural(source.len(), "byte")));
                Box::new(std::iter::once(document.field_at(at)?.ok_or_else(beyond)))
            }
            None => Box::new(document.fields()),
        };
        let findings = document.report().diagnostics.iter();
        let here: Vec<_> =
            findings.filter(|found| found.file == source.path() && found.severity != Severity::Note).collect();
        let mut tree = Tree { window: Window::new(source), open: Vec::new() };
        for field in fields.take_while(|_| !console.is_closed()) {
            let field = field?;
            let touches = |found: &&Diagnostic| {
                found.offset < field.span().end && field.offset < found.offset + found.length.max(1)
            };
            let findings: Vec<_> = here.iter().copied().filter(touches).collect();
            if self.json {
                console
                    .json(&FieldLine { field: &field, findings: findings.iter().map(|found| found.rule).collect() })?;
                continue;
            }
            if let Some(at) = self.at {
                let whose = document.sample_name(at).map(|name| format!(": {}", printable(&name))).unwrap_or_default();
                let within = at - field.offset;
                console.line(format_args!("byte {at} ({at:#x}) is byte {within} of {}{whose}", field.path))?;
            }
            console.print(tree.draw(&field, &findings)?)?;
        }
        Ok(Outcome::good_if(document.report().is_valid()))
    }
}
