//! Faults in a table that reading it does not run into.

use anyhow::Result;

use super::{PartKind, Partition, Scheme, Table, gpt};
use crate::base::code;
use crate::base::finding::Finding;
use crate::base::units::{Extent, Offset};
use crate::image::Image;

impl Table {
    /// Every finding about the table, those from reading it included.
    pub fn audit(&self, image: &Image) -> Result<Vec<Finding>> {
        let mut findings = self.findings.clone();
        let disk_end = Offset(image.size()?);
        let past_end: Vec<_> = self
            .partitions
            .iter()
            .filter_map(|each| self.past_end(each, disk_end))
            .collect();
        // On a disk that was cut short the backup is gone with the rest: that is the same fault.
        if self.scheme == Scheme::Gpt && past_end.is_empty() {
            findings.extend(gpt::audit_backup(image, self.sector_size)?);
        }
        findings.extend(past_end);
        if !self.is_iso {
            findings.extend(self.overlaps(image)?);
        }
        Ok(findings)
    }

    fn range(&self, extent: Extent) -> String {
        format!(
            "LBA {}-{}",
            extent.start.lba(self.sector_size),
            extent.last().lba(self.sector_size)
        )
    }

    fn past_end(&self, partition: &Partition, disk_end: Offset) -> Option<Finding> {
        let parent = self
            .partitions
            .iter()
            .take(4)
            .find(|outer| Some(outer.index) == partition.parent);
        let (limit, what) = match parent {
            Some(outer) => (outer.extent.end(), "its extended partition"),
            None => (disk_end, "the image"),
        };
        (partition.extent.end() > limit
            && partition.kind != super::Kind::Mbr(super::kinds::PROTECTIVE))
        .then(|| {
            let (due, last) = (limit.back(self.sector_size), partition.extent.last());
            let (due, last) = (due.lba(self.sector_size), last.lba(self.sector_size));
            let message = format!(
                "partition {} ends at LBA {last}, but {what} ends at LBA {due}",
                partition.index
            );
            let finding = code::PARTITION_PAST_END.at(partition.entry, message);
            finding
                .versus(format!("{due} or less"), last)
                .of_partition(Some(partition.index))
        })
    }

    fn overlaps(&self, image: &Image) -> Result<Vec<Finding>> {
        let finding = |partition: &Partition, other: &str, shared: Extent| {
            let message = format!(
                "partition {} and {other} share {}",
                partition.index,
                self.range(shared)
            );
            let finding = code::PARTITION_OVERLAP.at(partition.entry, message);
            finding
                .versus("no shared sector", self.range(shared))
                .of_partition(Some(partition.index))
        };
        let mut findings = Vec::new();
        // Logical partitions lie inside their extended one, so each level is compared by itself.
        let mut sorted: Vec<_> = self.partitions.iter().collect();
        sorted.sort_by_key(|partition| (partition.parent, partition.extent.start));
        for level in sorted.chunk_by(|a, b| a.parent == b.parent) {
            let mut furthest = level[0];
            for &partition in &level[1..] {
                if let Some(shared) = partition.extent.overlap(furthest.extent) {
                    findings.push(finding(
                        partition,
                        &format!("partition {}", furthest.index),
                        shared,
                    ));
                }
                if partition.extent.end() > furthest.extent.end() {
                    furthest = partition;
                }
            }
        }
        if findings.is_empty() {
            for part in self
                .all_parts(image)?
                .into_iter()
                .filter(|part| part.kind != PartKind::Mbr)
            {
                let mut holders = self
                    .partitions
                    .iter()
                    .filter(|partition| !partition.kind.is_extended());
                let hit = holders.find_map(|partition| {
                    Some((partition, partition.extent.overlap(part.extent)?))
                });
                findings.extend(hit.map(|(partition, shared)| {
                    finding(partition, &format!("the {}", part.name()), shared)
                }));
            }
        }
        Ok(findings)
    }
}
