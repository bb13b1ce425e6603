//! Real drivers write files from real encoders, the cards lose them, and `recover`, PhotoRec and
//! The Sleuth Kit each give back what they can.
//!
//! `cargo test --test peers recover:: -- --nocapture` prints the figures, and
//! `FIRST_SEED` gives those of other seeds.

mod card;
mod pool;
mod scenarios;

use std::collections::HashSet;
use std::fs;
use std::path::Path;

use tempfile::TempDir;

use crate::support::*;
use crate::tools::attempt;
use card::Card;
use pool::Pool;

const SEEDS: u64 = 2;

#[derive(Default)]
struct Score {
    recoverable: usize,
    exact: usize,
    /// Of those, how many are in `whole/`.
    vouched_for: usize,
    /// Files in `whole/` that were never written.
    wrong: usize,
    photorec: usize,
    sleuth_kit: usize,
    /// What either peer gave.
    either: usize,
}

impl Score {
    fn of(card: &Card) -> Self {
        let image = card.image.name();
        let folder = TempDir::new().unwrap();
        let path = |name: &str| folder.path().join(name).display().to_string();

        let status = fatinspect(["recover", image, "-o", &path("ours")]).status;
        assert!(status < 2, "recover failed");
        attempt("tsk_recover", &["-e", image, &path("tsk")]);
        fs::create_dir(path("photorec")).unwrap();
        let script = "cd \"$0\" && photorec /d found /cmd \"$1\" \
                      partition_none,options,keep_corrupted_file,search";
        assert!(
            attempt("sh", &["-c", script, &path("photorec"), image])
                .status
                .success(),
            "photorec is needed"
        );

        let [whole, ours, photorec, sleuth_kit] =
            ["ours/whole", "ours", "photorec", "tsk"].map(|name| files_in(Path::new(&path(name))));
        let recoverable = card.recoverable();
        let count = |sets: &[&HashSet<Vec<u8>>]| {
            recoverable
                .iter()
                .filter(|&&file| sets.iter().any(|set| set.contains(file)))
                .count()
        };
        Self {
            recoverable: recoverable.len(),
            exact: count(&[&ours]),
            vouched_for: count(&[&whole]),
            wrong: whole
                .iter()
                .filter(|file| !card.lost.contains(file))
                .count(),
            photorec: count(&[&photorec]),
            sleuth_kit: count(&[&sleuth_kit]),
            either: count(&[&photorec, &sleuth_kit]),
        }
    }

    fn add(&mut self, more: &Self) {
        self.recoverable += more.recoverable;
        self.exact += more.exact;
        self.vouched_for += more.vouched_for;
        self.wrong += more.wrong;
        self.photorec += more.photorec;
        self.sleuth_kit += more.sleuth_kit;
        self.either += more.either;
    }

    fn print(&self, name: &str) {
        let Self {
            recoverable,
            exact,
            vouched_for,
            wrong,
            photorec,
            sleuth_kit,
            either,
        } = self;
        println!(
            "| {name} | {recoverable} | {exact} | {vouched_for} | {wrong} \
             | {photorec} | {sleuth_kit} | {either} |"
        );
    }
}

/// The contents of all the files below a folder, which need not exist.
fn files_in(folder: &Path) -> HashSet<Vec<u8>> {
    let entries = walkdir::WalkDir::new(folder).into_iter().flatten();
    let files = entries.filter(|entry| entry.file_type().is_file());
    files.map(|entry| fs::read(entry.path()).unwrap()).collect()
}

#[test]
fn more_comes_back_than_from_both_peers_and_whole_is_right() {
    let first_seed = std::env::var("FIRST_SEED").map_or(0, |seed| seed.parse().unwrap());
    let pools: Vec<_> = (first_seed..first_seed + SEEDS).map(Pool::new).collect();
    println!(
        "| Loss | Files | Exact | In `whole/` | Wrong there | PhotoRec | `tsk_recover` | Either |"
    );

    let mut total = Score::default();
    let mut behind = Vec::new();
    for (nth, scenario) in (0..).zip(&scenarios::ALL) {
        let mut own = Score::default();
        for (seed, pool) in (first_seed..).zip(&pools) {
            let mut card = Card::new(scenario.writer, scenario.mib, seed * 100 + nth);
            card.format(scenario.format);
            (scenario.fill)(&mut card, pool);
            (scenario.lose)(&mut card);
            own.add(&Score::of(&card));
        }

        own.print(scenario.name);
        total.add(&own);
        if own.exact < own.photorec.max(own.sleuth_kit) {
            behind.push(scenario.name);
        }
    }
    total.print("Total");

    assert!(behind.is_empty(), "a peer does better in {behind:?}");
    assert!(total.exact > total.either, "the peers together do as well");
    assert!(
        total.exact * 10 >= total.recoverable * 9,
        "under 90% is exact"
    );
    assert!(
        total.vouched_for * 10 >= total.recoverable * 7,
        "under 70% is whole"
    );
    assert!(
        total.wrong * 200 <= total.vouched_for,
        "over 1 in 200 is wrong"
    );
}
