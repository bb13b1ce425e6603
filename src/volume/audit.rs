//! Faults of a volume as a whole, found without reading its directories, and signs that its boot
//! sector can be believed.

use anyhow::Result;

use super::boot_sector::BOOT_SECTOR_LEN;
use super::table::{MEDIA_ENTRY, STATUS_ENTRY};
use super::{FsType, Link, Root, Usage, Volume, bpb, exfat};
use crate::base::code;
use crate::base::finding::Finding;
use crate::base::units::{Cluster, Extent, Offset, is_zero};
use crate::base::words::{counted, size};
use crate::layout::section::Annotation;

/// The bits in which the legal media bytes, F0 and F8 to FF, differ.
const MEDIA_DIGIT: u32 = 0xF;
/// The bits of entry 1 that are set at every width, whatever the end mark and the status.
const ALWAYS_SET_IN_STATUS: u32 = 0xFF0;

impl Volume {
    /// The findings of the boot sector, the volume's length, the format's own structures and bad
    /// clusters, in that order.
    pub fn audit(&self, usage: Usage) -> Result<Vec<Finding>> {
        let mut findings = self.findings.clone();
        if let Some(overrun) = self.overrun()? {
            findings.push(overrun);
        }
        // A format's own checks all measure by the boot sector.
        if self.inferred.is_none() {
            findings.extend(self.format.audit(self, usage)?);
        }
        if let Some(note) = self.bad_cluster_note(usage) {
            findings.push(note);
        }

        for finding in &mut findings {
            finding.partition = self.partition;
        }
        Ok(findings)
    }

    /// The first byte that the volume claims and that cannot be read, or else its end.
    pub fn readable_end(&self) -> Result<Offset> {
        let image_end = Offset(self.image.size()?);
        let end = self.geometry.extent().end().min(image_end);
        Ok(self.limit.map_or(end, |limit| end.min(limit)))
    }

    /// True if the FAT starts as on every formatted volume: with a media byte among ones, and then
    /// an end mark.
    pub fn fat_begins_well(&self) -> bool {
        let entry = |cluster| self.table().raw(cluster).ok().flatten();
        let mask = self.geometry.fs_type.mask();

        let is_media = |raw: u32| {
            let ones = mask & !MEDIA_DIGIT;
            raw & ones == ones && matches!(raw & MEDIA_DIGIT, 0x0 | 0x8..)
        };
        let is_status = |raw: u32| raw & ALWAYS_SET_IN_STATUS == ALWAYS_SET_IN_STATUS;
        entry(MEDIA_ENTRY).is_some_and(is_media) && entry(STATUS_ENTRY).is_some_and(is_status)
    }

    /// True if a second FAT starts where the boot sector says, which bears its sizes out.
    pub fn fats_line_up(&self) -> Result<bool> {
        if self.geometry.fat_count < 2 {
            return Ok(false);
        }

        // Zeros would match by chance.
        let in_first = self.table_copy(0).raw(MEDIA_ENTRY)?;
        if in_first == Some(0) {
            return Ok(false);
        }
        Ok(in_first == self.table_copy(1).raw(MEDIA_ENTRY)?)
    }

    /// True if the first cluster is seen to start after the last sector of a fixed root directory,
    /// and not within it as some writers have it when the root does not fill that sector.
    pub(super) fn data_follows_root(&self) -> Result<bool> {
        let geometry = &self.geometry;
        let Root::Fixed(root) = geometry.root else {
            return Ok(true);
        };

        let last_of_root = geometry.sector_at(root.last());
        let is_blank = |number| {
            self.read(geometry.sectors(number, 1))
                .map(|it| is_zero(&it))
        };
        let first_is_free = self.table().link(Cluster::FIRST)? == Some(Link::Free);
        Ok(is_blank(last_of_root)? && (first_is_free || !is_blank(last_of_root + 1)?))
    }

    /// The field in which the boot sector says how many sectors of the disk come before it.
    pub fn stated_start(&self) -> Result<Option<Annotation>> {
        match self.geometry.fs_type {
            FsType::ExFat => self.boot_field(exfat::PARTITION_OFFSET),
            _ => self.boot_field(bpb::HIDDEN_SECTORS),
        }
    }

    /// True if the boot sector holds this text, by which a loader can be told.
    pub fn boot_sector_mentions(&self, text: &[u8]) -> Result<bool> {
        let sector = self.read(Extent::new(self.boot_origin(), BOOT_SECTOR_LEN))?;
        Ok(sector.windows(text.len()).any(|window| window == text))
    }

    /// True if opening the volume found fault with the field at this byte.
    pub(super) fn has_finding_at(&self, offset: Offset) -> bool {
        let mut findings = self.findings.iter();
        findings.any(|finding| finding.offset == Some(offset))
    }

    /// The finding for a volume that is longer than its partition or the image.
    fn overrun(&self) -> Result<Option<Finding>> {
        let extent = self.geometry.extent();
        let end = self.readable_end()?;
        if end == extent.end() {
            return Ok(None);
        }

        let (code, holder) = if self.limit == Some(end) {
            (&code::VOLUME_EXCEEDS_PARTITION, "its partition")
        } else {
            (&code::IMAGE_TRUNCATED, "the image")
        };
        let claimed = counted(self.geometry.total_sectors, "sector");
        let room = counted(self.geometry.sector_at(end), "sector");
        let missing = size(extent.end() - end);

        let message = format!(
            "the volume has {claimed}, but {holder} holds {room} of them: {missing} is missing"
        );
        Ok(Some(code.at(extent.start, message).versus(claimed, room)))
    }

    fn bad_cluster_note(&self, usage: Usage) -> Option<Finding> {
        let first = usage.first_bad?;
        let clusters = counted(usage.bad, "cluster");
        let message = format!("{clusters} marked as bad, the first being {first:#}");

        let finding = code::BAD_CLUSTERS.at(self.entry_extent(first).start, message);
        Some(finding.of_cluster(first))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::volume::testing::{BAD, Builder};

    fn codes(volume: &Volume) -> Vec<&'static code::Code> {
        let findings = volume.audit(volume.usage().unwrap()).unwrap();
        findings.iter().map(|finding| finding.code).collect()
    }

    #[test]
    fn an_overrun_is_blamed_on_whichever_ends_first() {
        let cut = Offset(0x20000);
        let mut volume = Builder::new(FsType::Fat12).cut_at(cut).open();

        volume.limit = Some(cut + 512);
        assert_eq!(codes(&volume), [&code::IMAGE_TRUNCATED]);
        volume.limit = Some(cut.back(512));
        assert_eq!(codes(&volume), [&code::VOLUME_EXCEEDS_PARTITION]);
    }

    #[test]
    fn bad_clusters_make_one_note() {
        let volume = Builder::new(FsType::Fat16).link(5, BAD).link(9, BAD).open();
        assert_eq!(codes(&volume), [&code::BAD_CLUSTERS]);
    }

    #[test]
    fn a_fat_begins_with_a_media_byte_and_an_end_mark() {
        let begins_well = |media, status| {
            let mut builder = Builder::new(FsType::Fat16);
            builder.link(0, media).link(1, status);
            builder.open().fat_begins_well()
        };

        assert!(begins_well(0xFFF8, 0xFFFF));
        assert!(begins_well(0xFFF0, 0x3FF8));
        assert!(!begins_well(0xFFF7, 0xFFFF));
        assert!(!begins_well(0x0FF8, 0xFFFF));
        assert!(!begins_well(0xFFF8, 0x0003));
    }

    #[test]
    fn fats_line_up_if_they_start_alike_and_not_with_zero() {
        let lines_up = |builder: &Builder| builder.open().fats_line_up().unwrap();
        let mut builder = Builder::new(FsType::Fat16);

        assert!(lines_up(&builder));
        assert!(!lines_up(builder.link_in(1, 0, 0)));
        assert!(!lines_up(builder.link_in(0, 0, 0)));
    }
}
