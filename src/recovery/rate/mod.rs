//! Step 5: lowers the rating of each entry whose clusters something else may have had since,
//! and lets the content of files have the last word.

mod content;
mod live;
mod reformat;
mod rivals;
mod successor;

use anyhow::Result;

use super::ground::Ground;
use super::remains::Remains;
use crate::locate::Atlas;

/// The first reason for a rating stands, so the firmest evidence is heard first.
pub fn rate(atlas: &Atlas, ground: &Ground, all: &mut [Remains]) -> Result<()> {
    successor::rate(atlas, ground, all)?;
    live::rate(atlas, ground, all)?;
    rivals::rate(ground.watch, all)?;
    reformat::rate(ground, all)?;
    content::rate(ground.volume, ground.watch, all)
}
