//! The bytes of one file.

use super::choice::Placed;
use super::{Answer, Caveat, Inspection, Prefer};

use crate::locate::place::Place;
use crate::locate::{Absence, Failure};
use crate::volume::{Entry, FileReader, Kind, Node};

/// A file that is being read. Whether that went well is known only from `close`.
pub struct OpenFile<'d> {
    pub reader: FileReader<'d>,
    path: String,
    size: u64,
}

impl Inspection {
    pub fn open_file<'d>(&'d self, placed: &Placed<'d>, prefer: Prefer) -> Answer<OpenFile<'d>> {
        Answer::gather(|caveats| {
            let volume = self.volume_of(placed, caveats)?;
            if let Some(file) = self.unsized_file(volume, &placed.place)? {
                caveats.push(Caveat::Unsized {
                    path: file.path.clone(),
                    inference: file.inference,
                });
                return Ok(OpenFile {
                    reader: FileReader::new(volume, file.content),
                    path: file.path,
                    size: file.size,
                });
            }

            let target = self.target_in(volume, placed, prefer, caveats)?;
            let node = &target.node;
            let entry = file_entry(node)?;

            let content = match target.remains() {
                Some(remains) => {
                    caveats.push(Caveat::inferred(&remains.judged_in_full(volume)));
                    remains.content(volume)
                }
                None => {
                    if matches!(
                        placed.place,
                        Place::Cluster(_) | Place::Lba(_) | Place::Byte(_)
                    ) {
                        caveats.push(Caveat::OwnerTaken {
                            path: node.path.clone(),
                        });
                    }

                    // Damage is told by `close`, together with how much was read.
                    let content = volume.content(entry)?;
                    if content.fault.is_none() {
                        caveats.extend(self.chain_doubt(volume, node)?);
                    }
                    content
                }
            };

            Ok(OpenFile {
                reader: FileReader::new(volume, content),
                path: node.path.clone(),
                size: entry.size,
            })
        })
    }
}

impl OpenFile<'_> {
    /// Says whether the reader, which must be at its end, gave the whole file.
    pub fn close(self) -> Answer<()> {
        Answer::gather(|caveats| {
            let given = self.reader.position();
            let fault = self.reader.into_fault();
            if fault.is_some() || given < self.size {
                caveats.push(Caveat::Incomplete {
                    path: self.path,
                    fault,
                    given,
                    size: self.size,
                });
            }
            Ok(())
        })
    }
}

/// A label that owns clusters counts as a file, since that is a way to hide one.
fn file_entry(node: &Node) -> Result<&Entry, Failure> {
    let entry = match &node.entry {
        Some(entry) if !entry.is_dir() => entry,
        _ => {
            return Err(Absence::IsDirectory {
                path: node.shown().to_owned(),
            }
            .into());
        }
    };

    let hides_data = entry.kind == Kind::Label && entry.owns_clusters();
    if entry.kind == Kind::File || hides_data {
        return Ok(entry);
    }
    Err(Absence::NotAFile {
        name: entry.name.clone(),
        noun: entry.noun(),
    }
    .into())
}
