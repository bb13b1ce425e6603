//! Deleted files come back, with an honest rating.

use serde_json::{Value, json};

use crate::support::*;

/// The deleted entries of the whole volume.
fn deleted(image: &Image) -> Vec<Value> {
    let listing = image.run("ls -R --deleted --json").ok().json();
    items(&listing["entries"])
        .iter()
        .filter(|entry| entry["deleted"] == true)
        .cloned()
        .collect()
}

/// Deletes an entry as a driver does, and returns its place.
fn delete(image: &Image, name: &str) -> String {
    delete_in(image, name, &[0, 1])
}

/// Marks the entry and its long name, and frees its chain in these FATs only.
fn delete_in(image: &Image, name: &str, copies: &[u64]) -> String {
    let place = format!("entry:{}", image.entry(name));
    let stat = image.run(&format!("stat {place} --json")).json();

    for run in items(&stat["runs"]) {
        let first = integer(&run["first"]);
        for cluster in first..first + integer(&run["count"]) {
            for &copy in copies {
                image.link_in(copy, cluster, FREE);
            }
        }
    }
    for slot in items(&stat["slots"]) {
        image.write(integer(&slot["offset"]), &[dirent::DELETED]);
    }
    place
}

/// Gives the slot with the end of the name `Deleted report.txt` to a new file.
fn reuse_last_name_slot(image: &Image) {
    let slot = image.entry(b"\xE5ELETE") - 2 * SLOT;
    image.write(slot, &dirent::new(b"NEW     TXT", dirent::ARCHIVE, 0));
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

        image
            .run("cat --deleted 'deleted report.txt'")
            .ok()
            .says("inferred")
            .gives(&content(2500));
        image
            .run("cat --deleted '/Old photos/SECOND.DAT'")
            .ok()
            .gives(&content(600));
        let picture = image.entry(b"\xE5IRSTP");
        image
            .run(&format!("cat entry:{picture}"))
            .ok()
            .gives(&content(1500));

        let chain = image.run("chain --deleted 'Deleted report.txt' --json");
        assert_eq!(chain.ok().json()["clusters"], 5);
        let stat = image.run("stat --deleted 'Deleted report.txt' --json");
        assert_eq!(stat.ok().json()["recovery"], "likely");

        image
            .run("cat 'Deleted report.txt'")
            .exits(1)
            .says("only the deleted entry:");
    }
}

#[test]
fn a_fragmented_file_goes_around_live_and_deleted_neighbours() {
    let deleted_neighbours: [&[&str]; 3] = [&[], &["ONE"], &["ONE", "TWO"]];

    for (name, neighbours) in WIDTHS.into_iter().zip(deleted_neighbours) {
        let image = Image::new(name);
        let place = delete(&image, "FRAGME");
        for neighbour in neighbours {
            delete(&image, neighbour);
        }

        let cat = image.run(&format!("cat {place}")).ok().says("3 fragments");
        assert_eq!(cat.stdout, content(4000), "{name}");
    }
}

#[test]
fn interleaved_files_are_told_apart_by_their_times() {
    const TWO_PM: u64 = 0x7000;

    let image = Image::new("fat16");
    let earlier = image.entry("HELLO");
    let later = image.entry("LOWER");
    let earlier_bytes = plant_deleted(&image, earlier, TWO_PM, &[500, 502]);
    let later_bytes = plant_deleted(&image, later, TWO_PM + 1, &[501, 503, 504]);

    for (entry, bytes) in [(earlier, earlier_bytes), (later, later_bytes)] {
        image
            .run(&format!("cat entry:{entry}"))
            .exits(1)
            .says("uncertain")
            .gives(&bytes);
    }
}

/// Makes an entry that of a deleted file which filled these clusters. Returns the file's bytes.
fn plant_deleted(image: &Image, entry: u64, time: u64, clusters: &[u64]) -> Vec<u8> {
    let mut bytes = Vec::new();
    for &cluster in clusters {
        // Cluster 500 is full of the digit 2, and each later one of the next digit.
        let digit = b'2' + u8::try_from(cluster - 500).unwrap();
        let data = [digit; SECTOR_LEN];
        image.write(image.cluster(cluster), &data);
        bytes.extend(data);
    }

    image.write(entry, &[dirent::DELETED]);
    image.set(entry + dirent::WRITE_TIME, 2, time);
    image.set_cluster(entry, clusters[0]);
    image.set_size(entry, bytes.len() as u64);
    bytes
}

#[test]
fn a_chain_that_survives_in_another_fat_is_used() {
    let image = Image::new("fat32");
    for copy in 0..2 {
        image.reorder_in(copy, image.first_cluster("DEEP"));
    }
    let due = image.run("cat DIR/SUB/deep.bin").ok().stdout;

    let place = delete_in(&image, "DEEP", &[0]);

    image
        .run(&format!("cat {place}"))
        .ok()
        .says("survives in FAT 2")
        .gives(&due);
}

#[test]
fn a_zeroed_high_word_is_found_again() {
    let due = line("cat fixtures/disk.img THISIS~1").stdout;
    let image = Image::new("disk");
    let place = delete(&image, "THISIS");
    image.set(image.entry(b"\xE5HISIS") + dirent::CLUSTER_HIGH, 2, 0);

    image.run(&format!("cat {place}")).ok().gives(&due);
}

#[test]
fn what_was_written_over_names_its_new_owner() {
    let image = Image::new("fat12");
    let taken = image.first_cluster(b"\xE5ELETE");
    image.set_cluster(image.entry("HELLO"), taken);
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
    image.write(image.data(b"\xE5ELETE"), &[b'x'; 5 * SECTOR_LEN]);

    image
        .run("cat --deleted 'Deleted report.txt'")
        .exits(1)
        .says("uncertain");
}

#[test]
fn a_deleted_directory_is_followed_over_all_its_clusters() {
    for name in WIDTHS {
        let image = Image::new(name);
        let files = &image.run("ls MANY --json").json()["entries"];
        for file in items(files) {
            image.link(integer(&file["first_cluster"]), FREE);
        }
        delete(&image, "MANY");

        let mut inside = deleted(&image);
        inside.retain(|entry| entry["path"].as_str().unwrap().starts_with("/?ANY/"));

        let found = column(&json!(inside), "name");
        assert_eq!(found, column(files, "name"), "{name}");
        image
            .run("cat --deleted '/MANY/File number 21.dat'")
            .ok()
            .gives(&content(21));
    }
}

#[test]
fn a_path_that_two_deleted_entries_share_must_be_picked() {
    let image = Image::new("fat12");
    image.write(image.entry("TWO"), b"XNE");
    delete(&image, "ONE");
    delete(&image, "XNE");

    image
        .run("cat --deleted /DIR/ONE")
        .exits(1)
        .says("2 deleted entries")
        .gives(b"");
}

#[test]
fn a_deleted_copy_is_not_absent() {
    let image = Image::new("fat12");
    let rules = Image::from_bytes(b"[[file]]\npath = '/Old photos/second.dat'\nabsent = true");
    let check = format!("check --expect {}", rules.name());
    image.run(&check).exits(1).prints("expect-absent");

    image.write(image.data(b"\xE5ECOND"), &[0; 2 * SECTOR_LEN]);
    image.run(&check).ok();
}

#[test]
fn the_bodyfile_has_eleven_fields_and_local_times() {
    let args = "ls fixtures/disk.img -R --deleted --format bodyfile".split(' ');
    let two_hours_east = "XXX-2";

    let run = finish(command().args(args).env("TZ", two_hours_east)).ok();

    assert!(run.text().lines().all(|line| line.split('|').count() == 11));
    run.prints("file name|10051808|r/rrwxrwxrwx|0|0|65936|991000800|990648816|0|991079749")
        .prints("/?EADME.TXT (deleted)|");
}

#[test]
fn a_name_that_lost_its_end_still_matches_its_path() {
    let image = Image::new("fat16");
    reuse_last_name_slot(&image);

    image
        .run("cat -d '/Deleted report.txt'")
        .ok()
        .gives(&content(2500));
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
    reuse_last_name_slot(&image);
    // The 13 characters of the slot that is left become "Deleted r.txt".
    let slot = image.entry(b"\xE5ELETE") - SLOT;
    for (unit, &letter) in long_name::UNITS[9..].iter().zip(b".txt") {
        image.write(slot + unit, &[letter]);
    }

    image.run("cat -d '/Deleted r.txt'").ok();
    image.run("cat -d '/Deleted r.txt and more.txt'").ok();
    image.run("cat -d '/Deleted r.txt.bak'").exits(1);
}
