//! What checking and repairing make of one file, with the facts apart from the sentences.

use std::path::Path;

use serde::Serialize;
use serde_json::{Value, json};
use xmxkit::{Diagnostic, Document, Error, Loss, Options, Recording, Repaired, Report};

use crate::outline::{files, members, plain, short_digest};
use crate::scratch::{file_name, without_folders};

/// How many bytes of a file are asked for their field. A prime, so that they do not fall alike in every block.
const PROBES: u64 = 13;
/// A damaged count can promise any number of samples, and only this many of each channel are read.
const MOST_SAMPLES: u64 = 1 << 20;
/// A line names this many findings.
const MOST_NAMED: usize = 6;
/// The JSON keys that hold words for people.
const SENTENCE_KEYS: [&str; 7] = ["message", "label", "help", "repair", "alternative", "assumptions", "warnings"];

#[derive(Default)]
pub struct Account {
    /// The file, or what was done to it.
    pub title: String,
    /// A few words for each job.
    pub brief: Vec<String>,
    /// All facts, in many lines.
    pub page: String,
    pub sentences: Vec<String>,
}

impl Account {
    pub fn new(title: impl Into<String>) -> Self {
        Self { title: title.into(), ..Self::default() }
    }

    pub fn add_sentence(&mut self, kind: &str, sentence: &str) {
        self.sentences.push(format!("{kind}: {}", plain(&without_folders(sentence))));
    }

    /// Moves the sentences out of a JSON value. A list of them leaves its length.
    fn take_sentences(&mut self, value: &mut Value) {
        match value {
            Value::Array(items) => items.iter_mut().for_each(|item| self.take_sentences(item)),
            Value::Object(object) => {
                for (key, member) in object {
                    match member {
                        _ if !SENTENCE_KEYS.contains(&key.as_str()) => self.take_sentences(member),
                        Value::Array(list) if !list.is_empty() => {
                            list.iter().for_each(|sentence| self.add_sentence(key, sentence.as_str().unwrap()));
                            *member = list.len().into();
                        }
                        _ => member.take().as_str().into_iter().for_each(|sentence| self.add_sentence(key, sentence)),
                    }
                }
            }
            _ => {}
        }
    }

    /// Adds a heading, and the members of an object but for those that are `left_out`.
    pub fn add_object(&mut self, heading: &str, object: &impl Serialize, left_out: &[&str]) {
        let mut object = json!(object);
        object.as_object_mut().unwrap().retain(|key, _| !left_out.contains(&key.as_str()));
        self.take_sentences(&mut object);
        self.page += &without_folders(&format!("{heading}\n{}", members(&object)));
    }

    fn add_finding(&mut self, found: &Diagnostic) {
        let Diagnostic { severity, rule, offset, length, more, .. } = found;
        let more = if *more > 0 { format!(", and {more} more") } else { String::new() };
        let heading = format!("{severity:?} {rule} in {} at {offset}+{length}{more}", file_name(&found.file));
        self.add_object(&heading, found, &["severity", "rule", "basis", "file", "offset", "length", "more"]);
    }

    pub fn add_findings(&mut self, report: &Report) {
        report.diagnostics.iter().for_each(|found| self.add_finding(found));
        let heading = if report.is_valid() { "check: valid" } else { "check: invalid" };
        self.add_object(heading, &json!({ "remaining": report.remaining }), &[]);
    }

    /// Why a job did not run, with all findings if it refused its input. Returns the gist.
    pub fn add_refusal(&mut self, error: &Error) -> String {
        let gist = match error {
            Error::Invalid(report) => {
                self.add_findings(report);
                return format!("refused for {}", rules_and_places(report));
            }
            // The system's own words differ from one to another.
            Error::Io { path, source, .. } => format!("{}: {:?}", file_name(path), source.kind()),
            other => {
                self.add_sentence("refused", &other.to_string());
                "refused".into()
            }
        };
        self.page += &format!("  {gist}\n");
        gist
    }

    /// The findings alone, which cost a fraction of a whole examination.
    pub fn check(&mut self, document: &Document) {
        self.add_findings(document.report());
        self.brief.push(rules_and_places(document.report()));
    }

    /// Checks, reads and repairs a file. `sound` is what it was before the damage.
    pub fn examine(&mut self, path: &Path, sound: Option<&Document>, options: &Options) {
        let document = Document::open(path, options).unwrap();
        self.check(&document);
        match document.info(false) {
            Ok(info) => self.add_object("info:", &info, &[]),
            Err(_) => self.page += "info: none\n",
        }
        self.page += &trace(&document, path);
        self.page.extend(document.recording().map(samples));
        self.page.extend(document.setup().map(|setup| format!("setup: {}\n", short_digest(json!(setup).to_string()))));
        self.repair(path, None, sound, options);
    }

    fn add_repaired(&mut self, heading: &str, repaired: &Repaired) {
        // The changes are the findings again.
        self.add_object(heading, repaired, &["files", "changes", "further"]);
        for next in &repaired.further {
            self.add_repaired("further recording:", next);
            next.changes.iter().for_each(|found| self.add_finding(found));
        }
    }

    /// What `repair` lists and writes, with what `like` lends.
    pub fn repair(&mut self, path: &Path, like: Option<&Path>, sound: Option<&Document>, options: &Options) {
        let extension = path.extension().unwrap().to_string_lossy().to_lowercase();
        let output = path.with_file_name("repaired").with_extension(extension);
        let gist = match xmxkit::repair(path, &output, like, options) {
            Ok(repaired) => {
                self.add_repaired("repair:", &repaired);
                self.page += &files(&repaired.files);
                let wrong = sound.map_or(0, |sound| xmxkit::fuzzing::count_wrong_samples(sound, &repaired).unwrap());
                self.page.extend(sound.map(|_| format!("  wrong samples: {wrong}\n")));
                repaired.files.iter().for_each(|path| std::fs::remove_file(path).unwrap());
                counts(&repaired, wrong)
            }
            Err(Error::Invalid(_)) => {
                self.page += "repair:\n  refused for its findings\n";
                "refused".into()
            }
            Err(error) => {
                self.page += "repair:\n";
                self.add_refusal(&error)
            }
        };
        self.brief.push(format!("repair: {gist}"));
    }
}

fn rules_and_places(report: &Report) -> String {
    let named = report.diagnostics.iter().take(MOST_NAMED);
    let mut words: Vec<_> = named.map(|found| format!("{}@{}+{}", found.rule, found.offset, found.length)).collect();
    match report.diagnostics.len() {
        0 => words.push("no findings".into()),
        count if count > MOST_NAMED => words.push(format!("and {} more", count - MOST_NAMED)),
        _ => {}
    }
    words.join(" ")
}

/// Of the first recording. What is 0 is left out.
fn counts(repaired: &Repaired, wrong: usize) -> String {
    let total = |ranges: &[Loss]| ranges.iter().map(|range| range.count).sum();
    let counts: [(u64, &str); 9] = [
        (repaired.remaining.iter().map(|left| left.samples).sum(), "kept"),
        (total(&repaired.losses), "lost"),
        (total(&repaired.suspect), "suspect"),
        (wrong as u64, "WRONG"),
        (repaired.cut_off.iter().filter_map(|end| end.count).fold(0, u64::saturating_add), "cut off"),
        (repaired.cut_off.iter().filter(|end| end.count.is_none()).count() as u64, "open ends"),
        (repaired.lost_events.len() as u64, "lost events"),
        (repaired.assumptions.len() as u64, "assumed"),
        (repaired.further.len() as u64, "further recordings"),
    ];
    let words: Vec<_> = counts.iter().filter(|(count, _)| *count > 0).map(|(n, what)| format!("{n} {what}")).collect();
    if words.is_empty() { "done".into() } else { words.join(", ") }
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
