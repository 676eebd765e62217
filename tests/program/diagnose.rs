//! What `check`, `inspect`, `explain`, `diff` and `repair` tell a support engineer.

use crate::folder::{Folder, assert_has};

#[test]
fn a_finding_is_drawn_over_true_offsets() {
    let folder = Folder::with_case("invalid/xmx-block-length-long");
    let said = folder.exits(1, "check rec.xmx");
    let drawing = "\
  × buffer 2 of channel 1.1.2 \"Point 2\" claims 24 bytes, but holds 16
   ╭─[rec.xmx @ 0x344, events[0].blocks[4].length]
   │ 00000330  0b 00 00 00 63 00 00 00 01 00 00 00 01 00 00 00
   │ 00000340  02 00 00 00 18 00 00 00 02 00 00 00 00 00 00 00
   ·                       ─────┬─────
   ·                            ╰── 24; should be 16
";
    assert_has(
        &said,
        &[
            drawing,
            "the next header",
            "no samples are lost",
            "event 2, channels 1 to 3, each: 24 samples (0.0234375 s)",
        ],
    );
}

#[test]
fn a_setup_shows_the_cause_and_where_it_surfaced() {
    let folder = Folder::with_case("invalid/xsu-group-count");
    let found = &folder.json(1, "check --json setup.xsu")["diagnostics"][0];
    assert_eq!((&found["field"], &found["basis"]), (&"channel_groups.count".into(), &"vendor".into()));
    assert!(found["related"][0]["offset"].as_u64().unwrap() > 20_000 + found["offset"].as_u64().unwrap());
}

#[test]
fn two_explanations_are_both_named() {
    let folder = Folder::with_case("valid/taffmat-lx10");
    folder.edit("RUN001.HDR", "FILE_TYPE INTEGER", "FILE_TYPE LONG");
    assert_has(&folder.exits(1, "check RUN001.HDR"), &["also fit another explanation: FILE_TYPE is wrong"]);
}

#[test]
fn bytes_from_a_file_never_reach_the_terminal() {
    let folder = Folder::new();
    folder.synth(
        "a.xmx",
        "duration = 0.5\ndamage = 'rate'\n[[channel]]\nname = \"\\u001b[2J\\u009b\"\nunits = \"\\u0007\"",
    );
    folder.write("b.hdr", "DATASET \u{1b}]0;x\u{7}\nRATE \u{1b}[31m");
    for job in ["check", "check --json", "info", "info --json", "inspect", "inspect --json"] {
        for file in ["a.xmx", "b.hdr"] {
            let said = folder.exits(1, &format!("{job} {file}"));
            assert!(!said.contains(|c: char| c.is_control() && c != '\n'), "{job}: {said:?}");
        }
    }
}

#[test]
fn strict_and_allow_move_the_line() {
    let folder = Folder::with_case("valid/xmx-non-finite");
    folder.run("check rec.xmx");
    assert_eq!(folder.json(1, "check --json --strict rec.xmx")["verdict"], "invalid");
    folder.run("check --strict --quick rec.xmx");
    assert_eq!(
        folder.json(0, "check --json --strict --allow xmx::non_finite rec.xmx")["diagnostics"][0]["severity"],
        "note"
    );
    assert_has(&folder.exits(2, "check --allow xmx::nonfinite rec.xmx"), &["did you mean `xmx::non_finite`"]);
}

#[test]
fn inspect_marks_damage_in_place_and_names_a_byte() {
    let folder = Folder::with_case("invalid/xmx-bytes-inserted");
    assert_has(
        &folder.exits(1, "inspect rec.xmx"),
        &["00000328 ! f1 f2 f3 f4 f5 f6 f7", "inserted (7 bytes)", "^ error xmx::bytes_inserted"],
    );
    assert_eq!(
        folder.json(1, "inspect --json --at 29 rec.xmx"),
        serde_json::json!({"offset": 28, "length": 4, "path": "header.channel_count", "value": 3})
    );
    assert_has(
        &folder.exits(1, "inspect --at 0x22d rec.xmx"),
        &["sample 1 of channel 1 \"Point 1\" in event 1, 101.125 g"],
    );
    folder.exits(2, "inspect --at 99999 rec.xmx");
    let pair = Folder::with_case("valid/taffmat-gx1-44-words");
    assert_has(&pair.run("inspect RUN001.HDR"), &["key = \"RATE_MULTI\""]);
    assert_eq!(pair.json(0, "inspect --json --at 98 RUN001.DAT")["path"], "series[3].samples[11]");
}

#[test]
fn explain_reads_the_spec() {
    let folder = Folder::new();
    assert_has(&folder.run("explain xmx::missing_buffer"), &["X27", "shift all later samples", "Remedy:", "a ruling"]);
    assert_eq!(folder.run("explain").lines().count(), xmxkit::Rule::all().count());
}

#[test]
fn diff_goes_by_field_and_by_sample() {
    let folder = Folder::with_case("valid/xsu-v110");
    folder.run("convert setup.xsu -o old.xsu --xsu-version 1.09");
    let changes = folder.json(1, "diff --json old.xsu setup.xsu");
    let paths: Vec<_> =
        changes["fields"].as_array().unwrap().iter().map(|change| change["path"].as_str().unwrap()).collect();
    assert_eq!(paths, ["version", "globals.date_format"]);

    folder.run("synth -o a.xmx --duration 0.01 --signal constant:value=1");
    folder.run("synth -o b.xmx --duration 0.01 --signal constant:value=1 --signal constant:value=1.25");
    let changes = &folder.json(1, "diff --json a.xmx b.xmx")["samples"];
    assert_eq!(
        (&changes[0]["channel"], &changes[1]["count"], &changes[1]["largest"]),
        (&2.into(), &480.into(), &0.25.into())
    );
    folder.run("diff a.xmx b.xmx --tolerance 0.25");
    assert_has(
        &Folder::with_case("invalid/xmx-block-address").exits(1, "diff rec.xmx original.xmx"),
        &["- events[0].blocks[4].group = 7"],
    );
}

#[test]
fn repair_lists_each_change_and_each_loss() {
    let folder = Folder::with_case("invalid/xmx-missing-buffer");
    let done = folder.json(0, "repair --json rec.xmx -o a.xmx");
    let loss = serde_json::json!([{"event": 1, "channel": 2, "name": "Point 2", "first": 4, "count": 4, "start": 4.0 / 1024.0}]);
    assert_eq!((&done["changes"][0]["repair"], &done["losses"]), (&"fills the gap with NaN".into(), &loss));
    assert_eq!(serde_json::from_slice::<serde_json::Value>(&folder.read("a.xmx.losses.json")).unwrap()["losses"], loss);
    assert_has(&folder.run("repair a.xmx -o b.xmx"), &["identical"]);
    assert_eq!(folder.read("b.xmx"), folder.read("a.xmx"));
    assert_has(
        &Folder::with_case("invalid/xsu-cut").run("repair setup.xsu -o a.xsu"),
        &["channels[1].cal_slope` to `current_layout"],
    );
}

#[test]
fn a_lost_trigger_position_is_owned_up_to() {
    let folder = Folder::with_case("valid/xmx-ring-example");
    let mut bytes = folder.read("rec.xmx");
    bytes[256 + 3 * 80..256 + 4 * 80].fill(0);
    folder.write("rec.xmx", bytes);
    assert_has(&folder.run("repair rec.xmx -o a.xmx"), &["time zero may be off"]);
}

#[test]
fn nothing_to_recover_exits_1_and_writes_nothing() {
    for (case, input) in
        [("xmx-cut-in-table", "rec.xmx"), ("xmx-empty", "rec.xmx"), ("taffmat-missing-data", "RUN001.HDR")]
    {
        let folder = Folder::with_case(&format!("invalid/{case}"));
        folder.exits(1, &format!("repair {input} -o new-{input}"));
        assert_eq!(folder.names(), [input]);
    }
}

#[test]
fn wild_numbers_cannot_make_a_huge_file() {
    let folder = Folder::with_case("valid/xmx-dirty-spares");
    let mut bytes = folder.read("rec.xmx");
    (2..6).for_each(|block| bytes[398 + block * 80 + 35] = 0x40);
    folder.write("rec.xmx", &bytes);
    folder.run("repair rec.xmx -o a.xmx");
    assert_eq!((folder.read("a.xmx").len(), folder.values("a.xmx", 0, 1).len()), (bytes.len(), 12));
}

#[test]
fn a_header_can_be_lent() {
    let folder = Folder::with_case("valid/taffmat-lx10");
    folder.write("orphan.dat", folder.read("RUN001.DAT").repeat(2));
    assert_has(&folder.exits(1, "repair orphan.dat -o a.hdr"), &["--like"]);
    folder.run("repair orphan.dat -o a.hdr --like RUN001.HDR");
    assert_eq!(folder.values("a.hdr", 0, 1), folder.values("RUN001.HDR", 0, 1).repeat(2));
    assert!(folder.json(0, "info --json a.hdr")["started"].is_null(), "the date is the lender's own");

    folder.edit("a.hdr", "RATE 1000", "RATE 0");
    assert_has(&folder.exits(1, "repair a.hdr -o b.hdr"), &["the right RATE cannot be worked out"]);
    assert_has(&folder.run("repair a.hdr -o b.hdr --like RUN001.HDR"), &["RATE \"1000\" is borrowed"]);
}

#[test]
fn a_count_lost_with_the_globals_is_worked_out_from_its_list() {
    let folder = Folder::with_case("valid/xsu-v121");
    let sound = folder.read("setup.xsu");
    let (damage, hardware) = (0x50, 0xc5);
    for (removed, inserted) in [(11, 0), (50, 0), (71, 0), (90, 0), (110, 0), (0, 37), (100, 100)] {
        folder.write("bad.xsu", [&sound[..damage], &vec![0xee; inserted], &sound[damage + removed..]].concat());
        let errors = folder.errors("bad.xsu");
        assert_eq!(errors.len(), 1, "{errors:#?}");
        folder.run("repair bad.xsu -o fixed.xsu --force");
        assert!(folder.read("fixed.xsu").ends_with(&sound[hardware..]), "{removed} removed, {inserted} inserted");
        assert_has(&folder.run("inspect fixed.xsu --at 0x7d"), &["channel_groups.count", "= 2"]);
    }
}

#[test]
fn a_wrong_string_length_shows_the_whole_text() {
    let folder = Folder::with_case("valid/xsu-v121");
    let mut bytes = folder.read("setup.xsu");
    bytes[0xc7] = 5;
    folder.write("setup.xsu", bytes);
    assert_eq!(folder.json(1, "check --json setup.xsu")["diagnostics"][0]["label"], "5; the text is \"name 525\"");
}

#[test]
fn a_finding_tells_of_last_blocks_that_are_destroyed_whole() {
    let folder = Folder::new();
    folder.run("synth -o a.xmx --channels 3 --rate 8000 --block-samples 1024 --duration 1.2");
    let mut bytes = folder.read("a.xmx");
    let blocks: Vec<_> = folder.open("a.xmx").blocks().map(|block| block.unwrap().offset as usize).collect();
    // The last round's blocks of the first two channels.
    bytes[blocks[blocks.len() - 3]..blocks[blocks.len() - 1]].fill(0xa5);
    folder.write("a.xmx", bytes);
    let help = folder.errors("a.xmx")[0]["help"].as_str().unwrap().to_owned();
    assert_has(&help, &["it may have taken the last blocks of channels 1, 2 in event 1"]);
    assert!(!help.contains("no samples are lost"), "{help}");
}
