//! The wrappings, and how each is told by its first bytes. A file's name never decides.

/// How many of a file's first bytes `Format::recognise` is given: one sector.
pub const HEAD_SIZE: usize = 512;

/// A VHD's footer starts with this, and a dynamic VHD starts with a copy of its footer.
pub const VHD_COOKIE: &[u8] = b"conectix";
pub const VMDK_SPARSE_MAGIC: &[u8] = b"KDMV";
pub const PARALLELS_OLD_MAGIC: &[u8] = b"WithoutFreeSpace";
pub const EWF_MAGIC: &[u8] = b"EVF\t\r\n\xFF\0";

/// A VDI file starts with a line of free text, so its signature comes later.
const VDI_SIGNATURE_AT: usize = 0x40;

/// The bytes that each format starts with, where they are fixed.
const MAGICS: &[(&[u8], Format)] = &[
    (b"\x1F\x8B\x08", Format::Stream(Compression::Gzip)),
    (b"\xFD7zXZ\0", Format::Stream(Compression::Xz)),
    (b"\x28\xB5\x2F\xFD", Format::Stream(Compression::Zstd)),
    (b"PK\x03\x04", Format::Zip),
    // An archive without members is only the end of its directory.
    (b"PK\x05\x06", Format::Zip),
    (b"7z\xBC\xAF", Format::SevenZip),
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
    Zip,
    /// Recognised only to be refused.
    SevenZip,
    Container(Container),
}

/// A stream that can be read only from the front.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Compression {
    Gzip,
    Xz,
    Zstd,
    Bzip2,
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
        if let Some(&(_, format)) = MAGICS.iter().find(|(magic, _)| head.starts_with(magic)) {
            return Some(format);
        }

        let starts_with = |magic| head.starts_with(magic);
        if is_skippable_zstd_frame(head) {
            Some(Self::Stream(Compression::Zstd))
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
            Self::Zip => "zip",
            Self::SevenZip => "7z",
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
    #[cfg_attr(
        all(feature = "bzip2", feature = "xz", feature = "zip", feature = "zstd"),
        expect(dead_code)
    )]
    pub fn left_out(self) -> anyhow::Error {
        let name = self.name();
        anyhow::anyhow!("this build cannot unpack {name}; build it with that cargo feature")
    }
}

/// pzstd starts its files with one of these. RFC 8878 gives them sixteen magic numbers.
fn is_skippable_zstd_frame(head: &[u8]) -> bool {
    matches!(head, [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..])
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
