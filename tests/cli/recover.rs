//! `recover` gives back lost files of real formats, and vouches only for those that are right.

use std::fs;
use std::path::Path;

use serde_json::Value;
use tempfile::TempDir;

use crate::support::*;

/// An empty FAT12 floppy with clusters of one sector, on which files are laid out by hand.
struct Card {
    image: Image,
    slots_used: u64,
}

/// What is left of a file besides its bytes.
#[derive(Clone, Copy, PartialEq)]
enum Left {
    Live,
    DeletedEntry,
    EntryWithoutChain,
    ChainAndEntryWithoutSize,
    ChainOnly,
    Nothing,
}

impl Card {
    fn new() -> Self {
        const FAT_HEAD: u64 = 3;

        let image = Image::new("fat12");
        let (first_fat, second_fat, len) = (image.fat(0), image.fat(1), image.len());
        let head = image.read(first_fat, FAT_HEAD);
        image.cut(first_fat);
        image.cut(len);
        image.write(first_fat, &head);
        image.write(second_fat, &head);
        Self {
            image,
            slots_used: 0,
        }
    }

    fn put(
        &mut self,
        name: &[u8; 11],
        bytes: &[u8],
        clusters: impl IntoIterator<Item = u64>,
        left: Left,
    ) {
        let clusters: Vec<_> = clusters
            .into_iter()
            .take(bytes.len().div_ceil(SECTOR_LEN))
            .collect();
        for (&cluster, piece) in clusters.iter().zip(bytes.chunks(SECTOR_LEN)) {
            self.image
                .write(self.image.cluster(cluster), &[0; SECTOR_LEN]);
            self.image.write(self.image.cluster(cluster), piece);
        }

        if matches!(
            left,
            Left::Live | Left::ChainAndEntryWithoutSize | Left::ChainOnly
        ) {
            for (nth, &cluster) in clusters.iter().enumerate() {
                self.image
                    .link(cluster, clusters.get(nth + 1).copied().unwrap_or(END));
            }
        }
        if !matches!(left, Left::ChainOnly | Left::Nothing) {
            let size = if left == Left::ChainAndEntryWithoutSize {
                0
            } else {
                bytes.len()
            };
            let slot = self.add_entry(name, clusters[0], size);
            if left == Left::DeletedEntry {
                self.image.write(slot, &[dirent::DELETED]);
            }
        }
    }

    fn add_entry(&mut self, name: &[u8; 11], first: u64, size: usize) -> u64 {
        let slot = self.image.root() + self.slots_used * SLOT;
        self.slots_used += 1;
        self.image
            .write(slot, &dirent::new(name, dirent::ARCHIVE, first));
        self.image.set_size(slot, size as u64);
        slot
    }

    /// Every file that was written, by its path. Each is held to what the JSON says of it.
    fn recover(&self, options: &str, status: i32) -> Vec<(String, Vec<u8>)> {
        let folder = TempDir::new().unwrap();
        let line = format!("recover -o {} --json {options}", folder.path().display());
        let report = self.image.run(&line).exits(status).json();
        let read = |file| self.written(folder.path(), file);
        items(&report["files"]).iter().map(read).collect()
    }

    fn written(&self, folder: &Path, file: &Value) -> (String, Vec<u8>) {
        let path = file["path"].as_str().unwrap();
        let bytes = fs::read(folder.join(path)).unwrap();

        let on_disk = |run: &Value| {
            self.image
                .read(integer(&run["offset"]), integer(&run["length"]))
        };
        assert!(
            items(&file["runs"])
                .iter()
                .flat_map(on_disk)
                .eq(bytes.iter().copied())
        );
        assert_eq!(integer(&file["size"]), bytes.len() as u64);
        assert!(path.starts_with(file["verdict"].as_str().unwrap()));
        (path.to_owned(), bytes)
    }
}

fn sample(name: &str) -> Vec<u8> {
    read_fixture(&format!("content/{name}"))
}

fn noise(seed: u64, len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    fastrand::Rng::with_seed(seed).fill(&mut bytes);
    bytes
}

fn log(seed: u64) -> Vec<u8> {
    let mut random = fastrand::Rng::with_seed(seed);
    let line =
        |nth: u64| format!("{},{:.2}\n", 90_000 * seed + 5 * nth, 20.0 + random.f64()).into_bytes();
    (0..700).flat_map(line).collect()
}

/// `run` clusters at a time, with `gap` between them.
fn in_turns(first: u64, run: u64, gap: u64) -> impl Iterator<Item = u64> {
    (0..).map(move |nth| first + nth / run * (run + gap) + nth % run)
}

#[track_caller]
fn assert_files(found: &[(String, Vec<u8>)], due: &[(&str, &[u8])]) {
    let paths: Vec<_> = found.iter().map(|(path, _)| path.as_str()).collect();
    assert_eq!(paths, due.iter().map(|&(path, _)| path).collect::<Vec<_>>());
    for ((path, bytes), (_, due)) in found.iter().zip(due) {
        assert!(bytes == due, "{path} has other bytes");
    }
}

#[test]
fn every_format_is_found_by_its_content_alone_and_once() {
    let mut card = Card::new();
    let mut samples = Vec::new();
    let mut next = 2;
    for entry in fixture("content").read_dir().unwrap() {
        let bytes = fs::read(entry.unwrap().path()).unwrap();
        card.put(b"           ", &bytes, next.., Left::Nothing);
        next += bytes.len().div_ceil(SECTOR_LEN) as u64 + 1;
        samples.push(bytes);
    }

    let mut found: Vec<_> = card
        .recover("", 1)
        .into_iter()
        .map(|(_, bytes)| bytes)
        .collect();
    found.sort();
    samples.sort();
    assert!(found == samples);
}

#[test]
fn a_sound_volume_has_nothing_to_recover() {
    let mut card = Card::new();
    card.put(b"PHOTO   JPG", &sample("baseline.jpg"), 2.., Left::Live);

    let folder = TempDir::new().unwrap();
    let out = folder.path().join("out");
    card.image
        .run(&format!("recover -o {}", out.display()))
        .exits(1)
        .says("no lost file");
    assert!(!out.exists());
}

#[test]
fn fragments_are_bridged_over_foreign_data_and_backwards() {
    let (photo, picture) = (sample("baseline.jpg"), sample("picture.png"));
    let mut card = Card::new();
    card.put(
        b"           ",
        &noise(1, 60 * SECTOR_LEN),
        100..,
        Left::Nothing,
    );
    card.put(
        b"PHOTO   JPG",
        &photo,
        (100..106).chain(120..),
        Left::DeletedEntry,
    );
    card.put(
        b"PICTURE PNG",
        &picture,
        (300..301).chain(40..),
        Left::DeletedEntry,
    );

    let due = [
        ("whole/_HOTO.JPG", &photo[..]),
        ("whole/_ICTURE.PNG", &picture),
    ];
    assert_files(&card.recover("", 0), &due);
}

#[test]
fn logs_that_were_written_side_by_side_are_parted() {
    let logs = [log(1), log(2), log(3)];
    let mut card = Card::new();
    for (nth, name) in [b"LOG1    CSV", b"LOG2    CSV", b"LOG3    CSV"]
        .into_iter()
        .enumerate()
    {
        card.put(
            name,
            &logs[nth],
            in_turns(2 + nth as u64, 1, 2),
            Left::DeletedEntry,
        );
    }

    let due = [
        ("whole/_OG1.CSV", &logs[0][..]),
        ("whole/_OG2.CSV", &logs[1]),
        ("whole/_OG3.CSV", &logs[2]),
    ];
    assert_files(&card.recover("", 0), &due);
}

#[test]
fn a_film_is_parted_from_the_log_beside_it() {
    let (film, track) = (sample("index-last.mp4"), log(1));
    let mut card = Card::new();
    card.put(b"FRONT   MP4", &film, in_turns(2, 4, 3), Left::DeletedEntry);
    card.put(
        b"TRACK   CSV",
        &track,
        in_turns(6, 3, 4),
        Left::DeletedEntry,
    );

    assert_files(
        &card.recover("", 0),
        &[("whole/_RACK.CSV", &track), ("whole/_RONT.MP4", &film)],
    );
}

#[test]
fn a_power_cut_costs_no_file() {
    let (film, sound, track) = (sample("index-last.mp4"), sample("sound.wav"), log(1));
    let mut card = Card::new();
    card.put(
        b"FILM    MP4",
        &film,
        in_turns(2, 1, 2),
        Left::ChainAndEntryWithoutSize,
    );
    card.put(b"           ", &sound, in_turns(3, 1, 2), Left::ChainOnly);
    card.put(b"           ", &track, in_turns(4, 1, 2), Left::ChainOnly);
    card.add_entry(b"TRACK   CSV", 0, 0);

    let unnamed = format!("whole/wav/{:010X}.wav", card.image.cluster(3));
    let due = [
        ("whole/FILM.MP4", &film[..]),
        ("whole/TRACK.CSV", &track),
        (&unnamed, &sound),
    ];
    assert_files(&card.recover("", 0), &due);

    card.image.run("cat cluster:2").ok().gives(&film);
    card.image
        .run("cat cluster:6")
        .ok()
        .says("no entry gives the size")
        .gives(&sound);

    let folder = TempDir::new().unwrap();
    card.image
        .run(&format!("extract cluster:4 -o {}", folder.path().display()))
        .ok();
    assert_eq!(
        fs::read(folder.path().join("cluster-0x4.csv")).unwrap(),
        track
    );
}

#[test]
fn a_lost_chain_of_unknown_content_is_given_in_doubt() {
    let bytes = noise(1, 3 * SECTOR_LEN);
    let mut card = Card::new();
    card.put(b"           ", &bytes, [9, 5, 7], Left::ChainOnly);

    card.image.run("cat cluster:9").exits(1).gives(&bytes);
    let path = format!("doubtful/bin/{:010X}.bin", card.image.cluster(9));
    assert_files(&card.recover("", 1), &[(&path, &bytes)]);
}

#[test]
fn a_recording_without_its_index_is_saved_as_doubtful() {
    let film = sample("index-last.mp4");
    let index = film.windows(4).position(|name| name == b"moov").unwrap();
    let recorded = &film[..index / SECTOR_LEN * SECTOR_LEN];

    let mut card = Card::new();
    card.put(
        b"FILM    MP4",
        recorded,
        2..,
        Left::ChainAndEntryWithoutSize,
    );
    assert_files(&card.recover("", 1), &[("doubtful/FILM.MP4", recorded)]);
}

#[test]
fn live_entries_come_back_without_their_chains() {
    let (photo, other) = (sample("progressive.jpg"), noise(1, 1300));
    let mut card = Card::new();
    card.put(b"DATA    BIN", &other, 10.., Left::EntryWithoutChain);
    card.put(
        b"PHOTO   JPG",
        &photo,
        (2..10).chain(13..),
        Left::EntryWithoutChain,
    );

    assert_files(
        &card.recover("", 0),
        &[("whole/DATA.BIN", &other), ("whole/PHOTO.JPG", &photo)],
    );
}

#[test]
fn a_file_that_was_partly_written_over_is_never_whole() {
    for name in [
        "baseline.jpg",
        "animated.png",
        "plain.docx",
        "numbers.gz",
        "photo.pdf",
    ] {
        let mut card = Card::new();
        card.put(b"OLD        ", &sample(name), 2.., Left::DeletedEntry);
        card.put(b"           ", &noise(1, SECTOR_LEN), 3.., Left::Nothing);

        let found = card.recover("", 1);
        assert!(
            found.iter().all(|(path, _)| path.starts_with("doubtful/")),
            "{name}"
        );
        assert_eq!(found[0].0, "doubtful/_LD", "{name}");
    }
}

#[test]
fn a_cluster_of_another_kind_puts_a_file_without_checksums_in_doubt() {
    for (name, bytes, intruder) in [
        (b"OLD     CSV", log(1), noise(1, SECTOR_LEN)),
        (b"OLD     CSV", log(1), vec![0; SECTOR_LEN]),
        (b"OLD     TIF", sample("plain.tif"), vec![0; SECTOR_LEN]),
    ] {
        let mut card = Card::new();
        card.put(name, &bytes, 2.., Left::DeletedEntry);
        card.put(b"           ", &intruder, 5.., Left::Nothing);

        let found = card.recover("", 1);
        assert!(found.iter().all(|(path, _)| path.starts_with("doubtful/")));
    }
}

#[test]
fn a_picture_in_another_file_is_not_a_second_file() {
    let (inner, outer) = (sample("restarts.jpg"), sample("baseline.jpg"));

    // A comment segment, in which the inner picture starts on the second sector.
    let padding = vec![b' '; SECTOR_LEN - 6];
    let length = u16::try_from(2 + padding.len() + inner.len())
        .unwrap()
        .to_be_bytes();
    let photo = [
        &outer[..2],
        b"\xFF\xFE",
        &length,
        &padding,
        &inner,
        &outer[2..],
    ]
    .concat();

    let mut card = Card::new();
    card.put(b"PHOTO   JPG", &photo, 2.., Left::DeletedEntry);
    assert_files(&card.recover("", 0), &[("whole/_HOTO.JPG", &photo)]);
}

#[test]
fn an_entry_keeps_the_bytes_that_follow_its_picture() {
    let photo = [sample("baseline.jpg"), noise(1, 300), b"maker".to_vec()].concat();
    let mut card = Card::new();
    card.put(b"PHOTO   JPG", &photo, 2.., Left::DeletedEntry);

    assert_files(&card.recover("", 0), &[("whole/_HOTO.JPG", &photo)]);
}

#[test]
fn content_checks_what_undelete_calls_likely() {
    let photo = sample("baseline.jpg");
    let mut card = Card::new();
    card.put(b"PHOTO   JPG", &photo, 2.., Left::DeletedEntry);
    let rating = |card: &Card| {
        column(
            &card.image.run("ls --deleted --json").json()["entries"],
            "recovery",
        )
    };
    assert_eq!(rating(&card), ["likely"]);

    card.put(b"           ", &noise(1, SECTOR_LEN), 5.., Left::Nothing);
    assert_eq!(rating(&card), ["uncertain"]);
    card.image
        .run("cat --deleted /PHOTO.JPG")
        .exits(1)
        .says("not make a valid .jpg file");
}

#[test]
fn cat_judges_more_of_a_file_than_a_listing_can() {
    let outer = sample("baseline.jpg");
    let comment = [&b"\xFF\xFE\xFF\xFF"[..], &[b' '; 0xFFFD]].concat();
    let photo = [&outer[..2], &comment.repeat(3), &outer[2..]].concat();

    let mut card = Card::new();
    card.put(b"PHOTO   JPG", &photo, 2.., Left::DeletedEntry);
    let in_its_scan = (photo.len() / SECTOR_LEN) as u64 - 2;
    card.put(
        b"           ",
        &noise(1, SECTOR_LEN),
        in_its_scan..,
        Left::Nothing,
    );

    card.image.run("ls --deleted").prints("likely");
    card.image.run("cat --deleted /PHOTO.JPG").exits(1);
}

fn two_deleted_files() -> Card {
    let mut card = Card::new();
    card.put(
        b"PHOTO   JPG",
        &sample("baseline.jpg"),
        2..,
        Left::DeletedEntry,
    );
    card.put(
        b"A<B>&\"  PNG",
        &sample("picture.png"),
        100..,
        Left::DeletedEntry,
    );
    card
}

#[test]
fn types_pick_files_by_name_or_content() {
    let card = two_deleted_files();
    for option in ["--type jpg", "--type JPEG,mp4", "-t .jpg"] {
        assert_files(
            &card.recover(option, 0),
            &[("whole/_HOTO.JPG", &sample("baseline.jpg"))],
        );
    }
    assert!(card.recover("--type mp4", 1).is_empty());

    let none_wanted = card.image.run("recover --dry-run --type mp4");
    none_wanted
        .exits(1)
        .says("error: --type leaves out all that was found: 2 files");
}

#[test]
fn a_dry_run_tells_the_same_and_writes_nothing() {
    let card = two_deleted_files();
    let folder = TempDir::new().unwrap();
    let run = |options| {
        card.image
            .run(&format!("recover -o {} {options}", folder.path().display()))
            .ok()
    };

    let planned = run("--dry-run --json").json();
    run("--dry-run").prints("whole/_HOTO.JPG");
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
    assert_eq!(run("--json").json(), planned);
}

#[test]
fn a_used_folder_needs_force_and_the_page_keeps_names_as_text() {
    let card = two_deleted_files();
    let folder = TempDir::new().unwrap();
    let run = |options| {
        card.image
            .run(&format!("recover -o {} {options}", folder.path().display()))
    };

    run("").ok().prints("2 whole files");
    run("").exits(2).says("--force");
    run("--force").ok();

    let page = fs::read_to_string(folder.path().join("report.html")).unwrap();
    assert!(page.contains("&lt;B&gt;&amp;") && !page.contains("<B>"));
    assert!(page.contains("<img src=\"./whole/_HOTO.JPG\""));
    assert!(!page.contains("<script") && !page.contains("://"));
}

#[cfg(unix)]
#[test]
fn a_write_that_fails_leaves_no_file_that_looks_whole() {
    let card = two_deleted_files();
    let folder = TempDir::new().unwrap();

    let mut command = limited("-f 1");
    command
        .args(["recover", card.image.name(), "-o"])
        .arg(folder.path());

    let run = finish(&mut command).exits(2).says("cannot write");
    assert!(!run.stderr.contains("no lost file"), "{}", run.stderr);
    assert_eq!(folder.path().join("whole").read_dir().unwrap().count(), 0);
}

#[test]
fn a_disk_of_nothing_but_signatures_is_done_with() {
    let mut card = Card::new();
    let head = &sample("baseline.jpg")[..2 * SECTOR_LEN];
    for first in (2..1000).step_by(2) {
        card.put(b"           ", head, first.., Left::Nothing);
    }

    let report = card.image.run("recover --dry-run --json").exits(1).json();
    assert!(
        column(&report["files"], "verdict")
            .iter()
            .all(|verdict| verdict == "doubtful")
    );
}

#[test]
fn entries_that_all_name_one_cluster_do_not_fill_the_disk() {
    let mut card = Card::new();
    card.put(
        b"           ",
        &noise(1, 20 * SECTOR_LEN),
        2..,
        Left::Nothing,
    );
    for _ in 0..200 {
        card.add_entry(b"BIG     BIN", 2, 1 << 20);
    }

    let run = card
        .image
        .run("recover --dry-run --json")
        .exits(1)
        .says("budget");
    let written: u64 = items(&run.json()["files"])
        .iter()
        .map(|file| integer(&file["size"]))
        .sum();
    assert!(written <= card.image.len());
}
