//! Bytes behind a pair's recording, and lenders that are or are not of its kind.

use std::ops::Range;

use serde_json::Value;

use crate::folder::{Folder, assert_has, assert_lacks};

const SCANS: usize = 9001;
const CLUSTER: usize = 32_768;

/// Tones on offsets in faint noise, scan after scan.
fn tones(seed: u64, series: usize, scans: usize) -> Vec<i16> {
    let mut random = fastrand::Rng::with_seed(seed);
    let shapes: Vec<[f64; 4]> = (0..series).map(|_| std::array::from_fn(|_| random.f64())).collect();
    let word = |index: usize| {
        let [size, step, phase, level] = shapes[index % series];
        let tone = (2000.0 + 7000.0 * size) * ((0.01 + 0.04 * step) * (index / series) as f64 + 6.0 * phase).sin();
        (tone + 9000.0 * (level - 0.5) + 40.0 * random.f64()) as i16
    };
    (0..series * scans).map(word).collect()
}

fn hiss(seed: u64, words: usize) -> Vec<i16> {
    let mut random = fastrand::Rng::with_seed(seed);
    (0..words).map(|_| random.i16(-300..300) + random.i16(-300..300)).collect()
}

fn short(words: &[i16]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_le_bytes()).collect()
}

fn long(words: &[i16]) -> Vec<u8> {
    words.iter().flat_map(|&word| (i32::from(word) * 251).to_le_bytes()).collect()
}

fn junk(size: usize) -> Vec<u8> {
    let mut random = fastrand::Rng::with_seed(size as u64);
    (0..size).map(|_| random.u8(..)).collect()
}

fn write_pair(folder: &Folder, stem: &str, series: usize, changes: &str, data: &[u8]) {
    folder.pair(stem, &vec!["Hub"; series].join(","), &[], changes, "DEVICE LX-1000");
    folder.write(&format!("{stem}.dat"), data);
}

/// The suspect samples of a series, counted from 1.
fn suspect(repaired: &Value, series: u64) -> Vec<Range<usize>> {
    let listed = repaired["suspect"].as_array().unwrap().iter().filter(|range| range["channel"] == series);
    let number = |range: &Value, key| range[key].as_u64().unwrap() as usize;
    listed.map(|range| number(range, "first")..number(range, "first") + number(range, "count")).collect()
}

fn only(range: Range<usize>) -> Vec<Range<usize>> {
    vec![range]
}

/// Repairs the pair `a` to `b`, and gives its one error's rule and offset with the repair's account.
#[track_caller]
fn repaired(folder: &Folder) -> (String, usize, Value) {
    let repaired = folder.json(0, "repair --json --force a.hdr -o b.hdr");
    let [error] = &repaired["changes"].as_array().unwrap()[..] else { panic!("{repaired}") };
    (error["rule"].as_str().unwrap().into(), error["offset"].as_u64().unwrap() as usize, repaired)
}

#[test]
fn what_follows_a_signal_that_breaks_off_is_left_out() {
    for (series, file_type, bytes) in
        [(2, "INTEGER", short as fn(&[i16]) -> _), (3, "LONG", long), (33, "INTEGER", short)]
    {
        let (folder, data) = (Folder::new(), bytes(&tones(1, series, SCANS)));
        let (older, spare) = (bytes(&tones(2, series, 3 * SCANS)), data.len().next_multiple_of(CLUSTER) - data.len());
        let tails = [
            vec![0; spare],
            vec![0xff; spare],
            older[data.len()..][..spare].to_vec(),
            older[..data.len()].to_vec(),
            junk(spare),
            [vec![0; spare], junk(50_001)].concat(),
        ];
        for (index, tail) in tails.iter().enumerate() {
            let changes = format!("FILE_TYPE {file_type}|NUM_SAMPS {SCANS}");
            write_pair(&folder, "a", series, &changes, &[&data[..], tail].concat());
            let (rule, offset, account) = repaired(&folder);
            assert_eq!(
                (rule.as_str(), offset),
                ("taffmat::trailing_bytes", data.len()),
                "{series} series, tail {index}"
            );
            assert!(folder.read("b.dat") == data && suspect(&account, 1).is_empty(), "{series} series, tail {index}");
        }
    }
}

#[test]
fn a_signal_that_runs_on_gets_its_count_and_no_doubt() {
    let (folder, data) = (Folder::new(), short(&tones(3, 4, 9000)));
    for stated in [0, 30, 4500, 8000, 8999] {
        write_pair(&folder, "a", 4, &format!("NUM_SAMPS {stated}"), &data);
        let (rule, _, account) = repaired(&folder);
        assert_eq!((rule.as_str(), suspect(&account, 1)), ("taffmat::stale_count", vec![]), "{stated}");
        assert!(folder.read("b.dat") == data, "{stated}");
    }
}

#[test]
fn a_slack_that_fits_by_luck_is_suspect_if_another_file_follows_its_cluster() {
    let (folder, mut data) = (Folder::new(), short(&tones(3, 4, 3 * CLUSTER / 8)));
    data.extend(short(&tones(9, 4, SCANS)));
    write_pair(&folder, "a", 4, "NUM_SAMPS 12000", &data);
    let [listed] = &suspect(&repaired(&folder).2, 1)[..] else { panic!("one range is in doubt") };
    assert!(listed.start <= 12_000 && listed.end == data.len() / 8, "{listed:?}");
}

#[test]
fn a_pulse_as_long_as_the_padding_is_not_taken_out_in_its_place() {
    let (folder, mut words) = (Folder::new(), hiss(4, 2 * SCANS));
    let spare = (4 * SCANS).next_multiple_of(4096) - 4 * SCANS;
    words[8002..][..spare / 2].iter_mut().for_each(|word| *word += 20_000);
    let data = short(&words);
    write_pair(&folder, "a", 2, &format!("NUM_SAMPS {SCANS}"), &[data.clone(), vec![0; spare]].concat());
    assert_eq!(repaired(&folder).0, "taffmat::trailing_bytes");
    assert!(folder.read("b.dat") == data);
}

#[test]
fn one_pulse_of_many_is_not_taken_out_to_fit_a_stale_count() {
    let (folder, mut words) = (Folder::new(), hiss(4, 2 * SCANS));
    for pulse in 1..4 {
        words[4002 * pulse..][..600 + 200 * pulse].iter_mut().for_each(|word| *word += 20_000);
    }
    // The second pulse is as long as the surplus, and starts with scan 4002.
    write_pair(&folder, "a", 2, &format!("NUM_SAMPS {}", SCANS - 500), &short(&words));
    let (rule, _, account) = repaired(&folder);
    assert_eq!((&rule[..], suspect(&account, 1)), ("taffmat::stale_count", only(4001..SCANS)));
    assert!(folder.read("b.dat") == short(&words));
}

#[test]
fn a_surplus_that_nothing_tells_from_the_signal_is_kept_and_suspect() {
    let knock = |scan: usize| 9000.0 * (-((scan % 2000) as f64) / 40.0).exp() * (0.7 * scan as f64).cos();
    let knocks: Vec<_> = (0..2 * SCANS).map(|word| knock(word / 2) as i16).collect();
    let square: Vec<_> = (0..2 * SCANS).map(|word| [9000, -9000][word / 2 / 1000 % 2]).collect();
    for words in [hiss(1, 2 * SCANS), knocks, square] {
        let folder = Folder::new();
        write_pair(&folder, "a", 2, "NUM_SAMPS 6000", &short(&words));
        let (rule, _, account) = repaired(&folder);
        assert_eq!((rule.as_str(), suspect(&account, 2)), ("taffmat::stale_count", only(6000..SCANS)));
        assert!(folder.read("b.dat") == short(&words));
    }
}

#[test]
fn sequential_series_keep_their_places_or_are_suspect() {
    let (folder, data) = (Folder::new(), short(&[tones(4, 1, SCANS), tones(5, 1, SCANS)].concat()));
    let changes = format!("STORAGE_MODE SEQUENTIAL|NUM_SAMPS {SCANS}");
    write_pair(&folder, "a", 2, &changes, &[data.clone(), vec![0; 2 * CLUSTER - data.len()]].concat());
    assert_eq!(repaired(&folder).0, "taffmat::trailing_bytes");
    assert!(folder.read("b.dat") == data);

    write_pair(&folder, "a", 2, &changes, &short(&hiss(2, 20_000)));
    let (_, _, account) = repaired(&folder);
    assert_eq!([1, 2].map(|series| suspect(&account, series)), [only(SCANS..10_000), only(0..10_000)]);
}

#[test]
fn a_repeat_is_undone_before_the_end_is_judged() {
    let (folder, data) = (Folder::new(), short(&tones(6, 4, SCANS)));
    let mut damaged = [&data[..20_480], &data[16_384..]].concat();
    damaged.resize(3 * CLUSTER, 0);
    write_pair(&folder, "a", 4, &format!("NUM_SAMPS {SCANS}"), &damaged);
    folder.run("repair a.hdr -o b.hdr");
    assert!(folder.read("b.dat") == data);
}

#[test]
fn padding_is_suspect_where_no_count_marks_the_end() {
    let (folder, mut data) = (Folder::new(), short(&hiss(3, 4 * SCANS)));
    data.resize(3 * CLUSTER, 0);
    write_pair(&folder, "a", 4, "NUM_SAMPS 0", &data);
    assert_eq!(suspect(&repaired(&folder).2, 1), only(SCANS..3 * CLUSTER / 8));
    folder.write("c.dat", &data);
    let lent = folder.json(0, "repair --json c.dat --like a.hdr -o d.hdr");
    assert_eq!(suspect(&lent, 4), only(SCANS..3 * CLUSTER / 8));
}

#[test]
fn other_files_behind_a_header_are_not_read_as_its_lines() {
    let folder = Folder::new();
    folder.pair("other", "Hub", &[1], "", "MARK 7|REM NO_DATA series=1 first=0 count=1");
    for tail in [junk(3000), [vec![0; 200], folder.read("other.hdr")].concat()] {
        folder.pair("a", "Température", &[25_000], "", "DEVICE LX-1000");
        let header = [folder.read("a.hdr"), tail].concat();
        folder.write("a.hdr", &header);
        assert_has(&folder.run("check --json a.hdr"), &["taffmat::header_tail"]);
        assert_eq!(folder.values("a.hdr", 0, 0), [2.0]);
        folder.run("convert a.hdr --force -o b.hdr");
        assert_has(&folder.text("b.hdr"), &["Température"]);
        assert_lacks(&folder.text("b.hdr"), &["MARK"]);
        folder.run("roundtrip a.hdr");
    }
}

#[test]
fn a_repeated_key_or_a_line_of_text_does_not_end_a_header() {
    let folder = Folder::new();
    for line in ["DATASET a", "Écart de 3 mm"] {
        folder.pair("a", "Hub", &[1, 2], "", &format!("{line}|MARK 1"));
        assert_lacks(&folder.run("check --strict --json a.hdr"), &["header_tail"]);
        assert_has(&folder.run("info a.hdr"), &["MARK"]);
    }
}

#[test]
fn a_lender_is_believed_only_if_it_has_the_samples_layout() {
    let layouts =
        [(1, "INTEGER"), (2, "INTEGER"), (4, "INTEGER"), (8, "INTEGER"), (1, "LONG"), (2, "LONG"), (4, "LONG")];
    let folder = Folder::new();
    for own @ (series, file_type) in layouts {
        folder.write("a.dat", if file_type == "LONG" { long } else { short }(&tones(7, series, SCANS)));
        for lent @ (series, file_type) in layouts {
            write_pair(&folder, "like", series, &format!("FILE_TYPE {file_type}"), &[]);
            let said = folder.exits(i32::from(own != lent), "repair a.dat --like like.hdr --force -o b.hdr");
            assert_eq!(said.contains("does not fit"), own != lent, "{own:?} {lent:?}");
        }
    }
}

#[test]
fn a_lender_does_not_lend_its_time_zero() {
    let folder = Folder::new();
    folder.pair("like", "Hub", &[1, 2], "X_OFFSET -7.5", "");
    folder.pair("a", "Hub", &[3, 4], "", "");
    let header = folder.text("a.hdr");
    for left in ["", &header[..header.find("SLOPE").unwrap() + 2]] {
        folder.write("a.hdr", left);
        assert_has(&folder.run("repair a.hdr --like like.hdr --force -o b.hdr"), &["time zero"]);
        assert_has(&folder.text("b.hdr"), &["\nX_OFFSET 0.0\r"]);
    }
}

#[test]
fn any_part_that_borrows_a_neighbours_header_joins_again() {
    let words = tones(8, 1, 3600);
    // Parts of 1.3 s, whose times carry on as a recorder rounds them, or repeat.
    let styles = [
        ["X_OFFSET -0.5|TIME 14:05:00.00", "X_OFFSET 0.8|TIME 14:05:01.30", "X_OFFSET 2.1|TIME 14:05:02.60"],
        ["X_OFFSET 0|TIME 14:05:00.00", "X_OFFSET 1|TIME 14:05:02.00", "X_OFFSET 2|TIME 14:05:03.00"],
        ["X_OFFSET -0.5"; 3],
    ];
    for (style, (lost, lender)) in
        styles.iter().flat_map(|style| [(1, 2), (2, 1), (2, 3), (3, 2), (3, 1)].map(|it| (style, it)))
    {
        let folder = Folder::new();
        for ((part, words), times) in (1..).zip(words.chunks(1300)).zip(style) {
            folder.pair(&format!("p-00{part}"), "Hub", words, times, &format!("DIVIDE {part}|REM PARTS 3"));
        }
        folder.write(&format!("found/p-00{lost}.dat"), folder.read(&format!("p-00{lost}.dat")));
        std::fs::remove_file(folder.path(&format!("p-00{lost}.hdr"))).unwrap();
        folder.run(&format!("repair found/p-00{lost}.dat --like p-00{lender}.hdr --force -o p-00{lost}.hdr"));
        folder.run("convert p-001.hdr --join -o whole.hdr --bits 16");
        assert!(folder.read("whole.dat") == short(&words), "{style:?} {lost} {lender}");
        if style[0].contains("-0.5") {
            assert_has(&folder.text("whole.hdr"), &["X_OFFSET -0.5\r", "TIME 14:05:00.00\r"]);
        }
    }
}

#[test]
fn an_empty_data_file_is_not_recovered() {
    let folder = Folder::new();
    folder.pair("like", "Hub", &[1, 2], "", "");
    folder.write("a.dat", "");
    folder.exits(1, "repair a.dat -o b.hdr");
    assert_has(&folder.exits(1, "repair a.dat --like like.hdr -o b.hdr"), &["nothing to recover"]);
    for changes in ["NUM_SAMPS 5", "RATE 1000,0"] {
        folder.pair("a", "Hub", &[], changes, "");
        assert_has(&folder.exits(1, "repair a.hdr -o b.hdr"), &["nothing to recover"]);
    }
}
