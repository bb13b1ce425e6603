//! The text of `scan`.

use super::console::Console;
use super::grid::{
    self,
    Title::{Number, Text},
};
use super::{Result, theme};
use crate::base::words::{size, some_of};
use crate::locate::place::Place;
use crate::report::scan::{FoundDirectory, FoundVolume, Scan};

/// How many of a directory's names are shown.
const NAMES_SHOWN: usize = 3;

pub fn show(console: &mut Console, scan: &Scan) -> Result {
    volumes(console, &scan.volumes)?;
    console.end_line()?;
    directories(console, &scan.directories)
}

fn volumes(console: &mut Console, volumes: &[FoundVolume]) -> Result {
    if volumes.is_empty() {
        return console.line(theme::HEADING, "No volumes that no table lists");
    }

    console.line(theme::HEADING, "Volumes that no table lists")?;
    let titles = [
        Text("Open with"),
        Text("Type"),
        Number("Size"),
        Text("Label"),
        Text("Found by"),
    ];
    grid::table(console, titles, volumes.iter().map(volume_row))
}

fn volume_row(volume: &FoundVolume) -> [String; 5] {
    let found_by = if volume.former {
        "inference, from before a format"
    } else if volume.inferred {
        "inference, without a boot sector"
    } else if volume.from_backup {
        "its backup boot sector"
    } else {
        "its boot sector"
    };
    let inside = volume
        .inside_partition
        .map(|index| format!(", in partition {index}"));
    [
        volume.options.clone(),
        volume.fs_type.name().to_owned(),
        size(volume.size),
        volume.label.clone().unwrap_or_default(),
        format!("{found_by}{}", inside.unwrap_or_default()),
    ]
}

fn directories(console: &mut Console, directories: &[FoundDirectory]) -> Result {
    let Some(first) = directories.first() else {
        return console.line(theme::HEADING, "No directories that no parent lists");
    };

    console.line(theme::HEADING, "Directories that no parent lists")?;
    let titles = [Text("Place"), Text("Volume"), Text("Holds")];
    grid::table(console, titles, directories.iter().map(directory_row))?;

    console.end_line()?;
    console
        .put(theme::FAINT, "To list the first: ")
        .line(theme::KEY, &first.command)
}

fn directory_row(directory: &FoundDirectory) -> [String; 3] {
    [
        Place::Cluster(directory.cluster).to_string(),
        directory.options.clone(),
        some_of(&directory.names, NAMES_SHOWN),
    ]
}
