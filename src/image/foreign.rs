//! The wrappings that are recognised only to be named, so that none is taken for a damaged disk.

use std::fmt;

use super::header::{Number, be32, le32, le64};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Foreign {
    // Streams.
    Lzop,
    Lzip,
    Lzma,
    Compress,
    Zlib,
    // Archives.
    Rar,
    Cab,
    Wim,
    Cpio,
    Xar,
    Lha,
    Arj,
    // Images of disks and of flash.
    Dmg,
    EncryptedDmg,
    AppleSparse,
    Bochs,
    VmfsSparse,
    Chd,
    Vma,
    Aff,
    Ffu,
    Partclone,
    IntelHex,
    SRecords,
    // Images of floppies.
    DiskCopy,
    Imd,
    Teledisk,
    CopyQm,
    CpcDsk,
    Msa,
    Pasti,
    D88,
    Nfd,
    Hfe,
    Scp,
}

/// The bytes that each format starts with, where they are too many to be there by chance.
const MAGICS: &[(&[u8], Foreign)] = &[
    (b"\x89LZO\0\r\n\x1A\n", Foreign::Lzop),
    (b"LZIP", Foreign::Lzip),
    (b"Rar!\x1A\x07", Foreign::Rar),
    (b"MSCF\0\0\0\0", Foreign::Cab),
    (b"MSWIM\0\0\0", Foreign::Wim),
    (b"WLPWM\0\0\0", Foreign::Wim),
    (b"070701", Foreign::Cpio),
    (b"070702", Foreign::Cpio),
    (b"070707", Foreign::Cpio),
    (b"xar!\0", Foreign::Xar),
    (b"encrcdsa", Foreign::EncryptedDmg),
    (b"sprs\0\0\0", Foreign::AppleSparse),
    (b"Bochs Virtual HD Image", Foreign::Bochs),
    (b"COWD\x01\0\0\0", Foreign::VmfsSparse),
    (b"MComprHD", Foreign::Chd),
    (b"VMA\0\0\0\0", Foreign::Vma),
    (b"AFF10\r\n\0", Foreign::Aff),
    (b"\x20\0\0\0SignedImage ", Foreign::Ffu),
    (b"partclone-image", Foreign::Partclone),
    (b"MV - CPC", Foreign::CpcDsk),
    (b"EXTENDED CPC DSK", Foreign::CpcDsk),
    (b"T98FDDIMAGE.R", Foreign::Nfd),
    (b"HXCPICFE", Foreign::Hfe),
    (b"HXCHFEV3", Foreign::Hfe),
];

impl Foreign {
    /// The format of a file that starts with `head`, by its magic number.
    pub fn by_magic(head: &[u8]) -> Option<Self> {
        let found = MAGICS.iter().find(|(magic, _)| head.starts_with(magic));
        found.map(|&(_, format)| format)
    }

    /// The same by a few bytes, which have to be tried after all else.
    pub fn by_weak_signs(head: &[u8]) -> Option<Self> {
        match head {
            // The third byte has the width of codes, and a flag.
            [0x1F, 0x9D, 0x09..=0x10 | 0x89..=0x90, ..] => Some(Self::Compress),
            // Deflate with the usual window, at each of the four levels (RFC 1950).
            [0x78, 0x01 | 0x5E | 0x9C | 0xDA, ..] => Some(Self::Zlib),
            [_, _, b'-', b'l', b'h', _, b'-', ..] => Some(Self::Lha),
            // The first header is short, and of type 2.
            [0x60, 0xEA, _, 0..=0x0A, _, _, _, _, _, _, 2, ..] => Some(Self::Arj),
            [b'I', b'M', b'D', b' ', ..] => Some(Self::Imd),
            // The first volume of a set, a byte that ties the set together, and the version.
            [b'T', b'D', 0, _, 10..=21, ..] | [b't', b'd', 0, _, 10..=21, ..] => {
                Some(Self::Teledisk)
            }
            [b'C', b'Q', 0x14, ..] => Some(Self::CopyQm),
            // Big-endian words: the magic, sectors a track, and sides less one.
            [0x0E, 0x0F, 0, 1..=0xFF, 0, 0 | 1, ..] => Some(Self::Msa),
            [b'R', b'S', b'Y', 0, ..] => Some(Self::Pasti),
            [b'S', b'C', b'P', ..] => Some(Self::Scp),
            [b':', rest @ ..] if is_line_of_hex(rest) => Some(Self::IntelHex),
            [b'S', rest @ ..] if is_line_of_hex(rest) => Some(Self::SRecords),
            _ if is_lzma(head) => Some(Self::Lzma),
            _ if is_d88(head) => Some(Self::D88),
            _ if is_disk_copy(head) => Some(Self::DiskCopy),
            _ => None,
        }
    }
}

fn is_line_of_hex(bytes: &[u8]) -> bool {
    /// A count, an address, a type and a checksum.
    const SHORTEST_RECORD: usize = 9;

    let digits = bytes.iter().take_while(|byte| byte.is_ascii_hexdigit());
    let len = digits.count();
    len >= SHORTEST_RECORD && matches!(bytes.get(len), Some(b'\r' | b'\n'))
}

/// The usual properties, a dictionary of 2^n or 3 * 2^n bytes, and a size that is unknown or sane.
fn is_lzma(head: &[u8]) -> bool {
    const USUAL_PROPERTIES: u8 = 0x5D;
    const DICTIONARY: Number = le32(1);
    const SIZE: Number = le64(5);
    const SANE_SIZES: std::ops::Range<u64> = 1..1 << 48;

    let dictionary = DICTIONARY.of(head);
    let size = SIZE.of(head);
    head.first() == Some(&USUAL_PROPERTIES)
        && matches!(dictionary.count_ones(), 1 | 2)
        && (size == u64::MAX || SANE_SIZES.contains(&size))
}

/// The first track starts right after a table of 164 tracks, or in older files of 160.
fn is_d88(head: &[u8]) -> bool {
    const MEDIA: usize = 0x1B;
    const FILE_SIZE: Number = le32(0x1C);
    const FIRST_TRACK: Number = le32(0x20);

    let first_track = FIRST_TRACK.of(head);
    matches!(first_track, 0x2A0 | 0x2B0)
        && FILE_SIZE.of(head) > first_track
        && matches!(head[MEDIA], 0x00 | 0x10 | 0x20 | 0x30 | 0x40)
}

/// DiskCopy 4.2: the size of one of its four kinds of floppy, and a fixed word.
fn is_disk_copy(head: &[u8]) -> bool {
    const DATA_SIZE: Number = be32(0x40);
    const SIZES: [u64; 4] = [400 << 10, 720 << 10, 800 << 10, 1440 << 10];
    const MAGIC: std::ops::Range<usize> = 0x52..0x54;

    SIZES.contains(&DATA_SIZE.of(head)) && head.get(MAGIC) == Some(b"\x01\0")
}

/// With its article.
impl fmt::Display for Foreign {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Lzop => "an lzop stream",
            Self::Lzip => "an lzip stream",
            Self::Lzma => "an LZMA stream",
            Self::Compress => "a .Z stream of compress",
            Self::Zlib => "a zlib stream",
            Self::Rar => "a RAR archive",
            Self::Cab => "a CAB archive",
            Self::Wim => "a WIM archive",
            Self::Cpio => "a cpio archive",
            Self::Xar => "a xar archive",
            Self::Lha => "an LHA archive",
            Self::Arj => "an ARJ archive",
            Self::Dmg => "a compressed DMG (UDIF) image",
            Self::EncryptedDmg => "an encrypted DMG image",
            Self::AppleSparse => "an Apple sparse image",
            Self::Bochs => "a Bochs image",
            Self::VmfsSparse => "a VMFS sparse extent of a VMDK",
            Self::Chd => "a CHD image of MAME",
            Self::Vma => "a VMA backup of Proxmox",
            Self::Aff => "an AFF evidence file",
            Self::Ffu => "an FFU image",
            Self::Partclone => "a partclone image",
            Self::IntelHex => "an Intel HEX file",
            Self::SRecords => "a Motorola S-record file",
            Self::DiskCopy => "a DiskCopy 4.2 floppy image",
            Self::Imd => "an ImageDisk (IMD) floppy image",
            Self::Teledisk => "a Teledisk (TD0) floppy image",
            Self::CopyQm => "a CopyQM floppy image",
            Self::CpcDsk => "a CPC DSK floppy image",
            Self::Msa => "an Atari MSA floppy image",
            Self::Pasti => "a Pasti (STX) floppy image",
            Self::D88 => "a D88 floppy image",
            Self::Nfd => "an NFD floppy image",
            Self::Hfe => "an HFE floppy image",
            Self::Scp => "a SuperCard Pro (SCP) flux image",
        })
    }
}
