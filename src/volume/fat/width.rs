//! How wide the entries of a FAT are.
//!
//! By fatgen103, "FAT Type Determination", the number of clusters alone tells FAT12 from FAT16.
//! Writers do not all obey: Windows' limit is two clusters higher, an Atari's hard disk is FAT16 at
//! any size, and firmware makes up tiny FAT16 drives. So the boot sector gives a presumption, and
//! where there is cause the FAT is read both ways to see which one makes sense.

use std::ops::RangeInclusive;

use super::boot_fields as bpb;
use super::geometry::{Counts, FAT16_MIN_CLUSTERS, geometry, room_in_fat};
use super::variant::{extended, has_fat32_layout, is_atari, total_field};
use crate::base::units::{Cluster, Extent, Offset, to_usize};
use crate::volume::table::STATUS_ENTRY;
use crate::volume::{FsType, Geometry, Link, decode};

/// FAT16 by the specification. Windows reads both as FAT12, and FatFs and GRUB the first.
pub const DISPUTED_CLUSTERS: RangeInclusive<u64> = FAT16_MIN_CLUSTERS..=FAT16_MIN_CLUSTERS + 1;

/// The bytes of an extra-density floppy.
const LARGEST_FLOPPY: u64 = 2880 << 10;
/// The bytes of a FAT16 with every entry that it can have.
const LARGEST_FAT16: u64 = 128 << 10;
/// The bits of FAT16's entry 1 that drivers clear to record the volume's state.
const FAT16_STATUS_BITS: u32 = 0xC000;

/// A reading is clearly the better one if the other has over this many times its misfits. Random
/// bytes have about three times as many at 16 bits as at 12, and must not pass for evidence.
const CLEAR_MARGIN: usize = 4;

/// Why a FAT is read at the width that it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reason {
    /// The boot sector has FAT32's fields.
    Layout,
    /// The specification's rule.
    Count,
    /// The FAT is too short for any FAT16.
    NoRoom,
    AtariHardDisk,
    /// The entries make sense at this width and not at the other.
    Entries,
    Asked,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Width {
    pub fs_type: FsType,
    pub reason: Reason,
    /// The other width makes about as much sense, and gives other chains.
    pub in_doubt: bool,
}

impl Width {
    fn new(fs_type: FsType, reason: Reason) -> Self {
        Self {
            fs_type,
            reason,
            in_doubt: false,
        }
    }

    /// What the user asked for, or else what the boot sector alone suggests.
    pub fn presumed(sector: &[u8], counts: Counts, asked: Option<FsType>) -> Self {
        let implied = implied_type(sector, counts);
        let room_for_16 = room_in_fat(sector, FsType::Fat16);

        if let Some(fs_type) = asked {
            Self::new(fs_type, Reason::Asked)
        } else if implied == FsType::Fat32 {
            Self::new(implied, Reason::Layout)
        } else if implied == FsType::Fat16 && room_for_16 < FAT16_MIN_CLUSTERS {
            Self::new(FsType::Fat12, Reason::NoRoom)
        } else if implied == FsType::Fat12
            && is_atari_hard_disk(sector)
            && room_for_16 >= counts.clusters
        {
            Self::new(FsType::Fat16, Reason::AtariHardDisk)
        } else {
            Self::new(implied, Reason::Count)
        }
    }

    /// The bytes to hand to [`Self::tested`]. `None` where no other width is thinkable.
    pub fn evidence(self, sector: &[u8], start: Offset, counts: Counts) -> Option<Extent> {
        if matches!(self.reason, Reason::Asked | Reason::Layout) {
            return None;
        }
        let has_room_for_16 = room_in_fat(sector, FsType::Fat16) >= counts.clusters;
        let may_be_wider = self.fs_type == FsType::Fat12 && has_room_for_16;
        if !may_be_wider && !self.is_contested(sector, counts) {
            return None;
        }

        let fat = geometry(sector, start, counts, self.fs_type).fat_extent(0);
        Some(fat.take(LARGEST_FAT16))
    }

    /// The presumption stands unless the other width reads `fat` clearly better.
    pub fn tested(self, sector: &[u8], counts: Counts, fat: &[u8]) -> Self {
        let read_as = |fs_type| Trial::of(fat, &geometry(sector, Offset(0), counts, fs_type));
        let own = read_as(self.fs_type);
        let rival = read_as(other_width(self.fs_type));

        if rival.clearly_beats(&own) {
            return Self::new(other_width(self.fs_type), Reason::Entries);
        }
        let in_doubt = self.is_contested(sector, counts)
            && !own.clearly_beats(&rival)
            && own.parts_ways_with(&rival);
        Self { in_doubt, ..self }
    }

    /// True if something in the boot sector speaks for the other width.
    fn is_contested(self, sector: &[u8], counts: Counts) -> bool {
        let lacks_room = room_in_fat(sector, FsType::Fat16) < counts.clusters;

        self.reason != Reason::Count
            || (self.fs_type == FsType::Fat16 && lacks_room)
            || DISPUTED_CLUSTERS.contains(&counts.clusters)
            || type_by_text(sector) == Some(other_width(self.fs_type))
    }
}

/// The type by the specification's rule, with FAT32 told by its layout as most drivers do.
pub fn implied_type(sector: &[u8], counts: Counts) -> FsType {
    if has_fat32_layout(sector) {
        FsType::Fat32
    } else if counts.clusters < FAT16_MIN_CLUSTERS {
        FsType::Fat12
    } else {
        FsType::Fat16
    }
}

/// FAT16 for FAT12, and the reverse.
pub fn other_width(fs_type: FsType) -> FsType {
    match fs_type {
        FsType::Fat12 => FsType::Fat16,
        _ => FsType::Fat12,
    }
}

/// FAT12 or FAT16, if the type text claims one of them.
pub fn type_by_text(sector: &[u8]) -> Option<FsType> {
    let text = extended(bpb::TYPE_TEXT, sector)?.bytes(sector);
    match text.first_chunk()? {
        b"FAT12" => Some(FsType::Fat12),
        b"FAT16" => Some(FsType::Fat16),
        _ => None,
    }
}

/// GEMDOS has 12-bit FATs on floppies and 16-bit ones on hard disks (dosfstools, `boot.c`).
fn is_atari_hard_disk(sector: &[u8]) -> bool {
    let size = total_field(sector).u64(sector) * bpb::SECTOR_SIZE.u64(sector);
    is_atari(sector) && size > LARGEST_FLOPPY
}

/// A FAT as it reads at one width.
struct Trial {
    /// From cluster 2 on.
    links: Vec<Link>,
    /// How many entries no sound FAT would have.
    misfits: usize,
}

impl Trial {
    fn of(fat: &[u8], geometry: &Geometry) -> Self {
        let fs_type = geometry.fs_type;
        let entry = |cluster: Cluster| decode(fs_type, fat, to_usize(cluster.0));
        let raw_entries = geometry.all_clusters().clusters().map_while(entry);
        let links: Vec<_> = raw_entries.map(|raw| Link::of(raw, geometry)).collect();

        let mut misfits = misfits_among(&links);
        if let Some(status) = entry(STATUS_ENTRY)
            && Link::of(status | FAT16_STATUS_BITS, geometry) != Link::End
        {
            misfits += 1;
        }
        Self { links, misfits }
    }

    fn clearly_beats(&self, other: &Self) -> bool {
        self.misfits * CLEAR_MARGIN < other.misfits
    }

    /// True if some chain goes on by one reading, and elsewhere or nowhere by the other.
    fn parts_ways_with(&self, other: &Self) -> bool {
        let goes_on = |link: &Link| matches!(link, Link::Next(_));
        let mut pairs = self.links.iter().zip(&other.links);
        pairs.any(|(ours, theirs)| ours != theirs && (goes_on(ours) || goes_on(theirs)))
    }
}

/// Counts the entries that are neither a mark nor the only link to a cluster in use.
fn misfits_among(links: &[Link]) -> usize {
    let mut is_linked_to = vec![false; links.len()];
    let mut misfits = 0;

    for &link in links {
        let fits = match link {
            Link::Free | Link::End | Link::Bad => true,
            Link::Reserved | Link::OutOfRange => false,
            Link::Next(next) => {
                let index = to_usize(next - Cluster::FIRST);
                match links.get(index) {
                    Some(Link::Free | Link::Bad) => false,
                    Some(_) => !std::mem::replace(&mut is_linked_to[index], true),
                    // The image ends before that entry.
                    None => true,
                }
            }
        };
        misfits += usize::from(!fits);
    }
    misfits
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::volume::boot_sector::store;

    /// A boot sector with one FAT and one sector a cluster.
    fn boot_sector(clusters: u64, fat_sectors: u64) -> [u8; 512] {
        let mut sector = [0; 512];
        store(bpb::SECTOR_SIZE, &mut sector, 512);
        store(bpb::CLUSTER_SECTORS, &mut sector, 1);
        store(bpb::RESERVED_SECTORS, &mut sector, 1);
        store(bpb::FAT_COUNT, &mut sector, 1);
        store(bpb::ROOT_ENTRIES, &mut sector, 16);
        store(bpb::TOTAL_16, &mut sector, 2 + fat_sectors + clusters);
        store(bpb::FAT_SIZE_16, &mut sector, fat_sectors);
        sector
    }

    fn presumed(sector: &[u8]) -> Width {
        Width::presumed(sector, Counts::of(sector), None)
    }

    #[test]
    fn fat16_starts_at_4085_clusters_if_the_fat_has_room() {
        let due = [
            (4084, 16, FsType::Fat12, Reason::Count),
            (4085, 16, FsType::Fat16, Reason::Count),
            (4085, 15, FsType::Fat12, Reason::NoRoom),
            (9000, 16, FsType::Fat16, Reason::Count),
        ];
        for (clusters, fat_sectors, fs_type, reason) in due {
            let width = presumed(&boot_sector(clusters, fat_sectors));
            assert_eq!(width, Width::new(fs_type, reason), "{clusters}");
        }
    }

    #[test]
    fn the_fat_of_an_ordinary_volume_is_not_read() {
        for sector in [boot_sector(2847, 9), boot_sector(9000, 36)] {
            let evidence = presumed(&sector).evidence(&sector, Offset(0), Counts::of(&sector));
            assert_eq!(evidence, None);
        }
    }

    #[test]
    fn noise_overrules_nothing_and_leaves_doubt() {
        let sector = boot_sector(4085, 16);
        let mut random = fastrand::Rng::with_seed(3);
        let mut fat = [0; 8192];
        for _ in 0..20 {
            random.fill(&mut fat);
            let width = presumed(&sector).tested(&sector, Counts::of(&sector), &fat);

            assert_eq!(width.fs_type, FsType::Fat16);
            assert!(width.in_doubt);
        }
    }

    #[test]
    fn a_link_must_be_the_only_one_to_a_cluster_in_use() {
        let to = |cluster| Link::Next(Cluster(cluster));

        assert_eq!(misfits_among(&[to(3), Link::End, Link::Free]), 0);
        assert_eq!(misfits_among(&[to(4), Link::End, Link::Free]), 1);
        assert_eq!(misfits_among(&[to(3), Link::End, to(3)]), 1);
    }
}
