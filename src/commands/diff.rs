use crate::base::finding::Finding;
use std::path::Path;

use anyhow::Result;

use super::chosen_volume;
use crate::base::code;
use crate::diff::{against_directory, disks};
use crate::image::{Effort, Integrity};
use crate::locate::Atlas as Disk;
use crate::render::console::Console;
use crate::render::{diff, json};
use crate::report::diff::{Diff, KindCount};

pub enum Other<'a> {
    Disk(&'a Disk),
    Directory(&'a Path),
}

pub struct Options {
    pub content_only: bool,
    pub all: bool,
    pub json: bool,
}

pub fn run(console: &mut Console, disk: &Disk, other: Other, options: &Options) -> Result<()> {
    let (mut broken, mut several) = (Vec::new(), false);
    for side in [
        Some(disk),
        if let Other::Disk(other) = other {
            Some(other)
        } else {
            None
        },
    ]
    .into_iter()
    .flatten()
    {
        if let Integrity::Failed(why) = side.image.verify(Effort::Whole)? {
            broken.push(code::UNREADABLE.says(format!("{}: {why}", side.name)));
        }
        several |= side.volumes()?.len() > 1;
    }
    let mut comparison = match other {
        Other::Directory(directory) => {
            against_directory(disk, chosen_volume(console, disk)?, directory)?
        }
        Other::Disk(other) => {
            if options.content_only {
                for side in [disk, other] {
                    side.first_volume()?;
                    let hides_files = |finding: &Finding| {
                        finding.code == &code::BOOT_FIELD || finding.code == &code::PARTITION_TABLE
                    };
                    let unread = side.audit()?.into_iter().filter(hides_files);
                    broken.extend(unread.map(|finding| Finding {
                        message: format!("{}: {finding}, so not all is compared", side.name),
                        ..finding
                    }));
                }
            } else if !disk.has_structure()? && !other.has_structure()? {
                return Err(disk.why_no_volume());
            }
            disks([disk, other], options.content_only)?
        }
    };
    comparison.doubts.extend(broken);
    let groups = comparison.differences.chunk_by(|a, b| a.kind == b.kind);
    let report = Diff {
        identical: comparison.differences.is_empty() && comparison.doubts.is_empty(),
        content_only: options.content_only || matches!(other, Other::Directory(_)),
        summary: groups
            .map(|group| KindCount {
                kind: group[0].kind,
                count: group.len() as u64,
            })
            .collect(),
        time_shift: comparison.shift(),
        differences: &comparison.differences,
        findings: &comparison.doubts,
    };
    console.status = u8::from(!report.identical);
    if options.json {
        json::document(console, &report)
    } else {
        diff::show(console, &report, options.all, several)
    }?;
    comparison
        .doubts
        .iter()
        .try_for_each(|doubt| console.warn(doubt))
}
