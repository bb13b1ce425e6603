//! Seeded keys, clicks and sizes over damaged images. `BROWSE_WALKS` says how many walks.

use std::io::{Seek, SeekFrom, Write};

use fastrand::Rng;
use ratatui::layout::Position;
use tempfile::NamedTempFile;

use super::driver::{Driver, fixture, open_disk};
use crate::base::escape::is_unsafe;
use crate::base::units::{Extent, Offset, is_zero};
use crate::tui::input::Input;
use crate::tui::work::Lane;

const USUAL_WALKS: u64 = 4;
const STEPS: usize = 150;
const SECTOR: u64 = 512;
const KEYS: &str = "\n\n\n\n\n⌫⌫⎋⎋\t\t↑↓↓↓↓↓←→→ 0Gdfe[]zcunNmp:?r";
const PLACES: [&str; 10] = [
    "mbr",
    "gpt",
    "boot",
    "fat",
    "root",
    "fsinfo",
    "/DIR/SUB",
    "/MANY",
    "/DIR/fragmented.bin",
    "/Old photos",
];
const LANES: [Lane; 6] = [
    Lane::Look,
    Lane::Outline,
    Lane::Tree,
    Lane::Study,
    Lane::Task,
    Lane::Panel,
];

/// The sectors of a fixture that are not all zeros, and its size.
struct Sectors {
    used: Vec<(u64, Vec<u8>)>,
    size: u64,
}

impl Sectors {
    fn of(name: &str) -> Self {
        let image = open_disk(&fixture(name)).unwrap().image;
        let size = image.size().unwrap();
        let sectors = Extent::new(Offset(0), size).pieces(SECTOR);
        let read = sectors.map(|it| (it.start.0, image.read(it).unwrap().into_owned()));
        Self {
            used: read.filter(|(_, bytes)| !is_zero(bytes)).collect(),
            size,
        }
    }

    /// Text is spared, so that the damage goes to structures.
    fn damaged(&self, random: &mut Rng) -> NamedTempFile {
        let mut file = NamedTempFile::new().unwrap();
        for (start, bytes) in &self.used {
            let mut bytes = bytes.clone();
            if !bytes.is_ascii() && random.u8(..4) == 0 {
                for _ in 0..random.usize(1..12) {
                    let values = [0, 2, 3, 0x1B, 0xE5, 0xFF, random.u8(..)];
                    let index = random.usize(..bytes.len()) >> random.u8(..3);
                    bytes[index] = random.choice(values).unwrap();
                }
            }
            file.seek(SeekFrom::Start(*start)).unwrap();
            file.write_all(&bytes).unwrap();
        }

        let size = match random.u8(..5) {
            0 => self.some_byte(random),
            _ => self.size,
        };
        file.as_file().set_len(size).unwrap();
        file
    }

    fn some_byte(&self, random: &mut Rng) -> u64 {
        self.used[random.usize(..self.used.len())].0 + random.u64(..SECTOR)
    }
}

fn step(driver: &mut Driver, sectors: &Sectors, random: &mut Rng) {
    let size = driver.state.size;
    let at = Position::new(random.u16(..=size.width), random.u16(..=size.height));
    match random.u8(..40) {
        0 => driver.resize(random.u16(..12), random.u16(..8)),
        1 | 2 => driver.resize(random.u16(30..280), random.u16(5..45)),
        3..=5 => driver.input(Input::Click(at)),
        6 => driver.input(Input::Wheel(at, random.isize(-1..=1))),
        7 | 8 => driver.go(random.choice(PLACES).unwrap()),
        9 | 10 => driver.go(&format!("byte:{}", sectors.some_byte(random))),
        11 => driver.go(&format!("entry:{}", sectors.some_byte(random))),
        12 => driver.keys(
            random
                .choice(["/\te\n", "/\t*\n", "x\n", "g日本←"])
                .unwrap(),
        ),
        13 => {
            // Replies may come in any order, and late.
            let is_slow = random.bool();
            driver.stalled = LANES
                .into_iter()
                .filter(|_| is_slow && random.bool())
                .collect();
            driver.work()
        }
        _ => {
            let keys: Vec<_> = KEYS.chars().collect();
            driver.keys(&random.choice(keys).unwrap().to_string())
        }
    };
}

fn walk_over(name: &str) {
    let walks = std::env::var("BROWSE_WALKS").map_or(USUAL_WALKS, |it| it.parse().unwrap());
    let sectors = Sectors::of(name);

    let mut opened = 0;
    for seed in 0..walks {
        println!("{name}, seed {seed}");
        let mut random = Rng::with_seed(seed);
        let file = sectors.damaged(&mut random);
        let Some(mut driver) = Driver::open(file.path(), &[]) else {
            continue;
        };

        opened += 1;
        for _ in 0..STEPS {
            step(&mut driver, &sectors, &mut random);
            let buffer = driver.buffer();
            assert!(
                !buffer
                    .content
                    .iter()
                    .any(|it| it.symbol().contains(is_unsafe))
            );
            assert!(driver.state.window().contains(driver.state.cursor));
        }
    }
    assert!(opened > 0);
}

#[test]
fn fat12() {
    walk_over("fat12.img");
}

#[test]
fn fat16_in_an_extended_table() {
    walk_over("fat16.img");
}

#[test]
fn fat32_in_a_gpt() {
    walk_over("gpt.img");
}

#[test]
fn exfat() {
    walk_over("exfat.img");
}
