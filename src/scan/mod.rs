//! Searches that trust no table: for volumes that no partition holds, and for directories that no
//! parent lists.

mod directories;
mod volumes;

pub use directories::{Orphan, directories};
pub use volumes::{Gap, volumes};
