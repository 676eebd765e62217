//! The end of a recording that has no end marker: cut short, zero-filled, never closed, or followed by older data.

use std::collections::BTreeMap;

use super::{Restorer, stale};
use crate::damage::Rearranged;
use crate::error::Result;
use crate::xmx::fault::{Harm, Story};
use crate::xmx::records::{HEADER_SIZE, Owner};
use crate::xmx::recover::draft::GapKind;
use crate::xmx::recover::hole::Hole;
use crate::xmx::recover::profile::Counter;
use crate::xmx::recover::seam::{Kind, Seam};

impl Restorer<'_> {
    /// The places in the current event at which its channels jump.
    fn leaps(&self) -> Result<Vec<stale::Leap>> {
        let mut channels = BTreeMap::<_, Vec<_>>::new();
        for laid in self.laid.iter().filter(|laid| laid.is_seen && laid.owner != Owner::Voice) {
            laid.run.append_to(channels.entry(laid.owner).or_default());
        }
        let shares = channels.keys().any(|&owner| self.ground.profile.counter(owner) == Counter::Shared);
        let largest_step = if shares { channels.len() as i64 + 1 } else { 1 };
        let spoilt = self.restored.stories.iter().flat_map(|story| &story.places).map(|place| place.span.0.clone());
        let channels: Vec<_> = channels.into_values().collect();
        stale::leaps(self.ground.source, &channels, largest_step, &spoilt.collect())
    }

    /// Where the channels keep to no order, the last round before older data may be older too and fit by chance.
    fn start_of_chance_fits(&self, seam: &Seam) -> Option<u64> {
        let profile = &self.ground.profile;
        let leads_on = seam.leads_on(&self.ground.heads);
        let last_round = &self.laid[self.laid.len().saturating_sub(profile.owners().count())..];
        last_round.first().filter(|_| leads_on && profile.cycle.is_none()).map(|laid| laid.run.last().offset)
    }

    /// No header of the recording follows.
    pub(super) fn tail(&mut self, seam: &Seam) -> Result<()> {
        let hole = Hole { ground: self.ground, seam, before: self.before };
        let (due, is_unclosed) = (seam.cursor.due, self.is_unclosed());
        let size = if let Kind::End(size) = seam.kind { size } else { self.ground.source.len() };
        self.restored.second = Some(size).filter(|&size| size < self.ground.source.len()).map(Rearranged);
        let is_seamless = seam.kind == Kind::Stale && self.ground.has_marker_at(Some(due));
        let mut end = if is_seamless { due } else { hole.back(hole.resume().min(size), &mut self.window)?.at };

        let first = self.before.map_or(0, |before| before.block.offset);
        let zeros = self.window.start_of_zeros(first.min(size)..size)?;
        let is_in_slots = seam.cursor.ring.is_some_and(|ring| ring.end >= size) && (zeros..zeros + 4).contains(&due);
        let (is_cut, is_zero_filled) = (size < due + HEADER_SIZE || is_in_slots, zeros < due + HEADER_SIZE);
        let mut doubted = None;
        if is_unclosed {
            let leaps = self.leaps()?;
            let general = || leaps.iter().filter(|leap| leap.is_general).map(|leap| *leap.cut.doubt.start());
            let best = leaps.iter().max_by(|one, other| one.cut.score.total_cmp(&other.cut.score));
            doubted = general().next();
            // A marker where the headers lead proves that older data begins somewhere.
            match general().next_back().or(best.map(|leap| *leap.cut.doubt.start())) {
                Some(cut) if is_seamless => end = cut,
                None if is_seamless => doubted = self.laid.first().map(|laid| laid.run.first.offset),
                _ => {}
            }
            doubted = doubted.into_iter().chain(self.start_of_chance_fits(seam)).min();
        }
        let (doubted, last_byte) = (doubted.filter(|&from| from < end), size.saturating_sub(1)..size);
        let (harm, span) = match seam.kind {
            Kind::End(_) if is_unclosed && (is_cut || is_zero_filled) => {
                (Harm::NeverClosed { doubted }, if is_cut { last_byte } else { end.max(zeros).min(size - 1)..size })
            }
            _ if is_unclosed => (Harm::Stale { doubted }, doubted.unwrap_or(end).min(size - 1)..size),
            _ if is_cut => (Harm::Cut(seam.cursor.next_event.map(|next| next + HEADER_SIZE)), last_byte),
            _ if is_zero_filled => (Harm::ZeroFilled, zeros.max(self.before.map_or(0, |_| end)).min(size - 1)..size),
            _ => (Harm::Overwritten(hole.content()?), end.min(size - 1)..size),
        };
        let whereabouts = self.whereabouts(end.min(span.start));
        self.restored.doubted.extend(doubted.map(|from| self.homes(from..end)));
        self.restored.spoilt.push(self.home(end)..u64::MAX);
        self.add_gap(self.homes(due.min(size)..size), GapKind::End);
        self.restored.stories.push(Story::at(harm, span, whereabouts));
        Ok(())
    }
}
