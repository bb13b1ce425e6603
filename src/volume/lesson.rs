//! The arithmetic that every file system here shares, as lines of a worked example: cluster to
//! sector, and cluster to FAT entry.

use anyhow::Result;

use super::{FsType, Link, Volume};
use crate::base::units::{Cluster, Extent};
use crate::base::words::{counted, exact_size, hex_and_decimal, hex_bytes};
use crate::layout::lesson::Step;
use crate::layout::section::{Annotation, Record, Section};

/// How much of the FAT is taken on either side of an entry: enough to fill its row of the dump.
const BYTES_AROUND_ENTRY: u64 = 32;

impl Volume {
    /// The steps that lead to the first data sector.
    pub fn explain_geometry(&self) -> Result<Vec<Step>> {
        match self.inferred {
            Some(_) => Ok(vec![self.inference_step()]),
            None => self.format.explain_boot(self),
        }
    }

    fn inference_step(&self) -> Step {
        let geometry = &self.geometry;
        let terms = self.format.terms();
        let mut step = Step::new("Infer what the boot sector said");
        step.text(format!(
            "No boot sector describes this volume. Its contents fit {} with {} {} and {} {}: \
             clusters of {}.",
            geometry.fs_type.name(),
            terms.sector_size,
            geometry.sector_size,
            terms.cluster_sectors,
            geometry.sectors_per_cluster,
            exact_size(geometry.cluster_size()),
        ));
        if geometry.has_fat() {
            step.text(format!(
                "It has {}, with {} 0x{:X} and {} 0x{:X}.",
                counted(geometry.fat_count, "FAT"),
                terms.fat_start,
                geometry.reserved_sectors,
                terms.fat_size,
                geometry.sectors_per_fat,
            ));
        }

        let first = geometry.sector_at(geometry.data_start);
        self.explain_lba(&mut step, "FirstDataLBA", "FirstDataSector", first);
        step
    }

    /// Adds a line called `name` for the LBA of the volume's sector `number`, which the lesson
    /// knows as `sector`.
    pub fn explain_lba(&self, step: &mut Step, name: &str, sector: &str, number: u64) {
        let first = self.lba(self.geometry.start);
        let start = self.geometry.sectors(number, 1).start;
        let lba = self.lba(start);

        let own_size = self.geometry.sector_size;
        let disk_size = self.disk_sector_size;
        if own_size == disk_size {
            let formula = format!("PartitionFirstSector + {sector}");
            let numbers = format!("{first} + 0x{number:X}");
            step.formula(name, &formula, numbers, format!("{lba:#}"));
            return;
        }

        let size_term = self.format.terms().sector_size;
        let formula = format!("PartitionFirstSector + {sector} * {size_term} / SectorSize");
        let numbers = format!("{first} + 0x{number:X} * {own_size} / {disk_size}");
        let result = match start.0 % disk_size {
            0 => format!("{lba:#}"),
            within => format!("{lba:#}, from its byte 0x{within:X}"),
        };
        step.formula(name, &formula, numbers, result);
    }

    /// Adds where a cluster's data starts.
    pub fn explain_cluster(&self, step: &mut Step, cluster: Cluster) {
        let geometry = &self.geometry;
        let size_term = self.format.terms().cluster_sectors;
        let distance = format!("(Cluster - 2) * {size_term}");
        let distance_numbers = format!("({cluster} - 2) * 0x{:X}", geometry.sectors_per_cluster);

        if geometry.sector_size == self.disk_sector_size {
            let formula = format!("{distance} + FirstDataLBA");
            let numbers = format!("{distance_numbers} + {}", self.lba(geometry.data_start));
            let result = format!("{:#}", self.cluster_lba(cluster));
            step.formula("LBA", &formula, numbers, result);
            return;
        }

        // The volume's sectors are not the disk's, so the way to the LBA takes two lines.
        let first_data_sector = geometry.sector_at(geometry.data_start);
        let sector = geometry.sector_at(geometry.cluster_offset(cluster));
        let formula = format!("{distance} + FirstDataSector");
        let numbers = format!("{distance_numbers} + 0x{first_data_sector:X}");
        step.formula("Sector", &formula, numbers, hex_and_decimal(sector));
        self.explain_lba(step, "LBA", "Sector", sector);
    }

    /// Adds how a cluster's FAT entry is found and, if the image holds it, how it is read.
    pub fn explain_link(&self, step: &mut Step, cluster: Cluster) -> Result<()> {
        if !self.geometry.has_fat() {
            step.text("The FAT is lost, so there is no entry to look up.");
            return Ok(());
        }

        let entry = self.entry_extent(cluster);
        let fat_offset = entry.start - self.geometry.fat_extent(self.fat).start;
        let sector = self.geometry.sector_at(entry.start);

        self.explain_fat_offset(step, cluster, fat_offset);
        self.explain_fat_sector(step, fat_offset, sector);
        self.explain_lba(step, "FatLBA", "FatSector", sector);
        self.explain_entry_offset(step, fat_offset);

        let Some(raw) = self.table().raw(cluster)? else {
            return Ok(());
        };
        let annotation = self.annotate_entry(self.fat, cluster, raw)?;
        let bytes = annotation.raw.clone();
        step.bytes(self.section_around(annotation, sector)?);

        let sector_size = self.geometry.sector_size;
        if fat_offset % sector_size + entry.len > sector_size {
            step.text(
                "This entry straddles two sectors: its second byte is the first of the next \
                 sector.",
            );
        }
        self.explain_value(step, cluster, &bytes, raw);
        Ok(())
    }

    fn explain_fat_offset(&self, step: &mut Step, cluster: Cluster, fat_offset: u64) {
        let fs_type = self.geometry.fs_type;
        let result = hex_and_decimal(fat_offset);

        if fs_type == FsType::Fat12 {
            let numbers = format!("{cluster} + {cluster} / 2");
            step.formula("FatOffset", "Cluster + Cluster / 2", numbers, result);
        } else {
            let width = fs_type.entry_bits() / 8;
            let formula = format!("Cluster * {width}");
            let numbers = format!("{cluster} * {width}");
            step.formula("FatOffset", &formula, numbers, result);
        }
    }

    fn explain_fat_sector(&self, step: &mut Step, fat_offset: u64, sector: u64) {
        let geometry = &self.geometry;
        let terms = self.format.terms();

        let mut summands = vec![terms.fat_start.to_owned()];
        let mut numbers = vec![format!("0x{:X}", geometry.reserved_sectors)];
        if self.fat > 0 {
            summands.push(format!("{} * {}", self.fat, terms.fat_size));
            numbers.push(format!("{} * 0x{:X}", self.fat, geometry.sectors_per_fat));
        }
        summands.push(format!("FatOffset / {}", terms.sector_size));
        numbers.push(format!("0x{fat_offset:X} / {}", geometry.sector_size));

        let formula = summands.join(" + ");
        let result = hex_and_decimal(sector);
        step.formula("FatSector", &formula, numbers.join(" + "), result);
    }

    fn explain_entry_offset(&self, step: &mut Step, fat_offset: u64) {
        let fs_type = self.geometry.fs_type;
        let sector_size = self.geometry.sector_size;
        let within = fat_offset % sector_size;

        // A sector holds no whole number of 12-bit entries, so those have no index in it.
        let byte = hex_and_decimal(within);
        let result = if fs_type == FsType::Fat12 {
            format!("byte {byte}")
        } else {
            let index = within * 8 / fs_type.entry_bits();
            format!("byte {byte}, entry 0x{index:02X} of the sector")
        };

        let formula = format!("FatOffset % {}", self.format.terms().sector_size);
        let numbers = format!("0x{fat_offset:X} % {sector_size}");
        step.formula("EntryOffset", &formula, numbers, result);
    }

    /// A FAT entry among its neighbours, with offsets counted from the start of `sector`.
    fn section_around(&self, entry: Annotation, sector: u64) -> Result<Section> {
        let extent = entry.extent;
        let start = extent.start.floor(self.geometry.start, BYTES_AROUND_ENTRY);
        let bytes = self.read(Extent::between(start, extent.end() + BYTES_AROUND_ENTRY))?;

        let origin = self.geometry.sectors(sector, 1).start;
        let record = Record::of_annotations(origin, vec![entry]);
        Ok(Section::new(start, bytes, vec![record]))
    }

    /// Adds how the `bytes` of a cluster's entry give its value, `raw`.
    fn explain_value(&self, step: &mut Step, cluster: Cluster, bytes: &[u8], raw: u32) {
        let fs_type = self.geometry.fs_type;
        let Unpacking { rule, operation } = Unpacking::of(fs_type, cluster);

        let word: String = bytes
            .iter()
            .rev()
            .map(|byte| format!("{byte:02X}"))
            .collect();
        let formula = format!("{} low byte first{rule}", hex_bytes(bytes));
        let result = match self.meaning(raw) {
            Link::Next(next) => format!("{next:#}, the next cluster"),
            link => format!("{}, {link}", self.raw_text(raw & fs_type.mask())),
        };
        step.formula("Entry", &formula, format!("0x{word}{operation}"), result);
    }
}

/// What is done to the word that holds an entry, in words and in C. Each continues a line.
struct Unpacking {
    rule: &'static str,
    operation: &'static str,
}

impl Unpacking {
    fn of(fs_type: FsType, cluster: Cluster) -> Self {
        match fs_type {
            FsType::Fat12 if cluster.0.is_multiple_of(2) => Self {
                rule: ", low 12 bits for an even cluster",
                operation: " & 0x0FFF",
            },
            FsType::Fat12 => Self {
                rule: ", high 12 bits for an odd cluster",
                operation: " >> 4",
            },
            FsType::Fat32 => Self {
                rule: ", without the top 4 bits",
                operation: " & 0x0FFFFFFF",
            },
            FsType::Fat16 | FsType::ExFat => Self {
                rule: "",
                operation: "",
            },
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::layout::lesson::Line;
    use crate::volume::testing::Builder;

    /// Each formula without its first term, and each line of text.
    fn workings(step: Step) -> Vec<String> {
        let working = |line| match line {
            Line::Formula { name, terms } => Some(format!("{name} = {}", terms[1..].join(" = "))),
            Line::Text(text) => Some(text),
            Line::Bytes(_) => None,
        };
        step.lines.into_iter().filter_map(working).collect()
    }

    #[test]
    fn a_fat12_entry_is_followed_across_two_sectors() {
        let volume = Builder::new(FsType::Fat12).link(0x155, 0x234).open();
        let mut step = Step::new("");
        volume.explain_link(&mut step, Cluster(0x155)).unwrap();

        let due = [
            "FatOffset = 0x155 + 0x155 / 2 = 0x1FF (511)",
            "FatSector = 0x1 + 0x1FF / 512 = 1",
            "FatLBA = 0x0 + 0x1 = 0x1",
            "EntryOffset = 0x1FF % 512 = byte 0x1FF (511)",
            "This entry straddles two sectors: its second byte is the first of the next sector.",
            "Entry = 0x2340 >> 4 = 0x234 (564), the next cluster",
        ];
        assert_eq!(workings(step), due);
    }

    #[test]
    fn a_cluster_can_start_inside_a_larger_sector_of_the_disk() {
        let mut volume = Builder::new(FsType::Fat12).open();
        volume.disk_sector_size = 4096;
        let mut step = Step::new("");
        volume.explain_cluster(&mut step, Cluster(3));

        let due = [
            "Sector = (0x3 - 2) * 0x1 + 0x11 = 0x12 (18)",
            "LBA = 0x0 + 0x12 * 512 / 4096 = 0x2, from its byte 0x400",
        ];
        assert_eq!(workings(step), due);
    }
}
