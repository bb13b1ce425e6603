//! Wear-levelled flash, and floppies without a PC's boot sector.

use serde_json::json;

use crate::support::*;

fn levelled(moves: usize) -> Vec<u8> {
    flash::levelled(&Image::new("fat12").read(0, 1440 << 10), moves)
}

#[test]
fn wear_levelling_is_undone_at_any_age() {
    assert_eq!(flash::crc(b"123456789"), 0xD202_D277);
    for moves in [0, 1, 6, 360, 361, 365, 361 * 7 + 2] {
        let image = Image::from_bytes(&levelled(moves));
        image.run("diff fixtures/fat12.img --content").ok();
        assert_eq!(
            image.run("info --json").ok().json()["image"]["layers"],
            json!(["wear-levelling"]),
            "{moves}"
        );
    }
}

#[test]
fn a_partition_of_a_whole_flash_dump() {
    let dump = Image::from_bytes(&vec![0xFF; 2 << 20]);
    dump.write(0x1_0000, &levelled(800));
    assert_eq!(
        dump.run("cat ALONGF~1.TXT --offset 0x10000").ok().stdout,
        content(5000)
    );
    dump.write(
        0x8000,
        &[
            &b"\xAA\x50\x01\x81\0\0\x01\0"[..],
            &(366u32 * 4096).to_le_bytes(),
            b"storage",
            &[0; 13],
        ]
        .concat(),
    );
    assert_eq!(dump.run("cat ALONGF~1.TXT").ok().stdout, content(5000));
    dump.run("check --strict").ok();
    (0..2).for_each(|copy| dump.write(0x1_0000 + (361 + 2 * copy) * 4096, &[9]));
    dump.run("ls").exits(2).says("wear-levelling state");
}

/// A floppy with no boot sector and one file of two clusters.
fn floppy(
    kib: u64,
    media: u8,
    sector: u64,
    cluster_sectors: u64,
    root_entries: u64,
    fat_sectors: u64,
) -> (Image, Vec<u8>) {
    let (image, bytes) = (
        Image::from_bytes(&[]),
        content(usize::try_from(sector * cluster_sectors + 9).unwrap()),
    );
    image.cut(kib << 10);
    (0..2).for_each(|copy| {
        image.write(
            (1 + copy * fat_sectors) * sector,
            &[media, 0xFF, 0xFF, 0x03, 0xF0, 0xFF],
        )
    });
    let root = (1 + 2 * fat_sectors) * sector;
    image.write(root, b"OLD     TXT");
    image.set(root + 0x1A, 6, (bytes.len() as u64) << 16 | 2);
    image.write(root + root_entries * 32, &bytes);
    (image, bytes)
}

#[test]
fn floppies_without_a_bpb() {
    for (image, bytes) in [
        floppy(160, 0xFE, 512, 1, 64, 1),
        floppy(180, 0xFC, 512, 1, 64, 2),
        floppy(320, 0xFF, 512, 2, 112, 1),
        floppy(360, 0xFD, 512, 2, 112, 2),
        floppy(360, 0xF8, 512, 2, 112, 2),
        floppy(720, 0xF9, 512, 2, 112, 3),
        floppy(320, 0xFA, 512, 2, 112, 1),
        floppy(640, 0xFB, 512, 2, 112, 2),
        floppy(1232, 0xFE, 1024, 1, 192, 2),
    ] {
        assert_eq!(image.run("cat old.txt").ok().stdout, bytes);
        image.run("info").ok().prints("inferred");
        image.run("check --strict").ok();
        image.run("explain old.txt").ok().prints("It has no BPB");
    }
}

#[test]
fn an_atari_floppy_has_its_own_serial() {
    let image = Image::new("fat12");
    image.write(0, b"\x60\x38Loader\x56\x34\x12");
    image.write(0x1E, &[0; 482]);
    let volume = &image.run("info --json").ok().json()["volumes"][0];
    assert_eq!(
        json!([volume["serial"], volume["oem_name"]]),
        json!(["0012-3456", "Loader"])
    );
    assert_eq!(image.run("cat HELLO.TXT").ok().stdout, content(13));
}
