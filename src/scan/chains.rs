//! Chains that are in the FAT although no entry leads to them, as a power cut leaves them.

use anyhow::Result;

use crate::base::cluster_set::ClusterSet;
use crate::base::units::Run;
use crate::base::watch::Watch;
use crate::volume::{Chain, Link, State, Volume};

/// The chains among the used clusters that are not `owned`, by their first clusters. No two share a
/// cluster. A ring has no first cluster, and is left out.
pub fn lost_chains(volume: &Volume, owned: &ClusterSet, watch: &Watch) -> Result<Vec<Chain>> {
    let mut lost = Vec::new();
    volume.scan_allocation(&mut |run, state| {
        if state == State::Used {
            lost.extend(owned.gaps(run));
        }
    })?;

    let mut table = volume.table();
    let mut led_to = ClusterSet::default();
    for cluster in lost.iter().flat_map(|run| run.clusters()) {
        watch.proceed()?;
        if let Some(Link::Next(next)) = table.link(cluster)? {
            led_to.insert(Run::new(next, 1));
        }
    }

    let mut taken = owned.clone();
    let mut chains = Vec::new();
    let heads = lost.iter().flat_map(|&run| led_to.gaps(run));
    for head in heads.flat_map(Run::clusters) {
        watch.proceed()?;
        let mut chain = Chain::default();
        table.follow(head, Some(&taken), &mut chain)?;

        for &run in &chain.runs {
            taken.insert(run);
        }
        if !chain.runs.is_empty() {
            chains.push(chain);
        }
    }
    Ok(chains)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::units::Cluster;
    use crate::volume::FsType;
    use crate::volume::testing::{Builder, ROOT};

    #[test]
    fn a_chain_is_found_once_from_its_head() {
        let mut builder = Builder::new(FsType::Fat16);
        builder.file(ROOT, "OWNED", &[5, 6], &[1; 600]);
        builder.file(ROOT, "LOST", &[20, 10, 11], &[1; 1100]);
        builder.link(30, 31);
        builder.link(31, 30);

        let owned = ClusterSet::from_iter([Run::new(Cluster(5), 2)]);
        let chains = lost_chains(&builder.open(), &owned, &Watch::default()).unwrap();

        assert_eq!(chains.len(), 1);
        let runs = [Run::new(Cluster(20), 1), Run::new(Cluster(10), 2)];
        assert_eq!(chains[0].runs, runs);
    }
}
