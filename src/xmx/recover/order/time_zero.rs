//! Where time zero is in each channel of an event with a pre-history.

use super::context::OrderContext;
use super::pre_history::PreHistory;
use crate::damage::SECTOR;
use crate::findings::Result;
use crate::xmx::fault::Fault;
use crate::xmx::records::{DataHeader, decimal_rate, is_rate, span};
use crate::xmx::recover::draft::EventDraft;
use crate::xmx::runs::BlockPlace;
use crate::xmx::track::{BlockTrack, TriggerBlock};

/// Stands for a trigger position of 0 that lies in a dead sector.
const DEAD: i32 = i32::MIN;
/// Channels that must have a trigger position for one flipped bit in it to show.
const FEWEST_TO_OUTVOTE: usize = 4;
/// Channels of different rates may place one trigger so many of the slowest one's samples apart.
const ROUNDING_SAMPLES: f64 = 2.0;

/// What one channel says of time zero.
struct Trigger<'a> {
    track: &'a mut BlockTrack,
    block: TriggerBlock,
    stated: Option<i32>,
    rate: Option<f64>,
}

impl Trigger<'_> {
    fn sample(&self) -> Option<u32> {
        u32::try_from(self.stated?).ok().filter(|&sample| sample <= self.block.block.length / 4)
    }

    /// Its samples in a second, or, where a rate is lost, in a block.
    fn scale(&self, has_rates: bool) -> f64 {
        self.rate.filter(|_| has_rates).unwrap_or(f64::from(self.block.block.length / 4))
    }

    fn moment(&self, has_rates: bool) -> Option<f64> {
        Some(f64::from(self.sample()?) / self.scale(has_rates)).filter(|moment| moment.is_finite())
    }
}

impl OrderContext<'_> {
    /// The trigger's position as a block states it, unless a dead sector that begins in its header has zeroed it.
    fn stated_trigger(&mut self, block: &BlockPlace) -> Result<Option<i32>> {
        let field = span!(DataHeader.trigger_position, block.offset);
        let (sector, stated) = (field.start - field.start % SECTOR, self.stored(block)?.map(|h| h.trigger_position));
        // Zeros behind the block may be a ring's unwritten slots, unless the file is known to be damaged.
        let could_be_dead = sector > block.offset && (self.is_damaged || sector + SECTOR <= block.end());
        let is_dead = could_be_dead && self.window.first_nonzero(sector..sector + SECTOR)?.is_none();
        let is_hit = self.is_lost_at(block.samples_at()..block.end().min(block.samples_at() + 1));
        // A block that had another number may be from elsewhere, and then states 0 like any other.
        let is_doubted = is_hit || self.guesses.renumbered.contains(&block.offset);
        let is_believable = |stated: &i32| !is_doubted || (1..=block.length as i32 / 4).contains(stated);
        Ok(stated.filter(is_believable).map(|stated| if is_dead { DEAD } else { stated }))
    }

    /// Finds time zero in each channel. One whose trigger position is lost or wrong follows the others.
    ///
    /// Returns whether any channel has one to follow.
    pub(super) fn place_time_zero(
        &mut self,
        event: &EventDraft,
        tracks: &mut [BlockTrack],
        pre: PreHistory,
    ) -> Result<bool> {
        let is_marked = event.header.is_some()
            || tracks.iter().flat_map(|track| &track.runs).any(|run| run.first.traits.has_trigger);
        let (mut triggers, voice) = (Vec::new(), self.voice);
        for track in tracks.iter_mut().filter(|track| track.channel < voice) {
            let Some(mut trigger) = track.last_up_to(pre.last) else { continue };
            let stated = self.stated_trigger(&trigger.block)?;
            // Without the event's header, the ring seems to end with the last trigger block that is left.
            let is_too_early =
                is_marked && event.filled_header().is_none() && stated == Some(0) && trigger.block.number < pre.last;
            let next = track.first_after(pre.last).filter(|_| is_too_early);
            trigger = next.unwrap_or(trigger);
            let rate = self.table.entries[track.channel].header.rate;
            let rate = is_rate(rate).then(|| decimal_rate(rate));
            triggers.push(Trigger { rate, block: trigger, stated: stated.filter(|_| next.is_none()), track });
        }
        // A block that had another number or address may be from elsewhere, so it has its say only if no other has.
        let is_sure = |trigger: &Trigger<'_>| !self.guesses.have_changed(trigger.block.block.offset);
        if triggers.iter().any(|trigger| is_sure(trigger) && trigger.sample().is_some()) {
            triggers.iter_mut().filter(|trigger| !is_sure(trigger)).for_each(|trigger| trigger.stated = None);
        }
        let has_rates = triggers.iter().all(|trigger| trigger.rate.is_some());
        let mut moments: Vec<_> = triggers.iter().filter_map(|trigger| trigger.moment(has_rates)).collect();
        moments.sort_by(f64::total_cmp);
        let coarsest = triggers.iter().map(|trigger| trigger.scale(has_rates)).fold(f64::MAX, f64::min);
        let spread = moments.first().zip(moments.last()).map_or(0.0, |(first, last)| last - first);
        if spread * coarsest > ROUNDING_SAMPLES && self.guesses.changed().next().is_some() {
            // Blocks from elsewhere bring their own trigger, and not all of them need have been changed.
            self.suspect.push(event.span.clone());
        }
        let common = moments.get(moments.len() / 2).copied();
        let is_unanimous_but_for_one =
            moments.len() >= FEWEST_TO_OUTVOTE && moments.iter().filter(|&&moment| Some(moment) != common).count() == 1;
        for trigger in triggers {
            let samples = trigger.block.block.length / 4;
            let borrowed = ((common.unwrap_or(0.0) * trigger.scale(has_rates)).round() as u32).min(samples);
            let is_flipped =
                |own: &u32| self.is_damaged && is_unanimous_but_for_one && (own ^ borrowed).is_power_of_two();
            let own = trigger.sample().filter(|own| !is_flipped(own));
            let found = trigger.stated.map(|stated| if stated == DEAD { 0 } else { stated });
            if let Some(found) = found.filter(|&found| own.is_none() && found != borrowed as i32) {
                self.suspect_spill(&trigger.block.block, false)?;
                let block = self.name(trigger.track.channel, &trigger.block.block);
                let (right, is_borrowed) = (borrowed, common.is_some());
                self.faults.push(Fault::TriggerPosition { block, found, samples, right, is_borrowed });
            }
            trigger.track.set_zero(trigger.block, own.unwrap_or(borrowed));
        }
        Ok(is_marked && common.is_some())
    }
}
