//! The steps from sector 0 to a partition's first sector.

use anyhow::Result;

use super::entry::Partition;
use super::part::{PartKind, TablePart};
use super::table::{Scheme, Table};
use super::{el_torito, esp, gpt, mbr};
use crate::base::units::{Extent, Lba};
use crate::base::words::{hex_and_decimal, size};
use crate::image::Image;
use crate::layout::field::{Field, SIGNATURE};
use crate::layout::lesson::Step;
use crate::layout::section::Section;

/// Of a long chain of EBRs, the MBR and the first two links are enough to show the rule.
const CHAIN_STEPS_SHOWN: usize = 3;

const PROTECTIVE_MBR_FIELDS: &[Field] = &[mbr::TYPE, SIGNATURE];
const MBR_FIELDS: &[Field] = &[mbr::STATUS, mbr::TYPE, mbr::START, mbr::SECTORS, SIGNATURE];
const GPT_HEADER_FIELDS: &[Field] = &[
    gpt::fields::MAGIC,
    gpt::fields::HEADER_CRC,
    gpt::fields::ENTRIES_LBA,
    gpt::fields::ENTRY_COUNT,
    gpt::fields::ENTRY_SIZE,
];
const GPT_ENTRY_FIELDS: &[Field] = &[gpt::fields::TYPE, gpt::fields::FIRST, gpt::fields::LAST];

impl Table {
    /// How a reader finds `partition`, which is one of this table's.
    pub fn explain(&self, image: &Image, partition: &Partition) -> Result<Vec<Step>> {
        let mut lesson = Lesson {
            table: self,
            image,
            partition,
            parts: self.parts.clone(),
        };

        // The far end of the disk is read only if the entry came from there.
        if lesson.holder().is_none() {
            lesson.parts = self.all_parts(image)?;
        }

        let mut steps = lesson.steps_to_entry()?;
        if let Some(last) = steps.last_mut() {
            lesson.conclude(last);
        }
        Ok(steps)
    }
}

struct Lesson<'a> {
    table: &'a Table,
    image: &'a Image,
    partition: &'a Partition,
    /// In the order in which they are read.
    parts: Vec<TablePart>,
}

impl Lesson<'_> {
    fn holds_entry(&self, part: TablePart) -> bool {
        part.extent.contains(self.partition.entry)
    }

    /// Which of `parts` holds the partition's entry.
    fn holder(&self) -> Option<usize> {
        self.parts.iter().position(|&part| self.holds_entry(part))
    }

    fn first_sector(&self, extent: Extent) -> Lba {
        extent.start.lba(self.table.sector_size)
    }

    fn steps_to_entry(&self) -> Result<Vec<Step>> {
        // A catalogue can be there beside a table of any scheme.
        if let Some(holder) = self.holder() {
            let part = self.parts[holder];
            match part.kind {
                PartKind::Catalogue => return self.through_list(part, el_torito::ENTRY_SIZE),
                PartKind::Esp => return self.through_list(part, esp::ENTRY_SIZE),
                _ => {}
            }
        }

        if self.table.scheme == Scheme::Gpt {
            self.through_gpt()
        } else {
            self.through_mbr()
        }
    }

    /// For a table that is one list of entries, with nothing to follow.
    fn through_list(&self, list: TablePart, entry_size: u64) -> Result<Vec<Step>> {
        let entry = Extent::new(self.partition.entry, entry_size);
        let bytes = self.image.read(entry)?;
        let records = self.table.describe(self.image, list, entry)?;

        let start = list.extent.start;
        let mut step = Step::new(format!("Read the {} at byte {start:#}", list.name()));
        step.bytes(Section::new(entry.start, bytes, records));
        Ok(vec![step])
    }

    fn through_mbr(&self) -> Result<Vec<Step>> {
        let holder = self.holder().unwrap_or(0);
        let on_the_way = &self.parts[..holder.min(CHAIN_STEPS_SHOWN)];

        on_the_way
            .iter()
            .chain(self.parts.get(holder))
            .map(|&part| self.boot_record_step(part))
            .collect()
    }

    /// The step that reads the MBR or one EBR.
    fn boot_record_step(&self, part: TablePart) -> Result<Step> {
        let mut step = if part.kind == PartKind::Mbr {
            mbr_introduction()
        } else {
            ebr_introduction(self.first_sector(part.extent))
        };
        step.bytes(self.excerpt(part, part.extent, MBR_FIELDS)?);
        if !self.holds_entry(part) {
            return Ok(step);
        }

        let first = self.first_sector(self.partition.extent);
        let result = format!("{first:#}");
        if part.kind == PartKind::Mbr {
            let rule = format!("StartingLBA of partition {}", self.partition.index);
            step.formula("PartitionFirstSector", &rule, &result, &result);
        } else {
            let ebr = self.first_sector(part.extent);
            let rule = "EbrSector + StartingLBA";
            let numbers = format!("{ebr} + 0x{:X}", first - ebr);
            step.formula("PartitionFirstSector", rule, numbers, result);
        }
        Ok(step)
    }

    fn through_gpt(&self) -> Result<Vec<Step>> {
        let mut protective = Step::new("Read sector 0: the protective MBR");
        protective.text(
            "An entry of type 0xEE says that the real table is a GPT, with its header at LBA 1.",
        );
        protective.bytes(self.excerpt(mbr::PART, mbr::PART.extent, PROTECTIVE_MBR_FIELDS)?);
        let mut steps = vec![protective];

        // Each array of entries is listed right after its header.
        for &[header, entries] in self.parts.array_windows() {
            if self.holds_entry(entries) {
                steps.push(self.gpt_header_step(header)?);
                steps.push(self.gpt_entry_step(entries)?);
                break;
            }
        }
        Ok(steps)
    }

    fn gpt_header_step(&self, header: TablePart) -> Result<Step> {
        let lba = self.first_sector(header.extent);
        let mut step = Step::new(format!("Read the {} at LBA {lba:#}", header.name()));
        step.bytes(self.excerpt(header, header.extent, GPT_HEADER_FIELDS)?);
        Ok(step)
    }

    fn gpt_entry_step(&self, entries: TablePart) -> Result<Step> {
        let index = self.partition.index;
        let mut step = Step::new(format!("Read the entry of partition {index}"));

        let entry = Extent::new(self.partition.entry, gpt::fields::MIN_ENTRY_SIZE);
        step.bytes(self.excerpt(entries, entry, GPT_ENTRY_FIELDS)?);

        let first = format!("{:#}", self.first_sector(self.partition.extent));
        step.formula("PartitionFirstSector", "StartingLBA", &first, &first);
        Ok(step)
    }

    /// Goes on from the partition's first sector to its first byte and its size.
    fn conclude(&self, step: &mut Step) {
        let extent = self.partition.extent;
        let sector_size = self.table.sector_size;

        step.formula(
            "PartitionOffset",
            "PartitionFirstSector * SectorSize",
            format!("{} * {sector_size}", self.first_sector(extent)),
            format!("byte {:#}", extent.start),
        );
        step.text(format!(
            "The partition has {} sectors: {}.",
            hex_and_decimal(extent.len / sector_size),
            size(extent.len)
        ));
    }

    /// The bytes of `window`, which lies in `part`, with only the `wanted` fields annotated.
    fn excerpt(&self, part: TablePart, window: Extent, wanted: &[Field]) -> Result<Section> {
        let records = self.table.describe(self.image, part, window)?;
        let records = records.into_iter().map(|record| record.only(wanted));
        let bytes = self.image.read(window)?;
        Ok(Section::new(window.start, bytes, records.collect()))
    }
}

fn mbr_introduction() -> Step {
    let mut step = Step::new("Read sector 0: the partition table");
    step.text(
        "Four entries of 16 bytes start at byte 0x1BE. Every number is stored low byte first.",
    );
    step
}

fn ebr_introduction(lba: Lba) -> Step {
    let title = format!("Follow the extended partition to the EBR at LBA {lba:#}");
    let mut step = Step::new(title);
    step.text(
        "Each EBR lists a logical partition, counted from that EBR, and links to the next EBR, \
         counted from the start of the extended partition.",
    );
    step
}
