//! One answer: every command agrees on whether a file is whole, however its place is spelled.

use crate::support::*;

/// On the `fat12` fixture this file has ten clusters in one piece.
const FILE: &str = "/A long file name.txt";
const FILE_SLOT: &str = "ALONGF~1TXT";
const DELETED_FILE: &str = "/Deleted report.txt";
const DELETED_SLOT: &[u8] = b"\xE5ELETE~1TXT";

/// The commands that use a file's clusters. `extract` joins them with its folder.
const ON_A_FILE: [&str; 7] = [
    "cat", "stat", "chain", "explain", "hexdump", "map", "whatis",
];

struct Damage {
    name: &'static str,
    /// It gets the first cluster of `FILE`.
    inflict: fn(&Image, u64),
    /// The status of every command on the file.
    status: i32,
    /// What each of them says on standard error.
    cause: &'static str,
    /// What `check` finds.
    code: &'static str,
}

const DAMAGE: [Damage; 10] = [
    Damage {
        name: "a free cluster",
        inflict: |image, first| image.link(first + 2, FREE),
        status: 1,
        cause: "marked free",
        code: "chain-broken",
    },
    Damage {
        name: "a bad cluster",
        inflict: |image, first| image.link(first + 2, BAD),
        status: 1,
        cause: "marked bad",
        code: "chain-broken",
    },
    Damage {
        name: "a link out of range",
        inflict: |image, first| image.link(first + 2, OUT_OF_RANGE),
        status: 1,
        cause: "past the last cluster",
        code: "chain-broken",
    },
    Damage {
        name: "a loop",
        inflict: |image, first| image.link(first + 4, first + 1),
        status: 1,
        cause: "the chain loops",
        code: "chain-loop",
    },
    Damage {
        name: "a short chain",
        inflict: |image, first| image.link(first + 4, END),
        status: 1,
        cause: "but the chain has 5",
        code: "chain-size-mismatch",
    },
    Damage {
        name: "a long chain",
        inflict: |image, _| image.set_size(image.entry(FILE_SLOT), 100),
        status: 1,
        cause: "but the chain has 10",
        code: "chain-size-mismatch",
    },
    Damage {
        name: "an earlier entry that starts inside it",
        inflict: |image, first| image.set_cluster(image.entry("HELLO "), first + 9),
        status: 1,
        cause: "has another owner too",
        code: "chain-cross-link",
    },
    Damage {
        name: "an entry in another directory that starts inside it",
        inflict: |image, first| image.set_cluster(image.entry("ONE "), first + 9),
        status: 1,
        cause: "has another owner too",
        code: "chain-cross-link",
    },
    Damage {
        name: "another sound chain in the second FAT",
        inflict: |image, first| image.reorder_in(1, first),
        status: 1,
        cause: "FAT 2 gives another chain",
        code: "fat-copies-differ",
    },
    Damage {
        name: "an image that ends inside it",
        inflict: |image, first| image.cut(image.cluster(first + 5)),
        status: 1,
        cause: "past the end of the image",
        code: "image-truncated",
    },
];

/// Runs each command that uses a file's clusters, with `arguments` after the image.
fn on_a_file(image: &Image, arguments: &str, left_out: &[&str]) -> Vec<(String, Run)> {
    let out = tempfile::tempdir().unwrap();
    let extract = format!("extract -o {}", out.path().display());

    let commands = ON_A_FILE.into_iter().chain([extract.as_str()]);
    let lines = commands
        .filter(|command| !left_out.contains(command))
        .map(|command| format!("{command} {arguments}"));
    lines.map(|line| (line.clone(), image.run(&line))).collect()
}

#[track_caller]
fn assert_all_agree(runs: Vec<(String, Run)>, status: i32, cause: &str, context: &str) {
    for (line, run) in runs {
        assert_eq!(run.status, status, "{context}: {line}: {}", run.stderr);
        assert!(
            run.stderr.contains(cause),
            "{context}: {line}: {}",
            run.stderr
        );
    }
}

#[test]
fn a_sound_file_is_whole_to_every_command() {
    let image = Image::new("fat12");
    for (line, run) in on_a_file(&image, &format!("'{FILE}'"), &[]) {
        assert_eq!((run.status, run.stderr.as_str()), (0, ""), "{line}");
    }
}

#[test]
fn every_command_agrees_on_every_kind_of_damage() {
    for damage in DAMAGE {
        let image = Image::new("fat12");
        let first = image.first_cluster(FILE_SLOT);
        let entry = image.entry(FILE_SLOT);
        (damage.inflict)(&image, first);

        // These two show the place itself, where the others go on to the file that it names.
        let positional = ["hexdump", "whatis"];
        let spellings = [
            (format!("'{FILE}'"), &[][..]),
            (r"'::\dir\..\alongf~1.txt'".to_owned(), &[]),
            (format!("entry:{entry}"), &positional),
            (format!("cluster:{first}"), &positional),
        ];
        for (place, left_out) in spellings {
            let runs = on_a_file(&image, &place, left_out);
            assert_all_agree(runs, damage.status, damage.cause, damage.name);
        }

        let codes = image.run("check --json").exits(1).codes();
        assert!(
            codes.contains(&damage.code.to_owned()),
            "{}: {codes:?}",
            damage.name
        );
    }
}

#[test]
fn every_command_agrees_on_a_deleted_file() {
    let image = Image::new("fat12");
    let entry = image.entry(DELETED_SLOT);
    let assert_rated = |status, rating: &str| {
        let cause = format!("recovery is {rating}");
        for path in [DELETED_FILE, "/DIR/../delete~1.txt"] {
            let runs = on_a_file(&image, &format!("--deleted '{path}'"), &["explain"]);
            assert_all_agree(runs, status, &cause, rating);
        }

        let runs = on_a_file(
            &image,
            &format!("entry:{entry}"),
            &["explain", "hexdump", "whatis"],
        );
        assert_all_agree(runs, status, &cause, rating);
    };

    assert_rated(0, "likely");

    image.write(image.data(DELETED_SLOT), &[0; SECTOR_LEN]);
    assert_rated(1, "uncertain");

    image.set_cluster(entry, image.first_cluster(FILE_SLOT));
    assert_rated(1, "overwritten");
}

#[test]
fn every_command_agrees_on_a_volume_whose_geometry_is_in_doubt() {
    let image = Image::new("exfat");
    for region in [0, exfat_boot::BACKUP] {
        image.write(region + exfat_boot::CHECKSUMS, &[0; SECTOR_LEN]);
    }
    let cause = "so what is read is in doubt";

    assert_all_agree(
        on_a_file(&image, &format!("'{FILE}'"), &[]),
        1,
        cause,
        "a file",
    );
    let data = image.get(exfat_boot::HEAP_OFFSET, 4);
    let of_the_volume = [
        "info".to_owned(),
        "ls".to_owned(),
        "map".to_owned(),
        "scan".to_owned(),
        "chain /".to_owned(),
        format!("whatis {data}"),
        format!("hexdump {data}"),
        "diff fixtures/exfat.img --content".to_owned(),
    ];
    for line in of_the_volume {
        let run = image.run(&line).exits(1);
        assert_eq!(
            run.stderr.matches(cause).count(),
            1,
            "{line}: {}",
            run.stderr
        );
    }
}

#[test]
fn a_file_that_starts_inside_another_is_in_doubt_on_exfat_too() {
    let image = Image::new("exfat");
    let first_cluster =
        |path: &str| integer(&image.run(&format!("stat '{path}' --json")).json()["first_cluster"]);
    let set = integer(&image.run("stat /DIR/ONE --json").json()["entry_offset"]);
    image.set(set + exfat_set::FIRST_CLUSTER, 4, first_cluster(FILE) + 3);
    image.mend_set(set);

    for path in [FILE, "/DIR/ONE"] {
        let runs = on_a_file(&image, &format!("'{path}'"), &[]);
        assert_all_agree(runs, 1, "has another owner too", path);
    }
    image.run("cat /HELLO.TXT").ok();
}

#[test]
fn a_shared_cluster_has_all_its_owners_named() {
    let image = Image::new("fat12");
    let shared = image.first_cluster(FILE_SLOT) + 9;
    image.set_cluster(image.entry("ONE "), shared);
    image.set_cluster(image.entry("TWO "), shared - 1);

    let answer = image
        .run(&format!("whatis cluster:{shared} --json"))
        .exits(1)
        .json();
    assert_eq!(answer["path"], FILE);
    assert_eq!(
        answer["other_paths"],
        serde_json::json!(["/DIR/ONE", "/DIR/TWO"])
    );

    let all = format!("belongs to {FILE}, /DIR/ONE, /DIR/TWO");
    image
        .run(&format!("hexdump cluster:{shared}"))
        .ok()
        .says(&all);
    image.run(&format!("whatis cluster:{}", shared - 2)).ok();
}

#[test]
fn a_duplicate_name_is_never_silent() {
    let image = Image::new("fat12");
    let second = image.entry("TWO ");
    image.write(second, b"ONE");
    image.write(image.entry("MANY "), b"DIR ");

    let runs = on_a_file(&image, "/dir/one", &[]);
    assert_all_agree(runs, 0, "/DIR/ONE is the name of two entries", "a file");
    let runs = on_a_file(&image, "/DIR/SUB/deep.bin", &[]);
    assert_all_agree(
        runs,
        0,
        "/DIR is the name of two entries",
        "a directory on the way",
    );

    for form in ["", "--tree", "--json", "--format csv"] {
        let listing = image.run(&format!("ls -R {form}")).ok();
        assert_eq!(
            listing.text().matches("duplicate-name").count(),
            2,
            "{form}"
        );
    }
    image
        .run("ls /DIR --format paths")
        .ok()
        .says(&format!("this one is entry:0x{second:X}"));
}

#[test]
fn a_deleted_path_takes_short_names_and_the_paths_that_a_listing_prints() {
    let image = Image::new("fat12");
    let picture = content(1500);
    image
        .run("cat --deleted /OLDPHO~1/FIRSTP~1.DAT")
        .ok()
        .gives(&picture);

    // Without its entry, only its cluster leads to the directory.
    let cluster = image.first_cluster("MANY ");
    let entry = image.entry("MANY ");
    image.write(entry, &dirent::new(b"EMPTIED", dirent::ARCHIVE, 0));
    let listing = image.run(&format!("ls cluster:{cluster} --format paths"));
    let path = listing.text().lines().next().unwrap();

    assert!(path.starts_with("/cluster-0x"), "{path}");
    image.run(&format!("cat '{path}'")).gives(&content(10));
}

#[test]
fn an_extended_partition_can_be_dumped_but_not_listed() {
    let image = Image::new("fat16");
    let extended = image.run("info --json").json()["table"]["partitions"][1]["index"].clone();

    image
        .run(&format!("hexdump -p {extended}"))
        .ok()
        .prints("EBR");
    for line in ["ls", "hexdump boot"] {
        image
            .run(&format!("{line} -p {extended}"))
            .exits(2)
            .says("only holds other partitions");
    }
}

/// Gives a suggested command to a real shell.
#[cfg(unix)]
fn paste(suggestion: &str, folder: &std::path::Path) -> Run {
    let script = format!("fatinspect() {{ \"$0\" \"$@\"; }}; {suggestion}");
    finish(
        std::process::Command::new("bash")
            .args(["-c", &script])
            .arg(program())
            .current_dir(folder),
    )
}

#[cfg(unix)]
#[test]
fn suggested_commands_keep_the_options_and_survive_a_shell() {
    let image = Image::new("fat16");
    image.link(image.first_cluster(FILE_SLOT) + 2, FREE);
    image.write(
        image.entry("MANY "),
        &dirent::new(b"EMPTIED", dirent::ARCHIVE, 0),
    );
    let folder = tempfile::tempdir().unwrap();
    let name = "./-it's $a\n\u{202E}disk";
    std::fs::copy(image.path(), folder.path().join(name)).unwrap();

    let options = [
        "-p",
        "1",
        "--fat",
        "2",
        "--codepage",
        "850",
        "--fat-type",
        "16",
    ];
    let ask = |question: &str| {
        let mut command = command();
        finish(
            command
                .args([question, name, "--json"])
                .args(options)
                .current_dir(folder.path()),
        )
        .json()
    };
    let mut suggestions = column(&ask("check")["findings"], "command");
    suggestions.extend(column(&ask("scan")["directories"], "command"));

    assert!(suggestions.len() >= 2, "{suggestions:?}");
    for suggestion in suggestions {
        assert!(suggestion.ends_with(&options.join(" ")), "{suggestion}");
        let run = paste(&suggestion, folder.path());
        assert!(
            run.status < 2 && !run.stdout.is_empty(),
            "{suggestion}: {}",
            run.stderr
        );
    }
}
