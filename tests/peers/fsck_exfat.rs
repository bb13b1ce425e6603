//! Seeded damage: whatever `fsck.exfat -n` finds, `check` must find too.

use crate::agreement::{Agreement, check_objects};
use crate::random_tree::pick;
use crate::support::*;
use crate::tools::attempt;

const CHANGES: usize = 1200;
const SET_LEN: u64 = exfat_set::SLOTS * SLOT;
/// The status of `timeout` when its program is not installed.
const NOT_FOUND: i32 = 127;

/// The parts of each structure that are in use. Those of `SET_LEN` are one entry set.
fn areas(image: &Image) -> [Area; 8] {
    let data = |path: &str| {
        let stat = image.run(&format!("stat {path} --json")).json();
        integer(&stat["runs"][0]["lba"]) * SECTOR
    };
    let fat = image.get(exfat_boot::FAT_OFFSET, 4) * SECTOR;
    let bitmap = image.get(exfat_boot::HEAP_OFFSET, 4) * SECTOR;
    let directory = data("/DIR");

    [
        Area::new(0, 120),
        Area::new(exfat_boot::CHECKSUMS, 8),
        Area::new(fat, 300),
        Area::new(bitmap, 12),
        Area::new(data("/"), SECTOR),
        Area::new(directory, 400),
        Area::new(directory, SET_LEN),
        Area::new(directory, SET_LEN),
    ]
}

#[test]
fn check_finds_what_fsck_exfat_finds() {
    let image = Image::new("exfat");
    let mut random = fastrand::Rng::with_seed(9);
    let mut agreement = Agreement::default();

    for (nth, area) in areas(&image).iter().cycle().take(CHANGES).enumerate() {
        let before = image.read(area.start, area.len);
        let at = area.pick(&mut random);
        let values = [random.u8(..), 0, 0xFF];
        image.write(at, &[pick(&mut random, &values)]);
        // With its checksum mended, a set shows the checks that lie behind that one.
        if area.len == SET_LEN {
            image.mend_set(area.start);
        }

        compare(&image, &format!("case {nth}, byte {at:#X}"), &mut agreement);
        image.write(area.start, &before);
    }

    agreement.assert_complete(300);
}

fn compare(image: &Image, case: &str, agreement: &mut Agreement) {
    let theirs = attempt("timeout", &["10", "fsck.exfat", "-n", image.name()]);
    assert_ne!(
        theirs.status.code(),
        Some(NOT_FOUND),
        "fsck.exfat is needed"
    );
    let we_object = check_objects(image);
    if theirs.status.success() {
        return;
    }

    if we_object {
        agreement.agreed += 1;
    } else {
        let complaint = String::from_utf8_lossy(&theirs.stdout);
        agreement.missed.push(format!("{case}: {complaint}"));
    }
}
