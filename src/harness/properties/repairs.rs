//! What holds for the repair of any bytes.

use std::path::Path;

use super::inputs::{extension_of, joined, keep, read_any};
use super::verdict::{Verdict, ensure, failed};
use crate::document::{Document, Input, Options};
use crate::findings::Error;
use crate::io::Outputs;
use crate::jobs::repair::{RepairError, repair_document};

/// The repaired document; `None` if there is nothing to recover.
pub(crate) fn repaired(document: &Document) -> Result<Option<Document>, String> {
    let (mut outputs, options, path) =
        (Outputs::in_memory(), Options::default(), format!("a.{}", extension_of(document)));
    match repair_document(document, Path::new(&path), None, &options, &mut outputs) {
        Ok(_) => Input::written(&outputs, Path::new(&path))
            .and_then(|input| Document::read(input, &options))
            .map(Some)
            .map_err(failed),
        Err(why @ RepairError::StillInvalid(_)) => {
            keep(&Input::written(&outputs, Path::new(&path)).map_err(failed)?, "refused")?;
            Err(failed(why))
        }
        Err(RepairError::Other(Error::Refused(_) | Error::Invalid(_))) => Ok(None),
        Err(error) => Err(failed(error)),
    }
}

/// Whatever `repair` writes is valid, has the samples and lists the losses that `check` promised, and is not changed by
/// a second repair.
pub fn repair(bytes: &[u8]) -> Verdict {
    let damaged = read_any(bytes)?;
    let Some(once) = repaired(&damaged)? else { return Ok(()) };
    ensure(once.report().is_valid(), || once.report().headline())?;
    for left in &damaged.report().remaining {
        let event = once.recording().and_then(|recording| recording.events.get(left.event - 1));
        let track = event.map(|event| event.track(left.channel - 1).clone()).unwrap_or_default();
        let (samples, listed) = (track.samples, track.lost.total());
        ensure(samples >= left.samples + left.lost, || format!("{samples} samples come back of {left:?}"))?;
        ensure(listed >= left.lost, || format!("{listed} samples are listed as lost of {left:?}"))?;
    }
    let twice = repaired(&once)?.ok_or("a repaired file cannot be repaired")?;
    ensure(joined(&twice.input).map_err(failed)? == joined(&once.input).map_err(failed)?, || {
        "a second repair changes the file".into()
    })
}
