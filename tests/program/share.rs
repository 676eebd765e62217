//! Writing to a network share, which `share.c` stands in for.

use std::process::Command;

use crate::folder::{Folder, assert_has, project};

/// A folder with the stand-in, and a recording.
fn share() -> Folder {
    let (folder, source) = (Folder::new(), project("tests/program/share.c"));
    let built = Command::new("cc").args(["-shared", "-fPIC", "-o"]).arg(folder.path("share.so")).arg(source).status();
    assert!(built.unwrap().success());
    folder.run("synth -o a.xmx --duration 0.1");
    folder
}

fn on_share(folder: &Folder, job: &str) -> Command {
    let mut command = folder.command(job);
    command.env("LD_PRELOAD", folder.path("share.so"));
    command
}

#[test]
fn an_error_at_the_close_fails_every_job_and_leaves_nothing() {
    let folder = share();
    folder.run("dump a.xmx -o a.json");
    folder.write("old.csv", "precious");
    let before = folder.contents();
    let exports = ["hdr", "xmx", "csv", "npy", "wav", "mat", "uff"].map(|kind| format!("convert a.xmx -o b.{kind}"));
    let others = [
        "convert a.xmx -o old.csv --force",
        "repair a.xmx -o b.xmx",
        "synth -o b.xsu",
        "dump a.xmx -o b.json",
        "build a.json -o b.xmx",
        "report a.xmx -o b.html",
        "reduce a.xmx -o case",
        "check a.xmx --junit b.xml",
        "conform --corpus a.xmx",
    ];
    for job in exports.iter().map(String::as_str).chain(others) {
        let done = on_share(&folder, job).env("SHARE_IS_FULL", "1").output().unwrap();
        assert_eq!(done.status.code(), Some(2), "{job}");
        assert_has(&String::from_utf8_lossy(&done.stderr), &["No space left"]);
        assert!(folder.contents() == before, "{job} left {:?}", folder.names());
    }
    let redirected = std::fs::File::create(folder.path("info.txt")).unwrap();
    let done = on_share(&folder, "info a.xmx").env("SHARE_IS_FULL", "1").stdout(redirected).output().unwrap();
    assert_eq!(done.status.code(), Some(2));
}

#[test]
fn runs_take_turns_where_there_are_no_locks() {
    let folder = share();
    folder.run("synth -o b.xmx --duration 0.2 --rate 24000");
    let jobs = ["a", "b"].map(|input| format!("convert {input}.xmx -o p.hdr --split-size 4000 --force"));
    let either = jobs.each_ref().map(|job| {
        folder.run(job);
        folder.contents()
    });
    std::thread::scope(|scope| {
        for job in jobs.iter().cycle().take(8) {
            scope.spawn(|| assert!(on_share(&folder, job).output().unwrap().status.success()));
        }
    });
    assert!(either.contains(&folder.contents()), "{:?}", folder.names());
}
