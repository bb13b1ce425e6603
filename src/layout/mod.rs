//! How on-disk structures are described. Each has one table of fields, from which it is both read and shown.

pub mod field;
pub mod lesson;
pub mod section;
