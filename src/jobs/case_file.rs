//! `case.json`, which `reduce` writes and `conform` reads. `docs/conformance.md` describes the format.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::text::Encoding;
use crate::wire::is_default;

pub(crate) const CASE_FILE: &str = "case.json";
pub(crate) const CASE_FORMAT: u32 = 1;

/// `Values` are a recording's or a setup's, which only a reader of cases needs to know.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct CaseFile<Values> {
    pub(crate) format: u32,
    #[serde(default)]
    pub(crate) about: String,
    pub(crate) input: String,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) options: CaseOptions,
    pub(crate) verdict: CaseVerdict,
    /// All of them, in the order of the report.
    pub(crate) findings: Option<Vec<CaseFinding>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) decoded: Option<Values>,
    /// Paths with their offset and value.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) fields: BTreeMap<String, (u64, serde_json::Value)>,
    /// What a repair gives.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) repaired: Option<Values>,
    /// A file of the case that a repair or a build must give byte for byte.
    #[serde(skip_serializing_if = "is_default")]
    pub(crate) original: Option<String>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(crate) struct CaseOptions {
    #[serde(skip_serializing_if = "is_default")]
    pub(crate) encoding: Option<Encoding>,
    #[serde(skip_serializing_if = "is_default")]
    pub(crate) digital: Vec<String>,
    #[serde(skip_serializing_if = "is_default")]
    pub(crate) voice_format: Option<String>,
    /// For data to import.
    #[serde(skip_serializing_if = "is_default")]
    pub(crate) rate: Option<f64>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum CaseVerdict {
    #[default]
    Valid,
    Invalid,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct CaseFinding {
    pub(crate) rule: String,
    pub(crate) offset: u64,
    /// Its name, if it is not the input.
    #[serde(skip_serializing_if = "is_default")]
    pub(crate) file: Option<String>,
}
