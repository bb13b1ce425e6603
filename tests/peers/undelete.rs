//! A seeded simulation in which mtools creates, grows and deletes files whose true bytes are known.
//! `cargo test --test peers undelete -- --nocapture` prints the figures.

use std::collections::HashMap;
use std::process::Command;

use serde_json::Value;

use crate::support::*;
use crate::tools::{attempt, formatted, tool};

const STEPS: u64 = 110;
const SEEDS: u64 = 6;

struct Scenario {
    name: &'static str,
    kib: u64,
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

struct Truth {
    bytes: Vec<u8>,
    /// Where they were written: byte offsets and lengths.
    extents: Vec<(u64, u64)>,
}

#[derive(Default)]
struct Score {
    files: u32,
    ours: u32,
    icat: u32,
    likely: u32,
    likely_wrong: u32,
}

/// Returns the last file that each directory slot held.
fn simulate(image: &Image, scenario: &Scenario, seed: u64) -> HashMap<u64, Truth> {
    let (mut random, mut truths, mut live) = (
        fastrand::Rng::with_seed(seed),
        HashMap::new(),
        Vec::<(String, Vec<u8>)>::new(),
    );
    let cluster_size = image.get(0x0D, 1) * 512;
    tool("mmd", &["-i", image.name(), "::/A", "::/B", "::/C"]);
    for step in 0..STEPS {
        let action = if live.len() < 4 { 0 } else { random.u8(..10) };
        let (path, mut bytes) = match action {
            0..6 => (
                format!("/{}/File {step}.dat", ["A", "B", "C"][random.usize(..3)]),
                Vec::new(),
            ),
            _ => live.swap_remove(random.usize(..live.len())),
        };
        if action >= 8 {
            tool("mdel", &["-i", image.name(), &format!("::{path}")]);
            continue;
        }
        // mtools cannot append in place: it grows a file by writing it again.
        let added = if random.u8(..10) == 0 {
            random.u64(1..8) * cluster_size
        } else {
            random.u64(1..10 * cluster_size)
        };
        bytes.extend((0..added).map(|_| random.u8(..)));
        if scenario.windows {
            image.set(512 + 0x1EC, 4, 70_000);
        }
        let (source, clock) = (
            Image::from_bytes(&bytes),
            (1_700_000_000 + step * scenario.tick).to_string(),
        );
        let mut copy = Command::new("mcopy");
        assert!(
            copy.args([
                "-o",
                "-i",
                image.name(),
                source.name(),
                &format!("::{path}")
            ])
            .env("SOURCE_DATE_EPOCH", clock)
            .status()
            .unwrap()
            .success()
        );
        let stat = fatinspect(["stat", image.name(), &path, "--json"])
            .ok()
            .json();
        let extent = |run: &Value| {
            (
                run["lba"].as_u64().unwrap() * 512,
                run["count"].as_u64().unwrap() * cluster_size,
            )
        };
        let extents = stat["runs"]
            .as_array()
            .unwrap()
            .iter()
            .map(extent)
            .collect();
        truths.insert(
            stat["entry_offset"].as_u64().unwrap(),
            Truth {
                bytes: bytes.clone(),
                extents,
            },
        );
        live.push((path, bytes));
    }
    for (path, _) in live.iter().filter(|_| random.bool()) {
        tool("mdel", &["-i", image.name(), &format!("::{path}")]);
    }
    for &slot in truths.keys().filter(|&&slot| {
        scenario.windows && image.read(slot, 1) == [0xE5] && image.read(slot + 11, 1) != [0x0F]
    }) {
        image.set(slot + 0x14, 2, 0);
    }
    truths
}

/// Scores files whose clusters still hold their bytes, and all files.
fn score(image: &Image, truths: &HashMap<u64, Truth>, scores: &mut [&mut [Score; 2]; 2]) {
    let listing = image.run("ls -R --deleted --json").ok().json();
    for entry in listing["entries"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|entry| entry["deleted"] == true && entry["kind"] == "file")
    {
        let slot = entry["entry_offset"].as_u64().unwrap();
        let truth = &truths[&slot];
        let on_disk: Vec<u8> = truth
            .extents
            .iter()
            .flat_map(|&(at, len)| image.read(at, len))
            .collect();
        let ours = image.run(&format!("cat entry:{slot}"));
        let (right, likely) = (ours.stdout == truth.bytes, entry["recovery"] == "likely");
        assert_eq!(ours.status == 0, likely);
        let inode = (slot - image.fat(2)) / 32 + 3;
        let icat = attempt("icat", &["-r", image.name(), &inode.to_string()]).stdout == truth.bytes;
        for score in scores
            .iter_mut()
            .flat_map(|pair| &mut pair[usize::from(!on_disk.starts_with(&truth.bytes))..])
        {
            score.files += 1;
            score.ours += u32::from(right);
            score.icat += u32::from(icat);
            score.likely += u32::from(likely);
            score.likely_wrong += u32::from(likely && !right);
        }
    }
}

fn print(name: &str, scores: &[Score; 2]) {
    for (
        which,
        Score {
            files,
            ours,
            icat,
            likely,
            likely_wrong,
        },
    ) in ["not written over", "all"].into_iter().zip(scores)
    {
        let share = |count: &u32| f64::from(*count) * 100.0 / f64::from(*files);
        println!(
            "| {name} | {which} | {files} | {:.1}% | {:.1}% | {likely_wrong} of {likely} |",
            share(ours),
            share(icat)
        );
    }
}

#[test]
fn more_is_recovered_than_by_icat_and_likely_is_right() {
    let first_seed = std::env::var("FIRST_SEED").map_or(0, |seed| seed.parse().unwrap());
    let mut total = <[Score; 2]>::default();
    println!(
        "| Volume | Deleted files | Count | Exact | Exact by `icat -r` | `likely` but wrong |"
    );
    for scenario in &SCENARIOS {
        let mut own = <[Score; 2]>::default();
        for seed in first_seed..first_seed + SEEDS {
            let image = formatted(scenario.kib, scenario.options);
            score(
                &image,
                &simulate(&image, scenario, seed * 1000 + scenario.kib + scenario.tick),
                &mut [&mut own, &mut total],
            );
        }
        print(scenario.name, &own);
    }
    print("Total", &total);
    assert!(total[0].ours * 4 > total[0].icat * 5);
    assert!(total[0].likely_wrong * 100 <= total[0].likely && total[0].likely * 2 > total[0].files);
}
