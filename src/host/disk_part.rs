//! A disk or one of its partitions, as Windows and macOS number them.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DiskPart {
    pub disk: u32,
    /// From 1. The whole disk is 0.
    pub partition: u32,
}

impl DiskPart {
    /// From a name of macOS, such as `/dev/rdisk4` or `msdos://disk4s1/CARD`.
    #[cfg(any(test, target_os = "macos"))]
    pub fn named(path: &str) -> Option<Self> {
        let device = path
            .strip_prefix("/dev/")
            .or_else(|| Some(path.split_once("://")?.1))?;
        let device = device.split('/').next()?;
        let numbers = device.trim_start_matches('r').strip_prefix("disk")?;

        let mut numbers = numbers.split('s').map(|number| number.parse().ok());
        Some(Self {
            disk: numbers.next()??,
            partition: numbers.next().unwrap_or(Some(0))?,
        })
    }

    /// True if writing to `other` changes this.
    pub fn holds(self, other: Self) -> bool {
        let is_whole_disk = self.partition == 0;
        self.disk == other.disk && (is_whole_disk || self.partition == other.partition)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_disk_holds_its_partitions_and_a_partition_only_itself() {
        let holds = |image, mounted| {
            let [image, mounted] = [image, mounted].map(|name| DiskPart::named(name).unwrap());
            image.holds(mounted)
        };

        assert!(holds("/dev/rdisk4", "/dev/disk4s1"));
        assert!(holds("/dev/disk4", "/dev/disk4"));
        assert!(holds("/dev/rdisk4s1", "msdos://disk4s1/NO NAME"));
        assert!(holds("/dev/disk3s1", "/dev/disk3s1s1"));
        assert!(!holds("/dev/rdisk4s1", "/dev/disk4s2"));
        assert!(!holds("/dev/rdisk4", "/dev/disk41s1"));
    }

    #[test]
    fn other_names_are_no_disks() {
        for name in ["/dev/null", "/Users/a/disk4", "//host/disk4", "/dev/disk"] {
            assert_eq!(DiskPart::named(name), None);
        }
    }
}
