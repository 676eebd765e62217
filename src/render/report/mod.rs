//! One self-contained page about a file, for someone who does not know its format.
//!
//! `overview` gathers the samples that are lost or in doubt, and each section of the page has a file. Every list and every
//! set of pictures has a bound, and says what it leaves out.

mod advice;
mod axis;
mod close_ups;
mod contents;
mod curves;
mod fields;
mod findings;
mod losses;
mod map;
mod marks;
mod overview;
mod plain;
mod plot;
mod repaired;
mod setup;
mod timeline;
mod verdict;
mod waveform;
mod waveforms;
mod wording;

use std::path::Path;

use maud::html;

use self::overview::DamageOverview;
use super::page::page;
use crate::document::{Document, Options};
use crate::findings::{Error, Result};
use crate::io::{extension, file_name};
use crate::jobs::convert::Written;
use crate::jobs::repair::forecast;
use crate::text::printable;

/// Writes one HTML page about a file, damaged or not: what is wrong, which samples are lost or suspect, what to do,
/// the waveforms, and each finding.
///
/// ```
/// # let (folder, options) = (tempfile::tempdir()?, xmxkit::Options::default());
/// # let path = |name| folder.path().join(name);
/// # xmxkit::synth(&xmxkit::Recipe::default(), path("run7.xmx"), &options)?;
/// let written = xmxkit::html_report(path("run7.xmx"), path("run7.html"), &options)?;
/// assert_eq!(written.files, [path("run7.html")]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
/// [`Error::Usage`] and [`Error::Io`].
pub fn html_report(input: impl AsRef<Path>, output: impl AsRef<Path>, options: &Options) -> Result<Written> {
    let output = output.as_ref();
    if !matches!(extension(output).as_str(), "html" | "htm") {
        return Err(Error::Usage(format!("a report is a web page, so {} must end in .html", output.display())));
    }
    // The page draws every sample, so its verdict weighs them too.
    let document = Document::open(input, &Options { quick: false, ..options.clone() })?;
    let mut outputs = document.outputs(options);
    outputs.check(output)?;
    outputs.write(output, page_of(&document, options)?.as_bytes())?;
    Written::commit(outputs, Vec::new())
}

/// `options` are those that the document was read with.
pub(crate) fn page_of(document: &Document, options: &Options) -> Result<String> {
    let info = document.has_content().then(|| document.info_without_events()).transpose()?;
    let (overview, forecast) = (DamageOverview::of(document), forecast(document)?);
    let (rows, unlisted) = overview.as_ref().map(losses::rows).unwrap_or_default();
    let list = repaired::list_of(document);
    let whole_list = document.input.list.as_ref().filter(|_| list.is_some());
    let whole_list = whole_list.map_or("A repair".into(), |list| printable(&file_name(list.path())).into_owned());
    let body = html! {
        @if let Some(info) = &info { (contents::subtitle(document, info)) }
        (verdict::section(document, overview.as_ref(), forecast.as_ref()))
        @if let Some(overview) = &overview { (losses::section(overview, &rows, unlisted, &whole_list)) }
        @match list {
            Some(list) => (repaired::section(document, list, &whole_list)),
            None => (advice::section(document, overview.as_ref(), forecast.as_ref(), options)),
        }
        @if let Some(overview) = &overview {
            (waveforms::section(overview)?)
            (close_ups::section(document, overview, &rows, unlisted)?)
        }
        (findings::section(document)?)
        @if let Some(info) = &info {
            (contents::section(document, info))
            (setup::sections(document, info)?)
        }
    };
    Ok(page(&format!("Report on {}", file_name(&document.report().path)), &body))
}
