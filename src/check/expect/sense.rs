//! Rules that say nothing about an image, since they always hold or never can.

use std::collections::HashMap;
use std::hash::BuildHasher;

use foldhash::quality::RandomState;

use super::codes::{CONTRADICTION, TRIVIAL, VACUOUS};
use super::file::Expectations;
use super::rules::FileRule;
use super::values::Size;
use crate::base::finding::Finding;
use crate::base::words::{counted, grouped};
use crate::locate::pattern::{has_wildcard, names_in};
use crate::volume::Volume;

/// What the FAT and exFAT specifications forbid in a name, besides slashes, wildcards and controls.
const FORBIDDEN: [char; 5] = ['"', ':', '<', '>', '|'];
/// The most UTF-16 units that they allow in one.
const LONGEST_NAME: usize = 255;
/// How many paths are kept in mind to find contradictions. One that is missed still fails a rule.
const MOST_REMEMBERED: usize = 1 << 20;

pub fn of_whole_file(expected: &Expectations) -> Option<Finding> {
    if expected.assert_nothing() {
        let message = "the file of expectations has no rule, so nothing was asserted";
        return Some(VACUOUS.says(message));
    }
    if expected.min_free == Some(Size(0)) {
        return Some(TRIVIAL.says("min_free is 0, which every volume has"));
    }
    None
}

/// Looks over the rules for files, in their order.
pub struct Review<'v> {
    volume: &'v Volume,
    /// The first rule for each path, by the path's hash.
    earlier: HashMap<u64, Earlier>,
    hasher: RandomState,
}

#[derive(Clone, Copy)]
struct Earlier {
    line: usize,
    absent: bool,
    /// The hashes of the values of its exact keys, which another rule can only repeat.
    values: [Option<u64>; 3],
}

impl<'v> Review<'v> {
    pub fn new(volume: &'v Volume) -> Self {
        Self {
            volume,
            earlier: HashMap::new(),
            hasher: RandomState::default(),
        }
    }

    /// The first thing that is amiss with the rule that starts on this line.
    pub fn remark(&mut self, rule: &FileRule, line: usize) -> Option<Finding> {
        let remark = path_remark(rule)
            .or_else(|| self.contradiction(rule, line))
            .or_else(|| self.limit_remark(rule))?;

        let message = format!("the rule on line {line} {}", remark.message);
        Some(Finding { message, ..remark }.of_path(&rule.path))
    }

    fn contradiction(&mut self, rule: &FileRule, line: usize) -> Option<Finding> {
        let hasher = &self.hasher;
        let own = Earlier {
            line,
            absent: rule.absent,
            values: [
                rule.size.map(|size| hasher.hash_one(size.0)),
                rule.sha256.map(|sum| hasher.hash_one(sum.0)),
                rule.contiguous.map(|wanted| hasher.hash_one(wanted)),
            ],
        };

        let path = hasher.hash_one(self.volume.folded(&names_in(&rule.path).join("/")));
        let Some(earlier) = self.earlier.get(&path) else {
            if self.earlier.len() < MOST_REMEMBERED {
                self.earlier.insert(path, own);
            }
            return None;
        };

        let mut pairs = own.values.iter().zip(earlier.values);
        let values_differ = pairs.any(|(own, other)| own.zip(other).is_some_and(|(a, b)| a != b));
        if own.absent == earlier.absent && !values_differ {
            return None;
        }
        Some(CONTRADICTION.says(format!("contradicts the one on line {}", earlier.line)))
    }

    fn limit_remark(&self, rule: &FileRule) -> Option<Finding> {
        let Size(most) = rule.max_size?;
        if rule.size.is_some_and(|Size(exact)| exact > most) {
            return Some(CONTRADICTION.says("has a size that is over its max_size"));
        }

        let fs_type = self.volume.geometry.fs_type;
        let largest = fs_type.max_file_size();
        if most < largest {
            return None;
        }
        Some(TRIVIAL.says(format!(
            "allows {}, and no file on {} has over {}",
            counted(most, "byte"),
            fs_type.name(),
            grouped(largest)
        )))
    }
}

fn path_remark(rule: &FileRule) -> Option<Finding> {
    let names = names_in(&rule.path);
    let is_blank = |name: &&str| name.trim().trim_matches('.').is_empty();
    if names.iter().all(is_blank) {
        return Some(VACUOUS.says("names the root, and no file"));
    }

    // A file that must be there, and has such a name, is reported as missing.
    if !rule.absent {
        return None;
    }
    names.into_iter().find_map(name_remark)
}

fn name_remark(name: &str) -> Option<Finding> {
    let is_too_long = !has_wildcard(name) && name.encode_utf16().count() > LONGEST_NAME;
    let message = if name.contains(|c| c < ' ') {
        "has a control character, as a backslash between double quotes can make; \
         write paths with / or in 'single quotes'"
            .to_owned()
    } else if let Some(forbidden) = name.chars().find(|c| FORBIDDEN.contains(c)) {
        format!(
            "has a '{forbidden}', which no name can hold; write the path from the volume's root"
        )
    } else if is_too_long {
        format!("has a name of over {LONGEST_NAME} characters, which no file can have")
    } else {
        return None;
    };
    Some(VACUOUS.says(message))
}
