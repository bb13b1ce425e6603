//! Bytes together with what they mean.

use std::borrow::Cow;

use schemars::JsonSchema;
use serde::Serialize;

use super::field::{Field, Role};
use crate::base::codepage::CodePage;
use crate::base::finding::Finding;
use crate::base::units::{Extent, Offset};
use crate::base::words::{counted, hex_bytes};

#[derive(Clone, Debug, Serialize, JsonSchema)]
#[serde(untagged)]
pub enum Value {
    Number(u64),
    Text(String),
}

/// The half byte that a 12-bit field leaves to its neighbour.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Half {
    LowOfFirst,
    HighOfLast,
}

/// A field of this disk, decoded.
#[derive(Clone, Debug)]
pub struct Annotation {
    pub extent: Extent,
    pub name: Cow<'static, str>,
    pub role: Role,
    pub raw: Vec<u8>,
    pub value: Value,
    /// The value as a person reads it.
    pub meaning: String,
    pub half: Option<Half>,
}

impl Annotation {
    /// `1 → 2`, in bytes where the meanings read the same.
    pub fn change_to(&self, other: &Self) -> String {
        match self.meaning == other.meaning {
            true if self.raw.len() > 16 => counted(
                self.raw
                    .iter()
                    .zip(&other.raw)
                    .filter(|(a, b)| a != b)
                    .count() as u64,
                "other byte",
            ),
            true => format!("{} → {}", hex_bytes(&self.raw), hex_bytes(&other.raw)),
            false => format!("{} → {}", self.meaning, other.meaning),
        }
    }

    pub fn number(&self) -> u64 {
        if let Value::Number(number) = self.value {
            number
        } else {
            0
        }
    }
}

/// One structure: a boot sector, a partition entry, a directory entry.
#[derive(Clone, Debug)]
pub struct Record {
    /// Where offsets of its fields are counted from.
    pub origin: Offset,
    pub headline: Option<String>,
    /// What is odd about the entry that the headline names.
    pub findings: Vec<Finding>,
    pub fields: Vec<Annotation>,
}

impl Record {
    pub fn new(
        fields: impl IntoIterator<Item = Field>,
        structure: &[u8],
        origin: Offset,
        codepage: CodePage,
    ) -> Self {
        let present = fields
            .into_iter()
            .filter(|field| !field.bytes(structure).is_empty());
        Self {
            origin,
            headline: None,
            findings: Vec::new(),
            fields: present
                .map(|f| f.annotate(structure, origin, codepage))
                .collect(),
        }
    }

    /// A record of a structure that holds no OEM text.
    pub fn of(table: &[Field], structure: &[u8], origin: Offset) -> Self {
        Self::new(
            table.iter().copied(),
            structure,
            origin,
            CodePage::default(),
        )
    }

    pub fn headed(self, headline: impl Into<String>) -> Self {
        Self {
            headline: Some(headline.into()),
            ..self
        }
    }

    /// Adds what only the field's context can tell.
    pub fn remark(&mut self, field: Field, remark: &str) {
        if let Some(annotation) = self
            .fields
            .iter_mut()
            .find(|annotation| annotation.name == field.name)
        {
            annotation.meaning = format!("{}, {remark}", annotation.meaning);
        }
    }

    /// Says whether the checksum in a field of `structure` is the one that is due.
    pub fn judge_sum(&mut self, field: Field, structure: &[u8], due: impl Into<u64>) {
        match due.into() {
            due if due == field.u64(structure) => self.remark(field, "right"),
            due => self.remark(
                field,
                &format!("but 0x{due:0digits$X} is due", digits = 2 * field.width),
            ),
        }
    }

    pub fn only(mut self, wanted: &[Field]) -> Self {
        self.fields
            .retain(|annotation| wanted.iter().any(|field| field.name == annotation.name));
        self
    }
}

/// What a row of zeros stands for in a section, such as free entries of 256 bits each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Blank {
    pub noun: &'static str,
    pub bits: u64,
}

/// Consecutive bytes of one region, with the records that lie in them.
#[derive(Clone, Debug, Default)]
pub struct Section {
    pub title: String,
    pub start: Offset,
    pub bytes: Vec<u8>,
    pub records: Vec<Record>,
    pub blank: Option<Blank>,
}

impl Section {
    pub fn new(start: Offset, bytes: impl Into<Vec<u8>>, records: Vec<Record>) -> Self {
        Self {
            start,
            bytes: bytes.into(),
            records,
            ..Self::default()
        }
    }

    pub fn extent(&self) -> Extent {
        Extent::new(self.start, self.bytes.len() as u64)
    }

    /// Keeps the fields that lead to the data.
    pub fn without_times(mut self) -> Self {
        for record in &mut self.records {
            record
                .fields
                .retain(|field| !matches!(field.role, Role::Time | Role::Reserved));
        }
        self
    }

    /// The fields that have a byte in the section, in disk order.
    pub fn fields(&self) -> impl Iterator<Item = &Annotation> {
        let all = self.records.iter().flat_map(|record| &record.fields);
        all.filter(|field| field.extent.overlap(self.extent()).is_some())
    }
}
