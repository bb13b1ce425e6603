//! The look of each command, narrow and wide. `INSTA_UPDATE=always cargo test` renews the snapshots.

use crate::support::*;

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
    ("deleted", "ls fixtures/fat12.img --deleted /Old\\ photos"),
    ("map", "map fixtures/fat16.img /DIR/SUB/deep.bin"),
    ("whatis", "whatis fixtures/disk.img byte:0x9960FA"),
    ("exfat", "explain fixtures/exfat.img /HELLO.TXT"),
    ("exfat-root", "hexdump fixtures/exfat.img root -n 128"),
    ("check", "check fixtures/gpt.img --profile uefi"),
    ("diff", "diff fixtures/fat12.img fixtures/fat32.img"),
];

fn in_columns(view: &str, columns: usize, color: &str) -> String {
    let args = shlex::split(view).unwrap();
    let run = finish(
        command()
            .args(args)
            .args(["--color", color])
            .env("COLUMNS", columns.to_string()),
    );
    assert!(run.status < 2, "{view}: {}", run.stderr);
    run.text().to_owned()
}

#[test]
fn each_view_is_as_recorded_and_fits() {
    for (name, view) in VIEWS {
        let texts = [80, 160].map(|columns| {
            let text = in_columns(view, columns, "never");
            assert!(
                text.lines().all(|line| line.chars().count() <= columns),
                "{view} overflows {columns}:\n{text}"
            );
            text
        });
        insta::with_settings!({ prepend_module_to_snapshot => false, omit_expression => true }, {
            insta::assert_snapshot!(*name, if texts[0] == texts[1] { texts[0].clone() } else { texts.join("\n") });
        });
    }
}

#[test]
fn colour_adds_nothing_but_colour() {
    for (_, view) in VIEWS {
        let coloured = in_columns(view, 160, "always");
        let mut parts = coloured.split('\x1B');
        let first = parts.next().unwrap().to_owned();
        let stripped = parts.fold(first, |text, part| text + part.split_once('m').unwrap().1);
        assert_ne!(coloured, stripped, "{view}");
        let trimmed = |text: &str| {
            text.lines()
                .map(|line| line.trim_end().to_owned())
                .collect::<Vec<_>>()
        };
        assert_eq!(
            trimmed(&stripped),
            trimmed(&in_columns(view, 160, "never")),
            "{view}"
        );
    }
}
