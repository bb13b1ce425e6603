//! ESP-IDF's wear levelling, applied.
//!
//! A partition holds the volume's pages with one empty page among them, then two copies of the
//! state, then the configuration.

/// The unit in which flash is erased, and in which the driver moves data.
pub const PAGE: u32 = 4096;
const PAGE_LEN: usize = PAGE as usize;
/// A floppy's 360 pages and the empty one.
pub const DATA_PAGES: u32 = 361;
/// The size of each copy of the state.
pub const STATE_PAGES: u32 = 2;
const PARTITION_PAGES: u32 = DATA_PAGES + 2 * STATE_PAGES + 1;

/// Where a dump of the whole chip has its partition table.
pub const TABLE_AT: u32 = 0x8000;
const TABLE_ENTRY_LEN: usize = 32;
/// Where `table_entry` says that the partition starts.
pub const PARTITION_AT: u32 = 0x1_0000;

/// What erased flash reads as.
pub const ERASED: u8 = 0xFF;
const VERSION: u32 = 2;
const DEVICE_ID: u32 = 0x1234_5678;
const WRITES_PER_MOVE: u32 = 16;
/// Each move of this round is recorded after the state, in so many words.
const RECORD_WORDS: u32 = 4;

/// The driver's CRC-32, which starts from another value than the usual one.
pub fn crc(bytes: &[u8]) -> u32 {
    let mut hasher = crc32fast::Hasher::new_with_initial(u32::MAX);
    hasher.update(bytes);
    hasher.finalize()
}

/// The floppy in a partition, after the driver has moved its empty page `moves` times.
///
/// Each move is carried out as the driver does it, so the reader's formula is not repeated here.
pub fn levelled(floppy: &[u8], moves: usize) -> Vec<u8> {
    let mut pages: Vec<&[u8]> = vec![&[ERASED; PAGE_LEN]];
    pages.extend(floppy.chunks(PAGE_LEN));
    let count = pages.len();
    for step in 0..moves {
        pages[step % count] = pages[(step + 1) % count];
    }

    let state = state(count.try_into().unwrap(), moves.try_into().unwrap());
    [pages.concat(), state.repeat(2), configuration()].concat()
}

/// The partition table's entry for what `levelled` gives.
pub fn table_entry(label: &str) -> Vec<u8> {
    const MAGIC: [u8; 2] = [0xAA, 0x50];
    const TYPE_DATA: u8 = 0x01;
    const SUBTYPE_FAT: u8 = 0x81;

    let mut entry = MAGIC.to_vec();
    entry.extend([TYPE_DATA, SUBTYPE_FAT]);
    entry.extend(PARTITION_AT.to_le_bytes());
    entry.extend((PARTITION_PAGES * PAGE).to_le_bytes());
    entry.extend(label.as_bytes());
    entry.resize(TABLE_ENTRY_LEN, 0);
    entry
}

fn state(pages: u32, moves: u32) -> Vec<u8> {
    // The driver finds the true position by counting the records.
    let stored_position = 0;
    let rounds = moves / pages;
    let writes = 0;
    let reserved = [0; 7];
    let fields = [
        stored_position,
        pages,
        rounds,
        writes,
        WRITES_PER_MOVE,
        PAGE,
        VERSION,
        DEVICE_ID,
    ];
    let mut state = sealed(&[&fields[..], &reserved].concat());

    for word in 0..moves % pages * RECORD_WORDS {
        let record = crc(&(DEVICE_ID + word).to_le_bytes());
        state.extend(record.to_le_bytes());
    }
    state.resize(STATE_PAGES as usize * PAGE_LEN, ERASED);
    state
}

fn configuration() -> Vec<u8> {
    let start = 0;
    let size = PARTITION_PAGES * PAGE;
    let sector_size = PAGE;
    let record_size = RECORD_WORDS * 4;
    let buffer_size = 32;

    let mut page = sealed(&[
        start,
        size,
        PAGE,
        sector_size,
        WRITES_PER_MOVE,
        record_size,
        VERSION,
        buffer_size,
    ]);
    page.resize(PAGE_LEN, ERASED);
    page
}

/// The words, followed by their CRC.
fn sealed(words: &[u32]) -> Vec<u8> {
    let mut bytes: Vec<u8> = words.iter().flat_map(|word| word.to_le_bytes()).collect();
    bytes.extend(crc(&bytes).to_le_bytes());
    bytes
}
