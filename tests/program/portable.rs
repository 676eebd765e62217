//! Names and commands that must work on every system, and that Windows makes hard.

use std::process::Command;

use crate::folder::{Folder, PROGRAM, assert_has, assert_lacks, native};

#[cfg(windows)]
fn shell(line: &str) -> Command {
    let mut shell = Command::new("cmd");
    std::os::windows::process::CommandExt::raw_arg(&mut shell, format!("/s /c \"{line}\""));
    shell
}

#[cfg(not(windows))]
fn shell(line: &str) -> Command {
    let mut shell = Command::new("bash");
    shell.args(["-c", line]);
    shell
}

/// Runs a line as if it were pasted into the system's shell.
fn paste(folder: &Folder, line: &str) {
    let program = std::path::absolute(PROGRAM).unwrap();
    let line = line.replacen("xmxkit", &format!("\"{}\"", program.display()), 1);
    let done = shell(&line).current_dir(folder.path("")).output().unwrap();
    assert!(done.status.success(), "{line}\n{}", String::from_utf8_lossy(&done.stderr));
}

#[test]
fn a_suggested_command_can_be_pasted() {
    let folder = Folder::with_case("invalid/xmx-block-length-long");
    let only_posix = ["a\\b", "$HOME `a`", "a\"b", "two\nlines"].into_iter().filter(|_| cfg!(not(windows)));
    for stem in ["run 7", "-7", "Bob's R&D (1), 50%; a=b^2", "試験°"].into_iter().chain(only_posix) {
        folder.write(&format!("{stem}.xmx"), folder.read("rec.xmx"));
        let said = folder.command("check --").arg(format!("{stem}.xmx")).output().unwrap().stdout;
        let said = String::from_utf8(said).unwrap();
        let line = &said[said.find("`xmxkit repair").unwrap() + 1..];
        paste(&folder, line.lines().next().unwrap().rsplit_once('`').unwrap().0);
        assert!(folder.open(&format!("{stem}-fixed.xmx")).report().is_valid());
    }
}

#[test]
fn names_need_not_be_ascii() {
    let folder = Folder::new();
    folder.write("Prüfstand/notes.txt", "");
    folder.run("synth -o Prüfstand/試験𝛑.hdr --duration 0.01");
    assert_has(&folder.run("check Prüfstand"), &[&native("Prüfstand/試験𝛑.hdr: valid")]);
    assert_eq!(folder.json(0, "check --json Prüfstand")["path"], native("Prüfstand/試験𝛑.hdr"));
    let list = "\u{feff}Prüfstand/試験𝛑.dat\r\n".encode_utf16().flat_map(u16::to_le_bytes);
    folder.write("list.txt", list.collect::<Vec<_>>());
    assert_has(&folder.run("check --files-from list.txt"), &[&native("Prüfstand/試験𝛑.dat: valid")]);
}

#[test]
fn messages_have_one_kind_of_separator() {
    let folder = Folder::new();
    folder.write("a/b/c/lone.dat", [1, 2]);
    let said = [
        folder.run("synth -o a/b/run.hdr --duration 0.01"),
        folder.exits(2, "synth -o a/b/run.hdr"),
        folder.exits(2, "synth -o a/gone/run.hdr"),
        folder.exits(1, "check a/b/"),
        folder.exits(1, "roundtrip a/b"),
        folder.run("conform --only valid/xmx-voice"),
    ]
    .concat();
    let paths = ["wrote a/b/run.dat", "a/gone/run.", "[a/b/c/lone.dat @", "reports/local/summary.md"].map(native);
    assert_has(&said, &paths.each_ref().map(String::as_str));
    assert_lacks(&said, &["\\\\?", "a/b\\", "a\\b/"]);
}

#[test]
fn a_pair_counts_once_in_any_letter_case() {
    let folder = Folder::with_case("valid/taffmat-lx10");
    folder.rename("RUN001.DAT", "run001.dat");
    assert_has(&folder.run("check ."), &["1 file checked"]);
}

#[test]
fn two_outputs_may_not_differ_only_in_letter_case() {
    let folder = Folder::new();
    let said = folder.exits(2, "conform --only valid/xmx-voice --reports . --junit SUMMARY.MD");
    assert_has(&said, &["two outputs would have the name"]);
    assert!(folder.names().is_empty());
}

#[test]
fn a_path_may_be_longer_than_260_characters() {
    let (folder, deep) = (Folder::new(), "a-long-name-for-a-folder/".repeat(12));
    folder.write(&format!("{deep}notes.txt"), "");
    folder.run(&format!("synth -o {deep}run.hdr --duration 0.01"));
    folder.run(&format!("synth -o {deep}run.hdr --duration 0.02 --force"));
    assert_has(&folder.run("check ."), &["1 valid", "skipped 1 other file\n"]);
}
