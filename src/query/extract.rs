//! What a copy of some files and directories consists of, and what is in doubt about each. Whoever
//! writes the copy needs to know nothing of FAT.

use std::borrow::Cow;

use anyhow::Result;

use super::choice::Placed;
use super::target::Target;
use super::unsized_file::UnsizedFile;
use super::{Answer, Inference, Inspection, Prefer};
use crate::base::finding::Finding;
use crate::base::time::Stamp;
use crate::base::units::cluster_count;
use crate::image::{Effort, Integrity};
use crate::locate::doubts::ChainDoubt;
use crate::locate::{Absence, Atlas};
use crate::recovery::{Lister, Rating, Remains};
use crate::volume::{Content, Entry, Event, FileReader, Kind, Volume};

/// How many times the volume's size is copied for files in doubt. Entries that all name one chain
/// could otherwise fill any disk.
pub const MAX_DOUBTFUL: u64 = 4;

/// A file or directory that was asked for.
pub struct Source<'d>(Subject<'d>);

enum Subject<'d> {
    Listed(Target<'d>),
    Unsized(UnsizedFile<'d>),
}

/// A file or directory of the copy.
pub struct Item<'a> {
    pub path: &'a str,
    /// The name for its copy, before a host has had its say.
    pub name: Cow<'a, str>,
    pub modified: Stamp,
    pub size: u64,
    pub standing: Standing,
}

/// How far the copy of a file or directory can be trusted.
#[derive(Clone, Debug)]
pub enum Standing {
    Sound,
    /// Deleted or unlisted, and likely to be whole.
    Recovered(Inference),
    /// Deleted or unlisted, and not likely to be whole.
    Guessed(Inference),
    Doubtful(ChainDoubt),
    /// In doubt, and given no bytes, since such files have had their share.
    Withheld(ChainDoubt),
}

/// Takes the copy, depth first.
pub trait Sink<'d> {
    /// False once it will take nothing more.
    fn is_open(&self) -> bool;

    /// `is_damaged` says that the reader is known ahead to fall short.
    fn file(&mut self, item: Item, reader: FileReader<'d>, is_damaged: bool);

    /// Returns false to pass over what the directory holds. Only then does no `leave` follow.
    fn enter(&mut self, item: Item) -> bool;

    /// The current directory, which is at `path`, could not be read whole.
    fn fault(&mut self, path: &str, fault: Finding);

    fn leave(&mut self);
}

impl Inspection {
    pub fn source<'d>(&'d self, placed: &Placed<'d>, prefer: Prefer) -> Answer<Source<'d>> {
        Answer::gather(|caveats| {
            let volume = self.volume_of(placed, caveats)?;
            if let Some(file) = self.unsized_file(volume, &placed.place)? {
                return Ok(Source(Subject::Unsized(file)));
            }

            let target = self.target_in(volume, placed, prefer, caveats)?;
            if let Some(entry) = &target.node.entry
                && !entry.owns_clusters()
            {
                return Err(Absence::NotAFile {
                    name: entry.name.clone(),
                    noun: entry.noun(),
                }
                .into());
            }

            // A file's doubts are told with its copy.
            if target.node.is_dir() {
                let doubt = match target.inference() {
                    Some(inference) => Some(inference),
                    None => self.chain_doubt(volume, &target.node)?,
                };
                caveats.extend(doubt);
            }
            Ok(Source(Subject::Listed(target)))
        })
    }

    /// Fails if the wrapping is corrupt. Files cannot be taken back, so ask this before the copy.
    pub fn require_intact(&self) -> Answer<()> {
        Answer::gather(|_| {
            let disk = self.disk();
            match disk.image.verify(Effort::Whole)? {
                Integrity::Failed(why) => Err(Absence::Corrupt {
                    disk: disk.name.clone(),
                    why,
                }
                .into()),
                Integrity::Sound | Integrity::Unreached(_) => Ok(()),
            }
        })
    }

    /// Hands each source to the sink under its own name. The root gives what it holds.
    pub fn copy<'d>(&self, sources: &[Source<'d>], sink: &mut impl Sink<'d>) {
        let mut copier = Copier {
            atlas: &self.atlas,
            sink,
            doubtful_bytes: 0,
        };
        for source in sources {
            match &source.0 {
                Subject::Listed(target) => copier.copy(target),
                Subject::Unsized(file) => copier.unsized_file(file),
            }
        }
    }
}

impl Source<'_> {
    /// The sizes of its files, added up. It takes a walk of its tree.
    pub fn total_size(&self) -> u64 {
        let target = match &self.0 {
            Subject::Listed(target) => target,
            Subject::Unsized(file) => return file.size,
        };
        if let Some(entry) = &target.node.entry
            && !entry.is_dir()
        {
            return entry.size;
        }

        let mut total = 0u64;
        let mut lister = target.lister();
        while let Some(event) = lister.walk.next() {
            match event {
                Event::Entry if lister.walk.entry.is_dir() => lister.enter(),
                Event::Entry => total = total.saturating_add(lister.walk.entry.size),
                Event::Leave(_) => {}
            }
        }
        total
    }
}

struct Copier<'a, S> {
    atlas: &'a Atlas,
    sink: &'a mut S,
    doubtful_bytes: u64,
}

/// A deleted file that waits for the end of its directory, so that live ones keep their names.
struct Waiting<'r> {
    depth: usize,
    remains: &'r Remains,
}

impl<'d, S: Sink<'d>> Copier<'_, S> {
    fn copy(&mut self, target: &Target<'d>) {
        let volume = target.volume;
        let path = &target.node.path;
        let Some(entry) = &target.node.entry else {
            return self.contents(volume, target.lister());
        };

        if entry.is_dir() {
            if self
                .sink
                .enter(directory_item(path, entry, target.remains()))
            {
                self.contents(volume, target.lister());
                self.sink.leave();
            }
        } else if let Some(remains) = target.remains() {
            self.inferred_file(volume, remains);
        } else {
            self.live_file(volume, path, entry);
        }
    }

    /// All below one directory. The sink ends up where it began, even if it closes on the way.
    fn contents(&mut self, volume: &'d Volume, mut lister: Lister) {
        let mut waiting: Vec<Waiting> = Vec::new();
        let mut depth = 0;

        while self.sink.is_open()
            && let Some(event) = lister.walk.next()
        {
            let entry = &lister.walk.entry;
            let path = &lister.walk.path;
            match event {
                Event::Entry if entry.is_dir() => {
                    if self
                        .sink
                        .enter(directory_item(path, entry, lister.remains(entry)))
                    {
                        lister.enter();
                        depth += 1;
                    }
                }
                Event::Entry if entry.kind == Kind::File => match lister.remains(entry) {
                    Some(remains) => waiting.push(Waiting { depth, remains }),
                    None => self.live_file(volume, path, entry),
                },
                Event::Entry => {}
                Event::Leave(fault) => {
                    while let Some(file) = waiting.pop_if(|file| file.depth == depth) {
                        self.inferred_file(volume, file.remains);
                    }
                    if let Some(fault) = fault {
                        self.sink.fault(path, fault);
                    }
                    if depth > 0 {
                        self.sink.leave();
                        depth -= 1;
                    }
                }
            }
        }

        for _ in 0..depth {
            self.sink.leave();
        }
    }

    fn unsized_file(&mut self, file: &UnsizedFile<'d>) {
        let item = Item {
            path: &file.path,
            name: Cow::Borrowed(&file.name),
            modified: file.modified,
            size: file.size,
            standing: standing_of(file.inference.clone()),
        };
        self.sink.file(
            item,
            FileReader::new(file.volume, file.content.clone()),
            false,
        );
    }

    fn inferred_file(&mut self, volume: &'d Volume, remains: &Remains) {
        let remains = &*remains.judged_in_full(volume);
        let entry = &remains.entry;
        let is_short = cluster_count(&remains.runs) < volume.geometry.clusters_for(entry.size);
        let standing = if is_short {
            Standing::Guessed(remains.into())
        } else {
            standing_of(remains.into())
        };

        let item = Item {
            path: &remains.path,
            name: inferred_name(entry),
            modified: entry.modified,
            size: entry.size,
            standing,
        };
        self.sink.file(
            item,
            FileReader::new(volume, remains.content(volume)),
            false,
        );
    }

    fn live_file(&mut self, volume: &'d Volume, path: &str, entry: &Entry) {
        let (content, standing) = match self.live_content(volume, entry) {
            Ok(found) => found,
            Err(error) => {
                let fault = Some(volume.unreadable(entry.offset, &error));
                (
                    Content {
                        fault,
                        ..Content::default()
                    },
                    Standing::Sound,
                )
            }
        };

        let is_damaged = content.fault.is_some();
        let item = Item {
            path,
            name: Cow::Borrowed(&entry.name),
            modified: entry.modified,
            size: entry.size,
            standing,
        };
        self.sink
            .file(item, FileReader::new(volume, content), is_damaged);
    }

    fn live_content(&mut self, volume: &Volume, entry: &Entry) -> Result<(Content, Standing)> {
        let Some(doubt) = self.atlas.doubt_about(volume, entry)? else {
            return Ok((volume.content(entry)?, Standing::Sound));
        };

        let volume_size = volume.geometry.extent().len;
        let with_this_one = self
            .doubtful_bytes
            .saturating_add(entry.size.min(volume_size));
        if with_this_one > volume_size.saturating_mul(MAX_DOUBTFUL) {
            return Ok((Content::default(), Standing::Withheld(doubt)));
        }
        self.doubtful_bytes = with_this_one;
        Ok((volume.content(entry)?, Standing::Doubtful(doubt)))
    }
}

fn standing_of(inference: Inference) -> Standing {
    match inference.rating {
        Rating::Likely => Standing::Recovered(inference),
        Rating::Uncertain | Rating::Overwritten => Standing::Guessed(inference),
    }
}

fn directory_item<'a>(path: &'a str, entry: &'a Entry, remains: Option<&Remains>) -> Item<'a> {
    // A directory that no parent lists has no entry to take a name from.
    let name = if entry.slots.is_empty() {
        Cow::Borrowed(path.trim_start_matches('/'))
    } else if remains.is_some() {
        inferred_name(entry)
    } else {
        Cow::Borrowed(entry.name.as_str())
    };

    let standing = remains.map_or(Standing::Sound, |remains| standing_of(remains.into()));
    Item {
        path,
        name,
        modified: entry.modified,
        size: 0,
        standing,
    }
}

/// A lost first letter shows as `?`, which shells and some hosts treat specially.
fn inferred_name(entry: &Entry) -> Cow<'_, str> {
    match entry.name.strip_prefix('?') {
        Some(rest) => Cow::Owned(format!("_{rest}")),
        None => Cow::Borrowed(&entry.name),
    }
}
