//! `conform --writer`, and what a failure of another reader or writer tells its author.

use crate::folder::{Folder, assert_has, assert_lacks, project};

const WRITER: &str = "conform --writer 'python3 -B writer.py'";

/// A folder whose `writer.py` is the reference writer, with some Python run before it writes and some after.
fn with_writer(before: &str, after: &str) -> Folder {
    let folder = Folder::new();
    folder.write("reference.py", std::fs::read(project("conformance/adapters/reference_writer.py")).unwrap());
    let script = format!(
        "import json, os, pathlib, sys, reference\n\
         path, job = pathlib.Path(sys.argv[-1]), json.load(sys.stdin)\n\
         channels, event = job['channels'], job['events'][0]\n\
         samples = event['samples']\n\
         {before}\n\
         reference.write(path, job)\n\
         {after}\n"
    );
    folder.write("writer.py", script);
    folder
}

fn summary(folder: &Folder) -> serde_json::Value {
    serde_json::from_slice(&folder.read("reports/local/summary.json")).unwrap()
}

#[test]
fn the_reference_writer_passes_every_job_and_the_gates_summary_stays() {
    let folder = with_writer("", "");
    folder.write("reports/summary.md", "the gate's");
    assert_has(&folder.run("conform --writer 'python3 reference.py'"), &["33 of 33 jobs pass", "and 0 skipped"]);
    assert_eq!(folder.text("reports/summary.md"), "the gate's");
    assert_has(&folder.text("reports/local/summary.md"), &["under test: python3 reference.py", "write/xmx-plain"]);
    assert!(!folder.path("reports/local/failures").exists());
}

#[test]
fn each_wrong_value_is_named_in_both_formats() {
    let mistakes: [(&str, &[&str]); 12] = [
        ("samples[1] = [v * 1.01 for v in samples[1]]", &["the gain is wrong", "channel 2 \"Seat\"", "1.01 times"]),
        ("samples[0] = [v + 0.5 for v in samples[0]]", &["have an offset", "each is off by 0.5"]),
        ("samples.reverse()", &["the channels are swapped", "the samples of channel 2"]),
        ("samples.reverse(); channels.reverse()", &["the channels are swapped", "\"Hub\" as channel 1"]),
        (
            "[own.pop(40) for own in samples]",
            &["samples are missing", "99 samples; the first that differs is sample 40"],
        ),
        ("[own.append(0) for own in samples]", &["too many samples", "they agree as far as both go"]),
        ("samples[1][99] += 0.001", &["samples are wrong", "as sample 99", "1 of 100 samples differ"]),
        ("job['started'] = job['started'].replace('-27', '-28')", &["the date or the time is wrong", "2019-02-28T"]),
        ("event['start'] -= 0.001", &["the start is shifted", "at -0.001 s, which is 1 sample early"]),
        ("channels[1]['units'] = 'kPa'", &["the units are wrong", "\"kPa\""]),
        ("[own.update(rate=1001) for own in channels]", &["a rate is wrong", "1001 Hz"]),
        ("samples.pop(); channels.pop()", &["the number of channels is wrong", "1 channel"]),
    ];
    for (mistake, words) in mistakes {
        let said = with_writer(mistake, "").exits(1, &format!("{WRITER} --only plain"));
        let failures: Vec<_> = said.split("FAIL ").skip(1).collect();
        assert_eq!(failures.len(), 2, "{said}");
        failures.iter().for_each(|failure| assert_has(failure, words));
    }
}

#[test]
fn the_hard_jobs_catch_what_the_plain_one_lets_pass() {
    let shortcuts = [
        ("del job['events'][1:]", "xmx-events", "the number of events is wrong"),
        ("job['events'] = [e for e in job['events'] if e['samples'][0]]", "empty-event", "2 events"),
        ("event['start'] = 0", "xmx-pre-trigger-rates", "2000 samples late"),
        ("[own.update(rate=channels[0]['rate']) for own in channels]", "mixed-rates", "a rate is wrong"),
        ("[own.update(name=own['name'][:31]) for own in channels]", "full-texts", "a title is wrong"),
        (
            "channels[0]['name'] = channels[0]['name'].encode('ascii', 'replace').decode()",
            "xmx-western",
            "Acc?l?ration",
        ),
        ("samples[0] = [v if abs(v) > 1e-38 else 0 for v in samples[0]]", "extremes", "samples are wrong"),
        ("samples[0] = [0 if isinstance(v, str) else v for v in samples[0]]", "non-finite", "NaN as sample 0"),
    ];
    for (shortcut, job, words) in shortcuts {
        let said = with_writer(shortcut, "").exits(1, &format!("{WRITER} --only xmx-plain --only {job}"));
        assert_has(&said, &[words, "1 passed, 1 failed"]);
    }
}

#[test]
fn a_pair_may_be_off_by_its_own_step_unless_that_hides_the_signal() {
    with_writer("reference.FULL_SCALE = 1000", "").run(&format!("{WRITER} --only taffmat-plain --only scales"));
    let said = with_writer("reference.FULL_SCALE = 10", "").exits(1, &format!("{WRITER} --only taffmat-plain"));
    assert_has(&said, &["the steps are too coarse"]);
}

#[test]
fn a_recorders_titles_are_taken_with_their_own_address_only() {
    let run = format!("{WRITER} --only xmx-plain");
    with_writer("channels[1]['name'] = '1.1.2 - Seat'", "").run(&run);
    assert_has(&with_writer("channels[1]['name'] = '1.1.1 - Seat'", "").exits(1, &run), &["a title is wrong"]);
}

#[test]
fn a_file_that_is_invalid_missing_or_of_another_format_fails() {
    let endings: [(&str, &str, &[&str]); 6] = [
        ("os.truncate(path, 700)", "xmx", &["its file is invalid", "xmx::truncated (error), at byte", "written.xmx"]),
        ("path.with_suffix('.dat').unlink()", "taffmat", &["its file is invalid", "taffmat::missing_data"]),
        ("path.unlink()", "xmx", &["it writes no file", "exit 0, and no file", "written.xmx (not written"]),
        ("path.rename(path.with_suffix('.tmp')); os.mkfifo(path)", "xmx", &["it writes no file", "only written.tmp"]),
        ("dat = path.with_suffix('.dat'); dat.unlink(); os.mkfifo(dat)", "taffmat", &["FAIL write/taffmat-plain"]),
        ("reference.write_xmx(path, job)", "taffmat", &["its file has another format"]),
    ];
    for (ending, format, words) in endings {
        assert_has(&with_writer("", ending).exits(1, &format!("{WRITER} --only {format}-plain")), words);
    }
}

#[test]
fn a_writer_that_crashes_hangs_or_never_reads_its_job_fails() {
    let folder = Folder::new();
    let never_read = "never read the job from its standard input";
    let scripts: [(&str, &[&str], &[&str]); 5] = [
        ("cat >/dev/null; kill -SEGV $$", &["it crashes", "SIGSEGV"], &[never_read]),
        (
            "cat /dev/stdin >/dev/null; echo 'no space' >&2; exit 1",
            &["it crashes", "exit 1", "no space"],
            &[never_read],
        ),
        ("cat >/dev/null; exec sleep 60", &["it hangs", "no end within 1 s"], &[never_read]),
        ("exec sleep 60", &["it hangs", never_read], &[]),
        ("exit 0", &["it writes no file", never_read], &[]),
    ];
    for (script, words, absent) in scripts {
        folder.write("writer.sh", script);
        let limit = if script.contains("sleep") { "--timeout 1" } else { "" };
        // This job is larger than a pipe holds.
        let said = folder.exits(1, &format!("conform --writer 'sh writer.sh' --only xmx-long {limit}"));
        assert_has(&said, words);
        assert_lacks(&said, absent);
    }
    assert_has(&folder.exits(2, "conform --writer ./no-such-writer"), &["no-such-writer"]);
}

#[test]
fn a_flood_of_output_is_not_kept_and_does_not_change_a_rejection() {
    let folder = Folder::new();
    folder.write("reader.sh", "head -c 20000000 /dev/zero | tee /dev/stderr; printf '\\nlast words' >&2; exit $1");
    let said = folder.exits(1, "conform --against 'sh reader.sh 0' --only valid/xmx-ring-example");
    assert_has(&said, &["too much for this file", "last words"]);
    folder.run("conform --against 'sh reader.sh 1' --only invalid/xmx-empty");
}

#[test]
fn what_a_program_started_ends_with_it() {
    use std::io::Read;

    let endings = [
        ("exit 1", 600, Some(0)),
        ("wait", 2, Some(1)),
        ("kill -TERM $PPID; wait", 600, Some(2)),
        ("kill -KILL $PPID; wait", 600, None),
    ];
    for (ending, seconds, code) in endings {
        let folder = Folder::new();
        assert!(std::process::Command::new("mkfifo").arg(folder.path("pipe")).status().unwrap().success());
        // The pipe ends when the child does, and a child that lives on writes into it.
        folder.write("reader.sh", format!("exec 3>pipe; (sleep 30; echo alive >&3) & {ending}"));
        let pipe = folder.path("pipe");
        let listener = std::thread::spawn(move || {
            let mut heard = String::new();
            std::fs::File::open(pipe).unwrap().read_to_string(&mut heard).unwrap();
            heard
        });
        let job = format!("conform --against 'sh reader.sh' --only invalid/xmx-empty --timeout {seconds}");
        let done = folder.command(&job).env("TMPDIR", folder.path("")).output().unwrap();
        assert_eq!((done.status.code(), listener.join().unwrap()), (code, String::new()), "{ending}");
    }
}

#[test]
fn skipped_jobs_are_counted_and_a_writer_that_skips_all_does_not_pass() {
    let folder = with_writer("if path.suffix != '.xmx': sys.exit(3)", "");
    assert_has(
        &folder.run(&format!("{WRITER} --only plain")),
        &["1 skipped", "not support write/taffmat-plain", "1 passed"],
    );
    assert_eq!(summary(&folder)["results"][1]["reason"], "the writer does not support it");
    assert_has(&folder.exits(1, "conform --writer 'sh -c \"exit 3\"'"), &["every job is skipped", "33 skipped"]);
    assert_eq!(summary(&folder)["passes"], false);
    assert_has(&folder.exits(2, &format!("{WRITER} --only ring-example")), &["there is no job"]);
}

#[test]
fn a_writer_may_have_known_failures() {
    let folder = with_writer("event['start'] = 0", "");
    let run = format!("{WRITER} --only taffmat-plain --only late-start --known-failures known.txt");
    folder.write("known.txt", "write/taffmat-late-*");
    assert_has(&folder.run(&run), &["1 known failure"]);
    folder.write("known.txt", "write/*");
    assert_has(&folder.exits(1, &run), &["write/taffmat-plain: it passes, so take it off the list"]);
}

#[test]
fn the_job_and_the_files_of_a_failure_are_kept_until_it_is_mended() {
    let folder = with_writer("samples[0][0] = 9", "");
    let (run, kept) = (format!("{WRITER} --only taffmat-plain --reports r"), "r/failures/write/taffmat-plain");
    assert_has(&folder.exits(1, &run), &[&format!("{kept}/job.json"), &format!("{kept}/written.hdr")]);
    let job: serde_json::Value = serde_json::from_slice(&folder.read(&format!("{kept}/job.json"))).unwrap();
    let written = folder.json(0, &format!("decode {kept}/written.hdr"));
    assert_eq!((&written["started"], &written["events"][0]["samples"][0][0]), (&job["started"], &9.0.into()));

    folder.write("writer.py", "");
    folder.exits(1, &run);
    assert!(folder.path(kept).join("job.json").exists() && !folder.path(kept).join("written.hdr").exists());
    folder.run("conform --writer 'python3 reference.py' --only taffmat-plain --reports r");
    assert!(!folder.path(kept).exists());
}

#[test]
fn every_summary_tells_the_case_the_rule_the_file_and_both_answers() {
    let folder = with_writer("", "os.truncate(path, 700)");
    let runs = [
        ("--against 'sh -c true' --only invalid/xmx-block-length-odd", "sh -c true", "xmx::block_length"),
        ("--writer 'python3 -B writer.py' --only xmx-plain", "python3 -B writer.py", "xmx::truncated"),
    ];
    for (flags, command, rule) in runs {
        let said = folder.exits(1, &format!("conform {flags} --junit results.xml"));
        let summary = summary(&folder);
        let failure = &summary["failures"][0];
        assert_eq!((&summary["command"], &failure["rule"]), (&command.into(), &rule.into()));
        let facts = ["about", "file", "expected", "came"].map(|key| failure[key].as_str().unwrap());
        assert!(facts.iter().all(|fact| !fact.is_empty()));
        assert_has(&folder.exits(1, &format!("check {}", facts[1])), &[rule]);
        let pages = ["reports/local/summary.md", "reports/local/summary.html", "results.xml"];
        for text in
            pages.map(|page| folder.text(page).replace("&apos;", "'").replace("&quot;", "\"")).into_iter().chain([said])
        {
            assert_has(&text, &facts);
            assert_has(&text, &[command, rule]);
        }
    }
}

#[test]
fn a_misreading_gives_the_first_value_that_differs() {
    let folder = Folder::with_case("valid/xmx-ring-example");
    folder.write("answer.json", folder.run("decode rec.xmx").replace("115.125", "115.25"));
    let said = folder.exits(1, "conform --against 'sh -c \"cat answer.json\"' --only ring-example");
    let lines = ["expected: events[0].samples[0][1] = 115.125", "came:     events[0].samples[0][1] = 115.25"];
    assert_has(&said, &lines);
    assert_has(&said, &["The vendor's ring", "A valid file must be read"]);
}

#[test]
fn another_programs_words_stay_text() {
    let folder = Folder::new();
    folder.write("reader.sh", "printf '<script>\\033[2J [a](b) \\357\\277\\277' >&2; exit 7");
    let said = folder.exits(1, "conform --against 'sh reader.sh <i> [c](d)' --only xmx-empty --junit results.xml");
    assert_has(&said, &["<script>\\u{1b}[2J"]);
    assert_lacks(
        &(folder.text("reports/local/summary.html") + &folder.text("results.xml")),
        &["<script>", "<i>", "\u{1b}"],
    );
    assert_lacks(&folder.text("results.xml"), &["\u{ffff}"]);
    assert_has(&folder.text("results.xml"), &["classname=\"xmxkit.conform\""]);
    let markdown = folder.text("reports/local/summary.md");
    let outside_blocks: String = markdown.lines().filter(|line| !line.starts_with("    ")).collect();
    assert_lacks(&outside_blocks, &["<", "[c](d)", "[a](b)"]);
}

#[test]
fn no_reader_is_failed_for_a_size_limit_of_ours() {
    let folder = Folder::with_case("invalid/taffmat-limit");
    let accepts_all = "--against 'sh -c \"echo {}\"'";
    let said = folder.exits(1, &format!("conform {accepts_all} --only taffmat-limit --only invalid/xmx-empty"));
    assert_has(&said, &["1 skipped", "0 passed, 1 failed"]);
    assert_has(&folder.exits(2, &format!("conform {accepts_all} --corpus RUN001.HDR")), &["nothing is judged"]);
}
