//! An image that a real driver writes to, and the truth about what it held.

use std::fs;
use std::io::Write;
use std::process::{Command, Stdio};

use fastrand::Rng;
use serde_json::{Value, json};
use tempfile::TempDir;

use super::pool::Sample;
use crate::support::*;
use crate::tools::{mtool, tool};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Writer {
    Mtools,
    FatFs,
}

pub struct Card {
    pub image: Image,
    pub random: Rng,
    /// Every file that was deleted, or lost in another way.
    pub lost: Vec<Vec<u8>>,
    live: Vec<(String, Vec<u8>)>,
    writer: Writer,
    /// What FatFs has yet to do. It does it all in one mount.
    steps: Vec<Value>,
    sources: TempDir,
    written: u32,
}

impl Card {
    /// Noise fills it first, as the remains of earlier use do.
    pub fn new(writer: Writer, mib: u64, seed: u64) -> Self {
        const NOISE: usize = 16 << 20;

        let mut random = Rng::with_seed(seed);
        let mut noise = vec![0; NOISE];
        random.fill(&mut noise);
        let image = Image::from_bytes(&noise);
        image.cut(mib << 20);

        let sources = TempDir::new().unwrap();
        Self {
            image,
            random,
            lost: Vec::new(),
            live: Vec::new(),
            writer,
            steps: Vec::new(),
            sources,
            written: 0,
        }
    }

    /// `line` is a command that makes a file system.
    pub fn format(&mut self, line: &str) {
        self.lose_all();
        let words: Vec<_> = line.split(' ').chain([self.image.name()]).collect();
        tool(words[0], &words[1..]);
    }

    pub fn make_folder(&mut self, path: &str) {
        match self.writer {
            Writer::Mtools => mtool("mmd", &self.image, path),
            Writer::FatFs => self.steps.push(json!(["folder", path])),
        }
    }

    /// Writes the files side by side, each in so many turns. mtools can only do one after another.
    pub fn write(&mut self, folder: &str, samples: &[Sample], turns: u32) {
        let mut pairs = Vec::new();
        for sample in samples {
            self.written += 1;
            let path = format!(
                "{folder}/FILE{:04}.{}",
                self.written,
                sample.extension.to_uppercase()
            );
            let source = self.sources.path().join(self.written.to_string());
            fs::write(&source, &sample.bytes).unwrap();

            self.live.push((path.clone(), sample.bytes.clone()));
            pairs.push([path, source.display().to_string()]);
        }

        if self.writer == Writer::FatFs {
            return self.steps.push(json!(["write", turns, pairs]));
        }
        for [path, source] in pairs {
            tool(
                "mcopy",
                &["-i", self.image.name(), &source, &format!("::{path}")],
            );
        }
    }

    pub fn delete_one_in(&mut self, share: usize) {
        self.random.shuffle(&mut self.live);
        for (path, bytes) in self
            .live
            .split_off(self.live.len() - self.live.len() / share)
        {
            match self.writer {
                Writer::Mtools => mtool("mdel", &self.image, &path),
                Writer::FatFs => self.steps.push(json!(["remove", path])),
            }
            self.lost.push(bytes);
        }
        self.eject();
    }

    pub fn lose_all(&mut self) {
        self.eject();
        self.lost
            .extend(self.live.drain(..).map(|(_, bytes)| bytes));
    }

    fn eject(&mut self) {
        if self.steps.is_empty() {
            return;
        }

        let mut python = Command::new("python3");
        python.args(["-c", include_str!("writer.py"), self.image.name()]);
        let mut child = python.stdin(Stdio::piped()).spawn().unwrap();
        for step in self.steps.drain(..) {
            writeln!(child.stdin.as_ref().unwrap(), "{step}").unwrap();
        }
        assert!(
            child.wait().unwrap().success(),
            "FatFs failed; fatfs-ng is needed"
        );
    }

    /// The lost files of which every sector is still somewhere on the image.
    pub fn recoverable(&self) -> Vec<&[u8]> {
        let bytes = self.image.bytes();
        let mut sectors: Vec<_> = bytes.chunks(SECTOR_LEN).collect();
        sectors.dedup();
        sectors.sort_unstable();

        let is_there = |piece: &[u8]| {
            let next = sectors.get(sectors.partition_point(|&sector| sector < piece));
            next.is_some_and(|sector| sector.starts_with(piece))
        };
        let lost = self.lost.iter().map(Vec::as_slice);
        lost.filter(|file| file.chunks(SECTOR_LEN).all(is_there))
            .collect()
    }
}
