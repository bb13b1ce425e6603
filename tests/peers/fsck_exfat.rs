//! Seeded damage: whatever `fsck.exfat -n` finds, `check` must find too.

use crate::support::*;
use crate::tools::attempt;

#[test]
fn check_finds_what_fsck_exfat_finds() {
    let (image, mut random, mut agreed, mut missed) = (
        Image::new("exfat"),
        fastrand::Rng::with_seed(9),
        0,
        Vec::new(),
    );
    let offset = |path: &str| {
        image.run(&format!("stat {path} --json")).json()["runs"][0]["lba"]
            .as_u64()
            .unwrap()
            * 512
    };
    let (fat, heap, directory) = (
        image.get(80, 4) * 512,
        image.get(88, 4) * 512,
        offset("/DIR"),
    );
    let areas = [
        (0, 120),
        (11 * 512, 8),
        (fat, 300),
        (heap, 12),
        (offset("/"), 512),
        (directory, 400),
        (directory, 96),
        (directory, 96),
    ];
    for (nth, (start, len)) in areas.into_iter().cycle().take(1200).enumerate() {
        let (at, before) = (start + random.u64(..len), image.read(start, len));
        image.write(at, &[[random.u8(..), 0, 0xFF][random.usize(..3)]]);
        // With its checksum mended, a set shows the checks that lie behind that one.
        if len == 96 {
            image.mend_set(start);
        }
        let (theirs, ours) = (
            attempt("timeout", &["10", "fsck.exfat", "-n", image.name()]),
            image.run("check --json"),
        );
        assert_ne!(theirs.status.code(), Some(127), "fsck.exfat is needed");
        match (
            theirs.status.success(),
            ours.status == 2 || ours.json()["findings"] != serde_json::json!([]),
        ) {
            (false, true) => agreed += 1,
            (false, false) => missed.push(format!(
                "case {nth}, byte {at:#X}: {}",
                String::from_utf8_lossy(&theirs.stdout)
            )),
            (true, _) => {}
        }
        image.write(start, &before);
    }
    println!("{agreed} faults found by both");
    assert!(
        missed.is_empty() && agreed > 300,
        "{} missed:\n{}",
        missed.len(),
        missed.join("\n")
    );
}
