//! The layouts of exFAT that some marks leave possible.
//!
//! The root names the cluster of the up-case table, whose checksum tells it wherever it lies. That
//! leaves one grid for each cluster size, and few of them find the bitmap where it should be.

use anyhow::Result;

use super::grid::{Grid, cluster_sizes};
use super::landmark::SECTOR;
use super::marks::Marks;
use super::plan::{Fats, Plan, Setting};
use crate::base::units::{Cluster, Offset, to_u32};
use crate::image::Image;
use crate::volume::boot_sector::RESERVED_FAT_ENTRIES;
use crate::volume::exfat::RootTables;
use crate::volume::{FsType, Root, SECTOR_SIZES};

pub const LARGEST_CLUSTER: u64 = 32 << 20;
const FAT_ENTRY_LEN: u64 = 4;
/// The up-case table and the bitmap.
const ANCHORS: u32 = 2;

/// Those without a FAT whose root starts at `root_at`.
pub fn without_fat(
    image: &Image,
    marks: &Marks,
    root_at: Offset,
    tables: RootTables,
) -> Result<Vec<Plan>> {
    let mut plans = Vec::new();
    for &upcase_at in &marks.upcase_tables {
        if !tables.is_upcase_table(&image.bytes(upcase_at, tables.upcase_len)?) {
            continue;
        }

        for size in cluster_sizes(LARGEST_CLUSTER) {
            if let Some(grid) = Grid::through(upcase_at, tables.upcase, size)
                && let Some(root) = grid.cluster_starting(root_at)
                && bitmap_agrees(image, grid, tables, root)?
            {
                plans.push(Plan {
                    fs_type: FsType::ExFat,
                    grid,
                    fats: None,
                    root: Some(Root::Chain(root)),
                    max_clusters: to_u32(tables.bitmap_len.saturating_mul(8)),
                    anchors: ANCHORS,
                });
            }
        }
    }
    Ok(plans)
}

/// The same plans, once with each FAT that lies before their data.
pub fn with_fat(setting: Setting, marks: &Marks, bare: &[Plan]) -> Vec<Plan> {
    let unit = setting.site.disk_sector_size.unwrap_or(SECTOR);
    let unit = if SECTOR_SIZES.contains(&unit) {
        unit
    } else {
        SECTOR
    };

    let mut plans = Vec::new();
    for plan in bare {
        let needed = (u64::from(plan.max_clusters) + RESERVED_FAT_ENTRIES) * FAT_ENTRY_LEN;
        for table in &marks.tables {
            let room = plan.grid.data_start - table.start;
            if table.width != FsType::Fat32 || room == 0 {
                continue;
            }
            let fats = Some(Fats {
                start: table.start,
                len: needed.next_multiple_of(unit).min(room),
                count: 1,
                whole: table.has_head.into(),
            });
            plans.push(Plan { fats, ..*plan });
        }
    }
    plans
}

/// True if the bitmap, the up-case table and the root lie apart, and the bitmap has them in use.
fn bitmap_agrees(image: &Image, grid: Grid, tables: RootTables, root: Cluster) -> Result<bool> {
    let last_of = |first: Cluster, len: u64| first + to_u32((len - 1) / grid.cluster_size);
    let bitmap = tables.bitmap..=last_of(tables.bitmap, tables.bitmap_len);
    let upcase = tables.upcase..=last_of(tables.upcase, tables.upcase_len);
    if bitmap.contains(&tables.upcase) || bitmap.contains(&root) || upcase.contains(&root) {
        return Ok(false);
    }

    for cluster in [
        tables.bitmap,
        *bitmap.end(),
        tables.upcase,
        *upcase.end(),
        root,
    ] {
        let index = cluster - Cluster::FIRST;
        let at = grid.offset_of(tables.bitmap) + u64::from(index / u8::BITS);
        let byte = image.bytes(at, 1)?.first().copied().unwrap_or(0);
        if byte >> (index % u8::BITS) & 1 == 0 {
            return Ok(false);
        }
    }
    Ok(true)
}
