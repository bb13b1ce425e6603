//! Whatever is done to a fixture, every command ends with a status of its own and keeps its
//! promises.

use std::collections::BTreeSet;
use std::time::SystemTime;

use crate::support::recipe::STEP;
use crate::support::specimen::{Bench, COMMANDS};
use crate::support::*;

/// For each family.
const RECIPES: u64 = 400;
const MOST_STEPS: usize = 6;

fn size_and_time(path: &str) -> (u64, SystemTime) {
    let metadata = std::fs::metadata(path).unwrap();
    (metadata.len(), metadata.modified().unwrap())
}

fn has_control_besides(text: &str, allowed: &str) -> bool {
    text.contains(|c: char| c.is_control() && !allowed.contains(c))
}

/// Carries a recipe out, asserts what holds for every run, and returns the status.
fn holds_up(bench: &Bench, recipe: &[u8]) -> i32 {
    let words = bench.prepare(recipe);
    let command = words[0].as_str();
    let image = words[1].as_str();
    let context = format!("{words:?} after {recipe:?}");

    let before = size_and_time(image);
    let run = fatinspect(&words);
    assert_eq!(size_and_time(image), before, "{context}");

    // Every status but 0 has its reason, which some give as their output, or by having none.
    if run.status == 2 {
        assert!(run.stderr.contains("fatinspect: error: "), "{context}");
    }
    if run.status != 0 && !["check", "diff", "find", "grep", "readers"].contains(&command) {
        assert!(!run.stderr.is_empty(), "{context}");
    }

    // Only `cat` may pass the image's bytes to a terminal.
    if command != "cat" {
        assert!(!has_control_besides(run.text(), "\n\r"), "{context}");
    }
    assert!(!has_control_besides(&run.stderr, "\n"), "{context}");

    let is_json = words.iter().any(|word| word == "--json");
    if is_json && run.status < 2 && !run.stdout.is_empty() {
        run.json();
    }
    run.status
}

/// Random but for its command, so that the seeds go through all commands in turn.
fn recipe(seed: u64) -> Vec<u8> {
    let mut random = fastrand::Rng::with_seed(seed);
    let steps = random.usize(1..=MOST_STEPS);

    let mut recipe = vec![0; 2 + STEP * steps];
    random.fill(&mut recipe);
    recipe[1] = u8::try_from(seed % COMMANDS.len() as u64).unwrap();
    recipe
}

fn family(name: &str) {
    let bench = Bench::new(&fixture(""), name);

    let mut statuses = BTreeSet::new();
    for seed in 0..RECIPES {
        statuses.insert(holds_up(&bench, &recipe(seed)));
    }

    let all = BTreeSet::from([0, 1, 2]);
    assert_eq!(statuses, all, "the damage is too light or too heavy");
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
