//! Conversions between XMX, TAFFmat's dialects and XSU's versions.

use crate::folder::{Folder, assert_has, assert_lacks};

const TWO_RATES: &str =
    "rate = 100\nduration = 0.2\nblock_samples = 40\n[[channel]]\n[[channel]]\nrate = 1000\ncount = 2";

#[test]
fn each_event_and_rate_gets_a_pair_named_after_it() {
    let folder = Folder::new();
    folder.synth("a.xmx", &format!("events = 2\n{TWO_RATES}"));
    let said = folder.run("convert a.xmx -o X.HDR");
    assert_has(&said, &["X_event1_100Hz.HDR", "X_event1_1000Hz.DAT", "X_event2_100Hz.DAT", "X_event2_1000Hz.HDR"]);
    assert_has(&said, &["an event has no clock time of its own"]);
    folder.run("diff a.xmx X_event2_1000Hz.HDR --event 2 --channel 2,3");
    folder.exits(1, "diff a.xmx X_event2_1000Hz.HDR --event 2 --channel 3,2");
}

#[test]
fn a_gx1_pair_holds_rates_of_one_to_ten() {
    let folder = Folder::new();
    folder.synth("a.xmx", &format!("pre_history = 2\n{TWO_RATES}"));
    folder.run("convert a.xmx -o g.hdr --dialect gx1");
    assert_has(
        &folder.text("g.hdr"),
        &["RATE 100\r\n", "CH_SLOT 1, 2\r\n", "RATE_MULTI 100, 1000\r\n", "X_OFFSET -0.06\r\n"],
    );
    assert_eq!(folder.read("g.dat").len(), 26 * 21 * 2);
    folder.run("diff a.xmx g.hdr");
}

#[test]
fn each_dialect_has_its_device_lines() {
    let folder = Folder::with_case("valid/xmx-ring-example");
    folder.run("convert rec.xmx -o a.hdr");
    let lines = [
        "DEVICE LX-1000",
        "START_TRIGGER COMMAND,PRE",
        "START_PRE_COUNT 39",
        "X_OFFSET -0.0380859375",
        "FILE_TYPE LONG",
    ];
    assert_has(&folder.text("a.hdr"), &lines);
    folder.run("synth -o b.hdr --dialect lx10 --duration 3 --rate 10");
    assert_has(
        &folder.text("b.hdr"),
        &["TIME 12:00:00.00\r\n", "TIME 20200101120000,20200101120003\r\n", "ID_END", "MEMO_LENGTH"],
    );
    folder.run("convert b.hdr -o c.hdr");
    assert_has(&folder.text("c.hdr"), &["END_TIME 01-01-2020 12:00:03\r\n", "SERIES CH1_Channel 1,CH2_Channel 2,"]);
    assert_eq!(folder.values("c.hdr", 0, 1), folder.values("b.hdr", 0, 1), "words that fit are kept");
    assert_has(&folder.run("convert a.hdr -o d.hdr --bits 16"), &["loses resolution"]);
}

#[test]
fn amplifier_settings_are_carried_or_named() {
    let folder = Folder::with_case("valid/taffmat-lx10");
    folder.edit("RUN001.HDR", "RANGE=2V,FILTER=ON", "RANGE=2.5V,FILTER=OFF");
    let said = folder.run("convert RUN001.HDR -o g.hdr --dialect gx1");
    assert_has(&said, &["not carried over: ID_NO, LX10_VERSION, MEMO, REC_MODE, SLOT1_AMP, SLOT2_AMP, TIME\n"]);
    assert_has(&folder.text("g.hdr"), &["CH2_2 UNKNOWN,RANGE=2.5V,FILTER=OFF\r\n"]);
    folder.run("convert RUN001.HDR -o scaled.hdr --dialect gx1 --channel 2 --full-scale 10");
    assert_has(&folder.text("scaled.hdr"), &["CH1_2 UNKNOWN,RANGE=10V,FILTER=OFF\r\n"]);
    assert_has(&folder.run("convert RUN001.HDR -o l.hdr"), &["no place for the setting \"FILTER=OFF\""]);
    assert_has(&folder.run("convert RUN001.HDR -o a.xmx"), &["SLOT2_AMP, START_TRIGGER", "CHn_m"]);
}

#[test]
fn a_pair_survives_the_way_through_xmx() {
    let folder = Folder::new();
    folder.run("synth -o a.xmx --channels 2 --signal noise:amp=2 --duration 0.1");
    folder.run("convert a.xmx -o A.HDR --dialect lx10 --full-scale 2,5");
    assert_has(&folder.text("A.HDR"), &["SLOPE 8.000000e-005,2.000000e-004\r\n"]);
    folder.run("convert A.HDR -o b.xmx");
    folder.run("convert b.xmx -o B.HDR --dialect lx10 --full-scale 2,5");
    assert_eq!(folder.read("B.DAT"), folder.read("A.DAT"));
}

#[test]
fn a_negative_offset_becomes_pre_history_and_a_positive_one_a_warning() {
    let folder = Folder::with_case("valid/taffmat-pre-trigger");
    folder.run("convert RUN001.HDR -o a.xmx");
    assert_eq!(folder.json(0, "info --json a.xmx")["events"][0]["start"], -0.002);
    folder.edit("RUN001.HDR", "X_OFFSET -0.002", "X_OFFSET 3");
    folder.edit("RUN001.HDR", "CH1_Front", "CH1_A title of rather more than 32 bytes");
    assert_has(&folder.run("convert RUN001.HDR -o b.xmx"), &["cannot start at 3 s", "32 bytes of a title", "COMMENT"]);
}

#[test]
fn more_than_192_series_are_refused_for_xmx() {
    let folder = Folder::new();
    let list = ["1"; 193].join(",");
    let keys = "NUM_SERIES 193\nRATE 1\nSTORAGE_MODE INTERLACED\nFILE_TYPE INTEGER\nNUM_SAMPS 0";
    folder.write("a.hdr", format!("{keys}\nSLOPE {list}\nY_OFFSET {list}"));
    folder.write("a.dat", "");
    assert_has(&folder.exits(1, "convert a.hdr -o a.xmx"), &["at most 192"]);
}

#[test]
fn digital_channels_come_through_exactly() {
    let folder = Folder::with_case("valid/xmx-digital-32");
    assert_has(&folder.run("convert rec.xmx -o unnamed.hdr"), &["--digital 1.1.1"]);
    folder.exits(2, "convert rec.xmx -o slip.hdr --digital 1.1.2");
    for bits in [16, 24] {
        folder.run(&format!("convert rec.xmx -o a.hdr --force --digital 1.1.1 --bits {bits}"));
        assert_eq!(folder.values("a.hdr", 0, 0), [0x3456, 0x100, 0xff00, 0x200, 0x300].map(f64::from));
        assert_eq!(folder.values("a.hdr", 0, 1), [0xab12, 0, 0xff, 0, 0].map(f64::from));
    }
}

#[test]
fn whatever_cannot_be_carried_is_counted() {
    let folder = Folder::with_case("valid/xmx-non-finite");
    assert_has(
        &folder.run("convert rec.xmx -o a.hdr"),
        &["1 NaN sample written as 0", "2 infinite or over-range samples"],
    );
    assert_has(&folder.text("a.hdr"), &["REM NO_DATA series=2 first=5 count=1\r\n"]);
    assert!(folder.values("a.hdr", 0, 1)[5].is_nan());
    assert_has(
        &folder.run("convert rec.xmx -o b.hdr --channel 1 --full-scale 1"),
        &["12 infinite or over-range samples"],
    );
    let folder = Folder::with_case("valid/xmx-ring-uneven");
    assert_has(&folder.run("convert rec.xmx -o a.hdr"), &["4 missing samples"]);
    assert_has(&folder.text("a.hdr"), &["REM NO_DATA series=2 first=0 count=4\r\n"]);
}

#[test]
fn a_title_cannot_add_a_series_or_a_line() {
    let folder = Folder::new();
    folder.synth("a.xmx", "duration = 0.001\n[[channel]]\nname = \"a,b\\r\\nRATE 5\"\nunits = \"x,y\"");
    assert_has(&folder.run("convert a.xmx -o a.hdr"), &["cannot hold 4 characters"]);
    let info = folder.json(0, "info --json a.hdr");
    let [channel] = &info["channels"].as_array().unwrap()[..] else { panic!("{info}") };
    assert_eq!(
        [&channel["name"], &channel["units"], &channel["rate"]].map(ToString::to_string),
        [r#""CH1_a;b__RATE 5""#, r#""x;y""#, "48000.0"]
    );
}

#[test]
fn text_keeps_its_encoding() {
    let folder = Folder::with_case("valid/xmx-text-cp932");
    folder.run("convert rec.xmx -o a.hdr");
    let info = folder.json(0, "info --json a.hdr");
    assert_eq!((&info["encoding"], &info["channels"][1]["name"]), (&"shift-jis".into(), &"CH2_排気温度".into()));
}

#[test]
fn a_setup_moves_down_with_warnings_and_up_with_defaults() {
    let folder = Folder::with_case("valid/xsu-v121");
    let said = folder.run("convert setup.xsu -o old.xsu --xsu-version 1.00");
    assert_has(&said, &["`groups.modules.enabled`: 48 values dropped", "`dsp_windows`"]);
    assert_eq!(folder.read("old.xsu"), Folder::with_case("valid/xsu-v100").read("setup.xsu"));
    assert_eq!(folder.run("convert old.xsu -o new.xsu --xsu-version 1.21"), "wrote new.xsu\n");
    let new = folder.open("new.xsu");
    let setup = new.setup().unwrap();
    assert!(new.report().diagnostics.is_empty() && setup.globals.record_time_data.unwrap().is_true());
    assert!(setup.groups[7].modules.iter().all(|module| module.enabled.unwrap().is_true()));
    assert_eq!(setup.dsp_windows.as_ref().unwrap()[7].window_number, 8);
}

#[test]
fn a_damaged_input_or_a_senseless_request_is_refused() {
    let folder = Folder::with_case("invalid/xmx-cut-in-samples");
    assert_has(&folder.exits(1, "convert rec.xmx -o a.hdr"), &["xmx::truncated", "xmxkit repair"]);
    folder.run("convert rec.xmx -o a.npy --event 1 --allow xmx::truncated");
    for request in [
        "a.txt",
        "b.hdr --event 3",
        "b.hdr --channel 0",
        "b.hdr --channel 1,1",
        "b.csv --bits 16",
        "b.hdr --full-scale 1,2",
        "b.xsu",
    ] {
        folder.exits(2, &format!("convert rec.xmx --allow xmx::truncated -o {request}"));
    }
    assert_eq!(folder.names(), ["a.npy", "rec.xmx"]);
}

#[test]
fn a_title_that_is_no_text_in_its_encoding_gets_a_stand_in() {
    let folder = Folder::new();
    folder.synth("a.xmx", "duration = 0.001\n[[channel]]\nname = \"probe~\"");
    let mut bytes = folder.read("a.xmx");
    let title = bytes.windows(6).position(|window| window == b"probe~").unwrap();
    // Half of a two-byte character.
    bytes[title + 5] = 0x94;
    folder.write("a.xmx", bytes);
    assert_has(&folder.run("convert a.xmx -o a.hdr --encoding shift-jis"), &["cannot hold 1 character"]);
    assert_has(&folder.text("a.hdr"), &["CH1_probe?"]);
}

#[test]
fn steps_too_fine_for_a_float_are_counted() {
    let folder = Folder::with_case("valid/taffmat-lx10");
    assert!(!folder.run("convert RUN001.HDR -o a.xmx").contains("resolution"));
    // Floats near this offset lie 1 apart, so none is within half a step of the five samples.
    folder.edit("RUN001.HDR", "Y_OFFSET 0.0,0.5", "Y_OFFSET 0.0,10000000.3");
    assert_has(&folder.run("convert RUN001.HDR -o b.xmx"), &["cannot keep the resolution of 5 samples"]);
}

/// A recording of one channel at 1000 Hz.
fn save(folder: &Folder, name: &str, samples: impl Iterator<Item = f32>) {
    let recording =
        xmxkit::Recording::from_samples(vec![(xmxkit::Channel::new("Hub", "g", 1000.0), samples.collect())]);
    recording.save(folder.path(name), &Default::default(), &Default::default()).unwrap();
}

#[test]
fn a_signal_that_its_scale_flattens_gets_a_warning() {
    let (folder, wave) = (Folder::new(), || (0..4000_u16).map(|index| (f32::from(index) * 0.031).sin()));
    save(&folder, "spike.xmx", [1e9].into_iter().chain(wave()));
    save(&folder, "small-spike.xmx", wave().chain([-500.0]));
    save(&folder, "sector.xmx", wave().chain((0..128).map(|power| 1e9 * 1.5_f32.powi(power))));
    save(&folder, "offset.xmx", wave().map(|value| 1000.0 + value / 100.0));
    assert_has(&folder.run("convert spike.xmx -o a.hdr"), &["a spike of 1 sample", "--full-scale with 1 for"]);
    assert_has(&folder.run("convert sector.xmx -o b.hdr"), &["a spike of 128 samples", "stays below 1 g"]);
    assert_has(&folder.run("convert small-spike.xmx -o c.hdr --bits 16"), &["a spike of 1 sample"]);
    assert_has(&folder.run("convert offset.xmx -o d.hdr --bits 16"), &["flattened: it varies by 0.02"]);
    assert_has(&folder.run("convert small-spike.xmx -o e.hdr --full-scale 1e12"), &["a smaller --full-scale"]);
    assert_lacks(&folder.run("convert spike.xmx -o f.hdr --full-scale 1"), &["flattened"]);
    assert_lacks(&folder.run("convert small-spike.xmx -o g.hdr"), &["flattened"]);
}

#[test]
fn impacts_pulses_and_constants_are_not_taken_for_flattened() {
    let noise = |index: u16| (f32::from(index).powi(2).sin()) / 1000.0;
    let signals: [&dyn Fn(u16) -> f32; 5] = [
        &|index| (-f32::from(index) / 30.0).exp() * f32::from(index).sin(),
        &|index| 50.0 * (-f32::from(index) / 30.0).exp() * f32::from(index).sin() + noise(index),
        &|index| if index % 100 < 5 { 5.0 } else { noise(index) },
        &|index| if index == 7 { 1.0 } else { 0.0 },
        &|_| 3.0,
    ];
    for signal in signals {
        let folder = Folder::new();
        save(&folder, "a.xmx", (0..20_000).map(signal));
        assert_lacks(&folder.run("convert a.xmx -o a.hdr --bits 16"), &["flattened"]);
    }
}

#[test]
fn fill_in_a_pair_of_floats_is_nan_in_xmx() {
    let folder = Folder::new();
    let remarks = "REM NO_DATA series=1 first=1 count=1|REM NO_DATA unlisted=7";
    folder.pair("a", "CH1_a", &[0; 6], "FILE_TYPE FLOAT|SLOPE 1|NUM_SAMPS 3", remarks);
    assert_has(&folder.run("convert a.hdr -o a.xmx"), &["7 samples of fill without saying where"]);
    assert_eq!(
        folder.values("a.xmx", 0, 0).iter().map(|value| value.is_nan()).collect::<Vec<_>>(),
        [false, true, false]
    );
}

#[test]
fn a_close_guess_is_shown_and_text_that_would_be_misread_gets_a_warning() {
    let folder = Folder::with_case("valid/xmx-text-apostrophe");
    assert_lacks(&folder.run("convert rec.xmx -o a.csv"), &["warning"]);
    let mut bytes = folder.read("rec.xmx");
    bytes[192..196].copy_from_slice(b"A\x96B\0");
    folder.write("close.xmx", &bytes);
    assert_has(&folder.run("convert close.xmx -o b.csv"), &["\"A–B\"; it may as well be shift-jis"]);
    for output in ["c.xmx", "c.hdr"] {
        let said = folder.run(&format!("convert close.xmx -o {output} --encoding shift-jis"));
        assert_has(&said, &["without --encoding shift-jis"]);
    }
}
