//! What partition types claim. The content of a partition decides what it is.

use std::fmt;

pub const PROTECTIVE: u8 = 0xEE;
const EFI_SYSTEM: &str = "C12A7328-F81F-11D2-BA4B-00A0C93EC93B";
const BASIC_DATA: &str = "EBD0A0A2-B9E5-4433-87C0-68B6B72699C7";

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Kind {
    Mbr(u8),
    Gpt(String),
    /// The platform.
    ElTorito(u8),
    /// The type and subtype.
    Esp(u8, u8),
}

impl Kind {
    pub fn is_extended(&self) -> bool {
        matches!(self, Self::Mbr(0x05 | 0x0F | 0x85))
    }

    pub fn is_efi_system(&self) -> bool {
        match self {
            Self::Mbr(byte) => *byte == 0xEF,
            Self::Gpt(guid) => guid == EFI_SYSTEM,
            Self::ElTorito(_) | Self::Esp(..) => false,
        }
    }

    /// The type is used for nothing but FAT.
    pub fn promises_fat(&self) -> bool {
        self.is_efi_system()
            || matches!(self, Self::Mbr(byte) if matches!(byte & !0x10, 1 | 4 | 6 | 0xB | 0xC | 0xE))
    }

    pub fn name(&self) -> &'static str {
        match self {
            Self::ElTorito(super::el_torito::EFI) => "EFI boot image",
            Self::ElTorito(_) => "boot image",
            Self::Esp(0, _) => "application",
            Self::Esp(1, 0x81) => "FAT data",
            Self::Esp(1, _) => "data",
            Self::Esp(..) => "unknown",
            Self::Mbr(byte) => match byte {
                0x00 => "unused",
                0x01 => "FAT12",
                0x04 => "FAT16 under 32 MiB",
                0x05 => "extended",
                0x06 => "FAT16",
                0x07 => "exFAT or NTFS",
                0x0B => "FAT32",
                0x0C => "FAT32 LBA",
                0x0E => "FAT16 LBA",
                0x0F => "extended LBA",
                0x11 | 0x14 | 0x16 | 0x1B | 0x1C | 0x1E => "hidden FAT",
                0x17 => "hidden exFAT or NTFS",
                0x27 => "Windows recovery",
                0x82 => "Linux swap",
                0x83 => "Linux",
                0x85 => "Linux extended",
                0x8E => "Linux LVM",
                0xA5 | 0xA6 | 0xA9 => "BSD",
                0xAF => "HFS+",
                0xDA => "raw data",
                0xEE => "GPT protective",
                0xEF => "EFI system",
                0xFD => "Linux RAID",
                _ => "unknown",
            },
            Self::Gpt(guid) => match guid.as_str() {
                EFI_SYSTEM => "EFI system",
                BASIC_DATA => "basic data",
                "21686148-6449-6E6F-744E-656564454649" => "BIOS boot",
                "E3C9E316-0B5C-4DB8-817D-F92DF00215AE" => "Microsoft reserved",
                "DE94BBA4-06D1-4D40-A16A-BFD50179D6AC" => "Windows recovery",
                "0FC63DAF-8483-4772-8E79-3D69D8477DE4" => "Linux",
                "4F68BCE3-E8CD-4DB1-96E7-FBCAF984B709" | "B921B045-1DF0-41C3-AF44-4C6F280D3FAE" => {
                    "Linux root"
                }
                "BC13C2FF-59E6-4262-A352-B275FD6F7172" => "extended boot",
                "0657FD6D-A4AB-43C4-84E5-0933C84B4F4F" => "Linux swap",
                "E6D6D379-F507-44C2-A23C-238F2A3DF928" => "Linux LVM",
                "48465300-0000-11AA-AA11-00306543ECAC" => "HFS+",
                "7C3457EF-0000-11AA-AA11-00306543ECAC" => "APFS",
                _ => "unknown",
            },
        }
    }

    /// The name, with the code where that is short or there is no name.
    pub fn label(&self) -> String {
        match (self, self.name()) {
            (Self::Mbr(_), name) => format!("{self} {name}"),
            (_, "unknown") => self.to_string(),
            (_, name) => name.to_owned(),
        }
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Mbr(byte) | Self::ElTorito(byte) => write!(f, "0x{byte:02X}"),
            Self::Esp(kind, subtype) => write!(f, "0x{kind:02X}/0x{subtype:02X}"),
            Self::Gpt(guid) => f.write_str(guid),
        }
    }
}
