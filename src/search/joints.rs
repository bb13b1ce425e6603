//! The matches that run from one fragment of a file, or piece of a long name, into the next.

use std::collections::BTreeMap;

use anyhow::Result;

use super::holders::{Holder, Holders};
use super::needle::{Found, Needle, Scratch};
use super::{CONTEXT, Hit, Scope};
use crate::base::cover::Cover;
use crate::base::units::{Extent, Offset, Run, slice, to_usize};
use crate::locate::Atlas;
use crate::locate::owners::visit_claims;
use crate::recovery::{Rating, Recoveries};
use crate::volume::{Entry, Event, Include, Kind, Volume, Walk};

/// Each takes some hundred bytes until its turn comes.
const MAX_MATCHES: usize = 1 << 16;

pub struct Joints {
    hits: BTreeMap<Offset, Hit>,
    /// The bytes of those matches. No other match starts in them.
    pub cover: Cover,
    /// Why some joints were not searched.
    pub gap: Option<String>,
}

struct Seeker<'a> {
    needle: &'a Needle,
    scope: &'a Scope<'a>,
    scratch: Scratch,
    holders: Holders<'a>,
    hits: BTreeMap<Offset, Hit>,
    covered: Vec<Extent>,
    gap: Option<String>,
}

impl Joints {
    pub fn of(
        atlas: &Atlas,
        recoveries: &Recoveries,
        needle: &Needle,
        scope: &Scope,
    ) -> Result<Self> {
        let mut seeker = Seeker {
            needle,
            scope,
            scratch: needle.scratch(),
            holders: Holders::new(atlas, recoveries),
            hits: BTreeMap::new(),
            covered: Vec::new(),
            gap: None,
        };
        for volume in &scope.volumes {
            let searched = seeker.in_volume(atlas, recoveries, volume);
            atlas.watch().proceed()?;
            if let Err(error) = searched {
                seeker
                    .gap
                    .get_or_insert(format!("the files of {}: {error:#}", volume.title()));
            }
        }
        Ok(Self {
            hits: seeker.hits,
            cover: Cover::of(seeker.covered),
            gap: seeker.gap,
        })
    }

    pub fn take_before(&mut self, offset: Offset) -> Option<Hit> {
        let first = self.hits.first_entry()?;
        (*first.key() < offset).then(|| first.remove())
    }
}

impl Seeker<'_> {
    fn in_volume(&mut self, atlas: &Atlas, recoveries: &Recoveries, volume: &Volume) -> Result<()> {
        let image_end = Offset(atlas.disk().image.size()?);
        visit_claims(volume, atlas.watch(), |claim| {
            self.note_if_cut(volume, &claim.chain.runs, image_end);
            if let Some(entry) = claim.entry {
                self.in_file(volume, claim.path, entry, &claim.chain.runs, false);
            }
        })?;
        if self.scope.file.as_ref().is_some_and(Entry::is_live) {
            return Ok(());
        }

        for remains in &recoveries.of(atlas, volume, &[])?.all {
            if remains.rating != Rating::Overwritten {
                self.in_file(volume, &remains.path, &remains.entry, &remains.runs, true);
            }
            self.in_name(volume, &remains.entry);
        }

        let mut walk = Walk::of_root(volume, Include::Live);
        while let Some(event) = walk.next() {
            atlas.watch().proceed()?;
            if let Event::Entry = event {
                self.in_name(volume, &walk.entry);
                if walk.entry.is_dir() {
                    walk.enter();
                }
            }
        }
        Ok(())
    }

    /// What a file or directory has past the end of a cut image cannot be searched.
    fn note_if_cut(&mut self, volume: &Volume, runs: &[Run], image_end: Offset) {
        let cover = &self.scope.cover;
        let is_missed = |run: &Run| {
            let last = volume.geometry.cluster_extent(run.last());
            let is_wanted = cover.touches(last) || cover.contains(image_end.back(1));
            last.start >= image_end && is_wanted
        };
        if self.gap.is_none() && runs.iter().any(is_missed) {
            self.gap = Some(format!(
                "the image ends at byte {image_end}, before its files do"
            ));
        }
    }

    fn in_name(&mut self, volume: &Volume, entry: &Entry) {
        /// Even, as the start of UTF-16 is, and no start of a sector.
        const ORIGIN: u64 = 2;

        if !entry.has_long_name || !self.needle.is_in_text(&entry.name, &mut self.scratch) {
            return;
        }
        let name = volume.name_extents(entry);
        let bytes = read(volume, &name);
        let all = self
            .needle
            .find_all(&bytes, ORIGIN, 0..bytes.len(), &mut self.scratch);

        for found in all {
            let pieces = slice(&name, found.range.start as u64, found.range.len() as u64);
            if let [first, _, ..] = pieces[..] {
                let (holder, _) = self.holders.at(first.start);
                self.keep(&found, &bytes, pieces, holder);
            }
        }
    }

    fn in_file(
        &mut self,
        volume: &Volume,
        path: &str,
        entry: &Entry,
        runs: &[Run],
        is_deleted: bool,
    ) {
        if runs.len() < 2 || entry.kind != Kind::File {
            return;
        }
        let extents = volume.content_in(entry, runs).extents;
        let margin = self.needle.reach as u64 + CONTEXT;

        let mut position = 0;
        for (index, extent) in extents
            .iter()
            .enumerate()
            .take(extents.len().saturating_sub(1))
        {
            position += extent.len;
            if !self.scope.cover.touches(*extent) {
                continue;
            }

            // A match that starts in an earlier fragment belongs to an earlier joint.
            let before = extent.len.min(margin);
            let pieces = slice(&extents[index..], extent.len - before, before + margin);
            let holder = Holder::of_file(volume, path, position - before, is_deleted);
            self.at_joint(volume, &pieces, &holder);
        }
    }

    /// The joint follows the first of the pieces, and `holder` is that of their first byte.
    fn at_joint(&mut self, volume: &Volume, pieces: &[Extent], holder: &Holder) {
        let bytes = read(volume, pieces);
        let origin = pieces[0].start;
        let joint = to_usize(pieces[0].len).min(bytes.len());
        let all = self
            .needle
            .find_all(&bytes, origin.0, 0..joint, &mut self.scratch);

        for found in all {
            let start = found.range.start as u64;
            let file_offset = holder.file_offset.map(|first| first + start);
            if found.range.end <= joint || (found.needs_file_start && file_offset != Some(0)) {
                continue;
            }
            let holder = Holder {
                file_offset,
                ..holder.clone()
            };
            let own_pieces = slice(pieces, start, found.range.len() as u64);
            self.keep(&found, &bytes, own_pieces, holder);
        }
    }

    /// `found` is a match in `bytes`, and lies in `pieces` on the disk.
    fn keep(&mut self, found: &Found, bytes: &[u8], pieces: Vec<Extent>, holder: Holder) {
        if self.hits.len() == MAX_MATCHES {
            self.gap
                .get_or_insert(format!("over {MAX_MATCHES} matches run across fragments"));
            return;
        }

        let (start, end) = (found.range.start, found.range.end);
        let offset = pieces[0].start;
        self.covered.extend(pieces);
        self.hits.entry(offset).or_insert(Hit {
            offset,
            term: found.term,
            encoding: found.encoding,
            bytes: bytes[start..end].to_vec(),
            before: bytes[start.saturating_sub(to_usize(CONTEXT))..start].to_vec(),
            after: bytes[end..bytes.len().min(end + to_usize(CONTEXT))].to_vec(),
            holder,
        });
    }
}

/// As far as they can be read. What cannot is reported by the sweep.
fn read(volume: &Volume, pieces: &[Extent]) -> Vec<u8> {
    let mut bytes = Vec::new();
    for &piece in pieces {
        let read = volume.peek(piece).unwrap_or_default();
        bytes.extend_from_slice(&read);
        if read.len() as u64 != piece.len {
            break;
        }
    }
    bytes
}
