//! Rates the files under an orphan against the chance that the volume was formatted since.
//!
//! A format with another cluster size gives every cluster number a new place. On FAT, a `.` entry
//! that names its own cluster rules that out. exFAT has no such entry, so there most of the files
//! must show that they lie where their entries say.

use anyhow::Result;

use crate::content::signature::{self, Match};
use crate::recovery::evidence::{Tail, has_room_for_padding};
use crate::recovery::ground::Ground;
use crate::recovery::reason::Doubt;
use crate::recovery::remains::Remains;

/// What one file says to the claim that the cluster size is still the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Vote {
    For,
    Abstains,
    Against,
}

pub fn rate(ground: &Ground, all: &mut [Remains]) -> Result<()> {
    if ground.volume.is_unproven() {
        for file in all.iter_mut().filter(|remains| is_placed_file(remains)) {
            file.doubt(Doubt::ClusterSizeUnproven);
        }
        return Ok(());
    }
    if ground.volume.geometry.fs_type.has_dot_entries() {
        return Ok(());
    }

    // Each orphan is followed by all that lies under it.
    for tree in all.chunk_by_mut(|_, next| !next.is_orphan()) {
        if !tree[0].is_orphan() || majority_is_in_place(ground, tree)? {
            continue;
        }
        for file in tree.iter_mut().filter(|remains| is_placed_file(remains)) {
            file.doubt(Doubt::ClusterSizeUnproven);
        }
    }
    Ok(())
}

fn is_placed_file(remains: &Remains) -> bool {
    !remains.entry.is_dir() && !remains.runs.is_empty()
}

fn majority_is_in_place(ground: &Ground, tree: &[Remains]) -> Result<bool> {
    let mut lead = 0_i64;
    for file in tree.iter().filter(|remains| is_placed_file(remains)) {
        ground.watch.proceed()?;
        let head = ground.evidence.head(file.runs[0].first);
        let signature = signature::compare(&file.entry.name, &head);

        match vote(file.entry.size, file.tail, signature) {
            Vote::For => lead += 1,
            Vote::Abstains => {}
            Vote::Against => lead -= 1,
        }
    }
    Ok(lead > 0)
}

/// A file that could have shown that it is in place, and does not, votes against.
fn vote(size: u64, tail: Tail, signature: Match) -> Vote {
    if has_room_for_padding(size) {
        match tail {
            Tail::Fits => Vote::For,
            Tail::Silent if signature == Match::Fits => Vote::For,
            Tail::Silent | Tail::Contradicts => Vote::Against,
        }
    } else {
        match signature {
            Match::Fits => Vote::For,
            Match::Unknown => Vote::Abstains,
            Match::Lacks | Match::Other(_) => Vote::Against,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_marked_end_outweighs_the_signature() {
        assert_eq!(vote(700, Tail::Fits, Match::Lacks), Vote::For);
        assert_eq!(vote(700, Tail::Contradicts, Match::Fits), Vote::Against);
    }

    #[test]
    fn a_silent_end_needs_a_signature() {
        assert_eq!(vote(700, Tail::Silent, Match::Fits), Vote::For);
        assert_eq!(vote(700, Tail::Silent, Match::Unknown), Vote::Against);
    }

    #[test]
    fn only_a_file_with_nothing_to_show_abstains() {
        assert_eq!(vote(1024, Tail::Silent, Match::Unknown), Vote::Abstains);
        assert_eq!(vote(1024, Tail::Silent, Match::Lacks), Vote::Against);
        assert_eq!(vote(1024, Tail::Silent, Match::Fits), Vote::For);
    }
}
