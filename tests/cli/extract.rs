//! `extract` loses no file and writes nowhere but in its folder.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use crate::support::*;

fn files(folder: &Path) -> BTreeMap<String, Vec<u8>> {
    let all = walkdir::WalkDir::new(folder)
        .into_iter()
        .map(Result::unwrap)
        .filter(|found| found.file_type().is_file());
    all.map(|found| {
        (
            found
                .path()
                .strip_prefix(folder)
                .unwrap()
                .to_str()
                .unwrap()
                .to_owned(),
            fs::read(found.path()).unwrap(),
        )
    })
    .collect()
}

fn into(image: &Image, folder: &Path, options: &str) -> Run {
    image.run(&format!("extract -o {} {options}", folder.display()))
}

#[test]
fn a_whole_volume_with_its_times() {
    let (image, folder) = (Image::new("fat32"), tempfile::tempdir().unwrap());
    finish(
        command()
            .args(["extract", image.name(), "-o"])
            .arg(folder.path())
            .env("TZ", "XXX-2"),
    )
    .ok();
    image.run(&format!("diff {}", folder.path().display())).ok();
    for path in ["DIR/SUB/deep.bin", "DIR"] {
        let modified = fs::metadata(folder.path().join(path))
            .unwrap()
            .modified()
            .unwrap();
        assert_eq!(
            modified
                .duration_since(std::time::UNIX_EPOCH)
                .unwrap()
                .as_secs(),
            1_715_949_296 - 7200,
            "{path}"
        );
    }
}

#[test]
fn paths_land_under_their_own_names() {
    let folder = tempfile::tempdir().unwrap();
    into(
        &Image::new("fat12"),
        folder.path(),
        "/DIR/SUB hello.txt /nothing",
    )
    .exits(1)
    .says("there is no /nothing");
    assert_eq!(
        Vec::from_iter(files(folder.path()).into_keys()),
        ["HELLO.TXT", "SUB/deep.bin"]
    );
}

#[test]
fn hostile_and_equal_names_are_changed_and_reported() {
    let (image, outer) = (Image::new("fat12"), tempfile::tempdir().unwrap());
    image.write(image.entry("HELLO"), b"../../X\0");
    image.write(image.entry("TWO"), b"ONE");
    let long = image.entry("ALONGF") - 32;
    image.write(long + 1, b".\0.\0\0\0");
    into(&image, &outer.path().join("a/b"), "")
        .ok()
        .says("ONE (2)")
        .says("_.._");
    let written = files(outer.path());
    assert!(
        written.len() == 21 && written.keys().all(|path| path.starts_with("a/b/")),
        "{:?}",
        written.keys()
    );
}

#[cfg(unix)]
#[test]
fn links_in_the_folder_lead_nowhere() {
    let (image, folder, outside) = (
        Image::new("fat12"),
        tempfile::tempdir().unwrap(),
        tempfile::tempdir().unwrap(),
    );
    std::os::unix::fs::symlink(outside.path(), folder.path().join("DIR")).unwrap();
    std::os::unix::fs::symlink(
        outside.path().join("victim"),
        folder.path().join("HELLO.TXT"),
    )
    .unwrap();
    into(&image, folder.path(), "").exits(2).says("--force");
    into(&image, folder.path(), "--force").ok();
    assert_eq!(
        (files(outside.path()).len(), files(folder.path()).len()),
        (0, 21)
    );
}

#[test]
fn nothing_is_replaced_unasked_and_never_the_image() {
    let (image, folder) = (Image::new("fat12"), tempfile::tempdir().unwrap());
    fs::write(folder.path().join("lower.txt"), "mine").unwrap();
    into(&image, folder.path(), "").exits(2).says("exists");
    assert_eq!(
        (
            files(folder.path()).len(),
            &files(folder.path())["lower.txt"][..]
        ),
        (21, &b"mine"[..])
    );
    let own = folder.path().join("HELLO.TXT");
    fs::copy(image.path(), &own).unwrap();
    line(&format!(
        "extract {0} -o {1} --force",
        own.display(),
        folder.path().display()
    ))
    .exits(2)
    .says("the image itself");
    line(&format!("map {0} --svg {0}", own.display()))
        .exits(2)
        .says("the image itself");
    assert_eq!(
        (
            fs::metadata(&own).unwrap().len(),
            &files(folder.path())["lower.txt"]
        ),
        (image.len(), &content(512))
    );
}

#[test]
fn a_damaged_file_is_marked_and_stops_nothing() {
    let (image, folder) = (Image::new("fat16"), tempfile::tempdir().unwrap());
    image.link(image.first_cluster("ALONGF") + 2, 1);
    image.cut(image.cluster(image.first_cluster("FRAGME") + 8));
    into(&image, folder.path(), "")
        .exits(1)
        .says("name.txt.partial")
        .says("fragmented.bin.partial");
    let written = files(folder.path());
    assert_eq!(
        (written.len(), &written["A long file name.txt.partial"][..]),
        (21, &content(5000)[..1536])
    );
}

#[cfg(unix)]
#[test]
fn a_write_that_fails_leaves_no_part_behind() {
    let folder = tempfile::tempdir().unwrap();
    let mut limited = std::process::Command::new("sh");
    limited.args([
        "-c",
        "ulimit -f 8; exec \"$@\"",
        "sh",
        env!("CARGO_BIN_EXE_fatinspect"),
        "extract",
        "-o",
    ]);
    finish(
        limited
            .arg(folder.path())
            .arg(fixture("disk.img"))
            .arg("/MP3S"),
    )
    .exits(2)
    .says("cannot write");
    assert_eq!(
        Vec::from_iter(files(folder.path()).into_keys()),
        ["MP3S/ABOUT.TXT", "MP3S/playlist.m3u"]
    );
}

#[test]
fn deleted_files_come_too_and_doubtful_ones_are_marked() {
    let (image, folder) = (Image::new("fat12"), tempfile::tempdir().unwrap());
    image.write(
        image.cluster(image.first_cluster(b"\xE5IRSTP") + 2),
        &[1; 512],
    );
    into(&image, folder.path(), "--deleted").exits(1);
    let written = files(folder.path());
    assert_eq!(
        (
            &written["Deleted report.txt"],
            &written["Old photos/_ECOND.DAT"]
        ),
        (&content(2500), &content(600))
    );
    assert!(
        written.contains_key("Old photos/First picture.dat.uncertain")
            && written.contains_key("HELLO.TXT")
    );
}

#[test]
fn a_cross_link_of_the_right_length_puts_both_files_in_doubt() {
    for name in WIDTHS {
        let (image, out) = (Image::new(name), tempfile::tempdir().unwrap());
        image.link(
            image.first_cluster("DEEP") + 2,
            image.first_cluster("ALONGF") + 7,
        );
        image
            .run("cat /DIR/SUB/deep.bin")
            .exits(1)
            .says("another owner");
        into(&image, out.path(), "").exits(1);
        let marked: Vec<_> = files(out.path())
            .into_keys()
            .filter(|path| path.ends_with(".uncertain"))
            .collect();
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
    let (image, out) = (Image::new("fat16"), tempfile::tempdir().unwrap());
    image.link_in(
        1,
        image.first_cluster("DEEP") + 2,
        image.first_cluster("ALONGF") + 7,
    );
    into(&image, out.path(), "/DIR/SUB/deep.bin")
        .exits(1)
        .says("FAT 2 gives another chain");
    assert_eq!(files(out.path())["deep.bin.uncertain"], content(3000));
}

#[test]
fn a_directory_that_was_wiped_is_not_empty() {
    for name in WIDTHS {
        let (image, out) = (Image::new(name), tempfile::tempdir().unwrap());
        image.write(image.cluster(image.first_cluster("DIR ")), &[0; 512]);
        image.run("ls /DIR").exits(1).says("starts blank");
        into(&image, out.path(), "").exits(1).says("starts blank");
    }
}
