//! The GUID partition table, with its CRCs and its backup.

use anyhow::Result;

use super::{Kind, PartKind, Partition, Scheme, Table, TablePart, mbr};
use crate::base::code::{self, Code};
use crate::base::codepage::utf16;
use crate::base::finding::Finding;
use crate::base::units::{Extent, Lba, Offset, is_zero, to_usize};
use crate::image::Image;
use crate::layout::field::{fields, flags, guid};
use crate::layout::section::Record;

/// 512 times the usual 16 KiB.
const MAX_ENTRY_BYTES: u64 = 8 << 20;
/// Linux stops at 256.
const MAX_PARTITIONS: usize = 1024;
const SECTOR_SIZES: [u64; 4] = [512, 4096, 2048, 1024];

fields! {
    HEADER {
        MAGIC = "Signature", 0x00, 8, Partition, Text;
        REVISION = "Revision", 0x08, 4, Partition, Number(|word| format!("{}.{}", word >> 16, word & 0xFFFF));
        HEADER_SIZE = "HeaderSize", 0x0C, 4, Partition, Count;
        HEADER_CRC = "HeaderCRC32", 0x10, 4, Derived, Hex;
        UNUSED = "Reserved", 0x14, 4, Reserved, Opaque;
        MY_LBA = "MyLBA", 0x18, 8, Partition, Address;
        ALTERNATE_LBA = "AlternateLBA", 0x20, 8, Partition, Address;
        FIRST_USABLE = "FirstUsableLBA", 0x28, 8, Partition, Address;
        LAST_USABLE = "LastUsableLBA", 0x30, 8, Partition, Address;
        DISK_GUID = "DiskGUID", 0x38, 16, Partition, Guid;
        ENTRIES_LBA = "PartitionEntryLBA", 0x48, 8, Partition, Address;
        ENTRY_COUNT = "NumberOfPartitionEntries", 0x50, 4, Partition, Count;
        ENTRY_SIZE = "SizeOfPartitionEntry", 0x54, 4, Partition, Count;
        ENTRIES_CRC = "PartitionEntryArrayCRC32", 0x58, 4, Derived, Hex;
    }
}

fields! {
    ENTRY {
        TYPE = "PartitionTypeGUID", 0x00, 16, Partition, Guid;
        UNIQUE_GUID = "UniquePartitionGUID", 0x10, 16, Partition, Guid;
        FIRST = "StartingLBA", 0x20, 8, Partition, Address;
        LAST = "EndingLBA", 0x28, 8, Partition, Address;
        ATTRIBUTES = "Attributes", 0x30, 8, Partition, Number(attributes);
        NAME = "PartitionName", 0x38, 72, Partition, Utf16;
    }
}

fn attributes(bits: u64) -> String {
    flags(
        bits,
        &[(1, "required"), (2, "no block I/O"), (4, "legacy bootable")],
    )
}

/// One of the two copies: a header and the entries that it points at.
struct Copy {
    at: Offset,
    sector_size: u64,
    header: Vec<u8>,
    /// Empty if the header gives impossible sizes.
    entries: Vec<u8>,
}

impl Copy {
    fn read(image: &Image, lba: Lba, sector_size: u64) -> Result<Option<Self>> {
        let at = lba.offset(sector_size);
        let header = image.bytes(at, sector_size)?.into_owned();
        if MAGIC.bytes(&header) != b"EFI PART" {
            return Ok(None);
        }
        let mut copy = Self {
            at,
            sector_size,
            header,
            entries: Vec::new(),
        };
        if copy.entry_size() >= 128 && copy.entries_extent().len <= MAX_ENTRY_BYTES {
            copy.entries = image.read(copy.entries_extent())?.into_owned();
        }
        Ok(Some(copy))
    }

    fn entry_size(&self) -> u64 {
        ENTRY_SIZE.u64(&self.header)
    }

    fn entries_extent(&self) -> Extent {
        let start = Lba(ENTRIES_LBA.u64(&self.header)).offset(self.sector_size);
        Extent::new(start, ENTRY_COUNT.u64(&self.header) * self.entry_size())
    }

    fn header_crc(&self) -> u32 {
        let mut covered = self.header.clone();
        covered.truncate(to_usize(HEADER_SIZE.u32(&self.header)));
        covered
            .iter_mut()
            .skip(HEADER_CRC.at)
            .take(HEADER_CRC.width)
            .for_each(|byte| *byte = 0);
        crc32fast::hash(&covered)
    }

    fn fault(&self, code: &'static Code, which: &str) -> Option<Finding> {
        let mismatch = |field: crate::layout::field::Field, due: u32, message: String| {
            let stored = field.u32(&self.header);
            (stored != due).then(|| {
                code.at(field.offset(self.at), message)
                    .versus(format!("0x{due:08X}"), format!("0x{stored:08X}"))
            })
        };
        let unusable = || {
            let found = format!(
                "{} entries of {} bytes",
                ENTRY_COUNT.u32(&self.header),
                self.entry_size()
            );
            let message = format!("the {which} GPT header lists {found}, which cannot be read");
            (self.entries.len() as u64 != self.entries_extent().len || self.entry_size() < 128)
                .then(|| {
                    code.at(ENTRY_COUNT.offset(self.at), message)
                        .versus("128 entries of 128 bytes", found)
                })
        };
        mismatch(
            HEADER_CRC,
            self.header_crc(),
            format!("the {which} GPT header fails its CRC"),
        )
        .or_else(unusable)
        .or_else(|| {
            mismatch(
                ENTRIES_CRC,
                crc32fast::hash(&self.entries),
                format!("the {which} GPT entries fail their CRC"),
            )
        })
    }

    fn is_sound(&self) -> bool {
        self.fault(&code::GPT_CRC, "").is_none()
    }

    fn parts(&self, backup: bool) -> impl Iterator<Item = TablePart> + use<> {
        let header = TablePart {
            extent: Extent::new(self.at, self.sector_size),
            kind: PartKind::GptHeader { backup },
        };
        let entries = TablePart {
            extent: self.entries_extent().take(self.entries.len() as u64),
            kind: PartKind::GptEntries {
                backup,
                entry_size: self.entry_size(),
            },
        };
        [header, entries]
            .into_iter()
            .filter(|part| part.extent.len > 0)
    }

    fn table(&self) -> Table {
        let mut table = Table {
            scheme: Scheme::Gpt,
            id: Some(guid(DISK_GUID.bytes(&self.header))),
            parts: vec![TablePart {
                extent: Extent::new(Offset(0), mbr::SIZE),
                kind: PartKind::Mbr,
            }],
            ..Table::none(self.sector_size)
        };
        let entries = (1u32..).zip(
            self.entries
                .chunks_exact(to_usize(self.entry_size().max(128))),
        );
        for (index, entry) in entries.filter(|(_, entry)| !is_zero(TYPE.bytes(entry))) {
            let (first, last) = (Lba(FIRST.u64(entry)), Lba(LAST.u64(entry)));
            let at = self.entries_extent().start + u64::from(index - 1) * self.entry_size();
            if table.partitions.len() == MAX_PARTITIONS {
                let finding = code::PARTITION_TABLE.at(
                    at,
                    format!(
                        "the GPT lists more than {MAX_PARTITIONS} partitions: the rest are not read"
                    ),
                );
                table
                    .findings
                    .push(finding.versus(format!("at most {MAX_PARTITIONS}"), "more"));
                break;
            } else if last < first {
                let finding = code::PARTITION_TABLE.at(
                    LAST.offset(at),
                    format!("partition {index} ends before it starts"),
                );
                table.findings.push(
                    finding
                        .versus(format!("{first} or more"), last)
                        .of_partition(Some(index)),
                );
            }
            let extent = Extent::between(
                first.offset(self.sector_size),
                (last + 1).offset(self.sector_size),
            );
            table.partitions.push(Partition {
                index,
                active: ATTRIBUTES.u64(entry) & 4 != 0,
                name: Some(utf16(NAME.bytes(entry))).filter(|name| !name.is_empty()),
                guid: Some(guid(UNIQUE_GUID.bytes(entry))),
                ..Partition::new(extent, Kind::Gpt(guid(TYPE.bytes(entry))), at)
            });
        }
        table
    }
}

fn last_lba(image: &Image, sector_size: u64) -> Result<Lba> {
    Ok(Offset(image.size()?).back(sector_size).lba(sector_size))
}

/// Where the primary says it is, or else in the last sector.
fn read_backup(image: &Image, primary: Option<&Copy>, sector_size: u64) -> Result<Option<Copy>> {
    let named = primary
        .map(|copy| Lba(ALTERNATE_LBA.u64(&copy.header)))
        .filter(|lba| lba.0 > 1);
    for lba in named
        .into_iter()
        .chain([last_lba(image, sector_size)?])
        .filter(|lba| lba.0 > 1)
    {
        if let Some(copy) = Copy::read(image, lba, sector_size)? {
            return Ok(Some(copy));
        }
    }
    Ok(None)
}

/// `seek_backup` allows a table whose primary header is gone altogether.
pub fn read(image: &Image, seek_backup: bool) -> Result<Option<Table>> {
    for sector_size in SECTOR_SIZES {
        let Some(primary) = Copy::read(image, Lba(1), sector_size)? else {
            continue;
        };
        let Some(mut fault) = primary.fault(&code::GPT_CRC, "primary") else {
            let mut table = primary.table();
            table.parts.extend(primary.parts(false));
            return Ok(Some(table));
        };
        let backup = read_backup(image, Some(&primary), sector_size)?.filter(Copy::is_sound);
        fault.message += if backup.is_some() {
            "; the backup is used"
        } else {
            ", and there is no sound backup"
        };
        let mut table = backup.as_ref().unwrap_or(&primary).table();
        table.parts.extend(primary.parts(false).take(
            if primary.header_crc() == HEADER_CRC.u32(&primary.header) || backup.is_none() {
                2
            } else {
                1
            },
        ));
        table.findings.insert(0, fault);
        return Ok(Some(table));
    }
    for sector_size in SECTOR_SIZES.into_iter().filter(|_| seek_backup) {
        if let Some(backup) = read_backup(image, None, sector_size)?.filter(Copy::is_sound) {
            let mut table = backup.table();
            let fault = code::GPT_CRC.at(
                Offset(sector_size),
                "the primary GPT header is gone; the backup is used",
            );
            table
                .findings
                .insert(0, fault.versus("EFI PART", "no signature"));
            return Ok(Some(table));
        }
    }
    Ok(None)
}

pub fn backup_parts(image: &Image, table: &Table) -> Result<Vec<TablePart>> {
    let primary = Copy::read(image, Lba(1), table.sector_size)?;
    Ok(read_backup(image, primary.as_ref(), table.sector_size)?
        .iter()
        .flat_map(|copy| copy.parts(true))
        .collect())
}

/// What is wrong with the backup, given a sound primary to compare it with.
pub fn audit_backup(image: &Image, sector_size: u64) -> Result<Option<Finding>> {
    let Some(primary) = Copy::read(image, Lba(1), sector_size)?.filter(Copy::is_sound) else {
        return Ok(None);
    };
    let (named, last) = (
        Lba(ALTERNATE_LBA.u64(&primary.header)),
        last_lba(image, sector_size)?,
    );
    let pointer = ALTERNATE_LBA.offset(primary.at);
    let Some(backup) = read_backup(image, Some(&primary), sector_size)? else {
        let why = if named > last {
            "is past the end of the image"
        } else {
            "is missing"
        };
        let finding = code::GPT_BACKUP.at(
            pointer,
            format!("the backup GPT header, due at LBA {named}, {why}"),
        );
        return Ok(Some(finding.versus("EFI PART", "no signature")));
    };
    let same = [
        FIRST_USABLE,
        LAST_USABLE,
        DISK_GUID,
        ENTRY_COUNT,
        ENTRY_SIZE,
        ENTRIES_CRC,
    ];
    let differs = same
        .into_iter()
        .find(|field| field.bytes(&primary.header) != field.bytes(&backup.header))
        .map(|field| {
            let shown = |copy: &Copy| {
                field
                    .annotate(&copy.header, copy.at, Default::default())
                    .meaning
            };
            let message = format!("the backup GPT differs from the primary in {}", field.name);
            code::GPT_BACKUP
                .at(field.offset(backup.at), message)
                .versus(shown(&primary), shown(&backup))
        });
    let misplaced = (named != last).then(|| {
        let message =
            "the backup GPT is not in the disk's last sector, as after copying to a larger disk";
        code::GPT_BACKUP
            .at(pointer, message)
            .versus(format!("LBA {last}"), format!("LBA {named}"))
    });
    Ok(backup
        .fault(&code::GPT_BACKUP, "backup")
        .or(differs)
        .or(misplaced))
}

pub fn describe_header(image: &Image, at: Offset, sector_size: u64) -> Result<Vec<Record>> {
    let Some(copy) = Copy::read(image, at.lba(sector_size), sector_size)? else {
        return Ok(Vec::new());
    };
    let mut record = Record::of(HEADER, &copy.header, at);
    for (field, due) in [
        (HEADER_CRC, copy.header_crc()),
        (ENTRIES_CRC, crc32fast::hash(&copy.entries)),
    ] {
        record.judge_sum(field, &copy.header, due);
    }
    Ok(vec![record])
}

pub fn describe_entries(
    image: &Image,
    array: Extent,
    entry_size: u64,
    window: Extent,
) -> Result<Vec<Record>> {
    let mut records = Vec::new();
    for extent in Extent::between(window.start.floor(array.start, entry_size), window.end())
        .pieces(entry_size)
    {
        let entry = image.bytes(extent.start, 128)?;
        if !is_zero(TYPE.bytes(&entry)) {
            let (index, kind) = (
                (extent.start - array.start) / entry_size + 1,
                Kind::Gpt(guid(TYPE.bytes(&entry))),
            );
            records.push(
                Record::of(ENTRY, &entry, extent.start)
                    .headed(format!("partition {index}: {}", kind.name())),
            );
        }
    }
    Ok(records)
}
