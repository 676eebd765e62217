//! Damage that brings what is private into a field that is not.

use std::ops::Range;

use super::customer::Customer;
use crate::damage::Edit;

/// Lengths are drawn up to one of these, so that a few bytes are as likely as whole records.
const LONGEST: [u64; 4] = [4, 12, 64, 600];
/// Keys of a header that a note could start with.
const FIRST_WORDS: [&str; 12] = [
    "Mark",
    "Version",
    "Rate",
    "Interval",
    "Divide",
    "Date",
    "Time",
    "Device",
    "Sync",
    "Clock",
    "Slot1",
    "Start_trigger",
];

/// Something of the customer's.
#[derive(Debug, Clone, Copy)]
pub(super) enum Secret {
    Text(usize),
    Digits(usize),
    Samples(usize),
    Level(usize),
    Number,
    Measure,
    /// A line that only starts like a key, with nothing but a number or with more.
    Note(&'static str, bool),
}

impl Secret {
    fn any(length: usize, random: &mut fastrand::Rng) -> Self {
        let note = Self::Note(FIRST_WORDS[usize::from(random.u8(..FIRST_WORDS.len() as u8))], random.bool());
        let (text, samples) = (Self::Text(length), Self::Samples(length));
        let all = [text, samples, Self::Digits(length), Self::Level(length), Self::Number, Self::Measure, note];
        all[usize::from(random.u8(..all.len() as u8))]
    }

    pub(super) fn bytes(self, customer: Customer) -> Vec<u8> {
        match self {
            Self::Text(length) => customer.text(length).into(),
            Self::Digits(length) => customer.digits(length).into(),
            Self::Samples(length) => customer.samples(length),
            Self::Level(length) => vec![customer.byte(b'A'); length],
            Self::Number => customer.number().to_le_bytes().into(),
            Self::Measure => customer.measure().to_le_bytes().into(),
            Self::Note(word, false) => format!("\r\n{word} {}\r\n", customer.digits(4)).into(),
            Self::Note(word, true) => {
                let [short, long] = [2, 8].map(|length| customer.digits(length));
                format!("\r\n{word} {short}, load {short}.{short} kN,{short}V, at {short}:{short}, order {long}\r\n")
                    .into()
            }
        }
    }
}

/// It starts in one of the `targets`, as often at its first byte as at any. Some end in a target that follows.
pub(super) fn any_edit(targets: &[Range<u64>], random: &mut fastrand::Rng) -> Edit<Secret> {
    /// How many targets further on.
    const REACH: u32 = 24;
    let first = random.u32(..targets.len() as u32);
    let later = (first + random.u32(1..=REACH)).min(targets.len() as u32 - 1);
    let [at, further] = [first, later].map(|index| {
        let target = &targets[index as usize];
        if random.bool() { target.start } else { random.u64(target.clone()) }
    });
    let longest = LONGEST[usize::from(random.u8(..LONGEST.len() as u8))];
    let length = if random.u8(..3) == 0 && further > at { further - at } else { random.u64(1..=longest) };
    let secret = Secret::any(length as usize, random);
    let of_secret = at..at + secret.bytes(Customer::FIRST).len() as u64;
    match random.u8(..12) {
        0..4 => Edit::Delete(at..at + length),
        4 => Edit::Repeat(at + length..at + 2 * length),
        5..7 => Edit::Insert(of_secret, secret),
        7..11 => Edit::Overwrite(of_secret, secret),
        _ => Edit::Truncate(at),
    }
}
