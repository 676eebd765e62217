//! The frame that every HTML page shares. maud escapes whatever is put into it.

use maud::{DOCTYPE, Markup, PreEscaped, html};

use crate::text::words::printable;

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

/// A table whose columns of numbers are aligned on the right.
pub(crate) fn table(headings: &[impl AsRef<str>], rows: &[Vec<String>]) -> Markup {
    let is_number = |cell: &String| cell.is_empty() || cell.trim_end_matches('%').parse::<f64>().is_ok();
    let classes: Vec<_> = (0..headings.len())
        .map(|column| rows.iter().filter_map(|row| row.get(column)).all(is_number).then_some("number"))
        .collect();
    html! {
        table {
            thead { tr { @for (heading, class) in headings.iter().zip(&classes) { th class=[class] { (heading.as_ref()) } } } }
            tbody { @for row in rows { tr { @for (cell, class) in row.iter().zip(&classes) { td class=[class] { (printable(cell)) } } } } }
        }
    }
}
