//! The `raspberry-pi` profile, on cards whose files are the least that has the right form.

use crate::support::*;

const NO_MODEL: &str = "raspberry-pi-no-model";
const AUTOBOOT: &str = "raspberry-pi-autoboot";
const TABLE: &str = "raspberry-pi-table";
const FILE: &str = "raspberry-pi-file";
const DOUBT: &str = "raspberry-pi-doubt";
const MODELS: &str = "raspberry-pi-models";

const PARTITION_TYPE: u64 = mbr::ENTRIES[0] + mbr::TYPE;
const FIRMWARE_LEN: usize = 600;
/// A device tree that is nothing but its magic number and its length.
const TREE: &[u8] = b"\xD0\x0D\xFE\xED\0\0\0\x08";
const ANY: &[u8] = b"any bytes";

/// An ELF file for the VideoCore, whose one segment reaches its end.
fn firmware() -> Vec<u8> {
    let mut elf = vec![0; FIRMWARE_LEN];
    elf[..4].copy_from_slice(b"\x7FELF");
    for (at, value) in [(18, 137), (28, 52), (44, 1), (56, 100), (68, 500)] {
        elf[at..][..2].copy_from_slice(&u16::to_le_bytes(value));
    }
    elf
}

fn linux_64() -> Vec<u8> {
    [&[1; 0x38][..], b"ARM\x64"].concat()
}

#[test]
fn expected_models_must_boot() {
    let rules = Image::from_bytes(b"raspberry_pi_models = [4]");
    let check = |card: Card| card.image.run(&format!("check --expect {}", rules.name()));

    assert!(!check(Card::pi_4()).ok().text().contains("expect-"));
    check(Card::pi_3())
        .exits(1)
        .prints("expect-raspberry-pi-model");
    let in_doubt = check(Card::pi_4().without("kernel8.img")).ok();
    in_doubt.prints("expect-raspberry-pi-doubt");
}

/// A fixture with more files in its root.
struct Card {
    image: Image,
    next_cluster: u64,
}

impl Card {
    fn on(fixture: &str) -> Self {
        let image = Image::new(fixture);
        // A FAT32 root has no room left in its first cluster.
        if image.bits() == 32 {
            image.write(image.root(), &[0; SECTOR_LEN]);
        }

        Self {
            image,
            next_cluster: UNUSED,
        }
    }

    fn pi_3_on(fixture: &str) -> Self {
        Self::on(fixture)
            .with("bootcode.bin", ANY)
            .with("start.elf", firmware())
            .with("fixup.dat", ANY)
            .with("kernel7.img", ANY)
    }

    fn pi_3() -> Self {
        Self::pi_3_on("fat16")
    }

    fn pi_4_on(fixture: &str) -> Self {
        Self::on(fixture)
            .with("start4.elf", firmware())
            .with("fixup4.dat", ANY)
            .with("kernel8.img", linux_64())
            .with("bcm2711.dtb", TREE)
    }

    fn pi_4() -> Self {
        Self::pi_4_on("fat16")
    }

    fn pi_5() -> Self {
        Self::on("fat16")
            .with("kernel8.img", linux_64())
            .with("bcm2712.dtb", TREE)
            .config("\n")
    }

    /// The name must fit 8.3. A file that has it already is replaced.
    fn with(mut self, name: &str, bytes: impl AsRef<[u8]>) -> Self {
        let bytes = bytes.as_ref();
        let len = bytes.len() as u64;
        let image = &self.image;
        let entry = self.slot_for(name);
        image.write(entry, &[0; 32]);
        image.write(entry, short_name(name).as_bytes());
        image.set_size(entry, len);

        if len > 0 {
            let first = self.next_cluster;
            self.next_cluster += len.div_ceil(image.cluster(3) - image.cluster(2));
            image.link_run(first..self.next_cluster);
            image.set_cluster(entry, first);
            image.write(image.cluster(first), bytes);
        }
        self
    }

    /// The file's own slot, or the first unused one.
    fn slot_for(&self, name: &str) -> u64 {
        let short = short_name(name);
        let mut slots = (0..).map(|index| self.image.root() + index * SLOT);
        let fits = |&at: &u64| {
            self.image.byte(at) == dirent::END_MARK || self.image.read(at, 11) == short.as_bytes()
        };
        slots.find(fits).unwrap()
    }

    fn without(self, name: &str) -> Self {
        self.image.write(self.slot_for(name), b"_");
        self
    }

    fn config(self, text: &str) -> Self {
        self.with("config.txt", text)
    }

    /// Asserts the profile's codes beside its note, and something that it says.
    #[track_caller]
    fn gives(&self, due: &[&str], words: &str) {
        let report = self.image.run("check --profile raspberry-pi --json").json();
        let said = column(&report["findings"], "message").join("\n");
        let mut codes = column(&report["findings"], "code");
        codes.retain(|code| code.starts_with("raspberry-pi") && code != MODELS);

        assert_eq!(codes, due, "{said}");
        assert!(said.contains(words), "{said}");
    }
}

fn short_name(name: &str) -> String {
    let (base, extension) = name.split_once('.').unwrap();
    format!("{base:8}{extension:3}").to_uppercase()
}

#[test]
fn a_card_is_promised_only_to_the_models_that_it_has_everything_for() {
    Card::pi_3().gives(&[], "will boot: Pi 2 (from partition 1), Pi 3 (from");
    Card::pi_3().gives(&[], "will not: Pi 1 (no kernel.img), Zero (no kernel.img)");
    let all = Card::pi_3().with("kernel.img", ANY);
    all.gives(&[], "will boot: Pi 1-3 and Zero (from partition 1);");
    Card::pi_4().gives(&[], "will boot: Pi 4 (from partition 1); will not: Pi 1-3");
    Card::pi_5().gives(&[], "will boot: Pi 5 (from partition 1); will not: Pi 1-3");

    let strict = "check --profile raspberry-pi --strict";
    Card::pi_4().config("").image.run(strict).ok();
}

#[test]
fn firmware_counts_only_if_config_txt_selects_it() {
    for (setting, variant) in [
        ("start_x=1", "_x"),
        ("start_debug=1", "_db"),
        ("gpu_mem=16", "_cd"),
        ("start_file=start_y.elf\nfixup_file=fixup_y.dat", "_y"),
    ] {
        let start = format!("start{variant}.elf");
        let selected = Card::pi_3().config(setting);
        selected.gives(&[NO_MODEL], &format!("no {start}"));

        let card = selected
            .without("start.elf")
            .with(&start, firmware())
            .with(&format!("fixup{variant}.dat"), ANY);
        card.gives(&[], "will boot: Pi 2");
        card.config("").gives(&[NO_MODEL], "no start.elf");
    }

    let pi_4 = |text| Card::pi_4().config(text);
    pi_4("start_x=1").gives(&[NO_MODEL], "Pi 4 (no start4x.elf)");
    pi_4("gpu_mem=16\ngpu_mem_1024=64").gives(&[], "will boot: Pi 4");
    pi_4("[pi3]\nstart_x=1").gives(&[], "will boot: Pi 4");
    pi_4("[tryboot]\nstart_x=1").gives(&[], "will boot: Pi 4");
    pi_4("[gpio4=1]\nstart_x=1").gives(&[DOUBT], "depends on a filter");
}

#[test]
fn an_included_file_can_choose_the_kernel_and_not_the_firmware() {
    let card = Card::pi_4()
        .without("kernel8.img")
        .with("u-boot.bin", ANY)
        .with("more.txt", "start_x=1\nkernel=u-boot.bin")
        .config("include more.txt");
    card.gives(&[], "will boot: Pi 4");
}

#[test]
fn firmware_that_cannot_run_is_a_lack_and_an_unknown_form_a_doubt() {
    let with = |bytes: &[u8]| Card::pi_4().with("start4.elf", bytes);

    with(b"").gives(&[NO_MODEL], "start4.elf is empty");
    with(b"version https://git-lfs.").gives(&[NO_MODEL], "is a Git LFS pointer");
    with(b"<!DOCTYPE html>").gives(&[NO_MODEL], "is a web page");
    with(&firmware()[..FIRMWARE_LEN - 1]).gives(&[NO_MODEL], "cut short by 1 byte");
    with(ANY).gives(&[FILE], "may boot: Pi 4");

    let broken = Card::pi_4();
    broken.image.set_size(broken.image.entry("START4"), 1 << 20);
    broken.gives(&[NO_MODEL], "cannot be read whole");

    let for_another_model = Card::pi_3().with("start4.elf", "");
    for_another_model.gives(&[FILE], "will boot: Pi 2");
}

#[test]
fn firmware_in_the_last_cluster_is_in_doubt() {
    let mut card = Card::pi_4();
    let image = &card.image;
    let end = image.start + image.get(image.start + boot::TOTAL_SECTORS_16, 2) * SECTOR;
    let clusters = (end - image.cluster(2)) / (image.cluster(3) - image.cluster(2));

    card.next_cluster = clusters + 1;
    let card = card.with("fixup4.dat", ANY);
    card.gives(&[FILE], "has the volume's last cluster");
}

#[test]
fn the_kernel_is_looked_for() {
    let bare = || Card::pi_4().without("kernel8.img");

    bare().gives(&[DOUBT], "there is no kernel8.img");
    let named = bare().config("kernel=vmlinuz");
    named.gives(&[NO_MODEL], "Pi 4 (no vmlinuz)");
    let empty = bare().with("kernel8.img", "");
    empty.gives(&[NO_MODEL], "kernel8.img is empty");
    let stub = bare().with("efi.fd", ANY).config("armstub=efi.fd");
    stub.gives(&[], "will boot: Pi 4");

    let narrow = bare().with("kernel7l.img", ANY);
    narrow.gives(&[DOUBT], "kernel7l.img must do for kernel8.img");
    narrow.config("arm_64bit=0").gives(&[], "will boot: Pi 4");

    let wide = Card::pi_3()
        .with("linux.img", linux_64())
        .with("bcm2710.dtb", TREE)
        .config("kernel=linux.img");
    wide.gives(&[DOUBT], "arm_64bit is off");
    let wide = wide.config("kernel=linux.img\narm_64bit=1");
    wide.gives(&[], "Pi 2 (linux.img is for another processor)");
}

#[test]
fn a_prefix_is_used_only_if_both_files_have_it() {
    let card = Card::pi_4()
        .with("b-k.img", ANY)
        .config("os_prefix=b-\nkernel=k.img\ndevice_tree=t.dtb")
        .without("kernel8.img");
    card.gives(&[NO_MODEL], "no k.img");
    card.with("b-t.dtb", TREE).gives(&[], "will boot: Pi 4");
}

#[test]
fn a_pi_5_wants_settings_and_a_device_tree_of_its_own() {
    let empty = Card::pi_5().config("");
    empty.gives(&[NO_MODEL], "Pi 5 (config.txt is empty)");

    let treeless = Card::pi_5().without("bcm2712.dtb");
    treeless.gives(&[NO_MODEL], "no bcm2712*.dtb");
    treeless
        .config("os_check=0")
        .gives(&[DOUBT], "may boot: Pi 5");

    let for_pi_4 = Card::pi_4().config("arm_64bit=1").without("start4.elf");
    for_pi_4.gives(&[NO_MODEL], "Pi 4 (no start4.elf)");
}

#[test]
fn a_ramdisk_is_looked_into() {
    let with_ramdisk = |inner: Card| {
        let in_use = inner.image.cluster(inner.next_cluster);
        Card::on("fat16")
            .config("boot_ramdisk=1")
            .with("boot.img", inner.image.read(0, in_use))
    };

    with_ramdisk(Card::pi_4_on("fat12")).gives(&[], "will boot: Pi 4");
    let lacking = with_ramdisk(Card::pi_4_on("fat12").without("fixup4.dat"));
    lacking.gives(&[NO_MODEL], "Pi 4 (no fixup4.dat)");
    let opaque = lacking.with("boot.img", ANY);
    opaque.gives(&[DOUBT], "the rest is up to boot.img");
}

#[test]
fn a_card_that_only_starts_something_else_is_no_error() {
    let only = |name| Card::on("fat16").with(name, ANY);
    only("bootcode.bin").gives(&[DOUBT], "from USB or the network");
    only("recovery.bin").gives(&[DOUBT], "the rest is up to recovery.bin");
}

#[test]
fn the_older_models_want_an_mbr() {
    let card = Card::pi_3();
    card.image.write(PARTITION_TYPE, &[mbr::EFI_SYSTEM]);
    card.gives(&[NO_MODEL], "0xEF is not recognised");
    card.image.write(PARTITION_TYPE, &[0x83]);
    card.gives(&[TABLE], "has the type 0x83");

    Card::pi_3_on("fat12").gives(&[TABLE], "may boot: Pi 2");
    Card::pi_4_on("gpt").gives(&[], "will boot: Pi 4");

    let card = Card::pi_3_on("gpt");
    card.gives(&[TABLE], "the MBR does not list the partition");

    let image = &card.image;
    image.write(mbr::ENTRIES[1], &image.read(mbr::ENTRIES[0], 16));
    image.write(PARTITION_TYPE, &[0x0C]);
    image.set(mbr::ENTRIES[0] + mbr::START_LBA, 4, image.start / SECTOR);
    card.gives(&[], "will boot: Pi 2");
}

#[test]
fn autoboot_txt_is_followed() {
    let with = |text: &str| Card::pi_4().with("autoboot.txt", text);

    with("boot_partition=1\n[tryboot]\nboot_partition=6").gives(&[], "will boot: Pi 4");
    with("boot_partition=6").gives(&[NO_MODEL], "Pi 4 (no start4.elf)");
    with("boot_partition=4").gives(&[AUTOBOOT], "may boot: Pi 4");
    with("[tryboot]\nboot_partition=4").gives(&[AUTOBOOT], "will boot: Pi 4");
    with(&"\n".repeat(513)).gives(&[AUTOBOOT], "512 is the most");
}
