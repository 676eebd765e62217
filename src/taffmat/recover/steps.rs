//! The steps from a data file to a verdict, in their order.

use super::expectation::Expectation;
use super::grid::Grid;
use super::in_front::text_in_front;
use super::in_place::{EarlierLooks, InPlace};
use super::shifts::{self, Shift};
use super::sweep::Sweep;
use super::verdict::{DataVerdict, Ending, Slip};
use super::{further_slips, padding, repeats, slips};
use crate::damage::evidence::{BreakMeter, JunkRun, SampleLayout};
use crate::damage::{Content, Edit};
use crate::findings::Result;
use crate::io::Source;
use crate::taffmat::description::Description;

/// Wider scans would need too much memory. No recorder comes near.
const MOST_COLUMNS: u64 = 1024;

/// What a look at the data is for. Once some slips are undone, the next look is for less.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Look {
    All,
    AllButRepeats,
    DamageInPlace,
}

pub(crate) fn find_damage(data: &Source, description: &Description, expectation: &Expectation) -> Result<DataVerdict> {
    let columns = if description.is_sequential { 1 } else { description.scan_words() };
    let grid = Grid { data: data.clone(), sample_type: description.sample_type, columns: columns as usize };
    let mut verdict = match columns {
        ..=MOST_COLUMNS => Examination { description, expectation }.of(&grid)?,
        _ => DataVerdict { ending: expectation.size.map(Ending::Doubtful), ..DataVerdict::default() },
    };
    let restored_size = verdict.restored_size(grid.size());
    let has_surplus = expectation.size.is_some_and(|stated| description.has_surplus(restored_size, stated));
    verdict.ending = match verdict.ending {
        Some(Ending::Doubtful(_) | Ending::Foreign(_)) if !has_surplus => None,
        Some(Ending::Doubtful(from)) => Some(expectation.doubt_from(from)),
        other => other,
    };
    let is_as_stated = expectation.size == Some(grid.size()) && !description.is_sequential;
    verdict.extremes.retain(|_| is_as_stated && grid.sample_type.is_integer());
    Ok(verdict)
}

struct Examination<'a> {
    description: &'a Description,
    expectation: &'a Expectation,
}

impl Examination<'_> {
    fn of(&self, grid: &Grid) -> Result<DataVerdict> {
        let Some(length) = text_in_front(&grid.data, self.expectation.size_change(grid.size()))? else {
            return self.look(grid, &EarlierLooks::default(), Look::All);
        };
        let mut verdict =
            DataVerdict { slips: vec![Slip::new(Edit::Insert(0..length, ()), 0..0)], ..DataVerdict::default() };
        let mut junk = Sweep::of(grid)?.junk;
        // Torn words pass for noise.
        junk.retain(|run| run.content != Content::Noise);
        self.look_again(grid, &mut verdict, &junk, Look::All)?;
        Ok(verdict)
    }

    fn look(&self, whole: &Grid, earlier: &EarlierLooks, look: Look) -> Result<DataVerdict> {
        let (size, sweep) = (whole.size(), Sweep::of(whole)?);
        let grid = &Grid { data: whole.data.cached(), ..whole.clone() };
        let mut meter = BreakMeter::new(grid);
        let known: Vec<_> = self.expectation.breaks_in(size).chain(earlier.gaps.iter().cloned()).collect();
        meter.explain(known.iter().cloned());
        let in_place = InPlace::find(&mut meter, &sweep, earlier, self.expectation)?;

        let mut verdict = match look {
            Look::DamageInPlace => DataVerdict::default(),
            _ => self.slips(&mut meter, &sweep, &in_place, look)?,
        };
        let is_size_open = look != Look::DamageInPlace
            && self.expectation.size != Some(size)
            && verdict.slips.is_empty()
            && verdict.end_of_recording(size) == size;
        // Exact repeats have a size of their own. Any other explanation takes all that is left of the change.
        let is_by_size = look != Look::DamageInPlace
            && self.expectation.size.is_some_and(|stated| stated != size)
            && (!verdict.has_repeats() || verdict.slips.iter().any(|slip| !slip.doubt.is_empty()));
        let may_have_slipped =
            is_size_open || is_by_size || look == Look::DamageInPlace && self.expectation.size.is_some();
        verdict.suspects.extend(in_place.suspects(grid, &verdict, may_have_slipped)?);
        if is_size_open && verdict.ending.is_none() {
            verdict.ending = self.padding(&mut meter, &sweep, &verdict)?;
        }

        if verdict.has_repeats() {
            self.look_again(whole, &mut verdict, &[], Look::AllButRepeats)?;
        } else if !verdict.keeps_the_grid() {
            self.look_again(whole, &mut verdict, &[], Look::DamageInPlace)?;
        }
        let is_short_too = verdict.has_repeats() && self.expectation.size > Some(verdict.restored_size(size));
        if is_by_size || is_short_too {
            verdict.suspects.extend(further_slips::find(whole, &verdict, &known)?);
        }
        if is_by_size || is_short_too || is_size_open {
            further_slips::widen_doubt(&mut verdict, size, is_short_too);
        }
        Ok(DataVerdict { extremes: sweep.extremes, ..verdict })
    }

    /// Exact repeats, if there are any. Otherwise the best explanation of the size, unless the words show other slips.
    fn slips(
        &self,
        meter: &mut BreakMeter<'_, Grid>,
        sweep: &Sweep,
        in_place: &InPlace,
        look: Look,
    ) -> Result<DataVerdict> {
        let (grid, shifts) = (meter.layout, shifts::find(meter)?);
        let change = self.expectation.size_change(grid.size());
        if change == Some(0) {
            return Ok(DataVerdict { suspects: shifts::out_of_step(&shifts, grid), ..DataVerdict::default() });
        }
        if look == Look::All {
            let breaks = shifts.iter().map(|shift| shift.place.doubt.end).chain(in_place.possible_slips());
            // A test tone repeats what came just before, wherever it breaks.
            let breaks = breaks.filter(|_| !sweep.repeat_index.is_periodic(grid));
            let slips = repeats::adjacent_repeats(grid, change, breaks)?;
            if !slips.is_empty() {
                return Ok(DataVerdict { slips, ..DataVerdict::default() });
            }
        }
        let Some(stated) = self.expectation.size else {
            return Ok(DataVerdict { slips: shifts::unsized_slips(&shifts, grid, None), ..DataVerdict::default() });
        };
        let edges: Vec<_> = sweep.edges.iter().copied().chain(in_place.starts_of_junk()).collect();
        let mut verdict = slips::explain(meter, stated, &edges, &shifts)?;
        let is_explained = |shift: &Shift| verdict.slips.iter().any(|slip| shift.is_due_to(slip, grid));
        if !shifts.iter().all(is_explained) {
            let (slips, ending) = (shifts::unsized_slips(&shifts, grid, change), Some(Ending::Doubtful(stated)));
            verdict = DataVerdict { slips, ending, ..DataVerdict::default() };
        } else if verdict.ending == Some(Ending::Foreign(stated)) && self.starts_a_series(grid.size(), stated) {
            // If the count is stale, another series starts here, and the signal has to break off.
            verdict.ending = Some(Ending::Doubtful(stated));
        }
        Ok(verdict)
    }

    /// Whether a sequential series starts at this offset, if the data's size gives the count.
    fn starts_a_series(&self, size: u64, offset: u64) -> bool {
        let by_size = Description { scans: size / self.description.scan_bytes(), ..self.description.clone() };
        by_size.is_sequential && (1..by_size.series.len()).any(|series| by_size.offset_of(series, 0) == offset)
    }

    /// The padding at the data's end, unless the verdict puts it in doubt already.
    fn padding(
        &self,
        meter: &mut BreakMeter<'_, Grid>,
        sweep: &Sweep,
        verdict: &DataVerdict,
    ) -> Result<Option<Ending>> {
        let (size, Some(start)) = (meter.layout.size(), padding::start(meter, sweep)?) else { return Ok(None) };
        // Padding moves the start of each sequential series but the first.
        let from = start / if self.description.is_sequential { self.description.series.len() as u64 } else { 1 };
        let is_listed = verdict.suspects.iter().any(|suspect| suspect.reach.start <= from && suspect.reach.end == size);
        Ok((!is_listed && !self.starts_a_series(size, start)).then_some(Ending::Padded(from)))
    }

    /// Damage from before a slip has moved off the grid with the bytes around it, and is back on it once that is undone.
    fn look_again(&self, grid: &Grid, verdict: &mut DataVerdict, junk: &[JunkRun], look: Look) -> Result<()> {
        let (view, map) = verdict.restore(grid);
        let gaps = verdict.slips.iter().map(|slip| map.around_in_view(&slip.with_its_wake(grid))).collect();
        let word = grid.word_size();
        let moved = |&JunkRun { ref range, content }| {
            map.to_view(range)
                .into_iter()
                .map(move |own| JunkRun { range: own.start / word * word..own.end.next_multiple_of(word), content })
        };
        let earlier = EarlierLooks {
            gaps,
            has_moved_the_grid: !verdict.keeps_the_grid(),
            junk: junk.iter().flat_map(moved).collect(),
        };
        verdict.absorb(self.look(&view, &earlier, look)?, &map);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::ops::Range;

    use super::*;
    use crate::damage::RangeSet;
    use crate::taffmat::description::SampleType;
    use crate::taffmat::recover::SuspectCause;
    use crate::taffmat::recover::fixtures::{
        description, inserted, noise, overwritten, scans, tones, widened, without,
    };

    const SCANS: usize = 12_001;
    const SIZE: u64 = 4 * SCANS as u64;
    const MAIL: &[u8] = b"Subject: the run of this morning\r\nContent-Type: binary\r\n\r\n";

    fn expecting(size: u64) -> Expectation {
        Expectation { size: Some(size), ..Expectation::default() }
    }

    fn found_in(bytes: Vec<u8>, description: &Description, expectation: &Expectation) -> DataVerdict {
        find_damage(&Source::memory("a.dat", bytes), description, expectation).unwrap()
    }

    /// On what was two series of `SCANS` scans.
    fn verdict(bytes: Vec<u8>) -> DataVerdict {
        found_in(bytes, &description(SampleType::Integer, 2), &expecting(SIZE))
    }

    fn edits(verdict: &DataVerdict) -> Vec<Edit> {
        verdict.slips.iter().map(|slip| slip.edit.clone()).collect()
    }

    fn is_in_doubt(verdict: &DataVerdict, bytes: Range<u64>) -> bool {
        let doubts =
            verdict.slips.iter().map(|slip| slip.doubt.start..slip.times_unknown_until.unwrap_or(slip.doubt.end));
        let all: RangeSet = doubts.chain(verdict.suspects.iter().map(|suspect| suspect.reach.clone())).collect();
        all.gaps_in(bytes).next().is_none()
    }

    #[test]
    fn each_slip_is_given_its_place_and_its_size_in_every_type_of_word() {
        for sample_type in SampleType::ALL {
            let sound = widened(&tones(3, 8001), sample_type);
            let rows = [
                (without(&sound, 24_576..28_672), Edit::Delete(24_576..28_672)),
                (inserted(&sound, 24_576, &sound[20_480..24_576]), Edit::Repeat(24_576..28_672)),
                (inserted(&sound, 24_576, &MAIL.repeat(20)[..1024]), Edit::Insert(24_576..25_600, ())),
                (inserted(&sound, 0, MAIL), Edit::Insert(0..MAIL.len() as u64, ())),
            ];
            for (bytes, edit) in rows {
                let found = found_in(bytes, &description(sample_type, 3), &expecting(sound.len() as u64));
                assert_eq!(
                    (edits(&found), found.suspects, found.hidden_from),
                    (vec![edit], vec![], None),
                    "{sample_type:?}"
                );
            }
        }
    }

    #[test]
    fn a_repeat_at_any_byte_is_told_from_a_loss_elsewhere() {
        let sound = tones(2, SCANS);
        let found = verdict(inserted(&without(&sound, 12_288..16_384), 30_001, &sound[33_097..34_097]));
        let [Edit::Delete(lost), Edit::Repeat(repeat)] = &edits(&found)[..] else { panic!("{found:?}") };
        assert_eq!((lost.clone(), repeat.end - repeat.start), (12_288..16_384, 1000));
    }

    #[test]
    fn text_in_front_is_taken_out_of_a_file_that_is_also_cut() {
        let found = verdict(inserted(&tones(2, SCANS)[..30_000], 0, MAIL));
        assert_eq!(edits(&found), [Edit::Insert(0..MAIL.len() as u64, ())]);
    }

    #[test]
    fn all_between_two_losses_is_in_doubt_since_the_size_tells_only_their_sum() {
        for (first, second) in [(107, 93), (4096, 4096), (400, 4096), (107, 4096)] {
            let found = verdict(without(&without(&tones(2, SCANS), 32_768..32_768 + second), 16_384..16_384 + first));
            assert!(is_in_doubt(&found, 16_400..(32_760 - first) as u64), "{first} and {second}: {found:?}");
            assert!(!is_in_doubt(&found, 0..4096), "{first} and {second}: {found:?}");
        }
    }

    #[test]
    fn junk_is_found_where_a_slip_has_moved_it_and_where_it_came_after_one() {
        let before = verdict(inserted(&overwritten(&tones(2, SCANS), 30_720, &[0; 512]), 12_000, &noise(101)));
        let zeros = before.suspects.iter().find(|suspect| suspect.cause == SuspectCause::Overwritten(Content::Fill(0)));
        assert_eq!(zeros.unwrap().reach, 30_821..31_333);
        for junk in [noise(4096), vec![0; 4096], MAIL.repeat(80)[..4096].to_vec()] {
            let after = verdict(overwritten(&inserted(&tones(2, SCANS), 0, &MAIL[1..]), 28_672, &junk));
            assert!(is_in_doubt(&after, 28_672..32_768) && !is_in_doubt(&after, 34_000..34_001), "{after:?}");
        }
    }

    #[test]
    fn fill_that_the_header_declares_is_not_suspect() {
        let is_suspect = |at: usize, byte, breaks: &[u64], has_unlisted_fill| {
            let expectation = Expectation { declared_breaks: breaks.into(), has_unlisted_fill, ..expecting(49_152) };
            let bytes = overwritten(&tones(2, 12_288), at, &[byte; 1024]);
            let found = found_in(bytes, &description(SampleType::Integer, 2), &expectation).suspects;
            found.iter().any(|suspect| suspect.cause == SuspectCause::Overwritten(Content::Fill(byte)))
        };
        let breaks: [&[u64]; 4] = [&[8192, 9216], &[8192], &[9216], &[]];
        assert_eq!(breaks.map(|breaks| is_suspect(8192, 0, breaks, false)), [false, true, true, true]);
        assert_eq!([is_suspect(0, 0, &[1024], false), is_suspect(48_128, 0, &[48_128], false)], [false, false]);
        assert_eq!([0, 0xff].map(|byte| is_suspect(8192, byte, &[], true)), [false, true]);
    }

    #[test]
    fn extremes_are_kept_only_for_whole_interlaced_integers() {
        let bytes = scans(2, 768, |scan, column| (scan * (column + 1)) as f64);
        let extremes = |bytes: &[u8], description: Description, size| {
            let found = found_in(bytes.to_vec(), &description, &expecting(size)).extremes;
            found.iter().map(|column| column.words).collect::<Vec<_>>()
        };
        let two = || description(SampleType::Integer, 2);
        assert_eq!(extremes(&bytes, two(), 3072), [(0, 767), (0, 1534)]);
        assert_eq!(extremes(&bytes, two(), 3076), []);
        assert_eq!(extremes(&bytes, Description { is_sequential: true, ..two() }, 3072), []);
        assert_eq!(extremes(&widened(&bytes, SampleType::Float), description(SampleType::Float, 2), 6144), []);
        let wide = |columns: u64| {
            extremes(&vec![0; 400 * columns as usize], description(SampleType::Integer, columns), 400 * columns).len()
        };
        assert_eq!([1024, 1025].map(wide), [1024, 0]);
    }
}
