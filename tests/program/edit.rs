//! `dump`, an edit, and `build`.

use xmxkit::xsu::{Setup, Version};

use crate::folder::{Folder, assert_has};

#[test]
fn an_edited_name_and_number_build_into_a_valid_file() {
    let folder = Folder::with_case("valid/xmx-dirty-spares");
    folder.run("dump rec.xmx -o a.json");
    folder.edit("a.json", "Point 2", "Débit at the pump");
    folder.edit("a.json", "1024.0", "2048");
    folder.run("build a.json -o a.xmx");
    let channels = &folder.json(0, "info --json a.xmx")["channels"];
    assert_eq!((&channels[0]["rate"], &channels[1]["name"]), (&2048.0.into(), &"Débit at the pump".into()));

    let folder = Folder::with_case("valid/xsu-v121");
    folder.run("dump setup.xsu -o a.json");
    folder.edit("a.json", "\"channel_groups\": [", "\"channel_groups\": [{\"id\": 9, \"name\": \"New\"},");
    folder.run("build a.json -o a.xsu");
    assert_has(
        &folder.exits(1, "diff setup.xsu a.xsu"),
        &["+ channel_groups.count = 3", "+ channel_groups[0].name = \"New\""],
    );
}

#[test]
fn a_wrong_edit_is_shown_at_its_place() {
    let setup = [
        ("\"fft_power\"", "\"fft_powr\"", "did you mean `fft_power`"),
        ("\"fft_power\"", "\"date_format\": 777, \"fft_power\"", "version 1.00 cannot hold `date_format`"),
        ("\"version\": 1.0", "\"version\": 1.01", "needs `panel_lock`"),
        ("\"xmxkit_dump\": 1", "\"xmxkit_dump\": 2", "dump format 2"),
        ("\"units\": \"", "\"units\": \"回", "cannot be written in windows-1252"),
    ];
    let pair = [("\"1000\"", "\"0\"", "taffmat::rate"), ("\"Sec\"", "\"Sec\\nRATE 5\"", "would add a line")];
    for (case, input, edits) in
        [("valid/xsu-v100", "setup.xsu", &setup[..]), ("valid/taffmat-lx10", "RUN001.HDR", &pair[..])]
    {
        for (old, new, complaint) in edits {
            let folder = Folder::with_case(case);
            folder.run(&format!("dump {input} -o a.json"));
            folder.edit("a.json", old, new);
            let names = folder.names();
            let said = folder.exits(1, &format!("build a.json -o new-{input}"));
            assert_has(&said, &[complaint, "file::dump"]);
            let line = folder.text("a.json").lines().position(|line| line.contains(new)).unwrap() + 1;
            assert!(said.contains(&format!("line {line} ")) || complaint.starts_with("needs"), "{said}");
            assert_eq!(folder.names(), names);
        }
    }
}

#[test]
fn samples_that_do_not_fit_the_dump_are_refused() {
    let folder = Folder::with_case("valid/dump-xmx");
    let samples = folder.read("dump.samples");
    for (bytes, complaint) in [(&samples[1..], "shorter"), (&samples.repeat(2)[..], "longer")] {
        folder.write("dump.samples", bytes);
        assert_has(&folder.exits(1, "build dump.json -o a.xmx"), &[complaint]);
    }
}

#[test]
fn a_lost_rate_can_be_entered_through_a_dump() {
    let folder = Folder::with_case("invalid/xmx-channel-rate");
    folder.exits(1, "dump rec.xmx -o a.json");
    folder.run("dump rec.xmx -o a.json --allow xmx::channel_rate");
    folder.edit("a.json", "\"rate\": 0.0", "\"rate\": 512");
    folder.run("build a.json -o a.xmx");
    let folder = Folder::with_case("invalid/xmx-block-length-long");
    assert_has(&folder.exits(1, "dump rec.xmx -o a.json --allow xmx::block_length"), &["repair the file first"]);
}

#[test]
fn a_dump_saved_another_way_builds_the_same() {
    let folder = Folder::with_case("valid/dump-xmx");
    let text = format!("\u{feff}{}", folder.text("dump.json").replace('\n', "\r\n"));
    for bytes in [text.clone().into_bytes(), text.encode_utf16().flat_map(u16::to_le_bytes).collect()] {
        folder.write("dump.json", bytes);
        folder.run("build dump.json -o a.xmx --force");
        assert_eq!(folder.read("a.xmx"), folder.read("original.xmx"));
    }
    let (before, after) = text.trim_start_matches('\u{feff}').split_once("Point 1").unwrap();
    folder.write("dump.json", [before.as_bytes(), b"D\xe9bit", after.as_bytes()].concat());
    assert_has(&folder.run("build dump.json -o b.xmx"), &["read as windows-1252"]);
    assert_eq!(folder.json(0, "info --json b.xmx")["channels"][0]["name"], "Débit");
}

#[test]
fn a_value_that_its_version_cannot_hold_is_an_error() {
    let mut setup = Setup::new("1.02".parse::<Version>().unwrap());
    setup.groups[1].modules[2].enabled = Some(xmxkit::xsu::Bool::TRUE);
    setup.globals.home_directory = "x".repeat(32768).into();
    let Err(xmxkit::Error::Unwritable(errors)) = setup.to_bytes() else { panic!("it was written") };
    assert_eq!(
        errors.iter().map(|error| &error.path[..]).collect::<Vec<_>>(),
        ["groups[1].modules[2].enabled", "globals.home_directory"]
    );
}

#[test]
fn a_list_holds_as_many_entries_as_its_count_can_say() {
    let folder = Folder::with_case("valid/xsu-v121");
    let with_entries = |count| {
        let mut setup = folder.open("setup.xsu").setup().unwrap().clone();
        let entries = &mut setup.replay.as_mut().unwrap().channels.items;
        entries.resize(count, entries[0].clone());
        setup.to_bytes()
    };
    folder.write("full.xsu", with_entries(32767).unwrap());
    assert_eq!(folder.open("full.xsu").setup().unwrap().replay.as_ref().unwrap().channels.items.len(), 32767);
    assert_has(&with_entries(32768).unwrap_err().to_string(), &["32768 entries, but the list holds 32767"]);
}

#[test]
fn a_title_that_does_not_fit_its_encoding_names_the_key_and_a_value() {
    let folder = Folder::with_case("valid/dump-xmx");
    folder.edit("dump.json", "Point 1", "回転");
    assert_has(&folder.exits(1, "build dump.json -o a.xmx"), &["set the `encoding` key to \"shift-jis\""]);
    folder.edit("dump.json", "windows-1252", "shift-jis");
    assert_eq!(folder.run("build dump.json -o a.xmx"), "wrote a.xmx\n");
    // These bytes are also the UTF-8 for one Latin letter.
    folder.edit("dump.json", "回転", "ﾅｶ");
    assert_has(&folder.run("build dump.json -o b.xmx"), &["is read as utf-8", "`encoding` key"]);
}
