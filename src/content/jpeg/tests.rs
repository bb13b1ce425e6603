use super::super::judge::{Proof, Verdict};
use super::trials::{self, assert_whole, complete, gain, verdict};
use super::{judge, marker, starts};
use crate::content::stepper::trials::run;

const BASELINE: &[u8] = include_bytes!("../../../fixtures/content/baseline.jpg");
const OTHER: &[u8] = include_bytes!("../../../fixtures/content/baseline-other.jpg");
const PROGRESSIVE: &[u8] = include_bytes!("../../../fixtures/content/progressive.jpg");
const RESTARTS: &[u8] = include_bytes!("../../../fixtures/content/restarts.jpg");
const ARITHMETIC: &[u8] = include_bytes!("../../../fixtures/content/arithmetic.jpg");
const GREY: &[u8] = include_bytes!("../../../fixtures/content/grey.jpg");
const CMYK: &[u8] = include_bytes!("../../../fixtures/content/cmyk.jpg");
const THUMBNAIL: &[u8] = include_bytes!("../../../fixtures/content/thumbnail.jpg");
const PAIR: &[u8] = include_bytes!("../../../fixtures/content/pair.mpo");
const DECODED: [&[u8]; 7] = [BASELINE, PROGRESSIVE, RESTARTS, GREY, CMYK, THUMBNAIL, PAIR];

fn find(file: &[u8], code: u8) -> usize {
    memchr::memmem::find(file, &[0xFF, code]).unwrap()
}

#[test]
fn samples_are_whole() {
    for file in DECODED {
        assert!(starts(&file[..512]));
        assert_whole(judge, file, Proof::Decoding);
    }
    assert_whole(judge, ARITHMETIC, Proof::Landmarks);
}

#[test]
fn cut_files_are_broken() {
    for file in DECODED {
        trials::assert_cuts_are_broken(judge, file);
    }
}

#[test]
fn damage_is_judged_steadily() {
    for file in DECODED.into_iter().chain([ARITHMETIC]) {
        trials::assert_steady_under_damage(judge, file);
    }
}

#[test]
fn missing_huffman_tables_are_the_typical_ones() {
    let head = &BASELINE[..find(BASELINE, marker::DHT)];
    let scan = &BASELINE[find(BASELINE, marker::SOS)..];
    assert_whole(judge, &[head, scan].concat(), Proof::Decoding);
}

#[test]
fn fill_bytes_may_stand_before_any_marker() {
    let mut file = RESTARTS.to_vec();
    for code in [marker::DQT, marker::RST0, marker::EOI] {
        let at = find(&file, code);
        file.splice(at..at, [0xFF; 3]);
    }
    assert_whole(judge, &file, Proof::Decoding);
}

#[test]
fn the_height_may_follow_the_scan() {
    let with_lines = |lines: u8| {
        let mut file = BASELINE.to_vec();
        file[find(BASELINE, marker::SOF0) + 6] = 0;
        let end = file.len() - 2;
        file.splice(end..end, [0xFF, marker::DNL, 0, 4, 0, lines]);
        file
    };
    assert_whole(judge, &with_lines(210), Proof::Decoding);
    assert_eq!(verdict(judge, &with_lines(190)), Verdict::Broken);
}

#[test]
fn restarts_must_come_in_order() {
    let mut file = RESTARTS.to_vec();
    file[find(RESTARTS, marker::RST0 + 2) + 1] += 1;
    assert_eq!(verdict(judge, &file), Verdict::Broken);
}

#[test]
fn the_right_sectors_have_the_most_support() {
    for cut in [2048, 2560, 3072] {
        let (before, after) = BASELINE.split_at(cut);
        let right = gain(judge, before, &after[..1024]);
        assert!(right > 0.0);
        for wrong in [&OTHER[cut..], &OTHER[1024..], &after[512..], &after[1536..]] {
            assert!(
                gain(judge, before, &wrong[..1024]) < right - 6.0,
                "at {cut}"
            );
        }
    }
}

#[test]
fn a_foreign_sector_is_never_proven() {
    for file in [BASELINE, PROGRESSIVE] {
        for at in (1024..file.len() - 1024).step_by(512) {
            let mut mixed = file.to_vec();
            mixed[at..at + 512].copy_from_slice(&OTHER[2048..2560]);
            let (verdict, judged) = run(&judge, &mixed, 512);
            assert_ne!(verdict, complete(file, Proof::Decoding), "at {at}");
            assert!(judged.proven() <= at as u64, "at {at}");
        }
    }
}

#[test]
fn a_damaged_thumbnail_weakens_the_proof() {
    let mut file = THUMBNAIL.to_vec();
    file[1024..1536].copy_from_slice(&OTHER[2048..2560]);
    assert_whole(judge, &file, Proof::Landmarks);
}

#[test]
fn an_index_that_an_editor_left_behind_is_ignored() {
    let start = find(PAIR, marker::APP2);
    let index = &PAIR[start..find(PAIR, marker::DQT)];
    let file = [&CMYK[..2], index, &CMYK[2..]].concat();
    assert_whole(judge, &file, Proof::Landmarks);
}
