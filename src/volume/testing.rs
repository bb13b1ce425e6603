//! Small FAT12, FAT16 and FAT32 volumes for unit tests.
//!
//! The builder lays its bytes out by Microsoft's FAT specification and uses none of the decoders
//! that it is there to test. It checks nothing, so it makes damaged volumes as readily as sound
//! ones. Clusters are plain numbers here, to keep tests short.

use std::collections::BTreeMap;
use std::io::{Seek, SeekFrom, Write};

use tempfile::NamedTempFile;

use super::{FsType, Probe, Reading, Site, Volume, probe};
use crate::base::units::{Offset, to_u32, to_usize};
use crate::image::{Image, Opening};

/// The size of a sector, and also of a cluster.
pub const SECTOR: u64 = 512;
/// As a link, the end of a chain. It is cut to the width of the FAT's entries.
pub const END: u32 = 0x0FFF_FFFF;
/// As a link, the mark of a bad cluster.
pub const BAD: u32 = 0x0FFF_FFF7;
/// As a directory, the root. FAT32 has it in cluster 2, which is therefore taken.
pub const ROOT: u32 = 0;

const FAT_COUNT: u32 = 2;
const FAT32_ROOT_CLUSTER: u32 = 2;
const FIXED_ROOT_ENTRIES: u64 = 64;
const SLOT: u64 = 32;
const MEDIA: u8 = 0xF8;
const DIRECTORY: u8 = 0x10;
const ARCHIVE: u8 = 0x20;
/// 2020-01-01.
const DATE: u16 = (2020 - 1980) << 9 | 1 << 5 | 1;

/// A volume in the making, at byte 0 of its image, with two FATs.
#[derive(Clone)]
pub struct Builder {
    fs_type: FsType,
    clusters: u32,
    /// Only the sectors that were written to, by number: even a small FAT32 volume has 32 MiB.
    sectors: BTreeMap<u64, [u8; 512]>,
    /// How many slots each directory has been given.
    slots_used: BTreeMap<u32, u64>,
    cut: Option<u64>,
}

impl Builder {
    /// An empty volume with enough clusters for every reader to agree on its type.
    pub fn new(fs_type: FsType) -> Self {
        let clusters = match fs_type {
            FsType::Fat12 => 2_000,
            FsType::Fat16 => 5_000,
            FsType::Fat32 => 66_000,
            FsType::ExFat => panic!("the builder makes no exFAT"),
        };
        Self::with_clusters(fs_type, clusters)
    }

    /// FAT12 must have under 4,085 clusters and FAT16 no fewer, or it opens as the other.
    pub fn with_clusters(fs_type: FsType, clusters: u32) -> Self {
        let mut builder = Self {
            fs_type,
            clusters,
            sectors: BTreeMap::new(),
            slots_used: BTreeMap::new(),
            cut: None,
        };

        builder.write_boot_sector();
        builder.link(0, END & !0xFF | u32::from(MEDIA));
        builder.link(1, END);
        if builder.is_fat32() {
            builder.link(FAT32_ROOT_CLUSTER, END);
        }
        builder
    }

    /// Sets a cluster's entry in both FATs.
    pub fn link(&mut self, cluster: u32, value: u32) -> &mut Self {
        for copy in 0..FAT_COUNT {
            self.link_in(copy, cluster, value);
        }
        self
    }

    /// Sets a cluster's entry in one FAT, counted from 0.
    pub fn link_in(&mut self, copy: u32, cluster: u32, value: u32) -> &mut Self {
        let bits = self.fs_type.entry_bits();
        let fat = (self.reserved_sectors() + u64::from(copy) * self.fat_sectors()) * SECTOR;
        let first_bit = u64::from(cluster) * bits;

        for bit in 0..bits {
            let byte = self.byte_mut(fat + (first_bit + bit) / 8);
            let place = (first_bit + bit) % 8;
            *byte &= !(1 << place);
            *byte |= u8::from(value >> bit & 1 == 1) << place;
        }
        self
    }

    /// Links the clusters in this order, and ends the chain at the last.
    pub fn chain(&mut self, clusters: &[u32]) -> &mut Self {
        for (index, &cluster) in clusters.iter().enumerate() {
            self.link(cluster, clusters.get(index + 1).copied().unwrap_or(END));
        }
        self
    }

    /// Spreads `data` over the clusters, and leaves the FAT alone.
    pub fn write(&mut self, clusters: &[u32], data: &[u8]) -> &mut Self {
        for (&cluster, piece) in clusters.iter().zip(data.chunks(to_usize(SECTOR))) {
            self.patch(self.cluster_offset(cluster), piece);
        }
        self
    }

    /// Overwrites any bytes of the image.
    pub fn patch(&mut self, offset: Offset, bytes: &[u8]) -> &mut Self {
        for (at, &byte) in (offset.0..).zip(bytes) {
            *self.byte_mut(at) = byte;
        }
        self
    }

    /// Appends a slot to the directory that starts at cluster `parent`, and returns where it lies.
    /// Slots that overflow a cluster go on in the one with the next number.
    pub fn slot(&mut self, parent: u32, slot: [u8; 32]) -> Offset {
        let start = match parent {
            ROOT if self.is_fat32() => self.cluster_offset(FAT32_ROOT_CLUSTER),
            ROOT => Offset(self.fixed_root_sector() * SECTOR),
            cluster => self.cluster_offset(cluster),
        };
        let used = self.slots_used.entry(parent).or_default();
        let offset = start + *used * SLOT;
        *used += 1;

        self.patch(offset, &slot);
        offset
    }

    /// Appends an entry with a short name such as `A.TXT`, and leaves the FAT alone.
    pub fn entry(
        &mut self,
        parent: u32,
        name: &str,
        attributes: u8,
        first: u32,
        size: u32,
    ) -> Offset {
        let first = first.to_le_bytes();
        let mut slot = [0; 32];
        slot[..11].copy_from_slice(&short_name(name));
        slot[11] = attributes;
        slot[20..22].copy_from_slice(&first[2..]);
        slot[24..26].copy_from_slice(&DATE.to_le_bytes());
        slot[26..28].copy_from_slice(&first[..2]);
        slot[28..].copy_from_slice(&size.to_le_bytes());
        self.slot(parent, slot)
    }

    /// Adds a file with its chain and data, and returns where its entry lies.
    pub fn file(&mut self, parent: u32, name: &str, clusters: &[u32], data: &[u8]) -> Offset {
        self.chain(clusters).write(clusters, data);
        let first = clusters.first().copied().unwrap_or(0);
        self.entry(parent, name, ARCHIVE, first, to_u32(data.len() as u64))
    }

    /// Adds a directory of one cluster with its `.` and `..`, and returns where its entry lies.
    pub fn directory(&mut self, parent: u32, name: &str, cluster: u32) -> Offset {
        self.link(cluster, END);
        self.entry(cluster, ".", DIRECTORY, cluster, 0);
        self.entry(cluster, "..", DIRECTORY, parent, 0);
        self.entry(parent, name, DIRECTORY, cluster, 0)
    }

    /// Marks the entry as deleted and frees `clusters`, as a driver would.
    pub fn delete(&mut self, entry: Offset, clusters: &[u32]) -> &mut Self {
        for &cluster in clusters {
            self.link(cluster, 0);
        }
        self.patch(entry, &[0xE5])
    }

    /// Ends the image here, short of the volume's end.
    pub fn cut_at(&mut self, end: Offset) -> &mut Self {
        self.cut = Some(end.0);
        self
    }

    pub fn cluster_offset(&self, cluster: u32) -> Offset {
        Offset((self.first_data_sector() + u64::from(cluster - 2)) * SECTOR)
    }

    /// The whole image.
    pub fn bytes(&self) -> Vec<u8> {
        std::fs::read(self.save().path()).unwrap()
    }

    /// The image as a sparse file.
    pub fn save(&self) -> NamedTempFile {
        let mut file = NamedTempFile::new().unwrap();
        for (number, sector) in &self.sectors {
            file.seek(SeekFrom::Start(number * SECTOR)).unwrap();
            file.write_all(sector).unwrap();
        }

        let len = self.cut.unwrap_or(self.total_sectors() * SECTOR);
        file.as_file().set_len(len).unwrap();
        file
    }

    pub fn image(&self) -> Image {
        let opening = Opening {
            unpack_limit: u64::MAX,
            member: None,
            meter: || Box::new(|_| {}),
        };
        Image::open(self.save().path(), &opening).unwrap()
    }

    /// Panics if the boot sector has been patched past use.
    pub fn open(&self) -> Volume {
        match probe(&self.image(), Site::default(), Reading::default()).unwrap() {
            Probe::Volume(volume) => *volume,
            _ => panic!("the image holds no usable volume"),
        }
    }

    fn is_fat32(&self) -> bool {
        self.fs_type == FsType::Fat32
    }

    fn reserved_sectors(&self) -> u64 {
        if self.is_fat32() { 32 } else { 1 }
    }

    fn root_entries(&self) -> u64 {
        if self.is_fat32() {
            0
        } else {
            FIXED_ROOT_ENTRIES
        }
    }

    fn fat_sectors(&self) -> u64 {
        let entries = u64::from(self.clusters) + 2;
        (entries * self.fs_type.entry_bits()).div_ceil(8 * SECTOR)
    }

    fn fixed_root_sector(&self) -> u64 {
        self.reserved_sectors() + u64::from(FAT_COUNT) * self.fat_sectors()
    }

    fn first_data_sector(&self) -> u64 {
        self.fixed_root_sector() + self.root_entries() * SLOT / SECTOR
    }

    fn total_sectors(&self) -> u64 {
        self.first_data_sector() + u64::from(self.clusters)
    }

    fn byte_mut(&mut self, offset: u64) -> &mut u8 {
        let sector = self.sectors.entry(offset / SECTOR).or_insert([0; _]);
        &mut sector[to_usize(offset % SECTOR)]
    }

    fn number(&mut self, offset: u64, width: usize, value: u64) {
        self.patch(Offset(offset), &value.to_le_bytes()[..width]);
    }

    /// The comments give each field's name in the specification.
    fn write_boot_sector(&mut self) {
        self.patch(Offset(0), b"\xEB\x58\x90MSWIN4.1"); // BS_jmpBoot, BS_OEMName
        self.number(11, 2, SECTOR); // BPB_BytsPerSec
        self.number(13, 1, 1); // BPB_SecPerClus
        self.number(14, 2, self.reserved_sectors()); // BPB_RsvdSecCnt
        self.number(16, 1, FAT_COUNT.into()); // BPB_NumFATs
        self.number(17, 2, self.root_entries()); // BPB_RootEntCnt
        self.number(21, 1, MEDIA.into()); // BPB_Media
        self.number(24, 2, 63); // BPB_SecPerTrk
        self.number(26, 2, 255); // BPB_NumHeads
        self.patch(Offset(510), &[0x55, 0xAA]);

        if self.total_sectors() <= u16::MAX.into() && !self.is_fat32() {
            self.number(19, 2, self.total_sectors()); // BPB_TotSec16
        } else {
            self.number(32, 4, self.total_sectors()); // BPB_TotSec32
        }

        if self.is_fat32() {
            self.write_fat32_fields();
        } else {
            self.number(22, 2, self.fat_sectors()); // BPB_FATSz16
            self.write_identity(38);
        }
    }

    fn write_fat32_fields(&mut self) {
        const FSINFO_SECTOR: u64 = 1;
        const BACKUP_SECTOR: u64 = 6;

        self.number(36, 4, self.fat_sectors()); // BPB_FATSz32
        self.number(44, 4, FAT32_ROOT_CLUSTER.into()); // BPB_RootClus
        self.number(48, 2, FSINFO_SECTOR); // BPB_FSInfo
        self.number(50, 2, BACKUP_SECTOR); // BPB_BkBootSec
        self.write_identity(66);

        let fsinfo = Offset(FSINFO_SECTOR * SECTOR);
        self.patch(fsinfo, b"RRaA"); // FSI_LeadSig
        self.patch(fsinfo + 484, b"rrAa"); // FSI_StrucSig
        self.patch(fsinfo + 488, &[0xFF; 8]); // FSI_Free_Count and FSI_Nxt_Free: unknown
        self.patch(fsinfo + 510, &[0x55, 0xAA]); // FSI_TrailSig

        for number in [0, FSINFO_SECTOR] {
            let original = self.sectors[&number];
            self.sectors.insert(BACKUP_SECTOR + number, original);
        }
    }

    /// BS_BootSig at `offset`, and the serial number, label and type text that follow it.
    fn write_identity(&mut self, offset: u64) {
        let type_text = format!("{:8}", self.fs_type.name());
        self.patch(Offset(offset), b"\x29\x78\x56\x34\x12NO NAME    ");
        self.patch(Offset(offset + 16), type_text.as_bytes());
    }
}

/// `A.TXT` as it is stored, padded to eight bytes and three.
fn short_name(name: &str) -> Vec<u8> {
    let (stem, extension) = match name {
        "." | ".." => (name, ""),
        _ => name.split_once('.').unwrap_or((name, "")),
    };
    format!("{stem:8}{extension:3}").into_bytes()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::volume::{Event, Include, Walk};

    #[test]
    fn each_type_opens_without_findings() {
        for fs_type in [FsType::Fat12, FsType::Fat16, FsType::Fat32] {
            let volume = Builder::new(fs_type).open();
            let findings = volume.audit(volume.usage().unwrap()).unwrap();

            assert_eq!(volume.geometry.fs_type, fs_type);
            assert!(findings.is_empty(), "{findings:?}");
        }
    }

    #[test]
    fn a_file_reads_back() {
        for fs_type in [FsType::Fat12, FsType::Fat16, FsType::Fat32] {
            let mut builder = Builder::new(fs_type);
            builder.file(ROOT, "A.TXT", &[9, 4], &[7; 600]);
            let volume = builder.open();

            let mut walk = Walk::of_root(&volume, Include::Live);
            assert!(matches!(walk.next(), Some(Event::Entry)));
            assert_eq!(walk.path, "/A.TXT");
            let content = volume.content(&walk.entry).unwrap();
            assert_eq!(volume.read_part(&content, 0, 1000).unwrap(), [7; 600]);
        }
    }

    #[test]
    fn the_bytes_show_directories_deletions_and_cuts() {
        let mut builder = Builder::new(FsType::Fat12);
        let entry = builder.directory(ROOT, "DIR", 3);
        let start = builder.cluster_offset(3);
        builder.link(4, BAD).delete(entry, &[3]).cut_at(start + 43);
        let bytes = builder.bytes();

        assert_eq!(bytes[to_usize(entry.0)..][..3], *b"\xE5IR");
        assert_eq!(bytes[512..520], [0xF8, 0xFF, 0xFF, 0, 0, 0, 0xF7, 0x0F]);
        assert_eq!(bytes[to_usize(start.0) + 32..], *b"..         ");
    }
}
