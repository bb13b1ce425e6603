//! How on-disk structures are described. Each has one table of fields, from which it is both read
//! and shown.
//!
//! A [`field::Field`] belongs to a format. Applied to the bytes of one disk it gives an
//! [`section::Annotation`]. The annotations of one structure make a [`section::Record`], and
//! records with the bytes around them make a [`section::Section`], which is what gets drawn.

mod annotation;
pub mod field;
pub mod lesson;
mod record;
pub mod section;
