//! The index at the end of an xz file, which tells where each block, and so each checksum, ends.

use crate::base::units::to_usize;
use crate::image::Shared;
use crate::image::bytes::le;

const MAX_INDEX: u64 = 16 << 20;
const HEADER_AND_FOOTER: u64 = 24;

/// Where the block ends that holds the byte before `read`. `None` unless the file is one stream with a sound
/// index that can be reached without unpacking anything.
pub fn block_end(source: &Shared, read: u64) -> Option<u64> {
    let size = source.is_near(u64::MAX).then(|| source.size().ok())??;
    let footer = source
        .read_vec(size.checked_sub(12)?, 12)
        .ok()
        .filter(|footer| footer.ends_with(b"YZ"))?;
    let len = Some((le(&footer, 4, 4) + 1) * 4).filter(|&len| len <= MAX_INDEX)?;
    let index = source
        .read_vec(size.checked_sub(12 + len)?, to_usize(len))
        .ok()?;
    let (body, _) = index
        .split_last_chunk::<4>()
        .filter(|(body, crc)| crc32fast::hash(body) == u32::from_le_bytes(**crc))?;
    let mut numbers = body.split_inclusive(|byte| byte & 0x80 == 0).map(|bytes| {
        bytes
            .iter()
            .rev()
            .fold(0u64, |value, byte| value << 7 | u64::from(byte & 0x7F))
    });
    let (mut packed, mut unpacked, mut end) = (HEADER_AND_FOOTER + len, 0u64, None);
    for _ in 0..numbers.nth(1)? {
        packed = packed.checked_add(numbers.next()?.checked_next_multiple_of(4)?)?;
        unpacked = unpacked.checked_add(numbers.next()?)?;
        end = end.or((unpacked >= read).then_some(unpacked));
    }
    end.filter(|_| packed == size)
}
