//! Partition tables, read as a list of byte ranges.
//!
//! `detect` decides which scheme a disk has, and the module of that scheme fills in a [`Table`].
//! `audit`, `describe` and `lesson` then answer questions about a table of any scheme. The modules
//! that are public give their structures as stored, for whoever has to follow another reader.

mod audit;
mod contents;
mod describe;
mod detect;
pub mod el_torito;
mod entry;
mod esp;
pub mod gpt;
mod kinds;
mod lesson;
pub mod mbr;
mod part;
mod table;

pub use contents::Contents;
pub use entry::Partition;
pub use kinds::Kind;
pub use part::{PartKind, TablePart};
pub use table::{Scheme, Table};
