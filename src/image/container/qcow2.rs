//! QEMU's qcow2, versions 2 and 3, after "Qcow2 Image File Format" in QEMU's documentation.
//!
//! The L1 table points at L2 tables, whose entries place the clusters. A cluster may be compressed,
//! cut into subclusters, or left to a backing file.

use std::io::Read;
use std::ops::RangeInclusive;

use anyhow::{Context, Result, bail, ensure};
use flate2::bufread::DeflateDecoder;

use super::block_map::{Block, BlockMap, Content};
use super::blocks::Blocks;
use crate::base::units::to_usize;
use crate::image::companions::{Companions, Role};
use crate::image::header::{Number, be64};
use crate::image::source::Shared;

mod header {
    use crate::image::header::{Number, be32, be64};

    pub const VERSION: Number = be32(4);
    pub const BACKING_FILE_OFFSET: Number = be64(8);
    pub const BACKING_FILE_SIZE: Number = be32(16);
    pub const CLUSTER_BITS: Number = be32(20);
    pub const DISK_SIZE: Number = be64(24);
    pub const CRYPT_METHOD: Number = be32(32);
    pub const L1_SIZE: Number = be32(36);
    pub const L1_TABLE_OFFSET: Number = be64(40);
    /// Version 2 ends here, and its extensions follow.
    pub const VERSION_2_SIZE: usize = 72;

    pub const INCOMPATIBLE_FEATURES: Number = be64(72);
    pub const HEADER_LENGTH: Number = be32(100);
    pub const COMPRESSION_TYPE_AT: usize = 104;
    /// With all of the fields above.
    pub const FULL_SIZE: usize = 112;
    /// How much is read, to take in the extensions too.
    pub const WITH_EXTENSIONS: usize = 16 << 10;
}

/// The bits of `INCOMPATIBLE_FEATURES`. A reader must refuse a file with one that it does not know.
mod feature {
    /// The reference counts may be wrong, but reading does not use them.
    pub const DIRTY: u64 = 1 << 0;
    /// QEMU met a fault in the tables, and will only read the file from then on.
    pub const CORRUPT: u64 = 1 << 1;
    pub const EXTERNAL_DATA: u64 = 1 << 2;
    pub const COMPRESSION_TYPE: u64 = 1 << 3;
    pub const EXTENDED_L2: u64 = 1 << 4;

    pub const SUPPORTED: u64 = DIRTY | CORRUPT | EXTERNAL_DATA | COMPRESSION_TYPE | EXTENDED_L2;
}

mod extension {
    use crate::image::header::{Number, be32};

    pub const TYPE: Number = be32(0);
    pub const LENGTH: Number = be32(4);
    pub const DATA_AT: usize = 8;
    pub const ALIGNMENT: usize = 8;

    pub const END: u64 = 0;
    pub const BACKING_FORMAT: u64 = 0xE279_2ACA;
    pub const DATA_FILE: u64 = 0x4441_5441;
}

/// Clusters of 512 bytes to 2 MiB, as QEMU allows.
const CLUSTER_BITS_RANGE: RangeInclusive<u64> = 9..=21;
const COMPRESSION_TYPE_DEFLATE: u8 = 0;
const COMPRESSION_TYPE_ZSTD: u8 = 1;
/// The format allows 1,023 bytes.
const MAX_BACKING_NAME: u64 = 1024;

const L1_ENTRY: Number = be64(0);
const L2_DESCRIPTOR: Number = be64(0);
/// In an extended L2 entry: for each subcluster a bit that says it is stored, then for each a bit
/// that says it is zeros.
const L2_BITMAP: Number = be64(8);
const L2_ENTRY_SIZE: u64 = 8;
const EXTENDED_L2_ENTRY_SIZE: u64 = 16;
const SUBCLUSTERS: u64 = 32;

/// In an L1 entry or the descriptor of a plain cluster: bits 9 to 55.
const OFFSET_BITS: u64 = 0x00FF_FFFF_FFFF_FE00;
const READS_AS_ZERO: u64 = 1;
/// The bits below this one then say where the packed bytes are.
const COMPRESSED: u64 = 1 << 62;
/// The cluster has no other user. That is all that tells one at byte 0 of a data file from none.
const COPIED: u64 = 1 << 63;
/// The unit in which the length of a compressed cluster is given.
const PACKED_SECTOR: u64 = 512;

#[derive(Clone, Copy)]
enum Codec {
    Deflate,
    Zstd,
}

struct Qcow2 {
    file: Shared,
    cluster_bits: u64,
    l1_table: u64,
    l1_entries: u64,
    has_subclusters: bool,
    has_data_file: bool,
    codec: Codec,
}

pub fn open(file: Shared, companions: &mut dyn Companions) -> Result<Shared> {
    let header = Header::read(&file)?;
    let backing = header.open_backing(&file, companions)?;
    let data_file = header.open_data_file(companions)?;
    if header.has(feature::CORRUPT) {
        let what = "the qcow2 file is marked as corrupt; qemu-img check says what is wrong";
        companions.remarks().damage(what);
    }

    let map = Qcow2 {
        file: file.clone(),
        cluster_bits: header.get(header::CLUSTER_BITS),
        l1_table: header.get(header::L1_TABLE_OFFSET),
        l1_entries: header.get(header::L1_SIZE),
        has_subclusters: header.has(feature::EXTENDED_L2),
        has_data_file: data_file.is_some(),
        codec: header.codec()?,
    };
    let data = data_file.unwrap_or(file);
    Blocks::new(map, data, header.get(header::DISK_SIZE))
        .with_backing(backing)
        .into_source()
}

/// The start of a file that can be read, with at least `header::FULL_SIZE` bytes.
struct Header(Vec<u8>);

impl Header {
    fn read(file: &Shared) -> Result<Self> {
        let header = Self(file.read_vec(0, header::WITH_EXTENSIONS)?);
        ensure!(
            header.0.len() >= header::FULL_SIZE,
            "the qcow2 file is cut short within its header"
        );

        let version = header.get(header::VERSION);
        ensure!(
            matches!(version, 2 | 3),
            "qcow version {version} is not supported; convert it with qemu-img"
        );
        ensure!(
            header.get(header::CRYPT_METHOD) == 0,
            "the qcow2 file is encrypted, which is not supported; decrypt it with qemu-img convert"
        );
        ensure!(
            CLUSTER_BITS_RANGE.contains(&header.get(header::CLUSTER_BITS)),
            "the qcow2 header is corrupt: its cluster size is impossible"
        );

        let unknown = header.features() & !feature::SUPPORTED;
        ensure!(
            unknown == 0,
            "the qcow2 file needs the features 0x{unknown:X}, which are not supported"
        );
        Ok(header)
    }

    fn get(&self, field: Number) -> u64 {
        field.of(&self.0)
    }

    fn is_version_2(&self) -> bool {
        self.get(header::VERSION) == 2
    }

    fn features(&self) -> u64 {
        if self.is_version_2() {
            0
        } else {
            self.get(header::INCOMPATIBLE_FEATURES)
        }
    }

    fn has(&self, feature: u64) -> bool {
        self.features() & feature != 0
    }

    fn codec(&self) -> Result<Codec> {
        if !self.has(feature::COMPRESSION_TYPE) {
            return Ok(Codec::Deflate);
        }
        match self.0[header::COMPRESSION_TYPE_AT] {
            COMPRESSION_TYPE_DEFLATE => Ok(Codec::Deflate),
            COMPRESSION_TYPE_ZSTD => Ok(Codec::Zstd),
            other => bail!("qcow2 compression type {other} is not supported"),
        }
    }

    /// The data of the first extension of the type `wanted`.
    fn extension(&self, wanted: u64) -> Option<&[u8]> {
        let mut at = if self.is_version_2() {
            header::VERSION_2_SIZE
        } else {
            to_usize(self.get(header::HEADER_LENGTH))
        };

        loop {
            let rest = self.0.get(at..)?;
            let kind = extension::TYPE.of(rest);
            if kind == extension::END {
                return None;
            }

            let len = to_usize(extension::LENGTH.of(rest));
            let data = rest.get(extension::DATA_AT..)?.get(..len)?;
            if kind == wanted {
                return Some(data);
            }
            at += extension::DATA_AT + len.next_multiple_of(extension::ALIGNMENT);
        }
    }

    fn open_backing(
        &self,
        file: &Shared,
        companions: &mut dyn Companions,
    ) -> Result<Option<Shared>> {
        let at = self.get(header::BACKING_FILE_OFFSET);
        let len = self.get(header::BACKING_FILE_SIZE);
        let Some(name) = backing_name(file, at, len, Qcow2::NAME)? else {
            return Ok(None);
        };

        let backing = match self.extension(extension::BACKING_FORMAT) {
            Some(b"raw") => companions.open_raw_backing(&name)?,
            _ => companions.open_backing(&name)?,
        };
        Ok(Some(backing))
    }

    fn open_data_file(&self, companions: &mut dyn Companions) -> Result<Option<Shared>> {
        if !self.has(feature::EXTERNAL_DATA) {
            return Ok(None);
        }

        let name = self
            .extension(extension::DATA_FILE)
            .context("the qcow2 file keeps its data in another file, which it does not name")?;
        let file = companions.open(&String::from_utf8_lossy(name), Role::DataFile)?;
        Ok(Some(file))
    }
}

/// The name of a backing file, as all of QEMU's formats store it: `len` bytes from `at` on.
pub fn backing_name(file: &Shared, at: u64, len: u64, container: &str) -> Result<Option<String>> {
    if at == 0 || len == 0 {
        return Ok(None);
    }
    let name = file.read_exact_vec(at, to_usize(len.min(MAX_BACKING_NAME)), container)?;
    Ok(Some(String::from_utf8_lossy(&name).into_owned()))
}

impl Qcow2 {
    fn cluster_size(&self) -> u64 {
        1 << self.cluster_bits
    }

    fn l2_entry_size(&self) -> u64 {
        if self.has_subclusters {
            EXTENDED_L2_ENTRY_SIZE
        } else {
            L2_ENTRY_SIZE
        }
    }

    /// Where an L2 table is, or 0 if none of its clusters was ever written.
    fn l2_table(&self, index: u64) -> Result<u64> {
        ensure!(
            index < self.l1_entries,
            "the qcow2 file is corrupt: its first table is too short for its size"
        );
        let entry = self
            .file
            .read_entry(self.l1_table, index, L1_ENTRY, Self::NAME)?;
        Ok(entry & OFFSET_BITS)
    }

    /// The subcluster that holds `offset`, in a cluster that starts at `cluster_at` in the file.
    fn subcluster(&self, offset: u64, cluster_at: Option<u64>, bitmap: u64) -> Result<Block> {
        let size = self.cluster_size() / SUBCLUSTERS;
        let index = offset % self.cluster_size() / size;
        let is_set = |bit: u64| bitmap >> bit & 1 != 0;

        let is_stored = is_set(index);
        let is_zero = is_set(SUBCLUSTERS + index);
        let content = match cluster_at {
            _ if !is_stored && is_zero => Content::Zero,
            _ if !is_stored => Content::Absent,
            Some(start) if !is_zero => Content::Stored {
                at: start + index * size,
            },
            _ => bail!("the qcow2 file is corrupt: a table entry contradicts itself"),
        };
        Ok(Block::around(offset, size, content))
    }
}

impl BlockMap for Qcow2 {
    const NAME: &'static str = "qcow2";

    fn locate(&self, offset: u64) -> Result<Block> {
        let cluster_size = self.cluster_size();
        let cluster = offset / cluster_size;
        let entry_size = self.l2_entry_size();
        let per_table = cluster_size / entry_size;

        let table = self.l2_table(cluster / per_table)?;
        if table == 0 {
            let covered = cluster_size * per_table;
            return Ok(Block::around(offset, covered, Content::Absent));
        }

        let entry_at = table + cluster % per_table * entry_size;
        let entry = self
            .file
            .read_exact_vec(entry_at, to_usize(entry_size), Self::NAME)?;
        let descriptor = L2_DESCRIPTOR.of(&entry);
        if descriptor & COMPRESSED != 0 {
            let key = descriptor & (COMPRESSED - 1);
            return Ok(Block::around(offset, cluster_size, Content::Packed { key }));
        }

        let at = descriptor & OFFSET_BITS;
        ensure!(
            table.is_multiple_of(cluster_size) && at.is_multiple_of(cluster_size),
            "the qcow2 file is corrupt: a table entry is not aligned to a cluster"
        );

        let is_allocated = at != 0 || (self.has_data_file && descriptor & COPIED != 0);
        if self.has_subclusters {
            return self.subcluster(offset, is_allocated.then_some(at), L2_BITMAP.of(&entry));
        }

        let content = if descriptor & READS_AS_ZERO != 0 {
            Content::Zero
        } else if is_allocated {
            Content::Stored { at }
        } else {
            Content::Absent
        };
        Ok(Block::around(offset, cluster_size, content))
    }

    /// The key is a byte of the file, and above that the count of further sectors that the packed
    /// bytes reach into. The count has just the bits that twice a cluster's sectors need.
    fn unpack(&self, key: u64) -> Result<Vec<u8>> {
        let count_bits = (2 * self.cluster_size() / PACKED_SECTOR).ilog2();
        let offset_bits = COMPRESSED.ilog2() - count_bits;
        let at = key & ((1 << offset_bits) - 1);
        let sectors = (key >> offset_bits) + 1;

        // The last cluster of a file may end within its last sector.
        let len = sectors * PACKED_SECTOR - at % PACKED_SECTOR;
        let packed = self.file.read_vec(at, to_usize(len))?;

        let mut cluster = vec![0; to_usize(self.cluster_size())];
        match self.codec {
            Codec::Deflate => DeflateDecoder::new(&packed[..]).read_exact(&mut cluster)?,
            Codec::Zstd => unpack_zstd(&packed, &mut cluster)?,
        }
        Ok(cluster)
    }
}

#[cfg(feature = "zstd")]
fn unpack_zstd(packed: &[u8], cluster: &mut [u8]) -> Result<()> {
    let mut decoder = zstd::Decoder::with_buffer(packed)?;
    Ok(decoder.read_exact(cluster)?)
}

#[cfg(not(feature = "zstd"))]
fn unpack_zstd(_packed: &[u8], _cluster: &mut [u8]) -> Result<()> {
    use crate::image::format::{Compression, Format};

    Err(Format::Stream(Compression::Zstd).left_out())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn extensions_are_padded_and_end_at_type_zero() {
        let mut bytes = vec![0; 72];
        bytes[7] = 2;
        bytes.extend(b"\0\0\0\x01\0\0\0\x01x.......");
        bytes.extend(b"\xE2\x79\x2A\xCA\0\0\0\x03raw.....");
        bytes.extend(b"\0\0\0\0\0\0\0\0");
        bytes.extend(b"\0\0\0\x02\0\0\0\0");
        let header = Header(bytes);

        let format = header.extension(extension::BACKING_FORMAT);
        assert_eq!(format, Some(&b"raw"[..]));
        assert_eq!(header.extension(2), None);
    }
}
