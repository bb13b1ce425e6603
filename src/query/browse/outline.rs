//! Which clusters a file or directory has, and where they are on a map of its volume.

use super::{Handle, Study, VolumeId};
use crate::base::units::{Cluster, Run, cluster_count};
use crate::query::map::Grid;
use crate::query::{Answer, Caveat, Inspection};

#[derive(Clone, Debug)]
pub struct Outline {
    pub handle: Handle,
    /// Empty for a root that has a region of its own, and for a deleted file that is not studied.
    pub runs: Vec<Run>,
    /// The FAT holds nothing for these clusters.
    pub is_unlinked: bool,
    pub wants: Option<Study>,
}

impl Outline {
    /// How many of its clusters come before this one. `None` if this is not one of them.
    pub fn index_of(&self, cluster: Cluster) -> Option<u64> {
        index_in(&self.runs, cluster)
    }

    pub(super) fn cluster_at(&self, mut index: u64) -> Option<Cluster> {
        for run in &self.runs {
            match u32::try_from(index) {
                Ok(within) if within < run.count => return Some(run.first + within),
                _ => index -= u64::from(run.count),
            }
        }
        None
    }
}

pub(super) fn index_in(runs: &[Run], cluster: Cluster) -> Option<u64> {
    let nth = runs.iter().position(|run| run.contains(cluster))?;
    Some(cluster_count(&runs[..nth]) + u64::from(cluster - runs[nth].first))
}

impl Inspection {
    /// It follows one chain. Whether another crosses that is told once the owners are studied.
    pub fn outline(&self, handle: &Handle) -> Answer<Outline> {
        Answer::gather(|caveats| {
            let volume = self.volume_by(handle.volume)?;
            let entry = handle.node.entry.as_ref();
            let mut outline = Outline {
                handle: handle.clone(),
                runs: Vec::new(),
                is_unlinked: false,
                wants: None,
            };
            if entry.is_some_and(|entry| !entry.owns_clusters()) {
                return Ok(outline);
            }
            if handle.is_lost && self.recoveries.if_built(volume).is_none() {
                outline.wants = Some(Study::Deleted(handle.volume));
                return Ok(outline);
            }

            let target = self.target_of(&self.placed_at(handle)?, handle.prefer(), caveats)?;
            if handle.is_lost && target.remains().is_none() {
                return Ok(outline);
            }
            let chain = target.chain()?.unwrap_or_default();

            // The full judgement looks at the last byte, for which a stream would be unpacked.
            let furthest = chain.runs.iter().map(|run| run.last()).max();
            let is_near = furthest
                .is_none_or(|last| volume.image.is_near(volume.geometry.cluster_offset(last)));
            let is_studied = self.atlas.owners_if_built(volume).is_some();
            if handle.is_lost || (is_studied && is_near) {
                self.judge(&target, caveats)?;
            } else if let Some(entry) = entry {
                let fault = volume.fault_of(entry, &chain);
                caveats.extend(fault.map(|it| Caveat::Damage(it.of_path(&handle.node.path))));
                outline.wants = (!is_studied).then_some(Study::Owners(handle.volume));
            }

            outline.is_unlinked = chain.unlinked;
            outline.runs = chain.runs;
            Ok(outline)
        })
    }

    /// True if a live entry's chain breaks, does not fit its size, or cannot be read.
    pub fn has_faulty_chain(&self, handle: &Handle) -> bool {
        let entry = handle.node.entry.as_ref();
        let entry = entry.filter(|entry| entry.owns_clusters() && !handle.is_lost);
        let (Some(entry), Ok(volume)) = (entry, self.volume_by(handle.volume)) else {
            return false;
        };
        let chain = volume.chain_of(entry);
        chain.map_or(true, |chain| volume.fault_of(entry, &chain).is_some())
    }

    /// The map of one volume, in at most so many cells.
    pub fn grid(&self, id: VolumeId, cells: u32, lit: Option<&Outline>) -> Answer<Grid> {
        Answer::gather(|_| {
            let mut grid = Grid::of(self.volume_by(id)?, cells.max(1), self.watch())?;
            if let Some(lit) = lit.filter(|lit| lit.handle.volume == id && !lit.runs.is_empty()) {
                grid.highlight(lit.handle.node.shown(), &lit.runs);
            }
            Ok(grid)
        })
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::volume::Node;

    #[test]
    fn a_place_in_the_chain_and_its_cluster_lead_to_each_other() {
        let outline = Outline {
            handle: Handle {
                volume: VolumeId(None),
                node: Arc::new(Node::root()),
                is_lost: false,
            },
            runs: vec![Run::new(Cluster(9), 2), Run::new(Cluster(4), 1)],
            is_unlinked: false,
            wants: None,
        };

        for (index, cluster) in (0..).zip([9, 10, 4].map(Cluster)) {
            assert_eq!(outline.cluster_at(index), Some(cluster));
            assert_eq!(outline.index_of(cluster), Some(index));
        }
        assert_eq!(outline.cluster_at(3), None);
        assert_eq!(outline.index_of(Cluster(5)), None);
    }
}
