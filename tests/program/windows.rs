//! What only Windows asks of the program. `just windows` runs these under Wine.

use std::os::windows::fs::OpenOptionsExt;
use std::os::windows::process::CommandExt;

use crate::folder::{Folder, assert_has, assert_lacks};

fn with_recordings(names: &[&str]) -> Folder {
    let folder = Folder::with_case("valid/xmx-voice");
    let recording = folder.read("rec.xmx");
    std::fs::remove_file(folder.path("rec.xmx")).unwrap();
    names.iter().for_each(|name| folder.write(name, &recording));
    folder
}

#[test]
fn wildcards_stand_for_inputs() {
    let folder = with_recordings(&["a.xmx", "B.XMX", "my runs/c1.xmx", "my runs/c22.xmx", "my runs/bare"]);
    assert_has(&folder.run("check *.xmx"), &["a.xmx: valid", "B.XMX: valid", "2 files checked"]);
    assert_has(&folder.run("check 'my runs/*.*'"), &["my runs\\bare: valid", "3 files checked"]);
    assert_has(&folder.run("check **/c*.xmx"), &["2 files checked"]);
    assert_eq!(folder.run("roundtrip my*/c?.xmx"), "my runs\\c1.xmx: identical\n");
    assert_has(&folder.run("diff a.* b.*"), &["no differences"]);
    assert_has(&folder.exits(2, "info *.xmx"), &["matches 2 files"]);
    assert_has(&folder.exits(2, "check a.xmx *.hdr"), &["*.hdr: no file matches", "1 unreadable"]);
}

#[test]
fn brackets_are_no_wildcards_and_no_output_is_chosen_by_one() {
    let folder = with_recordings(&["run[1].xmx", "run1.xmx"]);
    for pattern in ["run[1].xmx", "run[1].*"] {
        assert!(folder.run(&format!("check {pattern}")).starts_with("run[1].xmx: valid"));
    }
    folder.write("old.csv", "precious");
    assert_has(&folder.exits(2, "convert run1.xmx -o *.csv --force"), &["has a * in its name"]);
    assert_eq!(folder.text("old.csv"), "precious");
}

#[test]
fn a_quoted_folder_may_end_in_a_backslash() {
    let folder = with_recordings(&["my runs/a.xmx"]);
    let typed = |line: &str| folder.command("check").raw_arg(line).output().unwrap();
    assert_has(&String::from_utf8(typed(r#""my runs\""#).stdout).unwrap(), &["my runs\\a.xmx: valid"]);
    assert_has(&String::from_utf8(typed(r#""my runs\" --quick"#).stderr).unwrap(), &["leave that backslash out"]);
    folder.write("list.txt", "\"my runs\\a.xmx\"\r\n");
    folder.run("check --files-from list.txt");
}

#[test]
fn a_name_that_powershell_would_expand_is_quoted_for_it() {
    let folder = Folder::with_case("invalid/xmx-block-length-long");
    folder.rename("rec.xmx", "$R1.xmx");
    let command = "`xmxkit repair '$R1.xmx' -o '$R1-fixed.xmx'` (in cmd, with double quotes)";
    assert_has(&folder.exits(1, "check $R1.xmx"), &[command]);
}

#[test]
fn devices_and_streams_are_no_outputs() {
    let folder = Folder::new();
    for (name, why) in [("aux.xmx", "a device"), ("COM1.hdr", "a device"), ("at12:30.xmx", "has a :")] {
        assert_has(&folder.exits(2, &format!("synth --duration 0.01 --force -o {name}")), &[why]);
    }
    assert!(folder.names().is_empty());
    folder.exits(2, "check NUL");
}

#[test]
fn an_output_that_another_program_holds_open_stays_as_it_was() {
    const FILE_SHARE_READ: u32 = 1;
    let folder = Folder::new();
    folder.run("synth -o a.hdr --duration 0.01");
    let before = folder.contents();
    for name in ["a.hdr", "a.dat"] {
        let _held = std::fs::File::options().read(true).share_mode(FILE_SHARE_READ).open(folder.path(name)).unwrap();
        assert_has(&folder.exits(2, "synth -o a.hdr --duration 0.02 --force"), &[name, "open in another program"]);
        assert!(folder.contents() == before, "{:?}", folder.names());
    }
}

#[test]
fn a_name_in_another_letter_case_is_the_same_file() {
    let folder = with_recordings(&["a.xmx"]);
    assert_has(&folder.exits(2, "convert a.xmx -o A.XMX --force"), &["is an input"]);
    folder.write("b.xmx", "old");
    assert_lacks(&folder.run("convert a.xmx -o B.xmx --force"), &["older files"]);
}

#[test]
fn json_is_ascii_for_any_code_page() {
    let folder = with_recordings(&["試験°.xmx"]);
    assert_has(&folder.run("check --json 試験°.xmx"), &[r#""\u8a66\u9a13\u00b0.xmx""#]);
}
