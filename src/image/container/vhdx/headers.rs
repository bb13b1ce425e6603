//! The two structures that a VHDX has two copies of: the header and the region table.

use std::ops::Range;

use anyhow::{Context, Result, ensure};

use crate::base::units::{Extent, Offset, is_zero, to_usize};
use crate::image::header::{Number, le16, le32, le64};
use crate::image::remarks::Remarks;
use crate::image::source::Shared;
use crate::layout::field::guid;

/// What messages call the container.
pub const NAME: &str = "VHDX";
/// Of the region table and the metadata table alike. Each entry starts with a GUID.
pub const GUID_ENTRY_SIZE: usize = 32;

/// In these structures and in an entry of the log: the CRC-32C of the whole, with this as zero.
const CHECKSUM: Number = le32(4);

struct Doubled {
    name: &'static str,
    offsets: [u64; 2],
    size: usize,
    signature: &'static [u8],
}

const HEADERS: Doubled = Doubled {
    name: "header",
    offsets: [64 << 10, 128 << 10],
    size: 4 << 10,
    signature: b"head",
};
/// The copy with the higher one is current.
const SEQUENCE_NUMBER: Number = le64(8);
const DATA_WRITE_GUID: Range<usize> = 32..48;
const LOG_GUID: Range<usize> = 48..64;
const VERSION: Number = le16(66);
const LOG_LENGTH: Number = le32(68);
const LOG_OFFSET: Number = le64(72);
const SUPPORTED_VERSION: u64 = 1;

const REGION_TABLES: Doubled = Doubled {
    name: "region table",
    offsets: [192 << 10, 256 << 10],
    size: 64 << 10,
    signature: b"regi",
};

mod regions {
    use crate::image::header::{Number, le32, le64};

    pub const ENTRY_COUNT: Number = le32(8);
    pub const ENTRIES_AT: usize = 16;
    /// In an entry.
    pub const FILE_OFFSET: Number = le64(16);
    pub const FLAGS: Number = le32(28);
    pub const IS_REQUIRED: u64 = 1;

    pub const BLOCK_TABLE: &str = "2DC27766-F623-4200-9D64-115E9BFD4A08";
    pub const METADATA: &str = "8B7CA206-4790-4B9A-B8FE-575F050F886E";
}

/// The current header.
pub struct Header(Vec<u8>);

impl Header {
    pub fn read(file: &Shared, remarks: &Remarks) -> Result<Self> {
        let current = HEADERS
            .sound_copies(file, remarks)?
            .into_iter()
            .max_by_key(|copy| SEQUENCE_NUMBER.of(copy))
            .context("both VHDX headers fail their checksum")?;

        let version = VERSION.of(&current);
        ensure!(
            version == SUPPORTED_VERSION,
            "VHDX version {version} is not supported"
        );
        Ok(Self(current))
    }

    /// It is made anew before the disk's bytes first change, each time that the file is opened.
    pub fn data_write_guid(&self) -> String {
        guid(&self.0[DATA_WRITE_GUID])
    }

    /// What the entries of the log bear that may not have reached the rest of the file.
    pub fn log_guid(&self) -> Option<&[u8]> {
        Some(&self.0[LOG_GUID]).filter(|bytes| !is_zero(bytes))
    }

    pub fn log(&self) -> Extent {
        Extent::new(Offset(LOG_OFFSET.of(&self.0)), LOG_LENGTH.of(&self.0))
    }
}

/// Where each region starts in the file.
pub struct Regions {
    pub block_table: u64,
    pub metadata: u64,
}

impl Regions {
    pub fn read(file: &Shared, remarks: &Remarks) -> Result<Self> {
        let copies = REGION_TABLES.sound_copies(file, remarks)?;
        let table = copies
            .first()
            .context("both VHDX region tables fail their checksum")?;

        let mut block_table = None;
        let mut metadata = None;
        let entries = table[regions::ENTRIES_AT..].chunks_exact(GUID_ENTRY_SIZE);
        for entry in entries.take(to_usize(regions::ENTRY_COUNT.of(table))) {
            let start = Some(regions::FILE_OFFSET.of(entry));
            match guid(entry).as_str() {
                regions::BLOCK_TABLE => block_table = start,
                regions::METADATA => metadata = start,
                other => ensure!(
                    regions::FLAGS.of(entry) & regions::IS_REQUIRED == 0,
                    "the VHDX file needs the region {other}, which is not supported"
                ),
            }
        }

        Ok(Self {
            block_table: block_table.context("the VHDX file is corrupt: it has no block table")?,
            metadata: metadata.context("the VHDX file is corrupt: it has no metadata")?,
        })
    }
}

impl Doubled {
    /// Those of the two copies that pass their CRC.
    fn sound_copies(&self, file: &Shared, remarks: &Remarks) -> Result<Vec<Vec<u8>>> {
        let mut sound = Vec::new();
        for offset in self.offsets {
            let copy = file.read_exact_vec(offset, self.size, NAME)?;
            if copy.starts_with(self.signature) && crc_holds(&copy) {
                sound.push(copy);
            }
        }

        if sound.len() == 1 {
            let name = self.name;
            remarks.damage(format!("one VHDX {name} is damaged, so the other was read"));
        }
        Ok(sound)
    }
}

pub fn crc_holds(structure: &[u8]) -> bool {
    let field = CHECKSUM.range();
    let parts = [&structure[..field.start], &[0; 4], &structure[field.end..]];
    let crc = parts.into_iter().fold(0, crc32c::crc32c_append);
    CHECKSUM.of(structure) == u64::from(crc)
}
