//! Split recordings, and files that only look like their parts.

use crate::folder::{Folder, assert_has, assert_lacks};

/// Parts of one second each, as a recorder writes them. Each has its number as its words, and these changes.
fn parts(changes: &[&str]) -> Folder {
    let folder = Folder::new();
    for (changes, part) in changes.iter().zip(1..) {
        folder.pair(&format!("P-00{part}"), "CH1_a", &[part; 1000], changes, &format!("DIVIDE {part}"));
    }
    folder
}

fn rows(folder: &Folder, name: &str) -> usize {
    folder.text(name).lines().count() - 1
}

#[test]
fn split_parts_are_valid_alone_and_join_to_the_whole() {
    let folder = Folder::with_case("valid/taffmat-lx10");
    folder.edit("RUN001.HDR", "ID_END", "MARK 0,3\r\nID_END");
    folder.run("convert RUN001.HDR -o p.hdr --dialect lx10 --split-size 9");
    assert_eq!([1, 2, 3].map(|part| folder.read(&format!("p-00{part}.dat")).len()), [8, 8, 4]);
    assert_has(&folder.text("p-002.hdr"), &["DIVIDE 2\r\n", "MARK 1\r\n", "X_OFFSET 0.002\r\n", "DATASET p-002\r\n"]);
    folder.run("check --strict .");
    folder.run("convert p-002.hdr --join -o whole.hdr --dialect lx10");
    assert_eq!(folder.read("whole.dat"), folder.read("RUN001.DAT"));
    assert_has(&folder.text("whole.hdr"), &["MARK 0\r\nMARK 3\r\n", "NUM_SAMPS 5\r\n"]);
    assert_lacks(&folder.text("whole.hdr"), &["DIVIDE", "PARTS"]);
    assert_has(&folder.run("convert p-002.hdr -o alone.csv"), &["one part of a split recording"]);
    folder.edit("p-003.hdr", "RATE 1000", "RATE 2000");
    assert_has(&folder.exits(1, "convert p.hdr --join -o x.hdr"), &["p-003.hdr cannot be joined"]);
    std::fs::remove_file(folder.path("p-002.hdr")).unwrap();
    assert_has(&folder.exits(1, "convert p-001.hdr --join -o x.hdr"), &["part 002"]);
    assert_has(&folder.exits(2, "convert RUN001.HDR -o x.hdr --split-size 7"), &["at least 8"]);
}

#[test]
fn times_may_repeat_the_first_parts_or_carry_on() {
    for changes in [
        ["", "", ""],
        ["", "TIME 14:05:01.00", "TIME 14:05:02.00"],
        ["X_OFFSET -0.085", "X_OFFSET 0.915", "X_OFFSET 1.915"],
        ["RATE 400|X_OFFSET 0", "RATE 400|X_OFFSET 2|TIME 14:05:02.00", "RATE 400|X_OFFSET 5|TIME 14:05:05.00"],
        ["TIME 23:59:59.00", "DATE 02-28-2019|TIME 00:00:00.00", "DATE 02-28-2019|TIME 00:00:01.00"],
        ["TIME", "TIME", "TIME|DATE 02-28-2019"],
    ] {
        let folder = parts(&changes);
        assert_eq!(folder.run("convert P-001.hdr --join -o a.csv"), "wrote a.csv\n", "{changes:?}");
        assert_eq!(rows(&folder, "a.csv"), 3000);
        folder.run("check --strict .");
    }
}

#[test]
fn a_gap_an_overlap_or_another_recording_is_refused() {
    for (changes, why) in [
        (["", "", "TIME 14:06:00.00"], "by its TIME, it starts 59 s after"),
        (["", "TIME 14:05:01.00", "TIME 14:05:03.00"], "1 s after"),
        (["", "X_OFFSET 1.0", "X_OFFSET 1.0"], "by its X_OFFSET, it starts 1 s before"),
        (["", "X_OFFSET 1.0", "X_OFFSET 2.002"], "0.002 s after"),
        (["", "", "DATE 03-05-2021"], "by its DATE"),
        (["TIME", "TIME", "TIME|DATE 02-26-2019"], "by its DATE"),
        (["", "", "DATE"], "only one"),
    ] {
        let folder = parts(&changes);
        assert_has(
            &folder.exits(1, "convert P-001.hdr --join -o a.csv"),
            &["P-003.hdr does not continue P-002.hdr", why],
        );
        assert_has(&folder.exits(1, "check --strict ."), &["taffmat::part_mismatch"]);
        assert_has(&folder.run("convert P-001.hdr --join -o a.csv --allow taffmat::part_mismatch"), &["closed up"]);
    }
}

#[test]
fn the_parts_that_force_leaves_behind_are_named_and_never_joined() {
    let folder = Folder::new();
    // With one date, the older parts carry on from the newer ones to the sample.
    folder.pair("old", "CH1_a", &[1; 4000], "", "");
    folder.pair("new", "CH1_a", &[2; 2000], "", "");
    folder.run("convert old.hdr -o P.hdr --split-size 4000");
    assert_has(
        &folder.run("convert new.hdr -o P.hdr --split-size 4000 --force"),
        &["no part of it: P-003.dat, P-003.hdr"],
    );
    assert_has(&folder.run("convert P-001.hdr --join -o a.csv"), &["P-003.hdr and any later ones are another's"]);
    assert_eq!(rows(&folder, "a.csv"), 2000);
    for named in ["P-003.hdr", "P-004.dat", "P.hdr"] {
        folder.exits(1, &format!("convert {named} --join -o b.csv"));
    }
    assert_has(&folder.exits(1, "check --strict ."), &["P-003.hdr does not continue"]);
}

#[test]
fn older_events_and_companions_under_the_outputs_name_are_named() {
    let folder = Folder::new();
    folder.run("synth -o a.hdr --events 2 --duration 0.01");
    ["a.gps", "a_eventful.hdr", "ab.hdr"].iter().for_each(|name| folder.write(name, ""));
    let listed = "no part of it: a.gps, a_event1.dat, a_event1.hdr, a_event2.dat, a_event2.hdr\n";
    assert_has(&folder.run("synth -o a.hdr --duration 0.01"), &[listed]);
}

#[test]
fn a_lost_last_part_is_noticed() {
    let folder = parts(&["", "", ""]);
    std::fs::remove_file(folder.path("P-003.hdr")).unwrap();
    assert_has(&folder.exits(1, "convert P-001.hdr --join -o a.csv"), &["part 003 has no header, only P-003.dat"]);
    assert_has(&folder.run("convert P-001.hdr --join -o a.csv --allow taffmat::missing_part"), &["ends before it"]);
    assert_eq!(rows(&folder, "a.csv"), 2000);
    assert_has(&parts(&[""]).run("convert P-001.hdr --join -o a.csv"), &["no second part"]);

    let folder = Folder::new();
    folder.pair("a", "CH1_a", &[1; 3], "", "");
    folder.run("convert a.hdr -o P.hdr --split-size 4");
    ["P-003.hdr", "P-003.dat"].iter().for_each(|name| std::fs::remove_file(folder.path(name)).unwrap());
    assert_has(&folder.exits(1, "convert P-001.hdr --join -o a.csv"), &["part 003 of 3 is missing"]);
    assert_has(&folder.exits(1, "check --strict ."), &["part 003 is missing"]);
}

#[test]
fn the_file_that_is_named_is_the_one_that_is_read() {
    let folder = parts(&["", ""]);
    folder.pair("P", "CH1_a", &[9; 5], "", "");
    assert_has(&folder.run("convert P.dat --join -o a.csv"), &["P-001.hdr is not joined to it"]);
    assert_eq!(rows(&folder, "a.csv"), 5);
    folder.run("synth -o P.xmx --duration 0.01");
    for named in ["P.xmx", "P.csv", "P-007.hdr"] {
        folder.exits(2, &format!("convert {named} --join -o b.csv"));
    }
    folder.pair("run-2019", "CH1_a", &[9; 5], "", "");
    assert_eq!(folder.run("convert run-2019.hdr --join -o c.csv"), "wrote c.csv\n");
    folder.pair("renamed", "CH1_a", &[9; 5], "", "DIVIDE 1");
    assert_has(&folder.exits(1, "convert renamed.hdr --join -o d.csv"), &["is not named like"]);
}

#[cfg(target_os = "linux")]
#[test]
fn names_that_differ_in_case_are_two_recordings() {
    let folder = parts(&["", ""]);
    (1..=2).for_each(|part| folder.pair(&format!("p-00{part}"), "CH1_a", &[9; 5], "", &format!("DIVIDE {part}")));
    for (named, count) in [("P-001.hdr", 2000), ("p-001.hdr", 10)] {
        folder.run(&format!("convert {named} --join -o a.csv --force"));
        assert_eq!(rows(&folder, "a.csv"), count);
    }
    std::fs::remove_file(folder.path("p-002.dat")).unwrap();
    assert_eq!(folder.errors("p-002.hdr")[0]["rule"], "taffmat::missing_data");
}

#[test]
fn the_whole_ends_as_its_last_part_does_and_other_lines_that_differ_are_named() {
    let folder = Folder::new();
    let device = |part, more| format!("DEVICE LX-1000|DIVIDE {part}|{more}");
    folder.pair(
        "P-001",
        "CH1_a",
        &[1],
        "",
        &device(1, "CH1_1 a,RANGE=2V|STOP_CONDITION TIMER|SYNC A|END_TIME 02-27-2019 14:05:01"),
    );
    folder.pair(
        "P-002",
        "CH1_a",
        &[2],
        "",
        &device(2, "CH1_1 a,RANGE=5V|STOP_CONDITION LEVEL|SYNC B|END_TIME 02-27-2019 14:05:02"),
    );
    assert_has(
        &folder.run("convert P-001.hdr --join -o j.hdr"),
        &["differ from the first part's, and are not carried over: CH1_1, SYNC"],
    );
    assert_has(&folder.text("j.hdr"), &["STOP_CONDITION LEVEL", "14:05:02"]);
    assert_lacks(&folder.text("j.hdr"), &["TIMER", "14:05:01"]);
}
