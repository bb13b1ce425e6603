//! What one sector says about the layout of its volume, when nothing else is known.

use crate::base::units::{Cluster, Offset};
use crate::volume::exfat::RootTables;
use crate::volume::{FsType, decode, fat};

/// The smallest sector that disks have. Every structure starts on a multiple of it.
pub const SECTOR: u64 = 512;

/// The widths that a FAT can be read at. exFAT's entries look like FAT32's.
pub const WIDTHS: [FsType; 3] = [FsType::Fat12, FsType::Fat16, FsType::Fat32];

/// So many entries in a row that each lead to the next are taken for a FAT.
const ASCENDING_RUN: u32 = 6;
/// How many entries apart a sector is tried for such a run. Even, for 12-bit entries.
const RUN_SPACING: usize = 32;
/// Two 12-bit entries fill three bytes, and a sector can start at any of them.
const FAT12_PAIR: usize = 3;
/// How far on most links lead, even where files were written side by side.
const SHORT_WAY: u32 = 64;
/// A damaged FAT may have a few cross-links in one sector.
const MAX_REPEATED_LINKS: usize = 2;
/// The low bits in which end marks differ.
const END_MARK_BITS: u32 = 0x7;

/// The start of a directory other than the root.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Dot {
    pub at: Offset,
    pub cluster: Cluster,
    pub parent: Cluster,
}

impl Dot {
    pub fn in_sector(sector: &[u8], at: Offset) -> Option<Self> {
        let (cluster, parent) = fat::dots(sector)?;
        Some(Self {
            at,
            cluster,
            parent,
        })
    }
}

/// True for a sector that starts with `.` and `..`. Quick enough for every sector of a disk.
#[inline]
pub fn starts_with_dots(sector: &[u8]) -> bool {
    fat::dots(sector).is_some()
}

/// The same, and also true for the start of a FAT or of an exFAT root. Those give away the volumes
/// that have no `.` entries.
#[inline]
pub fn is_landmark(sector: &[u8]) -> bool {
    starts_with_dots(sector) || starts_any_fat(sector) || RootTables::in_sector(sector).is_some()
}

pub fn starts_any_fat(sector: &[u8]) -> bool {
    WIDTHS.into_iter().any(|width| starts_fat(sector, width))
}

/// True for a media byte among ones, and then an end mark.
pub fn starts_fat(sector: &[u8], width: FsType) -> bool {
    // FF is a media byte too, but far more often erased flash or an end mark.
    let Some(&media @ (0xF0 | 0xF8..=0xFE)) = sector.first() else {
        return false;
    };
    let status_bits = match width {
        FsType::Fat12 => 0,
        FsType::Fat16 => 0xC000,
        FsType::Fat32 | FsType::ExFat => 0x0C00_0000,
    };

    let mask = width.mask();
    let entry = |index| decode(width, sector, index).unwrap_or(0) & mask;
    let has_media = entry(0) == (mask & !0xFF) | u32::from(media);
    has_media
        && entry(1) | status_bits | END_MARK_BITS == mask
        && links_are_plausible(sector, width)
}

/// Small negative numbers in a program look like the start of a FAT, but what follows them does
/// not: a FAT leads to no cluster twice, and mostly a short way on.
fn links_are_plausible(sector: &[u8], width: FsType) -> bool {
    let mask = width.mask();
    let entry = |cluster: u32| Some((cluster, decode(width, sector, cluster as usize)? & mask));
    let mut targets = Vec::new();
    let (mut usual, mut odd) = (0, 0);

    for (cluster, value) in (Cluster::FIRST.0..).map_while(entry) {
        if value >= width.bad_mark() {
            usual += 1;
        } else if (cluster + 1..=cluster + SHORT_WAY).contains(&value) {
            usual += 1;
            targets.push(value);
        } else if value != 0 {
            odd += 1;
            targets.push(value);
        }
    }

    targets.sort_unstable();
    let repeats = targets.windows(2).filter(|pair| pair[0] == pair[1]).count();
    odd <= usual && repeats <= MAX_REPEATED_LINKS
}

/// Where the FAT starts that this sector is a part of, told by a file in one piece: each of its
/// entries holds its own number plus one.
pub fn fat_origin(sector: &[u8], at: Offset, width: FsType) -> Option<Offset> {
    let bits = width.entry_bits();
    let phases = if width == FsType::Fat12 {
        FAT12_PAIR
    } else {
        1
    };

    for phase in 0..phases {
        let entries = sector.get(phase..)?;
        for index in (0..).step_by(RUN_SPACING) {
            let Some(next) = decode(width, entries, index) else {
                break;
            };
            let ascends = |step: u32| {
                decode(width, entries, index + step as usize) == Some(next.wrapping_add(step))
            };
            if next <= Cluster::FIRST.0 || !(1..ASCENDING_RUN).all(ascends) {
                continue;
            }

            let entry_bit = (at + phase as u64).0.checked_mul(8)? + index as u64 * bits;
            let origin_bit = entry_bit.checked_sub(u64::from(next - 1) * bits);
            if let Some(bit) = origin_bit.filter(|bit| bit.is_multiple_of(SECTOR * 8)) {
                return Some(Offset(bit / 8));
            }
        }
    }
    None
}
