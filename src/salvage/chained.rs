//! A file whose chain is sound, so that all that can be unknown is its length.

use anyhow::Result;

use super::allowance::Allowance;
use super::find::{Doubt, Evidence, Find, Origin, Source, Standing};
use super::grid::Grid;
use super::lines::text_ending;
use super::space::Space;
use super::survey::Survey;
use super::trial::{Trial, clusters_of};
use crate::base::units::{Cluster, Run, cluster_count};
use crate::content::{Format, Verdict, text};
use crate::image::Buffer;
use crate::locate::Atlas;
use crate::locate::owners::visit_claims;
use crate::scan::lost_chains;
use crate::volume::{Chain, End, Kind, Volume};

/// How much of a chain is its file.
pub struct Measure {
    pub len: u64,
    pub extension: Option<&'static str>,
    pub standing: Standing,
}

impl Measure {
    /// By the content of `runs`, of which there is at least one.
    pub fn of(space: &Space, runs: &[Run], reaches_end_mark: bool, allowance: &Allowance) -> Self {
        let mut measure = Self {
            len: cluster_count(runs) * space.grid.cluster_size,
            extension: None,
            standing: Standing::Doubtful(Doubt::LengthUnknown),
        };

        let mut buffer = Buffer::default();
        let head = space.read(Run::new(runs[0].first, 1), &mut buffer);
        if let Some(format) = Format::starting(head) {
            let trial = Trial::along(space, (format.judge)(), clusters_of(runs), allowance);
            measure.cut_by(&trial, space, runs);
        } else if let Some((len, is_sure)) = text_ending(space, runs) {
            measure.len = len;
            measure.extension = Some(text::extension(head));
            if is_sure && reaches_end_mark {
                measure.standing = Standing::Whole(Evidence::Lines);
            }
        }
        measure
    }

    fn cut_by(&mut self, trial: &Trial, space: &Space, runs: &[Run]) {
        self.extension = Some(trial.extension);
        let Verdict::Complete { len, proof } = trial.verdict else {
            self.standing = Standing::Doubtful(Doubt::BreaksOff {
                proven: trial.proven,
            });
            return;
        };

        // A chain that goes on has more than this content: a trailer, or room that was set aside.
        if trial.runs == runs || space.is_padded_after(runs, len) {
            self.len = len;
            self.standing = Standing::Whole(Evidence::Content(proof));
        }
    }
}

/// The file whose chain has this cluster, if that chain has no entry, or one that gives no size.
pub fn unsized_file(atlas: &Atlas, volume: &Volume, cluster: Cluster) -> Result<Option<Find>> {
    let Some((chain, origin)) = unsized_chain(atlas, volume, cluster)? else {
        return Ok(None);
    };

    let grid = Grid::of_volume(&volume.geometry, volume.geometry.extent().end());
    let space = Space::new(&volume.image, grid, &Survey::default(), &[]);
    let measure = Measure::of(
        &space,
        &chain.runs,
        chain.end == End::Mark,
        &Allowance::of(u64::MAX),
    );
    Ok(Some(Find {
        extents: grid.extents(&chain.runs, measure.len),
        extension: measure.extension,
        source: if origin.is_some() {
            Source::LiveEntry
        } else {
            Source::LostChain
        },
        origin,
        partition: volume.partition,
        standing: measure.standing,
    }))
}

fn unsized_chain(
    atlas: &Atlas,
    volume: &Volume,
    cluster: Cluster,
) -> Result<Option<(Chain, Option<Origin>)>> {
    if let Some(owner) = atlas.owner(volume, cluster)? {
        let entry = owner.node.entry.as_ref();
        let Some(entry) = entry.filter(|entry| entry.kind == Kind::File && entry.size == 0) else {
            return Ok(None);
        };
        return Ok(Some((
            volume.chain_of(entry)?,
            Some(Origin::of(&owner.node.path, entry)),
        )));
    }

    let owned = visit_claims(volume, atlas.watch(), |_| {})?;
    let mut lost = lost_chains(volume, &owned, atlas.watch())?.into_iter();
    let chain = lost.find(|chain| chain.runs.iter().any(|run| run.contains(cluster)));
    let of_a_file = chain.filter(|chain| !volume.holds_directory(chain.runs[0].first));
    Ok(of_a_file.map(|chain| (chain, None)))
}
