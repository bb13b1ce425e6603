//! Questions that span a whole disk or volume.

pub mod annotate;
pub mod check;
pub mod diff;
pub mod doubts;
pub mod expect;
pub mod explain;
pub mod locate;
pub mod owners;
pub mod place;
pub mod profile;
pub mod recovery;
pub mod resolve;
pub mod scan;
pub mod span;
pub mod usage_map;
