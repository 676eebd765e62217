//! The layout of a file that `assemble` declines, and its faults. All guessing is in here.
//!
//! | Step | Gives |
//! |---|---|
//! | `heads`, `profile` | The headers in file order, and what is usual among them |
//! | `front` | The general header, the table, and where the events begin |
//! | `line` | The headers that belong to the recording, and by `crossing` a `seam` at each break |
//! | `moves` | Swapped clusters and repeats. They are undone and the file is scanned again, if that mends seams |
//! | `restore` | The bytes in their old places, and by `hole` and `edges` which of them are lost |
//! | `order` | Each event's blocks by channel and time, with wrong numbers and addresses corrected |

mod carve;
mod cursor;
mod draft;
mod edges;
mod front;
mod ground;
mod heads;
mod hole;
mod length;
mod line;
mod moves;
mod order;
mod profile;
mod repeat;
mod restore;
mod resync;
mod seam;
mod table;

use std::collections::HashSet;

use front::Front;
use ground::Ground;
use line::{Line, Step, Suspicion};
use moves::Move;
use seam::{Kind, Unseen};

use super::fault::{Fault, Faults, Story};
use super::layout::Layout;
use super::records::{FILE_TYPE, MOST_EVENTS};
use super::scan::{Mark, Scan, examine, find_recording};
use super::trace::Blank;
use crate::damage::{Edit, ExtentMap, InFile, RangeSet, Rearranged, Restored};
use crate::error::Result;
use crate::io::Source;

/// Each costs a scan of the whole file. A later one finds what the moves of an earlier one hid.
const MOST_REARRANGEMENTS: usize = 3;
/// Mail headers and the like are far shorter.
const LONGEST_PREFIX: u64 = 1 << 20;

/// A step from a file towards what it was, and the faults that it undoes.
pub(super) struct Stage {
    /// Their offsets count in the map's source.
    pub(super) faults: Faults,
    pub(super) map: ExtentMap,
}

pub(super) struct Recovered {
    pub(super) layout: Layout,
    /// The last one's view is the layout's source.
    pub(super) stages: Vec<Stage>,
    pub(super) stories: Vec<Story>,
    pub(super) marks: Rearranged<Vec<Mark>>,
    pub(super) faults: Restored<Faults>,
    pub(super) blanks: InFile<Vec<Blank>>,
    /// Where another recording begins behind one without an end marker.
    pub(super) second: Option<Rearranged<u64>>,
}

impl Recovered {
    /// A layout that needed no recovery.
    pub(super) fn sound(layout: Layout, scan: &Scan) -> Self {
        let slots = layout.events.iter().filter_map(|event| Some((event.unwritten_slots.clone()?, "unwritten")));
        let (blanks, marks) = (InFile(slots.collect()), Rearranged(scan.marks.clone().unwrap_or_default()));
        Self {
            layout,
            stages: Vec::new(),
            stories: Vec::new(),
            marks,
            faults: Restored::default(),
            blanks,
            second: None,
        }
    }
}

/// A source as its scan shows it.
struct View<'a> {
    scan: &'a Scan,
    ground: Ground<'a>,
    front: Front,
}

impl<'a> View<'a> {
    fn of(source: &'a Source, scan: &'a Scan) -> Result<Self> {
        let ground = Ground::of(source, scan);
        Ok(Self { scan, front: front::read(&ground)?, ground })
    }

    fn draw(&self, suspicion: Suspicion) -> Result<Line> {
        line::follow(&self.ground, &self.front, suspicion)
    }

    /// A view of the source, and a new scan of that.
    fn through(&self, map: &ExtentMap) -> Result<(Source, Scan)> {
        let source = map.view(self.ground.source);
        let scan = Scan::of(&source, self.scan.marks.is_some())?;
        Ok((source, scan))
    }

    /// How many bytes stand before the general header.
    fn prefix(&self) -> Result<Option<u64>> {
        match self.scan.sections.first().and_then(|section| section.marker.as_ref()) {
            Some(first) if self.scan.general.file_type != FILE_TYPE => {
                find_recording(self.ground.source, 1..first.offset.min(LONGEST_PREFIX))
            }
            _ => Ok(None),
        }
    }
}

fn blanks(ground: &Ground<'_>, line: &Line) -> Result<Vec<Blank>> {
    let mut blanks = Vec::new();
    for step in &line.steps {
        match step {
            Step::Slots(slots) => blanks.push((slots.clone(), "unwritten")),
            Step::Seam(seam) => {
                let due = seam.cursor.due;
                let name = match seam.kind.slip() {
                    Some(1..) => "inserted",
                    _ if ground.source.read(due..due + 4)? == [0; 4] => "zeroed",
                    _ => "unexplained",
                };
                let next = ground.heads.get(seam.strays.start + usize::from(seam.is_torn));
                blanks.push((due..next.map_or(u64::MAX, |head| head.offset()), name));
            }
            _ => {}
        }
    }
    blanks.retain(|(span, _)| !span.is_empty());
    Ok(blanks)
}

/// What lies between the file and a view of it.
#[derive(Default)]
struct History {
    blanks: InFile<Vec<Blank>>,
    stages: Vec<Stage>,
    doubted: RangeSet,
}

impl History {
    fn adopt(&mut self, map: ExtentMap, faults: Faults) {
        self.doubted = self.doubted.iter().flat_map(|range| map.to_view(range)).collect();
        self.stages.push(Stage { faults, map });
    }

    fn adopt_moves(&mut self, map: ExtentMap, moves: Vec<Move>) {
        let mut faults = Faults::default();
        for Move { edit, doubted } in moves {
            match edit {
                Edit::Swap(first, second) => {
                    let size = doubted.iter().map(|range| range.end - range.start).sum();
                    faults.push(Fault::Swapped { first, second, doubted: size });
                    // Each doubted range has its twin in the other cluster, so together they stay the same under the swap.
                    self.doubted.extend(doubted);
                }
                Edit::Repeat(range) => faults.push(Fault::Repeated(range)),
                _ => {}
            }
        }
        self.adopt(map, faults);
    }
}

/// Undoes swaps and repeats for as long as that leaves fewer seams. `line` is the view's final one.
fn rearrange(view: View<'_>, line: Line, mut history: History) -> Result<Recovered> {
    if line.has_met_a_break && history.stages.len() <= MOST_REARRANGEMENTS {
        let wary = view.draw(Suspicion::Any)?;
        let moves = moves::find(&view.ground, &wary)?;
        if !moves.is_empty() {
            let map = ExtentMap::undoing(moves.iter().map(|found| &found.edit), view.ground.source.len());
            let (source, scan) = view.through(&map)?;
            let next = View::of(&source, &scan)?;
            if next.draw(Suspicion::Any)?.seams().count() < wary.seams().count() {
                drop((view, line, wary));
                history.adopt_moves(map, moves);
                let line = next.draw(Suspicion::Final)?;
                return rearrange(next, line, history);
            }
        }
    }
    view.ground.renew_budget();
    lay_out(view, line, history)
}

/// Whether every block that a line takes for foreign is one that it misses, and no header leads astray. The blocks
/// are then only in an unusual order, which is legal.
fn is_only_out_of_order(ground: &Ground<'_>, line: &Line) -> bool {
    let unseen = line.seams().flat_map(|seam| &seam.unseen);
    let missed: HashSet<_> = unseen
        .filter_map(|unseen| if let Unseen::Block(owner, block) = unseen { Some((*owner, block.number)) } else { None })
        .collect();
    let is_missed = |index: usize| {
        let block = ground.heads[index].block();
        block.is_some_and(|(owner, block)| !block.traits.is_astray && missed.contains(&(owner, block.number)))
    };
    let mut in_place = line.seams().filter(|seam| seam.kind == Kind::InPlace && !seam.strays.is_empty()).peekable();
    in_place.peek().is_some() && in_place.all(|seam| seam.strays.clone().all(is_missed))
}

/// Whether the blocks that a line takes for foreign, with no sign of that in the samples, have at most one wrong
/// field if they are believed. Any order of blocks is legal, and a few may keep to one by chance.
fn is_simpler_as_it_lies(view: &View<'_>, line: &Line) -> Result<bool> {
    let View { ground, front, .. } = view;
    for seam in line.seams() {
        if seam.kind != Kind::InPlace || !seam.leads_on(&ground.heads) || ground.is_spliced_before(seam.strays.start)? {
            return Ok(false);
        }
    }
    if line.seams().next().is_none() {
        return Ok(false);
    }
    let believing = view.draw(Suspicion::BreaksOnly)?;
    if believing.seams().next().is_some() {
        return Ok(false);
    }
    let layout = Layout { table: front.table.clone(), ..Layout::bare(ground.source, front.header.clone()) };
    let mut faults = Faults::default();
    order::events(&layout, restore::restore(ground, &believing)?.drafts, false, &mut faults)?;
    Ok(faults.errors() <= 1)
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
    let view = View::of(source, scan)?;
    let line = view.draw(Suspicion::Final)?;
    let mut history = History { blanks: InFile(blanks(&view.ground, &line)?), ..History::default() };
    let Some(start) = view.prefix()? else { return rearrange(view, line, history) };

    let (map, mut faults) = (ExtentMap::of(start..source.len()), Faults::default());
    faults.push(Fault::Prefix(start));
    let (source, scan) = view.through(&map)?;
    history.adopt(map, faults);
    let view = View::of(&source, &scan)?;
    let line = view.draw(Suspicion::Final)?;
    rearrange(view, line, history)
}

fn lay_out(view: View<'_>, mut line: Line, history: History) -> Result<Recovered> {
    if is_only_out_of_order(&view.ground, &line) || is_simpler_as_it_lies(&view, &line)? {
        line = view.draw(Suspicion::BreaksOnly)?;
    }
    let (View { scan, ground, front }, History { blanks, mut stages, doubted }) = (view, history);

    let restored = restore::restore(&ground, &line)?;
    let mut marks = Rearranged(scan.marks.clone().unwrap_or_default());
    for range in restored.unscanned.iter().filter(|_| scan.marks.is_some()) {
        examine(&ground.source.read(range.clone())?, range.start, &mut marks);
    }
    let Front { header, is_header_lost, table, start, faults: mut found, mut stories, is_explained, .. } = front;
    found.absorb(line.faults);
    found.extend(scan.stopped_at.map(Fault::TooManyEvents));
    found.extend(restored.second.map(|start| Fault::SecondRecording(*start)));
    stories.extend(restored.stories);

    let map = restored.map;
    let mut layout = Layout {
        is_header_lost,
        table,
        start: start.min(ground.source.len()),
        end_marker: restored.end_marker.map(|marker| (marker.offset, marker.header.identifier)),
        spoilt: restored.spoilt.into_iter().collect(),
        ..Layout::bare(&map.view(ground.source), header)
    };
    let mut faults = Restored(Faults::default());
    let is_damaged = found.errors() > 0 || !stories.is_empty();
    layout.events = order::events(&layout, restored.drafts, is_damaged, &mut faults)?;
    stories.extend(table::replace_stranded(&mut layout).into_iter().filter(|_| !is_explained));
    let doubted = doubted.iter().flat_map(|range| map.to_view(range)).chain(restored.doubted);
    layout.doubt(&RangeSet::from_iter(doubted));
    if !stories.is_empty() {
        layout.lost_events = lost_events(&layout);
    }
    stages.push(Stage { faults: found, map });
    Ok(Recovered { layout, stages, stories, marks, faults, blanks, second: restored.second })
}
