//! What a reader of partition tables has to ask about file systems, of which it knows nothing.

use crate::base::units::Offset;

/// What the layer above sees at an offset. It settles what a table's own bytes cannot.
pub trait Contents {
    /// True for a file system's first sector that is sound enough to use.
    fn starts_volume(&self, offset: Offset) -> bool;

    /// The size in bytes of the FAT volume that starts there.
    fn volume_size(&self, offset: Offset) -> Option<u64>;
}
