//! `diff` gives each change its kind, and misses none.

use std::collections::BTreeSet;

use crate::support::*;

fn kinds(first: &Image, second: &str, options: &str) -> BTreeSet<String> {
    let run = first.run(&format!("diff {second} --json {options}"));
    let report = run.json();
    assert_eq!(
        (run.status == 0, run.status < 2),
        (report["identical"] == true, true)
    );
    column(&report["differences"], "kind").into_iter().collect()
}

fn swap(image: &Image, [a, b]: [u64; 2], len: u64) {
    let (first, second) = (image.read(a, len), image.read(b, len));
    image.write(a, &second);
    image.write(b, &first);
}

type Change = (&'static str, fn(&Image));

const CHANGES: &[Change] = &[
    ("removed", |image| {
        image.write(image.entry("EMPTY"), &[0xE5])
    }),
    ("content", |image| {
        image.write(image.cluster(image.first_cluster("DEEP")) + 600, b"!")
    }),
    ("content", |image| {
        image.set(image.entry("HELLO") + 0x1C, 4, 12)
    }),
    ("name", |image| {
        image.write(image.entry("HELLO") + 0x0C, &[0x18])
    }),
    ("attributes", |image| {
        image.write(image.entry("HELLO") + 0x0B, &[0x21])
    }),
    ("timestamp", |image| {
        image.write(image.entry("HELLO") + 0x16, &[1])
    }),
    ("order", |image| {
        swap(image, [image.entry("ONE"), image.entry("TWO")], 32)
    }),
    ("placement", |image| {
        swap(
            image,
            ["ONE", "TWO"].map(|name| image.cluster(image.first_cluster(name))),
            512,
        );
        swap(
            image,
            ["ONE", "TWO"].map(|name| image.entry(name) + 0x1A),
            2,
        );
    }),
    ("serial", |image| {
        image.set_boot(if image.bits() == 32 { 0x43 } else { 0x27 }, &[0])
    }),
    ("label", |image| image.write(image.fat(2), b"X")),
    ("geometry", |image| image.set_boot(0x1A, &[99])),
    ("boot-code", |image| image.set_boot(0x100, &[0x90])),
    ("slack", |image| {
        image.write(image.cluster(image.first_cluster("HELLO")) + 100, b"!")
    }),
    ("slack", |image| {
        image.write(image.entry(b"\xE5LDPHO") + 1, b"!")
    }),
    ("free-space", |image| image.write(image.cluster(900), b"!")),
    ("other", |image| image.set_boot(3, b"!")),
    ("other", |image| image.link_in(1, 900, END)),
];

#[test]
fn each_change_has_its_kind_and_no_other() {
    for name in WIDTHS {
        let original = Image::new(name);
        assert!(kinds(&original, &format!("fixtures/{name}.img"), "").is_empty());
        for (kind, change) in CHANGES {
            let changed = Image::new(name);
            change(&changed);
            assert_eq!(
                Vec::from_iter(kinds(&original, changed.name(), "")),
                [*kind],
                "{name}"
            );
            let in_content = ["removed", "content", "name"].contains(kind);
            assert_eq!(
                kinds(&original, changed.name(), "--content").is_empty(),
                !in_content,
                "{name} {kind}"
            );
        }
    }
    for (name, at, kind) in [
        ("fat16", 0x1B8, "partition"),
        ("fat16", 0x10, "boot-code"),
        ("gpt", 1024 + 0x38, "partition"),
    ] {
        let changed = Image::new(name);
        changed.write(at, b"!");
        assert_eq!(
            Vec::from_iter(kinds(&Image::new(name), changed.name(), "")),
            [kind]
        );
    }
}

#[test]
fn any_single_changed_byte_is_reported() {
    let mut random = fastrand::Rng::with_seed(3);
    for name in ["fat12", "fat16", "fat32", "gpt"] {
        let (original, changed) = (Image::new(name), Image::new(name));
        let areas = [
            (0, 1536),
            (original.start, 4096),
            (original.fat(0), 256),
            (original.fat(1), 256),
            (original.fat(2), 512),
            (original.cluster(2), 32_768),
            (0, original.len()),
        ];
        for (start, len) in areas.into_iter().cycle().take(70) {
            let at = start + random.u64(..len);
            let byte = original.read(at, 1)[0];
            changed.write(at, &[byte ^ random.u8(1..)]);
            assert!(
                !kinds(&original, changed.name(), "").is_empty(),
                "{name}: byte {at}"
            );
            changed.write(at, &[byte]);
        }
    }
}

#[test]
fn a_constant_shift_is_pointed_out() {
    let changed = Image::new("fat12");
    for name in ["HELLO", "LOWER", "DEEP"] {
        let time = changed.entry(name) + 0x16;
        changed.set(time, 2, changed.get(time, 2) + (2 << 11));
    }
    line(&format!("diff fixtures/fat12.img {}", changed.name()))
        .exits(1)
        .prints("2h later in 3 entries: a time zone");
}

#[test]
fn the_same_files_on_another_width() {
    line("diff fixtures/fat12.img fixtures/gpt.img --content").ok();
    line("diff fixtures/fat12.img fixtures/fat32.img")
        .exits(1)
        .prints("the files hold the same bytes");
}

#[test]
fn against_the_directory_that_it_was_built_from() {
    let (image, folder) = (Image::new("fat32"), tempfile::tempdir().unwrap());
    let many = (10..22).map(|size| (format!("/MANY/File number {size}.dat"), size));
    for (path, size) in FILES
        .map(|(path, size)| (path.to_owned(), size))
        .into_iter()
        .chain(many)
    {
        let path = folder.path().join(&path[1..]);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, content(size)).unwrap();
    }
    let host = folder.path().to_str().unwrap();
    assert!(kinds(&image, host, "").is_empty());
    std::fs::write(folder.path().join("DIR/ONE"), "?").unwrap();
    std::fs::rename(folder.path().join("DIR/TWO"), folder.path().join("THREE")).unwrap();
    assert_eq!(
        Vec::from_iter(kinds(&image, host, "")),
        ["added", "content", "removed"]
    );
}

#[test]
fn files_that_cannot_be_read_are_not_called_the_same() {
    let image = Image::new("fat12");
    image.link(image.first_cluster("DEEP") + 1, 0);
    image
        .run(&format!("diff {} --content", image.name()))
        .exits(1)
        .says("deep.bin");
    image.run(&format!("diff {}", image.name())).ok();
}

#[test]
fn a_volume_that_cannot_be_opened_is_not_called_the_same() {
    let image = Image::new("fat16");
    image.write(11392 * 512, &[0; 512]);
    image
        .run(&format!("diff {} --content", image.name()))
        .exits(1)
        .says("not all is compared");
}

#[test]
fn a_bare_volume_is_compared_with_the_first_of_a_disk() {
    let report = line("diff fixtures/fat12.img fixtures/fat16.img --content --json")
        .exits(1)
        .json();
    assert_eq!(column(&report["differences"], "path"), ["/LOGICAL.TXT"]);
    line("diff fixtures/fat12.img fixtures/fat16.img --content")
        .prints("partition 6, /LOGICAL.TXT");
}

#[test]
fn a_partition_is_the_same_as_its_bare_copy() {
    let part = Image::from_bytes(&Image::new("fat16").read(11392 * 512, 1 << 20));
    part.run("diff fixtures/fat16.img -p 6")
        .ok()
        .prints("byte for byte");
    part.run("diff fixtures/fat16.img -p 1").exits(1);
}
