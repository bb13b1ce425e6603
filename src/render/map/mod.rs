//! The picture of `map`, in characters that tell the states apart without colour.

pub mod svg;

use anyhow::Result;
use owo_colors::Style;

use super::console::Console;
use super::{grid, theme};
use crate::base::units::{to_u32, to_usize};
use crate::base::words::{counted, grouped, size};
use crate::query::map::{Grid, Shade, Stretch};
use crate::report::map::Map;

const ROWS: usize = 16;
const MARGIN: usize = 11;

/// A shade's character, name, and colours in a terminal and in SVG.
fn look(shade: Shade) -> (&'static str, &'static str, Style, &'static str) {
    match shade {
        Shade::Unknown => ("?", "unreadable", theme::FAINT, "#ffffff"),
        Shade::Free => (".", "free", theme::FAINT, "#e4e7eb"),
        Shade::Used => ("#", "used", Style::new().green(), "#56b4e9"),
        Shade::Directory => ("D", "directory", theme::DIRECTORY, "#0b4f8a"),
        Shade::Fragmented => ("F", "fragmented", Style::new().yellow(), "#e69f00"),
        Shade::Lost => ("L", "lost", Style::new().magenta(), "#cc79a7"),
        Shade::Bad => ("B", "bad", theme::BAD, "#c1121f"),
        Shade::Highlighted => (
            "@",
            "highlighted",
            Style::new().bold().reversed(),
            "#000000",
        ),
    }
}

fn legend(grid: &Grid) -> Vec<(Shade, String)> {
    let counts = &grid.counts;
    let counted = [
        (Shade::Free, counts.free),
        (Shade::Used, counts.used),
        (Shade::Directory, counts.directory),
        (Shade::Fragmented, counts.fragmented),
        (Shade::Lost, counts.lost),
        (Shade::Bad, counts.bad),
    ];
    let mut legend: Vec<_> = counted
        .into_iter()
        .map(|(shade, count)| (shade, format!("{} {}", look(shade).1, grouped(count))))
        .collect();
    legend.extend(
        grid.cells
            .contains(&Shade::Unknown)
            .then(|| (Shade::Unknown, look(Shade::Unknown).1.to_owned())),
    );
    legend.extend(
        grid.highlighted
            .clone()
            .map(|path| (Shade::Highlighted, path)),
    );
    legend
}

fn heading(grid: &Grid) -> String {
    let place = grid
        .partition
        .map_or("Volume".to_owned(), |index| format!("Partition {index}"));
    let (clusters, each) = (
        counted(grid.clusters, "cluster"),
        counted(grid.clusters_per_cell, "cluster"),
    );
    format!(
        "{place}: {}, {clusters} of {}; {each} a cell",
        grid.fs_type.name(),
        size(grid.cluster_size)
    )
}

/// Stretches are lettered in order; unused ones are dots.
fn letters(layout: &[Stretch]) -> Vec<char> {
    let mut next = ('a'..='z').chain('A'..='Z').cycle();
    layout
        .iter()
        .map(|stretch| {
            if stretch.kind == "unused" {
                '.'
            } else {
                next.next().unwrap_or('?')
            }
        })
        .collect()
}

fn columns(console: &Console) -> usize {
    ((console.width.unwrap_or(80) - MARGIN) / 16 * 16).min(128)
}

/// How many cells fit the terminal.
pub fn room(console: &Console) -> u32 {
    to_u32((columns(console) * ROWS) as u64)
}

pub fn show(console: &mut Console, map: &Map) -> Result<()> {
    let (width, letters) = (columns(console) + MARGIN - 2, letters(&map.layout));
    console.line(
        theme::HEADING,
        &format!(
            "Disk: {}; {} a character",
            size(map.size),
            size(map.size.div_ceil(width as u64))
        ),
    )?;
    console.put(theme::FAINT, "[");
    let mut drawn = 0;
    for (nth, (stretch, letter)) in map.layout.iter().zip(&letters).enumerate() {
        // Each stretch in use gets a character, however small it is.
        let (least, later) = (
            usize::from(*letter != '.'),
            letters[nth + 1..]
                .iter()
                .filter(|&&letter| letter != '.')
                .count(),
        );
        let end =
            to_usize((stretch.offset.0 + stretch.size).div_ceil(map.size.div_ceil(width as u64)))
                .min(width.saturating_sub(later))
                .max(drawn + least)
                .min(width);
        let style = if *letter == '.' {
            theme::FAINT
        } else {
            theme::FIELDS[nth % theme::FIELDS.len()]
        };
        console.put(style, &letter.to_string().repeat(end - drawn));
        drawn = end;
    }
    console.line(theme::FAINT, "]")?;
    console.end_line()?;
    let rows = map.layout.iter().zip(&letters).map(|(stretch, letter)| {
        vec![
            letter.to_string(),
            stretch.offset.to_string(),
            size(stretch.size),
            stretch.name.clone(),
        ]
    });
    grid::table(
        console,
        &["", "From byte", ">Size", "What"],
        &rows.collect::<Vec<_>>(),
    )?;
    map.volumes
        .iter()
        .try_for_each(|volume| clusters(console, volume))
}

fn clusters(console: &mut Console, volume: &Grid) -> Result<()> {
    console.end_line()?;
    console.wrapped(0, theme::HEADING, &heading(volume))?;
    let width = columns(console);
    for (row, cells) in volume.cells.chunks(width).enumerate() {
        console.put(
            theme::FAINT,
            &format!("{:>10} ", volume.first_cluster_of(row * width).to_string()),
        );
        for same in cells.chunk_by(|a, b| a == b) {
            console.put(look(same[0]).2, &look(same[0]).0.repeat(same.len()));
        }
        console.end_line()?;
    }
    let mut used = 0;
    for (shade, text) in legend(volume) {
        let needs = super::console::width_of(&text) + 4;
        if used > 0 && used + needs > width + 2 {
            console.end_row()?;
            used = 0;
        }
        console
            .pad(if used == 0 { MARGIN } else { 0 })
            .put(look(shade).2, look(shade).0)
            .pad(1)
            .put(theme::PLAIN, &text)
            .pad(2);
        used += needs;
    }
    console.end_row()?;
    if volume.most_fragmented.is_empty() {
        return Ok(());
    }
    console.end_line()?;
    let rows = volume
        .most_fragmented
        .iter()
        .map(|file| vec![grouped(file.fragments), size(file.size), file.path.clone()]);
    grid::table(
        console,
        &[">Fragments", ">Size", "Most fragmented"],
        &rows.collect::<Vec<_>>(),
    )
}
