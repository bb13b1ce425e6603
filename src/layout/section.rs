//! Bytes together with what they mean.

pub use super::annotation::{Annotation, Half, Value};
use super::field::Role;
pub use super::record::Record;
use crate::base::units::{Extent, Offset};

/// What zeros stand for in a section, such as free entries of 256 bits each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Blank {
    /// One of them, in the singular.
    pub noun: &'static str,
    /// The room that one takes.
    pub bits: u64,
}

/// Consecutive bytes of one region, with the records that lie in them.
#[derive(Clone, Debug, Default)]
pub struct Section {
    pub title: String,
    pub start: Offset,
    pub bytes: Vec<u8>,
    /// A record may reach beyond the bytes at either end.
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

    /// Drops times and reserved fields, to leave those that lead to the data.
    pub fn without_times(mut self) -> Self {
        let leads_to_data = |field: &Annotation| !matches!(field.role, Role::Time | Role::Reserved);
        for record in &mut self.records {
            record.fields.retain(leads_to_data);
        }
        self
    }

    /// The fields that have a byte in the section, in disk order.
    pub fn fields(&self) -> impl Iterator<Item = &Annotation> {
        let extent = self.extent();
        self.records
            .iter()
            .flat_map(|record| &record.fields)
            .filter(move |field| field.extent.overlap(extent).is_some())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::layout::field::fields;

    fields! {
        TABLE {
            NAME = "Name", 0, 2, Name, Text;
            TIME = "Time", 2, 2, Time, Count;
            SIZE = "Size", 4, 2, Size, Count;
        }
    }

    fn roles(section: &Section) -> Vec<Role> {
        section.fields().map(|field| field.role).collect()
    }

    #[test]
    fn one_byte_in_the_section_is_enough_for_a_field() {
        let record = Record::of(TABLE, &[0; 6], Offset(100));
        let section = Section::new(Offset(101), [0; 3], vec![record]);

        assert_eq!(roles(&section), [Role::Name, Role::Time]);
        assert_eq!(roles(&section.without_times()), [Role::Name]);
    }
}
