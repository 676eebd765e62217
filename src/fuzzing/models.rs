//! Properties of generated values: writing and reading gives them back, and conversion keeps every sample.

use std::fmt::Debug;
use std::path::Path;

use arbitrary::{Arbitrary, Unstructured};

use super::{Verdict, ensure, failed};
use crate::document::{Document, Input};
use crate::error::Error;
use crate::io::{Outputs, Source};
use crate::jobs::convert::{Conversion, write_recording};
use crate::options::Options;
use crate::recording::{Channel, Recording};
use crate::taffmat::{Dialect, join};
use crate::text::encoding::Encoding;
use crate::wire::{Wire, append, decode_texts, parse};
use crate::xmx::{Arrangement, ChannelHeader, DataHeader, EventHeader, GeneralHeader, compose};
use crate::xsu::{BayLayout, Setup, Version};

/// The first byte picks a format, and the rest make a value of it.
pub fn model(bytes: &[u8]) -> Verdict {
    let mut input = Unstructured::new(bytes.get(1..).unwrap_or_default());
    let verdict = match bytes.first().map_or(0, |choice| choice % 8) {
        0 => input.arbitrary().and_then(|version| setup(version, &mut input)),
        1 => records(&mut input),
        _ => recording(&mut input),
    };
    verdict.unwrap_or(Ok(()))
}

fn read(outputs: &Outputs, path: &Path, encoding: Encoding) -> Result<Document, String> {
    let options = Options { encoding: Some(encoding), ..Options::default() };
    let document = Input::written(outputs, path).and_then(|input| Document::read(input, &options)).map_err(failed)?;
    ensure(document.roundtrip().map_err(failed)?.is_none(), || format!("{} writes back differently", path.display()))?;
    Ok(document)
}

fn setup(version: Version, input: &mut Unstructured<'_>) -> arbitrary::Result<Verdict> {
    let (mut setup, layout) = (Setup::new(Version::LATEST), BayLayout::arbitrary(input)?);
    setup.encoding = *input.choose(&[Encoding::Windows1252, Encoding::ShiftJis, Encoding::Utf8])?;
    (setup.globals, setup.preferences) = input.arbitrary()?;
    let module = &mut setup.groups[input.choose_index(8)?].modules[input.choose_index(6)?];
    let channel = &mut module.channels[input.choose_index(4)?];
    let crate::xsu::Channel { group_number, module_number, channel_number, .. } = *channel;
    *channel = crate::xsu::Channel { group_number, module_number, channel_number, ..input.arbitrary()? };
    for (window, window_number) in setup.dsp_windows.iter_mut().flatten().zip(1..) {
        *window = crate::xsu::DspWindow { window_number, ..input.arbitrary()? };
    }
    setup.channel_groups = Some(input.arbitrary_iter()?.take(5).collect::<arbitrary::Result<_>>()?);
    setup.replay = Some(input.arbitrary()?);
    let module = &mut setup.groups[0].modules[0];
    *module = crate::xsu::Module {
        group_number: 1,
        module_number: 1,
        channels: module.channels.clone(),
        ..input.arbitrary()?
    };
    setup.current_layout = input.arbitrary()?;
    setup.convert_to(version);
    setup.set_bay_layout(layout);
    let encoding = setup.encoding;
    decode_texts(&mut setup, encoding);

    let check = || {
        let mut outputs = Outputs::in_memory();
        setup.to_bytes().and_then(|bytes| outputs.write(Path::new("a.xsu"), &bytes)).map_err(failed)?;
        let document = read(&outputs, Path::new("a.xsu"), encoding)?;
        ensure(document.setup() == Some(&setup), || format!("a setup of version {version} reads back differently"))
    };
    Ok(check())
}

fn records(input: &mut Unstructured<'_>) -> arbitrary::Result<Verdict> {
    fn same<T>(record: &T, size: usize) -> Verdict
    where
        T: Wire + PartialEq + Debug + for<'a> binrw::BinRead<Args<'a> = ()> + for<'a> binrw::BinWrite<Args<'a> = ()>,
    {
        let mut bytes = Vec::new();
        append(record, &mut bytes).map_err(failed)?;
        ensure(bytes.len() == size && parse(&bytes).as_ref() == Some(record), || {
            format!("{record:?} reads back differently")
        })
    }
    let (general, channel, event, data): (GeneralHeader, ChannelHeader, EventHeader, DataHeader) = input.arbitrary()?;
    Ok(same(&general, 76).and(same(&channel, 116)).and(same(&event, 64)).and(same(&data, 64)))
}

fn values(recording: &Recording, channel: usize) -> Result<Vec<f64>, String> {
    let mut values = vec![0.0; recording.events[0].samples(channel) as usize];
    recording.read(0, channel, 0, &mut values).map_err(failed)?;
    Ok(values)
}

fn has_same_samples(original: &Recording, copy: &Recording, channel: usize) -> Result<bool, String> {
    let (written, found) = (values(original, channel)?, values(copy, channel)?);
    let is_on_time = copy.events[0].start(channel) == original.events[0].start(channel);
    let is_same = |(a, b): (&f64, &f64)| a.to_bits() == b.to_bits() || a.is_nan() && b.is_nan();
    Ok(is_on_time && written.len() == found.len() && written.iter().zip(&found).all(is_same))
}

fn recording(input: &mut Unstructured<'_>) -> arbitrary::Result<Verdict> {
    let (ring, numbering, is_shuffled, seed, style) = input.arbitrary()?;
    let block_samples = input.int_in_range(1..=9)?;
    let arrangement =
        Arrangement { block_samples, ring, numbering, is_shuffled, seed, style, imitates_recorder: false };
    let dialect: Dialect = input.arbitrary()?;
    let bits = Some(16).filter(|_| input.arbitrary().unwrap_or(false));
    let mut channels = Vec::new();
    for _ in 0..input.int_in_range(1..=6)? {
        let name: String =
            (0..input.int_in_range(0..=6)?).map(|_| char::arbitrary(input)).collect::<arbitrary::Result<_>>()?;
        let channel = Channel::new(name.replace('\0', ""), "V", *input.choose(&[100.0, 100.0, 1000.0, 204.8])?);
        let count = input.int_in_range(0..=40_u8)?;
        // Samples that spell a whole, plausible header cannot be told from one.
        let sample = |_| Ok(Some(f32::arbitrary(input)?).filter(|sample| sample.to_bits() != 99).unwrap_or(0.0));
        channels.push((channel, (0..count).map(sample).collect::<arbitrary::Result<Vec<_>>>()?));
    }
    let mut original = Recording { encoding: Encoding::Utf8, ..Recording::from_samples(channels) };
    let before = input.int_in_range(0..=20)?;
    for (channel, track) in &mut original.events[0].tracks {
        track.start = 0.0 - track.samples.min(before) as f64 / original.channels[*channel].rate;
    }
    let conversion = Conversion { dialect: Some(dialect), bits, ..Conversion::default() };
    let parts = input.int_in_range(2..=4)?;
    Ok(through_xmx(&original, &arrangement).and_then(|read| through_taffmat(&read, &conversion, parts)))
}

fn through_xmx(original: &Recording, arrangement: &Arrangement) -> Result<Recording, String> {
    let (mut outputs, path) = (Outputs::in_memory(), Path::new("a.xmx"));
    outputs.with(path, |sink| compose(original, arrangement, sink)).map_err(failed)?;
    let copy = read(&outputs, path, Encoding::Utf8)?.recording().cloned().ok_or("no recording")?;
    ensure(copy.channels == original.channels, || format!("the channels read back as {:?}", copy.channels))?;
    for channel in 0..original.channels.len() {
        ensure(has_same_samples(original, &copy, channel)?, || {
            format!("channel {channel} reads back differently, in {arrangement:?}")
        })?;
    }
    Ok(copy)
}

/// Every sample comes back within half a step, at its own time, in whichever pair holds its channel.
fn through_taffmat(original: &Recording, conversion: &Conversion, parts: u64) -> Verdict {
    let mut outputs = Outputs::in_memory();
    write_recording(original, Path::new("a.hdr"), conversion, &mut outputs, &mut Vec::new()).map_err(failed)?;
    let mut series = 0;
    for path in super::main_files(&outputs) {
        let pair = read(&outputs, &path, Encoding::Utf8)?;
        let copy = pair.recording().cloned().ok_or("no recording")?;
        through_parts(&copy, conversion, pair.input.data.as_ref().map_or(0, Source::len).div_ceil(parts))?;
        let sources = (0..original.channels.len())
            .filter(|&index| copy.channels.iter().any(|found| found.rate == original.channels[index].rate));
        for (index, channel) in sources.enumerate() {
            let (step, found) = (copy.channels[index].coding.step(), values(&copy, index)?);
            let lead = ((original.events[0].start(channel) - copy.events[0].start(index)) * copy.channels[index].rate)
                .round() as usize;
            for (at, value) in values(original, channel)?.into_iter().enumerate() {
                let back = found.get(lead + at).copied().unwrap_or(f64::INFINITY);
                let is_kept = (back - value).abs() <= step * 0.500_001
                    || value.is_nan() && (back.is_nan() || back == 0.0)
                    || value.is_infinite() && back.is_finite() && back * value > 0.0;
                ensure(is_kept, || {
                    format!(
                        "sample {at} of channel {channel} is {value}, and comes back as {back} with a step of {step}"
                    )
                })?;
            }
            series += 1;
        }
    }
    ensure(series == original.channels.len(), || format!("{series} series come back"))
}

/// A pair's recording is the same after it is split into parts of this size and joined.
fn through_parts(whole: &Recording, conversion: &Conversion, size: u64) -> Verdict {
    let (mut outputs, conversion) = (Outputs::in_memory(), Conversion { split_size: Some(size), ..conversion.clone() });
    match write_recording(whole, Path::new("b.hdr"), &conversion, &mut outputs, &mut Vec::new()) {
        // The size is less than one scan.
        Err(Error::Usage(why)) if why.starts_with("--split-size") => return Ok(()),
        written => written.map_err(failed)?,
    }
    let parts = super::main_files(&outputs).map(|path| read(&outputs, &path, Encoding::Utf8));
    let parts = parts.collect::<Result<Vec<_>, _>>()?;
    let pairs: Vec<_> = parts.iter().filter_map(Document::pair).collect();
    let joined = match &parts[..] {
        [whole] => whole.recording().cloned().ok_or("no recording")?,
        _ => join(&pairs, false, &mut Vec::new()).map_err(failed)?,
    };
    (0..whole.channels.len()).try_for_each(|channel| {
        ensure(has_same_samples(whole, &joined, channel)?, || {
            format!("channel {channel} differs after a split into parts of {size} bytes")
        })
    })
}

#[cfg(test)]
mod tests {
    use quickcheck::{Gen, QuickCheck, TestResult};

    use super::*;

    /// quickcheck's bytes favour 0 and 255, so they only seed and perturb a longer, even stream.
    fn run(
        seed: u64,
        front: &[u8],
        property: impl Fn(&mut Unstructured<'_>) -> arbitrary::Result<Verdict>,
    ) -> TestResult {
        let mut bytes = vec![0; 4096];
        fastrand::Rng::with_seed(seed).fill(&mut bytes);
        match property(&mut Unstructured::new(&[front, &bytes].concat())) {
            Ok(verdict) => verdict.map_or_else(TestResult::error, |()| TestResult::passed()),
            Err(_) => TestResult::discard(),
        }
    }

    fn seeded(tests: u64) -> QuickCheck {
        QuickCheck::new().rng(Gen::from_size_and_seed(40, 7)).tests(tests).min_tests_passed(tests)
    }

    #[test]
    fn a_setup_of_every_version_reads_back() {
        fn property(seed: u64, front: Vec<u8>) -> TestResult {
            let mut results = Version::all().map(|version| run(seed, &front, |input| setup(version, input)));
            results.find(TestResult::is_failure).unwrap_or(TestResult::passed())
        }
        seeded(6).quickcheck(property as fn(_, _) -> _);
    }

    #[test]
    fn xmx_headers_read_back() {
        seeded(300).quickcheck((|seed, front: Vec<u8>| run(seed, &front, records)) as fn(_, _) -> _);
    }

    #[test]
    fn a_recording_survives_xmx_and_every_dialect() {
        seeded(500).quickcheck((|seed, front: Vec<u8>| run(seed, &front, recording)) as fn(_, _) -> _);
    }
}
