//! The JSON of `scan`.

use schemars::JsonSchema;
use serde::Serialize;

use crate::advice::command::{Invocation, route_options};
use crate::base::units::{Cluster, Offset};

use crate::query::scan::{Finds, UnlistedDirectory, UnlistedVolume};
use crate::volume::FsType;

#[derive(Serialize, JsonSchema)]
pub struct Scan {
    /// Those that no table lists, and those that no boot sector states.
    pub volumes: Vec<FoundVolume>,
    pub directories: Vec<FoundDirectory>,
    /// False if part of the disk was not searched.
    pub complete: bool,
}

#[derive(Serialize, JsonSchema)]
pub struct FoundVolume {
    /// For `--offset`.
    pub offset: Offset,
    pub fs_type: FsType,
    pub size: u64,
    pub label: Option<String>,
    /// Only its backup boot sector is left.
    pub from_backup: bool,
    /// The partition that it lies in, as an image stored in a file would.
    pub inside_partition: Option<u32>,
    /// No boot sector states its geometry.
    pub inferred: bool,
    /// Another volume has been formatted over it.
    pub former: bool,
    /// Where cluster 2 starts.
    pub data_offset: Offset,
    pub cluster_size: u64,
    /// The options that open it.
    pub options: String,
    /// The command that lists it.
    pub command: String,
}

#[derive(Serialize, JsonSchema)]
pub struct FoundDirectory {
    pub cluster: Cluster,
    pub partition: Option<u32>,
    pub volume_offset: Offset,
    /// What its `..` entry gives; 0 for the root.
    pub parent_cluster: Option<Cluster>,
    /// The names in its first cluster.
    pub names: Vec<String>,
    /// The options that open its volume.
    pub options: String,
    /// The command that lists it.
    pub command: String,
}

impl Scan {
    pub fn new(finds: Finds, invocation: &Invocation) -> Self {
        let describe = |directory| FoundDirectory::new(directory, invocation);
        let describe_volume = |volume| FoundVolume::new(volume, invocation);
        Self {
            volumes: finds.volumes.into_iter().map(describe_volume).collect(),
            directories: finds.directories.into_iter().map(describe).collect(),
            complete: finds.complete,
        }
    }
}

impl FoundVolume {
    fn new(volume: UnlistedVolume, invocation: &Invocation) -> Self {
        Self {
            offset: volume.start,
            fs_type: volume.fs_type,
            size: volume.size,
            label: volume.label,
            from_backup: volume.from_backup,
            inside_partition: volume.inside_partition,
            inferred: volume.inferred,
            former: volume.former,
            data_offset: volume.data_start,
            cluster_size: volume.cluster_size,
            options: route_options(volume.route),
            command: invocation.list_volume(volume.route, volume.is_whole_disk),
        }
    }
}

impl FoundDirectory {
    fn new(directory: UnlistedDirectory, invocation: &Invocation) -> Self {
        let UnlistedDirectory {
            route,
            volume_start,
            is_whole_disk,
            orphan,
        } = directory;
        Self {
            cluster: orphan.cluster,
            partition: route.partition,
            options: route_options(route),
            volume_offset: volume_start,
            parent_cluster: orphan.parent,
            names: orphan.names,
            command: invocation.list_orphan(orphan.cluster, route, is_whole_disk),
        }
    }
}
