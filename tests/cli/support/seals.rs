//! Puts checksums right after damage, so that it reaches the code behind them.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};

use super::flash;
use super::offsets::{SECTOR, SECTOR_LEN, SLOT, exfat_boot, exfat_set, gpt};
use super::stored::number;

/// Lengths come from damaged fields, so no read is longer than this.
const LONGEST_READ: u64 = 64 << 10;
/// VHDX's structures and those of wear levelling start at a multiple of this.
const ALIGNMENT: u64 = 4096;

const VHD_FOOTER_LEN: u64 = 512;
const VHD_FOOTER_SUM: u64 = 64;
const VHD_HEADER_LEN: u64 = 1024;
const VHD_HEADER_SUM: u64 = 36;

const VHDX_HEADER_LEN: u64 = 4096;
const VHDX_REGIONS_LEN: u64 = 64 << 10;
const VHDX_SUM: u64 = 4;

// These lengths leave out the sum that follows.
const E01_DESCRIPTOR_LEN: u64 = 72;
const E01_VOLUME_LEN: u64 = 1048;
const E01_TABLE_HEADER_LEN: u64 = 20;
const FLASH_CONFIGURATION_LEN: u64 = 32;
const FLASH_STATE_LEN: u64 = 60;

// The first byte of an exFAT entry set.
const LIVE_FILE: u8 = 0x85;
const DELETED_FILE: u8 = 0x05;

type Checksum = fn(&[u8]) -> u32;

/// A kind of structure that has a checksum.
#[derive(Clone, Copy)]
pub enum Seal {
    Gpt,
    VhdFooter,
    VhdHeader,
    Vhdx {
        len: u64,
    },
    /// The sum follows `len` bytes.
    Adler {
        len: u64,
    },
    /// The sum follows `len` bytes.
    Flash {
        len: u64,
    },
    ExfatBoot,
    ExfatSet,
}

/// Gives fewer bytes, or none, where the file has none.
pub fn read(mut file: &File, at: u64, len: u64) -> Vec<u8> {
    let mut bytes = Vec::new();
    if file.seek(SeekFrom::Start(at)).is_ok() {
        file.take(len.min(LONGEST_READ))
            .read_to_end(&mut bytes)
            .unwrap();
    }
    bytes
}

pub fn write(mut file: &File, at: u64, bytes: &[u8]) {
    file.seek(SeekFrom::Start(at)).unwrap();
    file.write_all(bytes).unwrap();
}

/// The structures with a checksum that start in a piece of the disk, each with its offset.
pub fn find(start: u64, piece: &[u8]) -> Vec<(u64, Seal)> {
    let mut seals = Vec::new();
    for index in 0..piece.len() {
        let at = start + index as u64;
        let rest = &piece[index..];

        if let Some(seal) = by_signature(at, rest) {
            seals.push((at, seal));
        } else if is_e01_section(rest) {
            seals.push((
                at,
                Seal::Adler {
                    len: E01_DESCRIPTOR_LEN,
                },
            ));
            if let Some(len) = e01_body_len(rest) {
                let body = at + E01_DESCRIPTOR_LEN + size_of::<u32>() as u64;
                seals.push((body, Seal::Adler { len }));
            }
        } else if at.is_multiple_of(ALIGNMENT) {
            for len in [FLASH_CONFIGURATION_LEN, FLASH_STATE_LEN] {
                if sum_follows(rest, len, flash::crc) {
                    seals.push((at, Seal::Flash { len }));
                }
            }
        }
    }
    seals
}

/// This runs for every byte of every specimen, and patterns are quick even in a debug build.
fn by_signature(at: u64, bytes: &[u8]) -> Option<Seal> {
    let aligned = at.is_multiple_of(ALIGNMENT);
    let seal = match bytes {
        [b'E', b'F', b'I', b' ', b'P', ..] => Seal::Gpt,
        [b'c', b'o', b'n', b'e', b'c', ..] => Seal::VhdFooter,
        [b'c', b'x', b's', b'p', ..] => Seal::VhdHeader,
        [b'h', b'e', b'a', b'd', ..] if aligned => Seal::Vhdx {
            len: VHDX_HEADER_LEN,
        },
        [b'r', b'e', b'g', b'i', ..] if aligned => Seal::Vhdx {
            len: VHDX_REGIONS_LEN,
        },
        [0xEB, _, _, b'E', b'X', b'F', ..] => Seal::ExfatBoot,
        // A file has a stream slot and 1 to 17 name slots.
        [LIVE_FILE | DELETED_FILE, 2..=18, ..] if at.is_multiple_of(SLOT) => Seal::ExfatSet,
        _ => return None,
    };
    Some(seal)
}

/// A section starts with its name in lower case.
fn is_e01_section(bytes: &[u8]) -> bool {
    matches!(bytes, [b'a'..=b'z', b'a'..=b'z', ..])
        && sum_follows(bytes, E01_DESCRIPTOR_LEN, adler2::adler32_slice)
}

/// How much of a section's body has a sum of its own.
fn e01_body_len(section: &[u8]) -> Option<u64> {
    if section.starts_with(b"volume") {
        Some(E01_VOLUME_LEN)
    } else if section.starts_with(b"table") {
        Some(E01_TABLE_HEADER_LEN)
    } else {
        None
    }
}

fn sum_follows(bytes: &[u8], len: u64, checksum: Checksum) -> bool {
    let Some((summed, after)) = bytes.split_at_checked(len.try_into().unwrap()) else {
        return false;
    };
    after.starts_with(&checksum(summed).to_le_bytes())
}

impl Seal {
    /// Makes the checksum of the structure at this offset fit its bytes.
    pub fn mend(self, file: &File, at: u64) {
        let store = |within, len, checksum| store(file, at, within, len, checksum);
        match self {
            Self::Gpt => mend_gpt(file, at),
            Self::VhdFooter => store(VHD_FOOTER_SUM, VHD_FOOTER_LEN, vhd_sum as Checksum),
            Self::VhdHeader => store(VHD_HEADER_SUM, VHD_HEADER_LEN, vhd_sum),
            Self::Vhdx { len } => store(VHDX_SUM, len, crc32c::crc32c),
            Self::Adler { len } => store(len, len, adler2::adler32_slice),
            Self::Flash { len } => store(len, len, flash::crc),
            Self::ExfatBoot => mend_exfat_boot(file, at),
            Self::ExfatSet => mend_live_set(file, at),
        }
    }
}

/// Sums `len` bytes from `at`, with the sum's own field as zeros, and stores the sum `within` them.
fn store(file: &File, at: u64, within: u64, len: u64, checksum: Checksum) {
    write(file, at + within, &[0; 4]);
    let sum = checksum(&read(file, at, len));
    write(file, at + within, &sum.to_le_bytes());
}

/// Swapped, because VHD alone stores its sum big-endian.
fn vhd_sum(bytes: &[u8]) -> u32 {
    let sum: u32 = bytes.iter().copied().map(u32::from).sum();
    (!sum).swap_bytes()
}

fn mend_gpt(file: &File, at: u64) {
    let field = |within, width| number(&read(file, at + within, width));

    let entries_at = field(gpt::ENTRIES_LBA, 8).saturating_mul(SECTOR);
    let entries_len = field(gpt::ENTRY_COUNT, 4) * field(gpt::ENTRY_SIZE, 4);
    let entries_crc = crc32fast::hash(&read(file, entries_at, entries_len));
    write(file, at + gpt::ENTRIES_CRC, &entries_crc.to_le_bytes());

    let header_len = field(gpt::HEADER_SIZE, 4);
    store(file, at, gpt::HEADER_CRC, header_len, crc32fast::hash);
}

fn mend_exfat_boot(file: &File, at: u64) {
    // These change while the volume is mounted.
    const LEFT_OUT: [u64; 3] = [
        exfat_boot::FLAGS,
        exfat_boot::FLAGS + 1,
        exfat_boot::PERCENT_IN_USE,
    ];

    let mut sum = 0u32;
    for (index, byte) in (0..).zip(read(file, at, exfat_boot::CHECKSUMS)) {
        if !LEFT_OUT.contains(&index) {
            sum = sum.rotate_right(1).wrapping_add(byte.into());
        }
    }

    let sector = sum.to_le_bytes().repeat(SECTOR_LEN / size_of::<u32>());
    write(file, at + exfat_boot::CHECKSUMS, &sector);
}

/// A deleted set keeps the checksum that it had while it lived.
fn mend_live_set(file: &File, at: u64) {
    if read(file, at, 1) == [LIVE_FILE] {
        let secondaries = number(&read(file, at + exfat_set::SECONDARY_COUNT, 1));
        mend_set(file, at, secondaries + 1);
    }
}

/// Sums so many slots of an exFAT entry set, whatever its count says.
pub fn mend_set(file: &File, at: u64, slots: u64) {
    let own_field = exfat_set::CHECKSUM..exfat_set::CHECKSUM + 2;

    let mut sum = 0u16;
    for (index, byte) in (0..).zip(read(file, at, SLOT * slots)) {
        if !own_field.contains(&index) {
            sum = sum.rotate_right(1).wrapping_add(byte.into());
        }
    }
    write(file, at + exfat_set::CHECKSUM, &sum.to_le_bytes());
}
