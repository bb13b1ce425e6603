//! Whatever is done to a fixture, every command ends with a status of its own and keeps its promises.

use crate::support::specimen::{Bench, COMMANDS, STEP};
use crate::support::*;

const RECIPES: u64 = 400;

fn size_and_time(path: &str) -> (u64, std::time::SystemTime) {
    let metadata = std::fs::metadata(path).unwrap();
    (metadata.len(), metadata.modified().unwrap())
}

fn holds_up(bench: &Bench, recipe: &[u8]) -> i32 {
    let words = bench.prepare(recipe);
    let before = size_and_time(&words[1]);
    let run = fatinspect(&words);
    let context = format!("{words:?} after {recipe:?}");
    assert_eq!(size_and_time(&words[1]), before, "{context}");
    assert!(
        run.status < 2 || run.stderr.contains("fatinspect: error: "),
        "{context}"
    );
    assert!(
        run.status == 0 || !run.stderr.is_empty() || ["check", "diff"].contains(&&*words[0]),
        "{context}"
    );
    assert!(
        words[0] == "cat"
            || !run
                .text()
                .contains(|c: char| c.is_control() && !"\n\r".contains(c)),
        "{context}"
    );
    assert!(
        !run.stderr.contains(|c: char| c.is_control() && c != '\n'),
        "{context}"
    );
    if run.status < 2 && !run.stdout.is_empty() && words.iter().any(|word| word == "--json") {
        run.json();
    }
    run.status
}

fn family(name: &str) {
    let (bench, mut statuses) = (Bench::new(&fixture(""), name), [0; 3]);
    for seed in 0..RECIPES {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut recipe = vec![0; 2 + STEP * random.usize(1..=6)];
        random.fill(&mut recipe);
        recipe[1] = u8::try_from(seed % COMMANDS.len() as u64).unwrap();
        statuses[usize::try_from(holds_up(&bench, &recipe)).unwrap()] += 1;
    }
    assert!(
        statuses.iter().all(|&count| count > 0),
        "the damage is too light or too heavy: {statuses:?}"
    );
}

#[test]
fn fat() {
    family("fat");
}

#[test]
fn exfat() {
    family("exfat");
}

#[test]
fn tables() {
    family("tables");
}

#[test]
fn wrappings() {
    family("wrappings");
}
