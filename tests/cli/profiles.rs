//! Each boot rule, on an image that boots but for that.

use crate::support::*;

/// Damage that must give this code, and no other of its profile.
struct Rule {
    code: &'static str,
    damage: fn(&Image),
}

const FIRST_PARTITION_TYPE: u64 = mbr::ENTRIES[0] + mbr::TYPE;
/// Where the AM335x's ROM looks for the name of a loader's first header, in one of its raw places.
const RAW_LOADER_NAME: u64 = 256 * SECTOR + 0x14;

// In the PE file that `with_loader` makes.
const PE_POINTER: u64 = 0x3C;
const PE_HEADER: u64 = 0x80;
const SUBSYSTEM: u64 = PE_HEADER + 92;
const WINDOWS_CONSOLE: u8 = 3;
const EFI_APPLICATION: u8 = 10;

/// Overwrites the start of a short name.
fn rename(image: &Image, from: &str, to: &str) {
    image.write(image.entry(from), to.as_bytes());
}

/// The codes that `check` gives under a profile, without those that it gives under any.
fn own_codes(image: &Image, profile: &str) -> Vec<String> {
    let run = image.run(&format!("check --profile {profile} --json"));
    let mut codes = run.codes();
    codes.retain(|code| code.starts_with(profile));
    codes
}

fn each_rule(profile: &str, bootable: fn() -> Image, rules: &[Rule]) {
    bootable()
        .run(&format!("check --profile {profile} --strict"))
        .ok();

    for rule in rules {
        let image = bootable();
        (rule.damage)(&image);

        let mut codes = own_codes(&image, profile);
        // This note comes with sound images too.
        codes.retain(|code| code != "raspberry-pi-models");
        assert_eq!(codes, [rule.code]);
    }
}

const AM335X_RULES: &[Rule] = &[
    Rule {
        code: "am335x-mbr",
        damage: |image| image.write(mbr::ENTRIES[2] + mbr::FIRST_HEAD, &[1]),
    },
    Rule {
        code: "am335x-mbr",
        damage: |image| image.write(mbr::SIGNATURE, &[0]),
    },
    Rule {
        code: "am335x-active-partition",
        damage: |image| image.write(mbr::ENTRIES[0] + mbr::STATUS, &[0]),
    },
    Rule {
        code: "am335x-active-partition",
        damage: |image| image.write(FIRST_PARTITION_TYPE, &[mbr::EFI_SYSTEM]),
    },
    Rule {
        code: "am335x-sector-count",
        damage: shrink_volume,
    },
    Rule {
        code: "am335x-boot-sector",
        damage: |image| image.set_boot(boot::SIGNATURE, &[0]),
    },
    Rule {
        code: "am335x-mlo",
        damage: |image| rename(image, "MLO", "MLO~1"),
    },
    Rule {
        code: "am335x-mlo",
        damage: |image| image.write(image.entry("HELLO"), &[dirent::END_MARK]),
    },
    Rule {
        code: "am335x-last-fat",
        damage: |image| image.link_in(1, image.first_cluster("MLO"), 5),
    },
    Rule {
        code: "am335x-raw-loader",
        damage: |image| image.write(RAW_LOADER_NAME, b"CHSETTINGS"),
    },
    Rule {
        code: "am335x-mlo-size",
        damage: |image| {
            let entry = image.entry("MLO");
            image.link_run(1000..1300);
            image.set_cluster(entry, 1000);
            image.set_size(entry, 300 * SECTOR);
        },
    },
];

fn beagle() -> Image {
    let image = Image::new("fat16");
    rename(&image, "LOWER", "MLO        ");
    image
}

/// Leaves the volume a little smaller than its partition.
fn shrink_volume(image: &Image) {
    image.set_boot(boot::TOTAL_SECTORS_16, &8160u16.to_le_bytes());
}

#[test]
fn am335x() {
    each_rule("am335x", beagle, AM335X_RULES);
    assert_eq!(own_codes(&Image::new("gpt"), "am335x"), ["am335x-mbr"]);

    let image = beagle();
    shrink_volume(&image);
    image
        .run("check --profile am335x")
        .exits(1)
        .prints("8160 sectors and its partition 8192")
        .prints("mkfs.fat -a");
}

const UEFI_RULES: &[Rule] = &[
    Rule {
        code: "uefi-cluster-count",
        damage: |image| image.set_boot(boot::TOTAL_SECTORS_32, &60_000u32.to_le_bytes()),
    },
    Rule {
        code: "uefi-boot-sector",
        damage: |image| image.set_boot(boot::EXT_FLAGS, &[boot::NO_MIRRORING]),
    },
    Rule {
        code: "uefi-boot-sector",
        damage: |image| image.set_boot(boot::VERSION, &[1]),
    },
    Rule {
        code: "uefi-boot-sector",
        damage: |image| image.set_boot(boot::MEDIA, &[0xF5]),
    },
    Rule {
        code: "uefi-no-loader",
        damage: |image| rename(image, "BOOTX", "GRUB"),
    },
    Rule {
        code: "uefi-bad-loader",
        damage: |image| rename(image, "BOOTX", "BOOTAA64"),
    },
    Rule {
        code: "uefi-bad-loader",
        damage: |image| image.write(image.data("BOOTX"), b"XX"),
    },
    Rule {
        code: "uefi-bad-loader",
        damage: |image| image.write(image.data("BOOTX") + SUBSYSTEM, &[WINDOWS_CONSOLE]),
    },
];

/// The fixture with `deep.bin` made into `/EFI/BOOT/BOOTX64.EFI`, an application for x86-64.
fn with_loader(name: &str) -> Image {
    let image = Image::new(name);

    let loader = image.data("DEEP");
    image.write(loader, b"MZ");
    image.set(loader + PE_POINTER, 4, PE_HEADER);
    image.write(loader + PE_HEADER, b"PE\0\0\x64\x86");
    image.set(loader + SUBSYSTEM, 2, EFI_APPLICATION.into());

    rename(&image, "DIR ", "EFI");
    rename(&image, "SUB ", "BOOT");
    rename(&image, "DEEP", "BOOTX64 EFI");
    image
}

#[test]
fn uefi() {
    each_rule("uefi", || with_loader("gpt"), UEFI_RULES);

    let narrow = with_loader("fat16");
    let codes = || own_codes(&narrow, "uefi");
    assert_eq!(codes(), ["uefi-partition-type", "uefi-not-fat32"]);

    narrow.write(FIRST_PARTITION_TYPE, &[mbr::EFI_SYSTEM]);
    assert_eq!(codes(), ["uefi-not-fat32"]);

    narrow.set_boot(boot::BYTES_PER_SECTOR, &1024u16.to_le_bytes());
    assert!(codes().contains(&"uefi-sector-size".to_owned()));
}

const PI_RULES: &[Rule] = &[
    Rule {
        code: "raspberry-pi-no-model",
        damage: |image| rename(image, "FIXUP4", "FIXUP "),
    },
    Rule {
        code: "raspberry-pi-autoboot",
        damage: |image| {
            image.write(image.data("LOWER"), b"[all]\nboot_partition=3\n");
            rename(image, "LOWER", "AUTOBOOT");
        },
    },
];

fn pi_four() -> Image {
    let image = Image::new("fat16");
    rename(&image, "HELLO", "START4  ELF");
    rename(&image, "EMPTY", "FIXUP4  DAT");
    image
}

#[test]
fn raspberry_pi() {
    each_rule("raspberry-pi", pi_four, PI_RULES);

    let image = pi_four();
    let check = || image.run("check --profile raspberry-pi");
    check().prints(
        "will boot: Pi 4 (from partition 1); will not: Pi 1-3 and Zero (no bootcode.bin), Pi 5",
    );

    rename(&image, "START4", "START ");
    rename(&image, "FIXUP4", "FIXUP ");
    rename(&image, "LOWER", "BOOTCODEBIN");
    check().ok().prints("will boot: Pi 1-3");

    image.write(FIRST_PARTITION_TYPE, &[mbr::EFI_SYSTEM]);
    check().exits(1).prints("0xEF is not recognised");

    let bare = Image::new("fat12");
    rename(&bare, "HELLO", "CONFIG");
    let codes = own_codes(&bare, "raspberry-pi");
    assert_eq!(codes, ["raspberry-pi-table", "raspberry-pi-models"]);
}
