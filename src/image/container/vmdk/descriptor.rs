//! The text that describes a VMDK: settings of the form `key = "value"`, and a line for each
//! extent.

use anyhow::{Context, Result, bail};

use crate::base::units::{Extent, Offset, to_usize};
use crate::image::header::until_nul;
use crate::image::source::Shared;

/// The unit of the numbers in an extent's line.
const SECTOR: u64 = 512;
/// Room for thousands of extents.
const MAX_SIZE: u64 = 1 << 20;
/// The line of an extent starts with one of these.
const ACCESS_MODES: [&str; 3] = ["RW ", "RDONLY ", "NOACCESS "];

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
    pub fn whole_file(file: &Shared) -> Result<Self> {
        Self::embedded(file, Extent::new(Offset(0), MAX_SIZE))
    }

    /// The descriptor at `place` in `file`, where zeros pad it.
    pub fn embedded(file: &Shared, place: Extent) -> Result<Self> {
        let bytes = file.read_vec(place.start.0, to_usize(place.len.min(MAX_SIZE)))?;
        let text = String::from_utf8_lossy(until_nul(&bytes)).into_owned();
        Ok(Self { text })
    }

    pub fn is_encrypted(&self) -> bool {
        self.setting("encryption.keySafe").is_some()
    }

    /// The file name of the disk that this one is an overlay of.
    pub fn parent_name(&self) -> Option<&str> {
        self.setting("parentFileNameHint")
    }

    /// True if the disk database is there. It follows the extents, so none of them was cut off.
    pub fn is_whole(&self) -> bool {
        self.setting("ddb.adapterType").is_some() || self.text.contains("#DDB")
    }

    /// In their order on the disk.
    pub fn extents(&self) -> impl Iterator<Item = Result<ExtentLine<'_>>> {
        self.text
            .lines()
            .filter(|line| ACCESS_MODES.iter().any(|mode| line.starts_with(mode)))
            .map(ExtentLine::parse)
    }

    fn setting(&self, key: &str) -> Option<&str> {
        self.text
            .lines()
            .filter_map(|line| line.split_once('='))
            .find(|(name, _)| name.trim() == key)
            .map(|(_, value)| value.trim().trim_matches('"'))
    }
}

impl<'d> ExtentLine<'d> {
    fn parse(line: &'d str) -> Result<Self> {
        let corrupt = || format!("the VMDK descriptor has the corrupt line: {line}");

        // The file name may hold spaces, so the quotes are found first.
        let mut parts = line.split('"');
        let before_name = parts.next().unwrap_or_default();
        let file_name = parts.next().unwrap_or_default();
        let skip = parts.next().and_then(parse_sectors).unwrap_or(0);

        let mut after_access = before_name.split_whitespace().skip(1);
        let sectors = after_access.next();
        let len = sectors.and_then(parse_sectors).with_context(corrupt)?;
        let kind = match after_access.next().with_context(corrupt)? {
            "ZERO" => ExtentKind::Zero,
            "FLAT" | "VMFS" => ExtentKind::Flat,
            "SPARSE" => ExtentKind::Sparse,
            other => bail!(
                "VMDK extents of the type {other} are not supported; convert it with qemu-img"
            ),
        };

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
    fn a_line_needs_a_size_and_a_known_type() {
        assert!(ExtentLine::parse("RW 8 ZERO").is_ok());
        for line in [
            "RW 8",
            "RW x ZERO",
            "RW 8 SESPARSE",
            "RW 99999999999999999 ZERO",
        ] {
            assert!(ExtentLine::parse(line).is_err(), "{line}");
        }
    }
}
