//! Finding the channel of a block whose address is wrong.

use std::collections::{BTreeMap, HashSet};

use super::context::OrderContext;
use super::ownership::{HeldNumbers, SharedRounds};
use crate::findings::Result;
use crate::xmx::fault::Fault;
use crate::xmx::recover::draft::EventDraft;
use crate::xmx::runs::{self, BlockPlace, Lanes};

/// Misaddressed blocks in one event past this number are left out without a search for their channel.
const MOST_READDRESSED: usize = 10_000;

impl OrderContext<'_> {
    /// Gives blocks with a wrong address to the channel that misses their number. Returns whether all found one.
    pub(super) fn readdress(
        &mut self,
        draft: &EventDraft,
        lanes: &mut Lanes,
        mut strays: Vec<BlockPlace>,
        sharing: &[usize],
    ) -> Result<bool> {
        let mut holdings = HeldNumbers::of(lanes);
        let usual: BTreeMap<_, _> = lanes.iter().map(|(&channel, runs)| (channel, runs::usual_length(runs))).collect();
        let mut taken = HashSet::new();
        let mut suspect = HashSet::new();
        for (channel, number) in holdings
            .repeats()
            .filter(|(channel, _)| sharing.is_empty() && *channel != self.voice)
            .take(100)
            .collect::<Vec<_>>()
        {
            let Some(other) = (0..self.voice).find(|&other| holdings.misses(other, number)) else { continue };
            let twins: Vec<_> = runs::blocks(&lanes[&channel]).filter(|block| block.number == number).take(2).collect();
            // Evenly spaced blocks show which twin stands in the other channel's place.
            let is_own = |twin: &BlockPlace| {
                lanes[&channel].iter().any(|run| run.count > 2 && run.blocks().any(|block| block == *twin))
            };
            let is_in_its_place = |twin: &BlockPlace| lanes[&other].iter().any(|run| run.extends_to(twin));
            let evidence = |twin: &BlockPlace| {
                let by_place = self.profile.cycle.is_some().then(|| (is_in_its_place(twin), !is_own(twin)));
                (twin.length == usual[&other], twin.length != usual[&channel], by_place)
            };
            if let Some(&twin) =
                twins.iter().max_by_key(|twin| evidence(twin)).filter(|twin| twin.length <= usual[&other])
            {
                let is_tied = evidence(&twins[0]) == evidence(&twins[1]);
                if is_tied {
                    suspect.insert(twin.offset);
                    self.suspect.extend(twins.iter().map(|twin| twin.offset..twin.end()));
                }
                taken.insert(twin.offset);
                strays.push(twin);
            }
        }

        let (mut adopted, mut all_found) = (BTreeMap::<usize, Vec<BlockPlace>>::new(), true);
        let base = draft.header.as_ref().map_or(1, |header| header.first_data_buffer.into());
        // Each block that finds its channel is a neighbour for the next, so those before a channel's first come backwards.
        let firsts = lanes.range(..self.voice).map(|(_, runs)| runs::number_range(runs).0);
        let latest_start = firsts.max().filter(|_| sharing.is_empty()).unwrap_or(i64::MIN);
        let early = strays.iter().take_while(|block| block.number < latest_start).count();
        strays[..early].reverse();
        for (count, block) in strays.into_iter().enumerate() {
            let stored = self.stored(&block)?.map(|header| header.address()).unwrap_or_default();
            let address = |channel: usize| self.table.owner(channel).address();
            let channel = if count >= MOST_READDRESSED {
                None
            } else if sharing.is_empty() {
                let fits = |&channel: &usize| {
                    holdings.misses(channel, block.number)
                        || !lanes.contains_key(&channel)
                            && !holdings.holds(channel, block.number)
                            && address(channel).likeness(stored) == 2
                };
                let is_inside = |channel: usize| {
                    holdings.holds(channel, block.number - 1) && holdings.holds(channel, block.number + 1)
                };
                let is_in_its_place = |channel| {
                    lanes.get(&channel).is_some_and(|runs| runs.iter().take(64).any(|run| run.extends_to(&block)))
                };
                (0..self.voice).filter(fits).max_by_key(|&c| {
                    let is_usual = usual.get(&c) == Some(&block.length);
                    (is_usual, is_inside(c), address(c).likeness(stored), is_in_its_place(c))
                })
            } else {
                let among = self.without_voice(sharing);
                let length = if block.number < base { among.len() } else { sharing.len() };
                holdings.whose_turn(block.number, SharedRounds { base, length }, among)
            };
            self.faults.push(match channel {
                Some(channel) => Fault::BlockAddress {
                    block: self.name(channel, &block),
                    found: stored,
                    is_taken: taken.contains(&block.offset),
                    is_suspect: suspect.contains(&block.offset),
                },
                None => Fault::Homeless { at: block.offset, event: self.event, found: stored },
            });
            all_found &= channel.is_some();
            if let Some(channel) = channel {
                holdings.give(channel, block.number);
                self.guesses.readdressed.push(block.offset);
                adopted.entry(channel).or_default().push(block);
            }
        }
        for &channel in adopted.keys() {
            lanes.entry(channel).or_default();
        }
        for (channel, runs) in lanes.iter_mut().filter(|_| !adopted.is_empty() || !taken.is_empty()) {
            let mut blocks: Vec<_> = runs::blocks(runs).filter(|block| !taken.contains(&block.offset)).collect();
            blocks.extend(adopted.get(channel).into_iter().flatten());
            blocks.sort_by_key(|block| block.offset);
            runs.clear();
            blocks.into_iter().for_each(|block| runs::push(runs, block));
        }
        lanes.retain(|_, runs| !runs.is_empty());
        Ok(all_found)
    }
}
