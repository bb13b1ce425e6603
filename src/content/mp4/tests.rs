use super::stepper::trials::{self, accepts, notices_noise, refuses_cuts};
use super::*;

const LAST: &[u8] = include_bytes!("../../../fixtures/content/index-last.mp4");
const FIRST: &[u8] = include_bytes!("../../../fixtures/content/index-first.mp4");
const FRAGMENTED: &[u8] = include_bytes!("../../../fixtures/content/fragmented.mp4");
const H265_PCM: &[u8] = include_bytes!("../../../fixtures/content/h265-pcm.mov");
const SOUND: &[u8] = include_bytes!("../../../fixtures/content/sound.m4a");
const PICTURE: &[u8] = include_bytes!("../../../fixtures/content/picture.avif");
const HEIC: &[u8] = include_bytes!("../../../fixtures/content/picture.heic");

fn boxed(name: &Name, body: &[u8]) -> Vec<u8> {
    let size = u32::try_from(HEADER + body.len()).unwrap();
    [&size.to_be_bytes(), name, body].concat()
}

fn words(numbers: &[u32]) -> Vec<u8> {
    numbers.iter().flat_map(|n| n.to_be_bytes()).collect()
}

fn after_one_sector(file: &[u8]) -> (Box<dyn Judge>, usize) {
    let mut judge = judge();
    judge.feed(&file[..512]);
    let index = usize::try_from(judge.index_ahead().unwrap()).unwrap();
    (judge, index)
}

fn with_own_index(file: &[u8]) -> Box<dyn Judge> {
    let (judge, index) = after_one_sector(file);
    judge.with_index(&mut &file[index..]).unwrap()
}

/// Where the size of the first box of this name stands.
fn place_of(name: &Name, file: &[u8]) -> usize {
    memchr::memmem::find(file, name).unwrap() - 4
}

#[test]
fn files_of_real_encoders_are_complete() {
    for (file, proof, extension) in [
        (LAST, Proof::Landmarks, "mp4"),
        (FIRST, Proof::Landmarks, "mp4"),
        (FRAGMENTED, Proof::Landmarks, "mp4"),
        (H265_PCM, Proof::Landmarks, "mov"),
        (SOUND, Proof::Headers, "m4a"),
        (PICTURE, Proof::Headers, "avif"),
        (HEIC, Proof::Landmarks, "heic"),
    ] {
        assert!(starts(file));
        accepts(&judge, file, proof, extension);
        refuses_cuts(&judge, file);
    }
}

#[test]
fn an_index_fetched_ahead_guides() {
    accepts(&|| with_own_index(LAST), LAST, Proof::Landmarks, "mp4");
    accepts(&|| with_own_index(SOUND), SOUND, Proof::Landmarks, "m4a");
}

#[test]
fn the_index_of_another_file_is_turned_down() {
    let (judge, index) = after_one_sector(LAST);
    for other in [H265_PCM, SOUND, FIRST] {
        assert!(
            judge
                .with_index(&mut &other[place_of(b"moov", other)..])
                .is_none()
        );
    }
    assert!(
        judge
            .with_index(&mut &LAST[index..LAST.len() - 1])
            .is_none()
    );
}

#[test]
fn noise_over_a_length_is_noticed() {
    for at in [3072, 4096, 5120] {
        notices_noise(&judge, LAST, at, 1024);
        notices_noise(&judge, FIRST, at + 1024, 1024);
        notices_noise(&|| with_own_index(LAST), LAST, at, 1024);
    }
}

#[test]
fn boxes_after_the_index_belong_to_the_file() {
    let file = [LAST, &boxed(b"free", &[7; 90]), &boxed(b"gps ", &[1; 9])].concat();
    accepts(&judge, &file, Proof::Landmarks, "mp4");
}

#[test]
fn media_data_may_run_to_the_end() {
    let mut file = FIRST.to_vec();
    file[place_of(b"mdat", FIRST)..][..4].fill(0);
    accepts(&judge, &file, Proof::Landmarks, "mp4");
}

#[test]
fn a_recording_that_was_cut_off_is_proven_to_near_its_end() {
    for file in [LAST, H265_PCM] {
        let end = place_of(b"moov", file);
        let mut cut = [&file[..end], &trials::noise(3, 20_000)].concat();
        cut[place_of(b"mdat", file)..][..4].fill(0);
        let (verdict, judge) = trials::run(&judge, &cut, 512);
        assert_eq!(verdict, Verdict::Broken);
        assert!((end as u64 - 1200..=end as u64).contains(&judge.proven()));
    }
}

#[test]
fn wide_and_compact_tables_need_no_description() {
    let samples = [60, 700, 300].map(|len| [words(&[len]), vec![0x41; len as usize]].concat());
    let samples = samples.concat();
    let size = u32::try_from(samples.len()).unwrap() + 16;
    let tables = [
        boxed(b"stsc", &words(&[0, 1, 1, 3, 1])),
        boxed(b"stz2", &words(&[0, 16, 3, 64 << 16 | 704, 304 << 16])),
        boxed(b"co64", &words(&[0, 1, 0, 32])),
    ];
    let mut index = tables.concat();
    for name in [b"stbl", b"minf", b"mdia", b"trak", b"moov"] {
        index = boxed(name, &index);
    }
    let media = [words(&[1]), b"mdat".to_vec(), words(&[0, size]), samples];
    let file = [boxed(b"ftyp", b"isom\0\0\0\0"), media.concat(), index].concat();

    accepts(&judge, &file, Proof::Landmarks, "mp4");
    accepts(&|| with_own_index(&file), &file, Proof::Landmarks, "mp4");
    notices_noise(&judge, &file, 512, 512);
}
