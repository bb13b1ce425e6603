//! Questions that span a whole disk or volume.

pub mod annotate;
pub mod explain;
pub mod locate;
pub mod owners;
pub mod place;
pub mod resolve;
pub mod span;
