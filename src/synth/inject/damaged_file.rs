//! Doing the catalogue's damage to a file. No file is held in memory, and a seed decides every place.
//!
//! A released recipe must keep its bytes, so the order in which random numbers are drawn must not change.

use std::ops::Range;

use super::catalogue::{Behind, Damage, DiskFault};
use crate::damage::{Content, Edit, ExtentMap, PAGE, SECTOR};
use crate::findings::{Error, Result};
use crate::io::Source;
use crate::wire::{append, parse};
use crate::xmx::{EventHeader, GeneralHeader};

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

/// A file that takes one damage after another. Each returns the first range that it changes or removes, which is empty
/// where bytes are only added.
#[derive(Debug, Clone)]
pub(crate) struct DamagedFile {
    sound: Source,
    map: ExtentMap,
    other: Source,
    random: fastrand::Rng,
}

impl DamagedFile {
    /// `other` is another recording on the same disk, best a longer one.
    pub(crate) fn new(sound: &Source, other: &Source, seed: u64) -> Self {
        let (map, random) = (ExtentMap::of(0..sound.len()), fastrand::Rng::with_seed(seed));
        Self { sound: sound.clone(), map, other: other.clone(), random }
    }

    /// The file as it is now, under the sound file's name.
    pub(crate) fn source(&self) -> Source {
        self.map.view(&self.sound)
    }

    /// The bytes of the sound file that are still somewhere in it.
    #[cfg(any(test, feature = "cli"))]
    pub(crate) fn survivors(&self) -> crate::damage::RangeSet {
        self.map.kept()
    }

    pub(crate) fn edit(&mut self, edit: &Edit<Vec<u8>>) -> Range<u64> {
        self.apply(edit.map(|bytes| Source::memory("", bytes.clone())))
    }

    fn apply(&mut self, edit: Edit<Source>) -> Range<u64> {
        let replaced = edit.replaced(self.map.len());
        self.map.apply(&edit);
        replaced
    }

    /// Damages the part of a span that lies in the file.
    ///
    /// `partner` is where the other span of a swap starts, or where samples start in the other recording. Without one,
    /// it is drawn a whole number of such spans away.
    pub(crate) fn inflict(&mut self, damage: Damage, span: Range<u64>, partner: Option<u64>) -> Result<Range<u64>> {
        let size = self.map.len();
        let (start, end) = (span.start.min(size), span.end.min(size));
        let length = end - start;
        let edit = match damage {
            Damage::Overwritten(content) => {
                let new = self.new_bytes(content, length, partner);
                Edit::Overwrite(start..start + new.len(), new)
            }
            Damage::OverwrittenToEnd(Content::Samples) => {
                Edit::Overwrite(start..size, self.other.slice(start..u64::MAX))
            }
            Damage::OverwrittenToEnd(junk) => Edit::Overwrite(start..size, self.new_bytes(junk, size - start, None)),
            Damage::Inserted(content) => Edit::Insert(start..end, self.new_bytes(content, length, partner)),
            Damage::Dropped => Edit::Delete(start..end),
            Damage::Repeated => Edit::Repeat(end..end + length),
            Damage::Swapped => {
                let first = start % length.max(1);
                let other = partner.unwrap_or_else(|| first + self.any_multiple(length, size - first));
                Edit::Swap(start..end, other..other + length)
            }
            Damage::CutShort => Edit::Truncate(start),
            Damage::BitFlipped => {
                let mut flipped = self.source().read(start..start + 1)?;
                flipped.iter_mut().for_each(|byte| *byte ^= 1 << self.random.u8(..8));
                return Ok(self.edit(&Edit::overwrite(start, flipped)));
            }
            Damage::TextInFront => Edit::Insert(0..length, self.new_bytes(Content::Text, length, None)),
            Damage::SecondRecording => Edit::Insert(size..size + self.other.len(), self.other.clone()),
        };
        Ok(self.apply(edit))
    }

    /// The start of one of the whole spans of this length that fit into `room`.
    fn any_multiple(&mut self, length: u64, room: u64) -> u64 {
        length * self.random.u64(..(room / length.max(1)).max(1))
    }

    fn new_bytes(&mut self, content: Content, length: u64, partner: Option<u64>) -> Source {
        let bytes = match content {
            Content::Fill(byte) => vec![byte; length as usize],
            Content::Text => LOG_LINE.iter().copied().cycle().take(length as usize).collect(),
            Content::Noise => (0..length).map(|_| self.random.u8(..)).collect(),
            Content::Samples => {
                let start = partner.unwrap_or_else(|| self.any_multiple(length, self.other.len()));
                return self.other.slice(start..start + length);
            }
        };
        Source::memory("", bytes)
    }

    /// Lets a fault happen at a random place, on a disk whose clusters have this many bytes.
    ///
    /// # Errors
    /// [`Error::Usage`] if the file is too small for it.
    pub(crate) fn inject(&mut self, fault: DiskFault, cluster: u64) -> Result<Range<u64>> {
        let size = self.map.len();
        self.try_to_inject(fault, cluster)?.ok_or_else(|| {
            Error::Usage(format!(
                "{size} bytes in clusters of {cluster} have no place for this damage; it needs more samples, as from a longer duration"
            ))
        })
    }

    /// The same, but `None` if the file is too small.
    pub(crate) fn try_to_inject(&mut self, fault: DiskFault, cluster: u64) -> Result<Option<Range<u64>>> {
        match fault {
            DiskFault::HeadZeroed(length) => self.inflict(Damage::ZEROED, 0..length, None).map(Some),
            DiskFault::DeadSectors(count) => self.scatter(count, Damage::ZEROED, SECTOR),
            DiskFault::ErasedPages(count) => self.scatter(count, Damage::ERASED, PAGE),
            DiskFault::FlippedBits(count) => self.scatter(count, Damage::BitFlipped, 1),
            DiskFault::TextCluster => self.anywhere(Damage::Overwritten(Content::Text), cluster, cluster),
            DiskFault::RepeatedCluster => self.anywhere(Damage::Repeated, cluster, cluster),
            DiskFault::DroppedCluster => self.anywhere(Damage::Dropped, cluster, cluster),
            DiskFault::CutShort => self.anywhere(Damage::CutShort, 1, 1),
            DiskFault::TwoRecordings => self.inflict(Damage::SecondRecording, 0..0, None).map(Some),
            DiskFault::ForeignCluster => {
                self.with_partner(Damage::Overwritten(Content::Samples), Self::cross_link, cluster)
            }
            DiskFault::SwappedClusters => self.with_partner(Damage::Swapped, Self::two_clusters, cluster),
            DiskFault::Overlap => {
                let length = SHORTEST_OVERLAP + self.random.u64(..cluster);
                self.anywhere(Damage::Repeated, length, 1)
            }
            DiskFault::BytesDropped => {
                let length = self.odd_length();
                self.anywhere(Damage::Dropped, length, 1)
            }
            // These two draw their noise before its place.
            DiskFault::NoiseCluster => {
                let noise = self.new_bytes(Content::Noise, cluster, None);
                Ok(self.place(cluster, cluster).map(|span| self.apply(Edit::Overwrite(span, noise))))
            }
            DiskFault::BytesInserted => {
                let length = self.odd_length();
                let noise = self.new_bytes(Content::Noise, length, None);
                Ok(self.place(0, 1).map(|at| self.apply(Edit::Insert(at.start..at.start + length, noise))))
            }
            DiskFault::JunkInFront => {
                let junk = format!("{MAIL_HEADER}{}\r\n\r\n", "=".repeat(self.random.u8(..).into()));
                Ok(Some(self.edit(&Edit::insert(0, junk.into()))))
            }
            DiskFault::PowerCut(behind) => self.cut_power(behind, cluster),
        }
    }

    fn odd_length(&mut self) -> u64 {
        self.random.u64(..LONGEST_SLIP) | 1
    }

    /// A span of this length that lies in `within`, and starts at a multiple of `unit`.
    fn place_within(&mut self, within: Range<u64>, length: u64, unit: u64) -> Option<Range<u64>> {
        let (first, last) = (within.start.div_ceil(unit), within.end.checked_sub(length)? / unit);
        let start = unit * (first <= last).then(|| self.random.u64(first..=last))?;
        Some(start..start + length)
    }

    /// The same anywhere but at the very start or end, which have faults of their own.
    fn place(&mut self, length: u64, unit: u64) -> Option<Range<u64>> {
        self.place_within(1..self.map.len().saturating_sub(1), length, unit)
    }

    fn anywhere(&mut self, damage: Damage, length: u64, unit: u64) -> Result<Option<Range<u64>>> {
        self.place(length, unit).map(|span| self.inflict(damage, span, None)).transpose()
    }

    /// Returns the earliest of the places.
    fn scatter(&mut self, count: u32, damage: Damage, unit: u64) -> Result<Option<Range<u64>>> {
        let places = (0..count).map(|_| self.anywhere(damage, unit, unit)).collect::<Result<Option<Vec<_>>>>()?;
        Ok(places.and_then(|places| places.into_iter().min_by_key(|place| place.start)))
    }

    fn with_partner(
        &mut self,
        damage: Damage,
        choose: fn(&mut Self, u64) -> Option<[Range<u64>; 2]>,
        cluster: u64,
    ) -> Result<Option<Range<u64>>> {
        choose(self, cluster).map(|[span, partner]| self.inflict(damage, span, Some(partner.start))).transpose()
    }

    fn two_clusters(&mut self, cluster: u64) -> Option<[Range<u64>; 2]> {
        let first = self.place_within(1..self.map.len().saturating_sub(cluster + 1), cluster, cluster)?;
        Some([first.clone(), self.place_within(first.end..self.map.len() - 1, cluster, cluster)?])
    }

    /// A cluster of this file, and one of the other recording.
    fn cross_link(&mut self, cluster: u64) -> Option<[Range<u64>; 2]> {
        let (own, other_size) = (self.place(cluster, cluster)?, self.other.len());
        // At the same offset, a recording with the same settings has the same headers.
        let (before, behind) = (1..own.start.min(other_size), own.end..other_size);
        let sides = if self.random.bool() { [before, behind] } else { [behind, before] };
        Some([own, sides.into_iter().find_map(|side| self.place_within(side, cluster, cluster))?])
    }

    fn cut_power(&mut self, behind: Behind, cluster: u64) -> Result<Option<Range<u64>>> {
        let file = self.source();
        let general: GeneralHeader = record_at(&file, 0)?;
        let mut offset = general.first_event_offset as u64;
        let mut event: EventHeader = record_at(&file, offset)?;
        for _ in 1..general.event_count {
            offset = event.next_event as u64;
            event = record_at(&file, offset)?;
        }
        let after_trigger = event.data_offset as u64 + RECORD_BYTES..event.next_event as u64;
        let Some(cut) = self.place_within(after_trigger, 1, cluster) else { return Ok(None) };

        let (mut open_general, mut open_event) = (Vec::new(), Vec::new());
        append(&GeneralHeader { event_count: 0, ..general }, &mut open_general)?;
        append(&EventHeader { next_event: 0, total_buffers: 0, ..event }, &mut open_event)?;
        self.edit(&Edit::overwrite(0, open_general));
        self.edit(&Edit::overwrite(offset, open_event));
        Ok(Some(match behind {
            Behind::Nothing => self.inflict(Damage::CutShort, cut, None)?,
            Behind::Zeros => {
                self.edit(&Edit::Overwrite(cut.start..file.len(), vec![0; (RESERVED_CLUSTERS * cluster) as usize]))
            }
            Behind::OlderRecording => self.inflict(Damage::OverwrittenToEnd(Content::Samples), cut, None)?,
        }))
    }
}

/// Damages a file in memory. `other` is another recording, and `partner` is as for `DamagedFile::inflict`.
#[cfg(feature = "fuzzing")]
pub fn inflict(
    file: &mut Vec<u8>,
    damage: Damage,
    span: Range<u64>,
    partner: Option<u64>,
    other: &[u8],
    random: &mut fastrand::Rng,
) -> Result<()> {
    let [sound, other] = [std::mem::take(file), other.into()].map(|bytes| Source::memory("", bytes));
    let mut damaged = DamagedFile { random: random.clone(), ..DamagedFile::new(&sound, &other, 0) };
    damaged.inflict(damage, span, partner)?;
    (*file, *random) = (damaged.source().read(0..u64::MAX)?, damaged.random);
    Ok(())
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
    fn each_fault_changes_the_size_and_takes_the_bytes_that_it_should() {
        let (sound, other) = (recording(1, 0.2), recording(2, 0.3));
        let (cluster, second) = (CLUSTER as i64, other.len() as i64);
        // Each with the bytes that the file grows by, and those that no longer survive.
        let expected = [
            (DiskFault::HeadZeroed(SECTOR), 0, 512),
            (DiskFault::DeadSectors(1), 0, 512),
            (DiskFault::ErasedPages(1), 0, 4096),
            (DiskFault::TextCluster, 0, cluster),
            (DiskFault::NoiseCluster, 0, cluster),
            (DiskFault::ForeignCluster, 0, cluster),
            (DiskFault::SwappedClusters, 0, 0),
            (DiskFault::RepeatedCluster, cluster, 0),
            (DiskFault::DroppedCluster, -cluster, cluster),
            (DiskFault::TwoRecordings, second, 0),
            (DiskFault::FlippedBits(1), 0, 1),
        ];
        for (seed, (fault, growth, lost)) in (0..).zip(expected.repeat(10)) {
            let mut damaged = DamagedFile::new(&sound, &other, seed);
            let start = damaged.inject(fault, CLUSTER).unwrap().start as usize;
            let (before, after) = (bytes(&sound), bytes(&damaged.source()));
            let surviving = damaged.survivors().total();
            assert_eq!(after.len() as i64 - before.len() as i64, growth, "{fault:?}");
            assert_eq!(before.len() as i64 - surviving as i64, lost, "{fault:?}");
            assert!(before[..start] == after[..start] && before[start..] != after[start..], "{fault:?}");
        }
    }

    #[test]
    fn dropped_bytes_are_those_that_do_not_survive() {
        let sound = recording(1, 0.2);
        let mut damaged = DamagedFile::new(&sound, &sound, 7);
        let gone = damaged.inject(DiskFault::BytesDropped, CLUSTER).unwrap();
        assert_eq!(*damaged.survivors(), [0..gone.start, gone.end..sound.len()]);
        let kept: Vec<_> = damaged.survivors().into_iter().flat_map(|range| sound.read(range).unwrap()).collect();
        assert!(bytes(&damaged.source()) == kept);
    }

    #[test]
    fn a_power_cut_leaves_the_last_event_open_and_the_older_recording_behind_it() {
        let (sound, other) = (recording(1, 0.2), recording(2, 0.3));
        let mut damaged = DamagedFile::new(&sound, &other, 3);
        let cut = damaged.inject(DiskFault::PowerCut(Behind::OlderRecording), CLUSTER).unwrap().start;
        let file = damaged.source();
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
        let refusal = DamagedFile::new(&sound, &sound, 0).inject(DiskFault::SwappedClusters, CLUSTER).unwrap_err();
        assert!(refusal.to_string().contains("more samples"));
    }
}
