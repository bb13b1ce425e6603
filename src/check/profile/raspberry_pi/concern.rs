//! What keeps a model from booting, and what leaves that in doubt.

use std::fmt;

use super::flaw::Flaw;
use crate::base::units::Offset;
use crate::partition::Kind;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Concern {
    Lack(Lack),
    Doubt(Doubt),
    Place(Place),
    File(FlawedFile),
}

/// What a model needs and surely does not find.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Lack {
    File(String),
    /// A `config.txt` that is not empty.
    Settings,
    /// One whose name starts so.
    DeviceTree(&'static str),
    /// The kernel is of a width that its processor lacks.
    OwnWidth(String),
    KnownPartitionType,
}

/// Where the documentation does not say that the boot goes on.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Doubt {
    /// Something else may stand in for this file.
    Missing(String),
    /// None has a name that starts so.
    DeviceTree(&'static str),
    /// This file is there in place of the documented one.
    Fallback {
        wanted: String,
        found: String,
    },
    /// `start_file` names firmware that is for another model, or that it cannot select.
    UnfitFirmware(String),
    /// This kernel has 64 bits, and nothing asks for that mode.
    Mode(String),
    /// The boot goes on in this file, which is not looked into.
    HandsOver(&'static str),
    BootcodeOnly,
    Filter,
    Autoboot,
    /// An earlier volume counts as bootable too, and is not.
    EarlierVolume,
}

/// Why a model may not find a volume.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Place {
    NoTable,
    NotInMbr,
    Logical,
    Type(Kind),
    NotFirst,
    SectorSize(u64),
    Signature,
    OnlyBackup,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FlawedFile {
    /// From the root, without a leading slash.
    pub path: String,
    pub entry: Offset,
    pub partition: Option<u32>,
    pub flaw: Flaw,
    /// The model cannot do without it.
    pub is_needed: bool,
}

impl Concern {
    pub fn is_fatal(&self) -> bool {
        match self {
            Self::Lack(_) => true,
            Self::File(file) => file.is_needed && file.flaw.is_fatal(),
            Self::Doubt(_) | Self::Place(_) => false,
        }
    }
}

impl fmt::Display for Concern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Lack(lack) => lack.fmt(f),
            Self::Doubt(doubt) => doubt.fmt(f),
            Self::Place(place) => place.fmt(f),
            Self::File(file) => write!(f, "{} {}", file.path, file.flaw),
        }
    }
}

impl fmt::Display for Lack {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::File(name) => write!(f, "no {name}"),
            Self::Settings => f.write_str("config.txt is empty"),
            Self::DeviceTree(start) => write!(f, "no {start}*.dtb, nor os_check=0"),
            Self::OwnWidth(kernel) => write!(f, "{kernel} is for another processor"),
            Self::KnownPartitionType => f.write_str("type 0xEF is not recognised: use 0x0C"),
        }
    }
}

impl fmt::Display for Doubt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Missing(name) => write!(f, "there is no {name}"),
            Self::DeviceTree(start) => write!(f, "there is no {start}*.dtb"),
            Self::Fallback { wanted, found } => write!(f, "{found} must do for {wanted}"),
            Self::UnfitFirmware(name) => write!(f, "start_file={name} does not suit it"),
            Self::Mode(kernel) => write!(f, "{kernel} has 64 bits and arm_64bit is off"),
            Self::HandsOver(name) => write!(f, "the rest is up to {name}"),
            Self::BootcodeOnly => f.write_str("the rest must come from USB or the network"),
            Self::Filter => f.write_str("it depends on a filter in config.txt"),
            Self::Autoboot => f.write_str("autoboot.txt is faulty"),
            Self::EarlierVolume => f.write_str("an earlier partition is tried first, and fails"),
        }
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NoTable => f.write_str("the disk has no MBR or GPT"),
            Self::NotInMbr => f.write_str("the MBR does not list the partition"),
            Self::Logical => f.write_str("the partition is a logical one"),
            Self::Type(kind) => write!(f, "the partition has the type {}", kind.label()),
            Self::NotFirst => f.write_str("bootcode.bin is not in the MBR's first entry"),
            Self::SectorSize(size) => write!(f, "sectors have {size} bytes"),
            Self::Signature => f.write_str("the MBR does not end in 55 AA"),
            Self::OnlyBackup => f.write_str("only the backup of the boot sector is usable"),
        }
    }
}
