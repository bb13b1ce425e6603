//! FAT's directories: sectors that hold something else, and the rules for each kind of entry.

use crate::support::*;

const ATTR_HIDDEN_LABEL: u8 = 0x0A;
const CREATE_CENTIS: u64 = 0x0D;
const CREATE_DATE: u64 = 0x10;
const ACCESS_DATE: u64 = 0x12;
const NEW_YEAR_2049: u64 = 0x8A21;

/// What can land on a directory, and what `check` calls it.
pub struct Garbage {
    pub called: &'static str,
    pub sector: Vec<u8>,
}

pub fn garbage() -> Vec<Garbage> {
    let source = "import board\nled = Led(board.GP0, 10)  # Größe\n".repeat(20);
    let wide = |order: fn(u16) -> [u8; 2]| source.encode_utf16().flat_map(order).collect();
    let mut noise = vec![0; SECTOR_LEN];
    fastrand::Rng::with_seed(1).fill(&mut noise);
    let after = |start: &[u8]| [start, &noise].concat();

    let kinds: [(_, Vec<u8>); 11] = [
        ("has text", source.clone().into_bytes()),
        ("has text", b"print('hi')\n".to_vec()),
        ("has text", "10 20 30 40 50 6".repeat(32).into_bytes()),
        ("UTF-16 text", wide(u16::to_le_bytes)),
        ("UTF-16 text", wide(u16::to_be_bytes)),
        ("a video", after(b"\0\0\0\x18ftypmp42\0\0\0\0mp42isom")),
        ("JPEG", after(b"\xFF\xD8\xFF\xE0\0\x10JFIF\0")),
        ("noise", after(&[])),
        ("noise", after(&[0])),
        ("erased flash", vec![0xFF; SECTOR_LEN]),
        ("repeated byte 0x0F", vec![0x0F; SECTOR_LEN]),
    ];
    let fitted = |(called, mut sector): (_, Vec<u8>)| {
        sector.resize(SECTOR_LEN, 0);
        Garbage { called, sector }
    };
    kinds.into_iter().map(fitted).collect()
}

/// Where each sector of a directory lies whose clusters have one sector.
pub fn sectors_of(image: &Image, path: &str) -> Vec<u64> {
    let stat = image.run(&format!("stat {path} --json")).json();
    let mut sectors = Vec::new();
    for run in items(&stat["runs"]) {
        let first = integer(&run["lba"]);
        sectors.extend((first..first + integer(&run["count"])).map(|lba| lba * SECTOR));
    }
    sectors
}

/// Overwrites a sector of a directory. That must be one finding, and cost no other sector's files.
pub fn assert_only_the_sector_is_lost(image: &Image, path: &str, at: u64, garbage: &Garbage) {
    let offsets = |run: Run| -> Vec<u64> {
        let entries = &run.json()["entries"];
        let offset = |entry: &serde_json::Value| integer(&entry["entry_offset"]);
        items(entries).iter().map(offset).collect()
    };
    let list = format!("ls {path} --deleted --json");
    let before = offsets(image.run(&list).ok());
    let sound = image.read(at, SECTOR);
    image.write(at, &garbage.sector);

    let check = image.run("check --json").exits(1).prints(garbage.called);
    assert_eq!(check.codes(), ["directory-overwritten"], "{}", check.text());
    assert_eq!(check.json()["findings"][0]["offset"], at);

    let after = offsets(image.run(&list).exits(1).says(garbage.called));
    let is_in_sector = |offset: &u64| (at..at + SECTOR).contains(offset);
    assert!(
        after
            .iter()
            .all(|it| before.contains(it) && !is_in_sector(it))
    );

    // The entries at either edge may have had slots in the sector.
    let outside = before.iter().filter(|it| !is_in_sector(it)).count();
    assert!(after.len() + 1 >= outside, "{before:?} became {after:?}");
    image.write(at, &sound);
}

#[test]
fn garbage_in_any_sector_is_one_finding_and_no_file() {
    for name in WIDTHS {
        let image = Image::new(name);
        let many = sectors_of(&image, "/MANY");
        assert_eq!(many.len(), 3);

        for garbage in garbage() {
            assert_only_the_sector_is_lost(&image, "/", image.root(), &garbage);
            for &sector in &many {
                assert_only_the_sector_is_lost(&image, "/MANY", sector, &garbage);
            }
        }
    }
}

#[test]
fn a_run_of_garbage_is_one_finding_and_its_zeros_end_nothing() {
    let image = Image::new("fat16");
    let root = image.root();
    let entries = image.read(root, 2 * SECTOR);
    let kinds = garbage();
    let run: Vec<u8> = kinds.iter().flat_map(|it| it.sector.clone()).collect();
    image.write(root, &[run, vec![0; SECTOR_LEN], entries].concat());

    let check = image.run("check --json").prints("11 sectors from byte");
    assert_eq!(check.codes(), ["directory-overwritten"]);
    image.run("cat HELLO.TXT").ok().gives(&content(13));
    image.run("cat GONE.TXT").exits(1).says("has text");
}

#[test]
fn garbage_that_starts_blank_ends_a_directory_only_if_nothing_follows() {
    let mut sector = vec![0xFF; SECTOR_LEN];
    sector[..32].fill(0);

    let image = Image::new("fat12");
    image.write(sectors_of(&image, "/MANY")[1], &sector);
    assert_eq!(image.run("check --json").codes(), ["directory-overwritten"]);

    let image = Image::new("fat12");
    image.write(image.root() + 4 * SECTOR, &sector);
    assert_eq!(image.run("check --json").ok().codes(), ["remnant-entries"]);
}

#[test]
fn extract_makes_no_file_of_garbage_and_hexdump_names_it() {
    let image = Image::new("fat32");
    let sector = image.data("SUB ");
    image.write(sector, &garbage()[0].sector);

    let folder = tempfile::tempdir().unwrap();
    let out = folder.path().display();
    image
        .run(&format!("extract -o {out}"))
        .exits(1)
        .says("has text");
    assert_eq!(folder.path().join("DIR/SUB").read_dir().unwrap().count(), 0);

    image
        .run(&format!("hexdump {}", sector / SECTOR))
        .prints("no directory entries, but text")
        .prints("import");
}

#[test]
fn garbage_after_the_end_marker_is_a_note_and_no_deleted_file() {
    for garbage in garbage() {
        let image = Image::new("fat16");
        let before = image.run("ls -R --deleted").ok().stdout;
        image.write(image.root() + 5 * SECTOR, &garbage.sector);
        image.write(image.data("SUB ") + 8 * SLOT, &[0xFF; 64]);

        let codes = image.run("check --strict --json").ok().codes();
        assert_eq!(codes, ["remnant-entries"; 2], "{}", garbage.called);
        image.run("ls -R --deleted").ok().gives(&before);
    }
}

#[test]
fn a_sloppy_writers_entries_are_all_listed() {
    let image = Image::new("fat16");
    for nth in 0..48 {
        let mut entry = dirent::new(format!("log{nth:<5}txt").as_bytes(), dirent::ARCHIVE, 0);
        // It leaves every field that it has no use for as the flash was.
        entry[0x0C..0x1A].fill(0xFF);
        image.write(image.root() + nth * SLOT, &entry);
    }

    assert_eq!(image.run("ls --json").ok().json()["files"], 48);
    image.run("check").ok();
}

#[test]
fn a_root_that_the_formatter_filled_with_e5_is_empty() {
    let image = Image::new("fat12");
    let before = image.run("ls --deleted").ok().stdout;
    let end = image.entry([0; 11]);
    let len = usize::try_from(image.cluster(2) - end).unwrap();
    image.write(end, &vec![dirent::DELETED; len]);

    assert!(image.run("check --json").ok().codes().is_empty());
    image.run("ls --deleted").ok().gives(&before);
}

/// A change that must give one finding with this code.
struct Breach {
    code: &'static str,
    change: fn(&Image),
}

const BREACHES: &[Breach] = &[
    Breach {
        code: "late-timestamp",
        change: |image| set_in_dots(image, dirent::WRITE_DATE, NEW_YEAR_2049),
    },
    Breach {
        code: "late-timestamp",
        change: |image| {
            set_in_dots(image, dirent::WRITE_DATE, NEW_YEAR_2049);
            image.set(image.entry("SUB ") + dirent::WRITE_DATE, 2, NEW_YEAR_2049);
        },
    },
    Breach {
        code: "late-timestamp",
        change: |image| image.set(image.root() + ACCESS_DATE, 2, NEW_YEAR_2049),
    },
    Breach {
        code: "bad-timestamp",
        change: |image| set_in_dots(image, CREATE_DATE, dirent::IMPOSSIBLE_DATE),
    },
    Breach {
        code: "bad-timestamp",
        change: |image| image.write(image.data("SUB ") + CREATE_CENTIS, &[200]),
    },
    Breach {
        code: "bad-timestamp",
        change: |image| image.set(image.root() + dirent::WRITE_TIME, 2, 0xFFFF),
    },
    Breach {
        code: "no-timestamp",
        change: |image| {
            set_in_dots(image, dirent::WRITE_DATE, 0);
            image.set(image.entry("HELLO") + dirent::WRITE_DATE, 2, 0);
        },
    },
    Breach {
        code: "odd-entry",
        change: |image| set_in_dots(image, dirent::SIZE, 512),
    },
    Breach {
        code: "odd-entry",
        change: |image| image.write(image.root() + dirent::ATTRIBUTES, &[ATTR_HIDDEN_LABEL]),
    },
    Breach {
        code: "duplicate-entry",
        change: |image| image.write(image.entry("EMPTY"), &image.read(image.root(), SLOT)),
    },
    Breach {
        code: "high-cluster-word",
        change: |image| image.set(image.entry("HELLO") + dirent::CLUSTER_HIGH, 2, 1),
    },
    Breach {
        code: "entry-unusual",
        change: |image| image.write(image.entry("HELLO") + dirent::CASE, &[0x01]),
    },
    Breach {
        code: "entry-unusual",
        change: |image| image.write(long_slot(image, 1) + long_name::UNITS[0], b" "),
    },
    Breach {
        code: "long-name",
        change: |image| image.write(long_slot(image, 2) + long_name::UNITS[6], b"."),
    },
    Breach {
        code: "long-name",
        change: |image| image.write(long_slot(image, 1) + dirent::ATTRIBUTES, &[0x4F]),
    },
    Breach {
        code: "long-name",
        change: |image| {
            let label = image.read(image.root(), SLOT);
            image.write(image.entry("HELLO"), &label);
            image.write(image.root(), &image.read(long_slot(image, 2), SLOT));
            image.link(2, FREE);
        },
    },
    Breach {
        code: "chain-size-mismatch",
        change: |image| image.set_size(image.entry("HELLO"), 0),
    },
    Breach {
        code: "chain-broken",
        change: |image| image.set_cluster(image.entry("HELLO"), RESERVED),
    },
];

fn set_in_dots(image: &Image, field: u64, word: u64) {
    let dot = image.data("SUB ");
    image.set(dot + field, 2, word);
    image.set(dot + SLOT + field, 2, word);
}

/// A slot of `A long file name.txt`, by its number.
fn long_slot(image: &Image, number: u64) -> u64 {
    image.entry("ALONGF") - number * SLOT
}

#[test]
fn each_breach_of_an_entrys_rules_is_one_finding() {
    for (nth, breach) in BREACHES.iter().enumerate() {
        let image = Image::new("fat16");
        (breach.change)(&image);

        let run = image.run("check --json");
        assert_eq!(run.codes(), [breach.code], "{nth}: {}", run.text());
    }
}

#[test]
fn a_directory_may_have_65536_entries_and_no_more() {
    const CLUSTERS_AT_LIMIT: u64 = 65_536 * SLOT / SECTOR;

    let image = Image::new("fat16");
    let last = UNUSED + CLUSTERS_AT_LIMIT - 2;
    image.link(image.first_cluster("SUB "), UNUSED);
    image.link_run(UNUSED..last + 1);
    assert!(image.run("check --json").ok().codes().is_empty());

    image.link_run(last..last + 2);
    assert_eq!(image.run("check --json").codes(), ["directory-too-large"]);
}

#[test]
fn a_cross_link_does_not_excuse_the_length_of_a_namesake() {
    let image = Image::new("fat16");
    image.set_cluster(image.entry("TWO"), image.first_cluster("HELLO"));
    let namesake = image.entry("LOWER");
    image.write(
        namesake,
        &image.read(image.entry("HELLO"), dirent::CASE + 1),
    );
    image.set_size(namesake, 5000);

    let mut codes = image.run("check --json").codes();
    codes.sort();
    assert_eq!(
        codes,
        ["chain-cross-link", "chain-size-mismatch", "duplicate-name"]
    );
}
