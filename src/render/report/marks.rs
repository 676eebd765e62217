//! Marks that are laid over a picture, and their legend. `page.css` keeps the thinnest a few pixels wide.

use std::ops::Range;

use maud::{Markup, html};

/// A place from 0 to 1, as a length in CSS.
pub(super) fn percent(place: f64) -> String {
    format!("{}%", (place * 1e4).round() / 100.0)
}

/// The marks of one picture, each with its class and its places from 0 to 1.
pub(super) struct Marks {
    marks: Vec<(&'static str, Range<f64>)>,
    least_distance: f64,
}

impl Marks {
    /// Marks of a class that come in order are joined if they are closer than this, which bounds their number.
    pub(super) fn new(least_distance: f64) -> Self {
        Self { marks: Vec::new(), least_distance }
    }

    pub(super) fn add(&mut self, class: &'static str, places: Range<f64>) {
        let is_near =
            |earlier: &Range<f64>| (earlier.start..=earlier.end + self.least_distance).contains(&places.start);
        match self.marks.iter_mut().rev().find(|(earlier, _)| *earlier == class) {
            Some((_, earlier)) if is_near(earlier) => earlier.end = earlier.end.max(places.end),
            _ => self.marks.push((class, places)),
        }
    }

    pub(super) fn has(&self, class: &str) -> bool {
        self.marks.iter().any(|(own, _)| *own == class)
    }

    pub(super) fn drawn(&self) -> Markup {
        html! {
            @for (class, Range { start, end }) in &self.marks {
                i class=(class) style={ "left:" (percent(start.midpoint(*end))) ";width:" (percent(end - start)) } {}
            }
        }
    }
}

/// A legend's entry for a mark.
pub(super) fn mark_key(class: &str, name: &str) -> Markup {
    html! { li { span.key { i class=(class) {} } (name) } }
}

/// A legend's entry for an area or a line.
pub(super) fn colour_key(class: &str, name: &str) -> Markup {
    html! { li { span class={ "key " (class) } {} (name) } }
}
