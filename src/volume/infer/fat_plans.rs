//! The layouts of FAT12, FAT16 and FAT32 that some marks leave possible.

use anyhow::Result;

use super::grid::{Grid, LARGEST_FAT_CLUSTER, cluster_sizes};
use super::landmark::{Dot, SECTOR};
use super::marks::{Marks, Table};
use super::plan::{Fats, Plan, Setting};
use crate::base::units::{Cluster, Extent, Offset, is_zero, to_usize};
use crate::image::Image;
use crate::volume::fat::{FAT16_MIN_CLUSTERS, FAT32_MIN_CLUSTERS, holds_entries};
use crate::volume::{FsType, Root};

/// 65,536 entries.
const LARGEST_FIXED_ROOT: u64 = 2 << 20;
/// Where no `.` entry shows it, the data is tried at every sector this far into a root.
const LARGEST_BLIND_ROOT: u64 = 128 << 10;
/// What formatters make unless told otherwise.
const USUAL_FAT_COUNT: u32 = 2;
const MAX_FAT_COUNT: u32 = 4;

/// Those that have this grid and a FAT.
pub fn with_fat(setting: Setting, marks: &Marks, grid: Grid) -> Result<Vec<Plan>> {
    let fixed_root = fixed_root(setting.image, setting.site.start, grid.data_start)?;

    let mut plans = Vec::new();
    for &table in &marks.tables {
        if table.width == FsType::Fat32 {
            let roots = root_clusters(marks, grid).map(Root::Chain);
            plans.extend(roots.filter_map(|root| plan(setting, marks, table, grid, root)));
        } else if let Some(root) = fixed_root {
            plans.extend(plan(setting, marks, table, grid, Root::Fixed(root)));
        }
    }
    Ok(plans)
}

/// Those in which the first entries after a FAT are the root, for want of `.` entries.
pub fn by_root(setting: Setting, marks: &Marks) -> Result<Vec<Plan>> {
    let mut plans = Vec::new();
    for &table in &marks.tables {
        let Some(&root_start) = marks.listings.iter().find(|&&at| at > table.start) else {
            continue;
        };

        let data_starts = if table.width == FsType::Fat32 {
            fat32_data_starts(marks, table, root_start)
        } else {
            starts_after_root(setting.image, root_start)?
        };
        for data_start in data_starts {
            for cluster_size in cluster_sizes(LARGEST_FAT_CLUSTER) {
                let grid = Grid {
                    data_start,
                    cluster_size,
                };
                let root = match table.width {
                    FsType::Fat32 => grid.cluster_starting(root_start).map(Root::Chain),
                    _ => Some(Root::Fixed(Extent::between(root_start, data_start))),
                };
                plans.extend(root.and_then(|root| plan(setting, marks, table, grid, root)));
            }
        }
    }
    Ok(plans)
}

/// The one that has this grid and no FAT. `is_intact` tells the bytes that may still be its own.
pub fn without_fat(
    setting: Setting,
    grid: Grid,
    dots: &[Dot],
    is_intact: &dyn Fn(Offset) -> bool,
) -> Result<Plan> {
    let has_high_words = dots.iter().any(|dot| dot.cluster.0 > u16::MAX.into());
    let fixed_root = fixed_root(setting.image, setting.site.start, grid.data_start)?
        .filter(|root| !has_high_words && is_intact(root.start));

    let first = setting.image.bytes(grid.data_start, SECTOR)?;
    let is_subdirectory = Dot::in_sector(&first, grid.data_start).is_some();
    let starts_with_root = holds_entries(&first) && !is_subdirectory && is_intact(grid.data_start);

    let clusters = grid.clusters_before(setting.end);
    let narrow = narrow_width(setting, grid);
    let (fs_type, root) = match fixed_root {
        Some(root) => (narrow, Some(Root::Fixed(root))),
        None if starts_with_root => (FsType::Fat32, Some(Root::Chain(Cluster::FIRST))),
        None if has_high_words || clusters >= FAT32_MIN_CLUSTERS => (FsType::Fat32, None),
        None => (narrow, None),
    };
    Ok(Plan::bare(fs_type, grid, root))
}

/// Those without a FAT in which the entries at `root_start` are the root.
pub fn by_root_alone(setting: Setting, root_start: Offset) -> Result<Vec<Plan>> {
    let mut data_starts = starts_after_root(setting.image, root_start)?;
    data_starts.push(root_start);

    let mut plans = Vec::new();
    for data_start in data_starts {
        for cluster_size in cluster_sizes(LARGEST_FAT_CLUSTER) {
            let grid = Grid {
                data_start,
                cluster_size,
            };
            let (fs_type, root) = if data_start == root_start {
                (FsType::Fat32, Root::Chain(Cluster::FIRST))
            } else {
                let root = Extent::between(root_start, data_start);
                (narrow_width(setting, grid), Root::Fixed(root))
            };
            plans.push(Plan::bare(fs_type, grid, Some(root)));
        }
    }
    Ok(plans)
}

/// FAT12 or FAT16, by the clusters that there is room for.
fn narrow_width(setting: Setting, grid: Grid) -> FsType {
    if grid.clusters_before(setting.end) < FAT16_MIN_CLUSTERS {
        FsType::Fat12
    } else {
        FsType::Fat16
    }
}

/// The plan in which `last` is the last copy of the FAT.
fn plan(setting: Setting, marks: &Marks, last: Table, grid: Grid, root: Root) -> Option<Plan> {
    let fats_end = match root {
        Root::Fixed(extent) => extent.start,
        Root::Chain(_) => grid.data_start,
    };
    let len = fats_end - last.start;
    let is_other_width = setting.reading.fs_type.is_some_and(|it| it != last.width);
    if len == 0 || is_other_width {
        return None;
    }

    let start_of = |back: u32| last.start.back(u64::from(back).saturating_mul(len));
    let copy = |back: u32| {
        let is_it = |table: &&Table| table.start == start_of(back) && table.width == last.width;
        marks.tables.iter().find(is_it)
    };
    let has_room = |back: u32| start_of(back) > setting.site.start;
    let seen = (0..MAX_FAT_COUNT).take_while(|&back| has_room(back) && copy(back).is_some());
    let seen = seen.last()? + 1;
    let is_cut = |back: &u32| !copy(*back).is_some_and(|table| table.has_head);

    // A first copy that is wiped leaves only the room that it took.
    let count = if has_room(USUAL_FAT_COUNT - 1) {
        seen.max(USUAL_FAT_COUNT)
    } else {
        seen
    };
    let fats = Fats {
        start: start_of(count - 1),
        len,
        count,
        whole: (0..count).find(is_cut).unwrap_or(count),
    };
    Some(Plan {
        fs_type: last.width,
        grid,
        fats: Some(fats),
        root: Some(root),
        max_clusters: u32::MAX,
        // The distance between two copies says where the second ends, and FAT32's data with it.
        anchors: u32::from(seen > 1 && last.width == FsType::Fat32),
    })
}

/// The root is where a format put it, or else at one of the listings.
fn root_clusters(marks: &Marks, grid: Grid) -> impl Iterator<Item = Cluster> {
    let listings = marks.listings.iter();
    let others = listings.filter_map(move |&at| grid.cluster_starting(at));
    std::iter::once(Cluster::FIRST).chain(others.filter(|&cluster| cluster != Cluster::FIRST))
}

/// At the root, or where `last` ends if it is as long as the copy before it.
fn fat32_data_starts(marks: &Marks, last: Table, root_start: Offset) -> Vec<Offset> {
    let is_earlier = |table: &&Table| table.width == last.width && table.start < last.start;
    let earlier = marks.tables.iter().filter(is_earlier);
    let ends = earlier.map(|table| last.start + (last.start - table.start));
    ends.filter(|&end| end < root_start)
        .chain([root_start])
        .collect()
}

/// A fixed root is entries and then zeros, so the data starts no later than where the zeros end.
fn starts_after_root(image: &Image, root_start: Offset) -> Result<Vec<Offset>> {
    let extent = Extent::new(root_start, LARGEST_FIXED_ROOT);
    let bytes = image.read(extent)?;
    let sectors = extent.pieces(SECTOR).zip(bytes.chunks(to_usize(SECTOR)));

    let mut starts = Vec::new();
    let after_entries = sectors.skip_while(|(_, sector)| holds_entries(sector));
    for (piece, sector) in after_entries {
        let is_blank = is_zero(sector);
        if !is_blank || piece.start - root_start <= LARGEST_BLIND_ROOT || starts.is_empty() {
            starts.push(piece.start);
        }
        if !is_blank {
            break;
        }
    }
    Ok(starts)
}

/// The entries, followed by any zeros, that end where the data starts.
fn fixed_root(image: &Image, start: Offset, data_start: Offset) -> Result<Option<Extent>> {
    let earliest = data_start.back(LARGEST_FIXED_ROOT).max(start + SECTOR);
    let bytes = image.read(Extent::between(earliest, data_start))?;
    let backwards = || bytes.rchunks_exact(to_usize(SECTOR));

    let blank = backwards().take_while(|sector| is_zero(sector)).count();
    let used = backwards().skip(blank);
    let used = used.take_while(|sector| holds_entries(sector)).count();

    let len = (blank + used) as u64 * SECTOR;
    let is_whole = bytes.len() as u64 == data_start - earliest;
    Ok((is_whole && used > 0).then(|| Extent::new(data_start.back(len), len)))
}
