use anyhow::Result;
use schemars::JsonSchema;
use serde::Serialize;

use super::field::FieldInfo;
use crate::base::units::{Cluster, Extent, Lba, Offset};
use crate::locate::Atlas as Disk;
use crate::locate::annotate::annotate;
use crate::locate::location::{Use, What};
use crate::partition::PartKind;
use crate::recovery::{Rating, Recovery};
use crate::volume::{RegionKind, Volume};

#[derive(Serialize, JsonSchema)]
pub struct Whatis {
    pub offset: Offset,
    pub lba: Lba,
    pub partition: Option<u32>,
    /// `mbr`, `ebr`, `gpt`, `table`, `unpartitioned`, `boot`, `backup-boot`, `fsinfo`, `reserved`, `fat`, `root`, `unused`
    /// or `other`; in a cluster `file`, `directory`, `slack`, `free`, `bad`, `lost` or `unknown`.
    pub region: &'static str,
    pub description: String,
    /// In a FAT, the cluster whose entry this is.
    pub cluster: Option<Cluster>,
    /// The live file or directory that owns the cluster.
    pub path: Option<String>,
    /// Null in slack, which is not part of the file.
    pub file_offset: Option<u64>,
    /// Where in the sector or cluster that was asked about the file ends, if it does.
    pub slack_from: Option<Offset>,
    /// The directory entry or partition entry that the byte is part of.
    pub structure: Option<String>,
    pub field: Option<FieldInfo>,
    pub deleted: Option<Former>,
}

/// The deleted file that lay in a cluster.
#[derive(Serialize, JsonSchema)]
pub struct Former {
    pub path: String,
    pub entry_offset: Offset,
    pub file_offset: u64,
    pub recovery: Rating,
}

impl Whatis {
    /// Tells of the first byte of `asked`.
    pub fn of(disk: &Disk, asked: Extent) -> Result<Self> {
        let (at, location) = (asked.start, disk.locate(asked)?);
        let section = annotate(disk, &location, asked.take(1))?;
        let fields = section
            .records
            .iter()
            .flat_map(|record| record.fields.iter().map(move |field| (record, field)));
        let holder = fields
            .filter(|(_, field)| field.extent.contains(at))
            .min_by_key(|(_, field)| field.extent.len);
        let mut answer = Self {
            offset: at,
            lba: at.lba(disk.table.sector_size),
            partition: location.partition,
            region: region_name(&location.what),
            description: location.title(),
            cluster: None,
            path: None,
            file_offset: None,
            slack_from: None,
            structure: holder.and_then(|(record, _)| crate::advice::finding::headline(record)),
            field: holder.map(|(_, field)| field.into()),
            deleted: None,
        };
        match &location.what {
            What::Cluster(
                _,
                cluster,
                Use::Owned {
                    node,
                    position,
                    slack,
                },
            ) => {
                (answer.cluster, answer.path) = (Some(*cluster), Some(node.shown().to_owned()));
                answer.file_offset = (!slack).then_some(*position);
                answer.slack_from =
                    (!slack && location.extent.len < asked.len).then(|| location.extent.end());
            }
            What::Cluster(volume, cluster, _) => {
                (answer.cluster, answer.deleted) =
                    (Some(*cluster), former(disk, volume, *cluster, at)?)
            }
            What::Region(_, region) if region.kind == RegionKind::Root => {
                (answer.path, answer.file_offset) =
                    (Some("/".to_owned()), Some(at - region.extent.start));
            }
            What::Region(volume, region) if let RegionKind::Fat(copy) = region.kind => {
                answer.cluster = Some(volume.geometry.entry_at(copy, at))
                    .filter(|&cluster| volume.geometry.has(cluster));
                if let Some(cluster) = answer.cluster {
                    let owner = disk
                        .owner(volume, cluster)?
                        .map(|owner| format!(", of {}", owner.node.shown()));
                    answer.structure = Some(format!(
                        "the entry of cluster {cluster:#}{}",
                        owner.unwrap_or_default()
                    ));
                }
            }
            _ => {}
        }
        Ok(answer)
    }
}

fn former(disk: &Disk, volume: &Volume, cluster: Cluster, at: Offset) -> Result<Option<Former>> {
    let recovery = Recovery::build(disk, volume, &[])?;
    Ok(recovery.last_in(cluster).map(|remains| Former {
        path: remains.path.clone(),
        entry_offset: remains.entry.offset,
        file_offset: remains.index_of(cluster).unwrap_or(0) * volume.geometry.cluster_size()
            + (at - volume.geometry.cluster_offset(cluster)),
        recovery: remains.rating,
    }))
}

fn region_name(what: &What) -> &'static str {
    match what {
        What::Table(part) => match part.kind {
            PartKind::Mbr => "mbr",
            PartKind::Catalogue | PartKind::Esp => "table",
            PartKind::Ebr { .. } => "ebr",
            PartKind::GptHeader { .. } | PartKind::GptEntries { .. } => "gpt",
        },
        What::Unpartitioned => "unpartitioned",
        What::Other(_) => "other",
        What::DamagedBoot(_) => "boot",
        What::Cluster(_, _, usage) => usage.name(),
        What::Region(_, region) => match region.kind {
            RegionKind::Boot => "boot",
            RegionKind::BackupBoot => "backup-boot",
            RegionKind::FsInfo => "fsinfo",
            RegionKind::Header | RegionKind::Reserved => "reserved",
            RegionKind::Fat(_) => "fat",
            RegionKind::Root => "root",
            RegionKind::Data | RegionKind::Unused => "unused",
        },
    }
}
