//! The text of `scan`.

use anyhow::Result;

use super::console::Console;
use super::{grid, theme};
use crate::base::words::{size, some_of};
use crate::report::scan::Scan;

pub fn show(console: &mut Console, scan: &Scan) -> Result<()> {
    console.line(
        theme::HEADING,
        if scan.volumes.is_empty() {
            "No volumes that no table lists"
        } else {
            "Volumes that no table lists"
        },
    )?;
    let rows = scan.volumes.iter().map(|volume| {
        let found = if volume.from_backup {
            "its backup boot sector"
        } else {
            "its boot sector"
        };
        let inside = volume
            .inside_partition
            .map_or(String::new(), |index| format!(", in partition {index}"));
        let label = volume.label.clone().unwrap_or_default();
        vec![
            format!("--offset {}", volume.offset.0),
            volume.fs_type.name().to_owned(),
            size(volume.size),
            label,
            format!("{found}{inside}"),
        ]
    });
    if !scan.volumes.is_empty() {
        grid::table(
            console,
            &["Open with", "Type", ">Size", "Label", "Found by"],
            &rows.collect::<Vec<_>>(),
        )?;
    }
    console.end_line()?;
    let Some(first) = scan.directories.first() else {
        return console.line(theme::HEADING, "No directories that no parent lists");
    };
    console.line(theme::HEADING, "Directories that no parent lists")?;
    let rows = scan.directories.iter().map(|directory| {
        let volume = directory
            .partition
            .map_or(format!("--offset {}", directory.volume_offset.0), |index| {
                format!("-p {index}")
            });
        vec![
            format!("cluster:{}", directory.cluster),
            volume,
            some_of(&directory.names, 3),
        ]
    });
    grid::table(
        console,
        &["Place", "Volume", "Holds"],
        &rows.collect::<Vec<_>>(),
    )?;
    console.end_line()?;
    console
        .put(theme::FAINT, "To list the first: ")
        .line(theme::KEY, &first.command)
}
