//! `--from`, `--to`, and channels by title.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use xmxkit::{Conversion, Observer, Options};

use crate::folder::{Folder, assert_has, assert_lacks};

/// Counters at 100 and 10 Hz from -0.5 s to 3 s, so that each sample tells its own index, and a voice.
const RIG: &str = "rate = 100\nduration = 3\npre_history = 3\nblock_samples = 20\nvoice_rate = 1000\nevents = 2\n\
    [[channel]]\nname = 'Fast'\nsignal = 'counter'\n[[channel]]\nname = 'Slow'\nrate = 10\nsignal = 'counter'";

fn counted(indexes: std::ops::Range<i32>) -> Vec<f64> {
    indexes.map(f64::from).collect()
}

fn rig() -> Folder {
    let folder = Folder::new();
    folder.synth("a.xmx", RIG);
    folder
}

#[test]
fn every_event_rate_and_voice_is_cut_and_keeps_its_times() {
    let folder = rig();
    assert_eq!(folder.run("convert a.xmx -o b.xmx --from -0.25 --to 1.3"), "wrote b.xmx\n");
    for event in 0..2 {
        assert_eq!([0, 1].map(|channel| folder.values("b.xmx", event, channel)), [counted(-25..130), counted(-2..13)]);
    }
    let document = folder.open("b.xmx");
    let recording = document.recording().unwrap();
    assert_eq!([0, 1].map(|channel| recording.events()[1].start(channel)), [-0.25, -0.2]);
    assert_eq!(
        (recording.voice(1).unwrap().len(), recording.started().unwrap().as_str()),
        (1300, "2020-01-01T12:00:00.250")
    );
}

#[test]
fn each_output_holds_the_same_excerpt() {
    let folder = rig();
    for extension in ["csv", "npy", "wav", "hdr", "xmx"] {
        let scale = if matches!(extension, "wav" | "hdr") { "--full-scale 256" } else { "" };
        let said =
            folder.run(&format!("convert a.xmx -o b.{extension} --event 1 --channel Fast --from 2 --to 2.05 {scale}"));
        assert_eq!(said.contains("XMX cannot start at 2 s"), extension == "xmx");
        let rate = if extension == "npy" { "--rate 100" } else { "" };
        folder.run(&format!("convert b.{extension} -o c.xmx --force {rate}"));
        assert_eq!(folder.values("c.xmx", 0, 0), counted(200..205), "{extension}");
        std::fs::remove_file(folder.path("b.wav")).ok();
    }
    assert_has(&folder.text("b.csv"), &["\r\n2.0,200.0\r\n2.01,201.0\r\n"]);
    assert_eq!(folder.open("b.xmx").recording().unwrap().started().unwrap(), "2020-01-01T12:00:02.500");
}

#[test]
fn an_empty_range_is_refused_with_the_files_span() {
    let folder = rig();
    for range in ["--from 3", "--to -0.5", "--from 2 --to 1", "--from 0.001 --to 0.002"] {
        assert_has(&folder.exits(2, &format!("convert a.xmx -o b.csv {range}")), &["runs from -0.5 s to 3 s"]);
    }
    assert_has(&folder.exits(2, "convert a.xmx -o b.csv --from nan"), &["--from and --to must be finite"]);
    assert_has(&folder.exits(2, "convert a.xmx -o b.csv --channel Hub"), &[r#""Fast", "Slow""#]);
    assert_eq!(folder.names(), ["a.xmx"]);
}

#[test]
fn a_pair_keeps_its_words_and_its_lines_follow() {
    let (folder, words) = (Folder::new(), Vec::from_iter(0..1000));
    let device =
        "DEVICE LX-10|TIME 20190227140500,20190227140501|START_PRE_COUNT 200|STOP_POST_COUNT 300|MARK 5,150,799,800";
    folder.pair("a", "CH1_a", &words, "X_OFFSET -0.2|Y_OFFSET 0.5", device);
    folder.run("convert a.hdr -o b.hdr --from -0.05 --to 0.6");
    assert_eq!(folder.read("b.dat"), folder.read("a.dat")[300..1600]);
    let lines = ["DEVICE LX-10", "SLOPE 8.000000e-005", "Y_OFFSET 5.000000e-001", "X_OFFSET -0.05", "TIME 14:05:00.15"];
    assert_has(&folder.text("b.hdr"), &lines);
    assert_has(
        &folder.text("b.hdr"),
        &["MARK 0,649\r", "START_PRE_COUNT 50\r", "STOP_POST_COUNT 100\r", "TIME 20190227140500,20190227140500"],
    );
    assert_eq!(folder.json(0, "check --json b.hdr")["diagnostics"], serde_json::json!([]));
}

#[test]
fn fill_stays_fill() {
    let folder = Folder::new();
    folder.write("a.csv", "time,x\n0,1\n1,\n2,\n3,4\n4,5\n");
    folder.run("convert a.csv -o a.hdr");
    folder.run("convert a.hdr -o b.hdr --from 2");
    let document = folder.open("b.hdr");
    let samples = document.recording().unwrap().samples(0, 0).unwrap();
    assert_eq!((samples.start(), samples.len(), samples.lost().to_vec()), (2.0, 3, Vec::from_iter(Some(0..1))));
}

#[test]
fn a_voice_memo_is_cut_too_even_across_parts() {
    let folder = rig();
    folder.run("convert a.xmx -o p.hdr --event 1 --channel 1 --split-size 400");
    folder.run("convert p-001.hdr --join -o q.hdr --from 0.4 --to 1.6");
    folder.run("convert q.hdr -o r.hdr --from 1.5");
    let heard = |name: &str| {
        hound::WavReader::open(folder.path(name)).unwrap().into_samples().map(Result::unwrap).collect::<Vec<i16>>()
    };
    assert_eq!(
        (heard("q.wav"), heard("r.wav")),
        (heard("p-001.wav")[400..1600].into(), heard("p-001.wav")[1500..1600].into())
    );
    assert_has(&folder.text("r.hdr"), &["VOICE_MEMO 16,200\r", "X_OFFSET 1.5\r", "NUM_SAMPS 10\r"]);
    assert_has(&folder.run("convert p-001.hdr --join -o s.hdr --to 0"), &["p-001.wav has no sound in the excerpt"]);
}

#[test]
fn damage_among_the_samples_is_told_only_where_the_excerpt_has_it() {
    for (name, samples) in [("a.xmx", "a.xmx"), ("a.hdr", "a.dat")] {
        let folder = Folder::new();
        folder.run(&format!("synth -o {name} --channels 1 --duration 4 --signal sine:freq=7,offset=3+noise:amp=0.01"));
        let mut bytes = folder.read(samples);
        bytes[94 << 12..95 << 12].copy_from_slice(&b"Some other file's text.\r\n".repeat(200)[..4096]);
        folder.write(samples, bytes);
        let outcome = |flags: &str| {
            let done = folder.command(&format!("convert {name} -o b.csv --force {flags}")).output().unwrap();
            (done.status.code(), String::from_utf8(done.stderr).unwrap())
        };
        assert_has(&outcome("").1, &["text"]);
        // The line behind it counts the suspect samples of each output.
        let first_line = |(code, said): (_, String)| (code, said.lines().next().map(String::from));
        assert_eq!(first_line(outcome("--from 2 --to 2.1")), first_line(outcome("")));
        assert_eq!(outcome("--from 0.5 --to 1"), (Some(0), String::new()));
    }
}

#[derive(Default)]
struct Counter(AtomicU64);

impl Observer for Counter {
    fn before_io(&self) -> std::io::Result<()> {
        self.0.fetch_add(1, Ordering::Relaxed);
        Ok(())
    }
}

#[test]
fn an_excerpt_of_a_longer_pair_takes_no_more_reads() {
    let operations = [2, 40].map(|seconds| {
        let (folder, counter) = (Folder::new(), Arc::new(Counter::default()));
        folder.run(&format!("synth -o a.hdr --duration {seconds}"));
        let (mut conversion, mut options) = (Conversion::default(), Options::default());
        (conversion.from, conversion.to) = (Some(1.0), Some(1.1));
        options.observer = Some(counter.clone());
        xmxkit::convert(folder.path("a.hdr"), folder.path("b.hdr"), &conversion, &options).unwrap();
        counter.0.load(Ordering::Relaxed)
    });
    assert_eq!(operations[0], operations[1]);
}

#[test]
fn diff_takes_titles_too() {
    let folder = rig();
    folder.run("convert a.xmx -o b.xmx --channel slow");
    assert_lacks(&folder.run("diff a.xmx b.xmx --channel Slow"), &["Fast"]);
}
