//! Which of the common FAT drivers read the disk, and why the others do not.

use super::{Answer, Caveat, Inspection};
use crate::check::profile::reader::{Build, Judgement, Reader, Verdict};
use crate::disk::Disk;

pub struct Readers<'d> {
    pub disk: &'d Disk,
    /// FatFs was judged by the user's configuration.
    pub is_fatfs_configured: bool,
    pub rows: Vec<Row>,
}

pub struct Row {
    pub reader: Reader,
    /// Of the volumes that it goes for, the first of those on which it does worst.
    pub judgement: Judgement,
    /// The other partitions that it reads.
    pub also_reads: Vec<u32>,
}

impl Inspection {
    pub fn readers(&self, fatfs: &Build) -> Answer<Readers<'_>> {
        Answer::gather(|caveats| {
            let disk = self.disk();
            disk.require_structure()?;
            if disk.selection.offset.is_some() {
                caveats.push(Caveat::TableRulesSkipped);
            }

            let mut rows = Vec::new();
            for reader in Reader::ALL {
                let judgements = reader.judge(&self.atlas, fatfs)?;
                rows.push(Row::new(reader, judgements).ok_or_else(|| disk.why_no_volume())?);
            }

            if rows
                .iter()
                .any(|row| row.judgement.verdict() != Verdict::Reads)
            {
                caveats.push(Caveat::Refuted);
            }
            Ok(Readers {
                disk,
                is_fatfs_configured: fatfs.is_given,
                rows,
            })
        })
    }
}

impl Row {
    fn new(reader: Reader, mut judgements: Vec<Judgement>) -> Option<Self> {
        let worst = judgements.iter().map(Judgement::verdict).max()?;
        let index = judgements.iter().position(|each| each.verdict() == worst)?;
        let judgement = judgements.remove(index);

        let read = judgements
            .iter()
            .filter(|each| each.verdict() == Verdict::Reads);
        Some(Self {
            reader,
            judgement,
            also_reads: read.filter_map(|each| each.partition).collect(),
        })
    }
}
