//! Finds the allocation bitmap and the up-case table, which lie in clusters as files do and have
//! their entries in the root directory.

use anyhow::Result;

use super::checksum::table_checksum;
use super::entry_fields::{BITMAP_FLAGS, TABLE_CHECKSUM, bitmap_copy};
use super::entry_type::{self, BITMAP, UPCASE};
use super::upcase::{self, Upcase};
use crate::base::units::Offset;
use crate::volume::format::Slot;
use crate::volume::{Entry, Event, Include, Kind, Volume, Walk};

/// Either is `None` if the root directory has no entry for it.
#[derive(Default)]
pub struct Tables {
    /// The bitmap that goes with the active FAT.
    pub bitmap: Option<Entry>,
    pub upcase: Option<StoredUpcase>,
}

/// What an up-case table's entry leads to.
pub struct StoredUpcase {
    pub entry_at: Offset,
    pub table: Result<Upcase, UpcaseFault>,
}

/// Why an up-case table is not used.
pub enum UpcaseFault {
    Empty,
    /// The table adds up to `due`, and its entry has `stored`.
    Checksum {
        due: u32,
        stored: u32,
    },
    /// It does not map this ASCII character as every table must.
    Mapping(u8),
}

impl Tables {
    /// Takes the first entry of each kind, and reads the root no further than that.
    pub fn read(volume: &Volume) -> Result<Self> {
        let active_fat = u64::from(volume.geometry.active_fat);
        let mut tables = Self::default();

        let mut walk = Walk::of_root(volume, Include::Live);
        while (tables.bitmap.is_none() || tables.upcase.is_none())
            && let Some(Event::Entry) = walk.next()
        {
            let entry = &walk.entry;
            if entry.kind != Kind::System {
                continue;
            }

            let slot = slot_of(volume, entry)?;
            match entry_type::of(&slot) {
                BITMAP if bitmap_copy(BITMAP_FLAGS.u64(&slot)) == active_fat => {
                    tables.bitmap.get_or_insert_with(|| entry.clone());
                }
                UPCASE if tables.upcase.is_none() => {
                    tables.upcase = Some(StoredUpcase::read(volume, entry, &slot)?);
                }
                _ => {}
            }
        }
        Ok(tables)
    }
}

impl StoredUpcase {
    fn read(volume: &Volume, entry: &Entry, slot: &Slot) -> Result<Self> {
        let bytes = upcase_bytes(volume, entry)?;
        Ok(Self {
            entry_at: entry.offset,
            table: checked_table(&bytes, TABLE_CHECKSUM.u32(slot)),
        })
    }
}

/// `stored` is the checksum in the table's entry.
fn checked_table(bytes: &[u8], stored: u32) -> Result<Upcase, UpcaseFault> {
    if bytes.is_empty() {
        return Err(UpcaseFault::Empty);
    }
    let due = table_checksum(bytes);
    if due != stored {
        return Err(UpcaseFault::Checksum { due, stored });
    }

    let table = Upcase::new(bytes);
    match table.wrong_ascii() {
        Some(character) => Err(UpcaseFault::Mapping(character)),
        None => Ok(table),
    }
}

/// The one slot of a table's entry.
pub fn slot_of(volume: &Volume, entry: &Entry) -> Result<Slot> {
    let slots = volume.slot_bytes(entry)?;
    Ok(slots.first().copied().unwrap_or_default())
}

/// The up-case table as stored, up to the most that one can need.
pub fn upcase_bytes(volume: &Volume, entry: &Entry) -> Result<Vec<u8>> {
    let content = volume.content(entry)?;
    volume.read_part(&content, 0, upcase::MAX_BYTES)
}
