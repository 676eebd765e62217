//! Nothing is lost when a job fails.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering};

use xmxkit::{Conversion, Error, Observer, Options, Recipe};

use crate::folder::{Folder, assert_has};

/// Fails one operation: the one after this many.
struct FailAfter(AtomicI64);

impl Observer for FailAfter {
    fn before_io(&self) -> io::Result<()> {
        if self.0.fetch_sub(1, Ordering::SeqCst) == 0 { Err(io::ErrorKind::StorageFull.into()) } else { Ok(()) }
    }
}

/// Fails each read, write and rename of a job in turn, with some of its outputs there already.
fn fail_each_operation(folder: &Folder, existing: &[&str], job: impl Fn(&Options) -> xmxkit::Result<()>) {
    existing.iter().for_each(|name| folder.write(name, "precious"));
    let before = folder.contents();
    for operations in 0.. {
        let (observer, mut options) = (Arc::new(FailAfter(operations.into())), Options::default());
        options.force = true;
        options.observer = Some(observer.clone());
        match job(&options) {
            Err(Error::Io { source, .. }) => assert_eq!(source.kind(), io::ErrorKind::StorageFull),
            Err(error) => panic!("operation {operations}: {error}"),
            Ok(()) => {
                assert!(observer.0.load(Ordering::SeqCst) >= 0, "the failure of operation {operations} was swallowed");
                assert!(operations > 2 && existing.iter().all(|name| folder.read(name) != b"precious"));
                return assert!(folder.names().iter().all(|name| !name.starts_with('.')));
            }
        }
        assert!(folder.contents() == before, "operation {operations} left {:?}", folder.names());
    }
}

#[test]
fn a_conversion_with_several_outputs_is_all_or_nothing() {
    let folder = Folder::new();
    folder.run("synth -o a.xmx --events 2 --voice-rate 100 --rate 100 --block-samples 32 --pre-history 2");
    let outputs = [
        ("b.hdr", &["b_event1.dat", "b_event2.hdr"][..]),
        ("b.csv", &["b_event1.csv"]),
        ("b.npy", &[]),
        ("c.wav", &[]),
        ("b.mat", &["b_event2.mat"]),
        ("b.uff", &["b_event1.uff"]),
        ("b.xmx", &["b.xmx"]),
    ];
    for (output, existing) in outputs {
        fail_each_operation(&folder, existing, |options| {
            xmxkit::convert(folder.path("a.xmx"), folder.path(output), &Conversion::default(), options).map(drop)
        });
    }
    for input in ["b_event1.csv", "c_event1.wav"] {
        fail_each_operation(&folder, &["e.xmx"], |options| {
            xmxkit::convert(folder.path(input), folder.path("e.xmx"), &Conversion::default(), options).map(drop)
        });
    }
    let mut conversion = Conversion::default();
    conversion.split_size = Some(1000);
    fail_each_operation(&folder, &["d-002.hdr"], |options| {
        xmxkit::convert(folder.path("b_event1.hdr"), folder.path("d.hdr"), &conversion, options).map(drop)
    });
}

#[test]
fn the_other_jobs_are_all_or_nothing() {
    let folder = Folder::with_case("invalid/xmx-zeroed");
    let path = |name| folder.path(name);
    fail_each_operation(&folder, &["a.xmx"], |options| {
        xmxkit::repair(path("rec.xmx"), path("a.xmx"), None, options).map(drop)
    });
    fail_each_operation(&folder, &["a.json"], |options| xmxkit::dump(path("a.xmx"), path("a.json"), options).map(drop));
    fail_each_operation(&folder, &["b.xmx"], |options| xmxkit::build(path("a.json"), path("b.xmx"), options).map(drop));
    fail_each_operation(&folder, &["a.html"], |options| {
        xmxkit::html_report(path("rec.xmx"), path("a.html"), options).map(drop)
    });
    let recipe: Recipe = "format = 1\nduration = 0.01\ndamage = 'truncated'".parse().unwrap();
    fail_each_operation(&folder, &["c.dat"], |options| xmxkit::synth(&recipe, path("c.hdr"), options).map(drop));
}

#[test]
fn an_existing_file_needs_force_and_an_input_is_never_replaced() {
    let folder = Folder::with_case("valid/taffmat-lx10");
    folder.write("b.dat", "precious");
    std::fs::hard_link(folder.path("RUN001.DAT"), folder.path("link.dat")).unwrap();
    let before = folder.contents();
    assert_has(&folder.exits(2, "convert RUN001.HDR -o b.hdr"), &["b.dat exists", "--force"]);
    for job in
        ["convert RUN001.DAT -o ./RUN001.HDR", "convert RUN001.HDR -o link.hdr", "repair RUN001.HDR -o RUN001.DAT"]
    {
        assert_has(&folder.exits(2, &format!("{job} --force")), &["is an input"]);
    }
    assert_has(&folder.exits(2, "convert RUN001.HDR -o nowhere/b.csv"), &["nowhere"]);
    assert!(folder.contents() == before);
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let folder = Folder::with_case("valid/xsu-v121");
    let (reader, writer) = io::pipe().unwrap();
    drop(reader);
    let done = folder.command("inspect setup.xsu").stdout(writer).output().unwrap();
    assert_eq!((done.status.code(), done.stderr), (Some(0), Vec::new()));
}

#[cfg(unix)]
fn shell(folder: &Folder, script: &str) -> std::process::Command {
    let mut command = std::process::Command::new("sh");
    command.args(["-c", script, crate::folder::PROGRAM]).current_dir(folder.path(""));
    command.stdout(std::process::Stdio::null()).stderr(std::process::Stdio::null());
    command
}

/// Sends a signal to a job once that has begun to write. Returns its exit code and the files that it leaves.
#[cfg(unix)]
fn signalled(signal: &str, preparation: &str, seconds: u32) -> (Option<i32>, Vec<String>) {
    let folder = Folder::new();
    let script = format!("{preparation} exec $0 synth -o a.xmx --channels 1 --signal sweep --duration {seconds}");
    let mut child = shell(&folder, &script).spawn().unwrap();
    while folder.path("").read_dir().unwrap().next().is_none() && child.try_wait().unwrap().is_none() {
        std::thread::yield_now();
    }
    shell(&folder, &format!("kill -{signal} {}", child.id())).status().unwrap();
    (child.wait().unwrap().code(), folder.names())
}

/// TERM stands for all three, because the tests themselves may run with INT and HUP ignored.
#[cfg(unix)]
#[test]
fn an_interrupt_leaves_nothing_behind() {
    assert_eq!(signalled("TERM", "", 80_000), (Some(2), Vec::new()));
}

#[cfg(target_os = "linux")]
#[test]
fn a_signal_that_is_ignored_as_by_nohup_stays_ignored() {
    for signal in ["HUP", "INT"] {
        assert_eq!(signalled(signal, &format!("trap '' {signal};"), 200), (Some(0), vec!["a.xmx".into()]));
    }
}

#[cfg(unix)]
#[test]
fn an_export_that_fails_leaves_no_folder() {
    let folder = Folder::new();
    // The first cases are smaller than this limit, and the setups are larger.
    let status = shell(&folder, "ulimit -f 16; exec $0 conform --export new/corpus").status().unwrap();
    assert_eq!((status.code(), folder.path("").read_dir().unwrap().count()), (Some(2), 0));
}

#[test]
fn no_output_gets_the_name_of_another_kind_of_file() {
    let folder = Folder::with_case("valid/dump-xmx");
    let before = folder.contents();
    for job in [
        "repair original.xmx -o a.csv",
        "repair original.xmx -o a.hdr",
        "repair original.xmx -o a.TXT",
        "build dump.json -o a.wav",
        "dump original.xmx -o a.npy",
        "dump original.xmx -o a.samples",
        "check original.xmx --junit a.wav",
    ] {
        assert_has(&folder.exits(2, job), &["should end in"]);
    }
    assert!(folder.contents() == before);
    folder.run("repair original.xmx -o a.new");
}

#[test]
fn an_earlier_repairs_losses_do_not_outlive_its_file() {
    let folder = Folder::with_case("invalid/xmx-missing-buffer");
    folder.run("repair rec.xmx -o a.xmx");
    folder.run("synth -o b.xmx --duration 0.2 --damage block-length");
    folder.run("repair b.xmx -o a.xmx --force");
    assert_eq!(folder.names(), ["a.xmx", "b.xmx", "rec.xmx"]);
}
