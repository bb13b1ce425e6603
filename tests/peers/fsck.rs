//! Seeded damage: whatever `fsck.fat -n` finds, `check` must find too.

use fastrand::Rng;

use crate::agreement::{Agreement, check_objects};
use crate::random_tree::{pick, random_tree};
use crate::support::*;
use crate::tools::{attempt, formatted};

const CHANGES_PER_WIDTH: usize = 700;

/// What fsck.fat says of a NUL in the label. `check` accepts that, since firmware pads labels so.
const PADDED_LABEL: &str = "stored in boot sector and different";

#[test]
fn what_real_tools_write_passes_strictly() {
    let formats = [
        (1440, "-F 12 -n A"),
        (16_384, "-F 16"),
        (40_000, "-F 32 -n lower"),
        (40_000, "-F 32 --mbr=y"),
        (300_000, "-F 32 -S 4096 -s 1 -f 1"),
    ];

    for (seed, (kib, options)) in (0..).zip(formats) {
        let image = formatted(kib, options);
        random_tree(&image, seed);

        image.run("check --strict --codepage 850").ok();
    }
}

#[test]
fn check_finds_what_fsck_finds() {
    let mut random = Rng::with_seed(7);
    let mut agreement = Agreement::default();

    for name in WIDTHS {
        let image = bare_volume(name);
        for area in areas(&image).iter().cycle().take(CHANGES_PER_WIDTH) {
            let change = Change::draw(&image, area, &mut random);
            change.put(&image, change.new);
            compare(&image, name, &change, &mut agreement);
            change.put(&image, change.old);
        }
    }

    agreement.assert_complete(500);
}

/// A fixture's first volume alone, as fsck.fat reads no partition table.
fn bare_volume(name: &str) -> Image {
    const FAT16_VOLUME_LEN: u64 = 4 << 20;

    let disk = Image::new(name);
    let len = if name == "fat16" {
        FAT16_VOLUME_LEN
    } else {
        disk.len()
    };
    Image::from_bytes(&disk.read(disk.start, len))
}

/// The parts of each structure that are in use.
fn areas(image: &Image) -> [Area; 7] {
    [
        Area::new(0, 96),
        Area::new(fsinfo::STRUCT_SIGNATURE, 16),
        Area::new(image.fat(0), 120),
        Area::new(image.fat(1), 120),
        Area::new(image.root(), 15 * SLOT),
        Area::new(image.data("DIR "), 8 * SLOT),
        Area::new(image.data("MANY"), 16 * SLOT),
    ]
}

/// One changed byte.
struct Change {
    at: u64,
    /// The same byte of the second FAT, if that changes with the first.
    mirror: Option<u64>,
    old: u8,
    new: u8,
}

impl Change {
    fn draw(image: &Image, area: &Area, random: &mut Rng) -> Self {
        let at = area.pick(random);

        let first_fat = image.fat(0)..image.fat(1);
        let mut mirror = None;
        if first_fat.contains(&at) && random.bool() {
            mirror = Some(at - first_fat.start + first_fat.end);
        }

        let values = [random.u8(..), 0, 0xFF, dirent::DELETED];
        Self {
            at,
            mirror,
            old: image.byte(at),
            new: pick(random, &values),
        }
    }

    fn put(&self, image: &Image, byte: u8) {
        image.write(self.at, &[byte]);
        if let Some(mirror) = self.mirror {
            image.write(mirror, &[byte]);
        }
    }
}

fn compare(image: &Image, name: &str, change: &Change, agreement: &mut Agreement) {
    let theirs = attempt("fsck.fat", &["-n", image.name()]);
    let we_object = check_objects(image);
    if theirs.status.success() {
        return;
    }

    let Change { at, old, new, .. } = *change;
    let output = [theirs.stdout, theirs.stderr].concat();
    let complaint = String::from_utf8_lossy(&output);
    let is_accepted = new == 0 && complaint.contains(PADDED_LABEL);
    if we_object {
        agreement.agreed += 1;
    } else if !is_accepted {
        let miss = format!("{name}: byte {at:#X} from {old:#X} to {new:#X}: {complaint}");
        agreement.missed.push(miss);
    }
}
