//! FatFs, compiled with several versions of its `ffconf.h`, which `readers` is given too.

use std::fs;

use super::{REPORTS, TRIALS, Trial, assert_agreement, own_source, parse, reports, unpacked};
use crate::tools::tool;

/// The real header, with these options changed.
fn configured(options: &[(&str, u32)]) -> String {
    let header = fs::read_to_string(unpacked("fatfs/ffconf.h")).unwrap();
    let changed = |line: &str| {
        let name = line.strip_prefix("#define ")?.split_whitespace().next()?;
        let (_, value) = options.iter().find(|(option, _)| *option == name)?;
        Some(format!("#define {name} {value}"))
    };
    let lines = header
        .lines()
        .map(|line| changed(line).unwrap_or_else(|| line.to_owned()));
    lines.collect::<Vec<_>>().join("\r\n")
}

fn assert_build_agrees(title: &str, options: &[(&str, u32)], is_default: bool) {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name).to_str().unwrap().to_owned();
    for name in ["ff.c", "ff.h", "ffunicode.c", "diskio.h"] {
        fs::copy(unpacked("fatfs").join(name), path(name)).unwrap();
    }
    fs::write(path("ffconf.h"), configured(options)).unwrap();

    let [program, ff, unicode] = ["fatfs", "ff.c", "ffunicode.c"].map(path);
    tool(
        "cc",
        &[
            "-I",
            &path(""),
            "-o",
            &program,
            &own_source("fatfs.c"),
            &ff,
            &unicode,
        ],
    );

    let ask = |trial: &Trial| {
        let volume = &trial.volume;
        let sector = volume.shape.sector.to_string();
        let mut args = vec![volume.image.name(), &sector];
        args.extend(volume.files.iter().map(|(path, _)| path.as_str()));
        parse(&String::from_utf8(tool(&program, &args)).unwrap())
    };
    let answers: Vec<_> = TRIALS.iter().map(ask).collect();

    if is_default {
        assert_agreement("fatfs", title, &REPORTS, &answers);
    } else {
        let reports = reports(&format!("--ffconf {}", path("ffconf.h")));
        assert_agreement("fatfs", title, &reports, &answers);
    }
}

#[test]
fn fatfs_agrees_with_its_defaults() {
    let defaults = [("FF_CODE_PAGE", 932), ("FF_MAX_SS", 512)];
    assert_build_agrees("FatFs by default", &defaults, true);
}

#[test]
fn fatfs_agrees_as_fatfs_ng_builds_it() {
    assert_build_agrees("FatFs as in fatfs-ng", &[], false);
}

#[test]
fn fatfs_agrees_with_everything_on() {
    let options = [
        ("FF_LFN_UNICODE", 2),
        ("FF_FS_EXFAT", 1),
        ("FF_LBA64", 1),
        ("FF_MAX_LFN", 64),
    ];
    assert_build_agrees("FatFs with exFAT, GPT and UTF-8", &options, false);
}

#[test]
fn fatfs_agrees_without_long_names() {
    let options = [("FF_USE_LFN", 0), ("FF_CODE_PAGE", 932)];
    assert_build_agrees("FatFs without long names", &options, false);
}
