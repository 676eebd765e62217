//! Lossless, editable JSON, and back. `docs/json.md` describes it.

mod json;
mod xmx;

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use self::json::Json;
use crate::document::{Body, Document, Input, Options, header_path};
use crate::findings::{Error, Format, Result, Severity, rule};
use crate::io::{Outputs, Source, companion, file_name, require_fitting_name};
use crate::jobs::convert::Written;
use crate::losses::Beside;
use crate::taffmat::Header;
use crate::text::Encoding;
use crate::text::setting::ENCODING;
use crate::xsu::Setup;

/// The version of the dump format. Every released one must stay readable.
const DUMP_FORMAT: u32 = 1;

/// What every dump starts with.
#[derive(Deserialize)]
struct DumpPreamble {
    xmxkit_dump: u32,
    format: String,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct SetupDump {
    xmxkit_dump: u32,
    format: String,
    setup: Box<Setup>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct PairDump {
    xmxkit_dump: u32,
    format: String,
    /// The file beside the dump that holds the data file's bytes.
    samples: String,
    header: Header,
}

fn samples_path(dump: &Path) -> PathBuf {
    dump.with_extension("samples")
}

/// Writes a file as JSON. A recording's samples go into a `.samples` file beside it, and a loss list goes along.
///
/// ```
/// # let (folder, options) = (tempfile::tempdir()?, xmxkit::Options::default());
/// # let path = |name| folder.path().join(name);
/// # xmxkit::synth(&xmxkit::Recipe::default(), path("rig.xsu"), &options)?;
/// xmxkit::dump(path("rig.xsu"), path("rig.json"), &options)?;
/// assert!(std::fs::read_to_string(path("rig.json"))?.contains("Channel 1"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
/// [`Error::Invalid`] if the input has errors that are not allowed, [`Error::Usage`] and [`Error::Io`].
pub fn dump(input: impl AsRef<Path>, output: impl AsRef<Path>, options: &Options) -> Result<Written> {
    let document = Document::open(input, &options.quickly())?;
    let mut outputs = document.outputs(options);
    dump_document(&document, output.as_ref(), &mut outputs)?;
    let left = document.companions().into_iter().map(|path| format!("{} is not part of the dump", file_name(&path)));
    let mut warnings: Vec<_> = left.collect();
    warnings.extend(document.list_warning());
    Written::commit(outputs, warnings)
}

pub(crate) fn dump_document(document: &Document, output: &Path, outputs: &mut Outputs) -> Result<()> {
    document.require_valid()?;
    require_fitting_name(output, "a dump", &["json", "txt"])?;
    let has_allowed_errors = document.report().diagnostics.iter().any(|found| found.rule.severity() == Severity::Error);
    if has_allowed_errors && document.roundtrip()?.is_some() {
        return Err(Error::Refused("the damage cannot be dumped without loss; repair the file first".into()));
    }
    let (xmxkit_dump, samples) = (DUMP_FORMAT, samples_path(output));
    match &document.body {
        Body::Xmx(file) => xmx::dump(file, output, outputs),
        Body::Xsu(file) => outputs
            .write(output, &json::pretty(&SetupDump { xmxkit_dump, format: "xsu".into(), setup: file.setup.clone() })?),
        Body::Taffmat(pair) => {
            let dump = PairDump {
                xmxkit_dump,
                format: "taffmat".into(),
                samples: file_name(&samples),
                header: pair.header.clone(),
            };
            outputs.write(output, &json::pretty(&dump)?)?;
            outputs.with(&samples, |sink| pair.write_data(sink))
        }
        Body::Unreadable => Err(document.invalid()),
    }?;
    // Tied to the samples, so that it survives an edit of the JSON. A setup has none, and its list no tie.
    document.listed_doubts().write_tied_to(&samples, output, outputs)
}

/// Builds the file that a dump describes. String lengths and list counts follow the JSON.
///
/// ```
/// # let (folder, options) = (tempfile::tempdir()?, xmxkit::Options::default());
/// # let path = |name| folder.path().join(name);
/// # xmxkit::synth(&xmxkit::Recipe::default(), path("run7.xmx"), &options)?;
/// xmxkit::dump(path("run7.xmx"), path("run7.json"), &options)?;
/// xmxkit::build(path("run7.json"), path("again.xmx"), &options)?;
/// assert!(std::fs::read(path("again.xmx"))? == std::fs::read(path("run7.xmx"))?);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
/// [`Error::Invalid`], with a report that points into the JSON, if it would not give a valid file; [`Error::Usage`]
/// and [`Error::Io`].
pub fn build(dump: impl AsRef<Path>, output: impl AsRef<Path>, options: &Options) -> Result<Written> {
    let (dump, watch) = (dump.as_ref(), options.watch());
    let mut outputs = Outputs::on_disk(Vec::new(), options.force, &watch);
    let open_samples = |name: &str| {
        // A name that is not Unicode cannot stand in JSON, so the usual one is tried too.
        let named = dump.with_file_name(name);
        Source::open(&if name.contains('\u{fffd}') && !named.exists() { samples_path(dump) } else { named }, &watch)
    };
    let warnings =
        build_from(&Source::open(dump, &watch)?, &open_samples, &header_path(output.as_ref()), options, &mut outputs)?;
    Written::commit(outputs, warnings)
}

pub(crate) fn build_from(
    dump: &Source,
    open_samples: &dyn Fn(&str) -> Result<Source>,
    output: &Path,
    options: &Options,
    outputs: &mut Outputs,
) -> Result<Vec<String>> {
    outputs.protect_source(dump);
    let json = Json::read(dump)?;
    let preamble: DumpPreamble = json.parse()?;
    if preamble.xmxkit_dump != DUMP_FORMAT {
        return Err(json.mistake(
            "xmxkit_dump",
            format!("this is dump format {}, but this xmxkit reads format {DUMP_FORMAT}", preamble.xmxkit_dump),
        ));
    }
    let (format, root) = match preamble.format.as_str() {
        "xmx" => (Format::Xmx, ""),
        "xsu" => (Format::Xsu, "setup."),
        "taffmat" => (Format::Taffmat, "header."),
        _ => return Err(json.mistake("format", r#"the format must be "xmx", "xsu" or "taffmat""#)),
    };
    require_fitting_name(output, &format!("the {format} file that the dump describes"), &[format.extension()])?;
    if format == Format::Taffmat && Format::from_extension(output).is_none() {
        return Err(Error::Usage(format!("a pair is found by its names, so {} must end in .hdr", output.display())));
    }
    let mut content = dump.clone();
    let mut samples = |name: &str, outputs: &mut Outputs| {
        // A dump from a customer must not be able to pull in any file on this machine.
        if name.contains(['/', '\\', ':', '\0']) || !name.to_ascii_lowercase().ends_with(".samples") {
            return Err(
                json.mistake("samples", "this must be the name of a .samples file beside the dump, without a folder")
            );
        }
        content = open_samples(name)?;
        outputs.protect_source(&content);
        Ok(content.clone())
    };
    let encoding = match format {
        Format::Xmx => {
            json.parse().and_then(|dump: xmx::XmxDump| dump.build(&samples(&dump.samples, outputs)?, output, outputs))
        }
        Format::Xsu => json
            .parse()
            .and_then(|dump: SetupDump| outputs.write(output, &dump.setup.to_bytes()?).map(|()| dump.setup.encoding)),
        Format::Taffmat => json.parse().and_then(|dump: PairDump| {
            let data = samples(&dump.samples, outputs)?;
            outputs.write(output, &dump.header.to_bytes()?)?;
            outputs.with(&companion(output, "dat"), |sink| sink.copy(&data)).map(|()| dump.header.encoding)
        }),
    };
    let encoding = encoding.map_err(|error| match error {
        Error::Unwritable(errors) => {
            json.mistakes(errors.into_iter().map(|error| (format!("{root}{}", error.path), error.message)))
        }
        other => other,
    })?;

    let built =
        Document::read(Input::written(outputs, output)?, &Options { encoding: Some(encoding), ..options.quickly() })?;
    let found = |severity| built.report().diagnostics.iter().filter(move |found| found.severity == severity);
    if built.report().is_valid() {
        let warnings = found(Severity::Warning).map(|found| found.message.clone());
        let mut warnings: Vec<_> = warnings.chain(json.0.warning).chain(misreading(&built, encoding)?).collect();
        if let Some(list) = Beside::of(dump, &content)?.map(|list| list.held_against(built.recording())) {
            warnings.extend(list.objection());
            built.list_with(list.doubts(false)).deliver(output, outputs, &mut warnings)?;
        }
        return Ok(warnings);
    }
    let place = |field: Option<&str>| field.map_or("samples".into(), |field| format!("{root}{field}"));
    Err(json.mistakes(found(Severity::Error).map(|found| {
        (place(found.field.as_deref()), format!("the file would be invalid: {} ({})", found.message, found.rule))
    })))
}

/// A warning if the built file's text would be guessed to have another encoding than the dump gives it.
fn misreading(built: &Document, encoding: Encoding) -> Result<Option<String>> {
    let guessed = Document::read(built.input.clone(), &Options::default().quickly())?;
    let note = guessed.report().diagnostics.iter().find(|found| found.rule == rule::file::ENCODING);
    let is_other = guessed.info(false).is_ok_and(|info| info.encoding != encoding);
    Ok(note.filter(|_| is_other).map(|note| {
        format!(
            "the new file is {encoding}, but without {ENCODING} its {}; set the `encoding` key to \"utf-8\"",
            note.message
        )
    }))
}
