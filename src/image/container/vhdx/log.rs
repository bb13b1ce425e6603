//! The log of a VHDX: a ring of entries, each with writes to the file's tables. After a crash the
//! tables may lack them, so they are replayed, in memory only.

use std::collections::BTreeMap;

use anyhow::{Context, Result, ensure};

use super::headers::{Header, NAME, crc_holds};
use super::replayed::{PAGE, Write, replay};
use crate::base::units::to_usize;
use crate::base::words::size;
use crate::image::remarks::Remarks;
use crate::image::source::Shared;

/// Hyper-V and QEMU make logs of 1 MiB.
const MAX_SIZE: u64 = 32 << 20;

/// An entry is this header, its descriptors, and from the next page on a page for each of those
/// that has data.
mod entry {
    use std::ops::Range;

    use crate::image::header::{Number, le32, le64};

    pub const SIGNATURE: &[u8] = b"loge";
    pub const LENGTH: Number = le32(8);
    /// Where in the log the oldest entry is that had not reached the file.
    pub const TAIL: Number = le32(12);
    pub const SEQUENCE_NUMBER: Number = le64(16);
    pub const DESCRIPTOR_COUNT: Number = le32(24);
    pub const LOG_GUID: Range<usize> = 32..48;
    /// The size that the file had for certain, and the size that its tables need.
    pub const FLUSHED_FILE_OFFSET: Number = le64(48);
    pub const LAST_FILE_OFFSET: Number = le64(56);
    pub const DESCRIPTORS_AT: usize = 64;
}

mod descriptor {
    use std::ops::Range;

    use crate::image::header::{Number, le64};

    pub const SIZE: usize = 32;
    pub const FILE_OFFSET: Number = le64(16);

    pub const ZERO_SIGNATURE: &[u8] = b"zero";
    pub const ZERO_LENGTH: Number = le64(8);

    pub const DATA_SIGNATURE: &[u8] = b"desc";
    /// These belong at the ends of its page, where the log keeps marks of its own.
    pub const TRAILING_BYTES: Range<usize> = 4..8;
    pub const LEADING_BYTES: Range<usize> = 8..16;
}

/// The sound entries, each by its place in the log.
type Entries = BTreeMap<u64, Vec<u8>>;

/// The file as it would be with its log replayed.
pub fn replayed(file: Shared, header: &Header, remarks: &Remarks) -> Result<Shared> {
    let Some(guid) = header.log_guid() else {
        return Ok(file);
    };
    let log = header.log();
    ensure!(
        log.len <= MAX_SIZE,
        "the VHDX file has a log to replay that is larger than the limit of {}; \
         attach it once, or repair a copy with qemu-img check -r all",
        size(MAX_SIZE)
    );

    let ring = file.read_exact_vec(log.start.0, to_usize(log.len / PAGE * PAGE), NAME)?;
    let entries = sound_entries(&ring, guid);
    let Some(head) = entries
        .values()
        .max_by_key(|it| entry::SEQUENCE_NUMBER.of(it))
    else {
        return Ok(file);
    };

    let writes = writes_up_to(head, &entries, ring.len() as u64)
        .context("the VHDX file is corrupt: its log cannot be replayed")?;
    ensure!(
        file.size()? >= entry::FLUSHED_FILE_OFFSET.of(head),
        "the VHDX file is cut short: it is smaller than its log says"
    );

    remarks.damage("the VHDX file was not closed, so its log was replayed in memory");
    replay(file, writes, entry::LAST_FILE_OFFSET.of(head))
}

fn sound_entries(ring: &[u8], guid: &[u8]) -> Entries {
    let pages = ring.chunks(to_usize(PAGE));
    let starts_entry = |page: &[u8]| page.starts_with(entry::SIGNATURE);

    let mut entries = Entries::new();
    for (index, first) in pages.clone().enumerate() {
        if !starts_entry(first) || first[entry::LOG_GUID] != *guid {
            continue;
        }

        // It may wrap round, but cannot run into an entry's start, not even its own.
        let len = entry::LENGTH.of(first);
        let further = pages.clone().skip(index + 1).chain(pages.clone());
        let further = further.take_while(|page| !starts_entry(page));
        let mut bytes = first.to_vec();
        for page in further.take(to_usize(len / PAGE).saturating_sub(1)) {
            bytes.extend(page);
        }

        if bytes.len() as u64 == len && crc_holds(&bytes) {
            entries.insert(index as u64 * PAGE, bytes);
        }
    }
    entries
}

/// The writes of the entries from the tail that `head` names up to `head` itself. `None` if one of
/// them is missing or makes no sense.
fn writes_up_to(head: &[u8], entries: &Entries, ring_size: u64) -> Option<Vec<Write>> {
    let mut at = entry::TAIL.of(head);
    let first = entry::SEQUENCE_NUMBER.of(entries.get(&at)?);

    let mut writes = Vec::new();
    for due in first..=entry::SEQUENCE_NUMBER.of(head) {
        let bytes = entries.get(&at)?;
        if entry::SEQUENCE_NUMBER.of(bytes) != due {
            return None;
        }
        writes.extend(writes_of(bytes)?);
        at = (at + bytes.len() as u64) % ring_size;
    }
    Some(writes)
}

fn writes_of(bytes: &[u8]) -> Option<Vec<Write>> {
    use descriptor::{LEADING_BYTES, TRAILING_BYTES};

    let page_size = to_usize(PAGE);
    let len = to_usize(entry::DESCRIPTOR_COUNT.of(bytes) * descriptor::SIZE as u64);
    let descriptors = bytes[entry::DESCRIPTORS_AT..].get(..len)?;
    let pages_at = (entry::DESCRIPTORS_AT + len).next_multiple_of(page_size);
    let mut pages = bytes[pages_at..].chunks(page_size);

    let mut writes = Vec::new();
    for descriptor in descriptors.chunks(descriptor::SIZE) {
        let at = descriptor::FILE_OFFSET.of(descriptor);
        if !at.is_multiple_of(PAGE) {
            return None;
        }

        if descriptor.starts_with(descriptor::ZERO_SIGNATURE) {
            let end = at.checked_add(descriptor::ZERO_LENGTH.of(descriptor))?;
            writes.push(Write::Zeros(at..end));
        } else if descriptor.starts_with(descriptor::DATA_SIGNATURE) {
            let middle = &pages.next()?[LEADING_BYTES.len()..page_size - TRAILING_BYTES.len()];
            let bytes = [
                &descriptor[LEADING_BYTES],
                middle,
                &descriptor[TRAILING_BYTES],
            ]
            .concat();
            writes.push(Write::Page { at, bytes });
        } else {
            return None;
        }
    }
    Some(writes)
}
