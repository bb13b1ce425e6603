//! What is on a disk: its partitions, and each volume's layout and usage.

use anyhow::Result;

use super::choice::{geometry_doubts, table_guesses};
use super::{Answer, Caveat, Inspection};
use crate::base::finding::Finding;
use crate::disk::Disk;
use crate::partition::Partition;
use crate::volume::{Usage, Volume};

pub struct Overview<'d> {
    pub disk: &'d Disk,
    /// Of the unpacked disk, in bytes.
    pub size: u64,
    pub partitions: Vec<PartitionOverview<'d>>,
    pub volumes: Vec<VolumeOverview<'d>>,
    /// About the table, and about volumes that cannot be opened.
    pub findings: Vec<Finding>,
}

pub struct PartitionOverview<'d> {
    pub partition: &'d Partition,
    /// What was found in it, whatever its type says.
    pub content: Option<&'static str>,
}

pub struct VolumeOverview<'d> {
    pub volume: &'d Volume,
    /// The root directory's.
    pub label: Option<String>,
    /// `None` where the allocation table cannot be read whole.
    pub usage: Option<Usage>,
    /// Those that show without a walk of the directories.
    pub findings: Vec<Finding>,
}

impl Inspection {
    pub fn info(&self) -> Answer<Overview<'_>> {
        Answer::gather(|caveats| {
            let disk = self.disk();
            let volumes = disk.volumes()?;
            let has_table_to_show = !disk.table.parts.is_empty() && !disk.selection.picks_one();
            if volumes.is_empty() && !has_table_to_show {
                return Err(disk.why_no_volume().into());
            }

            for volume in &volumes {
                caveats.extend(volume.stand_in_cause().cloned().map(Caveat::Guess));
                caveats.extend(geometry_doubts(volume)?);
            }
            table_guesses(disk, caveats);

            let overview = Overview {
                disk,
                partitions: partitions_of(disk),
                size: disk.image.size()?,
                volumes: volumes.into_iter().map(survey).collect::<Result<_>>()?,
                findings: disk.audit()?,
            };

            for each in &overview.volumes {
                if each.usage.is_none() {
                    caveats.push(Caveat::UsageUnknown {
                        volume: each.volume.title(),
                    });
                }
            }
            // A limit was told when the disk was opened.
            if disk.table.limit_met.is_none() {
                caveats.extend(disk.table_fault().cloned().map(Caveat::PartitionsMissing));
            }
            Ok(overview)
        })
    }
}

fn partitions_of(disk: &Disk) -> Vec<PartitionOverview<'_>> {
    let overview = |partition| PartitionOverview {
        partition,
        content: disk.content_of(partition),
    };
    disk.table.partitions.iter().map(overview).collect()
}

fn survey(volume: &Volume) -> Result<VolumeOverview<'_>> {
    let usage = volume.usage()?;
    let is_whole = usage.known() == u64::from(volume.geometry.clusters);
    Ok(VolumeOverview {
        volume,
        label: volume.label().map(|entry| entry.name),
        usage: is_whole.then_some(usage),
        findings: volume.audit(usage)?,
    })
}
