//! The arithmetic that every file system here shares: cluster to sector, and cluster to FAT entry.

use anyhow::Result;

use super::{FsType, Link, Volume};
use crate::base::units::{Cluster, Extent};
use crate::base::words::{hex_and_decimal, hex_bytes};
use crate::layout::lesson::Step;
use crate::layout::section::{Record, Section};

impl Volume {
    /// Adds the LBA of a sector of the volume, where `sector` is what the lesson calls it.
    pub(super) fn explain_lba(&self, step: &mut Step, name: &str, sector: &str, number: u64) {
        let geometry = &self.geometry;
        let (first, lba) = (
            self.lba(geometry.start),
            self.lba(geometry.sectors(number, 1).start),
        );
        if geometry.sector_size == self.disk_sector_size {
            let formula = format!("PartitionFirstSector + {sector}");
            step.formula(
                name,
                &formula,
                format!("{first} + 0x{number:X}"),
                format!("{lba:#}"),
            );
        } else {
            let formula = format!(
                "PartitionFirstSector + {sector} * {} / SectorSize",
                self.format.terms().sector_size
            );
            let numbers = format!(
                "{first} + 0x{number:X} * {} / {}",
                geometry.sector_size, self.disk_sector_size
            );
            let rest = geometry.sectors(number, 1).start.0 % self.disk_sector_size;
            step.formula(
                name,
                &formula,
                numbers,
                if rest == 0 {
                    format!("{lba:#}")
                } else {
                    format!("{lba:#}, from its byte 0x{rest:X}")
                },
            );
        }
    }

    /// Adds where a cluster's data starts.
    pub fn explain_cluster(&self, step: &mut Step, cluster: Cluster) {
        let (geometry, terms) = (&self.geometry, self.format.terms());
        let formula = format!("(Cluster - 2) * {}", terms.cluster_sectors);
        let numbers = format!("({cluster} - 2) * 0x{:X}", geometry.sectors_per_cluster);
        if geometry.sector_size != self.disk_sector_size {
            let [first, sector] = [geometry.data_start, geometry.cluster_offset(cluster)]
                .map(|at| (at - geometry.start) / geometry.sector_size);
            step.formula(
                "Sector",
                &(formula + " + FirstDataSector"),
                format!("{numbers} + 0x{first:X}"),
                hex_and_decimal(sector),
            );
            return self.explain_lba(step, "LBA", "Sector", sector);
        }
        let (formula, numbers) = (
            formula + " + FirstDataLBA",
            format!("{numbers} + {}", self.lba(geometry.data_start)),
        );
        step.formula(
            "LBA",
            &formula,
            numbers,
            format!("{:#}", self.cluster_lba(cluster)),
        );
    }

    /// Adds how a cluster's FAT entry is found and read.
    pub fn explain_link(&self, step: &mut Step, cluster: Cluster) -> Result<()> {
        let (geometry, terms) = (&self.geometry, self.format.terms());
        let (entry, sector_size) = (self.entry_extent(cluster), geometry.sector_size);
        let offset = entry.start - geometry.fat_extent(self.fat).start;
        let (formula, numbers) = match geometry.fs_type.entry_bits() / 8 {
            1 => (
                "Cluster + Cluster / 2".to_owned(),
                format!("{cluster} + {cluster} / 2"),
            ),
            bytes => (format!("Cluster * {bytes}"), format!("{cluster} * {bytes}")),
        };
        step.formula("FatOffset", &formula, numbers, hex_and_decimal(offset));

        let (mut formula, mut numbers) = (
            terms.fat_start.to_owned(),
            format!("0x{:X}", geometry.reserved_sectors),
        );
        if self.fat > 0 {
            formula += &format!(" + {} * {}", self.fat, terms.fat_size);
            numbers += &format!(" + {} * 0x{:X}", self.fat, geometry.sectors_per_fat);
        }
        let sector = (entry.start - geometry.start) / sector_size;
        let formula = format!("{formula} + FatOffset / {}", terms.sector_size);
        step.formula(
            "FatSector",
            &formula,
            format!("{numbers} + 0x{offset:X} / {sector_size}"),
            hex_and_decimal(sector),
        );
        self.explain_lba(step, "FatLBA", "FatSector", sector);
        let mut within = format!("byte {}", hex_and_decimal(offset % sector_size));
        if geometry.fs_type != FsType::Fat12 {
            within += &format!(
                ", entry 0x{:02X} of the sector",
                offset % sector_size * 8 / geometry.fs_type.entry_bits()
            );
        }
        let formula = format!("FatOffset % {}", terms.sector_size);
        step.formula(
            "EntryOffset",
            &formula,
            format!("0x{offset:X} % {sector_size}"),
            within,
        );

        let Some(raw) = self.table().raw(cluster)? else {
            return Ok(());
        };
        let annotation = self.annotate_entry(self.fat, cluster, raw)?;
        let bytes = annotation.raw.clone();
        let around = Extent::between(entry.start.floor(geometry.start, 32), entry.end() + 32);
        let record = Record {
            origin: geometry.sectors(sector, 1).start,
            headline: None,
            findings: Vec::new(),
            fields: vec![annotation],
        };
        step.bytes(Section::new(around.start, self.read(around)?, vec![record]));
        if offset % sector_size + entry.len > sector_size {
            step.text("This entry straddles two sectors: its second byte is the first of the next sector.");
        }
        self.explain_value(step, cluster, &bytes, raw);
        Ok(())
    }

    fn explain_value(&self, step: &mut Step, cluster: Cluster, bytes: &[u8], raw: u32) {
        let fs_type = self.geometry.fs_type;
        let word = bytes
            .iter()
            .rev()
            .fold(0u32, |word, &byte| word << 8 | u32::from(byte));
        let (rule, operation) = match fs_type {
            FsType::Fat12 if cluster.0.is_multiple_of(2) => {
                (", low 12 bits for an even cluster", " & 0x0FFF")
            }
            FsType::Fat12 => (", high 12 bits for an odd cluster", " >> 4"),
            FsType::Fat32 => (", without the top 4 bits", " & 0x0FFFFFFF"),
            _ => ("", ""),
        };
        let result = match self.meaning(raw) {
            Link::Next(next) => format!("{next:#}, the next cluster"),
            link => format!("{}, {link}", self.raw_text(raw & fs_type.mask())),
        };
        let formula = format!("{} low byte first{rule}", hex_bytes(bytes));
        step.formula(
            "Entry",
            &formula,
            format!("0x{word:0digits$X}{operation}", digits = bytes.len() * 2),
            result,
        );
    }
}
