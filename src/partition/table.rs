//! A disk's partition table, as it was read.

use super::entry::Partition;
use super::part::TablePart;
use crate::base::finding::Finding;

/// The size of a disk's sectors where nothing shows another.
pub const USUAL_SECTOR_SIZE: u64 = 512;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scheme {
    /// The disk has no table.
    None,
    Mbr,
    Gpt,
    /// An ISO that has boot images and no other table.
    ElTorito,
    /// The flash of an Espressif chip.
    Esp,
}

impl Scheme {
    /// Its name in the JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::None => "none",
            Self::Mbr => "mbr",
            Self::Gpt => "gpt",
            Self::ElTorito => "el-torito",
            Self::Esp => "esp-idf",
        }
    }
}

#[derive(Clone, Debug)]
pub struct Table {
    pub scheme: Scheme,
    /// The unit of the table's LBAs, in bytes.
    pub sector_size: u64,
    /// The disk's signature or GUID.
    pub id: Option<String>,
    /// In the order of their indexes.
    pub partitions: Vec<Partition>,
    /// Without the backup GPT, which `all_parts` adds.
    pub parts: Vec<TablePart>,
    /// Sector 0 is a boot sector whose one partition entry points at itself.
    pub self_entry: bool,
    /// The disk is a bootable ISO, whose partitions lie inside its file system by design.
    pub is_iso: bool,
    /// What was wrong in the structures that had to be read. `audit` finds the rest.
    pub findings: Vec<Finding>,
    /// The one of `findings` that says that the table is larger than this program reads.
    pub limit_met: Option<Finding>,
}

impl Table {
    /// The table of a disk that has none.
    pub fn none(sector_size: u64) -> Self {
        Self {
            scheme: Scheme::None,
            sector_size,
            id: None,
            partitions: Vec::new(),
            parts: Vec::new(),
            self_entry: false,
            is_iso: false,
            findings: Vec::new(),
            limit_met: None,
        }
    }

    pub(super) fn stop_at_limit(&mut self, finding: Finding) {
        self.limit_met = Some(finding.clone());
        self.findings.push(finding);
    }

    /// The index for a partition that is listed after all so far.
    pub(super) fn next_index(&self) -> u32 {
        self.partitions.last().map_or(1, |last| last.index + 1)
    }
}
