//! One kind of XMX damage at each place where it can fall.

use serde_json::Value;

use crate::folder::{Folder, assert_has};

const TABLE: std::ops::Range<usize> = 76..76 + 3 * 116;

/// Two events of three channels, in blocks of 64 bytes.
struct Sound {
    folder: Folder,
    bytes: Vec<u8>,
}

impl Sound {
    fn new(flags: &str) -> Self {
        let folder = Folder::new();
        folder.run(&format!(
            "synth -o a.xmx --channels 3 --rate 1000 --duration 0.096 --block-samples 16 --events 2 {flags}"
        ));
        Self { bytes: folder.read("a.xmx"), folder }
    }

    /// Where the data headers are.
    fn blocks(&self) -> Vec<usize> {
        let identifier = [99, 11, 11, 99].map(i32::to_le_bytes).concat();
        (0..self.bytes.len()).filter(|&offset| self.bytes[offset..].starts_with(&identifier)).collect()
    }

    fn with_number(&self, offset: usize, value: i32) -> Vec<u8> {
        [&self.bytes[..offset], &value.to_le_bytes(), &self.bytes[offset + 4..]].concat()
    }

    fn errors(&self, damaged: &[u8]) -> Vec<Value> {
        self.folder.write("bad.xmx", damaged);
        self.folder.errors("bad.xmx")
    }

    #[track_caller]
    fn only_error(&self, damaged: &[u8]) -> Value {
        let mut errors = self.errors(damaged);
        assert_eq!(errors.len(), 1, "{errors:#?}");
        errors.remove(0)
    }

    /// A wrong number gets one error, on it and without a doubt, and the repair gives the original back.
    #[track_caller]
    fn assert_mended(&self, offset: usize, value: i32) {
        let damaged = self.with_number(offset, value);
        if damaged != self.bytes {
            let error = self.only_error(&damaged);
            assert_eq!((&error["offset"], &error["alternative"]), (&offset.into(), &Value::Null), "{value}: {error}");
            self.folder.run("repair bad.xmx -o fixed.xmx --force");
            assert!(self.folder.read("fixed.xmx") == self.bytes, "{value} at {offset}");
        }
    }
}

#[test]
fn a_block_under_another_channels_address_goes_back_to_its_own() {
    let sound = Sound::new("");
    for block in &sound.blocks()[..18] {
        (1..=3).for_each(|channel| sound.assert_mended(block + 24, channel));
    }
}

#[test]
fn a_wrong_length_is_mended_in_any_block() {
    let sound = Sound::new("");
    for block in &sound.blocks()[..18] {
        [0, 60, 68, 1 << 30].into_iter().for_each(|length| sound.assert_mended(block + 28, length));
    }
}

#[test]
fn damage_before_the_first_block_is_placed_in_the_table_or_the_event_header() {
    let sound = Sound::new("");
    let bytes = &sound.bytes;
    let (inside, event) = (TABLE.end - 12, TABLE.end);
    for (damaged, story) in [
        ([&bytes[..inside], &[0xee; 9], &bytes[inside..]].concat(), "gained 9 bytes in the channel table"),
        ([&bytes[..inside], &bytes[inside + 9..]].concat(), "lost 9 bytes in the channel table"),
        ([&bytes[..event], &[0xee; 64], &bytes[event + 64..]].concat(), "in the first event header"),
        ([&bytes[..inside], &vec![0; bytes.len() - inside]].concat(), "in the channel table"),
    ] {
        assert_has(sound.only_error(&damaged)["message"].as_str().unwrap(), &[story]);
        assert_eq!(sound.folder.json(1, "info --json bad.xmx")["channels"].as_array().unwrap().len(), 3, "{story}");
    }

    // With no table left, the finding still needs a byte to point at.
    let first = &sound.errors(&[&bytes[..TABLE.start], &bytes[TABLE.end..]].concat())[0];
    assert_eq!((&first["offset"], &first["length"]), (&(TABLE.start - 1).into(), &1.into()), "{first}");
}

#[test]
fn zeros_that_end_a_cut_file_are_not_passed_off_as_samples() {
    let sound = Sound::new("--pre-history 3 --signal constant:value=1");
    // The zeros begin among the samples of a block, and the file goes on for more than a header after that block.
    for &block in &sound.blocks()[3..12] {
        let damaged = [&sound.bytes[..block + 64 + 32], &[0; 32 + 100]].concat();
        assert_eq!(sound.only_error(&damaged)["rule"], "xmx::zero_filled");
        sound.folder.run("repair bad.xmx -o fixed.xmx --force");
        assert!((0..3).all(|channel| !sound.folder.values("fixed.xmx", 0, channel).contains(&0.0)), "{block}");
    }
}

#[test]
fn a_stretch_elsewhere_in_the_event_does_not_excuse_a_wrong_data_offset() {
    let sound = Sound::new("--pre-history 3");
    let (blocks, data_offset) = (sound.blocks(), TABLE.end + 24);
    for spoilt in [blocks[2], blocks[20]] {
        let mut damaged = sound.with_number(data_offset, blocks[9] as i32 + 20);
        damaged[spoilt..spoilt + 128].fill(0xee);
        let rules: Vec<_> = sound.errors(&damaged).iter().map(|error| error["rule"].clone()).collect();
        assert_eq!(rules, ["xmx::data_offset", "xmx::overwritten"], "{spoilt}");
    }
}

#[test]
fn of_two_entries_with_one_address_the_wrong_one_is_blamed() {
    let sound = Sound::new("");
    for entry in TABLE.step_by(116) {
        (1..=3).for_each(|channel| sound.assert_mended(entry + 60, channel));
    }
}

#[test]
fn an_empty_block_does_not_vouch_for_a_junk_entry() {
    let folder = Folder::new();
    folder.run("synth -o a.xmx --channels 2 --rate 1000 --duration 0.016 --block-samples 16");
    let sound = Sound { bytes: folder.read("a.xmx"), folder };
    let (entry, block) = (TABLE.start + 116, sound.blocks()[1]);
    let mut bytes = sound.bytes.clone();
    // Its address in the table and in the block, its rate, and the block's length.
    for (offset, value) in [(entry + 52, 77), (block + 16, 77), (entry + 80, 1), (block + 28, 0)] {
        bytes[offset..offset + 4].copy_from_slice(&i32::to_le_bytes(value));
    }
    bytes.drain(block + 64..block + 128);
    let errors = sound.errors(&bytes);
    assert!(errors.iter().any(|error| error["rule"] == "xmx::overwritten" && error["offset"] == entry), "{errors:#?}");
    sound.folder.run("repair bad.xmx -o fixed.xmx");
    assert_eq!(sound.folder.json(0, "info --json fixed.xmx")["channels"][1]["name"], "lost 1.1.2");
}
