//! The rules for one directory as a whole: its dot entries, and that no name comes twice.

use std::collections::{HashMap, HashSet};
use std::hash::BuildHasher;

use foldhash::fast::RandomState;

use super::Tally;
use super::tree::is_cut;
use crate::base::code;
use crate::base::finding::Finding;
use crate::base::units::{Cluster, Offset};
use crate::base::words::counted;
use crate::volume::{Entry, Event, Include, Kind, Node, SLOT, Volume, Walk};

/// GRUB 2.12 cannot convert later times.
const LAST_SAFE_YEAR: u16 = 2038;

#[derive(Default)]
pub struct Directory {
    /// `None` for the root.
    entry: Option<Entry>,
    /// What `..` should hold.
    parent: Cluster,
    /// What is wrong with its own chain.
    pub fault: Option<Finding>,
    dots: Vec<Entry>,
    /// About the last slots read. If the chain breaks there, the rest of their entry is merely out of reach.
    trailing: Vec<Finding>,
    /// Hashes stand for the names. Only where two are equal is the directory read again.
    names: Vec<u64>,
    hasher: RandomState,
    remnants: Option<(Offset, u64)>,
}

/// Calls `visit` with each form by which the entry can be opened. The code page of a short name is not
/// known for sure, so only its ASCII letters are folded.
#[inline]
fn each_name(volume: &Volume, entry: &Entry, scratch: &mut String, mut visit: impl FnMut(&str)) {
    scratch.clear();
    if !entry.short_name.is_ascii() && entry.short_name.contains(char::REPLACEMENT_CHARACTER) {
        return;
    }
    scratch.push_str(&entry.short_name);
    scratch.make_ascii_uppercase();
    let short_len = scratch.len();
    if entry.has_long_name {
        volume.format.fold(&entry.name, scratch);
    }
    let (short, long) = scratch.split_at(short_len);
    [short, if long == short { "" } else { long }]
        .into_iter()
        .filter(|name| !name.is_empty())
        .for_each(&mut visit);
}

impl Directory {
    pub fn inside(parent: &Self, entry: &Entry, fault: Option<Finding>) -> Self {
        let parent = parent
            .entry
            .as_ref()
            .map_or(Cluster(0), |entry| entry.first_cluster);
        Self {
            entry: Some(entry.clone()),
            parent,
            fault,
            ..Self::default()
        }
    }

    #[inline]
    pub fn meet(
        &mut self,
        volume: &Volume,
        entry: &Entry,
        path: &str,
        scratch: &mut String,
        tally: &mut Tally,
    ) {
        if !(self.trailing.is_empty() && entry.findings.is_empty()) {
            tally.extend(self.trailing.drain(..));
            let findings = entry
                .findings
                .iter()
                .map(|finding| finding.clone().of_path(path));
            if entry.kind == Kind::Stray {
                self.trailing.extend(findings)
            } else {
                tally.extend(findings)
            }
        }
        if entry.kind == Kind::Dot && self.dots.len() < 3 {
            self.dots.push(entry.clone());
        }
        if entry.has_path() {
            each_name(volume, entry, scratch, |name| {
                self.names.push(self.hasher.hash_one(name))
            });
            if entry.modified.ymd().0 > LAST_SAFE_YEAR && entry.modified.moment().is_some() {
                tally.push(
                    code::LATE_TIMESTAMP
                        .at(entry.offset, format!("was modified on {}", entry.modified))
                        .of_path(path),
                );
            }
        }
    }

    pub fn meet_remnant(&mut self, entry: &Entry) {
        if entry.is_listed() {
            self.remnants.get_or_insert((entry.offset, 0)).1 += 1;
        }
    }

    /// `unread` is why the walk could not read the directory whole.
    pub fn close(
        mut self,
        volume: &Volume,
        path: &str,
        unread: Option<Finding>,
        tally: &mut Tally,
    ) {
        // An entry that is skipped or odd has reported itself.
        let reported = [
            &code::ENTRY_SET,
            &code::ENTRY_CHECKSUM,
            &code::VALID_LENGTH,
            &code::ODD_ENTRY,
        ];
        let unread = unread.filter(|fault| !reported.contains(&fault.code));
        let refused = unread.as_ref().is_some_and(|fault| {
            fault.code == &code::DIRECTORY_LOOP || fault.code == &code::DIRECTORY_TOO_DEEP
        });
        let fault = if refused {
            unread
        } else {
            self.fault.take().or(unread)
        };
        let mut findings = self.duplicates(volume, path);
        findings.extend(self.trailing.drain(..).filter(|_| fault.is_none()));
        if fault.is_none() || self.dots.len() >= 2 {
            findings.extend(self.dot_fault(volume).map(|fault| fault.of_path(path)));
        }
        findings.extend(self.remnants.map(|(offset, count)| {
            code::REMNANT_ENTRIES
                .at(
                    offset,
                    format!("{} after the end marker", counted(count, "entry")),
                )
                .of_path(path)
        }));
        tally.extend(
            fault
                .filter(|fault| !is_cut(fault))
                .map(|fault| fault.of_path(path))
                .into_iter()
                .chain(findings),
        );
    }

    fn dot_fault(&self, volume: &Volume) -> Option<Finding> {
        let stray = |dot: &Entry, why: &str| {
            code::DOT_ENTRIES
                .at(dot.offset, format!("has a {} entry {why}", dot.name))
                .versus("none", &dot.name)
        };
        let Some(own) = self
            .entry
            .as_ref()
            .filter(|_| volume.geometry.fs_type.has_dot_entries())
        else {
            return self
                .dots
                .first()
                .map(|dot| stray(dot, "although it is the root"));
        };
        let start = volume.geometry.cluster_offset(own.first_cluster);
        for (name, at, due, role) in [
            (".", start, own.first_cluster, "itself"),
            ("..", start + SLOT, self.parent, "its parent"),
        ] {
            let finding = match self.dots.iter().find(|dot| dot.name == name) {
                None => code::DOT_ENTRIES
                    .at(at, format!("has no {name} entry"))
                    .versus(name, "none"),
                Some(dot) if dot.offset != at => {
                    let message =
                        format!("its {name} entry is not in slot {}", (at - start) / SLOT);
                    code::DOT_ENTRIES
                        .at(dot.offset, message)
                        .versus(format!("byte {at}"), format!("byte {}", dot.offset))
                }
                Some(dot) if dot.sized => code::DOT_ENTRIES
                    .at(at, format!("its {name} entry is not marked as a directory"))
                    .versus("a directory", "a file"),
                Some(dot) if dot.first_cluster != due => {
                    let names_root =
                        due.0 == 0 && Some(dot.first_cluster) == volume.geometry.root_cluster();
                    let message = format!(
                        "its {name} entry gives cluster {:#}, where {due:#} is due for {role}",
                        dot.first_cluster
                    );
                    (if names_root {
                        &code::DOTDOT_ROOT
                    } else {
                        &code::DOT_ENTRIES
                    })
                    .at(at, message)
                    .versus(due, dot.first_cluster)
                }
                Some(_) => continue,
            };
            return Some(finding.of_cluster(own.first_cluster));
        }
        self.dots.get(2).map(|dot| stray(dot, "too many"))
    }

    fn duplicates(&mut self, volume: &Volume, path: &str) -> Vec<Finding> {
        self.names.sort_unstable();
        let repeated: HashSet<u64> = self
            .names
            .windows(2)
            .filter(|pair| pair[0] == pair[1])
            .map(|pair| pair[0])
            .collect();
        let (mut findings, mut seen, mut scratch) = (Vec::new(), HashMap::new(), String::new());
        if repeated.is_empty() {
            return findings;
        }
        let mut walk = Walk::of(
            volume,
            &Node {
                path: path.to_owned(),
                entry: self.entry.clone(),
            },
            Include::Live,
        );
        while let Some(Event::Entry) = walk.next() {
            let (entry, mut clash) = (&walk.entry, None);
            each_name(volume, entry, &mut scratch, |name| {
                if entry.has_path() && repeated.contains(&self.hasher.hash_one(name)) {
                    let first = *seen.entry(name.to_owned()).or_insert(entry.offset);
                    clash = clash
                        .take()
                        .or((first != entry.offset).then(|| (first, name.to_owned())));
                }
            });
            findings.extend(clash.map(|(first, name)| {
                let message = format!(
                    "the name {name} is also that of entry:{first}; this one is entry:{}",
                    entry.offset
                );
                code::DUPLICATE_NAME
                    .at(entry.offset, message)
                    .versus("a name of its own", name)
                    .of_path(&walk.path)
            }));
        }
        findings
    }
}
