//! Is the disk sound? One fault gives one finding: what merely follows from it is left out.
//!
//! The check goes from the outside in: the wrapping, the partition table, then each volume.

mod allocation;
mod chain_fault;
mod copies;
mod cross_link;
mod directory;
mod dots;
mod names;
mod owner;
mod remnants;
mod times;
mod tree;
mod volume;
mod wrapping;

use anyhow::Result;

use super::tally::Tally;
use crate::base::code::{self, Code};
use crate::image::Effort;
use crate::locate::Atlas;
pub use volume::Survey;

/// What a broken wrapping explains: whatever could not be read, and whatever seems to end early.
static EXPLAINED_BY_WRAPPING: [&Code; 3] = [
    &code::UNREADABLE,
    &code::IMAGE_TRUNCATED,
    &code::PARTITION_PAST_END,
];

/// Returns a survey of each selected volume, or of those before the place where the wrapping fails.
pub fn check(atlas: &Atlas, tally: &mut Tally) -> Result<Vec<Survey>> {
    let image = &atlas.disk().image;
    let wrapping_fault = wrapping::fault(atlas.disk(), atlas.watch())?;

    let mut surveys = Vec::new();
    let outcome = check_contents(atlas, tally, &mut surveys);

    // This fails if the file has shrunk meanwhile, which would make the findings worthless.
    image.verify(Effort::Margin)?;
    // A broken wrapping excuses an error in `outcome`, but must not hide a cancellation.
    atlas.watch().proceed()?;

    match wrapping_fault {
        None => {
            outcome?;
            tally.extend(image.findings());
        }
        Some(fault) => {
            for code in EXPLAINED_BY_WRAPPING {
                tally.withdraw_all(code);
            }
            tally.push(fault);
        }
    }
    Ok(surveys)
}

/// Checks the table and the volumes. What was found before an error stays in `tally` and `surveys`.
fn check_contents(atlas: &Atlas, tally: &mut Tally, surveys: &mut Vec<Survey>) -> Result<()> {
    let disk = atlas.disk();
    tally.extend(disk.audit()?);
    for volume in disk.volumes()? {
        surveys.push(volume::check(atlas, volume, tally)?);
    }
    Ok(())
}
