//! Damage is read around, and never hidden behind status 0.

use crate::support::*;

#[test]
fn a_broken_chain_gives_the_sure_bytes() {
    for name in WIDTHS {
        let first = Image::new(name).first_cluster("ALONGF");
        for (value, end, sure) in [
            (0, "free", 2),
            (BAD, "bad", 2),
            (1, "reserved", 3),
            (0x0FFF_FFEE, "out-of-range", 3),
            (first, "loop", 3),
            (END, "end-of-chain", 3),
        ] {
            let image = Image::new(name);
            image.link(first + 2, value);
            let cat = image
                .run("cat ALONGF~1.TXT")
                .exits(1)
                .says(&format!("0x{:X}", first + 2));
            assert_eq!(cat.stdout, content(5000)[..sure * 512], "{name} {end}");
            assert_eq!(
                image.run("chain ALONGF~1.TXT --json").exits(1).json()["end"],
                end,
                "{name}"
            );
            image.run("explain ALONGF~1.TXT").exits(1);
            image.run("hexdump ALONGF~1.TXT").exits(1);
        }
    }
}

#[test]
fn a_cut_image_gives_the_sure_bytes() {
    for name in WIDTHS {
        let image = Image::new(name);
        image.cut(image.cluster(image.first_cluster("ALONGF")) + 700);
        assert_eq!(
            image
                .run("cat ALONGF~1.TXT")
                .exits(1)
                .says("cut short")
                .stdout,
            content(5000)[..700]
        );
        assert_eq!(image.run("ls -R --json").exits(1).json()["complete"], false);
        image.run("cat HELLO.TXT").ok();
    }
}

#[test]
fn a_cut_sparse_file_is_never_read_as_zeros() {
    let stored = std::fs::read(fixture("disk.img")).unwrap();
    let whole = line("cat fixtures/disk.img THISIS~1").stdout;
    let cut = Image::from_bytes(&stored[..90_000])
        .run("cat THISIS~1")
        .exits(1)
        .says("cut short");
    assert!(cut.stdout.len() < whole.len() && whole.starts_with(&cut.stdout));
}

#[test]
fn a_directory_loop_is_listed_once() {
    for name in WIDTHS {
        let image = Image::new(name);
        image.set(image.entry("SUB ") + 0x1A, 2, image.first_cluster("DIR "));
        let listing = image
            .run("ls -R --format paths")
            .exits(1)
            .says("its own ancestor /DIR");
        assert_eq!(listing.text().matches("/DIR/ONE").count(), 1);
    }
}

#[test]
fn names_stay_text() {
    let image = Image::new("fat12");
    image.write(image.entry("HELLO"), b"=\x1B[2J");
    image.set(image.entry("ALONGF") - 32 + 1, 2, 0x202E);
    image.set(image.entry("ALONGF") - 32 + 3, 2, 0x9B);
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
        assert!(
            !format!("{}{}", run.text(), run.stderr).contains(['\x1B', '\u{202E}', '\u{9B}']),
            "{command}"
        );
    }
    image.run("ls --format csv").prints(r",'=\x1B[2J.TXT,");
    assert_eq!(
        image.run("ls --json").json()["entries"][1]["name"],
        "=\x1B[2J.TXT"
    );
}
