//! The properties that the fuzz targets, the conformance run and the tests all assert. Not a stable interface.

mod imports;
mod inputs;
mod models;
mod reading;
mod records;
mod reductions;
mod repairs;
mod texts;
mod verdict;
mod views;

pub use imports::import;
pub use inputs::SEPARATOR;
pub(crate) use inputs::joined;
pub use models::{model, promise};
pub use reading::{GROWN_BYTES, growth, growth_to, taffmat, xmx, xsu};
pub(crate) use records::seeds as record_seeds;
pub use records::xsu_record;
pub use reductions::reduce;
pub use repairs::repair;
pub(crate) use repairs::repaired;
pub use texts::{build, recipe};
pub use verdict::{Property, Verdict};
pub(crate) use views::dump_and_build;
pub use views::{rebuild, render, trace};

pub use crate::damage::Content;
pub use crate::harness::score::count_wrong_samples;
pub use crate::io::steps::steps_taken;
pub use crate::synth::inject::{Damage, inflict};

/// Each target's name and property.
pub const TARGETS: [(&str, Property); 15] = [
    ("xmx", xmx),
    ("xsu", xsu),
    ("xsu_record", xsu_record),
    ("taffmat", taffmat),
    ("growth", growth),
    ("trace", trace),
    ("render", render),
    ("rebuild", rebuild),
    ("repair", repair),
    ("reduce", reduce),
    ("promise", promise),
    ("model", model),
    ("dump", build),
    ("recipe", recipe),
    ("import", import),
];
