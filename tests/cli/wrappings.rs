//! Every wrapping gives the raw disk's bytes, and a cut or corrupt one never gives others with
//! status 0.

use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};

use serde_json::json;
use tempfile::TempDir;
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use crate::support::*;

/// Each of these files is named after its layer.
const STREAMS: [&str; 7] = ["gzip", "xz", "zstd", "bzip2", "lz4", "zip", "7z"];
/// Each file, with the name of its layer.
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

/// Each wrapping of the `fat16` fixture, with the name of its layer.
fn all() -> impl Iterator<Item = (&'static str, &'static str)> {
    let streams = STREAMS.map(|name| (name, name));
    streams.into_iter().chain(CONTAINERS)
}

/// A folder with every wrapped fixture, the containers without their gzip.
struct Unpacked(TempDir);

impl Unpacked {
    fn new() -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        for entry in fs::read_dir(fixture("wrapped")).unwrap() {
            let entry = entry.unwrap();
            let name = entry.file_name().into_string().unwrap();
            let bytes = fs::read(entry.path()).unwrap();

            match name.strip_suffix(".gz") {
                Some(inner) => folder.write(inner, &stored::gunzip(&bytes)),
                None => folder.write(&name, &bytes),
            }
        }
        folder
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    fn write(&self, name: &str, bytes: &[u8]) {
        fs::write(self.path(name), bytes).unwrap();
    }

    fn run(&self, name: &str, words: &str) -> Run {
        on(&self.path(name), words)
    }

    /// Whether `cat` gives a file's true bytes, or else says by its status that it did not.
    fn is_honest(&self, name: &str) -> bool {
        let cat = self.run(name, "cat /DIR/fragmented.bin");
        cat.status != 0 || cat.stdout == content(4000)
    }
}

/// Runs `COMMAND ARGS...` with this file after the command.
fn on(path: &Path, words: &str) -> Run {
    let (command, rest) = words.split_once(' ').unwrap_or((words, ""));
    line(&format!("{command} {} {rest}", path.display()))
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn each_is_its_raw_disk_whole() {
    let folder = Unpacked::new();
    let raw = Image::new("fat16");
    let list = "ls -R --deleted --json";
    let raw_listing = raw.run(list).stdout;

    for (name, layer) in all() {
        folder.run(name, &format!("diff {}", raw.name())).ok();
        folder.run(name, "check --strict").ok();
        assert_eq!(folder.run(name, list).ok().stdout, raw_listing, "{name}");

        let info = folder.run(name, "info --json").ok().json();
        assert_eq!(info["image"]["layers"], json!([layer]), "{name}");
    }
}

/// Lengths that end a file in its header, and at three places among its data.
fn cuts(whole: &[u8]) -> [usize; 4] {
    const FOOTERS: usize = 1024;

    let body = &whole[..whole.len().saturating_sub(FOOTERS)];
    // A descriptor is shorter than any footer.
    let last_data = body.iter().rposition(|&byte| byte != 0).unwrap_or(300);
    [100, last_data / 3, last_data / 2, last_data - 20]
}

#[test]
fn a_cut_one_is_never_called_whole() {
    let folder = Unpacked::new();
    let raw = Image::new("fat16");
    let diff = format!("diff {}", raw.name());

    for (name, _) in all() {
        let whole = folder.read(name);
        for len in cuts(&whole) {
            folder.write(name, &whole[..len]);
            assert!(folder.is_honest(name), "{name} cut to {len}");

            if folder.run(name, &diff).status != 0 {
                let is_noticed = folder.run(name, "check").status != 0;
                // Without its footer, a fixed VHD is just a shorter raw disk.
                assert!(is_noticed || name == "fixed.vhd", "{name} cut to {len}");
            }
        }
        // Others refer to it.
        folder.write(name, &whole);
    }
}

#[test]
fn a_flipped_byte_under_a_checksum_is_noticed() {
    const RANDOM_FLIPS: usize = 6;
    const LINE_OF_THE_FILE: &[u8] = b"4000 0000100";

    let folder = Unpacked::new();
    let mut random = fastrand::Rng::with_seed(5);
    let containers = ["disk.E01", "stored.E01", "stream.vmdk"];

    for name in STREAMS.into_iter().chain(containers) {
        let whole = folder.read(name);
        // A VMDK has checksums only on its packed grains.
        let protected = if name == "stream.vmdk" {
            66_000..69_000
        } else {
            0..whole.len()
        };

        let mut places = Vec::new();
        for _ in 0..RANDOM_FLIPS {
            places.push(random.usize(protected.clone()));
        }
        let mut windows = whole.windows(LINE_OF_THE_FILE.len());
        if let Some(at) = windows.position(|bytes| bytes == LINE_OF_THE_FILE) {
            places.push(at);
        }

        for at in places {
            let mut damaged = whole.clone();
            damaged[at] ^= 0x10;
            folder.write(name, &damaged);
            assert!(folder.is_honest(name), "{name} at {at}");
        }
    }
}

#[test]
fn a_stream_with_a_wrong_checksum_is_not_trusted() {
    // A gzip member ends with four bytes of CRC and four of length.
    let mut bytes = read_fixture("wrapped/gzip");
    let in_crc = bytes.len() - 6;
    bytes[in_crc] ^= 1;
    let image = Image::from_bytes(&bytes);
    let folder = tempfile::tempdir().unwrap();

    assert_eq!(image.run("check --json").exits(1).codes(), ["unreadable"]);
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
    let mut bytes = gzip(&Image::new("fat16").bytes());
    bytes.extend(gzip(&vec![0; 1 << 20]).repeat(64));
    bytes.extend(b"\x1F\x8B\x08 and no sound member");
    let long = Image::from_bytes(&bytes);

    long.run("ls").ok().says("checksum lies past");
    long.run("cat HELLO.TXT --no-verify").ok();
    long.run("cat HELLO.TXT").exits(1).says("corrupt");

    long.run("ls --unpack-limit 9MiB").ok();
    long.run("check --unpack-limit 9MiB")
        .exits(2)
        .says("--unpack-limit");

    let mut list = command();
    list.args(["ls", long.name()])
        .env(TEMPORARY_FOLDER, "/nonexistent");
    finish(&mut list)
        .exits(2)
        .says(&format!("set {TEMPORARY_FOLDER} "));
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
        let feeder = std::thread::spawn(move || writer.write_all(&read_fixture(name)));

        let run = finish(command().args(["cat", "-", "HELLO.TXT"]).stdin(reader));

        run.ok().gives(&content(13));
        // The write may fail, as the program need not read to the end.
        let _ = feeder.join().unwrap();
    }
}

#[test]
fn a_container_inside_a_stream_to_a_stated_depth() {
    let info = line("info fixtures/wrapped/disk.vhdx.gz --json")
        .ok()
        .json();
    assert_eq!(info["image"]["layers"], json!(["gzip", "vhdx"]));
    line("diff fixtures/wrapped/fixed.vhd.gz fixtures/fat16.img").ok();

    let four_deep = gzip(&gzip(&read_fixture("wrapped/disk.vdi.gz")));
    Image::from_bytes(&four_deep).run("check").ok();
    Image::from_bytes(&gzip(&four_deep))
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
    let raw = Image::new("fat16");
    let folder = tempfile::tempdir().unwrap();
    let part = |number: usize| folder.path().join(format!("disk.{number:03}"));

    for (number, bytes) in (1..).zip(raw.bytes().chunks(1_100_000)) {
        fs::write(part(number), bytes).unwrap();
    }
    on(&part(1), &format!("diff {}", raw.name())).ok();

    fs::write(part(2), [0; 512]).unwrap();
    on(&part(1), "ls").exits(2).says("disk.002 has 512 bytes");

    fs::remove_file(part(2)).unwrap();
    on(&part(1), "ls").exits(2).says("disk.002 is missing");
}

#[test]
fn other_files_are_opened_only_from_the_images_folder() {
    let folder = Unpacked::new();
    let refused = |name: &str| folder.run(name, "ls").exits(2);
    fs::create_dir(folder.path("inner")).unwrap();

    let descriptor = String::from_utf8(folder.read("flat.vmdk")).unwrap();
    let escaping = descriptor.replace("\"flat-flat", "\"../flat-flat");
    folder.write("inner/flat.vmdk", escaping.as_bytes());
    refused("inner/flat.vmdk").says("own folder");

    let overlay = folder.read("overlay.qcow2");
    folder.write("inner/overlay.qcow2", &overlay);
    refused("inner/overlay.qcow2").says("backing file disk.qcow2 is missing");

    #[cfg(unix)]
    {
        std::os::unix::fs::symlink("../disk.qcow2", folder.path("inner/disk.qcow2")).unwrap();
        refused("inner/overlay.qcow2").says("own folder");
    }

    // Under this name, the overlay is its own backing file.
    folder.write("disk.qcow2", &overlay);
    refused("disk.qcow2").says("loops");
}

#[test]
fn an_encrypted_qcow2_is_refused() {
    const CRYPT_METHOD: u64 = 32;
    const LUKS: u32 = 2;

    let image = Image::from_bytes(&stored::gunzip(&read_fixture("wrapped/old.qcow2.gz")));
    image.write(CRYPT_METHOD, &LUKS.to_be_bytes());

    image.run("ls").exits(2).says("encrypted");
}

#[test]
fn the_boot_image_of_an_iso_is_a_partition() {
    for (name, scheme) in [("plain", "el-torito"), ("hybrid", "gpt")] {
        let iso = format!("fixtures/wrapped/{name}.iso.gz");

        let info = line(&format!("info {iso} --json")).ok().json();
        assert_eq!(info["table"]["scheme"], scheme);
        line(&format!("diff {iso} fixtures/fat12.img --content")).ok();
        line(&format!("explain {iso} HELLO.TXT")).ok();

        let report = line(&format!("check {iso} --profile uefi --json")).json();
        let first = &report["findings"][0];
        assert_eq!(report["errors"], 1, "{report:#}");
        assert_eq!(first["code"], "uefi-no-loader", "{report:#}");
    }
}

#[test]
fn zeros_after_a_gzip_member_are_padding() {
    let raw = Image::new("fat12").bytes();
    let padded = [gzip(&raw[..9000]), gzip(&raw[9000..]), vec![0; 70_000]].concat();
    let image = Image::from_bytes(&padded);
    image.run("diff fixtures/fat12.img").ok();
}

#[test]
fn a_member_of_a_zip_takes_no_extent_from_beside_the_archive() {
    let folder = Unpacked::new();
    let mut archive = ZipWriter::new(File::create(folder.path("vm.zip")).unwrap());
    archive
        .start_file("flat.vmdk", SimpleFileOptions::default())
        .unwrap();
    archive.write_all(&folder.read("flat.vmdk")).unwrap();
    archive.finish().unwrap();

    folder
        .run("vm.zip", "ls")
        .exits(2)
        .says("unpack the archive first");
}

#[test]
fn an_iso_that_was_partitioned_again_is_reported() {
    const START_LBA: u64 = 2048;

    let image = Image::from_bytes(&stored::gunzip(&read_fixture("wrapped/plain.iso.gz")));
    let map = image.run("map --json").ok().json();
    assert_eq!(map["layout"][0]["name"], "ISO 9660");

    let floppy = Image::new("fat12");
    let entry = mbr::ENTRIES[0];
    image.write(START_LBA * SECTOR, &floppy.bytes());
    image.write(entry + mbr::TYPE, &[mbr::FAT12]);
    image.set(entry + mbr::START_LBA, 4, START_LBA);
    image.set(entry + mbr::SECTORS, 4, floppy.len() / SECTOR);
    image.write(mbr::SIGNATURE, b"\x55\xAA");

    image.run("check").exits(1).prints("partition-overlap");
}
