//! One partition, in the same terms whichever scheme lists it.

use super::kinds::Kind;
use crate::base::units::{Extent, Offset};

#[derive(Clone, Debug)]
pub struct Partition {
    /// As Linux numbers it.
    pub index: u32,
    /// As the table gives it, which may be past the end of the disk.
    pub extent: Extent,
    pub kind: Kind,
    /// It is marked as the one that a BIOS boots.
    pub active: bool,
    pub name: Option<String>,
    /// A GPT partition's own GUID, not that of its type.
    pub guid: Option<String>,
    /// Where the table describes it.
    pub entry: Offset,
    /// The index of the extended partition that holds a logical one.
    pub parent: Option<u32>,
    /// Its type or an ISO's catalogue offers it to UEFI firmware.
    pub boots_efi: bool,
}

impl Partition {
    /// A partition with only what every scheme records.
    pub(super) fn new(index: u32, extent: Extent, kind: Kind, entry: Offset) -> Self {
        Self {
            index,
            extent,
            boots_efi: kind.is_efi_system(),
            kind,
            active: false,
            name: None,
            guid: None,
            entry,
            parent: None,
        }
    }
}
