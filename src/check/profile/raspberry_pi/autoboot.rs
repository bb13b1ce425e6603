//! `autoboot.txt`, by which the first FAT volume sends the firmware on to another partition.

use anyhow::Result;

use super::codes::AUTOBOOT;
use super::config::{Audience, Settings};
use crate::base::finding::Finding;
use crate::check::profile::boot_sector::has_bootable_type;
use crate::disk::Disk;
use crate::volume::Volume;

const PATH: &str = "/autoboot.txt";
/// The largest `autoboot.txt` that Raspberry Pi's documentation allows.
const MAX_SIZE: u64 = 512;

#[derive(Default)]
pub struct Autoboot<'d> {
    /// The volume that the file names, if it names one that is there.
    pub target: Option<&'d Volume>,
    /// The firmware may take another volume than the file means, or none.
    pub is_doubtful: bool,
    pub faults: Vec<Finding>,
}

/// Reads the file in `holder`, if it has one.
pub fn read<'d>(disk: &'d Disk, holder: &Volume) -> Result<Autoboot<'d>> {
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
    let text = String::from_utf8_lossy(&bytes);
    let usual = boot_partition(&text, Audience::default())?;
    if let Some(index) = usual {
        autoboot.target = fat_volume(disk, index)?;
        if autoboot.target.is_none() {
            let message = format!("names partition {index}, which has no FAT volume");
            let fault = warning(message).versus("a FAT partition", index);
            autoboot.faults.push(fault);
        }
    }
    autoboot.is_doubtful = !autoboot.faults.is_empty();

    // The slot for trial boots may be blank until the first update, but it has to exist.
    let tryboot = Audience {
        is_tryboot: true,
        ..Audience::default()
    };
    let trial = boot_partition(&text, tryboot)?;
    if let Some(index) = trial
        && trial != usual
        && disk.partition(trial).is_none()
    {
        let message = format!("names partition {index} for a trial boot, and there is none");
        let fault = warning(message).versus("a FAT partition", index);
        autoboot.faults.push(fault);
    }
    Ok(autoboot)
}

/// The number 0 leaves the choice to the firmware.
fn boot_partition(text: &str, audience: Audience) -> Result<Option<u32>> {
    let number = Settings::of(text, audience)?.number("boot_partition");
    let index = number.and_then(|number| u32::try_from(number).ok());
    Ok(index.filter(|&index| index != 0))
}

/// The firmware goes there whether or not the user has selected it.
fn fat_volume(disk: &Disk, index: u32) -> Result<Option<&Volume>> {
    let mut candidates = disk.candidates.iter();
    let Some(candidate) = candidates.find(|each| each.site.partition == Some(index)) else {
        return Ok(None);
    };
    let volume = disk.volume_of(candidate)?;
    Ok(volume.filter(|volume| has_bootable_type(volume)))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn usual(text: &str) -> Option<u32> {
        boot_partition(text, Audience::default()).unwrap()
    }

    #[test]
    fn a_trial_boot_is_left_out() {
        let text = "[all]\nboot_partition=2\n[tryboot]\nboot_partition=3\n";
        assert_eq!(usual(text), Some(2));

        let text = "[tryboot]\nboot_partition=3\n[all]\nboot_partition=2\n";
        assert_eq!(usual(text), Some(2));
    }

    #[test]
    fn zero_or_nonsense_names_no_partition() {
        assert_eq!(usual(""), None);
        assert_eq!(usual("boot_partition=2\nboot_partition=0"), None);
        assert_eq!(usual("boot_partition=two"), None);
    }
}
