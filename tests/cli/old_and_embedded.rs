//! Wear-levelled flash, and floppies without a PC's boot sector.

use std::io::Write;

use serde_json::json;

use crate::support::*;

fn levelled(moves: usize) -> Vec<u8> {
    flash::levelled(&Image::new("fat12").bytes(), moves)
}

#[test]
fn wear_levelling_is_undone_at_any_age() {
    const ROUND: usize = flash::DATA_PAGES as usize;
    assert_eq!(flash::crc(b"123456789"), 0xD202_D277);

    for moves in [0, 1, 6, ROUND - 1, ROUND, ROUND + 4, 7 * ROUND + 2] {
        let image = Image::from_bytes(&levelled(moves));

        image.run("diff fixtures/fat12.img --content").ok();
        let info = image.run("info --json").ok().json();
        assert_eq!(
            info["image"]["layers"],
            json!(["wear-levelling"]),
            "{moves}"
        );
    }
}

#[test]
fn a_partition_of_a_whole_flash_dump() {
    let dump = Image::from_bytes(&vec![flash::ERASED; 2 << 20]);
    dump.write(flash::PARTITION_AT.into(), &levelled(800));
    dump.run("cat ALONGF~1.TXT --offset 0x10000")
        .ok()
        .gives(&content(5000));

    dump.write(flash::TABLE_AT.into(), &flash::table_entry("storage"));
    dump.run("cat ALONGF~1.TXT").ok().gives(&content(5000));
    dump.run("check --strict").ok();

    for copy in 0..2 {
        let page = flash::DATA_PAGES + copy * flash::STATE_PAGES;
        let state = flash::PARTITION_AT + page * flash::PAGE;
        dump.write(state.into(), &[9]);
    }
    dump.run("ls").exits(2).says("wear-levelling state");
}

const PAGE: usize = flash::PAGE as usize;
const STATES_AT: usize = flash::DATA_PAGES as usize * PAGE;
const CONFIGURATION_AT: usize = STATES_AT + 2 * flash::STATE_PAGES as usize * PAGE;

/// Holds a dump to the floppy as it is, compressed, and through a pipe.
#[track_caller]
fn assert_holds_the_floppy(dump: &[u8]) {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(dump).unwrap();
    for bytes in [dump, &encoder.finish().unwrap()] {
        let image = Image::from_bytes(bytes);
        image.run("diff fixtures/fat12.img --content").ok();
    }

    let (reader, mut writer) = std::io::pipe().unwrap();
    let dump = dump.to_vec();
    let feeder = std::thread::spawn(move || writer.write_all(&dump));
    let run = finish(command().args(["cat", "-", "ALONGF~1.TXT"]).stdin(reader));
    run.ok().gives(&content(5000));
    // The write may fail, as the program need not read to the end.
    let _ = feeder.join().unwrap();
}

#[test]
fn a_dump_may_run_past_its_partition() {
    const ROUND: usize = flash::DATA_PAGES as usize;

    for moves in [0, 6, ROUND + 4, 7 * ROUND + 2] {
        for more in [100, 16 * PAGE, 20 << 20] {
            assert_holds_the_floppy(&[levelled(moves), vec![flash::ERASED; more]].concat());
        }
    }
}

#[test]
fn the_state_is_enough_without_the_configuration() {
    let mut dump = levelled(6);
    dump[CONFIGURATION_AT..].fill(flash::ERASED);

    assert_holds_the_floppy(&dump);
    assert_holds_the_floppy(&dump[..CONFIGURATION_AT]);
}

#[test]
fn erased_states_mean_that_no_page_has_moved() {
    let mut fresh = levelled(0);
    fresh[STATES_AT..CONFIGURATION_AT].fill(flash::ERASED);
    assert_holds_the_floppy(&fresh);

    fresh[CONFIGURATION_AT..].fill(flash::ERASED);
    assert_holds_the_floppy(&fresh);

    let mut worn = levelled(6);
    worn[STATES_AT..CONFIGURATION_AT].fill(flash::ERASED);
    let image = Image::from_bytes(&worn);
    image
        .run("ls")
        .exits(2)
        .says("order of its pages is unknown");
}

/// A format that is known only by the disk's size and the first byte of its FAT.
struct Floppy {
    kib: u64,
    media: u8,
    sector: u64,
    cluster_sectors: u64,
    root_entries: u64,
    fat_sectors: u64,
}

const ONE_SIDED: Floppy = Floppy {
    kib: 160,
    media: 0xFE,
    sector: SECTOR,
    cluster_sectors: 1,
    root_entries: 64,
    fat_sectors: 1,
};
const TWO_SIDED: Floppy = Floppy {
    kib: 360,
    media: 0xFD,
    sector: SECTOR,
    cluster_sectors: 2,
    root_entries: 112,
    fat_sectors: 2,
};

const FLOPPIES: [Floppy; 9] = [
    ONE_SIDED,
    Floppy {
        kib: 180,
        media: 0xFC,
        fat_sectors: 2,
        ..ONE_SIDED
    },
    Floppy {
        kib: 320,
        media: 0xFF,
        fat_sectors: 1,
        ..TWO_SIDED
    },
    TWO_SIDED,
    Floppy {
        media: 0xF8,
        ..TWO_SIDED
    },
    Floppy {
        kib: 720,
        media: 0xF9,
        fat_sectors: 3,
        ..TWO_SIDED
    },
    Floppy {
        kib: 320,
        media: 0xFA,
        fat_sectors: 1,
        ..TWO_SIDED
    },
    Floppy {
        kib: 640,
        media: 0xFB,
        ..TWO_SIDED
    },
    Floppy {
        kib: 1232,
        media: 0xFE,
        sector: 1024,
        cluster_sectors: 1,
        root_entries: 192,
        fat_sectors: 2,
    },
];

impl Floppy {
    /// Bytes that reach just into a second cluster.
    fn file(&self) -> Vec<u8> {
        let size = self.sector * self.cluster_sectors + 9;
        content(size.try_into().unwrap())
    }

    /// A disk with no boot sector, and the file as `OLD.TXT`.
    fn image(&self) -> Image {
        let image = Image::from_bytes(&[]);
        image.cut(self.kib << 10);
        let fat = |copy| (1 + copy * self.fat_sectors) * self.sector;

        // The two reserved entries, and a chain from cluster 2 to cluster 3.
        let entries = [self.media, 0xFF, 0xFF, 0x03, 0xF0, 0xFF];
        image.write(fat(0), &entries);
        image.write(fat(1), &entries);

        let root = fat(2);
        let file = self.file();
        image.write(root, &dirent::new(b"OLD     TXT", 0, 2));
        image.set_size(root, file.len() as u64);
        image.write(root + self.root_entries * SLOT, &file);
        image
    }
}

#[test]
fn floppies_without_a_bpb() {
    for floppy in FLOPPIES {
        let image = floppy.image();

        image.run("cat old.txt").ok().gives(&floppy.file());
        image.run("info").ok().prints("inferred");
        image.run("check --strict").ok();
        image.run("explain old.txt").ok().prints("It has no BPB");
    }
}

#[test]
fn an_atari_floppy_has_its_own_serial() {
    const BPB_END: usize = 0x1E;

    let image = Image::new("fat12");
    // A 68000's branch, a shorter name, and a serial of three bytes.
    image.write(boot::JUMP, b"\x60\x38Loader\x56\x34\x12");
    image.write(BPB_END as u64, &[0; SECTOR_LEN - BPB_END]);

    let volume = &image.run("info --json").ok().json()["volumes"][0];
    assert_eq!(volume["serial"], "0012-3456");
    assert_eq!(volume["oem_name"], "Loader");
    image.run("cat HELLO.TXT").ok().gives(&content(13));
}
