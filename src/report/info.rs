use anyhow::Result;
use schemars::JsonSchema;
use serde::Serialize;

use crate::base::finding::Finding;
use crate::base::units::{Cluster, Lba, Offset};
use crate::disk::Disk;
use crate::partition::Partition;
use crate::volume::{FsType, Region, Root, SLOT, Volume};

#[derive(Serialize, JsonSchema)]
pub struct Info {
    pub image: ImageInfo,
    pub table: TableInfo,
    pub volumes: Vec<VolumeInfo>,
    /// About the table, and about volumes that cannot be opened.
    pub findings: Vec<Finding>,
}

#[derive(Serialize, JsonSchema)]
pub struct ImageInfo {
    /// The outermost layer, or `raw`.
    pub format: &'static str,
    /// Every wrapping, outermost first.
    pub layers: Vec<&'static str>,
    /// Of the unpacked disk, in bytes.
    pub size: u64,
}

#[derive(Serialize, JsonSchema)]
pub struct TableInfo {
    pub scheme: &'static str,
    pub sector_size: u64,
    pub id: Option<String>,
    pub partitions: Vec<PartitionInfo>,
}

#[derive(Serialize, JsonSchema)]
pub struct PartitionInfo {
    pub index: u32,
    pub start_lba: Lba,
    pub sectors: u64,
    pub size: u64,
    /// `0x0C`, or a GUID.
    pub r#type: String,
    pub type_name: &'static str,
    pub active: bool,
    pub name: Option<String>,
    pub guid: Option<String>,
    /// What was found in it, whatever its type says.
    pub content: Option<&'static str>,
}

#[derive(Serialize, JsonSchema)]
pub struct VolumeInfo {
    pub partition: Option<u32>,
    pub offset: Offset,
    pub fs_type: FsType,
    /// The root directory's.
    pub label: Option<String>,
    pub boot_label: Option<String>,
    pub serial: Option<String>,
    pub oem_name: Option<String>,
    pub bytes_per_sector: u64,
    pub sectors_per_cluster: u64,
    pub cluster_size: u64,
    pub total_sectors: u64,
    pub reserved_sectors: u64,
    pub fat_count: u32,
    pub sectors_per_fat: u64,
    /// Counted from 1.
    pub active_fat: u32,
    pub mirrored: bool,
    pub root_cluster: Option<Cluster>,
    pub root_entries: Option<u64>,
    pub first_data_lba: Lba,
    pub clusters: u32,
    /// Counted, not taken from a hint. Null where the table is cut short.
    pub free_clusters: Option<u64>,
    pub used_clusters: Option<u64>,
    pub bad_clusters: Option<u64>,
    /// The disk does not state its geometry.
    pub geometry_inferred: bool,
    pub regions: Vec<RegionInfo>,
    pub findings: Vec<Finding>,
    #[serde(skip)]
    pub facts: Vec<(&'static str, String)>,
}

#[derive(Serialize, JsonSchema)]
pub struct RegionInfo {
    pub name: String,
    pub offset: Offset,
    pub size: u64,
    pub first_lba: Lba,
    pub sectors: u64,
}

impl Info {
    pub fn of(disk: &Disk) -> Result<Self> {
        let (layers, table) = (disk.image.layers().to_vec(), &disk.table);
        let partitions = table
            .partitions
            .iter()
            .map(|partition| PartitionInfo::of(disk, partition))
            .collect();
        Ok(Self {
            image: ImageInfo {
                format: layers.first().copied().unwrap_or("raw"),
                layers,
                size: disk.image.size()?,
            },
            table: TableInfo {
                scheme: table.scheme.name(),
                sector_size: table.sector_size,
                id: table.id.clone(),
                partitions,
            },
            volumes: disk
                .volumes()?
                .into_iter()
                .map(VolumeInfo::of)
                .collect::<Result<_>>()?,
            findings: disk.audit()?,
        })
    }
}

impl PartitionInfo {
    fn of(disk: &Disk, partition: &Partition) -> Self {
        Self {
            index: partition.index,
            start_lba: partition.extent.start.lba(disk.table.sector_size),
            sectors: partition.extent.len / disk.table.sector_size,
            size: partition.extent.len,
            r#type: partition.kind.to_string(),
            type_name: partition.kind.name(),
            active: partition.active,
            name: partition.name.clone(),
            guid: partition.guid.clone(),
            content: disk.content_of(partition),
        }
    }
}

impl VolumeInfo {
    fn of(volume: &Volume) -> Result<Self> {
        let (geometry, identity, usage) =
            (&volume.geometry, volume.identity.clone(), volume.usage()?);
        let whole = usage.known() == u64::from(geometry.clusters);
        let region = |region: Region| RegionInfo {
            name: region.name,
            offset: region.extent.start,
            size: region.extent.len,
            first_lba: volume.lba(region.extent.start),
            sectors: region.extent.len.div_ceil(volume.disk_sector_size),
        };
        Ok(Self {
            partition: volume.partition,
            offset: geometry.start,
            fs_type: geometry.fs_type,
            label: volume.label().map(|entry| entry.name),
            boot_label: identity.boot_label,
            serial: identity.serial,
            oem_name: identity.oem_name,
            bytes_per_sector: geometry.sector_size,
            sectors_per_cluster: geometry.sectors_per_cluster,
            cluster_size: geometry.cluster_size(),
            total_sectors: geometry.total_sectors,
            reserved_sectors: geometry.reserved_sectors,
            fat_count: geometry.fat_count,
            sectors_per_fat: geometry.sectors_per_fat,
            active_fat: geometry.active_fat + 1,
            mirrored: geometry.mirrored,
            root_cluster: geometry.root_cluster(),
            root_entries: if let Root::Fixed(extent) = geometry.root {
                Some(extent.len / SLOT)
            } else {
                None
            },
            first_data_lba: volume.lba(geometry.data_start),
            clusters: geometry.clusters,
            free_clusters: whole.then_some(usage.free),
            used_clusters: whole.then_some(usage.used),
            bad_clusters: whole.then_some(usage.bad),
            regions: volume.regions().into_iter().map(region).collect(),
            geometry_inferred: identity.geometry_inferred,
            findings: volume.audit(usage)?,
            facts: identity.facts,
        })
    }
}
