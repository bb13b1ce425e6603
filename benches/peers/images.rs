//! The benchmark's images, made by mkfs.fat and mtools and kept for the next run.

use std::fs::{self, File};
use std::io::{Read, Seek, SeekFrom, Write};
use std::path::Path;

use crate::measure::Call;

pub const FILES_PER_GROUP: usize = 2500;

/// A name for each image, and what fills it once it is formatted.
fn image(name: &str, gib: u64, cluster_sectors: &str, fill: impl FnOnce(&str, &Path)) -> String {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("bench");
    let path = folder.join(name).display().to_string();
    if !Path::new(&path).exists() {
        eprintln!("making {name}");
        let (unfinished, host) = (format!("{path}.new"), crate::scratch());
        fs::create_dir_all(&folder).unwrap();
        // FAT32 counts sectors in 32 bits, so 2 TiB is just out of reach.
        File::create(&unfinished)
            .unwrap()
            .set_len((gib << 30).min((2 << 40) - (1 << 20)))
            .unwrap();
        Call::new(
            "mkfs.fat",
            &[
                "-F",
                "32",
                "-s",
                cluster_sectors,
                "-i",
                "12345678",
                &unfinished,
            ],
        )
        .output();
        fill(&unfinished, host.path());
        fs::rename(&unfinished, &path).unwrap();
    }
    path
}

fn copy_in(image: &str, from: &Path) {
    Call::new(
        "mcopy",
        &["-s", "-m", "-i", image, &from.display().to_string(), "::/"],
    )
    .output();
}

/// Each group is a directory of 25 directories with 100 long-named files of up to 4 KiB each.
pub fn many_files(groups: usize, gib: u64) -> String {
    image(&format!("files-{groups}.img"), gib, "8", |image, host| {
        let (mut random, mut bytes) = (fastrand::Rng::with_seed(1), [0; 4096]);
        for group in 0..groups {
            let top = host.join(format!("Collection {group:03}"));
            for number in 0..FILES_PER_GROUP {
                let folder = top.join(format!("Album number {:02}", number / 100));
                fs::create_dir_all(&folder).unwrap();
                random.fill(&mut bytes);
                let name = format!(
                    "{number:04} a recording of take {}.dat",
                    random.u32(..100_000)
                );
                fs::write(folder.join(name), &bytes[..random.usize(1..=4096)]).unwrap();
            }
            copy_in(image, &top);
            fs::remove_dir_all(top).unwrap();
        }
    })
}

fn put_noise(image: &str, host: &Path, mib: usize) {
    let (path, mut random, mut block) = (
        host.join("BIG.BIN"),
        fastrand::Rng::with_seed(2),
        vec![0; 1 << 20],
    );
    let mut file = File::create(&path).unwrap();
    for _ in 0..mib {
        random.fill(&mut block);
        file.write_all(&block).unwrap();
    }
    copy_in(image, &path);
}

pub fn huge() -> String {
    image("huge.img", 2048, "64", |image, host| {
        put_noise(image, host, 1)
    })
}

pub fn one_file() -> String {
    image("one-file.img", 4, "8", |image, host| {
        put_noise(image, host, 1024)
    })
}

/// One file whose chain is shuffled afterwards, so that every cluster is a fragment.
pub fn fragmented(mib: usize) -> String {
    image(&format!("fragmented-{mib}.img"), 4, "8", |image, host| {
        put_noise(image, host, mib);
        let (mut file, mut boot) = (
            File::options().read(true).write(true).open(image).unwrap(),
            [0; 512],
        );
        file.read_exact(&mut boot).unwrap();
        let reserved = u64::from(u16::from_le_bytes([boot[14], boot[15]]));
        let fat_sectors = u64::from(u32::from_le_bytes(boot[36..40].try_into().unwrap()));

        // The root is cluster 2, and the file keeps its first cluster, 3.
        let mut order: Vec<u32> = (3..).take(mib * 256).collect();
        fastrand::Rng::with_seed(3).shuffle(&mut order[1..]);
        let mut links = vec![0x0FFF_FFFF_u32.to_le_bytes(); order.len()];
        order
            .windows(2)
            .for_each(|pair| links[pair[0] as usize - 3] = pair[1].to_le_bytes());
        for copy in 0..2 {
            file.seek(SeekFrom::Start(
                (reserved + copy * fat_sectors) * 512 + 3 * 4,
            ))
            .unwrap();
            file.write_all(links.as_flattened()).unwrap();
        }
    })
}
