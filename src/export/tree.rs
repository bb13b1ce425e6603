//! Copies trees out. One thread walks and names; others write the files.

use crate::base::code;
use crate::locate::doubts::{Doubts, Search};
use std::path::Path;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{SyncSender, sync_channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, SystemTime};

use anyhow::{Context, Result};
use jiff::tz::TimeZone;

use super::folder::{Folder, Policy};
use super::names::{Names, why_changed};
use super::writer::{Extraction, Job, Outcome, PARTIAL, Shared};
use crate::base::units::cluster_count;
use crate::query::target::Target;
use crate::recovery::{Lister, Rating, Remains};
use crate::volume::{Content, Entry, Event, Kind, Node, Volume};

const MAX_WRITERS: usize = 4;
/// How many times the volume's size is written for files that share their clusters.
const MAX_DOUBTFUL: u64 = 4;
/// A writer takes files in batches of about this many, or this many bytes.
const BATCH: (usize, u64) = (128, 8 << 20);

pub struct Source<'a> {
    pub volume: &'a Volume,
    pub target: Target,
}

struct Planner<'s, 'a> {
    shared: &'s Shared<'a>,
    zone: TimeZone,
    sender: SyncSender<Vec<Job<'a>>>,
    batch: Vec<Job<'a>>,
    batch_bytes: u64,
    directories: u64,
    /// Bytes of files in doubt so far. Entries that all name one chain could otherwise fill any disk.
    doubtful_bytes: u64,
    doubts: Doubts,
}

/// A folder being filled.
type Open = (Arc<Folder>, Names);

impl<'a> Planner<'_, 'a> {
    fn time_of(&self, entry: &Entry) -> Option<SystemTime> {
        let since_epoch = entry
            .modified
            .moment()?
            .instant(&self.zone)?
            .as_millisecond();
        Some(SystemTime::UNIX_EPOCH + Duration::from_millis(since_epoch.try_into().ok()?))
    }

    fn send(&mut self) {
        self.batch_bytes = 0;
        let _ = self.sender.send(std::mem::take(&mut self.batch));
    }

    /// A live file's bytes, and why they are in doubt.
    fn live_content(
        &mut self,
        Source { volume, target }: &Source,
        entry: &Entry,
    ) -> Result<(Content, Option<String>)> {
        let search = if target.node.is_dir() {
            Search::Always
        } else {
            Search::IfFragmented
        };
        let doubt = self.doubts.about(volume, entry, search)?;
        if let Some(doubt) = &doubt {
            let size = volume.geometry.extent().len;
            if self.doubtful_bytes > size.saturating_mul(MAX_DOUBTFUL) {
                let message = format!(
                    "{doubt}, and such files have had {MAX_DOUBTFUL} times the volume's size already; `cat` reads it"
                );
                return Ok((
                    Content {
                        fault: Some(code::CHAIN_CROSS_LINK.says(message)),
                        ..Content::default()
                    },
                    None,
                ));
            }
            self.doubtful_bytes = self.doubtful_bytes.saturating_add(entry.size.min(size));
        }
        Ok((volume.content(entry)?, doubt))
    }

    fn file(
        &mut self,
        source: &Source<'a>,
        (folder, names): &mut Open,
        path: &str,
        entry: &Entry,
        remains: Option<&Remains>,
    ) {
        let volume = source.volume;
        let (content, doubt) = match remains {
            Some(remains) => {
                let is_short =
                    cluster_count(&remains.runs) < volume.geometry.clusters_for(entry.size);
                let doubt = (remains.rating != Rating::Likely || is_short)
                    .then(|| format!("recovery is {}", remains.verdict()));
                (remains.content(volume), doubt)
            }
            None => self.live_content(source, entry).unwrap_or_else(|error| {
                (
                    Content {
                        fault: Some(volume.unreadable(entry.offset, &error)),
                        ..Content::default()
                    },
                    None,
                )
            }),
        };
        let mark = match (remains.map(|remains| remains.rating), &doubt) {
            _ if content.fault.is_some() && remains.is_none() => PARTIAL,
            (Some(Rating::Overwritten), _) => ".overwritten",
            (_, Some(_)) => ".uncertain",
            (_, None) => "",
        };
        let name = names.give(&host_spelling(entry, remains), mark);
        let notice = match (doubt, remains) {
            (Some(doubt), _) => Some((Outcome::Doubtful, doubt)),
            (None, Some(remains)) => Some((
                Outcome::Recovered,
                format!("recovery is {}", remains.verdict()),
            )),
            (None, None) => (name != entry.name)
                .then(|| (Outcome::Renamed, why_changed(&entry.name).to_owned())),
        };
        let modified = self.time_of(entry);
        self.batch.push(Job {
            volume,
            folder: folder.clone(),
            path: path.to_owned(),
            name,
            content,
            marked: !mark.is_empty(),
            modified,
            notice,
        });
        self.batch_bytes = self.batch_bytes.saturating_add(entry.size);
        if self.batch.len() >= BATCH.0 || self.batch_bytes >= BATCH.1 {
            self.send();
        }
    }

    /// `None` if the folder cannot be made, so that what it holds is passed over.
    fn directory(
        &mut self,
        (parent, names): &mut Open,
        path: &str,
        entry: &Entry,
        remains: Option<&Remains>,
    ) -> Option<Open> {
        let own = if entry.slots.is_empty() {
            path.trim_start_matches('/').to_owned()
        } else {
            host_spelling(entry, remains)
        };
        let name = names.give(&own, "");
        let host_path = parent.path.join(&name);
        if let Some(remains) = remains.filter(|remains| remains.rating != Rating::Likely) {
            self.shared.tell(
                Outcome::Doubtful,
                path,
                &host_path,
                format!("recovery is {}", remains.verdict()),
            );
        } else if name != own {
            self.shared.tell(
                Outcome::Renamed,
                path,
                &host_path,
                format!("{}; written as {}", why_changed(&own), host_path.display()),
            );
        }
        // Writers that share a folder wait for each other's lock on it, so a batch ends with its folder.
        if self.batch.len() >= BATCH.0 / 4 {
            self.send();
        }
        let folder = parent
            .subfolder(&name, self.time_of(entry), self.shared.policy)
            .inspect_err(|error| self.shared.fail(path, &host_path, error))
            .ok()?;
        self.directories += 1;
        Some((Arc::new(folder), Names::default()))
    }

    fn source(&mut self, top: Open, source: &'a Source, with_deleted: bool) -> Open {
        let (Source { volume, target }, mut open) = (source, vec![top]);
        let Node { path, entry } = &target.node;
        match entry {
            Some(entry) if entry.is_dir() => {
                match self.directory(&mut open[0], path, entry, target.remains()) {
                    Some(folder) => open.push(folder),
                    None => return open.swap_remove(0),
                }
            }
            Some(entry) => self.file(source, &mut open[0], path, entry, target.remains()),
            None => {}
        }
        let base = open.len() - 1;
        let mut lister = target
            .node
            .is_dir()
            .then(|| Lister::new(volume, &target.node, target.recovery.as_ref(), with_deleted));
        // Deleted files wait until their directory is done, so that live ones keep their names.
        let mut waiting: Vec<(usize, &Remains)> = Vec::new();
        while let Some(lister) = lister.as_mut().filter(|_| !self.shared.full.load(Relaxed))
            && let Some(event) = lister.walk.next()
        {
            let (entry, path, depth) = (&lister.walk.entry, &lister.walk.path, open.len());
            let (remains, Some(parent)) = (lister.remains(entry), open.last_mut()) else {
                break;
            };
            match event {
                Event::Leave(fault) => {
                    while let Some((_, remains)) = waiting.pop_if(|(level, _)| *level == depth) {
                        self.file(source, parent, &remains.path, &remains.entry, Some(remains));
                    }
                    fault.into_iter().for_each(|fault| {
                        self.shared
                            .tell(Outcome::Damaged, path, &parent.0.path, fault.message)
                    });
                    open.truncate((depth - 1).max(base + 1));
                }
                Event::Entry if entry.is_dir() => {
                    if let Some(inner) = self.directory(parent, path, entry, remains) {
                        open.push(inner);
                        lister.enter();
                    }
                }
                Event::Entry if entry.kind == Kind::File => match remains {
                    Some(remains) => waiting.push((depth, remains)),
                    None => self.file(source, parent, path, entry, None),
                },
                Event::Entry => {}
            }
        }
        open.swap_remove(0)
    }
}

/// A lost first letter shows as `?`, which shells and some hosts treat specially.
fn host_spelling(entry: &Entry, remains: Option<&Remains>) -> String {
    entry
        .name
        .strip_prefix('?')
        .filter(|_| remains.is_some())
        .map_or(entry.name.clone(), |rest| format!("_{rest}"))
}

/// `advance` is told of each piece that is written.
pub fn extract(
    sources: &[Source],
    into: &Path,
    force: bool,
    with_deleted: bool,
    advance: &(dyn Fn(u64) + Sync),
) -> Result<Extraction> {
    let Some(first) = sources.first() else {
        return Ok(Extraction::default());
    };
    let top =
        Folder::top(into).with_context(|| format!("cannot make the folder {}", into.display()))?;
    let policy = Policy {
        force,
        image: &first.volume.image,
    };
    let shared = Shared {
        policy,
        advance,
        notices: Mutex::default(),
        files: 0.into(),
        bytes: 0.into(),
        full: false.into(),
    };
    let writers = std::thread::available_parallelism()
        .map_or(1, usize::from)
        .min(MAX_WRITERS);
    let (sender, batches) = sync_channel(writers);
    let batches = Mutex::new(batches);
    let directories = std::thread::scope(|scope| {
        (0..writers).for_each(|_| drop(scope.spawn(|| shared.write_batches(&batches))));
        let mut planner = Planner {
            shared: &shared,
            zone: TimeZone::system(),
            sender,
            batch: Vec::new(),
            batch_bytes: 0,
            directories: 0,
            doubtful_bytes: 0,
            doubts: Doubts::default(),
        };
        sources
            .iter()
            .fold((Arc::new(top), Names::default()), |top, source| {
                planner.source(top, source, with_deleted)
            });
        planner.send();
        planner.directories
    });
    let mut notices = shared
        .notices
        .into_inner()
        .unwrap_or_else(PoisonError::into_inner);
    notices.sort_by(|a, b| {
        (a.outcome, &a.path, &a.host_path).cmp(&(b.outcome, &b.path, &b.host_path))
    });
    Ok(Extraction {
        files: shared.files.into_inner(),
        directories,
        bytes: shared.bytes.into_inner(),
        notices,
    })
}
