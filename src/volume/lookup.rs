//! Finds a live file or directory by its path, or says why there is none.

use std::fmt;

use unicode_normalization::UnicodeNormalization;

use super::node::Node;
use super::path::{PathPart, matches_but_for_lost_letter, path_parts};
use super::{Entry, Event, Include, Kind, Volume, Walk};
use crate::base::advice::PathHint;
use crate::base::codepage::other_readings;
use crate::base::finding::Finding;

/// How alike two names must be, from 0 to 1, for one to be offered in place of the other.
const LEAST_LIKENESS: f64 = 0.5;
/// The likeness granted to a name that begins with the one that was typed.
const PREFIX_LIKENESS: f64 = 0.75;

/// A node and the directories that lead to it, the root first.
pub struct Trail {
    pub parents: Vec<Node>,
    pub node: Node,
}

/// Why a path names nothing. `Display` gives the cause without the hint.
#[derive(Clone, Debug)]
pub struct NotFound {
    /// The path up to the step that failed. Empty for the root.
    directory: String,
    name: String,
    cause: Cause,
    pub hint: PathHint,
}

#[derive(Clone, Debug)]
enum Cause {
    NoSuchName,
    /// The path leads through a file.
    ParentIsFile,
    /// Only the volume label, spelled so, has the name.
    OnlyLabel(String),
    /// The name may be in the part of the directory that cannot be read.
    Unread(Box<Finding>),
}

impl NotFound {
    /// The damage that may hide the name.
    pub fn fault(&self) -> Option<&Finding> {
        match &self.cause {
            Cause::Unread(fault) => Some(fault),
            _ => None,
        }
    }
}

impl fmt::Display for NotFound {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            directory, name, ..
        } = self;
        match &self.cause {
            Cause::NoSuchName => write!(f, "there is no {directory}/{name}"),
            Cause::ParentIsFile => write!(f, "{directory} is a file, so there is no {name} in it"),
            Cause::OnlyLabel(label) => write!(
                f,
                "{label} is the volume label, not a file or directory; the root is /"
            ),
            Cause::Unread(fault) => write!(
                f,
                "there is no {directory}/{name} in what can be read of {fault}"
            ),
        }
    }
}

/// How an entry answers to a name, the best first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Fit {
    Exact,
    ExactShort,
    Folded,
    FoldedShort,
    /// The short name has it in the code page of mtools.
    OtherReading,
}

impl Volume {
    /// The form in which names are compared: composed, and in the file system's upper case.
    pub fn folded(&self, name: &str) -> String {
        let mut folded = String::new();
        if name.is_ascii() {
            self.format.fold(name, &mut folded);
        } else {
            self.format
                .fold(&name.nfc().collect::<String>(), &mut folded);
        }
        folded
    }

    /// Follows a path by long or short names in any letter case. An exact match wins.
    pub fn find(&self, path: &str) -> Result<Trail, NotFound> {
        let mut parents = Vec::new();
        let mut node = Node::root();
        for part in path_parts(path) {
            match part {
                PathPart::Up => node = parents.pop().unwrap_or_else(Node::root),
                PathPart::Name(name) => {
                    let child = self.child(&node, name)?;
                    parents.push(node);
                    node = child;
                }
            }
        }
        Ok(Trail { parents, node })
    }

    /// The entry at a path, or `None` where `find` would say why there is none.
    pub fn entry_named(&self, path: &str) -> Option<Entry> {
        self.find(path).ok()?.node.entry
    }

    /// The files and directories in a directory.
    pub fn children(&self, directory: &Node) -> impl Iterator<Item = Entry> + use<'_> {
        let mut walk = Walk::of(self, directory, Include::Live);
        let entries = std::iter::from_fn(move || match walk.next()? {
            Event::Entry => Some(walk.entry.clone()),
            Event::Leave(_) => None,
        });
        entries.filter(Entry::has_path)
    }

    /// One step of `find`.
    pub fn child(&self, directory: &Node, name: &str) -> Result<Node, NotFound> {
        let not_found = |cause, hint| NotFound {
            directory: directory.path.clone(),
            name: name.to_owned(),
            cause,
            hint,
        };
        if !directory.is_dir() {
            return Err(not_found(Cause::ParentIsFile, PathHint::None));
        }

        let folded = self.folded(name);
        let mut best: Option<(Fit, Node)> = None;
        let mut walk = Walk::of(self, directory, Include::Live);
        while let Some(Event::Entry) = walk.next() {
            let Some(fit) = self.fit(&walk.entry, name, &folded) else {
                continue;
            };
            if best.as_ref().is_none_or(|(known, _)| fit < *known) {
                let node = Node {
                    path: walk.path.clone(),
                    entry: Some(walk.entry.clone()),
                };
                best = Some((fit, node));
            }
            if fit == Fit::Exact {
                break;
            }
        }

        match best {
            Some((_, node)) => Ok(node),
            None => {
                let (cause, hint) = self.why_absent(directory, &folded);
                Err(not_found(cause, hint))
            }
        }
    }

    fn fit(&self, entry: &Entry, name: &str, folded: &str) -> Option<Fit> {
        if !entry.has_path() {
            None
        } else if entry.name == name {
            Some(Fit::Exact)
        } else if entry.short_name == name {
            Some(Fit::ExactShort)
        } else if self.folded(&entry.name) == folded {
            Some(Fit::Folded)
        } else if self.folded(&entry.short_name) == folded {
            Some(Fit::FoldedShort)
        } else {
            let readings = other_readings(&entry.short_name, &entry.short_name);
            let fits = readings.iter().any(|other| self.folded(other) == folded);
            fits.then_some(Fit::OtherReading)
        }
    }

    /// Reads the directory again, deleted entries included, for what the user may have meant.
    fn why_absent(&self, directory: &Node, wanted: &str) -> (Cause, PathHint) {
        let mut nearest: Option<(f64, String)> = None;
        let mut walk = Walk::of(self, directory, Include::All);
        while let Some(event) = walk.next() {
            match event {
                Event::Leave(Some(fault)) => {
                    return (Cause::Unread(Box::new(fault)), PathHint::None);
                }
                Event::Leave(None) => break,
                Event::Entry => {}
            }

            let entry = &walk.entry;
            let folded = self.folded(&entry.name);
            if !entry.is_live() {
                let has_name = folded == wanted || matches_but_for_lost_letter(&folded, wanted);
                if entry.has_path() && has_name {
                    return (
                        Cause::NoSuchName,
                        PathHint::Deleted {
                            entry: entry.offset,
                        },
                    );
                }
            } else if entry.kind == Kind::Label && folded == wanted {
                return (Cause::OnlyLabel(entry.name.clone()), PathHint::None);
            } else if entry.has_path() {
                let likeness = likeness(&folded, wanted);
                let is_nearest = nearest.as_ref().is_none_or(|(known, _)| likeness > *known);
                if likeness >= LEAST_LIKENESS && is_nearest {
                    nearest = Some((likeness, walk.path.clone()));
                }
            }
        }

        let hint = match nearest {
            Some((_, path)) => PathHint::Similar { path },
            None => PathHint::ListDirectory {
                path: directory.shown().to_owned(),
            },
        };
        (Cause::NoSuchName, hint)
    }
}

/// From 0 for names that share nothing to 1 for the same name.
fn likeness(name: &str, typed: &str) -> f64 {
    let by_edits = strsim::normalized_damerau_levenshtein(name, typed);
    if name.starts_with(typed) {
        by_edits.max(PREFIX_LIKENESS)
    } else {
        by_edits
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::code;
    use crate::volume::FsType;
    use crate::volume::testing::{Builder, ROOT};

    /// A volume labelled STICK, with `/DOCS/README.TXT`. DOCS is in cluster 3.
    fn stick() -> Builder {
        const LABEL: u8 = 0x08;

        let mut builder = Builder::new(FsType::Fat16);
        builder.entry(ROOT, "STICK", LABEL, 0, 0);
        builder.directory(ROOT, "DOCS", 3);
        builder.file(3, "README.TXT", &[4], b"hello");
        builder
    }

    fn why_not(builder: &Builder, path: &str) -> NotFound {
        builder.open().find(path).err().unwrap()
    }

    #[test]
    fn a_slip_or_a_beginning_is_offered_and_another_name_is_not() {
        assert!(likeness("README.TXT", "RAEDME.TXT") >= LEAST_LIKENESS);
        assert!(likeness("A VERY LONG NAME INDEED.TXT", "A VE") >= LEAST_LIKENESS);
        assert!(likeness("README.TXT", "KERNEL.IMG") < LEAST_LIKENESS);
    }

    #[test]
    fn a_path_is_followed_in_any_case_and_through_dots() {
        let volume = stick().open();
        let trail = volume.find("/../docs/../Docs/readme.txt").unwrap();
        let parents: Vec<_> = trail.parents.iter().map(Node::shown).collect();

        assert_eq!(trail.node.path, "/DOCS/README.TXT");
        assert_eq!(parents, ["/", "/DOCS"]);
    }

    #[test]
    fn an_exact_match_wins_over_an_earlier_one_in_another_case() {
        let mut builder = stick();
        let upper = builder.file(ROOT, "AB", &[], &[]);
        let lower = builder.file(ROOT, "ab", &[], &[]);
        let volume = builder.open();

        assert_eq!(volume.entry_named("ab").unwrap().offset, lower);
        assert_eq!(volume.entry_named("aB").unwrap().offset, upper);
    }

    #[test]
    fn the_hint_is_the_best_lead_that_there_is() {
        let mut builder = stick();
        let entry = builder.file(3, "OLD.TXT", &[], &[]);
        builder.delete(entry, &[]);
        let hint = |path| why_not(&builder, path).hint;

        assert_eq!(hint("/docs/old.txt"), PathHint::Deleted { entry });
        let path = "/DOCS/README.TXT".to_owned();
        assert_eq!(hint("/docs/raedme.txt"), PathHint::Similar { path });
        let path = "/".to_owned();
        assert_eq!(hint("/kernel.img"), PathHint::ListDirectory { path });
    }

    #[test]
    fn a_file_a_label_and_damage_are_causes_of_their_own() {
        let mut builder = stick();
        let through_file = why_not(&builder, "/docs/readme.txt/x");
        assert!(matches!(through_file.cause, Cause::ParentIsFile));
        let label = why_not(&builder, "/stick");
        assert!(matches!(label.cause, Cause::OnlyLabel(_)));

        let unread = why_not(builder.link(3, 9), "/docs/x");
        assert_eq!(unread.fault().unwrap().code, &code::CHAIN_BROKEN);
    }
}
