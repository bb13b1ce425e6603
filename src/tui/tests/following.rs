//! The three panes, and the pointers that lead through them.

use super::driver::Driver;
use crate::base::units::Offset;
use crate::tui::input::Input;
use crate::volume::FsType;
use crate::volume::testing::{Builder, ROOT};

const LONG_FILE: &str = "/This is a file with a ridiculously long file name";

#[test]
fn it_opens_on_the_root_at_any_usual_size() {
    for (width, height) in [(80, 24), (120, 40), (200, 50)] {
        let mut driver = Driver::of_fixture("disk.img");
        driver.resize(width, height).selects("/").shows(&[
            "FAT32",
            "▸ RECYCLED",
            "4D 50 33 53",
            "DIR_Name",
            "byte 0x995E00",
            "LBA 0x4CAF",
            "q quit",
        ]);
    }
}

#[test]
fn enter_walks_the_worked_example_and_backspace_walks_it_back() {
    let mut driver = Driver::of_fixture("disk.img");
    driver.go("mbr").keys("\n").is_at(0x1BE);
    driver.keys("\n").is_at(0x7E00).shows(&["0x3F * 512"]);
    driver.keys("\n").is_at(0x99_5E00);
    driver.shows(&["(0x2 - 2) * 0x20 + 0x4CAF = 0x4CAF"]);

    driver.go(LONG_FILE).is_at(0x99_60E0);
    driver.shows(&["65,936 bytes", "first cluster 0x10000A", "5 clusters"]);
    driver.keys("\n").selects(LONG_FILE);
    driver.shows(&["0x0010 << 16 | 0x000A", "LBA 0x2004DAF"]);
    driver.keys("\n").is_at(0x40_BE28);
    driver.shows(&["0xBE00 + 0x10000A * 4", "next 0x10000B"]);
    driver.keys("\n").is_at(0x40_BE2C).selects(LONG_FILE);
    driver.keys("\n\n\n\n").shows(&["no further: end of chain"]);

    driver.keys("⌫⌫⌫⌫⌫⌫").is_at(0x99_60E0).selects(LONG_FILE);
    driver.keys("⌫⌫").is_at(0x7E00).shows(&["0x3F * 512"]);
}

#[test]
fn each_field_of_a_boot_sector_leads_to_its_own_structure() {
    let mut driver = Driver::of_fixture("disk.img");
    for (field, there) in [
        (0x0E, "FAT 1"),
        (0x24, "FAT 2"),
        (0x2C, "directory /"),
        (0x30, "FSInfo"),
        (0x32, "backup boot sector"),
    ] {
        driver.go(&format!("byte:{}", 0x7E00 + field)).keys("\n");
        let spot = driver.state.spot().unwrap();
        assert_eq!((&*spot.owner, spot.at), (there, spot.reach.start));
    }
}

#[test]
fn tables_lead_to_their_partitions() {
    let mut driver = Driver::of_fixture("gpt.img");
    driver.go("mbr").go("byte:0x1BE").keys("\n").is_at(512);
    driver.keys("\n").is_at(1024).keys("\n").is_at(2048 * 512);

    // The first EBR's link, and then the entry in the second.
    let mut driver = Driver::of_fixture("fat16.img");
    driver.go(&format!("byte:{}", 10240 * 512 + 0x1CE));
    driver.keys("\n").shows(&["ExtendedLBA + StartingLBA"]);
    driver.keys("\n\n").is_at(11392 * 512);

    // A path is now one of this volume.
    driver.go("/");
    assert_eq!(driver.state.spot().unwrap().partition, Some(6));
}

#[test]
fn a_chain_reads_alike_by_the_fat_and_by_its_clusters_on_every_format() {
    for name in ["fat12.img", "fat16.img", "fat32.img", "exfat.img"] {
        let mut driver = Driver::of_fixture(name);
        let mut clusters_by = |first: &str, next: &str| {
            driver.go("/DIR/fragmented.bin").keys(first);
            let mut clusters = Vec::new();
            for _ in 0..10 {
                clusters.extend(driver.state.spot().unwrap().cluster);
                driver.selects("/DIR/fragmented.bin").keys(next);
            }
            clusters.dedup();
            clusters
        };

        let by_fat = clusters_by("f", "\n");
        assert!(by_fat.windows(2).any(|it| it[0] + 1 != it[1]), "{name}");
        assert_eq!(by_fat, clusters_by("d", "]"), "{name}");
    }
}

#[test]
fn the_tree_follows_the_cursor_and_the_cursor_the_tree() {
    let mut driver = Driver::of_fixture("disk.img");
    driver.go("cluster:0x100018");
    driver.selects("/MP3S/02 - Fragments.mp3");
    driver.shows(&["/MP3S/02 - Fragments.mp3 +32768"]);

    driver.keys("e↓↓").selects("/MP3S/playlist.m3u");
    driver.keys("\t\t↓").selects("/MP3S/ABOUT.TXT");
    driver.shows(&["ABOUT   TXT"]);
    driver.keys("←").selects("/MP3S").keys("←").lacks("ABOUT");
}

#[test]
fn the_fields_are_stepped_through_one_by_one() {
    let mut driver = Driver::of_fixture("disk.img");
    driver.resize(80, 24).go("boot").keys("\t↓↓").is_at(0x7E0B);
    driver.keys(&"↓".repeat(15)).shows(&["BPB_RootClus"]);
    driver.keys(&"↑".repeat(17)).is_at(0x7E00);

    // Two of these share a byte.
    let mut driver = Driver::of_fixture("fat12.img");
    driver.go("fat").keys("\t↓");
    for cluster in 2..8 {
        let spot = driver.keys("↓").state.spot().unwrap();
        assert_eq!(spot.cluster.unwrap().0, cluster);
    }
}

#[test]
fn what_is_deleted_is_marked_and_can_be_followed() {
    let mut driver = Driver::of_fixture("exfat.img");
    driver.shows(&["× Deleted report.txt", "▸ × Old photos"]);
    driver
        .go("/Deleted report.txt")
        .shows(&["is deleted", "likely"]);
    driver
        .keys("\n")
        .shows(&["free, once /Deleted report.txt +0"]);

    driver.go("/Old photos").keys("↓");
    let inside = driver.state.chosen.as_ref().unwrap();
    assert!(inside.handle.is_lost && inside.handle.node.path.starts_with("/Old photos/"));
}

#[test]
fn damage_shows_in_place() {
    let mut builder = Builder::new(FsType::Fat16);
    builder.file(ROOT, "LOOP", &[3, 4], &[1; 1024]);
    builder.file(ROOT, "ONE", &[6], b"one");
    builder.file(ROOT, "TWO", &[6], b"two");
    let far = builder.file(ROOT, "FAR", &[8], b"far");
    let file = builder.link(4, 3).patch(far + 0x1A, &[0xF0, 0xFE]).save();

    let mut driver = Driver::open(file.path(), &[]).unwrap();
    driver.shows(&["! LOOP", "! FAR", "  ONE"]);
    driver.go("/LOOP").shows(&["! /LOOP"]);
    driver.go("cluster:6").shows(&["! ", "/ONE", "/TWO"]);
    driver.go("/FAR").keys("\n").is_at(far.0);
    driver.shows(&["there is no cluster 0xFEF0"]);
}

#[test]
fn a_place_that_is_not_there_is_said_and_moves_nothing() {
    let mut driver = Driver::of_fixture("disk.img");
    driver.go("/MP3S/ABOUT.TX").shows(&["did you mean"]);
    driver.go("lba:x").shows(&["not a number"]);
    driver.go("cluster:1").shows(&["! "]).is_at(0x99_5E00);
}

#[test]
fn the_cursor_stops_at_either_end_of_the_image() {
    let mut builder = Builder::new(FsType::Fat12);
    let end = builder.cluster_offset(5) + 5;
    let file = builder.cut_at(end).save();

    let mut driver = Driver::open(file.path(), &[]).unwrap();
    driver.go("cluster:5").keys("  →").is_at(end.0 - 1);
    driver.shows(&["the image ends here"]);
    driver.go("byte:1").keys("←←↑").is_at(0);
}

#[test]
fn a_click_chooses_and_a_second_follows() {
    let mut driver = Driver::of_fixture("disk.img");
    let row = driver.find("ffastun.ffl");
    driver.input(Input::Click(row)).selects("/ffastun.ffl");
    driver.input(Input::Wheel(row, -1)).selects("/Billy Joel");

    driver.go("boot");
    let digits = driver.find("4D 53 57");
    driver.input(Input::Click(digits)).is_at(0x7E03);
    let letter = driver.find("WIN4");
    driver.input(Input::Click(letter)).is_at(0x7E05);
    let field = driver.find("BPB_RsvdSecCnt");
    driver.input(Input::Click(field)).is_at(0x7E0E);
    driver.input(Input::Click(field)).is_at(0xBE00);

    driver.input(Input::Wheel(digits, 1));
    assert_eq!(driver.state.top, Offset(0xBE30));
}
