//! Whether the number of clusters suits the length of the FAT and the width of its entries.

use super::geometry::{Counts, FAT32_MIN_CLUSTERS, room_in_fat};
use super::variant::{has_fat32_layout, total_field, totals_differ};
use super::width::{DISPUTED_CLUSTERS, Reason, Width, implied_type, other_width, type_by_text};
use crate::base::advice::Advice;
use crate::base::code::{self, Code};
use crate::base::finding::Finding;
use crate::base::units::Offset;
use crate::base::words::{counted, grouped};
use crate::volume::FsType;

/// The findings are placed at the sector count of `sector`, which was read at `origin`.
pub fn faults(sector: &[u8], origin: Offset, counts: Counts, width: Width) -> Vec<Finding> {
    let count = Count {
        sector,
        at: total_field(sector).offset(origin),
        clusters: counts.clusters,
        implied: implied_type(sector, counts),
        width,
    };

    let mut findings = Vec::from_iter(count.excess());
    if width.in_doubt {
        findings.push(count.doubt());
    } else if findings.is_empty() && width.fs_type == FsType::Fat32 {
        findings.extend(count.too_few_for_fat32());
    } else if findings.is_empty() {
        findings.extend(count.disagreement());
    }
    findings
}

struct Count<'a> {
    sector: &'a [u8],
    at: Offset,
    /// As the sector counts give it.
    clusters: u64,
    implied: FsType,
    width: Width,
}

impl Count<'_> {
    /// More clusters than the FAT has entries for, or than its entries can number.
    fn excess(&self) -> Option<Finding> {
        let fs_type = self.width.fs_type;
        let entries = room_in_fat(self.sector, fs_type);
        let room = entries.min(fs_type.max_clusters().into());

        // A FAT12 with an entry for each cluster has the wrong width, not the wrong length.
        let is_outgrown_fat12 =
            fs_type == FsType::Fat12 && !has_fat32_layout(self.sector) && self.clusters <= entries;
        if self.clusters <= room || is_outgrown_fat12 {
            return None;
        }

        let clusters = counted(self.clusters, "cluster");
        let name = fs_type.name();
        let room = grouped(room);
        let message =
            format!("the sector count gives {clusters}, but this {name} table has room for {room}");
        let finding = code::BOOT_FIELD.at(self.at, message);
        Some(finding.versus(format!("at most {room} clusters"), clusters))
    }

    /// FatFs counts one cluster more into FAT16 than the specification does.
    fn too_few_for_fat32(&self) -> Option<Finding> {
        // Two counts that differ have their own finding, and this is what comes of it.
        if self.clusters > FAT32_MIN_CLUSTERS || totals_differ(self.sector) {
            return None;
        }

        let clusters = counted(self.clusters, "cluster");
        let message = if self.clusters == FAT32_MIN_CLUSTERS {
            format!("FAT32 with exactly {clusters}, which is legal but one too few for FatFs")
        } else {
            format!("FAT32 with only {clusters}, where 65,525 is the least")
        };
        let finding = code::FAT32_TOO_FEW_CLUSTERS.at(self.at, message);
        Some(finding.versus("65,526 clusters or more", clusters))
    }

    /// Why a reader could take this FAT12 or FAT16 volume for another type.
    fn disagreement(&self) -> Option<Finding> {
        let other = other_width(self.width.fs_type);
        let ambiguous = &code::FAT_TYPE_AMBIGUOUS;

        if DISPUTED_CLUSTERS.contains(&self.clusters) {
            let why = "readers disagree at that count";
            Some(self.about_width(ambiguous, why, "under 4,085 or over 4,086 clusters"))
        } else if self.width.fs_type != self.implied {
            Some(self.against_the_count())
        } else if type_by_text(self.sector) == Some(other) {
            let why = format!("the type text says {}", other.name());
            Some(self.about_width(ambiguous, &why, "a type text that fits the cluster count"))
        } else if self.clusters >= FAT32_MIN_CLUSTERS {
            let clusters = counted(self.clusters, "cluster");
            let message = format!("FAT16 with {clusters}, which Linux and EDK2 refuse");
            let finding = ambiguous.at(self.at, message);
            Some(finding.versus("at most 65,524 clusters", clusters))
        } else {
            None
        }
    }

    /// A small FAT16 is right for its own platform. A large FAT12 is right for no reader.
    fn against_the_count(&self) -> Finding {
        let why = format!("a PC reads that many as {}", self.implied.name());
        if self.width.reason == Reason::Asked {
            let due = "the width that the count implies";
            self.about_width(&code::FAT_TYPE_AMBIGUOUS, &why, due)
        } else if self.width.fs_type == FsType::Fat12 {
            self.about_width(&code::FAT_WIDTH, &why, "at most 4,084 clusters")
        } else {
            self.about_width(&code::FAT_TYPE_AMBIGUOUS, &why, "4,087 clusters or more")
        }
    }

    fn doubt(&self) -> Finding {
        let other = other_width(self.width.fs_type).name();
        let why = format!("the FAT makes about as much sense as {other}");
        self.about_width(&code::FAT_WIDTH_UNKNOWN, &why, "one width that fits")
    }

    fn about_width(&self, code: &'static Code, why: &str, due: &str) -> Finding {
        let name = self.width.fs_type.name();
        let clusters = counted(self.clusters, "cluster");
        let bits = other_width(self.width.fs_type).entry_bits();

        let message = format!("read as {name} with {clusters}, but {why}");
        code.at(self.at, message)
            .versus(due, clusters)
            .advising(Advice::ReadOtherWidth { bits })
    }
}
