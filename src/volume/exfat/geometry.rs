//! From a boot sector's fields to the places of the FATs and the cluster heap.
//!
//! The limits are those of section 3.1.

use std::ops::RangeInclusive;

use super::boot_fields::{
    CLUSTER_COUNT, CLUSTER_SHIFT, FAT_COUNT, FAT_LENGTH, FAT_OFFSET, HEAP_OFFSET, REGION_SECTORS,
    ROOT_CLUSTER, SECOND_FAT_ACTIVE, SECTOR_SHIFT, VOLUME_FLAGS, VOLUME_LENGTH,
};
use crate::base::units::{Cluster, Offset, to_u32};
use crate::volume::boot_sector::{BootFault, RESERVED_FAT_ENTRIES, is_cluster_among};
use crate::volume::{FsType, Geometry, Root};

/// Sectors of 512 to 4,096 bytes.
const SECTOR_SHIFTS: RangeInclusive<u32> = 9..=12;
/// Clusters of at most 32 MiB.
const MAX_CLUSTER_SIZE_SHIFT: u32 = 25;
/// The first FAT comes after the main boot region and its backup.
const MIN_FAT_OFFSET: u64 = 2 * REGION_SECTORS;
const FAT_ENTRY_LEN: u64 = 4;

/// The geometry of the volume at `start`, by the boot sector found at `origin`.
///
/// Refuses only what leaves no way to find the data.
pub fn geometry(sector: &[u8], origin: Offset, start: Offset) -> Result<Geometry, BootFault> {
    validate_layout(sector, origin)?;
    let clusters = usable_clusters(sector, origin)?;

    let sector_size = 1 << SECTOR_SHIFT.u32(sector);
    let fat_count = FAT_COUNT.u32(sector);
    let second_is_active = fat_count > 1 && VOLUME_FLAGS.u64(sector) & SECOND_FAT_ACTIVE != 0;
    Ok(Geometry {
        fs_type: FsType::ExFat,
        start,
        sector_size,
        sectors_per_cluster: 1 << CLUSTER_SHIFT.u32(sector),
        reserved_sectors: FAT_OFFSET.u64(sector),
        fat_count,
        sectors_per_fat: FAT_LENGTH.u64(sector),
        total_sectors: VOLUME_LENGTH.u64(sector),
        data_start: start + HEAP_OFFSET.u64(sector) * sector_size,
        clusters,
        root: Root::Chain(Cluster(ROOT_CLUSTER.u32(sector))),
        active_fat: u32::from(second_is_active),
        // A second FAT is TexFAT's, which keeps another state in it.
        mirrored: false,
    })
}

/// Checks the sizes, and that the FATs and the heap follow one another.
fn validate_layout(sector: &[u8], origin: Offset) -> Result<(), BootFault> {
    let refuse = |field, due: &str| Err(BootFault::impossible(field, sector, origin, due));

    let sector_shift = SECTOR_SHIFT.u32(sector);
    if !SECTOR_SHIFTS.contains(&sector_shift) {
        return refuse(SECTOR_SHIFT, "9 to 12");
    }
    if sector_shift + CLUSTER_SHIFT.u32(sector) > MAX_CLUSTER_SIZE_SHIFT {
        return refuse(CLUSTER_SHIFT, "a cluster of at most 32 MiB");
    }

    if !matches!(FAT_COUNT.u8(sector), 1 | 2) {
        return refuse(FAT_COUNT, "1 or 2");
    }
    if FAT_OFFSET.u64(sector) < MIN_FAT_OFFSET {
        return refuse(FAT_OFFSET, "24 or more");
    }
    if FAT_LENGTH.u64(sector) == 0 {
        return refuse(FAT_LENGTH, "1 or more");
    }

    let fats_end = FAT_OFFSET.u64(sector) + FAT_COUNT.u64(sector) * FAT_LENGTH.u64(sector);
    if HEAP_OFFSET.u64(sector) < fats_end {
        return refuse(HEAP_OFFSET, &format!("{fats_end} or more, after the FATs,"));
    }
    Ok(())
}

/// The stated number of clusters, cut down to what the volume and its FAT have room for. The root
/// must be among them.
fn usable_clusters(sector: &[u8], origin: Offset) -> Result<u32, BootFault> {
    let refuse = |field, due: &str| Err(BootFault::impossible(field, sector, origin, due));

    let heap_sectors = VOLUME_LENGTH
        .u64(sector)
        .saturating_sub(HEAP_OFFSET.u64(sector));
    let room_in_volume = heap_sectors >> CLUSTER_SHIFT.u32(sector);
    if room_in_volume == 0 {
        return refuse(VOLUME_LENGTH, "room for one cluster");
    }

    let fat_bytes = FAT_LENGTH.u64(sector) << SECTOR_SHIFT.u32(sector);
    let room_in_fat = fat_bytes / FAT_ENTRY_LEN - RESERVED_FAT_ENTRIES;
    let clusters = CLUSTER_COUNT
        .u32(sector)
        .min(to_u32(room_in_volume.min(room_in_fat)))
        .min(FsType::ExFat.max_clusters());

    if !is_cluster_among(ROOT_CLUSTER.u64(sector), clusters.into()) {
        return refuse(ROOT_CLUSTER, "a cluster of the volume");
    }
    Ok(clusters)
}

#[cfg(test)]
mod tests {
    use super::{
        CLUSTER_COUNT, CLUSTER_SHIFT, FAT_COUNT, FAT_LENGTH, FAT_OFFSET, HEAP_OFFSET, Offset,
        ROOT_CLUSTER, SECTOR_SHIFT, VOLUME_FLAGS, VOLUME_LENGTH, geometry,
    };
    use crate::volume::boot_sector::store;

    const START: Offset = Offset(0);

    /// 8 MiB, of which the last 6 are 1,536 clusters of 4 KiB.
    fn boot_sector() -> [u8; 512] {
        let mut sector = [0; 512];
        store(VOLUME_LENGTH, &mut sector, 16_384);
        store(FAT_OFFSET, &mut sector, 2048);
        store(FAT_LENGTH, &mut sector, 16);
        store(HEAP_OFFSET, &mut sector, 4096);
        store(CLUSTER_COUNT, &mut sector, 1536);
        store(ROOT_CLUSTER, &mut sector, 5);
        store(SECTOR_SHIFT, &mut sector, 9);
        store(CLUSTER_SHIFT, &mut sector, 3);
        store(FAT_COUNT, &mut sector, 1);
        sector
    }

    #[test]
    fn sizes_are_powers_and_places_are_sectors() {
        let geometry = geometry(&boot_sector(), START, START).unwrap();

        assert_eq!(geometry.cluster_size(), 4096);
        assert_eq!(geometry.fat_extent(0).start, Offset(1 << 20));
        assert_eq!(geometry.data_start, Offset(2 << 20));
        assert_eq!(geometry.clusters, 1536);
    }

    #[test]
    fn the_second_fat_is_active_only_if_there_is_one() {
        let mut sector = boot_sector();
        store(VOLUME_FLAGS, &mut sector, 1);
        assert_eq!(geometry(&sector, START, START).unwrap().active_fat, 0);

        store(FAT_COUNT, &mut sector, 2);
        assert_eq!(geometry(&sector, START, START).unwrap().active_fat, 1);
    }

    #[test]
    fn a_heap_inside_the_fat_is_refused() {
        let mut sector = boot_sector();
        store(HEAP_OFFSET, &mut sector, 2063);

        assert_eq!(
            geometry(&sector, START, START).unwrap_err().to_string(),
            "ClusterHeapOffset is 2063, where 2064 or more, after the FATs, is due"
        );
    }

    #[test]
    fn whatever_is_accepted_has_its_clusters_in_the_volume_and_in_the_fat() {
        let mut random = fastrand::Rng::with_seed(7);
        let mut accepted = 0;
        for _ in 0..2000 {
            let mut sector = boot_sector();
            for _ in 0..2 {
                sector[random.usize(72..112)] = random.u8(..);
            }
            let Ok(geometry) = geometry(&sector, START, START) else {
                continue;
            };
            accepted += 1;

            let clusters = geometry.all_clusters();
            assert!(geometry.run_extent(clusters).end() <= geometry.extent().end());
            assert!(geometry.entries_extent(0, clusters).end() <= geometry.fat_extent(0).end());
        }
        assert!(accepted > 300);
    }
}
