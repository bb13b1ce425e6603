//! Each refusal is one line that names the cause.

use std::process::Stdio;

use crate::support::*;

#[track_caller]
fn refused(run: Run, status: i32, cause: &str) {
    let run = run.exits(status).says(cause);
    assert_eq!(
        (run.stderr.lines().count(), run.stdout.len()),
        (1, 0),
        "{}",
        run.stderr
    );
}

#[test]
fn what_is_not_a_fat_image() {
    let mut ext4 = vec![0; 4096];
    ext4[1080..1082].copy_from_slice(&[0x53, 0xEF]);
    ext4[1120] = 0x40;
    let ntfs = [&b"\xEB\x52\x90NTFS    "[..], &[0; 1024]].concat();
    for command in ["info", "ls", "hexdump", "cat /a", "chain 2"] {
        for (bytes, cause) in [
            (&[][..], "is empty"),
            (&ext4, "holds ext4"),
            (&ntfs, "holds NTFS"),
            (b"hello", "too short"),
            (&[7; 4096], "is not FAT"),
        ] {
            refused(Image::from_bytes(bytes).run(command), 2, cause);
        }
    }
    refused(line("ls fixtures"), 2, "is a directory");
    refused(
        line("ls fixtures/none.img"),
        2,
        "cannot open fixtures/none.img",
    );
}

#[test]
fn what_is_not_on_the_image() {
    refused(
        line("ls fixtures/fat16.img -p 3"),
        2,
        "1 (FAT16), 2 (extended), 5 (zeros), 6 (FAT12)",
    );
    refused(line("ls fixtures/fat12.img -p 2"), 2, "no partition table");
    refused(
        line("cat fixtures/disk.img /MP3S/playlsit.m3u"),
        1,
        "did you mean /MP3S/playlist.m3u?",
    );
    refused(
        line("ls fixtures/fat12.img FLOPPY"),
        1,
        "is the volume label",
    );
    refused(line("cat fixtures/disk.img /MP3S"), 1, "is a directory");
    refused(
        line("chain fixtures/fat12.img 0x5000"),
        1,
        "there is no cluster",
    );
    refused(
        line("hexdump fixtures/fat12.img 99999999"),
        1,
        "past the end",
    );
    refused(
        line("hexdump fixtures/fat12.img fsinfo"),
        1,
        "has no FSInfo",
    );
    refused(
        line("hexdump fixtures/fat12.img lba:x"),
        2,
        "is not a number",
    );
}

#[test]
fn an_unusable_boot_sector_names_its_field() {
    let image = Image::new("fat12");
    image.write(0x0D, &[3]);
    refused(image.run("ls"), 2, "BPB_SecPerClus is 3");
    image.run("hexdump boot").ok().prints("BPB_SecPerClus 3");
}

#[test]
fn a_closed_pipe_is_quiet() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let run = finish(
        command()
            .args(["cat", "fixtures/disk.img", "THISIS~1"])
            .stdout(Stdio::from(writer)),
    );
    assert_eq!((run.status, run.stderr.as_str()), (0, ""));
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error() {
    for args in [
        &["cat", "fixtures/disk.img", "THISIS~1"][..],
        &["ls", "fixtures/disk.img"],
    ] {
        let full = std::fs::File::create("/dev/full").unwrap();
        refused(
            finish(command().args(args).stdout(full)),
            2,
            "cannot write the output",
        );
    }
}
