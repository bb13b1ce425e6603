//! A file that must be on the volume, perhaps with a certain size, content or layout.

use anyhow::Result;
use sha2::{Digest, Sha256};

use super::codes::{CONTIGUOUS, MISSING, SHA256, SIZE, UNVERIFIED};
use super::rules::FileRule;
use super::values::{Sha256Sum, Size};
use crate::base::advice::Advice;
use crate::base::finding::Finding;
use crate::base::units::Run;
use crate::base::watch::Watch;
use crate::base::words::{counted, some_of};
use crate::locate::Atlas;
use crate::locate::pattern::{Pattern, has_wildcard};
use crate::volume::{Entry, Event, FileReader, Include, Node, Trail, Volume, Walk};

/// How many fragments a message spells out.
const FRAGMENTS_SHOWN: usize = 4;

pub fn faults(atlas: &Atlas, volume: &Volume, rule: &FileRule) -> Result<Vec<Finding>> {
    let trail = match volume.find(&rule.path) {
        Ok(trail) => trail,
        Err(_) if has_wildcard(&rule.path) => return faults_of_matches(atlas, volume, rule),
        Err(why) => {
            let finding = MISSING
                .says(why.to_string())
                .advising(Advice::AboutPath(why.hint))
                .versus("a file", "none")
                .of_path(&rule.path);
            return Ok(vec![finding]);
        }
    };
    faults_at(atlas, volume, rule, &trail)
}

/// Something must match, and all that does must meet the rule. A rule about content is for files.
fn faults_of_matches(atlas: &Atlas, volume: &Volume, rule: &FileRule) -> Result<Vec<Finding>> {
    let pattern = Pattern::of_rule(volume, &rule.path);
    let mut open = vec![(Node::root(), pattern.start())];
    let mut faults = Vec::new();
    let mut is_met = false;

    let mut walk = Walk::of_root(volume, Include::Live);
    while let Some(event) = walk.next() {
        atlas.watch().proceed()?;
        if let Event::Leave(fault) = event {
            open.pop();
            let hidden = |fault: Finding| {
                UNVERIFIED
                    .says(format!("may match in what cannot be read of {fault}"))
                    .of_path(&rule.path)
            };
            faults.extend(fault.filter(|_| rule.is_detailed()).map(hidden));
            continue;
        }
        let Some((directory, so_far)) = open.last().filter(|_| walk.entry.has_path()) else {
            continue;
        };

        let progress = pattern.advance(so_far, &walk.entry);
        let node = || Node {
            path: walk.path.clone(),
            entry: Some(walk.entry.clone()),
        };
        let is_dir = walk.entry.is_dir();
        if pattern.is_match(&progress) && !(is_dir && rule.describes_content()) {
            is_met = true;
            let trail = Trail {
                parents: vec![directory.clone()],
                node: node(),
            };
            faults.extend(faults_at(atlas, volume, rule, &trail)?);
        }
        if is_dir && pattern.leads_on(&progress) {
            open.push((node(), progress));
            walk.enter();
        }
    }

    if !is_met {
        let finding = MISSING
            .says("nothing matches this pattern")
            .versus("a file", "none");
        faults.push(finding.of_path(&rule.path));
    }
    Ok(faults)
}

fn faults_at(
    atlas: &Atlas,
    volume: &Volume,
    rule: &FileRule,
    trail: &Trail,
) -> Result<Vec<Finding>> {
    // The root has no entry to hold a rule against.
    let node = &trail.node;
    let Some(entry) = &node.entry else {
        return Ok(Vec::new());
    };

    let mut faults = entry_faults(volume, entry, rule, atlas.watch())?;
    if faults.is_empty()
        && rule.is_detailed()
        && let Some(why) = doubt(atlas, volume, trail, entry)?
    {
        let message = format!("meets its rule as it is read here, but {why}");
        faults.push(UNVERIFIED.at(entry.offset, message));
    }

    let faults = faults.into_iter();
    Ok(faults.map(|fault| fault.of_path(&node.path)).collect())
}

/// Why another reader may get other bytes for the path, or fewer.
fn doubt(atlas: &Atlas, volume: &Volume, trail: &Trail, entry: &Entry) -> Result<Option<String>> {
    if let Some(directory) = trail.parents.last()
        && let Some(other) = volume.twin_of(directory, entry)
    {
        return Ok(Some(format!("the entry at {other} has the same name")));
    }
    if let Some(fault) = volume.content(entry)?.fault {
        return Ok(Some(fault.message));
    }
    if let Some(fault) = volume.missing_data(&trail.node, &volume.chain_of(entry)?)? {
        return Ok(Some(fault.message));
    }

    let doubt = atlas.doubt_about(volume, entry)?;
    Ok(doubt.map(|doubt| doubt.finding(entry).message))
}

fn entry_faults(
    volume: &Volume,
    entry: &Entry,
    rule: &FileRule,
    watch: &Watch,
) -> Result<Vec<Finding>> {
    if entry.is_dir() && rule.describes_content() {
        let finding = MISSING.at(entry.offset, "is a directory, where a file is expected");
        return Ok(vec![finding.versus("a file", "a directory")]);
    }

    let mut findings = Vec::new();
    if let Some(fault) = size_fault(entry, rule) {
        findings.push(fault);
    }

    if let Some(due) = rule.sha256
        && let Some(fault) = content_fault(volume, entry, due, watch)?
    {
        findings.push(fault);
    }

    let runs = volume.chain_of(entry)?.runs;
    if let Some(fault) = layout_fault(entry, &runs, rule) {
        findings.push(fault);
    }
    Ok(findings)
}

/// A file that has neither its exact size nor one within its limit is reported for the first.
fn size_fault(entry: &Entry, rule: &FileRule) -> Option<Finding> {
    let wrong_size = |qualifier: &str, due: u64| {
        let message = format!(
            "has {}, where {qualifier}{} is expected",
            counted(entry.size, "byte"),
            counted(due, "byte")
        );
        SIZE.at(entry.offset, message)
            .versus(format!("{qualifier}{due}"), entry.size)
    };

    if let Some(Size(exact)) = rule.size
        && entry.size != exact
    {
        return Some(wrong_size("", exact));
    }
    if let Some(Size(most)) = rule.max_size
        && entry.size > most
    {
        return Some(wrong_size("at most ", most));
    }
    None
}

fn content_fault(
    volume: &Volume,
    entry: &Entry,
    due: Sha256Sum,
    watch: &Watch,
) -> Result<Option<Finding>> {
    let mut hasher = Sha256::new();
    let mut reader = FileReader::new(volume, volume.content(entry)?);
    while let Some(bytes) = reader.next_piece() {
        watch.proceed()?;
        hasher.update(bytes);
    }

    if let Some(damage) = reader.into_fault() {
        let finding = SHA256.at(entry.offset, format!("cannot be read whole: {damage}"));
        return Ok(Some(finding.versus(due, "a damaged file")));
    }

    let found = Sha256Sum(hasher.finalize().into());
    if found == due {
        return Ok(None);
    }
    let finding = SHA256.at(entry.offset, "has another SHA-256 than expected");
    Ok(Some(finding.versus(due, found)))
}

/// An empty file counts as contiguous.
fn layout_fault(entry: &Entry, runs: &[Run], rule: &FileRule) -> Option<Finding> {
    let should_be_contiguous = rule.contiguous?;
    let is_contiguous = runs.len() <= 1;
    if is_contiguous == should_be_contiguous {
        return None;
    }

    let due = if should_be_contiguous {
        "1 fragment"
    } else {
        "several fragments"
    };
    let found = counted(runs.len() as u64, "fragment");
    let message = format!("lies in {found}: {}", some_of(runs, FRAGMENTS_SHOWN));
    Some(CONTIGUOUS.at(entry.offset, message).versus(due, found))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::units::Cluster;

    fn rule(keys: &str) -> FileRule {
        toml::from_str(&format!("path = '/A'\n{keys}")).unwrap()
    }

    /// What the finding expects of a file of 100 bytes, if there is one.
    fn size_due(keys: &str) -> Option<String> {
        let entry = Entry {
            size: 100,
            ..Entry::default()
        };
        size_fault(&entry, &rule(keys))?.expected
    }

    #[test]
    fn a_size_is_exact_and_a_limit_may_be_reached() {
        assert_eq!(size_due("size = 100\nmax_size = 100"), None);
        assert_eq!(size_due("size = 101").unwrap(), "101");
        assert_eq!(size_due("max_size = 99").unwrap(), "at most 99");
        assert_eq!(size_due("size = 5\nmax_size = 9").unwrap(), "5");
    }

    #[test]
    fn a_file_of_at_most_one_run_is_contiguous() {
        let runs = [Run::new(Cluster(2), 3), Run::new(Cluster(9), 1)];
        let meets = |keys, count: usize| {
            layout_fault(&Entry::default(), &runs[..count], &rule(keys)).is_none()
        };

        assert!(meets("contiguous = true", 0));
        assert!(meets("contiguous = true", 1));
        assert!(!meets("contiguous = true", 2));
        assert!(!meets("contiguous = false", 1));
        assert!(meets("contiguous = false", 2));
        assert!(meets("", 2));
    }
}
