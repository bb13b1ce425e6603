//! Raw copies of the fixtures, and just enough knowledge of FAT to damage them on purpose.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::Path;

use tempfile::NamedTempFile;

use super::fixtures::read_fixture;
use super::offsets::{SECTOR, SLOT, boot, dirent, exfat_set, gpt, mbr};
use super::run::{Run, fatinspect, split_words};
use super::seals;
use super::stored::{Stored, number};

// Values of a FAT entry. `Image::link` cuts them to the FAT's width.
pub const FREE: u64 = 0;
pub const RESERVED: u64 = 1;
/// Past the last cluster of every fixture, and below the marks.
pub const OUT_OF_RANGE: u64 = 0x0FFF_FFEE;
pub const BAD: u64 = 0x0FFF_FFF7;
pub const END: u64 = 0x0FFF_FFFF;

const FAT_COPIES: u64 = 2;
const FIRST_CLUSTER: u64 = 2;
/// The top four bits of a FAT32 entry are not part of its value.
const FAT32_VALUE_BITS: u64 = 28;
/// The directories that tests look into lie within so many bytes after the FATs.
const SEARCHED_BYTES: u64 = 128 << 10;

/// A disk in a temporary file. Offsets count bytes from its start, and numbers are little-endian.
///
/// The methods that know FAT read the first volume's boot sector at each call, so damage to its
/// geometry moves their answers too.
pub struct Image {
    file: NamedTempFile,
    /// Where the first volume starts.
    pub start: u64,
}

impl Image {
    /// A file of these bytes, which need not be a disk.
    pub fn from_bytes(bytes: &[u8]) -> Self {
        let image = Self {
            file: NamedTempFile::new().unwrap(),
            start: 0,
        };
        image.write(0, bytes);
        image
    }

    /// A raw copy of `fixtures/NAME.img`.
    pub fn new(name: &str) -> Self {
        let disk = Stored::sparse(&read_fixture(&format!("{name}.img")));

        let mut image = Self::from_bytes(&[]);
        for (at, bytes) in &disk.pieces {
            image.write(*at, bytes);
        }
        image.cut(disk.len);

        image.start = image.first_volume_lba() * SECTOR;
        image
    }

    fn first_volume_lba(&self) -> u64 {
        if self.byte(boot::JUMP) == boot::SHORT_JUMP {
            0
        } else if self.read(gpt::HEADER, 3) == b"EFI" {
            self.get(gpt::ENTRIES + gpt::FIRST_LBA, 8)
        } else {
            self.get(mbr::ENTRIES[0] + mbr::START_LBA, 4)
        }
    }

    pub fn path(&self) -> &Path {
        self.file.path()
    }

    /// The path, as a word for a command line.
    pub fn name(&self) -> &str {
        self.path().to_str().unwrap()
    }

    /// Runs `COMMAND ARGS...` with this image after the command.
    pub fn run(&self, line: &str) -> Run {
        let mut words = split_words(line);
        words.insert(1, self.name().to_owned());
        fatinspect(words)
    }

    fn at(&self, offset: u64) -> &File {
        let mut file = self.file.as_file();
        file.seek(SeekFrom::Start(offset)).unwrap();
        file
    }

    /// Gives fewer bytes if the image ends first.
    pub fn read(&self, offset: u64, len: u64) -> Vec<u8> {
        let mut bytes = Vec::new();
        self.at(offset).take(len).read_to_end(&mut bytes).unwrap();
        bytes
    }

    pub fn byte(&self, offset: u64) -> u8 {
        self.read(offset, 1)[0]
    }

    /// The whole image.
    pub fn bytes(&self) -> Vec<u8> {
        self.read(0, self.len())
    }

    pub fn write(&self, offset: u64, bytes: &[u8]) {
        self.at(offset).write_all(bytes).unwrap();
    }

    /// Makes the image this long. What it gains is zeros.
    pub fn cut(&self, len: u64) {
        self.file.as_file().set_len(len).unwrap();
    }

    pub fn len(&self) -> u64 {
        self.file.as_file().metadata().unwrap().len()
    }

    /// Reads a number of `width` bytes.
    pub fn get(&self, offset: u64, width: u64) -> u64 {
        number(&self.read(offset, width))
    }

    /// Writes the low `width` bytes of a number.
    pub fn set(&self, offset: u64, width: usize, value: u64) {
        self.write(offset, &value.to_le_bytes()[..width]);
    }

    fn boot_field(&self, at: u64, width: u64) -> u64 {
        self.get(self.start + at, width)
    }

    /// Changes the boot sector, and its backup if there is one.
    pub fn set_boot(&self, at: u64, bytes: &[u8]) {
        let has_backup = self.bits() == 32;
        self.write(self.start + at, bytes);
        if has_backup {
            self.write(self.start + boot::BACKUP + at, bytes);
        }
    }

    /// Where one of the extended fields lies within this volume's boot sector.
    pub fn extended(&self, field: u64) -> u64 {
        if self.bits() == 32 {
            field + boot::FAT32_SHIFT
        } else {
            field
        }
    }

    /// Puts the checksum of an exFAT set of three adjacent slots right.
    pub fn mend_set(&self, set: u64) {
        self.mend_slots(set, exfat_set::SLOTS);
    }

    /// The same for a set of any number of adjacent slots.
    pub fn mend_slots(&self, set: u64, slots: u64) {
        seals::mend_set(self.file.as_file(), set, slots);
    }

    /// Puts the checksum of the exFAT boot region at this offset right.
    pub fn mend_exfat_boot(&self, region: u64) {
        seals::Seal::ExfatBoot.mend(self.file.as_file(), region);
    }

    /// The width of a FAT entry: 12, 16 or 32.
    pub fn bits(&self) -> u64 {
        if self.boot_field(boot::FAT_SECTORS_16, 2) == 0 {
            32
        } else if self.read(self.start + boot::TYPE_NAME, 5) == b"FAT12" {
            12
        } else {
            16
        }
    }

    /// Where a FAT copy starts, counted from 0. Copy 2 is where the FATs end.
    pub fn fat(&self, copy: u64) -> u64 {
        let reserved = self.boot_field(boot::RESERVED_SECTORS, 2);
        let fat_sectors = if self.bits() == 32 {
            self.boot_field(boot::FAT_SECTORS_32, 4)
        } else {
            self.boot_field(boot::FAT_SECTORS_16, 2)
        };
        self.start + (reserved + copy * fat_sectors) * SECTOR
    }

    /// Where the root directory starts: right after the FATs, on the FAT32 fixtures too.
    pub fn root(&self) -> u64 {
        self.fat(FAT_COPIES)
    }

    /// Where a cluster starts.
    pub fn cluster(&self, cluster: u64) -> u64 {
        let root_len = self.boot_field(boot::ROOT_ENTRIES, 2) * SLOT;
        let cluster_len = self.boot_field(boot::SECTORS_PER_CLUSTER, 1) * SECTOR;
        self.root() + root_len + (cluster - FIRST_CLUSTER) * cluster_len
    }

    /// Sets a cluster's entry in one FAT, counted from 0. The value is cut to the FAT's width.
    pub fn link_in(&self, copy: u64, cluster: u64, value: u64) {
        let bits = self.bits();
        let at = self.fat(copy) + cluster * bits / 8;
        let shift = cluster * bits % 8;
        let mask = (1 << bits.min(FAT32_VALUE_BITS)) - 1;

        let neighbours = self.get(at, 4) & !(mask << shift);
        self.set(at, 4, neighbours | (value & mask) << shift);
    }

    /// Sets a cluster's entry in both FATs. The value is cut to the FAT's width.
    pub fn link(&self, cluster: u64, value: u64) {
        for copy in 0..FAT_COPIES {
            self.link_in(copy, cluster, value);
        }
    }

    /// Makes one whole chain of these clusters, in both FATs.
    pub fn link_run(&self, clusters: Range<u64>) {
        let last = clusters.end - 1;
        for cluster in clusters.start..last {
            self.link(cluster, cluster + 1);
        }
        self.link(last, END);
    }

    /// Makes a chain that starts with four adjacent clusters visit the third before the second.
    pub fn reorder_in(&self, copy: u64, first: u64) {
        self.link_in(copy, first, first + 2);
        self.link_in(copy, first + 2, first + 1);
        self.link_in(copy, first + 1, first + 3);
    }

    /// The first directory slot that starts with these bytes.
    pub fn entry(&self, name: impl AsRef<[u8]>) -> u64 {
        let root = self.root();
        let index = self
            .read(root, SEARCHED_BYTES)
            .chunks(usize::try_from(SLOT).unwrap())
            .position(|slot| slot.starts_with(name.as_ref()))
            .expect("no such entry");
        root + SLOT * index as u64
    }

    /// The first cluster of the entry that `entry` finds.
    pub fn first_cluster(&self, name: impl AsRef<[u8]>) -> u64 {
        let entry = self.entry(name);
        let high = self.get(entry + dirent::CLUSTER_HIGH, 2);
        let low = self.get(entry + dirent::CLUSTER_LOW, 2);
        high << 16 | low
    }

    /// Where the bytes start of the entry that `entry` finds.
    pub fn data(&self, name: impl AsRef<[u8]>) -> u64 {
        self.cluster(self.first_cluster(name))
    }

    /// Points the entry at this offset to a cluster below 65,536.
    pub fn set_cluster(&self, entry: u64, cluster: u64) {
        self.set(entry + dirent::CLUSTER_LOW, 2, cluster);
    }

    /// Gives the entry at this offset another size.
    pub fn set_size(&self, entry: u64, size: u64) {
        self.set(entry + dirent::SIZE, 4, size);
    }
}
