//! What a pair's samples show of damage, and that ordinary signals show none.

use std::ops::Range;

use xmxkit::{Options, Repaired, Severity};

use crate::folder::{Folder, assert_has};

const SCANS: usize = 20_000;

/// A value from -1 to 1 for each sample's index.
type Signal = Box<dyn FnMut(usize) -> f64>;

/// Bytes that take the place of a range.
type Edit<'a> = (Range<usize>, &'a [u8]);

fn noise(random: &mut fastrand::Rng) -> f64 {
    (random.f64() + random.f64() + random.f64()) / 1.5 - 1.0
}

fn tone(random: &mut fastrand::Rng) -> Signal {
    let (step, phase, size) = (0.01 + 0.2 * random.f64(), 6.0 * random.f64(), 0.1 + 0.6 * random.f64());
    let (floor, mut random) = (1e-4 + 1e-3 * random.f64(), random.fork());
    Box::new(move |n| size * (step * n as f64 + phase).sin() + floor * noise(&mut random))
}

fn hiss(random: &mut fastrand::Rng) -> Signal {
    let mut random = random.fork();
    Box::new(move |_| 0.3 * noise(&mut random))
}

const ORDINARY_KINDS: usize = 12;

/// `period` is shared by a recording's series, so that their events coincide.
fn ordinary(kind: usize, period: usize, random: &mut fastrand::Rng) -> Signal {
    let (mut tone, mut hiss, level) = (tone(random), hiss(random), random.f64() - 0.5);
    match kind {
        0 => Box::new(|_| 0.0),
        1 => Box::new(move |n| level + 1e-3 * hiss(n)),
        2 => Box::new(move |n| (9.0 * tone(n)).clamp(-1.0, 1.0)),
        3 => Box::new(move |n| tone(n) * (-((n * n / SCANS % (4 * period)) as f64) / 40.0).exp() + 1e-3 * hiss(n)),
        4 => Box::new(move |n| if n % period < 8 { level } else { 0.0 }),
        5 => Box::new(move |n| if (n / period).is_multiple_of(2) { tone(n) } else { 0.0 }),
        6 => Box::new(move |n| if n / period % 3 == 1 { hiss(n) } else { 1e-3 * hiss(n) }),
        7 => Box::new(move |n| (n % (8 * period)) as f64 / 32768.0),
        8 => Box::new(move |n| if (n / period).is_multiple_of(2) { level } else { -level }),
        9 => hiss,
        10 => Box::new(move |n| level * ((n % 64) as f64 * std::f64::consts::TAU / 64.0).sin()),
        _ => tone,
    }
}

/// A sound pair `good`, and a damaged copy `bad`.
struct Trial {
    folder: Folder,
    data: Vec<u8>,
    series: usize,
}

impl Trial {
    /// `order` has the series of each word of the data.
    fn with_order(mut signals: Vec<Signal>, order: &[usize], file_type: &str, changes: &str, device: &str) -> Self {
        let (mut data, mut counts) = (Vec::new(), vec![0; signals.len()]);
        for &series in order {
            let value = signals[series](counts[series]);
            counts[series] += 1;
            match file_type {
                "INTEGER" => data.extend(((value * 32767.0).round() as i16).to_le_bytes()),
                "LONG" => data.extend(((value * 8e6).round() as i32).to_le_bytes()),
                "FLOAT" => data.extend((value as f32).to_le_bytes()),
                _ => data.extend(value.to_le_bytes()),
            }
        }
        let (folder, names) = (Folder::new(), vec!["Hub"; signals.len()].join(","));
        for stem in ["good", "bad"] {
            folder.pair(stem, &names, &[], &format!("FILE_TYPE {file_type}|NUM_SAMPS {SCANS}|{changes}"), device);
            folder.write(&format!("{stem}.dat"), &data);
        }
        Self { folder, data, series: signals.len() }
    }

    fn of(signals: Vec<Signal>, file_type: &str) -> Self {
        let order: Vec<_> = (0..signals.len()).cycle().take(SCANS * signals.len()).collect();
        Self::with_order(signals, &order, file_type, "", "")
    }

    fn of_tones(seed: u64, series: usize, file_type: &str) -> Self {
        Self::of(several(tone, seed, series), file_type)
    }

    /// Puts bytes in the place of ranges of the sound data, which must be ascending.
    fn damage(&self, edits: &[Edit]) {
        let mut data = self.data.clone();
        for (range, bytes) in edits.iter().rev() {
            data.splice(range.clone(), bytes.iter().copied());
        }
        self.folder.write("bad.dat", data);
    }

    /// Each error's and warning's rule and offset.
    fn findings(&self) -> Vec<(&'static str, u64)> {
        let document = self.folder.open("bad.hdr");
        let found = document.report().diagnostics.iter().filter(|found| found.severity != Severity::Note);
        found.map(|found| (found.rule.id(), found.offset)).collect()
    }

    /// Repairs, and asserts that every sample is the recorded one or is listed.
    #[track_caller]
    fn repair(&self, like: Option<&str>) -> Repaired {
        let (mut options, like) = (Options::default(), like.map(|name| self.folder.path(name)));
        options.force = true;
        let (bad, fixed) = (self.folder.path("bad.dat"), self.folder.path("fixed.hdr"));
        let repaired = xmxkit::repair(bad, fixed, like.as_deref(), &options).unwrap();
        for series in 0..self.series {
            let [good, fixed] = ["good.hdr", "fixed.hdr"].map(|name| self.folder.values(name, 0, series));
            let listed = || repaired.losses.iter().chain(&repaired.suspect).filter(|loss| loss.channel == series + 1);
            let is_listed = |index: u64| listed().any(|loss| (loss.first..loss.first + loss.count).contains(&index));
            let wrong = (0..fixed.len()).find(|&index| good.get(index) != fixed.get(index) && !is_listed(index as u64));
            assert_eq!(wrong, None, "series {series} is silently wrong: {repaired:#?}");
        }
        repaired
    }
}

fn several(signal: fn(&mut fastrand::Rng) -> Signal, seed: u64, count: usize) -> Vec<Signal> {
    let mut random = fastrand::Rng::with_seed(seed);
    (0..count).map(|_| signal(&mut random)).collect()
}

fn suspects(repaired: &Repaired) -> u64 {
    repaired.suspect.iter().map(|loss| loss.count).sum()
}

#[test]
fn a_slip_of_any_size_is_found_and_mended_in_every_sample_type() {
    for (seed, file_type) in (1..).zip(["INTEGER", "LONG", "FLOAT", "DOUBLE"]) {
        let trial = Trial::of_tones(seed, 3, file_type);
        let edits: [(Range<usize>, &[u8]); 7] = [
            (50_001..50_004, b""),
            (50_000..50_008, b""),
            (48_000..50_400, b""),
            (32_768..49_152, b""),
            (40_960..40_960, &trial.data[36_864..40_960]),
            (60_001..60_001, &trial.data[58_000..60_001]),
            (70_003..70_003, b"Connection reset by peer; resuming"),
        ];
        for edit in edits {
            trial.damage(std::slice::from_ref(&edit));
            let (found, about) = (trial.findings(), format!("{file_type} {:?}", edit.0));
            let is_there = matches!(found[..], [("taffmat::slip", at)] if at.abs_diff(edit.0.start as u64) < 32);
            assert!(is_there, "{about}: {found:?}");
            assert!(suspects(&trial.repair(None)) < 20, "{about}");
            assert_eq!(trial.folder.read("fixed.dat").len(), trial.data.len(), "{about}");
            let left = xmxkit::check(trial.folder.path("fixed.hdr"), &Options::default()).unwrap().diagnostics;
            assert!(left.iter().all(|found| found.rule.id() == "file::losses"), "{about}: {left:?}");
        }
    }
}

#[test]
fn a_slip_names_its_cost_and_the_header_lists_the_fill() {
    let trial = Trial::of_tones(5, 2, "INTEGER");
    trial.damage(&[(32_768..36_864, b"")]);
    let error = trial.folder.errors("bad.hdr")[0].to_string();
    assert_has(&error, &["has lost 4096 bytes here", "both series from 8.192 s to 9.216 s"]);
    assert_has(&trial.folder.exits(1, "check --quick bad.hdr"), &["data_short"]);
    trial.repair(None);
    assert_has(&trial.folder.text("fixed.hdr"), &["REM NO_DATA series=2 first=8192 count=1024"]);
}

#[test]
fn sequential_and_multi_sampled_data_are_mended_too() {
    let sequential: Vec<_> = (0..3 * SCANS).map(|word| word / SCANS).collect();
    let scan = [0, 1].into_iter().chain([2, 3].repeat(10)).collect::<Vec<_>>().repeat(SCANS);
    for trial in [
        Trial::with_order(several(tone, 6, 3), &sequential, "INTEGER", "STORAGE_MODE SEQUENTIAL", ""),
        Trial::with_order(several(tone, 7, 4), &scan, "INTEGER", "", "CH_SLOT 2,2|RATE_MULTI 1000,10000"),
    ] {
        assert_eq!(trial.findings(), []);
        for lost in [53_248..57_344, 50_001..50_034] {
            trial.damage(&[(lost, b"")]);
            assert!(matches!(trial.findings()[..], [("taffmat::slip", _)]), "{:?}", trial.findings());
            assert!(suspects(&trial.repair(None)) < 50);
        }
    }
}

#[test]
fn several_faults_at_once_leave_nothing_silently_wrong() {
    let (trial, dead) = (Trial::of_tones(8, 4, "INTEGER"), &[0; 512][..]);
    let combinations: [&[(Range<usize>, &[u8])]; 5] = [
        &[(16_384..20_480, b""), (98_304..106_496, b"")],
        &[(30_001..30_010, b""), (90_000..90_102, b"")],
        &[(10_240..10_752, dead), (65_536..69_632, b""), (120_320..120_832, dead)],
        &[(65_024..65_536, dead), (65_536..65_539, b"")],
        &[(36_864..40_960, b""), (135_168..160_000, b"")],
    ];
    for edits in combinations {
        trial.damage(edits);
        assert!(suspects(&trial.repair(None)) < 3 * SCANS as u64, "the start is lost");
    }
}

#[test]
fn a_cut_is_doubted_only_where_a_slip_could_not_have_shown() {
    // If just one cluster is missing, it may be the first, which no signal shows.
    for (signal, end, is_doubted) in
        [(tone as fn(&mut _) -> _, 75_900, false), (hiss, 75_900, true), (tone, 75_904, true)]
    {
        let trial = Trial::of(several(signal, 9, 2), "INTEGER");
        trial.damage(&[(end..80_000, b"")]);
        assert_eq!(trial.findings(), [("taffmat::data_short", end as u64)]);
        assert_eq!(trial.folder.errors("bad.hdr")[0].to_string().contains("cannot show it"), is_doubted);
        assert_eq!(suspects(&trial.repair(None)) > 0, is_doubted);
    }
}

#[test]
fn spoiled_sectors_get_a_warning_and_are_kept_and_listed() {
    let (trial, mut random) = (Trial::of_tones(10, 4, "INTEGER"), fastrand::Rng::with_seed(10));
    let (junk, text): (Vec<_>, _) = ((0..4096).map(|_| random.u8(..)).collect(), b"Run 7: no faults. ".repeat(300));
    let (one, other) = (20_480..24_576, 102_400..106_496);
    let stories: [(&str, &[Edit]); 6] = [
        ("in 2 places are whole sectors of zeros", &[(20_480..20_992, &[0; 512]), (other.clone(), &[0; 4096])]),
        ("of 0xE5", &[(one.clone(), &[0xe5; 4096])]),
        ("of text", &[(one.clone(), &text[..4096])]),
        ("of random bytes", &[(one.clone(), &junk)]),
        ("holds twice", &[(one.clone(), &trial.data[other.clone()])]),
        ("changed places", &[(one.clone(), &trial.data[other.clone()]), (other.clone(), &trial.data[one.clone()])]),
    ];
    for (story, edits) in stories {
        trial.damage(edits);
        assert_eq!(trial.findings(), [("taffmat::suspect_samples", 20_480)], "{story}");
        assert_has(&trial.folder.run("check --json bad.hdr"), &[story, "all 4 series"]);
        let spoiled: usize = edits.iter().map(|(range, _)| range.len()).sum();
        assert_eq!(suspects(&trial.repair(None)), spoiled as u64 / 2, "{story}");
        assert_eq!(trial.folder.read("fixed.dat"), trial.folder.read("bad.dat"));
    }
}

#[test]
fn ordinary_signals_stay_valid_and_seldom_get_a_warning() {
    const FILES: usize = 120;
    let (mut random, mut alarms) = (fastrand::Rng::with_seed(11), Vec::new());
    for file in 0..FILES {
        let (period, is_mixed) = ([256, 1000, 1024, 1531][random.usize(..4)], file >= 7 * ORDINARY_KINDS);
        let kinds: Vec<_> = (0..[1, 2, 3, 8][random.usize(..4)])
            .map(|_| if is_mixed { random.usize(..ORDINARY_KINDS) } else { file % ORDINARY_KINDS })
            .collect();
        let signals = kinds.iter().map(|&kind| ordinary(kind, period, &mut random)).collect();
        let found = Trial::of(signals, ["INTEGER", "LONG", "FLOAT"][random.usize(..3)]).findings();
        assert!(found.iter().all(|(rule, _)| *rule == "taffmat::suspect_samples"), "{kinds:?}: {found:?}");
        alarms.extend((!found.is_empty()).then_some((kinds, period, found)));
    }
    assert!(alarms.len() <= FILES / 20, "{alarms:?}");
}

#[test]
fn a_lender_completes_a_cut_header_and_its_slips_are_found() {
    let trial = Trial::of_tones(12, 3, "INTEGER");
    let header = trial.folder.text("bad.hdr");
    trial.folder.write("bad.hdr", &header[..header.find("RATE 1000").unwrap() + "RATE 10".len()]);
    assert!(matches!(trial.findings()[..], [("taffmat::header_cut", _)]));
    let repaired = trial.repair(Some("good.hdr"));
    assert_has(&repaired.assumptions.join("\n"), &["RATE \"1000\" is borrowed", "time zero"]);
    assert_eq!(suspects(&repaired), 0);

    trial.folder.write("bad.hdr", "");
    trial.damage(&[(90_001..90_004, b"")]);
    let repaired = trial.repair(Some("good.hdr"));
    assert_has(&repaired.assumptions.join("\n"), &["lost or gained here"]);
    assert!(repaired.suspect.iter().all(|loss| loss.first > 14_990), "{repaired:?}");
}

#[test]
fn a_lender_completes_a_header_that_is_cut_in_any_line() {
    let trial = Trial::of_tones(14, 3, "INTEGER");
    let header = trial.folder.text("bad.hdr");
    for (line_end, _) in header[..header.find("\nDATA\r").unwrap()].match_indices('\r').skip(1) {
        trial.folder.write("bad.hdr", &header[..line_end - 1]);
        trial.repair(Some("good.hdr"));
    }
}

#[test]
fn a_lender_with_another_layout_is_refused() {
    let trial = Trial::of_tones(13, 4, "INTEGER");
    std::fs::remove_file(trial.folder.path("bad.hdr")).unwrap();
    for names in ["A,B", "A,B,C", "A,B,C,D,E,F,G,H"] {
        trial.folder.pair("other", names, &[], "", "");
        let said = trial.folder.exits(1, "repair bad.dat --like other.hdr -o fixed.hdr");
        assert_has(&said, &["does not fit", "scans of 8"]);
    }
}
