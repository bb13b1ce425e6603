//! Volumes whose geometry no boot sector states: it is gone, or a format has replaced it.
//!
//! 1. [`landmark`] tells the sectors that give a layout away, and [`marks`] collects them.
//! 2. [`grid`] turns `.` entries into a cluster size and a data start.
//! 3. [`fat_plans`] and [`exfat_plans`] list each [`plan`] that the marks leave possible.
//! 4. [`trial`] reads the volume by each plan, and [`choice`] takes the one that holds up, if just
//!    one does.
//!
//! [`near`] does this for the start of a site, and [`far`] for landmarks anywhere in an area.

mod choice;
mod exfat_plans;
mod far;
mod fat_plans;
mod grid;
mod landmark;
mod marks;
mod near;
mod plan;
#[cfg(test)]
mod tests;
mod trial;
mod witness;

use std::sync::Arc;

use super::Volume;
pub use far::{MAX_LANDMARKS, implied_by, landmarks_in};
pub use landmark::{is_landmark, starts_with_dots};
pub use near::infer_near;

/// What is known of a volume that was worked out from its contents.
#[derive(Clone)]
pub struct Inferred {
    /// The cross-checks leave no reasonable doubt about where the clusters lie.
    pub is_sure: bool,
    /// The volume that a format has put in its place.
    pub successor: Option<Arc<Volume>>,
}

impl Volume {
    /// The volume that has been formatted over this one.
    pub fn successor(&self) -> Option<&Volume> {
        self.inferred.as_ref()?.successor.as_deref()
    }

    /// True if the geometry is inferred, and the cross-checks leave room for doubt.
    pub fn is_unproven(&self) -> bool {
        self.inferred.as_ref().is_some_and(|it| !it.is_sure)
    }

    pub fn is_former(&self) -> bool {
        self.successor().is_some()
    }

    /// True if both give each cluster number the same bytes.
    pub fn shares_grid_with(&self, other: &Volume) -> bool {
        grid::Grid::of(&self.geometry) == grid::Grid::of(&other.geometry)
    }
}
