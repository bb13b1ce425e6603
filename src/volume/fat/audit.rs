//! Where a FAT volume's bookkeeping disagrees with itself.

use anyhow::Result;

use super::Fat;
use super::boot_fields::*;
use crate::base::code;
use crate::base::finding::Finding;
use crate::base::units::{Cluster, Offset};
use crate::base::words::{grouped, hex_and_decimal};
use crate::layout::field::Field;
use crate::volume::{Usage, Volume};

impl Fat {
    pub(super) fn audit_volume(&self, volume: &Volume, usage: Usage) -> Result<Vec<Finding>> {
        let origin = volume.backup_in_use.unwrap_or(volume.geometry.start);
        let findings = [
            self.backup_fault(volume)?,
            self.media_fault(volume, origin)?,
            self.dirt(volume, origin)?,
            self.fsinfo_fault(volume, usage)?,
            self.label_fault(volume, origin),
        ];
        Ok(findings.into_iter().flatten().collect())
    }

    fn backup_fault(&self, volume: &Volume) -> Result<Option<Finding>> {
        let Some(number) = self.named_sector(BACKUP_SECTOR, &volume.geometry) else {
            return Ok(None);
        };
        let extent = volume.geometry.sectors(number, 1).take(512);
        let backup = volume.read(extent)?;
        // Drivers set the dirty flag in the first copy alone, and a fault of the first has its own finding.
        let reported = |field: &Field| {
            volume.findings.iter().any(|f| {
                f.offset == Some(field.offset(volume.geometry.start))
                    && f.code != &code::FAT32_TOO_FEW_CLUSTERS
            })
        };
        let mut compared = present(&self.boot)
            .into_iter()
            .filter(|field| field.name != STATE.name && !reported(field));
        let differing = compared
            .find(|field| backup.len() == 512 && field.bytes(&backup) != field.bytes(&self.boot));
        Ok(differing.map(|field| {
            let shown = |sector: &[u8]| field.annotate(sector, extent.start, self.codepage).meaning;
            let message = format!(
                "the backup boot sector differs from the first in {}",
                field.name
            );
            let (due, found) = (shown(&self.boot), shown(&backup));
            let found = if due == found {
                "other bytes".to_owned()
            } else {
                found
            };
            code::BOOT_BACKUP_DIFFERS
                .at(field.offset(extent.start), message)
                .versus(due, found)
        }))
    }

    fn media_fault(&self, volume: &Volume, origin: Offset) -> Result<Option<Finding>> {
        let (media, mask) = (MEDIA.u32(&self.boot), volume.geometry.fs_type.mask());
        if !matches!(media, 0xF0 | 0xF8..) {
            let finding = code::MEDIA_MISMATCH.at(
                MEDIA.offset(origin),
                format!("0x{media:02X} is not a media byte"),
            );
            return Ok(Some(
                finding.versus("0xF0, or 0xF8 to 0xFF", format!("0x{media:02X}")),
            ));
        }
        let due = mask & !0xFF | media;
        Ok(volume
            .table()
            .raw(Cluster(0))?
            .filter(|raw| raw & mask != due)
            .map(|raw| {
                let (due, found) = (volume.raw_text(due), volume.raw_text(raw));
                let message = format!(
                    "FAT entry 0 is {found}, which does not repeat the media byte 0x{media:02X}"
                );
                code::MEDIA_MISMATCH
                    .at(volume.entry_extent(Cluster(0)).start, message)
                    .versus(due, found)
            }))
    }

    fn dirt(&self, volume: &Volume, origin: Offset) -> Result<Option<Finding>> {
        let flagged = extended(STATE, &self.boot).filter(|field| field.u8(&self.boot) & 1 != 0);
        let (entry, status) = (
            volume.entry_extent(Cluster(1)).start,
            volume.table().raw(Cluster(1))?,
        );
        let (offset, message) = match (flagged, status.zip(volume.status_masks())) {
            (Some(field), _) => (
                field.offset(origin),
                "the boot sector says that the volume was not unmounted cleanly",
            ),
            (_, Some((raw, (clean, _)))) if raw & clean == 0 => (
                entry,
                "FAT entry 1 says that the volume was not unmounted cleanly",
            ),
            (_, Some((raw, (_, sound)))) if raw & sound == 0 => {
                (entry, "FAT entry 1 says that a driver met a disk error")
            }
            _ => return Ok(None),
        };
        Ok(Some(
            code::DIRTY.at(offset, message).versus("clean", "dirty"),
        ))
    }

    fn fsinfo_fault(&self, volume: &Volume, usage: Usage) -> Result<Option<Finding>> {
        let Some(number) = self.named_sector(FSINFO_SECTOR, &volume.geometry) else {
            return Ok(None);
        };
        let extent = volume.geometry.sectors(number, 1);
        let sector = volume.read(extent)?;
        if sector.len() < 512 {
            return Ok(None);
        }
        let fault = |field: Field, due: String, found: String| {
            let message = format!("{} is {found}, where {due} is due", field.name);
            Ok(Some(
                code::FSINFO
                    .at(field.offset(extent.start), message)
                    .versus(due, found),
            ))
        };
        for (field, due) in [
            (LEAD_SIGNATURE, 0x4161_5252),
            (STRUCT_SIGNATURE, 0x6141_7272),
            (TRAIL_SIGNATURE, 0xAA55_0000),
        ] {
            if field.u32(&sector) != due {
                return fault(
                    field,
                    format!("0x{due:08X}"),
                    format!("0x{:08X}", field.u32(&sector)),
                );
            }
        }
        let (free, hint) = (FREE_COUNT.u64(&sector), NEXT_FREE.u64(&sector));
        if free != UNKNOWN
            && free.abs_diff(usage.free) > usage.doubtful
            && usage.known() == u64::from(volume.geometry.clusters)
        {
            return fault(FREE_COUNT, grouped(usage.free), grouped(free));
        }
        // A full volume's hint may point just past the last cluster.
        if hint != UNKNOWN && hint > u64::from(volume.geometry.all_clusters().end().0) {
            return fault(
                NEXT_FREE,
                "a cluster of the volume".to_owned(),
                hex_and_decimal(hint),
            );
        }
        Ok(None)
    }

    fn label_fault(&self, volume: &Volume, origin: Offset) -> Option<Finding> {
        let at = extended(LABEL, &self.boot).map_or(origin, |field| field.offset(origin));
        let (in_boot, in_root) = (
            volume.identity.boot_label.as_deref(),
            volume.label().map(|entry| entry.name),
        );
        let (code, message) = match (
            in_boot.filter(|&label| label != "NO NAME"),
            in_root.as_deref(),
        ) {
            (_, root) if root == in_boot => return None,
            (None, None) => return None,
            (Some(boot), Some(root)) => (
                &code::LABEL_MISMATCH,
                format!("the root directory's label is \"{root}\", the boot sector's \"{boot}\""),
            ),
            (Some(boot), None) => (
                &code::BOOT_LABEL,
                format!("only the boot sector has the label \"{boot}\""),
            ),
            (None, Some(root)) => (
                &code::BOOT_LABEL,
                format!("only the root directory has the label \"{root}\""),
            ),
        };
        Some(code.at(at, message).versus(
            in_root.as_deref().unwrap_or("NO NAME"),
            in_boot.unwrap_or("none"),
        ))
    }
}
