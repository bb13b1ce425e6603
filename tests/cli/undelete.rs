//! Deleted files come back, with an honest rating.

use serde_json::{Value, json};

use crate::support::*;

fn deleted(image: &Image) -> Vec<Value> {
    let listing = image.run("ls -R --deleted --json").ok().json();
    listing["entries"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|entry| entry["deleted"] == true)
        .cloned()
        .collect()
}

/// Marks the entry and its long name, and frees its chain in the first `copies` FATs. Returns its place.
fn delete(image: &Image, name: &str, copies: u64) -> String {
    let entry = image.entry(name);
    let stat = image.run(&format!("stat entry:{entry} --json")).json();
    for run in stat["runs"].as_array().unwrap() {
        let first = run["first"].as_u64().unwrap();
        (first..first + run["count"].as_u64().unwrap())
            .for_each(|cluster| (0..copies).for_each(|copy| image.link_in(copy, cluster, 0)));
    }
    stat["slots"]
        .as_array()
        .unwrap()
        .iter()
        .for_each(|slot| image.write(slot["offset"].as_u64().unwrap(), &[0xE5]));
    format!("entry:{entry}")
}

#[test]
fn names_and_bytes_come_back() {
    for name in WIDTHS {
        let image = Image::new(name);
        let found: Vec<_> = deleted(&image)
            .iter()
            .map(|entry| json!([entry["path"], entry["short_name"], entry["recovery"]]))
            .collect();
        for due in [
            json!(["/Old photos", "OLDPHO~1", "likely"]),
            json!(["/Old photos/First picture.dat", "FIRSTP~1.DAT", "likely"]),
            json!(["/Old photos/?ECOND.DAT", "?ECOND.DAT", "likely"]),
            json!(["/Deleted report.txt", "DELETE~1.TXT", "likely"]),
        ] {
            assert!(found.contains(&due), "{name}: {due} is not in {found:?}");
        }
        assert_eq!(
            image
                .run("cat --deleted 'deleted report.txt'")
                .ok()
                .says("inferred")
                .stdout,
            content(2500)
        );
        assert_eq!(
            image
                .run("cat --deleted '/Old photos/SECOND.DAT'")
                .ok()
                .stdout,
            content(600)
        );
        assert_eq!(
            image
                .run(&format!("cat entry:{}", image.entry(b"\xE5IRSTP")))
                .ok()
                .stdout,
            content(1500)
        );
        assert_eq!(
            image
                .run("chain --deleted 'Deleted report.txt' --json")
                .ok()
                .json()["clusters"],
            5
        );
        assert_eq!(
            image
                .run("stat --deleted 'Deleted report.txt' --json")
                .ok()
                .json()["recovery"],
            "likely"
        );
        image
            .run("cat 'Deleted report.txt'")
            .exits(1)
            .says("only the deleted entry:");
    }
}

#[test]
fn a_fragmented_file_goes_around_live_and_deleted_neighbours() {
    for (name, also) in WIDTHS.into_iter().zip([&[][..], &["ONE"], &["ONE", "TWO"]]) {
        let image = Image::new(name);
        let place = delete(&image, "FRAGME", 2);
        also.iter().for_each(|other| drop(delete(&image, other, 2)));
        assert_eq!(
            image
                .run(&format!("cat {place}"))
                .ok()
                .says("3 fragments")
                .stdout,
            content(4000),
            "{name}"
        );
    }
}

#[test]
fn interleaved_files_are_told_apart_by_their_times() {
    let image = Image::new("fat16");
    let (mut bytes, slots) = (
        [vec![], vec![]],
        [image.entry("HELLO"), image.entry("LOWER")],
    );
    for (cluster, file) in (500..).zip([0, 1, 0, 1, 1]) {
        let data = [u8::try_from(cluster - 450).unwrap(); 512];
        image.write(image.cluster(cluster), &data);
        bytes[file].extend(data);
    }
    for (file, slot) in (0..).zip(slots) {
        image.write(slot, &[0xE5]);
        image.set(slot + 0x16, 2, 0x7000 + file);
        image.set(slot + 0x1A, 6, (1024 + file * 512) << 16 | (500 + file));
    }
    for (slot, due) in slots.into_iter().zip(bytes) {
        assert_eq!(
            image
                .run(&format!("cat entry:{slot}"))
                .exits(1)
                .says("uncertain")
                .stdout,
            due
        );
    }
}

#[test]
fn a_chain_that_survives_in_another_fat_is_used() {
    let image = Image::new("fat32");
    let first = image.first_cluster("DEEP");
    [
        (first, first + 2),
        (first + 2, first + 1),
        (first + 1, first + 3),
    ]
    .into_iter()
    .for_each(|(from, to)| image.link(from, to));
    let due = image.run("cat DIR/SUB/deep.bin").ok().stdout;
    assert_eq!(
        image
            .run(&format!("cat {}", delete(&image, "DEEP", 1)))
            .ok()
            .says("survives in FAT 2")
            .stdout,
        due
    );
}

#[test]
fn a_zeroed_high_word_is_found_again() {
    let image = Image::new("disk");
    let place = delete(&image, "THISIS", 2);
    image.set(image.entry(b"\xE5HISIS") + 0x14, 2, 0);
    assert_eq!(
        image.run(&format!("cat {place}")).ok().stdout,
        line("cat fixtures/disk.img THISIS~1").stdout
    );
}

#[test]
fn what_was_written_over_names_its_new_owner() {
    let image = Image::new("fat12");
    let taken = image.first_cluster(b"\xE5ELETE");
    image.set(image.entry("HELLO") + 0x1A, 2, taken);
    image.link(taken, END);
    let run = image
        .run("cat --deleted 'Deleted report.txt'")
        .exits(1)
        .says("overwritten: cluster")
        .says("belongs to /HELLO.TXT");
    assert_eq!(run.stdout.len(), 2500);
}

#[test]
fn bytes_that_do_not_end_with_the_file_are_not_likely() {
    let image = Image::new("fat12");
    image.write(
        image.cluster(image.first_cluster(b"\xE5ELETE")),
        &[b'x'; 2560],
    );
    image
        .run("cat --deleted 'Deleted report.txt'")
        .exits(1)
        .says("uncertain");
}

#[test]
fn a_deleted_directory_is_followed_over_all_its_clusters() {
    for name in WIDTHS {
        let image = Image::new(name);
        let files = image.run("ls MANY --json").json();
        for entry in files["entries"].as_array().unwrap() {
            image.link(entry["first_cluster"].as_u64().unwrap(), 0);
        }
        delete(&image, "MANY", 2);
        let inside: Vec<_> = deleted(&image)
            .into_iter()
            .filter(|entry| entry["path"].as_str().unwrap().starts_with("/?ANY/"))
            .collect();
        assert_eq!(
            column(&json!(inside), "name"),
            column(&files["entries"], "name"),
            "{name}"
        );
        assert_eq!(
            image
                .run("cat --deleted '/MANY/File number 21.dat'")
                .ok()
                .stdout,
            content(21)
        );
    }
}

#[test]
fn a_path_that_two_deleted_entries_share_must_be_picked() {
    let image = Image::new("fat12");
    image.write(image.entry("TWO"), b"XNE");
    let places = ["ONE", "XNE"].map(|name| delete(&image, name, 2));
    assert!(
        image
            .run("cat --deleted /DIR/ONE")
            .exits(1)
            .says(&format!("{} deleted entries", places.len()))
            .stdout
            .is_empty()
    );
}

#[test]
fn a_deleted_copy_is_not_absent() {
    let (image, rules) = (
        Image::new("fat12"),
        Image::from_bytes(b"[[file]]\npath = '/Old photos/second.dat'\nabsent = true"),
    );
    let check = format!("check --expect {}", rules.name());
    image.run(&check).exits(1).prints("expect-absent");
    image.write(image.cluster(image.first_cluster(b"\xE5ECOND")), &[0; 1024]);
    image.run(&check).ok();
}

#[test]
fn the_bodyfile_has_eleven_fields_and_local_times() {
    let run = finish(
        command()
            .args([
                "ls",
                "fixtures/disk.img",
                "-R",
                "--deleted",
                "--format",
                "bodyfile",
            ])
            .env("TZ", "XXX-2"),
    )
    .ok();
    assert!(run.text().lines().all(|line| line.split('|').count() == 11));
    run.prints("file name|10051808|r/rrwxrwxrwx|0|0|65936|991000800|990648816|0|991079749")
        .prints("/?EADME.TXT (deleted)|");
}

#[test]
fn a_name_that_lost_its_end_still_matches_its_path() {
    let image = Image::new("fat16");
    let short = image.entry(b"\xE5ELETE");
    image.write(short - 64, &[b"NEW     TXT\x20", &[0; 20][..]].concat());
    assert_eq!(
        image.run("cat -d '/Deleted report.txt'").ok().stdout,
        content(2500)
    );
    image.run("cat -d '/Deleted report.doc'").exits(1);
    let rules = Image::from_bytes(b"[[file]]\npath = '/Deleted report.txt'\nabsent = true");
    image
        .run(&format!("check --expect {}", rules.name()))
        .exits(1)
        .prints("expect-absent");
}

#[test]
fn a_name_that_fills_its_slot_matches_only_paths_with_its_extension() {
    let image = Image::new("fat16");
    let short = image.entry(b"\xE5ELETE");
    image.write(short - 64, &[b"NEW     TXT\x20", &[0; 20][..]].concat());
    // Its 13 characters now read "Deleted r.txt".
    [0x16, 0x18, 0x1C, 0x1E]
        .into_iter()
        .zip(b".txt")
        .for_each(|(at, &letter)| image.write(short - 32 + at, &[letter]));
    image.run("cat -d '/Deleted r.txt'").ok();
    image.run("cat -d '/Deleted r.txt and more.txt'").ok();
    image.run("cat -d '/Deleted r.txt.bak'").exits(1);
}
