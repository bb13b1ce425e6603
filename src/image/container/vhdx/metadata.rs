//! The metadata region of a VHDX: a table, and the items that it points at.

use std::ops::RangeInclusive;

use anyhow::{Context, Result, ensure};

use super::headers::{GUID_ENTRY_SIZE, NAME};
use crate::base::units::to_usize;
use crate::image::container::parent::utf16;
use crate::image::header::{Number, le16, le32, le64};
use crate::image::source::Shared;
use crate::layout::field::guid;

const TABLE_SIZE: usize = 64 << 10;
const ENTRY_COUNT: Number = le16(10);
const ENTRIES_AT: usize = 32;

mod entry {
    use crate::image::header::{Number, le32};

    /// Counted from the start of the region.
    pub const ITEM_OFFSET: Number = le32(16);
    pub const ITEM_LENGTH: Number = le32(20);
    pub const FLAGS: Number = le32(24);
    pub const IS_REQUIRED: u64 = 1 << 2;
}

mod item {
    pub const MAX_LENGTH: u64 = 1 << 20;

    pub const FILE_PARAMETERS: &str = "CAA16737-FA36-4D43-B3B6-33F0AA44E76B";
    pub const DISK_SIZE: &str = "2FA54224-CD1B-4876-B211-5DBED83BF4B8";
    pub const SECTOR_SIZE: &str = "8141BF1D-A96F-4709-BA47-F233A8FAAB5F";
    pub const PARENT_LOCATOR: &str = "A8D35F2D-B30B-454D-ABF7-D3D84834AB0C";
    const PHYSICAL_SECTOR_SIZE: &str = "CDA348C7-445D-4471-9CC9-E9885251C556";
    const DISK_ID: &str = "BECA12AB-B2E6-4523-93EF-C309E000C746";

    pub const KNOWN: [&str; 6] = [
        FILE_PARAMETERS,
        DISK_SIZE,
        SECTOR_SIZE,
        PARENT_LOCATOR,
        PHYSICAL_SECTOR_SIZE,
        DISK_ID,
    ];
}

/// In the file parameters.
const BLOCK_SIZE: Number = le32(0);
const FILE_FLAGS: Number = le32(4);
const HAS_PARENT: u64 = 1 << 1;
/// Each in the item of its name.
const DISK_SIZE: Number = le64(0);
const SECTOR_SIZE: Number = le32(0);

const BLOCK_SIZES: RangeInclusive<u64> = 1 << 20..=256 << 20;
const SECTOR_SIZES: [u64; 2] = [512, 4096];

/// A list of keys and values in UTF-16, whose places count from the start of the item.
mod locator {
    use crate::image::header::{Number, le16, le32};

    pub const ENTRY_COUNT: Number = le16(18);
    pub const ENTRIES_AT: usize = 20;
    pub const ENTRY_SIZE: usize = 12;
    pub const KEY_OFFSET: Number = le32(0);
    pub const VALUE_OFFSET: Number = le32(4);
    pub const KEY_LENGTH: Number = le16(8);
    pub const VALUE_LENGTH: Number = le16(10);

    pub const PATH_KEYS: [&str; 3] = ["relative_path", "volume_path", "absolute_win32_path"];
    pub const LINKAGE_KEYS: [&str; 2] = ["parent_linkage", "parent_linkage2"];
}

pub struct Metadata {
    pub block_size: u64,
    pub sector_size: u64,
    pub disk_size: u64,
    pub parent: Option<ParentLocator>,
}

pub struct ParentLocator {
    /// Where the parent was, the best first.
    pub paths: Vec<String>,
    /// Its data write GUID has to be one of these.
    pub linkages: Vec<String>,
}

impl Metadata {
    pub fn read(file: &Shared, start: u64) -> Result<Self> {
        let table = Table::read(file, start)?;

        let parameters = table.item(item::FILE_PARAMETERS)?;
        let block_size = BLOCK_SIZE.of(&parameters);
        let sector_size = SECTOR_SIZE.of(&table.item(item::SECTOR_SIZE)?);
        ensure!(
            block_size.is_power_of_two()
                && BLOCK_SIZES.contains(&block_size)
                && SECTOR_SIZES.contains(&sector_size),
            "the VHDX metadata is corrupt"
        );

        let parent = if FILE_FLAGS.of(&parameters) & HAS_PARENT != 0 {
            Some(ParentLocator::parse(&table.item(item::PARENT_LOCATOR)?))
        } else {
            None
        };
        Ok(Self {
            block_size,
            sector_size,
            disk_size: DISK_SIZE.of(&table.item(item::DISK_SIZE)?),
            parent,
        })
    }
}

struct Table<'f> {
    file: &'f Shared,
    start: u64,
    bytes: Vec<u8>,
}

impl<'f> Table<'f> {
    fn read(file: &'f Shared, start: u64) -> Result<Self> {
        let bytes = file.read_exact_vec(start, TABLE_SIZE, NAME)?;
        let table = Self { file, start, bytes };

        for entry in table.entries() {
            let id = guid(entry);
            let is_required = entry::FLAGS.of(entry) & entry::IS_REQUIRED != 0;
            ensure!(
                !is_required || item::KNOWN.contains(&id.as_str()),
                "the VHDX file needs the item {id}, which is not supported"
            );
        }
        Ok(table)
    }

    fn entries(&self) -> impl Iterator<Item = &[u8]> {
        let count = to_usize(ENTRY_COUNT.of(&self.bytes));
        self.bytes[ENTRIES_AT..]
            .chunks_exact(GUID_ENTRY_SIZE)
            .take(count)
    }

    fn item(&self, id: &str) -> Result<Vec<u8>> {
        /// None of the items with numbers is longer, and none of their numbers may be cut off.
        const LEAST_LENGTH: u64 = 8;

        let entry = self
            .entries()
            .find(|entry| guid(entry) == id)
            .with_context(|| format!("the VHDX file is corrupt: it lacks the item {id}"))?;

        let at = self.start.saturating_add(entry::ITEM_OFFSET.of(entry));
        let len = entry::ITEM_LENGTH.of(entry);
        let len = len.clamp(LEAST_LENGTH, item::MAX_LENGTH);
        self.file.read_exact_vec(at, to_usize(len), NAME)
    }
}

impl ParentLocator {
    fn parse(item: &[u8]) -> Self {
        let values = |keys: &[&str]| -> Vec<String> {
            keys.iter().filter_map(|key| value_of(item, key)).collect()
        };
        let without_braces = |text: &String| text.trim_matches(['{', '}']).to_uppercase();

        Self {
            paths: values(&locator::PATH_KEYS),
            linkages: values(&locator::LINKAGE_KEYS)
                .iter()
                .map(without_braces)
                .collect(),
        }
    }
}

fn value_of(item: &[u8], key: &str) -> Option<String> {
    let key: Vec<u8> = key.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let text = |entry: &[u8], offset: Number, length: Number| {
        let rest = item.get(to_usize(offset.of(entry))..)?;
        rest.get(..to_usize(length.of(entry)))
    };

    let entry = item
        .get(locator::ENTRIES_AT..)?
        .chunks_exact(locator::ENTRY_SIZE)
        .take(to_usize(locator::ENTRY_COUNT.of(item)))
        .find(|entry| text(entry, locator::KEY_OFFSET, locator::KEY_LENGTH) == Some(&key))?;
    let value = text(entry, locator::VALUE_OFFSET, locator::VALUE_LENGTH)?;
    Some(utf16(value, u16::from_le_bytes))
}
