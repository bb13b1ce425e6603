//! What to do about a file, a device or room that the system will not give.

use std::io::ErrorKind;

use super::System;

/// `None` where the system's own words say it all.
pub fn for_opening(system: System, path: &str, failure: ErrorKind) -> Option<&'static str> {
    use ErrorKind::{NotFound, PermissionDenied, ResourceBusy};

    if !names_device(system, path) {
        return match (system, failure) {
            (System::Windows, PermissionDenied) => {
                Some("give yourself read permission, or run it as administrator")
            }
            (_, PermissionDenied) => Some("give yourself read permission, or run it with sudo"),
            _ => None,
        };
    }

    match (system, failure) {
        (System::Linux, PermissionDenied) => {
            Some("run it with sudo, or join the group that owns the device")
        }
        (System::MacOs, PermissionDenied) => Some(
            "run it with sudo; if you did, give your terminal Full Disk Access in System Settings",
        ),
        (System::MacOs, ResourceBusy) => Some("unmount it first, with `diskutil unmountDisk`"),
        (System::MacOs, NotFound) => Some("`diskutil list` gives the disks' names"),
        (System::Windows, PermissionDenied) => Some("run it as administrator"),
        (System::Windows, NotFound) => Some("`Get-Disk` in PowerShell gives the disks' numbers"),
        _ => None,
    }
}

pub fn for_temporary_room(system: System) -> &'static str {
    match system {
        System::Windows => "set TMP to a folder with more room",
        System::Linux | System::MacOs => "set TMPDIR to a folder with more room",
    }
}

/// How to name the disk behind what was given as a directory, if that is a drive such as `E:`.
pub fn device_of_drive(system: System, path: &str) -> Option<String> {
    let drive = path.trim_end_matches(['\\', '/']);
    (system == System::Windows && is_drive(drive)).then(|| format!(r"\\.\{drive}"))
}

/// On Windows that is `\\.\PhysicalDrive1`, `\\.\E:` or `\\?\Volume{…}`, with no path after it.
fn names_device(system: System, path: &str) -> bool {
    if system != System::Windows {
        return path.starts_with("/dev/");
    }

    let path = path.replace('/', r"\");
    let name = path.strip_prefix(r"\\.\").or(path.strip_prefix(r"\\?\"));
    name.is_some_and(|name| !name.contains('\\'))
}

fn is_drive(name: &str) -> bool {
    matches!(name.as_bytes(), [letter, b':'] if letter.is_ascii_alphabetic())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_refused_device_says_how_to_get_the_right() {
        let refused = |system, path| for_opening(system, path, ErrorKind::PermissionDenied);

        for path in [r"\\.\PhysicalDrive1", r"\\.\E:", "//./E:", r"\\?\Volume{1}"] {
            let remedy = refused(System::Windows, path);
            assert_eq!(remedy, Some("run it as administrator"));
        }
        for (system, path) in [(System::MacOs, "/dev/rdisk4"), (System::Linux, "/dev/sdb")] {
            assert!(
                refused(system, path)
                    .unwrap()
                    .starts_with("run it with sudo")
            );
        }
    }

    #[test]
    fn a_file_under_a_device_path_is_no_device() {
        for path in [r"\\?\C:\a.img", r"\\.\pipe\a", r"\\host\share", "/dev/a"] {
            assert!(!names_device(System::Windows, path), "{path}");
        }
        assert_eq!(for_opening(System::Windows, "a", ErrorKind::NotFound), None);
    }

    #[test]
    fn a_drive_letter_leads_to_its_device_only_on_windows() {
        let on_windows = |path| device_of_drive(System::Windows, path);
        assert_eq!(on_windows(r"E:\").as_deref(), Some(r"\\.\E:"));
        assert_eq!(on_windows(r"E:\DCIM"), None);
        assert_eq!(device_of_drive(System::Linux, "E:"), None);
    }
}
