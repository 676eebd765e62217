//! The cheap look at a sector's edge, taken while its bytes are read anyway. It only decides where the meter is asked.

use super::measure::{quick_ln, tamed};
use super::thresholds::{BYTES_PER_EDGE, FEWEST_EDGES, FINELY_SCREENED, PAGE_BONUS, ROUNDING};
use crate::damage::{PAGE, SECTOR, roundness};

/// The rows on each side of an edge that are looked at.
pub(crate) const SCREENED_ROWS: usize = 12;
/// The second differences that lie wholly on one side.
const BENDS: usize = SCREENED_ROWS - 2;

/// How far apart the edges are that are screened in a file of this size.
pub(crate) fn screened_grid(size: u64) -> u64 {
    if size <= FINELY_SCREENED { SECTOR } else { PAGE }
}

/// How much the rows around an edge look like a break in their middle. Lanes of zeros count for nothing.
#[inline(always)]
pub(crate) fn screen<const LANES: usize>(rows: &[[f32; LANES]; 2 * SCREENED_ROWS], grain: f32) -> f32 {
    // The mean second differences before the edge, across it, and behind it.
    let mut sums = [[0.0; LANES]; 3];
    for (sums, firsts) in sums.iter_mut().zip([0..BENDS, BENDS..SCREENED_ROWS, SCREENED_ROWS..SCREENED_ROWS + BENDS]) {
        for first in firsts {
            for lane in 0..LANES {
                sums[lane] += (rows[first][lane] + rows[first + 2][lane] - 2.0 * rows[first + 1][lane]).abs();
            }
        }
    }
    let (mut scores, [before, across, after]) = ([0.0; LANES], sums);
    for lane in 0..LANES {
        let least = BENDS as f32 * (grain + f32::MIN_POSITIVE + ROUNDING * rows[SCREENED_ROWS - 1][lane].abs());
        let (calmer, rougher) =
            if before[lane] < after[lane] { (before[lane], after[lane]) } else { (after[lane], before[lane]) };
        let (jump, change) = (across[lane] * (BENDS / 2) as f32 / (rougher + least), rougher / (calmer + least));
        // Noise alone gives about 1. What is no number gives the most.
        let odds = tamed((0.5 + jump) * (1.0 + change) / 4.0);
        scores[lane] = quick_ln(if odds > 1.0 { odds } else { 1.0 });
    }
    let mut total = 0.0;
    for score in scores {
        total += score;
    }
    total
}

/// The edges that look most like breaks, in bounded memory.
#[derive(Debug, Default)]
pub(crate) struct ScreenedEdges {
    edges: Vec<(u64, f32)>,
    most: usize,
    /// No edge under this score can be among the best any more.
    least: f32,
}

impl ScreenedEdges {
    /// For a file of this size.
    pub(crate) fn new(size: u64) -> Self {
        Self { most: (FEWEST_EDGES + size / BYTES_PER_EDGE) as usize, ..Self::default() }
    }

    /// Prefers the edges of pages, where most damage begins.
    #[inline]
    pub(crate) fn add_sector(&mut self, offset: u64, score: f32) {
        self.add(offset, if roundness(offset) >= PAGE { PAGE_BONUS * score } else { score });
    }

    #[inline]
    pub(crate) fn add(&mut self, offset: u64, score: f32) {
        if score > self.least {
            self.edges.push((offset, score));
            if self.edges.len() >= 2 * self.most {
                self.keep_the_best();
            }
        }
    }

    fn keep_the_best(&mut self) {
        self.edges.sort_by(|one, other| other.1.total_cmp(&one.1).then(one.0.cmp(&other.0)));
        self.least = self.edges.get(self.most).map_or(self.least, |(_, score)| *score);
        self.edges.truncate(self.most);
    }

    /// In file order.
    pub(crate) fn offsets(mut self) -> Vec<u64> {
        self.keep_the_best();
        self.edges.sort_unstable_by_key(|(offset, _)| *offset);
        self.edges.into_iter().map(|(offset, _)| offset).collect()
    }
}
