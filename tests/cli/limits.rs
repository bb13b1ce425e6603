//! The limits of `docs/reference.md`, each at the limit and one past it, and the limits of the
//! host.
//!
//! Those of partition tables, containers and expectations are tested beside their formats.
#![cfg(target_os = "linux")]

use std::io::{Read, Write};
use std::path::Path;
use std::process::{Command, Stdio};

use flate2::Compression;
use flate2::write::GzEncoder;

use crate::hostile::{NEST_START, VDI_DISK_SIZE, nested, remove_deep, vdi};
use crate::support::*;

/// `nested` starts its directories below /DIR, with /DIR/SUB as the first.
const LEVELS_ABOVE_NEST: u64 = 1;

/// Runs `COMMAND IMAGE ARGS...` under a limit of the shell.
fn within(limit: &str, image: &Image, line: &str) -> Run {
    let mut words = split_words(line);
    words.insert(1, image.name().to_owned());
    finish(limited(limit).args(words))
}

fn capped(image: &Image, line: &str) -> Run {
    within(ONE_GIB_OF_MEMORY, image, line)
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn count_files(folder: &Path) -> usize {
    let entries = walkdir::WalkDir::new(folder)
        .into_iter()
        .map(Result::unwrap);
    entries.filter(|entry| entry.file_type().is_file()).count()
}

#[test]
fn directories_inside_one_another() {
    const LIMIT: u64 = 2048;

    let at_limit = nested(LIMIT - LEVELS_ABOVE_NEST, &[b"D"]);
    capped(&at_limit, "ls -R --format paths").ok();

    let past_limit = nested(LIMIT + 1 - LEVELS_ABOVE_NEST, &[b"D"]);
    capped(&past_limit, "ls -R --format paths")
        .exits(1)
        .says("2,048 directories deep");
    capped(&past_limit, "check")
        .exits(1)
        .prints("directory-too-deep");
}

#[test]
fn the_length_of_a_path() {
    // In code page 437 these take three bytes of UTF-8 and two.
    const BLOCK: u8 = 0xDB;
    const CEDILLA: u8 = 0x80;
    const LEVELS: u64 = 937;

    let image = nested(LEVELS, &[&[BLOCK; 11]]);
    let longest = |run: &Run| run.text().lines().map(str::len).max();
    let listing = capped(&image, "ls -R --format paths")
        .exits(1)
        .says("32,767 bytes");
    assert_eq!(longest(&listing), Some(32_768));

    let last_entry = image.cluster(NEST_START + LEVELS - 2) + 2 * SLOT;
    image.write(last_entry, &[CEDILLA]);
    assert_eq!(
        longest(&capped(&image, "ls -R --format paths").ok()),
        Some(32_767)
    );
}

#[test]
fn wrappings_inside_one_another() {
    let mut bytes = Image::new("fat12").bytes();
    for _ in 0..4 {
        bytes = gzip(&bytes);
    }
    capped(&Image::from_bytes(&bytes), "cat /HELLO.TXT")
        .ok()
        .gives(&content(13));

    let five_deep = Image::from_bytes(&gzip(&bytes));
    capped(&five_deep, "cat /HELLO.TXT")
        .exits(2)
        .says("wrapped more than 4 deep");
}

#[test]
fn what_a_stream_unpacks_to() {
    let disk = Image::new("fat12").bytes();
    let image = Image::from_bytes(&gzip(&disk));

    capped(&image, &format!("check --unpack-limit {}", disk.len())).ok();
    for command in ["check", "info", "cat /HELLO.TXT"] {
        let line = format!("{command} --unpack-limit {}", disk.len() - 1);
        capped(&image, &line)
            .exits(2)
            .says("--unpack-limit raises that");
    }
}

#[test]
fn the_volumes_that_scan_passes() {
    // A boot sector and the start of its FAT are enough to be found.
    let floppy = Image::new("fat12");
    let start = floppy.read(0, floppy.fat(0) + SECTOR);
    let scan = |count: usize| {
        let image = Image::from_bytes(&start.repeat(count));
        image.cut(image.len() + floppy.len());
        capped(&image, "scan --json")
    };

    let at_limit = scan(256).ok();
    assert_eq!(at_limit.text().matches("\"from_backup\"").count(), 256);
    scan(257).exits(1).says("after 256 volumes");
}

#[test]
fn the_unreadable_bytes_that_scan_passes() {
    const LIMIT: u64 = 4 << 30;

    // Its table covers only its true size, so what it claims beyond that cannot be read.
    let image = vdi();
    let true_size = image.get(VDI_DISK_SIZE, 8).next_multiple_of(1 << 20);

    image.set(VDI_DISK_SIZE, 8, true_size + LIMIT);
    let at_limit = capped(&image, "scan").exits(1).says("is passed over");
    assert!(
        !at_limit.stderr.contains("stopped at byte"),
        "{}",
        at_limit.stderr
    );

    image.set(VDI_DISK_SIZE, 8, true_size + LIMIT + SECTOR);
    capped(&image, "scan")
        .exits(1)
        .says("after 4 GiB that cannot be read");
}

#[test]
fn what_extract_writes_of_files_that_share_clusters() {
    const FIRST: u64 = 100;
    /// Half of the floppy, so that eight such files are four times its size.
    const CLUSTERS: u64 = 1440;

    let extract = |files: u64| {
        let image = Image::new("fat12");
        image.link_run(FIRST..FIRST + CLUSTERS);
        let slots = image.root();
        image.write(slots, &[0; 2 * SECTOR_LEN]);
        for nth in 0..files {
            image.write(
                slots + nth * SLOT,
                &dirent::new(format!("F{nth}").as_bytes(), 0, FIRST),
            );
            image.set_size(slots + nth * SLOT, CLUSTERS * SECTOR);
        }

        let out = tempfile::tempdir().unwrap();
        capped(&image, &format!("extract -o {}", out.path().display())).exits(1)
    };

    assert!(!extract(8).stderr.contains("times the volume's size"));
    assert_eq!(
        extract(9)
            .stderr
            .matches("4 times the volume's size")
            .count(),
        1
    );
}

#[test]
fn deleted_entries_under_a_long_path() {
    const LEVELS: u64 = 800;
    /// `/DIR/SUB`, and `/LONGNAME.DIR` for each level below it, and `/?X`.
    const LONGEST_PATH: u64 = 8 + 13 * (LEVELS - 1) + 3;
    const LIMIT: u64 = (16 << 20) / (LONGEST_PATH - 4096);
    const FREE_SLOTS: u64 = 12;

    let image = nested(LEVELS, &[b"LONGNAMEDIR"]);
    let deleted_before = integer(&image.run("ls -R --deleted --json").json()["deleted_entries"]);
    let delete = |nth: u64| {
        let level = LEVELS - 1 - nth / FREE_SLOTS;
        let slot = image.cluster(NEST_START + level) + (3 + nth % FREE_SLOTS) * SLOT;
        image.write(slot, &dirent::new(&[dirent::DELETED, b'X'], 0, 0));
    };

    for nth in 0..LIMIT - deleted_before {
        delete(nth);
    }
    capped(&image, "ls --deleted").ok();

    delete(LIMIT - deleted_before);
    capped(&image, "ls --deleted")
        .exits(2)
        .says("too many deleted entries");
}

#[test]
fn extract_needs_few_open_files() {
    let image = Image::new("fat12");
    let out = tempfile::tempdir().unwrap();

    within(
        "-n 14",
        &image,
        &format!("extract -o {}", out.path().display()),
    )
    .ok();

    assert_eq!(count_files(out.path()), all_files().count());
}

#[test]
fn a_tree_deeper_than_the_open_files_allow_blames_the_host() {
    let image = nested(100, &[b"D"]);
    let out = tempfile::tempdir().unwrap();

    let line = format!("extract -o {}", out.path().display());
    within("-n 32", &image, &line)
        .exits(2)
        .says("Too many open files");

    assert_eq!(count_files(out.path()), all_files().count() - 1);
    remove_deep(out.path());
}

#[test]
fn the_work_is_done_where_no_thread_can_be_started() {
    let image = Image::new("fat32");
    let out = tempfile::tempdir().unwrap();
    let out_name = out.path().to_str().unwrap();

    for words in [&["check", "--strict"][..], &["extract", "-o", out_name]] {
        // A thread's stack is mapped when it starts, and one of this size cannot be.
        let mut command = limited(ONE_GIB_OF_MEMORY);
        command.env("RUST_MIN_STACK", "2000000000");
        finish(command.args(words).arg(image.name())).ok();
    }

    assert_eq!(count_files(out.path()), all_files().count());
}

#[test]
fn a_lack_of_memory_is_an_error_that_blames_the_host() {
    // Each deleted entry is remembered with its path, which is long here.
    let image = nested(300, &[b"LONGNAMEDIR"]);
    let deleted = dirent::new(&[dirent::DELETED, b'X'], 0, 0).repeat(12);
    for cluster in NEST_START..NEST_START + 299 {
        image.write(image.cluster(cluster) + 3 * SLOT, &deleted);
    }

    capped(&image, "ls --deleted").ok();
    within("-d 4096", &image, "ls --deleted")
        .exits(2)
        .says("no more memory");
}

#[test]
fn a_picture_can_go_into_a_pipe() {
    let image = Image::new("fat12");

    image.run("map --svg /dev/stdout").ok().prints("</svg>");

    let folder = tempfile::tempdir().unwrap();
    let pipe = folder.path().join("pipe");
    assert!(
        Command::new("mkfifo")
            .arg(&pipe)
            .status()
            .unwrap()
            .success()
    );
    let reader = std::thread::spawn({
        let pipe = pipe.clone();
        move || std::fs::read_to_string(pipe).unwrap()
    });
    image.run(&format!("map --svg {}", pipe.display())).ok();
    assert!(reader.join().unwrap().ends_with("</svg>\n"));
}

#[test]
fn an_output_that_does_not_block_is_waited_for() {
    let image = Image::new("fat12");
    let arguments = ["hexdump", image.name(), "0", "-n", "1MiB", "--all"];
    let (mut reader, writer) = std::os::unix::net::UnixStream::pair().unwrap();
    writer.set_nonblocking(true).unwrap();

    let output = Stdio::from(std::os::fd::OwnedFd::from(writer));
    let mut child = command().args(arguments).stdout(output).spawn().unwrap();

    // Reading it a few bytes at a time keeps it full.
    let mut text = Vec::new();
    let mut sip = [0; 16];
    while let got @ 1.. = reader.read(&mut sip).unwrap() {
        text.extend_from_slice(&sip[..got]);
    }

    assert!(child.wait().unwrap().success());
    assert!(text == fatinspect(arguments).stdout);
}
