//! Bytes, sectors and clusters as separate types. Sums saturate, so a number from a hostile disk lands past
//! the end of the image and not on some other byte.

use std::fmt;
use std::ops::{Add, Sub};

use schemars::JsonSchema;
use serde::Serialize;

macro_rules! address {
    ($(#[$doc:meta])* $name:ident($int:ty)) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, JsonSchema)]
        #[serde(transparent)]
        pub struct $name(pub $int);

        impl Add<$int> for $name {
            type Output = Self;
            fn add(self, count: $int) -> Self {
                Self(self.0.saturating_add(count))
            }
        }

        impl Sub for $name {
            type Output = $int;
            fn sub(self, earlier: Self) -> $int {
                self.0.saturating_sub(earlier.0)
            }
        }

        /// `0x4CAF`; with `{:#}`, `0x4CAF (19631)`.
        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                write!(f, "0x{:X}", self.0)?;
                if f.alternate() && self.0 > 9 { write!(f, " ({})", self.0) } else { Ok(()) }
            }
        }
    };
}

address! {
    /// A byte, counted from the start of the unpacked disk.
    Offset(u64)
}
address! {
    /// A sector, counted from the start of the disk in the disk's sectors.
    Lba(u64)
}
address! {
    /// A cluster number. The first that holds data is 2.
    Cluster(u32)
}

impl Cluster {
    pub const FIRST: Self = Self(2);
}

impl Offset {
    pub fn lba(self, sector_size: u64) -> Lba {
        Lba(self.0 / sector_size)
    }

    /// The start of the `unit`-sized piece that holds this byte, where pieces are counted from `origin`.
    pub fn floor(self, origin: Offset, unit: u64) -> Offset {
        origin + (self - origin) / unit * unit
    }

    pub fn back(self, bytes: u64) -> Offset {
        Offset(self.0.saturating_sub(bytes))
    }
}

impl Lba {
    pub fn offset(self, sector_size: u64) -> Offset {
        Offset(self.0.saturating_mul(sector_size))
    }
}

/// Consecutive bytes of the disk.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Extent {
    pub start: Offset,
    pub len: u64,
}

impl Extent {
    pub fn new(start: Offset, len: u64) -> Self {
        Self { start, len }
    }

    pub fn between(start: Offset, end: Offset) -> Self {
        Self {
            start,
            len: end - start,
        }
    }

    pub fn end(self) -> Offset {
        self.start + self.len
    }

    pub fn last(self) -> Offset {
        self.start + self.len.saturating_sub(1)
    }

    pub fn contains(self, offset: Offset) -> bool {
        self.start <= offset && offset < self.end()
    }

    pub fn overlap(self, other: Extent) -> Option<Extent> {
        let shared = Self::between(self.start.max(other.start), self.end().min(other.end()));
        (shared.len > 0).then_some(shared)
    }

    pub fn take(self, len: u64) -> Self {
        Self::new(self.start, self.len.min(len))
    }

    pub fn skip(self, len: u64) -> Self {
        Self::between(self.start + len, self.end())
    }

    pub fn pieces(self, size: u64) -> impl Iterator<Item = Extent> {
        (0..self.len.div_ceil(size)).map(move |index| self.skip(index * size).take(size))
    }
}

/// Shortens a list of extents to its first `len` bytes.
pub fn truncate(extents: &mut Vec<Extent>, mut len: u64) {
    extents.retain_mut(|extent| {
        *extent = extent.take(len);
        len -= extent.len;
        extent.len > 0
    });
}

/// The `len` bytes that start `skip` bytes into a list of extents.
pub fn slice(extents: &[Extent], mut skip: u64, len: u64) -> Vec<Extent> {
    let mut rest = Vec::new();
    for extent in extents {
        rest.push(extent.skip(skip));
        skip = skip.saturating_sub(extent.len);
    }
    truncate(&mut rest, len);
    rest
}

/// Consecutive clusters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Run {
    pub first: Cluster,
    pub count: u32,
}

impl Run {
    pub fn new(first: Cluster, count: u32) -> Self {
        Self { first, count }
    }

    pub fn between(first: Cluster, end: Cluster) -> Self {
        Self {
            first,
            count: end - first,
        }
    }

    pub fn end(self) -> Cluster {
        self.first + self.count
    }

    pub fn last(self) -> Cluster {
        self.first + self.count.saturating_sub(1)
    }

    pub fn contains(self, cluster: Cluster) -> bool {
        self.first <= cluster && cluster < self.end()
    }

    pub fn clusters(self) -> impl DoubleEndedIterator<Item = Cluster> {
        (self.first.0..self.end().0).map(Cluster)
    }

    /// Adds this run to the end of `runs`, as part of the last one if it follows on from it.
    pub fn append_to(self, runs: &mut Vec<Run>) {
        match runs.last_mut() {
            _ if self.count == 0 => {}
            Some(last) if last.end() == self.first => last.count += self.count,
            _ => runs.push(self),
        }
    }
}

impl fmt::Display for Run {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.count > 1 {
            write!(f, "{}-{}", self.first, self.last())
        } else {
            write!(f, "{}", self.first)
        }
    }
}

pub fn cluster_count(runs: &[Run]) -> u64 {
    runs.iter().map(|run| u64::from(run.count)).sum()
}

/// A length or index for a slice. Saturates where `usize` is narrower.
pub fn to_usize(value: impl Into<u64>) -> usize {
    usize::try_from(value.into()).unwrap_or(usize::MAX)
}

/// A count of clusters. Saturates.
pub fn to_u32(value: u64) -> u32 {
    u32::try_from(value).unwrap_or(u32::MAX)
}

/// True when every byte is zero. Works on blocks so that it vectorises.
pub fn is_zero(bytes: &[u8]) -> bool {
    bytes
        .chunks(256)
        .all(|block| block.iter().fold(0, |any, byte| any | byte) == 0)
}
