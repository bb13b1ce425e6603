//! Damage is read around, and never hidden behind status 0.

use crate::support::*;

/// What becomes of a file when the entry of its third cluster is changed.
struct Break {
    value: u64,
    /// What `chain` calls its end.
    end: &'static str,
    sure_clusters: usize,
}

#[test]
fn a_broken_chain_gives_the_sure_bytes() {
    for name in WIDTHS {
        let first = Image::new(name).first_cluster("ALONGF");
        let third = first + 2;
        let breaks = [
            Break {
                value: FREE,
                end: "free",
                sure_clusters: 2,
            },
            Break {
                value: BAD,
                end: "bad",
                sure_clusters: 2,
            },
            Break {
                value: RESERVED,
                end: "reserved",
                sure_clusters: 3,
            },
            Break {
                value: OUT_OF_RANGE,
                end: "out-of-range",
                sure_clusters: 3,
            },
            Break {
                value: first,
                end: "loop",
                sure_clusters: 3,
            },
            Break {
                value: END,
                end: "end-of-chain",
                sure_clusters: 3,
            },
        ];

        for case in breaks {
            let image = Image::new(name);
            image.link(third, case.value);

            let cat = image
                .run("cat ALONGF~1.TXT")
                .exits(1)
                .says(&format!("0x{third:X}"));
            let sure = &content(5000)[..case.sure_clusters * SECTOR_LEN];
            assert_eq!(cat.stdout, sure, "{name} {}", case.end);

            let chain = image.run("chain ALONGF~1.TXT --json").exits(1).json();
            assert_eq!(chain["end"], case.end, "{name}");
            image.run("explain ALONGF~1.TXT").exits(1);
            image.run("hexdump ALONGF~1.TXT").exits(1);
        }
    }
}

#[test]
fn a_cut_image_gives_the_sure_bytes() {
    for name in WIDTHS {
        let image = Image::new(name);
        image.cut(image.data("ALONGF") + 700);

        image
            .run("cat ALONGF~1.TXT")
            .exits(1)
            .says("cut short")
            .gives(&content(5000)[..700]);
        assert_eq!(image.run("ls -R --json").exits(1).json()["complete"], false);
        image.run("cat HELLO.TXT").ok();
    }
}

#[test]
fn a_cut_sparse_file_is_never_read_as_zeros() {
    let whole = line("cat fixtures/disk.img THISIS~1").stdout;
    let image = Image::from_bytes(&read_fixture("disk.img")[..90_000]);

    let cut = image.run("cat THISIS~1").exits(1).says("cut short").stdout;

    assert!(cut.len() < whole.len());
    assert!(whole.starts_with(&cut));
}

#[test]
fn a_directory_loop_is_listed_once() {
    for name in WIDTHS {
        let image = Image::new(name);
        image.set_cluster(image.entry("SUB "), image.first_cluster("DIR "));

        let listing = image
            .run("ls -R --format paths")
            .exits(1)
            .says("its own ancestor /DIR");
        assert_eq!(listing.text().matches("/DIR/ONE").count(), 1);
    }
}

#[test]
fn names_stay_text() {
    const ESCAPE: char = '\x1B';
    const RIGHT_TO_LEFT: char = '\u{202E}';
    const CONTROL_SEQUENCE: char = '\u{9B}';

    let image = Image::new("fat12");
    image.write(image.entry("HELLO"), b"=\x1B[2J");
    let long = image.entry("ALONGF") - SLOT;
    image.set(long + long_name::UNITS[0], 2, RIGHT_TO_LEFT.into());
    image.set(long + long_name::UNITS[1], 2, CONTROL_SEQUENCE.into());

    for command in [
        "ls",
        "ls --tree",
        "ls --json",
        "ls --format csv",
        "ls --format paths",
        "hexdump root",
        "stat ALONGF~1.TXT",
        "explain ALONGF~1.TXT",
        "chain 2",
        "cat HELLX",
    ] {
        let run = image.run(command);
        let output = format!("{}{}", run.text(), run.stderr);
        assert!(
            !output.contains([ESCAPE, RIGHT_TO_LEFT, CONTROL_SEQUENCE]),
            "{command}"
        );
    }

    image.run("ls --format csv").prints(r",'=\x1B[2J.TXT,");
    let listing = image.run("ls --json").json();
    assert_eq!(listing["entries"][1]["name"], "=\x1B[2J.TXT");
}
