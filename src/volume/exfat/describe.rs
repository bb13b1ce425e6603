//! Annotations for exFAT's structures.

use anyhow::Result;

use super::boot_fields::{CHECKSUM_SECTOR, REGION_SECTORS};
use super::entry_fields::*;
use super::{BITMAP_NAME, ExFat, boot, upcase};
use crate::base::codepage::utf16_units;
use crate::base::units::{Cluster, Extent, Offset, Run, is_zero, to_u32, to_usize};
use crate::layout::field::{Decode, Field, Role, fields};
use crate::layout::section::Record;
use crate::volume::{Entry, Kind, Region, Volume};

fields! {
    /// One of the ten in their sector.
    OEM_PARAMETER {
        PARAMETERS_GUID = "ParametersGuid", 0, 16, Other, Guid;
        CUSTOM = "CustomDefined", 16, 32, Other, Opaque;
    }
}

const EXTENDED_CODE: Field = Field {
    name: "ExtendedBootCode",
    at: 0,
    width: 0,
    role: Role::Code,
    decode: Decode::Opaque,
};
const EXTENDED_SIGNATURE: Field = Field {
    name: "ExtendedBootSignature",
    role: Role::Other,
    decode: Decode::Hex,
    ..EXTENDED_CODE
};
const BOOT_CHECKSUM: Field = Field {
    name: "BootChecksum",
    width: 4,
    role: Role::Derived,
    ..EXTENDED_SIGNATURE
};
const REPEATS: Field = Field {
    name: "BootChecksumRepeats",
    decode: Decode::Opaque,
    ..BOOT_CHECKSUM
};
const RESERVED: Field = Field {
    name: "Reserved",
    role: Role::Reserved,
    ..EXTENDED_CODE
};

pub fn header(volume: &Volume, region: &Region) -> Result<Vec<Record>> {
    let (geometry, origin, bytes) = (
        &volume.geometry,
        region.extent.start,
        volume.read(region.extent)?,
    );
    let (sector, size) = (
        (origin - geometry.start) / geometry.sector_size,
        to_usize(geometry.sector_size),
    );
    Ok(match sector % REGION_SECTORS {
        0 => vec![boot::describe(&bytes, origin)],
        CHECKSUM_SECTOR => {
            let (sum, _) = boot::region_sum(
                &volume.image,
                geometry.sectors(sector - CHECKSUM_SECTOR, 1).start,
                geometry.sector_size,
            )?;
            let mut record =
                Record::of(&[BOOT_CHECKSUM, REPEATS.spanning(4, size)], &bytes, origin);
            record.judge_sum(BOOT_CHECKSUM, &bytes, sum);
            vec![record]
        }
        1 => {
            let fields = [
                EXTENDED_CODE.spanning(0, size - 4),
                EXTENDED_SIGNATURE.spanning(size - 4, size),
            ];
            region
                .extent
                .pieces(geometry.sector_size)
                .zip(bytes.chunks(size))
                .map(|(sector, bytes)| Record::of(&fields, bytes, sector.start))
                .collect()
        }
        _ => {
            let parameters = region
                .extent
                .pieces(48)
                .zip(bytes.chunks(48))
                .take(10)
                .enumerate();
            parameters
                .filter(|(nth, (_, bytes))| *nth == 0 || !is_zero(bytes))
                .map(|(_, (at, bytes))| Record::of(OEM_PARAMETER, bytes, at.start))
                .collect()
        }
    })
}

/// The bitmap or the up-case table, 32 bytes to a field. `position` is where in it `window` starts.
pub fn system(
    volume: &Volume,
    entry: &Entry,
    position: u64,
    window: Extent,
) -> Result<Vec<Record>> {
    let is_bitmap = entry.name == BITMAP_NAME;
    let table = if is_bitmap {
        Vec::new()
    } else {
        volume.read_part(&volume.content(entry)?, 0, upcase::MAX_BYTES)?
    };
    // The character that each unit of the table is for. A run's marker and count are both for its first.
    let (mut next, mut in_run) = (0u32, false);
    let characters: Vec<_> = utf16_units(&table)
        .map(|unit| {
            let (own, step) = (
                next,
                if in_run {
                    unit.into()
                } else {
                    u32::from(unit != 0xFFFF)
                },
            );
            (next, in_run) = (next.saturating_add(step), !in_run && unit == 0xFFFF);
            own
        })
        .collect();
    let (mut records, lead) = (Vec::new(), position % 32);
    for (nth, group) in (0..).zip(Extent::between(window.start.back(lead), window.end()).pieces(32))
    {
        let at = position - lead + nth * 32;
        let bytes = volume.read(Extent::new(
            group.start,
            entry.size.saturating_sub(at).min(32),
        ))?;
        if is_zero(&bytes) {
            continue;
        }
        let name = if is_bitmap {
            "AllocationBitmap"
        } else {
            "UpcaseTable"
        };
        let mut record = Record::of(
            &[Field {
                name,
                role: Role::Placement,
                ..RESERVED.spanning(0, bytes.len())
            }],
            &bytes,
            group.start,
        );
        record.fields[0].meaning = if is_bitmap {
            let mut runs = Vec::new();
            let set = (0..bytes.len() * 8).filter(|bit| bytes[bit / 8] >> (bit % 8) & 1 != 0);
            set.for_each(|bit| {
                Run::new(Cluster::FIRST + to_u32(at * 8 + bit as u64), 1).append_to(&mut runs)
            });
            format!("in use: {}", crate::base::words::joined(runs, ", "))
        } else {
            format!(
                "upper case from U+{:04X} on",
                characters.get(to_usize(at / 2)).unwrap_or(&next)
            )
        };
        records.push(record);
    }
    Ok(records)
}

impl ExFat {
    pub(super) fn describe_slots(&self, entry: &Entry, set: &[[u8; 32]]) -> Vec<Record> {
        let describe = |(slot, &at): (&[u8; 32], &Offset)| {
            let own = match slot[0] | IN_USE {
                _ if slot[0] == END => return Record::of(&[TYPE], slot, at),
                FILE => FILE_FIELDS[1..].to_vec(),
                STREAM => STREAM_FIELDS.to_vec(),
                FILE_NAME => NAME_FIELDS.to_vec(),
                LABEL => LABEL_FIELDS.to_vec(),
                BITMAP => [BITMAP_FIELDS, &[FIRST_CLUSTER, DATA_LENGTH]].concat(),
                UPCASE => [UPCASE_FIELDS, &[FIRST_CLUSTER, DATA_LENGTH]].concat(),
                GUID => [&[SECONDARY_COUNT, SET_CHECKSUM], GUID_FIELDS].concat(),
                _ => vec![RESERVED.spanning(1, 32)],
            };
            let mut record = Record::of(&[&[TYPE], &own[..]].concat(), slot, at);
            record.judge_sum(SET_CHECKSUM, slot, set_checksum(set));
            if let Some(table) = self.upcase().filter(|_| entry.has_path()) {
                record.judge_sum(
                    NAME_HASH,
                    slot,
                    table.hash(&name_units(set).collect::<Vec<_>>()),
                );
            }
            let kind = record.fields[0].meaning[5..].to_owned();
            if at == entry.offset && (entry.kind != Kind::Stray || !entry.findings.is_empty()) {
                entry.heading(record)
            } else {
                record.headed(kind)
            }
        };
        set.iter().zip(&entry.slots).map(describe).collect()
    }
}
