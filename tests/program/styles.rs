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
    assert_has(&folder.run("convert built.xmx -o a.hdr --event 2 --channel 1"), &["the XMX input range"]);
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
    assert_has(&folder.text("a.html"), &["Direction", r#">20 V</td><td data-label="Direction">X</td>"#]);
    assert_has(&folder.run("explain xmx::event_identifier"), &["Basis:   observed"]);
}

/// Reads a file as the reader of real recordings does, and fails where that would. Returns each channel's title, range
/// index and slope, and its samples from the trigger on.
fn read_strictly(bytes: &[u8]) -> Vec<(String, i32, f32, Vec<f32>)> {
    let long = |at: usize| i32::from_le_bytes(bytes[at..at + 4].try_into().unwrap());
    let float = |at: usize| f32::from_bits(long(at) as u32);
    let (channels, event) = (long(28) as usize, long(36) as usize);
    assert!(bytes[event..].starts_with(&identifier(1)));
    let (mut at, mut blocks) = (event + 64, Vec::new());
    for _ in 0..long(event + 48) as usize * channels {
        assert!(bytes[at..].starts_with(&identifier(11)), "no block at {at}");
        blocks.push(at);
        at += 64 + long(at + 28) as usize;
    }
    assert_eq!(at as i32, long(event + 16));
    blocks.sort_by_key(|block| long(block + 32));
    let channel = |entry: usize| {
        let own: Vec<_> =
            blocks.iter().filter(|&block| bytes[block + 16..][..12] == bytes[entry + 52..][..12]).collect();
        let length = long(own[0] + 28) / 4;
        assert!(own.iter().all(|&block| long(block + 28) == 4 * length));
        let mut samples: Vec<_> =
            own.iter().flat_map(|&block| (0..length as usize).map(move |n| float(block + 64 + 4 * n))).collect();
        if let Some(index) = own.iter().position(|&block| long(block + 44) != 0) {
            let (start, block) = (index as i32 * length, own[index]);
            assert_eq!(start + long(block + 36), 0);
            samples = samples[(start + long(block + 44)) as usize..(start + long(block + 40)) as usize].to_vec();
        }
        let title = String::from_utf8_lossy(&bytes[entry..entry + 34]).trim_end_matches('\0').to_owned();
        (title, long(entry + 48) & 0xffff, float(entry + 84), samples)
    };
    (0..channels).map(|index| channel(76 + 116 * index)).collect()
}

#[test]
fn synth_writes_what_a_recorders_reader_takes() {
    let folder = Folder::new();
    let channels = "[[channel]]\nsignal = 'counter'\n[[channel]]\nname = 'A title with no room for more'\nrate = 300\nsignal = 'square:amp=0.1'";
    let said = folder.synth(
        "a.xmx",
        &format!("xmx_style = 'recorder'\nrate = 1000\nblock_samples = 64\npre_history = 3\n{channels}"),
    );
    assert_has(&said, &["A title with no room for more", "address"]);
    folder.run("check --strict a.xmx");
    let [counter, square] = &read_strictly(&folder.read("a.xmx"))[..] else { panic!("two channels") };
    assert_eq!((&counter.0[..], counter.1, counter.2), ("1.1.1 - Channel 1", 18, 100.0));
    assert_eq!((&square.0[..], square.1, square.2), ("A title with no room for more", 11, 1.0));
    // The trigger is half a block before the end of the ring, and 16 more blocks cover one second.
    assert_eq!(counter.3, (0..32 + 16 * 64_u16).map(f32::from).collect::<Vec<_>>());
    folder.exits(2, "synth -o b.hdr --xmx-style recorder");
}

#[test]
fn a_conversion_to_the_recorders_style_pads_and_says_so() {
    let folder = Folder::new();
    // The trigger falls between two blocks.
    let (words, lines) = (Vec::from_iter(0..5000), "CH1_1 Hub,RANGE=2V");
    folder.pair("a", "CH1_Hub", &words, "X_OFFSET -4.096|VERT_UNITS N|SLOPE 0.008", lines);
    assert_has(&folder.run("convert a.hdr -o a.xmx --xmx-style recorder"), &["3192 samples of padding"]);
    let [(title, range, slope, samples)] = &read_strictly(&folder.read("a.xmx"))[..] else { panic!("one channel") };
    assert_eq!((&title[..], *range, *slope, samples.len(), samples[0]), ("1.1.1 - CH1_Hub", 15, 100.0, 904, 32.768));
    assert_eq!(folder.json(0, "info --json a.xmx")["events"][0]["start"], -4.096);
    assert!(folder.values("a.xmx", 0, 0)[5000..].iter().all(|value| value.is_nan()));

    // One channel's history is shorter, and in the other case one has an event without samples.
    for case in ["xmx-ring-uneven", "xmx-empty-event", "xmx-two-rates"] {
        let folder = Folder::with_case(&format!("valid/{case}"));
        folder.run("convert rec.xmx -o a.xmx --xmx-style recorder");
        for (channel, (.., samples)) in read_strictly(&folder.read("a.xmx")).into_iter().enumerate() {
            let recorded = folder.values("rec.xmx", 0, channel);
            let found: Vec<_> = samples.into_iter().filter(|sample| !sample.is_nan()).map(f64::from).collect();
            assert!(!found.is_empty() && recorded.ends_with(&found), "{case}");
        }
    }
}

#[test]
fn a_conversion_from_xmx_keeps_the_style_and_the_table() {
    let folder = Folder::with_case("valid/xmx-recorder");
    assert_eq!(folder.run("convert rec.xmx -o a.xmx --event 1 --channel 2"), "wrote a.xmx\n");
    let [(title, range, slope, samples)] = &read_strictly(&folder.read("a.xmx"))[..] else { panic!("one channel") };
    assert_eq!((&title[..], *range, *slope, samples.len(), samples[0]), ("1.1.2 - Force", 18, 10.0, 9, 205.375));
    assert_eq!(
        folder.json(0, "info --json a.xmx")["channels"][0],
        folder.json(0, "info --json rec.xmx")["channels"][1]
    );
    folder.run("convert rec.xmx -o b.xmx --xmx-style document");
    assert!(folder.read("b.xmx")[308..].starts_with(&identifier(2)));

    let folder = Folder::with_case("valid/xmx-digital-16");
    folder.run("convert rec.xmx -o a.xmx");
    folder.run("diff rec.xmx a.xmx --event 1 --digital 1.1.1");
}
