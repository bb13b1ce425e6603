//! Annotations for the entries of a FAT.

use anyhow::Result;

use super::{Link, MEDIA_ENTRY, STATUS_ENTRY};
use crate::base::units::{Cluster, Extent, Run, to_usize};
use crate::layout::field::Role;
use crate::layout::section::{Annotation, Half, Record, Value};
use crate::volume::{FsType, Volume};

const BITS_PER_HEX_DIGIT: u64 = 4;

impl Volume {
    /// An entry's value with as many digits as the entry has: `0x0FFFFFFF`, `0xFFF`.
    pub fn raw_text(&self, raw: u32) -> String {
        let digits = to_usize(self.geometry.fs_type.entry_bits() / BITS_PER_HEX_DIGIT);
        format!("0x{raw:0digits$X}")
    }

    /// The entries of a FAT copy that have a byte in `window` and are not free.
    pub fn describe_table(&self, copy: u32, window: Extent) -> Result<Record> {
        let first = self.geometry.entry_at(copy, window.start);
        let last = self.geometry.entry_at(copy, window.end());

        let mut table = self.table_copy(copy);
        let mut fields = Vec::new();
        for cluster in Run::between(first, last + 1).clusters() {
            let Some(raw) = table.raw(cluster)? else {
                continue;
            };
            // In the first two entries, zero does not mean free.
            if raw != 0 || cluster < Cluster::FIRST {
                fields.push(self.annotate_entry(copy, cluster, raw)?);
            }
        }

        let origin = self.geometry.fat_extent(copy).start;
        Ok(Record::of_annotations(origin, fields))
    }

    /// `raw` is the cluster's entry in that copy, as stored.
    pub fn annotate_entry(&self, copy: u32, cluster: Cluster, raw: u32) -> Result<Annotation> {
        let extent = self.geometry.entries_extent(copy, Run::new(cluster, 1));
        let half = neighbours_half(self.geometry.fs_type, cluster);

        let words = self.entry_words(cluster, raw);
        let meaning = match half {
            Some(half) => format!("[{}] {words}", own_digits(raw, half)),
            None => words,
        };

        Ok(Annotation {
            extent,
            name: format!("FAT[{cluster}]").into(),
            role: Role::Placement,
            raw: self.read(extent)?.into_owned(),
            value: Value::Number(raw.into()),
            meaning,
            half,
        })
    }

    fn entry_words(&self, cluster: Cluster, raw: u32) -> String {
        if cluster == MEDIA_ENTRY {
            return format!("media byte 0x{:02X}", raw & 0xFF);
        }
        if cluster == STATUS_ENTRY {
            return self.status_words(raw);
        }
        if !self.geometry.has(cluster) {
            return format!("{} past the last cluster", self.raw_text(raw));
        }

        let link = self.meaning(raw);
        match link {
            Link::Reserved | Link::OutOfRange => format!("{} {link}", self.raw_text(raw)),
            Link::Free | Link::Next(_) | Link::End | Link::Bad => link.to_string(),
        }
    }

    fn status_words(&self, raw: u32) -> String {
        let Some((clean, no_error)) = self.status_masks() else {
            return "reserved".to_owned();
        };

        let state = if raw & clean != 0 { "clean" } else { "dirty" };
        if raw & no_error != 0 {
            format!("{state}, no disk error")
        } else {
            format!("{state}, disk error")
        }
    }
}

/// Which half byte of the cluster's entry is another's. Only FAT12 has one.
fn neighbours_half(fs_type: FsType, cluster: Cluster) -> Option<Half> {
    if fs_type != FsType::Fat12 {
        None
    } else if cluster.0.is_multiple_of(2) {
        Some(Half::HighOfLast)
    } else {
        Some(Half::LowOfFirst)
    }
}

/// The two bytes of a 12-bit entry as a dump shows them, with `_` for the neighbour's digit.
fn own_digits(raw: u32, neighbours: Half) -> String {
    match neighbours {
        Half::HighOfLast => format!("{:02X} _{:X}", raw & 0xFF, raw >> 8),
        Half::LowOfFirst => format!("{:X}_ {:02X}", raw & 0xF, raw >> 4),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::volume::testing::{BAD, Builder};

    fn meanings(builder: &Builder) -> Vec<String> {
        let volume = builder.open();
        let record = volume.describe_table(0, volume.geometry.fat_extent(0));
        let fields = record.unwrap().fields;
        fields.into_iter().map(|field| field.meaning).collect()
    }

    #[test]
    fn fat12_entries_show_which_digits_are_theirs() {
        let mut builder = Builder::new(FsType::Fat12);
        builder.link(4, 0x123).link(5, 0x456);

        let due = [
            "[F8 _F] media byte 0xF8",
            "[F_ FF] reserved",
            "[23 _1] next 0x123",
            "[6_ 45] next 0x456",
        ];
        assert_eq!(meanings(&builder), due);
    }

    #[test]
    fn odd_entries_show_their_values() {
        let mut builder = Builder::with_clusters(FsType::Fat16, 5_000);
        builder.link(1, 0x7FFF).link(2, BAD).link(3, 1);
        builder.link(5_002, 3);

        let due = [
            "media byte 0xF8",
            "dirty, no disk error",
            "bad cluster",
            "0x0001 reserved value",
            "0x0003 past the last cluster",
        ];
        assert_eq!(meanings(&builder), due);
    }
}
