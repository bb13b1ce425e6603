//! Seeded random trees, written by mtools and read by both.

use crate::random_tree::random_tree;
use crate::support::*;
use crate::tools::{formatted, tool};

const SEEDS: u64 = 24;

/// The size of each volume in KiB, with the options for mkfs.fat.
const GEOMETRIES: [(u64, &str); 8] = [
    (1440, "-F 12"),
    (8192, "-F 12 -s 8 -f 1"),
    (16_384, "-F 16 -s 1"),
    (65_536, "-F 16 -S 2048 -s 2"),
    (300_000, "-F 16 -s 128"),
    (40_000, "-F 32 -s 1"),
    (300_000, "-F 32 -S 4096 -s 1"),
    (600_000, "-F 32 -S 1024 -s 8 -f 1"),
];

/// Makes listings comparable: mdir lists a directory whole before its children, and has its own
/// idea of case. Within each directory both keep the disk's order, and so does this.
fn by_directory<'a>(paths: impl Iterator<Item = &'a str>) -> String {
    let mut paths: Vec<_> = paths.collect();
    paths.sort_by_key(|path| path.rsplit_once('/').unwrap().0);
    paths.join("\n").to_lowercase()
}

fn their_listing(image: &Image) -> String {
    let output = tool("mdir", &["-/", "-b", "-a", "-i", image.name(), "::"]);
    let text = String::from_utf8(output).unwrap();
    let paths = text
        .lines()
        .map(|line| line.trim_start_matches(':').trim_end_matches('/'));
    by_directory(paths)
}

fn our_listing(image: &Image) -> String {
    let run = image.run("ls -R --format paths --codepage 850").ok();
    by_directory(run.text().lines())
}

#[test]
fn names_order_and_bytes_agree_with_mtools() {
    for (seed, (kib, options)) in (0..SEEDS).zip(GEOMETRIES.into_iter().cycle()) {
        let image = formatted(kib, options);
        let files = random_tree(&image, seed);

        assert_eq!(our_listing(&image), their_listing(&image), "seed {seed}");
        for (path, bytes) in files {
            let cat = fatinspect(["cat", image.name(), &path, "--codepage", "850"]).ok();
            assert!(cat.stdout == bytes, "seed {seed}: {path}");
        }
    }
}
