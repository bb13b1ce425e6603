//! Entries of the file allocation table. It is read through a small window, never loaded whole.

use std::borrow::Cow;

use anyhow::Result;

use super::{FsType, Volume};
use crate::base::units::{Cluster, Extent, Run, to_usize};
use crate::layout::field::Role;
use crate::layout::section::{Annotation, Half, Record, Value};

/// Even, so that a window of 12-bit entries starts on a byte.
const WINDOW: u32 = 1024;

/// What a FAT entry says of its cluster.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Link {
    Free,
    Next(Cluster),
    End,
    Bad,
    Reserved,
    OutOfRange,
}

impl std::fmt::Display for Link {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Self::Next(cluster) => return write!(f, "next {cluster}"),
            Self::Free => "free",
            Self::End => "end of chain",
            Self::Bad => "bad cluster",
            Self::Reserved => "reserved value",
            Self::OutOfRange => "out of range",
        })
    }
}

/// Entry `index` of a table that starts at `bytes[0]`, as stored.
#[inline]
pub fn decode(fs_type: FsType, bytes: &[u8], index: usize) -> Option<u32> {
    Some(match fs_type {
        FsType::Fat12 => {
            let pair = u16::from_le_bytes(*bytes.get(index + index / 2..)?.first_chunk()?);
            u32::from(if index.is_multiple_of(2) {
                pair & 0xFFF
            } else {
                pair >> 4
            })
        }
        FsType::Fat16 => u32::from(u16::from_le_bytes(*bytes.as_chunks().0.get(index)?)),
        _ => u32::from_le_bytes(*bytes.as_chunks().0.get(index)?),
    })
}

pub struct TableReader<'v> {
    pub volume: &'v Volume,
    pub copy: u32,
    window: Cow<'v, [u8]>,
    base: Option<u32>,
}

impl TableReader<'_> {
    /// The entry as stored. `None` where the image ends before it.
    #[inline]
    pub fn raw(&mut self, cluster: Cluster) -> Result<Option<u32>> {
        let (geometry, base) = (&self.volume.geometry, cluster.0 / WINDOW * WINDOW);
        if self.base != Some(base) {
            let extent = geometry.entries_extent(self.copy, Run::new(Cluster(base), WINDOW));
            self.window = self
                .volume
                .read(extent.take(geometry.fat_extent(self.copy).end() - extent.start))?;
            self.base = Some(base);
        }
        Ok(decode(
            geometry.fs_type,
            &self.window,
            to_usize(cluster.0 - base),
        ))
    }

    #[inline]
    pub fn link(&mut self, cluster: Cluster) -> Result<Option<Link>> {
        Ok(self.raw(cluster)?.map(|raw| self.volume.meaning(raw)))
    }
}

impl Volume {
    pub fn table(&self) -> TableReader<'_> {
        self.table_copy(self.fat)
    }

    pub fn table_copy(&self, copy: u32) -> TableReader<'_> {
        TableReader {
            volume: self,
            copy,
            window: Cow::Borrowed(&[]),
            base: None,
        }
    }

    #[inline]
    pub fn meaning(&self, raw: u32) -> Link {
        let fs_type = self.geometry.fs_type;
        match raw & fs_type.mask() {
            value if self.geometry.has(Cluster(value)) => Link::Next(Cluster(value)),
            0 => Link::Free,
            value
                if value > fs_type.bad_mark()
                    && (fs_type != FsType::ExFat || value == u32::MAX) =>
            {
                Link::End
            }
            value if value == fs_type.bad_mark() => Link::Bad,
            value if value == 1 || value >= fs_type.mask() - 15 => Link::Reserved,
            _ => Link::OutOfRange,
        }
    }

    /// Where a cluster's entry lies in the FAT being read.
    pub fn entry_extent(&self, cluster: Cluster) -> Extent {
        self.geometry.entries_extent(self.fat, Run::new(cluster, 1))
    }

    /// An entry's value with as many digits as the entry has: `0x0FFFFFFF`, `0xFFF`.
    pub fn raw_text(&self, raw: u32) -> String {
        format!(
            "0x{raw:0digits$X}",
            digits = to_usize(self.geometry.fs_type.entry_bits() / 4)
        )
    }

    /// The entries of a FAT copy that have a byte in `window` and are not free.
    pub fn describe_table(&self, copy: u32, window: Extent) -> Result<Record> {
        let geometry = &self.geometry;
        let (first, last) = (
            geometry.entry_at(copy, window.start),
            geometry.entry_at(copy, window.end()),
        );
        let (mut table, mut fields) = (self.table_copy(copy), Vec::new());
        for cluster in Run::between(first, last + 1).clusters() {
            if let Some(raw) = table
                .raw(cluster)?
                .filter(|&raw| raw != 0 || cluster < Cluster::FIRST)
            {
                fields.push(self.annotate_entry(copy, cluster, raw)?);
            }
        }
        Ok(Record {
            origin: geometry.fat_extent(copy).start,
            headline: None,
            findings: Vec::new(),
            fields,
        })
    }

    pub fn annotate_entry(&self, copy: u32, cluster: Cluster, raw: u32) -> Result<Annotation> {
        let (fs_type, extent) = (
            self.geometry.fs_type,
            self.geometry.entries_extent(copy, Run::new(cluster, 1)),
        );
        let bytes = self.read(extent)?.into_owned();
        let mut meaning = match (cluster.0, self.meaning(raw)) {
            (0, _) => format!("media byte 0x{:02X}", raw & 0xFF),
            (1, _) => self.status_bits(raw),
            _ if !self.geometry.has(cluster) => {
                format!("{} past the last cluster", self.raw_text(raw))
            }
            (_, link @ (Link::Reserved | Link::OutOfRange)) => {
                format!("{} {link}", self.raw_text(raw))
            }
            (_, link) => link.to_string(),
        };
        let half = (fs_type == FsType::Fat12).then(|| {
            let (nibbles, half) = match cluster.0 % 2 {
                0 => (
                    format!("{:02X} _{:X}", raw & 0xFF, raw >> 8),
                    Half::HighOfLast,
                ),
                _ => (
                    format!("{:X}_ {:02X}", raw & 0xF, raw >> 4),
                    Half::LowOfFirst,
                ),
            };
            meaning = format!("[{nibbles}] {meaning}");
            half
        });
        let (name, value) = (format!("FAT[{cluster}]").into(), Value::Number(raw.into()));
        Ok(Annotation {
            extent,
            name,
            role: Role::Placement,
            raw: bytes,
            value,
            meaning,
            half,
        })
    }

    /// The bits of entry 1 that are set while the volume is clean and has met no disk error.
    pub fn status_masks(&self) -> Option<(u32, u32)> {
        match self.geometry.fs_type {
            FsType::Fat16 => Some((0x8000, 0x4000)),
            FsType::Fat32 => Some((0x0800_0000, 0x0400_0000)),
            _ => None,
        }
    }

    fn status_bits(&self, raw: u32) -> String {
        let Some((clean, no_error)) = self.status_masks() else {
            return "reserved".to_owned();
        };
        let state = if raw & clean != 0 { "clean" } else { "dirty" };
        format!(
            "{state}, {}",
            if raw & no_error != 0 {
                "no disk error"
            } else {
                "disk error"
            }
        )
    }
}
