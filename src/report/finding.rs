//! The JSON of a finding, wherever one appears.

use std::borrow::Cow;

use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::{Serialize, Serializer};

use crate::advice;
use crate::base::code::Severity;
use crate::base::finding::Finding;
use crate::base::units::{Cluster, Offset};

#[derive(Serialize, JsonSchema)]
pub struct FindingInfo<'a> {
    pub code: &'static str,
    pub severity: Severity,
    pub message: Cow<'a, str>,
    pub partition: Option<u32>,
    pub path: Option<&'a str>,
    pub cluster: Option<Cluster>,
    pub offset: Option<Offset>,
    pub expected: Option<&'a str>,
    pub found: Option<&'a str>,
}

impl<'a> From<&'a Finding> for FindingInfo<'a> {
    fn from(finding: &'a Finding) -> Self {
        Self {
            code: finding.code.name,
            severity: finding.code.severity,
            message: advice::finding::message(finding),
            partition: finding.partition,
            path: finding.path.as_deref(),
            cluster: finding.cluster,
            offset: finding.offset,
            expected: finding.expected.as_deref(),
            found: finding.found.as_deref(),
        }
    }
}

impl Serialize for Finding {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        FindingInfo::from(self).serialize(serializer)
    }
}

impl JsonSchema for Finding {
    fn schema_name() -> Cow<'static, str> {
        "Finding".into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        FindingInfo::json_schema(generator)
    }
}
