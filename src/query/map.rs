//! The disk's layout, and a volume's clusters gathered into the cells of a picture.

use anyhow::Result;
use schemars::JsonSchema;
use serde::Serialize;

use crate::base::units::{Cluster, Extent, Offset, Run, to_u32, to_usize};
use crate::disk::Disk;
use crate::locate::owners::{Claim, visit_claims};
use crate::volume::{State, Volume};

const MOST_FRAGMENTED: usize = 10;

/// In rising order of interest: a cell shows the last of these that any of its clusters is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Shade {
    Unknown,
    Free,
    Used,
    Directory,
    Fragmented,
    Lost,
    Bad,
    Highlighted,
}

#[derive(Default, Serialize, JsonSchema)]
pub struct Counts {
    pub free: u64,
    /// By files in one piece.
    pub used: u64,
    pub directory: u64,
    pub fragmented: u64,
    pub lost: u64,
    pub bad: u64,
}

#[derive(Serialize, JsonSchema)]
pub struct Fragmented {
    pub path: String,
    pub fragments: u64,
    pub size: u64,
}

#[derive(Serialize, JsonSchema)]
pub struct Grid {
    pub partition: Option<u32>,
    pub offset: Offset,
    pub fs_type: crate::volume::FsType,
    pub clusters: u32,
    pub cluster_size: u64,
    pub clusters_per_cell: u32,
    pub counts: Counts,
    pub most_fragmented: Vec<Fragmented>,
    pub highlighted: Option<String>,
    /// The first starts at cluster 2.
    pub cells: Vec<Shade>,
}

#[derive(Serialize, JsonSchema)]
pub struct Stretch {
    pub name: String,
    pub offset: Offset,
    pub size: u64,
    /// `table`, `system`, `data`, `other` or `unused`.
    pub kind: &'static str,
}

impl Grid {
    /// `cells` is the most that the picture has room for.
    pub fn of(volume: &Volume, cells: u32, highlight: Option<(&str, &[Run])>) -> Result<Self> {
        let geometry = &volume.geometry;
        let per_cell = geometry.clusters.div_ceil(cells).max(1);
        let mut grid = Self {
            partition: volume.partition,
            offset: geometry.start,
            fs_type: geometry.fs_type,
            clusters: geometry.clusters,
            cluster_size: geometry.cluster_size(),
            clusters_per_cell: per_cell,
            counts: Counts::default(),
            most_fragmented: Vec::new(),
            highlighted: highlight.map(|(path, _)| path.to_owned()),
            cells: vec![Shade::Unknown; to_usize(geometry.clusters.div_ceil(per_cell))],
        };
        let claimed = visit_claims(
            volume,
            &Default::default(),
            |Claim { path, entry, chain }| {
                let (file, fragments) = (
                    entry.filter(|entry| !entry.is_dir()),
                    chain.runs.len() as u64,
                );
                let shade = if file.is_none() {
                    Shade::Directory
                } else if fragments > 1 {
                    Shade::Fragmented
                } else {
                    Shade::Used
                };
                chain.runs.iter().for_each(|&run| grid.paint(run, shade));
                let rank = grid
                    .most_fragmented
                    .partition_point(|known| known.fragments >= fragments);
                if let Some(file) = file.filter(|_| fragments > 1 && rank < MOST_FRAGMENTED) {
                    grid.most_fragmented.insert(
                        rank,
                        Fragmented {
                            path: path.to_owned(),
                            fragments,
                            size: file.size,
                        },
                    );
                    grid.most_fragmented.truncate(MOST_FRAGMENTED);
                }
                ()
            },
        )?;
        volume.scan_allocation(&mut |run, state| match state {
            State::Free => grid.paint(run, Shade::Free),
            State::Bad => grid.paint(run, Shade::Bad),
            State::Used => claimed
                .gaps(run)
                .for_each(|gap| grid.paint(gap, Shade::Lost)),
        })?;
        highlight
            .iter()
            .flat_map(|(_, runs)| *runs)
            .for_each(|&run| grid.paint(run, Shade::Highlighted));
        Ok(grid)
    }

    fn paint(&mut self, run: Run, shade: Shade) {
        let [first, last] = [run.first, run.last()]
            .map(|cluster| to_usize((cluster - Cluster::FIRST) / self.clusters_per_cell));
        self.cells
            .iter_mut()
            .take(last + 1)
            .skip(first)
            .for_each(|cell| *cell = shade.max(*cell));
        *match shade {
            Shade::Free => &mut self.counts.free,
            Shade::Used => &mut self.counts.used,
            Shade::Directory => &mut self.counts.directory,
            Shade::Fragmented => &mut self.counts.fragmented,
            Shade::Lost => &mut self.counts.lost,
            Shade::Bad => &mut self.counts.bad,
            Shade::Unknown | Shade::Highlighted => return,
        } += u64::from(run.count);
    }

    pub fn first_cluster_of(&self, cell: usize) -> Cluster {
        Cluster::FIRST + to_u32(cell as u64 * u64::from(self.clusters_per_cell))
    }
}

/// The whole disk in order, without gaps.
pub fn layout(disk: &Disk) -> Result<Vec<Stretch>> {
    let end = Offset(disk.image.size()?);
    let mut known: Vec<_> = disk
        .table
        .all_parts(&disk.image)?
        .iter()
        .map(|part| (part.extent, "partition table".to_owned(), "table"))
        .collect();
    for candidate in &disk.candidates {
        let (site, probe) = (candidate.site, disk.probe(candidate)?);
        let named = |what: &str| {
            site.partition.map_or(what.to_owned(), |index| {
                format!("partition {index}: {what}")
            })
        };
        let whole = Extent::between(site.start, site.limit.unwrap_or(end));
        match disk.volume_of(candidate)?.map(|volume| &volume.geometry) {
            Some(geometry) => known.extend([
                (
                    Extent::between(site.start, geometry.data_start.min(whole.end())),
                    named("boot sector and FATs"),
                    "system",
                ),
                (
                    Extent::between(
                        geometry.data_start,
                        geometry.extent().end().min(whole.end()),
                    ),
                    named(&format!("{} data", probe.describe())),
                    "data",
                ),
            ]),
            None => known.push((whole, named(probe.describe()), "other")),
        }
    }
    known.extend(disk.table.is_iso.then(|| {
        (
            Extent::between(Offset(0), end),
            "ISO 9660".to_owned(),
            "other",
        )
    }));
    let edges = known
        .iter()
        .flat_map(|(extent, _, _)| [extent.start, extent.end()]);
    let mut edges: Vec<_> = edges
        .filter(|&edge| edge <= end)
        .chain([Offset(0), end])
        .collect();
    edges.sort_unstable();
    edges.dedup();
    let mut stretches = Vec::<Stretch>::new();
    for (offset, size) in edges.windows(2).map(|pair| (pair[0], pair[1] - pair[0])) {
        // Of things that lie inside one another, as in a hybrid ISO, the innermost shows.
        let inner = known
            .iter()
            .filter(|(extent, _, _)| extent.contains(offset))
            .min_by_key(|(extent, _, _)| extent.len);
        let (name, kind) = inner.map_or(("unused", "unused"), |(_, name, kind)| (name, kind));
        match stretches.last_mut() {
            Some(last) if last.name == name => last.size += size,
            _ => stretches.push(Stretch {
                name: name.to_owned(),
                offset,
                size,
                kind,
            }),
        }
    }
    Ok(stretches)
}
