//! Damaging a sound file on purpose.
//!
//! `catalogue` says what can happen, and `damaged_file` does it. `kinds` names what `synth --damage` offers: each is done
//! `at_field` or `on_disk`, at one place after another until `check` reports it under its rule.

mod at_field;
mod catalogue;
mod damaged_file;
mod injected;
mod kinds;
mod on_disk;
mod released;

#[cfg(feature = "fuzzing")]
pub use catalogue::Damage;
#[cfg(feature = "cli")]
pub(crate) use catalogue::cluster_with_header;
#[cfg(feature = "fuzzing")]
pub(crate) use catalogue::{Behind, DiskFault, WrongNumber};
#[cfg(feature = "fuzzing")]
pub(crate) use damaged_file::DamagedFile;
#[cfg(feature = "fuzzing")]
pub use damaged_file::inflict;
pub use injected::Injected;
pub(crate) use kinds::DamageName;

use self::kinds::{DamageKind, FieldDamage, Method};
use crate::damage::text_mode::copied_as_text;
use crate::document::{Document, Input, Options};
use crate::findings::{Error, Format, Result};
use crate::io::{Outputs, Source, extension};
use crate::text::setting::{PRE_HISTORY, VOICE_RATE};

impl DamageKind {
    pub(super) fn needs_other_take(self) -> bool {
        matches!(self.method, Method::OnDisk(fault) if fault.needs_other_recording())
    }

    /// Writes the files in `sound` to `outputs`, with this damage in the first recording. `other_take` has files of
    /// the same names, if the damage needs them.
    pub(super) fn inject(
        self,
        seed: u64,
        block_samples: u64,
        sound: &Outputs,
        other_take: &Outputs,
        outputs: &mut Outputs,
    ) -> Result<Injected> {
        let paths = sound.paths();
        let main = paths.iter().find(|path| Format::from_extension(path).is_some() && extension(path) != "dat");
        let input = Input::written(sound, main.unwrap_or(&paths[0]))?;
        let document = Document::read(input.clone(), &Options::default().quickly())?;
        let found = match self.method {
            Method::AtField { aim, damage } => self.at_field(aim, damage, seed, &document)?,
            Method::OnDisk(fault) => {
                let other_take = other_take.reopen(input.samples().path())?;
                self.on_disk(fault, seed, block_samples, &document, other_take.as_ref().unwrap_or(input.samples()))?
            }
        };
        let (injected, damaged) = found.ok_or_else(|| self.no_place())?;
        self.write(&input.with_replaced(&damaged), &damaged, outputs)?;
        for path in paths.iter().filter(|path| input.sources().all(|source| source.path() != *path)) {
            sound.reopen(path)?.iter().try_for_each(|source| outputs.with(path, |sink| sink.copy(source)))?;
        }
        Ok(injected)
    }

    /// Two kinds are no edit, and happen here.
    fn write(self, input: &Input, damaged: &Source, outputs: &mut Outputs) -> Result<()> {
        for source in input.sources() {
            match self.method {
                Method::AtField { damage: FieldDamage::LeaveOut(left), .. } if extension(source.path()) == left => {}
                Method::AtField { damage: FieldDamage::TextMode, .. } if source.path() == damaged.path() => {
                    outputs.with(source.path(), |sink| {
                        source.stream(0..source.len(), |bytes| sink.put(&copied_as_text(bytes)))
                    })?;
                }
                _ => outputs.with(source.path(), |sink| sink.copy(source))?,
            }
        }
        Ok(())
    }

    fn no_place(self) -> Error {
        let name = self.name;
        let needs = match name {
            "last-pre-history" | "trigger-position" => &PRE_HISTORY.to_string(),
            "voice-rate" => &VOICE_RATE.to_string(),
            "text-mode" => "a byte of 10 in it, such as the length of a name of ten letters",
            "count" => "version 1.06 or later",
            "long-range" => "24-bit samples",
            "flipped-bits" => "smaller blocks, since only a flipped bit in a header shows",
            _ if matches!(self.method, Method::OnDisk(_)) => "more samples, and a smooth signal such as a sweep",
            _ => "more samples",
        };
        Error::Usage(format!("this file has no place for the damage `{name}`; it needs {needs}"))
    }
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use super::catalogue::DiskFault;
    use super::kinds::KINDS;
    use super::*;
    use crate::findings::Diagnostic;
    use crate::findings::rule::xmx;
    use crate::synth::{Recipe, Settings, stage};

    /// What `synth` says that it did, and the first thing that `check` reports.
    fn injected_and_found(name: &str, format: Format, settings: &str) -> (Injected, Diagnostic) {
        let Recipe(settings) = format!("format = 1\ndamage = '{name}'\n{settings}").parse().unwrap();
        let (path, mut outputs) = (Path::new("a").with_extension(format.extension()), Outputs::in_memory());
        let injected = stage(&settings, &path, &mut outputs, &Options::default(), &mut Vec::new());
        let injected = injected.unwrap_or_else(|error| panic!("{format} {name}: {error}")).unwrap();
        let input = Input::written(&outputs, if name == "missing-header" { "a.dat".as_ref() } else { &path }).unwrap();
        (injected, Document::read(input, &Options::default()).unwrap().report().diagnostics[0].clone())
    }

    #[test]
    fn check_reports_each_kind_of_damage_at_its_place() {
        const SMALL: &str = "rate = 800\nduration = 0.5\nblock_samples = 64\npre_history = 3\nvoice_rate = 800\n\
            [[channel]]\nname = 'Ten bytes!'\n[[channel]]\nsignal = 'noise'";
        for &DamageKind { name, format, method, rule } in KINDS {
            let (settings, reach, has_a_place) = match method {
                // A gap shows at the same channel's next block, one round of 320-byte blocks later.
                Method::AtField { .. } => (SMALL, 1000, !name.starts_with("missing-")),
                // A block's header is the nearest witness of what happened to its samples.
                Method::OnDisk(fault) => {
                    ("", 8 * Settings::default().block_samples, !matches!(fault, DiskFault::FlippedBits(_)))
                }
            };
            let (injected, first) = injected_and_found(name, format, settings);
            assert_eq!((first.rule, injected.rule), (rule, rule), "{format} {name}");
            let is_near = first.offset < injected.offset + injected.length + reach
                && injected.offset < first.offset + first.length + reach;
            assert!(is_near || !has_a_place, "{format} {name}: {first:?} for {injected:?}");
        }
    }

    #[test]
    fn sectors_that_cannot_miss_a_header_are_announced_as_overwritten() {
        let (injected, first) = injected_and_found("dead-sectors", Format::Xmx, "duration = 0.1\nblock_samples = 64");
        assert_eq!((injected.rule, first.rule), (xmx::OVERWRITTEN, xmx::OVERWRITTEN));
    }
}
