//! Times fatinspect beside the fastest peer for each job, after checking that both do the same work.
//!
//! `cargo bench` runs all; `cargo bench -- check` only the jobs with that word in their name.

mod images;
mod measure;

use std::collections::BTreeSet;
use std::path::Path;

use measure::{Call, in_turn};
use serde_json::Value;
use tempfile::TempDir;

/// In memory where the system has such a folder.
fn scratch() -> TempDir {
    tempfile::tempdir_in("/dev/shm")
        .or_else(|_| tempfile::tempdir())
        .unwrap()
}

fn race(job: &str, ours: &Call, (name, peer): (&str, &Call), reset: &dyn Fn()) {
    let [our_time, peer_time, ratio] = in_turn([ours, peer], reset);
    let [(our_peak, faults), (peer_peak, _)] = [ours, peer].map(|call| {
        reset();
        call.footprint()
    });
    println!(
        "| {job} | {our_time:.2} ms | `{name}` | {peer_time:.2} ms | {ratio:.2}x | {our_peak:.0} MiB, {faults} faults | {peer_peak:.0} MiB |"
    );
}

fn list(job: &str, image: &str, recursive: bool) {
    let (ours, theirs): (&[&str], &[&str]) = if recursive {
        (&["-R"], &["-/"])
    } else {
        (&[], &[])
    };
    let ours = |more: &[&str]| Call::ours(&[&["ls", image, "/"], ours, more].concat());
    let theirs = |more: &[&str]| {
        Call::new(
            "mdir",
            &[theirs, more, &["-a", "-i", image, "::/"]].concat(),
        )
    };
    let paths = |call: Call| -> BTreeSet<String> {
        call.text()
            .lines()
            .map(|line| line.trim_matches([':', '/']).to_owned())
            .collect()
    };
    assert!(
        paths(ours(&["--format", "paths"])) == paths(theirs(&["-b"])),
        "the listings differ"
    );
    race(
        job,
        &ours(&[]),
        (
            if recursive { "mdir -/ -a" } else { "mdir -a" },
            &theirs(&[]),
        ),
        &|| (),
    );
}

fn check(job: &str, image: &str) {
    let peer = Call::new("fsck.fat", &["-n", image]);
    let report: Value =
        serde_json::from_slice(&Call::ours(&["check", image, "--json"]).output()).unwrap();
    let count = |key: &str| report["volumes"][0][key].as_u64().unwrap();
    let (entries, used, all) = (
        count("files") + count("directories"),
        count("used_clusters"),
        count("clusters"),
    );
    assert!(
        peer.text()
            .contains(&format!("{entries} files, {used}/{all} clusters")),
        "the counts differ"
    );
    race(
        job,
        &Call::ours(&["check", image]),
        ("fsck.fat -n", &peer),
        &|| (),
    );
}

fn cat(job: &str, image: &str) {
    let (ours, peer) = (
        Call::ours(&["cat", image, "/BIG.BIN"]),
        Call::new("7zz", &["e", "-so", image, "BIG.BIN"]),
    );
    assert!(ours.output() == peer.output(), "the bytes differ");
    race(job, &ours.piped(), ("7zz e -so", &peer.piped()), &|| ());
}

fn emptied(folder: &Path) {
    std::fs::remove_dir_all(folder)
        .and_then(|()| std::fs::create_dir(folder))
        .unwrap();
}

fn extract(job: &str, image: &str) {
    let folders = [scratch(), scratch()];
    let [first, second] = folders
        .each_ref()
        .map(|folder| folder.path().display().to_string());
    let ours = Call::ours(&["extract", image, "-o", &first]);
    let peer = Call::new("mcopy", &["-s", "-m", "-i", image, "::/", &second]);
    for call in [&ours, &peer, &Call::new("diff", &["-r", &first, &second])] {
        call.output();
    }
    race(job, &ours, ("mcopy -s -m", &peer), &|| {
        folders.iter().for_each(|folder| emptied(folder.path()))
    });
}

/// One command on a job and on ten times that job. The larger must also run in 64 MiB of heap.
fn growth(job: &str, command: &[&str], images: [String; 2]) {
    let [small, large] =
        images.map(|image| Call::ours(&[&command[..1], &[&image], &command[1..]].concat()).piped());
    let [small_time, large_time, ratio] = in_turn([&small, &large], &|| ());
    let [(small_peak, _), (large_peak, _)] = [&small, &large].map(Call::footprint);
    in_64_mib(&large);
    println!(
        "| {job} | {small_time:.2} ms | {large_time:.2} ms | {ratio:.1}x | {small_peak:.0} MiB | {large_peak:.0} MiB |"
    );
}

fn in_64_mib(call: &Call) {
    call.under(&["sh", "-c", "ulimit -d 65536 && exec \"$@\"", "sh"])
        .time();
}

type Job<'a> = (&'a str, &'a dyn Fn(&str));

fn table(header: &str, jobs: &[Job]) {
    let wanted: Vec<_> = std::env::args()
        .skip(1)
        .filter(|word| !word.starts_with('-'))
        .collect();
    let jobs: Vec<_> = jobs
        .iter()
        .filter(|(name, _)| wanted.iter().all(|word| name.contains(word)))
        .collect();
    if !jobs.is_empty() {
        println!(
            "\n{header}\n|{}",
            "---|".repeat(header.matches('|').count() - 1)
        );
    }
    jobs.iter().for_each(|(name, run)| run(name));
}

fn main() {
    let files = || images::many_files(100_000 / images::FILES_PER_GROUP, 4);
    let tenfold = || {
        [
            files(),
            images::many_files(1_000_000 / images::FILES_PER_GROUP, 8),
        ]
    };
    let fragments = || [100, 1000].map(images::fragmented);
    table(
        "| Job | fatinspect | Peer | Its time | Speed-up | Our peak | Its peak |",
        &[
            ("`ls -R`, 100,000 files", &|job| list(job, &files(), true)),
            ("`check`, 100,000 files", &|job| check(job, &files())),
            ("`check`, 2 TiB", &|job| {
                check(job, &images::huge());
                in_64_mib(&Call::ours(&["check", &images::huge()]));
            }),
            ("`cat`, 1 GiB into a pipe", &|job| {
                cat(job, &images::one_file())
            }),
            ("`extract`, 100,000 files", &|job| extract(job, &files())),
            ("`ls /`, 2 TiB", &|job| list(job, &images::huge(), false)),
        ],
    );
    table(
        "| Job | Time | At ten times | Growth | Peak | At ten times |",
        &[
            ("`ls -R`, from 100,000 files", &|job| {
                growth(job, &["ls", "-R"], tenfold())
            }),
            ("`ls -R --json`, from 100,000 files", &|job| {
                growth(job, &["ls", "-R", "--json"], tenfold())
            }),
            ("`check`, from 100,000 files", &|job| {
                growth(job, &["check"], tenfold())
            }),
            ("`check`, from 25,600 fragments", &|job| {
                growth(job, &["check"], fragments())
            }),
            ("`cat`, from 25,600 fragments", &|job| {
                growth(job, &["cat", "/BIG.BIN"], fragments())
            }),
        ],
    );
}
