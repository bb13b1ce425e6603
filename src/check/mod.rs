//! Is the disk sound? One fault gives one finding: what merely follows from it is left out.

mod copies;
mod directory;
pub mod expect;
pub mod profile;
mod tally;
mod tree;

use anyhow::Result;

use crate::base::code::{self, Code};
use crate::base::finding::Finding;
use crate::base::units::{Cluster, Extent, Offset, Run};
use crate::base::words::{counted, size};
use crate::disk::Disk;
use crate::image::{BULK, Effort, Integrity};
use crate::locate::Atlas;
use crate::recovery::Recoveries;
use crate::volume::{State, Usage, Volume};
use copies::{Comparison, Difference};
pub use tally::Counted;
use tally::Tally;

/// Every code that `check` can report.
pub fn all_codes() -> impl Iterator<Item = &'static Code> {
    let of_profiles = profile::ALL.iter().flat_map(|profile| profile.codes);
    code::CODES
        .iter()
        .chain(of_profiles)
        .chain(expect::CODES)
        .copied()
}

/// What was seen of a volume.
pub struct Survey {
    pub files: u64,
    pub directories: u64,
    pub usage: Usage,
}

/// What to check beyond the soundness of the disk.
pub struct Request<'a> {
    /// List every finding, however many there are of one code.
    pub list_all: bool,
    pub profiles: &'a [&'static profile::Profile],
    /// They apply to the first selected volume.
    pub expected: Option<&'a expect::Expectations>,
}

pub struct Checked {
    /// One for each selected volume, unless the wrapping broke off first.
    pub surveys: Vec<Survey>,
    /// The gravest first.
    pub findings: Vec<Counted>,
}

pub fn run(atlas: &Atlas, recoveries: &Recoveries, request: &Request) -> Result<Checked> {
    let disk = atlas.disk();
    let mut tally = Tally::new(request.list_all);
    let surveys = check_disk(atlas, &mut tally)?;
    let volumes = disk.volumes()?;
    for profile in request.profiles {
        tally.extend((profile.check)(disk)?);
    }
    if let (Some(expected), Some(volume), Some(survey)) =
        (request.expected, volumes.first(), surveys.first())
    {
        tally.extend(expect::check(
            atlas,
            recoveries,
            volume,
            survey.usage,
            expected,
        )?);
    }
    Ok(Checked {
        surveys,
        findings: tally.finish(),
    })
}

fn check_disk(atlas: &Atlas, tally: &mut Tally) -> Result<Vec<Survey>> {
    let disk = atlas.disk();
    let broken = unreadable_part(disk)?;
    let mut surveys = Vec::new();
    let checked = disk.audit().and_then(|findings| {
        tally.extend(findings);
        disk.volumes()?.into_iter().try_for_each(|volume| {
            check_volume(atlas, volume, tally).map(|survey| surveys.push(survey))
        })
    });
    // Fails if the file has shrunk meanwhile.
    disk.image.verify(Effort::Margin)?;
    // A wrapping that is cut short explains whatever could not be read, and whatever seems to end early.
    let Some(why) = broken else {
        return checked.map(|()| surveys);
    };
    tally.withdraw(|finding| {
        [
            &code::UNREADABLE,
            &code::IMAGE_TRUNCATED,
            &code::PARTITION_PAST_END,
        ]
        .contains(&finding.code)
    });
    tally.push(code::UNREADABLE.says(why));
    Ok(surveys)
}

/// Why the disk cannot be had whole from its wrapping. A raw image has nothing to fail, and is not read through.
fn unreadable_part(disk: &Disk) -> Result<Option<String>> {
    let (image, mut buffer, mut at) = (&disk.image, Vec::new(), Offset(0));
    if let Integrity::Failed(why) = image.verify(Effort::Whole)? {
        return Ok(Some(why));
    }
    let end = Offset(if image.layers().is_empty() {
        0
    } else {
        image.size()?
    });
    while at < end {
        let data = image.next_varied(at);
        if data == at
            && let Err(error) = image.read_bulk(Extent::new(at, BULK), &mut buffer)
        {
            return Ok(Some(format!("{error:#}")));
        }
        at = if data == at { at + BULK } else { data };
    }
    Ok(None)
}

fn check_volume(atlas: &Atlas, volume: &Volume, tally: &mut Tally) -> Result<Survey> {
    let mut own = tally.fresh();
    let copies = Comparison::new(volume);
    let (tree, ours, helpers) = std::thread::scope(|scope| {
        // Where no thread can be had, this one does all the work.
        let helper = std::thread::Builder::new().spawn_scoped(scope, || copies.work());
        let (tree, ours) = (tree::check(atlas, volume, &mut own), copies.work());
        (
            tree,
            ours,
            helper.map_or(Ok(None), |helper| {
                helper
                    .join()
                    .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            }),
        )
    });
    let (tree, difference) = (tree?, Difference::join(ours?, helpers?));

    let (mut usage, mut lost) = (Usage::default(), Lost::default());
    let (has_bitmap, mut unmarked) = (volume.format.bitmap(volume)?.is_some(), None);
    volume.scan_allocation_knowing(&|piece| copies.is_blank(piece), &mut |run, state| {
        usage.add(run, state);
        if state == State::Used {
            tree.claimed.gaps(run).for_each(|gap| lost.add(gap));
        } else if has_bitmap && let Some(cluster) = tree.claimed.first_present(run) {
            unmarked.get_or_insert((cluster, state, 0)).2 += tree.claimed.count_in(run);
        }
    })?;
    usage.doubtful = lost.clusters
        + tree.breaks
        + difference
            .as_ref()
            .map_or(0, |difference| difference.entries);
    let mut findings = volume.audit(usage)?;
    if let Some(difference) = difference {
        findings.push(difference.finding(atlas, volume)?);
    }
    if let Some((cluster, state, count)) = unmarked {
        let state = if state == State::Bad { "bad" } else { "free" };
        let message = format!(
            "holds cluster {cluster:#}, which is marked {state}; {} in all",
            counted(count, "such cluster")
        );
        let finding = code::BITMAP
            .at(volume.allocation_offset(cluster), message)
            .versus("in use", state)
            .of_cluster(cluster);
        findings.push(Finding {
            path: owner_path(atlas, volume, cluster)?,
            ..finding
        });
    }
    findings.extend(
        lost.finding(volume)
            .filter(|_| lost.clusters > tree.cut_off),
    );
    tally.extend(
        findings
            .into_iter()
            .map(|finding| finding.of_partition(volume.partition)),
    );
    tally.absorb(own, volume.partition);
    Ok(Survey {
        files: tree.files,
        directories: tree.directories,
        usage,
    })
}

#[derive(Default)]
struct Lost {
    first: Option<Cluster>,
    clusters: u64,
    runs: u64,
}

impl Lost {
    fn add(&mut self, run: Run) {
        self.first.get_or_insert(run.first);
        self.clusters += u64::from(run.count);
        self.runs += 1;
    }

    fn finding(&self, volume: &Volume) -> Option<Finding> {
        let (first, clusters) = (self.first?, counted(self.clusters, "cluster"));
        let (bytes, runs) = (
            size(self.clusters * volume.geometry.cluster_size()),
            counted(self.runs, "run"),
        );
        let message = format!(
            "no file owns {clusters} marked as used ({bytes} in {runs}), the first being {first:#}"
        );
        let finding = code::LOST_CLUSTERS.at(volume.allocation_offset(first), message);
        Some(
            finding
                .versus(
                    "an owner for every used cluster",
                    format!("{clusters} without"),
                )
                .of_cluster(first),
        )
    }
}

/// The path of whatever owns a cluster.
fn owner_path(atlas: &Atlas, volume: &Volume, cluster: Cluster) -> Result<Option<String>> {
    Ok(atlas
        .owner(volume, cluster)?
        .map(|owner| owner.node.shown().to_owned()))
}
