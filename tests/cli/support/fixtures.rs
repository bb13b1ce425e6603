//! Where the fixtures are, and what `make-volumes.sh` put on them.

use std::path::{Path, PathBuf};

/// Fixtures with the same tree on each width.
pub const WIDTHS: [&str; 3] = ["fat12", "fat16", "fat32"];

/// A cluster that is free on each of them, like those after it.
pub const UNUSED: u64 = 900;

/// The path and size of each file on them, besides those in `/MANY`.
pub const FILES: [(&str, usize); 9] = [
    ("/HELLO.TXT", 13),
    ("/lower.txt", 512),
    ("/A long file name.txt", 5000),
    ("/EMPTY.BIN", 0),
    ("/Grüße 日本語.txt", 700),
    ("/DIR/SUB/deep.bin", 3000),
    ("/DIR/ONE", 1),
    ("/DIR/TWO", 2),
    ("/DIR/fragmented.bin", 4000),
];

/// Byte offsets on the `fat16` fixture, which has an MBR and an extended partition.
pub mod fat16_layout {
    use super::super::offsets::{SECTOR, mbr};

    /// The volume in partition 1.
    pub const PRIMARY: u64 = 2048 * SECTOR;
    /// The volume in partition 6.
    pub const LOGICAL: u64 = 11392 * SECTOR;
    /// The first EBR's link to the next. At 0 it leads back to itself.
    pub const EBR_LINK: u64 = 10240 * SECTOR + mbr::ENTRIES[1] + mbr::START_LBA;
}

/// `FILES`, and then those in `/MANY`.
pub fn all_files() -> impl Iterator<Item = (String, usize)> {
    let named = FILES.map(|(path, size)| (path.to_owned(), size));
    let many = (10..22).map(|size| (format!("/MANY/File number {size}.dat"), size));
    named.into_iter().chain(many)
}

/// What `make-volumes.sh` puts in a file of this size.
pub fn content(size: usize) -> Vec<u8> {
    (0..)
        .flat_map(|line| format!("{size} {line:07}\n").into_bytes())
        .take(size)
        .collect()
}

/// The path of a file in `fixtures/`.
pub fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("fixtures")
        .join(name)
}

/// A file in `fixtures/` as it is stored, not expanded.
pub fn read_fixture(name: &str) -> Vec<u8> {
    std::fs::read(fixture(name)).unwrap()
}
