//! Where the recording ends, in a data file whose size does not confirm the header's count.
//!
//! Disk checks round a file up to a cluster, and carving tools leave other files behind it. The jump at the stated
//! end is held against the recording itself: against places where it is known to run on, and against false joins.

use std::ops::Range;

use super::bad_sectors::SHORTEST_SILENCE;
use super::column_stats::ColumnStats;
use super::grid::Grid;
use super::verdict::Ending;
use crate::damage::{CERTAIN, CONTEXT, Content, LARGEST_CLUSTER, SECTOR, jump_evidence, roundness};
use crate::findings::Result;

/// Places in the recording that a join is compared with, and the fewest that say anything.
const PLACES: u64 = 128;
const FEWEST_PLACES: usize = 16;
/// Columns that are asked. More take time, and tell no more.
const MOST_ASKED: usize = 32;
/// Nats by which a break must exceed all that the recording does at those places.
const CLEAR: f64 = CERTAIN / 2.0;
/// Nats within which a false join is as good as the one in question.
const AS_GOOD: f64 = 2.0;
/// One false join in so many may be that good, since a tone comes back to its phase.
const LUCKY_JOINS: usize = 32;
/// The signal's own sharpest edge is looked for in each of so many stretches of so many words.
const EDGES: u64 = 16;
const EDGE_WORDS: u64 = 1 << 16;
/// A signal has died away if so many of its last scans lie within so many steps of the silence behind them.
const LAST_SCANS: u64 = 16;
const FADED: f64 = 2.0;

/// A place between two scans, and the recording before it.
struct Boundary<'a> {
    grid: &'a Grid,
    at: u64,
    /// The bytes in which the columns mean what they do just before `at`.
    recording: Range<u64>,
    /// The scans behind `at` that are looked at. Every comparison gets as many.
    rows: u64,
}

impl<'a> Boundary<'a> {
    fn new(grid: &'a Grid, recording: Range<u64>) -> Self {
        let (at, rows) = (recording.end, ((grid.len() - recording.end) / grid.scan_size()).min(CONTEXT as u64));
        Self { grid, at, recording, rows }
    }

    fn asked(&self, rows: Range<u64>) -> Result<Vec<Vec<f64>>> {
        Ok(self.grid.columns_of(rows)?.into_iter().step_by(self.grid.columns.div_ceil(MOST_ASKED)).collect())
    }

    fn before(&self, end: u64) -> Result<Vec<Vec<f64>>> {
        self.asked(self.grid.rows_before(end, CONTEXT as u64, self.recording.start))
    }

    /// For each column, the evidence that the scans from `start` on do not follow those that end at `end`.
    fn jumps(&self, end: u64, start: u64) -> Result<Vec<f64>> {
        let limit = if start < self.at { self.at } else { u64::MAX };
        let after = self.asked(self.grid.rows_after(start, self.rows, limit))?;
        Ok(self.before(end)?.iter().zip(&after).map(|(before, after)| jump_evidence(before, after)).collect())
    }

    fn nats(&self, end: u64, start: u64) -> Result<f64> {
        Ok(self.jumps(end, start)?.iter().sum())
    }

    /// Starts of scans all over a range, at uneven distances so that they keep no signal's beat.
    fn places(&self, within: Range<u64>) -> Vec<u64> {
        const GOLDEN: f64 = 0.618_033_988_749_895;
        let scans = (within.end - within.start) / self.grid.scan_size();
        let scan = |index: u64| ((index as f64 * GOLDEN).fract() * scans as f64) as u64;
        let mut places: Vec<_> = (1..=PLACES).map(|index| within.start + scan(index) * self.grid.scan_size()).collect();
        places.sort_unstable();
        places.dedup();
        places.retain(|&place| place > within.start && place != self.at);
        places
    }

    /// Whether the signal jumps by more here than anywhere that it is known to run on.
    fn stands_out(&self, nats: f64) -> Result<bool> {
        if nats < CLEAR {
            return Ok(false);
        }
        for place in self.places(self.recording.clone()) {
            if self.nats(place, place)? + CLEAR > nats {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Whether the signal breaks where this place's cluster ends. A carving tool's next file starts there.
    fn breaks_at_the_clusters_end(&self) -> Result<bool> {
        let sizes = (SECTOR.ilog2()..=LARGEST_CLUSTER.ilog2()).map(|bits| 1 << bits);
        for end in sizes.map(|size| self.at.next_multiple_of(size)).filter(|&end| end < self.grid.len()) {
            let end = end - (end - self.at) % self.grid.scan_size();
            let join = Self::new(self.grid, self.recording.start..end);
            if join.stands_out(join.nats(end, end)?)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Whether what follows fits better than the same rig's samples from another time would, but for `one_in` of those.
    fn runs_on(&self, nats: f64, one_in: usize) -> Result<bool> {
        let mut places = self.places(self.recording.clone());
        if places.len() < PLACES as usize / 2 {
            places = self.places(self.recording.start..self.grid.len());
        }
        let mut as_good = 0;
        for &place in &places {
            as_good += usize::from(self.nats(self.at, place)? < nats + AS_GOOD);
        }
        Ok(nats < 0.0 && places.len() >= FEWEST_PLACES && as_good * one_in < places.len())
    }

    fn content_at(&self, at: u64) -> Result<Option<Content>> {
        Ok(self.grid.junk_in(&self.grid.data.read(at..at + SECTOR + self.grid.scan_size())?))
    }

    /// The fill, text or noise that follows, if the recording has none of the kind.
    fn junk(&self) -> Result<Option<Content>> {
        let Some(junk) = self.content_at(self.at)? else { return Ok(None) };
        for place in self.places(self.recording.clone()).into_iter().filter(|place| place + SECTOR <= self.at) {
            if self.content_at(place)? == Some(junk) {
                return Ok(None);
            }
        }
        Ok(Some(junk))
    }

    /// Whether fill cuts a signal off that is still moving. One that dies away comes close to it first.
    fn is_cut_off_by_fill(&self) -> Result<bool> {
        let grid = self.grid;
        if grid.len() - self.at < SHORTEST_SILENCE || !matches!(self.junk()?, Some(Content::Fill(_))) {
            return Ok(false);
        }
        let fill = grid.words(self.at..self.at + grid.word_size())?[0];
        let is_moving = |values: &Vec<f64>| {
            let distance = values.iter().map(|value| (value - fill).abs()).sum::<f64>() / values.len() as f64;
            let changes = values.array_windows().filter(|[one, next]| one != next).count();
            values.last() != Some(&fill) && distance > FADED * grid.grain(0.0) && changes > values.len() / 4
        };
        Ok(grid.columns_of(grid.rows_before(self.at, LAST_SCANS, self.recording.start))?.iter().any(is_moving))
    }

    /// Whether most columns that were on a course leave it. A blow or a step that ends a rest shows in no such column.
    fn breaks_a_course(&self, jumps: &[f64]) -> Result<bool> {
        let before = self.before(self.at)?;
        let predictable =
            before.iter().zip(jumps).filter(|(values, _)| ColumnStats::of(self.grid, values).is_predictable());
        let (broken, whole): (Vec<f64>, Vec<f64>) = predictable.map(|(_, nats)| nats).partition(|&&nats| nats >= CLEAR);
        Ok(broken.len() > whole.len())
    }

    /// Whether the recording has edges of its own that come near this one. A round count may well fall on such an edge.
    fn has_like_edges(&self, nats: f64) -> Result<bool> {
        let (grid, scan_size) = (self.grid, self.grid.scan_size());
        let scans = (self.at - self.recording.start) / scan_size;
        for stretch in 0..EDGES {
            let [start, end] = [stretch, stretch + 1].map(|n| self.recording.start + scans * n / EDGES * scan_size);
            let rows = grid.rows_before(end, EDGE_WORDS / grid.columns as u64, start.saturating_sub(2 * scan_size));
            let words = grid.words(rows.clone())?;
            let scans: Vec<_> = words.chunks_exact(grid.columns).collect();
            let step = |[one, next]: &[&[f64]; 2]| one.iter().zip(*next).map(|(a, b)| (b - a).abs()).sum::<f64>();
            let steps: Vec<_> = scans.array_windows().map(step).collect();
            let rises = (2..).zip(steps.array_windows().map(|[step, next]| next - step));
            let Some((row, _)) = rises.max_by(|one, other| one.1.total_cmp(&other.1)) else { continue };
            let edge = rows.start + row * grid.scan_size();
            if 2.0 * self.nats(edge, edge)? > nats {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

/// What follows a recording that should fill these bytes. `None` if the signal runs on.
pub(super) fn behind(grid: &Grid, recording: Range<u64>) -> Result<Option<Ending>> {
    let join = Boundary::new(grid, recording);
    let jumps = join.jumps(join.at, join.at)?;
    let nats = jumps.iter().sum();
    // A disk check leaves just this, and a stale count seldom does.
    let fills_a_cluster = grid.len() - join.at < roundness(grid.len());
    if fills_a_cluster && join.is_cut_off_by_fill()? {
        return Ok(Some(Ending::Foreign(join.at)));
    } else if !join.stands_out(nats)? {
        let runs_on = join.runs_on(nats, if fills_a_cluster { PLACES as usize } else { LUCKY_JOINS })?;
        // An older take of a slow signal can fit by luck.
        return Ok((!runs_on || join.breaks_at_the_clusters_end()?).then_some(Ending::Doubtful(join.at)));
    }
    let is_known = join.places(join.recording.clone()).len() >= FEWEST_PLACES;
    let is_foreign = match (fills_a_cluster, join.junk()?.is_some()) {
        (true, true) => true,
        (true, false) | (false, true) => is_known,
        (false, false) => is_known && join.breaks_a_course(&jumps)? && !join.has_like_edges(nats)?,
    };
    Ok(Some(if is_foreign { Ending::Foreign(join.at) } else { Ending::Doubtful(join.at) }))
}

/// The start of the whole sectors of fill, text and noise with which the data ends, and what the first one holds.
fn last_junk(grid: &Grid) -> Result<(u64, Option<Content>)> {
    let (mut start, mut first) = (grid.len() / SECTOR * SECTOR, None);
    while start > 0 {
        let from = start.saturating_sub(LARGEST_CLUSTER);
        let piece = grid.data.read(from..start + grid.scan_size())?;
        while start > from {
            let Some(junk) = grid.junk_in(&piece[(start - SECTOR - from) as usize..]) else {
                return Ok((start, first));
            };
            (start, first) = (start - SECTOR, Some(junk));
        }
    }
    Ok((start, first))
}

/// The offset from which the data is padding and not signal, if it ends so. Padding starts anywhere in a sector.
///
/// `series` lie one behind the other, and only the last one is asked; 1 for interlaced data.
pub(super) fn padding(grid: &Grid, series: u64) -> Result<Option<u64>> {
    let (start, junk) = last_junk(grid)?;
    // Less than a sector of padding comes from rounding the file up to one.
    if start == 0 || junk.is_none() && start < grid.len() {
        return Ok(None);
    }
    let join = |at: u64| Boundary::new(grid, at - at / grid.scan_size() / series * grid.scan_size()..at);
    let sector = grid.data.read(start - SECTOR..start)?;
    let fill = match junk {
        Some(Content::Fill(byte)) => byte,
        None => sector.last().copied().unwrap_or_default(),
        Some(_) => return Ok(join(start).junk()?.map(|_| start - SECTOR)),
    };
    let from = start - sector.iter().rev().take_while(|&&byte| byte == fill).count() as u64;
    let at = from.next_multiple_of(grid.scan_size());
    Ok((at + grid.scan_size() <= grid.len() && join(at).is_cut_off_by_fill()?).then_some(at))
}
