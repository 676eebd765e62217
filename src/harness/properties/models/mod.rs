//! Properties of generated values. The fuzzer makes them of its bytes; quickcheck also shrinks one that fails.

mod accident;
mod damage;
mod headers;
mod large;
mod recording;
mod setup;
#[cfg(test)]
mod shrinking;
mod written;

use arbitrary::Unstructured;

use self::accident::Accident;
use self::large::LargeFile;
use self::recording::RecordingModel;
use super::verdict::Verdict;

/// The first byte picks a model, and the rest make a value of it. Written and read again, it is the same.
pub fn model(bytes: &[u8]) -> Verdict {
    let mut input = Unstructured::new(bytes.get(1..).unwrap_or_default());
    let verdict = match bytes.first().map_or(0, |choice| choice % 8) {
        0 => input
            .arbitrary()
            .and_then(|version| setup::arbitrary_setup(version, &mut input))
            .map(|setup| setup::reads_back(&setup)),
        1 => input.arbitrary().map(|headers| headers::read_back(&headers)),
        2 => input.arbitrary().map(|file: LargeFile| file.keeps_its_last_samples().map_err(|why| shown(&why, &file))),
        _ => {
            input.arbitrary().map(|model: RecordingModel| model.keeps_its_samples().map_err(|why| shown(&why, &model)))
        }
    };
    verdict.unwrap_or(Ok(()))
}

/// The bytes make a recording and a list of damage. Unless the size and the structure stay whole, nothing in the repaired file is silently wrong.
pub fn promise(bytes: &[u8]) -> Verdict {
    let Ok(accident) = Unstructured::new(bytes).arbitrary::<Accident>() else { return Ok(()) };
    accident.keeps_the_promise().map_err(|why| shown(&why, &accident))
}

fn shown(why: &str, model: &impl std::fmt::Debug) -> String {
    format!("{why}\n{model:?}")
}
