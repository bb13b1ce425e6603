//! One file a subcommand: each asks the layers below and hands the answer to `render`.

pub mod cat;
pub mod chain;
pub mod explain;
pub mod hexdump;
pub mod info;
pub mod ls;
pub mod stat;

use anyhow::Result;

use crate::analysis::place::Place;
use crate::analysis::resolve;
use crate::base::code;
use crate::base::words::some_of;
use crate::disk::Disk;
use crate::render::console::Console;
use crate::volume::Volume;

/// The volume of a command that reads just one, with a note on each choice that was made for the user.
fn chosen_volume<'d>(console: &mut Console, disk: &'d Disk) -> Result<&'d Volume> {
    let volume = disk.first_volume()?;
    let mut others = Vec::new();
    for candidate in disk.selected().filter(|candidate| candidate.site.partition != volume.partition) {
        if let Ok(Some(other)) = disk.volume_of(candidate) {
            others.extend(other.partition);
        }
    }
    if !others.is_empty() {
        console.note(format!(
            "reading {}; -p picks another FAT volume: {}",
            volume.title(),
            some_of(others, 16)
        ))?;
    }
    note_stand_ins(console, disk, volume)?;
    Ok(volume)
}

fn note_stand_ins(console: &mut Console, disk: &Disk, volume: &Volume) -> Result<()> {
    let from_backup = disk.table.findings.iter().find(|finding| finding.code == &code::GPT_CRC);
    let stand_ins =
        from_backup.into_iter().chain(volume.findings.first().filter(|_| volume.backup_in_use.is_some()));
    stand_ins.into_iter().try_for_each(|finding| console.note(finding))
}

/// The volume that a place lies in: a byte or sector of the disk picks its own.
fn volume_for<'d>(console: &mut Console, disk: &'d Disk, place: &Place) -> Result<&'d Volume> {
    let Some(offset) = place.offset(disk) else { return chosen_volume(console, disk) };
    let volume = resolve::volume_at(disk, offset)?;
    note_stand_ins(console, disk, volume)?;
    Ok(volume)
}
