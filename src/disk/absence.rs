//! Why a partition or a volume is not there. `Display` gives the cause; what to try is added above.

use std::fmt;

use anyhow::Result;

use super::{BOOT_RECORD, Candidate, Disk};
use crate::base::code;
use crate::base::finding::Finding;
use crate::base::units::Offset;
use crate::base::words::{counted, some_of};
use crate::partition::Scheme;
use crate::volume::Probe;

/// How many partitions a message names.
const NAMED: usize = 16;

/// A disk's partitions, each with what it holds.
#[derive(Debug)]
pub struct Inventory(Vec<(u32, &'static str)>);

impl fmt::Display for Inventory {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let items = self
            .0
            .iter()
            .map(|(index, content)| format!("{index} ({content})"));
        f.write_str(&some_of(items, NAMED))
    }
}

/// The partition that the user named can hold no volume.
#[derive(Debug)]
pub struct NoPartition {
    disk: String,
    wanted: u32,
    pub has_table: bool,
    /// It is there, but only holds other partitions.
    is_extended: bool,
    inventory: Inventory,
    /// Why the table could not be read to its end.
    table_fault: Option<Finding>,
}

impl fmt::Display for NoPartition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            disk,
            wanted,
            inventory,
            ..
        } = self;
        if !self.has_table {
            write!(f, "{disk} has no partition table, so no partition {wanted}")?;
        } else if inventory.0.is_empty() {
            write!(f, "{disk} has no partition {wanted}: its table is empty")?;
        } else if self.is_extended {
            write!(
                f,
                "partition {wanted} of {disk} only holds other partitions; there are {inventory}"
            )?;
        } else {
            write!(f, "{disk} has no partition {wanted}; it has {inventory}")?;
        }

        match &self.table_fault {
            Some(fault) => write!(f, "; {fault}"),
            None => Ok(()),
        }
    }
}

impl std::error::Error for NoPartition {}

/// Nothing that is selected opens as a volume.
#[derive(Debug)]
pub struct NoVolume {
    disk: String,
    pub vacancy: Vacancy,
}

#[derive(Debug)]
pub enum Vacancy {
    BrokenTable(Box<Finding>),
    EmptyTable,
    /// A former volume was asked for.
    NoFormer,
    /// Several partitions were tried.
    NoneIsFat(Inventory),
    /// One place was tried.
    Occupied {
        place: Tried,
        occupant: Occupant,
        /// The disk's partitions, if it has several.
        alternatives: Option<Inventory>,
    },
}

#[derive(Clone, Copy, Debug)]
pub enum Tried {
    WholeDisk,
    Partition(u32),
    Byte(Offset),
}

/// What lies where a volume was looked for.
#[derive(Debug)]
pub enum Occupant {
    Foreign(&'static str),
    UnusableBootSector { start: Offset, fault: Box<Finding> },
    PastEnd { image_size: u64 },
    TooShort { bytes: u64 },
    Zeros,
    Unknown,
}

impl fmt::Display for Occupant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Foreign(system) => write!(f, "holds {system}, not FAT"),
            Self::UnusableBootSector { fault, .. } => {
                write!(f, "has an unusable boot sector: {fault}")
            }
            Self::PastEnd { image_size } => {
                let size = counted(*image_size, "byte");
                write!(f, "starts past the end of the image, which has {size}")
            }
            Self::TooShort { bytes } => write!(
                f,
                "is too short for a boot sector: {}",
                counted(*bytes, "byte")
            ),
            Self::Zeros => f.write_str("is not FAT: it starts with zeros"),
            Self::Unknown => {
                f.write_str("is not FAT: it starts with no boot sector or partition table")
            }
        }
    }
}

impl fmt::Display for NoVolume {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let disk = &self.disk;
        match &self.vacancy {
            Vacancy::BrokenTable(fault) => {
                write!(f, "{disk} has no FAT volume that can be found; {fault}")
            }
            Vacancy::EmptyTable => {
                write!(f, "{disk} has no FAT volume: its partition table is empty")
            }
            Vacancy::NoFormer => write!(f, "{disk} shows no such former volume"),
            Vacancy::NoneIsFat(inventory) => write!(
                f,
                "{disk} has no FAT volume: its partitions are {inventory}"
            ),
            Vacancy::Occupied {
                place, occupant, ..
            } => match place {
                Tried::WholeDisk => write!(f, "{disk} {occupant}"),
                Tried::Partition(index) => write!(f, "partition {index} of {disk} {occupant}"),
                Tried::Byte(start) => write!(f, "{disk} at byte {start:#} {occupant}"),
            },
        }
    }
}

impl std::error::Error for NoVolume {}

impl Disk {
    /// Why the table could not be read to its end.
    pub fn table_fault(&self) -> Option<&Finding> {
        self.table
            .findings
            .iter()
            .find(|finding| finding.code == &code::PARTITION_TABLE)
    }

    fn inventory(&self) -> Inventory {
        let partitions = self.table.partitions.iter();
        let items =
            partitions.map(|each| (each.index, self.content_of(each).unwrap_or("extended")));
        Inventory(items.collect())
    }

    pub(super) fn why_no_partition(&self, wanted: u32) -> NoPartition {
        NoPartition {
            disk: self.name.clone(),
            wanted,
            has_table: self.table.scheme != Scheme::None,
            is_extended: self.partition(Some(wanted)).is_some(),
            inventory: self.inventory(),
            table_fault: self.table_fault().cloned(),
        }
    }

    /// A [`NoVolume`], or the failure to read that kept one from being made.
    pub fn why_no_volume(&self) -> anyhow::Error {
        if let Some(index) = self.selection.partition
            && self.selected().next().is_none()
        {
            return self.why_no_partition(index).into();
        }

        match self.vacancy() {
            Ok(vacancy) => NoVolume {
                disk: self.name.clone(),
                vacancy,
            }
            .into(),
            Err(error) => error,
        }
    }

    fn vacancy(&self) -> Result<Vacancy> {
        if self.selection.former.is_some() {
            return Ok(Vacancy::NoFormer);
        }
        if let Some(fault) = self.table_fault() {
            return Ok(Vacancy::BrokenTable(Box::new(fault.clone())));
        }

        let selected: Vec<_> = self.selected().collect();
        let only = match selected[..] {
            [] => return Ok(Vacancy::EmptyTable),
            [only] => only,
            _ => return Ok(Vacancy::NoneIsFat(self.inventory())),
        };

        let place = match (only.site.partition, self.selection.offset) {
            (Some(index), _) => Tried::Partition(index),
            (None, Some(start)) => Tried::Byte(start),
            (None, None) => Tried::WholeDisk,
        };
        Ok(Vacancy::Occupied {
            place,
            occupant: self.occupant(only)?,
            alternatives: (self.table.partitions.len() > 1).then(|| self.inventory()),
        })
    }

    fn occupant(&self, candidate: &Candidate) -> Result<Occupant> {
        let start = candidate.site.start;
        let bytes = self.image.bytes(start, BOOT_RECORD)?.len() as u64;
        Ok(match self.probe(candidate)? {
            Probe::Foreign(system) => Occupant::Foreign(system),
            Probe::Damaged(fault, _) => Occupant::UnusableBootSector {
                start,
                fault: fault.clone(),
            },
            Probe::PastEnd => Occupant::PastEnd {
                image_size: self.image.size()?,
            },
            _ if bytes < BOOT_RECORD => Occupant::TooShort { bytes },
            Probe::Blank => Occupant::Zeros,
            Probe::Unknown | Probe::Volume(_) => Occupant::Unknown,
        })
    }
}
