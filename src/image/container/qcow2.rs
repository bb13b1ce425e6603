//! QEMU's qcow2, versions 2 and 3: two levels of tables, with compressed clusters and a backing file.

use std::io::Read;

use anyhow::{Result, bail, ensure};

use super::blocks::{Block, BlockMap, Blocks, nth};
use crate::base::units::to_usize;
use crate::image::Shared;
use crate::image::bytes::be;
use crate::image::open::Opener;

const OFFSET_BITS: u64 = 0x00FF_FFFF_FFFF_FE00;
const COMPRESSED: u64 = 1 << 62;
const BACKING_FORMAT: u64 = 0xE279_2ACA;
/// Of the incompatible features: dirty reference counts, which reading does not use, and the two below.
const KNOWN_FEATURES: u64 = 1 | OWN_COMPRESSION | SUBCLUSTERS;
const OWN_COMPRESSION: u64 = 1 << 3;
const SUBCLUSTERS: u64 = 1 << 4;

struct Qcow2 {
    file: Shared,
    cluster_bits: u64,
    l1_table: u64,
    l1_entries: u64,
    /// 16 where a bitmap of 32 subclusters follows each entry.
    entry_size: u64,
    zstd: bool,
}

pub fn open(file: Shared, opener: &mut Opener) -> Result<Shared> {
    let header = file.read_vec(0, 4096)?;
    ensure!(
        header.len() >= 112,
        "the qcow2 file is cut short within its header"
    );
    let (version, cluster_bits) = (be(&header, 4, 4), be(&header, 20, 4));
    ensure!(
        matches!(version, 2 | 3),
        "qcow version {version} is not supported; convert it with qemu-img"
    );
    ensure!(
        be(&header, 32, 4) == 0,
        "the qcow2 file is encrypted, which is not supported; decrypt it with qemu-img convert"
    );
    ensure!(
        (9..=21).contains(&cluster_bits),
        "the qcow2 header is corrupt: its cluster size is impossible"
    );
    let (features, header_len) = if version == 3 {
        (be(&header, 72, 8), to_usize(be(&header, 100, 4)))
    } else {
        (0, 72)
    };
    match features & !KNOWN_FEATURES {
        0 => {}
        2 => bail!("the qcow2 file is marked as corrupt; repair a copy with qemu-img check -r all"),
        4 => bail!(
            "the qcow2 file keeps its data in an external file, which is not supported; convert it with qemu-img"
        ),
        unknown => {
            bail!("the qcow2 file needs the features 0x{unknown:X}, which are not supported")
        }
    }
    let backing = match (be(&header, 8, 8), be(&header, 16, 4)) {
        (0, _) | (_, 0) => None,
        (at, len) => {
            let name =
                String::from_utf8_lossy(&file.exactly(at, to_usize(len.min(1024)), Qcow2::NAME)?)
                    .into_owned();
            Some(opener.backing(
                &name,
                extension(&header, header_len, BACKING_FORMAT) == Some(b"raw"),
            )?)
        }
    };
    let (entry_size, zstd) = (
        if features & SUBCLUSTERS != 0 { 16 } else { 8 },
        features & OWN_COMPRESSION != 0 && header[104] == 1,
    );
    let map = Qcow2 {
        file: file.clone(),
        cluster_bits,
        l1_table: be(&header, 40, 8),
        l1_entries: be(&header, 36, 4),
        entry_size,
        zstd,
    };
    Blocks::new(map, file, be(&header, 24, 8))
        .over(backing)
        .share()
}

fn extension(header: &[u8], mut at: usize, wanted: u64) -> Option<&[u8]> {
    loop {
        let (kind, len) = (
            Some(be(header, at, 4)).filter(|&kind| kind != 0)?,
            to_usize(be(header, at + 4, 4)),
        );
        let body = header.get(at + 8..)?.get(..len)?;
        if kind == wanted {
            return Some(body);
        }
        at += 8 + len.next_multiple_of(8);
    }
}

impl BlockMap for Qcow2 {
    const NAME: &'static str = "qcow2";

    fn locate(&self, offset: u64) -> Result<(Block, u64, u64)> {
        let size = 1 << self.cluster_bits;
        let (per_table, cluster) = (size / self.entry_size, offset / size);
        ensure!(
            cluster / per_table < self.l1_entries,
            "the qcow2 file is corrupt: its first table is too short for its size"
        );
        let table = be(
            &self.file.exactly(
                self.l1_table.saturating_add(cluster / per_table * 8),
                8,
                Self::NAME,
            )?,
            0,
            8,
        ) & OFFSET_BITS;
        if table == 0 {
            return nth(Block::Absent, offset, size * per_table);
        }
        let bytes = self.file.exactly(
            table + cluster % per_table * self.entry_size,
            to_usize(self.entry_size),
            Self::NAME,
        )?;
        let (entry, at) = (be(&bytes, 0, 8), be(&bytes, 0, 8) & OFFSET_BITS);
        if entry & COMPRESSED != 0 {
            return nth(Block::Packed(entry & (COMPRESSED - 1)), offset, size);
        }
        ensure!(
            (table | at).is_multiple_of(size),
            "the qcow2 file is corrupt: a table entry is not aligned to a cluster"
        );
        let (piece, is_zero, is_stored) = match self.entry_size {
            8 => (size, entry & 1 != 0, at != 0),
            _ => {
                let bits = be(&bytes, 8, 8) >> (offset % size / (size / 32));
                (size / 32, bits >> 32 & 1 != 0, bits & 1 != 0)
            }
        };
        let block = if is_zero {
            Block::Zero
        } else if is_stored {
            Block::Stored(at + offset % size / piece * piece)
        } else {
            Block::Absent
        };
        nth(block, offset, piece)
    }

    fn unpack(&self, key: u64) -> Result<Vec<u8>> {
        let offset_bits = 62 - (self.cluster_bits - 8);
        let (at, sectors) = (key & ((1 << offset_bits) - 1), (key >> offset_bits) + 1);
        // The last cluster of a file may end within its last sector.
        let packed = self.file.read_vec(at, to_usize(sectors * 512 - at % 512))?;
        let mut decoder: Box<dyn Read> = match self.zstd {
            false => Box::new(flate2::bufread::DeflateDecoder::new(&packed[..])),
            #[cfg(feature = "zstd")]
            true => Box::new(zstd::Decoder::with_buffer(&packed[..])?.single_frame()),
            #[cfg(not(feature = "zstd"))]
            true => bail!("this build cannot unpack zstd; build it with that cargo feature"),
        };
        let mut cluster = vec![0; 1 << self.cluster_bits];
        decoder.read_exact(&mut cluster)?;
        Ok(cluster)
    }
}
