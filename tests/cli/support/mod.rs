//! What the black-box tests share: images to damage, and runs of the program to look at.
//!
//! Nothing here uses the program's own code, so a mistake in a reader cannot hide itself.

mod area;
mod fixtures;
pub mod flash;
mod image;
mod json;
mod offsets;
pub mod recipe;
mod run;
mod schema;
mod seals;
pub mod specimen;
pub mod stored;
pub mod virtual_disks;

pub use area::Area;
#[allow(unused_imports, reason = "most tests want `all_files`")]
pub use fixtures::FILES;
pub use fixtures::{UNUSED, WIDTHS, all_files, content, fat16_layout, fixture, read_fixture};
pub use image::{BAD, END, FREE, Image, OUT_OF_RANGE, RESERVED};
pub use json::{column, integer, items};
pub use offsets::{
    SECTOR, SECTOR_LEN, SLOT, boot, dirent, exfat_boot, exfat_set, fsinfo, gpt, long_name, mbr,
};
#[cfg(unix)]
pub use run::program;
pub use run::{
    ONE_GIB_OF_MEMORY, Run, TEMPORARY_FOLDER, command, fatinspect, finish, limited, line,
    split_words,
};
