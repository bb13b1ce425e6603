//! Links that are legal, and that some drivers do not follow.

use anyhow::Result;

use super::{Link, MEDIA_ENTRY};
use crate::base::code;
use crate::base::finding::Finding;
use crate::base::units::{Cluster, Run, to_usize};
use crate::image::Buffer;
use crate::volume::{FsType, PIECE, Usage, Volume};

/// Windows takes the sixteen highest values for marks, even where the volume has such clusters.
const MARKS_OF_WINDOWS: u32 = 0xF;

impl Volume {
    /// The first such link. On FAT32 this reads the part of the FAT that is in use.
    pub fn misread_link(&self, usage: Usage) -> Result<Option<Finding>> {
        match self.geometry.fs_type {
            FsType::Fat12 | FsType::Fat16 => self.link_among_marks(),
            FsType::Fat32 => self.link_with_top_bits(usage),
            FsType::ExFat => Ok(None),
        }
    }

    fn link_among_marks(&self) -> Result<Option<Finding>> {
        let clusters = self.geometry.all_clusters();
        let first_mark = Cluster(self.geometry.fs_type.mask() & !MARKS_OF_WINDOWS);
        if !clusters.contains(first_mark) {
            return Ok(None);
        }

        let mut table = self.table();
        for cluster in clusters.clusters() {
            if let Some(Link::Next(next)) = table.link(cluster)?
                && next >= first_mark
            {
                let harm = "a value that Windows takes for a mark";
                let due = format!("a cluster below {first_mark}");
                return Ok(Some(self.misread(cluster, next.0, harm, &due)));
            }
        }
        Ok(None)
    }

    fn link_with_top_bits(&self, usage: Usage) -> Result<Option<Finding>> {
        let mask = FsType::Fat32.mask();
        let end = self.geometry.all_clusters().end();
        let mut buffer = Buffer::default();
        let mut unseen = usage.used + usage.bad;

        let mut first = MEDIA_ENTRY;
        while first < end && unseen > 0 {
            let piece = Run::new(first, PIECE.min(end - first));
            first = piece.end();
            let extent = self.geometry.entries_extent(self.fat, piece);
            if self.image.next_data(extent.start) >= extent.end() {
                continue;
            }

            let (entries, _) = self.read_bulk(extent, &mut buffer)?.as_chunks();
            let reserved = to_usize(Cluster::FIRST - piece.first);
            let values = entries
                .iter()
                .skip(reserved)
                .map(|&it| u32::from_le_bytes(it));

            // One pass without a branch, which the compiler vectorises, clears a sound piece.
            let (in_use, all_bits) = values.fold((0u32, 0), |(in_use, all_bits), raw| {
                (in_use + u32::from(raw & mask != 0), all_bits | raw)
            });
            if all_bits > mask
                && let Some(finding) = self.top_bits_in(piece)?
            {
                return Ok(Some(finding));
            }
            unseen = unseen.saturating_sub(in_use.into());
        }
        Ok(None)
    }

    /// End marks are let be: they end a chain for every reader, whatever their top bits.
    fn top_bits_in(&self, piece: Run) -> Result<Option<Finding>> {
        let mask = FsType::Fat32.mask();
        let mut table = self.table();

        for cluster in piece.clusters().filter(|&it| self.geometry.has(it)) {
            if let Some(raw) = table.raw(cluster)?
                && raw > mask
                && matches!(self.meaning(raw), Link::Next(_))
            {
                let harm = "whose top four bits GRUB and U-Boot do not mask off";
                let due = self.raw_text(raw & mask);
                return Ok(Some(self.misread(cluster, raw, harm, &due)));
            }
        }
        Ok(None)
    }

    fn misread(&self, cluster: Cluster, raw: u32, harm: &str, due: &str) -> Finding {
        let found = self.raw_text(raw);
        let message = format!("cluster {cluster:#} leads to {found}, {harm}");
        code::FAT_ENTRY
            .at(self.entry_extent(cluster).start, message)
            .versus(due, found)
            .of_cluster(cluster)
    }
}
