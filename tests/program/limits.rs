//! Files at and just past the sizes that are read.

use crate::folder::{Folder, assert_has, assert_lacks};

const LIMIT: &str = "file::limit";

/// The offset of the finding that a file is past a limit.
fn limit_in(folder: &Folder, name: &str) -> Option<u64> {
    let document = folder.open(name);
    document.report().diagnostics.iter().find(|found| found.rule.to_string() == LIMIT).map(|found| found.offset)
}

#[test]
fn a_header_or_a_setup_that_is_too_large_is_not_read() {
    for (case, name, largest) in
        [("valid/taffmat-lx10", "RUN001.HDR", 1 << 20), ("valid/xsu-v121", "setup.xsu", 4 << 20)]
    {
        let folder = Folder::with_case(case);
        let mut bytes = folder.read(name);
        for (size, limit) in [(largest, None), (largest + 1, Some(largest))] {
            bytes.resize(size as usize, b' ');
            folder.write(name, &bytes);
            assert_eq!(limit_in(&folder, name), limit, "{name} {size}");
        }
        assert_has(&folder.exits(1, &format!("repair {name} -o new-{name}")), &[LIMIT]);
    }
}

#[test]
fn a_header_has_at_most_32768_lines() {
    let folder = Folder::with_case("valid/taffmat-lx10");
    let sound = folder.text("RUN001.HDR").replace("\r\n", "\n");
    for end in ["\n", "\r", "\r\n"] {
        let is_refused = |lines: usize| {
            let header = sound.clone() + &"\n".repeat(lines - sound.lines().count());
            folder.write("RUN001.HDR", header.replace('\n', end));
            limit_in(&folder, "RUN001.HDR").is_some()
        };
        assert_eq!([32_768, 32_769].map(is_refused), [false, true], "{end:?}");
    }
}

#[test]
fn a_pair_has_at_most_4096_series() {
    let folder = Folder::new();
    folder.pair("a", &["s"; 4096].join(","), &[7; 4096], "", "DEVICE LX-10");
    assert_eq!((limit_in(&folder, "a.hdr"), folder.values("a.hdr", 0, 4095).len()), (None, 1));
    folder.pair("a", &["s"; 4097].join(","), &[7; 4097], "", "DEVICE LX-10");
    assert_has(&folder.exits(1, "check a.hdr"), &[LIMIT, "4097 series"]);
}

#[test]
fn a_recording_is_read_up_to_its_100000th_event() {
    const HEADER: usize = 64;
    let folder = Folder::new();
    folder.run("synth -o a.xmx --channels 1 --rate 4 --block-samples 4");
    let sound = folder.read("a.xmx");
    let (head, event, end_marker) = (&sound[..192], &sound[192..192 + HEADER], &sound[sound.len() - HEADER..]);
    let with_empty_events = |count: usize| {
        let mut bytes = head.to_vec();
        bytes[48..52].copy_from_slice(&(count as i32).to_le_bytes());
        for number in 1..=count as i32 {
            let next = ((bytes.len() + HEADER) as i64).to_le_bytes();
            bytes.extend([&event[..16], &next, &next, &number.to_le_bytes(), &[0; 28]].concat());
        }
        folder.write("b.xmx", [&bytes, end_marker].concat());
        limit_in(&folder, "b.xmx")
    };
    assert_eq!([100_000, 100_001].map(with_empty_events), [None, Some((192 + 100_001 * HEADER) as u64)]);
}

#[test]
fn sequential_data_is_filled_up_only_to_a_believable_count() {
    // Sixteen times the 16 bytes that are there, and a mebibyte more, in scans of 4 bytes.
    let most = (16 * 16 + (1 << 20)) / 4;
    let fills = |count: u64| {
        let folder = Folder::new();
        folder.pair("a", "a,b", &[7; 8], &format!("STORAGE_MODE SEQUENTIAL|NUM_SAMPS {count}"), "DEVICE LX-10");
        folder.exits(1, "check --json a.hdr")
    };
    assert_has(&fills(most), &["fills the missing samples"]);
    assert_lacks(&fills(most + 1), &["fills the missing samples"]);
}

#[test]
fn a_value_that_is_out_of_range_is_refused_with_what_is_allowed() {
    let folder = Folder::with_case("valid/xmx-voice");
    assert_has(&folder.exits(2, "check rec.xmx --voice-format f16"), &["`f16`", "f32, i16 or u8"]);
    assert_has(&folder.exits(2, "synth -o a.xsu --xsu-version 1.22"), &["`1.22` is no XSU version", "1.00 to 1.21"]);
}
