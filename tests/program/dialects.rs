//! What a pair's header still says after a conversion to another pair.

use quickcheck::{Gen, QuickCheck, TestResult};
use xmxkit::{Conversion, Options};

use crate::folder::{Folder, assert_has, assert_lacks};

const GX1_SERIES: &str = "CH3_AR-GXDC,CH4_Torque,CH9_AR-GXDC,MEMO";
const GX1_LINES: &str = "DEVICE GX-1|CH1_3 AR-GXDC,RANGE=2V,FILTER=400Hz|CH2_4 AR-GXPA,RANGE=10V,FILTER=4KHz|\
    CH3_9 AR-GXDC,RANGE=2V,FILTER=OFF|CH4_11 MEMO,RANGE=1V,FILTER=OFF|CH_SLOT 2, 1, 1|CLOCK INTERNAL|\
    GX-1_VOICE_MEMO ADDED TO THE END OF EACH SCANNING DATA";

/// What a conversion of `a.hdr` says, and the header that it writes.
fn converted(folder: &Folder, flags: &str) -> (String, String) {
    (folder.run(&format!("convert a.hdr -o b.hdr --force {flags}")), folder.text("b.hdr").replace("\r\n", "|"))
}

fn gx1() -> Folder {
    let folder = Folder::new();
    folder.pair("a", GX1_SERIES, &[1, 2, 3, 4], "", GX1_LINES);
    folder
}

#[test]
fn channel_lines_slots_and_voice_follow_the_chosen_channels() {
    let folder = gx1();
    let (said, header) = converted(&folder, "--dialect gx1");
    assert_has(&header, &[GX1_LINES]);
    assert_lacks(&said, &["warning"]);
    let (_, header) = converted(&folder, "--dialect gx1 --channel 2,3,4");
    assert_has(
        &header,
        &["CH1_4 AR-GXPA,RANGE=10V,FILTER=4KHz|CH2_9 AR-GXDC", "CH3_11 MEMO", "CH_SLOT 1, 1, 1|", "VOICE_MEMO"],
    );
    for channels in ["1,2,3", "4,1"] {
        assert_lacks(&converted(&folder, &format!("--dialect gx1 --channel {channels}")).1, &["VOICE_MEMO"]);
    }
}

#[test]
fn another_dialect_gets_the_settings_that_it_has_and_no_others() {
    let folder = gx1();
    let (said, header) = converted(&folder, "");
    assert_has(&header, &["|CH2_4 Torque,RANGE=10V|"]);
    assert_lacks(&header, &["COUPLING", "VOICE_MEMO"]);
    assert_has(&said, &["CH2_4: this dialect has no place for \"AR-GXPA\"", "\"FILTER=4KHz\"", "GX-1_VOICE_MEMO"]);
    let (said, header) = converted(&folder, "--dialect lx10 --channel 2");
    assert_has(&header, &["SERIES CH1_Torque|", "|CH1_1 AR-GXPA,RANGE=10V,FILTER=4KHz|"]);
    assert_has(&said, &["CH2_4: numbered by position"]);

    folder.pair("a", "CH1_Hub", &[1], "", "DEVICE WX-7000|CH1_1 Hub,RANGE=2V,AC,4mA,A,10Hz,odd");
    let (said, header) = converted(&folder, "");
    assert_has(&header, &["|CH1_1 Hub,RANGE=2V,COUPLING=AC,IEPE=4mA,WEIGHTING=A,HPF=10Hz|"]);
    assert_has(&said, &["CH1_1: this dialect has no place for the setting \"odd\""]);
    assert_has(&converted(&folder, "--dialect gx1").1, &["|CH1_1 UNKNOWN,RANGE=2V|"]);
    assert_has(&converted(&folder, "--dialect lx10").1, &["|CH1_1 Hub,RANGE=2V,FILTER=UNKNOWN|"]);
}

#[test]
fn words_grow_and_shrink_by_eight_bits_so_that_values_and_range_hold() {
    let folder = Folder::new();
    folder.pair("a", "CH1_a", &[-32768, -1, 32767], "", "CH1_1 a,RANGE=2V");
    assert_has(&converted(&folder, "").1, &["SLOPE 3.125000e-07|", "RANGE=2V"]);
    assert_eq!(folder.read("b.dat"), [-32768 * 256, -256, 32767 * 256].map(i32::to_le_bytes).concat());
    assert_eq!(folder.run("convert b.hdr -o c.hdr --bits 16"), "wrote c.dat\nwrote c.hdr\n");
    assert_eq!(folder.read("c.dat"), folder.read("a.dat"));
    assert_has(&folder.text("c.hdr"), &["SLOPE 8.000000e-05", "RANGE=2V"]);
    assert_has(&converted(&folder, "--full-scale 5").0, &["CH1_1: RANGE=2V becomes 5V"]);

    // A tachometer's words pass 24 bits.
    folder.pair("a", "CH1_a", &[1, 25000], "FILE_TYPE LONG|NUM_SAMPS 1", "");
    converted(&folder, "");
    assert_eq!(folder.read("b.dat"), folder.read("a.dat"));
}

#[test]
fn what_is_known_of_time_stays_in_every_dialect() {
    let folder = Folder::new();
    for dialect in ["lx1000", "gx1", "lx10"] {
        let convert = |changes: &str, device: &str| {
            folder.pair("a", "CH1_a", &[1, 2], changes, device);
            converted(&folder, &format!("--dialect {dialect}")).1
        };
        let header = convert("RATE 1", "DEVICE GX-1|CLOCK EXTERNAL");
        assert_has(&header, &["|CLOCK EXTERNAL|"]);
        assert_lacks(&header, &["END_TIME", "INTERNAL"]);
        assert_has(&convert("TIME", ""), &["|DATE 02-27-2019|"]);
        assert_has(&convert("DATE", ""), &["|TIME 14:05:00.00|"]);
        assert_has(&convert("HORZ_UNITS ms", ""), &["|HORZ_UNITS ms|"]);
        let header = convert("RATE 48000|X_OFFSET -0.085", "START_PRE_COUNT 4096");
        assert_has(&header, &["|X_OFFSET -0.08533333333333333|", "|START_PRE_COUNT 4096|"]);
        assert_lacks(&convert("RATE 400|X_OFFSET -0.003", ""), &["START_PRE_COUNT"]);
    }
    folder.pair("a", "CH1_a", &[1, 2], "TIME", "");
    assert_has(&folder.run("info a.hdr"), &["2019-02-27"]);
    assert_has(&folder.run("convert a.hdr -o a.xmx"), &["the file says midnight"]);
    assert_eq!(folder.json(0, "info --json a.xmx")["started"], "2019-02-27T00:00:00.000");
}

#[test]
fn counts_of_scans_follow_a_faster_rate() {
    let folder = Folder::new();
    let device = "DEVICE GX-1|CH_SLOT 1, 1|RATE_MULTI 1000, 10000|MARK 1|START_PRE_COUNT 2";
    folder.pair("a", "CH1_a,CH3_b", &[0; 33], "NUM_SAMPS 3|X_OFFSET 0", device);
    folder.run("convert a.hdr -o b.hdr");
    assert_has(&folder.text("b_10000Hz.hdr"), &["X_OFFSET -0.002\r", "START_PRE_COUNT 20\r", "MARK 10\r"]);
}

#[test]
fn a_binary_tail_is_one_field_that_only_an_unchanged_pair_keeps() {
    let folder = Folder::with_case("valid/taffmat-binary-tail");
    let header = folder.read("RUN001.HDR");
    let tail = &header[header.windows(8).position(|key| key == b"GX-1_SYS").unwrap()..];
    assert_has(&folder.run("inspect RUN001.HDR"), &[&format!("tail ({} bytes)", tail.len() - 10)]);
    assert_lacks(&folder.run("info RUN001.HDR"), &["MARK"]);
    assert_lacks(&folder.run("convert RUN001.HDR -o a.hdr --dialect gx1"), &["warning"]);
    assert!(folder.read("a.hdr").ends_with(tail));
    for flags in ["", "--dialect gx1 --channel 2", "--dialect gx1 --full-scale 9"] {
        let (said, header) = converted(&folder, flags);
        assert_has(&said, &["the binary settings after GX-1_SYS are not carried over"]);
        assert_lacks(&header, &["GX-1_SYS", "GX-1_ID"]);
    }
    folder.write("a.hdr", [&header[..header.len() - 1], &[7]].concat());
    assert_has(&folder.exits(1, "diff RUN001.HDR a.hdr"), &["+ tail = "]);
}

#[test]
fn what_the_recorder_cannot_have_gets_a_warning() {
    let synth = |flags: &str| Folder::new().run(&format!("synth --duration 0.001 {flags}"));
    for (flags, warning) in [
        ("-o NINECHARS.hdr --dialect gx1", "at most 8 characters"),
        ("-o 'a,b.hdr'", "only letters"),
        ("-o a.hdr --dialect gx1 --channels 17", "at most 16 channels"),
        ("-o a.hdr --channels 65", "at most 64 channels"),
        ("-o a.hdr --dialect lx10 --rate 96001", "up to 96000 Hz"),
        ("-o a.hdr --dialect gx1 --rate 200001", "up to 200000 Hz"),
    ] {
        assert_has(&synth(flags), &[warning]);
    }
    assert_lacks(&synth("-o GX100001.hdr --dialect gx1 --channels 16 --rate 200000"), &["warning"]);
}

/// Lines before `DATA`, and lines after it. A header has at most one of each group.
const CHANGES: [&[&str]; 8] = [
    &["DATE", "DATE 12-31-1999"],
    &["TIME", "TIME 01:02:03.45", "TIME 01:02:03.456789"],
    &["RATE 1", "RATE 204.8"],
    &["HORZ_UNITS ms", "HORZ_UNITS s"],
    &["X_OFFSET -0.25", "X_OFFSET 3"],
    &["COMMENT a, b; c", "COMMENT \u{1b}[2J"],
    &["REM a remark", "MAX_VAL 1,2,3", "VERSION 2"],
    &["SLOPE 1e-3,-2.5,7e-9", "Y_OFFSET 273.15,0,-1"],
];
const DEVICE_LINES: [&[&str]; 16] = [
    &[
        "CH1_3 AR-GXPA,RANGE=0.5V,FILTER=2KHz",
        "CH1_3 Front,RANGE=5V,AC,4mA,A,10Hz",
        "CH1_3 TACHO",
        "CH1_1 other,RANGE=1V",
    ],
    &["CH2_4 Rear,RANGE=2V,COUPLING=AC,IEPE=4mA,NEW=1", "CH2_4 Rear,RANGE=2V,FILTER=ON|CH2_4 Twice,RANGE=5V"],
    &["CH3_11 MEMO,RANGE=1V,FILTER=OFF", "CH9_12 AO AMP,RANGE=1.0V,OUTPUTCH=1", "CH8_8 AR-GXPA"],
    &["CH_SLOT 2, 1", "CH_SLOT 1, 1, 1|RATE_MULTI 1000, 1000, 1000", "CH_SLOT 3", "CH_SLOT 9"],
    &["CLOCK EXTERNAL", "CLOCK INTERNAL"],
    &["MARK 1,3,5", "MARK 1|MARK 99", "MARK soon"],
    &["GX-1_VOICE_MEMO ADDED TO THE END OF EACH SCANNING DATA", "VOICE_MEMO 8BITS,100", "VOICE_MEMO OFF"],
    &["START_TRIGGER LEVEL,PRE", "START_TRIGGER EXT,PRE|START_PRE_COUNT 7", "START_PRE_COUNT 0"],
    &["STOP_CONDITION TIMER,POST|STOP_POST_COUNT 2", "STOP_CONDITION MEDIA_FULL"],
    &["REC_MODE SD", "ID_NO 7", "SYNC MASTER|SYNC 2"],
    &["END_TIME 02-27-2019 14:59:59", "TIME 20190227140500,20190227145959"],
    &["SLOT1 ST_AMP,MAXCH=4,REV=1|SLOT2 AO_AMP", "SLOT1_AMP PA_AMP,8,V1,V2"],
    &["LX-1000_VERSION MAIN_FIRM:V1.00", "GX-1_VERSION 13, 0C|GX-1_OPTION 0001", "LX10_VERSION V1"],
    &["MEMO_LENGTH 5,0,0,0,0,0,0,0|MEMO Other", "REM NO_DATA series=2 first=0 count=1", "REM one|REM two"],
    &["DIVIDE 2", "NEW_KEY 5", "RATE 77"],
    &["GX-1_SYS", "GX-1_SYS|\0\0settings"],
];

/// Each line as its key, and its items with every number in one spelling.
fn statements(header: &str) -> Vec<(&str, Vec<String>)> {
    let item = |item: &str| item.trim().parse::<f64>().map_or(item.trim().into(), |number| number.to_string());
    let lines = header.lines().map(|line| line.split_once(' ').unwrap_or((line, "")));
    lines.map(|(key, value)| (key, value.split(',').map(item).collect())).collect()
}

#[test]
fn converted_to_its_own_dialect_a_pair_says_all_that_it_said_or_a_warning_names_what_is_gone() {
    fn property(seed: u64) -> TestResult {
        let (folder, mut random) = (Folder::new(), fastrand::Rng::with_seed(seed));
        let device = random.choice(["LX-1000", "GX-1", "LX-10"]).unwrap();
        let mut pick = |groups: &[&[&'static str]]| {
            groups
                .iter()
                .filter_map(|group| group.get(random.usize(..2 * group.len())).copied())
                .collect::<Vec<_>>()
                .join("|")
        };
        let (changes, lines) = (pick(&CHANGES), format!("DEVICE {device}|{}", pick(&DEVICE_LINES)));
        folder.pair("a", "CH3_Front,CH4_Rear,MEMO", &Vec::from_iter(0..30), &changes, &lines);
        if !folder.open("a.hdr").report().is_valid() {
            return TestResult::discard();
        }
        let mut conversion = Conversion::default();
        (conversion.dialect, conversion.bits) = (device.parse().ok(), Some(16));
        let written =
            xmxkit::convert(folder.path("a.hdr"), folder.path("b.hdr"), &conversion, &Options::default()).unwrap();

        let (old, new, said) = (folder.text("a.hdr"), folder.text("b.hdr"), written.warnings.join("\n"));
        let kept = statements(&new);
        let is_excused = |key: &str| match key {
            "" | "DATASET" => true,
            // Only a GX-1's scans and header have these parts.
            "CH_SLOT" | "RATE_MULTI" | "GX-1_SYS" if device != "GX-1" => true,
            // Seven scans at either rate are the exact form of an offset of 0.0.
            "X_OFFSET" if new.contains("X_OFFSET -0.007\r") || new.contains("X_OFFSET -0.0341796875\r") => {
                old.contains("PRE_COUNT 7")
            }
            "SERIES" => said.contains("numbered by position"),
            "\0\0settings" => said.contains("binary settings"),
            _ => said.split([' ', ',', ':', '`', '\n', ';']).any(|word| word == key),
        };
        // A line may gain items that an LX-10's readers need.
        let is_kept =
            |(key, items): &(&str, Vec<String>)| kept.iter().any(|(own, now)| own == key && now.starts_with(items));
        let gone: Vec<_> = statements(&old).into_iter().filter(|line| !is_kept(line) && !is_excused(line.0)).collect();
        let bits =
            |name| (0..3).flat_map(|channel| folder.values(name, 0, channel)).map(f64::to_bits).collect::<Vec<_>>();
        if gone.is_empty() && bits("a.hdr") == bits("b.hdr") {
            TestResult::passed()
        } else {
            TestResult::error(format!("{gone:?} is gone from\n{old}\nin\n{new}\nwith the warnings\n{said}"))
        }
    }
    QuickCheck::new()
        .rng(Gen::from_size_and_seed(100, 11))
        .tests(600)
        .min_tests_passed(600)
        .quickcheck(property as fn(_) -> _);
}
