//! All that one directory entry says, raw and decoded.

use super::{Answer, Inspection, Prefer};
use crate::base::finding::Finding;
use crate::layout::lesson::Step;
use crate::layout::section::Record;
use crate::locate::place::Place;
use crate::recovery::Remains;
use crate::volume::{Chain, Entry, Volume};

pub struct Portrait<'d> {
    pub volume: &'d Volume,
    pub path: String,
    /// Its findings take in the fault of its chain. For the root it is a stand-in without slots.
    pub entry: Entry,
    /// `None` for what a live directory lists.
    pub remains: Option<Remains>,
    pub chain: Chain,
    /// One for each slot.
    pub records: Vec<Record>,
    /// How the name is put together and checked, where there is something to work out.
    pub name_step: Option<Step>,
}

impl Inspection {
    pub fn stat(&self, place: &Place, prefer: Prefer) -> Answer<Portrait<'_>> {
        Answer::gather(|caveats| {
            let volume = self.volume_for(place, caveats)?;
            let target = self.target(volume, place, prefer, caveats)?;
            let root = || volume.directory_at(volume.geometry.root_cluster().unwrap_or_default());
            let mut entry = target.node.entry.clone().unwrap_or_else(root);

            let slots = volume.slot_bytes(&entry)?;
            let records = volume.format.describe_entry(&entry, &slots);
            let name_step = volume.format.explain_name(&entry, &slots);

            let chain = if entry.owns_clusters() {
                target.chain()?
            } else {
                None
            };
            // The entry's own findings have no path, since it is theirs.
            let fault = self.judge(&target, caveats)?;
            entry.findings.extend(fault.map(|fault| Finding {
                path: None,
                ..fault
            }));

            Ok(Portrait {
                volume,
                path: target.node.shown().to_owned(),
                entry,
                remains: target.remains().cloned(),
                chain: chain.unwrap_or_default(),
                records,
                name_step,
            })
        })
    }
}
