//! `extract` loses no file and writes nowhere but in its folder.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;
use std::time::UNIX_EPOCH;

use tempfile::tempdir;
use walkdir::WalkDir;

use crate::support::*;

/// How many live files each fixture has.
const FILE_COUNT: usize = 21;

/// The bytes of each file below a folder, by its path from there. Links are not followed.
fn files(folder: &Path) -> BTreeMap<String, Vec<u8>> {
    let mut files = BTreeMap::new();
    for found in WalkDir::new(folder) {
        let found = found.unwrap();
        if found.file_type().is_file() {
            let path = found.path().strip_prefix(folder).unwrap();
            let bytes = fs::read(found.path()).unwrap();
            let path = path
                .to_str()
                .unwrap()
                .replace(std::path::MAIN_SEPARATOR, "/");
            files.insert(path, bytes);
        }
    }
    files
}

fn paths(folder: &Path) -> Vec<String> {
    files(folder).into_keys().collect()
}

fn into(image: &Image, folder: &Path, options: &str) -> Run {
    image.run(&format!("extract -o {} {options}", folder.display()))
}

#[test]
fn a_whole_volume_with_its_times() {
    // The fixture's 2024-05-17 12:34:56, if that were UTC.
    const STORED_TIME: u64 = 1_715_949_296;
    const HOUR: u64 = 3600;

    let image = Image::new("fat32");
    let folder = tempdir().unwrap();
    let out = folder.path().to_str().unwrap();
    let two_hours_east = "XXX-2";

    let args = ["extract", image.name(), "-o", out];
    finish(command().args(args).env("TZ", two_hours_east)).ok();

    image.run(&format!("diff {out}")).ok();
    for path in ["DIR/SUB/deep.bin", "DIR"] {
        let metadata = fs::metadata(folder.path().join(path)).unwrap();
        let modified = metadata.modified().unwrap().duration_since(UNIX_EPOCH);
        assert_eq!(
            modified.unwrap().as_secs(),
            STORED_TIME - 2 * HOUR,
            "{path}"
        );
    }
}

#[test]
fn paths_land_under_their_own_names() {
    let image = Image::new("fat12");
    let folder = tempdir().unwrap();

    into(&image, folder.path(), "/DIR/SUB hello.txt /nothing")
        .exits(1)
        .says("there is no /nothing");

    assert_eq!(paths(folder.path()), ["HELLO.TXT", "SUB/deep.bin"]);
}

#[test]
fn hostile_and_equal_names_are_changed_and_reported() {
    let image = Image::new("fat12");
    image.write(image.entry("HELLO"), b"../../X\0");
    image.write(image.entry("TWO"), b"ONE");
    let long = image.entry("ALONGF") - SLOT;
    image.write(long + long_name::UNITS[0], b".\0.\0\0\0");
    let outer = tempdir().unwrap();

    into(&image, &outer.path().join("a/b"), "")
        .ok()
        .says("ONE (2)")
        .says("_.._");

    let written = paths(outer.path());
    assert_eq!(written.len(), FILE_COUNT, "{written:?}");
    for path in written {
        assert!(path.starts_with("a/b/"), "{path}");
    }
}

#[cfg(unix)]
#[test]
fn links_in_the_folder_lead_nowhere() {
    use std::os::unix::fs::symlink;

    let image = Image::new("fat12");
    let folder = tempdir().unwrap();
    let outside = tempdir().unwrap();
    let victim = outside.path().join("victim");
    symlink(outside.path(), folder.path().join("DIR")).unwrap();
    symlink(victim, folder.path().join("HELLO.TXT")).unwrap();

    into(&image, folder.path(), "").exits(2).says("--force");
    into(&image, folder.path(), "--force").ok();

    assert_eq!(files(outside.path()).len(), 0);
    assert_eq!(files(folder.path()).len(), FILE_COUNT);
}

#[test]
fn nothing_is_replaced_unasked_and_never_the_image() {
    let image = Image::new("fat12");
    let folder = tempdir().unwrap();
    fs::write(folder.path().join("lower.txt"), "mine").unwrap();

    into(&image, folder.path(), "").exits(2).says("exists");

    let written = files(folder.path());
    assert_eq!(written.len(), FILE_COUNT);
    assert_eq!(written["lower.txt"], b"mine");

    // Now the image lies where one of its own files would go.
    let out = folder.path().display();
    let own = format!("{out}/HELLO.TXT");
    fs::copy(image.path(), &own).unwrap();

    line(&format!("extract {own} -o {out} --force"))
        .exits(2)
        .says("the image itself");
    line(&format!("map {own} --svg {own}"))
        .exits(2)
        .says("the image itself");

    assert_eq!(fs::metadata(&own).unwrap().len(), image.len());
    assert_eq!(files(folder.path())["lower.txt"], content(512));
}

#[test]
fn a_damaged_file_is_marked_and_stops_nothing() {
    let image = Image::new("fat16");
    image.link(image.first_cluster("ALONGF") + 2, RESERVED);
    image.cut(image.cluster(image.first_cluster("FRAGME") + 8));
    let folder = tempdir().unwrap();

    into(&image, folder.path(), "")
        .exits(1)
        .says("name.txt.partial")
        .says("fragmented.bin.partial");

    let written = files(folder.path());
    let three_clusters = &content(5000)[..3 * SECTOR_LEN];
    assert_eq!(written.len(), FILE_COUNT);
    assert_eq!(written["A long file name.txt.partial"], three_clusters);
}

#[cfg(unix)]
#[test]
fn a_write_that_fails_leaves_no_part_behind() {
    let folder = tempdir().unwrap();
    // The limit on a file's size lets the two texts through, and neither of the tracks.
    let mut limited = limited("-f 8");
    limited
        .args(["extract", "-o"])
        .arg(folder.path())
        .arg(fixture("disk.img"))
        .arg("/MP3S");

    finish(&mut limited).exits(2).says("cannot write");

    let written = paths(folder.path());
    assert_eq!(written, ["MP3S/ABOUT.TXT", "MP3S/playlist.m3u"]);
}

#[test]
fn deleted_files_come_too_and_doubtful_ones_are_marked() {
    let image = Image::new("fat12");
    let last_of_picture = image.first_cluster(b"\xE5IRSTP") + 2;
    image.write(image.cluster(last_of_picture), &[1; SECTOR_LEN]);
    let folder = tempdir().unwrap();

    into(&image, folder.path(), "--deleted").exits(1);

    let written = files(folder.path());
    assert_eq!(written["Deleted report.txt"], content(2500));
    assert_eq!(written["Old photos/_ECOND.DAT"], content(600));
    assert!(written.contains_key("Old photos/First picture.dat.uncertain"));
    assert!(written.contains_key("HELLO.TXT"));
}

#[test]
fn a_cross_link_of_the_right_length_puts_both_files_in_doubt() {
    for name in WIDTHS {
        let image = Image::new(name);
        let long_tail = image.first_cluster("ALONGF") + 7;
        image.link(image.first_cluster("DEEP") + 2, long_tail);
        let out = tempdir().unwrap();

        image
            .run("cat /DIR/SUB/deep.bin")
            .exits(1)
            .says("another owner");
        into(&image, out.path(), "").exits(1);

        let mut marked = paths(out.path());
        marked.retain(|path| path.ends_with(".uncertain"));
        assert_eq!(
            marked,
            [
                "A long file name.txt.uncertain",
                "DIR/SUB/deep.bin.uncertain"
            ]
        );
    }
}

#[test]
fn a_chain_that_the_fat_copies_disagree_on_is_in_doubt() {
    let image = Image::new("fat16");
    let long_tail = image.first_cluster("ALONGF") + 7;
    image.link_in(1, image.first_cluster("DEEP") + 2, long_tail);
    let out = tempdir().unwrap();

    into(&image, out.path(), "/DIR/SUB/deep.bin")
        .exits(1)
        .says("FAT 2 gives another chain");

    assert_eq!(files(out.path())["deep.bin.uncertain"], content(3000));
}

#[test]
fn a_directory_that_was_wiped_is_not_empty() {
    for name in WIDTHS {
        let image = Image::new(name);
        image.write(image.data("DIR "), &[0; SECTOR_LEN]);
        let out = tempdir().unwrap();

        image.run("ls /DIR").exits(1).says("starts blank");
        into(&image, out.path(), "").exits(1).says("starts blank");
    }
}
