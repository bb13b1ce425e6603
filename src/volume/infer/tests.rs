//! Seeded volumes that have lost their first sectors, and bytes that never were a volume.

use fastrand::Rng;

use super::grid::{Grid, agreed_by};
use super::landmark::{Dot, WIDTHS, fat_origin, starts_fat};
use super::{infer_near, starts_with_dots};
use crate::base::units::{Cluster, Offset, to_usize};
use crate::volume::testing::{Builder, ROOT};
use crate::volume::{FsType, Reading, Site, Volume};

/// Some files in the root, and some in each directory.
fn filled(fs_type: FsType, directories: u32, random: &mut Rng) -> Builder {
    let mut builder = Builder::new(fs_type);
    let mut next = random.u32(3..40);
    let mut parents = vec![ROOT];
    for index in 0..directories {
        builder.directory(ROOT, &format!("D{index}"), next);
        parents.push(next);
        next += random.u32(1..9);
    }

    for parent in parents {
        for index in 0..4 {
            let count = random.u32(2..40);
            let len = to_usize(count) * 512 - random.usize(16..500);
            let data: Vec<_> = (0..len).map(|_| random.u8(1..)).collect();
            let clusters: Vec<_> = (next..next + count).collect();
            builder.file(parent, &format!("F{index}.BIN"), &clusters, &data);
            next += count;
        }
    }
    builder
}

fn wipe(builder: &mut Builder, end: Offset, random: &mut Rng) {
    let mut bytes = vec![0; to_usize(end.0)];
    match random.u8(..3) {
        0 => random.fill(&mut bytes),
        1 => bytes.fill(0xFF),
        _ => {}
    }
    builder.patch(Offset(0), &bytes);
}

fn infer(builder: &Builder) -> Option<Volume> {
    infer_near(&builder.image(), Site::default(), Reading::default()).unwrap()
}

#[test]
fn the_layout_is_found_again_while_one_fat_is_whole() {
    let mut random = Rng::with_seed(1);
    for fs_type in WIDTHS {
        for directories in [0, 1, 3] {
            for copy in 0..2 {
                let mut builder = filled(fs_type, directories, &mut random);
                let due = builder.open().geometry;
                wipe(&mut builder, due.fat_extent(copy).start, &mut random);

                let case = format!("{fs_type:?}, {directories} directories, FAT {copy}");
                let volume = infer(&builder).expect(&case);
                let found = &volume.geometry;
                assert_eq!(Grid::of(found), Grid::of(&due), "{case}");
                assert_eq!((found.fs_type, found.root), (fs_type, due.root), "{case}");
                assert_eq!(found.fat_extent(volume.fat), due.fat_extent(copy), "{case}");
                assert!(!volume.is_unproven(), "{case}");
            }
        }
    }
}

#[test]
fn the_grid_is_found_again_without_any_fat() {
    let mut random = Rng::with_seed(2);
    for fs_type in WIDTHS {
        for directories in [0, 1, 3] {
            let mut builder = filled(fs_type, directories, &mut random);
            let due = builder.open().geometry;
            wipe(&mut builder, due.fat_extent(1).end(), &mut random);

            let found = infer(&builder).unwrap().geometry;
            assert_eq!(Grid::of(&found), Grid::of(&due));
            assert_eq!((found.fs_type, found.root), (fs_type, due.root));
            assert!(!found.has_fat());
        }
    }
}

#[test]
fn further_damage_never_gives_another_grid_for_sure() {
    let mut random = Rng::with_seed(3);
    let mut found = 0;
    for _ in 0..60 {
        let fs_type = WIDTHS[random.usize(..2)];
        let mut builder = filled(fs_type, random.u32(..3), &mut random);
        let due = builder.open().geometry;
        let sectors = due.data_start.0 / 512 + 20;
        wipe(
            &mut builder,
            Offset(random.u64(1..sectors) * 512),
            &mut random,
        );
        for _ in 0..200 {
            builder.patch(Offset(random.u64(..sectors * 512)), &[random.u8(..)]);
        }

        if let Some(volume) = infer(&builder).filter(|volume| !volume.is_unproven()) {
            assert_eq!(Grid::of(&volume.geometry), Grid::of(&due));
            found += 1;
        }
    }
    assert!(found > 10, "{found}");
}

#[test]
fn files_that_show_nothing_leave_a_fixed_root_open_ended() {
    let mut builder = Builder::new(FsType::Fat16);
    builder.file(ROOT, "A.BIN", &[9, 10], &[7; 1024]);
    builder.patch(Offset(0), &[0; 512]);

    assert!(infer(&builder).is_none());
}

#[test]
fn a_volume_that_has_its_boot_sector_is_not_inferred_from_before_it() {
    let volume = filled(FsType::Fat12, 2, &mut Rng::with_seed(4)).bytes();
    let mut disk = Builder::new(FsType::Fat16);
    disk.patch(Offset(0), &[0; 1 << 16]);
    disk.patch(Offset(1 << 16), &volume);

    assert!(infer(&disk).is_none());
}

#[test]
fn dots_of_two_volumes_give_both_grids_and_no_third() {
    let mut random = Rng::with_seed(5);
    for _ in 0..200 {
        let grids = [9, 4].map(|count| {
            let grid = Grid {
                data_start: Offset(random.u64(2..9000) * 512),
                cluster_size: 512 << random.u32(..8),
            };
            (grid, count)
        });
        let mut dots = Vec::new();
        for (grid, count) in grids {
            for index in 0..count {
                let cluster = Cluster(2 + index * 5000 + random.u32(..5000));
                dots.push(Dot {
                    at: grid.offset_of(cluster),
                    cluster,
                    parent: Cluster::NONE,
                });
            }
        }

        assert_eq!(agreed_by(&dots), grids.map(|(grid, _)| grid));
    }
}

#[test]
fn every_sector_of_a_long_chain_tells_where_its_fat_starts() {
    for fs_type in WIDTHS {
        let mut builder = Builder::new(fs_type);
        let volume = builder.chain(&Vec::from_iter(3..1900)).open();
        let fat = volume.geometry.fat_extent(1);

        for piece in fat.pieces(512).take(5) {
            let sector = volume.read(piece).unwrap();
            assert_eq!(fat_origin(&sector, piece.start, fs_type), Some(fat.start));
            assert_eq!(starts_fat(&sector, fs_type), piece.start == fat.start);
        }
    }
}

#[test]
fn negative_numbers_in_a_program_start_no_fat() {
    let numbers = (0..64_i64).map(|index| {
        if index == 0 {
            -8
        } else {
            0x40_1000 + 16 * index
        }
    });
    let sector: Vec<_> = numbers.flat_map(i64::to_le_bytes).collect();

    assert!(!WIDTHS.into_iter().any(|width| starts_fat(&sector, width)));
}

#[test]
fn only_a_directory_starts_with_dots() {
    let mut builder = Builder::new(FsType::Fat12);
    builder.directory(ROOT, "D", 5);
    let volume = builder.open();
    let sector = volume
        .read(volume.geometry.cluster_extent(Cluster(5)))
        .unwrap();

    assert!(starts_with_dots(&sector));
    assert!(!starts_with_dots(&sector[..40]));
    assert!(!starts_with_dots(&[b'.'; 512]));
}
