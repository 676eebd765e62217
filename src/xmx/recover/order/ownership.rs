//! Which channel a buffer number or a misaddressed block belongs to.

use std::collections::{BTreeMap, HashMap, HashSet};

use crate::xmx::runs::{self, Lanes, Run, is_complete};

/// Blocks from the start of each channel that decide how an event is numbered.
const SAMPLED_BLOCKS: usize = 64;
/// Steps between a channel's first numbers that show how often its turn comes.
const SAMPLED_STEPS: usize = 15;

/// The channels that draw their numbers from one counter; empty if each has its own.
pub(super) fn sharing_a_counter(lanes: &Lanes, voice: usize) -> Vec<usize> {
    if lanes.range(..voice).all(|(&channel, _)| is_complete(lanes, &[channel])) && !takes_turns(lanes, voice) {
        return Vec::new();
    }
    let sample =
        |runs: &Vec<Run>| runs::blocks(runs).take(SAMPLED_BLOCKS).map(|block| block.number).collect::<HashSet<_>>();
    let samples: Vec<_> = lanes.range(..voice).map(|(_, runs)| sample(runs)).collect();
    let all: HashSet<i64> = samples.iter().flatten().copied().collect();
    let total: usize = samples.iter().map(HashSet::len).sum();
    let possible = total - samples.iter().map(HashSet::len).max().unwrap_or(0);
    if possible > 0 && 2 * (total - all.len()) >= possible {
        return Vec::new();
    }
    let mut sharing: Vec<_> = lanes.range(..voice).map(|(&channel, _)| channel).collect();
    if let Some(own) = lanes.get(&voice).map(sample) {
        // Voice that shares the counter has numbers among the channels' and none of theirs.
        let fits =
            |number: &&i64| !all.contains(number) && (all.contains(&(*number - 1)) || all.contains(&(*number + 1)));
        if own.iter().filter(fits).count() > own.intersection(&all).count() {
            sharing.push(voice);
        }
    }
    if sharing.len() > 1 { sharing } else { Vec::new() }
}

/// Whether channels of one block each have consecutive numbers, which only a shared counter explains.
fn takes_turns(lanes: &Lanes, voice: usize) -> bool {
    let channels: Vec<_> = lanes.range(..voice).map(|(&channel, _)| channel).collect();
    channels.len() > 1
        && channels.iter().all(|channel| runs::block_count(&lanes[channel]) == 1)
        && is_complete(lanes, &channels)
}

/// How a shared counter goes round.
#[derive(Debug, Clone, Copy)]
pub(super) struct SharedRounds {
    /// A number that starts one.
    pub(super) base: i64,
    pub(super) length: usize,
}

/// The numbers that each channel holds, for the questions that damage raises.
pub(super) struct HeldNumbers {
    sorted: BTreeMap<usize, Vec<i64>>,
    /// The latest number that each channel was given afterwards.
    given: HashMap<usize, i64>,
    given_all: HashSet<(usize, i64)>,
}

impl HeldNumbers {
    pub(super) fn new(blocks: impl Iterator<Item = (usize, i64)>) -> Self {
        let mut sorted = BTreeMap::<_, Vec<_>>::new();
        blocks.for_each(|(channel, number)| sorted.entry(channel).or_default().push(number));
        sorted.values_mut().for_each(|numbers| numbers.sort_unstable());
        Self { sorted, given: HashMap::new(), given_all: HashSet::new() }
    }

    pub(super) fn of(lanes: &Lanes) -> Self {
        Self::new(
            lanes.iter().flat_map(|(&channel, runs)| runs::blocks(runs).map(move |block| (channel, block.number))),
        )
    }

    pub(super) fn holds(&self, channel: usize, number: i64) -> bool {
        self.sorted.get(&channel).is_some_and(|numbers| numbers.binary_search(&number).is_ok())
            || self.given_all.contains(&(channel, number))
    }

    /// Whether the channel lacks this number but has one next to it.
    pub(super) fn misses(&self, channel: usize, number: i64) -> bool {
        !self.holds(channel, number) && (self.holds(channel, number - 1) || self.holds(channel, number + 1))
    }

    pub(super) fn repeats(&self) -> impl Iterator<Item = (usize, i64)> {
        self.sorted.iter().flat_map(|(&channel, numbers)| {
            numbers.windows(2).filter(|pair| pair[0] == pair[1]).map(move |pair| (channel, pair[0]))
        })
    }

    pub(super) fn give(&mut self, channel: usize, number: i64) {
        self.given.insert(channel, number);
        self.given_all.insert((channel, number));
    }

    /// Under a shared counter, which of these channels had its turn at this number.
    ///
    /// Numbers must be asked for, and given, in ascending order.
    pub(super) fn whose_turn(&self, number: i64, rounds: SharedRounds, among: &[usize]) -> Option<usize> {
        let round = rounds.length.max(1) as i64;
        let round_start = number - (number - rounds.base).rem_euclid(round);
        let lanes = || among.iter().filter_map(|channel| Some((*channel, self.sorted.get(channel)?)));
        let mean_step = |numbers: &[i64]| match numbers {
            [first, .., last] => (last - first) as f64 / (numbers.len() - 1) as f64,
            _ => round as f64,
        };
        let median_step = |numbers: &[i64]| {
            let mut room = [0; SAMPLED_STEPS];
            let steps = &mut room[..numbers.len().saturating_sub(1).min(SAMPLED_STEPS)];
            steps.iter_mut().zip(numbers.windows(2)).for_each(|(step, pair)| *step = pair[1] - pair[0]);
            steps.sort_unstable();
            steps.get(steps.len().saturating_sub(1) / 2).map_or(mean_step(numbers), |&step| step.max(1) as f64)
        };
        let counts = || lanes().map(|(_, numbers)| numbers.len());
        let is_even = counts().max() <= counts().min().map(|fewest| fewest + fewest / 8 + 2);
        let claim = |&(channel, numbers): &(usize, &Vec<i64>)| {
            let split = numbers.partition_point(|&other| other < number);
            let given = self.given.get(&channel).copied().filter(|&given| given < number);
            let before = split.checked_sub(1).map(|index| numbers[index]).max(given);
            let after = numbers.get(split).copied();
            let is_absent = before.is_none_or(|before| before < round_start)
                && after.is_none_or(|after| after >= round_start + round);
            let is_in_step = before.or(after).is_some_and(|other| (number - other) % round == 0);
            let step = median_step(numbers);
            let overdue = match (before.map(|before| number - before), after.map(|after| after - number)) {
                (Some(since), Some(until)) => since.min(until) as f64 / step,
                // A channel may have ended, or not begun.
                (Some(distance), None) | (None, Some(distance)) => 1.0 - (distance as f64 / step - 1.0).abs(),
                (None, None) => 0.0,
            };
            (is_even && is_absent, is_even && is_in_step, (overdue * 1024.0) as i64)
        };
        lanes().max_by_key(claim).map(|(channel, _)| channel)
    }
}
