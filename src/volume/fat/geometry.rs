//! From a boot sector's fields to the places of the FATs, the root and the data.
//!
//! The arithmetic is that of fatgen103, "FAT Data Structure" and "FAT Type Determination".

use super::boot_fields as bpb;
use super::variant::{fat_size_field, has_fat16_signature, has_fat32_layout, total_field};
use crate::base::units::{Cluster, Extent, Offset, to_u32};
use crate::volume::boot_sector::{BootFault, RESERVED_FAT_ENTRIES, is_cluster_among};
use crate::volume::{FsType, Geometry, Root, SLOT};

/// Fewer clusters than this make a volume FAT12.
pub const FAT16_MIN_CLUSTERS: u64 = 4085;
/// By the specification, fewer clusters than this make a volume FAT16.
pub const FAT32_MIN_CLUSTERS: u64 = 65_525;

/// Some old media have sectors smaller than the specification's 512 bytes. One must hold a slot.
const MIN_SECTOR_SIZE: u64 = SLOT;
/// More than two copies are odd but can be read. Beyond this many, the byte is taken for garbage.
const MAX_FAT_COUNT: u8 = 16;

/// The counts that follow from a boot sector's fields.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Counts {
    pub root_sectors: u64,
    pub first_data_sector: u64,
    /// As the sector counts give it, whether or not the FAT has room for so many.
    pub clusters: u64,
}

impl Counts {
    /// The sector and cluster sizes must not be zero, which `validate` sees to.
    pub fn of(sector: &[u8]) -> Self {
        // FAT32 has no fixed root, whatever its count of root entries says.
        let root_sectors = if has_fat32_layout(sector) {
            0
        } else {
            root_bytes(sector).div_ceil(bpb::SECTOR_SIZE.u64(sector))
        };
        let fat_sectors = bpb::FAT_COUNT.u64(sector) * fat_size_field(sector).u64(sector);
        let first_data_sector = bpb::RESERVED_SECTORS.u64(sector) + fat_sectors + root_sectors;

        let total_sectors = total_field(sector).u64(sector);
        let data_sectors = total_sectors.saturating_sub(first_data_sector);
        Self {
            root_sectors,
            first_data_sector,
            clusters: data_sectors / bpb::CLUSTER_SECTORS.u64(sector),
        }
    }
}

/// The size of the fixed root directory of FAT12 and FAT16.
pub fn root_bytes(sector: &[u8]) -> u64 {
    bpb::ROOT_ENTRIES.u64(sector) * SLOT
}

/// How many clusters one FAT has entries for, at this width.
pub fn room_in_fat(sector: &[u8], fs_type: FsType) -> u64 {
    let fat_bytes = fat_size_field(sector).u64(sector) * bpb::SECTOR_SIZE.u64(sector);
    let entries = fat_bytes * u64::from(u8::BITS) / fs_type.entry_bits();
    entries.saturating_sub(RESERVED_FAT_ENTRIES)
}

/// Refuses only what leaves no way to find the data. The rest is for `oddities`.
pub fn validate(sector: &[u8], origin: Offset) -> Result<Counts, BootFault> {
    validate_sizes(sector, origin)?;

    let refuse = |field, due: &str| Err(BootFault::impossible(field, sector, origin, due));
    let counts = Counts::of(sector);
    if counts.clusters == 0 {
        let least = counts.first_data_sector + bpb::CLUSTER_SECTORS.u64(sector);
        let due = format!("{least} or more, for the FATs and one cluster,");
        return refuse(total_field(sector), &due);
    }

    let root = bpb::ROOT_CLUSTER.u64(sector);
    if has_fat32_layout(sector) && !is_cluster_among(root, counts.clusters) {
        return refuse(bpb::ROOT_CLUSTER, "a cluster of the volume");
    }
    Ok(counts)
}

/// Checks the fields that `Counts` is worked out from.
fn validate_sizes(sector: &[u8], origin: Offset) -> Result<(), BootFault> {
    let refuse = |field, due: &str| Err(BootFault::impossible(field, sector, origin, due));

    let sector_size = bpb::SECTOR_SIZE.u64(sector);
    if !sector_size.is_power_of_two() || sector_size < MIN_SECTOR_SIZE {
        return refuse(bpb::SECTOR_SIZE, "512, 1024, 2048 or 4096");
    }
    if !bpb::CLUSTER_SECTORS.u8(sector).is_power_of_two() {
        return refuse(bpb::CLUSTER_SECTORS, "a power of two from 1 to 128");
    }
    if bpb::RESERVED_SECTORS.u16(sector) == 0 {
        return refuse(bpb::RESERVED_SECTORS, "1 or more");
    }
    if !(1..=MAX_FAT_COUNT).contains(&bpb::FAT_COUNT.u8(sector)) {
        return refuse(bpb::FAT_COUNT, "1 or 2");
    }

    let has_fixed_root = bpb::ROOT_ENTRIES.u16(sector) > 0;
    if has_fat32_layout(sector) {
        // A FAT12 or FAT16 sector whose FAT size was zeroed only seems to have FAT32's layout.
        if has_fixed_root && has_fat16_signature(sector) {
            return refuse(bpb::FAT_SIZE_16, "1 or more");
        }
        if bpb::FAT_SIZE_32.u32(sector) == 0 {
            return refuse(bpb::FAT_SIZE_32, "1 or more");
        }
    } else if !has_fixed_root {
        return refuse(bpb::ROOT_ENTRIES, "1 or more on FAT12 and FAT16");
    }
    Ok(())
}

/// The geometry of the volume at `start`, by a boot sector that `validate` gave `counts` for.
pub fn geometry(sector: &[u8], start: Offset, counts: Counts, fs_type: FsType) -> Geometry {
    let sector_size = bpb::SECTOR_SIZE.u64(sector);
    let sectors_per_fat = fat_size_field(sector).u64(sector);
    let with_entries = counts.clusters.min(room_in_fat(sector, fs_type));
    let clusters = to_u32(with_entries).min(fs_type.max_clusters());

    let data_start = start + counts.first_data_sector * sector_size;
    let root = if has_fat32_layout(sector) {
        Root::Chain(Cluster(bpb::ROOT_CLUSTER.u32(sector)))
    } else {
        let root_start = data_start.back(counts.root_sectors * sector_size);
        Root::Fixed(Extent::new(root_start, root_bytes(sector)))
    };

    let fat_count = bpb::FAT_COUNT.u32(sector);
    let named_fat = named_fat(sector);
    Geometry {
        fs_type,
        start,
        sector_size,
        sectors_per_cluster: bpb::CLUSTER_SECTORS.u64(sector),
        reserved_sectors: bpb::RESERVED_SECTORS.u64(sector),
        fat_count,
        sectors_per_fat,
        total_sectors: total_field(sector).u64(sector),
        data_start,
        clusters,
        root,
        active_fat: named_fat.filter(|&copy| copy < fat_count).unwrap_or(0),
        mirrored: named_fat.is_none(),
    }
}

/// The one FAT that the boot sector says is active, which need not exist. `None` if all are.
pub fn named_fat(sector: &[u8]) -> Option<u32> {
    if !has_fat32_layout(sector) {
        return None;
    }
    bpb::sole_active_fat(bpb::FAT_FLAGS.u64(sector)).map(to_u32)
}

#[cfg(test)]
mod tests {
    use super::{bpb, geometry, validate};
    use crate::base::units::{Cluster, Extent, Offset};
    use crate::volume::boot_sector::{BootFault, store};
    use crate::volume::fat::width::implied_type;
    use crate::volume::{FsType, Geometry, Root};

    /// A 1.44 MB floppy.
    fn floppy() -> [u8; 512] {
        let mut sector = [0; 512];
        store(bpb::SECTOR_SIZE, &mut sector, 512);
        store(bpb::CLUSTER_SECTORS, &mut sector, 1);
        store(bpb::RESERVED_SECTORS, &mut sector, 1);
        store(bpb::FAT_COUNT, &mut sector, 2);
        store(bpb::ROOT_ENTRIES, &mut sector, 224);
        store(bpb::TOTAL_16, &mut sector, 2880);
        store(bpb::FAT_SIZE_16, &mut sector, 9);
        sector
    }

    /// The 20 GB volume of the worked example.
    fn large_fat32() -> [u8; 512] {
        let mut sector = [0; 512];
        store(bpb::SECTOR_SIZE, &mut sector, 512);
        store(bpb::CLUSTER_SECTORS, &mut sector, 32);
        store(bpb::RESERVED_SECTORS, &mut sector, 32);
        store(bpb::FAT_COUNT, &mut sector, 2);
        store(bpb::TOTAL_32, &mut sector, 0x0262_9FBC);
        store(bpb::FAT_SIZE_32, &mut sector, 9768);
        store(bpb::ROOT_CLUSTER, &mut sector, 2);
        sector
    }

    fn read(sector: &[u8], start: Offset) -> Result<Geometry, BootFault> {
        let counts = validate(sector, start)?;
        Ok(geometry(
            sector,
            start,
            counts,
            implied_type(sector, counts),
        ))
    }

    #[test]
    fn a_floppy_has_its_root_at_sector_19_and_its_data_at_33() {
        let geometry = read(&floppy(), Offset(0)).unwrap();

        assert_eq!(geometry.fs_type, FsType::Fat12);
        assert_eq!(
            geometry.root,
            Root::Fixed(Extent::new(Offset(19 * 512), 14 * 512))
        );
        assert_eq!(geometry.data_start, Offset(33 * 512));
        assert_eq!(geometry.clusters, 2847);
    }

    #[test]
    fn fat32_data_follows_the_fats() {
        let geometry = read(&large_fat32(), Offset(0x3F * 512)).unwrap();

        assert_eq!(geometry.fs_type, FsType::Fat32);
        assert_eq!(geometry.root, Root::Chain(Cluster(2)));
        assert_eq!(geometry.data_start, Offset(0x4CAF * 512));
    }

    #[test]
    fn the_first_fat_stands_in_for_an_active_one_that_does_not_exist() {
        let mut sector = large_fat32();
        store(bpb::FAT_FLAGS, &mut sector, 0x81);
        assert_eq!(read(&sector, Offset(0)).unwrap().active_fat, 1);

        store(bpb::FAT_FLAGS, &mut sector, 0x82);
        assert_eq!(read(&sector, Offset(0)).unwrap().active_fat, 0);
    }

    #[test]
    fn a_refusal_points_at_the_field() {
        let mut sector = floppy();
        store(bpb::CLUSTER_SECTORS, &mut sector, 3);

        let fault = validate(&sector, Offset(1000)).unwrap_err();
        assert_eq!(fault.finding().offset, Some(Offset(1013)));
    }

    #[test]
    fn whatever_is_accepted_has_its_clusters_in_the_volume_and_in_the_fat() {
        let mut random = fastrand::Rng::with_seed(2);
        let mut accepted = 0;
        for _ in 0..2000 {
            let mut sector = if random.bool() {
                floppy()
            } else {
                large_fat32()
            };
            for _ in 0..3 {
                sector[random.usize(11..48)] = random.u8(..);
            }
            let Ok(geometry) = read(&sector, Offset(0)) else {
                continue;
            };
            accepted += 1;

            let clusters = geometry.all_clusters();
            assert!(geometry.run_extent(clusters).end() <= geometry.extent().end());
            assert!(geometry.entries_extent(0, clusters).end() <= geometry.fat_extent(0).end());
        }
        assert!(accepted > 500);
    }
}
