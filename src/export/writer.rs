//! Writes one planned file, and enters what became of it in the ledger.

use std::fs::File;
use std::io::Write;
use std::sync::Arc;
use std::time::SystemTime;

use super::folder::{Folder, Policy, WriteError};
use super::ledger::{Cause, Ledger, Notice};
use super::marks::PARTIAL;
use super::names::{NameChange, Names};
use crate::base::finding::Finding;
use crate::base::watch::Progress;
use crate::volume::FileReader;

/// A file that has its name, and waits for its bytes.
pub struct Job<'d> {
    pub reader: FileReader<'d>,
    pub folder: Arc<Folder>,
    /// On the disk.
    pub path: String,
    /// In the folder.
    pub name: String,
    /// The name has a mark that warns of its content.
    pub is_marked: bool,
    pub modified: Option<SystemTime>,
    /// What to say once it is written, unless damage has more to say.
    pub remark: Option<Cause>,
}

/// What every thread of an extraction shares.
#[derive(Clone, Copy)]
pub struct Writer<'a> {
    pub policy: Policy<'a>,
    pub ledger: &'a Ledger,
    pub progress: &'a Progress<'a>,
}

/// What came of copying a file's bytes.
struct Copied {
    bytes: u64,
    fault: Option<Finding>,
}

impl Writer<'_> {
    pub fn write_all(&self, batch: Vec<Job>) {
        for job in batch {
            if !self.ledger.disk_is_full() {
                self.write(job);
            }
        }
    }

    fn write(&self, job: Job) {
        let Job {
            reader,
            folder,
            path,
            mut name,
            is_marked,
            modified,
            mut remark,
        } = job;

        if let Some(numbered) = folder.in_place_of_alias(&name) {
            name = numbered;
            remark.get_or_insert(Cause::Renamed(NameChange::Taken));
        }

        // Damage that shows only in the reading changes the name.
        let mut marked_name = None;
        let written = folder.draft(&name, self.policy).and_then(|mut draft| {
            let copied = self.copy(reader, &mut draft.file)?;

            // Only a file's owner may set its times, and on some mounts nobody is. The bytes are
            // whole.
            if let Some(time) = modified
                && let Err(error) = draft.file.set_modified(time)
            {
                self.ledger.count_untimed(error);
            }

            if copied.fault.is_some() && !is_marked {
                marked_name = Some(Names::default().give(&name, PARTIAL));
            }
            draft.publish(marked_name.as_ref().unwrap_or(&name))?;
            Ok(copied)
        });

        let cause = match written {
            Ok(copied) => {
                self.ledger.count_file(copied.bytes);
                copied
                    .fault
                    .map(|fault| Cause::Damaged(Box::new(fault)))
                    .or(remark)
            }
            Err(error) => Some(Cause::NotWritten(error)),
        };
        if let Some(cause) = cause {
            let host_path = folder.path.join(marked_name.unwrap_or(name));
            self.ledger.add(Notice {
                path,
                host_path,
                is_file: true,
                cause,
            });
        }
    }

    fn copy(&self, mut reader: FileReader, file: &mut File) -> Result<Copied, WriteError> {
        while let sent @ 1.. = reader.send_to(file) {
            self.progress.add(sent)?;
        }
        while !reader.is_past_stored_bytes()
            && let Some(piece) = reader.next_piece()
        {
            file.write_all(piece)?;
            self.progress.add(piece.len() as u64)?;
        }

        // What was never written becomes a hole, unless bytes before it are missing.
        let mut bytes = reader.position();
        let len = reader.len();
        let fault = reader.into_fault();
        if fault.is_none() && len > bytes {
            file.set_len(len)?;
            self.progress.add(len - bytes)?;
            bytes = len;
        }
        Ok(Copied { bytes, fault })
    }
}
