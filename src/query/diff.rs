//! How a disk differs from another, or from a directory of the host.

use std::path::Path;

use anyhow::Result;

use super::choice::geometry_doubts;
use super::{Answer, Caveat, Inspection};
use crate::base::code;
use crate::base::finding::Finding;
use crate::diff::{self, Comparison};
use crate::disk::Disk;
use crate::image::{Effort, Integrity};

/// What a disk is compared with.
#[derive(Clone, Copy)]
pub enum Other<'a> {
    Disk {
        inspection: &'a Inspection,
        /// Only names and bytes of files count.
        content_only: bool,
    },
    /// A directory has only names and bytes.
    Directory(&'a Path),
}

pub struct Contrast {
    pub comparison: Comparison,
    pub content_only: bool,
    /// A disk has more than one volume, so a path alone does not say where a difference is.
    pub several_volumes: bool,
}

impl Contrast {
    /// What could not be compared is not known to be the same.
    pub fn is_identical(&self) -> bool {
        self.comparison.differences.is_empty() && self.comparison.doubts.is_empty()
    }
}

impl Inspection {
    pub fn diff(&self, other: Other) -> Answer<Contrast> {
        Answer::gather(|caveats| {
            let mut disks = vec![self.disk()];
            if let Other::Disk { inspection, .. } = other {
                disks.push(inspection.disk());
            }

            let mut doubts = Vec::new();
            let mut several_volumes = false;
            for disk in &disks {
                doubts.extend(wrapping_fault(disk)?);
                several_volumes |= disk.volumes()?.len() > 1;
            }

            let mut comparison = match other {
                Other::Directory(directory) => {
                    let volume = self.chosen_volume(caveats)?;
                    diff::against_directory(&self.atlas, volume, directory)?
                }
                Other::Disk {
                    inspection,
                    content_only,
                } => self.against_disk(inspection, content_only, &mut doubts, caveats)?,
            };
            comparison.doubts.extend(doubts);
            for disk in disks {
                caveats.extend(disk.image.findings().into_iter().map(Caveat::Oddity));
            }

            let content_only = !matches!(
                other,
                Other::Disk {
                    content_only: false,
                    ..
                }
            );
            let contrast = Contrast {
                comparison,
                content_only,
                several_volumes,
            };
            if !contrast.is_identical() {
                caveats.push(Caveat::Refuted);
            }
            caveats.extend(
                contrast
                    .comparison
                    .doubts
                    .iter()
                    .cloned()
                    .map(Caveat::Damage),
            );
            Ok(contrast)
        })
    }

    fn against_disk(
        &self,
        other: &Inspection,
        content_only: bool,
        doubts: &mut Vec<Finding>,
        caveats: &mut Vec<Caveat>,
    ) -> Result<Comparison> {
        if content_only {
            for disk in [self.disk(), other.disk()] {
                disk.first_volume()?;
                doubts.extend(hidden_files(disk)?);
                for volume in disk.volumes()? {
                    caveats.extend(geometry_doubts(volume)?);
                }
            }
        } else if !self.disk().has_structure()? && !other.disk().has_structure()? {
            return Err(self.disk().why_no_volume());
        } else {
            for disk in [self.disk(), other.disk()] {
                for volume in disk
                    .volumes()?
                    .into_iter()
                    .filter(|it| it.inferred.is_some())
                {
                    caveats.extend(geometry_doubts(volume)?);
                }
            }
        }
        diff::disks([&self.atlas, &other.atlas], content_only)
    }
}

fn wrapping_fault(disk: &Disk) -> Result<Option<Finding>> {
    match disk.image.verify(Effort::Whole)? {
        Integrity::Failed(why) => Ok(Some(code::UNREADABLE.says(format!("{}: {why}", disk.name)))),
        Integrity::Sound | Integrity::Unreached(_) => Ok(None),
    }
}

/// The faults that keep whole volumes out of a comparison of files.
fn hidden_files(disk: &Disk) -> Result<Vec<Finding>> {
    let mut doubts = Vec::new();
    for fault in disk.audit()? {
        if fault.code == &code::BOOT_FIELD || fault.code == &code::PARTITION_TABLE {
            let message = format!("{}: {fault}, so not all is compared", disk.name);
            doubts.push(Finding { message, ..fault });
        }
    }
    Ok(doubts)
}
