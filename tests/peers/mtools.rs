//! Seeded random trees, written by mtools and read by both.

use std::collections::BTreeMap;

use crate::support::*;
use crate::tools::{formatted, tool};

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

fn random_name(random: &mut fastrand::Rng, serial: usize) -> String {
    let alphabet: Vec<char> = ["ABCXYZ019", "abcxyz", "aB c.d+é=Жß語"][random.usize(..3)]
        .chars()
        .collect();
    let longest = [4, 12, 60][random.usize(..3)];
    let stem: String = (0..random.usize(..longest))
        .map(|_| alphabet[random.usize(..alphabet.len())])
        .collect();
    format!(
        "{serial}{stem}{}",
        ["_", ".TXT", ".dat", ".jpeg"][random.usize(..4)]
    )
}

/// Fills the image, deleting as it goes so that files fragment. Returns the files that are left.
pub fn random_tree(image: &Image, seed: u64) -> BTreeMap<String, Vec<u8>> {
    let mut random = fastrand::Rng::with_seed(seed);
    let (mut directories, mut files) = (vec![String::new()], BTreeMap::<String, Vec<u8>>::new());
    for serial in 0..70 {
        let path = format!(
            "{}/{}",
            directories[random.usize(..directories.len())],
            random_name(&mut random, serial)
        );
        match random.u8(..10) {
            0 | 1 if path.len() < 120 => {
                tool("mmd", &["-i", image.name(), &format!("::{path}")]);
                directories.push(path);
            }
            2 | 3 if !files.is_empty() => {
                let victim = files
                    .keys()
                    .nth(random.usize(..files.len()))
                    .unwrap()
                    .clone();
                tool("mdel", &["-i", image.name(), &format!("::{victim}")]);
                files.remove(&victim);
            }
            _ => {
                let size = [0, 512, 4096, random.usize(..30_000), random.usize(..30_000)]
                    [random.usize(..5)];
                let bytes: Vec<u8> = (0..size).map(|_| random.u8(..)).collect();
                tool(
                    "mcopy",
                    &[
                        "-i",
                        image.name(),
                        Image::from_bytes(&bytes).name(),
                        &format!("::{path}"),
                    ],
                );
                files.insert(path, bytes);
            }
        }
    }
    files
}

#[test]
fn names_order_and_bytes_agree_with_mtools() {
    for (seed, (kib, options)) in (0..24).zip(GEOMETRIES.into_iter().cycle()) {
        let image = formatted(kib, options);
        let files = random_tree(&image, seed);
        let theirs =
            String::from_utf8(tool("mdir", &["-/", "-b", "-a", "-i", image.name(), "::"])).unwrap();
        let mut theirs: Vec<_> = theirs
            .lines()
            .map(|line| line.trim_start_matches(':').trim_end_matches('/'))
            .collect();
        let listing = image.run("ls -R --format paths --codepage 850").ok();
        let mut ours: Vec<_> = listing.text().lines().collect();
        // mdir lists a directory whole before its children; within each, both keep the disk's order.
        for paths in [&mut theirs, &mut ours] {
            paths.sort_by_key(|path| path.rsplit_once('/').unwrap().0);
        }
        assert_eq!(
            ours.join("\n").to_lowercase(),
            theirs.join("\n").to_lowercase(),
            "seed {seed}"
        );
        for (path, bytes) in files {
            assert!(
                fatinspect(["cat", image.name(), &path, "--codepage", "850"])
                    .ok()
                    .stdout
                    == bytes,
                "seed {seed}: {path}"
            );
        }
    }
}
