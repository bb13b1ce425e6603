//! The look of each command, narrow and wide.
//!
//! `INSTA_UPDATE=always cargo test` renews the snapshots.

use crate::support::*;

const NARROW: usize = 80;
const WIDE: usize = 160;

/// The name of each snapshot, with the command line that it shows.
const VIEWS: &[(&str, &str)] = &[
    ("info", "info fixtures/fat16.img"),
    ("ls", "ls fixtures/disk.img"),
    ("tree", "ls fixtures/disk.img --tree"),
    ("chain", "chain fixtures/disk.img /MP3S/02-FRA~1.MP3"),
    ("mbr", "hexdump fixtures/disk.img"),
    ("boot", "hexdump fixtures/disk.img boot"),
    ("fat12", "hexdump fixtures/fat12.img fat -n 32"),
    ("entries", "hexdump fixtures/disk.img byte:0x9960C0 -n 320"),
    ("slack", "hexdump fixtures/disk.img /MP3S/ABOUT.TXT"),
    ("stat", "stat fixtures/disk.img Ozzy"),
    ("explain", "explain fixtures/fat12.img /DIR/fragmented.bin"),
    ("deleted", "ls fixtures/fat12.img --deleted '/Old photos'"),
    ("map", "map fixtures/fat16.img /DIR/SUB/deep.bin"),
    ("whatis", "whatis fixtures/disk.img byte:0x9960FA"),
    ("exfat", "explain fixtures/exfat.img /HELLO.TXT"),
    ("exfat-root", "hexdump fixtures/exfat.img root -n 128"),
    ("check", "check fixtures/gpt.img --profile uefi"),
    ("diff", "diff fixtures/fat12.img fixtures/fat32.img"),
];

fn in_columns(view: &str, columns: usize, color: &str) -> String {
    let mut command = command();
    command
        .args(split_words(view))
        .args(["--color", color])
        .env("COLUMNS", columns.to_string());

    let run = finish(&mut command);
    assert!(run.status < 2, "{view}: {}", run.stderr);
    run.text().to_owned()
}

/// The view without colour, after asserting that no line is too long.
fn fitted(view: &str, columns: usize) -> String {
    let text = in_columns(view, columns, "never");
    let fits = text.lines().all(|line| line.chars().count() <= columns);
    assert!(fits, "{view} overflows {columns}:\n{text}");
    text
}

fn without_colour(text: &str) -> String {
    let mut parts = text.split('\x1B');
    let mut plain = parts.next().unwrap().to_owned();
    for part in parts {
        let (_codes, after) = part.split_once('m').unwrap();
        plain.push_str(after);
    }
    plain
}

fn trimmed_lines(text: &str) -> Vec<&str> {
    text.lines().map(str::trim_end).collect()
}

#[test]
fn each_view_is_as_recorded_and_fits() {
    let mut settings = insta::Settings::clone_current();
    settings.set_prepend_module_to_snapshot(false);
    settings.set_omit_expression(true);
    let _bound = settings.bind_to_scope();

    for &(name, view) in VIEWS {
        let narrow = fitted(view, NARROW);
        let wide = fitted(view, WIDE);

        let recorded = if narrow == wide {
            narrow
        } else {
            format!("{narrow}\n{wide}")
        };
        insta::assert_snapshot!(name, recorded);
    }
}

#[test]
fn colour_adds_nothing_but_colour() {
    for (_, view) in VIEWS {
        let plain = in_columns(view, WIDE, "never");
        let coloured = in_columns(view, WIDE, "always");

        let stripped = without_colour(&coloured);

        assert_ne!(coloured, stripped, "{view}");
        assert_eq!(trimmed_lines(&stripped), trimmed_lines(&plain), "{view}");
    }
}
