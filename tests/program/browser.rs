//! The HTML report, as text and as a browser builds it.

use std::process::Command;

use crate::folder::{Folder, assert_has};

const HOSTILE: &str = "pre_history = 3\nduration = 0.5\ndamage = 'zeroed'\n[[channel]]\nname = '<script>x</script><img src=x>'\nunits = '</svg>'\n[[channel]]";

#[test]
fn a_report_opens_with_the_verdict_and_needs_nothing_else() {
    let folder = Folder::new();
    folder.synth("a.xmx", HOSTILE);
    folder.run("report a.xmx -o a.html");
    let page = folder.text("a.html");
    assert_has(
        &page,
        &[
            "This file is damaged.",
            "A repair recovers",
            "&lt;script&gt;",
            "\">00 00 00 00",
            "class=\"gap\"",
            "time zero",
        ],
    );
    assert!(["<script", "<img", "href=", "url("].iter().all(|markup| !page.contains(markup)));
    folder.run("synth -o a.xsu");
    folder.run("report a.xsu -o b.html");
    assert_has(&folder.text("b.html"), &["This file is sound.", "1 module of 48", "Channel 4", "record time data"]);
}

#[test]
fn a_report_of_192_noisy_channels_stays_small() {
    let folder = Folder::new();
    folder.run("synth -o a.xmx --channels 192 --signal noise --duration 0.02");
    folder.run("report a.xmx -o a.html");
    assert_eq!(folder.text("a.html").matches("class=\"wave\"").count(), 192);
    assert!(folder.read("a.html").len() < 1 << 20);
}

#[test]
#[ignore = "needs Chromium on the PATH or in $CHROMIUM; `just browser` runs it"]
fn a_browser_finds_text_where_the_file_has_markup() {
    let folder = Folder::new();
    folder.synth("a.xmx", HOSTILE);
    folder.run("report a.xmx -o a.html");
    let mut browser = Command::new(std::env::var_os("CHROMIUM").unwrap_or("chromium".into()));
    browser.args("--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking".split(' '));
    browser.args(["--disable-component-update", "--disable-sync", "--dump-dom"]);
    // Chromium refuses to start as root with its sandbox on.
    #[cfg(unix)]
    if std::os::unix::fs::MetadataExt::uid(&folder.path("a.html").metadata().unwrap()) == 0 {
        browser.arg("--no-sandbox");
    }
    let done = browser
        .arg(format!("--user-data-dir={}", folder.path("profile").display()))
        .arg(folder.path("a.html"))
        .output()
        .unwrap();
    let built = String::from_utf8(done.stdout).unwrap();
    assert_has(
        &built,
        &["This file is damaged.", "1. &lt;script&gt;x&lt;/script&gt;&lt;img src=x&gt; [&lt;/svg&gt;]</figcaption>"],
    );
    assert_eq!(
        (built.matches("<svg").count(), built.matches("class=\"wave\"").count(), built.matches("<script").count()),
        (3, 2, 0)
    );
}
