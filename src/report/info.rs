//! The JSON of `info`.

use schemars::JsonSchema;
use serde::Serialize;

use crate::base::finding::Finding;
use crate::base::units::{Cluster, Lba, Offset};
use crate::query::info::{Overview, PartitionOverview, VolumeOverview};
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
}

#[derive(Serialize, JsonSchema)]
pub struct RegionInfo {
    pub name: String,
    pub offset: Offset,
    pub size: u64,
    pub first_lba: Lba,
    pub sectors: u64,
}

impl From<&Overview<'_>> for Info {
    fn from(overview: &Overview) -> Self {
        let layers = overview.disk.image.layers();
        let table = &overview.disk.table;
        let describe = |each| PartitionInfo::new(each, table.sector_size);
        Self {
            image: ImageInfo {
                format: layers.first().copied().unwrap_or("raw"),
                layers: layers.to_vec(),
                size: overview.size,
            },
            table: TableInfo {
                scheme: table.scheme.name(),
                sector_size: table.sector_size,
                id: table.id.clone(),
                partitions: overview.partitions.iter().map(describe).collect(),
            },
            volumes: overview.volumes.iter().map(VolumeInfo::from).collect(),
            findings: overview.findings.clone(),
        }
    }
}

impl PartitionInfo {
    fn new(overview: &PartitionOverview, sector_size: u64) -> Self {
        let partition = overview.partition;
        Self {
            index: partition.index,
            start_lba: partition.extent.start.lba(sector_size),
            sectors: partition.extent.len / sector_size,
            size: partition.extent.len,
            r#type: partition.kind.to_string(),
            type_name: partition.kind.name(),
            active: partition.active,
            name: partition.name.clone(),
            guid: partition.guid.clone(),
            content: overview.content,
        }
    }
}

impl From<&VolumeOverview<'_>> for VolumeInfo {
    fn from(overview: &VolumeOverview) -> Self {
        let volume = overview.volume;
        let geometry = &volume.geometry;
        let identity = &volume.identity;
        let root_entries = match geometry.root {
            Root::Fixed(extent) => Some(extent.len / SLOT),
            Root::Chain(_) => None,
        };
        let regions = volume.regions().into_iter();

        Self {
            partition: volume.partition,
            offset: geometry.start,
            fs_type: geometry.fs_type,
            label: overview.label.clone(),
            boot_label: identity.boot_label.clone(),
            serial: identity.serial.clone(),
            oem_name: identity.oem_name.clone(),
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
            root_entries,
            first_data_lba: volume.lba(geometry.data_start),
            clusters: geometry.clusters,
            free_clusters: overview.usage.map(|usage| usage.free),
            used_clusters: overview.usage.map(|usage| usage.used),
            bad_clusters: overview.usage.map(|usage| usage.bad),
            geometry_inferred: identity.geometry_inferred,
            regions: regions
                .map(|region| RegionInfo::new(volume, region))
                .collect(),
            findings: overview.findings.clone(),
        }
    }
}

impl RegionInfo {
    fn new(volume: &Volume, region: Region) -> Self {
        Self {
            name: region.name,
            offset: region.extent.start,
            size: region.extent.len,
            first_lba: volume.lba(region.extent.start),
            sectors: region.extent.len.div_ceil(volume.disk_sector_size),
        }
    }
}
