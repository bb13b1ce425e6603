//! Does the volume hold what it is expected to?

mod file;

use anyhow::Result;
use sha2::{Digest, Sha256};

use crate::base::advice::Advice;
use crate::base::code::codes;
use crate::base::finding::Finding;
use crate::base::units::is_zero;
use crate::base::words::{counted, exact_size, joined, some_of};
use crate::locate::Atlas;
use crate::recovery::{Recoveries, Remains};
use crate::volume::FileReader;
use crate::volume::{Entry, Node, Usage, Volume};
pub use file::Expectations;
use file::FileRule;

codes! {
    FS_TYPE: Error "expect-fs-type", "The file system is not the one expected.", "Whoever relies on the expectation.";
    LABEL: Error "expect-label", "The root directory's label is not the one expected.", "Whoever mounts by that label.";
    MIN_FREE: Error "expect-min-free", "There is less free space than expected.", "Whatever is to be written there later.";
    MISSING: Error "expect-missing", "An expected file is not there.", "Whatever reads that file.";
    SIZE: Error "expect-size", "A file has another size than expected, or is over its limit.", "Whatever reads that file.";
    SHA256: Error "expect-sha256", "A file has other bytes than expected.", "Whatever reads that file.";
    CONTIGUOUS: Error "expect-contiguous", "A file is fragmented where it should not be, or the reverse.",
        "Loaders that read it as one run of sectors.";
    ABSENT: Error "expect-absent", "A file that must be absent is there, or a deleted copy can be recovered.",
        "Anyone who gets the image can read it.";
}

pub fn check(
    atlas: &Atlas,
    recoveries: &Recoveries,
    volume: &Volume,
    usage: Usage,
    expected: &Expectations,
) -> Result<Vec<Finding>> {
    let (mut findings, geometry) = (Vec::new(), &volume.geometry);
    let (name, label) = (geometry.fs_type.name(), volume.label());
    if let Some(due) = expected
        .fs_type
        .as_ref()
        .map(|name| name.0.as_str())
        .filter(|&due| due != name)
    {
        findings.push(
            FS_TYPE
                .at(
                    geometry.start,
                    format!("the volume is {name}, where {due} is expected"),
                )
                .versus(due, name),
        );
    }
    let (at, label) = label.map_or((geometry.start, String::new()), |entry| {
        (entry.offset, entry.name)
    });
    if let Some(due) = expected
        .label
        .as_deref()
        .map(str::trim_end)
        .filter(|&due| due != label)
    {
        findings.push(
            LABEL
                .at(
                    at,
                    format!("the label is \"{label}\", where \"{due}\" is expected"),
                )
                .versus(due, label),
        );
    }
    let free = usage.free * geometry.cluster_size();
    if let Some(due) = expected
        .min_free
        .map(|size| size.0)
        .filter(|&due| due > free)
    {
        let message = format!(
            "free space is {}, where at least {} is expected",
            exact_size(free),
            exact_size(due)
        );
        findings.push(MIN_FREE.says(message).versus(due, free));
    }
    let recovery = expected
        .files
        .iter()
        .any(|rule| rule.get_ref().absent)
        .then(|| recoveries.of(atlas, volume, &[]))
        .transpose()?;
    for rule in expected.files.iter().map(|rule| rule.get_ref()) {
        let copies = recovery
            .iter()
            .filter(|_| rule.absent)
            .flat_map(|recovery| recovery.with_path(volume, &rule.path));
        findings.extend(
            copies
                .filter_map(|remains| leftover(atlas, volume, remains).transpose())
                .collect::<Result<Vec<_>>>()?,
        );
        match volume.find(&rule.path).map(|trail| trail.node) {
            Ok(Node {
                path,
                entry: Some(entry),
            }) => findings.extend(
                file_faults(volume, &entry, rule)?
                    .into_iter()
                    .map(|fault| fault.of_path(&path)),
            ),
            Err(why) if !rule.absent => findings.push(
                MISSING
                    .says(why.to_string())
                    .advising(Advice::AboutPath(why.hint))
                    .versus("a file", "none")
                    .of_path(&rule.path),
            ),
            _ => {}
        }
    }
    Ok(findings
        .into_iter()
        .map(|finding| finding.of_partition(volume.partition))
        .collect())
}

/// A deleted copy counts while any of its clusters is free and not wiped, whatever its rating.
fn leftover(atlas: &Atlas, volume: &Volume, remains: &Remains) -> Result<Option<Finding>> {
    let live = atlas.owners(volume)?;
    let mut unowned = remains
        .runs
        .iter()
        .flat_map(|run| run.clusters())
        .filter(|&cluster| !live.is_owned(cluster).unwrap_or(false));
    let holds_data = unowned.any(|cluster| {
        !volume
            .read(volume.geometry.cluster_extent(cluster))
            .is_ok_and(|bytes| is_zero(&bytes))
    });
    Ok(holds_data.then(|| {
        let message = format!(
            "is deleted, but `cat` can still read it as entry:{} ({}); build the image without it",
            remains.entry.offset,
            remains.rating.name()
        );
        ABSENT
            .at(remains.entry.offset, message)
            .versus("absent", "a deleted copy")
            .of_path(&remains.path)
    }))
}

fn file_faults(volume: &Volume, entry: &Entry, rule: &FileRule) -> Result<Vec<Finding>> {
    let (at, mut findings) = (entry.offset, Vec::new());
    if rule.absent {
        return Ok(vec![
            ABSENT
                .at(at, "is there, and is expected to be absent")
                .versus("absent", "present"),
        ]);
    }
    if entry.is_dir() && (rule.size.or(rule.max_size).is_some() || rule.sha256.is_some()) {
        return Ok(vec![
            MISSING
                .at(at, "is a directory, where a file is expected")
                .versus("a file", "a directory"),
        ]);
    }
    let exact = rule
        .size
        .filter(|due| due.0 != entry.size)
        .map(|due| ("", due.0));
    if let Some((bound, due)) = exact.or(rule
        .max_size
        .filter(|most| most.0 < entry.size)
        .map(|most| ("at most ", most.0)))
    {
        let message = format!(
            "has {}, where {bound}{} is expected",
            counted(entry.size, "byte"),
            counted(due, "byte")
        );
        findings.push(
            SIZE.at(at, message)
                .versus(format!("{bound}{due}"), entry.size),
        );
    }
    if let Some(due) = &rule.sha256 {
        let mut hasher = Sha256::new();
        let mut reader = FileReader::new(volume, volume.content(entry)?);
        while let Some(bytes) = reader.next_piece() {
            hasher.update(bytes);
        }
        let fault = reader.into_fault();
        let found = joined(
            hasher.finalize().iter().map(|byte| format!("{byte:02x}")),
            "",
        );
        findings.extend(match fault {
            Some(fault) => Some(
                SHA256
                    .at(at, format!("cannot be read whole: {fault}"))
                    .versus(&due.0, "a damaged file"),
            ),
            None => (found != due.0).then(|| {
                SHA256
                    .at(at, "has another SHA-256 than expected")
                    .versus(&due.0, found)
            }),
        });
    }
    let runs = volume.chain_of(entry)?.runs;
    if let Some(contiguous) = rule.contiguous.filter(|&due| due != (runs.len() <= 1)) {
        let (due, found) = (
            if contiguous {
                "1 fragment"
            } else {
                "several fragments"
            },
            counted(runs.len() as u64, "fragment"),
        );
        findings.push(
            CONTIGUOUS
                .at(at, format!("lies in {found}: {}", some_of(&runs, 4)))
                .versus(due, found),
        );
    }
    Ok(findings)
}
