//! Searches that trust no table: for volumes that no partition holds, and for directories that no
//! parent lists.

mod directories;
mod inferred;
mod volumes;

pub use directories::{Orphan, directories};
#[allow(unused_imports)]
pub use inferred::inferred_in;
pub use inferred::{Route, inferred};
pub use volumes::{Gap, volumes};
