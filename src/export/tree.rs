//! Copies trees into a folder. One thread walks, names and makes folders; others write the files.

use std::path::Path;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::sync::{Arc, Mutex};
use std::thread;

use anyhow::{Context, Result};
use jiff::tz::TimeZone;

use super::folder::{Folder, Policy, host_time};
use super::ledger::{Cause, Extraction, Ledger, Notice};
use super::marks::{mark_for, renaming};
use super::names::Names;
use super::writer::{Job, Writer};
use crate::base::finding::Finding;
use crate::base::watch::{Stage, Watch};
use crate::host;
use crate::query::Inspection;
use crate::query::extract::{Item, Sink, Source, Standing};
use crate::volume::FileReader;

const MAX_WRITERS: usize = 4;
/// A writer takes files in batches of this many, or of this many bytes.
const BATCH_FILES: usize = 128;
const BATCH_BYTES: u64 = 8 << 20;
/// Writers that share a folder wait for each other's lock on it, so a batch of this many files or
/// more ends with its folder.
const BATCH_FILES_OF_A_FOLDER: usize = 32;

/// A file that waits in a batch keeps its folder open. With a lower limit on open files, none
/// waits.
const OPEN_FILES_FOR_BATCHES: u64 = 1024;

/// Each source lands in `into` under its own name. Without sources not even `into` is made.
pub fn extract(
    inspection: &Inspection,
    sources: &[Source],
    into: &Path,
    policy: Policy,
) -> Result<Extraction> {
    if sources.is_empty() {
        return Ok(Extraction::default());
    }

    let watch = inspection.watch();
    let total = watch.is_watched().then(|| {
        sources
            .iter()
            .map(Source::total_size)
            .fold(0, u64::saturating_add)
    });
    // Each level of a tree holds a handle, and the usual soft limit is below the deepest tree.
    let has_handles_to_spare = host::allow_many_open_files() >= OPEN_FILES_FOR_BATCHES;
    let top = Folder::top(into)
        .with_context(|| format!("cannot make the folder {}", into.display()))?
        .fresh_if_empty();

    let ledger = Ledger::default();
    let progress = watch.begin(Stage::Extracting, total);
    let writer = Writer {
        policy,
        ledger: &ledger,
        progress: &progress,
    };

    let threads = if has_handles_to_spare {
        thread::available_parallelism()
            .map_or(1, usize::from)
            .min(MAX_WRITERS)
    } else {
        0
    };
    let (sender, receiver) = sync_channel(threads);
    let receiver = Mutex::new(receiver);
    thread::scope(|scope| {
        let mut has_helper = false;
        for _ in 0..threads {
            let work = || write_batches(writer, &receiver);
            has_helper |= thread::Builder::new().spawn_scoped(scope, work).is_ok();
        }

        let mut planner = Planner::new(top, writer, watch, has_helper.then_some(sender));
        inspection.copy(sources, &mut planner);
        planner.dispatch();
    });

    watch.proceed()?;
    Ok(ledger.close())
}

fn write_batches(writer: Writer, batches: &Mutex<Receiver<Vec<Job>>>) {
    // The lock is given up before the batch is written.
    let next = || batches.lock().ok()?.recv().ok();
    while let Some(batch) = next() {
        writer.write_all(batch);
    }
}

/// A folder being filled.
struct OpenFolder {
    folder: Arc<Folder>,
    names: Names,
}

impl OpenFolder {
    fn new(folder: Folder) -> Self {
        Self {
            folder: Arc::new(folder),
            names: Names::default(),
        }
    }
}

struct Planner<'a, 'd> {
    writer: Writer<'a>,
    watch: &'a Watch,
    /// `None` where the host has no threads or handles to spare, so that this one writes too.
    helpers: Option<SyncSender<Vec<Job<'d>>>>,
    /// For the times that the disk records without a zone.
    zone: TimeZone,
    current: OpenFolder,
    ancestors: Vec<OpenFolder>,
    batch: Vec<Job<'d>>,
    batch_bytes: u64,
}

impl<'a, 'd> Planner<'a, 'd> {
    fn new(
        top: Folder,
        writer: Writer<'a>,
        watch: &'a Watch,
        helpers: Option<SyncSender<Vec<Job<'d>>>>,
    ) -> Self {
        Self {
            writer,
            watch,
            helpers,
            zone: TimeZone::system(),
            current: OpenFolder::new(top),
            ancestors: Vec::new(),
            batch: Vec::new(),
            batch_bytes: 0,
        }
    }

    fn dispatch(&mut self) {
        let batch = std::mem::take(&mut self.batch);
        self.batch_bytes = 0;
        match &self.helpers {
            // The receiver outlives the planner, so this cannot fail.
            Some(helpers) => drop(helpers.send(batch)),
            None => self.writer.write_all(batch),
        }
    }

    fn tell_of_directory(&self, path: &str, host_path: &Path, cause: Cause) {
        self.writer.ledger.add(Notice {
            path: path.to_owned(),
            host_path: host_path.to_owned(),
            is_file: false,
            cause,
        });
    }
}

impl<'d> Sink<'d> for Planner<'_, 'd> {
    fn is_open(&self) -> bool {
        !self.writer.ledger.disk_is_full() && self.watch.proceed().is_ok()
    }

    fn file(&mut self, item: Item, reader: FileReader<'d>, is_damaged: bool) {
        let mark = mark_for(&item.standing, is_damaged);
        let name = self.current.names.give(&item.name, mark);
        let remark = match item.standing {
            Standing::Sound => renaming(&item.name, &name),
            standing => Some(Cause::Standing(standing)),
        };

        self.batch.push(Job {
            reader,
            folder: Arc::clone(&self.current.folder),
            path: item.path.to_owned(),
            name,
            is_marked: !mark.is_empty(),
            modified: host_time(item.modified, &self.zone),
            remark,
        });
        self.batch_bytes = self.batch_bytes.saturating_add(item.size);
        if self.helpers.is_none()
            || self.batch.len() >= BATCH_FILES
            || self.batch_bytes >= BATCH_BYTES
        {
            self.dispatch();
        }
    }

    fn enter(&mut self, item: Item) -> bool {
        let name = self.current.names.give(&item.name, "");
        let name = self.current.folder.in_place_of_alias(&name).unwrap_or(name);
        let host_path = self.current.folder.path.join(&name);
        let remark = match item.standing {
            Standing::Guessed(_) => Some(Cause::Standing(item.standing)),
            _ => renaming(&item.name, &name),
        };
        if let Some(cause) = remark {
            self.tell_of_directory(item.path, &host_path, cause);
        }

        if self.batch.len() >= BATCH_FILES_OF_A_FOLDER {
            self.dispatch();
        }

        let modified = host_time(item.modified, &self.zone);
        match self
            .current
            .folder
            .subfolder(&name, modified, self.writer.policy)
        {
            Ok(folder) => {
                let parent = std::mem::replace(&mut self.current, OpenFolder::new(folder));
                self.ancestors.push(parent);
                self.writer.ledger.count_directory();
                true
            }
            Err(error) => {
                self.tell_of_directory(item.path, &host_path, Cause::NotWritten(error));
                false
            }
        }
    }

    fn fault(&mut self, path: &str, fault: Finding) {
        let cause = Cause::Damaged(Box::new(fault));
        self.tell_of_directory(path, &self.current.folder.path, cause);
    }

    fn leave(&mut self) {
        if let Some(parent) = self.ancestors.pop() {
            self.current = parent;
        }
    }
}
