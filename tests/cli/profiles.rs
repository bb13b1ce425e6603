//! Each boot rule, on an image that boots but for that.

use crate::support::*;

type Rule = (&'static str, fn(&Image));

fn rename(image: &Image, from: &str, to: &str) {
    image.write(image.entry(from), to.as_bytes());
}

fn own_codes(image: &Image, profile: &str) -> Vec<String> {
    let report = image
        .run(&format!("check --profile {profile} --json"))
        .json();
    column(&report["findings"], "code")
        .into_iter()
        .filter(|code| code.starts_with(profile))
        .collect()
}

fn each_rule(profile: &str, bootable: fn() -> Image, rules: &[Rule]) {
    bootable()
        .run(&format!("check --profile {profile} --strict"))
        .ok();
    for (code, damage) in rules {
        let image = bootable();
        damage(&image);
        let mut codes = own_codes(&image, profile);
        codes.retain(|found| found != "raspberry-pi-models");
        assert_eq!(codes, [*code]);
    }
}

fn beagle() -> Image {
    let image = Image::new("fat16");
    rename(&image, "LOWER", "MLO        ");
    image
}

#[test]
fn am335x() {
    each_rule(
        "am335x",
        beagle,
        &[
            ("am335x-mbr", |image| image.write(0x1DF, &[1])),
            ("am335x-mbr", |image| image.write(0x1FE, &[0])),
            ("am335x-active-partition", |image| image.write(0x1BE, &[0])),
            ("am335x-active-partition", |image| {
                image.write(0x1C2, &[0xEF])
            }),
            ("am335x-sector-count", |image| {
                image.set_boot(0x13, &8160u16.to_le_bytes())
            }),
            ("am335x-boot-sector", |image| image.set_boot(0x1FE, &[0])),
            ("am335x-mlo", |image| rename(image, "MLO", "MLO~1")),
            ("am335x-mlo", |image| {
                image.write(image.entry("HELLO"), &[0])
            }),
            ("am335x-last-fat", |image| {
                image.link_in(1, image.first_cluster("MLO"), 5)
            }),
            ("am335x-raw-loader", |image| {
                image.write(256 * 512 + 0x14, b"CHSETTINGS")
            }),
            ("am335x-mlo-size", |image| {
                (1000..1300).for_each(|cluster| {
                    image.link(cluster, if cluster == 1299 { END } else { cluster + 1 })
                });
                image.set(image.entry("MLO") + 0x1A, 6, (300 * 512) << 16 | 1000);
            }),
        ],
    );
    assert_eq!(own_codes(&Image::new("gpt"), "am335x"), ["am335x-mbr"]);
    let image = beagle();
    image.set_boot(0x13, &8160u16.to_le_bytes());
    image
        .run("check --profile am335x")
        .exits(1)
        .prints("8160 sectors and its partition 8192")
        .prints("mkfs.fat -a");
}

fn with_loader(image: Image) -> Image {
    let loader = image.cluster(image.first_cluster("DEEP"));
    image.write(loader, b"MZ");
    image.set(loader + 0x3C, 4, 0x80);
    image.write(loader + 0x80, b"PE\0\0\x64\x86");
    image.set(loader + 0x80 + 92, 2, 10);
    [("DIR ", "EFI"), ("SUB ", "BOOT"), ("DEEP", "BOOTX64 EFI")]
        .into_iter()
        .for_each(|(from, to)| rename(&image, from, to));
    image
}

#[test]
fn uefi() {
    each_rule(
        "uefi",
        || with_loader(Image::new("gpt")),
        &[
            ("uefi-cluster-count", |image| {
                image.set_boot(0x20, &60_000u32.to_le_bytes())
            }),
            ("uefi-boot-sector", |image| image.set_boot(0x28, &[0x80])),
            ("uefi-boot-sector", |image| image.set_boot(0x2A, &[1])),
            ("uefi-boot-sector", |image| image.set_boot(0x15, &[0xF5])),
            ("uefi-no-loader", |image| rename(image, "BOOTX", "GRUB")),
            ("uefi-bad-loader", |image| {
                rename(image, "BOOTX", "BOOTAA64")
            }),
            ("uefi-bad-loader", |image| {
                image.write(image.cluster(image.first_cluster("BOOTX")), b"XX")
            }),
            ("uefi-bad-loader", |image| {
                image.write(
                    image.cluster(image.first_cluster("BOOTX")) + 0x80 + 92,
                    &[3],
                )
            }),
        ],
    );
    let narrow = with_loader(Image::new("fat16"));
    assert_eq!(
        own_codes(&narrow, "uefi"),
        ["uefi-partition-type", "uefi-not-fat32"]
    );
    narrow.write(0x1C2, &[0xEF]);
    assert_eq!(own_codes(&narrow, "uefi"), ["uefi-not-fat32"]);
    narrow.set_boot(0x0B, &[0, 4]);
    assert!(own_codes(&narrow, "uefi").contains(&"uefi-sector-size".to_owned()));
}

fn pi_four() -> Image {
    let image = Image::new("fat16");
    rename(&image, "HELLO", "START4  ELF");
    rename(&image, "EMPTY", "FIXUP4  DAT");
    image
}

#[test]
fn raspberry_pi() {
    each_rule(
        "raspberry-pi",
        pi_four,
        &[
            ("raspberry-pi-no-model", |image| {
                rename(image, "FIXUP4", "FIXUP ")
            }),
            ("raspberry-pi-autoboot", |image| {
                image.write(
                    image.cluster(image.first_cluster("LOWER")),
                    b"[all]\nboot_partition=3\n",
                );
                rename(image, "LOWER", "AUTOBOOT");
            }),
        ],
    );
    let image = pi_four();
    image.run("check --profile raspberry-pi").prints(
        "will boot: Pi 4 (from partition 1); will not: Pi 1-3 and Zero (no bootcode.bin), Pi 5",
    );
    [
        ("START4", "START "),
        ("FIXUP4", "FIXUP "),
        ("LOWER", "BOOTCODEBIN"),
    ]
    .into_iter()
    .for_each(|(from, to)| rename(&image, from, to));
    image
        .run("check --profile raspberry-pi")
        .ok()
        .prints("will boot: Pi 1-3");
    image.write(0x1C2, &[0xEF]);
    image
        .run("check --profile raspberry-pi")
        .exits(1)
        .prints("0xEF is not recognised");
    let bare = Image::new("fat12");
    rename(&bare, "HELLO", "CONFIG");
    assert_eq!(
        own_codes(&bare, "raspberry-pi"),
        ["raspberry-pi-table", "raspberry-pi-models"]
    );
}
