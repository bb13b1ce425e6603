//! The volumes on which readers are judged, and the devices in which they find them.

use anyhow::Result;

use crate::base::finding::Finding;
use crate::base::units::{Extent, Offset};
use crate::disk::Disk;
use crate::partition::Scheme;
use crate::volume::{FsType, Probe, Volume};

/// That of a card, a stick and nearly every disk.
pub const USUAL_SECTOR: u64 = 512;

/// A selected volume, sound or not.
pub struct Subject<'d> {
    pub start: Offset,
    pub partition: Option<u32>,
    /// Or why this program cannot read it.
    pub volume: Result<&'d Volume, &'d Finding>,
    /// Its partition, or else the rest of the disk.
    extent: Extent,
}

impl<'d> Subject<'d> {
    pub fn all(disk: &'d Disk) -> Result<Vec<Self>> {
        let mut subjects = Vec::new();
        for candidate in disk.selected() {
            let volume = match disk.probe(candidate)? {
                Probe::Volume(volume) => Ok(volume.as_ref()),
                Probe::Damaged(finding, _) => Err(finding.as_ref()),
                _ => continue,
            };

            let site = candidate.site;
            let end = site.limit.unwrap_or(Offset(u64::MAX));
            subjects.push(Self {
                start: site.start,
                partition: site.partition,
                volume,
                extent: Extent::between(site.start, end),
            });
        }
        Ok(subjects)
    }

    pub fn is_exfat(&self) -> bool {
        self.volume
            .is_ok_and(|volume| volume.geometry.fs_type == FsType::ExFat)
    }

    /// The volume as a device of its own, where a reader has no MBR or GPT to get through.
    pub fn without_table(&self, disk: &Disk) -> Result<Option<Device>> {
        if has_pc_table(disk) {
            return Ok(None);
        }
        Device::new(disk, self.extent).map(Some)
    }

    /// The volume's partition as this program reads the table.
    pub fn as_listed(&self, disk: &Disk) -> Result<Device> {
        Device::new(disk, self.extent)
    }
}

/// False also where the user has set the table aside.
pub fn has_pc_table(disk: &Disk) -> bool {
    matches!(disk.table.scheme, Scheme::Mbr | Scheme::Gpt) && disk.selection.offset.is_none()
}

#[derive(Clone, Copy)]
pub struct Device {
    /// As far as the image has it.
    pub extent: Extent,
    /// `None` where neither a table nor the image's container tells.
    pub known_sector_size: Option<u64>,
}

impl Device {
    pub fn new(disk: &Disk, extent: Extent) -> Result<Self> {
        let by_table = has_pc_table(disk).then_some(disk.table.sector_size);
        Ok(Self {
            extent: extent.take(Offset(disk.image.size()?) - extent.start),
            known_sector_size: by_table.or(disk.image.sector_size()),
        })
    }

    /// For a reader that does not stop at the end of a partition.
    pub fn to_end_of(disk: &Disk, start: Offset) -> Result<Self> {
        Self::new(disk, Extent::between(start, Offset(u64::MAX)))
    }

    pub fn sector_size(self) -> u64 {
        self.known_sector_size.unwrap_or(USUAL_SECTOR)
    }
}
