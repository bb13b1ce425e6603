//! One of the two copies of a GPT: a header and the entries that it points at.

use std::ops::RangeInclusive;

use anyhow::Result;

use super::fields::{
    ALTERNATE_LBA, ATTRIBUTES, DISK_GUID, ENTRIES_CRC, ENTRIES_LBA, ENTRY_COUNT, ENTRY_SIZE, FIRST,
    FIRST_USABLE, HEADER_CRC, HEADER_SIGNATURE, HEADER_SIZE, LAST, LAST_USABLE, LEGACY_BOOTABLE,
    MAGIC, MIN_ENTRY_SIZE, MIN_HEADER_SIZE, MY_LBA, NAME, NO_BLOCK_IO, TYPE, UNIQUE_GUID, is_used,
};
use crate::base::code;
use crate::base::codepage::utf16;
use crate::base::finding::Finding;
use crate::base::units::{Extent, Lba, Offset, to_usize};
use crate::image::Image;
use crate::layout::field::guid;
use crate::partition::entry::Partition;
use crate::partition::kinds::Kind;
use crate::partition::mbr;
use crate::partition::part::{PartKind, TablePart};
use crate::partition::table::{Scheme, Table};

/// Where the primary header is.
pub const PRIMARY_LBA: Lba = Lba(1);
/// 512 times the usual 16 KiB.
pub const MAX_ENTRY_BYTES: u64 = 8 << 20;
/// Linux stops at 256.
const MAX_PARTITIONS: usize = 1024;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Which {
    Primary,
    Backup,
}

/// Why a copy cannot be trusted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    HeaderCrc,
    /// `HeaderSize` is less than the fields take, or more than the sector.
    HeaderSize,
    /// `MyLBA` names another sector.
    Misplaced,
    /// They take more than `MAX_ENTRY_BYTES`.
    TooManyEntries,
    /// They are none, too small, or past the end of the image.
    UnreadableEntries,
    EntriesCrc,
}

pub struct GptCopy {
    which: Which,
    /// Where the header is.
    pub at: Offset,
    pub sector_size: u64,
    /// Its whole sector.
    pub header: Vec<u8>,
    /// Empty if the header gives impossible sizes.
    entries: Vec<u8>,
}

/// An entry that is in use.
#[derive(Clone, Copy)]
pub struct GptEntry<'c> {
    /// Its place in the array, counted from 1.
    pub index: u32,
    pub at: Offset,
    pub bytes: &'c [u8],
}

impl GptEntry<'_> {
    pub fn kind(self) -> Kind {
        Kind::Gpt(guid(TYPE.bytes(self.bytes)))
    }

    /// Empty if it ends before it starts.
    pub fn sectors(self) -> RangeInclusive<Lba> {
        Lba(FIRST.u64(self.bytes))..=Lba(LAST.u64(self.bytes))
    }

    pub fn extent(self, sector_size: u64) -> Extent {
        let (first, last) = self.sectors().into_inner();
        Extent::between(first.offset(sector_size), (last + 1).offset(sector_size))
    }

    pub fn is_hidden_from_firmware(self) -> bool {
        ATTRIBUTES.u64(self.bytes) & NO_BLOCK_IO != 0
    }
}

/// The disk's last whole sector, where the backup header belongs.
pub fn last_lba(image: &Image, sector_size: u64) -> Result<Lba> {
    Ok(Offset(image.size()?).back(sector_size).lba(sector_size))
}

impl GptCopy {
    /// The copy whose header is at `lba`, sound or not. `None` if the signature is not there.
    pub fn read(image: &Image, lba: Lba, sector_size: u64) -> Result<Option<Self>> {
        let at = lba.offset(sector_size);
        let header = image.bytes(at, sector_size)?.into_owned();
        if MAGIC.bytes(&header) != HEADER_SIGNATURE.as_bytes() {
            return Ok(None);
        }

        let which = if lba == PRIMARY_LBA {
            Which::Primary
        } else {
            Which::Backup
        };
        let mut copy = Self {
            which,
            at,
            sector_size,
            header,
            entries: Vec::new(),
        };

        let entries = copy.entries_extent();
        if copy.entry_size() >= MIN_ENTRY_SIZE && entries.len <= MAX_ENTRY_BYTES {
            copy.entries = image.read(entries)?.into_owned();
        }
        Ok(Some(copy))
    }

    pub fn read_primary(image: &Image, sector_size: u64) -> Result<Option<Self>> {
        Self::read(image, PRIMARY_LBA, sector_size)
    }

    /// The copy where `primary` says that the backup is, or else in the last sector.
    pub fn read_backup(
        image: &Image,
        primary: Option<&Self>,
        sector_size: u64,
    ) -> Result<Option<Self>> {
        let named = primary.map(Self::alternate_lba);
        let last = last_lba(image, sector_size)?;

        for lba in named.into_iter().chain([last]) {
            if lba > PRIMARY_LBA
                && let Some(copy) = Self::read(image, lba, sector_size)?
            {
                return Ok(Some(copy));
            }
        }
        Ok(None)
    }

    /// Where it says that the other copy's header is.
    pub fn alternate_lba(&self) -> Lba {
        Lba(ALTERNATE_LBA.u64(&self.header))
    }

    pub fn entry_size(&self) -> u64 {
        ENTRY_SIZE.u64(&self.header)
    }

    /// The sectors that partitions may take.
    pub fn usable(&self) -> RangeInclusive<Lba> {
        Lba(FIRST_USABLE.u64(&self.header))..=Lba(LAST_USABLE.u64(&self.header))
    }

    pub fn has_room_for(&self, entry: GptEntry) -> bool {
        let usable = self.usable();
        let (first, last) = entry.sectors().into_inner();
        first <= last && usable.contains(&first) && usable.contains(&last)
    }

    /// How many sectors an array of its entries takes.
    pub fn entry_sectors(&self) -> u64 {
        self.entries_extent().len.div_ceil(self.sector_size)
    }

    /// The first sector after the primary's entries. A backup knows only how early that can be.
    pub fn after_primary_entries(&self) -> Lba {
        let first = match self.which {
            Which::Primary => Lba(ENTRIES_LBA.u64(&self.header)),
            Which::Backup => PRIMARY_LBA + 1,
        };
        first + self.entry_sectors()
    }

    /// Where the header says that the entries are.
    pub fn entries_extent(&self) -> Extent {
        let start = Lba(ENTRIES_LBA.u64(&self.header)).offset(self.sector_size);
        Extent::new(start, ENTRY_COUNT.u64(&self.header) * self.entry_size())
    }

    /// What `HEADER_CRC` should hold: the CRC of `HEADER_SIZE` bytes, with that field as zero.
    pub fn due_header_crc(&self) -> u32 {
        let mut covered = self.header.clone();
        covered.truncate(to_usize(HEADER_SIZE.u32(&self.header)));

        let own_bytes = covered.iter_mut().skip(HEADER_CRC.at);
        for byte in own_bytes.take(HEADER_CRC.width) {
            *byte = 0;
        }
        crc32fast::hash(&covered)
    }

    /// What `ENTRIES_CRC` should hold.
    pub fn due_entries_crc(&self) -> u32 {
        crc32fast::hash(&self.entries)
    }

    /// The first thing that is wrong. What comes after it could be only its consequence.
    pub fn fault(&self) -> Option<Fault> {
        self.fault_given(MIN_HEADER_SIZE)
    }

    /// As `fault`, for a reader that takes a header of so few bytes.
    pub fn fault_given(&self, least_header_size: u64) -> Option<Fault> {
        let header_sizes = least_header_size..=self.sector_size;
        let entry_bytes = self.entries_extent().len;
        let has_all_entries = self.entries.len() as u64 == entry_bytes;

        if HEADER_CRC.u32(&self.header) != self.due_header_crc() {
            Some(Fault::HeaderCrc)
        } else if !header_sizes.contains(&HEADER_SIZE.u64(&self.header)) {
            Some(Fault::HeaderSize)
        } else if Lba(MY_LBA.u64(&self.header)) != self.lba() {
            Some(Fault::Misplaced)
        } else if entry_bytes > MAX_ENTRY_BYTES {
            Some(Fault::TooManyEntries)
        } else if !has_all_entries || self.entries.is_empty() {
            Some(Fault::UnreadableEntries)
        } else if ENTRIES_CRC.u32(&self.header) != self.due_entries_crc() {
            Some(Fault::EntriesCrc)
        } else {
            None
        }
    }

    /// Where the header is.
    pub fn lba(&self) -> Lba {
        self.at.lba(self.sector_size)
    }

    pub fn is_sound(&self) -> bool {
        self.fault().is_none()
    }

    pub fn header_part(&self) -> TablePart {
        let backup = self.which == Which::Backup;
        TablePart {
            extent: Extent::new(self.at, self.sector_size),
            kind: PartKind::GptHeader { backup },
        }
    }

    /// The header, then as much of the entries as could be read.
    pub fn parts(&self) -> Vec<TablePart> {
        let mut parts = vec![self.header_part()];
        if !self.entries.is_empty() {
            parts.push(TablePart {
                extent: self.entries_extent().take(self.entries.len() as u64),
                kind: PartKind::GptEntries {
                    backup: self.which == Which::Backup,
                    entry_size: self.entry_size(),
                },
            });
        }
        parts
    }

    /// The table that it lists. Of the table's parts, only the protective MBR is filled in.
    pub fn table(&self) -> Table {
        let mut table = Table {
            scheme: Scheme::Gpt,
            id: Some(guid(DISK_GUID.bytes(&self.header))),
            parts: vec![mbr::PART],
            ..Table::none(self.sector_size)
        };

        for entry in self.partitions() {
            self.add_partition(&mut table, entry);
        }
        if let Some(surplus) = self.used_entries().nth(MAX_PARTITIONS) {
            table.stop_at_limit(too_many_partitions(surplus.at));
        }
        table
    }

    /// The entries in use, as far as they are read.
    pub fn partitions(&self) -> impl Iterator<Item = GptEntry<'_>> {
        self.used_entries().take(MAX_PARTITIONS)
    }

    fn used_entries(&self) -> impl Iterator<Item = GptEntry<'_>> {
        // With a smaller size no entries were read, but chunks of no bytes would be a panic.
        let entry_size = self.entry_size().max(MIN_ENTRY_SIZE);
        let start = self.entries_extent().start;

        (1u32..)
            .zip(self.entries.chunks_exact(to_usize(entry_size)))
            .filter(|(_, bytes)| is_used(bytes))
            .map(move |(index, bytes)| GptEntry {
                index,
                at: start + u64::from(index - 1) * entry_size,
                bytes,
            })
    }

    fn add_partition(&self, table: &mut Table, entry: GptEntry) {
        let GptEntry { index, at, bytes } = entry;
        let (first, last) = entry.sectors().into_inner();
        if last < first {
            let message = format!("partition {index} ends before it starts");
            let finding = code::PARTITION_TABLE
                .at(LAST.offset(at), message)
                .versus(format!("{first} or more"), last)
                .of_partition(Some(index));
            table.findings.push(finding);
        }

        let name = utf16(NAME.bytes(bytes));
        table.partitions.push(Partition {
            active: ATTRIBUTES.u64(bytes) & LEGACY_BOOTABLE != 0,
            name: if name.is_empty() { None } else { Some(name) },
            guid: Some(guid(UNIQUE_GUID.bytes(bytes))),
            ..Partition::new(index, entry.extent(self.sector_size), entry.kind(), at)
        });
    }
}

fn too_many_partitions(at: Offset) -> Finding {
    let message =
        format!("the GPT lists more than {MAX_PARTITIONS} partitions: the rest are not read");
    code::PARTITION_TABLE
        .at(at, message)
        .versus(format!("at most {MAX_PARTITIONS}"), "more")
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Two entries at LBA 2, of which the second is in use, for LBA 34 to 35.
    fn sound_copy() -> GptCopy {
        let mut entries = vec![0; 256];
        entries[128] = 1;
        entries[128 + 32] = 34;
        entries[128 + 40] = 35;

        let mut header = vec![0; 512];
        header[12] = 92;
        header[24] = 1;
        header[72] = 2;
        header[80] = 2;
        header[84] = 128;
        header[88..92].copy_from_slice(&crc32fast::hash(&entries).to_le_bytes());
        let crc = crc32fast::hash(&header[..92]);
        header[16..20].copy_from_slice(&crc.to_le_bytes());

        GptCopy {
            which: Which::Primary,
            at: Offset(512),
            sector_size: 512,
            header,
            entries,
        }
    }

    #[test]
    fn the_first_fault_is_the_one_reported() {
        let mut copy = sound_copy();
        copy.header[92] = 1;
        assert_eq!(copy.fault(), None, "the CRC ends at HeaderSize");

        copy.entries[0] = 1;
        assert_eq!(copy.fault(), Some(Fault::EntriesCrc));
        copy.entries.pop();
        assert_eq!(copy.fault(), Some(Fault::UnreadableEntries));
        copy.header[24] = 2;
        assert_eq!(copy.fault(), Some(Fault::HeaderCrc));
    }

    #[test]
    fn unused_entries_keep_their_numbers_and_the_last_sector_counts() {
        let [partition] = &sound_copy().table().partitions[..] else {
            panic!("one partition is due");
        };
        assert_eq!(partition.index, 2);
        assert_eq!(partition.entry, Offset(1024 + 128));
        assert_eq!(partition.extent, Extent::new(Offset(34 * 512), 1024));
    }
}
