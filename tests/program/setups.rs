//! Setups and recordings together: `synth --like`, and `diff` of one with the other.

use std::io::Cursor;

use serde_json::json;
use xmxkit::binrw::{BinRead, BinWrite};
use xmxkit::xmx::{ChannelHeader, FixedText};
use xmxkit::xsu::{self, Bool, Float, Setup, Version};
use xmxkit::{Address, Channel, Encoding, Spec, Writer};

use crate::folder::{Folder, assert_has, assert_lacks};

/// Where the channel table of a new XMX file starts, and the bytes of an entry.
const TABLE: usize = 76;
const ENTRY: usize = 116;
const SHORT: &str = "--rate 100 --duration 0.1 --block-samples 8";

/// All that `diff` compares of a channel.
#[derive(Debug, Clone, PartialEq)]
struct Input {
    address: [i32; 3],
    name: String,
    units: String,
    direction: i16,
    position: i32,
    slope: f32,
    offset: f32,
}

fn input(address: [i32; 3], name: &str) -> Input {
    Input { address, name: name.into(), units: "g".into(), direction: 1, position: 7, slope: 0.1, offset: 0.0 }
}

/// Some channels in the order of their addresses, with texts that XMX can hold even behind an address.
fn random_rig(random: &mut fastrand::Rng) -> (Vec<Input>, Encoding) {
    let (encoding, words, units) = [
        (Encoding::Windows1252, ["Hub", "Seat, rear", "x"], ["V", "", "mm/s"]),
        (Encoding::Windows1252, ["Öldruck", "Tür", "Température"], ["m/s²", "°C", "µm"]),
        (Encoding::ShiftJis, ["振動", "エンジン回転", "加速度"], ["回転", "V", "Pa"]),
        (Encoding::Utf8, ["Вал", "振動", "Öl"], ["Ω", "m/s²", "g"]),
    ][random.usize(..4)];
    let mut indexes: Vec<i32> = (0..192).collect();
    random.shuffle(&mut indexes);
    indexes.truncate([1, 2, 5, 30, 192][random.usize(..5)]);
    indexes.sort_unstable();
    let input = |index: i32| Input {
        address: [1 + index / 24, 1 + index / 4 % 6, 1 + index % 4],
        name: format!("{} {index}", words[random.usize(..3)]),
        units: units[random.usize(..3)].into(),
        direction: random.i16(-3..=6),
        position: random.i32(..),
        slope: (random.f32() - 0.5) * 10_f32.powi(random.i32(-9..9)),
        offset: random.f32() - 0.5,
    };
    (indexes.into_iter().map(input).collect(), encoding)
}

fn module_at(setup: &mut Setup, [group, module, _]: [i32; 3]) -> &mut xsu::Module {
    &mut setup.groups[group as usize - 1].modules[module as usize - 1]
}

fn setup_of(inputs: &[Input], version: Version, encoding: Encoding) -> Setup {
    let mut setup = Setup::new(version);
    setup.encoding = encoding;
    for input in inputs {
        let channel = &mut module_at(&mut setup, input.address).channels[input.address[2] as usize - 1];
        (channel.name, channel.units) = (input.name.as_str().into(), input.units.as_str().into());
        (channel.direction, channel.position, channel.record) = (input.direction, input.position, Bool::TRUE);
        (channel.cal_slope, channel.cal_offset) = (Float(input.slope), Float(input.offset));
    }
    setup
}

fn write_setup(folder: &Folder, inputs: &[Input]) {
    folder.write("rig.xsu", setup_of(inputs, Version::LATEST, Encoding::Windows1252).to_bytes().unwrap());
}

/// An XMX file whose table is filled in here, and not by the code under test.
fn recording_of(inputs: &[Input], encoding: Encoding) -> Vec<u8> {
    let channel = |&Input { address: [group, module, channel], .. }: &Input| {
        Channel::new("", "", 100.0).with_address(Address::new(group, module, channel))
    };
    let mut bytes = Vec::new();
    let mut writer = Writer::new(&mut bytes, &Spec::new(inputs.iter().map(channel).collect())).unwrap();
    writer.write_frames(&vec![0.5; inputs.len()]).unwrap();
    writer.finish().unwrap();
    for (input, stored) in inputs.iter().zip(bytes[TABLE..].chunks_mut(ENTRY)) {
        let mut entry = ChannelHeader::read_le(&mut Cursor::new(&stored)).unwrap();
        entry.title = FixedText::encoded(&input.name, encoding).unwrap();
        entry.units = FixedText::encoded(&input.units, encoding).unwrap();
        (entry.direction, entry.position) = (input.direction.into(), input.position);
        (entry.slope, entry.offset) = (Float(input.slope), Float(input.offset));
        entry.write_le(&mut Cursor::new(stored)).unwrap();
    }
    bytes
}

fn entries(folder: &Folder, name: &str) -> Vec<ChannelHeader> {
    let (bytes, count) = (folder.read(name), folder.open(name).recording().unwrap().channels().len());
    let entry = |stored| ChannelHeader::read_le(&mut Cursor::new(stored)).unwrap();
    bytes[TABLE..].chunks(ENTRY).take(count).map(entry).collect()
}

fn inputs_of_recording(folder: &Folder, name: &str) -> Vec<Input> {
    let document = folder.open(name);
    let input = |(channel, entry): (&Channel, ChannelHeader)| Input {
        address: entry.address().parts(),
        name: channel.name.clone(),
        units: channel.units.clone(),
        direction: entry.direction.try_into().unwrap(),
        position: entry.position,
        slope: entry.slope.0,
        offset: entry.offset.0,
    };
    document.recording().unwrap().channels().iter().zip(entries(folder, name)).map(input).collect()
}

fn inputs_of_setup(folder: &Folder, name: &str) -> Vec<Input> {
    let input = |channel: &xsu::Channel| Input {
        address: [channel.group_number, channel.module_number, channel.channel_number].map(i32::from),
        name: channel.name.to_string(),
        units: channel.units.to_string(),
        direction: channel.direction,
        position: channel.position,
        slope: channel.cal_slope.0,
        offset: channel.cal_offset.0,
    };
    folder.open(name).setup().unwrap().channels().filter(|channel| channel.record == Bool::TRUE).map(input).collect()
}

fn with_addressed_titles(inputs: &[Input]) -> Vec<Input> {
    let addressed = |input: &Input| {
        let [group, module, channel] = input.address;
        Input { name: format!("{group}.{module}.{channel} - {}", input.name), ..input.clone() }
    };
    inputs.iter().map(addressed).collect()
}

#[test]
fn a_setup_of_any_version_comes_back_from_its_recording() {
    for (version, seed) in Version::all().zip(0..) {
        let (folder, mut random) = (Folder::new(), fastrand::Rng::with_seed(seed));
        let (inputs, encoding) = random_rig(&mut random);
        folder.write("rig.xsu", setup_of(&inputs, version, encoding).to_bytes().unwrap());
        let (style, expected) =
            if random.bool() { ("recorder", with_addressed_titles(&inputs)) } else { ("document", inputs.clone()) };
        folder.run(&format!("synth -o run.xmx --like rig.xsu --xmx-style {style} {SHORT}"));
        assert_eq!(inputs_of_recording(&folder, "run.xmx"), expected, "seed {seed}");
        assert_eq!(folder.json(0, "diff --json rig.xsu run.xmx")["compared_channels"], inputs.len(), "seed {seed}");
        folder.run("synth -o back.xsu --like run.xmx");
        assert_eq!(inputs_of_setup(&folder, "back.xsu"), inputs, "seed {seed}");
    }
}

#[test]
fn a_recording_comes_back_from_its_setup_of_any_version() {
    for (version, seed) in Version::all().zip(100..) {
        let (folder, mut random) = (Folder::new(), fastrand::Rng::with_seed(seed));
        let (inputs, encoding) = random_rig(&mut random);
        let mut table = if random.bool() { with_addressed_titles(&inputs) } else { inputs.clone() };
        random.shuffle(&mut table);
        folder.write("run.xmx", recording_of(&table, encoding));
        folder.run(&format!("synth -o rig.xsu --like run.xmx --xsu-version {version}"));
        assert_eq!(inputs_of_setup(&folder, "rig.xsu"), inputs, "seed {seed}");
        folder.run("diff run.xmx rig.xsu");
        folder.run(&format!("synth -o back.xmx --like rig.xsu {SHORT}"));
        assert_eq!(inputs_of_recording(&folder, "back.xmx"), inputs, "seed {seed}");
    }
}

#[test]
fn a_change_of_each_compared_field_is_reported_with_both_values() {
    let (folder, hub, seat) = (Folder::new(), input([1, 1, 1], "Hub"), input([2, 3, 4], "Seat"));
    write_setup(&folder, &[hub.clone(), seat.clone()]);
    let changes = [
        (vec![Input { name: "Roof".into(), ..seat.clone() }], "[2.3.4].title", "\"Seat\"", "\"Roof\""),
        (vec![Input { units: "G".into(), ..seat.clone() }], "[2.3.4].units", "\"g\"", "\"G\""),
        (vec![Input { direction: 3, ..seat.clone() }], "[2.3.4].direction", "1 (X)", "3 (Z)"),
        (vec![Input { position: -7, ..seat.clone() }], "[2.3.4].position", "7", "-7"),
        (vec![Input { slope: 0.1_f32.next_up(), ..seat.clone() }], "[2.3.4].slope", "0.1", "0.10000001"),
        (vec![Input { offset: f32::NAN, ..seat.clone() }], "[2.3.4].offset", "0.0", "NaN"),
        (vec![], "[2.3.4].recorded", "yes, as \"Seat\"", "no"),
        (vec![seat.clone(), input([8, 6, 4], "Roof")], "[8.6.4].recorded", "no", "yes, as \"Roof\""),
    ];
    for (others, path, in_setup, in_recording) in changes {
        folder.write("run.xmx", recording_of(&[vec![hub.clone()], others].concat(), Encoding::Utf8));
        let path = format!("channels{path}");
        let fields = |files: &str| folder.json(1, &format!("diff --json {files}"))["fields"].clone();
        assert_eq!(fields("rig.xsu run.xmx"), json!([{ "path": path, "a": in_setup, "b": in_recording }]));
        assert_eq!(fields("run.xmx rig.xsu"), json!([{ "path": path, "a": in_recording, "b": in_setup }]));
        let line = format!("{path}: {in_setup} in rig.xsu, but {in_recording} in run.xmx");
        assert_has(&folder.exits(1, "diff rig.xsu run.xmx"), &[&line, "not compared: rates", "does not match"]);
    }
}

#[test]
fn a_channel_of_a_disabled_module_is_not_recorded() {
    let (folder, inputs) = (Folder::new(), [input([1, 1, 1], "Hub"), input([1, 2, 1], "Seat")]);
    let mut setup = setup_of(&inputs, Version::LATEST, Encoding::Utf8);
    module_at(&mut setup, [1, 1, 1]).enabled = Some(Bool::FALSE);
    folder.write("rig.xsu", setup.to_bytes().unwrap());
    folder.run(&format!("synth -o run.xmx --like rig.xsu {SHORT}"));
    assert_eq!(inputs_of_recording(&folder, "run.xmx"), inputs[1..]);
    folder.write("both.xmx", recording_of(&inputs, Encoding::Utf8));
    assert_has(&folder.exits(1, "diff rig.xsu both.xmx"), &["channels[1.1.1].recorded: no in rig.xsu"]);
}

#[test]
fn the_module_type_the_range_and_the_16_bit_mode_are_carried_both_ways() {
    let (folder, mut setup) = (Folder::new(), setup_of(&[input([3, 2, 1], "Hub")], Version::LATEST, Encoding::Utf8));
    setup.globals.data_bits = 1;
    let module = module_at(&mut setup, [3, 2, 1]);
    (module.module_type, module.channels[0].range) = (5, 17);
    folder.write("rig.xsu", setup.to_bytes().unwrap());
    folder.run(&format!("synth -o run.xmx --like rig.xsu {SHORT}"));
    let entry = &entries(&folder, "run.xmx")[0];
    assert_eq!((entry.module_type, entry.range_volts(), folder.read("run.xmx")[60]), (5, Some(10.0), 16));

    folder.run("synth -o back.xsu --like run.xmx");
    let mut back = folder.open("back.xsu").setup().unwrap().clone();
    assert_eq!(back.globals.data_bits, 1);
    assert_eq!(module_at(&mut back, [3, 2, 1]), module_at(&mut setup, [3, 2, 1]));

    folder.run(&format!("synth -o words.xmx --like rig.xsu --digital-type 5 {SHORT}"));
    assert_has(&folder.run("check words.xmx"), &["xmx::raw_words"]);
}

#[test]
fn texts_that_xmx_cuts_short_match_as_far_as_they_go_and_that_is_said() {
    let folder = Folder::new();
    let long = Input { units: "microstrain".into(), ..input([1, 1, 1], "Front left hub, vertical, outer race") };
    write_setup(&folder, std::slice::from_ref(&long));
    assert_has(&folder.run(&format!("synth -o run.xmx --like rig.xsu {SHORT}")), &["holds 32 bytes", "holds 8 bytes"]);
    assert_has(
        &folder.run("diff rig.xsu run.xmx"),
        &["not compared: the end of the title of 1.1.1, the units of 1.1.1"],
    );
    write_setup(&folder, &[Input { name: long.name.replace("left", "rear"), ..long }]);
    assert_has(&folder.exits(1, "diff rig.xsu run.xmx"), &["Front rear hub", "Front left hub"]);
}

#[test]
fn a_pair_is_compared_in_order_by_titles_and_units() {
    let folder = Folder::new();
    let mut inputs = vec![input([1, 1, 2], "Hub, left"), Input { units: "".into(), ..input([4, 1, 1], "") }];
    write_setup(&folder, &inputs);
    for dialect in ["lx1000", "lx10", "gx1"] {
        let said = folder.run(&format!("synth -o run.hdr --force --like rig.xsu --dialect {dialect} {SHORT}"));
        assert_has(&said, &["a pair has no place for the addresses"]);
        assert_has(&folder.run("diff run.hdr rig.xsu"), &["not compared: addresses", "in 2 channels"]);
    }
    folder.run("synth -o back.xsu --like run.hdr");
    folder.run("diff back.xsu run.hdr");
    (inputs[0].units, inputs[1].name) = ("Pa".into(), "Roof".into());
    inputs.push(input([5, 1, 1], "Rail"));
    write_setup(&folder, &inputs);
    let said = folder.exits(1, "diff rig.xsu run.hdr");
    assert_has(&said, &["[1.1.2].units: \"Pa\"", "[4.1.1].title: \"Roof\"", "[5.1.1].recorded", "3 differences"]);
    write_setup(&folder, &inputs[..1]);
    assert_has(&folder.exits(1, "diff rig.xsu run.hdr"), &["[series 2].recorded: no in rig.xsu"]);
}

#[test]
fn a_recipe_finds_its_setup_and_adds_rates_and_signals() {
    let folder = Folder::new();
    write_setup(&folder, &[input([1, 1, 1], "Hub"), input([1, 2, 1], "Seat")]);
    let tables = "[[channel]]\nname = 'Hub'\nrate = 2\nsignal = 'constant:value=3'\n[[channel]]";
    folder.write("recipes/a.toml", format!("format = 1\nlike = '../rig.xsu'\nrate = 4\n{tables}"));
    folder.run("synth --recipe recipes/a.toml -o run.xmx");
    folder.run("diff rig.xsu run.xmx");
    assert_eq!((folder.values("run.xmx", 0, 0), folder.values("run.xmx", 0, 1).len()), (vec![3.0; 2], 4));

    let recipe = xmxkit::Recipe::open(folder.path("recipes/a.toml")).unwrap();
    xmxkit::synth(&recipe, folder.path("library.xmx"), &xmxkit::Options::default()).unwrap();
    assert_eq!(folder.read("library.xmx"), folder.read("run.xmx"));

    folder.run("synth -o twin.xmx --like run.xmx --channels 2 --signal constant");
    assert_eq!((folder.values("twin.xmx", 0, 0), folder.values("twin.xmx", 0, 1)), (vec![1.0; 2], vec![1.0; 4]));
    folder.run("synth -o faster.xmx --like run.xmx --rate 8");
    assert_eq!(folder.values("faster.xmx", 0, 0).len(), 8);
}

#[test]
fn what_contradicts_the_setup_is_refused() {
    let folder = Folder::new();
    write_setup(&folder, &[input([1, 1, 1], "Hub")]);
    let contradictions = [
        ("--channels 2", "", "rig.xsu records 1 channel, but --channels asks for 2"),
        ("--voice-rate 8000", "", "microphone off, but --voice-rate adds one"),
        ("", "[[channel]]\ncount = 3", "the recipe describes 3 channels"),
        ("", "[[channel]]\nname = 'Roof'", "the name \"Roof\", but rig.xsu gives it \"Hub\""),
        ("", "[[channel]]\nunits = 'V'", "the units \"V\""),
        ("", "digital_bits = 16", "makes it 32"),
    ];
    for (flags, recipe, complaint) in contradictions {
        folder.write("a.toml", format!("format = 1\n{recipe}"));
        assert_has(&folder.exits(2, &format!("synth -o a.xmx --like rig.xsu --recipe a.toml {flags}")), &[complaint]);
    }
    assert_has(&folder.exits(2, "synth -o rig.xsu --like rig.xsu --force"), &["is an input"]);
    assert_has(&folder.exits(2, "synth -o a.xmx --encoding utf-8"), &["only to the file of --like"]);
    assert_eq!(folder.names(), ["a.toml", "rig.xsu"]);
    folder.run(&format!("synth -o a.xmx --like rig.xsu {SHORT}"));
    assert_has(&folder.exits(2, "diff a.xmx rig.xsu --event 1"), &["a setup has no samples"]);
}

#[test]
fn a_setup_that_is_damaged_or_records_nothing_gives_no_recording() {
    let folder = Folder::new();
    write_setup(&folder, &[]);
    assert_has(&folder.exits(1, "synth -o a.xmx --like rig.xsu"), &["rig.xsu records no channel"]);
    folder.run("synth -o cut.xsu --damage truncated");
    assert_has(&folder.exits(1, "synth -o a.xmx --like cut.xsu"), &["cut.xsu has errors"]);
    folder.run(&format!("synth -o a.xmx {SHORT}"));
    assert_has(&folder.exits(1, "diff cut.xsu a.xmx"), &["cut.xsu has errors"]);
    assert_has(&folder.exits(1, "diff rig.xsu a.xmx"), &["4 differences, with 0 channels in common"]);
}

#[test]
fn a_damaged_recording_is_compared_only_if_its_table_survives() {
    let folder = Folder::new();
    folder.run("synth -o rig.xsu");
    folder.run("synth -o cut.xmx --damage power-cut");
    assert_has(&folder.run("diff rig.xsu cut.xmx"), &["not compared: what damage has taken"]);
    folder.run("synth -o headless.xmx --damage zeroed-head");
    let said = folder.exits(1, "diff rig.xsu headless.xmx");
    assert_has(&said, &["headless.xmx has errors"]);
    assert_lacks(&said, &["channels["]);
}
