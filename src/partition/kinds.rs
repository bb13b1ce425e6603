//! What partition types claim. The content of a partition decides what it is.

use std::fmt;

/// The one entry of an MBR that stands in front of a GPT.
const MBR_PROTECTIVE: u8 = 0xEE;
const MBR_EFI_SYSTEM: u8 = 0xEF;
/// DOS's, the same with LBA addressing, and Linux's.
const MBR_EXTENDED: [u8; 3] = [0x05, 0x0F, 0x85];
const MBR_FAT: [u8; 6] = [0x01, 0x04, 0x06, 0x0B, 0x0C, 0x0E];
/// Boot managers set this bit of a type to hide the partition from DOS and Windows.
const MBR_HIDDEN: u8 = 0x10;

const GPT_EFI_SYSTEM: &str = "C12A7328-F81F-11D2-BA4B-00A0C93EC93B";

/// The platform of an El Torito boot image that is for UEFI firmware.
pub const PLATFORM_EFI: u8 = 0xEF;

const ESP_APPLICATION: u8 = 0x00;
const ESP_DATA: u8 = 0x01;
const ESP_DATA_FAT: u8 = 0x81;
const ESP_BOOT_LOADER: u8 = 0x02;
const ESP_TABLE: u8 = 0x03;

/// A partition's type, in the terms of its scheme.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Kind {
    /// The type byte.
    Mbr(u8),
    /// The type's GUID, in capitals.
    Gpt(String),
    /// The platform.
    ElTorito(u8),
    Esp {
        kind: u8,
        subtype: u8,
    },
}

impl Kind {
    /// It holds logical partitions, not a file system.
    pub fn is_extended(&self) -> bool {
        matches!(self, Self::Mbr(byte) if MBR_EXTENDED.contains(byte))
    }

    /// It says that the real table is a GPT.
    pub fn is_protective(&self) -> bool {
        *self == Self::Mbr(MBR_PROTECTIVE)
    }

    /// It marks where the table itself lies, or a copy of it.
    pub fn stands_for_table(&self) -> bool {
        matches!(self, Self::Esp { kind, .. } if *kind == ESP_TABLE)
    }

    pub fn is_esp_application(&self) -> bool {
        matches!(self, Self::Esp { kind, .. } if *kind == ESP_APPLICATION)
    }

    pub fn is_efi_system(&self) -> bool {
        match self {
            Self::Mbr(byte) => *byte == MBR_EFI_SYSTEM,
            Self::Gpt(guid) => guid == GPT_EFI_SYSTEM,
            Self::ElTorito(_) | Self::Esp { .. } => false,
        }
    }

    /// The type is used for nothing but FAT.
    pub fn promises_fat(&self) -> bool {
        let is_mbr_fat = matches!(self, Self::Mbr(byte) if MBR_FAT.contains(&(byte & !MBR_HIDDEN)));
        is_mbr_fat || self.is_efi_system()
    }

    pub fn name(&self) -> &'static str {
        self.known_name().unwrap_or("unknown")
    }

    /// The name, with the code where that is short. The code alone where there is no name.
    pub fn label(&self) -> String {
        if let Self::Mbr(_) = self {
            return format!("{self} {}", self.name());
        }
        match self.known_name() {
            Some(name) => name.to_owned(),
            None => self.to_string(),
        }
    }

    pub fn known_name(&self) -> Option<&'static str> {
        match self {
            Self::Mbr(byte) => mbr_name(*byte),
            Self::Gpt(guid) => gpt_name(guid),
            Self::ElTorito(PLATFORM_EFI) => Some("EFI boot image"),
            Self::ElTorito(_) => Some("boot image"),
            Self::Esp { kind, subtype } => esp_name(*kind, *subtype),
        }
    }
}

/// The type's code.
impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Mbr(byte) | Self::ElTorito(byte) => write!(f, "0x{byte:02X}"),
            Self::Esp { kind, subtype } => write!(f, "0x{kind:02X}/0x{subtype:02X}"),
            Self::Gpt(guid) => f.write_str(guid),
        }
    }
}

fn mbr_name(byte: u8) -> Option<&'static str> {
    Some(match byte {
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
        MBR_PROTECTIVE => "GPT protective",
        MBR_EFI_SYSTEM => "EFI system",
        0xFD => "Linux RAID",
        _ => return None,
    })
}

fn gpt_name(guid: &str) -> Option<&'static str> {
    Some(match guid {
        GPT_EFI_SYSTEM => "EFI system",
        "EBD0A0A2-B9E5-4433-87C0-68B6B72699C7" => "basic data",
        "21686148-6449-6E6F-744E-656564454649" => "BIOS boot",
        "E3C9E316-0B5C-4DB8-817D-F92DF00215AE" => "Microsoft reserved",
        "DE94BBA4-06D1-4D40-A16A-BFD50179D6AC" => "Windows recovery",
        "0FC63DAF-8483-4772-8E79-3D69D8477DE4" => "Linux",
        // For x86-64 and for 64-bit ARM.
        "4F68BCE3-E8CD-4DB1-96E7-FBCAF984B709" => "Linux root",
        "B921B045-1DF0-41C3-AF44-4C6F280D3FAE" => "Linux root",
        "BC13C2FF-59E6-4262-A352-B275FD6F7172" => "extended boot",
        "0657FD6D-A4AB-43C4-84E5-0933C84B4F4F" => "Linux swap",
        "E6D6D379-F507-44C2-A23C-238F2A3DF928" => "Linux LVM",
        "48465300-0000-11AA-AA11-00306543ECAC" => "HFS+",
        "7C3457EF-0000-11AA-AA11-00306543ECAC" => "APFS",
        _ => return None,
    })
}

fn esp_name(kind: u8, subtype: u8) -> Option<&'static str> {
    match kind {
        ESP_APPLICATION => Some("application"),
        ESP_DATA if subtype == ESP_DATA_FAT => Some("FAT data"),
        ESP_DATA => Some("data"),
        ESP_BOOT_LOADER => Some("boot loader"),
        ESP_TABLE => Some("partition table"),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn hidden_types_promise_fat_and_shared_ones_do_not() {
        let promising: Vec<u8> = (0..=u8::MAX)
            .filter(|&byte| Kind::Mbr(byte).promises_fat())
            .collect();
        let expected = [
            0x01, 0x04, 0x06, 0x0B, 0x0C, 0x0E, 0x11, 0x14, 0x16, 0x1B, 0x1C, 0x1E, 0xEF,
        ];
        assert_eq!(promising, expected);
    }

    #[test]
    fn a_label_falls_back_on_the_code() {
        let esp = |kind, subtype| Kind::Esp { kind, subtype };

        assert_eq!(Kind::Mbr(0x0C).label(), "0x0C FAT32 LBA");
        assert_eq!(Kind::Mbr(0x42).label(), "0x42 unknown");
        assert_eq!(esp(1, 0x81).label(), "FAT data");
        assert_eq!(esp(0x40, 2).label(), "0x40/0x02");
    }
}
