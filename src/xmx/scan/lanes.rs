//! Each owner's blocks, as the scan collects them.

use std::collections::HashMap;

use crate::xmx::records::{Address, Owner};
use crate::xmx::runs::{BlockPlace, Run};

/// Blocks with yet more addresses share one lane, since no table can name them all.
const MOST_LANES: usize = 4096;

/// The blocks of one owner between two markers, in file order.
#[derive(Debug, Clone)]
pub(crate) struct ScannedLane {
    pub(crate) owner: Owner,
    pub(crate) runs: Vec<Run>,
    /// The largest magnitude among its samples. It is not finite if they were not read, or one of them is not.
    pub(crate) peak: f32,
}

/// What is known of an owner so far.
pub(super) struct LaneState {
    lane: ScannedLane,
    pub(super) blocks: u64,
    pub(super) last: Option<BlockPlace>,
    /// The longest block that led to a header. Another's length vouches for nothing.
    pub(super) longest: u32,
}

/// Magnitudes order as their bits do, with NaN last.
#[inline]
pub(super) fn larger_magnitude(one: f32, other: f32) -> f32 {
    f32::from_bits(one.to_bits().max(other.to_bits()))
}

/// Where each owner's state is.
#[derive(Clone)]
pub(super) struct LaneIndex {
    documented: [Option<usize>; Address::COUNT],
    others: HashMap<Owner, usize>,
}

impl LaneIndex {
    #[inline]
    pub(super) fn get(&self, owner: Owner) -> Option<usize> {
        match owner.address().index() {
            Some(index) => self.documented[index],
            None => self.others.get(&owner).copied(),
        }
    }
}

pub(super) struct LaneTable {
    pub(super) by_owner: LaneIndex,
    pub(super) states: Vec<LaneState>,
    /// Those with a block since the last marker.
    open: Vec<usize>,
}

impl LaneTable {
    pub(super) fn new() -> Self {
        let by_owner = LaneIndex { documented: [None; Address::COUNT], others: HashMap::new() };
        Self { by_owner, states: Vec::new(), open: Vec::new() }
    }

    pub(super) fn state(&self, owner: Owner) -> Option<&LaneState> {
        self.by_owner.get(owner).map(|index| &self.states[index])
    }

    /// The index of the owner's state, which is made if it is new.
    #[inline]
    pub(super) fn index_of(&mut self, owner: Owner) -> usize {
        if let Some(index) = self.by_owner.get(owner) {
            return index;
        }
        let overflow = Owner::Channel(Address([i32::MIN; 3]));
        let index = self.states.len();
        match owner.address().index() {
            Some(documented) => self.by_owner.documented[documented] = Some(index),
            None if index >= MOST_LANES && owner != Owner::Voice && owner != overflow => {
                return self.index_of(overflow);
            }
            None => drop(self.by_owner.others.insert(owner, index)),
        }
        let lane = ScannedLane { owner, runs: Vec::new(), peak: 0.0 };
        self.states.push(LaneState { lane, blocks: 0, last: None, longest: 0 });
        index
    }

    /// Adds blocks that come next in the file.
    #[inline]
    pub(super) fn add(&mut self, index: usize, run: Run, peak: f32) {
        let state = &mut self.states[index];
        if state.lane.runs.is_empty() {
            self.open.push(index);
        }
        run.append_to(&mut state.lane.runs);
        state.lane.peak = larger_magnitude(state.lane.peak, peak);
        (state.blocks, state.last) = (state.blocks + u64::from(run.count), Some(run.last()));
        if !run.first.traits.leads_nowhere {
            state.longest = state.longest.max(run.first.length);
        }
    }

    /// The lanes since the last call.
    pub(super) fn close(&mut self) -> Vec<ScannedLane> {
        let take = |index: usize| {
            let lane = &mut self.states[index].lane;
            ScannedLane {
                owner: lane.owner,
                runs: std::mem::take(&mut lane.runs),
                peak: std::mem::take(&mut lane.peak),
            }
        };
        self.open.drain(..).map(take).collect()
    }
}
