//! A file that must not be on the volume, such as a private key. Deleting it is not enough.

use anyhow::Result;

use super::codes::ABSENT;
use crate::base::finding::Finding;
use crate::base::units::is_zero;
use crate::locate::Atlas;
use crate::recovery::{Recoveries, Remains};
use crate::volume::Volume;

/// A finding for each deleted copy of `path` that still has data, and one for a live file there.
pub fn faults(
    atlas: &Atlas,
    recoveries: &Recoveries,
    volume: &Volume,
    path: &str,
) -> Result<Vec<Finding>> {
    let mut findings = Vec::new();

    let recovery = recoveries.of(atlas, volume, &[])?;
    for remains in recovery.with_path(volume, path) {
        if has_data_left(atlas, volume, remains)? {
            findings.push(deleted_copy(remains));
        }
    }

    if let Ok(trail) = volume.find(path)
        && let Some(entry) = &trail.node.entry
    {
        let finding = ABSENT
            .at(entry.offset, "is there, and is expected to be absent")
            .versus("absent", "present")
            .of_path(&trail.node.path);
        findings.push(finding);
    }
    Ok(findings)
}

/// True if any cluster of the copy is neither reused nor wiped, whatever the copy's rating. What
/// cannot be read counts against it.
fn has_data_left(atlas: &Atlas, volume: &Volume, remains: &Remains) -> Result<bool> {
    let live = atlas.owners(volume)?;
    for cluster in remains.runs.iter().flat_map(|run| run.clusters()) {
        atlas.watch().proceed()?;

        let is_reused = live.is_owned(cluster).unwrap_or(false);
        if is_reused {
            continue;
        }

        let bytes = volume.read(volume.geometry.cluster_extent(cluster));
        let is_wiped = bytes.is_ok_and(|bytes| is_zero(&bytes));
        if !is_wiped {
            return Ok(true);
        }
    }
    Ok(false)
}

fn deleted_copy(remains: &Remains) -> Finding {
    let at = remains.entry.offset;
    let rating = remains.rating.name();
    let message = format!(
        "is deleted, but `cat` can still read it as entry:{at} ({rating}); \
         build the image without it"
    );
    ABSENT
        .at(at, message)
        .versus("absent", "a deleted copy")
        .of_path(&remains.path)
}
