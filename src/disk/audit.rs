//! Faults of the table, and of how its partitions agree with what they hold.

use anyhow::Result;

use super::{Candidate, Disk};
use crate::base::code;
use crate::base::finding::Finding;
use crate::volume::Probe;

impl Disk {
    /// Those that bear on what is selected.
    pub fn audit(&self) -> Result<Vec<Finding>> {
        let mut findings = self.table_findings()?;
        for candidate in self.selected() {
            if let Some(finding) = self.content_fault(candidate)? {
                findings.push(finding.of_partition(candidate.site.partition));
            }
            if let Some(volume) = self.volume_of(candidate)? {
                let faults = self.placement_faults(volume)?.into_iter();
                findings.extend(faults.map(|fault| fault.of_partition(volume.partition)));
            }
        }
        Ok(findings)
    }

    fn table_findings(&self) -> Result<Vec<Finding>> {
        if self.selection.offset.is_some() {
            return Ok(Vec::new());
        }

        let mut findings = self.table.audit(&self.image)?;
        if let Some(wanted) = self.selection.partition {
            // An overlap is filed under one of its two partitions, and concerns both.
            findings.retain(|finding| {
                finding.partition.is_none_or(|index| index == wanted)
                    || finding.code == &code::PARTITION_OVERLAP
            });
        }
        Ok(findings)
    }

    /// A boot sector that cannot be used, or a partition that is not the FAT that its type says.
    fn content_fault(&self, candidate: &Candidate) -> Result<Option<Finding>> {
        // A partition need not have held another volume.
        if self.selection.former.is_some() {
            return Ok(None);
        }

        let probe = self.probe(candidate)?;
        if let Probe::Damaged(fault, _) = probe {
            return Ok(Some(Finding::clone(fault)));
        }

        let listed = self.partition(candidate.site.partition);
        let Some(partition) = listed.filter(|partition| partition.kind.promises_fat()) else {
            return Ok(None);
        };
        let promise = format!(
            "partition {} has the type {}",
            partition.index,
            partition.kind.label()
        );

        Ok(match probe {
            Probe::Blank | Probe::Unknown => {
                let message = format!("{promise}, but starts with no boot sector");
                let finding = code::BOOT_FIELD.at(candidate.site.start, message);
                Some(finding.versus("a FAT boot sector", probe.describe()))
            }
            Probe::Foreign(system) => {
                let message = format!("{promise}, but holds {system}");
                let finding = code::PARTITION_ENTRY.at(partition.entry, message);
                Some(finding.versus("FAT", system))
            }
            _ => None,
        })
    }
}
