//! Results as JUnit XML, for `check` and `conform`.

use std::path::Path;

use quick_junit::{Report, TestCase, TestCaseStatus, TestSuite};

use crate::findings::{Error, Result};
use crate::io::require_fitting_name;
use crate::text::printable;

/// XML has no place for these. `quick_junit` leaves out the others, which are control characters.
const NON_CHARACTERS: [char; 2] = ['\u{fffe}', '\u{ffff}'];

pub(super) fn require_junit_name(path: &Path) -> Result<()> {
    require_fitting_name(path, "the JUnit file", &["xml", "txt"])
}

/// The results of one command.
pub(super) struct Junit(TestSuite);

impl Junit {
    pub(super) fn new(command: &str) -> Self {
        Self(TestSuite::new(command))
    }

    pub(super) fn add_property(&mut self, name: &str, value: &str) {
        self.0.add_property((name, &*printable(value)));
    }

    pub(super) fn add_case(&mut self, name: &str, status: TestCaseStatus) {
        let mut case = TestCase::new(printable(name), status);
        // Build servers group the cases by it, and some refuse a file without it.
        case.set_classname(format!("xmxkit.{}", self.0.name.as_str()));
        self.0.add_test_case(case);
    }

    pub(super) fn into_xml(self) -> Result<Vec<u8>> {
        let mut report = Report::new("xmxkit");
        report.add_test_suite(self.0);
        let xml = report.to_string().map_err(|error| Error::unwritable("junit", error))?;
        Ok(xml.replace(NON_CHARACTERS, "\u{fffd}").into_bytes())
    }
}
