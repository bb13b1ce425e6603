//! Each refusal is one line that names the cause.

use crate::support::*;

/// Asserts the status, one line with the cause on standard error, and no output.
#[track_caller]
fn refused(run: Run, status: i32, cause: &str) {
    let run = run.exits(status).says(cause).gives(b"");
    assert_eq!(run.stderr.lines().count(), 1, "{}", run.stderr);
}

/// Just enough of a superblock to be told from ext2 and ext3.
fn ext4() -> Vec<u8> {
    const SUPERBLOCK: usize = 1024;
    const MAGIC: usize = SUPERBLOCK + 0x38;
    const INCOMPATIBLE_FEATURES: usize = SUPERBLOCK + 0x60;
    const EXTENTS: u8 = 0x40;

    let mut bytes = vec![0; 4096];
    bytes[MAGIC..][..2].copy_from_slice(&[0x53, 0xEF]);
    bytes[INCOMPATIBLE_FEATURES] = EXTENTS;
    bytes
}

#[test]
fn what_is_not_a_fat_image() {
    let ntfs = [&b"\xEB\x52\x90NTFS    "[..], &[0; 1024]].concat();
    for command in ["info", "ls", "hexdump", "cat /a", "chain 2"] {
        let on = |bytes: &[u8]| Image::from_bytes(bytes).run(command);
        refused(on(&[]), 2, "is empty");
        refused(on(&ext4()), 2, "holds ext4");
        refused(on(&ntfs), 2, "holds NTFS");
        refused(on(b"hello"), 2, "too short");
        refused(on(&[7; 4096]), 2, "is not FAT");
    }

    refused(line("ls fixtures"), 2, "is a directory");
    let missing = line("ls fixtures/none.img");
    refused(missing, 2, "cannot open fixtures/none.img");
}

#[test]
fn what_is_not_on_the_image() {
    let partitions = "1 (FAT16), 2 (extended), 5 (zeros), 6 (FAT12)";
    refused(line("ls fixtures/fat16.img -p 3"), 2, partitions);
    refused(line("ls fixtures/fat12.img -p 2"), 2, "no partition table");

    let misspelled = line("cat fixtures/disk.img /MP3S/playlsit.m3u");
    refused(misspelled, 1, "did you mean /MP3S/playlist.m3u?");
    refused(line("cat fixtures/disk.img /MP3S"), 1, "is a directory");

    let at = |command, place| fatinspect([command, "fixtures/fat12.img", place]);
    refused(at("ls", "FLOPPY"), 1, "is the volume label");
    refused(at("chain", "0x5000"), 1, "there is no cluster");
    refused(at("hexdump", "99999999"), 1, "past the end");
    refused(at("hexdump", "fsinfo"), 1, "has no FSInfo");
    refused(at("hexdump", "lba:x"), 2, "is not a number");
}

#[test]
fn an_unusable_boot_sector_names_its_field() {
    let image = Image::new("fat12");
    image.write(boot::SECTORS_PER_CLUSTER, &[3]);

    refused(image.run("ls"), 2, "BPB_SecPerClus is 3");
    image.run("hexdump boot").ok().prints("BPB_SecPerClus 3");
}

#[test]
fn a_closed_pipe_is_quiet() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);

    let args = ["cat", "fixtures/disk.img", "THISIS~1"];
    let run = finish(command().args(args).stdout(writer)).ok();

    assert_eq!(run.stderr, "");
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error() {
    for typed in ["cat fixtures/disk.img THISIS~1", "ls fixtures/disk.img"] {
        let full = std::fs::File::create("/dev/full").unwrap();

        let run = finish(command().args(typed.split(' ')).stdout(full));

        refused(run, 2, "cannot write the output");
    }
}
