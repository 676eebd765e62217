//! Files that are large, or large enough to take the parallel paths.

use std::fs::File;
use std::io::{Seek, SeekFrom, Write};

use xmxkit::{Document, Options};

use crate::folder::{Folder, assert_has};

fn longs(values: &[i32]) -> Vec<u8> {
    let mut bytes: Vec<u8> = values.iter().flat_map(|value| value.to_le_bytes()).collect();
    bytes.resize(64, 0);
    bytes
}

fn event(next: u64, data: u64, number: i32, buffers: i32) -> Vec<u8> {
    longs(&[99, 2, 2, 99, next as i32, (next >> 32) as i32, data as i32, (data >> 32) as i32, number, 0, 0, 1, buffers])
}

/// Windows would fill the holes with gigabytes of zeros.
#[cfg(unix)]
#[test]
fn offsets_past_four_gibibytes_work() {
    const LENGTH: u64 = 3 << 29;
    let folder = Folder::new();
    folder.run("synth -o a.xmx --channels 1 --events 0");
    let mut file = File::options().write(true).open(folder.path("a.xmx")).unwrap();
    let mut put =
        |offset: u64, bytes: &[u8]| file.seek(SeekFrom::Start(offset)).and_then(|_| file.write_all(bytes)).unwrap();
    let second = 256 + 3 * (64 + LENGTH);
    put(48, &[2]);
    put(192, &event(second, 256, 1, 3));
    (0..3).for_each(|index| {
        put(256 + index * (64 + LENGTH), &longs(&[99, 11, 11, 99, 1, 1, 1, LENGTH as i32, index as i32 + 1]))
    });
    put(second - 4, &7.5_f32.to_le_bytes());
    put(second, &[event(second + 132, second + 64, 2, 1), longs(&[99, 11, 11, 99, 1, 1, 1, 4, 1])].concat());
    put(second + 128, &[&2.5_f32.to_le_bytes()[..], &longs(&[99, 1, 1, 99, 0, 0, 0, 0, -1])].concat());

    folder.run("check --quick --strict a.xmx");
    let mut options = Options::default();
    options.quick = true;
    let (document, mut last) = (Document::open(folder.path("a.xmx"), &options).unwrap(), [0.0; 3]);
    assert_eq!(document.recording().unwrap().read(0, 0, 3 * LENGTH / 4 - 2, &mut last).unwrap(), 2);
    assert_eq!(last, [0.0, 7.5, 0.0]);
    folder.run("convert a.xmx -o a.csv --event 2");
    assert!(folder.text("a.csv").ends_with("\n0.0,2.5\r\n"));
    assert_has(
        &folder.run(&format!("inspect a.xmx --at {}", second + 129)),
        &["events[1].blocks[0].samples", "2.5 V at 0 s"],
    );
    put(second + 64 + 28, &[8]);
    assert_eq!(folder.json(1, "check --quick --json a.xmx")["diagnostics"][0]["offset"], second + 92);
}

#[cfg(unix)]
#[test]
fn a_pair_past_four_gibibytes_is_read_to_its_end() {
    let folder = Folder::with_case("valid/taffmat-lx10");
    folder.edit("RUN001.HDR", "NUM_SAMPS 5", "NUM_SAMPS 1200000000");
    let mut file = File::options().write(true).open(folder.path("RUN001.DAT")).unwrap();
    file.seek(SeekFrom::Start(4_799_999_998)).and_then(|_| file.write_all(&[7, 0])).unwrap();
    assert_has(&folder.run("inspect RUN001.DAT --at 4799999999"), &["series[1].samples[1199999999]", "= 7"]);
}

#[test]
fn results_do_not_depend_on_the_number_of_threads() {
    let results = ["1", "5"].map(|threads| {
        let folder = Folder::new();
        let jobs = [
            "synth -o a.xmx --channels 5 --duration 2 --signal noise --signal sine --block-samples 100 --pre-history 7",
            "convert a.xmx -o a.hdr",
            "convert a.hdr -o a.npy",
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
