//! The codes of the readers' profiles. Each reader has the same four.

use crate::base::code::Code;

#[derive(Clone, Copy)]
pub struct Set {
    pub partition: &'static Code,
    pub mount: &'static Code,
    pub misread: &'static Code,
    pub hazard: &'static Code,
}

/// Declares a module with the `CODES` and the `SET` of one reader.
macro_rules! codes_of {
    ($module:ident, $name:literal, $title:literal) => {
        pub mod $module {
            use crate::base::code::{Code, Severity};

            static PARTITION: Code = Code {
                name: concat!($name, "-partition"),
                severity: Severity::Error,
                meaning: concat!("The partition table keeps the volume from ", $title, "."),
                affects: concat!($title, " never looks at the volume."),
            };
            static MOUNT: Code = Code {
                name: concat!($name, "-mount"),
                severity: Severity::Error,
                meaning: concat!($title, " refuses the volume."),
                affects: concat!("No file can be read with ", $title, "."),
            };
            static MISREAD: Code = Code {
                name: concat!($name, "-misread"),
                severity: Severity::Error,
                meaning: concat!(
                    $title,
                    " mounts the volume, but misreads a file or directory."
                ),
                affects: "It is not found by its name, fails to read, or gives other bytes.",
            };
            static HAZARD: Code = Code {
                name: concat!($name, "-hazard"),
                severity: Severity::Warning,
                meaning: concat!($title, " has the layout wrong, but no file shows it yet."),
                affects: "Files that are added will be misread, and a write may destroy data.",
            };

            pub static CODES: &[&Code] = &[&PARTITION, &MOUNT, &MISREAD, &HAZARD];
            pub const SET: super::Set = super::Set {
                partition: &PARTITION,
                mount: &MOUNT,
                misread: &MISREAD,
                hazard: &HAZARD,
            };
        }
    };
}

codes_of!(fatfs, "fatfs", "FatFs");
codes_of!(linux, "linux", "Linux");
codes_of!(u_boot, "u-boot", "U-Boot");
codes_of!(grub, "grub", "GRUB");
codes_of!(windows, "windows", "Windows");
