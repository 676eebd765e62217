//! Bytes that the file holds twice. Noise never repeats itself, and a test tone does so all the time.

use std::ops::Range;

use super::grid::Grid;
use super::habit::cluster;
use crate::error::Result;
use crate::evidence::SECTOR;

/// Shorter stretches match by chance.
const SHORTEST: u64 = 32;
/// So many bytes tell one stretch from all others.
const SNIPPET: u64 = 256;
/// How far back the original of a repeat at a seam is looked for.
const REACH: u64 = 1 << 20;
/// Bytes that are compared at a time.
const STEP: u64 = 64 << 10;
/// Sectors that are remembered: a copy is seen up to about 16 MiB after its original.
const REMEMBERED: u64 = 1 << 13;
/// A file with more echoes has a signal that repeats.
const MOST_ECHOES: usize = 64;

/// The bytes in `copy` equal those `lag` bytes earlier.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Repeat {
    pub(super) copy: Range<u64>,
    pub(super) lag: u64,
}

impl Repeat {
    pub(super) fn len(&self) -> u64 {
        self.copy.end - self.copy.start
    }

    /// Grown at both ends for as long as the bytes match, but by no more than `most` at each.
    fn grown(mut self, grid: &Grid, most: u64) -> Result<Self> {
        let both = |range: Range<u64>| -> Result<_> {
            Ok(grid.data.read(range.start - self.lag..range.end - self.lag)?.into_iter().zip(grid.data.read(range)?))
        };
        let first = self.copy.start.saturating_sub(most).max(self.lag);
        while self.copy.start > first {
            let step = STEP.min(self.copy.start - first);
            let same = both(self.copy.start - step..self.copy.start)?.rev().take_while(|(a, b)| a == b).count() as u64;
            self.copy.start -= same;
            if same < step {
                break;
            }
        }
        let last = grid.len().min(self.copy.end + most);
        while self.copy.end < last {
            let step = STEP.min(last - self.copy.end);
            let same = both(self.copy.end..self.copy.end + step)?.take_while(|(a, b)| a == b).count() as u64;
            self.copy.end += same;
            if same < step {
                break;
            }
        }
        Ok(self)
    }

    /// Whether the copy is of a signal that does not itself repeat, as silence and test tones do.
    fn is_unique(&self, grid: &Grid) -> Result<bool> {
        let bytes = grid.data.read(self.copy.start..self.copy.end.min(self.copy.start + REACH))?;
        let length = (SNIPPET.max(2 * grid.scan()) as usize).min(bytes.len() / 2);
        let occurs_once = |start: usize| {
            let finder = memchr::memmem::Finder::new(&bytes[start..start + length]);
            finder.find(&bytes) == Some(start) && finder.find(&bytes[start + 1..]).is_none()
        };
        Ok(length > 0 && [0, bytes.len() / 4, bytes.len() / 2].into_iter().any(occurs_once))
    }

    /// The bytes to leave out, if the match is one copy right behind its original.
    fn stutter(&self, grid: &Grid) -> Result<Option<Range<u64>>> {
        if self.lag < SHORTEST || !(self.lag..2 * self.lag).contains(&self.len()) {
            return Ok(None);
        }
        // Any start gives the same result, so the roundest is named.
        let latest = self.copy.end - self.lag;
        let start = Some(self.copy.start.next_multiple_of(SECTOR)).filter(|&round| round <= latest);
        let start = start.unwrap_or(self.copy.start);
        let copy = Self { copy: start..start + self.lag, lag: self.lag };
        Ok(copy.is_unique(grid)?.then_some(copy.copy))
    }
}

/// The one place at which this many bytes repeat those just before them.
pub(super) fn stutter_of_size(grid: &Grid, size: u64) -> Result<Option<Range<u64>>> {
    if size < SHORTEST {
        return Ok(None);
    }
    let (mut found, mut looked_at, mut tries) = (Vec::new(), 0, 0);
    // A copy holds at least one whole probe.
    let (stride, probe) = (size / 2, (size / 2).min(SNIPPET));
    let per_read = (STEP / stride).max(1);
    for first in (size..grid.len()).step_by((stride * per_read) as usize) {
        let range = first..grid.len().min(first + stride * (per_read - 1) + probe);
        let (earlier, later) = (grid.data.read(range.start - size..range.end - size)?, grid.data.read(range)?);
        for (index, (one, other)) in earlier.chunks(stride as usize).zip(later.chunks(stride as usize)).enumerate() {
            let (at, length) = (first + index as u64 * stride, one.len().min(probe as usize));
            let is_flat = || one[..length].iter().all(|&byte| byte == one[0]);
            if at < looked_at || one[..length] != other[..length] || is_flat() {
                continue;
            }
            let repeat = Repeat { copy: at..at, lag: size }.grown(grid, 2 * size)?;
            (looked_at, tries) = (repeat.copy.end, tries + 1);
            found.extend(repeat.stutter(grid)?);
            if found.len() > 1 || tries > MOST_ECHOES {
                return Ok(None);
            }
        }
    }
    Ok(found.pop())
}

/// The bytes around `offset`, if they repeat those just before them.
pub(super) fn stutter_at(grid: &Grid, offset: u64) -> Result<Option<Range<u64>>> {
    let (start, snippet) = (offset.saturating_sub(REACH), grid.data.read(offset..offset + SHORTEST.max(grid.scan()))?);
    let Some(index) = memchr::memmem::rfind(&grid.data.read(start..offset)?, &snippet) else { return Ok(None) };
    let lag = offset - start - index as u64;
    Repeat { copy: offset..offset, lag }.grown(grid, 2 * lag)?.stutter(grid)
}

/// For each whole sector among `sectors` that is not flat, its offset and a few of its words mixed into one.
pub(super) fn prints_in(bytes: &[u8], offset: u64, sectors: Range<u64>) -> Vec<(u64, u64)> {
    const MIXER: u64 = 0x9e37_79b9_7f4a_7c15;
    let own = bytes.get((sectors.start - offset) as usize..sectors.end.saturating_sub(offset) as usize);
    let print = |sector: &[u8; SECTOR as usize]| {
        // Every ninth, so that they come from many columns.
        let words: [u64; 8] = std::array::from_fn(|index| u64::from_le_bytes(sector.as_chunks().0[9 * index]));
        let mixed = words.iter().fold(0, |print: u64, word| (print.rotate_left(23) ^ word).wrapping_mul(MIXER));
        words.iter().any(|word| *word != words[0]).then_some(mixed)
    };
    let sectors = (sectors.start..).step_by(SECTOR as usize).zip(own.unwrap_or_default().as_chunks().0);
    sectors.filter_map(|(at, sector)| Some((at, print(sector)?))).collect()
}

/// Sectors that look like earlier ones.
pub(super) struct Echoes {
    /// By the print's highest bits: a print and its offset.
    seen: Vec<(u64, u64)>,
    echoes: Vec<Repeat>,
}

impl Echoes {
    pub(super) fn new(grid: &Grid) -> Self {
        let slots = (grid.len() / SECTOR * 4).clamp(1, REMEMBERED);
        Self { seen: vec![(0, u64::MAX); slots as usize], echoes: Vec::new() }
    }

    pub(super) fn add(&mut self, prints: &[(u64, u64)]) {
        for &(at, print) in prints {
            if self.echoes.len() > MOST_ECHOES {
                return;
            }
            let slot = ((print >> 32) * self.seen.len() as u64) >> 32;
            let (known, earlier) = std::mem::replace(&mut self.seen[slot as usize], (print, at));
            if known != print || earlier > at {
                continue;
            }
            match self.echoes.last_mut().filter(|last| last.lag == at - earlier && at - last.copy.end < STEP) {
                Some(last) => last.copy.end = at + SECTOR,
                None => self.echoes.push(Repeat { copy: at..at + SECTOR, lag: at - earlier }),
            }
        }
    }

    /// Whether the signal itself repeats.
    pub(super) fn is_periodic(&self, grid: &Grid) -> bool {
        self.echoes.len() > MOST_ECHOES || self.echoes.iter().map(Repeat::len).sum::<u64>() > grid.len() / 4
    }

    /// The copies that begin and end with sectors, in a file whose signal does not repeat.
    pub(super) fn copies(&self, grid: &Grid) -> Result<Vec<Repeat>> {
        let mut copies: Vec<Repeat> = Vec::new();
        if self.is_periodic(grid) {
            return Ok(copies);
        }
        for Repeat { copy, lag } in &self.echoes {
            let Repeat { copy: matched, lag } =
                Repeat { copy: copy.start..copy.start, lag: *lag }.grown(grid, REACH)?;
            let whole = matched.start.next_multiple_of(SECTOR)..matched.end / SECTOR * SECTOR;
            if whole.is_empty() || copies.last().is_some_and(|last| last.copy.end > whole.start) {
                continue;
            }
            let spill = (whole.start - matched.start).max(matched.end - whole.end);
            // A signal that just starts its second period matches from the file's first byte to its last.
            let is_a_period = matched == (lag..grid.len());
            let repeat = Repeat { copy: whole, lag };
            let is_a_cluster = spill < grid.scan().max(SHORTEST / 2) && cluster(lag) > 0 && repeat.len() <= lag;
            if is_a_cluster && !is_a_period && repeat.is_unique(grid)? {
                copies.push(repeat);
            }
        }
        Ok(copies)
    }
}
