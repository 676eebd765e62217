//! The walk's account of each owner's blocks, before the channel table has been judged.

use std::collections::HashMap;

use super::index::{Block, Run};
use super::records::{Address, DataHeader, Identifier};

/// Blocks with yet more addresses share one lane, since no table can name them all.
const MOST_LANES: usize = 4096;

/// Whose a block says it is.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Owner {
    Voice,
    Channel(Address),
}

impl Owner {
    #[inline]
    pub(super) fn of(header: &DataHeader) -> Self {
        if header.identifier == Identifier::VOICE { Self::Voice } else { Self::Channel(header.address()) }
    }

    /// The bytes that a block's length must be a multiple of.
    pub(super) fn sample_size(self) -> u64 {
        if self == Self::Voice { 1 } else { 4 }
    }
}

/// The blocks of one owner.
pub(super) struct Lane {
    pub(super) owner: Owner,
    /// In the current event, in file order.
    pub(super) runs: Vec<Run>,
    /// The largest magnitude in those of its blocks that needed no second look, and how many they are.
    pub(super) peak: f32,
    pub(super) scanned: u64,
    /// Over all events.
    pub(super) blocks: u64,
    pub(super) last: Option<Block>,
    pub(super) longest: u32,
    /// The longest that had all its bytes. A damaged block's length vouches for no other.
    pub(super) longest_whole: u32,
    /// Whether its blocks differ in length, other than by a short one at an event's end.
    pub(super) varies: bool,
}

impl Lane {
    pub(super) fn usual_length(&self) -> Option<u32> {
        self.last.map(|last| if self.varies { last.length } else { self.longest })
    }

    /// Adds blocks that come next in the file.
    #[inline]
    pub(super) fn add(&mut self, run: Run) {
        let length = run.first.length;
        let follows_a_short_one = |last: Block| last.length < self.longest && !self.runs.is_empty();
        self.varies |= self.last.is_some_and(|last| length > self.longest || follows_a_short_one(last))
            || run.count > 1 && length < self.longest;
        run.append_to(&mut self.runs);
        self.blocks += u64::from(run.count);
        (self.last, self.longest) = (Some(run.last()), self.longest.max(length));
        if run.first.good == length {
            self.longest_whole = self.longest_whole.max(length);
        }
    }

    #[inline]
    pub(super) fn note_scanned(&mut self, blocks: u64, peak: f32) {
        (self.scanned, self.peak) = (self.scanned + blocks, larger_magnitude(self.peak, peak));
    }
}

/// Magnitudes order as their bits do, with NaN last.
#[inline]
pub(super) fn larger_magnitude(one: f32, other: f32) -> f32 {
    f32::from_bits(one.to_bits().max(other.to_bits()))
}

/// Which lane each owner has.
pub(super) struct Directory {
    documented: [Option<usize>; Address::COUNT],
    others: HashMap<Owner, usize>,
}

impl Default for Directory {
    fn default() -> Self {
        Self { documented: [None; Address::COUNT], others: HashMap::new() }
    }
}

impl Directory {
    #[inline]
    pub(super) fn get(&self, owner: Owner) -> Option<usize> {
        match owner {
            Owner::Channel(address) if let Some(index) = address.index() => self.documented[index],
            _ => self.others.get(&owner).copied(),
        }
    }

    /// The owner's lane, which is added to `lanes` if it is new.
    #[inline]
    pub(super) fn get_or_add(&mut self, mut owner: Owner, lanes: &mut Vec<Lane>) -> usize {
        if let Some(lane) = self.get(owner) {
            return lane;
        }
        match owner {
            Owner::Channel(address) if let Some(index) = address.index() => self.documented[index] = Some(lanes.len()),
            _ => {
                if self.others.len() >= MOST_LANES && owner != Owner::Voice {
                    owner = Owner::Channel(Address([i32::MIN; 3]));
                }
                let lane = *self.others.entry(owner).or_insert(lanes.len());
                if lane < lanes.len() {
                    return lane;
                }
            }
        }
        lanes.push(Lane {
            owner,
            runs: Vec::new(),
            peak: 0.0,
            scanned: 0,
            blocks: 0,
            last: None,
            longest: 0,
            longest_whole: 0,
            varies: false,
        });
        lanes.len() - 1
    }
}
