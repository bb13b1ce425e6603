//! Writes the files that were recovered, into one folder for the whole ones and one for the rest.

mod copy;
mod plan;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use jiff::tz::TimeZone;

use super::folder::{Folder, Policy, WriteError};
use crate::base::watch::{Stage, Watch};
use crate::base::workers;
use crate::host;
use crate::salvage::{Doubt, Find, Standing};
use copy::{Copied, Copier, Gaps};
use plan::Plan;
pub use plan::{DOUBTFUL, HostPath, WHOLE};

pub const REPORT: &str = "report.html";

/// A file that was written, or in a dry run would have been.
pub struct Saved {
    pub find: Find,
    pub path: HostPath,
    pub sha256: [u8; 32],
}

#[derive(Default)]
pub struct Savings {
    /// By path.
    pub saved: Vec<Saved>,
    /// Of all that a full disk kept from being written, only the first is here.
    pub failures: Vec<(PathBuf, WriteError)>,
}

/// Why a folder will not do for recovered files.
#[derive(Debug)]
pub enum Unfit {
    /// Writing there could overwrite the very files that are looked for.
    OnTheImage,
    /// It holds this result of an earlier run.
    Used(&'static str),
}

/// Ask this first, so that a long search is not made in vain.
pub fn objection_to(folder: &Path, policy: Policy) -> Option<Unfit> {
    if policy.image.lies_under(folder) {
        return Some(Unfit::OnTheImage);
    }
    let exists = |name: &&str| folder.join(name).symlink_metadata().is_ok();
    let used = [WHOLE, DOUBTFUL, REPORT].into_iter().find(exists);
    used.filter(|_| !policy.force).map(Unfit::Used)
}

/// Without a folder the files are only read. Without files not even the folder is made.
pub fn save_finds(
    finds: Vec<Find>,
    into: Option<&Path>,
    policy: Policy,
    watch: &Watch,
) -> Result<Savings> {
    host::allow_many_open_files();
    let make = |path: &Path| {
        Folder::top(path).with_context(|| format!("cannot make the folder {}", path.display()))
    };
    let top = into.filter(|_| !finds.is_empty()).map(make).transpose()?;

    let total = finds.iter().map(Find::size).fold(0, u64::saturating_add);
    let progress = watch.begin(Stage::Extracting, Some(total));
    let copier = Copier::new(top.as_ref(), policy, TimeZone::system(), &progress);
    let mut plan = Plan::for_finds(&finds);
    let mut savings = Savings::default();

    // A file that turns out to be unreadable in part is written again, as a doubtful one.
    let mut pending = finds;
    for gaps in [Gaps::GiveUp, Gaps::FillWithZeros] {
        let planned: Vec<_> = pending
            .drain(..)
            .map(|find| (plan.path_for(&find), find))
            .collect();
        let results = workers::map(&planned, |(path, find)| copier.copy(find, path, gaps));

        for ((path, mut find), result) in planned.into_iter().zip(results) {
            match result {
                Ok(Copied::Whole { sha256 }) => savings.saved.push(Saved { find, path, sha256 }),
                Ok(Copied::Unreadable) => {
                    find.standing = Standing::Doubtful(Doubt::Unreadable);
                    pending.push(find);
                }
                Ok(Copied::Skipped) => {}
                Err(error) => savings
                    .failures
                    .push((path.below(into.unwrap_or(Path::new(""))), error)),
            }
        }
        watch.proceed()?;
    }

    savings.saved.sort_by(|a, b| a.path.cmp(&b.path));
    Ok(savings)
}

/// Written last, so that a folder without it is known to be unfinished.
pub fn save_report(folder: &Path, page: &str, policy: Policy) -> Result<(), WriteError> {
    use std::io::Write;

    let top = Folder::top(folder)?;
    let mut draft = top.draft(REPORT, policy)?;
    draft.file.write_all(page.as_bytes())?;
    draft.publish(REPORT)
}
