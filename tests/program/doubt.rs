//! What is lost, cut off, suspect or assumed stays so in every later command and output.

use serde_json::{Value, json};

use crate::folder::{Folder, assert_has, assert_lacks};

const SCANS: usize = 20_000;
const SCAN_BYTES: usize = 4;

/// Two slow tones with a little roughness, at 1000 Hz.
fn tones(scans: usize, phase: f64) -> Vec<i16> {
    let word = |index: usize| {
        let (scan, series) = ((index / 2) as f64, (index % 2) as f64);
        (3000.0 + 7000.0 * (scan * (0.011 + 0.007 * series) + phase).sin() + 9.0 * (scan * scan).sin()) as i16
    };
    (0..2 * scans).map(word).collect()
}

/// `fixed.hdr`, repaired from a pair of 20 s in which 5.12 s to 6.144 s were zeros and the last 5 s were gone.
fn repaired_pair() -> Folder {
    let folder = Folder::new();
    folder.pair("a", "CH1_Hub,CH2_Seat", &tones(SCANS, 0.0), "", "DEVICE LX-1000");
    let mut data = folder.read("a.dat");
    data[5120 * SCAN_BYTES..6144 * SCAN_BYTES].fill(0);
    folder.write("a.dat", &data[..15_000 * SCAN_BYTES]);
    folder.run("repair a.hdr -o fixed.hdr");
    folder
}

fn list(folder: &Folder, name: &str) -> Value {
    serde_json::from_slice(&folder.read(&format!("{name}.losses.json"))).unwrap()
}

/// The event, channel, first sample, count and time of each entry under a key.
fn entries(folder: &Folder, name: &str, key: &str) -> Value {
    let entry = |x: &Value| json!([x["event"], x["channel"], x["first"], x["count"], x["start"]]);
    list(folder, name)[key].as_array().unwrap().iter().map(entry).collect()
}

fn has_list(folder: &Folder, name: &str) -> bool {
    folder.path(&format!("{name}.losses.json")).exists()
}

/// Writes a list without a tie, with a range under each of these keys: channel, first sample and count.
fn write_list(folder: &Folder, name: &str, ranges: &[(&str, usize, u64, u64)]) {
    let mut list = json!({"xmxkit_losses": 1, "losses": [], "suspect": [], "cut_off": []});
    for &(key, channel, first, count) in ranges {
        let range = json!({"event": 1, "channel": channel, "first": first, "count": count});
        list[key].as_array_mut().unwrap().push(range);
    }
    folder.write(&format!("{name}.losses.json"), list.to_string());
}

fn rules(folder: &Folder, name: &str) -> Vec<String> {
    folder.open(name).report().diagnostics.iter().map(|found| found.rule.to_string()).collect()
}

/// The rows of a column in which a table has NaN.
fn rows_without_value(folder: &Folder, name: &str, column: usize) -> Vec<usize> {
    let text = folder.text(name);
    let cells = text.lines().skip(1).map(|row| row.split(',').nth(column).unwrap());
    cells.enumerate().filter(|(_, cell)| *cell == "NaN").map(|(row, _)| row).collect()
}

#[test]
fn the_same_seconds_are_listed_after_every_step() {
    let folder = repaired_pair();
    let steps = [
        "repair fixed.hdr -o again.hdr",
        "convert again.hdr -o b.xmx",
        "dump b.xmx -o b.json",
        "build b.json -o c.xmx",
        "convert c.xmx -o d.csv",
        "convert d.csv -o e.wav",
        "convert e.wav -o f.npy",
        "convert f.npy --rate 1000 -o g.hdr",
        "convert g.hdr -o h.mat",
        "convert g.hdr -o h.uff",
    ];
    for step in steps {
        folder.run(step);
        let name = step.rsplit(' ').next().unwrap();
        assert_eq!(
            entries(&folder, name, "suspect"),
            json!([[1, 1, 5120, 1024, 5.12], [1, 2, 5120, 1024, 5.12]]),
            "{step}"
        );
        assert_eq!(entries(&folder, name, "cut_off"), json!([[1, 1, 15000, 5000, 15.0], [1, 2, 15000, 5000, 15.0]]));
        assert_eq!(list(&folder, name)["repairs"][0]["rule"], "taffmat::data_short");
    }
}

#[test]
fn every_command_that_reads_a_repaired_file_tells_of_its_list() {
    let folder = repaired_pair();
    let summary = "2048 samples are suspect; 10000 samples are cut off at the end";
    for job in ["check fixed.dat", "check --quick fixed.hdr", "info fixed.hdr", "diff fixed.hdr fixed.hdr"] {
        assert_has(&folder.run(job), &["warning", summary]);
    }
    folder.exits(1, "check --strict --quick fixed.hdr");
    assert_eq!(folder.json(0, "info --json fixed.hdr")["loss_list"]["cut_off"][1]["count"], 5000);
    assert_eq!(folder.json(0, "repair --json fixed.hdr -o again.hdr")["outcome"], "repaired");
    assert_eq!(folder.open("fixed.hdr").loss_list().cut_off[0].count, Some(5000));
}

#[test]
fn the_page_on_a_repaired_file_says_what_was_done_and_asks_for_nothing() {
    let folder = repaired_pair();
    folder.run("report fixed.hdr -o page.html");
    let page = folder.text("page.html");
    let cut = "10,000 samples of channels 1, 2, between 15\u{a0}s and 20\u{a0}s. That is 25.00% of the recording.";
    assert_has(&page, &["This file was repaired", "The data file is shorter than its header says", cut, "5.12%"]);
    assert_lacks(&page, &["is sound", "xmxkit repair", "What to do", "<code>repair</code>", "opy the file again"]);
}

#[test]
fn an_excerpt_of_some_channels_counts_its_own_rows_and_columns() {
    let folder = Folder::new();
    folder.pair("a", "A,B", &tones(SCANS, 0.0), "", "");
    let ranges =
        [("losses", 1, 900, 200), ("suspect", 2, 1990, 20), ("suspect", 2, 5000, 1), ("cut_off", 2, 20_000, 3000)];
    write_list(&folder, "a.hdr", &ranges);
    let said = folder.run("convert a.hdr -o b.csv --channel 2,1 --from 1 --to 2");
    assert_has(&said, &["b.csv: 100 samples are lost, 10 samples are suspect; b.csv.losses.json says which"]);
    assert_eq!(entries(&folder, "b.csv", "losses"), json!([[1, 2, 0, 100, 1.0]]));
    assert_eq!(entries(&folder, "b.csv", "suspect"), json!([[1, 1, 990, 10, 1.99]]));
    assert_eq!(entries(&folder, "b.csv", "cut_off"), json!([]));
    assert_eq!([1, 2].map(|column| rows_without_value(&folder, "b.csv", column)), [vec![], Vec::from_iter(0..100)]);

    folder.run("convert a.hdr -o end.csv --channel 2 --from 19 --to 21");
    assert_eq!(entries(&folder, "end.csv", "cut_off"), json!([[1, 1, 1000, 1000, 20.0]]));
    assert_eq!(folder.run("convert a.hdr -o clean.csv --from 10 --to 20"), "wrote clean.csv\n");
    // XMX cannot start at 1 s.
    folder.run("convert a.hdr -o moved.xmx --from 1 --to 2");
    assert_eq!(entries(&folder, "moved.xmx", "suspect"), json!([[1, 2, 990, 10, 0.99]]));
}

#[test]
fn suspect_samples_become_nan_when_asked_and_take_no_part_in_the_scale() {
    let folder = Folder::new();
    folder.write("a.csv", "time,a\n0,1\n1,5e9\n2,-2\n");
    write_list(&folder, "a.csv", &[("suspect", 1, 1, 1)]);
    folder.run("convert a.csv -o kept.xmx");
    assert_eq!(folder.values("kept.xmx", 0, 0), [1.0, 5e9, -2.0]);
    for name in ["b.xmx", "b.hdr"] {
        folder.run(&format!("convert kept.xmx --suspect nan -o {name}"));
        assert_eq!(
            [entries(&folder, name, "losses"), entries(&folder, name, "suspect")],
            [json!([[1, 1, 1, 1, 1.0]]), json!([])]
        );
        std::fs::remove_file(folder.path(&format!("{name}.losses.json"))).unwrap();
        let values = folder.values(name, 0, 0);
        assert!((values[0] - 1.0).abs() < 1e-6 && values[1].is_nan() && (values[2] + 2.0).abs() < 1e-6, "{values:?}");
    }
}

#[test]
fn a_lost_sample_is_nan_in_a_wav_file_too() {
    let folder = repaired_pair();
    assert_lacks(&folder.run("convert fixed.hdr -o a.wav --suspect nan --channel 2"), &["written as 0"]);
    let samples = hound::WavReader::open(folder.path("a.wav")).unwrap().into_samples::<f32>();
    let rows = samples.enumerate().filter(|(_, sample)| sample.as_ref().unwrap().is_nan()).map(|(row, _)| row);
    assert!(rows.eq(5120..6144));
}

#[test]
fn parts_get_their_own_lists_and_a_join_puts_them_together() {
    let folder = Folder::new();
    folder.pair("a", "A,B", &tones(3000, 0.0), "", "");
    write_list(&folder, "a.hdr", &[("suspect", 2, 990, 20), ("cut_off", 1, 3000, 7)]);
    for (whole, size) in [("p.hdr", 8000), ("p.wav", 8000), ("p.mat", 16000)] {
        folder.run(&format!("convert a.hdr -o {whole} --split-size {size}"));
        let part = |number: u8, key| entries(&folder, &whole.replace('.', &format!("-00{number}.")), key);
        assert_eq!(
            [part(1, "suspect"), part(2, "suspect")],
            [json!([[1, 2, 990, 10, 0.99]]), json!([[1, 2, 0, 10, 1.0]])]
        );
        assert_eq!([part(2, "cut_off"), part(3, "cut_off")], [json!([]), json!([[1, 1, 1000, 7, 3.0]])]);
    }
    folder.run("convert p-001.hdr --join -o whole.npy");
    assert_eq!(entries(&folder, "whole.npy", "suspect"), json!([[1, 2, 990, 20, 0.99]]));
    assert_eq!(entries(&folder, "whole.npy", "cut_off"), json!([[1, 1, 3000, 7, 3.0]]));
}

#[test]
fn the_end_that_a_part_has_lost_is_a_gap_in_the_join() {
    // Parts may carry on in time, or repeat the first one's start and so hide a gap.
    for second_start in ["X_OFFSET 0.0", "X_OFFSET 1.0"] {
        let (folder, words) = (Folder::new(), tones(2000, 0.0));
        folder.pair("cut", "A,B", &words[..1200], "NUM_SAMPS 1000", "DIVIDE 1");
        folder.pair("P-002", "A,B", &words[2000..], second_start, "DIVIDE 2");
        folder.run("repair cut.hdr -o P-001.hdr");
        folder.run("convert P-001.hdr --join -o whole.hdr");
        assert_eq!(entries(&folder, "whole.hdr", "losses"), json!([[1, 1, 600, 400, 0.6], [1, 2, 600, 400, 0.6]]));
        assert_eq!(folder.values("whole.hdr", 0, 1)[1000..], folder.values("P-002.hdr", 0, 1));
    }
}

#[test]
fn lost_samples_past_the_ranges_of_a_header_are_no_numbers() {
    let folder = Folder::new();
    let rows = (0..600).map(|row| if row % 4 == 1 { format!("{row},NaN\n") } else { format!("{row},{}\n", row + 1) });
    folder.write("a.csv", format!("time,a\n{}", String::from_iter(rows)));
    folder.run("convert a.csv -o b.hdr");
    assert_has(&folder.text("b.hdr"), &["unlisted=50"]);
    assert_lacks(&folder.run("convert b.hdr -o c.csv"), &["pass for data"]);
    assert_eq!(rows_without_value(&folder, "c.csv", 1), Vec::from_iter((1..600).step_by(4)));
}

#[test]
fn a_channel_that_starts_late_keeps_its_doubts_in_place() {
    let folder = Folder::new();
    folder.write("a.csv", "time,a,b\n-2,1,\n-1,2,\n0,3,30\n1,4,40\n");
    write_list(&folder, "a.csv", &[("suspect", 2, 3, 1)]);
    folder.run("convert a.csv -o b.xmx");
    assert_eq!(entries(&folder, "b.xmx", "suspect"), json!([[1, 2, 1, 1, 1.0]]));
    folder.run("convert b.xmx -o c.csv");
    assert_eq!(entries(&folder, "c.csv", "suspect"), json!([[1, 2, 3, 1, 1.0]]));
    // A recorder's channels all begin with a block of pre-history.
    folder.run("convert b.xmx -o padded.xmx --xmx-style recorder");
    let suspect = &entries(&folder, "padded.xmx", "suspect")[0];
    assert_eq!(
        (folder.values("padded.xmx", 0, 1)[suspect[2].as_u64().unwrap() as usize], &suspect[4]),
        (40.0, &json!(1.0))
    );
}

#[test]
fn a_cut_xmx_file_lists_what_its_header_announced() {
    let folder = Folder::new();
    for flags in ["--events 2", "--pre-history 3", "--xmx-style recorder"] {
        folder.run(&format!("synth --force -o good.xmx --channels 3 --duration 0.7 {flags}"));
        let bytes = folder.read("good.xmx");
        folder.write("cut.xmx", &bytes[..bytes.len() - 100_000]);
        folder.run("repair --force cut.xmx -o fixed.xmx");
        let (good, ends) = (folder.open("good.xmx"), entries(&folder, "fixed.xmx", "cut_off"));
        let recorded = good.recording().unwrap().events().last().unwrap().samples(0);
        let whole = |end: &Value| end[2].as_u64().unwrap() + end[3].as_u64().unwrap();
        assert_eq!(Vec::from_iter(ends.as_array().unwrap().iter().map(whole)), [recorded; 3], "{flags}");
    }
    folder.run("synth -o open.xmx --damage power-cut");
    folder.run("repair open.xmx -o closed.xmx");
    assert_eq!(list(&folder, "closed.xmx")["cut_off"][0]["count"], Value::Null);
    assert_has(&folder.run("check closed.xmx"), &["an end of unknown length is cut off"]);
}

#[test]
fn lost_events_and_assumptions_go_into_every_output() {
    let folder = Folder::new();
    folder.run("synth -o good.xmx --events 3 --duration 0.1");
    let bytes = folder.read("good.xmx");
    folder.write("cut.xmx", &bytes[..bytes.len() / 2]);
    folder.run("repair cut.xmx -o fixed.xmx");
    assert_has(&folder.run("convert fixed.xmx -o all.npy"), &["warning: event 3 is lost"]);
    assert_eq!(list(&folder, "all_event1.npy")["lost_events"], json!([3]));
    assert_eq!(folder.run("convert fixed.xmx --event 1 -o first.npy"), "wrote first.npy\n");

    folder.run("synth -o headless.xmx --damage zeroed-head");
    folder.run("repair headless.xmx -o guessed.xmx");
    assert_has(&folder.run("convert guessed.xmx -o guessed.csv"), &["warning: assumed: the rate of"]);
    assert!(folder.text("guessed.csv").starts_with("\"time [samples]\""));
    folder.run("repair headless.xmx --rate 48000 -o given.xmx");
    assert_has(&folder.run("convert given.xmx -o given.csv"), &["48000 Hz, as given"]);
    assert!(folder.text("given.csv").starts_with("\"time [s]\""));
}

#[test]
fn a_repaired_setup_stays_in_doubt() {
    let folder = Folder::new();
    folder.run("synth -o cut.xsu --damage truncated");
    folder.run("repair cut.xsu -o fixed.xsu");
    for step in ["convert fixed.xsu -o b.xsu", "dump b.xsu -o b.json", "build b.json -o c.xsu", "check c.xsu"] {
        assert_has(&folder.run(step), &["are lost, and hold defaults"]);
    }
}

#[test]
fn a_list_is_tied_to_the_samples_and_not_to_their_header() {
    let folder = repaired_pair();
    folder.write("fixed.hdr", folder.text("fixed.hdr").replace("\r\n", "\n").replace("Hub", "Wheel"));
    assert!(rules(&folder, "fixed.hdr").contains(&"file::losses".into()));
    folder.rename("fixed.hdr", "lender.hdr");
    folder.run("repair fixed.dat --like lender.hdr -o lent.hdr");
    assert_eq!(entries(&folder, "lent.hdr", "cut_off")[0], json!([1, 1, 15000, 5000, 15.0]));

    folder.pair("fixed", "CH1_Hub,CH2_Seat", &tones(15_000, 1.0), "", "");
    assert_eq!(rules(&folder, "fixed.hdr"), ["file::unusable_list"]);
    assert_has(&folder.run("convert fixed.hdr -o other.csv"), &["belongs to another file, and is not applied"]);
    assert!(!has_list(&folder, "other.csv"));
}

#[test]
fn a_list_that_may_be_the_files_own_leaves_a_doubt_even_if_it_cannot_be_applied() {
    let (folder, doubt) = (repaired_pair(), "fixed.hdr.losses.json could not be applied");
    let (data, text) = (folder.read("fixed.dat"), folder.text("fixed.hdr.losses.json"));
    folder.write("fixed.dat", &data[..10_000 * SCAN_BYTES]);
    assert_has(&folder.run("repair fixed.hdr -o twice.hdr"), &[doubt]);

    folder.write("fixed.dat", data);
    for (spoilt, why) in [(&text[..99], "EOF"), (&text.replace("losses\": 1", "losses\": 2"), "it has format 2")] {
        folder.write("fixed.hdr.losses.json", spoilt);
        assert_has(&folder.run("convert fixed.hdr --force -o b.csv"), &["cannot be read", why]);
        assert_has(&list(&folder, "b.csv")["assumptions"].to_string(), &[doubt]);
    }
}

#[test]
fn a_list_without_a_tie_is_applied_only_if_it_fits() {
    let folder = Folder::new();
    folder.pair("a", "A,B", &tones(100, 0.0), "", "");
    let cases = [(2, 90, "file::losses"), (2, 91, "file::unusable_list"), (3, 0, "file::unusable_list")];
    for (channel, first, rule) in
        cases.into_iter().chain([(0, 0, "file::unusable_list"), (1, u64::MAX, "file::unusable_list")])
    {
        write_list(&folder, "a.hdr", &[("losses", channel, first, 10)]);
        assert_eq!(
            (rules(&folder, "a.hdr"), folder.values("a.hdr", 0, 1)[95].is_nan()),
            (vec![rule.into()], rule == "file::losses")
        );
    }
    write_list(&folder, "a.hdr", &[("losses", 1, 0, 1)]);
    folder.edit("a.hdr.losses.json", "\"first\"", "\"name\":\"Seat\",\"first\"");
    assert_has(&folder.run("check a.hdr"), &["it calls channel 1 \"Seat\", not \"A\""]);
}

#[test]
fn a_list_is_read_however_it_was_saved() {
    let folder = repaired_pair();
    let (text, expected) = (folder.text("fixed.hdr.losses.json"), folder.open("fixed.hdr").loss_list());
    std::fs::remove_file(folder.path("fixed.hdr.losses.json")).unwrap();
    let wide: Vec<_> =
        format!("\u{feff}{}", text.replace('\n', "\r\n")).encode_utf16().flat_map(u16::to_le_bytes).collect();
    folder.write("fixed.hdr.LOSSES.JSON", wide);
    assert_eq!(folder.open("fixed.hdr").loss_list(), expected);
}

#[test]
fn a_file_that_replaces_another_takes_its_list_away() {
    for job in ["synth -o fixed.hdr", "convert good.xmx -o fixed.hdr"] {
        let folder = repaired_pair();
        folder.run("synth -o good.xmx --duration 0.01");
        folder.run(&format!("{job} --force"));
        assert!(!has_list(&folder, "fixed.hdr"), "{job}");
    }
}

#[test]
fn choosing_a_channel_or_an_event_keeps_the_evidence() {
    let folder = Folder::new();
    for kind in ["dead-sectors", "text-cluster", "foreign-cluster"] {
        folder.run(&format!("synth --force -o a.xmx --damage {kind}"));
        let suspect = folder.open("a.xmx").loss_list().suspect.remove(0);
        for flags in ["--event 1".into(), format!("--channel {}", suspect.channel), "--to 1".into()] {
            assert_has(&folder.run(&format!("convert a.xmx --force -o a.npy {flags}")), &["samples are suspect"]);
            assert_eq!(list(&folder, "a.npy")["suspect"][0]["first"], suspect.first, "{kind} {flags}");
        }
    }
}

#[test]
fn a_value_that_is_no_signal_gets_a_warning_wherever_it_comes_from() {
    let folder = Folder::new();
    folder.write("a.csv", "time,a [V],b\n0,1,2\n1,9.9e37,4\n2,5,6\n");
    let warning = "\"a\" has 1 sample too large for any signal, such as 9.9e37 V";
    let jobs = ["convert a.csv -o a.xmx", "check a.xmx", "info --stats a.xmx", "repair a.xmx -o b.xmx"];
    for job in jobs.into_iter().chain(["convert a.xmx --channel 1 -o b.csv", "convert a.xmx --from 1 -o c.csv"]) {
        assert_eq!(folder.run(job).matches(warning).count(), 1, "{job}");
    }
    for flags in ["--channel 2", "--from 2"] {
        assert_lacks(&folder.run(&format!("convert a.xmx --force -o d.csv {flags}")), &["too large"]);
    }
    folder.pair("p", "A", &[0, 0, 3], "SLOPE 1e30", "");
    let finding = &folder.json(0, "check --json p.hdr")["diagnostics"][0];
    assert_eq!(
        [&finding["rule"], &finding["file"], &finding["offset"]],
        [&json!("file::huge_samples"), &json!("p.dat"), &json!(4)]
    );
}

#[test]
fn a_refusal_is_json_too() {
    let folder = Folder::new();
    folder.write("gone.xmx", [0; 5000]);
    let answer = folder.json(1, "repair --json gone.xmx -o fixed.xmx");
    assert_eq!(
        [&answer["path"], &answer["outcome"], &answer["files"]],
        [&json!("gone.xmx"), &json!("refused"), &json!([])]
    );
    assert_has(answer["error"].as_str().unwrap(), &["starts with zeros"]);
    folder.run("synth -o good.xmx --duration 0.01");
    assert_eq!(folder.json(0, "repair --json good.xmx -o copy.xmx")["outcome"], "sound");
}
