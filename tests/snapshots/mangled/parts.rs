//! Split recordings whose parts are lost, renamed, or do not follow one another.

use std::process::Command;

use fastrand::Rng;
use serde_json::Value;
use xmxkit::Options;

use super::headers::Lines;
use super::{index, pick};
use crate::account::Account;
use crate::conversions;
use crate::scratch::{Scratch, file_name, project};

/// Each part has five scans, so it lasts a second.
const RATE: &str = "RATE 5";

/// What may be set in one part, or in all. A key alone removes its line.
#[rustfmt::skip]
const LINES: &[&str] = &[
    "DATE", "DATE 03-05-2019", "DATE 03-03-2019", "DATE 03-06-2019",
    "TIME", "TIME 05:06:08.00", "TIME 05:06:08.01", "TIME 05:06:08.50", "TIME 05:06:09.00", "TIME 05:06:06.00",
    "TIME 23:59:59.00", "TIME 00:00:00.00",
    "X_OFFSET 1.0", "X_OFFSET 1.05", "X_OFFSET 1.2", "X_OFFSET 2", "X_OFFSET -1.0", "X_OFFSET 0.4",
    "DIVIDE", "DIVIDE 1", "DIVIDE 7", "REM PARTS 2", "REM PARTS 3", "REM PARTS 6", "REM a remark",
    "REM NO_DATA series=2 first=1 count=2", "MARK 1,3", "MARK x", "STOP_CONDITION LEVEL", "STOP_POST_COUNT 2",
    "ID_NO 9", "COMMENT another", "SYNC ON", "CH1_1 Front,RANGE=5V", "VOICE_MEMO 8BITS,4",
    "SLOPE 1,1", "STORAGE_MODE SEQUENTIAL", "NUM_SAMPS 9",
];
const RULES_TO_ALLOW: [&str; 2] = ["taffmat::missing_part", "taffmat::part_mismatch"];

struct Part {
    stem: String,
    header: Option<Lines>,
}

/// Parts that repeat the first one's times, or that carry on by the clock, by the offset, or by both.
fn sound_parts(header: &[u8], random: &mut Rng) -> Vec<Part> {
    let (count, clock_runs, offset_runs, are_counted) =
        (random.u32(1..=4), random.bool(), random.bool(), random.bool());
    let part = |number: u32| {
        let mut lines = Lines::of(header);
        lines.set(RATE);
        lines.set(&format!("DIVIDE {number}"));
        lines.set(&format!("TIME 05:06:{:02}.00", if clock_runs { 6 + number } else { 7 }));
        lines.set(&format!("X_OFFSET {}.0", if offset_runs { number - 1 } else { 0 }));
        if are_counted {
            lines.set(&format!("REM PARTS {count}"));
        }
        Part { stem: format!("RUN-{number:03}"), header: Some(lines) }
    };
    (1..=count).map(part).collect()
}

fn edit(parts: &mut Vec<Part>, random: &mut Rng) -> String {
    let (place, line) = (index(random, parts.len()), pick(random, LINES));
    let stem = parts[place].stem.clone();
    match random.u8(..12) {
        0 | 1 if parts.len() > 1 => {
            parts.remove(place);
            format!("{stem} is lost")
        }
        2 => {
            parts[place].header = None;
            format!("{stem} has no header")
        }
        3 => {
            parts[place].stem = pick(random, &["RUN", "RUN-0007", "RUN-09", "RUN-006", "OTHER-002"]).into();
            format!("{stem} is {}", parts[place].stem)
        }
        4..=6 => {
            parts.iter_mut().flat_map(|part| &mut part.header).for_each(|header| header.set(line));
            format!("all {line}")
        }
        _ => {
            parts[place].header.iter_mut().for_each(|header| header.set(line));
            format!("{stem} {line}")
        }
    }
}

/// Only the program looks at a part's neighbours.
fn check_folder(account: &mut Account, scratch: &Scratch) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_xmxkit"));
    let done = command.args(["check", "--json", "."]).current_dir(scratch.folder()).output().unwrap();
    assert!(matches!(done.status.code(), Some(0 | 1)), "{done:?}");
    let mut found = Vec::new();
    for line in String::from_utf8(done.stdout).unwrap().replace(r".\\", "./").lines() {
        let report: Value = serde_json::from_str(line).unwrap();
        account.add_object("check:", &report, &[]);
        for finding in report["diagnostics"].as_array().unwrap() {
            let [rule, file] = ["rule", "file"].map(|key| finding[key].as_str().unwrap());
            found.push(format!("{rule}@{}:{}", file_name(file.as_ref()), finding["offset"]));
        }
    }
    account.brief.push(if found.is_empty() { "no findings".into() } else { found.join(" ") });
}

pub fn draw(random: &mut Rng) -> Account {
    let case = project("conformance/valid").join(pick(random, &["taffmat-lx10", "taffmat-lx1000"]));
    let (scratch, data) = (Scratch::new(), std::fs::read(case.join("RUN001.DAT")).unwrap());
    let mut parts = sound_parts(&std::fs::read(case.join("RUN001.HDR")).unwrap(), random);
    let edits: Vec<_> = (0..random.u8(1..=3)).map(|_| edit(&mut parts, random)).collect();
    for Part { stem, header } in &parts {
        scratch.write(&format!("{stem}.dat"), &data);
        header.iter().for_each(|header| drop(scratch.write(&format!("{stem}.hdr"), &header.bytes())));
    }
    let mut lenient = Options::default();
    lenient.allow = RULES_TO_ALLOW.map(|rule| rule.parse().unwrap()).into();
    let with_header = parts.iter().filter(|part| part.header.is_some()).map(|part| part.stem.as_str());
    let (mut account, mut joins) = (Account::new(edits.join("; ")), Vec::new());
    check_folder(&mut account, &scratch);
    // The name without a number stands for all parts.
    for stem in with_header.chain(["RUN"]) {
        let path = scratch.path(&format!("{stem}.hdr"));
        let join = |options| conversions::joined(&mut account, &path, options);
        let [strictly, leniently] = [&Options::default(), &lenient].map(join);
        joins.push(if strictly == leniently { strictly } else { format!("{strictly}, but if allowed {leniently}") });
    }
    joins.dedup();
    account.brief.push(format!("join: {}", joins.join("; ")));
    account
}
