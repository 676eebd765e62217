//! Going through the leads in file order, and keeping the seams that the signal cannot account for.

use std::ops::Range;

use super::character::Fit;
use super::expectation::{Expectation, Odds};
use super::grid::Grid;
use super::habit::{ACCIDENTS, on_a_beat};
use super::leads::{BLUR, Lead, block_bytes};
use super::seam::Seam;
use super::sweep::Sweep;
use crate::error::Result;

/// So many jumps at equal distances are the signal's.
const FEWEST_BEATS: usize = 3;
/// More jumps than this at arbitrary places are the signal's own.
const MOST_LOOSE_JUMPS: usize = 3;
/// The same for columns that seem to change places by whole words.
const MOST_LOOSE_ROTATIONS: usize = 8;
/// Blots across which the words' step is checked.
const MOST_CROSSED: usize = 512;

/// Bytes that are known not to be samples.
#[derive(Debug, Clone)]
pub(super) struct Obstacle {
    pub(super) range: Range<u64>,
    /// Whether they were added to the samples, and not written over them.
    pub(super) is_gained: bool,
}

#[derive(Debug, Default)]
pub(super) struct Walked {
    pub(super) seams: Vec<Seam>,

    /// Whether the signal jumps so often that a slip would pass for one more.
    pub(super) is_jumpy: bool,
    /// The first jump that may be the signal's own as well as a slip.
    pub(super) first_open: Option<u64>,
}

struct Walk<'a> {
    grid: &'a Grid,
    expectation: &'a Expectation,
    sweep: &'a Sweep,
    /// For each byte of a word, the leads among the words that start there. Found when first needed.
    leads: Vec<Option<Vec<Lead>>>,
    /// The byte of a word at which the words now start.
    phase: u64,
    /// Nothing before this offset is like what follows it.
    clear_from: u64,
    /// Leads before this offset are dealt with.
    done: u64,
    walked: Walked,
}

impl Walk<'_> {
    fn next_lead(&mut self, limit: u64) -> Result<Option<u64>> {
        let leads = match &mut self.leads[self.phase as usize] {
            Some(leads) => leads,
            unknown => unknown.insert(Sweep::of(self.grid, self.phase, self.expectation)?.leads),
        };
        let later = &leads[leads.partition_point(|lead| lead.at < self.done)..];
        Ok(later.first().map(|lead| lead.at).filter(|&at| at < limit))
    }

    fn step_by(&mut self, shift: u64, end: u64) {
        self.phase = (self.phase + shift) % self.grid.word();
        (self.clear_from, self.done) = (end, self.done.max(end + BLUR * self.grid.scan()));
    }

    fn judge(&mut self, lead: u64, limit: u64) -> Result<()> {
        let grid = self.grid;
        self.done = lead + 1;
        if self.expectation.is_edge(lead, BLUR * grid.scan()) {
            return Ok(());
        }
        let mut extremes = self.sweep.extremes.clone();
        extremes.rotate_left((lead % grid.scan() / grid.word()) as usize);
        let Some(seam) = Seam::at_lead(grid, lead, &(self.clear_from..limit), &extremes)? else { return Ok(()) };
        let end = seam.foreign_end.unwrap_or(seam.at);
        self.done = self.done.max(end + BLUR * grid.scan());
        if seam.fit.is_out_of_step() {
            self.step_by(seam.fit.shift(), seam.doubt.end);
        }
        self.walked.seams.push(seam);
        Ok(())
    }

    /// A blot hides a slip in it or close to it, but not the shift that the slip leaves behind.
    fn cross(&mut self, blot: &Range<u64>, limit: u64) -> Result<()> {
        let (grid, start) = (self.grid, blot.start.saturating_sub(self.grid.word()) + self.phase);
        let fit = Fit::across(grid, &(start..blot.end.max(start)), &(self.clear_from..limit))?;
        let Some(fit) = fit.filter(Fit::is_out_of_step) else { return Ok(()) };
        self.phase = (self.phase + fit.shift()) % grid.word();
        let doubt = blot.start.saturating_sub(block_bytes(grid))..grid.len().min(blot.end + block_bytes(grid));
        self.walked.seams.push(Seam::somewhere_in(doubt, blot.start, fit));
        Ok(())
    }
}

/// `obstacles` must be in file order.
pub(super) fn walk(grid: &Grid, expectation: &Expectation, sweep: &Sweep, obstacles: &[Obstacle]) -> Result<Walked> {
    let mut leads = vec![None; grid.word() as usize];
    leads[0] = Some(sweep.leads.clone());
    let mut walk =
        Walk { grid, expectation, sweep, leads, phase: 0, clear_from: 0, done: 0, walked: Walked::default() };

    let start_of = |index: usize| obstacles.get(index).map_or(grid.len(), |obstacle| obstacle.range.start);
    for index in 0..=obstacles.len() {
        while let Some(lead) = walk.next_lead(start_of(index))? {
            walk.judge(lead, start_of(index))?;
        }
        let Some(Obstacle { range, is_gained }) = obstacles.get(index) else { break };
        if !is_gained && index < MOST_CROSSED {
            walk.cross(range, start_of(index + 1))?;
        }
        walk.step_by(if *is_gained { range.end - range.start } else { 0 }, range.end.max(walk.clear_from));
    }
    let mut walked = walk.walked;
    walked.drop_habits(grid, expectation);
    Ok(walked)
}

impl Walked {
    fn drop_habits(&mut self, grid: &Grid, expectation: &Expectation) {
        // What breaks in one column of many is no seam, and must not lend its beat to one.
        self.seams.retain(|seam| seam.fit.is_out_of_step() || seam.votes.is_break() || seam.votes.may_be_clean_jump());
        self.seams.sort_by_key(|seam| seam.at);
        let beat = on_a_beat(&self.seams.iter().map(|seam| seam.at).collect::<Vec<_>>(), grid.len(), FEWEST_BEATS);
        let splits_words = |seam: &Seam| !seam.fit.shift().is_multiple_of(grid.word());
        self.seams.retain(|seam| splits_words(seam) || !beat.contains(&seam.at));

        let loose = |is_counted: fn(&Seam) -> bool| {
            self.seams.iter().filter(|seam| !seam.is_aligned() && is_counted(seam)).count()
        };
        let breaks = loose(|seam| !seam.fit.is_out_of_step() && seam.votes.is_break());
        let jumps = loose(|seam| !seam.fit.is_out_of_step() && seam.votes.is_clean_jump());
        let rotations = loose(|seam| seam.fit.is_out_of_step());
        self.is_jumpy = jumps > MOST_LOOSE_JUMPS || !beat.is_empty();
        let odds = expectation.odds(grid);
        let is_damage = |seam: &Seam| {
            if seam.fit.is_out_of_step() {
                return splits_words(seam) || rotations <= MOST_LOOSE_ROTATIONS;
            }
            // The one break that the size announces need not show in every column.
            let is_announced = odds == Odds::Slip && seam.votes.may_be_clean_jump();
            if seam.is_aligned() && breaks as f64 * seam.chance < ACCIDENTS && (seam.votes.is_break() || is_announced) {
                return true;
            }
            let is_expected = match odds {
                Odds::Intact => false,
                Odds::Slip | Odds::Even => jumps <= MOST_LOOSE_JUMPS,
                Odds::End => jumps == 1 && breaks == 1 && seam.votes.clean > 1,
            };
            is_expected && seam.votes.is_clean_jump()
        };
        let fits_the_size =
            |seam: &Seam| expectation.surplus(grid.len()).is_some_and(|surplus| seam.fit.admits(surplus));
        let is_open = |seam: &&Seam| !is_damage(seam) && seam.votes.is_likely_clean_jump() && fits_the_size(seam);
        self.first_open = self.seams.iter().find(is_open).map(|seam| seam.doubt.start);
        self.seams.retain(is_damage);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::taffmat::recover::fixtures::{
        blank, expecting, inserted, integers, noise, overwritten, seam, tones, without,
    };
    use crate::taffmat::recover::seam::Votes;

    // How many columns are lively, broken, clean and unbroken.
    const CLEAN: [usize; 4] = [2, 2, 2, 0];
    const HALF_CLEAN: [usize; 4] = [2, 1, 1, 1];
    const CLICK: [usize; 4] = [2, 2, 0, 0];
    const ONE_OF_MANY: [usize; 4] = [8, 1, 1, 7];
    // The bytes that a file of 100,004 has lost, for each of the odds.
    const INTACT: u64 = 0;
    const SLIP: u64 = 4096;
    const EVEN: u64 = 400;
    const END: u64 = 200_000;

    fn voted(at: u64, lost: usize, chance: f64, votes: [usize; 4]) -> Seam {
        Seam { votes: Votes::of(votes), ..seam(at, lost, chance) }
    }

    /// Seams at no round place, and on no beat.
    fn loose(count: u64, lost: usize, votes: [usize; 4]) -> Vec<Seam> {
        (1..=count).map(|n| voted(1000 + 7 * n * n * n, lost, 1.0, votes)).collect()
    }

    fn sifted(seams: Vec<Seam>, lost: u64) -> Walked {
        let mut walked = Walked { seams, ..Walked::default() };
        walked.drop_habits(&blank(2, 100_004), &expecting(100_004 + lost));
        walked
    }

    /// Each seam's place and shift.
    fn seams_in(bytes: Vec<u8>, expectation: &Expectation, obstacles: &[Obstacle]) -> Vec<(u64, u64)> {
        let grid = integers(2, bytes);
        let walked = walk(&grid, expectation, &Sweep::of(&grid, 0, expectation).unwrap(), obstacles).unwrap();
        walked.seams.iter().map(|seam| (seam.at, seam.fit.shift())).collect()
    }

    #[test]
    fn a_few_jumps_are_damage_only_where_the_size_asks_for_them() {
        let kept =
            |count, votes| [INTACT, SLIP, EVEN, END].map(|lost| sifted(loose(count, 0, votes), lost).seams.len());
        assert_eq!([1, 3, 4].map(|count| kept(count, CLEAN)), [[0, 1, 1, 1], [0, 3, 3, 0], [0; 4]]);
        assert_eq!([CLICK, HALF_CLEAN, [1, 1, 1, 0]].map(|votes| kept(1, votes)), [[0; 4], [0; 4], [0, 1, 1, 0]]);
        assert_eq!([3, 4].map(|count| sifted(loose(count, 0, CLEAN), EVEN).is_jumpy), [false, true]);
        let beside = |other| sifted(vec![voted(500, 0, 1.0, CLEAN), other], END).seams.len();
        assert_eq!(
            [voted(900, 0, 1.0, CLICK), voted(900, 0, 1.0, HALF_CLEAN), voted(900, 1, 1.0, CLEAN)].map(beside),
            [0, 1, 2]
        );
    }

    #[test]
    fn an_aligned_break_is_damage_unless_the_signal_breaks_often() {
        let kept = |clicks, votes, lost| {
            sifted([loose(clicks, 0, CLICK), vec![voted(8192, 0, 0.0125, votes)]].concat(), lost).seams.len()
        };
        assert_eq!([0, 3, 4].map(|clicks| kept(clicks, CLICK, INTACT)), [1, 1, 0]);
        assert_eq!([kept(0, HALF_CLEAN, SLIP), kept(0, HALF_CLEAN, EVEN), kept(0, ONE_OF_MANY, SLIP)], [1, 0, 0]);
    }

    #[test]
    fn torn_words_are_always_damage_and_a_beat_is_otherwise_the_signals() {
        assert_eq!(
            [(8, 2), (9, 2), (9, 1)].map(|(n, lost)| sifted(loose(n, lost, [0; 4]), INTACT).seams.len()),
            [8, 0, 9]
        );
        let on_beat = |lost, votes| {
            let walked = sifted([20_000, 40_000, 60_000].map(|at| voted(at, lost, 1.0, votes)).into(), EVEN);
            (walked.seams.len(), walked.is_jumpy)
        };
        assert_eq!([on_beat(0, CLEAN), on_beat(2, CLEAN), on_beat(1, CLEAN)], [(0, true), (0, true), (3, true)]);
        assert_eq!(on_beat(0, ONE_OF_MANY), (0, false));
    }

    #[test]
    fn a_jump_that_is_not_believed_stays_open_if_it_fits_the_size() {
        let open = |votes, lost| sifted(vec![voted(500, 0, 1.0, votes)], lost).first_open;
        assert_eq!([open(HALF_CLEAN, EVEN), open(HALF_CLEAN, EVEN + 1)], [Some(490), None]);
        assert_eq!([open(CLEAN, EVEN), open(CLICK, EVEN)], [None, None]);
    }

    #[test]
    fn the_walk_follows_the_words_through_each_shift() {
        let sound = tones(2, 120_000);
        let slipped = without(&without(&without(&sound, 400_500..400_900), 300_200..300_301), 12_000..12_101);
        let seams = seams_in(slipped, &expecting(480_000), &[]);
        assert_eq!(seams, [(12_000, 3), (300_099, 3), (400_298, 0)]);
    }

    #[test]
    fn a_declared_edge_is_no_seam() {
        let slipped = without(&tones(2, 6000), 12_000..12_400);
        let count =
            |edge| seams_in(slipped.clone(), &Expectation { edges: vec![edge], ..expecting(24_000) }, &[]).len();
        assert_eq!([12_000, 12_100].map(count), [0, 1]);
    }

    #[test]
    fn a_blot_hides_a_slip_but_not_its_shift() {
        let (sound, expectation) = (tones(2, 9000), expecting(36_000));
        let blot = [Obstacle { range: 12_288..13_312, is_gained: false }];
        let blotted = |bytes: &[u8]| overwritten(bytes, 12_288, &[0; 1024]);
        assert_eq!(seams_in(blotted(&sound), &expectation, &blot), []);
        let grid = integers(2, blotted(&without(&without(&sound, 24_100..24_500), 12_500..12_601)));
        let walked = walk(&grid, &expectation, &Sweep::of(&grid, 0, &expectation).unwrap(), &blot).unwrap();
        let seams: Vec<_> = walked.seams.into_iter().map(|seam| (seam.at, seam.doubt)).collect();
        assert_eq!(seams, [(12_288, 11_264..14_336), (23_999, 23_998..24_000)]);
    }

    #[test]
    fn behind_gained_bytes_the_words_have_moved_by_as_many() {
        let bytes = inserted(&without(&tones(2, 9000), 24_000..24_400), 12_000, &noise(101));
        let gained = [Obstacle { range: 12_000..12_101, is_gained: true }];
        assert_eq!(seams_in(bytes, &expecting(36_000), &gained), [(24_101, 0)]);
    }
}
