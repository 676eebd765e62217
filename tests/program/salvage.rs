//! XMX recordings after what disks and transfers do, as their owner meets them.

use serde_json::{Value, json};

use crate::folder::{Folder, assert_has, assert_lacks};

const SECTOR: usize = 512;
/// Two channels at two rates, so that their blocks differ in length.
const RIG: &str = "rate = 8000\nblock_samples = 512\n\
    [[channel]]\nname = 'Hub'\nunits = 'g'\nsignal = 'sweep:from=20,to=90,period=3'\n\
    [[channel]]\nname = 'Tacho'\nrate = 2000\nsignal = 'sweep:from=5,to=30,period=3'";

/// With `good.xmx`, and `headless.xmx`, which is the same without its first 76 + 2 × 116 bytes.
fn headless() -> Folder {
    const HEAD: usize = 308;
    let folder = Folder::new();
    folder.synth("good.xmx", RIG);
    let mut bytes = folder.read("good.xmx");
    bytes[..HEAD].fill(0);
    folder.write("headless.xmx", bytes);
    folder
}

/// The name, the units and the rate of each channel of `fixed.xmx`, which must have the samples of `good.xmx`.
fn carved_channels(folder: &Folder) -> Value {
    (0..2).for_each(|channel| assert!(folder.values("fixed.xmx", 0, channel) == folder.values("good.xmx", 0, channel)));
    let info = folder.json(0, "info --json fixed.xmx");
    info["channels"].as_array().unwrap().iter().map(|one| json!([one["name"], one["units"], one["rate"]])).collect()
}

fn losses(folder: &Folder) -> Value {
    serde_json::from_slice(&folder.read("fixed.xmx.losses.json")).unwrap()
}

/// The samples of the first event that differ from `good.xmx`, and those in a list of the losses, by channel and index.
fn changed_and_listed(folder: &Folder, channels: usize, list: &str) -> [Vec<(usize, usize)>; 2] {
    let mut changed = Vec::new();
    for channel in 0..channels {
        let [good, fixed] = ["good.xmx", "fixed.xmx"].map(|name| folder.values(name, 0, channel));
        assert_eq!(good.len(), fixed.len());
        changed.extend((0..good.len()).filter(|&index| good[index] != fixed[index]).map(|index| (channel, index)));
    }
    let samples = |range: &Value| {
        let [channel, first, count] = ["channel", "first", "count"].map(|key| range[key].as_u64().unwrap() as usize);
        (first..first + count).map(move |index| (channel - 1, index))
    };
    [changed, losses(folder)[list].as_array().unwrap().iter().flat_map(samples).collect()]
}

#[test]
fn a_sibling_lends_a_lost_head_its_titles_and_rates() {
    let folder = headless();
    assert_has(&folder.exits(1, "check headless.xmx"), &["no samples are lost", "--like", "--rate"]);
    folder.synth("sibling.xmx", &format!("duration = 0.3\n{RIG}"));
    let said = folder.run("repair headless.xmx --like sibling.xmx -o fixed.xmx");
    assert_has(&said, &["borrowed from sibling.xmx"]);
    assert_lacks(&said, &["warning"]);
    assert_eq!(carved_channels(&folder), json!([["Hub", "g", 8000.0], ["Tacho", "V", 2000.0]]));
}

#[test]
fn a_setup_lends_titles_and_the_rates_are_given() {
    let folder = headless();
    folder.run("synth -o rig.xsu --like good.xmx");
    assert_has(&folder.run("repair headless.xmx --like rig.xsu -o timeless.xmx"), &["give the true ones with --rate"]);
    folder.run("repair headless.xmx --like rig.xsu --rate 8000,2000 -o fixed.xmx");
    assert_eq!(carved_channels(&folder), json!([["Hub", "g", 8000.0], ["Tacho", "V", 2000.0]]));
}

#[test]
fn rates_alone_give_untitled_channels_their_times() {
    let folder = headless();
    assert_has(&folder.exits(2, "repair headless.xmx --rate 1,2,3 -o fixed.xmx"), &["3 rates are given"]);
    folder.run("repair headless.xmx --rate 8000,2000 -o fixed.xmx");
    assert_eq!(carved_channels(&folder), json!([["lost 1.1.1", "", 8000.0], ["lost 1.1.2", "", 2000.0]]));
    assert_has(&folder.run("repair fixed.xmx --rate 100 -o again.xmx"), &["so they are not used"]);
}

#[test]
fn without_a_lender_the_rates_keep_their_proportion_and_are_listed_as_assumed() {
    let folder = headless();
    assert_has(&folder.run("repair headless.xmx -o fixed.xmx"), &["warning: rates are assumed"]);
    assert_eq!(carved_channels(&folder), json!([["lost 1.1.1", "", 1.0], ["lost 1.1.2", "", 0.25]]));
    assert_has(&losses(&folder)["assumptions"].to_string(), &["titles and units", "times count samples", "the date"]);
}

#[test]
fn a_lender_of_another_rig_is_refused() {
    let folder = headless();
    for (flags, why) in [("--channels 1", "does not record channel 1.1.2"), ("--channels 2", "another proportion")] {
        folder.run(&format!("synth -o other.xmx --force {flags}"));
        let refusal = folder.exits(1, "repair headless.xmx --like other.xmx -o fixed.xmx");
        assert_has(&refusal, &["other.xmx is not of the same setup", why]);
        assert_eq!(folder.names(), ["good.xmx", "headless.xmx", "other.xmx"]);
    }
}

#[test]
fn two_recordings_give_two_files() {
    let folder = Folder::new();
    folder.run("synth -o good.xmx --duration 0.2");
    folder.run("synth -o both.xmx --duration 0.2 --damage two-recordings");
    assert_has(&folder.run("repair both.xmx -o fixed.xmx"), &["The next recording goes to fixed-2.xmx"]);
    assert!(folder.read("fixed.xmx") == folder.read("good.xmx"));
    assert!([folder.read("fixed.xmx"), folder.read("fixed-2.xmx")].concat() == folder.read("both.xmx"));
    let [first, second] = ["fixed.xmx", "fixed-2.xmx"].map(|name| folder.values(name, 0, 0));
    assert!(second.len() > first.len() && !second.starts_with(&first), "the second is another take");
}

#[test]
fn forty_dead_sectors_are_one_error_that_names_seconds_and_channels() {
    const SECTORS_APART: usize = 31;
    let folder = Folder::new();
    // Blocks are shorter than a sector, so each dead one takes a header.
    folder.run("synth -o good.xmx --block-samples 100 --signal sweep:offset=2");
    let mut bytes = folder.read("good.xmx");
    bytes.chunks_mut(SECTOR).step_by(SECTORS_APART).skip(1).take(40).for_each(|sector| sector.fill(0));
    folder.write("dead.xmx", bytes);
    let errors = folder.errors("dead.xmx");
    assert_eq!((errors.len(), errors[0]["related"].as_array().unwrap().len()), (1, 39));
    assert_has(&errors[0].to_string(), &["40 stretches", "of channels 1 to 4 in event 1, between 0.0", " s and 0.7"]);
    folder.run("repair dead.xmx -o fixed.xmx");
    let [changed, lost] = changed_and_listed(&folder, 4, "losses");
    assert!(changed == lost && lost.len() <= 40 * SECTOR / 4, "{} changed, {} listed", changed.len(), lost.len());
}

#[test]
fn a_cut_file_names_its_lost_events() {
    let folder = Folder::new();
    folder.run("synth -o good.xmx --events 5 --duration 0.1");
    let bytes = folder.read("good.xmx");
    folder.write("cut.xmx", &bytes[..bytes.len() * 3 / 10]);
    assert_has(&folder.exits(1, "check cut.xmx"), &["of event 2", "events 3 to 5"]);
    assert_has(&folder.run("repair cut.xmx -o fixed.xmx"), &["Lost altogether:\n  event 3\n"]);
    assert_eq!(losses(&folder)["lost_events"], json!([3, 4, 5]));
}

#[test]
fn suspect_samples_are_listed_and_kept() {
    for kind in ["dead-sectors", "erased-pages", "text-cluster", "noise-cluster", "foreign-cluster"] {
        let folder = Folder::new();
        folder.run("synth -o good.xmx");
        folder.run(&format!("synth -o odd.xmx --damage {kind}"));
        assert_has(&folder.run("check odd.xmx"), &["xmx::suspect_samples (warning", "odd.xmx: valid"]);
        assert_has(&folder.run("repair odd.xmx -o fixed.xmx"), &["Suspect, and kept:"]);
        assert!(folder.read("fixed.xmx") == folder.read("odd.xmx"), "{kind}");
        let [changed, suspect] = changed_and_listed(&folder, 4, "suspect");
        assert!(!changed.is_empty() && changed.iter().all(|sample| suspect.contains(sample)), "{kind}");
    }
}

#[test]
fn an_older_recording_behind_a_power_cut_is_left_out() {
    let folder = Folder::new();
    for (name, kind) in [("bare", "power-cut"), ("older", "power-cut-older")] {
        folder.run(&format!("synth -o {name}.xmx --damage {kind}"));
        folder.run(&format!("repair {name}.xmx -o {name}-fixed.xmx"));
    }
    assert_has(&folder.exits(1, "check older.xmx"), &["never closed", "older data follow"]);
    assert!(folder.read("older-fixed.xmx") == folder.read("bare-fixed.xmx"));
}

#[test]
fn another_channels_address_under_a_shared_counter_is_told_by_its_turn() {
    let folder = Folder::new();
    folder.synth("good.xmx", "numbering = 'shared'\nblock_samples = 1000\n[[channel]]\n[[channel]]\n[[channel]]");
    let fields = folder.run("inspect --json good.xmx");
    let address = fields.lines().find(|line| line.contains("\"events[0].blocks[60].channel\"")).unwrap();
    let offset = serde_json::from_str::<Value>(address).unwrap()["offset"].as_u64().unwrap();
    let mut bytes = folder.read("good.xmx");
    bytes[offset as usize] = 3;
    folder.write("bad.xmx", bytes);
    let errors = folder.errors("bad.xmx");
    assert_eq!((errors.len(), &errors[0]["offset"]), (1, &json!(offset)));
    folder.run("repair bad.xmx -o fixed.xmx");
    assert!(folder.read("fixed.xmx") == folder.read("good.xmx"));
}

#[test]
fn a_long_sound_event_with_voice_and_a_shared_counter_is_not_blamed_for_a_later_cut() {
    let folder = Folder::new();
    let settings = "numbering = 'shared'\nblock_samples = 1200\nvoice_rate = 8000\nevents = 2";
    folder.synth("good.xmx", &format!("{settings}\n[[channel]]\n[[channel]]\n[[channel]]"));
    let bytes = folder.read("good.xmx");
    folder.write("cut.xmx", &bytes[..bytes.len() - 10_000]);
    assert_eq!(folder.errors("cut.xmx").len(), 1);
    folder.run("repair cut.xmx -o fixed.xmx");
    (0..3).for_each(|channel| assert!(folder.values("fixed.xmx", 0, channel) == folder.values("good.xmx", 0, channel)));
}

#[test]
fn samples_that_spell_an_identifier_stay_in_a_regular_block_of_a_damaged_event() {
    let folder = Folder::new();
    folder.run("synth -o a.xmx");
    let (mut bytes, place) = (folder.read("a.xmx"), 20_000..20_016);
    bytes[place.clone()].copy_from_slice([99_i32, 11, 11, 99].map(i32::to_le_bytes).as_flattened());
    folder.write("a.xmx", &bytes[..bytes.len() - 1000]);
    folder.run("repair a.xmx -o b.xmx");
    assert_eq!(folder.read("b.xmx")[place.clone()], bytes[place]);
}
