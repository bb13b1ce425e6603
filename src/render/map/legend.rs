//! What each shade looks like and is called, in both forms of the picture.

use owo_colors::Style;

use crate::base::words::{counted, grouped, size};
use crate::query::map::{Grid, Shade};
use crate::render::theme;

pub struct Look {
    /// It tells the shades apart without colour.
    pub character: &'static str,
    pub name: &'static str,
    pub terminal: Style,
    pub svg: &'static str,
}

pub fn look(shade: Shade) -> Look {
    let look = |character, name, terminal, svg| Look {
        character,
        name,
        terminal,
        svg,
    };
    match shade {
        Shade::Unknown => look("?", "unreadable", theme::FAINT, "#ffffff"),
        Shade::Free => look(".", "free", theme::FAINT, "#e4e7eb"),
        Shade::Used => look("#", "used", Style::new().green(), "#56b4e9"),
        Shade::Directory => look("D", "directory", theme::DIRECTORY, "#0b4f8a"),
        Shade::Fragmented => look("F", "fragmented", Style::new().yellow(), "#e69f00"),
        Shade::Lost => look("L", "lost", Style::new().magenta(), "#cc79a7"),
        Shade::Bad => look("B", "bad", theme::BAD, "#c1121f"),
        Shade::Highlighted => look(
            "@",
            "highlighted",
            Style::new().bold().reversed(),
            "#000000",
        ),
    }
}

/// One item of a legend.
pub struct Key {
    pub look: Look,
    pub text: String,
}

pub fn legend(grid: &Grid) -> Vec<Key> {
    let with_count = |shade, clusters: u64| {
        let look = look(shade);
        Key {
            text: format!("{} {}", look.name, grouped(clusters)),
            look,
        }
    };

    let counts = &grid.counts;
    let mut keys = vec![
        with_count(Shade::Free, counts.free),
        with_count(Shade::Used, counts.used),
        with_count(Shade::Directory, counts.directory),
        with_count(Shade::Fragmented, counts.fragmented),
        with_count(Shade::Lost, counts.lost),
        with_count(Shade::Bad, counts.bad),
    ];

    if grid.cells.contains(&Shade::Unknown) {
        let look = look(Shade::Unknown);
        keys.push(Key {
            text: look.name.to_owned(),
            look,
        });
    }
    if let Some(path) = &grid.highlighted {
        keys.push(Key {
            look: look(Shade::Highlighted),
            text: path.clone(),
        });
    }
    keys
}

pub fn heading(grid: &Grid) -> String {
    let place = grid
        .partition
        .map_or("Volume".to_owned(), |index| format!("Partition {index}"));
    let fs_type = grid.fs_type.name();
    let clusters = counted(grid.clusters, "cluster");
    let cluster_size = size(grid.cluster_size);
    let per_cell = counted(grid.clusters_per_cell, "cluster");
    format!("{place}: {fs_type}, {clusters} of {cluster_size}; {per_cell} a cell")
}
