use super::super::jpeg::trials::{self, assert_whole, verdict};
use super::super::judge::{Proof, Verdict};
use super::{judge, starts};

const PHOTO: &[u8] = include_bytes!("../../../fixtures/content/photo.pdf");
const DRAWING: &[u8] = include_bytes!("../../../fixtures/content/drawing.pdf");
const LINEARISED: &[u8] = include_bytes!("../../../fixtures/content/linearised.pdf");
const OBJECT_STREAMS: &[u8] = include_bytes!("../../../fixtures/content/object-streams.pdf");
const ENCRYPTED: &[u8] = include_bytes!("../../../fixtures/content/encrypted.pdf");
const DECODED: [&[u8]; 4] = [PHOTO, DRAWING, LINEARISED, OBJECT_STREAMS];

fn updated(file: &[u8]) -> Vec<u8> {
    let object = "90 0 obj\n(a note \\) (nested))\nendobj\n";
    let start = file.len();
    let table = start + object.len();
    let update = format!(
        "{object}xref\n90 1\n{start:010} 00000 n \n\
         trailer\n<</Size 91>>\nstartxref\n{table}\n%%EOF\n"
    );
    [file, update.as_bytes()].concat()
}

#[test]
fn samples_are_whole() {
    for file in DECODED {
        assert!(starts(file));
        assert_whole(judge, file, Proof::Decoding);
    }
    assert_whole(judge, ENCRYPTED, Proof::Landmarks);
}

#[test]
fn cut_files_are_broken_and_damage_is_judged_steadily() {
    for file in DECODED.into_iter().chain([ENCRYPTED]) {
        trials::assert_cuts_are_broken(judge, file);
        trials::assert_steady_under_damage(judge, file);
    }
}

#[test]
fn the_last_line_needs_no_ending() {
    assert_whole(judge, DRAWING.trim_ascii_end(), Proof::Decoding);
}

#[test]
fn an_update_is_part_of_the_file() {
    for file in [DRAWING, LINEARISED] {
        let file = updated(file);
        assert_whole(judge, &file, Proof::Decoding);
        assert_eq!(verdict(judge, &file[..file.len() - 20]), Verdict::Broken);
    }
}

#[test]
fn an_update_may_repeat_the_header() {
    assert_whole(
        judge,
        &updated(&[DRAWING, b"%PDF-1.4\n"].concat()),
        Proof::Decoding,
    );
}

#[test]
fn objects_must_be_where_the_references_say() {
    for file in [DRAWING, OBJECT_STREAMS] {
        let at = memchr::memmem::find(file, b"endobj").unwrap();
        let shifted = [&file[..at], b"     ", &file[at..]].concat();
        assert_eq!(verdict(judge, &shifted), Verdict::Broken);
    }
}

#[test]
fn a_foreign_sector_is_noticed() {
    for file in DECODED {
        let mut mixed = file.to_vec();
        mixed[512..1024].copy_from_slice(&PHOTO[1536..2048]);
        assert_eq!(verdict(judge, &mixed), Verdict::Broken);
    }
}
