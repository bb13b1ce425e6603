//! The lists, the map, the pages and the extraction.

use std::fs;

use super::driver::Driver;
use crate::base::escape::is_unsafe;
use crate::tui::keys::KEYS;
use crate::volume::FsType;
use crate::volume::testing::{Builder, ROOT};

#[test]
fn the_help_has_every_key_at_80_columns_and_escape_closes_it() {
    let mut driver = Driver::of_fixture("disk.img");
    driver.resize(80, 24).keys("?");
    for (key, what) in KEYS.iter().flat_map(|(_, keys)| *keys) {
        driver.shows(&[key, what]);
    }
    driver.keys("⎋").lacks("these keys").shows(&["RECYCLED"]);
    assert!(driver.keys("?q").state.has_quit);
}

#[test]
fn a_search_finds_names_and_content() {
    let mut driver = Driver::of_fixture("fat12.img");
    driver
        .keys("/DEEP\n")
        .shows(&["1 name", "/DIR/SUB/deep.bin"]);
    driver.keys("\n").selects("/DIR/SUB/deep.bin");

    driver.keys("/3000 0000100\n").shows(&["0 names, 1 match"]);
    driver.keys("\n").shows(&["/DIR/SUB/deep.bin +1300"]);

    driver.keys("/\t*1?.dat\n").shows(&["10 names"]).keys("\n");
    driver.keys("n").selects("/MANY/File number 11.dat");
    driver.keys("NN").selects("/MANY/File number 19.dat");

    driver.keys("/\t\t55 AA\n\n").is_at(510);
    driver.keys("/\t\t5\n").shows(&["odd number of digits"]);
}

#[test]
fn a_finding_leads_to_the_bytes_at_fault() {
    let mut builder = Builder::new(FsType::Fat16);
    builder.file(ROOT, "LOOP", &[3, 4], &[1; 1024]);
    let file = builder.link(4, 3).save();

    let mut driver = Driver::open(file.path(), &[]).unwrap();
    driver.keys("c").shows(&["1 error", "/LOOP", "chain-loop"]);
    driver.keys("\n").shows(&["FAT[0x4]", "next 0x3"]);
    assert_eq!(driver.state.spot().unwrap().cluster.unwrap().0, 4);
}

#[test]
fn the_map_lights_the_chosen_file_and_leads_to_it() {
    let mut driver = Driver::of_fixture("disk.img");
    driver.go("/MP3S/ABOUT.TXT").keys("m");
    driver.shows(&[".@.", "@ /MP3S/ABOUT.TXT"]);
    driver.resize(80, 24).shows(&[".@.", "a cell"]);
    driver.keys("\n").shows(&["/MP3S/ABOUT.TXT +0"]);
}

#[test]
fn a_deleted_file_is_rated_previewed_and_extracted_from_its_list() {
    let mut builder = Builder::new(FsType::Fat16);
    let gone = builder.file(ROOT, "GONE", &[8], b"first\r\n\tsecond");
    let file = builder.delete(gone, &[8]).save();

    let mut driver = Driver::open(file.path(), &[]).unwrap();
    driver
        .keys("u")
        .shows(&["1 entry", "likely  /?ONE (14 bytes)"]);
    driver.keys("p").shows(&["first ", "    second"]);
    driver.keys("x\n").shows(&["1 file, 0 directories, 14 B"]);

    let mut written = fs::read_dir(driver.folder.path()).unwrap();
    let copy = fs::read(written.next().unwrap().unwrap().path());
    assert_eq!(copy.unwrap(), b"first\r\n\tsecond");
}

#[test]
fn extraction_keeps_to_the_commands_rules() {
    let mut builder = Builder::new(FsType::Fat16);
    builder.directory(ROOT, "DIR", 3);
    builder.file(3, "KEPT", &[4], b"new");
    builder.file(3, "CUT", &[5, 6], &[1; 1024]);
    let file = builder.link(5, 0xFFFF).save();

    let mut driver = Driver::open(file.path(), &[]).unwrap();
    let folder = driver.folder.path().to_owned();
    fs::write(folder.join("KEPT"), "old").unwrap();
    driver
        .go("/DIR/KEPT")
        .keys("x\n")
        .shows(&["0 files", "exists"]);
    driver.go("/DIR").keys("x\n").shows(&["! /DIR/CUT"]);

    assert_eq!(fs::read(folder.join("KEPT")).unwrap(), b"old");
    assert_eq!(fs::read(folder.join("DIR/KEPT")).unwrap(), b"new");
    assert!(folder.join("DIR/CUT.partial").exists());
}

#[test]
fn the_command_is_that_of_the_present_view() {
    let mut driver = Driver::of_fixture("fat16.img");
    driver.go("/A long file name.txt").keys(":");
    let quote = if cfg!(windows) { '"' } else { '\'' };
    let chain = format!("fatinspect chain IMAGE -p 1 {quote}/A long file name.txt{quote}");
    driver.shows(&[&chain]);
    assert!(!driver.state.wants_mouse());

    driver.keys("⎋p:").shows(&["fatinspect cat IMAGE"]);
    driver.keys("⎋c:").shows(&["fatinspect check IMAGE"]);
}

#[test]
fn text_from_the_disk_reaches_no_cell_as_a_control() {
    let mut builder = Builder::new(FsType::Fat16);
    let text = "a\x1B]0;x\x07\u{9B}2J\u{202E}b";
    let entry = builder.file(ROOT, "NAME", &[3], text.as_bytes());
    let file = builder.patch(entry, b"A\x1B[2J\x07").save();

    let mut driver = Driver::open(file.path(), &[]).unwrap();
    driver.keys("↓").shows(&["A\\x1B[2J\\x07"]);
    for keys in ["p", "⎋m", "⎋c", "⎋:", "⎋/2J\n", "⎋x", "⎋\n"] {
        let screen = driver.keys(keys).screen().replace('\n', "");
        assert!(!screen.contains(is_unsafe), "{screen:?}");
    }
    driver.keys("p").shows(&["a·]0;x··2J·b"]);
}
