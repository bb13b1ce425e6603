use super::stepper::trials::{self, accepts, notices_noise, refuses_cuts, support};
use super::*;

const WAV: &[u8] = include_bytes!("../../../fixtures/content/sound.wav");
const AVI: &[u8] = include_bytes!("../../../fixtures/content/film.avi");
const WEBP: &[u8] = include_bytes!("../../../fixtures/content/picture.webp");

#[test]
fn files_of_real_encoders_are_complete() {
    for (file, proof, extension) in [
        (WAV, Proof::Landmarks, "wav"),
        (AVI, Proof::Landmarks, "avi"),
        (WEBP, Proof::Headers, "webp"),
    ] {
        assert!(starts(file));
        accepts(&judge, file, proof, extension);
        refuses_cuts(&judge, file);
    }
}

#[test]
fn noise_is_noticed() {
    notices_noise(&judge, WAV, 4096, 512);
    notices_noise(&judge, AVI, 11_264, 2048);
}

#[test]
fn support_falls_where_sound_is_spliced() {
    let before = support(&judge, &WAV[..4096]);
    assert!(support(&judge, &WAV[..5120]) > before);
    for other in [&WAV[8192..9216], &[0; 1024], &[b'e'; 1024]] {
        assert!(support(&judge, &[&WAV[..4096], other].concat()) < before - 6.0);
    }
}

#[test]
fn a_wrong_outer_size_is_forgiven() {
    for size in [0, 36, u32::try_from(WAV.len()).unwrap()] {
        let mut file = WAV.to_vec();
        file[4..8].copy_from_slice(&size.to_le_bytes());
        accepts(&judge, &file, Proof::Landmarks, "wav");
    }
}

#[test]
fn sound_that_was_cut_off_is_never_complete() {
    for filler in [0, 0xFF] {
        let mut file = [&WAV[..8192], &trials::noise(1, 4096)].concat();
        let size = memchr::memmem::find(WAV, b"data").unwrap() + 4;
        file[size..size + 4].fill(filler);
        let (verdict, judge) = trials::run(&judge, &file, 512);
        assert_eq!(verdict, Verdict::Broken);
        assert!((7680..=8192).contains(&judge.proven()));
    }
}

#[test]
fn a_film_goes_on_in_further_chunks() {
    let further = b"RIFF\x1A\0\0\0AVIXLIST\x0E\0\0\0movi00dc\x01\0\0\0x\0";
    accepts(&judge, &[AVI, further].concat(), Proof::Landmarks, "avi");
}
