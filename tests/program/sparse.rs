//! Files past 4 GiB, which are mostly holes.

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

#[test]
fn a_pair_past_four_gibibytes_is_read_to_its_end() {
    let folder = Folder::with_case("valid/taffmat-lx10");
    folder.edit("RUN001.HDR", "NUM_SAMPS 5", "NUM_SAMPS 1200000000");
    let mut file = File::options().write(true).open(folder.path("RUN001.DAT")).unwrap();
    file.seek(SeekFrom::Start(4_799_999_998)).and_then(|_| file.write_all(&[7, 0])).unwrap();
    assert_has(&folder.run("inspect RUN001.DAT --at 4799999999"), &["series[1].samples[1199999999]", "= 7"]);
}
