//! The `uefi` profile, on disks that boot but for one thing.

pub mod application;
pub mod disks;
mod trials;

use crate::support::*;
use disks::*;
use trials::set_loader;

/// The profile's own codes, without the one that every small system partition gets.
fn own_codes(image: &Image, options: &str) -> Vec<String> {
    let run = image.run(&format!("check --profile uefi --json {options}"));
    let mut codes = run.codes();
    codes.retain(|code| code.starts_with("uefi-") && code != "uefi-not-fat32");
    codes
}

#[test]
fn each_trial_has_its_one_code() {
    let mut wrong = Vec::new();
    for trial in trials::all() {
        let codes = own_codes(&trial.image, "");
        if codes != Vec::from_iter(trial.code) {
            wrong.push(format!("{} as {:?}: {codes:?}", trial.name, trial.drive));
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn an_ordinary_stick_passes_with_a_warning() {
    let image = with_mbr();
    image.write(mbr::ENTRIES[0] + mbr::TYPE, &[FAT32_LBA]);

    image
        .run("check --profile uefi")
        .ok()
        .prints("warning uefi-partition-type")
        .prints("warning uefi-not-fat32");
}

#[test]
fn a_loader_cut_short_is_told_with_both_sizes() {
    let image = with_gpt();
    image.set_size(image.entry(LOADER), 2000);

    let run = image.run("check --profile uefi").exits(1);
    run.prints("a file of 2,000 bytes, where one of 2,048 bytes is needed");
}

/// OVMF never comes back from these, so they cannot be among the trials.
#[test]
fn what_stops_the_firmware_is_an_error() {
    let looped_folder = with_two_volumes();
    looped_folder.link(BOOT_CLUSTER, BOOT_CLUSTER);
    assert_eq!(own_codes(&looped_folder, ""), ["uefi-no-loader"]);

    let looped_table = with_logical();
    set_slot(&looped_table, SECOND, 1, EXTENDED, SECOND - FIRST, 1);
    assert_eq!(own_codes(&looped_table, ""), ["uefi-table"]);

    let no_code = with_mbr();
    set_loader(&no_code, application::ENTRY_POINT, 4, 0x3000);
    assert_eq!(own_codes(&no_code, ""), ["uefi-bad-loader"]);
}

#[test]
fn a_disk_for_another_machine_is_judged_for_that() {
    let image = with_gpt();
    image.write(image.entry(LOADER), b"BOOTAA64");
    assert_eq!(own_codes(&image, ""), ["uefi-bad-loader"]);

    set_loader(&image, application::MACHINE, 2, 0xAA64);
    image.run("check --profile uefi").ok();
}

#[test]
fn a_picked_volume_is_judged_alone() {
    let image = with_two_volumes();
    image.write(image.entry(LOADER), b"GRUB");
    assert_eq!(own_codes(&image, "-p 1"), ["uefi-no-loader"]);
    assert!(own_codes(&image, "-p 2").is_empty());

    // A table that EDK2 refuses counts for a partition, but not for an offset.
    image.set(mbr::SIGNATURE, 2, 0);
    assert_eq!(own_codes(&image, "-p 2"), ["uefi-table"]);
    assert!(own_codes(&image, &format!("--offset {}", SECOND * SECTOR)).is_empty());
}
