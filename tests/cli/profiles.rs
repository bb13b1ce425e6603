//! Each boot rule, on an image that boots but for that.

use crate::support::*;

/// Damage that must give this code, and no other of its profile.
struct Rule {
    code: &'static str,
    damage: fn(&Image),
}

const FIRST_PARTITION_TYPE: u64 = mbr::ENTRIES[0] + mbr::TYPE;
/// One of the places where the AM335x's ROM looks for a raw loader.
const RAW_LOADER: u64 = 256 * SECTOR;
/// Where a loader has the name of its first header.
const TOC_NAME: u64 = 0x14;
const INTERNAL_RAM: u64 = 0x402F_0400;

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

        assert_eq!(own_codes(&image, profile), [rule.code]);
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
        damage: |image| {
            image.write(RAW_LOADER, &[0x40]);
            image.write(RAW_LOADER + TOC_NAME, b"CHSETTINGS");
            image.write(RAW_LOADER + SECTOR, &image.read(image.data("MLO"), 8));
        },
    },
    Rule {
        code: "am335x-mlo-size",
        damage: |image| {
            let entry = image.entry("MLO");
            image.link_run(1000..1300);
            image.set_cluster(entry, 1000);
            image.set_size(entry, 300 * SECTOR);
            write_gp_header(image, 300 * SECTOR);
        },
    },
    Rule {
        code: "am335x-mlo",
        damage: |image| rename(image, "MLO", "MLO\0\0\0\0\0\0\0\0"),
    },
    Rule {
        code: "am335x-image",
        damage: |image| write_gp_header(image, SECTOR + 1),
    },
    Rule {
        code: "am335x-image-header",
        damage: |image| image.write(image.data("MLO"), b"other bytes"),
    },
    Rule {
        code: "am335x-fat-type",
        damage: |image| {
            let small = Image::new("fat32");
            small.set_boot(boot::TOTAL_SECTORS_32, &60_000u32.to_le_bytes());
            rename(&small, "LOWER", "MLO        ");
            write_gp_header(&small, SECTOR);

            image.cut(0);
            image.write(0, &small.read(small.start, 60_000 * SECTOR));
        },
    },
];

fn beagle() -> Image {
    let image = Image::new("fat16");
    rename(&image, "LOWER", "MLO        ");
    write_gp_header(&image, SECTOR);
    image
}

fn write_gp_header(image: &Image, size: u64) {
    image.set(image.data("MLO"), 4, size);
    image.set(image.data("MLO") + 4, 4, INTERNAL_RAM);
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

#[test]
fn am335x_reads_the_mbr_beside_a_gpt() {
    let image = Image::new("gpt");
    rename(&image, "LOWER", "MLO        ");
    write_gp_header(&image, SECTOR);

    let entry = mbr::ENTRIES[1];
    let sectors = image.get(image.start + boot::TOTAL_SECTORS_32, 4);
    image.write(entry + mbr::STATUS, &[0x80]);
    image.write(entry + mbr::TYPE, &[0x0C]);
    image.set(entry + mbr::START_LBA, 4, image.start / SECTOR);
    image.set(entry + mbr::START_LBA + 4, 4, sectors);
    assert!(own_codes(&image, "am335x").is_empty());

    // It is the MBR's size that counts, and not the GPT's.
    image.set(entry + mbr::START_LBA + 4, 4, sectors + 1);
    assert_eq!(own_codes(&image, "am335x"), ["am335x-sector-count"]);
}
