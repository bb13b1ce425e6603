//! The steps from sector 0 to a partition's first sector.

use anyhow::Result;

use super::{PartKind, Partition, Scheme, Table, TablePart, gpt, mbr};
use crate::base::units::{Extent, Offset};
use crate::base::words::{hex_and_decimal, size};
use crate::image::Image;
use crate::layout::field::{Field, SIGNATURE};
use crate::layout::lesson::Step;
use crate::layout::section::Section;

impl Table {
    pub fn explain(&self, image: &Image, partition: &Partition) -> Result<Vec<Step>> {
        let parts = self.all_parts_for(image, partition)?;
        let holder = parts
            .iter()
            .find(|part| part.extent.contains(partition.entry));
        let mut steps = match self.scheme {
            _ if let Some(&part) =
                holder.filter(|part| matches!(part.kind, PartKind::Catalogue | PartKind::Esp)) =>
            {
                let (mut step, entry) = (
                    Step::new(format!(
                        "Read the {} at byte {:#}",
                        part.name(),
                        part.extent.start
                    )),
                    Extent::new(partition.entry, 32),
                );
                step.bytes(Section::new(
                    entry.start,
                    image.read(entry)?,
                    self.describe(image, part, entry)?,
                ));
                vec![step]
            }
            Scheme::Gpt => self.explain_gpt(image, &parts, partition)?,
            _ => self.explain_mbr(image, &parts, partition)?,
        };
        let (first, sectors) = (
            partition.extent.start.lba(self.sector_size),
            partition.extent.len / self.sector_size,
        );
        if let Some(step) = steps.last_mut() {
            let numbers = format!("{first} * {}", self.sector_size);
            step.formula(
                "PartitionOffset",
                "PartitionFirstSector * SectorSize",
                numbers,
                format!("byte {:#}", partition.extent.start),
            );
            step.text(format!(
                "The partition has {} sectors: {}.",
                hex_and_decimal(sectors),
                size(partition.extent.len)
            ));
        }
        Ok(steps)
    }

    /// The far end of the disk is read only if the entry came from there.
    fn all_parts_for(&self, image: &Image, partition: &Partition) -> Result<Vec<TablePart>> {
        let near = self
            .parts
            .iter()
            .any(|part| part.extent.contains(partition.entry));
        if near {
            Ok(self.parts.clone())
        } else {
            self.all_parts(image)
        }
    }

    fn excerpt(
        &self,
        image: &Image,
        part: TablePart,
        window: Extent,
        wanted: &[Field],
    ) -> Result<Section> {
        let records = self
            .describe(image, part, window)?
            .into_iter()
            .map(|record| record.only(wanted));
        Ok(Section::new(
            window.start,
            image.read(window)?,
            records.collect(),
        ))
    }

    fn explain_mbr(
        &self,
        image: &Image,
        parts: &[TablePart],
        partition: &Partition,
    ) -> Result<Vec<Step>> {
        let wanted = [mbr::STATUS, mbr::TYPE, mbr::START, mbr::SECTORS, SIGNATURE];
        let first = partition.extent.start.lba(self.sector_size);
        let mut steps = Vec::new();
        let holder = parts
            .iter()
            .position(|part| part.extent.contains(partition.entry))
            .unwrap_or(0);
        // Of a long chain of EBRs, the first two links are enough to show the rule.
        for (_, &part) in parts
            .iter()
            .enumerate()
            .filter(|&(nth, _)| nth == holder || nth < holder.min(3))
        {
            let lba = part.extent.start.lba(self.sector_size);
            let mut step;
            if part.kind == PartKind::Mbr {
                step = Step::new("Read sector 0: the partition table");
                step.text(
                    "Four entries of 16 bytes start at byte 0x1BE. Every number is stored low byte first.",
                );
            } else {
                step = Step::new(format!(
                    "Follow the extended partition to the EBR at LBA {lba:#}"
                ));
                step.text(
                    "Each EBR lists a logical partition, counted from that EBR, and links to the next EBR, \
                     counted from the start of the extended partition.",
                );
            }
            step.bytes(self.excerpt(image, part, part.extent, &wanted)?);
            if part.extent.contains(partition.entry) {
                let (formula, numbers) = match part.kind {
                    PartKind::Mbr => (
                        format!("StartingLBA of partition {}", partition.index),
                        format!("{first:#}"),
                    ),
                    _ => (
                        "EbrSector + StartingLBA".to_owned(),
                        format!("{lba} + 0x{:X}", first - lba),
                    ),
                };
                step.formula(
                    "PartitionFirstSector",
                    &formula,
                    numbers,
                    format!("{first:#}"),
                );
            }
            steps.push(step);
        }
        Ok(steps)
    }

    fn explain_gpt(
        &self,
        image: &Image,
        parts: &[TablePart],
        partition: &Partition,
    ) -> Result<Vec<Step>> {
        let mut protective = Step::new("Read sector 0: the protective MBR");
        protective.text(
            "An entry of type 0xEE says that the real table is a GPT, with its header at LBA 1.",
        );
        let sector_zero = TablePart {
            extent: Extent::new(Offset(0), mbr::SIZE),
            kind: PartKind::Mbr,
        };
        protective.bytes(self.excerpt(
            image,
            sector_zero,
            sector_zero.extent,
            &[mbr::TYPE, SIGNATURE],
        )?);
        let mut steps = vec![protective];
        let holds_entry = |pair: &&[TablePart]| pair[1].extent.contains(partition.entry);
        if let Some(&[header, entries]) = parts.windows(2).find(holds_entry) {
            let lba = header.extent.start.lba(self.sector_size);
            let mut step = Step::new(format!("Read the {} at LBA {lba:#}", header.name()));
            let wanted = [
                gpt::MAGIC,
                gpt::HEADER_CRC,
                gpt::ENTRIES_LBA,
                gpt::ENTRY_COUNT,
                gpt::ENTRY_SIZE,
            ];
            step.bytes(self.excerpt(image, header, header.extent, &wanted)?);
            steps.push(step);

            let mut step = Step::new(format!("Read the entry of partition {}", partition.index));
            let entry = Extent::new(partition.entry, 128);
            step.bytes(self.excerpt(image, entries, entry, &[gpt::TYPE, gpt::FIRST, gpt::LAST])?);
            let first = format!("{:#}", partition.extent.start.lba(self.sector_size));
            step.formula("PartitionFirstSector", "StartingLBA", &first, &first);
            steps.push(step);
        }
        Ok(steps)
    }
}
