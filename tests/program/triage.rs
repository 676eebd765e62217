//! Sorting out an archive: the summary, the invalid files, and recordings under other names.

use serde_json::json;

use crate::folder::{Folder, assert_has, assert_lacks, native};

/// One sound pair, one with a warning, three that are cut short, and a cut recording.
fn archive() -> Folder {
    let folder = Folder::new();
    folder.pair("sound", "A", &[1; 10], "", "DEVICE LX-10");
    for stem in ["p", "q", "r"] {
        folder.pair(stem, "A", &[1; 10], "NUM_SAMPS 99", "DEVICE LX-10");
    }
    folder.run("synth -o b.xmx --duration 0.2 --damage truncated");
    folder.run("synth -o c.xmx --duration 0.01");
    folder.rename("c.xmx", "c.xsu");
    folder.write("notes.txt", "not ours");
    folder.write("$RECYCLE.BIN/a.dat", "nor this");
    folder
}

#[test]
fn the_summary_counts_files_by_root_cause() {
    let expected = "\
invalid, by root cause:
  3  taffmat::data_short  ./p.hdr and 2 more
  1  xmx::truncated       ./b.xmx
valid with warnings, by the first:
  1  file::extension  ./c.xsu
not checked: damage that looks like a signal or a setting; the formats have no checksums
6 files checked: 2 valid (1 with warnings), 4 invalid, 0 unreadable; skipped 1 other file, 1 system folder
";
    assert_eq!(archive().exits(1, "check --summary ."), native(expected));
}

#[test]
fn the_summary_follows_the_other_flags() {
    let folder = archive();
    let said = folder.exits(2, "check --summary --strict --quick --junit out.xml . gone.xmx lost.xmx");
    assert_has(&said, &["  1  file::extension ", "unreadable:\n  2  ", "gone.xmx and 1 more", "--quick", "5 invalid"]);
    assert_lacks(&said, &["valid with warnings", "error:"]);
    assert_has(&folder.text("out.xml"), &["tests=\"8\"", "failures=\"5\"", "errors=\"2\"", "type=\"xmx::truncated\""]);
    assert_has(&folder.run("check --summary sound.dat"), &["1 file checked: 1 valid"]);
    assert_lacks(&folder.exits(1, "check --summary --allow xmx::truncated ."), &["xmx::truncated"]);
}

#[test]
fn the_summary_is_one_object_of_json() {
    let group =
        |rule: &str, files: u32, example: &str| json!({ "rule": rule, "files": files, "example": native(example) });
    let expected = json!({
        "files": 6, "valid": 2, "with_warnings": 1, "invalid": 4, "unreadable": 0,
        "causes": [group("taffmat::data_short", 3, "./p.hdr"), group("xmx::truncated", 1, "./b.xmx")],
        "warnings": [group("file::extension", 1, "./c.xsu")],
        "failures": [],
        "misnamed": [],
        "skipped": { "other_files": 1, "unread_files": 0, "spare_headers": 0, "system_folders": 1 },
        "not_checked": "damage that looks like a signal or a setting; the formats have no checksums",
    });
    assert_eq!(archive().exits(1, "check --summary --json ."), format!("{expected}\n"));
}

#[test]
fn only_the_invalid_files_are_shown_and_all_are_counted() {
    let folder = archive();
    let said = folder.exits(1, "check --only-invalid --junit out.xml .");
    assert_has(&said, &["b.xmx: invalid", "xmx::truncated", "r.hdr: invalid", "6 files checked: 2 valid"]);
    assert_lacks(&said, &["sound.hdr", "c.xsu"]);
    assert_has(&folder.text("out.xml"), &["tests=\"6\""]);
    assert_has(&folder.exits(1, "check --only-invalid --strict ."), &["c.xsu: invalid"]);

    let lines = folder.exits(2, "check --only-invalid --json sound.hdr c.xsu p.hdr gone.xmx");
    let results = lines.lines().filter_map(|line| serde_json::from_str::<serde_json::Value>(line).ok());
    assert_eq!(results.map(|result| result["path"].clone()).collect::<Vec<_>>(), ["p.hdr", "gone.xmx"]);
}

#[test]
fn a_recording_under_another_name_is_found_and_checked() {
    let folder = Folder::new();
    folder.run("synth -o a.xmx --duration 0.2 --damage truncated");
    folder.run("synth -o a.xsu");
    folder.pair("run", "A", &[1; 10], "", "DEVICE LX-10");
    for (old, new) in [("a.xmx", "FILE0001.CHK"), ("a.xsu", "setup"), ("run.hdr", "run.bak")] {
        folder.rename(old, new);
    }
    let said = folder.exits(1, "check .");
    assert_has(
        &said,
        &["FILE0001.CHK: invalid XMX", "setup: valid XSU", "run.bak: valid TAFFmat", "its name hides that"],
    );
    assert_has(&said, &["FILE0001-fixed.XMX", "3 files checked: 2 valid (2 with warnings), 1 invalid, 0 unreadable\n"]);
    assert_has(&folder.exits(1, "check --summary ."), &[&native("a name that hides it: ./FILE0001.CHK and 2 more")]);
    assert_has(&folder.exits(1, "roundtrip ."), &["setup: identical (found by content"]);
}

#[test]
fn ordinary_files_are_never_taken_for_recordings() {
    let folder = Folder::with_case("invalid/xmx-missing-buffer");
    folder.run("repair rec.xmx -o fixed.xmx");
    folder.pair("run", "A", &[4040, 0, 3, 0, 1, 0].repeat(5000), "", "DEVICE LX-10");
    folder.run("dump run.hdr -o run.json");
    folder.run("convert run.hdr -o run.csv");
    let header = folder.text("run.hdr");
    let others = [
        ("notes.txt", "DATASET 7 was bad\nSERIES 2 and 3 too\nRATE 1000 next time\n".into()),
        ("manual.md", format!("# A header looks like this\n\n{header}").into_bytes()),
        ("settings.py", header.replace(' ', " = ").into_bytes()),
        ("remarks", "PCSCANSETUPFILE is what a setup starts with".into()),
        ("counts.bin", 4040_i32.to_le_bytes().repeat(100)),
        (".xmxkit-a1B2c3.part", folder.read("fixed.xmx")),
        ("empty", Vec::new()),
    ];
    others.iter().for_each(|(name, bytes)| folder.write(name, bytes));
    assert!(folder.read("run.samples").starts_with(&folder.read("fixed.xmx")[..12]));

    let summary = folder.json(1, "check --summary --json .");
    let is_ours = |name: &&String| [".xmx", ".hdr", ".dat"].iter().any(|ending| name.ends_with(ending));
    assert_eq!(summary["misnamed"], json!([]));
    assert_eq!(summary["skipped"]["other_files"], folder.names().iter().filter(|name| !is_ours(name)).count());
}

#[test]
fn a_backup_of_a_header_is_spare_unless_it_has_data_of_its_own() {
    let folder = Folder::new();
    folder.pair("run", "A", &[1; 10], "", "DEVICE LX-10");
    folder.write("run.hdr.bak", folder.text("run.hdr").replace("NUM_SAMPS 10", "NUM_SAMPS 20"));
    let said = folder.run("check --strict .");
    assert_has(&said, &["run.hdr.bak is left out", "1 file checked", "skipped 1 spare header\n"]);
    assert_eq!(folder.errors("run.hdr.bak")[0]["rule"], "taffmat::data_short");
    assert_has(&folder.exits(1, "check run.hdr.bak run.dat"), &["run.dat: valid", "2 files checked"]);

    folder.write("run.dat.bak", folder.read("run.dat").repeat(2));
    assert_has(&folder.run("check ."), &["the data file run.dat.bak", "2 files checked", "0 unreadable\n"]);
    assert_eq!(folder.values("run.hdr.bak", 0, 0).len(), 20);
}

#[test]
fn a_recovered_header_says_which_data_to_look_for() {
    let folder = Folder::new();
    folder.pair("RUN007", "A,B", &[1; 10], "", "DEVICE LX-10");
    folder.rename("RUN007.hdr", "FILE0002.CHK");
    folder.rename("RUN007.dat", "FILE0003.CHK");
    let said = folder.exits(1, "check .");
    assert_has(&said, &["taffmat::missing_data", "a file of 20 bytes", "\"RUN007\"", "skipped 1 other file"]);
    folder.rename("FILE0002.CHK", "FILE0002.HDR");
    folder.rename("FILE0003.CHK", "FILE0002.DAT");
    folder.run("check --strict .");
}

#[cfg(unix)]
#[test]
fn pipes_and_devices_are_not_opened() {
    let folder = Folder::with_case("valid/taffmat-lx10");
    let pipes = ["pipe", "pipe.xmx"].map(|name| folder.path(name));
    assert!(std::process::Command::new("mkfifo").args(pipes).status().unwrap().success());
    std::os::unix::fs::symlink("/dev/zero", folder.path("zero.bak")).unwrap();
    std::os::unix::fs::symlink("nowhere", folder.path("dead.bak")).unwrap();
    folder.write("out.xml", "old");
    let said = folder.exits(2, "check . --junit out.xml --force");
    assert_has(&said, &["could not be read: ./dead.bak", "1 unreadable; skipped 3 other files, 1 unread file"]);
}
