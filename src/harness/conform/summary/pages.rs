//! A summary as Markdown, HTML and JSON. Names and another program's words stay text in each.

use maud::{Markup, html};
use serde_json::{Value, json};

use super::section::Section;
use super::{Judged, Summary};
use crate::harness::conform::status::{Failure, Status};
use crate::render::page::{page, table};
use crate::text::printable;

const TITLE: &str = "Conformance summary";
const FAILURES: &str = "Failures";

/// Text that Markdown shows as it is, in a table's cell too.
fn escaped(text: &str) -> String {
    let characters: Vec<char> = printable(text).chars().collect();
    let is_in_a_word = |at: usize| {
        at > 0 && [at - 1, at + 1].iter().all(|&at| characters.get(at).is_some_and(|c| c.is_alphanumeric()))
    };
    let escape = |(at, &character): (usize, &char)| match character {
        '<' => "&lt;".into(),
        '_' if is_in_a_word(at) => "_".into(),
        '\\' | '|' | '`' | '*' | '_' | '~' | '[' | ']' | '&' | '$' => format!("\\{character}"),
        _ => character.to_string(),
    };
    characters.iter().enumerate().map(escape).collect()
}

fn markdown_of_failure(name: &str, failure: &Failure) -> String {
    // An indented block is shown as it is, whatever it holds.
    let block: String = failure.lines().iter().map(|line| format!("    {line}\n")).collect();
    format!("\n### {}\n\nIn short, {}.\n\n{block}", escaped(name), escaped(failure.headline().trim_end_matches(':')))
}

fn markdown_of_section(Section { heading, text, columns, rows }: &Section) -> String {
    let line = |cells: &Vec<String>| {
        format!("| {} |\n", cells.iter().map(|cell| escaped(cell)).collect::<Vec<_>>().join(" | "))
    };
    let body: String = rows.iter().map(line).collect();
    format!("\n## {heading}\n\n{text}\n\n{}{}|\n{body}", line(columns), "|---".repeat(columns.len()))
}

fn html_of_failure(name: &str, failure: &Failure) -> Markup {
    let details: Vec<_> = failure.details().collect();
    html! {
        div.box.error {
            h3 { (printable(name)) ": " (failure.headline()) }
            @for (label, text) in failure.facts() { p { b { (label) ":" } " " (text) } }
            @if !details.is_empty() { pre { (details.join("\n")) } }
        }
    }
}

fn json_of_failure(name: &str, failure: &Failure) -> Value {
    let account = failure.account.as_deref();
    json!({
        "name": name,
        "why": failure.why,
        "about": account.map(|account| &account.about),
        "rule": account.and_then(|account| account.rule),
        "demand": account.map(|account| &account.demand),
        "job": account.and_then(|account| Some(account.job.as_ref()?.to_string_lossy())),
        "file": account.map(|account| account.file.to_string_lossy()),
        "expected": account.map(|account| &account.expected),
        "came": account.map(|account| &account.came),
        "said": account.and_then(|account| account.said.as_ref()),
    })
}

fn json_of_result(Judged { name, status, .. }: &Judged) -> Value {
    let reason = if let Status::Skipped(reason) = status { Some(reason) } else { None };
    json!({ "name": name, "result": status.name(), "reason": reason })
}

impl Summary {
    fn verdict(&self) -> &'static str {
        if self.failures().is_empty() { "The run passes." } else { "The run FAILS." }
    }

    pub(crate) fn markdown(&self) -> String {
        let (mut text, failures) = (format!("# {TITLE}\n\n**{}**\n\n", self.verdict()), self.failures());
        text.extend(self.headlines().iter().map(|line| format!("- {}\n", escaped(line))));
        if !failures.is_empty() {
            text += &format!("\n## {FAILURES}\n");
        }
        text.extend(failures.iter().map(|(name, failure)| markdown_of_failure(name, failure)));
        text.extend(self.sections().iter().map(markdown_of_section));
        text
    }

    pub(crate) fn html(&self) -> String {
        let failures = self.failures();
        let body = html! {
            div class=(if failures.is_empty() { "box good" } else { "box error" }) {
                p.lead { (self.verdict()) }
                ul { @for line in self.headlines() { li { (line) } } }
            }
            @if !failures.is_empty() { h2 { (FAILURES) } }
            @for (name, failure) in &failures { (html_of_failure(name, failure)) }
            @for section in self.sections() { h2 { (section.heading) } p { (section.text) } (table(&section.columns, &section.rows)) }
        };
        page(TITLE, &body)
    }

    pub(crate) fn json(&self) -> Value {
        let (failures, counts) = (self.failures(), self.counts());
        json!({
            "passes": failures.is_empty(),
            "role": self.other.as_ref().map(|other| other.role),
            "command": self.other.as_ref().map(|other| &other.command),
            "passed": counts.passed,
            "failed": failures.len(),
            "known_failures": counts.known_failures,
            "skipped": counts.skipped,
            "headlines": self.headlines(),
            "failures": failures.iter().map(|(name, failure)| json_of_failure(name, failure)).collect::<Vec<_>>(),
            "results": self.results.iter().map(json_of_result).collect::<Vec<_>>(),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn markup_in_a_cell_is_escaped_and_a_rules_name_is_not() {
        assert_eq!(escaped("xmx::block_length"), "xmx::block_length");
        assert_eq!(escaped(r"<b> _a_ \| [x](y) `*`"), r"&lt;b> \_a\_ \\\| \[x\](y) \`\*\`");
    }
}
