//! `autoboot.txt`, by which the first FAT volume sends the firmware on to another partition.

use anyhow::Result;

use super::codes::AUTOBOOT;
use crate::base::finding::Finding;
use crate::volume::Volume;

const PATH: &str = "/autoboot.txt";
/// The largest `autoboot.txt` that Raspberry Pi's documentation allows.
const MAX_SIZE: u64 = 512;

#[derive(Default)]
pub struct Autoboot<'d> {
    /// The volume that the file names, if it names one that is there.
    pub target: Option<&'d Volume>,
    pub faults: Vec<Finding>,
}

/// Reads the file in `holder`, if it has one. `volumes` are those that the firmware can boot from.
pub fn read<'d>(holder: &Volume, volumes: &[&'d Volume]) -> Result<Autoboot<'d>> {
    let mut autoboot = Autoboot::default();
    let Some(entry) = holder.entry_named(PATH) else {
        return Ok(autoboot);
    };
    let warning = |message: String| {
        AUTOBOOT
            .at(entry.offset, message)
            .of_path(PATH)
            .of_partition(holder.partition)
    };

    let size = entry.size;
    if size > MAX_SIZE {
        let message = format!("has {size} bytes, where {MAX_SIZE} is the most; shorten it");
        let fault = warning(message).versus(format!("at most {MAX_SIZE}"), size);
        autoboot.faults.push(fault);
    }

    let bytes = holder.read_part(&holder.content(&entry)?, 0, MAX_SIZE)?;
    let Some(index) = boot_partition(&String::from_utf8_lossy(&bytes)) else {
        return Ok(autoboot);
    };

    let is_named = |volume: &&Volume| volume.partition == Some(index);
    autoboot.target = volumes.iter().copied().find(is_named);
    if autoboot.target.is_none() {
        let message = format!("names partition {index}, which has no FAT volume");
        let fault = warning(message).versus("a FAT partition", index);
        autoboot.faults.push(fault);
    }
    Ok(autoboot)
}

/// The partition for an ordinary boot: the last one named before any section or under `[all]`.
/// The number 0 leaves the choice to the firmware.
fn boot_partition(text: &str) -> Option<u32> {
    let mut section_applies = true;
    let mut named = None;
    for line in text.lines().map(str::trim) {
        if line.starts_with('[') {
            section_applies = line == "[all]";
        } else if section_applies && let Some(number) = line.strip_prefix("boot_partition=") {
            named = number.trim().parse().ok();
        }
    }
    named.filter(|&index| index != 0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_last_setting_wins() {
        let text = "boot_partition=2\r\n  boot_partition= 3 \r\n";
        assert_eq!(boot_partition(text), Some(3));
    }

    #[test]
    fn a_trial_boot_is_left_out() {
        let text = "[all]\nboot_partition=2\n[tryboot]\nboot_partition=3\n";
        assert_eq!(boot_partition(text), Some(2));

        let text = "[tryboot]\nboot_partition=3\n[all]\nboot_partition=2\n";
        assert_eq!(boot_partition(text), Some(2));
    }

    #[test]
    fn zero_or_nonsense_names_no_partition() {
        assert_eq!(boot_partition(""), None);
        assert_eq!(boot_partition("boot_partition=2\nboot_partition=0"), None);
        assert_eq!(boot_partition("boot_partition=two"), None);
    }
}
