//! Chains that share a cluster.
//!
//! A cross-link is reported for the chain that reaches the cluster second. But the first owner may
//! be the one that strayed, and then its length is wrong too. That is the same fault, so it is not
//! reported again.

use std::collections::HashSet;

use crate::base::code;
use crate::base::finding::Finding;
use crate::base::units::Offset;
use crate::volume::{Join, Node};

/// The finding for the chain at `path`. `owner` had the cluster first, where that is known.
pub fn finding(join: Join, path: &str, owner: Option<&Node>) -> Finding {
    let other = owner.map(Node::shown);
    let mut finding = join.finding(other).of_path(path);
    if let Some(other) = other {
        finding.found = Some(format!("{other} and {path}"));
    }
    finding
}

/// The entries whose clusters a later chain runs into, each by its offset: two can share a path.
#[derive(Default)]
pub struct FirstOwners(HashSet<Offset>);

impl FirstOwners {
    pub fn insert(&mut self, entry: Offset) {
        self.0.insert(entry);
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// True if the finding is the wrong length of one of these.
    pub fn explain(&self, finding: &Finding) -> bool {
        finding.code == &code::CHAIN_SIZE_MISMATCH
            && finding.offset.is_some_and(|entry| self.0.contains(&entry))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::units::Cluster;

    const JOIN: Join = Join {
        link: Offset(0x208),
        from: Some(Cluster(4)),
        cluster: Cluster(7),
    };

    #[test]
    fn a_known_owner_is_named() {
        let finding = finding(JOIN, "/B", Some(&Node::root()));
        assert_eq!(
            finding.to_string(),
            "/B: cluster 0x4 leads to cluster 0x7, which also belongs to /"
        );
        assert_eq!(finding.found.as_deref(), Some("/ and /B"));
    }

    #[test]
    fn an_unknown_owner_is_only_counted() {
        assert_eq!(finding(JOIN, "/B", None).found.as_deref(), Some("two"));
    }

    #[test]
    fn only_the_length_of_a_first_owner_is_explained() {
        let mut owners = FirstOwners::default();
        let (owner, namesake) = (Offset(0x400), Offset(0x420));
        owners.insert(owner);

        let wrong_length = |entry| {
            code::CHAIN_SIZE_MISMATCH
                .at(entry, "too long")
                .of_path("/A")
        };
        assert!(owners.explain(&wrong_length(owner)));
        assert!(!owners.explain(&wrong_length(namesake)));
        assert!(!owners.explain(&code::CHAIN_LOOP.at(owner, "loops")));
    }
}
