//! What a card is used for, and how it then loses its files.

use super::card::{Card, Writer};
use super::pool::Pool;
use crate::support::*;

pub struct Scenario {
    pub name: &'static str,
    pub writer: Writer,
    pub mib: u64,
    pub format: &'static str,
    pub fill: fn(&mut Card, &Pool),
    pub lose: fn(&mut Card),
}

const FAT16: Scenario = Scenario {
    name: "",
    writer: Writer::FatFs,
    mib: 32,
    format: "mkfs.fat -F 16 -s 8",
    fill: camera,
    lose: |card| card.delete_one_in(1),
};
const FAT32: Scenario = Scenario {
    mib: 70,
    format: "mkfs.fat -F 32 -s 2",
    ..FAT16
};

pub const ALL: [Scenario; 10] = [
    Scenario {
        name: "Camera, deleted",
        ..FAT16
    },
    Scenario {
        name: "Documents by mtools, deleted",
        writer: Writer::Mtools,
        fill: desk,
        ..FAT16
    },
    Scenario {
        name: "Dashcam, deleted",
        fill: dashcam,
        ..FAT32
    },
    Scenario {
        name: "Logger, deleted",
        fill: logger,
        ..FAT16
    },
    Scenario {
        name: "Quick format",
        writer: Writer::Mtools,
        lose: |card| card.format(FAT16.format),
        ..FAT16
    },
    Scenario {
        name: "Format with other clusters",
        fill: desk,
        lose: |card| card.format("mkfs.fat -F 16 -s 32"),
        ..FAT32
    },
    Scenario {
        name: "Format as exFAT",
        lose: |card| card.format("mkfs.exfat -b 4K"),
        ..FAT32
    },
    Scenario {
        name: "Power cut",
        fill: dashcam,
        lose: cut_power,
        ..FAT32
    },
    Scenario {
        name: "FATs wiped",
        writer: Writer::Mtools,
        fill: desk,
        lose: wipe_fats,
        ..FAT16
    },
    Scenario {
        name: "Boot sectors wiped",
        fill: desk,
        lose: wipe_boot_sectors,
        ..FAT32
    },
];

/// Three outings, with some shots deleted after each, so that later ones lie in pieces.
fn camera(card: &mut Card, pool: &Pool) {
    let mut shots = [&pool.photos[..], &pool.films[..3]].concat();
    card.random.shuffle(&mut shots);

    card.make_folder("/DCIM");
    card.make_folder("/DCIM/100MEDIA");
    for outing in shots.chunks(shots.len() / 3) {
        card.delete_one_in(4);
        card.write("/DCIM/100MEDIA", outing, 1);
    }
}

fn desk(card: &mut Card, pool: &Pool) {
    let mut files = [
        &pool.documents[..],
        &pool.photos[..6],
        &pool.logs[..4],
        &pool.films[..2],
    ]
    .concat();
    card.random.shuffle(&mut files);

    card.make_folder("/WORK");
    card.make_folder("/WORK/OLD");
    for (day, folder) in files
        .chunks(files.len() / 3)
        .zip(["/WORK/OLD", "", "/WORK"])
    {
        card.delete_one_in(5);
        card.write(folder, day, 1);
    }
}

/// Two cameras and a track, all at once.
fn dashcam(card: &mut Card, pool: &Pool) {
    card.make_folder("/VIDEO");
    for (films, track) in pool.films.chunks(2).zip(&pool.logs) {
        let turns = card.random.u32(5..12);
        card.write(
            "/VIDEO",
            &[films, std::slice::from_ref(track)].concat(),
            turns,
        );
    }
}

fn logger(card: &mut Card, pool: &Pool) {
    let mut logs = pool.logs.clone();
    card.random.shuffle(&mut logs);

    card.make_folder("/LOGS");
    for together in logs.chunks(3) {
        card.write("/LOGS", together, 150);
    }
}

/// The chains reached the FAT. No entry got its size, and every other one not even its cluster.
fn cut_power(card: &mut Card) {
    card.lose_all();

    let listing = card.image.run("ls /VIDEO --json").ok().json();
    for (nth, entry) in items(&listing["entries"]).iter().enumerate() {
        let slot = integer(&entry["entry_offset"]);
        card.image.set_size(slot, 0);
        if nth % 2 == 0 {
            card.image.set_cluster(slot, 0);
        }
    }
}

fn wipe_fats(card: &mut Card) {
    card.lose_all();
    wipe(&card.image, card.image.fat(0), card.image.fat(2));
}

fn wipe_boot_sectors(card: &mut Card) {
    card.lose_all();
    wipe(&card.image, 0, card.image.fat(0));
}

fn wipe(image: &Image, start: u64, end: u64) {
    image.write(start, &vec![0; usize::try_from(end - start).unwrap()]);
}
