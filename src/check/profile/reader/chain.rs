//! Follows a chain by the rules of any reader.

use anyhow::Result;

use super::layout::Layout;
use crate::base::units::{Cluster, Extent, Run, to_u32, to_usize};
use crate::image::Image;

/// How much of the FAT is read at once.
const WINDOW: u64 = 4096;
/// The bytes that hold any one entry.
const WORD: usize = size_of::<u32>();

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Link {
    Next(u32),
    End,
    Broken,
}

/// How a reader takes the FAT.
pub trait Links {
    /// What `entry` means, which is stored for `cluster`. It has all its bits.
    fn link(&self, layout: &Layout, cluster: u32, entry: u32) -> Link;

    /// True if it reads a cluster that a directory entry names.
    fn admits(&self, layout: &Layout, cluster: u32) -> bool {
        layout.has(cluster)
    }
}

/// What the writer of a chain meant, even where the boot sector counts too few clusters for it.
pub struct Intended;

impl Links for Intended {
    fn link(&self, layout: &Layout, _cluster: u32, entry: u32) -> Link {
        let value = entry & layout.fs_type.mask();
        if self.admits(layout, value) {
            Link::Next(value)
        } else if value > layout.fs_type.bad_mark() {
            Link::End
        } else {
            Link::Broken
        }
    }

    fn admits(&self, layout: &Layout, cluster: u32) -> bool {
        layout.has(cluster) || (Cluster::FIRST.0..layout.fs_type.bad_mark()).contains(&cluster)
    }
}

/// Where a directory entry says that its data is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Placement {
    pub first: u32,
    /// In bytes. Of a directory, only if that is contiguous.
    pub size: u64,
    /// exFAT's NoFatChain.
    pub contiguous: bool,
}

impl Placement {
    pub fn chained(first: u32, size: u64) -> Self {
        Self {
            first,
            size,
            contiguous: false,
        }
    }
}

/// Why no more clusters follow.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    /// No more were asked for.
    Enough,
    /// The entry of this cluster ends the chain.
    End {
        cluster: u32,
        entry: u32,
    },
    Broken {
        cluster: u32,
        entry: u32,
    },
    /// The directory entry names a cluster that is not read.
    Outside(u32),
    Loop,
}

impl Stop {
    pub fn is_sound(self) -> bool {
        matches!(self, Self::Enough | Self::End { .. })
    }
}

pub struct Followed {
    pub runs: Vec<Run>,
    pub stop: Stop,
    /// How many entries of the FAT were read.
    pub steps: u64,
}

pub struct Fat<'a> {
    image: &'a Image,
    pub layout: &'a Layout,
    links: &'a dyn Links,
    window: Vec<u8>,
    /// Where `window` starts in the FAT.
    window_start: Option<u64>,
}

impl<'a> Fat<'a> {
    pub fn new(image: &'a Image, layout: &'a Layout, links: &'a dyn Links) -> Self {
        Self {
            image,
            layout,
            links,
            window: Vec::new(),
            window_start: None,
        }
    }

    /// With all its bits. One that lies past the FAT or out of reach is 0.
    pub fn entry(&mut self, cluster: u32) -> Result<u32> {
        let bits = self.layout.fs_type.entry_bits();
        let first_bit = u64::from(cluster) * bits;
        let byte = first_bit / 8;

        let window_start = byte - byte % WINDOW;
        if self.window_start != Some(window_start) {
            let wanted = self
                .layout
                .fat
                .skip(window_start)
                .take(WINDOW + WORD as u64);
            let reachable = wanted.take(self.layout.reach - wanted.start);
            self.window = self.image.read(reachable)?.into_owned();
            self.window.resize(to_usize(WINDOW) + WORD, 0);
            self.window_start = Some(window_start);
        }

        let stored = self.window[to_usize(byte - window_start)..].first_chunk();
        let word = u32::from_le_bytes(stored.copied().unwrap_or_default());
        Ok((word >> (first_bit % 8)) & to_u32((1 << bits) - 1))
    }

    /// The clusters for at most `bytes`, which is not 0.
    pub fn follow(&mut self, data: Placement, bytes: u64) -> Result<Followed> {
        if !self.links.admits(self.layout, data.first) {
            return Ok(Followed::without_fat(Vec::new(), Stop::Outside(data.first)));
        }
        if data.contiguous {
            return Ok(self.contiguous(data.first, bytes.min(data.size)));
        }

        let most = bytes.div_ceil(self.layout.cluster_size);
        let mut runs = Vec::new();
        let mut steps: u64 = 0;
        let mut cluster = data.first;
        // Brent's method: a loop comes back to the cluster that was met at the last power of 2.
        let mut landmark = cluster;

        let stop = loop {
            Run::new(Cluster(cluster), 1).append_to(&mut runs);
            if steps + 1 >= most {
                break Stop::Enough;
            }

            steps += 1;
            let entry = self.entry(cluster)?;
            match self.links.link(self.layout, cluster, entry) {
                Link::Next(next) if next == landmark => break Stop::Loop,
                Link::Next(next) => cluster = next,
                Link::End => break Stop::End { cluster, entry },
                Link::Broken => break Stop::Broken { cluster, entry },
            }
            if steps.is_power_of_two() {
                landmark = cluster;
            }
        };

        let stop = if overlap(&runs) { Stop::Loop } else { stop };
        Ok(Followed { runs, stop, steps })
    }

    fn contiguous(&self, first: u32, bytes: u64) -> Followed {
        let count = to_u32(bytes.div_ceil(self.layout.cluster_size));
        let last = first.saturating_add(count.saturating_sub(1));
        if !self.links.admits(self.layout, last) {
            return Followed::without_fat(Vec::new(), Stop::Outside(last));
        }
        Followed::without_fat(vec![Run::new(Cluster(first), count)], Stop::Enough)
    }

    /// The first of `extents` that does not lie whole within reach.
    pub fn first_out_of_reach(&self, extents: &[Extent]) -> Option<Extent> {
        let is_out = |extent: &Extent| extent.end() > self.layout.reach;
        extents.iter().copied().find(is_out)
    }
}

impl Followed {
    fn without_fat(runs: Vec<Run>, stop: Stop) -> Self {
        Self {
            runs,
            stop,
            steps: 0,
        }
    }
}

/// Finds a loop that was not followed far enough to be noticed on the way.
fn overlap(runs: &[Run]) -> bool {
    if runs.len() < 2 {
        return false;
    }
    let mut sorted = runs.to_vec();
    sorted.sort_unstable_by_key(|run| run.first);
    sorted.windows(2).any(|pair| pair[0].end() > pair[1].first)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::volume::FsType;
    use crate::volume::testing::Builder;

    fn follow(links: &[(u32, u32)], clusters: u64) -> Followed {
        let mut builder = Builder::new(FsType::Fat12);
        for &(cluster, value) in links {
            builder.link_in(0, cluster, value);
        }
        let volume = builder.open();
        let layout = Layout::of(&volume).unwrap();

        let bytes = clusters * layout.cluster_size;
        let mut fat = Fat::new(&volume.image, &layout, &Intended);
        fat.follow(Placement::chained(5, bytes), bytes).unwrap()
    }

    #[test]
    fn the_last_entry_is_read_only_if_more_is_wanted() {
        let (cluster, entry) = (6, 0);
        assert_eq!(follow(&[(5, 6)], 2).stop, Stop::Enough);
        assert_eq!(follow(&[(5, 6)], 3).stop, Stop::Broken { cluster, entry });
    }

    #[test]
    fn a_loop_is_found_however_little_of_it_is_followed() {
        let ring = [(5, 6), (6, 7), (7, 5)];
        assert_eq!(follow(&ring, 3).stop, Stop::Enough);
        assert_eq!(follow(&ring, 4).stop, Stop::Loop);
        assert!(follow(&ring, 1 << 30).steps < 10);
    }
}
