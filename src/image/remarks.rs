//! What the containers of an image have to say about themselves, short of an error.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::integrity::Integrity;
use crate::base::code;
use crate::base::finding::Finding;

/// A set of files that is damaged throughout would otherwise have one for each file.
const MAX_FINDINGS: usize = 64;

/// Clones share one list, since some damage is met only while the disk is read.
#[derive(Clone, Default)]
pub struct Remarks(Arc<Mutex<Said>>);

#[derive(Default)]
struct Said {
    findings: Vec<Finding>,
    doubt: Option<String>,
}

impl Remarks {
    fn said(&self) -> MutexGuard<'_, Said> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Said twice, it counts once.
    pub fn add(&self, finding: Finding) {
        let findings = &mut self.said().findings;
        let is_new = findings.iter().all(|old| old.message != finding.message);
        if is_new && findings.len() < MAX_FINDINGS {
            findings.push(finding);
        }
    }

    /// Damage that costs the disk no byte.
    pub fn damage(&self, what: impl Into<String>) {
        self.add(code::CONTAINER_DAMAGE.says(what));
    }

    /// A reason why the disk's bytes may be wrong, though they can be read.
    pub fn doubt(&self, why: impl Into<String>) {
        self.said().doubt.get_or_insert(why.into());
    }

    pub fn findings(&self) -> Vec<Finding> {
        self.said().findings.clone()
    }

    pub fn integrity(&self) -> Integrity {
        let doubt = self.said().doubt.clone();
        doubt.map_or(Integrity::Sound, Integrity::Failed)
    }
}
