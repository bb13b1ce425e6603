//! Tells a finding about a cluster which file it concerns.

use anyhow::Result;

use crate::base::units::Cluster;
use crate::locate::Atlas;
use crate::volume::Volume;

/// The path of whatever owns the cluster. The first call for a volume walks its whole tree.
pub fn owner_path(atlas: &Atlas, volume: &Volume, cluster: Cluster) -> Result<Option<String>> {
    let owner = atlas.owner(volume, cluster)?;
    Ok(owner.map(|owner| owner.node.shown().to_owned()))
}
