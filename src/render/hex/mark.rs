//! A field as the dump shows it: which digits are its own, and in what colour.

use owo_colors::Style;

use crate::base::units::Offset;
use crate::layout::section::{Annotation, Half, Record, Section};
use crate::render::theme;

/// One of a byte's two hex digits. A 12-bit field shares a byte with its neighbour.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Nibble {
    High,
    Low,
}

pub struct Mark<'s> {
    pub field: &'s Annotation,
    pub record: &'s Record,
    /// It is the first of its record that the section shows.
    pub opens_record: bool,
    pub style: Style,
}

impl<'s> Mark<'s> {
    /// In disk order. A field's colour goes by its place in its record, so it is the same in
    /// every excerpt.
    pub fn all_in(section: &'s Section) -> Vec<Self> {
        let mut marks = Vec::new();
        for record in &section.records {
            let mut opens_record = true;
            for (field, &style) in record.fields.iter().zip(theme::FIELDS.iter().cycle()) {
                if field.extent.overlap(section.extent()).is_some() {
                    marks.push(Self {
                        field,
                        record,
                        opens_record,
                        style,
                    });
                    opens_record = false;
                }
            }
        }

        marks.sort_by_key(|mark| mark.field.extent.start);
        marks
    }

    pub fn holds(&self, at: Offset, nibble: Nibble) -> bool {
        let extent = self.field.extent;
        let is_neighbours = match self.field.half {
            Some(Half::LowOfFirst) => at == extent.start && nibble == Nibble::Low,
            Some(Half::HighOfLast) => at == extent.last() && nibble == Nibble::High,
            None => false,
        };
        extent.contains(at) && !is_neighbours
    }
}
