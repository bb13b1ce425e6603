//! Collects what is odd in the fields of a boot sector, FAT's or exFAT's.

use std::fmt::Display;

use super::Geometry;
use super::boot_sector::BootFault;
use crate::base::code::{self, Code};
use crate::base::finding::Finding;
use crate::base::units::Offset;
use crate::layout::field::Field;

/// A boot sector, and what has been found in it so far.
pub struct Review<'a> {
    pub sector: &'a [u8],
    /// Where the sector was read.
    pub origin: Offset,
    pub geometry: &'a Geometry,
    pub findings: Vec<Finding>,
}

impl<'a> Review<'a> {
    pub fn new(sector: &'a [u8], origin: Offset, geometry: &'a Geometry) -> Self {
        Self {
            sector,
            origin,
            geometry,
            findings: Vec::new(),
        }
    }

    /// A finding about `field`, in words of its own.
    pub fn add(
        &mut self,
        code: &'static Code,
        field: Field,
        message: impl Into<String>,
        due: impl Display,
        found: impl Display,
    ) {
        let finding = code.at(field.offset(self.origin), message);
        self.findings.push(finding.versus(due, found));
    }

    /// The number in `field` is not what is `due`.
    pub fn remark(&mut self, code: &'static Code, field: Field, due: &str) {
        self.findings
            .push(self.not_as_due(field, due).recoded(code));
    }

    /// The same, for a number that makes these `readers` refuse the volume.
    pub fn refused(&mut self, field: Field, due: &str, readers: &str) {
        let mut finding = self.not_as_due(field, due).recoded(&code::BOOT_UNUSUAL);
        finding.message = format!("{}; that is refused by {readers}", finding.message);
        self.findings.push(finding);
    }

    /// The bytes of `field` should be zeros.
    pub fn not_zero(&mut self, code: &'static Code, field: Field) {
        let message = format!("{} is not zero", field.name);
        self.add(code, field, message, "zeros", "other bytes");
    }

    fn not_as_due(&self, field: Field, due: &str) -> Finding {
        BootFault::impossible(field, self.sector, self.origin, due).finding()
    }
}
