//! A directory entry, decoded. One value is reused for a whole listing, so reading allocates nothing.

use crate::base::code;
use crate::base::finding::Finding;
use crate::base::time::Stamp;
use crate::base::units::{Cluster, Offset};
use crate::base::words::counted;
use crate::layout::section::Record;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Kind {
    #[default]
    File,
    Dir,
    Label,
    /// A table of the file system's own that lies in clusters.
    System,
    /// `.` or `..`.
    Dot,
    /// Slots that make no entry: an orphaned long name, an end marker.
    Stray,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Life {
    #[default]
    Live,
    Deleted,
    /// Not marked, but after the directory's end marker.
    Remnant,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Attributes(pub u16);

impl Attributes {
    pub const NAMES: [(u64, &str); 6] = [
        (0x01, "read-only"),
        (0x02, "hidden"),
        (0x04, "system"),
        (0x08, "label"),
        (0x10, "directory"),
        (0x20, "archive"),
    ];

    /// The attributes that are not the entry's kind.
    pub fn names(self) -> impl Iterator<Item = &'static str> {
        let set = u64::from(self.0 & 0x27);
        Self::NAMES
            .into_iter()
            .filter(move |(bit, _)| set & bit != 0)
            .map(|(_, name)| name)
    }
}

#[derive(Clone, Debug, Default)]
pub struct Entry {
    /// The slot that carries the attributes and times.
    pub offset: Offset,
    /// Every slot of the entry in disk order. They need not be adjacent: a directory can be fragmented.
    pub slots: Vec<Offset>,
    pub kind: Kind,
    pub life: Life,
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

    pub fn is_listed(&self) -> bool {
        self.has_path() || self.kind == Kind::Label
    }

    /// Its first cluster starts a chain of its own.
    pub fn owns_clusters(&self) -> bool {
        self.has_path()
            || self.kind == Kind::System
            || (self.kind == Kind::Label && self.first_cluster.0 != 0)
    }

    pub fn noun(&self) -> &'static str {
        match self.kind {
            Kind::File => "file",
            Kind::Dir | Kind::Dot => "directory",
            Kind::Label => "volume label",
            Kind::Stray => "stray entry",
            Kind::System => "system table",
        }
    }

    /// `file "a.txt", 12 bytes from cluster 0x3`.
    fn headline(&self) -> String {
        let state = match self.life {
            Life::Live => "",
            Life::Deleted => "deleted ",
            Life::Remnant => "after the end marker: ",
        };
        let mut text = format!("{state}{} \"{}\"", self.noun(), self.name);
        text += &match (self.size, self.first_cluster.0) {
            (0, 0) if self.kind == Kind::File => ", empty".to_owned(),
            (0, 0) => String::new(),
            (0, _) => format!(" at cluster {}", self.first_cluster),
            (size, _) => format!(
                ", {} from cluster {}",
                counted(size, "byte"),
                self.first_cluster
            ),
        };
        text
    }

    /// The record of its main slot, with its headline and findings.
    pub(super) fn heading(&self, record: Record) -> Record {
        Record {
            findings: self.findings.clone(),
            ..record.headed(self.headline())
        }
    }

    /// Empties the entry and keeps its buffers.
    pub(super) fn reset(&mut self) {
        self.slots.clear();
        self.name.clear();
        self.short_name.clear();
        self.findings.clear();
        (self.kind, self.life, self.attributes) = (Kind::Stray, Life::Live, Attributes(0));
        (
            self.size,
            self.stored_size,
            self.valid_size,
            self.first_cluster,
        ) = (0, 0, 0, Cluster(0));
        (self.has_long_name, self.sized, self.contiguous) = (false, false, false);
        (self.created, self.modified, self.accessed) = Default::default();
    }

    /// Flags times that cannot be.
    pub(super) fn flag_times(&mut self) {
        let times = [
            ("modification", self.modified),
            ("creation", self.created),
            ("access", self.accessed),
        ];
        if let Some((which, stamp)) = times.into_iter().find(|(_, stamp)| stamp.is_impossible()) {
            let finding =
                code::BAD_TIMESTAMP.at(self.offset, format!("the {which} time is {stamp}"));
            self.findings
                .push(finding.versus("a real date and time", stamp));
        }
    }
}

/// The first character of a long name that neither FAT nor exFAT allows.
#[inline]
pub(super) fn forbidden_in(name: &str) -> Option<char> {
    const FORBIDDEN: [bool; 256] = {
        let (mut table, mut byte) = ([false; 256], 0u8);
        while byte < 0x80 {
            table[byte as usize] = byte < 0x20
                || matches!(
                    byte,
                    b'"' | b'*' | b'/' | b':' | b'<' | b'>' | b'?' | b'\\' | b'|'
                );
            byte += 1;
        }
        table
    };
    let forbidden = |byte: u8| FORBIDDEN[usize::from(byte)];
    // Nearly every name is sound, and a loop that cannot stop early is the quicker.
    let any = name.bytes().fold(false, |any, byte| any | forbidden(byte));
    any.then(|| name.bytes().find(|&byte| forbidden(byte)).map(char::from))?
}
