//! The steps from a data file to a verdict, in their order.

use std::ops::Range;

use super::bad_sectors::{BadSectorFinder, BadSectors};
use super::candidates::{BLUR, MinMax, window_bytes};
use super::column_stats::is_torn_at_end;
use super::expectation::{Expectation, SizeHint};
use super::grid::Grid;
use super::sweep::Sweep;
use super::trials::SlipTrials;
use super::verdict::{DataVerdict, Ending, Extremes, Slip, SuspectCause, SuspectRange};
use super::walk::{KnownJunk, WalkResult, walk};
use super::{ending, slips, stretches};
use crate::damage::{Content, Edit, SECTOR, roundness};
use crate::findings::Result;
use crate::io::Source;
use crate::taffmat::description::Description;

/// Wider scans would need too much memory. No recorder comes near.
const MOST_COLUMNS: u64 = 1024;
/// A shorter file has no stretch to compare another with.
const FEWEST_WINDOWS: u64 = 3;

pub(crate) fn find_damage(data: &Source, description: &Description, expectation: &Expectation) -> Result<DataVerdict> {
    let columns = if description.is_sequential { 1 } else { description.scan_words() };
    let grid = &Grid { data: data.clone(), sample_type: description.sample_type, columns: columns as usize };
    let has_surplus = |&end: &u64| description.has_surplus(grid.len(), end);
    if columns > MOST_COLUMNS {
        let ending = expectation.size.filter(has_surplus).map(|size| expectation.doubt_from(size));
        return Ok(DataVerdict { ending, ..DataVerdict::default() });
    }
    let mut verdict = find_in_recording(grid, description, expectation)?;
    let rival = match expectation.size.filter(has_surplus) {
        Some(size) => weak_insertion(grid, expectation, size, &verdict.slips)?,
        None => None,
    };
    if rival.is_some() {
        verdict.slips.clear();
    }
    if let Some(end) = stated_end(grid, expectation, &verdict.slips).filter(has_surplus) {
        verdict.ending = match ending::behind(grid, expectation.series_up_to(end))? {
            // If the count is stale, another series starts here, and the signal has to break off.
            Some(Ending::Foreign(_)) if !starts_a_series(description, grid.len(), end) => {
                let recording = Grid { data: data.slice(0..end), ..grid.clone() };
                let verdict = find_in_recording(&recording, description, expectation)?;
                return Ok(DataVerdict { ending: Some(Ending::Foreign(end)), ..verdict });
            }
            other => rival.or(other.map(|_| end)).map(|from| expectation.doubt_from(from)),
        };
    }
    let gained: i64 = verdict.slips.iter().map(|slip| slip.edit.shift()).sum();
    let confirming = gained..gained.saturating_add_unsigned(description.scan_bytes());
    if expectation.size_change(grid.len()).is_none_or(|size_change| !confirming.contains(&size_change)) {
        verdict.ending = padded(grid, description, &verdict)?.or(verdict.ending);
    }
    Ok(verdict)
}

/// The place of an insertion that explains the surplus no better than a stale count or bytes behind the recording, which
/// are far more common.
fn weak_insertion(grid: &Grid, expectation: &Expectation, size: u64, slips: &[Slip]) -> Result<Option<u64>> {
    let &[Slip { edit: Edit::Insert(Range { start: at, end }, ()), .. }] = slips else { return Ok(None) };
    let (gained, blur) = (end - at, BLUR * grid.scan_size());
    if size + gained != grid.len() || end > size + blur {
        return Ok(None);
    }
    // Whole scans at no round place have only their edges to show, and two beats of a signal have such edges too.
    if at > 0 && gained.is_multiple_of(grid.scan_size()) && roundness(at).min(roundness(gained)) == 0 {
        let start = at - at % grid.scan_size();
        if !matches!(ending::behind(grid, expectation.series_up_to(start))?, Some(Ending::Foreign(_))) {
            return Ok(Some(start));
        }
    }
    // With twice the stated size, one break fits junk in front as well as junk behind.
    let is_same_break = at == 0 && end + blur >= size;
    let fills_a_cluster = gained < roundness(grid.len()) && expectation.hint(grid) == SizeHint::End;
    let is_weak = |ending| is_same_break || fills_a_cluster || matches!(ending, Ending::Foreign(_));
    Ok(ending::behind(grid, expectation.series_up_to(size))?.is_some_and(is_weak).then_some(at))
}

/// The padding at the data's end, unless the verdict puts it in doubt already.
fn padded(grid: &Grid, description: &Description, verdict: &DataVerdict) -> Result<Option<Ending>> {
    let series = if description.is_sequential { description.series.len() as u64 } else { 1 };
    let Some(start) = ending::padding(grid, series)? else { return Ok(None) };
    // Padding moves the start of each sequential series but the first.
    let from = start / series;
    let is_listed =
        verdict.suspects.iter().any(|suspect| suspect.reach.start <= from && suspect.reach.end == grid.len())
            || verdict.ending.and_then(Ending::suspect_from).is_some_and(|listed| listed <= from);
    Ok((!is_listed && !starts_a_series(description, grid.len(), start)).then_some(Ending::Padded(from)))
}

/// Where the header's count ends, behind the bytes that were gained on the way. `None` if it has no count.
fn stated_end(grid: &Grid, expectation: &Expectation, slips: &[Slip]) -> Option<u64> {
    let mut end = expectation.size?;
    for slip in slips {
        // Foreign bytes with no samples behind them are the surplus itself.
        let is_amid_samples = slip.at().saturating_add(BLUR * grid.scan_size()) < end;
        if is_amid_samples && slip.edit.shift() > 0 {
            end = end.saturating_add_signed(slip.edit.shift());
        }
    }
    Some(end)
}

/// Whether a sequential series starts at this offset, if the data's size gives the count.
fn starts_a_series(description: &Description, size: u64, offset: u64) -> bool {
    let by_size = Description { scans: size / description.scan_bytes(), ..description.clone() };
    description.is_sequential && (1..by_size.series.len()).any(|series| by_size.offset_of(series, 0) == offset)
}

/// Assumes that no foreign bytes follow the recording.
fn find_in_recording(grid: &Grid, description: &Description, expectation: &Expectation) -> Result<DataVerdict> {
    if grid.len() < FEWEST_WINDOWS * window_bytes(grid) {
        return Ok(DataVerdict::default());
    }
    let expectation = &expectation.for_size(grid.len());
    let mut sweep = Sweep::of(grid, 0, expectation)?;
    let mut bad_sectors = undeclared_bad_sectors(grid, expectation, &sweep)?;
    let (size_change, hint) = (expectation.size_change(grid.len()), expectation.hint(grid));
    let gain = match size_change {
        Some(size @ 1..) => slips::gain_of(grid, size as u64, &sweep.candidates, &bad_sectors)?,
        _ => None,
    };
    let junk = junk(&mut bad_sectors, gain.as_ref());
    let mut walked = walk(grid, expectation, &sweep, &junk)?;
    if let Some(lost @ ..0) = size_change.filter(|_| hint != SizeHint::End && walked.jumps.is_empty())
        && roundness(lost.unsigned_abs()) > 0
    {
        // The sweep misses faint jumps that the walk would accept, and the size says where to look.
        sweep.add_clusters(grid, roundness(lost.unsigned_abs()), expectation.most_candidates(grid));
        walked = walk(grid, expectation, &sweep, &junk)?;
    }
    let WalkResult { mut jumps, is_jumpy, first_undecided } = walked;

    let mut verdict = DataVerdict { slips: gain.into_iter().collect(), ..DataVerdict::default() };
    if size_change != Some(0) && verdict.slips.is_empty() && !sweep.repeat_index.is_periodic(grid) {
        verdict.slips = slips::take_adjacent_repeats(grid, &mut jumps)?;
    }
    verdict.suspects = stretches::take_foreign_stretches(grid, &mut jumps)?;
    let first_stretch = verdict.suspects.first().map(|suspect| suspect.place.start);
    let unexplained = size_change
        .map(|size_change| size_change.saturating_sub(verdict.slips.iter().map(|slip| slip.edit.shift()).sum()));
    let is_unplaced = jumps.is_empty() && unexplained != Some(0);
    if unexplained != Some(0) {
        verdict.slips.extend(slips::take_slips(grid, &mut jumps, unexplained, hint)?);
        verdict.slips.sort_by_key(Slip::at);
    }
    verdict.suspects.extend(stretches::unexplained(grid, &jumps, unexplained == Some(0))?);
    for repeat in sweep.repeat_index.copies(grid)? {
        if !verdict.slips.iter().any(|slip| slip.gained_span().contains(&repeat.copy.start.midpoint(repeat.copy.end))) {
            stretches::add_copy(grid, &repeat, &mut verdict.suspects);
        }
    }

    let first_bad = bad_sectors.iter().map(|bad| bad.range.start).min();
    verdict.suspects.extend(
        bad_sectors.into_iter().map(|bad| SuspectRange::new(SuspectCause::Overwritten(bad.content), bad.range)),
    );

    if let Some(size_change) = unexplained.filter(|_| is_unplaced) {
        let (sound_until, slip) = slips::moved_start(grid, expectation, &sweep.candidates, size_change);
        let (sound_until, torn_byte) = (sound_until.min(grid.len()), size_change.rem_euclid(grid.word_size() as i64));
        let slip = slip.or(slips::loss_at_start(grid, size_change)?);
        // Whole scans that were gained would have shown as a repeat or as foreign, and a few bytes are padding.
        let could_hide = size_change < 0
            || size_change as u64 > grid.scan_size() && !(size_change as u64).is_multiple_of(grid.scan_size());
        if let Some(slip) = slip.filter(|_| verdict.slips.is_empty() && size_change.unsigned_abs() <= grid.len()) {
            verdict.slips.push(slip);
        } else if verdict.slips.is_empty() && is_torn_at_end(grid, torn_byte as u64)? {
            // The torn words prove a slip, although no discontinuity has shown where it is.
            verdict.hidden_from = Some(sound_until);
        } else if hint != SizeHint::End && could_hide {
            let in_signal = SlipTrials { grid, sweep: &sweep, hint, is_jumpy }.hidden_from(sound_until, size_change)?;
            // Two slips look like the ends of a stretch, and a bad run hides one beside it.
            let places = [in_signal, first_undecided, first_stretch, first_bad.filter(|_| hint == SizeHint::Slip)];
            verdict.hidden_from = places.into_iter().flatten().min();
        }
    }
    if size_change == Some(0) && !description.is_sequential && description.sample_type.is_integer() {
        let extremes = |(span, &uses_low_byte): (&MinMax, _)| Extremes {
            words: (span.low as i32, span.high as i32),
            uses_low_byte,
        };
        verdict.extremes = sweep.extremes.iter().zip(&sweep.uses_low_byte).map(extremes).collect();
    }
    Ok(verdict)
}

/// The bad runs that neither the signal nor the header accounts for.
fn undeclared_bad_sectors(grid: &Grid, expectation: &Expectation, sweep: &Sweep) -> Result<Vec<BadSectors>> {
    let is_declared = |bad: &BadSectors| {
        let is_at_break = |offset: u64| expectation.is_declared_break(offset, grid.scan_size());
        let is_bounded = (bad.range.start == 0 || is_at_break(bad.range.start))
            && (bad.range.end == grid.len() || is_at_break(bad.range.end));
        is_bounded || bad.content == Content::Fill(0) && expectation.has_unlisted_fill
    };
    let mut bad_sectors = sweep.bad_sectors.foreign(grid)?;
    // A sector that died before a transfer slipped has moved with the bytes around it.
    let phase = expectation.size_change(grid.len()).map_or(0, |change| change.rem_euclid(SECTOR as i64) as u64);
    if phase != 0 && expectation.hint(grid) != SizeHint::End {
        bad_sectors = joined(bad_sectors, BadSectorFinder::off_grid(grid, phase)?.foreign(grid)?);
    }
    Ok(bad_sectors.into_iter().filter(|bad| !is_declared(bad)).collect())
}

/// In file order. Text or noise that both lists have is in place in one, and lacks its ends in the other.
fn joined(mut bad_sectors: Vec<BadSectors>, more: Vec<BadSectors>) -> Vec<BadSectors> {
    bad_sectors.extend(more);
    bad_sectors.sort_by_key(|bad| bad.range.start);
    bad_sectors.dedup_by(|later, kept| {
        let overlaps = later.range.start < kept.range.end;
        if overlaps {
            kept.range.end = kept.range.end.max(later.range.end);
        }
        overlaps
    });
    bad_sectors
}

/// The bad runs and the gained bytes, in file order. Bad runs among the gained bytes are taken out of `bad_sectors`.
fn junk(bad_sectors: &mut Vec<BadSectors>, gain: Option<&Slip>) -> Vec<KnownJunk> {
    let gained = gain.map(Slip::gained_span);
    bad_sectors.retain(|bad| {
        gained.as_ref().is_none_or(|gained| bad.range.start < gained.start || bad.range.end > gained.end)
    });
    let mut junk: Vec<_> =
        bad_sectors.iter().map(|bad| KnownJunk { range: bad.range.clone(), is_gained: false }).collect();
    junk.extend(gained.map(|range| KnownJunk { range, is_gained: true }));
    junk.sort_by_key(|junk| junk.range.start);
    junk
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::ops::Range;

    use crate::taffmat::description::SampleType;
    use crate::taffmat::recover::fixtures::{
        description, expecting, hiss, inserted, noise, overwritten, scans, text, tones, widened, without,
    };

    const SCANS: usize = 12_001;
    const SIZE: u64 = 4 * SCANS as u64;

    fn verdict(bytes: Vec<u8>, expectation: &Expectation) -> DataVerdict {
        find_damage(&Source::memory("a.dat", bytes), &description(SampleType::Integer, 2), expectation).unwrap()
    }

    fn suspects(verdict: &DataVerdict) -> Vec<(SuspectCause, Range<u64>)> {
        verdict.suspects.iter().map(|suspect| (suspect.cause, suspect.reach.clone())).collect()
    }

    fn bad(range: Range<u64>) -> BadSectors {
        BadSectors { range, content: Content::Text }
    }

    #[test]
    fn each_slip_is_given_its_place_and_its_size_in_every_type_of_word() {
        for sample_type in SampleType::ALL {
            let sound = widened(&tones(3, 8001), sample_type);
            let rows = [
                (without(&sound, 24_000..24_480), Edit::Delete(24_000..24_480)),
                (without(&sound, 24_576..28_672), Edit::Delete(24_576..28_672)),
                (inserted(&sound, 24_576, &sound[20_480..24_576]), Edit::Repeat(24_576..28_672)),
                (inserted(&sound, 24_576, &text(1024)), Edit::Insert(24_576..25_600, ())),
            ];
            for (bytes, edit) in rows {
                let expectation = expecting(sound.len() as u64);
                let found =
                    find_damage(&Source::memory("a.dat", bytes), &description(sample_type, 3), &expectation).unwrap();
                let slips: Vec<_> = found.slips.iter().map(|slip| slip.edit.clone()).collect();
                assert_eq!((slips, found.suspects, found.hidden_from), (vec![edit], vec![], None), "{sample_type:?}");
            }
        }
    }

    #[test]
    fn a_repeat_and_a_loss_add_up_to_the_size() {
        let sound = tones(2, SCANS);
        let found =
            verdict(inserted(&without(&sound, 12_000..12_400), 30_000, &sound[29_400..30_400]), &expecting(SIZE));
        let slips: Vec<_> = found.slips.iter().map(|slip| slip.edit.clone()).collect();
        assert_eq!((slips, found.suspects), (vec![Edit::Delete(12_000..12_400), Edit::Repeat(30_000..31_000)], vec![]));
    }

    #[test]
    fn a_loss_that_nothing_shows_leaves_the_data_in_doubt_unless_the_size_speaks_of_a_cut() {
        let hidden_from =
            |bytes: Vec<u8>, lost: i64| verdict(bytes, &expecting(SIZE.strict_add_signed(lost))).hidden_from;
        let in_hiss = |lost| hidden_from(hiss(2, SCANS), lost);
        assert_eq!([0, 400, 4096, 200_000].map(in_hiss), [None, Some(0), Some(0), None]);
        assert_eq!([-2, -4, -6, -400].map(in_hiss), [None, None, Some(0), None]);
        assert_eq!(hidden_from(tones(2, SCANS), 400), None);
        let with_bad_sector = || overwritten(&tones(2, SCANS), 512, &[0; 512]);
        assert_eq!([400, 4096].map(|lost| hidden_from(with_bad_sector(), lost)), [None, Some(512)]);
    }

    #[test]
    fn fill_that_the_header_declares_is_no_suspect_range() {
        let stained = |at: usize, byte, breaks: &[u64], has_unlisted_fill| {
            let expectation = Expectation { declared_breaks: breaks.into(), has_unlisted_fill, ..expecting(49_152) };
            !verdict(overwritten(&tones(2, 12_288), at, &[byte; 1024]), &expectation).suspects.is_empty()
        };
        let breaks: [&[u64]; 4] = [&[8192, 9216], &[8192], &[9216], &[]];
        assert_eq!(breaks.map(|breaks| stained(8192, 0, breaks, false)), [false, true, true, true]);
        assert_eq!([stained(0, 0, &[1024], false), stained(48_128, 0, &[48_128], false)], [false, false]);
        assert_eq!([0, 0xff].map(|byte| stained(8192, byte, &[], true)), [false, true]);
    }

    #[test]
    fn a_dead_sector_is_found_where_a_slip_has_moved_it() {
        let bytes = inserted(&overwritten(&tones(2, SCANS), 30_720, &[0; 512]), 12_000, &noise(100));
        let actual = suspects(&verdict(bytes, &expecting(SIZE)));
        assert_eq!(actual, [(SuspectCause::Overwritten(Content::Fill(0)), 30_820..31_332)]);
    }

    #[test]
    fn extremes_are_kept_only_for_whole_interlaced_integers() {
        let bytes = scans(2, 768, |scan, column| (scan * (column + 1)) as f64);
        let count = |bytes: &[u8], description: Description, size| {
            let data = Source::memory("a.dat", bytes.to_vec());
            find_damage(&data, &description, &expecting(size)).unwrap().extremes.len()
        };
        let words: Vec<_> = verdict(bytes.clone(), &expecting(3072)).extremes.iter().map(|it| it.words).collect();
        assert_eq!(words, [(0, 767), (0, 1534)]);
        let two = || description(SampleType::Integer, 2);
        assert_eq!([count(&bytes, two(), 3076), count(&bytes[..3068], two(), 3068)], [0, 0]);
        assert_eq!(count(&bytes, Description { is_sequential: true, ..two() }, 3072), 0);
        assert_eq!(count(&widened(&bytes, SampleType::Float), description(SampleType::Float, 2), 6144), 0);
        let wide = |columns: u64| {
            count(&vec![0; 400 * columns as usize], description(SampleType::Integer, columns), 400 * columns)
        };
        assert_eq!([1024, 1025].map(wide), [1024, 0]);
    }

    #[test]
    fn bad_runs_that_overlap_are_joined_and_those_among_gained_bytes_dropped() {
        let all = joined(vec![bad(0..512), bad(2048..3072)], vec![bad(100..612), bad(612..1124), bad(2148..2660)]);
        assert_eq!(all, [bad(0..612), bad(612..1124), bad(2048..3072)]);
        let gain = Slip::new(Edit::Insert(612..1124, ()), 0..0);
        let mut bad_sectors = all.clone();
        let found: Vec<_> =
            junk(&mut bad_sectors, Some(&gain)).into_iter().map(|it| (it.range, it.is_gained)).collect();
        assert_eq!((found, bad_sectors.len()), (vec![(0..612, false), (612..1124, true), (2048..3072, false)], 2));
    }
}
