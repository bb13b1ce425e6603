//! Reads any bytes from a device that gives only whole sectors, as raw disks do on Windows and
//! macOS. Windows also wants the buffer to start on a multiple of the sector size.

use std::io;

use crate::base::units::to_usize;

/// The most that is read at once, which bounds the second buffer.
const LONGEST: u64 = 1 << 20;

/// Fills `buffer` from `offset` on, by calls of `read_sectors` that are aligned in every way.
/// `sector_size` is a power of two.
pub fn read(
    sector_size: u64,
    mut offset: u64,
    mut buffer: &mut [u8],
    read_sectors: impl Fn(u64, &mut [u8]) -> io::Result<()>,
) -> io::Result<()> {
    let mut room = Vec::new();
    while !buffer.is_empty() {
        let lead = offset % sector_size;
        let len = (lead + buffer.len() as u64).min(LONGEST.max(sector_size));
        let whole_len = to_usize(len.next_multiple_of(sector_size));

        let sectors = aligned_part(&mut room, whole_len, to_usize(sector_size));
        read_sectors(offset - lead, sectors)?;

        let wanted = &sectors[to_usize(lead)..to_usize(len)];
        let (piece, rest) = buffer.split_at_mut(wanted.len());
        piece.copy_from_slice(wanted);
        offset += piece.len() as u64;
        buffer = rest;
    }
    Ok(())
}

/// `len` bytes of `room` whose address is a multiple of `alignment`.
fn aligned_part(room: &mut Vec<u8>, len: usize, alignment: usize) -> &mut [u8] {
    room.resize(len + alignment, 0);
    let address = room.as_ptr().addr();
    let skip = address.next_multiple_of(alignment) - address;
    &mut room[skip..][..len]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_bytes_come_from_aligned_reads_of_just_their_sectors() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut device = vec![0; 3 << 20];
        random.fill(&mut device);

        for _ in 0..200 {
            let sector_size = random.choice([512, 2048, 4096]).unwrap();
            let start = random.usize(..device.len());
            let longest = random.choice([0, 1, 700, device.len()]).unwrap();
            let end = (start + random.usize(..=longest)).min(device.len());

            let mut bytes = vec![0; end - start];
            let read_sectors = |offset, sectors: &mut [u8]| {
                let (offset, len) = (to_usize(offset), sectors.len());
                for number in [offset, len, sectors.as_ptr().addr()] {
                    assert_eq!(number % sector_size, 0);
                }
                assert!(offset + sector_size > start && offset + len < end + sector_size);

                sectors.copy_from_slice(&device[offset..][..len]);
                Ok(())
            };
            read(sector_size as u64, start as u64, &mut bytes, read_sectors).unwrap();
            assert!(bytes == device[start..end]);
        }
    }

    #[test]
    fn a_failure_is_passed_on() {
        let fail = |_, _: &mut [u8]| Err(io::Error::other("bad sector"));
        assert!(read(512, 3, &mut [0], fail).is_err());
    }
}
