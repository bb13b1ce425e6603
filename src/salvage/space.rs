//! The clusters of one grid that are still to be explained, and what is known of each.

use std::collections::BTreeSet;
use std::io::{self, Read};

use super::grid::{Grid, SECTOR};
use super::survey::Survey;
use crate::base::cluster_set::ClusterSet;
use crate::base::units::{Cluster, Extent, Run, is_zero};
use crate::image::{Buffer, Image};

pub struct Space<'d> {
    pub image: &'d Image,
    pub grid: Grid,
    /// Those of live files, of directories, and of the files settled so far.
    taken: ClusterSet,
    /// Those at which some file is known to start, settled or not. No other file runs through one.
    starts: ClusterSet,
    pub blank: ClusterSet,
    /// Those that start with text.
    pub text: ClusterSet,
    /// Those that come right after something else, as an allocator's next choice does.
    openings: BTreeSet<Cluster>,
}

impl<'d> Space<'d> {
    pub fn new(image: &'d Image, grid: Grid, survey: &Survey, taken: &[Extent]) -> Self {
        let mut space = Self {
            image,
            grid,
            taken: ClusterSet::default(),
            starts: ClusterSet::default(),
            blank: survey
                .blank
                .iter()
                .map(|&extent| grid.within(extent))
                .collect(),
            text: ClusterSet::default(),
            openings: BTreeSet::from([Cluster::FIRST]),
        };

        for &extent in &survey.text {
            // A cluster counts by its first sector.
            let starts_inside = grid.starting_in(extent);
            if starts_inside.count > 0 {
                space.text.insert(starts_inside);
                space
                    .openings
                    .extend([starts_inside.first, starts_inside.end()]);
            }
        }
        for &extent in &survey.blank {
            space.openings.insert(grid.touching(extent).end());
        }
        for &extent in &survey.directories {
            space.take(&[grid.starting_in(extent)]);
        }
        for &extent in taken {
            space.take(&[grid.touching(extent)]);
        }
        space
    }

    pub fn take(&mut self, runs: &[Run]) {
        for &run in runs.iter().filter(|run| run.count > 0) {
            self.taken.insert(run);
            self.openings.insert(run.end());
            while let Some(&covered) = self.openings.range(run.first..run.end()).next() {
                self.openings.remove(&covered);
            }
        }
    }

    pub fn mark_start(&mut self, cluster: Cluster) {
        self.starts.insert(Run::new(cluster, 1));
    }

    pub fn unmark_start(&mut self, cluster: Cluster) {
        self.starts.remove(Run::new(cluster, 1));
    }

    pub fn is_start(&self, cluster: Cluster) -> bool {
        self.starts.contains(cluster)
    }

    pub fn is_free(&self, cluster: Cluster) -> bool {
        self.grid.all().contains(cluster) && !self.taken.contains(cluster)
    }

    pub fn are_free(&self, runs: &[Run]) -> bool {
        let is_free = |&run: &Run| {
            run.end() <= self.grid.all().end() && self.taken.first_present(run).is_none()
        };
        runs.iter().all(is_free)
    }

    /// The free clusters from `first` on: where an allocator would have put a file.
    pub fn onward(&self, first: Cluster) -> impl Iterator<Item = Cluster> {
        let mut next = Some(first);
        std::iter::from_fn(move || {
            let cluster = self.next_free(next?);
            next = cluster.map(|cluster| cluster + 1);
            cluster
        })
    }

    /// The first free cluster from `from` on.
    pub fn next_free(&self, from: Cluster) -> Option<Cluster> {
        self.first_outside(&self.taken, from)
    }

    /// The first from `from` on that could go on with some file's data.
    pub fn next_with_data(&self, mut from: Cluster) -> Option<Cluster> {
        loop {
            let free = self.next_free(from)?;
            from = self.first_outside(&self.blank, free)?;
            if from == free {
                if !self.is_start(free) {
                    return Some(free);
                }
                from = free + 1;
            }
        }
    }

    /// The same among the clusters that come right after something else.
    pub fn next_opening(&self, from: Cluster) -> Option<Cluster> {
        let has_data = |&cluster: &Cluster| {
            self.is_free(cluster) && !self.blank.contains(cluster) && !self.is_start(cluster)
        };
        self.openings.range(from..).copied().find(has_data)
    }

    pub fn is_opening(&self, cluster: Cluster) -> bool {
        self.openings.contains(&cluster)
    }

    /// True if something else follows this cluster, so that a file would have had to jump.
    pub fn is_dead_end(&self, cluster: Cluster) -> bool {
        let next = cluster + 1;
        !self.is_free(next)
            || self.is_start(next)
            || self.blank.contains(next)
            || self.text.contains(next) != self.text.contains(cluster)
    }

    fn first_outside(&self, set: &ClusterSet, from: Cluster) -> Option<Cluster> {
        set.first_absent(Run::between(from, self.grid.all().end()))
    }

    /// Fewer bytes where the image ends, and none where it cannot be read.
    pub fn read<'b>(&self, run: Run, buffer: &'b mut Buffer) -> &'b [u8] {
        self.image
            .read_bulk(self.grid.extent(run), buffer)
            .unwrap_or_default()
    }

    /// True if data stop `len` bytes into the runs, and zeros fill the sector, as most writers have
    /// it.
    pub fn is_padded_after(&self, runs: &[Run], len: u64) -> bool {
        /// Fewer zeros are chance too often.
        const LEAST_PADDING: u64 = 2;

        let padding = len.next_multiple_of(SECTOR) - len;
        let extents = self.grid.extents(runs, len + padding);
        let Some(last) = extents.last().filter(|_| padding >= LEAST_PADDING) else {
            return false;
        };

        let from_last_byte = last.skip(last.len.saturating_sub(padding + 1));
        let bytes = self.image.peek(from_last_byte).unwrap_or_default();
        bytes
            .split_first()
            .is_some_and(|(&last_byte, rest)| last_byte != 0 && is_zero(rest))
    }

    /// The bytes from `skip` bytes into `first` on, through the free clusters after it.
    pub fn reader(&self, first: Cluster, skip: u64) -> impl Read {
        OnwardReader {
            space: self,
            rest: self.grid.extent(Run::new(first, 1)).skip(skip),
            cluster: first,
        }
    }
}

struct OnwardReader<'s, 'd> {
    space: &'s Space<'d>,
    cluster: Cluster,
    /// What is left of that cluster.
    rest: Extent,
}

impl Read for OnwardReader<'_, '_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.rest.len == 0 {
            let Some(next) = self.space.next_free(self.cluster + 1) else {
                return Ok(0);
            };
            self.cluster = next;
            self.rest = self.space.grid.extent(Run::new(next, 1));
        }

        let mut piece = Buffer::default();
        let wanted = self.rest.take(buffer.len() as u64);
        let bytes = self
            .space
            .image
            .read_bulk(wanted, &mut piece)
            .map_err(io::Error::other)?;
        buffer[..bytes.len()].copy_from_slice(bytes);
        self.rest = self.rest.skip(bytes.len() as u64);
        Ok(bytes.len())
    }
}
