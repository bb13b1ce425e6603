//! A directory entry, decoded: the same shape for every file system.

mod attributes;
mod singular;

use crate::base::ascii;
use crate::base::code;
use crate::base::finding::Finding;
use crate::base::time::Stamp;
use crate::base::units::{Cluster, Extent, Offset};
use crate::base::words::counted;
use crate::layout::section::Record;
pub use attributes::Attributes;
pub use singular::Singular;

/// The size of a slot.
const SLOT: u64 = 32;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Kind {
    #[default]
    File,
    Dir,
    /// The volume's label.
    Label,
    /// Clusters that are no file's: a table of the file system's own, or a vendor's data.
    System,
    /// `.` or `..`.
    Dot,
    /// Slots that make no entry: an orphaned long name, an end marker.
    Stray,
}

/// Whether a driver would still see an entry.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Life {
    #[default]
    Live,
    Deleted,
    /// Not marked, but after the directory's end marker.
    Remnant,
}

/// One value is reused for a whole listing, so reading allocates nothing.
#[derive(Clone, Debug, Default)]
pub struct Entry {
    /// The slot that carries the attributes and times.
    pub offset: Offset,
    /// Every slot of the entry in disk order. They need not be adjacent: a directory can be
    /// fragmented.
    pub slots: Vec<Offset>,
    pub kind: Kind,
    pub life: Life,
    /// Its slots, which are adjacent, hold other data than entries. It is stray.
    pub is_garbage: bool,
    /// The long name if there is one. It is not yet safe to show.
    pub name: String,
    /// Empty where the format has none.
    pub short_name: String,
    pub has_long_name: bool,
    pub attributes: Attributes,
    /// 0 for a directory.
    pub size: u64,
    /// The size field as stored.
    pub stored_size: u64,
    /// The size field tells how long the chain should be.
    pub sized: bool,
    /// Bytes from here to `size` read as zero.
    pub valid_size: u64,
    /// As stored, so not always a cluster of the volume.
    pub first_cluster: Cluster,
    /// The clusters are consecutive and have no chain in the FAT.
    pub contiguous: bool,
    pub created: Stamp,
    pub modified: Stamp,
    pub accessed: Stamp,
    /// What is odd about the entry itself. The path is not filled in.
    pub findings: Vec<Finding>,
}

impl Entry {
    /// False for `.` and `..`.
    pub fn is_dir(&self) -> bool {
        self.kind == Kind::Dir
    }

    pub fn is_live(&self) -> bool {
        self.life == Life::Live
    }

    /// A file or directory: something that a path can name.
    pub fn has_path(&self) -> bool {
        matches!(self.kind, Kind::File | Kind::Dir)
    }

    /// Something that a listing shows.
    pub fn is_listed(&self) -> bool {
        self.has_path() || self.kind == Kind::Label
    }

    /// Its first cluster starts a chain of its own.
    pub fn owns_clusters(&self) -> bool {
        match self.kind {
            Kind::File | Kind::Dir | Kind::System => true,
            // A label should have no data, but one that does still holds its clusters.
            Kind::Label => self.first_cluster != Cluster::NONE,
            Kind::Dot | Kind::Stray => false,
        }
    }

    /// What to call it in a sentence.
    pub fn noun(&self) -> &'static str {
        match self.kind {
            Kind::File => "file",
            Kind::Dir | Kind::Dot => "directory",
            Kind::Label => "volume label",
            Kind::Stray => "stray entry",
            Kind::System => "system table",
        }
    }

    /// Gives the record of its main slot the entry's headline and findings.
    pub(super) fn heading(&self, record: Record) -> Record {
        Record {
            findings: self.findings.clone(),
            ..record.headed(self.headline())
        }
    }

    /// Makes it a live, stray entry of no slots, and keeps its buffers. The decoder sets `offset`.
    pub(super) fn reset(&mut self) {
        self.slots.clear();
        self.findings.clear();
        self.kind = Kind::Stray;
        self.life = Life::Live;
        self.is_garbage = false;
        self.attributes = Attributes::default();

        self.name.clear();
        self.short_name.clear();
        self.has_long_name = false;

        self.size = 0;
        self.stored_size = 0;
        self.valid_size = 0;
        self.sized = false;
        self.first_cluster = Cluster::NONE;
        self.contiguous = false;

        self.created = Stamp::default();
        self.modified = Stamp::default();
        self.accessed = Stamp::default();
    }

    /// Makes it stand for `bytes` of a directory that are no entries.
    pub(super) fn set_garbage(&mut self, bytes: Extent, is_after_end: bool) {
        self.reset();
        self.is_garbage = true;
        self.offset = bytes.start;
        self.slots.extend(bytes.pieces(SLOT).map(|slot| slot.start));
        if is_after_end {
            self.life = Life::Remnant;
        }
    }

    /// The finding for the first of its times that cannot be, if any.
    #[cold]
    pub fn impossible_time(&self) -> Option<Finding> {
        let times = [
            ("modification", self.modified),
            ("creation", self.created),
            ("access", self.accessed),
        ];
        let (which, stamp) = times.into_iter().find(|(_, stamp)| stamp.is_impossible())?;

        let finding = code::BAD_TIMESTAMP.at(self.offset, format!("the {which} time is {stamp}"));
        Some(finding.versus("a real date and time", stamp))
    }

    #[inline]
    pub(super) fn flag_times(&mut self) {
        if self.modified.is_impossible()
            || self.created.is_impossible()
            || self.accessed.is_impossible()
        {
            self.findings.extend(self.impossible_time());
        }
    }

    /// Flags a long name that starts or ends with what fatgen103, "Name Limits and Character Sets",
    /// has a driver strip from a name before it looks for it.
    #[inline]
    pub(super) fn flag_name_ends(&mut self) {
        let ending = match self.name.as_bytes() {
            [.., b'.'] => "a dot",
            [.., b' '] => "a space",
            // Common drivers write and find such names all the same.
            [b' ', ..] => return self.note(self.slots[0], "the name starts with a space"),
            _ => return,
        };

        let message =
            format!("the name ends in {ending}, which some drivers strip and then miss it");
        let finding = code::LONG_NAME.at(self.slots[0], message);
        self.findings.push(finding.versus("another ending", ending));
    }

    /// Adds a finding for a breach of the specification that puts no file at risk.
    #[cold]
    pub(super) fn note(&mut self, at: Offset, message: impl Into<String>) {
        self.findings.push(code::ENTRY_UNUSUAL.at(at, message));
    }

    /// `file "a.txt", 12 bytes from cluster 0x3`.
    fn headline(&self) -> String {
        let state = match self.life {
            Life::Live => "",
            Life::Deleted => "deleted ",
            Life::Remnant => "after the end marker: ",
        };

        let first = self.first_cluster;
        let data = if self.size > 0 {
            format!(", {} from cluster {first}", counted(self.size, "byte"))
        } else if first != Cluster::NONE {
            format!(" at cluster {first}")
        } else if self.kind == Kind::File {
            ", empty".to_owned()
        } else {
            String::new()
        };

        format!("{state}{} \"{}\"{data}", self.noun(), self.name)
    }
}

/// Besides control characters, neither FAT nor exFAT allows these in a long name.
const FORBIDDEN: [u8; 9] = *b"\"*/:<>?\\|";

/// The first character of a long name that is not allowed there.
#[inline]
pub(super) fn forbidden_in(name: &str) -> Option<char> {
    // Unlike `contains`, the fold has no branch, so that many bytes are tested at once.
    let is_forbidden = |byte: u8| {
        let is_control = byte < b' ';
        FORBIDDEN
            .iter()
            .fold(is_control, |is, &it| is | (byte == it))
    };

    if !ascii::any(name.as_bytes(), is_forbidden) {
        return None;
    }
    name.bytes()
        .find(|&byte| is_forbidden(byte))
        .map(char::from)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_headline_tells_of_the_data_that_there_is() {
        let headline = |kind, size, first| {
            let entry = Entry {
                name: "a".to_owned(),
                kind,
                size,
                first_cluster: Cluster(first),
                ..Entry::default()
            };
            entry.headline()
        };

        assert_eq!(
            headline(Kind::File, 1, 3),
            r#"file "a", 1 byte from cluster 0x3"#
        );
        assert_eq!(headline(Kind::File, 0, 0), r#"file "a", empty"#);
        assert_eq!(headline(Kind::Dir, 0, 3), r#"directory "a" at cluster 0x3"#);
        assert_eq!(headline(Kind::Label, 0, 0), r#"volume label "a""#);
    }

    #[test]
    fn several_impossible_times_make_one_finding() {
        let mut entry = Entry {
            created: Stamp::day(0x0001),
            accessed: Stamp::day(0xFFFF),
            ..Entry::default()
        };
        entry.flag_times();

        let messages: Vec<_> = entry.findings.iter().map(|it| &it.message).collect();
        assert_eq!(messages, ["the creation time is 1980-00-01 (impossible)"]);
    }

    #[test]
    fn the_first_forbidden_character_is_named() {
        assert_eq!(forbidden_in("a b+,;=[]é日\x7F.txt"), None);
        assert_eq!(forbidden_in("é?*"), Some('?'));
        assert_eq!(forbidden_in("a\x1F"), Some('\x1F'));
    }
}
