//! What can be wrong: each finding in a file, the rule that it breaks, the report of all, and the error that ends a job.

mod diagnostic;
mod error;
mod report;
pub(crate) mod rule;

#[cfg(feature = "cli")]
pub(crate) use diagnostic::lossy_path;
pub use diagnostic::{Diagnostic, Related};
pub(crate) use diagnostic::{Findings, LISTED_PER_RULE};
pub use error::{Error, FieldError, Result};
pub(crate) use report::Exhibit;
pub use report::{Format, Remainder, Report};
pub use rule::{Basis, Rule, Severity};
