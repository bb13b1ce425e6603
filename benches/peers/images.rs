//! The benchmark's images, made by mkfs.fat and mtools and kept for the next run.
//!
//! Each public function but `scratch` returns the path of its image.

use std::fs::{self, File};
use std::io::{Read, Seek, SeekFrom, Write};
use std::path::Path;

use tempfile::TempDir;

use crate::call::Call;

const SECTOR: usize = 512;
const MIB: usize = 1 << 20;
/// FAT32 counts sectors in 32 bits, so 2 TiB is just out of reach.
const LARGEST_VOLUME: u64 = (2 << 40) - (1 << 20);

// Sizes of a cluster, in bytes.
const SMALL_CLUSTER: usize = 4096;
const LARGE_CLUSTER: usize = 32_768;

const FILES_PER_GROUP: usize = 2500;
const FILES_PER_FOLDER: usize = 100;

// Offsets in the boot sector.
const RESERVED_SECTORS_AT: usize = 0x0E;
const FAT_SECTORS_AT: usize = 0x24;

const FAT_COPIES: u64 = 2;
const END_OF_CHAIN: u32 = 0x0FFF_FFFF;
/// Where the only file of a new volume starts: after the root, which is cluster 2.
const FILE_START: u32 = 3;

/// A temporary folder, in memory where the system has such a place.
pub fn scratch() -> TempDir {
    tempfile::tempdir_in("/dev/shm")
        .or_else(|_| tempfile::tempdir())
        .unwrap()
}

/// Long-named files of up to a cluster each, in groups of 25 directories.
pub fn many_files(count: usize, gib: u64) -> String {
    let groups = count / FILES_PER_GROUP;
    let name = format!("files-{groups}.img");

    cached(&name, gib, SMALL_CLUSTER, |image| {
        let host = scratch();
        let mut random = fastrand::Rng::with_seed(1);
        for group in 0..groups {
            let top = host.path().join(format!("Collection {group:03}"));
            write_group(&top, &mut random);
            copy_in(image, &top);
            fs::remove_dir_all(top).unwrap();
        }
    })
}

/// The same volume after every other group has been deleted.
pub fn half_deleted(count: usize, gib: u64) -> String {
    let groups = count / FILES_PER_GROUP;
    let before = many_files(count, gib);

    made(&format!("half-deleted-{groups}.img"), |image| {
        Call::new("cp", &["--sparse=always", &before, image]).output();
        for group in (1..groups).step_by(2) {
            Call::new(
                "mdeltree",
                &["-i", image, &format!("::/Collection {group:03}")],
            )
            .output();
        }
    })
}

/// A card of 30 GB on which two folders of photographs have been deleted.
pub fn used_card() -> String {
    cached("used-card.img", 28, LARGE_CLUSTER, |image| {
        let host = scratch();
        let mut random = fastrand::Rng::with_seed(4);
        for number in 100..103 {
            let folder = host.path().join(format!("{number}MEDIA"));
            fs::create_dir(&folder).unwrap();
            for shot in 0..1100 {
                let bytes = vec![random.u8(1..); random.usize(40_000..90_000)];
                fs::write(folder.join(format!("IMG_{shot:04}.JPG")), bytes).unwrap();
            }
            copy_in(image, &folder);
        }
        Call::new("mdeltree", &["-i", image, "::/100MEDIA", "::/102MEDIA"]).output();
    })
}

/// A volume without holes, which a search must read all of.
pub fn full(gib: u64) -> String {
    const MIB_OF_A_GIB: usize = 1000;

    cached(&format!("full-{gib}.img"), gib, SMALL_CLUSTER, |image| {
        put_noise(image, MIB_OF_A_GIB * usize::try_from(gib).unwrap())
    })
}

/// A disk of 512 MiB with a FAT partition of 32 MiB at each end and programs between, in xz.
pub fn download() -> String {
    let programs = r#"tar -c --sort=name -C "$(rustc --print sysroot)" lib"#;
    packed_disk("download.img.xz", programs)
}

/// The same with counted numbers between, which pack and unpack far more easily.
pub fn download_of_text() -> String {
    packed_disk("download-of-text.img.xz", "seq 1 70000000")
}

/// `filler` is a shell command that prints what lies around the FAT partitions.
fn packed_disk(name: &str, filler: &str) -> String {
    const SCRIPT: &str = r#"set -e
        disk=$(mktemp) && trap 'rm "$disk"' EXIT
        sh -c "$1" | head -c 512M > "$disk"
        truncate -s 512M "$disk"
        dd if=/dev/zero of="$disk" bs=1M count=1 conv=notrunc
        printf '1M,32M,c\n33M,447M,83\n480M,32M,c\n' | sfdisk "$disk"
        for mib in 1 480; do
            mkfs.fat --offset $((mib * 2048)) -F 16 "$disk" 32768
            seq 1 500000 | mcopy -i "$disk@@${mib}M" - ::/LIST.TXT
        done
        xz -1 -T2 --block-size=24MiB < "$disk" > "$0""#;

    made(name, |path| {
        drop(Call::new("sh", &["-c", SCRIPT, path, filler]).output())
    })
}

/// The largest volume there is, nearly empty.
pub fn huge() -> String {
    cached("huge.img", 2048, LARGE_CLUSTER, |image| put_noise(image, 1))
}

/// One file of 1 GiB, in one piece.
pub fn one_file() -> String {
    cached("one-file.img", 4, SMALL_CLUSTER, |image| {
        put_noise(image, 1024)
    })
}

/// One file whose chain is shuffled afterwards, so that every cluster is a fragment.
pub fn fragmented(mib: usize) -> String {
    let name = format!("fragmented-{mib}.img");

    cached(&name, 4, SMALL_CLUSTER, |image| {
        put_noise(image, mib);
        write_links(image, &shuffled_links(mib * MIB / SMALL_CLUSTER));
    })
}

/// A card that was filled with photographs, and then formatted again.
pub fn formatted_card(mib: usize, gib: u64) -> String {
    cached(
        &format!("photographs-{mib}.img"),
        gib,
        LARGE_CLUSTER,
        |image| {
            let host = scratch();
            let folder = host.path().join("DCIM");
            fs::create_dir(&folder).unwrap();

            let photographs = photographs();
            let mut left = mib * MIB;
            for (number, photograph) in photographs.iter().cycle().enumerate() {
                let Some(rest) = left.checked_sub(photograph.len()) else {
                    break;
                };
                left = rest;
                fs::write(folder.join(format!("IMG{number:05}.JPG")), photograph).unwrap();
            }

            copy_in(image, &folder);
            format(image, LARGE_CLUSTER);
        },
    )
}

/// Debian's mate-backgrounds, encoded as cameras do it.
fn photographs() -> Vec<Vec<u8>> {
    let script = "djpeg \"$0\" | cjpeg -quality 96 -sample 2x1";
    let listing =
        fs::read_dir("/usr/share/backgrounds/mate/nature").expect("mate-backgrounds is needed");

    let mut paths: Vec<_> = listing
        .map(|entry| entry.unwrap().path().display().to_string())
        .collect();
    paths.sort();
    paths
        .iter()
        .map(|path| Call::new("sh", &["-c", script, path]).output())
        .collect()
}

/// Formats and fills the image of this name, unless an earlier run did.
fn cached(name: &str, gib: u64, cluster_size: usize, fill: impl FnOnce(&str)) -> String {
    made(name, |image| {
        let len = (gib << 30).min(LARGEST_VOLUME);
        File::create(image).unwrap().set_len(len).unwrap();
        format(image, cluster_size);
        fill(image);
    })
}

fn made(name: &str, make: impl FnOnce(&str)) -> String {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("bench");
    let path = folder.join(name).display().to_string();
    if Path::new(&path).exists() {
        return path;
    }

    eprintln!("making {name}");
    fs::create_dir_all(&folder).unwrap();
    // It gets its name last, so that an interrupted run leaves nothing that looks finished.
    let unfinished = format!("{path}.new");
    make(&unfinished);

    fs::rename(&unfinished, &path).unwrap();
    path
}

fn format(image: &str, cluster_size: usize) {
    let sectors = (cluster_size / SECTOR).to_string();
    Call::new(
        "mkfs.fat",
        &["-F", "32", "-s", &sectors, "-i", "12345678", image],
    )
    .output();
}

fn copy_in(image: &str, from: &Path) {
    let from = from.display().to_string();
    Call::new("mcopy", &["-s", "-m", "-i", image, &from, "::/"]).output();
}

fn write_group(top: &Path, random: &mut fastrand::Rng) {
    let mut bytes = [0; SMALL_CLUSTER];
    for number in 0..FILES_PER_GROUP {
        let folder = top.join(format!("Album number {:02}", number / FILES_PER_FOLDER));
        fs::create_dir_all(&folder).unwrap();

        random.fill(&mut bytes);
        let take = random.u32(..100_000);
        let size = random.usize(1..=SMALL_CLUSTER);
        let name = format!("{number:04} a recording of take {take}.dat");
        fs::write(folder.join(name), &bytes[..size]).unwrap();
    }
}

/// Adds `/BIG.BIN`, of random bytes.
fn put_noise(image: &str, mib: usize) {
    let host = scratch();
    let path = host.path().join("BIG.BIN");
    let mut file = File::create(&path).unwrap();

    let mut random = fastrand::Rng::with_seed(2);
    let mut block = vec![0; MIB];
    for _ in 0..mib {
        random.fill(&mut block);
        file.write_all(&block).unwrap();
    }
    copy_in(image, &path);
}

/// The FAT's entries from `FILE_START` on, for a chain that starts there and goes on at random.
fn shuffled_links(clusters: usize) -> Vec<u8> {
    let mut order: Vec<u32> = (FILE_START..).take(clusters).collect();
    fastrand::Rng::with_seed(3).shuffle(&mut order[1..]);

    let mut links = vec![END_OF_CHAIN; clusters];
    for &[cluster, next] in order.array_windows() {
        links[(cluster - FILE_START) as usize] = next;
    }
    links.into_iter().flat_map(u32::to_le_bytes).collect()
}

/// Overwrites each FAT from `FILE_START` on.
fn write_links(image: &str, links: &[u8]) {
    let mut file = File::options().read(true).write(true).open(image).unwrap();
    let mut boot = [0; SECTOR];
    file.read_exact(&mut boot).unwrap();
    let reserved = u16::from_le_bytes(*boot[RESERVED_SECTORS_AT..].first_chunk().unwrap());
    let fat_sectors = u32::from_le_bytes(*boot[FAT_SECTORS_AT..].first_chunk().unwrap());

    let within_fat = u64::from(FILE_START) * size_of::<u32>() as u64;
    for copy in 0..FAT_COPIES {
        let lba = u64::from(reserved) + copy * u64::from(fat_sectors);
        file.seek(SeekFrom::Start(lba * SECTOR as u64 + within_fat))
            .unwrap();
        file.write_all(links).unwrap();
    }
}
