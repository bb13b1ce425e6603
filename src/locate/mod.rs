//! Where things are: the places that users name, the owners of clusters, and what lies at a
//! position of the disk.

pub mod annotate;
mod atlas;
pub mod doubts;
mod failure;
pub mod location;
pub mod owners;
pub mod pattern;
pub mod place;
mod resolve;
pub mod span;

pub use atlas::{Atlas, VolumeKey};
pub use failure::{Absence, Failure, Namesake};
pub use resolve::{orphan_at_start_of, orphan_path};
