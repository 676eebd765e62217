//! Small XMX files and setups, with damage that aims at their fields.

use std::sync::OnceLock;

use fastrand::Rng;
use xmxkit::{Field, Options, Value};

use super::{bytes, checked, examined, index, pick, read_sound};
use crate::account::Account;
use crate::scratch::{Scratch, file_name, project};

const RECORDINGS: [&str; 16] = [
    "any-order",
    "any-start",
    "delayed-start",
    "empty-event",
    "layout-example",
    "other-readings",
    "recorder",
    "recorder-empty-events",
    "recorder-trailing-block",
    "ring-events",
    "ring-example",
    "ring-uneven",
    "ring-unfilled",
    "two-rates",
    "voice",
    "voice-shared",
];
const SETUPS: [&str; 6] = ["v100", "v106", "v112", "v115", "v121", "eight-pairs"];
/// Of damage to a stretch: parts of a field, XMX's records, and a sector.
const LENGTHS: [usize; 12] = [1, 2, 3, 4, 8, 12, 32, 64, 76, 116, 200, 512];
const STEPS: [i64; 12] = [1, 1, -1, -1, 2, -2, 4, -4, 8, 64, -64, 1 << 16];
const EXTREMES: [i64; 6] = [0, 0, 1, -1, i32::MAX as i64, i32::MIN as i64];
const FAULTS_AT_ONCE: [usize; 6] = [1, 1, 2, 2, 3, 4];

fn case(name: &str, file: &str) -> Vec<u8> {
    std::fs::read(project("conformance/valid").join(name).join(file)).unwrap()
}

fn any_recording(random: &mut Rng) -> (&'static str, Vec<u8>) {
    let name = pick(random, &RECORDINGS);
    (name, case(&format!("xmx-{name}"), "rec.xmx"))
}

fn last_name(field: &Field) -> &str {
    field.path.rsplit('.').next().unwrap()
}

/// A number near the right one, an extreme, or that of a field of the same name.
fn wrong_number(right: i64, field: &Field, fields: &[Field], random: &mut Rng) -> i64 {
    let namesakes: Vec<_> = fields.iter().filter(|other| last_name(other) == last_name(field)).collect();
    match (random.u8(..4), &pick(random, &namesakes).value) {
        (0, _) => pick(random, &EXTREMES),
        (1, &Value::Integer(other)) if other != right => other,
        _ => right.wrapping_add(pick(random, &STEPS)),
    }
}

/// Each name is as likely as any other, or the few counts of a setup would never be hit among its many settings.
fn any_field<'a>(fields: &'a [Field], random: &mut Rng) -> &'a Field {
    let is_telling = |name: &&str| matches!(*name, "length" | "count" | "number" | "version" | "next_event");
    let mut names: Vec<_> = fields.iter().map(last_name).collect();
    names.sort_unstable();
    names.dedup();
    match random.u8(..3) {
        0 => return &fields[index(random, fields.len())],
        1 if names.iter().any(is_telling) => names.retain(is_telling),
        _ => {}
    }
    let name = pick(random, &names);
    pick(random, &fields.iter().filter(|field| last_name(field) == name).collect::<Vec<_>>())
}

fn damage(file: &mut Vec<u8>, fields: &[Field], other: &[u8], random: &mut Rng) -> String {
    let field = any_field(fields, random);
    let (start, length) = (field.offset as usize, field.length as usize);
    if let (&Value::Integer(right), Some(stored), true) =
        (&field.value, file.get_mut(start..start + length), random.bool())
    {
        let wrong = wrong_number(right, field, fields, random);
        stored.copy_from_slice(&wrong.to_le_bytes()[..length]);
        return format!("{}@{start}={wrong}", last_name(field));
    }
    // From one field to a later one, whole records come and go.
    let later = fields[index(random, fields.len())].offset as usize;
    let span = match random.u8(..4) {
        0 if later > start => start..later,
        1 => start + index(random, length)..start + length + pick(random, &LENGTHS),
        _ => start..start + pick(random, &LENGTHS),
    };
    bytes::damage(file, span, other, random)
}

fn fields_of(name: &str, sound: &[u8]) -> Vec<Field> {
    read_sound(name, sound).fields().map(Result::unwrap).collect()
}

/// The damaged file, and what was done to it.
fn mangle(name: &str, sound: &[u8], other: &[u8], random: &mut Rng) -> (Vec<u8>, String) {
    let (fields, mut file) = (fields_of(name, sound), sound.to_vec());
    let done: Vec<_> = (0..pick(random, &FAULTS_AT_ONCE)).map(|_| damage(&mut file, &fields, other, random)).collect();
    (file, done.join(" "))
}

fn account(name: &str, sound: &[u8], other: &[u8], random: &mut Rng) -> Account {
    let (file, done) = mangle(name, sound, other, random);
    examined(format!("{name} {done}"), name, &file, sound)
}

pub fn recording(random: &mut Rng) -> Account {
    let ((name, sound), (_, other)) = (any_recording(random), any_recording(random));
    account(&format!("{name}.xmx"), &sound, if random.bool() { &sound } else { &other }, random)
}

pub fn setup(random: &mut Rng) -> Account {
    let name = pick(random, &SETUPS);
    let sound = case(&format!("xsu-{name}"), "setup.xsu");
    account(&format!("{name}.xsu"), &sound, &sound, random)
}

/// Only the findings, so that many more lengths and counts can be damaged in the same time.
pub fn checked_setup(random: &mut Rng) -> Account {
    static SOUND: [OnceLock<(Vec<u8>, Vec<Field>)>; SETUPS.len()] = [const { OnceLock::new() }; SETUPS.len()];
    let which = index(random, SETUPS.len());
    let (sound, fields) = SOUND[which].get_or_init(|| {
        let sound = case(&format!("xsu-{}", SETUPS[which]), "setup.xsu");
        (sound.clone(), fields_of("a.xsu", &sound))
    });
    // At the end of a setup, a wrong length is hardest to tell from a cut or from padding.
    let fields = &fields[fields.len().saturating_sub(pick(random, &[usize::MAX, usize::MAX, 300, 30]))..];
    let mut file = sound.clone();
    let done: Vec<_> = (0..pick(random, &FAULTS_AT_ONCE)).map(|_| damage(&mut file, fields, sound, random)).collect();
    checked(format!("{} {}", SETUPS[which], done.join(" ")), "a.xsu", file)
}

/// A recording that has lost some of its head, repaired with a lender, with rates, or with both.
pub fn lent_recording(random: &mut Rng) -> Account {
    const LOST_BYTES: [usize; 6] = [76, 100, 192, 308, 424, 512];
    const RATES: [&[f64]; 5] = [&[], &[], &[500.0], &[500.0, 250.0], &[500.0, 250.0, 125.0]];
    let ((name, sound), scratch, mut options) = (any_recording(random), Scratch::new(), Options::default());
    let (mut file, start, end) = (sound.clone(), pick(random, &[0, 0, 76, 192]), pick(random, &LOST_BYTES));
    file.iter_mut().take(end).skip(start).for_each(|byte| *byte = 0);
    options.rates = pick(random, &RATES).into();
    let lender = match random.u8(..6) {
        0 => None,
        1 => Some(scratch.write("other.xmx", &any_recording(random).1)),
        2 => Some(scratch.write("mangled.xmx", &mangle("a.xmx", &sound, &sound, random).0)),
        3 => Some(scratch.write("setup.xsu", &case("xsu-v121", "setup.xsu"))),
        _ => Some(scratch.write("same.xmx", &sound)),
    };
    let like = lender.as_deref().map_or("nothing".into(), file_name);
    let mut account = Account::new(format!("{name} zeros {start}..{end} like {like} at {:?}", options.rates));
    account.repair(&scratch.write("a.xmx", &file), lender.as_deref(), Some(&read_sound("a.xmx", &sound)), &options);
    account
}
