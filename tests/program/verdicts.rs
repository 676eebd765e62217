//! What a verdict says of the damage that it cannot rule out.

use crate::folder::{Folder, assert_has, assert_lacks};

#[test]
fn a_valid_file_is_told_what_was_not_checked() {
    let folder = Folder::new();
    folder.run("synth -o a.xmx --duration 0.01");
    assert_has(&folder.run("check a.xmx"), &["a.xmx: valid XMX\nnot checked: ", "no checksums"]);
    assert_has(&folder.run("check --quick a.xmx"), &["not checked: the samples"]);
    assert_has(folder.json(0, "check --json a.xmx")["not_checked"].as_str().unwrap(), &["no checksums"]);
    folder.run("report a.xmx -o a.html");
    assert_has(&folder.text("a.html"), &["This file is sound.", "no checksums"]);
}

#[test]
fn many_files_are_told_once_and_invalid_ones_never() {
    let folder = Folder::new();
    ["a.xmx", "a.xsu", "a.hdr"].iter().for_each(|name| drop(folder.run(&format!("synth -o {name} --duration 0.01"))));
    assert_eq!(folder.run("check .").matches("not checked").count(), 1);
    folder.run("synth -o cut.xmx --damage truncated");
    assert_lacks(&folder.exits(1, "check cut.xmx"), &["not checked"]);
    assert!(folder.json(1, "check --json cut.xmx")["not_checked"].is_null());
}

#[test]
fn a_report_does_not_call_doubtful_samples_sound() {
    for name in ["a.xmx", "a.hdr"] {
        let folder = Folder::new();
        folder.run(&format!("synth -o {name} --damage dead-sectors"));
        folder.run(&format!("report {name} -o a.html"));
        let page = folder.text("a.html");
        assert_has(&page, &["Some samples of this file are in doubt.", "class=\"doubt\""]);
        assert_lacks(&page, &["This file is sound."]);
        assert_eq!(page.matches("<i class=\"oddity\" style").count(), 4, "the map shows each dead sector");
    }
}
