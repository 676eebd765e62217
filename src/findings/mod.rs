//! What checking a file finds: each finding, the rule that it breaks, and the report of all.

mod diagnostic;
mod report;
pub(crate) mod rule;

pub use diagnostic::{Diagnostic, Related};
pub(crate) use diagnostic::{Findings, LISTED_PER_RULE, lossy_path};
pub(crate) use report::Exhibit;
pub use report::{Format, Remainder, Report};
