//! Faults of the table, and of what its partitions hold short of a readable volume.

use anyhow::Result;

use super::Disk;
use crate::base::code;
use crate::base::finding::Finding;
use crate::volume::Probe;

impl Disk {
    pub fn audit(&self) -> Result<Vec<Finding>> {
        let mut findings = if self.selection.offset.is_some() {
            Vec::new()
        } else {
            self.table.audit(&self.image)?
        };
        let wanted = self.selection.partition;
        findings.retain(|finding| {
            wanted.is_none()
                || finding.partition.is_none()
                || finding.partition == wanted
                || finding.code == &code::PARTITION_OVERLAP
        });
        for candidate in self.selected() {
            let (site, probe) = (candidate.site, self.probe(candidate)?);
            let listed = self
                .table
                .partitions
                .iter()
                .find(|partition| Some(partition.index) == site.partition);
            let finding = match (
                probe,
                listed.filter(|partition| partition.kind.promises_fat()),
            ) {
                (Probe::Damaged(fault, _), _) => (**fault).clone(),
                (Probe::Blank | Probe::Unknown, Some(partition)) => {
                    let message = format!(
                        "partition {} has the type {}, but starts with no boot sector",
                        partition.index,
                        partition.kind.label()
                    );
                    code::BOOT_FIELD
                        .at(site.start, message)
                        .versus("a FAT boot sector", probe.describe())
                }
                (Probe::Foreign(system), Some(partition)) => {
                    let message = format!(
                        "partition {} has the type {}, but holds {system}",
                        partition.index,
                        partition.kind.label()
                    );
                    code::PARTITION_ENTRY
                        .at(partition.entry, message)
                        .versus("FAT", system)
                }
                _ => continue,
            };
            findings.push(finding.of_partition(site.partition));
        }
        Ok(findings)
    }
}
