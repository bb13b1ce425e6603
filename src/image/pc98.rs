//! The images of PC-98 emulators that are a header and then the raw disk: Anex86's FDI and HDI,
//! and T98-Next's NHD.

use anyhow::Result;

use super::first_sector;
use super::format::HEAD_SIZE;
use super::refusal::Refusal;
use super::scattered::Scattered;
use super::source::Shared;

/// It has no magic number, so its fields have to agree with one another.
mod anex86 {
    use crate::image::header::{Number, le32};

    pub const RESERVED: Number = le32(0);
    pub const HEADER_SIZE: Number = le32(8);
    pub const DISK_SIZE: Number = le32(12);
    /// Bytes a sector, sectors a track, heads and cylinders.
    pub const GEOMETRY: [Number; 4] = [le32(16), le32(20), le32(24), le32(28)];
    pub const FIELDS_END: u64 = 32;
}

mod nhd {
    use crate::image::header::{Number, le16, le32};

    pub const MAGIC: &[u8] = b"T98HDDIMAGE.R0";
    pub const HEADER_SIZE: Number = le32(0x110);
    /// Cylinders, heads, sectors a track and bytes a sector.
    pub const GEOMETRY: [Number; 4] = [le32(0x114), le16(0x118), le16(0x11A), le16(0x11C)];
}

/// FDI and HDI have the same header. The smallest hard disk is 5 MB.
const MAX_FLOPPY: u64 = 3 << 20;

pub struct Header {
    /// Its name among an image's layers.
    pub name: &'static str,
    len: u64,
    disk_size: u64,
}

impl Header {
    pub fn parse(head: &[u8]) -> Option<Self> {
        let product = |factors: [u64; 4]| factors.into_iter().try_fold(1, u64::checked_mul);

        if head.starts_with(nhd::MAGIC) {
            return Some(Self {
                name: "nhd",
                len: nhd::HEADER_SIZE.of(head),
                disk_size: product(nhd::GEOMETRY.map(|field| field.of(head)))?,
            });
        }

        let len = anex86::HEADER_SIZE.of(head);
        let disk_size = anex86::DISK_SIZE.of(head);
        let is_anex86 = anex86::RESERVED.of(head) == 0
            && len >= anex86::FIELDS_END
            && disk_size > 0
            && product(anex86::GEOMETRY.map(|field| field.of(head))) == Some(disk_size);

        is_anex86.then_some(Self {
            name: if disk_size <= MAX_FLOPPY {
                "fdi"
            } else {
                "hdi"
            },
            len,
            disk_size,
        })
    }

    /// The disk in `file`. A hard disk with the PC-98's own partition table is refused, since no
    /// layer above would find its volumes.
    pub fn open(&self, file: &Shared) -> Result<Shared> {
        let disk = Scattered::slice(file, self.name, self.len, self.disk_size);
        if self.disk_size > MAX_FLOPPY && !first_sector::is_disk(&disk.read_vec(0, HEAD_SIZE)?) {
            let refusal = Refusal::Pc98Disk {
                format: self.name,
                header: self.len,
            };
            return Err(refusal.into());
        }
        Ok(disk)
    }
}
