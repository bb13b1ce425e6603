//! Puts each trial before the real FatFs, Linux, U-Boot and GRUB, and has them read its files.
//! `readers` must give the same verdict, and name the same files.

mod fatfs;
mod grub;
mod linux;
mod machine;
#[path = "../../cli/readers/trials.rs"]
mod trials;
mod u_boot;
#[path = "../../cli/readers/volumes.rs"]
mod volumes;

use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use serde_json::Value;

use crate::ovmf::disks;
use crate::support::*;
use trials::Trial;

static TRIALS: LazyLock<Vec<Trial>> = LazyLock::new(trials::all);
/// What `readers` says of each, with FatFs's defaults.
static REPORTS: LazyLock<Vec<Value>> = LazyLock::new(|| reports(""));

/// What `.ci/run` has unpacked.
fn unpacked(name: &str) -> PathBuf {
    let path = Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("target/readers")
        .join(name);
    assert!(path.exists(), "{path:?} is needed: run .ci/fetch-readers");
    path
}

fn own_source(name: &str) -> String {
    format!("{}/tests/peers/readers/{name}", env!("CARGO_MANIFEST_DIR"))
}

fn reports(options: &str) -> Vec<Value> {
    let report = |trial: &Trial| {
        let run = trial.volume.image.run(&format!("readers --json {options}"));
        serde_json::from_slice(&run.stdout).unwrap_or_else(|_| Value::from(run.stderr))
    };
    TRIALS.iter().map(report).collect()
}

/// The CRC of what a reader gave for each of a trial's paths. `None` if it mounted nothing.
type Answer = Option<Vec<Option<u32>>>;

/// Reads a line of `trial` and then, if it mounted, `mounted` and a CRC or `-` for each path.
fn parse(line: &str) -> Answer {
    let (_, crcs) = line.split_once("mounted")?;
    let crc = |word| u32::from_str_radix(word, 16).ok();
    Some(crcs.split_whitespace().map(crc).collect())
}

/// The verdict, and the paths that were misread.
fn real_outcome<'t>(trial: &'t Trial, answer: &Answer) -> (&'static str, Vec<&'t str>) {
    let Some(crcs) = answer else {
        return ("refuses", Vec::new());
    };
    assert_eq!(crcs.len(), trial.volume.files.len(), "{}", trial.name);

    let files = trial.volume.files.iter().zip(crcs);
    let wrong = files.filter(|((_, bytes), crc)| bytes.as_deref().map(crc32fast::hash) != **crc);
    let paths: Vec<_> = wrong.map(|((path, _), _)| path.as_str()).collect();
    (
        if paths.is_empty() {
            "reads"
        } else {
            "misreads"
        },
        paths,
    )
}

fn agrees(trial: &Trial, row: &Value, verdict: &str, wrong: &[&str]) -> bool {
    if row["verdict"] != verdict {
        return false;
    }

    // A directory stands for all that is in it, but need not lose all.
    let named = column(&row["files"], "path");
    let is_named = |path: &str| named.iter().any(|it| it.eq_ignore_ascii_case(path));
    let is_covered = |path: &str| {
        is_named(path) || is_named("/") || is_named("/DIR") && path.starts_with("/DIR/")
    };
    trial.volume.files.iter().all(|(path, _)| {
        if wrong.contains(&path.as_str()) {
            is_covered(path)
        } else {
            !is_named(path)
        }
    })
}

fn assert_agreement(reader: &str, title: &str, reports: &[Value], answers: &[Answer]) {
    assert_eq!(answers.len(), TRIALS.len());
    let mut verdicts = Vec::new();
    let mut disagreements = Vec::new();

    for ((trial, report), answer) in TRIALS.iter().zip(reports).zip(answers) {
        let (verdict, wrong) = real_outcome(trial, answer);
        verdicts.push(verdict);

        let rows = report["readers"].as_array();
        let row = rows.and_then(|rows| rows.iter().find(|row| row["name"] == reader));
        match row {
            Some(row) if agrees(trial, row, verdict, &wrong) => {}
            Some(row) => disagreements.push(format!(
                "{}: {title} {verdict} {wrong:?}, not {} {:?}: {}",
                trial.name,
                row["verdict"],
                column(&row["files"], "path"),
                row["reason"]
            )),
            None => disagreements.push(format!("{}: {title} {verdict}, not {report}", trial.name)),
        }
    }

    let count = |verdict| verdicts.iter().filter(|&&it| it == verdict).count();
    let [reads, misreads, refuses] = ["reads", "misreads", "refuses"].map(count);
    println!(
        "{title}: {} volumes; reads {reads}, misreads {misreads}, refuses {refuses}",
        verdicts.len()
    );
    assert!(disagreements.is_empty(), "{}", disagreements.join("\n"));
}
