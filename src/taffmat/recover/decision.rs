//! From the ranked explanations of a wrong size to a verdict. All in which the plausible ones differ is in doubt.

use std::ops::Range;

use super::locate::Located;
use super::size_change::SizeChange;
use super::verdict::{DataVerdict, Ending, Slip};
use crate::damage::Edit;
use crate::damage::evidence::thresholds::{BLUR, CHANGE_BLUR, RISK, WORTH_PLACING};
use crate::damage::evidence::{Ranking, hull};

#[derive(Debug, Clone, PartialEq)]
pub(super) enum SizeExplanation {
    /// The file was cut short, or its count is stale. No byte has moved.
    WrongEnd,
    /// Other bytes follow the recording.
    ForeignEnd,
    /// So many bytes were gained here, or lost if it is negative. Any other surplus is padding.
    Slip(Located, i64),
    /// The same somewhere in these bytes, at a place that does not show it.
    Hidden(Range<u64>),
}

/// The bytes that may lie on the wrong side of a slip.
pub(super) fn doubt(plausible: &[&SizeExplanation]) -> Option<Range<u64>> {
    hull(plausible.iter().filter_map(|explanation| match explanation {
        SizeExplanation::Slip(place, _) if plausible.len() == 1 && place.doubt.is_empty() => Some(place.doubt.clone()),
        SizeExplanation::Slip(place, gain) => Some(place.doubt.start..place.doubt.end + (*gain).max(0) as u64),
        SizeExplanation::Hidden(stretch) => Some(stretch.clone()),
        SizeExplanation::WrongEnd | SizeExplanation::ForeignEnd => None,
    }))
}

/// A slip that is worth undoing.
fn slip(ranking: &Ranking<SizeExplanation>, plausible: &[&SizeExplanation], change: SizeChange) -> Option<Slip> {
    let slips = || {
        plausible
            .iter()
            .filter_map(|own| if let SizeExplanation::Slip(place, gain) = own { Some((place.at, *gain)) } else { None })
    };
    let ((at, gain), doubt) = (slips().next()?, doubt(plausible)?);
    let may_be_the_end =
        plausible.iter().any(|own| matches!(own, SizeExplanation::WrongEnd | SizeExplanation::ForeignEnd));
    let is_likely = ranking
        .chance(|own| matches!(own, SizeExplanation::Slip(place, _) if place.doubt.contains(&at) || place.at == at))
        > 0.5;
    let span = at..at + gain.unsigned_abs();
    if gain > 0 {
        // Samples are taken out only if nothing else can be the surplus.
        let is_certain = is_likely && !may_be_the_end && slips().all(|(_, own)| own == gain);
        return is_certain.then(|| Slip::new(Edit::Insert(span, ()), doubt));
    }
    let doubt = if may_be_the_end { doubt.start..change.size } else { doubt };
    let saves_the_end = (change.size - doubt.end.min(change.size)) as f64 > WORTH_PLACING * change.size as f64;
    let times_unknown_until = (!change.is_all_lost_at(at)).then_some(change.size);
    // Nothing shows a loss at the very start, so a file that may be merely cut is left as it lies.
    let is_shown = at > 0 || !may_be_the_end;
    (is_likely && is_shown || saves_the_end).then_some(Slip { edit: Edit::Delete(span), doubt, times_unknown_until })
}

pub(super) fn verdict(ranking: &Ranking<SizeExplanation>, change: SizeChange) -> DataVerdict {
    let plausible: Vec<_> = ranking.plausible(RISK).collect();
    if let Some(slip) = slip(ranking, &plausible, change) {
        let end = change.stated.saturating_add_signed(slip.edit.shift());
        return DataVerdict {
            slips: vec![slip],
            ending: (end < change.size).then_some(Ending::Foreign(end)),
            ..DataVerdict::default()
        };
    }
    let doubt_from = doubt(&plausible).map(|doubt| doubt.start);
    if change.gain() < change.scan as i64 {
        return DataVerdict { hidden_from: doubt_from, ..DataVerdict::default() };
    }
    // A few scans cannot show that they carry the signal on, so they must at least be whole.
    let is_whole = change.gain() % change.scan as i64 == 0;
    let is_telling = is_whole || change.gain() >= (CHANGE_BLUR * change.scan) as i64;
    let ending = match plausible[..] {
        [SizeExplanation::WrongEnd] if is_telling => None,
        [SizeExplanation::ForeignEnd] => Some(Ending::Foreign(change.stated)),
        _ => {
            // Bytes that come in among the last scans pass for a surplus, but seldom for whole scans.
            let last_scans = if is_whole { 0 } else { BLUR * change.scan };
            Some(Ending::Doubtful(doubt_from.unwrap_or(u64::MAX).min(change.stated.saturating_sub(last_scans))))
        }
    };
    DataVerdict { ending, ..DataVerdict::default() }
}
