//! Going through the candidates in file order, and keeping the discontinuities that the signal cannot account for.

use std::ops::Range;

use super::candidates::{BLUR, JumpCandidate, window_bytes};
use super::column_stats::ShiftFit;
use super::discontinuity::Discontinuity;
use super::expectation::{Expectation, SizeHint};
use super::grid::Grid;
use super::regularity::{MOST_COINCIDENCES, on_a_beat};
use super::sweep::Sweep;
use crate::findings::Result;

/// So many jumps at equal distances are the signal's.
const FEWEST_BEATS: usize = 3;
/// More jumps than this at arbitrary places are the signal's own.
const MOST_UNALIGNED_JUMPS: usize = 3;
/// The same for columns that seem to change places by whole words.
const MOST_UNALIGNED_ROTATIONS: usize = 8;
/// Bad runs across which the words' step is checked.
const MOST_CROSSED: usize = 512;

/// Bytes that are known not to be samples.
#[derive(Debug, Clone)]
pub(super) struct KnownJunk {
    pub(super) range: Range<u64>,
    /// Whether they were added to the samples, and not written over them.
    pub(super) is_gained: bool,
}

#[derive(Debug, Default)]
pub(super) struct WalkResult {
    pub(super) jumps: Vec<Discontinuity>,
    /// Whether the signal jumps so often that a slip would pass for one more.
    pub(super) is_jumpy: bool,
    /// The first jump that may be the signal's own as well as a slip.
    pub(super) first_undecided: Option<u64>,
}

struct CandidateWalk<'a> {
    grid: &'a Grid,
    expectation: &'a Expectation,
    sweep: &'a Sweep,
    /// For each byte of a word, the candidates among the words that start there. Found when first needed.
    candidates: Vec<Option<Vec<JumpCandidate>>>,
    /// The byte of a word at which the words now start.
    phase: u64,
    /// Comparisons must not read before this offset, where the words are in another step.
    comparable_from: u64,
    /// Candidates before this offset are dealt with.
    done: u64,
    walked: WalkResult,
}

impl CandidateWalk<'_> {
    fn next_candidate(&mut self, limit: u64) -> Result<Option<u64>> {
        let candidates = match &mut self.candidates[self.phase as usize] {
            Some(candidates) => candidates,
            unknown => unknown.insert(Sweep::of(self.grid, self.phase, self.expectation)?.candidates),
        };
        let later = &candidates[candidates.partition_point(|candidate| candidate.at < self.done)..];
        Ok(later.first().map(|candidate| candidate.at).filter(|&at| at < limit))
    }

    fn step_by(&mut self, shift: u64, end: u64) {
        self.phase = (self.phase + shift) % self.grid.word_size();
        (self.comparable_from, self.done) = (end, self.done.max(end + BLUR * self.grid.scan_size()));
    }

    fn judge(&mut self, candidate: u64, limit: u64) -> Result<()> {
        let grid = self.grid;
        self.done = candidate + 1;
        if self.expectation.is_declared_break(candidate, BLUR * grid.scan_size()) {
            return Ok(());
        }
        let mut extremes = self.sweep.extremes.clone();
        extremes.rotate_left((candidate % grid.scan_size() / grid.word_size()) as usize);
        let Some(jump) = Discontinuity::at_candidate(grid, candidate, &(self.comparable_from..limit), &extremes)?
        else {
            return Ok(());
        };
        let end = jump.foreign_end.unwrap_or(jump.at);
        self.done = self.done.max(end + BLUR * grid.scan_size());
        if jump.fit.is_out_of_step() {
            self.step_by(jump.fit.shift(), jump.doubt.end);
        }
        self.walked.jumps.push(jump);
        Ok(())
    }

    /// A bad run hides a slip in it or close to it, but not the shift that the slip leaves behind.
    fn cross(&mut self, bad: &Range<u64>, limit: u64) -> Result<()> {
        let (grid, start) = (self.grid, bad.start.saturating_sub(self.grid.word_size()) + self.phase);
        let fit = ShiftFit::across(grid, &(start..bad.end.max(start)), &(self.comparable_from..limit))?;
        let Some(fit) = fit.filter(ShiftFit::is_out_of_step) else { return Ok(()) };
        self.phase = (self.phase + fit.shift()) % grid.word_size();
        let doubt = bad.start.saturating_sub(window_bytes(grid))..grid.len().min(bad.end + window_bytes(grid));
        self.walked.jumps.push(Discontinuity::somewhere_in(doubt, bad.start, fit));
        Ok(())
    }
}

/// `junk` must be in file order.
pub(super) fn walk(grid: &Grid, expectation: &Expectation, sweep: &Sweep, junk: &[KnownJunk]) -> Result<WalkResult> {
    let mut candidates = vec![None; grid.word_size() as usize];
    candidates[0] = Some(sweep.candidates.clone());
    let walked = WalkResult::default();
    let mut walk =
        CandidateWalk { grid, expectation, sweep, candidates, phase: 0, comparable_from: 0, done: 0, walked };

    let start_of = |index: usize| junk.get(index).map_or(grid.len(), |junk| junk.range.start);
    for index in 0..=junk.len() {
        while let Some(candidate) = walk.next_candidate(start_of(index))? {
            walk.judge(candidate, start_of(index))?;
        }
        let Some(KnownJunk { range, is_gained }) = junk.get(index) else { break };
        if !is_gained && index < MOST_CROSSED {
            walk.cross(range, start_of(index + 1))?;
        }
        walk.step_by(if *is_gained { range.end - range.start } else { 0 }, range.end.max(walk.comparable_from));
    }
    let mut walked = walk.walked;
    walked.drop_the_signals_own(grid, expectation);
    Ok(walked)
}

impl WalkResult {
    fn drop_the_signals_own(&mut self, grid: &Grid, expectation: &Expectation) {
        // What breaks in one column of many is no discontinuity, and must not lend its beat to one.
        self.jumps
            .retain(|jump| jump.fit.is_out_of_step() || jump.votes.many_break() || jump.votes.may_be_sharp_jump());
        self.jumps.sort_by_key(|jump| jump.at);
        let beat = on_a_beat(&self.jumps.iter().map(|jump| jump.at).collect::<Vec<_>>(), grid.len(), FEWEST_BEATS);
        let splits_words = |jump: &Discontinuity| !jump.fit.shift().is_multiple_of(grid.word_size());
        self.jumps.retain(|jump| splits_words(jump) || !beat.contains(&jump.at));

        let unaligned = |is_counted: fn(&Discontinuity) -> bool| {
            self.jumps.iter().filter(|jump| !jump.is_aligned() && is_counted(jump)).count()
        };
        let breaks = unaligned(|jump| !jump.fit.is_out_of_step() && jump.votes.many_break());
        let sharp = unaligned(|jump| !jump.fit.is_out_of_step() && jump.votes.is_sharp_jump());
        let rotations = unaligned(|jump| jump.fit.is_out_of_step());
        self.is_jumpy = sharp > MOST_UNALIGNED_JUMPS || !beat.is_empty();
        let hint = expectation.hint(grid);
        let is_damage = |jump: &Discontinuity| {
            if jump.fit.is_out_of_step() {
                return splits_words(jump) || rotations <= MOST_UNALIGNED_ROTATIONS;
            }
            // The one break that the size announces need not show in every column.
            let is_announced = hint == SizeHint::Slip && jump.votes.may_be_sharp_jump();
            if jump.is_aligned()
                && breaks as f64 * jump.alignment_chance < MOST_COINCIDENCES
                && (jump.votes.many_break() || is_announced)
            {
                return true;
            }
            let is_expected = match hint {
                SizeHint::Intact => false,
                SizeHint::Slip | SizeHint::SlipOrEnd => sharp <= MOST_UNALIGNED_JUMPS,
                SizeHint::End => sharp == 1 && breaks == 1 && jump.votes.sharp > 1,
            };
            is_expected && jump.votes.is_sharp_jump()
        };
        let fits_the_size =
            |jump: &Discontinuity| expectation.size_change(grid.len()).is_some_and(|change| jump.fit.admits(change));
        let is_undecided =
            |jump: &&Discontinuity| !is_damage(jump) && jump.votes.is_likely_sharp_jump() && fits_the_size(jump);
        self.first_undecided = self.jumps.iter().find(is_undecided).map(|jump| jump.doubt.start);
        self.jumps.retain(is_damage);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::taffmat::recover::discontinuity::ColumnVotes;
    use crate::taffmat::recover::fixtures::{
        blank, expecting, inserted, integers, jump, noise, overwritten, tones, without,
    };

    // How many columns are predictable, broken, sharp and unbroken.
    const SHARP: [usize; 4] = [2, 2, 2, 0];
    const HALF_SHARP: [usize; 4] = [2, 1, 1, 1];
    const CLICK: [usize; 4] = [2, 2, 0, 0];
    const ONE_OF_MANY: [usize; 4] = [8, 1, 1, 7];
    // The bytes that a file of 100,004 has lost, for each hint of the size.
    const INTACT: u64 = 0;
    const SLIP: u64 = 4096;
    const EITHER: u64 = 400;
    const END: u64 = 200_000;

    fn voted(at: u64, lost: usize, alignment_chance: f64, votes: [usize; 4]) -> Discontinuity {
        Discontinuity { votes: ColumnVotes::of(votes), ..jump(at, lost, alignment_chance) }
    }

    /// Discontinuities at no round place, and on no beat.
    fn unaligned(count: u64, lost: usize, votes: [usize; 4]) -> Vec<Discontinuity> {
        (1..=count).map(|n| voted(1000 + 7 * n * n * n, lost, 1.0, votes)).collect()
    }

    fn sifted(jumps: Vec<Discontinuity>, lost: u64) -> WalkResult {
        let mut walked = WalkResult { jumps, ..WalkResult::default() };
        walked.drop_the_signals_own(&blank(2, 100_004), &expecting(100_004 + lost));
        walked
    }

    /// Each discontinuity's place and shift.
    fn jumps_in(bytes: Vec<u8>, expectation: &Expectation, junk: &[KnownJunk]) -> Vec<(u64, u64)> {
        let grid = integers(2, bytes);
        let walked = walk(&grid, expectation, &Sweep::of(&grid, 0, expectation).unwrap(), junk).unwrap();
        walked.jumps.iter().map(|jump| (jump.at, jump.fit.shift())).collect()
    }

    #[test]
    fn a_few_jumps_are_damage_only_where_the_size_asks_for_them() {
        let kept =
            |count, votes| [INTACT, SLIP, EITHER, END].map(|lost| sifted(unaligned(count, 0, votes), lost).jumps.len());
        assert_eq!([1, 3, 4].map(|count| kept(count, SHARP)), [[0, 1, 1, 1], [0, 3, 3, 0], [0; 4]]);
        assert_eq!([CLICK, HALF_SHARP, [1, 1, 1, 0]].map(|votes| kept(1, votes)), [[0; 4], [0; 4], [0, 1, 1, 0]]);
        assert_eq!([3, 4].map(|count| sifted(unaligned(count, 0, SHARP), EITHER).is_jumpy), [false, true]);
        let beside = |other| sifted(vec![voted(500, 0, 1.0, SHARP), other], END).jumps.len();
        let actual = [voted(900, 0, 1.0, CLICK), voted(900, 0, 1.0, HALF_SHARP), voted(900, 1, 1.0, SHARP)].map(beside);
        assert_eq!(actual, [0, 1, 2]);
    }

    #[test]
    fn an_aligned_break_is_damage_unless_the_signal_breaks_often() {
        let kept = |clicks, votes, lost| {
            sifted([unaligned(clicks, 0, CLICK), vec![voted(8192, 0, 0.0125, votes)]].concat(), lost).jumps.len()
        };
        assert_eq!([0, 3, 4].map(|clicks| kept(clicks, CLICK, INTACT)), [1, 1, 0]);
        assert_eq!([kept(0, HALF_SHARP, SLIP), kept(0, HALF_SHARP, EITHER), kept(0, ONE_OF_MANY, SLIP)], [1, 0, 0]);
    }

    #[test]
    fn torn_words_are_always_damage_and_a_beat_is_otherwise_the_signals() {
        let actual = [(8, 2), (9, 2), (9, 1)].map(|(n, lost)| sifted(unaligned(n, lost, [0; 4]), INTACT).jumps.len());
        assert_eq!(actual, [8, 0, 9]);
        let on_beat = |lost, votes| {
            let walked = sifted([20_000, 40_000, 60_000].map(|at| voted(at, lost, 1.0, votes)).into(), EITHER);
            (walked.jumps.len(), walked.is_jumpy)
        };
        assert_eq!([on_beat(0, SHARP), on_beat(2, SHARP), on_beat(1, SHARP)], [(0, true), (0, true), (3, true)]);
        assert_eq!(on_beat(0, ONE_OF_MANY), (0, false));
    }

    #[test]
    fn a_jump_that_is_not_believed_stays_open_if_it_fits_the_size() {
        let open = |votes, lost| sifted(vec![voted(500, 0, 1.0, votes)], lost).first_undecided;
        assert_eq!([open(HALF_SHARP, EITHER), open(HALF_SHARP, EITHER + 1)], [Some(490), None]);
        assert_eq!([open(SHARP, EITHER), open(CLICK, EITHER)], [None, None]);
    }

    #[test]
    fn the_walk_follows_the_words_through_each_shift() {
        let sound = tones(2, 120_000);
        let slipped = without(&without(&without(&sound, 400_500..400_900), 300_200..300_301), 12_000..12_101);
        let jumps = jumps_in(slipped, &expecting(480_000), &[]);
        assert_eq!(jumps, [(12_000, 3), (300_099, 3), (400_298, 0)]);
    }

    #[test]
    fn a_declared_break_is_no_discontinuity() {
        let slipped = without(&tones(2, 6000), 12_000..12_400);
        let count = |place| {
            jumps_in(slipped.clone(), &Expectation { declared_breaks: vec![place], ..expecting(24_000) }, &[]).len()
        };
        assert_eq!([12_000, 12_100].map(count), [0, 1]);
    }

    #[test]
    fn a_bad_run_hides_a_slip_but_not_its_shift() {
        let (sound, expectation) = (tones(2, 9000), expecting(36_000));
        let bad = [KnownJunk { range: 12_288..13_312, is_gained: false }];
        let with_bad_sector = |bytes: &[u8]| overwritten(bytes, 12_288, &[0; 1024]);
        assert_eq!(jumps_in(with_bad_sector(&sound), &expectation, &bad), []);
        let grid = integers(2, with_bad_sector(&without(&without(&sound, 24_100..24_500), 12_500..12_601)));
        let walked = walk(&grid, &expectation, &Sweep::of(&grid, 0, &expectation).unwrap(), &bad).unwrap();
        let jumps: Vec<_> = walked.jumps.into_iter().map(|jump| (jump.at, jump.doubt)).collect();
        assert_eq!(jumps, [(12_288, 11_264..14_336), (23_999, 23_998..24_000)]);
    }

    #[test]
    fn behind_gained_bytes_the_words_have_moved_by_as_many() {
        let bytes = inserted(&without(&tones(2, 9000), 24_000..24_400), 12_000, &noise(101));
        let gained = [KnownJunk { range: 12_000..12_101, is_gained: true }];
        assert_eq!(jumps_in(bytes, &expecting(36_000), &gained), [(24_101, 0)]);
    }
}
