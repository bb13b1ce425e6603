//! Faults in a table that reading it does not run into.

use anyhow::Result;

use super::entry::Partition;
use super::part::{PartKind, TablePart};
use super::table::{Scheme, Table};
use super::{esp, gpt, mbr};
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
            .filter_map(|partition| self.past_end(partition, disk_end))
            .collect();

        // On a disk that was cut short the backup is gone with the rest: that is the same fault.
        if self.scheme == Scheme::Gpt
            && past_end.is_empty()
            && let Some(finding) = gpt::audit_backup(image, self.sector_size)?
        {
            findings.push(finding);
        }

        let mut misplaced = past_end;
        if !self.is_iso {
            let mut overlaps = self.overlaps_between_partitions();
            if overlaps.is_empty() {
                overlaps = self.overlaps_with_table(&self.all_parts(image)?, &misplaced);
            }
            misplaced.extend(overlaps);
        }

        let broken_rules = self.broken_rules(image, &misplaced)?;
        findings.extend(misplaced);
        findings.extend(broken_rules);
        Ok(findings)
    }

    /// The rules of the table's own scheme. `misplaced` is what is known of where partitions lie.
    fn broken_rules(&self, image: &Image, misplaced: &[Finding]) -> Result<Vec<Finding>> {
        match self.scheme {
            Scheme::Gpt => gpt::audit(self, image, misplaced),
            Scheme::Mbr => {
                let mut findings = mbr::audit(self, image)?;
                // isohybrid writes a GPT behind a plain MBR on purpose.
                if !self.is_iso {
                    findings.extend(gpt::left_behind(image, self.sector_size)?);
                }
                Ok(findings)
            }
            Scheme::Esp => Ok(esp::audit(self)),
            Scheme::None | Scheme::ElTorito => Ok(Vec::new()),
        }
    }

    /// A finding if the partition ends after whatever holds it.
    fn past_end(&self, partition: &Partition, disk_end: Offset) -> Option<Finding> {
        // Many tools give a protective entry the largest size that there is.
        if partition.kind.is_protective() {
            return None;
        }

        let (limit, holder) = match self.parent_of(partition) {
            Some(extended) => (extended.extent.end(), "its extended partition"),
            None => (disk_end, "the image"),
        };
        if partition.extent.end() <= limit {
            return None;
        }

        let index = partition.index;
        let last = partition.extent.last().lba(self.sector_size);
        let due = limit.back(self.sector_size).lba(self.sector_size);
        let message =
            format!("partition {index} ends at LBA {last}, but {holder} ends at LBA {due}");
        let finding = code::PARTITION_PAST_END
            .at(partition.entry, message)
            .versus(format!("{due} or less"), last)
            .of_partition(Some(index));
        Some(finding)
    }

    fn parent_of(&self, logical: &Partition) -> Option<&Partition> {
        let parent = logical.parent?;
        let mut primaries = self.partitions.iter().take(mbr::SLOTS);
        primaries.find(|primary| primary.index == parent)
    }

    /// At most one finding a partition: against the earlier one that reaches furthest.
    fn overlaps_between_partitions(&self) -> Vec<Finding> {
        let mut sorted: Vec<_> = self.partitions.iter().collect();
        sorted.sort_by_key(|partition| (partition.parent, partition.extent.start));

        // Logical partitions lie inside their extended one, so each level is compared by itself.
        let mut findings = Vec::new();
        for level in sorted.chunk_by(|a, b| a.parent == b.parent) {
            let mut furthest = level[0];
            for &partition in &level[1..] {
                if let Some(shared) = partition.extent.overlap(furthest.extent) {
                    let other = format!("partition {}", furthest.index);
                    findings.push(self.overlap(partition, &other, shared));
                }
                if partition.extent.end() > furthest.extent.end() {
                    furthest = partition;
                }
            }
        }
        findings
    }

    /// At most one finding a partition, and none for one that is `known` to end too late.
    fn overlaps_with_table(&self, parts: &[TablePart], known: &[Finding]) -> Vec<Finding> {
        let mut findings = Vec::new();

        for partition in &self.partitions {
            let is_known = |finding: &Finding| finding.partition == Some(partition.index);
            // An extended partition holds its EBRs.
            let may_hold_parts = partition.kind.is_extended() || partition.kind.stands_for_table();
            if may_hold_parts || known.iter().any(is_known) {
                continue;
            }

            // Some writers start a partition at sector 0, which is only a warning.
            for part in parts.iter().filter(|part| part.kind != PartKind::Mbr) {
                if let Some(shared) = partition.extent.overlap(part.extent) {
                    let other = format!("the {}", part.name());
                    findings.push(self.overlap(partition, &other, shared));
                    break;
                }
            }
        }
        findings
    }

    fn overlap(&self, partition: &Partition, other: &str, shared: Extent) -> Finding {
        let first = shared.start.lba(self.sector_size);
        let last = shared.last().lba(self.sector_size);
        let sectors = format!("LBA {first}-{last}");

        let message = format!("partition {} and {other} share {sectors}", partition.index);
        code::PARTITION_OVERLAP
            .at(partition.entry, message)
            .versus("no shared sector", sectors)
            .of_partition(Some(partition.index))
    }
}

#[cfg(test)]
mod tests {
    use std::ops::Range;

    use super::*;
    use crate::partition::kinds::Kind;

    fn table_of(sectors: &[Range<u64>]) -> Table {
        let mut table = Table::none(512);
        for range in sectors {
            let extent = Extent::between(Offset(range.start * 512), Offset(range.end * 512));
            let partition = Partition::new(table.next_index(), extent, Kind::Mbr(6), Offset(0));
            table.partitions.push(partition);
        }
        table
    }

    #[test]
    fn a_long_partition_is_compared_with_all_that_start_in_it() {
        let table = table_of(&[1..9, 2..3, 8..10, 10..12]);
        let messages: Vec<_> = table
            .overlaps_between_partitions()
            .into_iter()
            .map(|finding| finding.message)
            .collect();

        let expected = [
            "partition 2 and partition 1 share LBA 0x2-0x2",
            "partition 3 and partition 1 share LBA 0x8-0x8",
        ];
        assert_eq!(messages, expected);
    }

    #[test]
    fn a_logical_partition_is_bounded_by_its_extended_one() {
        let mut table = table_of(&[1..5, 2..6]);
        table.partitions[1].parent = Some(1);
        let disk_end = Offset(100 * 512);

        assert!(table.overlaps_between_partitions().is_empty());
        assert!(table.past_end(&table.partitions[0], disk_end).is_none());
        let finding = table.past_end(&table.partitions[1], disk_end).unwrap();
        assert_eq!(finding.expected.as_deref(), Some("0x4 or less"));
    }
}
