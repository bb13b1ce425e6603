//! Writes a copy as a tar stream, in GNU's form, with paths from the volume's root.

use std::collections::HashMap;
use std::io::{self, Read, Seek, Write};
use std::path::PathBuf;
use std::time::SystemTime;

use jiff::tz::TimeZone;
use tar::{Builder, EntryType, Header};

use super::folder::host_time;
use super::ledger::{Cause, Extraction, Ledger, Notice};
use super::marks::{PARTIAL, mark_for, renaming};
use super::names::Names;
use crate::base::finding::Finding;
use crate::base::time::Stamp;
use crate::query::Inspection;
use crate::query::extract::{Item, Sink, Source, Standing};
use crate::volume::FileReader;

const FILE_MODE: u32 = 0o644;
const DIRECTORY_MODE: u32 = 0o755;

/// An error is one of `out`.
pub fn archive(
    inspection: &Inspection,
    sources: &[Source],
    out: impl Write,
) -> io::Result<Extraction> {
    let mut archiver = Archiver {
        builder: Builder::new(out),
        zone: TimeZone::system(),
        tops: HashMap::new(),
        open: Vec::new(),
        ledger: Ledger::default(),
        failure: None,
    };
    inspection.copy(sources, &mut archiver);

    if let Some(error) = archiver.failure {
        return Err(error);
    }
    archiver.builder.finish()?;
    Ok(archiver.ledger.close())
}

/// A directory of the archive.
#[derive(Default)]
struct Directory {
    /// Empty for the root. Otherwise it ends in a slash.
    path: String,
    names: Names,
}

struct Archiver<W: Write> {
    builder: Builder<W>,
    /// For the times that the disk records without a zone.
    zone: TimeZone,
    /// The directories that hold the sources, by their paths on the disk.
    tops: HashMap<String, Directory>,
    open: Vec<Directory>,
    ledger: Ledger,
    failure: Option<io::Error>,
}

impl<W: Write> Archiver<W> {
    /// The item's path in the archive, and the remark if its name had to change.
    fn path_for(&mut self, item: &Item, mark: &str) -> (String, Option<Cause>) {
        let directory = match self.open.last_mut() {
            Some(directory) => directory,
            None => {
                let above = item.path.rsplit_once('/').map_or("", |(above, _)| above);
                self.tops
                    .entry(above.to_owned())
                    .or_insert_with(|| directory_at(above))
            }
        };

        let name = directory.names.give(&item.name, mark);
        (
            format!("{}{name}", directory.path),
            renaming(&item.name, &name),
        )
    }

    fn append(&mut self, kind: EntryType, path: &str, modified: Stamp, size: u64, data: impl Read) {
        let since_epoch = host_time(modified, &self.zone)
            .and_then(|time| time.duration_since(SystemTime::UNIX_EPOCH).ok());

        let mut header = Header::new_gnu();
        header.set_entry_type(kind);
        header.set_mode(if kind.is_dir() {
            DIRECTORY_MODE
        } else {
            FILE_MODE
        });
        header.set_uid(0);
        header.set_gid(0);
        header.set_mtime(since_epoch.map_or(0, |time| time.as_secs()));
        header.set_size(size);

        if let Err(error) = self.builder.append_data(&mut header, path, data) {
            self.failure.get_or_insert(error);
        }
    }

    fn tell(&self, path: &str, in_archive: &str, is_file: bool, cause: Option<Cause>) {
        if let Some(cause) = cause {
            self.ledger.add(Notice {
                path: path.to_owned(),
                host_path: PathBuf::from(in_archive),
                is_file,
                cause,
            });
        }
    }
}

fn directory_at(path: &str) -> Directory {
    let names = path.split('/').filter(|name| !name.is_empty());
    Directory {
        path: names
            .map(|name| Names::default().give(name, "") + "/")
            .collect(),
        names: Names::default(),
    }
}

impl<'d, W: Write> Sink<'d> for Archiver<W> {
    fn is_open(&self) -> bool {
        self.failure.is_none()
    }

    fn file(&mut self, item: Item, mut reader: FileReader<'d>, is_damaged: bool) {
        if !self.is_open() {
            return;
        }

        // A header gives the name and the size before the data, so the file is read once to learn
        // whether it is whole.
        while !reader.is_past_stored_bytes() && reader.next_piece().is_some() {}
        let is_cut = !reader.is_past_stored_bytes();
        let size = if is_cut {
            reader.position()
        } else {
            reader.len()
        };
        let mark = match mark_for(&item.standing, is_damaged) {
            "" if is_cut || reader.has_fault() => PARTIAL,
            mark => mark,
        };
        let (path, renamed) = self.path_for(&item, mark);

        // If a read fails only the second time, zeros keep the stream in step, and it is reported.
        let _ = reader.rewind();
        let data = (&mut reader).chain(io::repeat(0)).take(size);
        self.append(EntryType::Regular, &path, item.modified, size, data);
        self.ledger.count_file(size);

        let cause = match (reader.into_fault(), item.standing) {
            (Some(fault), _) => Some(Cause::Damaged(Box::new(fault))),
            (None, Standing::Sound) => renamed,
            (None, standing) => Some(Cause::Standing(standing)),
        };
        self.tell(item.path, &path, true, cause);
    }

    fn enter(&mut self, item: Item) -> bool {
        let (name, renamed) = self.path_for(&item, "");
        let path = name + "/";
        self.append(EntryType::Directory, &path, item.modified, 0, io::empty());
        self.ledger.count_directory();

        let cause = match item.standing {
            Standing::Guessed(_) => Some(Cause::Standing(item.standing)),
            _ => renamed,
        };
        self.tell(item.path, &path, false, cause);
        self.open.push(Directory {
            path,
            names: Names::default(),
        });
        true
    }

    fn fault(&mut self, path: &str, fault: Finding) {
        let in_archive = self.open.last().map_or("", |directory| &directory.path);
        self.tell(
            path,
            in_archive,
            false,
            Some(Cause::Damaged(Box::new(fault))),
        );
    }

    fn leave(&mut self) {
        self.open.pop();
    }
}
