//! All that checking and repairing make of one file, as text.

use std::path::Path;

use serde_json::json;
use xmxkit::{Diagnostic, Document, Error, Options, Recording, Repaired, Report};

use crate::outline::{abridged, files, members, plain, short_digest};
use crate::scratch::{Scratch, file_name};

/// How many bytes of a file are asked for their field. A prime, so that they do not fall alike in every block.
const PROBES: u64 = 13;
/// A damaged count can promise any number of samples, and only this many of each channel are read.
const MOST_SAMPLES: u64 = 1 << 20;
/// A brief names this many findings.
const BRIEF_FINDINGS: usize = 2;

pub struct Account {
    /// The first findings, each as its rule and its offset.
    verdict: String,
    pub text: String,
}

impl Account {
    /// `path` lies in `scratch`, and the repair goes there too.
    pub fn of(scratch: &Scratch, path: &Path, options: &Options) -> Self {
        let document = Document::open(path, options).unwrap();
        let parts = [
            findings(document.report()),
            info(&document),
            trace(&document, path),
            document.recording().map(samples).unwrap_or_default(),
            document
                .setup()
                .map(|setup| format!("setup: {}\n", short_digest(json!(setup).to_string())))
                .unwrap_or_default(),
            repair(scratch, path, None, options),
        ];
        Self { verdict: verdict(document.report()), text: scratch.without_path(&parts.concat()) }
    }

    /// One line that changes whenever the whole text does.
    pub fn brief(&self) -> String {
        format!("{} {}", self.verdict, abridged(&self.text))
    }
}

fn verdict(report: &Report) -> String {
    let named = report.diagnostics.iter().take(BRIEF_FINDINGS);
    let mut words: Vec<_> = named.map(|found| format!("{}@{}", found.rule, found.offset)).collect();
    match report.diagnostics.len() {
        0 => words.push("no findings".into()),
        count if count > BRIEF_FINDINGS => words.push(format!("+{}", count - BRIEF_FINDINGS)),
        _ => {}
    }
    words.join(" ")
}

fn finding(found: &Diagnostic) -> String {
    let Diagnostic { severity, rule, offset, length, more, .. } = found;
    let more = if *more > 0 { format!(", and {more} more") } else { String::new() };
    let rest = members(found, &["severity", "rule", "basis", "file", "offset", "length", "more"]);
    format!("{severity:?} {rule} in {} at {offset}+{length}{more}\n{rest}", file_name(&found.file))
}

fn findings(report: &Report) -> String {
    let listed: String = report.diagnostics.iter().map(finding).collect();
    let verdict = if report.is_valid() { "valid" } else { "invalid" };
    format!("{listed}check: {verdict}\n{}", members(&json!({ "remaining": report.remaining }), &[]))
}

/// One line for the findings alone, which costs a fraction of a whole account.
pub fn checked(document: &Document) -> String {
    format!("{} {}", verdict(document.report()), abridged(&findings(document.report())))
}

/// Why a job did not run, with all findings if it refused its input.
pub fn refusal(error: &Error) -> String {
    match error {
        Error::Invalid(report) => findings(report),
        // The system's own words differ from one to another.
        Error::Io { path, source, .. } => format!("  {}: {:?}\n", file_name(path), source.kind()),
        other => format!("  refused: {}\n", plain(&other.to_string())),
    }
}

fn info(document: &Document) -> String {
    document.info(false).map_or_else(|_| "info: none\n".into(), |info| format!("info:\n{}", members(&info, &[])))
}

/// The fields in file order, and those that are found from an offset, which other code does.
fn trace(document: &Document, path: &Path) -> String {
    let fields: Vec<_> = document.fields().map(Result::unwrap).collect();
    let size = path.metadata().unwrap().len();
    let probed: Vec<_> = (0..=PROBES).map(|probe| document.field_at(size * probe / PROBES).unwrap()).collect();
    let [all, probed] =
        [serde_json::to_vec(&fields), serde_json::to_vec(&probed)].map(|json| short_digest(json.unwrap()));
    format!("fields: {}, {all}; by offset {probed}\n", fields.len())
}

/// A digest of every channel's start and values.
fn samples(recording: &Recording) -> String {
    let mut bytes = Vec::new();
    for (index, event) in recording.events().iter().enumerate() {
        for channel in (0..recording.channels().len()).filter(|&channel| event.samples(channel) > 0) {
            let mut values = vec![0.0; event.samples(channel).min(MOST_SAMPLES) as usize];
            recording.read(index, channel, 0, &mut values).unwrap();
            values.push(event.start(channel));
            // The sign and the payload of a NaN differ between processors.
            let comparable = values.iter().map(|&value| if value.is_nan() { f64::NAN } else { value });
            bytes.extend_from_slice(bytemuck::cast_slice(&comparable.collect::<Vec<_>>()));
        }
    }
    format!("samples: {}\n", short_digest(bytes))
}

fn outcome(repaired: &Repaired) -> String {
    // The changes are the findings again.
    let own = members(repaired, &["files", "changes", "further"]);
    let further = repaired.further.iter().map(|next| {
        format!("further recording:\n{}{}", next.changes.iter().map(finding).collect::<String>(), outcome(next))
    });
    own + &further.collect::<String>()
}

/// What `repair` lists and writes, with what `like` lends.
pub fn repair(scratch: &Scratch, path: &Path, like: Option<&Path>, options: &Options) -> String {
    let extension = path.extension().unwrap().to_string_lossy().to_lowercase();
    let output = scratch.path("repaired").with_extension(extension);
    let result = match xmxkit::repair(path, output, like, options) {
        Ok(repaired) => {
            let text = files(&repaired.files) + &outcome(&repaired);
            repaired.files.iter().for_each(|path| std::fs::remove_file(path).unwrap());
            text
        }
        Err(Error::Invalid(_)) => "  refused for its findings\n".into(),
        Err(error) => refusal(&error),
    };
    format!("repair:\n{result}")
}
