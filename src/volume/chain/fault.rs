//! Findings for a chain that breaks, loops, joins another, has the wrong length or leads past the
//! end of what can be read.

use super::{Chain, End};
use crate::base::advice::Advice;
use crate::base::code;
use crate::base::finding::Finding;
use crate::base::units::{Cluster, Offset};
use crate::base::words::counted;
use crate::volume::{Entry, Volume};

/// The last step of a chain: the one that leads to where it goes wrong.
#[derive(Clone, Copy)]
struct LastStep {
    /// The FAT entry or directory entry that takes the step.
    link: Offset,
    /// `None` if the chain goes wrong at its start.
    from: Option<Cluster>,
}

/// The place at which a chain runs into a cluster that another has.
#[derive(Clone, Copy, Debug)]
pub struct Join {
    /// The FAT entry or directory entry that leads there.
    pub link: Offset,
    /// The chain's last cluster of its own.
    pub from: Option<Cluster>,
    pub cluster: Cluster,
}

impl LastStep {
    fn joining(self, cluster: Cluster) -> Join {
        Join {
            link: self.link,
            from: self.from,
            cluster,
        }
    }

    fn looping_to(self, cluster: Cluster) -> Finding {
        let lead = lead_in(self.from);
        let message = format!("{lead} cluster {cluster:#} again: the chain loops");
        code::CHAIN_LOOP
            .at(self.link, message)
            .versus("a new cluster or an end mark", cluster)
            .of_cluster(self.from.unwrap_or(cluster))
    }
}

impl Join {
    /// `other` is the path of the cluster's first owner, where that is known.
    pub fn finding(self, other: Option<&str>) -> Finding {
        let lead = lead_in(self.from);
        let cluster = self.cluster;
        let message = match other {
            Some(other) => format!("{lead} cluster {cluster:#}, which also belongs to {other}"),
            None => format!("{lead} cluster {cluster:#}, which has another owner"),
        };

        code::CHAIN_CROSS_LINK
            .at(self.link, message)
            .versus("one owner", "two")
            .of_cluster(cluster)
    }
}

/// The start of a sentence that goes on to say where a step from this cluster leads.
fn lead_in(from: Option<Cluster>) -> String {
    match from {
        Some(cluster) => format!("cluster {cluster:#} leads to"),
        None => "the chain starts at".to_owned(),
    }
}

impl Volume {
    /// A break in the entry's chain, or else a length that does not fit its size.
    pub fn fault_of(&self, entry: &Entry, chain: &Chain) -> Option<Finding> {
        self.break_in(chain, entry.offset)
            .or_else(|| self.size_mismatch(entry, chain))
    }

    /// Why the chain does not end in an end mark. `origin` is the entry or field that gave its
    /// first cluster.
    pub fn break_in(&self, chain: &Chain, origin: Offset) -> Option<Finding> {
        // Worked out only on demand: a check asks this of every file, and nearly all are sound.
        let step = || self.last_step(chain, origin);

        let finding = match chain.end {
            End::Mark => return None,
            End::Free(cluster) => self.leads_to_marked(step(), cluster, "free"),
            End::Bad(cluster) => self.leads_to_marked(step(), cluster, "bad"),
            End::Reserved(value) => self.leads_nowhere(step(), value, "a reserved value"),
            End::OutOfRange(value) => self.leads_nowhere(step(), value, "past the last cluster"),
            End::Loop(cluster) => step().looping_to(cluster),
            End::Joins(cluster) => step().joining(cluster).finding(None),
            End::Cut(cluster) => self.entry_cut(cluster),
        };
        Some(finding)
    }

    /// Where the chain runs into another, if it does. `origin` is as for `break_in`.
    pub fn join_in(&self, chain: &Chain, origin: Offset) -> Option<Join> {
        match chain.end {
            End::Joins(cluster) => Some(self.last_step(chain, origin).joining(cluster)),
            _ => None,
        }
    }

    /// The finding for `what`, at `offset`, lying past the end of the partition or the image.
    pub fn cut_at(&self, offset: Offset, what: &str) -> Finding {
        if self.limit.is_some_and(|limit| offset >= limit) {
            let start = self.geometry.start;
            let message = format!("{what} lies past the end of the partition");
            code::VOLUME_EXCEEDS_PARTITION
                .at(offset, message)
                .advising(Advice::IgnorePartitionEnd { start })
        } else {
            let message = format!("{what} lies past the end of the image, which is cut short");
            code::IMAGE_TRUNCATED.at(offset, message)
        }
    }

    /// The same for a byte of the data area or the root directory.
    pub fn data_cut_at(&self, offset: Offset) -> Finding {
        let Some(cluster) = self.geometry.cluster_at(offset) else {
            return self.cut_at(offset, &format!("byte {offset}"));
        };
        self.cut_at(offset, &format!("cluster {cluster:#}"))
            .of_cluster(cluster)
    }

    fn last_step(&self, chain: &Chain, origin: Offset) -> LastStep {
        let from = chain.last();
        let link = match from {
            Some(last) if !chain.unlinked => self.entry_extent(last).start,
            _ => origin,
        };
        LastStep { link, from }
    }

    fn leads_to_marked(&self, step: LastStep, cluster: Cluster, mark: &str) -> Finding {
        // Where a run goes on into the cluster, its mark is the likelier fault. After a jump, the
        // link is.
        let is_jump = step.from.is_some_and(|from| from + 1 != cluster);
        let offset = if is_jump {
            step.link
        } else {
            self.entry_extent(cluster).start
        };

        let lead = lead_in(step.from);
        let message = format!("{lead} cluster {cluster:#}, which is marked {mark}");
        code::CHAIN_BROKEN
            .at(offset, message)
            .versus("a cluster in use", format!("a {mark} cluster"))
            .of_cluster(cluster)
    }

    fn leads_nowhere(&self, step: LastStep, value: u32, what: &str) -> Finding {
        let target = Cluster(value);
        let lead = lead_in(step.from);
        let due = format!("a cluster in {}", self.geometry.all_clusters());

        code::CHAIN_BROKEN
            .at(step.link, format!("{lead} {target}, which is {what}"))
            .versus(due, target)
            .of_cluster(step.from.unwrap_or(target))
    }

    fn entry_cut(&self, cluster: Cluster) -> Finding {
        let what = format!("the FAT entry of cluster {cluster:#}");
        self.cut_at(self.entry_extent(cluster).last(), &what)
            .of_cluster(cluster)
    }

    fn size_mismatch(&self, entry: &Entry, chain: &Chain) -> Option<Finding> {
        let needed = self.geometry.clusters_for(entry.stored_size);
        if !entry.sized || needed == chain.clusters() {
            return None;
        }

        let size = counted(entry.stored_size, "byte");
        let needed = counted(needed, "cluster");
        let has = counted(chain.clusters(), "cluster");
        let ending = match chain.last() {
            Some(last) => format!(" and ends at cluster {last:#}"),
            None => String::new(),
        };
        let message = format!("a size of {size} takes {needed}, but the chain has {has}{ending}");

        let finding = code::CHAIN_SIZE_MISMATCH.at(entry.offset, message);
        Some(Finding {
            cluster: chain.last(),
            ..finding.versus(needed, has)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::units::Run;
    use crate::volume::FsType;
    use crate::volume::testing::{Builder, SECTOR};

    const ORIGIN: Offset = Offset(0x9999);

    fn volume() -> Volume {
        Builder::new(FsType::Fat16).open()
    }

    /// Clusters 4 and 5, whose entries lie at 0x208 and 0x20A.
    fn chain(end: End) -> Chain {
        Chain {
            runs: vec![Run::new(Cluster(4), 2)],
            end,
            unlinked: false,
        }
    }

    #[test]
    fn each_end_has_its_code_and_points_at_the_likeliest_byte() {
        let cases = [
            (End::Free(Cluster(6)), &code::CHAIN_BROKEN, 0x20C),
            (End::Free(Cluster(9)), &code::CHAIN_BROKEN, 0x20A),
            (End::Bad(Cluster(6)), &code::CHAIN_BROKEN, 0x20C),
            (End::Reserved(1), &code::CHAIN_BROKEN, 0x20A),
            (End::OutOfRange(0x9000), &code::CHAIN_BROKEN, 0x20A),
            (End::Loop(Cluster(4)), &code::CHAIN_LOOP, 0x20A),
            (End::Joins(Cluster(9)), &code::CHAIN_CROSS_LINK, 0x20A),
            (End::Cut(Cluster(9)), &code::IMAGE_TRUNCATED, 0x213),
        ];

        let volume = volume();
        for (end, code, offset) in cases {
            let finding = volume.break_in(&chain(end), ORIGIN).unwrap();
            assert_eq!(finding.code, code, "{end:?}");
            assert_eq!(finding.offset, Some(Offset(offset)), "{end:?}");
        }
        assert!(volume.break_in(&chain(End::Mark), ORIGIN).is_none());
    }

    #[test]
    fn a_chain_without_links_blames_its_entry() {
        let mut chain = chain(End::Joins(Cluster(6)));
        chain.unlinked = true;
        let join = volume().join_in(&chain, ORIGIN).unwrap();

        assert_eq!(join.link, ORIGIN);
        assert_eq!(
            join.finding(Some("/A")).message,
            "cluster 0x5 leads to cluster 0x6, which also belongs to /A"
        );
    }

    #[test]
    fn a_size_must_end_in_the_last_cluster() {
        let volume = volume();
        let fits = |stored_size| {
            let entry = Entry {
                stored_size,
                sized: true,
                ..Entry::default()
            };
            volume.fault_of(&entry, &chain(End::Mark)).is_none()
        };

        assert!(!fits(SECTOR));
        assert!(fits(SECTOR + 1));
        assert!(fits(2 * SECTOR));
        assert!(!fits(2 * SECTOR + 1));
    }

    #[test]
    fn the_end_of_a_partition_is_told_from_that_of_the_image() {
        let mut volume = volume();
        volume.limit = Some(ORIGIN);

        assert_eq!(
            volume.data_cut_at(ORIGIN).code,
            &code::VOLUME_EXCEEDS_PARTITION
        );
        assert_eq!(
            volume.data_cut_at(ORIGIN.back(1)).code,
            &code::IMAGE_TRUNCATED
        );
    }
}
