//! VMware's VMDK: a text descriptor that lists flat and sparse extents, or one sparse extent that holds it.

use anyhow::{Context, Result, bail, ensure};

use super::blocks::{Block, BlockMap, Blocks, MAX_PACKED, drain, nth};
use crate::base::units::to_usize;
use crate::image::Shared;
use crate::image::bytes::le;
use crate::image::open::Opener;
use crate::image::split::{Piece, join};

const MAGIC: &[u8] = b"KDMV";
const MAX_DESCRIPTOR: usize = 1 << 20;
const COMPRESSED: u64 = 1 << 16;
const AT_END: u64 = u64::MAX;

struct SparseExtent {
    file: Shared,
    directory: u64,
    grain_size: u64,
    per_table: u64,
    compressed: bool,
}

pub fn recognises(head: &[u8]) -> bool {
    head.starts_with(MAGIC) || head.starts_with(b"# Disk DescriptorFile")
}

fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes.split(|&byte| byte == 0).next().unwrap_or_default()).into_owned()
}

fn setting<'d>(descriptor: &'d str, key: &str) -> Option<&'d str> {
    descriptor
        .lines()
        .filter_map(|line| line.split_once('='))
        .find(|(name, _)| name.trim() == key)
        .map(|(_, value)| value.trim().trim_matches('"'))
}

pub fn open(file: Shared, opener: &mut Opener) -> Result<Shared> {
    let header = file.read_vec(0, 512)?;
    let (at, len) = if header.starts_with(MAGIC) {
        (
            le(&header, 28, 8).saturating_mul(512),
            to_usize(le(&header, 36, 8).saturating_mul(512)),
        )
    } else {
        (0, MAX_DESCRIPTOR)
    };
    let descriptor = text(&file.read_vec(at, len.min(MAX_DESCRIPTOR))?);
    ensure!(
        setting(&descriptor, "encryption.keySafe").is_none(),
        "the VMDK file is encrypted, which is not supported"
    );
    let parent = setting(&descriptor, "parentFileNameHint")
        .map(|name| opener.backing(name, false))
        .transpose()?;
    if header.starts_with(MAGIC) {
        return sparse(file, parent);
    }
    ensure!(
        setting(&descriptor, "ddb.adapterType").is_some() || descriptor.contains("#DDB"),
        "the VMDK descriptor is cut short"
    );
    let (mut pieces, mut start) = (Vec::new(), 0u64);
    for line in descriptor.lines().filter(|line| {
        ["RW ", "RDONLY ", "NOACCESS "]
            .iter()
            .any(|access| line.starts_with(access))
    }) {
        let (mut parts, corrupt) = (line.split('"'), || {
            format!("the VMDK descriptor has the corrupt line: {line}")
        });
        let words: Vec<_> = parts
            .next()
            .unwrap_or_default()
            .split_whitespace()
            .collect();
        let sectors = |text: &str| {
            text.trim()
                .parse::<u64>()
                .ok()
                .and_then(|count| count.checked_mul(512))
        };
        let (len, name) = (
            words
                .get(1)
                .and_then(|word| sectors(word))
                .with_context(corrupt)?,
            parts.next().unwrap_or_default(),
        );
        let source = match words.get(2).copied() {
            Some("ZERO") => None,
            Some("FLAT" | "VMFS") => Some(opener.sibling(name, "extent")?),
            Some("SPARSE") => {
                let behind = parent.clone().map(|source| {
                    join(
                        SparseExtent::NAME,
                        vec![Piece {
                            source: Some(source),
                            skip: start,
                            len,
                        }],
                    )
                });
                Some(sparse(opener.sibling(name, "extent")?, behind)?)
            }
            kind => bail!(
                "VMDK extents of the type {} are not supported; convert it with qemu-img",
                kind.with_context(corrupt)?
            ),
        };
        pieces.push(Piece {
            source,
            skip: parts.next().and_then(sectors).unwrap_or(0),
            len,
        });
        start = start.saturating_add(len);
    }
    ensure!(
        !pieces.is_empty() && start < 1 << 62,
        "the VMDK descriptor lists no usable extents"
    );
    Ok(join(SparseExtent::NAME, pieces))
}

fn sparse(file: Shared, parent: Option<Shared>) -> Result<Shared> {
    let mut header = file.exactly(0, 512, SparseExtent::NAME)?;
    if le(&header, 56, 8) == AT_END {
        header = file.exactly(file.size()?.saturating_sub(1024), 512, SparseExtent::NAME)?;
    }
    ensure!(
        header.starts_with(MAGIC) && le(&header, 56, 8) != AT_END,
        "the VMDK file is cut short or corrupt: its header or footer is missing"
    );
    let (grain_size, per_table) = (le(&header, 20, 8).saturating_mul(512), le(&header, 44, 4));
    ensure!(
        grain_size.is_power_of_two() && grain_size <= MAX_PACKED && per_table > 0,
        "the VMDK header is corrupt: its sizes are impossible"
    );
    let (directory, compressed) = (
        le(&header, 56, 8).saturating_mul(512),
        le(&header, 8, 4) & COMPRESSED != 0,
    );
    let map = SparseExtent {
        file: file.clone(),
        directory,
        grain_size,
        per_table,
        compressed,
    };
    Blocks::new(map, file, le(&header, 12, 8).saturating_mul(512))
        .over(parent)
        .share()
}

impl BlockMap for SparseExtent {
    const NAME: &'static str = "VMDK";

    fn locate(&self, offset: u64) -> Result<(Block, u64, u64)> {
        let (grain, word) = (offset / self.grain_size, |at: u64| {
            self.file
                .exactly(at, 4, Self::NAME)
                .map(|bytes| le(&bytes, 0, 4))
        });
        let table = word(self.directory.saturating_add(grain / self.per_table * 4))?;
        if table == 0 {
            return nth(Block::Absent, offset, self.grain_size * self.per_table);
        }
        let block = match word(table * 512 + grain % self.per_table * 4)? {
            0 => Block::Absent,
            1 => Block::Zero,
            sector if self.compressed => Block::Packed(sector * 512),
            sector => Block::Stored(sector * 512),
        };
        nth(block, offset, self.grain_size)
    }

    /// A grain's sector and its length come before its zlib stream.
    fn unpack(&self, at: u64) -> Result<Vec<u8>> {
        let len = le(&self.file.exactly(at, 12, Self::NAME)?, 8, 4).min(2 * self.grain_size + 512);
        drain(
            flate2::bufread::ZlibDecoder::new(
                &self.file.exactly(at + 12, to_usize(len), Self::NAME)?[..],
            ),
            self.grain_size,
        )
    }
}
