//! The matches that run from one fragment of a file into the next.

use std::collections::BTreeMap;

use anyhow::Result;

use super::holders::Holder;
use super::needle::{Needle, Scratch};
use super::{CONTEXT, Hit, Scope};
use crate::base::cover::Cover;
use crate::base::units::{Extent, Offset, Run, slice, to_usize};
use crate::locate::Atlas;
use crate::locate::owners::visit_claims;
use crate::recovery::{Rating, Recoveries};
use crate::volume::{Entry, Kind, Volume};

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
        visit_claims(volume, atlas.watch(), |claim| {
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
        }
        Ok(())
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
        let mut bytes = Vec::new();
        for &piece in pieces {
            // What cannot be read is reported by the sweep.
            let read = volume.peek(piece).unwrap_or_default();
            bytes.extend_from_slice(&read);
            if read.len() as u64 != piece.len {
                break;
            }
        }

        let origin = pieces[0].start;
        let joint = to_usize(pieces[0].len).min(bytes.len());
        for found in self
            .needle
            .find_all(&bytes, origin.0, 0..joint, &mut self.scratch)
        {
            let (start, end) = (found.range.start, found.range.end);
            let file_offset = holder.file_offset.map(|first| first + start as u64);
            if end <= joint || (found.needs_file_start && file_offset != Some(0)) {
                continue;
            }
            if self.hits.len() == MAX_MATCHES {
                self.gap
                    .get_or_insert(format!("over {MAX_MATCHES} matches run across fragments"));
                return;
            }

            let offset = origin + start as u64;
            self.covered
                .extend(slice(pieces, start as u64, found.range.len() as u64));
            self.hits.entry(offset).or_insert(Hit {
                offset,
                term: found.term,
                encoding: found.encoding,
                bytes: bytes[start..end].to_vec(),
                before: bytes[start.saturating_sub(to_usize(CONTEXT))..start].to_vec(),
                after: bytes[end..bytes.len().min(end + to_usize(CONTEXT))].to_vec(),
                holder: Holder {
                    file_offset,
                    ..holder.clone()
                },
            });
        }
    }
}
