//! The text that describes a VMDK: settings of the form `key = "value"`, and a line for each
//! extent.

use anyhow::{Context, Result, bail, ensure};
use encoding_rs::{Encoding, UTF_8};

use super::sparse;
use crate::base::units::{Extent, Offset, to_usize};
use crate::base::words::size;
use crate::image::format::VMDK_SPARSE_MAGIC;
use crate::image::header::until_nul;
use crate::image::source::Shared;

/// The unit of the numbers in an extent's line.
const SECTOR: u64 = 512;
/// Room for thousands of extents.
const MAX_SIZE: u64 = 1 << 20;
/// The line of an extent starts with one of these.
const ACCESS_MODES: [&str; 3] = ["RW", "RDONLY", "NOACCESS"];

pub struct Descriptor {
    text: String,
}

#[derive(Debug, PartialEq, Eq)]
pub enum ExtentKind {
    /// Zeros, without a file.
    Zero,
    /// Raw bytes.
    Flat,
    Sparse,
    SpaceEfficient,
}

/// A line such as `RW 2048 FLAT "disk-flat.vmdk" 0`, with its sectors turned into bytes.
#[derive(Debug, PartialEq, Eq)]
pub struct ExtentLine<'d> {
    pub len: u64,
    pub kind: ExtentKind,
    pub file_name: &'d str,
    /// How far into its file the extent starts.
    pub skip: u64,
}

impl Descriptor {
    /// The one that `file` is, or that its sparse header points at.
    pub fn of(file: &Shared) -> Result<Self> {
        let head = file.read_vec(0, sparse::HEADER_SIZE)?;
        let place = if head.starts_with(VMDK_SPARSE_MAGIC) {
            sparse::descriptor_place(&head)
        } else {
            Extent::new(Offset(0), u64::MAX)
        };

        let bytes = file.read_vec(place.start.0, to_usize(place.len.min(MAX_SIZE + 1)))?;
        let has_byte_order_mark = Encoding::for_bom(&bytes).is_some();
        let bytes = if has_byte_order_mark {
            &bytes
        } else {
            until_nul(&bytes)
        };
        ensure!(
            bytes.len() as u64 <= MAX_SIZE,
            "the VMDK descriptor is larger than the limit of {}",
            size(MAX_SIZE)
        );
        Ok(Self::decode(bytes))
    }

    /// A byte order mark wins over the `encoding` setting, since an editor may have added it.
    fn decode(bytes: &[u8]) -> Self {
        let read_as = |encoding: &'static Encoding| Self {
            text: encoding.decode(bytes).0.replace('\0', ""),
        };

        let guess = read_as(UTF_8);
        let stated = guess.setting("encoding").and_then(encoding_named);
        stated.map_or(guess, read_as)
    }

    pub fn is_encrypted(&self) -> bool {
        self.setting("encryption.keySafe").is_some()
    }

    /// In their order on the disk.
    pub fn extents(&self) -> Result<Vec<ExtentLine<'_>>> {
        let mut extents = Vec::new();
        for line in self.text.split_inclusive('\n') {
            let access = line.split_whitespace().next().unwrap_or_default();
            if !ACCESS_MODES
                .iter()
                .any(|it| it.eq_ignore_ascii_case(access))
            {
                continue;
            }

            // Of a line that ends with the file, some digits of the last number may be lost.
            let extent = ExtentLine::parse(line.trim())?;
            let is_whole = line.ends_with('\n') || line.ends_with(" 0");
            ensure!(
                is_whole || extent.kind != ExtentKind::Flat,
                "the VMDK descriptor is cut short"
            );
            extents.push(extent);
        }
        Ok(extents)
    }

    /// `None` also if it is empty.
    pub fn setting(&self, key: &str) -> Option<&str> {
        self.text
            .lines()
            .filter_map(|line| line.split_once('='))
            .find(|(name, _)| name.trim().eq_ignore_ascii_case(key))
            .map(|(_, value)| value.trim().trim_matches('"'))
            .filter(|value| !value.is_empty())
    }
}

/// VMware's names are those of the web, but for Korean.
fn encoding_named(name: &str) -> Option<&'static Encoding> {
    let label = name.strip_suffix("-2000").unwrap_or(name);
    Encoding::for_label(label.as_bytes()).filter(|encoding| encoding.is_ascii_compatible())
}

impl<'d> ExtentLine<'d> {
    fn parse(line: &'d str) -> Result<Self> {
        let corrupt = || format!("the VMDK descriptor has the corrupt line: {line}");

        // The file name may hold spaces, so the quotes are found first.
        let (before_name, rest) = line.split_once('"').unwrap_or((line, "\""));
        let (file_name, after_name) = rest.split_once('"').with_context(corrupt)?;
        let skip = match after_name.split_whitespace().next() {
            Some(word) if !word.starts_with('#') => parse_sectors(word).with_context(corrupt)?,
            _ => 0,
        };

        let mut after_access = before_name.split_whitespace().skip(1);
        let sectors = after_access.next();
        let len = sectors.and_then(parse_sectors).with_context(corrupt)?;
        let kind = after_access.next().with_context(corrupt)?;
        let kind = match kind.to_ascii_uppercase().as_str() {
            "ZERO" => ExtentKind::Zero,
            "FLAT" | "VMFS" => ExtentKind::Flat,
            "SPARSE" | "VMFSSPARSE" => ExtentKind::Sparse,
            "SESPARSE" => ExtentKind::SpaceEfficient,
            _ => bail!(
                "VMDK extents of the type {kind} are not supported; convert it with vmkfstools"
            ),
        };
        ensure!(kind == ExtentKind::Zero || !file_name.is_empty(), corrupt());

        Ok(Self {
            len,
            kind,
            file_name,
            skip,
        })
    }
}

/// A count of sectors, in bytes.
fn parse_sectors(text: &str) -> Option<u64> {
    text.trim().parse::<u64>().ok()?.checked_mul(SECTOR)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_name_may_hold_spaces() {
        let expected = ExtentLine {
            len: 1 << 20,
            kind: ExtentKind::Flat,
            file_name: "my disk.vmdk",
            skip: 1024,
        };
        let line = r#"RW 2048 FLAT "my disk.vmdk" 2"#;
        assert_eq!(ExtentLine::parse(line).unwrap(), expected);
    }

    #[test]
    fn a_byte_order_mark_wins_over_the_stated_encoding() {
        let name = |bytes: &[u8]| {
            Descriptor::decode(bytes)
                .setting("name")
                .unwrap()
                .to_owned()
        };

        assert_eq!(name(b"encoding=\"windows-1252\"\nname=\xFC"), "ü");
        assert_eq!(name(b"encoding=\"windows-949-2000\"\nname=\xB0\xA1"), "가");
        assert_eq!(name("\u{FEFF}encoding=GBK\nname=ü".as_bytes()), "ü");
    }

    #[test]
    fn a_line_needs_a_size_and_a_known_type() {
        assert!(ExtentLine::parse("RW 8 ZERO").is_ok());
        for line in [
            "RW 8",
            "RW x ZERO",
            "RW 8 VMFSRDM \"a\"",
            "RW 8 FLAT \"a",
            "RW 8 FLAT \"a\" 1x",
            "RW 99999999999999999 ZERO",
        ] {
            assert!(ExtentLine::parse(line).is_err(), "{line}");
        }
    }
}
