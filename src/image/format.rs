//! The wrappings, and how each is told by its first bytes. A file's name never decides.

use std::fmt;

use super::header::{Number, le32};
use super::{first_sector, tar_header};
use crate::base::units::to_usize;

/// How many of a file's first bytes `Format::recognise` is given: one sector.
pub const HEAD_SIZE: usize = 512;

/// A VHD's footer starts with this, and a dynamic VHD starts with a copy of its footer.
pub const VHD_COOKIE: &[u8] = b"conectix";
pub const VMDK_SPARSE_MAGIC: &[u8] = b"KDMV";
pub const PARALLELS_OLD_MAGIC: &[u8] = b"WithoutFreeSpace";
pub const EWF_MAGIC: &[u8] = b"EVF\t\r\n\xFF\0";

pub const GZIP_MAGIC: &[u8] = b"\x1F\x8B\x08";
pub const XZ_MAGIC: &[u8] = b"\xFD7zXZ\0";
pub const ZSTD_MAGIC: &[u8] = b"\x28\xB5\x2F\xFD";
pub const BZIP2_MAGIC: &[u8] = b"BZh";
pub const LZ4_MAGIC: &[u8] = b"\x04\x22\x4D\x18";
pub const LZ4_LEGACY_MAGIC: &[u8] = b"\x02\x21\x4C\x18";
/// A magic number, and the size of what follows.
pub const SKIPPABLE_HEADER: usize = 8;
const SKIPPABLE_SIZE: Number = le32(4);

pub const ZIP_MEMBER_MAGIC: &[u8] = b"PK\x03\x04";
pub const ZIP_END_MAGIC: &[u8] = b"PK\x05\x06";
/// Before the first member of an archive that is split into several files (APPNOTE 8.5.3).
pub const ZIP_SPLIT_MAGIC: &[u8] = b"PK\x07\x08";
pub const SEVEN_ZIP_MAGIC: &[u8] = b"7z\xBC\xAF\x27\x1C";
pub const UF2_MAGIC: &[u8] = b"UF2\n\x57\x51\x5D\x9E";

/// A VDI file starts with a line of free text, so its signature comes later.
const VDI_SIGNATURE_AT: usize = 0x40;

/// The bytes that each format starts with, where they are fixed.
const MAGICS: &[(&[u8], Format)] = &[
    (GZIP_MAGIC, Format::Stream(Compression::Gzip)),
    (XZ_MAGIC, Format::Stream(Compression::Xz)),
    (ZSTD_MAGIC, Format::Stream(Compression::Zstd)),
    (LZ4_MAGIC, Format::Stream(Compression::Lz4)),
    (LZ4_LEGACY_MAGIC, Format::Stream(Compression::Lz4)),
    (ZIP_MEMBER_MAGIC, Format::Archive(Archive::Zip)),
    (ZIP_SPLIT_MAGIC, Format::Archive(Archive::Zip)),
    // One that was to be split, and fitted into one file after all (APPNOTE 8.5.4).
    (b"PK00PK", Format::Archive(Archive::Zip)),
    // An archive without members is only the end of its directory.
    (ZIP_END_MAGIC, Format::Archive(Archive::Zip)),
    (SEVEN_ZIP_MAGIC, Format::Archive(Archive::SevenZip)),
    (UF2_MAGIC, Format::Archive(Archive::Uf2)),
    (
        b"\x3A\xFF\x26\xED",
        Format::Container(Container::AndroidSparse),
    ),
    (b"QED\0", Format::Container(Container::Qed)),
    (b"WithouFreSpacExt", Format::Container(Container::Parallels)),
    (PARALLELS_OLD_MAGIC, Format::Container(Container::Parallels)),
    // Version 1 has to come before the magic that it shares with the later ones.
    (b"QFI\xFB\0\0\0\x01", Format::Container(Container::Qcow)),
    (b"QFI\xFB", Format::Container(Container::Qcow2)),
    (VHD_COOKIE, Format::Container(Container::Vhd)),
    (b"vhdxfile", Format::Container(Container::Vhdx)),
    (VMDK_SPARSE_MAGIC, Format::Container(Container::Vmdk)),
];

/// Ex01, L01 and Lx01.
const OTHER_EVIDENCE_MAGICS: [&[u8]; 3] = [b"EVF2\r\n", b"LVF\t\r\n", b"LEF2\r\n"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Stream(Compression),
    Archive(Archive),
    Container(Container),
}

/// A stream that can be read only from the front.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Compression {
    Gzip,
    Xz,
    Zstd,
    Bzip2,
    Lz4,
}

/// A file with members, of which one is chosen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Archive {
    Zip,
    SevenZip,
    Tar,
    /// Its members are the flash contents for each family of boards.
    Uf2,
}

impl fmt::Display for Archive {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Zip => "zip archive",
            Self::SevenZip => "7z archive",
            Self::Tar => "tar archive",
            Self::Uf2 => "UF2 file",
        })
    }
}

/// A file whose tables say where each block of the disk lies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Container {
    AndroidSparse,
    Parallels,
    Qcow,
    Qcow2,
    Qed,
    Vhd,
    Vhdx,
    Vmdk,
    Vdi,
    Ewf,
    /// The relatives of E01, which are recognised only to be refused.
    OtherEvidence,
}

impl Format {
    /// The format of a file that starts with `head`. `None` for a raw disk, and for a fixed VHD,
    /// which only its last bytes give away.
    pub fn recognise(head: &[u8]) -> Option<Self> {
        // Partitioning a file leaves its first bytes, and so the magic of what it once was.
        if first_sector::is_disk(head) {
            return None;
        }
        if let Some(&(_, format)) = MAGICS.iter().find(|(magic, _)| head.starts_with(magic)) {
            return Some(format);
        }

        let starts_with = |magic| head.starts_with(magic);
        if let Some(len) = skippable_frame_len(head) {
            let next = head.get(to_usize(len)..).unwrap_or_default();
            if next.starts_with(LZ4_MAGIC) {
                Some(Self::Stream(Compression::Lz4))
            } else {
                Some(Self::Stream(Compression::Zstd))
            }
        } else if is_bzip2(head) {
            Some(Self::Stream(Compression::Bzip2))
        } else if is_vmdk_descriptor(head) {
            Some(Self::Container(Container::Vmdk))
        } else if is_vdi(head) {
            Some(Self::Container(Container::Vdi))
        } else if starts_with(EWF_MAGIC) {
            Some(Self::Container(Container::Ewf))
        } else if OTHER_EVIDENCE_MAGICS.into_iter().any(starts_with) {
            Some(Self::Container(Container::OtherEvidence))
        } else if tar_header::starts_archive(head) {
            Some(Self::Archive(Archive::Tar))
        } else {
            None
        }
    }

    /// Its name among an image's layers, which is part of the JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Stream(Compression::Gzip) => "gzip",
            Self::Stream(Compression::Xz) => "xz",
            Self::Stream(Compression::Zstd) => "zstd",
            Self::Stream(Compression::Bzip2) => "bzip2",
            Self::Stream(Compression::Lz4) => "lz4",
            Self::Archive(Archive::Zip) => "zip",
            Self::Archive(Archive::SevenZip) => "7z",
            Self::Archive(Archive::Tar) => "tar",
            Self::Archive(Archive::Uf2) => "uf2",
            Self::Container(Container::AndroidSparse) => "android-sparse",
            Self::Container(Container::Qcow2) => "qcow2",
            Self::Container(Container::Qcow) => "qcow",
            Self::Container(Container::Qed) => "qed",
            Self::Container(Container::Parallels) => "parallels",
            Self::Container(Container::Vhd) => "vhd",
            Self::Container(Container::Vhdx) => "vhdx",
            Self::Container(Container::Vmdk) => "vmdk",
            Self::Container(Container::Vdi) => "vdi",
            Self::Container(Container::Ewf) => "e01",
            Self::Container(Container::OtherEvidence) => "ex01",
        }
    }

    /// The error for a format whose cargo feature is off.
    pub fn left_out(self) -> anyhow::Error {
        let name = self.name();
        anyhow::anyhow!("this build cannot unpack {name}; build it with that cargo feature")
    }
}

/// The length of the skippable frame that `head` starts with, if it does. zstd and lz4 share their
/// sixteen magic numbers (RFC 8878), and pzstd starts its files with one.
pub fn skippable_frame_len(head: &[u8]) -> Option<u64> {
    let is_skippable = matches!(head, [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..]);
    is_skippable.then(|| SKIPPABLE_HEADER as u64 + SKIPPABLE_SIZE.of(head))
}

/// The magic, the block size as a digit, and the first byte of a block or of the stream's end.
fn is_bzip2(head: &[u8]) -> bool {
    matches!(head, [b'B', b'Z', b'h', b'1'..=b'9', 0x31 | 0x17, ..])
}

/// Text that starts with the usual comment, or whose first setting is the version, as QEMU has it.
fn is_vmdk_descriptor(head: &[u8]) -> bool {
    let (text, _, _) = encoding_rs::UTF_8.decode(head);
    for line in text.lines() {
        let line = line.replace([' ', '\t'], "").to_ascii_lowercase();
        if line.starts_with("#diskdescriptorfile") {
            return true;
        }
        if !line.is_empty() && !line.starts_with('#') {
            return matches!(&*line, "version=1" | "version=2" | "version=3");
        }
    }
    false
}

fn is_vdi(head: &[u8]) -> bool {
    head.get(VDI_SIGNATURE_AT..)
        .is_some_and(|rest| rest.starts_with(b"\x7F\x10\xDA\xBE"))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn name(head: &[u8]) -> Option<&'static str> {
        Format::recognise(head).map(Format::name)
    }

    #[test]
    fn magics_that_are_not_a_fixed_prefix() {
        assert_eq!(name(b"\x5E\x2A\x4D\x18"), Some("zstd"));
        assert_eq!(
            name(b"\x5E\x2A\x4D\x18\x01\0\0\0.\x04\x22\x4D\x18"),
            Some("lz4")
        );
        assert_eq!(name(b"BZh91AY&SY"), Some("bzip2"));
        assert_eq!(name(b"BZh01AY&SY"), None);

        let vdi = [&[b' '; 64][..], &0xBEDA_107F_u32.to_le_bytes()].concat();
        assert_eq!(name(&vdi), Some("vdi"));
        assert_eq!(name(&vdi[..67]), None);
    }

    #[test]
    fn a_raw_disk_has_no_format() {
        assert_eq!(name(b"\xEB\x3C\x90MSDOS5.0"), None);
        assert_eq!(name(&[0; HEAD_SIZE]), None);
        assert_eq!(name(b""), None);
    }
}
