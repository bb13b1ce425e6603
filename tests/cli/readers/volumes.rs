//! Small volumes of any geometry, all with the same files, for trials to change one thing in.

use crate::support::*;

pub const HELLO: &str = "/HELLO.TXT";
pub const DATA: &str = "/DATA.BIN";
pub const LONG: &str = "/A long file name.txt";
pub const INNER: &str = "/DIR/INNER.BIN";

// The clusters. Number 2 is for a root, and 3 and 4 for exFAT's tables.
pub const HELLO_CLUSTERS: [u64; 1] = [5];
pub const DATA_CLUSTERS: [u64; 3] = [6, 7, 10];
pub const LONG_CLUSTERS: [u64; 2] = [8, 9];
pub const DIR_CLUSTERS: [u64; 2] = [11, 13];
pub const INNER_CLUSTERS: [u64; 1] = [12];
pub const SPARE_CLUSTER: u64 = 20;

// The slots of a FAT root. The long name has the two before its own.
pub const HELLO_SLOT: u64 = 0;
pub const DATA_SLOT: u64 = 1;
pub const LONG_SLOT: u64 = 4;
pub const DIR_SLOT: u64 = 5;
pub const END_SLOT: u64 = 6;

// The slots of an exFAT root.
pub const BITMAP_SLOT: u64 = 0;
pub const UPCASE_SLOT: u64 = 1;
pub const HELLO_SET: u64 = 2;
pub const DATA_SET: u64 = 5;
pub const LONG_SET: u64 = 8;
pub const DIR_SET: u64 = 12;

pub const EXFAT: u64 = 64;
const EXFAT_END: u64 = 0xFFFF_FFFF;
/// A file ends so many bytes before its last cluster does.
const SLACK: u64 = 100;

#[derive(Clone, Copy)]
pub struct Shape {
    /// 12, 16, 32 or `EXFAT`.
    pub bits: u64,
    pub clusters: u64,
    pub sector: u64,
    pub cluster_sectors: u64,
    pub fats: u64,
    pub root_entries: u64,
    /// How many entries a FAT has room for, if not for the clusters.
    pub fat_entries: Option<u64>,
}

impl Shape {
    pub fn of(bits: u64) -> Self {
        let (clusters, fats, root_entries) = match bits {
            12 => (1000, 2, 128),
            16 => (5000, 2, 128),
            32 => (66_000, 2, 0),
            _ => (3000, 1, 0),
        };
        Self {
            bits,
            clusters,
            sector: SECTOR,
            cluster_sectors: 1,
            fats,
            root_entries,
            fat_entries: None,
        }
    }

    fn reserved(self) -> u64 {
        if self.bits < 32 { 1 } else { 32 }
    }

    fn entry_bits(self) -> u64 {
        self.bits.min(32)
    }

    fn fat_sectors(self) -> u64 {
        let entries = self.fat_entries.unwrap_or(self.clusters + 2);
        (entries * self.entry_bits()).div_ceil(8 * self.sector)
    }

    fn system_sectors(self) -> u64 {
        let root = (self.root_entries * SLOT).div_ceil(self.sector);
        self.reserved() + self.fats * self.fat_sectors() + root
    }

    pub fn sectors(self) -> u64 {
        self.system_sectors() + self.clusters * self.cluster_sectors
    }

    pub fn cluster_size(self) -> u64 {
        self.cluster_sectors * self.sector
    }
}

/// A disk, the volume on it, and what a reader should give for each path.
pub struct Volume {
    pub image: Image,
    pub shape: Shape,
    pub start: u64,
    /// `None` for a path that should not open.
    pub files: Vec<(String, Option<Vec<u8>>)>,
}

impl Volume {
    pub fn bare(shape: Shape) -> Self {
        let image = Image::from_bytes(&[]);
        image.cut(shape.sectors() * shape.sector);
        Self::on(image, 0, shape)
    }

    pub fn on(image: Image, start: u64, shape: Shape) -> Self {
        let files = Vec::new();
        let mut volume = Self {
            image,
            shape,
            start,
            files,
        };
        if shape.bits == EXFAT {
            volume.format_exfat();
        } else {
            volume.format_fat();
        }
        volume
    }

    /// Changes the boot sector. There is no backup, and exFAT's checksum is put right.
    pub fn set(&self, at: u64, width: usize, value: u64) {
        self.image.set(self.start + at, width, value);
        if self.shape.bits == EXFAT {
            self.seal_region();
        }
    }

    pub fn set_type_text(&self, text: &[u8]) {
        let shift = if self.shape.bits == 32 {
            boot::FAT32_SHIFT
        } else {
            0
        };
        self.image.write(self.start + boot::TYPE_NAME + shift, text);
    }

    fn fat(&self, copy: u64) -> u64 {
        let shape = self.shape;
        self.start + (shape.reserved() + copy * shape.fat_sectors()) * shape.sector
    }

    pub fn cluster(&self, cluster: u64) -> u64 {
        let shape = self.shape;
        self.start + shape.system_sectors() * shape.sector + (cluster - 2) * shape.cluster_size()
    }

    /// Where a slot of the root is.
    pub fn slot(&self, index: u64) -> u64 {
        let root = if self.shape.bits < 32 {
            self.fat(self.shape.fats)
        } else {
            self.cluster(2)
        };
        root + index * SLOT
    }

    /// Writes all the bits of an entry.
    pub fn link_in(&self, copy: u64, cluster: u64, value: u64) {
        let bits = self.shape.entry_bits();
        let at = self.fat(copy) + cluster * bits / 8;
        let shift = cluster * bits % 8;
        let mask = (1 << bits) - 1;
        let neighbours = self.image.get(at, 4) & !(mask << shift);
        self.image.set(at, 4, neighbours | (value & mask) << shift);
    }

    pub fn link(&self, cluster: u64, value: u64) {
        (0..self.shape.fats).for_each(|copy| self.link_in(copy, cluster, value));
    }

    pub fn end_mark(&self) -> u64 {
        if self.shape.bits == EXFAT {
            EXFAT_END
        } else {
            END
        }
    }

    fn chain(&self, clusters: &[u64]) {
        let nexts = clusters[1..].iter().copied().chain([self.end_mark()]);
        for (&cluster, next) in clusters.iter().zip(nexts) {
            self.link(cluster, next);
        }
    }

    /// Writes a file's bytes and its chain, in place of any that it had. Returns its size.
    pub fn store(&mut self, path: &str, clusters: &[u64]) -> u64 {
        let cluster_size = usize::try_from(self.shape.cluster_size()).unwrap();
        let mut bytes = vec![0; clusters.len() * cluster_size];
        for (piece, &cluster) in bytes.chunks_mut(cluster_size).zip(clusters) {
            fastrand::Rng::with_seed(cluster).fill(&mut piece[..SECTOR_LEN]);
            self.image
                .write(self.cluster(cluster), &piece[..SECTOR_LEN]);
        }
        self.chain(clusters);

        let size = bytes.len() as u64 - SLACK;
        bytes.truncate(size.try_into().unwrap());
        self.files.retain(|(other, _)| other != path);
        self.files.push((path.to_owned(), Some(bytes)));
        size
    }

    pub fn content_mut(&mut self, path: &str) -> &mut Option<Vec<u8>> {
        &mut self.files.iter_mut().find(|(it, _)| it == path).unwrap().1
    }

    /// The path by which a file is asked for from now on.
    pub fn call(&mut self, path: &str, name: &str) {
        self.files.iter_mut().find(|(it, _)| it == path).unwrap().0 = format!("/{name}");
    }

    pub fn file_slot(&mut self, path: &str, short: &[u8], clusters: &[u64]) -> Vec<u8> {
        let size = u32::try_from(self.store(path, clusters)).unwrap();
        let mut slot = dirent::new(short, dirent::ARCHIVE, clusters[0]);
        slot.splice(usize::try_from(dirent::SIZE).unwrap().., size.to_le_bytes());
        slot
    }

    fn format_fat(&mut self) {
        let shape = self.shape;
        self.image.write(self.start, b"\xEB\x58\x90TESTDISK");
        self.set(boot::BYTES_PER_SECTOR, 2, shape.sector);
        self.set(boot::SECTORS_PER_CLUSTER, 1, shape.cluster_sectors);
        self.set(boot::RESERVED_SECTORS, 2, shape.reserved());
        self.set(FAT_COUNT, 1, shape.fats);
        self.set(boot::ROOT_ENTRIES, 2, shape.root_entries);
        self.set(boot::MEDIA, 1, 0xF8);
        self.set(boot::SIGNATURE, 2, 0xAA55);
        self.set_type_text(format!("FAT{}   ", shape.bits).as_bytes());
        if shape.sectors() <= u16::MAX.into() && shape.bits != 32 {
            self.set(boot::TOTAL_SECTORS_16, 2, shape.sectors());
        } else {
            self.set(boot::TOTAL_SECTORS_32, 4, shape.sectors());
        }
        if shape.bits == 32 {
            self.set(boot::FAT_SECTORS_32, 4, shape.fat_sectors());
            self.set(boot::ROOT_CLUSTER, 4, 2);
            self.set(BOOT_SIGNATURE + boot::FAT32_SHIFT, 1, 0x29);
            self.chain(&[2]);
        } else {
            self.set(boot::FAT_SECTORS_16, 2, shape.fat_sectors());
            self.set(BOOT_SIGNATURE, 1, 0x29);
        }
        self.link(0, END - 7);
        self.link(1, END);

        let folder = |name: &[u8], cluster| dirent::new(name, dirent::DIRECTORY, cluster);
        let root = [
            self.file_slot(HELLO, b"HELLO   TXT", &HELLO_CLUSTERS),
            self.file_slot(DATA, b"DATA    BIN", &DATA_CLUSTERS),
            long_slots(&LONG[1..], LONG_ALIAS),
            self.file_slot(LONG, LONG_ALIAS, &LONG_CLUSTERS),
            folder(b"DIR", DIR_CLUSTERS[0]),
        ];
        self.image.write(self.slot(0), &root.concat());

        let dots = [folder(b".", DIR_CLUSTERS[0]), folder(b"..", 0)].concat();
        let inner = self.file_slot(INNER, b"INNER   BIN", &INNER_CLUSTERS);
        self.fill_directory(dots, &dirent::new(b"\xE5ONE", dirent::ARCHIVE, 0), &inner);
    }

    /// The first cluster is full, so a reader needs the chain to get to `last`.
    fn fill_directory(&self, mut first: Vec<u8>, deleted: &[u8], last: &[u8]) {
        while (first.len() as u64) < self.shape.cluster_size() {
            first.extend(deleted);
        }
        self.image.write(self.cluster(DIR_CLUSTERS[0]), &first);
        self.image.write(self.cluster(DIR_CLUSTERS[1]), last);
        self.chain(&DIR_CLUSTERS);
    }

    fn format_exfat(&mut self) {
        let shape = self.shape;
        self.image.write(self.start, b"\xEB\x76\x90EXFAT   ");
        let fields = [
            (exfat_boot::VOLUME_LENGTH, 8, shape.sectors()),
            (exfat_boot::FAT_OFFSET, 4, shape.reserved()),
            (FAT_LENGTH, 4, shape.fat_sectors()),
            (exfat_boot::HEAP_OFFSET, 4, shape.system_sectors()),
            (exfat_boot::CLUSTER_COUNT, 4, shape.clusters),
            (EXFAT_ROOT, 4, 2),
            (REVISION, 2, 0x100),
            (exfat_boot::SECTOR_SHIFT, 1, shape.sector.ilog2().into()),
            (
                exfat_boot::CLUSTER_SHIFT,
                1,
                shape.cluster_sectors.ilog2().into(),
            ),
            (EXFAT_FATS, 1, shape.fats),
            (boot::SIGNATURE, 2, 0xAA55),
        ];
        for (at, width, value) in fields {
            self.image.set(self.start + at, width, value);
        }
        for sector in 2..=9 {
            self.image
                .set(self.start + sector * shape.sector - 2, 2, 0xAA55);
        }
        self.seal_region();

        self.link(0, EXFAT_END - 7);
        (1..=4).for_each(|cluster| self.chain(&[cluster]));
        self.image.set(self.cluster(3), 2, 0x0FFF);
        let upcase = [0xFFFF, 0x61]
            .into_iter()
            .chain(0x41..=0x5A)
            .chain([0xFFFF, 0xFF85]);
        let upcase: Vec<u8> = upcase.flat_map(u16::to_le_bytes).collect();
        self.image.write(self.cluster(4), &upcase);

        let mut upcase_slot = placed_slot(0x82, 4, upcase.len() as u64);
        upcase_slot.splice(4..8, sum_32(upcase.iter()).to_le_bytes());
        let mut file = |path: &str, clusters: &[u64], flags| {
            let name = path.rsplit('/').next().unwrap();
            file_set(
                name,
                dirent::ARCHIVE,
                flags,
                clusters[0],
                self.store(path, clusters),
            )
        };
        let root = [
            placed_slot(0x81, 3, shape.clusters.div_ceil(8)),
            upcase_slot,
            file(HELLO, &HELLO_CLUSTERS, CONTIGUOUS),
            file(DATA, &DATA_CLUSTERS, CHAINED),
            file(LONG, &LONG_CLUSTERS, CONTIGUOUS),
            file_set(
                "DIR",
                dirent::DIRECTORY,
                CHAINED,
                DIR_CLUSTERS[0],
                2 * shape.cluster_size(),
            ),
        ];
        let inner = file(INNER, &INNER_CLUSTERS, CONTIGUOUS);
        LONG_CLUSTERS
            .iter()
            .for_each(|&cluster| self.link(cluster, FREE));
        self.image.write(self.slot(0), &root.concat());
        self.fill_directory(Vec::new(), &placed_slot(0x41, 0, 0), &inner);
    }

    fn seal_region(&self) {
        const VOLATILE: [usize; 3] = [106, 107, 112];

        let sector = self.shape.sector;
        let region = self.image.read(self.start, 11 * sector);
        let summed = region
            .iter()
            .enumerate()
            .filter(|(at, _)| !VOLATILE.contains(at));
        let sum = sum_32(summed.map(|(_, byte)| byte)).to_le_bytes();
        let copies = sum.repeat(usize::try_from(sector).unwrap() / sum.len());
        self.image.write(self.start + 11 * sector, &copies);
    }

    /// Changes a set of the root, and puts its checksum right.
    pub fn set_in_set(&self, set: u64, at: u64, width: usize, value: u64) {
        let set = self.slot(set);
        self.image.set(set + at, width, value);
        let secondaries = self.image.get(set + exfat_set::SECONDARY_COUNT, 1);
        self.image.mend_slots(set, 1 + secondaries);
    }
}

// Fields that no other test names.
pub const FAT_COUNT: u64 = 0x10;
pub const BOOT_SIGNATURE: u64 = 0x26;
pub const FSINFO_SECTOR: u64 = 0x30;
pub const BACKUP_SECTOR: u64 = 0x32;
pub const FAT_LENGTH: u64 = 84;
pub const EXFAT_ROOT: u64 = 96;
pub const REVISION: u64 = 104;
pub const EXFAT_FATS: u64 = 110;

pub const LONG_ALIAS: &[u8] = b"ALONGF~1TXT";
// The flags of an exFAT stream.
const CHAINED: u8 = 1;
pub const CONTIGUOUS: u8 = 3;

pub fn long_slots(name: &str, short: &[u8]) -> Vec<u8> {
    let checksum = short
        .iter()
        .fold(0_u8, |sum, &byte| sum.rotate_right(1).wrapping_add(byte));
    let mut units: Vec<_> = name.encode_utf16().collect();
    let count = units.len().div_ceil(long_name::UNITS.len());
    units.push(0);
    units.resize(count * long_name::UNITS.len(), 0xFFFF);

    let mut slots = Vec::new();
    for (index, part) in units.chunks(long_name::UNITS.len()).enumerate().rev() {
        let mut slot = [0; 32];
        slot[0] = u8::try_from(index + 1).unwrap() | if slots.is_empty() { 0x40 } else { 0 };
        slot[11] = dirent::LONG_NAME;
        slot[13] = checksum;
        for (at, unit) in long_name::UNITS.into_iter().zip(part) {
            slot[usize::try_from(at).unwrap()..][..2].copy_from_slice(&unit.to_le_bytes());
        }
        slots.extend(slot);
    }
    slots
}

/// An exFAT entry with a first cluster and a length.
pub fn placed_slot(kind: u8, first: u64, length: u64) -> Vec<u8> {
    let mut slot = vec![kind];
    slot.resize(20, 0);
    slot.extend(&first.to_le_bytes()[..4]);
    slot.extend(length.to_le_bytes());
    slot
}

pub fn file_set(name: &str, attributes: u8, flags: u8, first: u64, size: u64) -> Vec<u8> {
    let bytes_of = |text: &str| Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes));
    let name_bytes = bytes_of(name);
    let name_slots = name_bytes.chunks(30).map(|part| {
        let mut slot = [&[0xC1, 0], part].concat();
        slot.resize(32, 0);
        slot
    });

    let mut stream = placed_slot(0xC0, first, size);
    stream[1] = flags;
    stream[3] = u8::try_from(name_bytes.len() / 2).unwrap();
    stream.splice(
        4..6,
        sum_16(&bytes_of(&name.to_ascii_uppercase())).to_le_bytes(),
    );
    stream.splice(8..16, size.to_le_bytes());

    let mut set = placed_slot(0x85, 0, 0);
    set[1] = u8::try_from(1 + name_slots.len()).unwrap();
    set[4] = attributes;
    set.extend(stream);
    set.extend(name_slots.flatten());
    let checksum = sum_16(&[&set[..2], &set[4..]].concat());
    set.splice(2..4, checksum.to_le_bytes());
    set
}

fn sum_16(bytes: &[u8]) -> u16 {
    bytes.iter().fold(0, |sum, &byte| {
        sum.rotate_right(1).wrapping_add(byte.into())
    })
}

fn sum_32<'b>(bytes: impl Iterator<Item = &'b u8>) -> u32 {
    bytes.fold(0, |sum, &byte| {
        sum.rotate_right(1).wrapping_add(byte.into())
    })
}
