//! Proves that the whole disk can be had from its compression or container.

use anyhow::Result;

use crate::base::code;
use crate::base::finding::Finding;
use crate::base::units::{Extent, Offset};
use crate::base::watch::{Stage, Watch};
use crate::disk::Disk;
use crate::image::{BULK, Buffer, Effort, Image, Integrity, NoMemory};

/// Why the disk cannot be had whole, if it cannot.
pub fn fault(disk: &Disk, watch: &Watch) -> Result<Option<Finding>> {
    let image = &disk.image;
    if image.verifies_every_byte() {
        expect_structures(disk)?;
    }

    if let Integrity::Failed(why) = image.verify(Effort::Whole)? {
        return Ok(Some(code::UNREADABLE.says(why)));
    }

    // A raw image has nothing to fail, and is not worth reading through.
    if image.layers().is_empty() || image.verifies_every_byte() {
        return Ok(None);
    }
    read_through(image, watch)
}

/// Verifying keeps few of the parts that it unpacks. Those that the check reads next are asked for
/// first, or it would unpack them again, one after another.
fn expect_structures(disk: &Disk) -> Result<()> {
    let starts = disk.selected().map(|candidate| candidate.site.start);
    let last_byte = Offset(disk.image.size()?).back(1);
    disk.image.expect(starts.chain([last_byte]));
    Ok(())
}

/// A container checks a block only when it is read, so this reads every block that it stores.
fn read_through(image: &Image, watch: &Watch) -> Result<Option<Finding>> {
    let end = Offset(image.size()?);
    let progress = watch.begin(Stage::Checking, Some(end.0));

    let mut buffer = Buffer::default();
    let mut at = Offset(0);
    while at < end {
        progress.reach(at.0)?;

        let stored = image.next_varied(at);
        if stored != at {
            at = stored;
            continue;
        }

        if let Err(error) = image.read_bulk(Extent::new(at, BULK), &mut buffer) {
            if error.is::<NoMemory>() {
                return Err(error);
            }
            return Ok(Some(code::UNREADABLE.says(format!("{error:#}"))));
        }
        at = at + BULK;
    }

    progress.reach(end.0)?;
    Ok(None)
}
