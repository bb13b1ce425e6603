//! The decoded fields of one structure.

use super::annotation::Annotation;
use super::field::Field;
use crate::base::codepage::CodePage;
use crate::base::finding::Finding;
use crate::base::units::Offset;

/// One structure: a boot sector, a partition entry, a directory entry.
#[derive(Clone, Debug)]
pub struct Record {
    /// Where offsets of its fields are counted from.
    pub origin: Offset,
    /// What the structure as a whole stands for.
    pub headline: Option<String>,
    /// What is odd about the entry that the headline names.
    pub findings: Vec<Finding>,
    pub fields: Vec<Annotation>,
}

impl Record {
    /// Decodes those of the fields that `structure` holds whole.
    pub fn new(
        fields: impl IntoIterator<Item = Field>,
        structure: &[u8],
        origin: Offset,
        codepage: CodePage,
    ) -> Self {
        let annotations = fields
            .into_iter()
            .filter(|field| !field.bytes(structure).is_empty())
            .map(|field| field.annotate(structure, origin, codepage))
            .collect();
        Self::of_annotations(origin, annotations)
    }

    /// A record of a structure that holds no OEM text.
    pub fn of(table: &[Field], structure: &[u8], origin: Offset) -> Self {
        let fields = table.iter().copied();
        Self::new(fields, structure, origin, CodePage::default())
    }

    /// A record of fields that no table declares, such as the entries of a FAT.
    pub fn of_annotations(origin: Offset, fields: Vec<Annotation>) -> Self {
        Self {
            origin,
            headline: None,
            findings: Vec::new(),
            fields,
        }
    }

    pub fn headed(self, headline: impl Into<String>) -> Self {
        Self {
            headline: Some(headline.into()),
            ..self
        }
    }

    /// Adds what only the field's context can tell. Does nothing if the record lacks the field.
    pub fn remark(&mut self, field: Field, remark: &str) {
        let mut annotations = self.fields.iter_mut();
        if let Some(annotation) = annotations.find(|annotation| annotation.is_of(field)) {
            annotation.meaning = format!("{}, {remark}", annotation.meaning);
        }
    }

    /// Says whether the checksum in a field of `structure` is the one that is due.
    pub fn judge_sum(&mut self, field: Field, structure: &[u8], due: impl Into<u64>) {
        let due = due.into();
        if field.u64(structure) == due {
            self.remark(field, "right");
        } else {
            self.remark(field, &format!("but {} is due", field.hex(due)));
        }
    }

    /// Drops every other field. Those that stay keep their order.
    pub fn only(mut self, wanted: &[Field]) -> Self {
        self.fields
            .retain(|annotation| wanted.iter().any(|&field| annotation.is_of(field)));
        self
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::layout::field::fields;

    fields! {
        TABLE {
            COUNT = "Count", 0, 1, Other, Count;
            SUM = "Sum", 1, 2, Derived, Hex;
        }
    }

    const STRUCTURE: [u8; 3] = [7, 0x2A, 0];

    fn meanings(record: &Record) -> Vec<&str> {
        record.fields.iter().map(|field| &*field.meaning).collect()
    }

    #[test]
    fn a_field_that_is_cut_short_is_left_out() {
        let record = Record::of(TABLE, &STRUCTURE[..2], Offset(0));
        assert_eq!(meanings(&record), ["7"]);
    }

    #[test]
    fn a_field_is_known_again_after_it_has_moved() {
        let record = Record::of(&[COUNT.shifted(1), SUM], &STRUCTURE, Offset(0));
        assert_eq!(meanings(&record.only(&[COUNT])), ["42"]);
    }

    #[test]
    fn a_sum_is_judged_beside_its_value() {
        for (due, verdict) in [(0x2Au16, "0x002A, right"), (1, "0x002A, but 0x0001 is due")] {
            let mut record = Record::of(TABLE, &STRUCTURE, Offset(0));
            record.judge_sum(SUM, &STRUCTURE, due);
            assert_eq!(meanings(&record), ["7", verdict]);
        }
    }
}
