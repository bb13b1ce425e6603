//! Writes planned files, and keeps the account of what became of each.

use std::io::{self, ErrorKind, Write};
use std::path::Path;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::Receiver;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::SystemTime;

use schemars::JsonSchema;
use serde::Serialize;

use super::folder::{Folder, Policy};
use super::names::Names;
use crate::volume::{Content, Volume};

pub const PARTIAL: &str = ".partial";

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Outcome {
    /// Written whole, under another name.
    Renamed,
    /// Written from an inference that is rated likely.
    Recovered,
    /// Written from an inference that is not, or from a chain that is in doubt.
    Doubtful,
    /// Only part could be read.
    Damaged,
    NotWritten,
}

#[derive(Serialize, JsonSchema)]
pub struct Notice {
    pub outcome: Outcome,
    pub path: String,
    pub host_path: String,
    pub message: String,
}

#[derive(Default, Serialize, JsonSchema)]
pub struct Extraction {
    pub files: u64,
    pub directories: u64,
    pub bytes: u64,
    /// One for each file or directory that was not simply copied.
    pub notices: Vec<Notice>,
}

pub struct Job<'a> {
    pub volume: &'a Volume,
    pub folder: Arc<Folder>,
    pub path: String,
    pub name: String,
    pub content: Content,
    /// The name has a mark that warns of its content.
    pub marked: bool,
    pub modified: Option<SystemTime>,
    /// What to say once it is written.
    pub notice: Option<(Outcome, String)>,
}

pub struct Shared<'a> {
    pub policy: Policy<'a>,
    pub advance: &'a (dyn Fn(u64) + Sync),
    pub notices: Mutex<Vec<Notice>>,
    pub files: AtomicU64,
    pub bytes: AtomicU64,
    /// The host's disk is full, so nothing more is tried.
    pub full: AtomicBool,
}

impl Shared<'_> {
    pub fn tell(&self, outcome: Outcome, path: &str, host_path: &Path, message: String) {
        let notice = Notice {
            outcome,
            path: path.to_owned(),
            host_path: host_path.display().to_string(),
            message,
        };
        self.notices
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .push(notice);
    }

    pub fn fail(&self, path: &str, host_path: &Path, error: &io::Error) {
        let is_full = matches!(
            error.kind(),
            ErrorKind::StorageFull | ErrorKind::QuotaExceeded
        );
        if !(is_full && self.full.swap(true, Relaxed)) {
            let stop = if is_full {
                "; the disk is full, so nothing more is written"
            } else {
                ""
            };
            self.tell(
                Outcome::NotWritten,
                path,
                host_path,
                format!("cannot write {}: {error}{stop}", host_path.display()),
            );
        }
    }

    pub fn write_batches(&self, batches: &Mutex<Receiver<Vec<Job>>>) {
        let (mut buffer, next) = (Vec::new(), || batches.lock().ok()?.recv().ok());
        while let Some(batch) = next() {
            batch
                .into_iter()
                .filter(|_| !self.full.load(Relaxed))
                .for_each(|job| self.write(job, &mut buffer));
        }
    }

    fn write(&self, mut job: Job, _buffer: &mut Vec<u8>) {
        let (mut fault, mut written, mut renamed) = (None, 0, None);
        let result = job.folder.write(&job.name, self.policy, |file| {
            let mut reader =
                crate::volume::FileReader::new(job.volume, std::mem::take(&mut job.content));
            while let sent @ 1.. = reader.send_to(file) {
                (self.advance)(sent);
            }
            while !reader.is_past_stored_bytes()
                && let Some(bytes) = reader.next_piece()
            {
                (self.advance)(bytes.len() as u64);
                file.write_all(bytes)?;
            }
            written = reader.position();
            let (len, stored) = (reader.len(), written);
            fault = reader.into_fault();
            if fault.is_none() && len > stored {
                file.set_len(len)?;
                written = len;
            }
            job.modified
                .map_or(Ok(()), |time| file.set_modified(time))?;
            Ok(if fault.is_some() && !job.marked {
                renamed
                    .insert(Names::default().give(&job.name, PARTIAL))
                    .as_str()
            } else {
                &job.name
            })
        });
        let host_path = || job.folder.path.join(renamed.as_ref().unwrap_or(&job.name));
        if let Err(error) = result {
            return self.fail(&job.path, &host_path(), &error);
        }
        self.files.fetch_add(1, Relaxed);
        self.bytes.fetch_add(written, Relaxed);
        if let Some((outcome, message)) = fault
            .map(|fault| {
                (
                    Outcome::Damaged,
                    crate::advice::finding::message(&fault).into_owned(),
                )
            })
            .or(job.notice)
        {
            self.tell(
                outcome,
                &job.path,
                &host_path(),
                format!("{message}; written as {}", host_path().display()),
            );
        }
    }
}
