//! What a reader has against a volume or a file, with its parts kept apart until they are shown.

use std::fmt::Display;

use crate::base::code::Code;
use crate::base::codepage::CodePage;
use crate::base::finding::Finding;
use crate::base::units::Offset;
use crate::layout::field::Field;

/// The specification's name for the count of clusters, which no field of a FAT volume stores.
pub const CLUSTERS: &str = "CountOfClusters";

#[derive(Clone, Debug)]
pub struct Objection {
    /// The byte to look at.
    pub offset: Option<Offset>,
    /// A sentence without a full stop, which has the values of `mismatch` in it.
    pub problem: String,
    pub mismatch: Option<Box<Mismatch>>,
    pub remedy: Option<String>,
}

#[derive(Clone, Debug)]
pub struct Mismatch {
    pub field: &'static str,
    pub needed: String,
    pub found: String,
}

impl Objection {
    /// One that no one byte is to blame for, or whose caller knows the byte.
    pub fn new(problem: impl Into<String>) -> Self {
        Self {
            offset: None,
            problem: problem.into(),
            mismatch: None,
            remedy: None,
        }
    }

    pub fn at(offset: Offset, problem: impl Into<String>) -> Self {
        Self::new(problem).or_at(offset)
    }

    /// A field of the structure at `start` is not as `needed`.
    pub fn to_field(field: Field, structure: &[u8], start: Offset, needed: &str) -> Self {
        let found = field
            .annotate(structure, start, CodePage::default())
            .meaning;
        let problem = format!("{} is {found}, where {needed} is needed", field.name);
        Self::at(field.offset(start), problem).versus(field.name, needed, found)
    }

    /// Gives it a place, unless it has one.
    pub fn or_at(self, offset: Offset) -> Self {
        let offset = self.offset.or(Some(offset));
        Self { offset, ..self }
    }

    pub fn versus(self, field: &'static str, needed: impl Display, found: impl Display) -> Self {
        let mismatch = Some(Box::new(Mismatch {
            field,
            needed: needed.to_string(),
            found: found.to_string(),
        }));
        Self { mismatch, ..self }
    }

    pub fn mended_by(self, remedy: impl Into<String>) -> Self {
        let remedy = Some(remedy.into());
        Self { remedy, ..self }
    }

    /// The problem and its remedy.
    pub fn sentence(&self) -> String {
        match &self.remedy {
            Some(remedy) => format!("{}; {remedy}", self.problem),
            None => self.problem.clone(),
        }
    }

    pub fn finding(&self, code: &'static Code) -> Finding {
        let finding = Finding {
            offset: self.offset,
            ..code.says(self.sentence())
        };
        match &self.mismatch {
            Some(mismatch) => finding.versus(&mismatch.needed, &mismatch.found),
            None => finding,
        }
    }
}

impl From<&Finding> for Objection {
    fn from(finding: &Finding) -> Self {
        Self {
            offset: finding.offset,
            ..Self::new(&finding.message)
        }
    }
}
