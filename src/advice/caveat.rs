//! The message for each caveat of an answer.

use super::finding::{self, sentence};
use super::salvage;
use crate::base::words::{counted, grouped, size, some_of};
use crate::locate::doubts::ChainDoubt;
use crate::locate::place::Place;
use crate::query::{Caveat, Inference};
use crate::scan::Gap;

/// How many other partitions are named.
const PARTITIONS_NAMED: usize = 16;
const OWNERS_NAMED: usize = 8;

/// `None` for a caveat that the answer itself spells out.
pub fn message(caveat: &Caveat) -> Option<String> {
    Some(match caveat {
        Caveat::DoubtfulFiles(count) => salvage::doubtful(*count),
        Caveat::Refuted => return None,
        Caveat::Aside(doubt) => return message(doubt),

        Caveat::OtherVolumes { reading, others } => {
            let others = some_of(others, PARTITIONS_NAMED);
            format!("reading {reading}; -p picks another FAT volume: {others}")
        }
        Caveat::DamagedVolume {
            reading,
            partition,
            fault,
        } => {
            format!("partition {partition} is a damaged FAT volume ({fault}); reading {reading}")
        }
        Caveat::DoubtfulGeometry(fault) => {
            format!("{}, so what is read is in doubt", sentence(fault))
        }
        Caveat::TableRulesSkipped => "--offset leaves the partition table out, \
                                      so the profile's rules for it are not applied"
            .to_owned(),

        Caveat::Inferred {
            path,
            deleted,
            inference,
        } => {
            let state = if *deleted {
                "is deleted"
            } else {
                "is listed by no live directory"
            };
            format!(
                "{path} {state}, so its clusters are inferred; {}",
                recovery(inference)
            )
        }
        Caveat::OwnerTaken { path } => format!("writing all of {path}, which owns that place"),
        Caveat::Twin { path, taken, other } => {
            let taken = Place::Entry(*taken);
            let other = Place::Entry(*other);
            format!("{path} is the name of two entries: this is {taken}, the other {other}")
        }
        Caveat::DoubtfulChain { path, doubt } => format!("{path}: {}", chain_doubt(*doubt)),
        Caveat::SharedCluster {
            cluster,
            paths,
            complete,
        } => {
            let rest = if *complete {
                ""
            } else {
                ", and maybe to more than could be followed"
            };
            format!(
                "cluster {cluster:#} belongs to {}{rest}",
                some_of(paths, OWNERS_NAMED)
            )
        }
        Caveat::Empty { path } => format!("{path} is empty: it has no clusters"),

        Caveat::Guess(finding) | Caveat::Oddity(finding) | Caveat::Damage(finding) => {
            sentence(finding)
        }
        Caveat::Incomplete {
            path,
            fault,
            given,
            size,
        } => {
            let amount = format!("wrote {} of {}", grouped(*given), counted(*size, "byte"));
            match fault {
                Some(fault) => format!("{path}: {}; {amount}", finding::message(fault)),
                None => format!("{path}: {amount}"),
            }
        }
        Caveat::Unreadable { why } => why.clone(),
        Caveat::ImageEnds(end) => {
            format!("the image ends at byte {end:#}, before all that was asked for")
        }
        Caveat::UsageUnknown { volume } => {
            format!("the usage of {volume} is unknown: its allocation table cannot be read whole")
        }
        Caveat::PictureIncomplete => {
            "the image ends inside an allocation table, so the picture is not whole".to_owned()
        }
        Caveat::PartitionsMissing(fault) => format!("partitions may be missing: {fault}"),
        Caveat::Unsized { path, inference } => format!(
            "no entry gives the size of {path}, so it is inferred; {}",
            recovery(inference)
        ),
        Caveat::NotAllSearched { why } => format!("a part was not searched: {why}"),
        Caveat::NotSearched(gap) => search_gap(gap),
        Caveat::NotAllRecovered(shortfall) => salvage::shortfall(shortfall),
        Caveat::LeftAlone { partition, holds } => format!(
            "partition {partition} holds {holds} and was left alone; -p {partition} searches it"
        ),
        Caveat::DataGone { entries } => salvage::gone(*entries),
        Caveat::NothingRecovered { unwanted: 0 } => {
            "no lost file was found; `extract` copies the files that are not lost".to_owned()
        }
        Caveat::NothingRecovered { unwanted } => format!(
            "--type leaves out all that was found: {}",
            counted(*unwanted, "file")
        ),
        Caveat::ChecksumUnreached(format) => {
            format!("the {format} checksum lies past what was unpacked; `check` verifies it")
        }
        Caveat::CorruptWrapping { disk, why } => {
            format!("{disk}: {why}, so what was read from it may be wrong")
        }
    })
}

/// `recovery is likely: its cluster is free`.
pub(super) fn recovery(inference: &Inference) -> String {
    format!(
        "recovery is {}: {}",
        inference.rating.name(),
        inference.reason
    )
}

pub(super) fn chain_doubt(doubt: ChainDoubt) -> String {
    match doubt {
        ChainDoubt::Shared(cluster) => {
            format!("cluster {cluster:#} has another owner too, which `check` names")
        }
        ChainDoubt::OtherCopy(copy) => {
            let number = copy + 1;
            format!("FAT {number} gives another chain; --fat {number} reads that")
        }
    }
}

fn search_gap(gap: &Gap) -> String {
    match gap {
        Gap::Unreadable { why } => format!("{why}; what cannot be read is passed over"),
        Gap::TooMuchUnreadable { stopped_at, bytes } => {
            format!(
                "stopped at byte {stopped_at} after {} that cannot be read",
                size(*bytes)
            )
        }
        Gap::TooManyVolumes { stopped_at, limit } => {
            format!("stopped at byte {stopped_at} after {limit} volumes")
        }
        Gap::Inference { why } => {
            format!("volumes without a boot sector were not looked for: {why}")
        }
        Gap::Directories { volume, why } => format!("{volume} was not searched: {why}"),
    }
}
