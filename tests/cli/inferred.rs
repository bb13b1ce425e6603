//! Volumes that have lost their boot sector, and volumes from before a format.

use serde_json::Value;

use crate::support::*;

const FRAGMENTED: &str = "/DIR/fragmented.bin";
const DEEP: &str = "/DIR/SUB/deep.bin";
const EXFAT_BOOT_REGIONS: u64 = 24 * SECTOR;
const CLUSTER_SECTORS: u64 = 0x0D;
const TOTAL_SECTORS: u64 = 0x13;
const MIB: u64 = 1 << 20;

fn fill(image: &Image, start: u64, end: u64, byte: u8) {
    image.write(start, &vec![byte; usize::try_from(end - start).unwrap()]);
}

fn without_boot_sector(fixture: &str, byte: u8) -> Image {
    let image = Image::new(fixture);
    let end = match fixture {
        "exfat" => EXFAT_BOOT_REGIONS,
        _ => image.fat(0),
    };
    fill(&image, image.start, end, byte);
    image
}

/// The one inferred volume that `scan` reports.
#[track_caller]
fn only_inferred(image: &Image) -> Value {
    let scan = image.run("scan --json").ok().json();
    let mut volumes = items(&scan["volumes"]).to_vec();
    volumes.retain(|volume| volume["inferred"] == true);
    assert_eq!(volumes.len(), 1, "{scan}");
    volumes.remove(0)
}

/// Runs the command that `scan` suggests for something that it found.
fn paste(found: &Value) -> Run {
    let command = found["command"].as_str().unwrap();
    line(command.strip_prefix("fatinspect ").unwrap())
}

/// The FAT32 fixture, with the structures of the FAT12 one over its start.
fn reformatted() -> Image {
    let image = Image::new("fat32");
    let later = Image::new("fat12");
    image.write(0, &later.read(0, later.cluster(2)));
    fill(&image, later.fat(0) + 3, later.fat(1), 0);
    fill(&image, later.fat(1) + 3, later.cluster(2), 0);
    image
}

#[test]
fn every_file_is_read_without_a_boot_sector() {
    for (fixture, byte) in [("fat12", 0), ("fat16", 0xFF), ("fat32", b'x'), ("exfat", 0)] {
        let image = without_boot_sector(fixture, byte);
        let intact = Image::new(fixture);

        let listing = intact.run("ls -R").ok();
        let run = image.run("ls -R").ok().says("the geometry is inferred");
        assert_eq!(run.text(), listing.text(), "{fixture}");
        image
            .run(&format!("cat {FRAGMENTED}"))
            .ok()
            .gives(&content(4000));
        assert_eq!(image.run("check --json").exits(1).codes(), ["boot-field"]);
    }
}

#[test]
fn the_second_fat_stands_in_for_a_wiped_first() {
    for fixture in WIDTHS {
        let image = Image::new(fixture);
        fill(&image, 0, image.fat(0) + SECTOR, 0xFF);
        image
            .run(&format!("cat {FRAGMENTED}"))
            .ok()
            .gives(&content(4000));
    }
}

#[test]
fn without_a_fat_the_files_count_as_deleted() {
    for fixture in WIDTHS {
        let image = Image::new(fixture);
        fill(&image, 0, image.fat(2), 0);

        image.run("ls").exits(1).says("--deleted");
        let run = image.run(&format!("cat --deleted {DEEP}"));
        run.exits(1).gives(&content(3000));
    }
}

#[test]
fn no_profile_passes_an_inferred_volume() {
    let image = without_boot_sector("gpt", 0);
    for profile in ["am335x", "uefi", "raspberry-pi"] {
        let mut codes = image
            .run(&format!("check --json --profile {profile}"))
            .exits(1)
            .codes();
        codes.retain(|code| code != "boot-field");
        assert!(!codes.is_empty(), "{profile}");
    }
}

#[test]
fn the_missing_sector_is_shown_as_no_structure() {
    for fixture in ["fat16", "exfat"] {
        let image = without_boot_sector(fixture, 0);
        image.run("hexdump boot").ok().prints("reserved");
        image.run("whatis boot").ok().prints("reserved");
        image
            .run(&format!("explain {DEEP}"))
            .ok()
            .prints("Infer what the boot sector said");
    }
}

#[test]
fn every_command_says_that_the_geometry_is_inferred() {
    let image = without_boot_sector("fat12", 0);
    let diff = format!("diff {}", image.name());
    for command in [
        "info",
        "hexdump",
        "whatis lba:1",
        "map",
        "scan",
        "stat /DIR",
        "chain /DIR",
        &diff,
    ] {
        image.run(command).ok().says("the geometry is inferred");
    }
}

#[test]
fn scan_finds_a_volume_whose_table_is_gone_too() {
    for fixture in ["fat12", "fat32", "exfat"] {
        let disk = Image::from_bytes(&[0; SECTOR_LEN]);
        disk.write(9 * MIB, &without_boot_sector(fixture, 0).bytes());
        disk.run("ls").exits(2);

        let volume = only_inferred(&disk);
        assert_eq!(integer(&volume["offset"]), 9 * MIB);
        assert_eq!(volume["former"], false);
        paste(&volume).ok().prints(DEEP);
    }
}

#[test]
fn scan_finds_the_volume_from_before_a_format() {
    let image = reformatted();
    image.run("ls -R").ok().prints("0 files");

    let volume = only_inferred(&image);
    assert_eq!(volume["former"], true);
    assert_eq!(
        integer(&volume["data_offset"]),
        Image::new("fat32").cluster(2)
    );
    paste(&volume).prints(DEEP);
    let run = image.run(&format!("cat --former --deleted {DEEP}"));
    run.says("recovery is likely").gives(&content(3000));
}

#[test]
fn an_exfat_volume_is_found_under_a_later_fat() {
    let image = Image::new("exfat");
    image.write(0, &reformatted().read(0, Image::new("fat12").cluster(2)));
    // The later volume has to reach as far as the former one's root.
    image.set(TOTAL_SECTORS, 2, image.len() / SECTOR);
    image.set(CLUSTER_SECTORS, 1, 4);

    let volume = only_inferred(&image);
    assert_eq!(volume["fs_type"], "exFAT");
    assert_eq!(volume["former"], true);
    let run = image.run("cat --former --deleted '/A long file name.txt'");
    run.exits(1).gives(&content(5000));
}

#[test]
fn a_former_file_under_a_cluster_in_use_is_overwritten() {
    let image = reformatted();
    let later = Image::new("fat12");
    let last_byte = Image::new("fat32").data("DEEP    BIN") + 2999;
    let cluster = 2 + (last_byte - later.cluster(2)) / (later.cluster(3) - later.cluster(2));
    fill(&later, later.fat(0) + 3, later.fat(1), 0);
    later.link_in(0, cluster, END);
    image.write(
        later.fat(0),
        &later.read(later.fat(0), later.fat(1) - later.fat(0)),
    );

    let run = image.run(&format!("stat --former --deleted {DEEP}"));
    run.says("the volume that was made since uses cluster");
}

#[test]
fn a_sound_volume_has_no_former_one() {
    for fixture in ["fat12", "fat16", "fat32", "exfat", "disk", "gpt"] {
        let image = Image::new(fixture);
        let scan = image.run("scan --json").ok().json();
        assert!(
            items(&scan["volumes"])
                .iter()
                .all(|it| it["inferred"] == false)
        );
        image
            .run("ls --former")
            .exits(2)
            .says("no such former volume");
    }
}

#[test]
fn noise_zeros_and_other_systems_are_no_volume() {
    let mut noise = vec![0; 1 << 20];
    fastrand::Rng::with_seed(1).fill(&mut noise);
    let ntfs = without_boot_sector("fat12", 0);
    ntfs.write(3, b"NTFS    ");

    let blank = [0, 0xFF, 0xE5].map(|byte| Image::from_bytes(&vec![byte; 1 << 20]));
    for image in blank.into_iter().chain([Image::from_bytes(&noise), ntfs]) {
        image.run("ls").exits(2);
        assert!(items(&image.run("scan --json").json()["volumes"]).is_empty());
    }
}

#[test]
fn every_command_copes_with_an_inferred_volume() {
    let lost_fats = Image::new("fat16");
    fill(&lost_fats, 0, lost_fats.fat(2), 0);
    let lost_root = reformatted();
    let former = Image::new("fat32");
    fill(&lost_root, former.cluster(2), former.cluster(3), 0);
    let intact = Image::new("fat16");

    let cases = [
        (without_boot_sector("exfat", 0xFF), None),
        (lost_fats, None),
        (lost_root, Some("--former".to_owned())),
    ];
    for (image, option) in cases {
        for command in specimen::COMMANDS {
            let out = tempfile::tempdir().unwrap();
            let out = out.path().to_str().unwrap();
            let mut words = specimen::arguments(command, image.name(), intact.name(), out);
            words.extend(option.clone());
            assert!(fatinspect(words).status <= 2, "{command}");
        }
    }
}
