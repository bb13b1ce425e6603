//! Every wrapping gives the raw disk's bytes, and a cut or corrupt one never gives others with status 0.

use std::fs;
use std::io::Write;
use std::path::Path;
use std::process::Stdio;

use serde_json::json;
use tempfile::TempDir;

use crate::support::*;

const STREAMS: [&str; 5] = ["gzip", "xz", "zstd", "bzip2", "zip"];
const CONTAINERS: [(&str, &str); 17] = [
    ("disk.qcow2", "qcow2"),
    ("old.qcow2", "qcow2"),
    ("deflate.qcow2", "qcow2"),
    ("zstd.qcow2", "qcow2"),
    ("subclusters.qcow2", "qcow2"),
    ("overlay.qcow2", "qcow2"),
    ("disk.vhd", "vhd"),
    ("fixed.vhd", "vhd"),
    ("disk.vhdx", "vhdx"),
    ("disk.vdi", "vdi"),
    ("disk.vmdk", "vmdk"),
    ("stream.vmdk", "vmdk"),
    ("flat.vmdk", "vmdk"),
    ("extents.vmdk", "vmdk"),
    ("overlay.vmdk", "vmdk"),
    ("disk.E01", "e01"),
    ("stored.E01", "e01"),
];

/// A folder with every wrapped fixture, the containers without their gzip.
fn unpacked() -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    for path in fs::read_dir(fixture("wrapped"))
        .unwrap()
        .map(|entry| entry.unwrap().path())
    {
        let (name, mut bytes) = (
            path.file_name().unwrap().to_str().unwrap(),
            fs::read(&path).unwrap(),
        );
        if name.ends_with(".gz") {
            bytes = stored::gunzip(&bytes);
        }
        fs::write(folder.path().join(name.trim_end_matches(".gz")), bytes).unwrap();
    }
    folder
}

fn on(path: &Path, words: &str) -> Run {
    let (command, rest) = words.split_once(' ').unwrap_or((words, ""));
    line(&format!("{command} {} {rest}", path.display()))
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn all() -> impl Iterator<Item = (&'static str, &'static str)> {
    STREAMS
        .map(|name| (name, name))
        .into_iter()
        .chain(CONTAINERS)
}

#[test]
fn each_is_its_raw_disk_whole() {
    let (folder, raw) = (unpacked(), Image::new("fat16"));
    for (name, layer) in all() {
        let path = folder.path().join(name);
        on(&path, &format!("diff {}", raw.name())).ok();
        on(&path, "check --strict").ok();
        assert_eq!(
            on(&path, "info --json").ok().json()["image"]["layers"],
            json!([layer]),
            "{name}"
        );
        assert_eq!(
            on(&path, "ls -R --deleted --json").ok().stdout,
            raw.run("ls -R --deleted --json").stdout,
            "{name}"
        );
    }
}

#[test]
fn a_cut_one_is_never_called_whole() {
    let (folder, raw) = (unpacked(), Image::new("fat16"));
    for (name, _) in all() {
        let path = folder.path().join(name);
        let whole = fs::read(&path).unwrap();
        let last_data = whole[..whole.len().saturating_sub(1024)]
            .iter()
            .rposition(|&byte| byte != 0)
            .unwrap_or(300);
        for len in [100, last_data / 3, last_data / 2, last_data - 20] {
            fs::write(&path, &whole[..len]).unwrap();
            let cat = on(&path, "cat /DIR/fragmented.bin");
            assert!(
                cat.status != 0 || cat.stdout == content(4000),
                "{name} cut to {len}"
            );
            let identical = on(&path, &format!("diff {}", raw.name())).status == 0;
            assert!(
                identical || on(&path, "check").status != 0 || name == "fixed.vhd",
                "{name} cut to {len}"
            );
        }
        fs::write(&path, whole).unwrap();
    }
}

#[test]
fn a_flipped_byte_under_a_checksum_is_noticed() {
    let (folder, mut random) = (unpacked(), fastrand::Rng::with_seed(5));
    for name in STREAMS
        .into_iter()
        .chain(["disk.E01", "stored.E01", "stream.vmdk"])
    {
        let path = folder.path().join(name);
        let whole = fs::read(&path).unwrap();
        let in_file = whole.windows(12).position(|bytes| bytes == b"4000 0000100");
        let packed = if name == "stream.vmdk" {
            66_000..69_000
        } else {
            0..whole.len()
        };
        for at in (0..6).map(|_| random.usize(packed.clone())).chain(in_file) {
            let mut damaged = whole.clone();
            damaged[at] ^= 0x10;
            fs::write(&path, damaged).unwrap();
            let cat = on(&path, "cat /DIR/fragmented.bin");
            assert!(
                cat.status != 0 || cat.stdout == content(4000),
                "{name} at {at}"
            );
        }
    }
    let mut bad_crc = fs::read(fixture("wrapped/gzip")).unwrap();
    let at = bad_crc.len() - 6;
    bad_crc[at] ^= 1;
    let image = Image::from_bytes(&bad_crc);
    assert_eq!(
        column(
            &image.run("check --json").exits(1).json()["findings"],
            "code"
        ),
        ["unreadable"]
    );
    image
        .run("diff fixtures/fat16.img")
        .exits(1)
        .says("checksum");
    image
        .run(&format!("extract -o {}/out", folder.path().display()))
        .exits(1)
        .says("nothing is written");
}

#[test]
fn a_stream_is_unpacked_only_as_far_as_it_is_read() {
    let raw = Image::new("fat16");
    let long = Image::from_bytes(
        &[
            gzip(&raw.read(0, raw.len())),
            gzip(&vec![0; 1 << 20]).repeat(64),
            b"junk after the end".to_vec(),
        ]
        .concat(),
    );
    long.run("ls").ok().says("checksum lies past");
    long.run("cat HELLO.TXT --no-verify").ok();
    long.run("cat HELLO.TXT").exits(1).says("corrupt");
    long.run("ls --unpack-limit 9MiB").ok();
    long.run("check --unpack-limit 9MiB")
        .exits(2)
        .says("--unpack-limit");
    finish(
        command()
            .args(["ls", long.name()])
            .env("TMPDIR", "/nonexistent"),
    )
    .exits(2)
    .says("set TMPDIR");
}

#[test]
fn standard_input_plain_or_packed() {
    for name in [
        "fat16.img",
        "wrapped/xz",
        "wrapped/zip",
        "wrapped/disk.qcow2.gz",
    ] {
        let (reader, mut writer) = std::io::pipe().unwrap();
        let feeder =
            std::thread::spawn(move || writer.write_all(&fs::read(fixture(name)).unwrap()));
        assert_eq!(
            finish(
                command()
                    .args(["cat", "-", "HELLO.TXT"])
                    .stdin(Stdio::from(reader))
            )
            .ok()
            .stdout,
            content(13)
        );
        drop(feeder.join().unwrap());
    }
}

#[test]
fn a_container_inside_a_stream_to_a_stated_depth() {
    assert_eq!(
        line("info fixtures/wrapped/disk.vhdx.gz --json")
            .ok()
            .json()["image"]["layers"],
        json!(["gzip", "vhdx"])
    );
    line("diff fixtures/wrapped/fixed.vhd.gz fixtures/fat16.img").ok();
    let thrice = gzip(&gzip(&fs::read(fixture("wrapped/disk.vdi.gz")).unwrap()));
    Image::from_bytes(&thrice).run("check").ok();
    Image::from_bytes(&gzip(&thrice))
        .run("check")
        .exits(2)
        .says("more than 4 deep");
}

#[test]
fn one_of_several_in_a_zip_is_chosen() {
    line("ls fixtures/wrapped/two.zip")
        .exits(2)
        .says("card (8 MiB), floppy.img");
    line("diff fixtures/wrapped/two.zip fixtures/fat12.img --member floppy.img").ok();
}

#[test]
fn split_files_are_joined_unless_one_is_missing_or_short() {
    let (folder, raw) = (tempfile::tempdir().unwrap(), Image::new("fat16"));
    let part = |number: usize| folder.path().join(format!("disk.{number:03}"));
    (1..)
        .zip(raw.read(0, raw.len()).chunks(1_100_000))
        .for_each(|(number, bytes)| fs::write(part(number), bytes).unwrap());
    on(&part(1), &format!("diff {}", raw.name())).ok();
    fs::write(part(2), [0; 512]).unwrap();
    on(&part(1), "ls").exits(2).says("disk.002 has 512 bytes");
    fs::remove_file(part(2)).unwrap();
    on(&part(1), "ls").exits(2).says("disk.002 is missing");
}

#[test]
fn other_files_are_opened_only_from_the_images_folder() {
    let folder = unpacked();
    let inner = folder.path().join("inner");
    fs::create_dir(&inner).unwrap();
    let descriptor = fs::read_to_string(folder.path().join("flat.vmdk")).unwrap();
    fs::write(
        inner.join("flat.vmdk"),
        descriptor.replace("\"flat-flat", "\"../flat-flat"),
    )
    .unwrap();
    on(&inner.join("flat.vmdk"), "ls")
        .exits(2)
        .says("own folder");
    fs::copy(
        folder.path().join("overlay.qcow2"),
        inner.join("overlay.qcow2"),
    )
    .unwrap();
    on(&inner.join("overlay.qcow2"), "ls")
        .exits(2)
        .says("backing file disk.qcow2 is missing");
    #[cfg(unix)]
    {
        std::os::unix::fs::symlink("../disk.qcow2", inner.join("disk.qcow2")).unwrap();
        on(&inner.join("overlay.qcow2"), "ls")
            .exits(2)
            .says("own folder");
    }
    fs::copy(
        folder.path().join("overlay.qcow2"),
        folder.path().join("disk.qcow2"),
    )
    .unwrap();
    on(&folder.path().join("disk.qcow2"), "ls")
        .exits(2)
        .says("loops");
    let encrypted = Image::from_bytes(&fs::read(folder.path().join("old.qcow2")).unwrap());
    encrypted.write(35, &[2]);
    encrypted.run("ls").exits(2).says("encrypted");
}

#[test]
fn the_boot_image_of_an_iso_is_a_partition() {
    for (name, scheme) in [("plain", "el-torito"), ("hybrid", "gpt")] {
        let iso = format!("fixtures/wrapped/{name}.iso.gz");
        assert_eq!(
            line(&format!("info {iso} --json")).ok().json()["table"]["scheme"],
            scheme
        );
        line(&format!("diff {iso} fixtures/fat12.img --content")).ok();
        line(&format!("explain {iso} HELLO.TXT")).ok();
        let report = line(&format!("check {iso} --profile uefi --json")).json();
        assert_eq!(
            (report["errors"].as_u64(), &report["findings"][0]["code"]),
            (Some(1), &json!("uefi-no-loader")),
            "{report:#}"
        );
    }
}

#[test]
fn zeros_after_a_gzip_member_are_padding() {
    let raw = Image::new("fat12").read(0, 1440 << 10);
    let packed = [gzip(&raw[..9000]), gzip(&raw[9000..]), vec![0; 70_000]].concat();
    Image::from_bytes(&packed)
        .run("diff fixtures/fat12.img")
        .ok();
    Image::from_bytes(&[packed, b"more".to_vec()].concat())
        .run("check")
        .exits(1);
}

#[test]
fn a_member_of_a_zip_takes_no_extent_from_beside_the_archive() {
    let folder = unpacked();
    let mut archive = zip::ZipWriter::new(fs::File::create(folder.path().join("vm.zip")).unwrap());
    archive
        .start_file("flat.vmdk", zip::write::SimpleFileOptions::default())
        .unwrap();
    archive
        .write_all(&fs::read(folder.path().join("flat.vmdk")).unwrap())
        .unwrap();
    archive.finish().unwrap();
    on(&folder.path().join("vm.zip"), "ls")
        .exits(2)
        .says("unpack the archive first");
}

#[test]
fn an_iso_that_was_partitioned_again_is_reported() {
    let image = Image::from_bytes(&fs::read(unpacked().path().join("plain.iso")).unwrap());
    let layout = image.run("map --json").ok().json()["layout"].clone();
    assert_eq!(column(&layout, "name")[0], "ISO 9660");
    image.write(2048 * 512, &Image::new("fat12").read(0, 1440 << 10));
    image.write(0x1BE, b"\0\0\0\0\x01\0\0\0\0\x08\0\0\x40\x0B\0\0");
    image.write(510, b"\x55\xAA");
    image.run("check").exits(1).prints("partition-overlap");
}
