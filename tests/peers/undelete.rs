//! A seeded simulation in which mtools creates, grows and deletes files whose true bytes are known.
//!
//! `cargo test --test peers undelete -- --nocapture` prints the figures, and `FIRST_SEED` gives
//! those of other seeds.

use std::collections::HashMap;
use std::process::Command;

use fastrand::Rng;

use crate::random_tree::pick;
use crate::support::*;
use crate::tools::{attempt, formatted, mtool, tool};

const STEPS: u64 = 110;
const SEEDS: u64 = 6;
/// With fewer live files than this, a step always creates one.
const FEWEST_FILES: usize = 4;
/// The time of the first step, in seconds since 1970.
const START_TIME: u64 = 1_700_000_000;
/// A cluster whose number needs the high word.
const HIGH_CLUSTER: u64 = 70_000;

struct Scenario {
    name: &'static str,
    kib: u64,
    /// For mkfs.fat.
    options: &'static str,
    /// Seconds between two steps. With 0, times say nothing about order.
    tick: u64,
    /// Start above cluster 65,535 and zero the high word on deletion, as Windows does.
    windows: bool,
}

const SCENARIOS: [Scenario; 4] = [
    Scenario {
        name: "FAT12",
        kib: 1440,
        options: "-F 12",
        tick: 60,
        windows: false,
    },
    Scenario {
        name: "FAT16",
        kib: 16_384,
        options: "-F 16 -s 4",
        tick: 60,
        windows: false,
    },
    Scenario {
        name: "FAT16, clock stopped",
        kib: 16_384,
        options: "-F 16 -s 2",
        tick: 0,
        windows: false,
    },
    Scenario {
        name: "FAT32, high word zeroed",
        kib: 120_000,
        options: "-F 32 -s 1",
        tick: 60,
        windows: true,
    },
];

enum Step {
    Create,
    Grow,
    Delete,
}

struct LiveFile {
    path: String,
    bytes: Vec<u8>,
}

/// What a file held, and where that was written.
struct Truth {
    bytes: Vec<u8>,
    extents: Vec<Area>,
}

impl Truth {
    fn is_still_on(&self, image: &Image) -> bool {
        let read = |extent: &Area| image.read(extent.start, extent.len);
        let on_disk: Vec<u8> = self.extents.iter().flat_map(read).collect();
        on_disk.starts_with(&self.bytes)
    }
}

/// The last file that each directory slot held, by the slot's offset.
type Truths = HashMap<u64, Truth>;

struct Simulation<'a> {
    image: &'a Image,
    scenario: &'a Scenario,
    cluster_size: u64,
    random: Rng,
    live: Vec<LiveFile>,
    truths: Truths,
}

fn simulate(image: &Image, scenario: &Scenario, seed: u64) -> Truths {
    tool("mmd", &["-i", image.name(), "::/A", "::/B", "::/C"]);
    let mut simulation = Simulation {
        image,
        scenario,
        cluster_size: image.get(boot::SECTORS_PER_CLUSTER, 1) * SECTOR,
        random: Rng::with_seed(seed),
        live: Vec::new(),
        truths: Truths::new(),
    };

    for step in 0..STEPS {
        simulation.take_step(step);
    }
    simulation.delete_about_half();
    if scenario.windows {
        simulation.zero_high_words();
    }
    simulation.truths
}

impl Simulation<'_> {
    fn take_step(&mut self, step: u64) {
        match self.draw_step() {
            Step::Create => {
                let directory = pick(&mut self.random, &["A", "B", "C"]);
                let path = format!("/{directory}/File {step}.dat");
                let bytes = Vec::new();
                self.grow(LiveFile { path, bytes }, step);
            }
            Step::Grow => {
                let file = self.take_any();
                self.grow(file, step);
            }
            Step::Delete => {
                let file = self.take_any();
                mtool("mdel", self.image, &file.path);
            }
        }
    }

    fn draw_step(&mut self) -> Step {
        if self.live.len() < FEWEST_FILES {
            return Step::Create;
        }
        match self.random.u8(..10) {
            0..6 => Step::Create,
            6..8 => Step::Grow,
            _ => Step::Delete,
        }
    }

    fn take_any(&mut self) -> LiveFile {
        let index = self.random.usize(..self.live.len());
        self.live.swap_remove(index)
    }

    /// mtools cannot append in place: it grows a file by writing it again.
    fn grow(&mut self, mut file: LiveFile, step: u64) {
        let by_whole_clusters = self.random.u8(..10) == 0;
        let added = if by_whole_clusters {
            self.random.u64(1..8) * self.cluster_size
        } else {
            self.random.u64(1..10 * self.cluster_size)
        };
        for _ in 0..added {
            file.bytes.push(self.random.u8(..));
        }

        self.copy_in(&file, START_TIME + step * self.scenario.tick);
        self.record(&file);
        self.live.push(file);
    }

    fn copy_in(&self, file: &LiveFile, time: u64) {
        if self.scenario.windows {
            self.image.set(fsinfo::NEXT_FREE, 4, HIGH_CLUSTER);
        }

        let source = Image::from_bytes(&file.bytes);
        let target = format!("::{}", file.path);
        let status = Command::new("mcopy")
            .args(["-o", "-i", self.image.name(), source.name(), &target])
            .env("SOURCE_DATE_EPOCH", time.to_string())
            .status()
            .unwrap();
        assert!(status.success());
    }

    fn record(&mut self, file: &LiveFile) {
        let args = ["stat", self.image.name(), &file.path, "--json"];
        let stat = fatinspect(args).ok().json();

        let mut extents = Vec::new();
        for run in items(&stat["runs"]) {
            let start = integer(&run["lba"]) * SECTOR;
            let len = integer(&run["count"]) * self.cluster_size;
            extents.push(Area::new(start, len));
        }

        let slot = integer(&stat["entry_offset"]);
        let bytes = file.bytes.clone();
        self.truths.insert(slot, Truth { bytes, extents });
    }

    fn delete_about_half(&mut self) {
        for file in &self.live {
            if self.random.bool() {
                mtool("mdel", self.image, &file.path);
            }
        }
    }

    fn zero_high_words(&self) {
        for &slot in self.truths.keys() {
            let is_deleted = self.image.byte(slot) == dirent::DELETED;
            // A later file may have taken the slot for its long name.
            let is_long_name = self.image.byte(slot + dirent::ATTRIBUTES) == dirent::LONG_NAME;
            if is_deleted && !is_long_name {
                self.image.set(slot + dirent::CLUSTER_HIGH, 2, 0);
            }
        }
    }
}

/// How one deleted file fared.
struct Attempt {
    /// Its clusters still hold its bytes.
    intact: bool,
    ours_exact: bool,
    icat_exact: bool,
    rated_likely: bool,
}

/// Has both programs recover every deleted file.
fn recover_all(image: &Image, truths: &Truths) -> Vec<Attempt> {
    let listing = image.run("ls -R --deleted --json").ok().json();

    let mut attempts = Vec::new();
    for entry in items(&listing["entries"]) {
        if entry["deleted"] != true || entry["kind"] != "file" {
            continue;
        }
        let slot = integer(&entry["entry_offset"]);
        let truth = &truths[&slot];
        let rated_likely = entry["recovery"] == "likely";

        let ours = image.run(&format!("cat entry:{slot}"));
        assert_eq!(ours.status == 0, rated_likely);

        attempts.push(Attempt {
            intact: truth.is_still_on(image),
            ours_exact: ours.stdout == truth.bytes,
            icat_exact: icat(image, slot) == truth.bytes,
            rated_likely,
        });
    }
    attempts
}

fn icat(image: &Image, slot: u64) -> Vec<u8> {
    // The Sleuth Kit numbers the slots after the FATs from here.
    const FIRST_INODE: u64 = 3;

    let inode = FIRST_INODE + (slot - image.root()) / SLOT;
    attempt("icat", &["-r", image.name(), &inode.to_string()]).stdout
}

#[derive(Default)]
struct Score {
    files: u32,
    ours: u32,
    icat: u32,
    likely: u32,
    likely_wrong: u32,
}

impl Score {
    fn add(&mut self, attempt: &Attempt) {
        self.files += 1;
        self.ours += u32::from(attempt.ours_exact);
        self.icat += u32::from(attempt.icat_exact);
        self.likely += u32::from(attempt.rated_likely);
        self.likely_wrong += u32::from(attempt.rated_likely && !attempt.ours_exact);
    }

    fn cells(&self) -> String {
        let share = |count: u32| f64::from(count) * 100.0 / f64::from(self.files);
        format!(
            "{} | {:.1}% | {:.1}% | {} of {}",
            self.files,
            share(self.ours),
            share(self.icat),
            self.likely_wrong,
            self.likely
        )
    }
}

#[derive(Default)]
struct Scores {
    intact: Score,
    all: Score,
}

impl Scores {
    fn add(&mut self, attempt: &Attempt) {
        self.all.add(attempt);
        if attempt.intact {
            self.intact.add(attempt);
        }
    }

    fn print(&self, name: &str) {
        println!("| {name} | not written over | {} |", self.intact.cells());
        println!("| {name} | all | {} |", self.all.cells());
    }
}

#[test]
fn more_is_recovered_than_by_icat_and_likely_is_right() {
    let first_seed = std::env::var("FIRST_SEED").map_or(0, |seed| seed.parse().unwrap());
    println!(
        "| Volume | Deleted files | Count | Exact | Exact by `icat -r` | `likely` but wrong |"
    );

    let mut total = Scores::default();
    for scenario in &SCENARIOS {
        let mut own = Scores::default();
        for seed in first_seed..first_seed + SEEDS {
            let image = formatted(scenario.kib, scenario.options);
            // Each scenario gets a history of its own.
            let truths = simulate(&image, scenario, seed * 1000 + scenario.kib + scenario.tick);
            for attempt in recover_all(&image, &truths) {
                own.add(&attempt);
                total.add(&attempt);
            }
        }
        own.print(scenario.name);
    }
    total.print("Total");

    let Score {
        files,
        ours,
        icat,
        likely,
        likely_wrong,
    } = total.intact;
    assert!(ours * 4 > icat * 5, "not a quarter more than icat");
    assert!(likely_wrong * 100 <= likely, "over 1% of `likely` is wrong");
    assert!(likely * 2 > files, "no more than half is `likely`");
}
