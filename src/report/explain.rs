//! The JSON of `explain`.

use schemars::JsonSchema;
use serde::Serialize;

use super::field::{FieldInfo, hex_digits};
use crate::base::finding::Finding;
use crate::base::units::Offset;
use crate::layout::lesson::{Line, Step};

#[derive(Serialize, JsonSchema)]
pub struct Explanation<'a> {
    pub path: &'a str,
    pub steps: Vec<StepInfo<'a>>,
    pub findings: &'a [Finding],
}

#[derive(Serialize, JsonSchema)]
pub struct StepInfo<'a> {
    pub number: usize,
    pub title: &'a str,
    pub lines: Vec<LineInfo<'a>>,
}

#[derive(Serialize, JsonSchema)]
#[serde(tag = "kind", rename_all = "lowercase")]
pub enum LineInfo<'a> {
    Text {
        text: &'a str,
    },
    /// `terms` are equal to one another; the last is the result.
    Formula {
        name: &'a str,
        terms: &'a [String],
    },
    Bytes {
        offset: Offset,
        raw: String,
        fields: Vec<FieldInfo>,
    },
}

impl<'a> Explanation<'a> {
    pub fn new(path: &'a str, steps: &'a [Step], findings: &'a [Finding]) -> Self {
        let describe = |(number, step): (usize, &'a Step)| StepInfo {
            number,
            title: &step.title,
            lines: step.lines.iter().map(LineInfo::from).collect(),
        };
        Self {
            path,
            steps: (1..).zip(steps).map(describe).collect(),
            findings,
        }
    }
}

impl<'a> From<&'a Line> for LineInfo<'a> {
    fn from(line: &'a Line) -> Self {
        match line {
            Line::Text(text) => Self::Text { text },
            Line::Formula { name, terms } => Self::Formula { name, terms },
            Line::Bytes(section) => Self::Bytes {
                offset: section.start,
                raw: hex_digits(&section.bytes),
                fields: section.fields().map(FieldInfo::from).collect(),
            },
        }
    }
}
