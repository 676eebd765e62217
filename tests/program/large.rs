//! Files that are large enough to take the parallel paths.

use crate::folder::{Folder, assert_has};

#[test]
fn results_do_not_depend_on_the_number_of_threads() {
    let results = ["1", "5"].map(|threads| {
        let folder = Folder::new();
        let jobs = [
            "synth -o a.xmx --channels 5 --duration 2 --signal noise --signal sine --block-samples 100 --pre-history 7",
            "convert a.xmx -o a.hdr",
            "convert a.hdr -o a.npy",
            "convert a.hdr -o a.csv",
            "convert a.csv -o a.mat",
            "info --stats --json a.xmx",
        ];
        let said = jobs.map(|job| folder.command(job).env("XMXKIT_THREADS", threads).output().unwrap());
        assert!(said.iter().all(|done| done.status.success()));
        (said, folder.contents())
    });
    assert!(results[0] == results[1]);
}

#[test]
fn reading_ahead_misses_no_sample_and_no_fault() {
    for block_samples in [16, 1100] {
        let folder = Folder::new();
        folder.run(&format!("synth -o a.xmx --channels 2 --signal constant --rate {block_samples} --duration 400 --block-samples {block_samples}"));
        let (sound, stride) = (folder.read("a.xmx"), 64 + 4 * block_samples);
        let patched = |offset: usize, bytes: [u8; 4]| {
            folder.write("b.xmx", [&sound[..offset], &bytes, &sound[offset + 4..]].concat())
        };
        for block in [3, 200, 511, 799] {
            let (header, last_sample) = (372 + block * stride, 372 + (block + 1) * stride - 4);
            patched(last_sample, f32::NAN.to_le_bytes());
            assert_eq!(folder.json(0, "check --json b.xmx")["diagnostics"][0]["offset"], last_sample);
            patched(last_sample, 25.0_f32.to_le_bytes());
            folder.run("convert b.xmx -o b.hdr --bits 16 --force");
            assert_has(
                &folder.text("b.hdr"),
                &[if block % 2 == 0 { "SLOPE 1.000000e-03,4.000000e-05" } else { "SLOPE 4.000000e-05,1.000000e-03" }],
            );
            patched(header + 28, [8, 0, 0, 0]);
            assert_eq!(folder.json(1, "check --quick --json b.xmx")["diagnostics"][0]["offset"], header + 28);
        }
    }
}

#[test]
fn many_faults_of_one_kind_are_counted() {
    let folder = Folder::new();
    folder.run("synth -o a.xmx --channels 2 --rate 4 --duration 2500 --block-samples 4");
    let mut bytes = folder.read("a.xmx");
    (0..5000).for_each(|block| bytes[372 + block * 80 + 4] = 15);
    folder.write("b.xmx", bytes);
    let said = folder.exits(1, "check b.xmx");
    assert_has(&said, &["4990 more findings of this kind", "5000 errors"]);
    assert_eq!(said.matches("xmx::block_identifier").count(), 10);
    folder.run("repair b.xmx -o c.xmx");
    assert!(folder.read("c.xmx") == folder.read("a.xmx"));
}

#[test]
fn info_prints_event_by_event_what_the_library_gives_at_once() {
    let folder = Folder::new();
    let channels = ["\"events\":[", "b"].map(|name| xmxkit::Channel::new(name, "V", 100.0));
    let spec = xmxkit::Spec::new(channels.into());
    let mut writer = xmxkit::Writer::create(folder.path("a.xmx"), &spec, &xmxkit::Options::default()).unwrap();
    for samples in [0, 5, 0, 3] {
        writer.begin_event(0.0).unwrap();
        writer.write_frames(&vec![0.5_f32; 2 * samples]).unwrap();
    }
    writer.finish().unwrap();
    for (flag, with_statistics) in [("", false), ("--stats", true)] {
        let whole = serde_json::to_string(&folder.open("a.xmx").info(with_statistics).unwrap()).unwrap();
        assert_eq!(folder.run(&format!("info --json {flag} a.xmx")).lines().next(), Some(&*whole));
    }
}
