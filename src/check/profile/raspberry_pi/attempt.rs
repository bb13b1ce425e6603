//! One model's attempt to boot from one volume: the files that it loads, and what goes wrong.

use anyhow::Result;

use super::board::{Board, Loader};
use super::concern::{Concern, Doubt, FlawedFile, Lack};
use super::config::Audience;
use super::flaw::{Flaw, HEAD_LEN, Role};
use crate::volume::{Entry, Node, Volume};

/// How much of a file of settings is read. Real ones have a few thousand bytes.
const MOST_TEXT: u64 = 256 << 10;

pub struct Attempt<'v> {
    pub board: &'static Board,
    pub audience: Audience,
    pub volume: &'v Volume,
    pub concerns: Vec<Concern>,
}

impl<'v> Attempt<'v> {
    pub fn new(board: &'static Board, volume: &'v Volume, passes_unknown: bool) -> Self {
        Self {
            board,
            audience: Audience {
                board: Some(board),
                passes_unknown,
                is_tryboot: false,
            },
            volume,
            concerns: Vec::new(),
        }
    }

    pub fn has_failed(&self) -> bool {
        self.concerns.iter().any(Concern::is_fatal)
    }

    pub fn lack(&mut self, lack: Lack) {
        self.concerns.push(Concern::Lack(lack));
    }

    pub fn doubt(&mut self, doubt: Doubt) {
        self.concerns.push(Concern::Doubt(doubt));
    }

    pub fn file(&self, path: &str) -> Option<Entry> {
        let entry = self.volume.entry_named(path);
        entry.filter(|entry| !entry.is_dir())
    }

    pub fn has(&self, path: &str) -> bool {
        self.file(path).is_some()
    }

    /// The names of a directory's files, in lower case.
    pub fn names_in(&self, directory: &str) -> Vec<String> {
        let node = self.volume.find(directory).map(|trail| trail.node);
        let Some(node) = node.ok().filter(Node::is_dir) else {
            return Vec::new();
        };

        let files = self.volume.children(&node).filter(|entry| !entry.is_dir());
        files.map(|entry| entry.name.to_lowercase()).collect()
    }

    /// The first `len` bytes of a file. There are none if it is missing.
    pub fn head(&self, path: &str, len: u64) -> Result<Vec<u8>> {
        match self.file(path) {
            Some(entry) => self.volume.read_part(&self.volume.content(&entry)?, 0, len),
            None => Ok(Vec::new()),
        }
    }

    pub fn text(&self, path: &str) -> Result<String> {
        Ok(String::from_utf8_lossy(&self.head(path, MOST_TEXT)?).into_owned())
    }

    /// Loads a file without which the boot ends.
    pub fn need(&mut self, path: &str, role: Role) -> Result<()> {
        match self.file(path) {
            Some(entry) => self.load(path, &entry, role, true)?,
            None => self.lack(Lack::File(path.to_owned())),
        }
        Ok(())
    }

    /// Loads a file, if it is there, without which the boot may go on.
    pub fn take(&mut self, path: &str, role: Role) -> Result<()> {
        match self.file(path) {
            Some(entry) => self.load(path, &entry, role, false),
            None => Ok(()),
        }
    }

    /// Notes it if an old loader in the EEPROM could not read the file.
    pub fn read_by_eeprom(&mut self, path: &str) -> Result<()> {
        let Some(entry) = self.file(path) else {
            return Ok(());
        };
        if self.board.loader == Loader::Bootcode {
            return Ok(());
        }

        let last = self.volume.geometry.all_clusters().last();
        let runs = self.volume.chain_of(&entry)?.runs;
        if runs.iter().any(|run| run.contains(last)) {
            self.flag(path, &entry, Flaw::InLastCluster, false);
        }
        Ok(())
    }

    fn load(&mut self, path: &str, entry: &Entry, role: Role, is_needed: bool) -> Result<()> {
        let content = self.volume.content(entry)?;
        let last_byte = entry.size.saturating_sub(1);
        let tail = self.volume.read_part(&content, last_byte, 1)?;

        // A chain that goes on past the size still gives every byte.
        let flaw = if entry.size > 0 && tail.is_empty() {
            Some(Flaw::Unreadable)
        } else {
            let head = self.volume.read_part(&content, 0, HEAD_LEN)?;
            Flaw::of(role, &head, entry.size)
        };
        if let Some(flaw) = flaw {
            self.flag(path, entry, flaw, is_needed);
        }
        Ok(())
    }

    fn flag(&mut self, path: &str, entry: &Entry, flaw: Flaw, is_needed: bool) {
        self.concerns.push(Concern::File(FlawedFile {
            path: path.trim_start_matches('/').to_owned(),
            entry: entry.offset,
            partition: self.volume.partition,
            flaw,
            is_needed,
        }));
    }
}
