//! What can be wrong: each finding in a file, the rule that it breaks, the report of all, and the error that ends a job.

mod diagnostic;
mod error;
mod report;
pub(crate) mod rule;

pub use diagnostic::{Diagnostic, Related};
pub(crate) use diagnostic::{Findings, LISTED_PER_RULE, lossy_path};
pub use error::{Error, FieldError, Result};
pub(crate) use report::Exhibit;
pub use report::{Format, Remainder, Report};
