//! Where things are: the places that users name, the owners of clusters, and what lies at a position.

pub mod annotate;
mod atlas;
pub mod doubts;
pub mod location;
pub mod owners;
pub mod place;
pub mod resolve;
pub mod span;

pub use atlas::{Atlas, VolumeKey};
pub use resolve::orphan_path;
