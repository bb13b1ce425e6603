//! Raw copies of the fixtures, and just enough knowledge of FAT to damage them on purpose.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use super::stored::{Stored, number};
use super::{Run, fatinspect};

/// Fixtures with the same tree on each width.
pub const WIDTHS: [&str; 3] = ["fat12", "fat16", "fat32"];

/// The files that `make-volumes.sh` leaves on each, besides those in `/MANY`.
pub const FILES: [(&str, usize); 9] = [
    ("/HELLO.TXT", 13),
    ("/lower.txt", 512),
    ("/A long file name.txt", 5000),
    ("/EMPTY.BIN", 0),
    ("/Grüße 日本語.txt", 700),
    ("/DIR/SUB/deep.bin", 3000),
    ("/DIR/ONE", 1),
    ("/DIR/TWO", 2),
    ("/DIR/fragmented.bin", 4000),
];

/// What `make-volumes.sh` puts in a file of this size.
pub fn content(size: usize) -> Vec<u8> {
    (0..)
        .flat_map(|line| format!("{size} {line:07}\n").into_bytes())
        .take(size)
        .collect()
}

pub fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("fixtures")
        .join(name)
}

pub struct Image {
    file: NamedTempFile,
    /// Where the first volume starts.
    pub start: u64,
}

impl Image {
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
        let (disk, mut image) = (
            Stored::sparse(&std::fs::read(fixture(&format!("{name}.img"))).unwrap()),
            Self::from_bytes(&[]),
        );
        disk.pieces
            .iter()
            .for_each(|(at, bytes)| image.write(*at, bytes));
        image.cut(disk.len);
        if !matches!(image.read(0, 1)[0], 0xEB) {
            image.start = 512
                * if image.read(512, 3) == b"EFI" {
                    image.get(1024 + 32, 8)
                } else {
                    image.get(0x1C6, 4)
                };
        }
        image
    }

    pub fn path(&self) -> &Path {
        self.file.path()
    }

    pub fn name(&self) -> &str {
        self.path().to_str().unwrap()
    }

    /// Runs `COMMAND ARGS...` with this image after the command.
    pub fn run(&self, line: &str) -> Run {
        let mut words = shlex::split(line).unwrap();
        words.insert(1, self.name().to_owned());
        fatinspect(words)
    }

    fn at(&self, offset: u64) -> &File {
        let mut file = self.file.as_file();
        file.seek(SeekFrom::Start(offset)).unwrap();
        file
    }

    pub fn read(&self, offset: u64, len: u64) -> Vec<u8> {
        let mut bytes = Vec::new();
        self.at(offset).take(len).read_to_end(&mut bytes).unwrap();
        bytes
    }

    pub fn write(&self, offset: u64, bytes: &[u8]) {
        self.at(offset).write_all(bytes).unwrap();
    }

    pub fn cut(&self, len: u64) {
        self.file.as_file().set_len(len).unwrap();
    }

    pub fn len(&self) -> u64 {
        self.file.as_file().metadata().unwrap().len()
    }

    pub fn get(&self, offset: u64, width: u64) -> u64 {
        number(&self.read(offset, width))
    }

    pub fn set(&self, offset: u64, width: usize, value: u64) {
        self.write(offset, &value.to_le_bytes()[..width]);
    }

    /// Changes the boot sector, and its backup if there is one.
    pub fn set_boot(&self, at: u64, bytes: &[u8]) {
        let backup = self.bits() == 32;
        self.write(self.start + at, bytes);
        if backup {
            self.write(self.start + 6 * 512 + at, bytes);
        }
    }

    /// Puts the checksum of an exFAT set of three adjacent slots right.
    pub fn mend_set(&self, set: u64) {
        super::seals::mend_set(self.file.as_file(), set, 3);
    }

    pub fn bits(&self) -> u64 {
        match self.get(self.start + 0x16, 2) {
            0 => 32,
            _ if self.read(self.start + 0x36, 5) == b"FAT12" => 12,
            _ => 16,
        }
    }

    /// Where a FAT copy starts, counted from 0. Copy 2 is where the FATs end.
    pub fn fat(&self, copy: u64) -> u64 {
        let sectors = if self.bits() == 32 {
            self.get(self.start + 0x24, 4)
        } else {
            self.get(self.start + 0x16, 2)
        };
        self.start + (self.get(self.start + 0x0E, 2) + copy * sectors) * 512
    }

    pub fn cluster(&self, cluster: u64) -> u64 {
        self.fat(2)
            + self.get(self.start + 0x11, 2) * 32
            + (cluster - 2) * self.get(self.start + 0x0D, 1) * 512
    }

    pub fn link_in(&self, copy: u64, cluster: u64, value: u64) {
        let (bits, at) = (self.bits(), self.fat(copy) + cluster * self.bits() / 8);
        let (mask, shift) = ((1 << bits.min(28)) - 1, cluster * bits % 8);
        self.set(
            at,
            4,
            self.get(at, 4) & !(mask << shift) | (value & mask) << shift,
        );
    }

    /// Sets a cluster's entry in both FATs. The value is cut to the FAT's width.
    pub fn link(&self, cluster: u64, value: u64) {
        (0..2).for_each(|copy| self.link_in(copy, cluster, value));
    }

    /// The first directory slot that starts with these bytes.
    pub fn entry(&self, name: impl AsRef<[u8]>) -> u64 {
        let slot = self
            .read(self.fat(2), 1 << 17)
            .chunks(32)
            .position(|slot| slot.starts_with(name.as_ref()));
        self.fat(2) + 32 * slot.expect("no such entry") as u64
    }

    pub fn first_cluster(&self, name: impl AsRef<[u8]>) -> u64 {
        let entry = self.entry(name);
        self.get(entry + 0x14, 2) << 16 | self.get(entry + 0x1A, 2)
    }
}

pub const END: u64 = 0x0FFF_FFFF;
pub const BAD: u64 = 0x0FFF_FFF7;
