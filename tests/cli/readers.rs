//! `readers` and the readers' profiles. The peer tests hold the same trials to the real readers.

mod trials;
mod volumes;

use serde_json::Value;

use crate::support::*;
use crate::uefi::disks::{self, FAT32_LBA, FIRST, SECOND, SECTORS};
use volumes::{DATA_CLUSTERS, Shape, Volume};

const PROFILES: [&str; 5] = ["fatfs", "linux", "u-boot", "grub", "windows"];

fn row(report: &Value, name: &str) -> Value {
    let rows = report["readers"].as_array().unwrap();
    rows.iter().find(|row| row["name"] == name).unwrap().clone()
}

/// The peer tests confirm the first four columns. The snapshot keeps them where no peer is.
#[test]
fn each_trial_has_its_verdicts_and_the_profiles_agree() {
    let mut table = "fatfs    linux    u-boot   grub     windows  edk2\n".to_owned();
    for trial in trials::all() {
        let image = &trial.volume.image;
        let read = |run: Run| serde_json::from_slice::<Value>(&run.stdout).unwrap();
        let verdicts = column(&read(image.run("readers --json"))["readers"], "verdict");
        table.extend(verdicts.iter().map(|verdict| format!("{verdict:9}")));
        table += &format!("{}, partition {}\n", trial.name, trial.partition)
            .replace(", partition 0", "");

        let check = read(image.run(&format!("check --json --profile {}", PROFILES.join(","))));
        let mut errors = column(&check["findings"], "code");
        errors.retain(|code| !code.ends_with("-hazard"));
        for (name, verdict) in PROFILES.iter().zip(&verdicts) {
            let errs = errors
                .iter()
                .any(|code| code.starts_with(&format!("{name}-")));
            assert_eq!(errs, verdict != "reads", "{name} on {}", trial.name);
        }
    }
    insta::with_settings!({ prepend_module_to_snapshot => false }, {
        insta::assert_snapshot!("readers", table);
    });
}

#[test]
fn a_refusal_has_its_field_value_need_and_remedy() {
    let report = line("readers fixtures/small-fat32.img --json")
        .exits(1)
        .json();
    let fatfs = row(&report, "fatfs");

    assert_eq!(fatfs["field"], "CountOfClusters");
    assert_eq!(fatfs["found"], "64496");
    assert_eq!(fatfs["needed"], "65526 or more");
    assert!(fatfs["remedy"].as_str().unwrap().contains("-F 16"));
    assert_eq!(row(&report, "linux")["verdict"], "reads");
}

#[test]
fn a_misread_names_its_files_and_only_for_its_readers() {
    let volume = Volume::bare(Shape::of(32));
    volume.image.run("readers").ok();
    volume.link(DATA_CLUSTERS[0], DATA_CLUSTERS[1] | 1 << 28);

    let run = volume.image.run("readers").exits(1);
    run.prints("FAT[0x6] is 0x10000007")
        .prints("Affects: /DATA.BIN");
    let mut codes = volume
        .image
        .run("check --json --profile linux --profile grub")
        .codes();
    codes.retain(|code| code.ends_with("-misread"));
    assert_eq!(codes, ["grub-misread"]);
}

#[test]
fn the_users_build_changes_the_verdict_of_fatfs() {
    line("check fixtures/exfat.img --profile fatfs")
        .exits(1)
        .prints("set FF_FS_EXFAT 1");
    line("check fixtures/exfat.img --profile fatfs --ffconf fixtures/ffconf.h").ok();
    line("readers fixtures/exfat.img --ffconf fixtures/expect.toml")
        .exits(2)
        .says("no option of FatFs");
}

#[test]
fn fatfs_gets_to_a_second_partition_only_if_built_for_it() {
    let image = disks::blank(disks::DISK_SECTORS);
    disks::set_slot(&image, 0, 0, FAT32_LBA, FIRST, SECTORS);
    disks::set_slot(&image, 0, 1, FAT32_LBA, SECOND, SECTORS);
    let image = Volume::on(image, FIRST * SECTOR, Shape::of(16)).image;
    let image = Volume::on(image, SECOND * SECTOR, Shape::of(16)).image;

    image.run("readers").ok();
    image
        .run("readers -p 2")
        .exits(1)
        .prints("set FF_MULTI_PARTITION 1")
        .prints("mmc 0:2");

    let settings = Image::from_bytes(b"#define CONFIG_PARTS 1");
    let header = Image::from_bytes(
        b"#include \"config.h\"\n#define FF_USE_LFN 1\n#define FF_MULTI_PARTITION CONFIG_PARTS",
    );
    let [settings, header] = [&settings, &header].map(|file| format!("--ffconf {}", file.name()));
    image
        .run(&format!("readers -p 2 {header}"))
        .exits(2)
        .says("depends on CONFIG_PARTS");
    image.run(&format!("readers -p 2 {settings} {header}")).ok();
}

/// The codes that the five profiles give.
fn own_codes(image: &Image) -> Vec<String> {
    let profiles = PROFILES.join(",");
    let mut codes = image
        .run(&format!("check --json --profile {profiles}"))
        .codes();
    codes.retain(|code| PROFILES.iter().any(|name| code.starts_with(name)));
    codes
}

#[test]
fn the_code_tells_how_far_a_reader_gets() {
    let image = disks::blank(disks::DISK_SECTORS);
    disks::set_slot(&image, 0, 0, FAT32_LBA, FIRST, SECTORS);
    let volume = Volume::on(image, FIRST * SECTOR, Shape::of(16));

    volume.link(DATA_CLUSTERS[0], FREE);
    assert_eq!(
        own_codes(&volume.image),
        [
            "fatfs-misread",
            "linux-misread",
            "u-boot-misread",
            "grub-misread",
            "windows-misread"
        ]
    );

    volume.set(boot::SECTORS_PER_CLUSTER, 1, 0);
    assert_eq!(
        own_codes(&volume.image),
        [
            "fatfs-mount",
            "linux-mount",
            "u-boot-mount",
            "grub-mount",
            "windows-mount"
        ]
    );

    volume.set(boot::SECTORS_PER_CLUSTER, 1, 1);
    volume.image.set(mbr::SIGNATURE, 2, 0);
    assert_eq!(
        own_codes(&volume.image),
        [
            "fatfs-partition",
            "linux-partition",
            "u-boot-partition",
            "grub-partition",
            "windows-partition"
        ]
    );
}

#[test]
fn a_wrong_layout_that_harms_no_file_is_a_warning() {
    let emptied = Volume::bare(Shape {
        clusters: 4085,
        ..Shape::of(16)
    });
    emptied.image.write(emptied.slot(0), &[0; SECTOR_LEN]);
    assert_eq!(
        own_codes(&emptied.image),
        ["fatfs-hazard", "grub-hazard", "windows-hazard"]
    );

    let unmirrored = Volume::bare(Shape::of(32));
    unmirrored.set(boot::EXT_FLAGS, 2, 0x81);
    assert_eq!(
        own_codes(&unmirrored.image),
        [
            "windows-mount",
            "fatfs-hazard",
            "linux-hazard",
            "u-boot-hazard"
        ]
    );
}

#[test]
fn an_empty_volume_is_read_although_its_first_entry_is_blank() {
    let volume = Volume::bare(Shape::of(12));
    volume.image.write(volume.slot(0), &[0; SECTOR_LEN]);
    volume.link(0, FREE);
    assert_eq!(own_codes(&volume.image), ["grub-mount"]);
}
