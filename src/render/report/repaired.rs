//! What a file's own loss list tells the customer who gets it: what was done, and what remains in doubt.

use maud::{Markup, html};

use super::plain::what_happened;
use super::wording::{bullets, capitalised};
use crate::document::Document;
use crate::losses::LossList;
use crate::recording::Mended;
use crate::text::cut_to;

const MOST_LINES: usize = 24;
/// Anyone may have edited the list.
const LONGEST_LINE: usize = 600;

/// The list of a file that needs no repair, or no further one.
pub(super) fn list_of(document: &Document) -> Option<&LossList> {
    document.own_list().filter(|_| document.report().is_valid())
}

/// The fault as plainly as it can be said, and its cure.
fn account(Mended { rule, message, repair }: &Mended) -> String {
    let fault = rule.parse().ok().and_then(what_happened).map_or_else(|| capitalised(message), String::from);
    let cure = repair.as_deref().unwrap_or("takes what is missing from another recording");
    cut_to(&format!("{fault}. The repair {cure}"), LONGEST_LINE)
}

pub(super) fn section(document: &Document, list: &LossList, name: &str) -> Markup {
    let repairs: Vec<_> = list.repairs.iter().map(account).collect();
    let assumptions: Vec<_> = list.assumptions.iter().map(|assumption| cut_to(assumption, LONGEST_LINE)).collect();
    html! {
        @if !assumptions.is_empty() {
            section #assumptions {
                h2 { "What is assumed" }
                p { "The damaged file no longer told these values, so they may not be the true ones." }
                (bullets(&assumptions, MOST_LINES))
            }
        }
        section #done {
            h2 { "What was done" }
            @if !repairs.is_empty() { p { "What was wrong with the original, and how it was repaired:" } (bullets(&repairs, MOST_LINES)) }
            p {
                @if !list.losses.is_empty() {
                    "Lost samples are filled, so that later ones keep their times. Other programs show them as "
                    @if document.pair().is_some() { "ordinary values. " } @else { "NaN (not a number). " }
                }
                @if !list.cut_off.is_empty() { "A channel that is cut off just ends there. " }
                @if !list.suspect.is_empty() { "Suspect samples are kept as they were found. " }
                code { (name) } " lists what is known to be lost or in doubt. Please keep it with the file."
            }
        }
    }
}
