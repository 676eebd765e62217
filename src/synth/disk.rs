//! What disks and transfers do to a file's bytes. No file is held in memory, and a seed decides every place.

use std::ops::Range;

use super::splice::{Patchwork, Piece};
use crate::damage::SECTOR;
use crate::error::{Error, Result};
use crate::io::Source;
use crate::wire::{append, parse};
use crate::xmx::{EventHeader, GeneralHeader};

/// What flash memory erases at a time.
pub(crate) const PAGE: u64 = 4096;
const ERASED: u8 = 0xff;
/// A transfer drops or inserts fewer bytes than this.
const LONGEST_SLIP: u64 = 200;
/// A resumed transfer sends at least this many bytes again, and at most a cluster more.
const SHORTEST_OVERLAP: u64 = 500;
/// The zeros behind a power cut: room that the file system had set aside.
const RESERVED_CLUSTERS: u64 = 4;
/// More than any XMX header has.
const RECORD_BYTES: u64 = 128;
const LOG_LINE: &[u8] = b"Mon 06:12:44 backup: 318 files copied from the test cell, none skipped\r\n";
const MAIL_HEADER: &str = "MIME-Version: 1.0\r\nSubject: the run from this morning\r\nX-Padding: ";

/// What lies on the disk behind the last cluster that a recorder wrote.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Behind {
    Nothing,
    Zeros,
    /// The other recording, from the same offset on.
    OlderRecording,
}

/// One thing that can happen to a file.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Mishap {
    /// This many bytes at the start are zeros.
    HeadZeroed(u64),
    /// This many sectors are zeros.
    DeadSectors(u32),
    /// This many pages are all ones.
    ErasedPages(u32),
    TextCluster,
    NoiseCluster,
    /// A cluster from another place in the other recording.
    ForeignCluster,
    SwappedClusters,
    RepeatedCluster,
    DroppedCluster,
    /// A resumed transfer repeats some bytes, at any offset.
    Overlap,
    /// An odd number of bytes, at any offset, so that the words behind are out of step.
    BytesDropped,
    /// The same, of noise.
    BytesInserted,
    JunkInFront,
    /// The other recording follows.
    TwoRecordings,
    /// The file ends at any byte.
    CutShort,
    /// This many bits.
    FlippedBits(u32),
    /// An XMX file ends at a cluster in its last event, without what the recorder writes when it closes the file.
    /// It needs sound headers, so it comes before any other mishap.
    PowerCut(Behind),
}

/// A file on a disk, where mishaps befall it one after another.
#[derive(Debug, Clone)]
pub(crate) struct Disk {
    file: Patchwork,
    sound_size: u64,
    other: Source,
    cluster: u64,
    random: fastrand::Rng,
}

impl Disk {
    /// `other` is another recording on the same disk, best a longer one. `cluster` is in bytes.
    pub(crate) fn new(sound: &Source, other: &Source, cluster: u64, seed: u64) -> Self {
        let random = fastrand::Rng::with_seed(seed);
        Self { file: Patchwork::of(sound), sound_size: sound.len(), other: other.clone(), cluster, random }
    }

    /// The file as it is now, under the sound file's name.
    pub(crate) fn source(&self) -> Source {
        self.file.source()
    }

    /// The ranges of the sound file that are still somewhere in it, in order. After [`Mishap::TwoRecordings`], the
    /// other recording counts as lying behind the sound one.
    #[cfg(any(test, feature = "cli"))]
    pub(crate) fn survivors(&self) -> crate::damage::RangeSet {
        self.file.survivors()
    }

    /// Returns the first range that is changed or removed, which is empty where bytes are only added.
    ///
    /// # Errors
    /// [`Error::Usage`] if the file is too small for it.
    pub(crate) fn suffer(&mut self, mishap: Mishap) -> Result<Range<u64>> {
        let (size, cluster) = (self.file.len(), self.cluster);
        match mishap {
            Mishap::HeadZeroed(length) => Ok(self.overwrite(0, filled(&[0], length.min(size)))),
            Mishap::DeadSectors(count) => self.scatter(count, SECTOR, 0),
            Mishap::ErasedPages(count) => self.scatter(count, PAGE, ERASED),
            Mishap::TextCluster => self.overwrite_cluster(filled(LOG_LINE, cluster)),
            Mishap::NoiseCluster => {
                let noise = self.noise(cluster);
                self.overwrite_cluster(noise)
            }
            Mishap::ForeignCluster => self.cross_link(),
            Mishap::SwappedClusters => self.swap_clusters(),
            Mishap::RepeatedCluster => self.place(cluster, cluster).map(|range| self.repeat(range)),
            Mishap::DroppedCluster => self.place(cluster, cluster).map(|range| self.replace(range, Vec::new())),
            Mishap::Overlap => {
                let length = SHORTEST_OVERLAP + self.random.u64(..cluster);
                self.place(length, 1).map(|range| self.repeat(range))
            }
            Mishap::BytesDropped => {
                let length = self.slip();
                self.place(length, 1).map(|range| self.replace(range, Vec::new()))
            }
            Mishap::BytesInserted => {
                let length = self.slip();
                let noise = self.noise(length);
                self.place(0, 1).map(|range| self.replace(range, vec![noise]))
            }
            Mishap::JunkInFront => {
                let junk = format!("{MAIL_HEADER}{}\r\n\r\n", "=".repeat(self.random.u8(..).into()));
                Ok(self.replace(0..0, vec![Piece::of_bytes(junk.into())]))
            }
            Mishap::TwoRecordings => {
                let other = Piece { origin: Some(self.sound_size), ..Piece::foreign(&self.other, 0..self.other.len()) };
                Ok(self.replace(size..size, vec![other]))
            }
            Mishap::CutShort => self.place(1, 1).map(|range| self.replace(range.start..size, Vec::new())),
            Mishap::FlippedBits(count) => self.flip_bits(count),
            Mishap::PowerCut(behind) => self.cut_power(behind),
        }
    }

    /// Puts other bytes in the place of a range.
    #[cfg(feature = "fuzzing")]
    pub(crate) fn edit(&mut self, range: Range<u64>, bytes: Vec<u8>) {
        self.replace(range, vec![Piece::of_bytes(bytes)]);
    }

    /// A range of this length that lies in `within`, and starts at a multiple of `unit`.
    fn place_within(&mut self, within: Range<u64>, length: u64, unit: u64) -> Result<Range<u64>> {
        let first = within.start.div_ceil(unit);
        let last = within.end.checked_sub(length).map(|latest| latest / unit).filter(|&last| last >= first);
        let start = unit * self.random.u64(first..=last.ok_or_else(|| self.too_small())?);
        Ok(start..start + length)
    }

    /// The same anywhere but at the very start or end, which have mishaps of their own.
    fn place(&mut self, length: u64, unit: u64) -> Result<Range<u64>> {
        self.place_within(1..self.file.len().saturating_sub(1), length, unit)
    }

    fn too_small(&self) -> Error {
        let (size, cluster) = (self.file.len(), self.cluster);
        Error::Usage(format!(
            "{size} bytes in clusters of {cluster} have no place for this damage; it needs more samples, as from a longer duration"
        ))
    }

    fn slip(&mut self) -> u64 {
        self.random.u64(..LONGEST_SLIP) | 1
    }

    fn noise(&mut self, length: u64) -> Piece {
        Piece::of_bytes((0..length).map(|_| self.random.u8(..)).collect())
    }

    fn replace(&mut self, range: Range<u64>, new: Vec<Piece>) -> Range<u64> {
        self.file.replace(range.clone(), new);
        range
    }

    fn overwrite(&mut self, offset: u64, new: Piece) -> Range<u64> {
        self.replace(offset..offset + new.len(), vec![new])
    }

    fn overwrite_cluster(&mut self, new: Piece) -> Result<Range<u64>> {
        self.place(self.cluster, self.cluster).map(|range| self.replace(range, vec![new]))
    }

    fn repeat(&mut self, range: Range<u64>) -> Range<u64> {
        self.replace(range.end..range.end, self.file.copy(range))
    }

    fn scatter(&mut self, count: u32, unit: u64, byte: u8) -> Result<Range<u64>> {
        let mut places = Vec::new();
        for _ in 0..count {
            let offset = self.place(unit, unit)?.start;
            places.push(self.overwrite(offset, filled(&[byte], unit)));
        }
        Ok(earliest(places))
    }

    fn flip_bits(&mut self, count: u32) -> Result<Range<u64>> {
        let mut places = Vec::new();
        for _ in 0..count {
            let place = self.place(1, 1)?;
            let flipped = self.source().read(place.clone())?[0] ^ (1 << self.random.u8(..8));
            places.push(self.overwrite(place.start, Piece::of_bytes(vec![flipped])));
        }
        Ok(earliest(places))
    }

    fn swap_clusters(&mut self) -> Result<Range<u64>> {
        let (size, cluster) = (self.file.len(), self.cluster);
        let first = self.place_within(1..size.saturating_sub(cluster + 1), cluster, cluster)?;
        let second = self.place_within(first.end..size - 1, cluster, cluster)?;
        let (early, late) = (self.file.copy(first.clone()), self.file.copy(second.clone()));
        self.replace(second, early);
        Ok(self.replace(first, late))
    }

    fn cross_link(&mut self) -> Result<Range<u64>> {
        let (place, other_size) = (self.place(self.cluster, self.cluster)?, self.other.len());
        // At the same offset, a recording with the same settings has the same headers.
        let (before, behind) = (1..place.start.min(other_size), place.end..other_size);
        let sides = if self.random.bool() { [before, behind] } else { [behind, before] };
        let taken = sides.into_iter().find_map(|side| self.place_within(side, self.cluster, self.cluster).ok());
        let foreign = Piece::foreign(&self.other, taken.ok_or_else(|| self.too_small())?);
        Ok(self.replace(place, vec![foreign]))
    }

    fn cut_power(&mut self, behind: Behind) -> Result<Range<u64>> {
        let file = self.source();
        let general: GeneralHeader = record_at(&file, 0)?;
        let mut offset = general.first_event_offset as u64;
        let mut event: EventHeader = record_at(&file, offset)?;
        for _ in 1..general.event_count {
            offset = event.next_event as u64;
            event = record_at(&file, offset)?;
        }
        let after_trigger = event.data_offset as u64 + RECORD_BYTES..event.next_event as u64;
        let cut = self.place_within(after_trigger, 1, self.cluster)?.start;

        let (mut open_general, mut open_event) = (Vec::new(), Vec::new());
        append(&GeneralHeader { event_count: 0, ..general }, &mut open_general)?;
        append(&EventHeader { next_event: 0, total_buffers: 0, ..event }, &mut open_event)?;
        self.overwrite(0, Piece::of_bytes(open_general));
        self.overwrite(offset, Piece::of_bytes(open_event));
        let tail = match behind {
            Behind::Nothing => Vec::new(),
            Behind::Zeros => vec![filled(&[0], RESERVED_CLUSTERS * self.cluster)],
            Behind::OlderRecording => vec![Piece::foreign(&self.other, cut..self.other.len().max(cut))],
        };
        Ok(self.replace(cut..file.len(), tail))
    }
}

fn filled(pattern: &[u8], length: u64) -> Piece {
    Piece::of_bytes(pattern.iter().copied().cycle().take(length as usize).collect())
}

fn earliest(places: Vec<Range<u64>>) -> Range<u64> {
    places.into_iter().min_by_key(|place| place.start).unwrap_or_default()
}

fn record_at<T: for<'a> binrw::BinRead<Args<'a> = ()>>(file: &Source, offset: u64) -> Result<T> {
    parse(&file.read(offset..offset.saturating_add(RECORD_BYTES))?)
        .ok_or_else(|| Error::Usage("a power cut needs a sound XMX file with an event".into()))
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use super::*;
    use crate::document::Options;
    use crate::io::Outputs;
    use crate::synth::{Recipe, stage};

    const CLUSTER: u64 = 4096;

    fn recording(seed: u64, duration: f64) -> Source {
        let text =
            format!("format = 1\nseed = {seed}\nduration = {duration}\nevents = 2\n[[channel]]\nsignal = 'noise'");
        let (Recipe(settings), path, mut outputs) = (text.parse().unwrap(), Path::new("a.xmx"), Outputs::in_memory());
        stage(&settings, path, &mut outputs, &Options::default(), &mut Vec::new()).unwrap();
        outputs.reopen(path).unwrap().unwrap()
    }

    fn bytes(source: &Source) -> Vec<u8> {
        source.read(0..u64::MAX).unwrap()
    }

    #[test]
    fn each_mishap_changes_the_size_and_takes_the_bytes_that_it_should() {
        let (sound, other) = (recording(1, 0.2), recording(2, 0.3));
        let (cluster, second) = (CLUSTER as i64, other.len() as i64);
        // Each with the bytes that the file grows by, and those that no longer survive.
        let expected = [
            (Mishap::HeadZeroed(SECTOR), 0, 512),
            (Mishap::DeadSectors(1), 0, 512),
            (Mishap::ErasedPages(1), 0, 4096),
            (Mishap::TextCluster, 0, cluster),
            (Mishap::NoiseCluster, 0, cluster),
            (Mishap::ForeignCluster, 0, cluster),
            (Mishap::SwappedClusters, 0, 0),
            (Mishap::RepeatedCluster, cluster, 0),
            (Mishap::DroppedCluster, -cluster, cluster),
            (Mishap::TwoRecordings, second, -second),
            (Mishap::FlippedBits(1), 0, 1),
        ];
        for (seed, (mishap, growth, lost)) in (0..).zip(expected.repeat(10)) {
            let mut disk = Disk::new(&sound, &other, CLUSTER, seed);
            let start = disk.suffer(mishap).unwrap().start as usize;
            let (before, after) = (bytes(&sound), bytes(&disk.source()));
            let surviving: u64 = disk.survivors().iter().map(|range| range.end - range.start).sum();
            assert_eq!(after.len() as i64 - before.len() as i64, growth, "{mishap:?}");
            assert_eq!(before.len() as i64 - surviving as i64, lost, "{mishap:?}");
            assert!(before[..start] == after[..start] && before[start..] != after[start..], "{mishap:?}");
        }
    }

    #[test]
    fn dropped_bytes_are_those_that_do_not_survive() {
        let sound = recording(1, 0.2);
        let mut disk = Disk::new(&sound, &sound, CLUSTER, 7);
        let gone = disk.suffer(Mishap::BytesDropped).unwrap();
        assert_eq!(*disk.survivors(), [0..gone.start, gone.end..sound.len()]);
        let kept: Vec<_> = disk.survivors().into_iter().flat_map(|range| sound.read(range).unwrap()).collect();
        assert!(bytes(&disk.source()) == kept);
    }

    #[test]
    fn a_power_cut_leaves_the_last_event_open_and_the_older_recording_behind_it() {
        let (sound, other) = (recording(1, 0.2), recording(2, 0.3));
        let mut disk = Disk::new(&sound, &other, CLUSTER, 3);
        let cut = disk.suffer(Mishap::PowerCut(Behind::OlderRecording)).unwrap().start;
        let file = disk.source();
        let general: GeneralHeader = record_at(&file, 0).unwrap();
        let first: EventHeader = record_at(&file, general.first_event_offset as u64).unwrap();
        let last: EventHeader = record_at(&file, first.next_event as u64).unwrap();
        assert_eq!((general.event_count, last.number, last.next_event, last.total_buffers), (0, 2, 0, 0));
        assert!(cut.is_multiple_of(CLUSTER) && cut > last.data_offset as u64);
        assert!(bytes(&file)[cut as usize..] == bytes(&other)[cut as usize..]);
    }

    #[test]
    fn a_file_that_is_too_small_is_refused() {
        let sound = recording(1, 0.001);
        let refusal = Disk::new(&sound, &sound, CLUSTER, 0).suffer(Mishap::SwappedClusters).unwrap_err();
        assert!(refusal.to_string().contains("more samples"));
    }
}
