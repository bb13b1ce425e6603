//! Volumes that are sound but for one thing. The peer tests put each before the real readers.

use super::disks::{self, DISK_SECTORS, EXTENDED, FAT32_LBA, FIRST, PROTECTIVE, SECOND, SECTORS};
use super::volumes::*;
use crate::support::*;

const BASIC_DATA: &[u8] = b"\xA2\xA0\xD0\xEB\xE5\xB9\x33\x44\x87\xC0\x68\xB6\xB7\x26\x99\xC7";
const TOP_BITS: u64 = 0xF000_0000;

pub struct Trial {
    pub name: String,
    pub volume: Volume,
    /// The partition that a user would name. 0 for a disk without a table.
    pub partition: u32,
}

#[derive(Default)]
struct Trials(Vec<Trial>);

impl Trials {
    fn add(&mut self, name: &str, mut volume: Volume, change: impl FnOnce(&mut Volume)) {
        change(&mut volume);
        let name = match volume.shape.bits {
            EXFAT => format!("exFAT {name}"),
            bits => format!("FAT{bits} {name}"),
        };
        let partition = u32::from(volume.start > 0);
        self.0.push(Trial {
            name,
            volume,
            partition,
        });
    }

    fn change(&mut self, bits: u64, name: &str, change: impl FnOnce(&mut Volume)) {
        self.add(name, Volume::bare(Shape::of(bits)), change);
    }

    fn shape(&mut self, bits: u64, name: &str, change: impl FnOnce(&mut Shape)) {
        let mut shape = Shape::of(bits);
        change(&mut shape);
        self.add(name, Volume::bare(shape), |_| {});
    }

    /// One trial for each value of a field of the boot sector.
    fn field(&mut self, bits: u64, name: &str, (at, width): (u64, usize), values: &[u64]) {
        for &value in values {
            self.change(bits, &format!("{name} {value:#X}"), |it| {
                it.set(at, width, value)
            });
        }
    }

    /// The last trial's volume is in this partition.
    fn in_partition(&mut self, number: u32) {
        self.0.last_mut().unwrap().partition = number;
    }
}

pub fn all() -> Vec<Trial> {
    let mut trials = Trials::default();
    for bits in [12, 16, 32] {
        boot_fields(&mut trials, bits);
        shapes(&mut trials, bits);
        chains(&mut trials, bits);
    }
    counts(&mut trials);
    fat32_fields(&mut trials);
    entries(&mut trials);
    names(&mut trials);
    exfat_region(&mut trials);
    exfat_files(&mut trials);
    chains(&mut trials, EXFAT);
    mbrs(&mut trials);
    gpts(&mut trials);
    trials.0
}

fn boot_fields(trials: &mut Trials, bits: u64) {
    trials.change(bits, "as made", |_| {});
    trials.field(bits, "jump", (boot::JUMP, 1), &[0, 0x49, 0xE8, 0xE9]);
    trials.field(bits, "signature", (boot::SIGNATURE, 2), &[0]);
    trials.field(
        bits,
        "sector size",
        (boot::BYTES_PER_SECTOR, 2),
        &[0, 256, 513],
    );
    trials.field(
        bits,
        "cluster sectors",
        (boot::SECTORS_PER_CLUSTER, 1),
        &[0, 3],
    );
    trials.field(bits, "reserved", (boot::RESERVED_SECTORS, 2), &[0]);
    trials.field(bits, "FATs", (FAT_COUNT, 1), &[0]);
    trials.field(bits, "media", (boot::MEDIA, 1), &[0xF0, 0xF9]);

    let fat_size = if bits == 32 {
        boot::FAT_SECTORS_32
    } else {
        boot::FAT_SECTORS_16
    };
    for (name, at) in [("reserved", boot::RESERVED_SECTORS), ("FAT size", fat_size)] {
        trials.change(bits, &format!("{name} one too high"), |it| {
            it.set(at, 2, it.image.get(at, 2) + 1);
        });
    }
    for media in [0, 0xF1, 0xFA] {
        trials.change(bits, &format!("media and FAT[0] {media:#X}"), |it| {
            it.set(boot::MEDIA, 1, media);
            it.link(0, END - 0xFF + media);
        });
    }
    for entry in [0, 0xF8] {
        trials.change(bits, &format!("FAT[0] {entry:#X}"), |it| it.link(0, entry));
    }
    trials.change(bits, "FAT[1] 0", |it| it.link(1, 0));
    for text in [
        "        ",
        "FAT     ",
        "FAT12   ",
        "FAT16   ",
        "FAT32\0\0\0",
    ] {
        trials.change(bits, &format!("text {text:?}"), |it| {
            it.set_type_text(text.as_bytes())
        });
    }

    for (name, total) in [("0", 0), ("doubled", 2 * Shape::of(bits).sectors())] {
        trials.change(bits, &format!("total {name}"), |it| {
            it.set(
                boot::TOTAL_SECTORS_16,
                2,
                if bits == 32 { 0 } else { total },
            );
            it.set(boot::TOTAL_SECTORS_32, 4, total);
        });
    }
    trials.change(bits, "cut after its files", |it| {
        it.image.cut(it.cluster(SPARE_CLUSTER + 64))
    });
}

fn shapes(trials: &mut Trials, bits: u64) {
    for fats in [1, 3] {
        trials.shape(bits, &format!("with {fats} FATs"), |it| it.fats = fats);
    }
    for sector in [1024, 4096] {
        trials.shape(bits, &format!("with sectors of {sector}"), |it| {
            it.sector = sector
        });
    }
    trials.shape(bits, "with clusters of 64 KiB", |it| {
        it.cluster_sectors = 128
    });
    trials.shape(bits, "with a short FAT", |it| {
        it.fat_entries = Some(it.clusters - 500)
    });
    if bits != 32 {
        trials.shape(bits, "with 100 root entries", |it| it.root_entries = 100);
        trials.change(bits, "total only in 32 bits", |it| {
            it.set(boot::TOTAL_SECTORS_16, 2, 0);
            it.set(boot::TOTAL_SECTORS_32, 4, it.shape.sectors());
        });
        trials.field(bits, "root entries", (boot::ROOT_ENTRIES, 2), &[0]);
        trials.field(bits, "FAT size", (boot::FAT_SECTORS_16, 2), &[0]);
    }
}

fn counts(trials: &mut Trials) {
    let counts: [(u64, &[u64]); 3] = [
        (12, &[30, 116, 117, 4084, 4085, 4086]),
        (16, &[4000, 4084, 4085, 4086, 4087, 65_524, 65_525, 65_526]),
        (32, &[2000, 64_496, 65_524, 65_525, 65_526]),
    ];
    for (bits, counts) in counts {
        for &count in counts {
            trials.shape(bits, &format!("with {count} clusters"), |it| {
                it.clusters = count
            });
        }
    }

    // The largest volumes have clusters whose numbers some readers reserve.
    for (bits, clusters) in [(12, 4084), (16, 65_524), (EXFAT, 3000)] {
        for last in [
            clusters - 5,
            clusters - 4,
            clusters - 1,
            clusters,
            clusters + 1,
        ] {
            let volume = Volume::bare(Shape {
                clusters,
                ..Shape::of(bits)
            });
            trials.add(&format!("link to {last:#X}"), volume, |it| {
                it.store(DATA, &[DATA_CLUSTERS[0], DATA_CLUSTERS[1], last]);
            });
        }
    }
}

fn fat32_fields(trials: &mut Trials) {
    trials.field(32, "version", (boot::VERSION, 2), &[1, 0x100]);
    trials.field(
        32,
        "flags",
        (boot::EXT_FLAGS, 2),
        &[0x01, 0x80, 0x81, 0x82, 0x83],
    );
    trials.field(32, "root entries", (boot::ROOT_ENTRIES, 2), &[1, 512]);
    trials.field(32, "root cluster", (boot::ROOT_CLUSTER, 4), &[1, 70_000]);
    trials.field(32, "FAT size", (boot::FAT_SECTORS_32, 4), &[0]);
    trials.field(32, "FSInfo", (FSINFO_SECTOR, 2), &[1, 0xFFFF]);

    let small = Volume::bare(Shape {
        clusters: 2000,
        ..Shape::of(32)
    });
    trials.add("small, FSInfo 0xFFFF", small, |it| {
        it.set(FSINFO_SECTOR, 2, 0xFFFF)
    });
    for (name, stale) in [("first", 0), ("second", 1)] {
        trials.change(32, &format!("second FAT active, {name} stale"), |it| {
            it.set(boot::EXT_FLAGS, 2, 0x81);
            it.link_in(
                stale,
                DATA_CLUSTERS[1],
                [LONG_CLUSTERS[0], FREE][usize::from(stale == 1)],
            );
        });
    }
    for (name, entry) in [("free", FREE), ("bad", BAD), ("looped", 2)] {
        trials.change(32, &format!("root's entry {name}"), |it| it.link(2, entry));
    }
    for (name, [cluster, next]) in [("file", [6, 7]), ("directory", DIR_CLUSTERS)] {
        let name = format!("top bits in a {name}'s link");
        trials.change(32, &name, |it| it.link(cluster, next | TOP_BITS));
    }
    trials.change(32, "top bits in an end", |it| {
        it.link(DATA_CLUSTERS[2], END | TOP_BITS)
    });
    trials.change(32, "first sector blank, backup sound", |it| {
        it.set(BACKUP_SECTOR, 2, boot::BACKUP / SECTOR);
        it.image.write(boot::BACKUP, &it.image.read(0, SECTOR));
        it.image.write(0, &[0; SECTOR_LEN]);
    });
}

fn chains(trials: &mut Trials, bits: u64) {
    let end = if bits == EXFAT { u32::MAX.into() } else { END };
    let values = [("free", FREE), ("bad", end - 8), ("the least end", end - 7)];
    let places = [
        ("a file's link", DATA_CLUSTERS[1]),
        ("a file's end", DATA_CLUSTERS[2]),
        ("a directory's end", DIR_CLUSTERS[1]),
    ];
    for (place, cluster) in places {
        for (name, value) in values {
            trials.change(bits, &format!("{place} {name}"), |it| {
                it.link(cluster, value)
            });
        }
    }

    let [first, second, last] = DATA_CLUSTERS;
    trials.change(bits, "a file's link back", |it| it.link(second, first));
    trials.change(bits, "a file's end back", |it| it.link(last, first));
    trials.change(bits, "a directory's link free", |it| {
        it.link(DIR_CLUSTERS[0], FREE)
    });
    trials.change(bits, "a file's link outside", |it| {
        it.link(second, it.shape.clusters + 9)
    });
}

fn entries(trials: &mut Trials) {
    for bits in [12, 16] {
        for (name, slot) in [("file", DATA_SLOT), ("directory", DIR_SLOT)] {
            trials.change(bits, &format!("high word in a {name}"), |it| {
                it.image.set(it.slot(slot) + dirent::CLUSTER_HIGH, 2, 1);
            });
        }
    }
    for bits in [16, 32] {
        for attributes in [0x07, 0x60, 0xA0] {
            trials.change(bits, &format!("attributes {attributes:#X}"), |it| {
                it.image
                    .set(it.slot(DATA_SLOT) + dirent::ATTRIBUTES, 1, attributes);
            });
        }
        for (name, slot) in [("file", DATA_SLOT), ("directory", DIR_SLOT)] {
            trials.change(bits, &format!("a {name} at cluster 0"), |it| {
                it.image.set_cluster(it.slot(slot), 0);
            });
        }
        trials.change(bits, "no dot entries", |it| {
            for slot in 0..2 {
                it.image.write(
                    it.cluster(DIR_CLUSTERS[0]) + slot * SLOT,
                    &[dirent::DELETED],
                );
            }
        });
        trials.change(bits, "an entry after the end", |it| {
            let slot = it.file_slot("/GHOST.TXT", b"GHOST   TXT", &[SPARE_CLUSTER]);
            it.image.write(it.slot(END_SLOT + 1), &slot);
            *it.content_mut("/GHOST.TXT") = None;
        });
        trials.change(bits, "an impossible date", |it| {
            it.image.set(
                it.slot(DATA_SLOT) + dirent::WRITE_DATE,
                2,
                dirent::IMPOSSIBLE_DATE,
            );
        });
    }
}

fn names(trials: &mut Trials) {
    let shorts: [(&str, &[u8]); 5] = [
        ("hello.txt", b"hello   txt"),
        ("HE LLO.TXT", b"HE LLO  TXT"),
        ("A+B.TXT", b"A+B     TXT"),
        ("CAFÉ.TXT", b"CAF\x90    TXT"),
        ("HELLO", b"HELLO      "),
    ];
    for (name, short) in shorts {
        trials.change(16, &format!("short name {name}"), |it| {
            it.image.write(it.slot(HELLO_SLOT), short);
            it.call(HELLO, name);
        });
    }

    let longest = "n".repeat(255);
    let longs = [
        "café au lait",
        "日本語.txt",
        "a😀.txt",
        "dot.",
        "space ",
        " space",
        "a:b",
    ];
    for name in longs
        .into_iter()
        .chain(["a+b[1].txt", "thirteen.char", "low.txt", &longest])
    {
        let shown: String = name.chars().take(16).collect();
        trials.change(16, &format!("long name {shown:?}"), |it| {
            add_long(it, name, b"OTHER~1    ")
        });
        if name != longest {
            trials.change(EXFAT, &format!("name {shown:?}"), |it| {
                let size = it.store(HELLO, &HELLO_CLUSTERS);
                let set = file_set(name, dirent::ARCHIVE, CONTIGUOUS, HELLO_CLUSTERS[0], size);
                it.image.write(it.slot(HELLO_SET), &set);
                it.call(HELLO, name);
            });
        }
    }
    trials.change(16, "long name, alias from 0x05", |it| {
        add_long(it, "a long one", b"\x05THER~1    ")
    });

    // Changes to both slots of the long name, and the name that is left.
    let changes = [
        ("checksum", long_name::CHECKSUM, 0x55, "ALONGF~1.TXT"),
        ("cluster", dirent::CLUSTER_LOW, 1, &LONG[1..]),
        ("type", dirent::CASE, 1, &LONG[1..]),
        ("attributes", dirent::ATTRIBUTES, 0x4F, &LONG[1..]),
        ("order", long_name::ORDER, 1, "ALONGF~1.TXT"),
    ];
    for (field, at, value, name) in changes {
        trials.change(16, &format!("long name's {field} {value:#X}"), |it| {
            (LONG_SLOT - 2..LONG_SLOT).for_each(|slot| it.image.set(it.slot(slot) + at, 1, value));
            it.call(LONG, name);
        });
    }
    for (name, unit, value) in [("padded with 0", 12, 0), ("without its 0", 7, 0xFFFF)] {
        trials.change(16, &format!("long name {name}"), |it| {
            it.image
                .set(it.slot(LONG_SLOT - 2) + long_name::UNITS[unit], 2, value);
        });
    }
    trials.change(16, "long name's first slot deleted", |it| {
        it.image.write(it.slot(LONG_SLOT - 2), &[dirent::DELETED]);
        it.call(LONG, "ALONGF~1.TXT");
    });
}

fn add_long(volume: &mut Volume, name: &str, alias: &[u8]) {
    let short = volume.file_slot(&format!("/{name}"), alias, &[SPARE_CLUSTER]);
    volume.image.write(
        volume.slot(END_SLOT),
        &[long_slots(name, alias), short].concat(),
    );
}

fn exfat_region(trials: &mut Trials) {
    trials.change(EXFAT, "as made", |_| {});
    let sectors = Shape::of(EXFAT).sectors();
    let fields: [(&str, u64, usize, &[u64]); 12] = [
        ("jump", boot::JUMP, 1, &[0xE9]),
        ("signature", boot::SIGNATURE, 2, &[0]),
        ("must be zero", 40, 1, &[1]),
        ("revision", REVISION, 2, &[0x101, 0x200]),
        ("flags", exfat_boot::FLAGS, 2, &[1, 2, 4]),
        (
            "length",
            exfat_boot::VOLUME_LENGTH,
            8,
            &[0, sectors - 1, 1 << 32],
        ),
        ("FAT length", FAT_LENGTH, 4, &[0, 1, 100]),
        ("FATs", EXFAT_FATS, 1, &[0, 2, 3]),
        ("sector shift", exfat_boot::SECTOR_SHIFT, 1, &[8, 16]),
        ("cluster shift", exfat_boot::CLUSTER_SHIFT, 1, &[26]),
        ("clusters", exfat_boot::CLUSTER_COUNT, 4, &[0, 2000, 3001]),
        ("root cluster", EXFAT_ROOT, 4, &[5000]),
    ];
    for (name, at, width, values) in fields {
        trials.field(EXFAT, name, (at, width), values);
    }

    trials.shape(EXFAT, "with 2 FATs", |it| it.fats = 2);
    trials.shape(EXFAT, "with sectors of 4096", |it| it.sector = 4096);
    trials.shape(EXFAT, "with clusters of 128 KiB", |it| {
        it.cluster_sectors = 256
    });
    for (name, at) in [("first", 0), ("last", SECTOR - 4)] {
        let name = format!("{name} checksum wrong");
        trials.change(EXFAT, &name, |it| {
            it.image.set(exfat_boot::CHECKSUMS + at, 4, 1)
        });
    }
    trials.change(EXFAT, "root's entry free", |it| it.link(2, FREE));
    trials.change(EXFAT, "bitmap's entry free", |it| it.link(3, FREE));
    trials.change(EXFAT, "bitmap blank", |it| {
        it.image.set(it.cluster(3), 2, 0)
    });

    let tables = [
        ("no bitmap", BITMAP_SLOT, 0, 1),
        ("bitmap of the second FAT", BITMAP_SLOT, 1, 1),
        ("bitmap short", BITMAP_SLOT, 24, 0),
        ("bitmap outside", BITMAP_SLOT, 22, 1),
        ("no up-case table", UPCASE_SLOT, 0, 2),
        ("up-case checksum wrong", UPCASE_SLOT, 4, 0),
    ];
    for (name, slot, at, byte) in tables {
        trials.change(EXFAT, name, |it| it.image.set(it.slot(slot) + at, 1, byte));
    }
}

fn exfat_files(trials: &mut Trials) {
    for (name, set) in [("file", DATA_SET), ("directory", DIR_SET)] {
        trials.change(EXFAT, &format!("a {name}'s checksum wrong"), |it| {
            it.image.set(it.slot(set) + exfat_set::CHECKSUM, 2, 1);
        });
        let name = format!("a {name}'s hash wrong");
        trials.change(EXFAT, &name, |it| {
            it.set_in_set(set, exfat_set::NAME_HASH, 2, 1)
        });
    }
    trials.change(EXFAT, "valid length short", |it| {
        it.set_in_set(DATA_SET, exfat_set::VALID_LENGTH, 8, 600);
        it.content_mut(DATA).as_mut().unwrap()[600..].fill(0);
    });
    trials.change(EXFAT, "valid length short, zeros after it", |it| {
        it.set_in_set(DATA_SET, exfat_set::VALID_LENGTH, 8, 2 * SECTOR);
        it.image
            .write(it.cluster(DATA_CLUSTERS[2]), &[0; SECTOR_LEN]);
        it.content_mut(DATA).as_mut().unwrap()[2 * SECTOR_LEN..].fill(0);
    });
    trials.change(EXFAT, "a directory's valid length 0", |it| {
        it.set_in_set(DIR_SET, exfat_set::VALID_LENGTH, 8, 0);
    });
    trials.change(EXFAT, "stream flags 2", |it| {
        it.set_in_set(LONG_SET, SLOT + 1, 1, 2)
    });
    trials.change(EXFAT, "a letter after the name", |it| {
        it.set_in_set(DATA_SET, exfat_set::NAME + 2 * 8, 2, b'X'.into());
    });
    trials.change(EXFAT, "a vendor's entry in a set", |it| {
        it.image
            .write(it.slot(DIR_SET + 3), &placed_slot(0xE0, 0, 0));
        it.set_in_set(DIR_SET, exfat_set::SECONDARY_COUNT, 1, 3);
    });
}

fn partitioned(bits: u64, table: impl FnOnce(&Image)) -> Volume {
    let image = disks::blank(DISK_SECTORS);
    table(&image);
    Volume::on(image, FIRST * SECTOR, Shape::of(bits))
}

fn mbrs(trials: &mut Trials) {
    let in_slot = |bits, slot, kind, sectors| {
        partitioned(bits, |image| {
            disks::set_slot(image, 0, slot, kind, FIRST, sectors)
        })
    };
    let usual = || in_slot(16, 0, FAT32_LBA, SECTORS);

    for kind in [0, FAT32_LBA, mbr::LINUX, mbr::EFI_SYSTEM] {
        trials.add(
            &format!("in MBR type {kind:#X}"),
            in_slot(16, 0, kind, SECTORS),
            |_| {},
        );
    }
    trials.add("in an MBR", in_slot(EXFAT, 0, 7, SECTORS), |_| {});
    trials.add("in MBR entry 4", in_slot(16, 3, FAT32_LBA, SECTORS), |_| {});
    trials.in_partition(4);
    for sectors in [56, 1000, DISK_SECTORS] {
        let name = format!("in a partition of {sectors} sectors");
        trials.add(&name, in_slot(16, 0, FAT32_LBA, sectors), |_| {});
    }
    for (slot, status) in [(0, 0x80), (0, 0x01), (2, 0x7F)] {
        trials.add(
            &format!("status {status:#X} in entry {}", slot + 1),
            usual(),
            |it| {
                it.image.set(mbr::ENTRIES[slot] + mbr::STATUS, 1, status);
            },
        );
    }
    trials.add("MBR unsigned", usual(), |it| {
        it.image.set(mbr::SIGNATURE, 2, 0)
    });
    trials.add("MBR with a stray 0xEE", usual(), |it| {
        disks::set_slot(&it.image, 0, 1, PROTECTIVE, SECOND, SECTORS);
    });
    trials.add(
        "after a Linux partition",
        in_slot(16, 1, FAT32_LBA, SECTORS),
        |it| {
            disks::set_slot(&it.image, 0, 0, mbr::LINUX, SECOND, SECTORS);
        },
    );
    trials.in_partition(2);

    for (name, at, byte) in [
        ("no jump", boot::JUMP, 0),
        ("127 root entries", boot::ROOT_ENTRIES, 127),
    ] {
        let first = usual();
        first.set(at, 1, byte);
        disks::set_slot(&first.image, 0, 1, FAT32_LBA, SECOND, SECTORS);
        let both = Volume::on(first.image, SECOND * SECTOR, Shape::of(16));
        trials.add(&format!("twice, the first with {name}"), both, |_| {});
    }

    for (name, at, byte) in [
        ("sound", 0, 0),
        ("status 0x1", mbr::ENTRIES[2], 1),
        ("type 0", mbr::ENTRIES[0] + mbr::TYPE, 0),
    ] {
        let ebr = FIRST - 64;
        let logical = partitioned(16, |image| {
            disks::set_slot(image, 0, 0, EXTENDED, ebr, 2 * SECTORS);
            disks::set_slot(image, ebr, 0, FAT32_LBA, FIRST - ebr, SECTORS);
            image.set(ebr * SECTOR + at, 1, byte);
        });
        trials.add(&format!("logical, EBR {name}"), logical, |_| {});
        trials.in_partition(5);
    }
}

fn gpts(trials: &mut Trials) {
    let with_entries = |entries| {
        partitioned(16, |image| {
            disks::write_gpt(image, entries);
            disks::add_gpt_entry(image, 0, FIRST, FIRST + SECTORS - 1);
            disks::write_gpt_entry(image, 0, 0, BASIC_DATA);
        })
    };
    trials.add("in a GPT of 256 entries", with_entries(256), |_| {});

    type Change = fn(&Image);
    let changes: [(&str, Change); 14] = [
        ("as basic data", |_| {}),
        ("as a system partition", |it| {
            disks::add_gpt_entry(it, 0, FIRST, FIRST + SECTORS - 1)
        }),
        ("header CRC wrong", |it| {
            it.set(gpt::HEADER + gpt::HEADER_CRC, 4, 1)
        }),
        ("entries CRC wrong", |it| {
            it.set(gpt::ENTRIES + gpt::NAME, 2, 0x41)
        }),
        ("header blank", |it| it.write(gpt::HEADER, &[0; SECTOR_LEN])),
        ("backup blank", |it| {
            it.write(it.len() - SECTOR, &[0; SECTOR_LEN])
        }),
        ("revision 2", |it| {
            disks::set_gpt(it, disks::REVISION, 4, 0x2_0000)
        }),
        ("cut short", |it| it.cut(it.len() / 2)),
        ("with room after it", |it| it.cut(it.len() * 2)),
        ("MBR unsigned", |it| it.set(mbr::SIGNATURE, 2, 0)),
        ("MBR empty", |it| it.write(mbr::ENTRIES[0], &[0; 16])),
        ("0xEE from LBA 2", |it| {
            disks::set_slot(it, 0, 0, PROTECTIVE, 2, 100)
        }),
        ("hybrid", |it| {
            disks::set_slot(it, 0, 0, FAT32_LBA, FIRST, SECTORS);
            disks::set_slot(it, 0, 1, PROTECTIVE, 1, FIRST - 1);
        }),
        ("partition past the end", |it| {
            disks::write_gpt_entry(it, 0, gpt::LAST_LBA, &DISK_SECTORS.to_le_bytes());
        }),
    ];
    for (name, change) in changes {
        trials.add(&format!("in a GPT, {name}"), with_entries(128), |it| {
            change(&it.image)
        });
    }
}
