//! Turning each event as it lies in the file into its channels' blocks in time order.

mod anchors;
mod boundary;
mod bounds;
mod context;
mod filler;
mod guesses;
mod intruders;
mod numbering;
mod ordered_event;
mod ownership;
mod pre_history;
mod readdress;
mod sequence;
mod time_zero;

use std::collections::BTreeMap;

use bounds::{stray_at_an_end, stray_in_the_voice};
use context::OrderContext;
use filler::Budget;
use ordered_event::{OrderedEvent, Turns};
use ownership::HeldNumbers;
use pre_history::PreHistory;
use sequence::Sequence;

use super::draft::{EventDraft, Gap};
use super::profile::Profile;
use crate::damage::evidence::hull;
use crate::damage::{LARGEST_CLUSTER, PAGE, RangeSet, SECTOR};
use crate::findings::Result;
use crate::io::Window;
use crate::xmx::fault::{Fault, Faults, Missing};
use crate::xmx::layout::{EventLayout, Layout};
use crate::xmx::records::{EventHeader, HEADER_SIZE, span};
use crate::xmx::runs::{self, Lanes, Run, is_complete, number_range};
use crate::xmx::track::BlockTrack;

/// `layout` has all but its events. `is_damaged` says that an error is known already.
pub(super) fn events(
    layout: &Layout,
    profile: &Profile,
    drafts: Vec<EventDraft>,
    is_damaged: bool,
    faults: &mut Faults,
) -> Result<Vec<EventLayout>> {
    let headers = drafts.iter().filter_map(EventDraft::filled_header);
    let rings = headers.filter_map(|header| u64::try_from(header.pre_history_buffers).ok());
    let longest_ring = rings.max().unwrap_or(0);
    let mut starts = drafts.iter().filter_map(EventDraft::start_without_a_ring);
    let first = starts.next().unwrap_or(1);
    let mut context = OrderContext {
        window: Window::new(&layout.source),
        table: &layout.table,
        lost: &layout.lost,
        faults,
        voice: layout.table.voice(),
        event: 0,
        suspect: Vec::new(),
        guesses: Default::default(),
        profile,
        usual_start: starts.all(|start| start == first).then_some(first),
        longest_ring,
        is_untriggered: !layout.is_header_lost && layout.header.triggered == 0 && longest_ring == 0,
        is_damaged,
        fill_budget: Budget::for_file_of(layout.source.len()),
    };

    let settle = |(event, draft)| {
        context.event = event;
        context.settle(draft)
    };
    drafts.into_iter().enumerate().map(settle).collect()
}

/// Whether damage lies before an event's first block, and so may have taken a whole ring.
fn begins_with_damage(draft: &EventDraft, tracks: &[BlockTrack]) -> bool {
    let firsts = tracks.iter().flat_map(|track| &track.runs).map(|run| run.first);
    let seen = firsts.filter(|block| !block.is_lost()).map(|block| block.offset).min();
    draft.damage_in(0..seen.unwrap_or(u64::MAX)).is_some()
}

/// Each channel's blocks in time order.
struct SortedEvent {
    lanes: Lanes,
    is_changed: bool,
    missing: Vec<Missing>,
}

impl OrderContext<'_> {
    /// The blocks by channel, the channels that share a counter, and whether every block has found a channel.
    fn by_channel(&mut self, draft: &mut EventDraft) -> Result<(Lanes, Vec<usize>, bool)> {
        let (mut lanes, mut strays) = (Lanes::new(), Vec::new());
        for (owner, runs) in std::mem::take(&mut draft.lanes) {
            match self.table.channel_of(owner) {
                Some(channel) => drop(lanes.insert(channel, runs)),
                None => strays.extend(runs::blocks(&runs)),
            }
        }
        strays.sort_by_key(|block| block.number);
        let sharing = ownership::sharing_a_counter(&lanes, self.voice);
        let are_complete = || lanes.range(..self.voice).all(|(&channel, _)| is_complete(&lanes, &[channel]));
        let is_in_order = strays.is_empty() && (!sharing.is_empty() || are_complete());
        let all_found = is_in_order || self.readdress(draft, &mut lanes, strays, &sharing)?;
        Ok((lanes, sharing, all_found))
    }

    fn sort(
        &mut self,
        draft: &EventDraft,
        lanes: Lanes,
        sharing: &[usize],
        pre: Option<PreHistory>,
    ) -> Result<SortedEvent> {
        let own_counters = lanes.keys().filter(|channel| !sharing.contains(channel)).map(|&channel| vec![channel]);
        let counters = own_counters.chain((!sharing.is_empty()).then(|| sharing.to_vec()));
        let (mut sorted, mut holdings) =
            (SortedEvent { lanes: Lanes::new(), is_changed: false, missing: Vec::new() }, None);
        let ranges: BTreeMap<_, _> =
            lanes.range(..self.voice).map(|(&channel, runs)| (channel, number_range(runs))).collect();
        for channels in counters {
            let is_voice = channels == [self.voice];
            let bounds = if is_voice {
                (self.voice_start(draft, &lanes, sharing, pre), None)
            } else {
                self.bounds(draft, &lanes, &ranges, &channels, pre)
            };
            let stray = match (&draft.header, pre) {
                (Some(header), _) if is_voice => stray_in_the_voice(header, &lanes[&self.voice]),
                (Some(header), None) => stray_at_an_end(header, &lanes, &channels, &ranges),
                (_, Some(pre)) if !is_voice => pre.stray(channels.iter().flat_map(|channel| &lanes[channel])),
                _ => None,
            };
            if bounds == (None, None) && stray.is_none() && is_complete(&lanes, &channels) {
                continue;
            }
            let holdings = holdings.get_or_insert_with(|| {
                if sharing.is_empty() { HeldNumbers::of(&lanes) } else { HeldNumbers::of(&Lanes::new()) }
            });
            let pre = pre.filter(|_| channels[0] != self.voice);
            let (channels, in_ring) = (&channels[..], self.without_voice(&channels));
            let sequence = Sequence { event: draft, lanes: &lanes, channels, in_ring, is_voice, pre, bounds, stray };
            let mut result = self.order(&sequence, holdings)?;
            sorted
                .lanes
                .extend(channels.iter().map(|channel| (*channel, result.lanes.remove(channel).unwrap_or_default())));
            sorted.is_changed |= result.is_changed;
            sorted.missing.extend(result.missing);
        }
        for (channel, runs) in lanes {
            sorted.lanes.entry(channel).or_insert_with(|| runs::by_number(runs));
        }
        Ok(sorted)
    }

    fn settle(&mut self, mut draft: EventDraft) -> Result<EventLayout> {
        let errors_before = self.faults.errors();
        if self.is_lost_at(draft.span.start..span!(EventHeader.total_buffers, draft.span.start).end) {
            draft.header = None;
        }
        intruders::take_out(&mut draft);
        let (lanes, sharing, all_found) = self.by_channel(&mut draft)?;
        let mut pre = PreHistory::of(&draft, &lanes, self.voice, self.is_untriggered);
        let SortedEvent { lanes, is_changed, missing } = self.sort(&draft, lanes, &sharing, pre)?;
        let lanes = lanes.into_iter().filter(|(_, runs)| !runs.is_empty());
        let mut tracks: Vec<_> = lanes.map(|(channel, runs)| BlockTrack::new(channel, runs, self.lost)).collect();

        (self.guesses.has_missing, self.guesses.has_homeless) = (!missing.is_empty(), !all_found);
        let blocks_were_cut_out = self.report_missing_and_next(&draft, missing);
        self.guesses.explain_the_size = blocks_were_cut_out;
        let errors_in_blocks = self.faults.errors();
        let data_offset = self.check_boundary(&draft, &tracks, &mut pre, blocks_were_cut_out);
        self.guesses.has_moved_the_boundary = self.faults.errors() > errors_in_blocks;
        let channels = tracks.iter().filter(|track| track.channel != self.voice);
        let starts_as_usual = channels.map(|track| track.runs[0].first.number).min() == self.usual_start;
        let mut is_zero_uncertain = match draft.filled_header() {
            Some(header) => header.pre_history_buffers > 0 && begins_with_damage(&draft, &tracks),
            None => !(self.is_untriggered && starts_as_usual),
        };
        if let Some(pre) = pre {
            is_zero_uncertain = !self.place_time_zero(&draft, &mut tracks, pre)?;
            draft.header.iter_mut().for_each(|header| header.last_pre_history = pre.last as i32);
        }

        let stored = |run: &Run| run.bytes() + HEADER_SIZE * u64::from(run.count);
        let slots = draft.gaps.iter().filter(|gap| !gap.is_damage()).map(|gap| gap.span.end - gap.span.start);
        let accounted = tracks.iter().flat_map(|track| &track.runs).map(stored).chain(slots).sum::<u64>();
        self.guesses.has_wrong_fields = self.faults.errors() > errors_before;
        let (end, guesses) = (draft.span.start + HEADER_SIZE + accounted, std::mem::take(&mut self.guesses));
        let is_faulty = guesses.has_wrong_fields || draft.gaps.iter().any(Gap::is_damage);
        let has_guessed = guesses.have_a_rival() || !all_found || guesses.changed().next().is_some();
        // Zeros over a ring's last block pass for unwritten slots, and then only damage elsewhere hints at them.
        let may_hide_a_hole = self.is_damaged && draft.gaps.iter().any(|gap| !gap.is_damage());
        if is_faulty && has_guessed || draft.lacks_headers() || draft.is_off_by_sectors() || may_hide_a_hole {
            self.suspect_the_unanchored(&draft, &mut tracks, pre, &sharing);
        }
        let (turns, voice, voice_shares) =
            (self.turns(&draft, &sharing, guesses.has_missing), self.voice, sharing.contains(&self.voice));
        let sharing = self.without_voice(&sharing);
        let ordered = OrderedEvent {
            draft: &draft,
            tracks: &tracks,
            pre,
            end,
            is_faulty,
            profile: self.profile,
            turns,
            sharing,
            voice,
            voice_shares,
        };
        self.suspect.extend(guesses.doubt(&ordered));
        let has_foreign_header = guesses.has_moved_the_boundary && ordered.states_other_offsets(data_offset);
        let is_filled = end == draft.span.end;
        if draft.header.is_none() && (!is_filled || pre.is_none() && !starts_as_usual) {
            self.suspect_a_missing_start(&tracks);
        }
        let suspect = RangeSet::from_iter(std::mem::take(&mut self.suspect));
        tracks.iter_mut().for_each(|track| track.mark_suspect(&suspect));
        let has_losses = tracks.iter().any(BlockTrack::has_losses);
        Ok(EventLayout {
            is_whole: draft.filled_header().is_some() && all_found && !is_changed && is_filled && !has_losses,
            is_faulty,
            has_guessed: has_guessed || draft.is_off_by_sectors() && !has_foreign_header,
            has_foreign_header,
            unwritten_slots: draft.gaps.iter().find(|gap| !gap.is_damage()).map(|gap| gap.span.clone()),
            is_zero_uncertain: is_zero_uncertain && !tracks.is_empty(),
            last_pre_history: pre.map(|pre| pre.last),
            span: draft.span,
            header: draft.header,
            data_offset,
            tracks,
        })
    }

    fn turns(&self, draft: &EventDraft, sharing: &[usize], has_missing: bool) -> Turns {
        let (has_no_order, is_doubtful) = (self.profile.cycle.is_none(), self.profile.has_a_doubtful_order());
        match self.without_voice(sharing).len() {
            channels @ 1.. if (draft.cut().is_some() || has_missing) && channels < self.voice => Turns::Unseen,
            2.. if draft.cut().is_some() && self.profile.is_thin() => Turns::Unseen,
            // The few blocks before a cut may pass for those of channels that count alone.
            0 if draft.cut().is_some() && self.profile.channels_share && self.voice > 1 => Turns::Unseen,
            _ if self.profile.has_few_links() && draft.lacks_headers() => Turns::Unseen,
            1.. if (has_no_order || is_doubtful) && sharing.contains(&self.voice) => Turns::Unknown,
            2.. if has_no_order || is_doubtful && draft.header.is_none() => Turns::Unknown,
            _ => Turns::Known,
        }
    }

    /// With the event's header gone too, a first block without a header may be the end of a ring, or of the event before.
    fn suspect_a_missing_start(&mut self, tracks: &[BlockTrack]) {
        let firsts = tracks.iter().flat_map(|track| &track.runs).map(|run| run.first).filter(|block| !block.is_lost());
        let first = firsts.min_by_key(|block| block.offset);
        let unseen = first.filter(|block| self.is_lost_at(block.offset..block.samples_at()));
        self.suspect.extend(unseen.map(|block| block.offset..block.end()));
    }

    /// Reports missing buffers and a wrong offset to the next event. Returns whether the one explains the other.
    fn report_missing_and_next(&mut self, draft: &EventDraft, missing: Vec<Missing>) -> bool {
        let found = draft.header.as_ref().filter(|_| draft.has_wrong_next).map(|header| header.next_event);
        let bytes: u64 = missing.iter().map(|missing| missing.bytes).sum();
        let are_cut_out =
            found.is_some_and(|found| found.checked_add(draft.drift) == Some((draft.span.end + bytes) as i64));
        // Only the event's end tells lost sectors from buffers that the recorder dropped.
        let has_no_end = draft.cut().is_some() || draft.shifted_from.is_some() || draft.has_wrong_next;
        if are_cut_out || has_no_end && bytes.is_multiple_of(SECTOR) {
            // Bytes that are taken out begin anywhere, and leave a block that is made of two.
            let places = || missing.iter().map(|missing| missing.after..missing.next.offset);
            let common = places()
                .reduce(|one, other| one.start.max(other.start)..one.end.min(other.end))
                .filter(|common| !common.is_empty());
            match common.or_else(|| hull(places()).filter(|_| are_cut_out)) {
                Some(place) => self.suspect.push(place),
                None => self.suspect.extend(places()),
            }
        }
        if let Some(first) = missing.iter().min_by_key(|missing| missing.next.offset).filter(|_| are_cut_out) {
            self.faults.push(Fault::BlocksRemoved { first: first.clone(), bytes });
            return true;
        }
        // Foreign clusters whose headers fit make the numbers leap by whole pages. Later blocks would leap back.
        let last_cluster = draft.span.end.saturating_sub(LARGEST_CLUSTER);
        let leap = missing.iter().map(|missing| missing.next.offset).min().filter(|&leap| leap >= last_cluster);
        self.suspect.extend(leap.filter(|_| bytes.is_multiple_of(PAGE)).map(|leap| leap - leap % PAGE..draft.span.end));
        self.faults.extend(missing.into_iter().map(Fault::Missing));
        let (at, event, right) = (draft.span.start, self.event, draft.span.end);
        self.faults.extend(found.map(|found| Fault::NextEvent { at, event, found, right }));
        false
    }
}
