//! Bytes that the file holds twice. Noise never repeats itself, and a test tone does so all the time.

use std::ops::Range;

use super::grid::Grid;
use super::verdict::{Slip, SuspectCause, SuspectRange};
use crate::damage::evidence::thresholds::WHOLLY_MEASURED;
use crate::damage::evidence::{SampleLayout, hull};
use crate::damage::{Edit, SECTOR, roundness};
use crate::findings::Result;

/// Shorter stretches match by chance.
const SHORTEST: u64 = 32;
/// So many bytes tell one stretch from all others.
const SNIPPET: u64 = 256;
/// How far back the original of a repeat at a discontinuity is looked for.
const REACH: u64 = 1 << 20;
/// Bytes that are compared at a time.
const STEP: u64 = 64 << 10;
/// Sectors that are remembered: a copy is seen up to about 16 MiB, or in a larger file 128 MiB, after its original.
const REMEMBERED: u64 = 1 << 13;
/// A file with more repeats has a signal that repeats.
const MOST_REPEATS: usize = 64;
const PROBES_IN_A_COPY: u64 = 16;
const MIXER: u64 = 0x9e37_79b9_7f4a_7c15;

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
        let last = grid.size().min(self.copy.end + most);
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
        let length = (SNIPPET.max(2 * grid.scan_size()) as usize).min(bytes.len() / 2);
        let occurs_once = |start: usize| {
            let finder = memchr::memmem::Finder::new(&bytes[start..start + length]);
            finder.find(&bytes) == Some(start) && finder.find(&bytes[start + 1..]).is_none()
        };
        Ok(length > 0 && [0, bytes.len() / 4, bytes.len() / 2, bytes.len() - length].into_iter().any(occurs_once))
    }

    /// A signal that just starts its second period matches from the file's first byte to its last.
    fn is_a_period(&self, grid: &Grid) -> bool {
        self.copy == (self.lag..grid.size())
    }

    /// Where no break tells the copy from its original, both are suspect.
    pub(super) fn add_to(&self, suspects: &mut Vec<SuspectRange>, size: u64) {
        let Self { copy, lag } = self;
        let original = copy.start - lag..copy.end - lag;
        if let Some(suspect) = suspects.iter_mut().find(|suspect| suspect.place == *copy || suspect.place == original) {
            suspect.cause = SuspectCause::Copied;
            return;
        }
        // A copy right behind its original may have pushed all the rest along.
        let reach = copy.start..if original.end == copy.start { size } else { copy.end };
        suspects.push(SuspectRange::new(SuspectCause::Copied, original));
        suspects.push(SuspectRange { cause: SuspectCause::Copied, place: copy.clone(), reach });
    }

    /// The bytes to leave out, if the match is one copy right behind its original.
    fn adjacent_repeat(&self, grid: &Grid) -> Result<Option<Range<u64>>> {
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

/// The stretches in which bytes equal those `size` earlier. A signal that repeats has none.
fn matches_at_lag(grid: &Grid, size: u64) -> Result<Vec<Repeat>> {
    let (mut found, mut looked_at) = (Vec::new(), 0);
    // A copy holds a whole probe, even if most of it was overwritten.
    let probe = (size / 2).min(SNIPPET);
    let stride = (size / PROBES_IN_A_COPY).max(probe);
    let per_read = (STEP / stride).max(1);
    for first in (size..grid.size()).step_by((stride * per_read) as usize) {
        let range = first..grid.size().min(first + stride * (per_read - 1) + probe);
        let (earlier, later) = (grid.data.read(range.start - size..range.end - size)?, grid.data.read(range)?);
        for (index, (one, other)) in earlier.chunks(stride as usize).zip(later.chunks(stride as usize)).enumerate() {
            let (at, length) = (first + index as u64 * stride, one.len().min(probe as usize));
            let is_flat = || one[..length].iter().all(|&byte| byte == one[0]);
            if at < looked_at || one[..length] != other[..length] || is_flat() {
                continue;
            }
            let repeat = Repeat { copy: at..at, lag: size }.grown(grid, 2 * size)?;
            looked_at = repeat.copy.end;
            found.push(repeat);
            if found.len() > MOST_REPEATS {
                return Ok(Vec::new());
            }
        }
    }
    Ok(found)
}

fn exact_slip(copy: Range<u64>) -> Slip {
    Slip::new(Edit::Repeat(copy.clone()), copy.start..copy.start)
}

/// The one place at which this many bytes repeat those just before them.
fn adjacent_repeat_of_size(grid: &Grid, size: u64) -> Result<Option<Slip>> {
    let matches = if size < SHORTEST { Vec::new() } else { matches_at_lag(grid, size)? };
    let (mut whole, mut parts) = (Vec::new(), Vec::new());
    for repeat in matches {
        whole.extend(repeat.adjacent_repeat(grid)?);
        parts.extend((repeat.len() >= SNIPPET && repeat.is_unique(grid)?).then_some(repeat.copy));
    }
    if let [copy] = &whole[..] {
        return Ok(Some(exact_slip(copy.clone())));
    }
    // Other damage has overwritten some of the copy or of its original, so what matches does not tell where it begins.
    Ok(hull(parts).filter(|all| all.end - all.start < 2 * size).map(|all| {
        let earliest = all.start.min(all.end.saturating_sub(size)).max(size);
        let start = all.start.min(grid.size() - size);
        Slip::new(Edit::Repeat(start..start + size), earliest - size..grid.size().min(all.end.max(all.start + size)))
    }))
}

/// The bytes around `offset`, if they repeat those just before them.
fn adjacent_repeat_at(grid: &Grid, offset: u64) -> Result<Option<Range<u64>>> {
    let (start, snippet) =
        (offset.saturating_sub(REACH), grid.data.read(offset..offset + SHORTEST.max(grid.scan_size()))?);
    let Some(index) = memchr::memmem::rfind(&grid.data.read(start..offset)?, &snippet) else { return Ok(None) };
    let lag = offset - start - index as u64;
    let repeat = Repeat { copy: offset..offset, lag }.grown(grid, 2 * lag)?;
    if repeat.is_a_period(grid) { Ok(None) } else { repeat.adjacent_repeat(grid) }
}

/// The places at which bytes come again that were there a little earlier, at any distance. A signal that repeats has none.
fn places_of_copies(grid: &Grid) -> Result<Vec<u64>> {
    const KEY: usize = size_of::<u64>();
    let slot = |key: u64| (key.wrapping_mul(MIXER) >> (u64::BITS - REMEMBERED.ilog2())) as usize;
    let (mut seen, mut places, mut done) = (vec![(0, u64::MAX); REMEMBERED as usize], Vec::new(), 0);
    for start in (0..grid.size()).step_by(STEP as usize) {
        let bytes = grid.data.read(start..start + STEP + KEY as u64 - 1)?;
        for (at, key) in (start..).zip(bytes.array_windows().map(|&key| u64::from_le_bytes(key))) {
            let (known, earlier) = seen[slot(key)];
            if known == key && earlier < at && at >= done {
                let copy = Repeat { copy: at..at, lag: at - earlier }.grown(grid, SNIPPET)?;
                // Tones without noise come again after a short period.
                places.extend((copy.len() >= SNIPPET && copy.lag >= SECTOR).then_some(at));
                done = at + if copy.len() >= SNIPPET { copy.lag } else { SNIPPET };
            }
            // Silence and levels come again anywhere.
            if at.is_multiple_of(SNIPPET) && key.rotate_left(u32::BITS) != key {
                seen[slot(key)] = (key, at);
            }
        }
        if places.len() > MOST_REPEATS {
            return Ok(Vec::new());
        }
    }
    Ok(places)
}

/// The bytes that repeat those just before them, in file order: as many as the file has gained, or at one of the `breaks`,
/// or anywhere in a file that is not too large to search.
pub(super) fn adjacent_repeats(
    grid: &Grid,
    size_change: Option<i64>,
    breaks: impl Iterator<Item = u64>,
) -> Result<Vec<Slip>> {
    if let Some(slip) = adjacent_repeat_of_size(grid, size_change.unwrap_or(0).max(0) as u64)? {
        return Ok(vec![slip]);
    }
    let mut found = Vec::new();
    for offset in breaks.take(MOST_REPEATS) {
        found.extend(adjacent_repeat_at(grid, offset)?);
    }
    if size_change.is_some() && grid.size() <= WHOLLY_MEASURED {
        for offset in places_of_copies(grid)? {
            // With no break to back it, a short repeat is a period of a tone.
            found.extend(adjacent_repeat_at(grid, offset)?.filter(|copy| copy.end - copy.start >= SECTOR));
        }
    }
    found.sort_by_key(|copy| copy.start);
    found.dedup_by(|later, kept| later.start < kept.end);
    Ok(found.into_iter().map(exact_slip).collect())
}

/// For a whole sector in each `step` of `sectors`, unless it is flat, its offset and a few of its words mixed into one.
pub(super) fn fingerprints_in(bytes: &[u8], offset: u64, sectors: Range<u64>, step: u64) -> Vec<(u64, u64)> {
    let own = bytes.get((sectors.start - offset) as usize..sectors.end.saturating_sub(offset) as usize);
    let fingerprint = |sector: &[u8; SECTOR as usize]| {
        // Every ninth, so that they come from many columns.
        let words: [u64; 8] = std::array::from_fn(|index| u64::from_le_bytes(sector.as_chunks().0[9 * index]));
        let mixed =
            words.iter().fold(0, |fingerprint: u64, word| (fingerprint.rotate_left(23) ^ word).wrapping_mul(MIXER));
        words.iter().any(|word| *word != words[0]).then_some(mixed)
    };
    let sectors = (sectors.start..).step_by(SECTOR as usize).zip(own.unwrap_or_default().as_chunks().0);
    sectors.step_by((step / SECTOR) as usize).filter_map(|(at, sector)| Some((at, fingerprint(sector)?))).collect()
}

/// Sectors that look like earlier ones.
pub(super) struct RepeatIndex {
    /// By the fingerprint's highest bits: a fingerprint and its offset.
    seen: Vec<(u64, u64)>,
    repeats: Vec<Repeat>,
}

impl RepeatIndex {
    pub(super) fn new(grid: &Grid) -> Self {
        let slots = (grid.size() / SECTOR * 4).clamp(1, REMEMBERED);
        Self { seen: vec![(0, u64::MAX); slots as usize], repeats: Vec::new() }
    }

    pub(super) fn add(&mut self, fingerprints: &[(u64, u64)]) {
        for &(at, fingerprint) in fingerprints {
            if self.repeats.len() > MOST_REPEATS {
                return;
            }
            let slot = ((fingerprint >> 32) * self.seen.len() as u64) >> 32;
            let (known, earlier) = std::mem::replace(&mut self.seen[slot as usize], (fingerprint, at));
            if known != fingerprint || earlier > at {
                continue;
            }
            match self.repeats.last_mut().filter(|last| last.lag == at - earlier && at - last.copy.end < STEP) {
                Some(last) => last.copy.end = at + SECTOR,
                None => self.repeats.push(Repeat { copy: at..at + SECTOR, lag: at - earlier }),
            }
        }
    }

    /// Whether the signal itself repeats.
    pub(super) fn is_periodic(&self, grid: &Grid) -> bool {
        self.repeats.len() > MOST_REPEATS || self.repeats.iter().map(Repeat::len).sum::<u64>() > grid.size() / 4
    }

    /// The copies that begin and end with sectors, in a file whose signal does not repeat.
    pub(super) fn copies(&self, grid: &Grid) -> Result<Vec<Repeat>> {
        let mut copies: Vec<Repeat> = Vec::new();
        if self.is_periodic(grid) {
            return Ok(copies);
        }
        for Repeat { copy, lag } in &self.repeats {
            let grown = Repeat { copy: copy.start..copy.start, lag: *lag }.grown(grid, REACH)?;
            let (is_a_period, Repeat { copy: matched, lag }) = (grown.is_a_period(grid), grown);
            let whole = matched.start.next_multiple_of(SECTOR)..matched.end / SECTOR * SECTOR;
            if whole.is_empty() || copies.last().is_some_and(|last| last.copy.end > whole.start) {
                continue;
            }
            let spill = (whole.start - matched.start).max(matched.end - whole.end);
            let repeat = Repeat { copy: whole, lag };
            let is_a_cluster = spill < grid.scan_size().max(SHORTEST / 2) && roundness(lag) > 0 && repeat.len() <= lag;
            if is_a_cluster && !is_a_period && repeat.is_unique(grid)? {
                copies.push(repeat);
            }
        }
        Ok(copies)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::taffmat::recover::fixtures::{inserted, integers, noise, overwritten};

    /// Noise in which no byte equals one at any distance but a multiple of 7, so that no match runs on by chance.
    fn unique(size: usize) -> Vec<u8> {
        noise(size).iter().enumerate().map(|(at, byte)| byte % 36 * 7 + (at % 7) as u8).collect()
    }

    fn stuttering(bytes: &[u8], at: usize, size: usize) -> Vec<u8> {
        inserted(bytes, at, &bytes[at - size..at])
    }

    fn repeats_in(bytes: &[u8]) -> (RepeatIndex, Grid) {
        let grid = integers(2, bytes.to_vec());
        let mut repeat_index = RepeatIndex::new(&grid);
        repeat_index.add(&fingerprints_in(bytes, 0, 0..grid.size(), SECTOR));
        (repeat_index, grid)
    }

    fn copies_in(bytes: &[u8]) -> Vec<Repeat> {
        let (repeat_index, grid) = repeats_in(bytes);
        repeat_index.copies(&grid).unwrap()
    }

    #[test]
    fn a_repeat_is_found_by_its_size_and_by_its_place() {
        let sound = unique(400_000);
        let places = [(32, 32), (5000, 32), (5000, 701), (65_600, 33), (400_000, 600), (200_001, 150_001)];
        for (at, size) in places {
            let (grid, copy) = (integers(2, stuttering(&sound, at, size)), at as u64..(at + size) as u64);
            assert_eq!(adjacent_repeat_of_size(&grid, size as u64).unwrap(), Some(exact_slip(copy.clone())));
            assert_eq!(adjacent_repeat_of_size(&grid, size as u64 + 1).unwrap(), None);
            for offset in [copy.start, copy.end - SHORTEST] {
                assert_eq!(adjacent_repeat_at(&grid, offset).unwrap(), Some(copy.clone()), "{offset}");
            }
        }
    }

    #[test]
    fn a_tone_that_is_cut_short_in_its_third_period_has_no_repeat() {
        let cut = unique(7680).repeat(3)[..15_875].to_vec();
        assert_eq!(adjacent_repeat_at(&integers(2, cut), 7680).unwrap(), None);
    }

    #[test]
    fn what_is_short_or_comes_again_is_no_repeat() {
        let sound = unique(20_000);
        let once = stuttering(&sound, 5000, 600);
        let found = |bytes, size| adjacent_repeat_of_size(&integers(2, bytes), size).unwrap();
        assert_eq!(found(stuttering(&sound, 5000, 31), 31), None);
        assert_eq!(found(stuttering(&once, 15_000, 600), 600), None);
        assert_eq!(found(stuttering(&once, 5000, 600), 600), None);
        assert_eq!(found(inserted(&sound, 5000, &sound[..50].repeat(24)), 600), None);
        assert_eq!(found(inserted(&sound, 5000, &sound[4400..4655]), 600), None);
    }

    #[test]
    fn a_repeat_that_is_partly_overwritten_is_taken_out_with_doubt_of_every_place_that_fits() {
        let twice = stuttering(&unique(20_000), 5000, 2000);
        let found = |at: usize| adjacent_repeat_of_size(&integers(2, overwritten(&twice, at, &[0xff; 1200])), 2000);
        let slip = |start: u64, doubt| Some(Slip::new(Edit::Repeat(start..start + 2000), doubt));
        assert_eq!(found(5800).unwrap(), slip(5000, 1800..7000));
        assert_eq!(found(3000).unwrap(), slip(6200, 3000..8200));
    }

    #[test]
    fn a_signal_that_repeats_in_many_places_ends_the_search() {
        let sound = stuttering(&unique(80_000), 79_000, 100);
        for (loops, copy) in [(63, Some(79_000..79_100)), (64, None)] {
            let looped =
                (0..loops).fold(sound.clone(), |bytes, index| overwritten(&bytes, 1000 * index, &[1, 2].repeat(100)));
            assert_eq!(adjacent_repeat_of_size(&integers(2, looped), 100).unwrap(), copy.map(exact_slip));
        }
    }

    #[test]
    fn of_starts_that_give_the_same_bytes_the_roundest_is_named() {
        let sound = unique(20_000);
        for (end, start) in [(5719, 5100), (5720, 5120)] {
            let grid = integers(2, inserted(&sound, 5100, &[&sound[4500..5100], &sound[4500..end - 1200]].concat()));
            assert_eq!(adjacent_repeat_of_size(&grid, 600).unwrap(), Some(exact_slip(start..start + 600)));
        }
    }

    #[test]
    fn a_match_grows_no_further_than_it_may() {
        let grid = integers(2, unique(1000).repeat(300));
        let grown = |most| Repeat { copy: 150_000..150_010, lag: 1000 }.grown(&grid, most).unwrap().copy;
        assert_eq!([70, 70_000, 200_000].map(grown), [149_930..150_080, 80_000..220_010, 1000..300_000]);
    }

    #[test]
    fn a_print_depends_on_each_of_its_words_and_flat_sectors_have_none() {
        let sector = noise(512);
        let bytes = [&[9; 100][..], &sector, &[7; 512], &sector, &sector[..500]].concat();
        let fingerprints = fingerprints_in(&bytes, 924, 1024..3060, SECTOR);
        assert_eq!(fingerprints, [(1024, fingerprints[0].1), (2048, fingerprints[0].1)]);
        for at in 0..512 {
            let changed =
                fingerprints_in(&overwritten(&sector, at, &[!sector[at]]), 0, 0..512, SECTOR)[0].1 != fingerprints[0].1;
            assert_eq!(changed, at / 8 % 9 == 0, "{at}");
        }
    }

    #[test]
    fn a_copy_is_whole_sectors_from_a_round_distance() {
        let sound = unique(100_000);
        let copied =
            |to: Range<usize>, lag| copies_in(&overwritten(&sound, to.start, &sound[to.start - lag..to.end - lag]));
        let whole = [Repeat { copy: 16_384..20_480, lag: 12_288 }];
        assert_eq!([copied(16_384..20_480, 12_288), copied(16_369..20_495, 12_288)], [whole.clone(), whole]);
        assert_eq!([copied(16_368..20_480, 12_288), copied(16_384..20_496, 12_288)], [[], []]);
        assert_eq!(copied(16_384..20_480, 4096), [Repeat { copy: 16_384..20_480, lag: 4096 }]);
        assert_eq!(copies_in(&inserted(&sound, 16_384, &sound[12_288..16_384].repeat(2))), []);
        assert_eq!(copies_in(&[&sound[..81_920], &sound[..4096]].concat()), []);
        let twice = overwritten(&overwritten(&sound, 8192, &sound[..2048]), 90_112, &sound[81_920..83_968]);
        assert_eq!(copies_in(&twice), [8192, 90_112].map(|at| Repeat { copy: at..at + 2048, lag: 8192 }));
    }

    #[test]
    fn a_signal_is_periodic_if_it_has_many_repeats_or_long_ones() {
        let is_periodic = |count: u64, size: u64| {
            let repeat_index = (0..count).map(|_| Repeat { copy: 512..512 + size, lag: 512 }).collect();
            RepeatIndex { seen: Vec::new(), repeats: repeat_index }.is_periodic(&integers(2, vec![0; 4000]))
        };
        let actual = [(64, 1), (65, 1), (2, 500), (2, 501)].map(|(n, size)| is_periodic(n, size));
        assert_eq!(actual, [false, true, false, true]);
        let (repeat_index, grid) = repeats_in(&unique(4096).repeat(9));
        assert_eq!((repeat_index.is_periodic(&grid), repeat_index.repeats.len()), (true, 1));
    }
}
