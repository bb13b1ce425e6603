//! Images as they are shipped: streams with trailers, archives, and wrappings that are only named.

use std::fs;
use std::io::{Cursor, Write};
use std::path::PathBuf;

use serde_json::json;
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use crate::support::*;

/// Each of these files in `wrapped/` holds the `fat16` fixture.
const STREAMS: [&str; 5] = ["gzip", "xz", "zstd", "bzip2", "lz4"];
const SAME_AS_FLOPPY: &str = "diff fixtures/fat12.img";
const MIB: usize = 1 << 20;

fn floppy() -> Vec<u8> {
    Image::new("fat12").bytes()
}

fn run(bytes: &[u8], words: &str) -> Run {
    Image::from_bytes(bytes).run(words)
}

fn fixtures_in(folder: &str) -> Vec<PathBuf> {
    let entries = fs::read_dir(fixture(folder)).unwrap();
    let paths: Vec<_> = entries.map(|entry| entry.unwrap().path()).collect();
    assert!(!paths.is_empty());
    paths
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// The members are stored.
fn zip(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in members {
        let options = SimpleFileOptions::default();
        archive.start_file(*name, options).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

/// The header of a regular file, as it was before POSIX.
fn tar_header(name: &str, size: usize) -> Vec<u8> {
    let mut header = vec![0; 512];
    put(&mut header, 0, name.as_bytes());
    put(&mut header, 124, format!("{size:011o}").as_bytes());
    put(&mut header, 148, b"        ");

    let sum: u32 = header.iter().copied().map(u32::from).sum();
    put(&mut header, 148, format!("{sum:06o}\0").as_bytes());
    header
}

fn tar(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = Vec::new();
    for (name, bytes) in members {
        archive.extend(tar_header(name, bytes.len()));
        archive.extend(*bytes);
        archive.resize(archive.len().next_multiple_of(512), 0);
    }
    archive.extend([0; 1024]);
    archive
}

fn put(bytes: &mut [u8], at: usize, new: &[u8]) {
    bytes[at..at + new.len()].copy_from_slice(new);
}

fn words(values: &[usize]) -> Vec<u8> {
    let bytes = |&value| u32::try_from(value).unwrap().to_le_bytes();
    values.iter().flat_map(bytes).collect()
}

#[test]
fn every_option_of_the_real_tools_gives_the_disk() {
    for path in fixtures_in("archives/read") {
        let image = Image::from_bytes(&fs::read(&path).unwrap());
        for command in [SAME_AS_FLOPPY, "check --strict"] {
            let run = image.run(command);
            assert_eq!(run.status, 0, "{}: {}", path.display(), run.stderr);
        }
    }
}

#[test]
fn a_cut_or_changed_archive_never_gives_other_bytes() {
    for path in fixtures_in("archives/read") {
        // It has no checksum.
        if path.ends_with("legacy.lz4") {
            continue;
        }
        let whole = fs::read(&path).unwrap();
        let middle = whole.len() / 2;
        let mut changed = whole.clone();
        changed[middle] ^= 0x10;

        let cat = run(&changed, "cat /DIR/fragmented.bin");
        let is_honest = cat.status != 0 || cat.stdout == content(4000);
        assert!(is_honest, "{}", path.display());
        assert_ne!(
            run(&whole[..middle], "check").status,
            0,
            "{}",
            path.display()
        );
    }
}

#[test]
fn a_trailer_after_any_stream_is_no_damage() {
    let metadata = b"\0\0\0\0\0\0\0\0{ \"metadata_version\": \"1.1\" }\nFWx0";

    for name in STREAMS {
        let stream = read_fixture(&format!("wrapped/{name}"));
        for trailer in [&metadata[..], &[0; 3], b"\n", &[0xFF; 5000]] {
            let image = Image::from_bytes(&[&stream, trailer].concat());
            image.run("diff fixtures/fat16.img").ok();
            image.run("cat HELLO.TXT").ok().gives(&content(13));
        }
    }
}

#[test]
fn a_later_member_that_is_cut_or_lost_its_magic_is_damage() {
    for name in STREAMS {
        let member = read_fixture(&format!("wrapped/{name}"));
        let check = |second: &[u8]| run(&[&member, second].concat(), "check");

        check(&member).ok();
        for len in [2, member.len() / 2, member.len() - 1] {
            check(&member[..len]).exits(1).prints("cut short");
        }
        for start in [&b"?"[..], b"\0\0\0"] {
            let second = [start, &member[start.len()..]].concat();
            check(&second).exits(1).prints("later member");
        }
    }
}

#[test]
fn an_lz4_frame_goes_on_after_an_empty_block_and_ends_only_at_its_mark() {
    // Independent blocks of up to 4 MiB, and no checksums but the header's.
    const HEADER: &[u8] = b"\x04\x22\x4D\x18\x60\x70\x73";
    const STORED: usize = 1 << 31;

    let floppy = floppy();
    let blocks = [HEADER, &words(&[STORED, STORED | floppy.len()]), &floppy].concat();

    run(&[&blocks[..], &[0; 4]].concat(), SAME_AS_FLOPPY).ok();
    run(&blocks, "check").exits(1).prints("cut short");
}

#[test]
fn the_disk_is_found_among_what_is_shipped_with_it() {
    let floppy = floppy();
    let members: [(&str, &[u8]); 6] = [
        ("out/._card.img", &[1; 4096]),
        ("out/.DS_Store", &[1; 4096]),
        ("out/card.img", &floppy),
        ("out/card.img.sha256", b"0123"),
        ("out/mbr.bin", &floppy[..512]),
        ("__MACOSX/out/._card.img", &[1; 4096]),
    ];
    for archive in [zip(&members), tar(&members)] {
        run(&archive, SAME_AS_FLOPPY).ok();
    }
}

#[test]
fn a_member_is_named_in_any_archive_and_through_an_outer_one() {
    let floppy = floppy();
    let members: [(&str, &[u8]); 2] = [("a.img", &[0; 4096]), ("disks/b.img", &floppy)];
    let nested = zip(&[("README", b"."), ("disks.tgz", &gzip(&tar(&members)))]);

    for archive in [zip(&members), tar(&members), nested] {
        let image = Image::from_bytes(&archive);
        image.run("ls").exits(2).says("one of disks/b.img");
        image.run("ls --member c.img").exits(2).says("no c.img");
        image.run("diff fixtures/fat12.img --member b.img").ok();
    }

    let solid = read_fixture("archives/read/m0-LZMA.7z");
    run(&solid, "ls --member card").ok();
    run(&solid, "ls --member later").exits(2).says("not FAT");
}

#[test]
fn a_name_in_a_zip_is_utf_8_or_else_code_page_437() {
    let mut archive = zip(&[("B?ro.img", &floppy()), ("other.img", &[0; 512])]);
    for at in 0..archive.len() {
        if archive[at..].starts_with(b"B?ro.img") {
            archive[at + 1] = 0x81;
        }
    }
    run(&archive, "ls --member Büro.img").ok();

    let archive = zip(&[("Büro.img", &floppy()), ("other.img", &[0; 512])]);
    run(&archive, "ls --member Büro.img").ok();
}

#[test]
fn a_cut_zip_is_not_taken_for_a_zip_file_on_its_disk() {
    let inner = zip(&[("inner.img", &floppy())]);
    let outer = zip(&[("outer.img", &[&inner[..], &[0; 9000]].concat())]);
    let cut = &outer[..outer.len() - 1000];
    run(cut, "ls").exits(2).says("cut short");
}

#[test]
fn a_large_tar_is_unpacked_as_far_as_the_question_needs() {
    const ZEROS: usize = 200;

    let floppy = floppy();
    let header = tar_header("first.img", floppy.len() + ZEROS * MIB);
    let start = [
        gzip(&header),
        gzip(&floppy),
        gzip(&vec![0; MIB]).repeat(ZEROS),
    ]
    .concat();
    let two = [start, gzip(&tar(&[("second.img", &floppy)]))].concat();
    let image = Image::from_bytes(&two);

    image.run("ls --unpack-limit 9MiB").ok().says("lies past");
    image.run("cat HELLO.TXT").exits(2).says("several disk");
    image.run("cat HELLO.TXT --member first.img").ok();
}

#[test]
fn a_cut_tar_gives_its_start_with_a_warning() {
    let archive = tar(&[("card", &floppy())]);
    let cat = run(&archive[..MIB], "cat HELLO.TXT");
    cat.exits(1).gives(&content(13)).says("cut short");
}

#[test]
fn a_sparse_tar_gives_a_partitioned_disk() {
    let image = Image::from_bytes(&read_fixture("wrapped/sparse.tar.gz"));
    image.run("diff fixtures/fat16.img").ok();

    let info = image.run("info --json").ok().json();
    assert_eq!(info["image"]["layers"], json!(["gzip", "tar"]));
}

const RP2040: usize = 0xE48B_FF56;
const HAS_FAMILY: usize = 0x2000;
const FLASH: usize = 0x1000_0000;

/// One block for each 256 bytes that are not zeros, and for the last.
fn uf2(family: usize, address: usize, bytes: &[u8]) -> Vec<Vec<u8>> {
    let last = bytes.len() / 256 - 1;
    let is_sent = |&(index, page): &(usize, &[u8])| index == last || page != [0; 256];
    let pages: Vec<_> = bytes.chunks(256).enumerate().filter(is_sent).collect();

    let mut blocks = Vec::new();
    for (number, &(index, page)) in pages.iter().enumerate() {
        let mut block = words(&[0x0A32_4655, 0x9E5D_5157, HAS_FAMILY, address + index * 256]);
        block.extend(words(&[256, number, pages.len(), family]));
        block.extend(page);
        block.resize(508, 0);
        block.extend(words(&[0x0AB1_6F30]));
        blocks.push(block);
    }
    blocks
}

#[test]
fn uf2_blocks_come_in_any_order_among_others() {
    const NOT_MAIN_FLASH: u8 = 1;

    let mut blocks = uf2(RP2040, FLASH + MIB, &floppy());
    let mut comment = uf2(RP2040, FLASH + MIB, &[b'#'; 256]).remove(0);
    comment[8] |= NOT_MAIN_FLASH;
    blocks.reverse();
    blocks.extend([blocks[3].clone(), vec![7; 512], comment]);
    blocks.extend(uf2(0x68ED_2B88, 0x2000, &[9; 4096]));

    run(&blocks.concat(), SAME_AS_FLOPPY).ok();
}

#[test]
fn a_uf2_file_that_lacks_a_block_is_not_trusted() {
    let mut blocks = uf2(RP2040, FLASH, &floppy());
    blocks.remove(blocks.len() - 2);
    let cat = run(&blocks.concat(), "cat HELLO.TXT");
    cat.exits(1).says("lacks 1 block");
}

#[test]
fn a_volume_after_firmware_lies_at_its_distance_from_that() {
    let mut placeholder = uf2(0xE48B_FF57, FLASH + 0xFF_FF00, &[0xEF; 512]);
    placeholder.truncate(1);
    let firmware = uf2(0xE48B_FF57, FLASH, &[9; 4096]);
    let volume = uf2(0xE48B_FF57, FLASH + MIB, &floppy());
    let image = Image::from_bytes(&[placeholder, firmware, volume].concat().concat());

    image.run("scan").ok().prints("FAT12");
    let cat = image.run("cat HELLO.TXT --offset 1MiB");
    cat.ok().gives(&content(13));
}

#[test]
fn of_two_families_with_a_volume_one_is_named() {
    let both = [uf2(RP2040, FLASH, &floppy()), uf2(0x1234, 0, &floppy())];
    let image = Image::from_bytes(&both.concat().concat());

    image.run("ls").exits(2).says("0xe48bff56");
    image.run("ls --member 0xe48bff56").ok();
}

/// `data`, and a trailer that says that it stands for a disk of this size.
fn dmg(data: &[u8], disk_size: usize) -> Vec<u8> {
    let mut trailer = vec![0; 512];
    put(&mut trailer, 0, b"koly\0\0\0\x04\0\0\x02\0");
    put(&mut trailer, 32, &(data.len() as u64).to_be_bytes());
    put(&mut trailer, 492, &(disk_size as u64 / 512).to_be_bytes());
    [data, &trailer].concat()
}

#[test]
fn a_dmg_is_read_if_it_is_plain_and_else_named() {
    let floppy = floppy();
    run(&dmg(&floppy, floppy.len()), SAME_AS_FLOPPY).ok();

    let bzip2 = read_fixture("wrapped/bzip2");
    for data in [&b"\x78\x9C and so on"[..], &bzip2, &floppy[..MIB]] {
        let image = dmg(data, 8 * MIB);
        run(&image, "check").exits(2).says("dmg2img");
        run(&gzip(&image), "cat HELLO.TXT").exits(2).says("DMG");
    }
}

#[test]
fn a_disk_that_ends_with_a_dmg_file_is_raw() {
    let mut disk = floppy();
    let file = dmg(&[1; 512], MIB);
    let at = disk.len() - file.len();
    put(&mut disk, at, &file);
    run(&disk, "check").ok();
}

fn anex86(disk: &[u8]) -> Vec<u8> {
    let mut header = words(&[0, 0, 4096, disk.len(), 512, 8, 2, disk.len() / 8192]);
    header.resize(4096, 0);
    [&header, disk].concat()
}

#[test]
fn pc_98_images_are_read_unless_they_have_its_partition_table() {
    let floppy = floppy();
    run(&anex86(&floppy), SAME_AS_FLOPPY).ok();

    let mut nhd = b"T98HDDIMAGE.R0".to_vec();
    nhd.resize(0x110, 0);
    nhd.extend(words(&[512, 80, 18 << 16 | 2, 512]));
    nhd.resize(512, 0);
    run(&[&nhd[..], &floppy].concat(), SAME_AS_FLOPPY).ok();

    let mut hard_disk = vec![0; 5 * MIB];
    put(&mut hard_disk, 0, b"\xEB\x0A\x90\x90IPL1");
    put(&mut hard_disk, 510, b"\x55\xAA");
    let check = run(&anex86(&hard_disk), "check");
    check.exits(2).says("HDI").says("tail -c +4097");
}

#[test]
fn what_is_refused_is_named_by_every_command() {
    let folder = tempfile::tempdir().unwrap();

    for path in fixtures_in("archives/refused") {
        let name = path.file_stem().unwrap().to_str().unwrap();
        let name = name.split('.').next().unwrap();
        let copy = folder.path().join("download");
        let copy = copy.with_extension(path.extension().unwrap_or_default());
        fs::copy(&path, &copy).unwrap();

        for command in ["check", "info", "ls", "scan"] {
            let run = fatinspect([command, copy.to_str().unwrap()]);
            run.exits(2).says(name).says(" it with `");
        }
    }
}

#[test]
fn a_magic_is_named_unless_the_sector_is_a_disks_own() {
    let d88 = [&[0; 28][..], &words(&[1 << 20, 0x2B0])].concat();
    let starts: [(&[u8], &str); 8] = [
        (b"Rar!\x1A\x07\x01\0", "RAR"),
        (b"\x20\0\0\0SignedImage ", "FFU"),
        (b"sprs\0\0\0\x03", "Apple sparse"),
        (b"AFF10\r\n\0", "AFF"),
        (b"HXCPICFE", "HFE"),
        (b"\x0E\x0F\0\x09\0\x01", "MSA"),
        (b"\x1F\x9D\x90", "compress"),
        (&d88, "D88"),
    ];

    for (start, name) in starts {
        run(&[start, &[0; 4096]].concat(), "check")
            .exits(2)
            .says(name);

        let partitioned = Image::new("fat16");
        partitioned.write(0, start);
        partitioned.run("cat HELLO.TXT").ok();
    }
    for start in [b"\x1F\x8B\x08", b"\x1F\x9D\x90"] {
        let volume = Image::new("fat12");
        volume.write(0, start);
        volume.run("cat HELLO.TXT").gives(&content(13));
    }
}

#[test]
fn a_levelled_dump_may_start_with_a_page_of_a_packed_file() {
    let mut dump = flash::levelled(&floppy(), 0);
    put(&mut dump, 0, &gzip(b"<html>"));
    run(&dump, "cat HELLO.TXT").ok().gives(&content(13));
}

#[test]
fn the_limit_of_an_outer_stream_is_not_damage_to_an_inner_one() {
    let floppy = floppy();
    let members: [(&str, &[u8]); 1] = [("card", &floppy)];
    let mut stored = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::none());
    stored.write_all(&floppy).unwrap();

    for inner in [zip(&members), tar(&members), stored.finish().unwrap()] {
        let check = run(&gzip(&inner), "check --unpack-limit 1MiB").exits(2);
        assert!(!check.says("--unpack-limit").stderr.contains("corrupt"));
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_window_that_the_host_cannot_give_is_the_hosts_fault() {
    // No stated size, a window of 2 GiB, and a last block that repeats one byte 512 times.
    let frame = Image::from_bytes(b"\x28\xB5\x2F\xFD\0\xA8\x03\x10\0\0");
    frame.run("check").says("not FAT");

    finish(limited(ONE_GIB_OF_MEMORY).args(["check", frame.name()]))
        .exits(2)
        .says("not enough memory");
}
