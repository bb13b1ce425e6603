use schemars::JsonSchema;
use serde::Serialize;

use crate::base::units::{Cluster, Offset};
use crate::volume::FsType;

#[derive(Default, Serialize, JsonSchema)]
pub struct Scan {
    /// Those that no table lists.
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
    /// The command that lists it.
    pub command: String,
}
