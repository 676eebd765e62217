//! Synthetic recordings and setups.

use std::f64::consts::TAU;

use crate::folder::{Folder, assert_has, project};

#[test]
fn a_wrapped_ring_of_16_channels_still_matches_its_formula_as_taffmat() {
    let folder = Folder::new();
    folder.run(
        "synth -o a.xmx --channels 16 --pre-history 10 --block-samples 256 --duration 0.1 --signal sine:freq=997,amp=2",
    );
    let document = folder.open("a.xmx");
    let is_number = |field: &xmxkit::Field| field.path.contains("blocks") && field.path.ends_with(".number");
    let numbers: Vec<i64> = document
        .fields()
        .map(Result::unwrap)
        .filter(is_number)
        .map(|field| field.value.to_string().parse().unwrap())
        .collect();
    assert!(numbers[0] > 10 && !numbers.is_sorted(), "the ring has gone round");

    folder.run("convert a.xmx -o a.hdr");
    let start = folder.json(0, "info --json a.hdr")["events"][0]["start"].as_f64().unwrap();
    assert_eq!(start, -9.5 * 256.0 / 48000.0);
    for channel in 0..16 {
        let values = folder.values("a.hdr", 0, channel);
        assert_eq!(values.len(), 2432 + 4800);
        for (value, index) in values.into_iter().zip(0..) {
            // Half a step of the pair, and the rounding of the float before it.
            assert!(
                (value - 2.0 * (TAU * 997.0 * (start + f64::from(index) / 48000.0)).sin()).abs() < 1.0 / 6.4e6 + 1.2e-7
            );
        }
    }
}

#[test]
fn every_format_needs_no_flag_and_the_seed_decides_the_bytes() {
    let folder = Folder::new();
    ["a.xmx", "a.xsu", "a.hdr"].iter().for_each(|name| drop(folder.run(&format!("synth -o {name}"))));
    assert_has(&folder.run("check --strict ."), &["3 valid"]);
    let noise = |seed| {
        folder.run(&format!("synth -o n.xmx --force --duration 0.01 --signal noise --seed {seed}"))
            + &folder.text("n.xmx")
    };
    assert!(noise(1) == noise(1) && noise(1) != noise(2));
}

#[test]
fn the_example_recipes_give_sound_files() {
    let folder = Folder::new();
    for (index, recipe) in project("examples/recipes").read_dir().unwrap().enumerate() {
        folder.write("recipe.toml", std::fs::read(recipe.unwrap().path()).unwrap());
        ["xmx", "xsu", "hdr"]
            .iter()
            .for_each(|extension| drop(folder.run(&format!("synth --recipe recipe.toml -o r{index}.{extension}"))));
    }
    assert_has(&folder.run("check --strict --digital-type 9 ."), &["(0 with warnings), 0 invalid"]);
}

#[test]
fn digital_words_follow_the_mode() {
    for (bits, word) in [(16, [0, 3, 0, 0]), (32, [3, 0, 0, 0])] {
        let folder = Folder::new();
        folder.synth("a.xmx", &format!("rate = 4\ndigital_bits = {bits}\n[[channel]]\ndigital = true"));
        let bytes = folder.read("a.xmx");
        assert_eq!((bytes[60], &bytes[bytes.len() - 68..bytes.len() - 64]), (bits, &word[..]));
    }
}

#[test]
fn a_setup_can_match_a_recording_in_any_version() {
    let folder = Folder::with_case("valid/xmx-layout-example");
    for version in xmxkit::xsu::Version::all() {
        folder.run(&format!("synth -o a.xsu --force --like rec.xmx --xsu-version {version}"));
        let info = folder.json(0, "info --json a.xsu");
        let recorded: Vec<_> =
            info["channels"].as_array().unwrap().iter().filter(|channel| channel["recorded"] == true).collect();
        assert_eq!(
            (&info["version"], recorded.len(), &recorded[7]["name"]),
            (&version.to_string().into(), 8, &"Point 8".into())
        );
    }
    folder.synth("pairs.xsu", "bays = 'pairs'");
    assert_has(&folder.run("check pairs.xsu"), &["xsu::eight_pairs"]);
}

#[test]
fn damage_says_where_it_is() {
    let folder = Folder::new();
    let damage = &folder.json(0, "synth --json -o a.xmx --damage block-length --seed 3")["damage"];
    let found = &folder.json(1, "check --json a.xmx")["diagnostics"][0];
    assert_eq!(
        (&damage["rule"], &damage["offset"], &damage["field"]),
        (&found["rule"], &found["offset"], &found["field"])
    );
    assert_has(&folder.exits(2, "synth -o b.xmx --damage trigger-position"), &["needs --pre-history"]);
    assert_has(&folder.exits(2, "synth -o b.xsu --damage block-length"), &["string-length"]);
}

#[test]
fn a_mistake_in_a_recipe_is_shown_at_its_place() {
    let folder = Folder::new();
    let mistakes = [
        ("format = 2", "line 1 "),
        ("format = 1\n[[channel]]\n[[channel]]\ncount = 192", "line 4 "),
        ("format = 1\nstarted = 'noon'", "line 2 "),
    ];
    for (recipe, line) in mistakes {
        folder.write("r.toml", recipe);
        assert_has(&folder.exits(1, "synth --recipe r.toml -o a.xmx"), &["file::recipe", line]);
    }
    ["--channels 193", "--rate 0", "--duration 1e30"]
        .iter()
        .for_each(|flag| drop(folder.exits(2, &format!("synth -o a.xmx {flag}"))));
}

#[test]
fn a_signal_above_half_the_rate_gets_a_warning() {
    let synth = |flags: &str| Folder::new().run(&format!("synth -o a.xmx --rate 1000 --channels 1 {flags}"));
    for flags in [
        "--signal sine:freq=501",
        "--signal square:freq=-600",
        "--signal sweep",
        "--signal impulse:period=0.001",
        "--voice-rate 800",
    ] {
        assert_has(&synth(flags), &["above half its rate"]);
    }
    assert_eq!(synth("--signal square:freq=500"), "wrote a.xmx\n");
}
