//! The worked example for one file: every step from sector 0 to the end of its chain.

mod chain_steps;
mod path_steps;

use anyhow::Result;

use super::target::twins_on;
use super::{Answer, Inspection};
use crate::base::finding::Finding;
use crate::disk::Disk;
use crate::layout::lesson::Step;
use crate::locate::place::Place;
use crate::locate::{Absence, Failure};
use crate::volume::{Trail, Volume};

pub struct Lesson {
    pub path: String,
    /// The last sums up.
    pub steps: Vec<Step>,
    /// Why a driver would not reach the end of the file.
    pub fault: Option<Finding>,
}

impl Inspection {
    pub fn explain(&self, place: &Place) -> Answer<Lesson> {
        Answer::gather(|caveats| {
            let volume = self.volume_for(place, caveats)?;
            let trail = self.trail_to(volume, place)?;
            if let Place::Path(_) = place {
                twins_on(volume, &trail, caveats);
            }

            let fault = self.judge_live(volume, &trail.node, caveats)?;
            Ok(teach(self.disk(), volume, &trail, fault)?)
        })
    }

    /// The directories that a driver goes through on its way to a place.
    fn trail_to(&self, volume: &Volume, place: &Place) -> Result<Trail, Failure> {
        if let Place::Path(path) = place {
            return Ok(volume.find(path)?);
        }

        let node = self.atlas.node_at(volume, place)?;
        let Some(entry) = &node.entry else {
            return Ok(Trail {
                parents: Vec::new(),
                node,
            });
        };
        if !entry.is_live() {
            return Err(Absence::Deleted { path: node.path }.into());
        }

        // Only the parent is found by its path: the node itself may share its name with another.
        let (parent_path, _) = node.path.rsplit_once('/').unwrap_or_default();
        let mut trail = volume.find(parent_path)?;
        trail.parents.push(trail.node);
        trail.node = node;
        Ok(trail)
    }
}

fn teach(disk: &Disk, volume: &Volume, trail: &Trail, fault: Option<Finding>) -> Result<Lesson> {
    let node = &trail.node;
    let mut steps = path_steps::to_volume(disk, volume)?;
    steps.extend(volume.explain_geometry()?);
    steps.extend(path_steps::to_entry(volume, trail)?);

    let chain = volume.chain_of_node(node)?.unwrap_or_default();

    steps.extend(chain_steps::along(volume, node, &chain)?);
    steps.push(chain_steps::summary(volume, node, &chain, fault.is_none()));

    Ok(Lesson {
        path: node.shown().to_owned(),
        steps,
        fault,
    })
}
