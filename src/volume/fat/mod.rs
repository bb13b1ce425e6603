//! FAT12, FAT16 and FAT32.
//!
//! "fatgen103" in this folder is Microsoft's *FAT: General Overview of On-Disk Format*, version
//! 1.03, whose sections have titles and no numbers.
//!
//! `open` turns a boot sector into a volume, whose `format` hands each question to the file that
//! answers it. The two `_fields` files say where everything is on the disk.

mod audit;
pub mod boot_fields;
mod cluster_count;
mod describe;
mod directory;
mod entry_faults;
pub mod entry_fields;
mod floppy;
mod format;
mod geometry;
mod header;
mod label;
mod lesson;
mod likeness;
mod long_name;
mod long_name_fault;
mod oddities;
mod open;
mod recognise;
mod reserved_entries;
mod short_entry;
mod short_name;
mod stake;
mod variant;
mod width;

pub use floppy::open as open_floppy;
pub use format::without_boot_sector as format_without_boot_sector;
pub use geometry::{FAT16_MIN_CLUSTERS, FAT32_MIN_CLUSTERS};
pub use header::describe_boot;
pub use open::{is_usable, open, open_backup};
pub use recognise::{dots, holds_entries, resembles_boot_sector};
pub use short_name::checksum;
