//! The properties of one XSU record in one version. A whole setup is too long for every field to get its turn.

use std::fmt::Debug;
use std::io::Cursor;

use binrw::{BinRead, BinWrite};

use super::verdict::{Verdict, ensure, failed};
use crate::text::Encoding;
use crate::wire::{FieldKind, FieldPath, Leaf, Version, Visitor, Wire, decode_texts, encode_texts};
use crate::xsu::{
    BayLayout, Channel, ChannelGroup, DspWindow, Globals, Group, Module, Preferences, Replay, UserLayout,
};

type RecordCheck = fn(&Trial<'_>) -> Result<usize, String>;

const ENCODINGS: [Encoding; 3] = [Encoding::Windows1252, Encoding::ShiftJis, Encoding::Utf8];
const RECORDS: [RecordCheck; 10] = [
    |trial| trial.run::<Globals, _>((trial.version,)),
    |trial| trial.run::<Preferences, _>((trial.version,)),
    |trial| trial.run::<Replay, _>((trial.version,)),
    |trial| trial.run::<Group, _>((trial.version,)),
    |trial| trial.run::<Module, _>((trial.version,)),
    |trial| trial.run::<Channel, _>((trial.version,)),
    |trial| trial.run::<ChannelGroup, _>(()),
    |trial| trial.run::<UserLayout, _>(()),
    |trial| trial.run::<DspWindow, _>((trial.version, BayLayout::Nine)),
    |trial| trial.run::<DspWindow, _>((trial.version, BayLayout::Pairs)),
];

/// Follows a record's field walk, on which the trace and the diagnosis of a setup rest.
struct Tape {
    version: Version,
    bytes: usize,
    misgated: Option<String>,
}

impl Visitor for Tape {
    fn leaf(&mut self, _: &FieldPath, leaf: Leaf<'_>) {
        self.bytes += leaf.kind().size();
        if let Leaf::Text(FieldKind::CountedText, text, _) = leaf {
            self.bytes += text.bytes().len();
        }
    }

    fn gate(&mut self, path: &FieldPath, since: Version, present: bool) -> bool {
        if present != (self.version >= since) {
            self.misgated = Some(path.to_string());
        }
        present
    }
}

#[derive(Clone, Copy)]
struct Trial<'a> {
    version: Version,
    encoding: Encoding,
    bytes: &'a [u8],
}

impl Trial<'_> {
    /// Returns the record's size, or 0 if the bytes are none.
    fn run<T, A: Copy>(&self, arguments: A) -> Result<usize, String>
    where
        T: Wire + Debug + for<'a> BinRead<Args<'a> = A> + for<'a> BinWrite<Args<'a> = A>,
    {
        let (Self { version, encoding, bytes }, mut reader) = (*self, Cursor::new(self.bytes));
        let Ok(mut record) = T::read_le_args(&mut reader, arguments) else { return Ok(0) };
        let stored = &bytes[..reader.position() as usize];

        let mut tape = Tape { version, bytes: 0, misgated: None };
        record.walk(&mut tape);
        ensure(tape.misgated.is_none(), || format!("{version} reads {:?} against its gate", tape.misgated))?;
        ensure(tape.bytes == stored.len(), || format!("{} bytes are read, and {} walked", stored.len(), tape.bytes))?;

        decode_texts(&mut record, encoding);
        encode_texts(&mut record, "", encoding).map_err(failed)?;
        let mut writer = Cursor::new(Vec::with_capacity(stored.len()));
        record.write_le_args(&mut writer, arguments).map_err(|error| error.to_string())?;
        ensure(writer.get_ref() == stored, || format!("in {version}, this writes back differently: {record:?}"))?;
        Ok(stored.len())
    }
}

/// Three bytes pick a record, a version and an encoding. If the rest can be read as that record, it has the fields of
/// that version, its walk covers the bytes that were read, and it writes them back.
pub fn xsu_record(input: &[u8]) -> Verdict {
    let Some((&[record, version, encoding], bytes)) = input.split_first_chunk() else { return Ok(()) };
    let version = Version::all().nth(usize::from(version) % (Version::LATEST.index() + 1)).unwrap_or(Version::LATEST);
    let encoding = ENCODINGS[usize::from(encoding) % ENCODINGS.len()];
    RECORDS[usize::from(record) % RECORDS.len()](&Trial { version, encoding, bytes }).map(drop)
}

/// Each record in each version. Zeros are a sound record of any kind.
pub(crate) fn seeds() -> Vec<Vec<u8>> {
    static ZEROS: [u8; 1 << 16] = [0; _];
    let mut seeds = Vec::new();
    for (run, record) in RECORDS.into_iter().zip(0..) {
        for version in Version::all() {
            let size = run(&Trial { version, encoding: ENCODINGS[0], bytes: &ZEROS }).unwrap_or(ZEROS.len());
            seeds.push([&[record, version.index() as u8, 0], &ZEROS[..size]].concat());
        }
    }
    seeds
}
