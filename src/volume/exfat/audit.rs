//! Faults in an exFAT volume's own structures.

use anyhow::Result;

use super::boot_fields::*;
use super::{ExFat, boot, entry_fields};
use crate::base::code;
use crate::base::finding::Finding;
use crate::base::units::Cluster;
use crate::volume::Volume;

impl ExFat {
    pub(super) fn audit_volume(&self, volume: &Volume) -> Result<Vec<Finding>> {
        let (geometry, mut findings) = (&volume.geometry, Vec::new());
        let flags = VOLUME_FLAGS.u16(&self.boot);
        if volume.backup_in_use.is_none() && flags & 6 != 0 {
            let why = if flags & 2 != 0 {
                "was not unmounted cleanly"
            } else {
                "met a media failure"
            };
            findings.push(
                code::DIRTY
                    .at(
                        VOLUME_FLAGS.offset(geometry.start),
                        format!("VolumeFlags says that the volume {why}"),
                    )
                    .versus("clean", "dirty"),
            );
        }
        if volume
            .findings
            .iter()
            .all(|finding| finding.code != &code::BOOT_CHECKSUM)
            && volume.backup_in_use.is_none()
        {
            let backup = geometry.sectors(REGION_SECTORS, REGION_SECTORS).start;
            let ((main, _), (sum, wrong)) = (
                boot::region_sum(&volume.image, geometry.start, geometry.sector_size)?,
                boot::region_sum(&volume.image, backup, geometry.sector_size)?,
            );
            if sum != main || wrong.is_some() {
                let (why, found) = wrong
                    .map_or(("differs from the main one", sum), |(_, stored)| {
                        ("is damaged", if stored == main { sum } else { stored })
                    });
                findings.push(
                    code::BOOT_BACKUP_DIFFERS
                        .at(backup, format!("the backup boot region {why}"))
                        .versus(
                            format!("the checksum 0x{main:08X}"),
                            format!("0x{found:08X}"),
                        ),
                );
            }
        }
        if let Some(raw) = volume
            .table()
            .raw(Cluster(0))?
            .filter(|&raw| raw != 0xFFFF_FFF8)
        {
            let finding = code::MEDIA_MISMATCH.at(
                volume.entry_extent(Cluster(0)).start,
                format!("FAT entry 0 is {}", volume.raw_text(raw)),
            );
            findings.push(finding.versus("0xFFFFFFF8", volume.raw_text(raw)));
        }
        findings.extend(self.table_faults(volume)?);
        Ok(findings)
    }

    fn table_faults(&self, volume: &Volume) -> Result<Vec<Finding>> {
        let Some(tables) = self.tables.get() else {
            return Ok(Vec::new());
        };
        let root = volume
            .geometry
            .cluster_offset(volume.geometry.root_cluster().unwrap_or_default());
        let needed = u64::from(volume.geometry.clusters).div_ceil(8);
        let bitmap = match &tables.bitmap {
            None => Some(
                code::BITMAP
                    .at(root, "the root directory has no allocation bitmap")
                    .versus("a bitmap", "none"),
            ),
            Some(entry) if entry.size < needed => Some(
                code::BITMAP
                    .at(
                        entry.offset,
                        "the allocation bitmap is too short for the clusters",
                    )
                    .versus(format!("{needed} bytes"), entry.size),
            ),
            Some(_) => None,
        };
        let upcase = match &tables.upcase_entry {
            None => Some(
                code::UPCASE_TABLE
                    .at(root, "the root directory has no up-case table")
                    .versus("a table", "none"),
            ),
            Some((entry, sum)) if tables.upcase.is_none() => {
                let stored = volume
                    .slot_bytes(entry)?
                    .first()
                    .map_or(0, |slot| entry_fields::TABLE_CHECKSUM.u32(slot));
                let finding = code::UPCASE_TABLE.at(
                    entry.offset,
                    "the up-case table is empty or fails its checksum; Unicode's own rules are used",
                );
                Some(finding.versus(format!("0x{sum:08X}"), format!("0x{stored:08X}")))
            }
            Some(_) => None,
        };
        Ok(bitmap.into_iter().chain(upcase).collect())
    }
}
