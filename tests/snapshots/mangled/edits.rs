//! What a recorder might do otherwise, or get wrong, one record at a time.

use fastrand::Rng;

use super::records::{HEADER_SIZE, Kind, Record, Records, block, event};
use super::{index, pick};

const STEPS: [i32; 12] = [1, 1, 1, -1, -1, -1, 2, -2, 4, -4, 64, -64];
const EXTREMES: [i32; 6] = [0, 0, 1, -1, 1 << 20, i32::MAX];

#[derive(Debug, Clone, Copy)]
enum RecordEdit {
    Field,
    FieldFromHereOn,
    Namesake,
    ZeroHeader,
    ZeroAll,
    Drop,
    Repeat,
    Swap,
    Skip,
    RecordTwice,
    Resize,
    Gap,
    StartLate,
    EndEarly,
    Renumber,
    LeaveOpen,
}

#[rustfmt::skip]
const EDITS: [RecordEdit; 22] = {
    use RecordEdit::*;
    [
        Field, Field, Field, Field, FieldFromHereOn, Namesake, Namesake, ZeroHeader, ZeroHeader, ZeroAll, Drop, Drop,
        Repeat, Swap, Skip, RecordTwice, Resize, Gap, StartLate, EndEarly, Renumber, LeaveOpen,
    ]
};

/// Most decisions are made at the ends of an event and of its ring, and where two faults meet.
pub fn aim(records: &Records, latest: usize, random: &mut Rng) -> usize {
    let count = records.0.len();
    let any = index(random, count);
    let event = records.event_of(any);
    let ring_end = |header: &Record| (0..count).find(|&at| records.offset(at) as i32 >= header.get(event::DATA));
    let near = match random.u8(..8) {
        0 => return event.start,
        1 => event.start,
        2 => event.end,
        3 => {
            Some(&records.0[event.start]).filter(|header| header.kind == Kind::Event).and_then(ring_end).unwrap_or(any)
        }
        4 | 5 => latest,
        _ => return any,
    };
    near.saturating_add_signed(pick(random, &[-3, -2, -1, -1, 0, 1, 1, 2, 3])).min(count - 1)
}

fn skip_all(records: &mut Records, places: std::ops::Range<usize>, like: &Record) {
    for place in places.rev() {
        if records.0[place].has_the_channel_of(like) {
            records.rerecord(place, Vec::new());
        }
    }
}

/// Makes one edit at a record, and says which.
pub fn edit(records: &mut Records, at: usize, random: &mut Rng) -> String {
    let (own, event, count) = (records.0[at].clone(), records.event_of(at), records.0.len());
    let (field, step) = (pick(random, own.kind.fields()), pick(random, &STEPS));
    let run = at..count.min(at + pick(random, &[1, 1, 1, 2, 3, 5]));
    // The general header stays, so that a file is left.
    let edit = if at == 0 {
        pick(random, &[RecordEdit::Field, RecordEdit::Field, RecordEdit::ZeroAll])
    } else {
        pick(random, &EDITS)
    };
    match edit {
        RecordEdit::Field if random.u8(..3) == 0 => records.0[at].set(field, pick(random, &EXTREMES)),
        RecordEdit::Field => records.0[at].add(field, step),
        RecordEdit::FieldFromHereOn => {
            let like = records.0[at..event.end].iter_mut().filter(|record| record.has_the_channel_of(&own));
            like.for_each(|record| record.add(field, step));
        }
        RecordEdit::Namesake => {
            let near = &records.0[at.saturating_sub(6)..count.min(at + 7)];
            let value =
                pick(random, &near.iter().filter(|record| record.kind == own.kind).collect::<Vec<_>>()).get(field);
            records.0[at].set(field, value);
        }
        RecordEdit::ZeroHeader => records.0[at].bytes.iter_mut().take(HEADER_SIZE).for_each(|byte| *byte = 0),
        RecordEdit::ZeroAll => records.0[run].iter_mut().for_each(|record| record.bytes.fill(0)),
        RecordEdit::Drop => drop(records.0.drain(run)),
        RecordEdit::Repeat => drop(records.0.splice(at..at, records.0[run].to_vec())),
        RecordEdit::Swap => records.0.swap(at, run.end.min(count - 1)),
        RecordEdit::Skip => run.rev().for_each(|place| records.rerecord(place, Vec::new())),
        RecordEdit::RecordTwice => records.rerecord(at, vec![own.clone(), own]),
        RecordEdit::Resize if own.kind == Kind::Block => {
            let samples = (own.bytes.len() - HEADER_SIZE) / 4;
            let length = 4 * pick(random, &[0, 1, samples / 2, samples.saturating_sub(1), samples + 1, 2 * samples]);
            let mut resized = own;
            resized.bytes.resize(HEADER_SIZE + length, 0x3c);
            resized.set(block::LENGTH, length as i32);
            records.rerecord(at, vec![resized]);
        }
        RecordEdit::Resize | RecordEdit::Gap => {
            let gap =
                Record { kind: Kind::Zeros, bytes: vec![0; pick(random, &[4, HEADER_SIZE, own.bytes.len(), 512])] };
            records.rerecord(at, vec![own, gap]);
        }
        RecordEdit::StartLate => skip_all(records, event.start..at + 1, &own),
        RecordEdit::EndEarly => skip_all(records, at..event.end, &own),
        RecordEdit::Renumber => {
            for record in &mut records.0[event] {
                match record.kind {
                    Kind::Block => record.add(block::NUMBER, step),
                    Kind::Event if record.get(event::LAST_PRE_HISTORY) > 0 => {
                        [event::LAST_PRE_HISTORY, event::FIRST_DATA_BUFFER]
                            .into_iter()
                            .for_each(|at| record.add(at, step));
                    }
                    Kind::Event => record.add(event::FIRST_DATA_BUFFER, step),
                    _ => {}
                }
            }
        }
        RecordEdit::LeaveOpen => {
            records.leave_open(at);
            records.0.truncate(at + 1);
        }
    }
    format!("{edit:?}#{at}")
}
