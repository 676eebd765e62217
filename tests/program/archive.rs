//! `check` over whole folders.

use crate::folder::{Folder, assert_has};

fn archive() -> Folder {
    let folder = Folder::new();
    std::fs::create_dir_all(folder.path("LXDAT/P1/R001")).unwrap();
    folder.run("synth -o LXDAT/P1/R001/R001.HDR --duration 0.01");
    folder.run("synth -o b.xmx --duration 0.2 --damage truncated");
    folder.run("synth -o a.XSU");
    folder.write("LXDAT/orphan.dat", [1, 2]);
    folder.write("notes.txt", "not ours");
    folder
}

#[test]
fn a_folder_is_listed_in_order_with_each_pair_once() {
    let said = archive().exits(1, "check --json .").replace("\\\\", "/");
    let results = said.lines().filter_map(|line| serde_json::from_str::<serde_json::Value>(line).ok());
    let verdicts: Vec<_> =
        results.map(|result| format!("{} {}", result["path"], result["verdict"]).replace('"', "")).collect();
    assert_eq!(
        verdicts,
        ["./LXDAT/P1/R001/R001.HDR valid", "./LXDAT/orphan.dat invalid", "./a.XSU valid", "./b.xmx invalid"]
    );
    assert_has(
        &said,
        &["taffmat::missing_header", "4 files checked: 2 valid (0 with warnings), 2 invalid, 0 unreadable"],
    );
}

#[test]
fn an_unreadable_file_does_not_stop_the_others() {
    let folder = archive();
    folder.write("list.txt", "gone.xmx\r\nb.xmx\r\n\r\na.XSU\r\n");
    assert_has(
        &folder.exits(2, "check --files-from list.txt --junit out.xml"),
        &["gone.xmx", "a.XSU: valid", "1 invalid, 1 unreadable"],
    );
    assert_has(&folder.text("out.xml"), &["tests=\"3\"", "failures=\"1\"", "errors=\"1\"", "type=\"xmx::truncated\""]);
    let list = std::fs::File::open(folder.path("list.txt")).unwrap();
    assert_eq!(
        folder
            .command("check --json --files-from -")
            .stdin(list)
            .output()
            .unwrap()
            .stdout
            .split(|&byte| byte == b'\n')
            .count(),
        4
    );
    assert_has(&folder.exits(1, "roundtrip ."), &["a.XSU: identical", "b.xmx: not compared"]);
}

#[test]
fn spaces_around_a_listed_name_are_harmless() {
    let folder = Folder::new();
    folder.exits(0, "synth --duration 0.01 -o a.xmx");
    std::fs::write(folder.path("list.txt"), "a.xmx \r\n   \r\n").unwrap();
    assert!(folder.exits(0, "check --files-from list.txt").starts_with("a.xmx: valid XMX\n"));
}

#[cfg(target_os = "linux")]
#[test]
fn file_names_need_not_be_utf8() {
    use std::os::unix::ffi::OsStrExt;
    let (folder, name) = (Folder::new(), |bytes| std::ffi::OsStr::from_bytes(bytes));
    let jobs = [
        ("synth --duration 0.01 -o", &[&b"\xe9.hdr"[..]][..]),
        ("dump", &[b"\xe9.dat", b"-o", b"\xe8.json"]),
        ("build", &[b"\xe8.json", b"-o", b"\xe7.hdr"]),
    ];
    for (job, names) in jobs {
        assert!(
            folder.command(job).args(names.iter().map(|bytes| name(bytes))).output().unwrap().status.success(),
            "{job}"
        );
    }
    assert_has(&folder.run("check ."), &["2 valid"]);
}

#[test]
fn a_closed_pipe_keeps_the_verdict_and_the_junit_file() {
    let folder = Folder::with_case("invalid/xmx-zeroed");
    // More text than a buffer holds, so that the pipe breaks in the middle of the run.
    (0..40).for_each(|copy| folder.write(&format!("more/{copy}.xmx"), folder.read("rec.xmx")));
    folder.run("synth -o other.xmx --duration 0.01");
    for job in ["check . --junit out.xml", "roundtrip .", "inspect rec.xmx", "info rec.xmx", "diff rec.xmx other.xmx"] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        assert_eq!(folder.command(job).stdout(writer).output().unwrap().status.code(), Some(1), "{job}");
    }
    assert_has(&folder.text("out.xml"), &["tests=\"42\" ", "failures=\"41\""]);
}

#[cfg(unix)]
#[test]
fn links_are_followed_once_and_a_dead_one_is_reported() {
    let folder = archive();
    let link = |target: &str, name: &str| std::os::unix::fs::symlink(target, folder.path(name)).unwrap();
    folder.write("top/notes.txt", "");
    link("../LXDAT", "top/2020");
    link("../LXDAT/P1", "top/again");
    link(".", "top/loop");
    link("nowhere", "top/old.txt");
    assert_has(&folder.exits(1, "check top"), &["top/2020/orphan.dat: invalid", "2 files checked"]);
    assert_has(&folder.exits(1, "roundtrip top"), &["top/2020/P1/R001/R001.HDR: identical"]);
    assert_has(&folder.exits(1, "conform --corpus top"), &["FAIL 2020/orphan.dat", "1 passed"]);
    link("/no/such/disk", "top/2021");
    assert_has(&folder.exits(2, "check top"), &["top/2021", "1 unreadable"]);
}

#[test]
fn the_systems_folders_on_a_card_are_left_out_unless_they_are_named() {
    let folder = Folder::with_case("valid/taffmat-lx10");
    for name in ["System Volume Information/WPSettings.dat", "$Recycle.Bin/S-1/$I1.xmx", ".Trash-1000/a.hdr", "._a.xmx"]
    {
        folder.write(name, [7; 12]);
    }
    assert_has(&folder.run("check ."), &["1 file checked", "System Volume Information is left out"]);
    folder.run("roundtrip .");
    assert_has(&folder.run("conform --corpus ."), &["1 passed"]);
    folder.exits(1, "check 'System Volume Information'");
}

#[test]
fn what_a_disk_check_recovered_is_checked() {
    let folder = Folder::new();
    folder.run("synth -o a.xmx --duration 0.01");
    for name in ["lost+found/#1234", "FOUND.000/FILE0000.CHK", "LOST.DIR/56", ".xmxkit-Ab12Cd.old/a.xmx"] {
        folder.write(name, folder.read("a.xmx"));
    }
    assert_has(&folder.run("check ."), &["#1234: valid", "4 files checked", ".xmxkit-Ab12Cd.old is left out"]);
}

#[cfg(unix)]
#[test]
fn a_recovery_folder_that_is_closed_to_the_user_is_no_failure() {
    use std::os::unix::fs::{MetadataExt, PermissionsExt};
    use std::os::unix::process::CommandExt;

    const NOBODY: u32 = 65534;
    let folder = Folder::new();
    let permit = |name, mode| std::fs::set_permissions(folder.path(name), PermissionsExt::from_mode(mode)).unwrap();
    folder.run("synth -o a.xmx --duration 0.01");
    // No folder is closed to root, and another user may not reach the program where it was built.
    assert!(
        std::process::Command::new("cp")
            .arg(crate::folder::PROGRAM)
            .arg(folder.path("xmxkit"))
            .status()
            .unwrap()
            .success()
    );
    for name in ["", "xmxkit", "a.xmx"] {
        permit(name, 0o755);
    }
    for (closed, path, code) in
        [("lost+found", ".", 0), ("found.000", ".", 0), ("lost+found", "lost+found", 2), ("runs", ".", 2)]
    {
        std::fs::create_dir(folder.path(closed)).unwrap();
        permit(closed, 0);
        let mut command = std::process::Command::new(folder.path("xmxkit"));
        if folder.path("").metadata().unwrap().uid() == 0 {
            command.uid(NOBODY);
        }
        let done = command.args(["check", path]).current_dir(folder.path("")).output().unwrap();
        std::fs::remove_dir(folder.path(closed)).unwrap();
        assert_eq!(done.status.code(), Some(code), "{closed}");
        assert_has(&String::from_utf8_lossy(&done.stderr), &[closed]);
    }
}

#[test]
fn junit_has_class_names_and_only_what_xml_allows() {
    let folder = Folder::new();
    folder.pair("a", "A", &[1; 10], "RATE \u{ffff}\u{fffe}\u{1}", "");
    folder.write("list.txt", "a.hdr\n\u{ffff}\u{fffe}\u{8}.xmx");
    folder.exits(2, "check --files-from list.txt --junit out.xml");
    let xml = folder.text("out.xml");
    assert_eq!(xml.matches("classname=\"xmxkit.check\"").count(), 2);
    assert!(!xml.contains(|found| matches!(found, '\u{fffe}' | '\u{ffff}') || found < ' ' && found != '\n'), "{xml}");
}

#[test]
fn checking_nothing_is_said_and_is_not_strict_success() {
    let folder = Folder::new();
    assert_has(&folder.run("check ."), &["warning: there is no recording"]);
    folder.exits(1, "check --strict .");
}
