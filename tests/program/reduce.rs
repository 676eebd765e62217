//! `reduce`: a case has the file's findings, and nothing of its content.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use xmxkit::{Options, Reduced, Severity};

use crate::folder::{Folder, assert_has, assert_lacks, project};

const SMALL: u64 = 100_000;

/// Reduces a file into a new folder, and returns that folder's files too.
fn reduced(input: &Path) -> (Reduced, BTreeMap<String, Vec<u8>>) {
    let folder = Folder::new();
    let reduced = xmxkit::reduce(input, folder.path(""), &Options::default()).unwrap();
    (reduced, folder.contents())
}

fn rules(path: &Path) -> BTreeSet<&'static str> {
    let found = xmxkit::check(path, &Options::default()).unwrap().diagnostics;
    let rules = found.iter().filter(|found| found.severity != Severity::Note).map(|found| found.rule.id());
    // A case holds none of the files beside its input.
    rules.filter(|rule| !["file::losses", "file::unusable_list", "taffmat::voice_memo"].contains(rule)).collect()
}

/// Reduces a file into the folder `cases/NAME`, and checks the result afresh.
#[track_caller]
fn assert_reduces(input: &Path, folder: &Folder, name: &str) {
    let case = folder.path("cases").join(name);
    let reduced = xmxkit::reduce(input, &case, &Options::default()).unwrap();
    assert_eq!(rules(&reduced.files[0]), rules(input), "{name}");
    let size: u64 = reduced.files.iter().map(|file| file.metadata().unwrap().len()).sum();
    assert!(reduced.has_same_findings && size < SMALL && size == reduced.bytes, "{name}: {reduced:?}");
}

#[test]
fn every_recorder_file_of_the_corpus_reduces_to_a_case_that_passes() {
    let (folder, mut count) = (Folder::new(), 0);
    for entry in
        ["valid", "invalid"].iter().flat_map(|verdict| project("conformance").join(verdict).read_dir().unwrap())
    {
        let case = entry.unwrap().path();
        let described: serde_json::Value =
            serde_json::from_slice(&std::fs::read(case.join("case.json")).unwrap()).unwrap();
        let input = described["input"].as_str().unwrap();
        if [".xmx", ".xsu", ".hdr", ".dat"].iter().any(|ending| input.to_ascii_lowercase().ends_with(ending)) {
            assert_reduces(&case.join(input), &folder, &count.to_string());
            count += 1;
        }
    }
    assert!(count > 200);
    assert_has(&folder.run("conform --corpus cases"), &[&format!("{count} passed, 0 failed")]);
}

#[test]
fn every_kind_of_damage_to_a_large_file_reduces_to_a_small_case() {
    let folder = Folder::new();
    let listing = folder.exits(2, "synth -o a.xmx --damage unknown");
    let layouts = [
        (
            "XMX",
            "xmx",
            "--events 3 --duration 0.4 --pre-history 5 --voice-rate 8000 --block-samples 2048 --signal sweep",
        ),
        ("XSU", "xsu", ""),
        ("TAFFmat", "hdr", "--channels 3 --duration 0.5 --signal sweep"),
    ];
    for (format, ending, layout) in layouts {
        let kinds = listing.split(&format!("For {format}: ")).nth(1).unwrap().split('.').next().unwrap();
        let mut count = 0;
        for kind in kinds.split(',').map(str::trim) {
            let name = format!("{ending}-{kind}");
            let made = folder.command(&format!("synth -o {name}.{ending} {layout} --damage {kind}")).output().unwrap();
            // A few kinds need another layout.
            if made.status.success() {
                let ending = if kind == "missing-header" { "dat" } else { ending };
                assert_reduces(&folder.path(&format!("{name}.{ending}")), &folder, &name);
                count += 1;
            }
        }
        assert!(count + 2 >= kinds.split(',').count(), "{format}: {count}");
    }
}

#[test]
fn many_channels_and_events_are_left_out_to_make_room_for_a_sector() {
    let folder = Folder::new();
    folder.run("synth -o a.xmx --channels 96 --events 9 --duration 0.06 --block-samples 1024 --damage dead-sectors");
    assert_reduces(&folder.path("a.xmx"), &folder, "wide");
    assert_lacks(&folder.text("cases/wide/case.json"), &["96 of 96"]);
}

#[test]
fn offsets_still_count_the_blocks_that_are_gone() {
    let folder = Folder::new();
    folder.run("synth -o a.xmx --events 3 --channels 6");
    let blocks: Vec<_> = folder.open("a.xmx").blocks().map(|block| block.unwrap().offset as usize).collect();
    let mut bytes = folder.read("a.xmx");
    bytes.drain(blocks[30]..blocks[32]);
    folder.write("a.xmx", bytes);
    assert_eq!(rules(&folder.path("a.xmx")), ["xmx::bytes_removed"].into());
    assert_reduces(&folder.path("a.xmx"), &folder, "gone");
}

#[test]
fn a_sound_file_keeps_its_layout() {
    let folder = Folder::new();
    folder.run("synth -o a.xmx --channels 2 --rate 204.8 --duration 900 --pre-history 30 --block-samples 256 --xmx-style recorder");
    let said = folder.run("reduce a.xmx -o case");
    assert_has(
        &said,
        &["2 of 2 channels", "their own length", "no errors or warnings in either", "Kept:", "Not kept:"],
    );
    let (original, case) = (folder.json(0, "info --json a.xmx"), folder.json(0, "info --json case/rec.xmx"));
    assert_eq!(case["details"], original["details"]);
    assert_eq!(
        (&case["channels"][1]["name"], &case["channels"][1]["rate"]),
        (&"1.1.2 - Title 2".into(), &204.8.into())
    );
    let numbers: Vec<_> = folder.open("case/rec.xmx").blocks().map(|block| block.unwrap().header).collect();
    assert!(numbers.iter().all(|header| header.length == 1024));
    assert!(numbers.windows(2).any(|pair| pair[1].number < pair[0].number), "the ring has not wrapped");
}

/// Gives every spare byte, and every byte behind a text's NUL, a value.
fn fill_spare_bytes(folder: &Folder, name: &str, filler: u8) {
    let mut bytes = folder.read(name);
    for field in folder.open(name).fields().map(Result::unwrap) {
        let own = &mut bytes[field.offset as usize..][..field.length as usize];
        if [".spare", ".reserved", ".pad"].iter().any(|ending| field.path.ends_with(ending)) {
            own.fill(filler);
        } else if field.path.ends_with(".title") {
            own[20..].fill(filler);
        }
    }
    folder.write(name, [bytes, [filler, b' '].repeat(100)].concat());
}

/// The strongest form of the promise: if nothing private reaches a case, two customers get the very same one.
#[test]
fn files_that_differ_only_in_what_is_private_give_the_same_case() {
    let customers = [
        ("gearbox", "Gearbox K7", "Nm", "sine:freq=31", "2019-02-27", "02-27-2019", "0.25", b'G'),
        ("turbine", "Turbine 44", "kg", "sweep:amp=9", "2024-11-03", "11-03-2024", "7.75", b'T'),
    ];
    let [one, other] = customers.map(|(stem, title, units, signal, day, date, slope, filler)| {
        let folder = Folder::new();
        let channel = format!("[[channel]]\nname = '{title}'\nunits = '{units}'\nsignal = '{signal}'\n");
        let recipe = format!("started = '{day}T10:00:00'\nrate = 8000\nduration = 9\n{channel}{channel}");
        let [xmx, xsu, hdr] = ["xmx", "xsu", "hdr"].map(|ending| format!("{stem}.{ending}"));
        folder.synth(&xmx, &recipe);
        fill_spare_bytes(&folder, &xmx, filler);

        folder.synth(&xsu, &recipe);
        let mut setup = folder.open(&xsu).setup().unwrap().clone();
        (setup.globals.home_directory, setup.trailing) = (format!("D:\\{stem}").into(), title.into());
        setup.globals.trigger_start_time.0 = slope.parse().unwrap();
        let first = &mut setup.groups[0].modules[0].channels[0];
        (first.cal_slope.0, first.position) = (slope.parse().unwrap(), filler.into());
        (first.teds_serial, first.cal_date) = (filler.into(), date.into());
        folder.write(&xsu, setup.to_bytes().unwrap());

        let words: Vec<_> = (0..90_000).map(|n| (f64::from(filler) * (f64::from(n) / 50.0).sin()) as i16).collect();
        let changes = format!("DATE {date}|COMMENT {title}|SLOPE {slope}|VERT_UNITS {units}|NUM_SAMPS 99000");
        let device = format!(
            "DEVICE GX-1|CH1_1 {title},RANGE=1V|ID_NO {filler}|{stem} {title}|GX-1_VERSION 1.09, {filler}0815|GX-1_SYS|\x01{title}"
        );
        folder.pair(stem, &format!("CH1_{title}"), &words, &changes, &device);
        [xmx, xsu, hdr].map(|name| reduced(&folder.path(&name)).1)
    });
    for (one, other) in one.iter().zip(&other) {
        assert_eq!(one.keys().collect::<Vec<_>>(), other.keys().collect::<Vec<_>>());
        for (name, bytes) in one {
            assert!(
                *bytes == other[name],
                "{name} differs:\n{}",
                String::from_utf8_lossy(&bytes[..bytes.len().min(900)])
            );
        }
    }
}

/// Foreign text may land in a field that is structure in a sound file.
#[test]
fn foreign_text_reaches_no_case_wherever_it_lands() {
    const SECRET: &[u8; 3] = b"QZJ";
    let folder = Folder::new();
    folder.run("synth -o a.xmx --channels 2 --rate 100 --block-samples 24 --pre-history 2 --events 2 --voice-rate 50");
    folder.run("synth -o a.xsu --xsu-version 1.00");
    folder.run("synth -o a.hdr --channels 2 --rate 100 --dialect lx10");
    let mut random = fastrand::Rng::with_seed(14);
    for (name, tries) in [("a.xmx", 600), ("a.hdr", 300), ("a.xsu", 25)] {
        let sound = folder.read(name);
        for _ in 0..tries {
            let (at, length) = (random.usize(..sound.len()), [4, 7, 20, 90, 600][random.usize(..5)]);
            let end = if random.bool() { at } else { sound.len().min(at + length) };
            let secret: Vec<_> = SECRET.iter().copied().cycle().take(length).collect();
            folder.write(name, [&sound[..at], &secret, &sound[end..]].concat());
            for (file, bytes) in reduced(&folder.path(name)).1 {
                let leak = bytes.windows(4).find(|window| window.iter().all(|byte| SECRET.contains(byte)));
                assert_eq!(leak, None, "{file}, with {length} bytes at {at}..{end} of {name}");
            }
        }
    }
}

#[track_caller]
fn assert_keeps_out(folder: &Folder, name: &str, secrets: &[&[u8]]) {
    let (reduced, files) = reduced(&folder.path(name));
    assert!(reduced.has_same_findings, "{reduced:?}");
    for (file, bytes) in files {
        let leak = secrets.iter().find(|secret| bytes.windows(secret.len()).any(|window| window == **secret));
        assert_eq!(leak, None, "{file}:\n{}", String::from_utf8_lossy(&bytes[..bytes.len().min(900)]));
    }
}

#[test]
fn numbers_stay_out_on_lines_that_start_like_a_key_or_have_run_together() {
    let folder = Folder::new();
    let device = "DEVICE LX-10|STOP_CONDITION TIMER,17:52|Mark 6353 at 71.75 Nm|Version 20240517|Rate 640";
    folder.pair("a", "CH1_Hub", &[0; 50], "X_OFFSET 0.0|Y_OFFSET 273.15", device);
    let secrets: [&[u8]; 6] = [b"17:52", b"6353", b"71.75", b"20240517", b"Rate 640", b"273.15"];
    assert_keeps_out(&folder, "a.hdr", &secrets);
    folder.edit("a.hdr", "\r\nY_OFFSET", "Y_OFFSET");
    assert_keeps_out(&folder, "a.hdr", &secrets);
    folder.edit("a.hdr", "0.0Y_OFFSET 273.15", "62.5");
    assert_keeps_out(&folder, "a.hdr", &[b"62.5"]);
}

#[test]
fn a_rate_stays_only_if_it_is_round_and_no_byte_has_slipped() {
    let folder = Folder::new();
    folder.run("synth -o a.xmx --channels 2 --duration 0.01");
    let mut fields = folder.open("a.xmx").fields().map(Result::unwrap).collect::<Vec<_>>().into_iter();
    let rate = fields.find(|field| field.path == "channels[0].rate").unwrap().offset as usize;
    let sound = folder.read("a.xmx");
    let (round, measured) = (62.5_f32.to_le_bytes(), 71.75_f32.to_le_bytes());
    // The first two take the rate's place, and the last is a slope that slips there.
    for (secret, length) in [(measured, 4), (*b"ab1F", 4), (round, 8)] {
        folder.write("a.xmx", [&sound[..rate], &secret, &sound[rate + length..]].concat());
        assert_keeps_out(&folder, "a.xmx", &[&secret]);
    }
}

#[test]
fn findings_that_cannot_be_kept_are_named_and_exit_1() {
    let folder = Folder::new();
    // The limit is on the count of events, and no miniature has so many.
    let events = 100_002;
    folder.run("synth -o a.xmx --channels 1 --duration 0");
    let sound = folder.read("a.xmx");
    let (head, event) = (&sound[..192], &sound[192..256]);
    let with_next = |index: u64| {
        let next = (256 + 64 * index).to_le_bytes();
        [&event[..16], &next, &next, &(index as i32 + 1).to_le_bytes(), &event[36..]].concat()
    };
    folder.write("a.xmx", [head.to_vec(), (0..events).flat_map(with_next).collect()].concat());
    let said = folder.exits(1, "reduce a.xmx -o case");
    assert_has(&said, &["file::limit: 1 in the file, but NONE in the case", "the findings could not be kept"]);
    assert_has(&folder.text("case/case.json"), &["does not have the same findings"]);
}

#[test]
fn a_case_states_the_flags_that_it_was_read_with() {
    let folder = Folder::new();
    folder.synth("a.xmx", "duration = 0.1\n[[channel]]\nname = 'Öl'\n[[channel]]\ndigital = true\nsignal = 'counter'");
    assert_has(&folder.run("reduce a.xmx -o raw"), &["xmx::raw_words: 1 in both"]);
    folder.run("reduce a.xmx -o case --digital-type 9 --encoding windows-1252 --voice-format i16");
    let options = serde_json::json!({"encoding": "windows-1252", "digital": ["1.1.2"], "voice_format": "i16"});
    assert_eq!(serde_json::from_str::<serde_json::Value>(&folder.text("case/case.json")).unwrap()["options"], options);
    assert_has(&folder.run("conform --corpus case"), &["1 passed"]);
}

#[test]
fn the_folder_holds_nothing_but_the_case() {
    let folder = Folder::new();
    folder.run("synth -o a.xmx --duration 0.1");
    folder.run("synth -o a.hdr --duration 0.1");
    assert_has(&folder.exits(2, "reduce a.xmx -o . --force"), &["is no part of the case"]);
    assert_has(&folder.exits(2, "reduce a.xmx -o a.hdr --force"), &["a case is a folder"]);
    folder.run("reduce a.hdr -o case");
    assert_has(&folder.exits(2, "reduce a.hdr -o case"), &["--force"]);
    assert_has(&folder.exits(2, "reduce a.xmx -o case --force"), &["is no part of the case"]);
    assert_has(&folder.exits(2, "reduce case/rec.hdr -o case --force"), &["is an input"]);
    assert_eq!(folder.json(0, "reduce a.dat -o case --force --json")["has_same_findings"], true);
}
