//! XMX as Sony's document has it, and as real recorders write it.

use xmxkit::{Document, Options};

use crate::folder::{Folder, assert_has};

fn identifier(mark: i32) -> Vec<u8> {
    [99, mark, mark, 99].map(i32::to_le_bytes).concat()
}

/// What a reader makes of a file: each finding with its place, and each channel's length and start.
fn reading(bytes: Vec<u8>) -> String {
    let document = Document::from_bytes("a.xmx", bytes, &Options::default()).unwrap();
    let findings: Vec<_> = document.report().diagnostics.iter().map(|found| (found.rule, found.offset)).collect();
    format!("{findings:?} {:?}", document.info(false).ok().map(|info| info.events))
}

#[test]
fn damage_at_any_place_is_diagnosed_alike_in_both_styles() {
    let document = Folder::with_case("invalid/xmx-event-number").read("original.xmx");
    let events: Vec<_> = (0..document.len()).filter(|&at| document[at..].starts_with(&identifier(2))).collect();
    assert_eq!(events.len(), 2);
    let mut recorder = document.clone();
    events.iter().for_each(|&at| recorder[at..at + 16].copy_from_slice(&identifier(1)));

    /// A name, the bytes that are taken out, and those that are put in.
    const HARMS: [(&str, usize, &[u8]); 8] = [
        ("a long of 0", 4, &[0; 4]),
        ("a long of -1", 4, &[0xff; 4]),
        ("a long of 3", 4, &[3, 0, 0, 0]),
        ("zeros", 100, &[0; 100]),
        ("junk", 100, &[0xf1; 100]),
        ("an insertion", 0, &[0xf1; 7]),
        ("a removal", 12, &[]),
        ("a cut", usize::MAX, &[]),
    ];
    let mut unlike = Vec::new();
    for (name, removed, inserted) in HARMS {
        for at in (events[0]..document.len()).step_by(4) {
            let harmed = |sound: &[u8]| {
                let rest = sound.get(at.saturating_add(removed)..).unwrap_or_default();
                reading([&sound[..at], inserted, rest].concat())
            };
            let (expected, found) = (harmed(&document), harmed(&recorder));
            unlike.extend((expected != found).then(|| format!("{name} at {at}:\n{expected}\n{found}")));
        }
    }
    assert!(unlike.is_empty(), "{} differ:\n{}", unlike.len(), unlike.join("\n"));
}

#[test]
fn a_recorders_file_goes_through_check_repair_dump_and_convert() {
    let folder = Folder::with_case("valid/xmx-recorder");
    let sound = folder.read("rec.xmx");
    folder.run("check --strict rec.xmx");
    // The second event loses its header.
    let second = sound.windows(16).enumerate().filter(|(_, bytes)| *bytes == identifier(1)).nth(1).unwrap().0;
    folder.write("bad.xmx", [&sound[..second], &[0; 64], &sound[second + 64..]].concat());
    folder.run("repair bad.xmx -o fixed.xmx");
    assert_eq!(folder.read("fixed.xmx")[second..second + 16], identifier(1));
    folder.run("dump fixed.xmx -o a.json");
    folder.run("build a.json -o built.xmx");
    assert_eq!(folder.read("built.xmx"), folder.read("fixed.xmx"));
    folder.run("convert built.xmx -o a.hdr --event 2 --channel 1");
    let recorded = (3..=7).flat_map(|buffer| (0..4).map(move |index| f64::from(100 + buffer) + f64::from(index) / 8.0));
    let values = folder.values("a.hdr", 0, 0);
    assert!(values.len() == 20 && values.iter().zip(recorded).all(|(value, right)| (value - right).abs() < 1e-5));
    assert_has(&folder.text("a.hdr"), &["START_PRE_COUNT 11\r\n"]);
}

#[test]
fn the_range_the_direction_and_the_position_are_shown() {
    let folder = Folder::with_case("valid/xmx-recorder");
    let channel = &folder.json(0, "info --json rec.xmx")["channels"][0];
    assert_eq!([&channel["range_volts"], &channel["direction"], &channel["position"]], [0.1, 1.0, 0.0]);
    assert_has(&folder.run("info rec.xmx"), &["range  direction  position", "20 V   X          0", "recorder"]);
    folder.run("report rec.xmx -o a.html");
    assert_has(&folder.text("a.html"), &["Direction", "<td>20 V</td><td>X</td>"]);
    assert_has(&folder.run("explain xmx::event_identifier"), &["Basis:   observed"]);
}
