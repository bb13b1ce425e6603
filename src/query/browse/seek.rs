//! Entries from all over the disk: those with a name, and those that are deleted.

use std::ops::ControlFlow;

use super::{Arrival, Handle, VolumeId};
use crate::locate::pattern::{NamePattern, has_wildcard};
use crate::query::{Answer, Caveat, Inspection};
use crate::recovery::{Lister, Remains};
use crate::volume::{Event, Node};

impl Inspection {
    /// The pattern that `seek_names` takes a text for. Without a wildcard it is a part of a name.
    pub fn name_pattern(text: &str) -> String {
        if has_wildcard(text) {
            text.to_owned()
        } else {
            format!("*{text}*")
        }
    }

    /// Visits the files and directories whose names fit, until `visit` breaks. It goes into deleted
    /// directories once those are studied.
    pub fn seek_names(
        &self,
        text: &str,
        mut visit: impl FnMut(Arrival) -> ControlFlow<()>,
    ) -> Answer<()> {
        Answer::gather(|caveats| {
            let mut first_fault = None;
            for volume in self.disk().volumes()? {
                let pattern = NamePattern::as_typed(volume, &Self::name_pattern(text));
                let recovery = self.recoveries.if_built(volume);
                let mut lister = Lister::new(volume, &Node::root(), recovery.as_deref(), true);

                while let Some(event) = lister.walk.next() {
                    self.watch().proceed()?;
                    if let Event::Leave(fault) = event {
                        first_fault = first_fault.or(fault);
                        continue;
                    }

                    let entry = &lister.walk.entry;
                    if entry.has_path() && pattern.fits(volume, entry) {
                        let node = Node {
                            path: lister.walk.path.clone(),
                            entry: Some(entry.clone()),
                        };
                        let arrival = Arrival {
                            at: entry.offset,
                            handle: Some(Handle::new(
                                volume,
                                node,
                                lister.remains(entry).is_some(),
                            )),
                        };
                        if visit(arrival).is_break() {
                            return Ok(());
                        }
                    }
                    if entry.is_dir() {
                        lister.enter();
                    }
                }
            }
            caveats.extend(first_fault.map(Caveat::Damage));
            Ok(())
        })
    }

    /// Visits the deleted files and directories of a volume, until `visit` breaks.
    pub fn seek_deleted(
        &self,
        id: VolumeId,
        mut visit: impl FnMut(Arrival, &Remains) -> ControlFlow<()>,
    ) -> Answer<()> {
        Answer::gather(|_| {
            let volume = self.volume_by(id)?;
            for remains in &self.recovery(volume, &[])?.all {
                let handle = Handle::of_remains(volume, remains);
                let arrival = Arrival {
                    at: handle.position(volume),
                    handle: Some(handle),
                };
                if visit(arrival, remains).is_break() {
                    break;
                }
            }
            Ok(())
        })
    }
}
