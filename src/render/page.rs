//! The frame that every HTML page shares. maud escapes whatever is put into it.

use maud::{DOCTYPE, Markup, PreEscaped, html};

#[cfg(feature = "cli")]
pub(crate) use super::table::table;
use crate::text::printable;

/// A page that loads nothing and runs nothing.
pub(crate) fn page(title: &str, body: &Markup) -> String {
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'";
                title { (printable(title)) }
                style { (PreEscaped(include_str!("page.css"))) }
            }
            body {
                h1 { (printable(title)) }
                (body)
                footer { "Made by xmxkit " (env!("CARGO_PKG_VERSION")) "." }
            }
        }
    };
    page.into_string() + "\n"
}

/// Content that the reader can unfold.
pub(super) fn fold(summary: &str, is_open: bool, content: &Markup) -> Markup {
    html! { details open[is_open] { summary { (summary) } (content) } }
}
