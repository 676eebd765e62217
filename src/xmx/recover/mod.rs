//! The layout of a file that `assemble` declines, and its faults. All guessing is in here.
//!
//! | Step | Gives |
//! |---|---|
//! | `headers`, `profile` | The scanned headers in file order, and what is usual among them. Both are in the `context` |
//! | `front` | The general header, the table, and where the events begin |
//! | `chain` | The headers that belong to the recording, with `length` for a block that leads to none. Where the next is not the one that is due, `resync` finds the cause and the place to go on, and that is a `chain_break` |
//! | `moves` | Repeats, and the `swaps` that broken `links` between neighbouring headers show. They are undone and the file is scanned again, and that is kept if less of it is broken |
//! | `restore` | An `ExtentMap` that gives each block its old length, and by `hole` and `edges` which bytes are lost |
//! | `order` | Each event's blocks by channel and time, with wrong numbers and addresses corrected, and a lost block for each missing number |
//!
//! A *marker* is an event header or the end marker. A block's *owner* is the channel, or the voice, that its header names.
//! A header is *due* where the one before it says that its samples end. A `slip` is how far later bytes have moved.

mod carve;
mod chain;
mod chain_break;
mod context;
mod cursor;
mod draft;
mod edges;
mod front;
mod headers;
mod hole;
mod length;
mod links;
mod moves;
mod order;
mod profile;
mod repeat;
mod restore;
mod resync;
mod splices;
mod swaps;
mod table;

use std::collections::HashSet;

use chain::{HeaderChain, SearchMode, Step};
use chain_break::{BreakCause, MissingHeader};
use context::RecoveryContext;
use front::Front;
use moves::Move;
use profile::Profile;

use super::fault::{Fault, Faults, StretchFault};
use super::layout::Layout;
use super::records::{FILE_TYPE, MOST_EVENTS};
use super::scan::{MarkCollector, SampleMarks, SampleNotes, Scan, find_missed_recording};
use super::several_causes::ForeignPlaces;
use super::trace::UnreadSpan;
use crate::damage::{Edit, ExtentMap, InFile, RangeSet, Rearranged, Restored};
use crate::findings::Result;
use crate::io::Source;

/// Each costs a scan of the whole file. A later one finds what the moves of an earlier one hid.
const MOST_REARRANGEMENTS: usize = 4;
/// Mail headers and the like are far shorter.
const LONGEST_PREFIX: u64 = 1 << 20;

/// A step from a file towards what it was, and the faults that it undoes.
pub(super) struct UndoLayer {
    /// Their offsets count in the map's source.
    pub(super) faults: Faults,
    pub(super) map: ExtentMap,
}

pub(super) struct Recovered {
    pub(super) layout: Layout,
    /// The last one's view is the layout's source.
    pub(super) layers: Vec<UndoLayer>,
    pub(super) stretches: Vec<StretchFault>,

    pub(super) foreign: Restored<ForeignPlaces>,
    pub(super) marks: Rearranged<SampleMarks>,
    /// Of the view that the marks lie in.
    pub(super) marked_size: u64,
    pub(super) faults: Restored<Faults>,
    pub(super) unread_spans: InFile<Vec<UnreadSpan>>,
    /// Where another recording begins behind one without an end marker.
    pub(super) second: Option<Rearranged<u64>>,
}

impl Recovered {
    /// A layout that `assemble` has made. Its blocks may still have moved as wholes.
    pub(super) fn assembled(layout: Layout, scan: &Scan) -> Self {
        let profile = || Profile::of(&headers::in_file_order(scan));
        let splices =
            if splices::may_be_in(&layout) { splices::in_layout(&layout, &profile(), false) } else { Vec::new() };
        Self { foreign: Restored(ForeignPlaces { splices, ..ForeignPlaces::default() }), ..Self::sound(layout, scan) }
    }

    /// A layout that needed no recovery.
    pub(super) fn sound(layout: Layout, scan: &Scan) -> Self {
        let slots = layout.events.iter().filter_map(|event| Some((event.unwritten_slots.clone()?, "unwritten")));
        let (unread_spans, marks) = (InFile(slots.collect()), Rearranged(scan.marks.clone().unwrap_or_default()));
        let (layers, stretches, foreign, faults, second) = Default::default();
        Self {
            marked_size: layout.source.len(),
            layout,
            layers,
            stretches,
            foreign,
            marks,
            faults,
            unread_spans,
            second,
        }
    }
}

/// A source as its scan shows it.
struct ScannedView<'a> {
    source: &'a Source,
    scan: &'a Scan,
    context: RecoveryContext<'a>,
    front: Front,
}

impl<'a> ScannedView<'a> {
    fn of(source: &'a Source, scan: &'a Scan) -> Result<Self> {
        let context = RecoveryContext::of(source, scan);
        Ok(Self { source, scan, front: front::read(&context)?, context })
    }

    fn follow(&self, mode: SearchMode) -> Result<HeaderChain> {
        chain::follow(&self.context, &self.front, mode)
    }

    /// A view of the source, and a new scan of that.
    fn through(&self, map: &ExtentMap) -> Result<(Source, Scan)> {
        let source = map.view(self.source);
        let scan = Scan::of(&source, self.scan.marks.is_some())?;
        Ok((source, scan))
    }

    /// How many bytes stand before the general header.
    fn prefix(&self) -> Result<Option<u64>> {
        match self.context.headers.first() {
            Some(first) if self.scan.general.file_type != FILE_TYPE => {
                find_missed_recording(&self.context.source, 1..first.offset().min(LONGEST_PREFIX))
            }
            _ => Ok(None),
        }
    }
}

fn unread_spans(context: &RecoveryContext<'_>, chain: &HeaderChain) -> Result<Vec<UnreadSpan>> {
    let mut unread_spans = Vec::new();
    for step in &chain.steps {
        match step {
            Step::Slots(slots) => unread_spans.push((slots.clone(), "unwritten")),
            Step::Break(chain_break) => {
                let due = chain_break.cursor.due;
                let name = match chain_break.cause.slip() {
                    Some(1..) => "inserted",
                    _ if context.source.read(due..due + 4)? == [0; 4] => "zeroed",
                    _ => "unexplained",
                };
                let next = context.headers.get(chain_break.foreign().start);
                unread_spans.push((due..next.map_or(u64::MAX, |scanned| scanned.offset()), name));
            }
            _ => {}
        }
    }
    unread_spans.retain(|(span, _)| !span.is_empty());
    Ok(unread_spans)
}

/// What lies between the file and a view of it.
#[derive(Default)]
struct EarlierLayers {
    unread_spans: InFile<Vec<UnreadSpan>>,
    layers: Vec<UndoLayer>,
    suspect: RangeSet,
    swapped: RangeSet,
    swaps: u64,
    /// Whether any has left bytes out.
    has_moved_bytes: bool,
}

impl EarlierLayers {
    fn adopt(&mut self, map: ExtentMap, faults: Faults) {
        for ranges in [&mut self.suspect, &mut self.swapped] {
            *ranges = ranges.iter().flat_map(|range| map.to_view(range)).collect();
        }
        self.layers.push(UndoLayer { faults, map });
    }

    fn adopt_moves(&mut self, map: ExtentMap, moves: Vec<Move>) {
        let mut faults = Faults::default();
        for Move { edit, suspect } in moves {
            match edit {
                Edit::Swap(first, second) => {
                    let size = suspect.iter().map(|range| range.end - range.start).sum();
                    self.swapped.extend([first.clone(), second.clone()]);
                    self.swaps += 1;
                    faults.push(Fault::Swapped { first, second, suspect: size });
                    // Each suspect range has its twin in the other cluster, so together they stay the same under the swap.
                    self.suspect.extend(suspect);
                }
                Edit::Repeat(range) => {
                    faults.push(Fault::Repeated(range));
                    self.has_moved_bytes = true;
                }
                _ => {}
            }
        }
        self.adopt(map, faults);
    }
}

/// Undoes swaps and repeats for as long as that leaves less that is broken. `chain` is the view's final one.
fn rearrange(view: ScannedView<'_>, chain: HeaderChain, mut earlier: EarlierLayers) -> Result<Recovered> {
    if chain.has_met_a_break && !view.context.is_spent() && earlier.layers.len() < MOST_REARRANGEMENTS {
        let (for_repeats, links) = (view.follow(SearchMode::WithRepeats)?, links::broken(&view.context)?);
        let moves = moves::among(&for_repeats, swaps::find(&view.context, &links)?);
        if !moves.is_empty() {
            let map = ExtentMap::undoing(moves.iter().map(|found| &found.edit), view.context.source.len());
            let (source, scan) = view.through(&map)?;
            let next = ScannedView::of(&source, &scan)?;
            let (breaks, left) = (for_repeats.breaks().count(), next.follow(SearchMode::WithRepeats)?.breaks().count());
            if left < breaks || left + links::broken(&next.context)?.len() < breaks + links.len() {
                drop((view, chain, for_repeats, links));
                earlier.adopt_moves(map, moves);
                let chain = next.follow(SearchMode::WithoutRepeats)?;
                return rearrange(next, chain, earlier);
            }
        }
    }
    view.context.renew_budget();
    lay_out(view, chain, earlier)
}

/// Whether every block that a chain takes for foreign is one that it misses, and each header leads to another. The blocks
/// are then only in an unusual order, which is legal.
fn is_only_out_of_order(context: &RecoveryContext<'_>, chain: &HeaderChain) -> bool {
    let missing = chain.breaks().flat_map(|chain_break| &chain_break.missing);
    let missed: HashSet<_> =
        missing.filter_map(MissingHeader::block).map(|(owner, block)| (owner, block.number)).collect();
    let is_missed = |index: usize| {
        let block = context.headers[index].block();
        block.is_some_and(|(owner, block)| !block.traits.leads_nowhere && missed.contains(&(owner, block.number)))
    };
    let mut in_place = chain
        .breaks()
        .filter(|chain_break| chain_break.cause == BreakCause::Overwritten && !chain_break.strays.is_empty())
        .peekable();
    in_place.peek().is_some() && in_place.all(|chain_break| chain_break.strays.clone().all(is_missed))
}

/// Whether the blocks that a chain takes for foreign, with no sign of that in the samples, have at most one wrong
/// field if they are believed. Any order of blocks is legal, and a few may keep to one by chance.
fn is_simpler_as_it_lies(view: &ScannedView<'_>, chain: &HeaderChain) -> Result<bool> {
    let ScannedView { context, front, .. } = view;
    let mut most_errors = 1;
    for chain_break in chain.breaks() {
        if chain_break.cause != BreakCause::Overwritten || !chain_break.leads_on(&context.headers) {
            return Ok(false);
        }
        let is_in_step_again = context.headers[chain_break.resume_index()].block().is_some();
        let has_no_ring = chain_break.cursor.ring.is_none();
        if is_in_step_again && has_no_ring && chain_break.wrong_numbers(&context.headers) > 1 {
            most_errors = 0;
        }
        if context.has_jump_before(chain_break.strays.start)? {
            // Whole rounds from elsewhere leave some error, so without one a channel has only begun early or late.
            if chain_break.strays.len() <= 2 * context.profile.owners().count() {
                return Ok(false);
            }
            most_errors = 0;
        }
    }
    if chain.breaks().next().is_none() {
        return Ok(false);
    }
    let trusting = view.follow(SearchMode::TrustLinks)?;
    if trusting.breaks().next().is_some() {
        return Ok(false);
    }
    let layout = Layout { table: front.table.clone(), ..Layout::bare(&context.source, front.header.clone()) };
    let mut faults = Faults::default();
    let events = order::events(
        &layout,
        &context.profile,
        restore::restore(context, &trusting, view.scan.marks.as_ref())?.drafts,
        false,
        &mut faults,
    )?;
    let is_all_in_doubt = events.iter().flat_map(|event| &event.tracks).any(|track| track.trusted().next().is_none());
    Ok(faults.errors() <= most_errors && !(is_all_in_doubt && context.profile.has_a_sure_order()))
}

/// The numbers that the general header's count promises and no event has.
fn lost_events(layout: &Layout) -> Vec<usize> {
    let mut present = Vec::new();
    for event in &layout.events {
        let following = present.last().map_or(1, |last| last + 1);
        present.push(event.header.as_ref().map_or(following, |header| i64::from(header.number)));
    }
    let count = i64::from(layout.header.event_count);
    let counts_the_end_marker = layout.end_marker.is_some() && present.last() == Some(&(count - 1));
    let announced = 1..=count - i64::from(counts_the_end_marker);
    if count > MOST_EVENTS as i64 || !present.iter().all(|number| announced.contains(number)) {
        return Vec::new();
    }
    present.sort_unstable();
    announced.filter(|number| present.binary_search(number).is_err()).map(|number| number as usize).collect()
}

/// `scan` is that of the whole source.
pub(super) fn recover(source: &Source, scan: &Scan) -> Result<Recovered> {
    let view = ScannedView::of(source, scan)?;
    let chain = view.follow(SearchMode::WithoutRepeats)?;
    let mut earlier =
        EarlierLayers { unread_spans: InFile(unread_spans(&view.context, &chain)?), ..EarlierLayers::default() };
    let Some(start) = view.prefix()? else { return rearrange(view, chain, earlier) };

    let (map, mut faults) = (ExtentMap::of(start..source.len()), Faults::default());
    faults.push(Fault::Prefix(start));
    let (source, scan) = view.through(&map)?;
    earlier.adopt(map, faults);
    earlier.has_moved_bytes = true;
    let view = ScannedView::of(&source, &scan)?;
    let chain = view.follow(SearchMode::WithoutRepeats)?;
    rearrange(view, chain, earlier)
}

fn lay_out(view: ScannedView<'_>, mut chain: HeaderChain, earlier: EarlierLayers) -> Result<Recovered> {
    if is_only_out_of_order(&view.context, &chain) || is_simpler_as_it_lies(&view, &chain)? {
        chain = view.follow(SearchMode::TrustLinks)?;
    }
    let (
        ScannedView { source, scan, context, front },
        EarlierLayers { unread_spans, mut layers, suspect, swapped, swaps, has_moved_bytes },
    ) = (view, earlier);

    let restored = restore::restore(&context, &chain, scan.marks.as_ref())?;
    let mut marks = Rearranged(scan.marks.clone().unwrap_or_default());
    let (mut notes, mut unscanned) = (SampleNotes::default(), MarkCollector::new(context.source.len()));
    for range in restored.unscanned.iter().filter(|_| scan.marks.is_some()) {
        notes.examine(0, range.start, &context.source.read(range.clone())?, context.source.len());
        unscanned.take(&mut notes);
    }
    marks.add(unscanned.marks());
    let Front { header, is_header_lost, table, start, drift, faults: mut source_faults, mut stretches, is_explained } =
        front;
    source_faults.absorb(chain.faults);
    source_faults.extend(scan.stopped_at.map(Fault::TooManyEvents));
    source_faults.extend(restored.second.map(|start| Fault::SecondRecording(*start)));
    stretches.extend(restored.stretches);

    let map = restored.map;
    let mut layout = Layout {
        is_header_lost,
        table,
        start: start.min(context.source.len()),
        end_marker: restored.end_marker.map(|marker| (marker.offset, marker.header.identifier)),
        lost: restored.lost.into_iter().collect(),
        ..Layout::bare(&map.view(source), header)
    };
    let mut faults = Restored(Faults::default());
    let is_damaged = source_faults.errors() > 0 || !stretches.is_empty();
    layout.events = order::events(&layout, &context.profile, restored.drafts, is_damaged, &mut faults)?;
    stretches.extend(table::replace_stranded(&mut layout).into_iter().filter(|_| !is_explained));
    let suspect = suspect.iter().flat_map(|range| map.to_view(range)).chain(restored.suspect);
    layout.mark_suspect(&RangeSet::from_iter(suspect));
    if !stretches.is_empty() {
        layout.lost_events = lost_events(&layout);
    }
    let has_slipped = restored.foreign.has_slipped || has_moved_bytes || drift != 0;
    let splices = splices::in_layout(&layout, &context.profile, has_slipped);
    let foreign = Restored(ForeignPlaces {
        has_slipped,
        splices,
        swaps,
        swapped: swapped.iter().flat_map(|range| map.to_view(range)).collect(),
        ..restored.foreign
    });
    layers.push(UndoLayer { faults: source_faults, map });
    Ok(Recovered {
        layout,
        layers,
        stretches,
        foreign,
        marks,
        marked_size: context.source.len(),
        faults,
        unread_spans,
        second: restored.second,
    })
}
