//! The steps of the worked example that are exFAT's own.

use anyhow::Result;

use super::boot_fields::*;
use super::entry_fields::*;
use super::{ExFat, boot};
use crate::base::codepage::utf16;
use crate::base::words::{counted, exact_size, grouped, joined};
use crate::layout::lesson::Step;
use crate::layout::section::Section;
use crate::volume::{Entry, Volume};

impl ExFat {
    pub(super) fn boot_steps(&self, volume: &Volume) -> Result<Vec<Step>> {
        let (geometry, origin) = (
            &volume.geometry,
            volume.backup_in_use.unwrap_or(volume.geometry.start),
        );
        let mut step = Step::new(format!(
            "Read the boot sector at LBA {:#}",
            volume.lba(origin)
        ));
        if volume.backup_in_use.is_some() {
            step.text("The main boot region is unusable, so this is its backup, 12 sectors on.");
        }
        let wanted = [
            NAME,
            FAT_OFFSET,
            FAT_LENGTH,
            HEAP_OFFSET,
            CLUSTER_COUNT,
            ROOT_CLUSTER,
            SECTOR_SHIFT,
            CLUSTER_SHIFT,
        ];
        step.bytes(Section::new(
            origin,
            self.boot.clone(),
            vec![boot::describe(&self.boot, origin).only(&wanted)],
        ));
        step.formula(
            "BytesPerSector",
            "1 << BytesPerSectorShift",
            format!("1 << {}", SECTOR_SHIFT.u8(&self.boot)),
            grouped(geometry.sector_size),
        );
        step.formula(
            "SectorsPerCluster",
            "1 << SectorsPerClusterShift",
            format!("1 << {}", CLUSTER_SHIFT.u8(&self.boot)),
            grouped(geometry.sectors_per_cluster),
        );
        let numbers = format!(
            "0x{:X} * {}",
            geometry.sectors_per_cluster, geometry.sector_size
        );
        step.formula(
            "ClusterSize",
            "SectorsPerCluster * BytesPerSector",
            numbers,
            exact_size(geometry.cluster_size()),
        );
        let (sum, wrong) = boot::region_sum(&volume.image, origin, geometry.sector_size)?;
        let result = format!(
            "0x{sum:08X}, which sector 11 {}",
            if wrong.is_some() {
                "does not hold"
            } else {
                "repeats"
            }
        );
        step.formula(
            "BootChecksum",
            "rotate right, then add, over sectors 0 to 10",
            "all but bytes 106, 107 and 112",
            result,
        );

        let (mut layout, first) = (
            Step::new("Work out where the data starts"),
            HEAP_OFFSET.u64(&self.boot),
        );
        layout.formula(
            "FirstDataSector",
            HEAP_OFFSET.name,
            format!("0x{first:X}"),
            format!("0x{first:X}"),
        );
        volume.explain_lba(&mut layout, "FirstDataLBA", "FirstDataSector", first);
        layout.text("A bitmap, not the FAT, says which clusters are in use. The FAT links only those of files that are in pieces, and of the root.");
        Ok(vec![step, layout])
    }

    pub(super) fn name_step(&self, entry: &Entry, set: &[[u8; 32]]) -> Option<Step> {
        let stream = set.get(1).filter(|_| entry.has_path())?;
        let (mut step, units) = (
            Step::new("Put the name together, and check the set"),
            name_units(set).collect::<Vec<_>>(),
        );
        let parts = joined(
            units.chunks(NAME_UNITS).zip(&set[2..]).map(|(part, slot)| {
                format!("\"{}\"", utf16(&NAME_PART.bytes(slot)[..part.len() * 2]))
            }),
            " + ",
        );
        step.formula(
            "Name",
            &format!(
                "the first {} of the name entries, 15 to each",
                counted(units.len() as u64, "character")
            ),
            parts,
            format!("\"{}\"", entry.name),
        );
        if let Some(table) = self.upcase() {
            let (upper, hash) = (
                entry
                    .name
                    .chars()
                    .map(|c| table.of_char(c))
                    .collect::<String>(),
                table.hash(&units),
            );
            let verdict = if hash == NAME_HASH.u16(stream) {
                "as stored".to_owned()
            } else {
                format!("but 0x{:04X} is stored", NAME_HASH.u16(stream))
            };
            step.formula(
                "NameHash",
                "rotate right, then add, over the up-cased name's bytes",
                format!("over \"{upper}\""),
                format!("0x{hash:04X}, {verdict}"),
            );
        }
        let numbers = format!("over {} bytes, all but bytes 2 and 3", set.len() * 32);
        step.formula(
            "SetChecksum",
            "rotate right, then add, over the whole set",
            numbers,
            format!("0x{:04X}, as stored", set_checksum(set)),
        );
        Some(step)
    }
}

pub fn start_lines(entry: &Entry, step: &mut Step) {
    let (first, size) = (
        format!("{:#}", entry.first_cluster),
        counted(entry.stored_size, "byte"),
    );
    step.formula("FirstCluster", &first, &first, &first)
        .formula("FileSize", DATA_LENGTH.name, &size, &size);
    if entry.valid_size < entry.size {
        step.text(format!(
            "ValidDataLength is {}: the bytes from there on read as zero, whatever the clusters hold.",
            grouped(entry.valid_size)
        ));
    }
    step.text(if entry.contiguous {
        "NoFatChain is set: its clusters are consecutive, and their FAT entries mean nothing."
    } else {
        "NoFatChain is clear: the FAT links its clusters."
    });
}
