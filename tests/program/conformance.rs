//! The corpus, and the runner's own judgement.

use crate::folder::{Folder, PROGRAM, assert_has, project};

#[test]
fn the_corpus_passes() {
    assert_has(&Folder::new().run("conform --only '*'"), &[" passed, 0 failed"]);
}

#[test]
#[ignore = "repeats the first part of `just conform`"]
fn the_whole_run_gives_the_committed_summary() {
    let folder = Folder::new();
    folder.run("conform");
    assert_eq!(folder.text("reports/summary.md"), std::fs::read_to_string(project("reports/summary.md")).unwrap());
}

#[test]
fn a_wrong_expectation_fails_with_a_diff() {
    let folder = Folder::new();
    folder.run("conform --export c");
    folder.edit("c/valid/xmx-ring-example/case.json", "115.125", "115.25");
    folder.edit("c/invalid/xmx-file-type/case.json", "\"offset\": 0", "\"offset\": 1");
    let run = "conform --corpus c --only ring-example --only xmx-file-type --only xmx-voice --junit j.xml";
    let pieces = [
        "-events[0].samples[0][1] = 115.25",
        "+events[0].samples[0][1] = 115.125",
        "+xmx::file_type at byte 0",
        "2 failed",
    ];
    assert_has(&folder.exits(1, run), &pieces);
    assert_has(&folder.text("j.xml"), &["failures=\"2\""]);
    folder.write("known.txt", "# why\nvalid/xmx-ring-*\ninvalid/xmx-file-type\n");
    assert_has(&folder.run(&format!("{run} --known-failures known.txt")), &["2 known failures"]);
    folder.write("known.txt", "*");
    assert_has(&folder.exits(1, &format!("{run} --known-failures known.txt")), &["take it off the list"]);
}

#[test]
fn plain_files_get_the_check_and_the_round_trip() {
    let folder = Folder::with_case("valid/taffmat-lx10");
    assert_has(&folder.run("conform --corpus ."), &["1 passed"]);
    folder.run("synth -o bad.xmx --damage truncated");
    assert_has(&folder.exits(1, "conform --corpus ."), &["FAIL bad.xmx", "cut short"]);
}

#[test]
fn the_own_adapter_passes() {
    let against = shlex::try_quote(&format!("'{PROGRAM}' decode")).unwrap().into_owned();
    assert_has(
        &Folder::new().run(&format!("conform --against {against} --only xmx --only taffmat --only xsu-v100")),
        &[" passed, 0 failed"],
    );
}

#[cfg(unix)]
#[test]
fn a_crash_or_a_hang_is_no_rejection() {
    let folder = Folder::new();
    let readers = [
        ("kill -SEGV $$", "it crashes"),
        ("exit 3", "it crashes"),
        ("echo 'Traceback (most recent call last):' >&2; exit 1", "it crashes"),
        ("exec sleep 60", "it hangs"),
        ("echo {}", "it accepts an invalid file"),
    ];
    let run = "conform --against 'sh reader.sh' --only invalid/xmx-empty";
    for (script, complaint) in readers {
        folder.write("reader.sh", script);
        let limit = if script.contains("sleep") { " --timeout 1" } else { "" };
        assert_has(&folder.exits(1, &format!("{run}{limit}")), &[complaint]);
    }
    folder.write("reader.sh", "exit 1");
    folder.run(run);
    assert_has(&folder.exits(1, "conform --against 'sh reader.sh' --only xmx-no-events"), &["it rejects a valid file"]);
}

#[cfg(unix)]
#[test]
fn a_reader_is_held_to_our_own_reading_where_nothing_is_stated() {
    let folder = Folder::with_case("valid/taffmat-lx10");
    let right = folder.run("decode RUN001.HDR");
    let run = "conform --corpus . --against 'sh -c \"cat answer.json\"'";
    let without_date = right.replace("\"started\"", "\"other\"");
    for (answer, code) in [(&right[..], 0), (&without_date, 0), ("{}", 1), (&right.replace("0.04,", "0.05,"), 1)] {
        folder.write("answer.json", answer);
        folder.exits(code, run);
    }
    folder.write("RUN001.DAT", "cut");
    assert_has(&folder.exits(1, run), &["it accepts an invalid file"]);
    folder.run("conform --corpus . --against false");
    assert_has(&folder.exits(1, "conform --only zero-slope --against 'sh -c \"echo {}\"'"), &["-channels[0].name"]);
}

#[test]
fn a_run_that_judges_less_than_was_asked_is_refused() {
    let folder = Folder::new();
    assert_has(&folder.exits(2, "conform --only ring-example --only rign"), &["*rign*"]);
    assert_has(&folder.exits(2, "conform --only valid/dump-xmx --against none"), &["nothing is judged"]);
}

#[test]
fn asking_for_valid_cases_does_not_bring_invalid_ones() {
    let folder = Folder::new();
    folder.run("conform --only valid/xmx-empty");
    assert_has(&folder.text("reports/local/summary.md"), &["| valid/xmx-empty-event |", "1 of 1 case"]);
}

#[test]
fn a_folder_case_is_judged_by_its_worst_file() {
    let folder = Folder::with_case("valid/taffmat-lx10");
    folder.write("case.json", r#"{"format": 1, "input": ".", "verdict": "valid"}"#);
    folder.run("conform --corpus .");
    folder.write("A.xmx", "");
    assert_has(&folder.exits(1, "conform --corpus ."), &["the file is empty"]);
}

#[test]
fn no_report_replaces_an_input_or_another_report() {
    let folder = Folder::new();
    folder.write("c/a/case.json", r#"{"format": 1, "input": "a.bin", "verdict": "invalid"}"#);
    ["c/a/a.bin", "known.txt", "reader.sh", "r/summary.md"].iter().for_each(|name| folder.write(name, ""));
    for flags in [
        "--junit c/a/a.bin",
        "--known-failures known.txt --junit ./known.txt",
        "--against 'sh reader.sh' --junit reader.sh",
        "--known-failures r/summary.md --reports r",
    ] {
        assert_has(&folder.exits(2, &format!("conform --corpus c {flags}")), &["is an input"]);
    }
    assert_has(&folder.exits(2, "conform --corpus c --reports new --junit new/../new/summary.md"), &["two outputs"]);
    assert!(!folder.path("new").exists());
}

#[test]
fn disk_damage_is_measured_alone_and_alike_on_any_number_of_threads() {
    let summaries = ["1", "3"].map(|threads| {
        let folder = Folder::new();
        let mut run = std::process::Command::new(PROGRAM);
        run.args(["conform", "--disk-damage", "dat-flipped"]).env("XMXKIT_THREADS", threads);
        assert!(run.current_dir(folder.path("")).output().unwrap().status.success());
        folder.text("reports/local/summary.md")
    });
    assert_has(&summaries[0], &["| dat-flipped-bits | 36 |", "| 36 | no |"]);
    assert_eq!(summaries[0], summaries[1]);
    assert_has(&Folder::new().exits(2, "conform --disk-damage rust"), &["no disk damage"]);
}
