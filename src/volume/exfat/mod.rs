//! exFAT.
//!
//! A section number in this folder is one of Microsoft's *exFAT file system specification*.
//!
//! `open` turns a boot region into a volume, whose `format` hands each question to the file that
//! answers it. The two `_fields` files say where everything is on the disk.

mod audit;
mod benign;
pub mod boot_fields;
pub mod checksum;
mod describe;
mod directory;
pub mod entry_fields;
pub mod entry_type;
mod file_faults;
mod file_set;
mod format;
mod geometry;
mod header;
mod label;
mod lesson;
mod likeness;
mod oddities;
mod open;
mod recognise;
mod set_fault;
mod stake;
mod tables;
mod timestamp;
mod upcase;

#[cfg(feature = "browse")]
pub use boot_fields::HEAP_OFFSET;
pub use boot_fields::PARTITION_OFFSET;
pub use format::without_boot_sector as format_without_boot_sector;
pub use header::describe_boot;
pub use open::{BootRegion, open, open_backup};
pub use recognise::{RootTables, is_boot_sector, starts_upcase_table};
