//! Searches that trust no table: for volumes that no partition holds, and for directories that no
//! parent lists.

mod chains;
mod directories;
mod inferred;
mod volumes;

pub use chains::lost_chains;
pub use directories::{Orphan, directories};
pub use inferred::{Route, inferred, inferred_in};
pub use volumes::{Gap, volume_by, volumes};
