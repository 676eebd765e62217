//! The HTML pages as Chromium lays them out. `layout.js` does the measuring.

use std::process::Command;

use crate::folder::{Folder, assert_has, assert_lacks};
use crate::report::{HOSTILE, page_about};

/// In pixels, before anything is unfolded.
const TALLEST_REPORT: u32 = 7000;
const LONG_TITLES: &str = "duration = 0.2\ndamage = 'dead-sectors'\n\
    [[channel]]\nname = 'エンジン回転数・左前輪ハブ加速度'\nunits = 'メートル毎秒'\nsignal = 'sine:amp=0.00000002'\n\
    [[channel]]\nname = 'WWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWW'\nunits = 'WWWWWWWWWWWWWWWW'\nsignal = 'sine:amp=3000000'\n\
    [[channel]]\nname = 'Gearbox output shaft, radial'\n";

/// What `layout.js` says of pages, each of which has a name and the most that it may be tall.
fn measured(folder: &Folder, pages: &[(&str, u32, String)]) -> String {
    let frame = |(name, tallest, page): &(&str, u32, String)| {
        let escaped = page.replace('&', "&amp;").replace('"', "&quot;");
        format!("<iframe name=\"{name}\" data-tallest=\"{tallest}\" srcdoc=\"{escaped}\"></iframe>")
    };
    let frames: String = pages.iter().map(frame).collect();
    folder.write(
        "all.html",
        format!("<!DOCTYPE html><meta charset=utf-8><script>{}</script>{frames}", include_str!("layout.js")),
    );

    let mut browser = Command::new(std::env::var_os("CHROMIUM").unwrap_or("chromium".into()));
    browser.args("--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking".split(' '));
    browser.args(["--disable-component-update", "--disable-sync", "--hide-scrollbars", "--dump-dom"]);
    // Chromium refuses to start as root with its sandbox on.
    #[cfg(unix)]
    if std::os::unix::fs::MetadataExt::uid(&folder.path("all.html").metadata().unwrap()) == 0 {
        browser.arg("--no-sandbox");
    }
    browser.arg(format!("--user-data-dir={}", folder.path("profile").display())).arg(folder.path("all.html"));
    let said = String::from_utf8(browser.output().unwrap().stdout).unwrap();
    assert_eq!(said.lines().filter(|line| line.starts_with("MEASURED")).count(), pages.len(), "the script failed");
    said
}

#[test]
#[ignore = "needs Chromium on the PATH or in $CHROMIUM; `just browser` runs it"]
fn nothing_in_a_report_overflows_or_breaks_a_word() {
    let folder = Folder::new();
    let recipes = [
        ("markup.xmx", HOSTILE),
        ("titles.xmx", LONG_TITLES),
        ("titles.hdr", LONG_TITLES),
        ("channels.xmx", "duration = 0.05\nblock_samples = 512\ndamage = 'dropped-cluster'\n[[channel]]\ncount = 64"),
        ("events.xmx", "events = 30\nrate = 1000\nblock_samples = 256\ndamage = 'cut-short'\n[[channel]]"),
        ("A_very_long_name_without_any_place_to_break_it_2003_09_11.xmx", "duration = 0.1\ndamage = 'zeroed-head'"),
        ("header.hdr", "duration = 0.1\ndamage = 'number'"),
        ("setup.xsu", "damage = 'overwritten'"),
    ];
    for (name, recipe) in recipes {
        folder.synth(name, recipe);
    }
    folder.write("letter.txt", "Dear support,");
    let names = recipes.iter().map(|(name, _)| *name).chain(["letter.txt"]);
    let said = measured(&folder, &Vec::from_iter(names.map(|name| (name, TALLEST_REPORT, page_about(&folder, name)))));
    assert_has(&said, &["MEASURED markup.xmx: This file is damaged."]);
    assert_lacks(&said, &["FAULT"]);
}

#[test]
#[ignore = "needs Chromium on the PATH or in $CHROMIUM; `just browser` runs it"]
fn nothing_in_a_conformance_summary_overflows_or_breaks_a_word() {
    let folder = Folder::new();
    folder.exits(
        1,
        "conform --against 'sh -c \"echo {}\"' --only zero-slope --only xmx-zeroed --only xsu-v100 --reports against",
    );
    folder.run("conform --only xmx-zeroed --reports own");
    let pages = ["against", "own"].map(|name| (name, u32::MAX, folder.text(&format!("{name}/summary.html"))));
    let said = measured(&folder, &pages);
    assert_has(&said, &["MEASURED against: The run FAILS."]);
    assert_lacks(&said, &["FAULT"]);
}
