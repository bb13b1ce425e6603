//! Checks one volume: its tree, the copies of its FAT, and its allocation against both.

use std::{panic, thread};

use anyhow::Result;

use super::allocation::Allocation;
use super::copies::{Comparison, Difference};
use super::tree::{self, Tree};
use crate::base::code;
use crate::check::tally::Tally;
use crate::locate::Atlas;
use crate::volume::{Usage, Volume};

/// What was seen of a volume.
pub struct Survey {
    pub files: u64,
    pub directories: u64,
    pub usage: Usage,
}

/// Adds the volume's findings to the tally, or none of them if it fails.
pub fn check(atlas: &Atlas, volume: &Volume, tally: &mut Tally) -> Result<Survey> {
    // The tree is walked first, but its findings go after those of the volume as a whole.
    let mut of_tree = tally.fresh();
    let copies = Comparison::new(volume, atlas.watch());
    let (tree, difference) = compare_during(&copies, || tree::check(atlas, volume, &mut of_tree))?;

    let allocation = Allocation::scan(volume, &tree.claimed, &|piece| copies.is_blank(piece))?;
    let differing = difference.map_or(0, |difference| difference.entries);
    let usage = Usage {
        doubtful: allocation.lost_clusters() + tree.breaks + differing,
        ..allocation.usage
    };

    let mut findings = volume.audit(usage)?;
    findings.extend(volume.misread_link(usage)?);
    // The audit gives this as the reason for what the root lacks, and the walk has it already.
    findings.retain(|finding| finding.code != &code::DIRECTORY_OVERWRITTEN);
    if let Some(difference) = difference {
        findings.push(difference.finding(atlas, volume)?);
    }
    if let Some(unmarked) = allocation.unmarked {
        findings.push(unmarked.finding(atlas, volume)?);
    }
    if let Some(lost) = allocation.lost
        && lost.clusters > tree.cut_off
    {
        findings.push(lost.finding(volume));
    }

    for finding in findings {
        tally.push(finding.of_partition(volume.partition));
    }
    tally.absorb(of_tree, volume.partition);

    Ok(Survey {
        files: tree.files,
        directories: tree.directories,
        usage,
    })
}

/// Has a second thread start on the copies during the walk, and helps with what is left after it.
fn compare_during(
    copies: &Comparison,
    walk: impl FnOnce() -> Result<Tree>,
) -> Result<(Tree, Option<Difference>)> {
    thread::scope(|scope| {
        let helper = thread::Builder::new().spawn_scoped(scope, || copies.work());
        let tree = walk();
        let found_here = copies.work();

        let found_by_helper = match helper {
            Ok(helper) => helper
                .join()
                .unwrap_or_else(|payload| panic::resume_unwind(payload)),
            // No thread could be had, so this one has done all the work.
            Err(_) => Ok(None),
        };
        Ok((tree?, Difference::merge(found_here?, found_by_helper?)))
    })
}
