use super::super::jpeg::trials::{self, assert_whole, verdict};
use super::super::judge::{Proof, Verdict};
use super::super::stepper::trials::run;
use super::directory::tag;
use super::{COLOUR_FILTER_ARRAY, judge, starts};

const PLAIN: &[u8] = include_bytes!("../../../fixtures/content/plain.tif");
const TILED: &[u8] = include_bytes!("../../../fixtures/content/tiled.tif");
const BIG: &[u8] = include_bytes!("../../../fixtures/content/big.tif");

/// A directory whose entries each hold one long number.
fn directory(entries: &[(u64, u64)], next: u32) -> Vec<u8> {
    let mut bytes = entries.len().to_le_bytes()[..2].to_vec();
    for (tag, value) in entries {
        bytes.extend(&tag.to_le_bytes()[..2]);
        bytes.extend([4, 0, 1, 0, 0, 0]);
        bytes.extend(&value.to_le_bytes()[..4]);
    }
    bytes.extend(next.to_le_bytes());
    bytes
}

/// The sensor's directory comes before the first one, and its data last.
fn raw(first: (u64, u64), next: u32) -> Vec<u8> {
    let sensor = [
        (tag::PHOTOMETRIC, COLOUR_FILTER_ARRAY),
        (tag::STRIP_OFFSETS, 200),
        (tag::STRIP_LENGTHS, 800),
    ];
    let mut file = b"II*\0\x64\0\0\0".to_vec();
    file.extend(directory(&sensor, 0));
    file.resize(100, 0);
    file.extend(directory(&[first, (tag::SUB_DIRECTORIES, 8)], next));
    file.resize(1000, 7);
    file
}

#[test]
fn samples_are_whole_until_they_are_cut() {
    for (file, proof) in [
        (PLAIN, Proof::Headers),
        (TILED, Proof::Landmarks),
        (BIG, Proof::Landmarks),
    ] {
        assert!(starts(&file[..512]));
        assert_whole(judge, file, proof);
        trials::assert_cuts_are_broken(judge, file);
        trials::assert_steady_under_damage(judge, file);
    }
}

#[test]
fn a_missing_sector_displaces_the_directory() {
    let file = [&TILED[..512], &TILED[1024..], &[0; 512]].concat();
    assert_eq!(verdict(judge, &file), Verdict::Broken);
}

#[test]
fn raws_are_named_by_their_tags() {
    let sony = u64::from(u32::from_le_bytes(*b"SONY"));
    for (entry, extension) in [
        ((tag::MAKE, sony), "arw"),
        ((tag::DNG_VERSION, 0x0401), "dng"),
    ] {
        let file = raw(entry, 0);
        assert_whole(judge, &file, Proof::Headers);
        assert_eq!(run(&judge, &file, 512).1.extension(), extension);
    }
}

#[test]
fn directories_in_a_circle_are_broken() {
    assert_eq!(verdict(judge, &raw((tag::MAKE, 0), 100)), Verdict::Broken);
}
