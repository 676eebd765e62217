//! The findings that take a pass over a recording's samples.

use super::Body;
use crate::findings::{Diagnostic, Findings, Result, rule};
use crate::recording::Recording;
use crate::text::quoted;

/// Surveys every track, and reports what that finds.
pub(super) fn check(body: &Body, recording: &mut Recording, findings: &mut Findings) -> Result<()> {
    for event in 0..recording.events.len() {
        recording.keep_surveys(event, |_| true)?;
        match body {
            Body::Xmx(file) => file.check_samples(recording, event, findings)?,
            Body::Taffmat(pair) => pair.check_samples(recording, findings),
            Body::Xsu(_) | Body::Unreadable => {}
        }
        // The form of the voice is not known, so its values tell nothing.
        for channel in recording.events[event].tracks.iter().map(|(channel, _)| *channel) {
            if channel < recording.channels.len()
                && let Some(found) = huge_samples(body, recording, event, channel)
            {
                findings.push(found);
            }
        }
    }
    Ok(())
}

fn huge_samples(body: &Body, recording: &Recording, event: usize, channel: usize) -> Option<Diagnostic> {
    let (survey, own) = (recording.events[event].track(channel).survey.as_ref()?, &recording.channels[channel]);
    let ((first, _), what) = (survey.first_huge?, survey.huge_in_words(&own.units)?);
    let (file, span) = match body {
        Body::Xmx(file) => (file.source().path(), file.span_of_sample(event, channel, first)),
        Body::Taffmat(pair) => (pair.data.as_ref()?.path(), pair.span_of_sample(channel, first)?),
        Body::Xsu(_) | Body::Unreadable => return None,
    };
    let message = format!("in event {}, channel {} {} has {what}", event + 1, channel + 1, quoted(&own.name));
    let found = Diagnostic::new(rule::file::HUGE_SAMPLES, span, message).in_file(file);
    Some(found.label(format!("the first, sample {first}")))
}
