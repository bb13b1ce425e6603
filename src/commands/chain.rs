use anyhow::{Result, bail};

use super::{tell_inference, volume_for};
use crate::base::Absent;
use crate::base::units::{Cluster, cluster_count};
use crate::base::words::counted;
use crate::locate::Atlas as Disk;
use crate::locate::place::{Bare, Place};
use crate::locate::resolve;
use crate::query::target::{Prefer, Target};
use crate::recovery::Remains;
use crate::render::chain::{self, ChainTable};
use crate::render::console::Console;
use crate::render::json::Stream;
use crate::report::chain::{ChainLink, ChainSummary, RunInfo, end_name};
use crate::volume::{Chain, End, Node, Volume};

/// A chain up to this long has a row for every cluster.
const UNFOLDED: u64 = 24;

pub struct Options<'a> {
    pub place: &'a str,
    pub all: bool,
    pub prefer: Prefer,
    pub json: bool,
}

/// A chain, or the part of one that starts `skipped` clusters into its owner.
struct Subject {
    chain: Chain,
    owner: Option<Node>,
    skipped: u64,
}

pub fn run(console: &mut Console, disk: &Disk, options: &Options) -> Result<()> {
    let place = Place::parse(options.place, Bare::Cluster)?;
    let volume = volume_for(console, disk, &place)?;
    let cluster = resolve::cluster(disk, volume, &place)?;
    let target = cluster
        .is_none()
        .then(|| Target::find(disk, volume, &place, options.prefer))
        .transpose()?;
    let subject = match &target {
        Some(target) => from_target(volume, target)?,
        None => from_cluster(disk, volume, cluster.unwrap_or_default())?,
    };
    let summary = match target.as_ref().and_then(Target::remains) {
        Some(remains) => summarise_remains(volume, remains),
        None => summarise(volume, &subject)?,
    };
    console.status = u8::from(!summary.findings.is_empty());
    target
        .iter()
        .try_for_each(|target| tell_inference(console, target))?;
    if options.json {
        let mut stream = Stream::begin::<RunInfo>(console);
        subject
            .chain
            .runs
            .iter()
            .try_for_each(|&run| stream.item(console, &RunInfo::new(volume, run)))?;
        stream.end(console, &summary)?;
    } else {
        rows(console, volume, &subject, options.all)?;
        chain::summary(console, &summary)?;
    }
    summary
        .findings
        .iter()
        .try_for_each(|fault| console.warn(fault))
}

fn from_cluster(disk: &Disk, volume: &Volume, cluster: Cluster) -> Result<Subject> {
    let Some(owner) = disk.owner(volume, cluster)? else {
        return Ok(Subject {
            chain: volume.chain_from(cluster)?,
            owner: None,
            skipped: 0,
        });
    };
    let chain = match volume.chain_of_node(&owner.node)? {
        Some(whole) if whole.unlinked => Chain {
            runs: vec![owner.run],
            ..whole
        },
        _ => volume.chain_from(cluster)?,
    };
    Ok(Subject {
        chain,
        owner: Some(owner.node.clone()),
        skipped: owner.index,
    })
}

fn from_target(volume: &Volume, target: &Target) -> Result<Subject> {
    let Some(chain) = target.chain(volume)? else {
        let width = volume.geometry.fs_type.name();
        bail!(Absent(format!(
            "the root directory of {width} has a region of its own and no chain; try `hexdump` on root"
        )));
    };
    Ok(Subject {
        chain,
        owner: Some(target.node.clone()),
        skipped: 0,
    })
}

fn summarise_remains<'a>(volume: &Volume, remains: &'a Remains) -> ChainSummary<'a> {
    let (clusters, size) = (
        cluster_count(&remains.runs),
        Some(remains.entry.size).filter(|_| !remains.entry.is_dir()),
    );
    ChainSummary {
        clusters,
        fragments: remains.runs.len() as u64,
        end: if remains.recorded || clusters == 0 {
            "end-of-chain"
        } else {
            "free"
        },
        path: Some(remains.path.clone()),
        size,
        fits_size: size.map(|size| volume.geometry.clusters_for(size) == clusters),
        fat_chain: remains.recorded && !remains.entry.contiguous,
        findings: Vec::new(),
        recovery: Some(remains.into()),
        end_text: if remains.recorded {
            "its clusters are still on record"
        } else {
            "its chain is gone; these clusters are inferred"
        }
        .to_owned(),
        fit_text: size.map(|size| counted(size, "byte")),
    }
}

fn summarise(
    volume: &Volume,
    Subject {
        chain,
        owner,
        skipped,
    }: &Subject,
) -> Result<ChainSummary<'static>> {
    let entry = owner.as_ref().and_then(|node| node.entry.as_ref());
    let broken = volume.break_in(
        chain,
        entry.map_or(volume.geometry.start, |entry| entry.offset),
    );
    let size = entry
        .filter(|entry| entry.sized)
        .map(|entry| entry.stored_size);
    let (needed, has) = (
        volume.geometry.clusters_for(size.unwrap_or(0)),
        skipped + chain.clusters(),
    );
    let fit_text = size.map(|size| {
        let verdict = match has.cmp(&needed) {
            std::cmp::Ordering::Equal => format!(
                "fits, with {} of slack",
                counted(has * volume.geometry.cluster_size() - size, "byte")
            ),
            std::cmp::Ordering::Less => format!("is {} short", counted(needed - has, "cluster")),
            std::cmp::Ordering::Greater => {
                format!("is {} too long", counted(has - needed, "cluster"))
            }
        };
        let earlier = if *skipped > 0 {
            format!(", with the {} before these,", counted(*skipped, "cluster"))
        } else {
            String::new()
        };
        format!("{}: the chain{earlier} {verdict}", counted(size, "byte"))
    });
    let end_text = match &broken {
        Some(fault) => crate::advice::finding::message(fault).into_owned(),
        None if chain.unlinked => {
            "there is no FAT chain: the entry says that the clusters are consecutive".to_owned()
        }
        None if chain.runs.is_empty() => {
            "there is no chain: the entry has no first cluster".to_owned()
        }
        None => "an end-of-chain mark".to_owned(),
    };
    let fault = match (broken, entry) {
        (None, Some(entry)) => volume.fault_of(entry, &volume.chain_of(entry)?),
        (broken, _) => broken,
    };
    let whole = owner.as_ref().filter(|_| *skipped == 0);
    let fault = fault.or(volume.missing_data(whole.unwrap_or(&Node::root()), chain)?);
    Ok(ChainSummary {
        clusters: chain.clusters(),
        fragments: chain.runs.len() as u64,
        end: end_name(chain.end),
        path: owner.as_ref().map(|node| node.shown().to_owned()),
        size,
        fits_size: size.map(|_| has == needed),
        fat_chain: !chain.unlinked,
        findings: fault
            .into_iter()
            .map(|fault| {
                if let Some(node) = owner {
                    fault.of_path(&node.path)
                } else {
                    fault
                }
            })
            .collect(),
        recovery: None,
        end_text,
        fit_text,
    })
}

fn rows(console: &mut Console, volume: &Volume, subject: &Subject, all: bool) -> Result<()> {
    let chain = &subject.chain;
    let stop = if let End::Free(cluster) | End::Bad(cluster) | End::Cut(cluster) = chain.end {
        Some(cluster)
    } else {
        None
    };
    let Some(highest) = chain.runs.iter().map(|run| run.last()).chain(stop).max() else {
        return Ok(());
    };
    let link = |index, cluster| {
        let mut link = ChainLink::read(volume, index, cluster)?;
        if chain.unlinked {
            (link.meaning, link.sound) = ("not used".to_owned(), true);
        } else if matches!(chain.end, End::Loop(_)) && Some(cluster) == chain.last() {
            (link.meaning, link.sound) = (link.meaning.replace("next", "loop"), false);
        }
        anyhow::Ok(link)
    };
    let table = ChainTable::begin(
        console,
        &link(Some(subject.skipped + chain.clusters()), highest)?,
    )?;
    let (folding, mut before) = (!all && chain.clusters() > UNFOLDED, subject.skipped);
    for run in &chain.runs {
        let mut at = 0;
        while at < run.count {
            table.row(
                console,
                &link(Some(before + u64::from(at) + 1), run.first + at)?,
            )?;
            at += 1;
            if folding && at == 1 && run.count > 3 {
                table.fold(console, run.count - 2)?;
                at = run.count - 1;
            }
        }
        before += u64::from(run.count);
    }
    stop.map_or(Ok(()), |cluster| table.row(console, &link(None, cluster)?))
}
