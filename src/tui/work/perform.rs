//! Does one job, on whichever thread calls.

use std::path::Path;
use std::sync::Arc;

use super::{Job, MAX_NOTES, Reply, Told, accept, lists};
use crate::advice;
use crate::base::words::{counted, size};
use crate::export::{self, Policy};
use crate::query::browse::{Handle, Study};
use crate::query::{Inspection, Weight};
use crate::tui::text::{Note, Tone};

pub fn perform(inspection: &Inspection, job: Job, reply: &mut dyn FnMut(Reply)) {
    let mut found = |rows| reply(Reply::Found(rows));
    let last = match job {
        Job::Branches(fork) => Reply::Branches(Told::of(inspection.branches(&fork))),
        Job::Look(gaze) => Reply::Sight(Box::new(Told::of(inspection.look(&gaze)))),
        Job::Outline(handle) => Reply::Outline(Told::gather(|notes| {
            accept(inspection.outline(&handle), notes).map(Arc::new)
        })),
        Job::Marks(rows) => {
            let judge = |(id, handle)| (id, inspection.has_faulty_chain(&handle));
            Reply::Marks(rows.into_iter().map(judge).collect())
        }
        Job::Go(place, near) => Reply::Arrival(Told::of(inspection.arrival(&place, near))),
        Job::Study { study, may_unpack } => Reply::Studied(Told::gather(|notes| {
            if !may_unpack && !inspection.is_cheap(study) {
                let words = "r unpacks the image further, to find owners and deleted files";
                notes.push(Note::new(Tone::Faint, words));
                return None;
            }
            accept(inspection.study(study), notes)
        })),
        Job::Check => Reply::Listed(lists::check(inspection, &mut found)),
        Job::Search(search) => Reply::Listed(lists::search(inspection, &search, &mut found)),
        Job::Undelete(volume) => Reply::Listed(lists::deleted(inspection, volume, &mut found)),
        Job::Map { volume, cells, lit } => Reply::Map(Told::gather(|notes| {
            let lit = lit.and_then(|handle| {
                if handle.is_lost {
                    let study = Study::Deleted(handle.volume);
                    accept(inspection.study(study), notes)?;
                }
                accept(inspection.outline(&handle), notes)
            });
            accept(inspection.grid(volume, cells, lit.as_ref()), notes)
        })),
        Job::Preview(handle) => Reply::Preview(Told::of(inspection.preview(&handle))),
        Job::Extract {
            handle,
            into,
            verifies,
        } => Reply::Extracted(Told::gather(|notes| {
            extract(inspection, &handle, &into, verifies, notes)
        })),
    };
    reply(last);
}

/// As the command does it, and never in the place of a file that exists.
fn extract(
    inspection: &Inspection,
    handle: &Handle,
    into: &Path,
    verifies: bool,
    notes: &mut Vec<Note>,
) -> Option<String> {
    let placed = accept(inspection.placed(handle), notes)?;
    let source = accept(inspection.source(&placed, handle.prefer()), notes)?;
    if verifies {
        accept(inspection.require_intact(), notes)?;
    }

    let policy = Policy {
        force: false,
        image: &inspection.disk().image,
    };
    if let Some(why @ export::Unfit::OnTheImage) = export::objection_to(into, policy) {
        let words = advice::salvage::unfit(into, &why);
        notes.insert(0, Note::weighed(Weight::Failure, words));
        return None;
    }
    let extraction = export::extract(inspection, &[source], into, policy)
        .map_err(|error| notes.insert(0, Note::of_failure(&error.into())))
        .ok()?;

    let untimed = extraction.untimed.as_ref().map(advice::notice::untimed);
    notes.extend(untimed.map(|words| Note::weighed(Weight::Note, words)));
    for notice in extraction.notices.iter().rev().take(MAX_NOTES) {
        let path = Some(&*notice.path).filter(|path| !path.is_empty());
        let words = format!(
            "{}: {}",
            path.unwrap_or("/"),
            advice::notice::message(notice)
        );
        notes.push(Note::weighed(notice.outcome().weight(), words));
    }
    let untold = extraction.notices.len().saturating_sub(MAX_NOTES);
    if untold > 0 {
        let more = counted(untold as u64, "more note");
        notes.push(Note::new(Tone::Faint, format!("and {more}")));
    }

    Some(format!(
        "{}, {}, {} written to {}",
        counted(extraction.files, "file"),
        counted(extraction.directories, "directory"),
        size(extraction.bytes),
        into.display()
    ))
}
