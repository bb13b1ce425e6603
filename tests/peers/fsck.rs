//! Seeded damage: whatever `fsck.fat -n` finds, `check` must find too.

use crate::mtools::random_tree;
use crate::support::*;
use crate::tools::{attempt, formatted};

/// What fsck.fat complains of and `check` accepts, with the reason.
const ACCEPTED: [(&str, &str); 1] = [(
    "stored in boot sector and different",
    "firmware pads labels with NULs, which fsck.fat counts as part of the label",
)];

#[test]
fn what_real_tools_write_passes_strictly() {
    for (seed, (kib, options)) in (0..).zip([
        (1440, "-F 12 -n A"),
        (16_384, "-F 16"),
        (40_000, "-F 32 -n lower"),
        (40_000, "-F 32 --mbr=y"),
        (300_000, "-F 32 -S 4096 -s 1 -f 1"),
    ]) {
        let image = formatted(kib, options);
        random_tree(&image, seed);
        image.run("check --strict --codepage 850").ok();
    }
}

#[test]
fn check_finds_what_fsck_finds() {
    let (mut random, mut agreed, mut missed) = (fastrand::Rng::with_seed(7), 0, Vec::new());
    for name in WIDTHS {
        let whole = Image::new(name);
        let image = Image::from_bytes(&whole.read(
            whole.start,
            if name == "fat16" {
                4 << 20
            } else {
                whole.len()
            },
        ));
        let directory = |name: &str| image.cluster(image.first_cluster(name));
        let areas = [
            (0, 96),
            (512 + 0x1E4, 16),
            (image.fat(0), 120),
            (image.fat(1), 120),
            (image.fat(2), 480),
            (directory("DIR "), 256),
            (directory("MANY"), 512),
        ];
        for (start, len) in areas.into_iter().cycle().take(700) {
            let at = start + random.u64(..len);
            let mirror = ((image.fat(0)..image.fat(1)).contains(&at) && random.bool())
                .then(|| at + image.fat(1) - image.fat(0));
            let (old, new) = (
                image.read(at, 1)[0],
                [random.u8(..), 0, 0xFF, 0xE5][random.usize(..4)],
            );
            let put = |byte: u8| {
                [Some(at), mirror]
                    .into_iter()
                    .flatten()
                    .for_each(|at| image.write(at, &[byte]))
            };
            put(new);
            let (theirs, ours) = (
                attempt("fsck.fat", &["-n", image.name()]),
                image.run("check --json"),
            );
            let complaint =
                String::from_utf8_lossy(&[theirs.stdout, theirs.stderr].concat()).into_owned();
            let found = ours.status == 2 || ours.json()["findings"] != serde_json::json!([]);
            if !theirs.status.success() && found {
                agreed += 1;
            } else if !theirs.status.success()
                && !(new == 0 && ACCEPTED.iter().any(|(text, _)| complaint.contains(text)))
            {
                missed.push(format!(
                    "{name}: byte {at:#X} from {old:#X} to {new:#X}: {complaint}"
                ));
            }
            put(old);
        }
    }
    println!("{agreed} faults found by both");
    assert!(
        missed.is_empty() && agreed > 500,
        "{} missed:\n{}",
        missed.len(),
        missed.join("\n")
    );
}
