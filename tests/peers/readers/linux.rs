//! Debian's kernel, booted once with all the trials and `init.c` in its initramfs.

use std::fs::{self, File};
use std::io::Write;

use rustix::fs::{SeekFrom, seek};

use super::machine::Machine;
use super::volumes::EXFAT;
use super::{REPORTS, TRIALS, Trial, assert_agreement, own_source, parse, unpacked};
use crate::tools::tool;

/// Each after those that it needs.
const MODULES: [&str; 7] = [
    "loop",
    "nls_cp437",
    "nls_ascii",
    "nls_utf8",
    "fat",
    "vfat",
    "exfat",
];

/// In the form that `init.c` describes. The holes of the image are left out.
fn pack(trial: &Trial, packed: &mut Vec<u8>) {
    let volume = &trial.volume;
    let file = File::open(volume.image.path()).unwrap();
    let mut pieces = Vec::new();
    let mut end = 0;
    while let Ok(start) = seek(&file, SeekFrom::Data(end)) {
        end = seek(&file, SeekFrom::Hole(start)).unwrap();
        pieces.push((start, end - start));
    }

    let driver = if volume.shape.bits == EXFAT {
        "exfat"
    } else {
        "vfat"
    };
    let (partition, size, paths) = (trial.partition, volume.image.len(), volume.files.len());
    writeln!(
        packed,
        "{driver} {partition} {size} {} {paths}",
        pieces.len()
    )
    .unwrap();
    for (start, len) in pieces {
        writeln!(packed, "{start} {len}").unwrap();
        packed.extend(volume.image.read(start, len));
    }
    for (path, _) in &volume.files {
        writeln!(packed, "{path}").unwrap();
    }
}

/// Adds a program to an archive in cpio's "newc" format.
fn add_to_cpio(archive: &mut Vec<u8>, name: &str, bytes: &[u8]) {
    const EXECUTABLE_FILE: usize = 0o100_755;

    archive.extend(b"070701");
    for field in [
        0,
        EXECUTABLE_FILE,
        0,
        0,
        1,
        0,
        bytes.len(),
        0,
        0,
        0,
        0,
        name.len() + 1,
        0,
    ] {
        write!(archive, "{field:08X}").unwrap();
    }
    for part in [format!("{name}\0").as_bytes(), bytes] {
        archive.extend(part);
        archive.resize(archive.len().next_multiple_of(4), 0);
    }
}

#[test]
fn linux_agrees() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name).to_str().unwrap().to_owned();
    tool(
        "cc",
        &["-O2", "-static", "-o", &path("init"), &own_source("init.c")],
    );

    let mut packed = Vec::new();
    TRIALS.iter().for_each(|trial| pack(trial, &mut packed));
    let mut archive = Vec::new();
    add_to_cpio(&mut archive, "init", &fs::read(path("init")).unwrap());
    add_to_cpio(&mut archive, "trials", &packed);
    for name in MODULES {
        let module = fs::read(unpacked(&format!("linux/{name}.ko"))).unwrap();
        add_to_cpio(&mut archive, name, &module);
    }
    add_to_cpio(&mut archive, "TRAILER!!!", &[]);
    fs::write(path("initramfs"), archive).unwrap();

    let kernel = unpacked("linux/vmlinuz").to_str().unwrap().to_owned();
    let options = format!(
        "console=ttyS0 loglevel=1 panic=-1 cryptomgr.notests -- {}",
        MODULES.join(" ")
    );
    let args = [
        "-kernel",
        &kernel,
        "-initrd",
        &path("initramfs"),
        "-append",
        &options,
    ];
    let log = Machine::start(&args.map(str::to_owned))
        .until("all done")
        .unwrap();

    let lines = log.lines().filter(|line| line.starts_with("trial"));
    assert_agreement(
        "linux",
        "Linux",
        &REPORTS,
        &Vec::from_iter(lines.map(parse)),
    );
}
