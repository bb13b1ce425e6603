//! The two fields of a PE file that decide whether firmware starts it, after Microsoft's
//! "PE Format".
//!
//! The file opens with an MS-DOS header, which points to the PE signature. After the signature come
//! the COFF header and the optional header.

use anyhow::Result;

const DOS_MAGIC: &[u8] = b"MZ";
/// Where the MS-DOS header has the offset of the PE signature, which is its last field.
const SIGNATURE_POINTER_AT: usize = 0x3C;
const DOS_HEADER_LEN: usize = SIGNATURE_POINTER_AT + size_of::<u32>();

const SIGNATURE: &[u8] = b"PE\0\0";
const COFF_HEADER_LEN: usize = 20;

// These count from the signature.
const MACHINE_AT: usize = SIGNATURE.len();
const OPTIONAL_HEADER_AT: usize = SIGNATURE.len() + COFF_HEADER_LEN;
/// The same in PE32 and in PE32+.
const SUBSYSTEM_AT: usize = OPTIONAL_HEADER_AT + 68;
const NEEDED_LEN: usize = SUBSYSTEM_AT + size_of::<u16>();

/// `IMAGE_SUBSYSTEM_EFI_APPLICATION`.
pub const EFI_APPLICATION: u16 = 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Header {
    /// The kind of processor that the file is built for.
    pub machine: u16,
    /// What it needs to run on.
    pub subsystem: u16,
}

impl Header {
    /// `None` if the file is not PE, or ends too soon to tell.
    ///
    /// `read_part` takes an offset and a length, and gives fewer bytes where the file ends.
    pub fn read(read_part: impl Fn(u64, u64) -> Result<Vec<u8>>) -> Result<Option<Self>> {
        let dos_header = read_part(0, DOS_HEADER_LEN as u64)?;
        let Some(start) = signature_offset(&dos_header) else {
            return Ok(None);
        };

        let headers = read_part(start.into(), NEEDED_LEN as u64)?;
        Ok(Self::parse(&headers))
    }

    fn parse(headers: &[u8]) -> Option<Self> {
        if !headers.starts_with(SIGNATURE) {
            return None;
        }
        Some(Self {
            machine: u16::from_le_bytes(bytes_at(headers, MACHINE_AT)?),
            subsystem: u16::from_le_bytes(bytes_at(headers, SUBSYSTEM_AT)?),
        })
    }
}

fn signature_offset(dos_header: &[u8]) -> Option<u32> {
    if !dos_header.starts_with(DOS_MAGIC) {
        return None;
    }
    bytes_at(dos_header, SIGNATURE_POINTER_AT).map(u32::from_le_bytes)
}

fn bytes_at<const N: usize>(bytes: &[u8], at: usize) -> Option<[u8; N]> {
    bytes.get(at..)?.first_chunk().copied()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::units::to_usize;

    /// An EFI application for x64 with its signature at 0x80, up to the last byte that counts.
    fn application() -> Vec<u8> {
        let mut file = vec![0; 0xDE];
        file[..2].copy_from_slice(b"MZ");
        file[0x3C] = 0x80;
        file[0x80..0x86].copy_from_slice(b"PE\0\0\x64\x86");
        file[0xDC] = 10;
        file
    }

    fn header_of(file: &[u8]) -> Option<Header> {
        let read_part = |skip: u64, len: u64| {
            let part = file.iter().skip(to_usize(skip)).take(to_usize(len));
            Ok(part.copied().collect())
        };
        Header::read(read_part).unwrap()
    }

    #[test]
    fn the_machine_and_the_subsystem_are_read() {
        let expected = Header {
            machine: 0x8664,
            subsystem: EFI_APPLICATION,
        };
        assert_eq!(header_of(&application()), Some(expected));
    }

    #[test]
    fn a_file_cut_anywhere_has_no_header() {
        let file = application();
        for len in 0..file.len() {
            assert_eq!(header_of(&file[..len]), None, "{len} bytes");
        }
    }

    #[test]
    fn a_wrong_magic_pointer_or_signature_gives_no_header() {
        for at in [0x01, 0x3C, 0x3F, 0x80, 0x83] {
            let mut file = application();
            file[at] ^= 0xFF;
            assert_eq!(header_of(&file), None, "byte {at:#X}");
        }
    }
}
