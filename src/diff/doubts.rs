//! Why files that were read whole may still not have the bytes that were written.

use anyhow::Result;

use super::ledger::Ledger;
use super::tree::Tree;
use crate::locate::Atlas;
use crate::volume::{BootCaveat, Kind};

/// Notes what puts a tree's files in doubt. `atlas` is that of the tree's disk.
pub fn note(atlas: &Atlas, tree: &Tree, ledger: &mut Ledger) -> Result<()> {
    for fault in &tree.faults {
        ledger.doubt(fault.clone());
    }
    let Some(volume) = tree.volume() else {
        return Ok(());
    };

    for caveat in volume.caveats()? {
        if let BootCaveat::Doubt(finding) = caveat {
            ledger.doubt(finding.clone());
        }
    }

    for (index, item) in tree.items.iter().enumerate() {
        atlas.watch().proceed()?;
        let entry = &item.entry;
        if entry.kind != Kind::File {
            continue;
        }

        // A fault of the file's own is told where its bytes are compared.
        if let Some(doubt) = atlas.doubt_about(volume, entry)?
            && volume.content(entry)?.fault.is_none()
        {
            ledger.doubt(doubt.finding(entry).of_path(&tree.path(index)));
        }
    }
    Ok(())
}
