//! Images built to make a reader loop, recurse or allocate without end.

use std::io::Read;
use std::process::Stdio;

use crate::support::specimen::{COMMANDS, arguments};
use crate::support::*;

/// Each must end by itself, and on Linux within 64 MiB of heap: `finish` fails on any signal.
fn survives_every_command(image: &Image, intact: &str) {
    for line in COMMANDS {
        let out = tempfile::tempdir().unwrap();
        let words = arguments(
            line,
            image.name(),
            &format!("fixtures/{intact}.img"),
            out.path().to_str().unwrap(),
        );
        let run = finish(limited().args(words).stdout(Stdio::null()));
        assert!(run.status < 2 || run.stderr.contains("error: "), "{line}");
        remove_deep(out.path());
    }
}

fn limited() -> std::process::Command {
    if !cfg!(target_os = "linux") {
        return command();
    }
    let mut shell = std::process::Command::new("sh");
    shell.args([
        "-c",
        "ulimit -d 65536 && exec \"$0\" \"$@\"",
        env!("CARGO_BIN_EXE_fatinspect"),
    ]);
    shell.current_dir(env!("CARGO_MANIFEST_DIR"));
    shell
}

/// The standard library would recurse once a level, on a test's small stack.
fn remove_deep(folder: &std::path::Path) {
    let remove = || std::fs::remove_dir_all(folder);
    std::thread::scope(|scope| {
        drop(
            std::thread::Builder::new()
                .stack_size(64 << 20)
                .spawn_scoped(scope, remove),
        )
    });
}

fn directory_entry(name: &[u8], cluster: u64) -> Vec<u8> {
    let mut slot = [name, &[b' '; 11][name.len()..], &[0x10], &[0; 20]].concat();
    slot[0x1A..0x1C].copy_from_slice(&cluster.to_le_bytes()[..2]);
    slot
}

/// `/DIR/SUB` leads to `levels` directories in a row, each of which lists the next under all the names.
fn nested(levels: u64, names: &[&[u8]]) -> Image {
    let (image, first) = (Image::new("fat32"), 1000);
    image.set(image.entry("SUB ") + 0x1A, 2, first);
    let (mut parent, mut clusters) = (image.first_cluster("DIR "), Vec::new());
    for own in first..first + levels {
        let children = names
            .iter()
            .filter(|_| own + 1 < first + levels)
            .flat_map(|name| directory_entry(name, own + 1));
        clusters.extend(
            [directory_entry(b".", own), directory_entry(b"..", parent)]
                .concat()
                .into_iter()
                .chain(children),
        );
        clusters.resize(clusters.len().next_multiple_of(512), 0);
        parent = own;
    }
    image.write(image.cluster(first), &clusters);
    let marks = END.to_le_bytes()[..4].repeat(clusters.len() / 512);
    (0..2).for_each(|copy| image.write(image.fat(copy) + first * 4, &marks));
    image
}

#[test]
fn twenty_thousand_levels_are_refused_at_the_limit() {
    let image = nested(20_000, &[b"D"]);
    let listing = image
        .run("ls -R --format paths")
        .exits(1)
        .says("2,048 directories deep");
    assert_eq!(
        listing
            .text()
            .lines()
            .map(|path| path.matches('/').count())
            .max(),
        Some(2049)
    );
    image.run("check").exits(1).prints("directory-too-deep");
    survives_every_command(&image, "fat32");
    image.write(image.entry("DIR "), &[0xE5]);
    survives_every_command(&image, "fat32");
}

#[test]
fn a_shared_subtree_is_read_once() {
    let image = nested(100, &[b"A", b"B", b"C"]);
    assert_eq!(
        image.run("ls -R /DIR/SUB --json").exits(1).json()["directories"],
        3 * 99
    );
    image.run("check").exits(1).prints("chain-cross-link");
    survives_every_command(&image, "fat32");
}

#[test]
fn four_gib_on_five_clusters_gives_five_clusters() {
    for name in WIDTHS {
        let image = Image::new(name);
        image.link(image.first_cluster("ALONGF") + 4, END);
        image.set(image.entry("ALONGF") + 0x1C, 4, 0xFFFF_FFFF);
        assert_eq!(
            image
                .run("cat ALONGF~1.TXT")
                .exits(1)
                .says("4,294,967,295")
                .stdout,
            content(5000)[..5 * 512]
        );
        survives_every_command(&image, name);
    }
}

#[test]
fn loops_in_chains_directories_and_ebrs_at_once() {
    let image = Image::new("fat16");
    for name in ["DIR ", "MANY ", "ALONGF", "FRAGME"] {
        image.link(image.first_cluster(name), image.first_cluster(name));
    }
    image.set(image.entry("SUB ") + 0x1A, 2, image.first_cluster("DIR "));
    image.set(10240 * 512 + 0x1D6, 4, 0);
    let codes = column(
        &image.run("check --json").exits(1).json()["findings"],
        "code",
    );
    for code in ["chain-loop", "directory-loop", "partition-table"] {
        assert!(
            codes.contains(&code.to_owned()),
            "{code} is not in {codes:?}"
        );
    }
    survives_every_command(&image, "fat16");
}

#[test]
fn counts_of_all_ones() {
    for (name, offsets) in [
        ("fat32", &[0x20][..]),
        ("fat32", &[0x24]),
        ("fat32", &[0x20, 0x2C]),
        ("gpt", &[512 + 80, 512 + 84]),
        ("fat16", &[0x1CA, 0x1DA]),
        ("exfat", &[0x48, 0x4C, 0x5C, 12 * 512 + 0x5C]),
    ] {
        let image = Image::new(name);
        offsets.iter().for_each(|&at| image.set(at, 4, 0xFFFF_FFFF));
        assert_ne!(image.run("check").status, 0, "{name} {offsets:?}");
        survives_every_command(&image, name);
    }
}

#[test]
#[cfg(unix)]
fn an_image_that_is_cut_while_it_is_mapped() {
    let (deep, long) = (nested(2000, &[b"D"]), Image::new("fat32"));
    (1000..20_000)
        .for_each(|cluster| long.link(cluster, if cluster == 19_999 { END } else { cluster + 1 }));
    long.set(long.entry("HELLO") + 0x1A, 6, (19_000 * 512) << 16 | 1000);
    for (image, words) in [
        (deep, &["ls", "-R"][..]),
        (long, &["cat", "HELLO.TXT"]),
        (Image::new("fat32"), &["hexdump", "--all", "-n9MiB"]),
    ] {
        let mut child = command()
            .args([words[0], image.name()])
            .args(&words[1..])
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        // The output is far longer than a pipe holds, so the program waits here with most of the image unread.
        child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
        image.cut(512);
        let output = child.wait_with_output().unwrap();
        assert_eq!(output.status.code(), Some(2));
        assert!(
            String::from_utf8(output.stderr)
                .unwrap()
                .contains("the image was cut short")
        );
    }
}

#[test]
fn an_image_that_ends_within_a_sector() {
    let image = Image::new("fat12");
    image.cut(image.cluster(20) + 77);
    assert_eq!(image.run("scan --json").json()["volumes"][0]["offset"], 0);
    survives_every_command(&image, "fat12");
}

#[test]
fn a_gpt_that_lists_one_volume_without_end() {
    let image = Image::new("gpt");
    image.write(1024, &image.read(1024, 128).repeat(8000));
    image.set(512 + 80, 4, 8000);
    image.write(image.len() - 512, &[0; 512]);
    image.run("info").exits(1).says("more than 1024 partitions");
    image.run("check").exits(1);
}

#[test]
fn sixteen_tib_of_one_word_in_a_few_bytes() {
    let mut file = std::fs::read(fixture("fat12.img")).unwrap();
    let blocks = 0xFFFF_FFFF - 1440u32;
    file.extend(
        [0xCAC2, blocks, 16, 0x1234_5678]
            .into_iter()
            .flat_map(u32::to_le_bytes),
    );
    let image = Image::from_bytes(&file);
    image.set(16, 4, 0xFFFF_FFFF);
    image.set(20, 4, image.get(20, 4) + 1);
    image.run("check").ok();
    survives_every_command(&image, "fat12");
}

fn vdi() -> Image {
    Image::from_bytes(&stored::gunzip(
        &std::fs::read(fixture("wrapped/disk.vdi.gz")).unwrap(),
    ))
}

#[test]
fn a_container_that_claims_an_exbibyte() {
    let image = vdi();
    image.set(0x170, 8, 1 << 60);
    image.run("scan").exits(1).says("stopped at byte");
    survives_every_command(&image, "fat16");
}

#[test]
fn a_container_whose_table_names_one_block_again_and_again() {
    let (image, entries) = (vdi(), 1 << 20);
    let table = [image.read(image.get(0x154, 4), 32), vec![0; 4 << 20]].concat();
    image.set(0x154, 4, image.len());
    image.write(image.len(), &table);
    image.set(0x180, 4, entries);
    image.set(0x170, 8, entries << 20);
    image
        .run("check")
        .exits(1)
        .prints("its tables list more data than it holds");
}

#[test]
fn deleted_entries_under_a_vast_path() {
    let image = nested(1000, &[b"LONGNAMEDIR"]);
    let mut deleted = directory_entry(b"\xE5", 0);
    deleted[11] = 0;
    (1000..1999).for_each(|cluster| image.write(image.cluster(cluster) + 96, &deleted.repeat(12)));
    image
        .run("ls -R --deleted")
        .exits(2)
        .says("too many deleted entries");
    survives_every_command(&image, "fat32");
}

#[test]
fn entries_that_all_name_one_long_chain_do_not_fill_the_disk() {
    let (image, out) = (Image::new("fat12"), tempfile::tempdir().unwrap());
    (100..2100)
        .for_each(|cluster| image.link(cluster, if cluster == 2099 { END } else { cluster + 1 }));
    for nth in 0..200 {
        let (mut slot, at) = (
            directory_entry(format!("F{nth}").as_bytes(), 100),
            image.fat(2) + (nth + 1) * 32,
        );
        slot[11] = 0;
        image.write(at, &slot);
        image.set(at + 0x1C, 4, 2000 * 512);
    }
    let report = image
        .run(&format!("extract --json -o {}", out.path().display()))
        .exits(1)
        .json();
    assert_eq!(
        (report["files"].as_u64(), report["bytes"].as_u64()),
        (Some(200), Some(6 * 2000 * 512))
    );
}
