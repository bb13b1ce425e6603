//! Says why a reader gets a file wrong, by how it differs from this program.

use super::chain::{Intended, Link, Links, Stop};
use super::layout::Layout;
use super::names::COPY_AGAIN;
use crate::base::units::Offset;
use crate::base::words::grouped;
use crate::check::profile::boot_sector::FORMAT_AGAIN;
use crate::check::profile::objection::{CLUSTERS, Objection};
use crate::disk::BOOT_RECORD;
use crate::volume::{FsType, Root, Volume, bpb, dirent, exfat_boot};

const REPAIR: &str = "repair the volume with fsck";
/// So many values at the top of a FAT's range are marks, or are reserved by some readers.
const TOP_VALUES: u32 = 16;

pub struct Causes<'a> {
    pub reader: &'static str,
    pub volume: &'a Volume,
    /// The reader's.
    pub theirs: &'a Layout,
    pub ours: &'a Layout,
}

impl Causes<'_> {
    /// A difference in layout that moves every cluster.
    pub fn shift(&self) -> Option<Objection> {
        let (theirs, ours) = (self.theirs, self.ours);
        let is_root_alike = match (theirs.root, ours.root) {
            (Root::Fixed(one), Root::Fixed(other)) => one.start == other.start,
            (Root::Chain(one), Root::Chain(other)) => one == other,
            _ => return self.other_width(),
        };
        let is_rest_alike = is_root_alike && theirs.cluster_size == ours.cluster_size;
        if is_rest_alike && theirs.data_start == ours.data_start {
            return None;
        }

        let reader = self.reader;
        let start = self.volume.geometry.start;
        if self.volume.backup_in_use.is_some() {
            let problem = format!("{reader} trusts the first boot sector, which is damaged");
            return Some(Objection::at(start, problem).mended_by("restore it from its backup"));
        }

        let [taken, due] = [theirs, ours].map(|layout| grouped(layout.data_start - start));
        let problem = format!("{reader} puts the first cluster at byte {taken} and not {due}");
        if !is_rest_alike || ours.fs_type == FsType::ExFat {
            return Some(Objection::at(start, problem).mended_by(FORMAT_AGAIN));
        }

        // Only the room for the root directory is left to differ.
        let field = bpb::ROOT_ENTRIES;
        let found = self.volume.image.bytes(start, BOOT_RECORD);
        let found = grouped(field.u64(&found.unwrap_or_default()));
        let needed = match ours.fs_type {
            FsType::Fat32 => "0",
            _ => "whole sectors",
        };
        let problem = format!("{} is {found}, so {problem}", field.name);
        let objection = Objection::at(field.offset(start), problem);
        Some(
            objection
                .versus(field.name, needed, found)
                .mended_by(FORMAT_AGAIN),
        )
    }

    fn other_width(&self) -> Option<Objection> {
        if self.theirs.fs_type == self.ours.fs_type {
            return None;
        }

        let [taken, meant] = [self.theirs, self.ours].map(|layout| layout.fs_type.name());
        let clusters = self.ours.clusters;
        let start = self.volume.geometry.start;
        let reader = self.reader;

        let text = self.volume.boot_field(bpb::TYPE_TEXT).ok().flatten();
        if let Some(text) = text.filter(|text| text.raw.starts_with(taken.as_bytes())) {
            let field = bpb::TYPE_TEXT.name;
            let problem =
                format!("{field} says {taken}, as {reader} reads it, but the FAT is {meant}");
            let objection = Objection::at(text.extent.start, problem).versus(field, meant, taken);
            return Some(objection.mended_by(FORMAT_AGAIN));
        }

        let count = grouped(clusters);
        let problem =
            format!("{reader} takes {count} clusters for {taken}, but the FAT is {meant}");
        let needed = match self.ours.fs_type {
            FsType::Fat12 => "at most 4084",
            FsType::Fat16 => "4087 to 65524",
            FsType::Fat32 | FsType::ExFat => "65526 or more",
        };
        let objection = Objection::at(start, problem).versus(CLUSTERS, needed, clusters);
        Some(objection.mended_by("format it with another size of cluster, mkfs.fat -s"))
    }

    fn other_fat(&self) -> Option<Objection> {
        if self.theirs.fat.start == self.ours.fat.start {
            return None;
        }

        let flags = match self.ours.fs_type {
            FsType::ExFat => exfat_boot::VOLUME_FLAGS,
            _ => bpb::FAT_FLAGS,
        };
        let number = self.volume.fat + 1;
        let (field, reader) = (flags.name, self.reader);
        let problem = format!("FAT {number} is the one in use, but {reader} ignores {field}");
        let objection = Objection::at(flags.offset(self.volume.geometry.start), problem).versus(
            field,
            "FAT 1",
            format!("FAT {number}"),
        );
        Some(objection.mended_by("copy that FAT over the first, and turn mirroring on"))
    }

    /// Any difference in layout, the gravest first.
    pub fn layout(&self) -> Option<Objection> {
        let moves_links = || self.other_width().or_else(|| self.other_fat());
        self.shift().or_else(moves_links)
    }

    /// Why the reader's chain stops too soon, where the intended one does not.
    pub fn early_stop(&self, stop: Stop) -> Objection {
        if let Some(cause) = self.layout() {
            return cause;
        }
        match stop {
            Stop::End { cluster, entry } | Stop::Broken { cluster, entry } => {
                self.unfollowed_link(cluster, entry)
            }
            Stop::Outside(cluster) if Intended.admits(self.ours, cluster) => {
                self.uncounted(cluster)
            }
            Stop::Enough => {
                let problem = format!("the directory is longer than {} reads", self.reader);
                Objection::new(problem).mended_by("move some of its entries elsewhere")
            }
            Stop::Outside(_) | Stop::Loop => self.damage(stop),
        }
    }

    fn unfollowed_link(&self, cluster: u32, entry: u32) -> Objection {
        let Link::Next(next) = Intended.link(self.ours, cluster, entry) else {
            return self.damage(Stop::Broken { cluster, entry });
        };

        let reader = self.reader;
        let found = format!("{entry:#X}");
        let stored = format!("FAT[{cluster:#X}] is {found}");
        let at = self.ours.entry_offset(cluster);
        let first_reserved = self.ours.fs_type.mask() - (TOP_VALUES - 1);

        if next != entry {
            let problem = format!("{stored}, and {reader} does not ignore the top 4 bits");
            let objection = Objection::at(at, problem).versus("FAT", format!("{next:#X}"), found);
            objection.mended_by("clear them, or copy the files to a new volume")
        } else if next.max(cluster) >= first_reserved {
            let problem =
                format!("{stored}, and {reader} links no cluster from {first_reserved:#X}");
            let needed = format!("under {first_reserved:#X}");
            let objection = Objection::at(at, problem).versus("FAT", needed, found);
            objection.mended_by("format it with larger clusters, mkfs.fat -s")
        } else {
            self.uncounted(next).or_at(at)
        }
    }

    fn uncounted(&self, cluster: u32) -> Objection {
        let problem = format!(
            "{} does not count cluster {cluster:#X} as the volume's",
            self.reader
        );
        Objection::new(problem).mended_by("make the volume larger, and copy the file again")
    }

    /// A fault of the chain itself, which is not the reader's doing.
    pub fn damage(&self, stop: Stop) -> Objection {
        let objection = match stop {
            Stop::End { cluster, .. } => {
                let problem = format!("the chain ends at cluster {cluster:#X}, short of the size");
                Objection::at(self.ours.entry_offset(cluster), problem)
            }
            Stop::Broken { cluster, entry } => {
                let problem = format!("the chain breaks where FAT[{cluster:#X}] is {entry:#X}");
                Objection::at(self.ours.entry_offset(cluster), problem)
            }
            Stop::Outside(cluster) => {
                Objection::new(format!("the volume has no cluster {cluster:#X}"))
            }
            Stop::Loop | Stop::Enough => Objection::new("the chain loops"),
        };
        objection.mended_by(REPAIR)
    }

    /// The reader takes another first cluster from the same slot.
    pub fn other_start(&self, slot: Offset, first: u32) -> Objection {
        let field = dirent::CLUSTER_HIGH;
        let found = format!("{:#X}", first >> u16::BITS);
        let (reader, name) = (self.reader, self.ours.fs_type.name());
        let problem = format!(
            "{} is {found}, which {reader} heeds even on {name}",
            field.name
        );
        let objection = Objection::at(field.offset(slot), problem).versus(field.name, 0, found);
        objection.mended_by(COPY_AGAIN)
    }

    pub fn out_of_reach(&self, at: Offset) -> Objection {
        if let Some(cause) = self.shift() {
            return cause;
        }
        if at >= self.ours.reach {
            let objection = Objection::new("its data lies past the end of the image");
            return objection.mended_by("get the whole image");
        }
        let problem = format!(
            "{} stops at the partition's end, before its data",
            self.reader
        );
        Objection::new(problem).mended_by("make the partition as large as the volume")
    }
}
