//! Says why a partition or volume is not there, and what to try.

use anyhow::{Error, anyhow};

use super::{Candidate, Disk};
use crate::base::code;
use crate::base::words::{counted, some_of};
use crate::partition::{Partition, Scheme};
use crate::volume::Probe;

impl Disk {
    fn inventory(&self) -> String {
        let item = |each: &Partition| {
            format!(
                "{} ({})",
                each.index,
                self.content_of(each).unwrap_or("extended")
            )
        };
        some_of(self.table.partitions.iter().map(item), 16)
    }

    pub(super) fn why_no_partition(&self, index: u32) -> String {
        let (name, listed) = (
            &self.name,
            self.table.partitions.iter().any(|each| each.index == index),
        );
        (match self.table.partitions.len() {
            0 if self.table.scheme == Scheme::None => {
                format!("{name} has no partition table, so no partition {index}; leave out -p")
            }
            0 => format!("{name} has no partition {index}: its table is empty"),
            _ if listed => format!(
                "partition {index} of {name} only holds other partitions; there are {}",
                self.inventory()
            ),
            _ => format!(
                "{name} has no partition {index}; it has {}",
                self.inventory()
            ),
        }) + &self.table_fault()
    }

    fn table_fault(&self) -> String {
        let broken = self
            .table
            .findings
            .iter()
            .find(|finding| finding.code == &code::PARTITION_TABLE);
        broken.map_or(String::new(), |finding| format!("; {finding}"))
    }

    pub fn why_no_volume(&self) -> Error {
        let name = &self.name;
        let mut selected = self.selected();
        match (selected.next(), selected.next()) {
            _ if !self.table_fault().is_empty() => {
                anyhow!(
                    "{name} has no FAT volume that can be found{}; try `scan`",
                    self.table_fault()
                )
            }
            (None, _) => {
                anyhow!("{name} has no FAT volume: its partition table is empty; try `scan`")
            }
            (Some(only), None) => self
                .why_not_a_volume(only)
                .map_or_else(|error| error, Error::msg),
            _ => anyhow!(
                "{name} has no FAT volume: its partitions are {}; try `info` or `scan`",
                self.inventory()
            ),
        }
    }

    fn why_not_a_volume(&self, candidate: &Candidate) -> anyhow::Result<String> {
        let (name, start) = (&self.name, candidate.site.start);
        let subject = match candidate.site.partition {
            Some(index) => format!("partition {index} of {name}"),
            None if self.selection.offset.is_some() => format!("{name} at byte {start:#}"),
            None => name.clone(),
        };
        let advice = match self.table.partitions.len() {
            2.. => format!("the partitions are {}", self.inventory()),
            _ => "`scan` looks for FAT volumes elsewhere on the disk".to_owned(),
        };
        let first = self.image.bytes(start, 512)?.len() as u64;
        Ok(match self.probe(candidate)? {
            Probe::Foreign(system) => format!("{subject} holds {system}, not FAT; {advice}"),
            Probe::Damaged(fault, _) => {
                format!(
                    "{subject} has an unusable boot sector: {fault}; `hexdump` on byte:{start} shows its fields"
                )
            }
            Probe::PastEnd => {
                format!(
                    "{subject} starts past the end of the image, which has {}",
                    counted(self.image.size()?, "byte")
                )
            }
            _ if first < 512 => {
                format!(
                    "{subject} is too short for a boot sector: {}",
                    counted(first, "byte")
                )
            }
            Probe::Blank => format!("{subject} is not FAT: it starts with zeros; {advice}"),
            _ => format!(
                "{subject} is not FAT: it starts with no boot sector or partition table; {advice}"
            ),
        })
    }
}
