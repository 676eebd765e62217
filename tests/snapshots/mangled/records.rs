//! An XMX file as a list of records, read without the library, so that damage can aim at whole ones.

// The sizes and the fields' offsets are those of `spec/xmx.md`.
const GENERAL_SIZE: usize = 76;
const ENTRY_SIZE: usize = 116;
pub const HEADER_SIZE: usize = 64;

pub mod general {
    pub const CHANNEL_COUNT: usize = 28;
    pub const FIRST_EVENT: usize = 36;
    pub const EVENT_COUNT: usize = 48;
}

pub mod event {
    pub const NEXT: usize = 16;
    pub const DATA: usize = 24;
    pub const LAST_PRE_HISTORY: usize = 40;
    pub const FIRST_DATA_BUFFER: usize = 44;
    pub const TOTAL_BUFFERS: usize = 48;
}

pub mod block {
    pub const ADDRESS: std::ops::Range<usize> = 16..28;
    pub const LENGTH: usize = 28;
    pub const NUMBER: usize = 32;
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    General,
    Entry,
    /// The end marker too.
    Event,
    Block,
    Zeros,
}

impl Kind {
    /// The offsets of the longs that decide the file's structure. Those that decide most stand twice.
    pub fn fields(self) -> &'static [usize] {
        match self {
            Self::General => &[0, 28, 28, 32, 36, 36, 40, 48, 48, 52, 56],
            Self::Entry => &[52, 56, 60, 60, 80],
            Self::Event => &[0, 4, 16, 16, 20, 24, 24, 32, 32, 36, 40, 40, 44, 44, 48],
            Self::Block => &[0, 4, 16, 20, 24, 24, 28, 28, 32, 32, 32, 44],
            Self::Zeros => &[0],
        }
    }
}

#[derive(Clone)]
pub struct Record {
    pub kind: Kind,
    pub bytes: Vec<u8>,
}

fn long(bytes: &[u8], at: usize) -> i32 {
    i32::from_le_bytes(*bytes[at..].first_chunk().unwrap())
}

impl Record {
    pub fn get(&self, field: usize) -> i32 {
        long(&self.bytes, field)
    }

    pub fn set(&mut self, field: usize, value: i32) {
        self.bytes[field..field + 4].copy_from_slice(&value.to_le_bytes());
    }

    pub fn add(&mut self, field: usize, step: i32) {
        self.set(field, self.get(field).wrapping_add(step));
    }

    pub fn has_the_channel_of(&self, other: &Self) -> bool {
        [self.kind, other.kind] == [Kind::Block; 2] && self.bytes[block::ADDRESS] == other.bytes[block::ADDRESS]
    }
}

pub struct Records(pub Vec<Record>);

impl Records {
    /// The file must be sound.
    pub fn of(file: &[u8]) -> Self {
        let (entries, mut records, mut rest) = (long(file, general::CHANNEL_COUNT) as usize, Vec::new(), file);
        while !rest.is_empty() {
            let (kind, size) = match (records.len(), long(rest, 4)) {
                (0, _) => (Kind::General, GENERAL_SIZE),
                (index, _) if index <= entries => (Kind::Entry, ENTRY_SIZE),
                _ if rest[0] == 0 => (Kind::Zeros, rest.iter().take_while(|&&byte| byte == 0).count()),
                (_, 1 | 2) => (Kind::Event, HEADER_SIZE),
                _ => (Kind::Block, HEADER_SIZE + long(rest, block::LENGTH) as usize),
            };
            records.push(Record { kind, bytes: rest.split_off(..size).unwrap().into() });
        }
        Self(records)
    }

    pub fn bytes(&self) -> Vec<u8> {
        self.0.iter().map(|record| &record.bytes[..]).collect::<Vec<_>>().concat()
    }

    pub fn offset(&self, index: usize) -> usize {
        self.0[..index].iter().map(|record| record.bytes.len()).sum()
    }

    /// The indexes of the event that holds a record, from its header on.
    pub fn event_of(&self, index: usize) -> std::ops::Range<usize> {
        let is_event = |index: &usize| self.0[*index].kind == Kind::Event;
        (0..=index).rfind(is_event).unwrap_or(index)..(index + 1..self.0.len()).find(is_event).unwrap_or(self.0.len())
    }

    /// Puts `new` in a record's place, and makes the offsets and the count follow, as if it had been recorded so.
    pub fn rerecord(&mut self, index: usize, new: Vec<Record>) {
        let (offset, header) = (self.offset(index) as i32, self.event_of(index).start);
        let blocks = |records: &[Record]| records.iter().filter(|record| record.kind == Kind::Block).count() as i32;
        let gained = new.iter().map(|record| record.bytes.len() as i32).sum::<i32>() - self.0[index].bytes.len() as i32;
        if self.0[header].kind == Kind::Event {
            let more_blocks = blocks(&new) - blocks(&self.0[index..=index]);
            self.0[header].add(event::TOTAL_BUFFERS, more_blocks);
        }
        self.0.splice(index..=index, new);
        for record in &mut self.0 {
            let pointers: &[usize] = match record.kind {
                Kind::General => &[general::FIRST_EVENT],
                Kind::Event => &[event::NEXT, event::DATA],
                _ => &[],
            };
            for &pointer in pointers {
                if record.get(pointer) > offset + HEADER_SIZE as i32 {
                    record.add(pointer, gained);
                }
            }
        }
    }

    /// Takes back what a recorder writes when it closes the event that holds a record.
    pub fn leave_open(&mut self, index: usize) {
        let header = self.event_of(index).start;
        if self.0[header].kind == Kind::Event {
            self.0[0].set(general::EVENT_COUNT, 0);
            [event::NEXT, event::TOTAL_BUFFERS].into_iter().for_each(|field| self.0[header].set(field, 0));
        }
    }
}
