//! What the readers of exFAT have in common: rules for the boot region, and sets of entries.

use super::boot::{Boot, EXFAT_NAME};
use super::chain::Placement;
use super::driver::Step;
use super::layout::Layout;
use super::listing::{Directory, Listed, Slot};
use super::names::{until_zero, upper};
use crate::base::codepage::utf16_units;
use crate::base::units::{Cluster, Extent, is_zero};
use crate::base::words::grouped;
use crate::check::profile::Objection;
use crate::check::profile::boot_sector::FieldRule;
use crate::volume::exfat_checksum::{RegionSum, name_hash, set_checksum};
use crate::volume::{FsType, Root, Volume, exfat_boot as boot, exfat_entry as entry, exfat_type};

pub const FORMAT_AGAIN: &str = "format it with mkfs.exfat";
pub const REPAIR: &str = "repair it with fsck.exfat";
/// The entry that ends a chain.
pub const END_OF_CHAIN: u32 = u32::MAX;
/// A cluster has at most 32 MiB.
const MAX_CLUSTER_BITS: u64 = 25;

pub const JUMP: FieldRule = FieldRule {
    field: boot::JUMP,
    allows: |jump| jump.to_le_bytes().starts_with(b"\xEB\x76\x90"),
    needed: "EB 76 90",
    remedy: FORMAT_AGAIN,
};
pub const USUAL_SECTORS: FieldRule = FieldRule {
    field: boot::SECTOR_SHIFT,
    allows: |shift| matches!(shift, 9..=12),
    needed: "9 to 12",
    remedy: FORMAT_AGAIN,
};
pub const ONE_OR_TWO_FATS: FieldRule = FieldRule {
    field: boot::FAT_COUNT,
    allows: |count| matches!(count, 1 | 2),
    needed: "1 or 2",
    remedy: FORMAT_AGAIN,
};

impl Boot<'_> {
    pub fn require_exfat_name(&self) -> Step<()> {
        self.require_text(boot::NAME, EXFAT_NAME, FORMAT_AGAIN)
    }

    /// The signature, the name, and zeros where FAT has its fields.
    pub fn require_exfat_marks(&self) -> Step<()> {
        self.require_signature()?;
        self.require_exfat_name()?;
        let is_blank = is_zero(boot::MUST_BE_ZERO.bytes(&self.sector));
        self.demand(is_blank, boot::MUST_BE_ZERO, "all zero", FORMAT_AGAIN)
    }

    /// The shift must have been checked.
    pub fn exfat_sector_size(&self) -> u64 {
        1 << self.get(boot::SECTOR_SHIFT)
    }

    /// `fits` compares the volume's size of sector with the device's.
    pub fn require_exfat_sectors(&self, fits: fn(&u64, &u64) -> bool) -> Step<()> {
        self.require(&[USUAL_SECTORS])?;
        let size = self.device.sector_size();
        let needed = format!("the device's {} bytes", grouped(size));
        let holds = fits(&self.exfat_sector_size(), &size);
        let remedy = "format it on that device with mkfs.exfat";
        self.demand(holds, boot::SECTOR_SHIFT, &needed, remedy)
    }

    /// What the specification asks of the sizes and the checksum (sections 3.1 and 3.4).
    pub fn require_exfat_region(&self) -> Step<()> {
        let cluster_bits = self.get(boot::SECTOR_SHIFT) + self.get(boot::CLUSTER_SHIFT);
        let is_small = cluster_bits <= MAX_CLUSTER_BITS;
        self.demand(
            is_small,
            boot::CLUSTER_SHIFT,
            "at most 32 MiB",
            FORMAT_AGAIN,
        )?;

        let layout = self.exfat_layout();
        let has_room = layout.room_in_fat() >= layout.clusters && layout.fat.len > 0;
        let needed = "an entry for each cluster";
        self.demand(has_room, boot::FAT_LENGTH, needed, FORMAT_AGAIN)?;

        let fats_end = layout.fat.start + self.get(boot::FAT_COUNT) * layout.fat.len;
        let follows = layout.data_start >= fats_end;
        let needed = "a sector after the FATs";
        self.demand(follows, boot::HEAP_OFFSET, needed, FORMAT_AGAIN)?;

        let region = RegionSum::read(self.image, self.start(), self.exfat_sector_size())?;
        let Some(stored) = region.wrong_copy else {
            return Ok(());
        };
        let [found, needed] = [stored.value, region.sum].map(|sum| format!("{sum:#010X}"));
        let problem = format!("BootChecksum is {found}, where {needed} is needed");
        let objection = Objection::at(stored.at, problem).versus("BootChecksum", needed, found);
        Err(objection.mended_by(REPAIR).into())
    }

    /// By the first FAT. Both shifts must have been checked.
    pub fn exfat_layout(&self) -> Layout {
        let sector_size = self.exfat_sector_size();
        let bytes_in = |field| self.get(field) * sector_size;
        let fat_start = self.start() + bytes_in(boot::FAT_OFFSET);
        Layout {
            fs_type: FsType::ExFat,
            fat: Extent::new(fat_start, bytes_in(boot::FAT_LENGTH)),
            root: Root::Chain(Cluster(boot::ROOT_CLUSTER.u32(&self.sector))),
            data_start: self.start() + bytes_in(boot::HEAP_OFFSET),
            cluster_size: sector_size << self.get(boot::CLUSTER_SHIFT),
            clusters: self.get(boot::CLUSTER_COUNT),
            reach: self.device.extent.end(),
        }
    }

    /// For a reader that heeds ActiveFat.
    pub fn exfat_layout_by_active_fat(&self) -> Layout {
        const ACTIVE_FAT: u64 = 0x01;

        let mut layout = self.exfat_layout();
        if self.get(boot::VOLUME_FLAGS) & ACTIVE_FAT != 0 && self.get(boot::FAT_COUNT) > 1 {
            layout.fat.start = layout.fat.end();
        }
        layout
    }
}

/// With the bit that deleting it clears.
pub fn slot_type(slot: &Slot) -> u8 {
    entry::TYPE.u8(slot)
}

/// A file entry, and as many of the slots that it claims as the directory has.
pub struct Set<'a> {
    index: usize,
    pub slots: &'a [Slot],
}

impl Directory<'_> {
    pub fn sets(&self) -> impl Iterator<Item = Set<'_>> {
        let all = &self.slots.bytes;
        let starts = (0..all.len()).filter(|&index| slot_type(&all[index]) == exfat_type::FILE);
        starts.map(|index| {
            let claimed = usize::from(entry::SECONDARY_COUNT.u8(&all[index]));
            let end = all.len().min(index + 1 + claimed);
            let slots = &all[index..end];
            Set { index, slots }
        })
    }
}

impl Set<'_> {
    /// Empty if the second slot is no stream extension.
    pub fn stream(&self) -> &[u8] {
        match self.slots.get(1) {
            Some(slot) if slot_type(slot) == exfat_type::STREAM => slot,
            _ => &[],
        }
    }

    /// Every unit of the name slots that follow the stream.
    pub fn units(&self) -> Vec<u16> {
        let is_name = |slot: &&Slot| slot_type(slot) == exfat_type::FILE_NAME;
        let slots = self.slots.iter().skip(2).take_while(is_name);
        let units = slots.flat_map(|slot| utf16_units(entry::NAME_PART.bytes(slot)));
        units.collect()
    }

    pub fn name_length(&self) -> usize {
        entry::NAME_LENGTH.u8(self.stream()).into()
    }

    /// As long as NameLength says.
    pub fn name(&self) -> String {
        let mut units = self.units();
        units.truncate(self.name_length());
        until_zero(&units)
    }

    pub fn listed(&self, key: String) -> Listed {
        let stream = self.stream();
        Listed {
            index: self.index,
            keys: vec![key],
            is_directory: entry::ATTRIBUTES.u16(&self.slots[0]) & entry::ATTR_DIRECTORY != 0,
            data: Placement {
                first: entry::FIRST_CLUSTER.u32(stream),
                size: entry::DATA_LENGTH.u64(stream),
                contiguous: entry::STREAM_FLAGS.u64(stream) & entry::NO_FAT_CHAIN != 0,
            },
            flaw: None,
        }
    }

    /// It lacks its stream, or some of the secondary entries that it claims.
    pub fn gap(&self) -> Option<Objection> {
        let secondaries = &self.slots[1..];
        let claimed = usize::from(entry::SECONDARY_COUNT.u8(&self.slots[0]));
        let belongs = |slot| exfat_type::is_in_use(slot) && exfat_type::is_secondary(slot);

        let is_whole = secondaries.len() == claimed && secondaries.iter().all(belongs);
        if is_whole && !self.stream().is_empty() {
            return None;
        }
        let problem = "the set does not have the entries that its SecondaryCount claims";
        Some(Objection::new(problem).mended_by(REPAIR))
    }

    pub fn wrong_checksum(&self) -> Option<Objection> {
        let stored = entry::SET_CHECKSUM.u16(&self.slots[0]);
        wrong_sum(entry::SET_CHECKSUM.name, stored, set_checksum(self.slots))
    }

    /// By the volume's up-case table.
    pub fn wrong_hash(&self, directory: &Directory) -> Option<Objection> {
        self.wrong_hash_by(directory.volume)
    }

    /// By the usual table, which a volume that has a full one is taken to have.
    pub fn wrong_usual_hash(&self, directory: &Directory) -> Option<Objection> {
        let has_full_table = |volume: &&Volume| volume.folded("é") == "É";
        self.wrong_hash_by(directory.volume.filter(has_full_table))
    }

    fn wrong_hash_by(&self, table_of: Option<&Volume>) -> Option<Objection> {
        // Every up-case table that a reader would use agrees on ASCII.
        let name = self.name();
        let capitals = match table_of {
            Some(volume) if !name.is_ascii() => volume.folded(&name),
            _ => upper(&name),
        };
        let stored = entry::NAME_HASH.u16(self.stream());
        let due = name_hash(capitals.encode_utf16());
        wrong_sum(entry::NAME_HASH.name, stored, due)
    }
}

fn wrong_sum(field: &'static str, stored: u16, due: u16) -> Option<Objection> {
    if stored == due {
        return None;
    }
    let [found, needed] = [stored, due].map(|sum| format!("{sum:#06X}"));
    let problem = format!("{field} is {found}, where {needed} is needed");
    let objection = Objection::new(problem).versus(field, needed, found);
    Some(objection.mended_by(REPAIR))
}
