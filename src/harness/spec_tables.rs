//! Tests that the layout tables in `spec/` say what the record declarations do.

use crate::wire::{FieldKind, FieldPath, Leaf, Wire};
use crate::xmx::{ChannelHeader, DataHeader, EventHeader, GeneralHeader};
use crate::xsu::{BayLayout, Setup};

/// The cells of each row in a section's table.
fn rows(page: &'static str, section: &str) -> Option<Vec<Vec<&'static str>>> {
    let text = page.split("\n## ").find(|text| text.lines().next() == Some(section))?;
    let rows = text.lines().filter(|line| line.starts_with('|')).skip(2);
    Some(rows.map(|row| row.split('|').skip(1).map(|cell| cell.trim_matches([' ', '`'])).collect()).collect())
}

/// Each field's path, type, first version and size.
fn declared(mut record: impl Wire) -> Vec<(String, String, String, usize)> {
    let mut fields = Vec::new();
    record.walk(&mut |path: &FieldPath, leaf: Leaf<'_>| {
        let name = match leaf.kind() {
            FieldKind::CodedChannel => "coded".into(),
            FieldKind::Identifier => "id".into(),
            FieldKind::CountedText => "string".into(),
            FieldKind::Bytes(size) => format!("bytes{size}"),
            FieldKind::FixedText(size) => format!("text{size}"),
            number => format!("{number:?}").to_lowercase(),
        };
        let since = path.since.map(|since| since.to_string()).unwrap_or_default();
        fields.push((path.to_string(), name, since, leaf.kind().size()));
    });
    fields
}

#[test]
fn xmx_tables_match() {
    let records = [
        ("GeneralHeader", declared(GeneralHeader::blank())),
        ("ChannelHeader", declared(ChannelHeader::blank())),
        ("EventHeader", declared(EventHeader::blank())),
        ("DataHeader", declared(DataHeader::blank())),
    ];
    for (name, fields) in records {
        let placed = fields.into_iter().scan(0, |end, (path, kind, _, size)| {
            Some(format!("{} {path} {kind}", std::mem::replace(end, *end + size)))
        });
        let listed = rows(include_str!("../../spec/xmx.md"), name).unwrap().into_iter().map(|row| row[..3].join(" "));
        assert_eq!(placed.collect::<Vec<_>>(), listed.collect::<Vec<_>>());
    }
}

/// Spells a type of `spec/xsu.md` out, with one item in each list.
fn spell_out(path: &str, kind: &str, since: &str, fields: &mut Vec<String>) {
    if let Some((count, inner)) = kind.split_once(" × ") {
        (0..count.parse().unwrap_or(1)).for_each(|index| spell_out(&format!("{path}[{index}]"), inner, since, fields));
    } else if let Some(rows) = rows(include_str!("../../spec/xsu.md"), kind) {
        rows.iter().for_each(|row| {
            spell_out(format!("{path}.{}", row[0]).trim_start_matches('.'), row[1], since.max(row[2]), fields)
        });
    } else {
        fields.push(format!("{path} {kind} {since}"));
    }
}

#[test]
fn xsu_tables_match() {
    let mut listed = Vec::new();
    spell_out("", "Setup", "", &mut listed);
    for (layout, other) in [(BayLayout::Nine, ".bays.pairs"), (BayLayout::Pairs, ".bays.nine")] {
        let found = declared(Setup::with_one_of_each(layout))
            .into_iter()
            .map(|(path, kind, since, _)| format!("{path} {kind} {since}"));
        let (found, listed): (Vec<_>, Vec<_>) =
            (found.collect(), listed.iter().filter(|field| !field.contains(other)).collect());
        found.iter().zip(&listed).for_each(|(found, listed)| assert_eq!(found, *listed));
        assert_eq!(found.len(), listed.len());
    }
}
