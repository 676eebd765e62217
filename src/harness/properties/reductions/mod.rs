//! What holds for the reduction of any bytes, and of generated files that differ only in what is private.

mod customer;
mod original;
mod secret;

use std::collections::BTreeSet;

use self::customer::Customer;
use self::original::Original;
use self::secret::{Secret, any_edit};
use super::inputs::{keep, read_any};
use super::reading::{spans_fit, writes_back};
use super::verdict::{Verdict, ensure, failed};
use crate::damage::Edit;
use crate::document::{Document, Input, Options};
use crate::findings::Severity;
use crate::harness::seeds::seed_of_bytes;
use crate::io::Source;
use crate::jobs::reduce::Reduction;

/// A case is made of any file, and says truly whether it has that file's findings. The bytes also seed a `PrivacyTrial`,
/// whose case must give away nothing private.
pub fn reduce(bytes: &[u8]) -> Verdict {
    checked_reduction(&read_any(bytes)?)?;
    PrivacyTrial::of(seed_of_bytes(bytes))?.stays_private()
}

fn broken_rules(document: &Document) -> BTreeSet<&'static str> {
    let counted = document.report().diagnostics.iter().filter(|found| found.severity != Severity::Note);
    counted.map(|found| found.rule.id()).collect()
}

/// The case's files are read afresh, as whoever receives them does.
fn checked_reduction(original: &Document) -> Result<Reduction, String> {
    let reduction = Reduction::of(original, &Options::default()).map_err(failed)?;
    let source = |(name, bytes): &(String, Vec<u8>)| Source::memory(name, bytes.clone());
    let input = match &reduction.files[..] {
        [main, _] => Input::single(source(main)),
        [main, data, _] => Input { data: Some(source(data)), ..Input::single(source(main)) },
        files => return Err(format!("the case has {} files", files.len())),
    };
    let case = Document::read(input, &Options::default()).map_err(failed)?;
    spans_fit(case.report())?;
    if case.report().is_valid() {
        writes_back(&case)?;
    }
    let (wanted, found, claim) = (broken_rules(original), broken_rules(&case), reduction.has_same_findings());
    ensure(claim == (wanted == found), || format!("has_same_findings is {claim} of {wanted:?} and {found:?}"))?;
    Ok(reduction)
}

/// The same damage to every customer's file.
#[derive(Debug)]
struct PrivacyTrial {
    original: Original,
    edits: Vec<Edit<Secret>>,
}

impl PrivacyTrial {
    fn of(seed: u64) -> Result<Self, String> {
        let mut random = fastrand::Rng::with_seed(seed);
        let original = Original::any(&mut random);
        let targets = original.targets()?;
        let count = if random.u8(..4) > 0 { 1 } else { 2 };
        Ok(Self { original, edits: (0..count).map(|_| any_edit(&targets, &mut random)).collect() })
    }

    fn damaged(&self, customer: Customer) -> Result<Document, String> {
        let (mut main, data) = self.original.bytes(customer)?;
        self.edits.iter().for_each(|edit| edit.map(|secret| secret.bytes(customer)).apply_to(&mut main));
        let input = self.original.input(customer, main, data);
        keep(&input, &format!("{customer:?}"))?;
        Document::read(input, &Options::default()).map_err(failed)
    }

    /// Whether it is one fault of a kind whose findings every case has.
    fn must_keep_findings(&self) -> bool {
        match self.edits[..] {
            [Edit::Overwrite(_, Secret::Number)] => true,
            [Edit::Overwrite(_, Secret::Text(_)) | Edit::Truncate(_)] => matches!(self.original, Original::Taffmat(_)),
            _ => false,
        }
    }

    fn case_of(&self, customer: Customer) -> Result<Reduction, String> {
        let case = checked_reduction(&self.damaged(customer)?).map_err(|why| format!("{why}\n{self:?}"))?;
        ensure(case.has_same_findings() || !self.must_keep_findings(), || format!("the findings are lost\n{self:?}"))?;
        Ok(case)
    }

    /// Two of the customers get the very same case. Not all do, since a finding may rest on whether a secret is too
    /// large or too small for the field that it has slipped into. But one byte of a secret, or two of its digits, tell
    /// all customers apart, in whatever form or place they arrive.
    fn stays_private(&self) -> Verdict {
        let mut cases = Vec::new();
        for customer in Customer::all() {
            let case = self.case_of(customer)?;
            if cases.contains(&case) {
                return Ok(());
            }
            cases.push(case);
        }
        Err(format!("every customer gets another case, so it holds something private\n{self:?}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn assert_private(seeds: std::ops::Range<u64>) {
        let (mut single, mut kept, mut failures) = (0, 0, Vec::new());
        for seed in seeds {
            let accident = PrivacyTrial::of(seed).unwrap();
            failures.extend(accident.stays_private().err().map(|why| format!("seed {seed}: {why}")));
            if accident.edits.len() == 1 {
                single += 1;
                kept += usize::from(accident.case_of(Customer::FIRST).is_ok_and(|case| case.has_same_findings()));
            }
        }
        println!("{} fail; {kept} of {single} with one fault keep their findings", failures.len());
        assert!(failures.is_empty(), "{}", failures.join("\n"));
        assert!(20 * kept >= 19 * single);
    }

    #[test]
    fn accidents_stay_private_and_most_keep_their_findings() {
        assert_private(0..600);
    }

    #[test]
    #[ignore = "it takes minutes, and prints the figures of docs/reducing.md"]
    fn many_more_accidents_stay_private() {
        assert_private(200_000..210_000);
    }

    #[test]
    fn customers_have_sound_files_that_all_differ() {
        for seed in 0..60 {
            let accident = PrivacyTrial { edits: Vec::new(), ..PrivacyTrial::of(seed).unwrap() };
            assert_eq!(broken_rules(&accident.damaged(Customer::FIRST).unwrap()), BTreeSet::new(), "{accident:?}");
            let files: BTreeSet<_> = Customer::all().map(|customer| accident.original.bytes(customer)).collect();
            assert_eq!(files.len(), Customer::all().count());
        }
    }
}
