//! The three ways to say where: a byte, a sector, a cluster.

use std::fmt;
use std::ops::{Add, Sub};

use schemars::JsonSchema;
use serde::Serialize;

/// Declares a type of address. Adding a count gives an address, subtracting an address gives a
/// count, and both saturate.
macro_rules! address {
    ($(#[$doc:meta])* $name:ident($int:ty)) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[derive(Serialize, JsonSchema)]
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

        /// `0x4CAF`; with `{:#}`, `0x4CAF (19631)`, unless the two read the same.
        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                write!(f, "0x{:X}", self.0)?;
                if f.alternate() && self.0 > 9 {
                    write!(f, " ({})", self.0)?;
                }
                Ok(())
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
    /// What an entry gives as its first cluster when it has none. In `..` it stands for the root.
    pub const NONE: Self = Self(0);
    /// The first two entries of a FAT have other uses, so there are no clusters 0 and 1.
    pub const FIRST: Self = Self(2);
}

impl Offset {
    /// The sector that holds this byte.
    pub fn lba(self, sector_size: u64) -> Lba {
        Lba(self.0 / sector_size)
    }

    /// The start of the `unit`-sized piece that holds this byte, where pieces are counted from
    /// `origin`.
    pub fn floor(self, origin: Offset, unit: u64) -> Offset {
        let whole_pieces = (self - origin) / unit;
        origin + whole_pieces * unit
    }

    /// The byte so far before this one, or else the first of the disk.
    pub fn back(self, bytes: u64) -> Offset {
        Offset(self.0.saturating_sub(bytes))
    }
}

impl Lba {
    /// The sector's first byte.
    pub fn offset(self, sector_size: u64) -> Offset {
        Offset(self.0.saturating_mul(sector_size))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn arithmetic_never_wraps() {
        assert_eq!(Offset(u64::MAX - 1) + 5, Offset(u64::MAX));
        assert_eq!(Cluster(1) - Cluster::FIRST, 0);
        assert_eq!(Offset(3).back(4), Offset(0));
        assert_eq!(Lba(1 << 60).offset(512), Offset(u64::MAX));
    }

    #[test]
    fn a_byte_rounds_down_to_its_sector_or_piece() {
        assert_eq!(Offset(1_023).lba(512), Lba(1));
        assert_eq!(Offset(75).floor(Offset(10), 32), Offset(74));
        assert_eq!(Offset(73).floor(Offset(10), 32), Offset(42));
    }

    #[test]
    fn decimal_is_added_on_request_where_it_differs() {
        assert_eq!(format!("{}", Cluster(0x4CAF)), "0x4CAF");
        assert_eq!(format!("{:#}", Cluster(0x4CAF)), "0x4CAF (19631)");
        assert_eq!(format!("{:#}", Cluster(9)), "0x9");
    }
}
