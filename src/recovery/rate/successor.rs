//! Rates the entries of a former volume against the volume that was formatted over it.

use anyhow::Result;

use crate::base::cluster_set::ClusterSet;
use crate::base::units::{Cluster, Extent, Run};
use crate::locate::Atlas;
use crate::recovery::catalogue::Recovery;
use crate::recovery::ground::Ground;
use crate::recovery::reason::{Doubt, Loss};
use crate::recovery::remains::Remains;
use crate::volume::Geometry;

pub fn rate(atlas: &Atlas, ground: &Ground, all: &mut [Remains]) -> Result<()> {
    let Some(successor) = ground.volume.successor() else {
        return Ok(());
    };
    let former = &ground.volume.geometry;
    let later = &successor.geometry;

    let mut overwritten = ClusterSet::default();
    for extent in later.structures() {
        overwritten.insert(clusters_under(former, extent));
    }
    let used = Ground::survey(successor, ground.budget, ground.watch)?.used;
    let mut next = Cluster::FIRST;
    let end = Run::new(later.all_clusters().end(), 0);
    for free in used.gaps(later.all_clusters()).chain([end]) {
        let extent = later.run_extent(Run::between(next, free.first));
        overwritten.insert(clusters_under(former, extent));
        next = free.end();
    }

    // What the later volume has deleted was written later too, and so may be all that precedes it.
    let mut suspect = ClusterSet::default();
    let before_data = Extent::between(former.start.min(later.start), later.data_start);
    suspect.insert(clusters_under(former, before_data));
    for remains in &Recovery::build(atlas, successor, &[])?.all {
        for &run in &remains.runs {
            suspect.insert(clusters_under(former, later.run_extent(run)));
        }
    }

    for remains in all {
        ground.watch.proceed()?;
        let first_in = |set: &ClusterSet| remains.runs.iter().find_map(|&it| set.first_present(it));
        match (first_in(&overwritten), first_in(&suspect)) {
            // The entries of a directory have been read, whatever has the rest of its cluster.
            _ if remains.entry.is_dir() => {}
            (Some(cluster), _) => remains.lose(Loss::ToLaterVolume { cluster }),
            (None, Some(cluster)) => remains.doubt(Doubt::LaterVolumeMayHaveUsed { cluster }),
            (None, None) => {}
        }
    }
    Ok(())
}

/// The clusters that have any byte of `extent`.
fn clusters_under(geometry: &Geometry, extent: Extent) -> Run {
    let data = geometry.run_extent(geometry.all_clusters());
    let ends = extent.overlap(data).and_then(|shared| {
        geometry
            .cluster_at(shared.start)
            .zip(geometry.cluster_at(shared.last()))
    });
    match ends {
        Some((first, last)) => Run::between(first, last + 1),
        None => Run::new(Cluster::FIRST, 0),
    }
}
