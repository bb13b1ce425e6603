//! A file that must not be on the volume, such as a private key. Deleting it is not enough.

use std::collections::HashMap;

use anyhow::Result;

use super::codes::{ABSENT, ELSEWHERE, UNVERIFIED};
use crate::base::finding::Finding;
use crate::base::units::is_zero;
use crate::locate::Atlas;
use crate::locate::pattern::{Pattern, Progress, has_wildcard};
use crate::recovery::{Recoveries, Recovery, Remains};
use crate::volume::{Event, Include, Probe, Volume, Walk};

/// Looks for one path or pattern.
pub struct Search<'a> {
    pub atlas: &'a Atlas,
    pub recoveries: &'a Recoveries,
    pub path: &'a str,
}

/// How far the pattern has got at each directory in which something can match, by its path.
type Directories = HashMap<String, Progress>;

impl Search<'_> {
    /// Reports each live match, each deleted one that still has data, and what may hide one.
    pub fn in_volume(&self, volume: &Volume, report: &mut dyn FnMut(Finding)) -> Result<()> {
        let pattern = Pattern::of_rule(volume, self.path);
        let directories = self.among_live(volume, &pattern, report)?;

        let recovery = self.recoveries.of(self.atlas, volume, &[])?;
        let mut copies = deleted_matches(&recovery, &pattern, directories);
        // A plain path can also be told from a long name that has lost its end.
        if !has_wildcard(self.path) {
            copies.extend(recovery.with_path(volume, self.path));
        }
        copies.sort_by_key(|remains| remains.entry.offset);
        copies.dedup_by_key(|remains| remains.entry.offset);

        for remains in copies {
            if has_data_left(self.atlas, volume, remains)? {
                report(deleted_copy(remains));
            }
        }
        Ok(())
    }

    /// Does the same on the other selected volumes, which ship with the one that is judged.
    pub fn beside(&self, judged: &Volume, report: &mut dyn FnMut(Finding)) -> Result<()> {
        let disk = self.atlas.disk();
        for candidate in disk.selected() {
            let site = candidate.site;
            if site.partition == judged.partition {
                continue;
            }

            let mut report_there = |finding: Finding| {
                report(finding.recoded(&ELSEWHERE).of_partition(site.partition));
            };
            match disk.probe(candidate)? {
                Probe::Volume(other) => self.in_volume(other, &mut report_there)?,
                Probe::Damaged(..) => {
                    let message = "may be on this volume, which cannot be opened";
                    report_there(ELSEWHERE.at(site.start, message).of_path(self.path));
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// Reads only the directories in which something can match.
    fn among_live(
        &self,
        volume: &Volume,
        pattern: &Pattern,
        report: &mut dyn FnMut(Finding),
    ) -> Result<Directories> {
        let mut directories = Directories::from([(String::new(), pattern.start())]);
        let mut open = vec![pattern.start()];

        let mut walk = Walk::of_root(volume, Include::Live);
        while let Some(event) = walk.next() {
            self.atlas.watch().proceed()?;
            if let Event::Leave(fault) = event {
                open.pop();
                if let Some(fault) = fault {
                    report(self.hidden_by(&fault));
                }
                continue;
            }

            let Some(directory) = open.last().filter(|_| walk.entry.has_path()) else {
                continue;
            };
            let progress = pattern.advance(directory, &walk.entry);
            if pattern.is_match(&progress) {
                report(live_copy(&walk));
            }
            if walk.entry.is_dir() && pattern.leads_on(&progress) {
                let known = directories.entry(walk.path.clone()).or_default();
                known.merge(&progress);
                open.push(progress);
                walk.enter();
            }
        }
        Ok(directories)
    }

    fn hidden_by(&self, fault: &Finding) -> Finding {
        let message = format!("may be in what cannot be read of {fault}");
        let finding = Finding {
            offset: fault.offset,
            ..UNVERIFIED.says(message)
        };
        finding.versus("absent", "unknown").of_path(self.path)
    }
}

/// `directories` are the live ones. A deleted one comes before its entries, and joins them.
fn deleted_matches<'r>(
    recovery: &'r Recovery,
    pattern: &Pattern,
    mut directories: Directories,
) -> Vec<&'r Remains> {
    let mut matches = Vec::new();
    for remains in recovery.all.iter().filter(|each| each.entry.has_path()) {
        let above = remains.path.strip_suffix(&remains.entry.name);
        let parent = above.and_then(|above| above.strip_suffix('/'));
        let Some(directory) = parent.and_then(|parent| directories.get(parent)) else {
            continue;
        };

        let progress = pattern.advance(directory, &remains.entry);
        if pattern.is_match(&progress) {
            matches.push(remains);
        }
        if remains.entry.is_dir() && pattern.leads_on(&progress) {
            let known = directories.entry(remains.path.clone()).or_default();
            known.merge(&progress);
        }
    }
    matches
}

fn live_copy(walk: &Walk) -> Finding {
    ABSENT
        .at(walk.entry.offset, "is there, and is expected to be absent")
        .versus("absent", "present")
        .of_path(&walk.path)
}

/// True if any cluster of the copy is neither reused nor wiped, whatever the copy's rating. What
/// cannot be read counts against it.
fn has_data_left(atlas: &Atlas, volume: &Volume, remains: &Remains) -> Result<bool> {
    let live = atlas.owners(volume)?;
    for cluster in remains.runs.iter().flat_map(|run| run.clusters()) {
        atlas.watch().proceed()?;

        let is_reused = live.is_owned(cluster).unwrap_or(false);
        if is_reused {
            continue;
        }

        let bytes = volume.read(volume.geometry.cluster_extent(cluster));
        let is_wiped = bytes.is_ok_and(|bytes| is_zero(&bytes));
        if !is_wiped {
            return Ok(true);
        }
    }
    Ok(false)
}

fn deleted_copy(remains: &Remains) -> Finding {
    let at = remains.entry.offset;
    let rating = remains.rating.name();
    let message = format!(
        "is deleted, but `cat` can still read it as entry:{at} ({rating}); \
         build the image without it"
    );
    ABSENT
        .at(at, message)
        .versus("absent", "a deleted copy")
        .of_path(&remains.path)
}
