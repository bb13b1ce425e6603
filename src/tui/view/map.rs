//! The map of a volume's clusters, with the characters that the command uses.

use ratatui::buffer::Buffer;
use ratatui::layout::{Position, Rect};

use super::palette::{self, CURSOR, FAINT, HEADING, PLAIN};
use super::pen::{Pen, frame};
use crate::base::units::Cluster;
use crate::query::map::{Grid, Shade};
use crate::render::map::legend::{heading, legend, look};
use crate::tui::panes::Panes;
use crate::tui::state::Map;
use crate::tui::text::width_of;

/// The widest cluster number, and a space.
const MARGIN: usize = "0xFFFFFFF5 ".len();
const SHADES: [Shade; 8] = [
    Shade::Unknown,
    Shade::Free,
    Shade::Used,
    Shade::Directory,
    Shade::Fragmented,
    Shade::Lost,
    Shade::Bad,
    Shade::Highlighted,
];

/// How many cells a row has.
pub fn columns(area: Rect) -> usize {
    usize::from(area.width).saturating_sub(MARGIN).max(1)
}

pub fn cell_at(area: Rect, at: Position) -> Option<usize> {
    let column = usize::from(at.x.checked_sub(area.x)?).checked_sub(MARGIN)?;
    Some(usize::from(at.y.checked_sub(area.y)?) * columns(area) + column)
}

pub fn draw(map: &Map, panes: &Panes, buffer: &mut Buffer) {
    let title = map.grid.as_ref().map_or("Map".to_owned(), heading);
    frame(buffer, panes.body, &title, true);
    let Some(grid) = &map.grid else {
        return;
    };

    let (area, below) = panes.panel();
    let columns = columns(area);
    for (row, shades) in grid.cells.chunks(columns).enumerate() {
        let first = row * columns;
        let cluster = grid.first_cluster_of(first).to_string();
        let mut pen = Pen::on(buffer, area, row);
        pen.put(FAINT, &format!("{cluster:>width$} ", width = MARGIN - 1));

        for (cell, &shade) in (first..).zip(shades) {
            let style = if cell == map.cell {
                CURSOR
            } else {
                palette::of_shade(shade)
            };
            pen.put(style, look(shade).character);
        }
    }

    Pen::on(buffer, below, 1).put(HEADING, &about_cell(grid, map.cell));
    draw_legend(grid, below, buffer);
}

fn about_cell(grid: &Grid, cell: usize) -> String {
    let first = grid.first_cluster_of(cell);
    let end = grid
        .first_cluster_of(cell + 1)
        .min(Cluster::FIRST + grid.clusters);
    let what = match (grid.cells.get(cell), &grid.highlighted) {
        (Some(Shade::Highlighted), Some(path)) => path,
        (shade, _) => look(shade.copied().unwrap_or(Shade::Unknown)).name,
    };
    match end - first {
        0 | 1 => format!("cluster {first}: {what}"),
        _ => format!("clusters {first}-{}: {what}", Cluster(end.0 - 1)),
    }
}

fn draw_legend(grid: &Grid, area: Rect, buffer: &mut Buffer) {
    const GAP: usize = 2;

    let mut row = 2;
    let mut column = 0;
    for key in legend(grid) {
        let width = width_of(&key.text) + 2;
        if column > 0 && column + width > usize::from(area.width) {
            row += 1;
            column = 0;
        }

        let mut shades = SHADES.into_iter();
        let shade = shades.find(|&shade| look(shade).character == key.look.character);
        let mut pen = Pen::on(buffer, area, row);
        pen.skip(column)
            .put(shade.map_or(PLAIN, palette::of_shade), key.look.character);
        pen.skip(1).put(PLAIN, &key.text);
        column += width + GAP;
    }
}
