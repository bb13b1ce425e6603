//! Copies one recovered file, and hashes it on the way.

use std::io::{self, ErrorKind, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};

use jiff::tz::TimeZone;
use sha2::{Digest, Sha256};

use super::plan::HostPath;
use crate::base::units::{Extent, to_usize};
use crate::base::watch::Progress;
use crate::export::folder::{Folder, Policy, WriteError, host_time};
use crate::image::{BULK, Buffer};
use crate::salvage::Find;

/// The least that a bad spot costs.
const SECTOR: u64 = 512;

/// What to do about bytes that cannot be read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Gaps {
    GiveUp,
    FillWithZeros,
}

pub enum Copied {
    Whole {
        sha256: [u8; 32],
    },
    /// Nothing was written.
    Unreadable,
    /// Another file has found the disk full.
    Skipped,
}

/// Threads may share it.
pub struct Copier<'a> {
    /// `None` in a dry run.
    top: Option<&'a Folder>,
    policy: Policy<'a>,
    /// For the times that the disk records without a zone.
    zone: TimeZone,
    progress: &'a Progress<'a>,
    /// Two threads must not both set out to make one folder.
    making_folders: Mutex<()>,
    disk_is_full: AtomicBool,
}

impl<'a> Copier<'a> {
    pub fn new(
        top: Option<&'a Folder>,
        policy: Policy<'a>,
        zone: TimeZone,
        progress: &'a Progress<'a>,
    ) -> Self {
        Self {
            top,
            policy,
            zone,
            progress,
            making_folders: Mutex::default(),
            disk_is_full: AtomicBool::default(),
        }
    }

    pub fn copy(&self, find: &Find, path: &HostPath, gaps: Gaps) -> Result<Copied, WriteError> {
        let Some(top) = self.top else {
            return self.pour(find, &mut io::sink(), gaps);
        };
        if self.disk_is_full.load(Ordering::Relaxed) {
            return Ok(Copied::Skipped);
        }

        match self.write(top, find, path, gaps) {
            Err(error)
                if error.is_disk_full() && self.disk_is_full.swap(true, Ordering::Relaxed) =>
            {
                Ok(Copied::Skipped)
            }
            result => result,
        }
    }

    fn write(
        &self,
        top: &Folder,
        find: &Find,
        path: &HostPath,
        gaps: Gaps,
    ) -> Result<Copied, WriteError> {
        let folder = self.folder_for(top, path)?;
        let mut draft = folder.draft(&path.name, self.policy)?;
        let copied = self.pour(find, &mut draft.file, gaps)?;
        if !matches!(copied, Copied::Whole { .. }) {
            return Ok(copied);
        }

        let origin = find.origin.as_ref();
        if let Some(time) = origin.and_then(|origin| host_time(origin.modified, &self.zone)) {
            // Some mounts let nobody set times. The report has the time all the same.
            let _ = draft.file.set_modified(time);
        }
        draft.publish(&path.name)?;
        Ok(copied)
    }

    fn folder_for(&self, top: &Folder, path: &HostPath) -> Result<Folder, WriteError> {
        let _guard = self
            .making_folders
            .lock()
            .unwrap_or_else(PoisonError::into_inner);

        let mut folder: Option<Folder> = None;
        for name in &path.folders {
            folder = Some(
                folder
                    .as_ref()
                    .unwrap_or(top)
                    .subfolder(name, None, self.policy)?,
            );
        }
        folder.ok_or(WriteError::Host(ErrorKind::InvalidInput.into()))
    }

    fn pour(&self, find: &Find, out: &mut impl Write, gaps: Gaps) -> Result<Copied, WriteError> {
        let mut hash = Sha256::new();
        let mut buffer = Buffer::default();

        for piece in find.extents.iter().flat_map(|extent| extent.pieces(BULK)) {
            let patched;
            let bytes = match self.policy.image.read_bulk(piece, &mut buffer) {
                Ok(bytes) if bytes.len() as u64 == piece.len => bytes,
                _ if gaps == Gaps::GiveUp => return Ok(Copied::Unreadable),
                _ => {
                    patched = self.read_around_gaps(piece);
                    &patched
                }
            };

            hash.update(bytes);
            out.write_all(bytes)?;
            self.progress.add(piece.len)?;
        }
        Ok(Copied::Whole {
            sha256: hash.finalize().into(),
        })
    }

    fn read_around_gaps(&self, piece: Extent) -> Vec<u8> {
        let mut bytes = Vec::new();
        for sector in piece.pieces(SECTOR) {
            let end = bytes.len() + to_usize(sector.len);
            bytes.extend_from_slice(&self.policy.image.peek(sector).unwrap_or_default());
            bytes.resize(end, 0);
        }
        bytes
    }
}
