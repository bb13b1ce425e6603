//! Puts checksums right after damage, so that it reaches the code behind them.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};

use super::flash;
use super::stored::number;

pub fn read(mut file: &File, at: u64, len: u64) -> Vec<u8> {
    let mut bytes = Vec::new();
    if file.seek(SeekFrom::Start(at)).is_ok() {
        file.take(len.min(1 << 16)).read_to_end(&mut bytes).unwrap();
    }
    bytes
}

pub fn write(mut file: &File, at: u64, bytes: &[u8]) {
    file.seek(SeekFrom::Start(at))
        .and_then(|_| file.write_all(bytes))
        .unwrap();
}

#[derive(Clone, Copy)]
pub enum Seal {
    Gpt,
    VhdFooter,
    VhdHeader,
    Vhdx(u64),
    /// The sum follows this many bytes.
    Adler(u64),
    Flash(u64),
    ExfatBoot,
    ExfatSet,
}

/// The structures with a checksum that start in a piece of the disk.
pub fn find(start: u64, piece: &[u8]) -> Vec<(u64, Seal)> {
    let mut seals = Vec::new();
    for (at, rest) in (0..piece.len()).map(|index| (start + index as u64, &piece[index..])) {
        let ends_in = |len: usize, sum: fn(&[u8]) -> u32| {
            rest.get(len..len + 4)
                .is_some_and(|stored| *stored == sum(&rest[..len]).to_le_bytes())
        };
        match rest {
            [b'E', b'F', b'I', b' ', b'P', ..] => seals.push((at, Seal::Gpt)),
            [b'c', b'o', b'n', b'e', b'c', ..] => seals.push((at, Seal::VhdFooter)),
            [b'c', b'x', b's', b'p', ..] => seals.push((at, Seal::VhdHeader)),
            [b'h', b'e', b'a', b'd', ..] if at % 4096 == 0 => seals.push((at, Seal::Vhdx(4096))),
            [b'r', b'e', b'g', b'i', ..] if at % 4096 == 0 => seals.push((at, Seal::Vhdx(1 << 16))),
            [0xEB, _, _, b'E', b'X', b'F', ..] => seals.push((at, Seal::ExfatBoot)),
            [0x85 | 0x05, 2..=18, ..] if at % 32 == 0 => seals.push((at, Seal::ExfatSet)),
            [b'a'..=b'z', b'a'..=b'z', ..] if ends_in(72, adler2::adler32_slice) => {
                let body = [(&b"volume"[..], 1048), (b"table", 20)]
                    .into_iter()
                    .find(|(name, _)| rest.starts_with(name));
                seals.push((at, Seal::Adler(72)));
                seals.extend(body.map(|(_, len)| (at + 76, Seal::Adler(len))));
            }
            _ if at % 4096 == 0 => {
                seals.extend(
                    [32, 60]
                        .into_iter()
                        .filter(|&len| ends_in(len, flash::crc))
                        .map(|len| (at, Seal::Flash(len as u64))),
                );
            }
            _ => {}
        }
    }
    seals
}

/// Sums so many slots of an exFAT entry set, whatever its count says.
pub fn mend_set(file: &File, at: u64, slots: u64) {
    let set = read(file, at, 32 * slots);
    let sum = set
        .iter()
        .take(2)
        .chain(set.iter().skip(4))
        .fold(0u16, |sum, &byte| {
            sum.rotate_right(1).wrapping_add(byte.into())
        });
    write(file, at + 2, &sum.to_le_bytes());
}

impl Seal {
    pub fn mend(self, file: &File, at: u64) {
        let field = |within, width| number(&read(file, at + within, width));
        let store = |within: u64, len: u64, sum: fn(&[u8]) -> u32| {
            write(file, at + within, &[0; 4]);
            write(file, at + within, &sum(&read(file, at, len)).to_le_bytes());
        };
        let vhd_sum =
            |bytes: &[u8]| (!bytes.iter().map(|&byte| u32::from(byte)).sum::<u32>()).swap_bytes();
        let without = |len: u64, left_out: &'static [usize]| {
            read(file, at, len)
                .into_iter()
                .enumerate()
                .filter(|(index, _)| !left_out.contains(index))
                .map(|(_, byte)| byte)
        };
        match self {
            Self::Gpt => {
                let entries = read(
                    file,
                    field(72, 8).saturating_mul(512),
                    field(80, 4) * field(84, 4),
                );
                write(file, at + 88, &crc32fast::hash(&entries).to_le_bytes());
                store(16, field(12, 4), crc32fast::hash);
            }
            Self::VhdFooter => store(64, 512, vhd_sum),
            Self::VhdHeader => store(36, 1024, vhd_sum),
            Self::Vhdx(len) => store(4, len, crc32c::crc32c),
            Self::Adler(len) => store(len, len, adler2::adler32_slice),
            Self::Flash(len) => store(len, len, flash::crc),
            Self::ExfatBoot => {
                let sum = without(11 * 512, &[106, 107, 112]).fold(0u32, |sum, byte| {
                    sum.rotate_right(1).wrapping_add(byte.into())
                });
                write(file, at + 11 * 512, &sum.to_le_bytes().repeat(128));
            }
            Self::ExfatSet if field(0, 1) == 0x85 => mend_set(file, at, field(1, 1) + 1),
            Self::ExfatSet => {}
        }
    }
}
